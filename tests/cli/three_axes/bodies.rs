//! Shapes, joints and heaters that vary along all three axes.

use crate::figures::publish;
use crate::local::{assert_near, problem};
use std::f64::consts::PI;

const BOX: &str = "x = [0, 1]; y = [0, 1.1]; z = [0, 0.9]; cells = [7, 8, 6]";

#[test]
fn a_ball_warms_as_its_series_says_to_second_order() {
    let domain = "x = [-1.05, 1.05]; y = [-1.05, 1.05]; z = [-1.05, 1.05]; cells = 1; inside = 'x^2 + y^2 + z^2 < 1'";
    let job = problem(domain, "surface = { value = 1 }", "initial = 0; diffusion = 1", 0.1)
        .set("output.series={centre='at(u,0,0,0)',mean='mean(u)',volume='integral(1)'}");
    let runs = [10, 20].map(|cells| job.fresh().set(format!("domain.cells={cells}")).run());
    let [coarse, fine] = runs.each_ref().map(|run| run.figure("series.centre"));
    publish(
        "A sphere cut by `inside` from 10³ and 20³; its series gives 0.29290 at the centre",
        format!("{coarse:.5} and {fine:.5}"),
    );
    for (name, exact) in [("centre", 0.292_899_65), ("mean", 0.770_478_74), ("volume", 4.0 * PI / 3.0)] {
        let [coarse, fine] = runs.each_ref().map(|run| (run.figure(&format!("series.{name}")) - exact).abs());
        assert!(fine < 0.01 && fine < coarse / 2.5, "{name}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn a_brick_has_its_volume_wherever_its_corners_fall() {
    let brick = "(x > 0.12)*(x < 0.83)*(y > 0.23)*(y < 0.99)*(z > 0.11)*(z < 0.71)";
    let shaped = problem(&format!("{BOX}; inside = '{brick}'"), "", "initial = 1; diffusion = 1", 0.0);
    let heated = problem(BOX, "", &format!("initial = 0; diffusion = 1e-3; source = '{brick}'"), 1.0);
    for job in [shaped, heated] {
        assert_near(job.run().figure("fields.u.integral"), 0.71 * 0.76 * 0.6, 1e-9);
    }
}

#[test]
fn edges_take_nothing_from_the_area_of_a_body() {
    let pin =
        |sign: &str| format!("(abs(x - 0.5) {sign} 3/14)*(abs(y - 0.55) {sign} 0.275)*(abs(z - 0.45) {sign} 0.3)");
    let pin_area = 2.0 * (3.0 / 7.0 * 0.55 + 3.0 / 7.0 * 0.6 + 0.55 * 0.6);
    // The first two have their sides on the planes of the grid.
    let bodies = [
        (pin("<"), pin_area, 1e-9),
        (format!("1 - {}", pin("<")), pin_area, 1e-9),
        ("max(abs(x - 0.48)/0.3, abs(y - 0.5)/0.2, abs(z - 0.47)/0.25) < 1".into(), 1.48, 1e-9),
        ("(hypot(x - 0.5, y - 0.55) < 0.4)*(abs(z - 0.47) < 0.2)".into(), 0.64 * PI, 5e-3),
    ];
    for (body, area, allowed) in bodies {
        let job = problem(
            &format!("{BOX}; inside = '{body}'"),
            "surface = { inflow = 1 }",
            "initial = 0; diffusion = 1",
            0.0,
        );
        assert_near(job.set("output.series.area=inflow(u,surface)").run().figure("series.area"), area, allowed);
    }
}

#[test]
fn a_rod_in_an_insulator_conducts_by_its_cross_section() {
    for (along, [a, b], length) in [("x", ["y", "z"], 1.0), ("y", ["z", "x"], 1.1), ("z", ["x", "y"], 0.9)] {
        let rod = format!("({a} > 0.22)*({a} < 0.64)*({b} > 0.35)*({b} < 0.69)");
        let field = format!("initial = '{along}'; diffusion = 'if({rod}, 5, 1e-9)'");
        let job = problem(BOX, &format!("{along} = {{ value = '{along}' }}"), &field, 0.01);
        let run = job.set(format!("output.series.flow=inflow(u,{along}_high)")).run();
        assert_near(run.figure("series.flow"), 5.0 * 0.42 * 0.34, 1e-6);
        assert_near(run.figure("fields.u.max"), length, 1e-9);
    }
}

#[test]
fn a_heater_on_a_part_of_a_wall_gives_its_whole_power() {
    // The first has its edges on points of the grid.
    for (heater, area) in [("(abs(x - 0.5) < 3/14)*(y < 0.55)", 0.55 * 3.0 / 7.0), ("(x > 0.31)*(y > 0.2)", 0.69 * 0.9)]
    {
        let walls = format!("z = ['no-flux', {{ inflow = '{heater}' }}]");
        let job = problem(BOX, &walls, "initial = 0; diffusion = 1", 0.01).set("output.series.power=inflow(u,z_high)");
        let run = job.set("parallel.grid=[2,1,1]").ranks(2).run();
        assert_near(run.figure("series.power"), area, 1e-9);
        assert_near(run.figure("fields.u.integral"), 0.01 * area, 1e-9);
    }
}
