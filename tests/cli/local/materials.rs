//! Coefficients that jump in space.

use super::{assert_near, assert_within, problem, quietly, trapezoid};
use crate::figures::publish;

const HOT_AND_COLD: &str = "x = [{ value = 1 }, { value = 0 }]";

#[test]
fn layers_in_series_are_exact_wherever_the_joint_falls() {
    let field = "initial = 0; capacity = 'if(x < a, 1, 1e-3)'; diffusion = 'if(x < a, 1, 1e-3)'; \
                 exact = '1 - if(x < a, x, a + 1e3*(x - a))/(a + 1e3*(1 - a))'";
    let mut worst = 0.0f64;
    for joint in [0.5, 0.5123, 0.537] {
        let run =
            quietly(&problem("x = [0, 1]; cells = 20", HOT_AND_COLD, field, 6.0).set(format!("parameters.a={joint}")));
        assert!(run.error() < 1e-5, "{joint}: {:e}", run.error());
        worst = worst.max(run.error());
    }
    publish(
        "Two layers of contrast 1,000 on 20 cells, with the joint in three places",
        format!("The steady profile is right to {worst:.1e}"),
    );
}

#[test]
fn a_film_far_thinner_than_a_cell_has_its_resistance() {
    // Each film has the resistance 1, as has the rest of the rod.
    for film in ["if(abs(x - 0.512) < 5e-6, 1e-5, 1)", "1/(1 + exp(-((x - 0.512)/1e-5)^2)/(1e-5*sqrt(pi)))"] {
        let field = format!("initial = 0; diffusion = '{film}'; exact = '1 - (x + (x > 0.512))/2'");
        assert!(problem("x = [0, 1]; cells = 20", HOT_AND_COLD, &field, 4.0).run().error() < 2e-5, "{film}");
    }
}

/// The temperatures are those of 2,000 finite volumes.
#[test]
fn steel_wool_and_board_heat_up_as_they_should() {
    let field = "initial = 20; capacity = 'if(x < 0.003, 7850*460, if(x < 0.053, 84000, 2e6))'; \
                 diffusion = 'if(x < 0.003, 45, if(x < 0.053, 0.04, 1))'";
    let wall = problem("x = [0, 0.1]; cells = 200", "x = [{ inflow = '25*(800 - u)' }, 'no-flux']", field, 3600.0);
    for (cells, middle) in [(200, 56), (175, 49)] {
        let found = quietly(&wall.set(format!("domain.cells={cells}"))).last("u");
        publish(
            format!("Steel, wool and board in a fire on {cells} cells; 2,000 volumes give 775.12, 403.26 and 29.61 °C"),
            format!("{:.2}, {:.2} and {:.2} °C", found[0], found[middle], found[cells]),
        );
        [(0, 775.12), (middle, 403.26), (cells, 29.61)]
            .into_iter()
            .for_each(|(point, right)| assert_near(found[point], right, 0.1));
    }
}

/// Rayleigh's formula for a square array of discs gives the flow.
#[test]
fn the_flow_past_a_conducting_disc_is_within_a_percent() {
    let field = "initial = '1 - x'; diffusion = 'if(hypot(x - 0.5, y - 0.5) < sqrt(0.06), 1000, 1)'";
    let run =
        quietly(&problem("x = [0, 1]; y = [0, 1]; cells = 64", &format!("{HOT_AND_COLD}; y = 'no-flux'"), field, 0.3));
    let flow = trapezoid(&run.last("y"), run.last("u").chunks(65).map(|row| 64.0 * (row[0] - row[1])));
    publish("The flow past a disc of contrast 1,000 on 64²; Rayleigh's formula gives 1.46363", format!("{flow:.5}"));
    assert_near(flow / 1.46363, 1.0, 0.01);
}

#[test]
fn a_sheet_along_the_flow_conducts_by_its_true_thickness() {
    let field = "initial = 0; diffusion = 'if(abs(y - 0.47) < 0.013, 30, 1)'";
    let job = problem(
        "x = [0, 1]; y = [0.44, 0.5]; cells = [8, 3]",
        "x = [{ inflow = 1 }, { value = 0 }]; y = 'no-flux'",
        field,
        0.6,
    );
    // The sheet is so near to every point that the mean slope is the flow over the conductance.
    let run = quietly(&job);
    let mean = trapezoid(&run.last("y"), run.last("u").chunks(9).map(|row| row[4])) / 0.06;
    assert_near(mean, 0.5 * 0.06 / (0.034 + 30.0 * 0.026), 2e-5);
}

#[test]
fn nothing_leaks_into_a_region_without_diffusion() {
    let field = "initial = 'disc*(2 + x)'; diffusion = 'disc'; source = 'disc'";
    let run = quietly(
        &problem("x = [-1.2, 1.2]; y = [-1.2, 1.2]; cells = 48", "", field, 0.2).set("parameters.disc=x^2+y^2<1"),
    );
    let (first, last) = (run.first("u"), run.last("u"));
    assert!(first.iter().zip(&last).all(|(first, last)| (*first == 0.0) == (*last == 0.0)));
    let inside = first.iter().filter(|&&value| value > 0.0).count() as f64;
    assert_near((last.iter().sum::<f64>() - first.iter().sum::<f64>()) / inside, 0.2, 1e-12);
    assert_within(&run, "u", [0.0, 3.2]);
}

#[test]
fn a_heater_gives_its_whole_power_wherever_its_edges_fall() {
    let field = "initial = 0; diffusion = 0.1; source = '(abs(x - 0.31) < 0.107)*(abs(y - 0.5) < 0.011)'";
    let run = quietly(&problem("x = [0, 1]; y = [0, 1]; cells = [20, 16]", "", field, 1.0));
    assert_near(run.figure("fields.u.integral"), 0.214 * 0.022, 1e-10);
}

/// With k(u) = k₀(1 + u), the steady u + u²/2 is that of linear layers.
#[test]
fn a_conductivity_may_depend_on_both_the_material_and_the_field() {
    let field = "initial = 0; diffusion = 'if(x < 0.43, 1, 0.2)*(1 + u)'; \
                 exact = 'sqrt(1 + 3*(1 - if(x < 0.43, x, 0.43 + 5*(x - 0.43))/3.28)) - 1'";
    assert!(quietly(&problem("x = [0, 1]; cells = 25", HOT_AND_COLD, field, 8.0)).error() < 3e-5);
}
