//! Round geometries, stretched axes and the outline of `inside`.

use super::{assert_near, problem, quietly};
use crate::figures::publish;
use crate::harness::Job;
use std::f64::consts::PI;

const DISC: &str = "x = [-1.2, 1.2]; y = [-1.2, 1.2]; cells = 48; inside = 'x^2 + y^2 < 1'";
const COLD_START: &str = "initial = 0; diffusion = 1";

/// The values are those of the Bessel and the sine series.
#[test]
fn a_disc_and_a_sphere_heat_up_as_their_series_say() {
    let round = |geometry: &str| {
        quietly(&problem(
            &format!("x = [0, 1]; cells = 64; geometry = '{geometry}'"),
            "x = ['no-flux', { value = 1 }]",
            COLD_START,
            0.1,
        ))
    };
    let (disc, sphere) = (round("cylindrical").last("u")[0], round("spherical"));
    publish(
        "A disc and a sphere on 64 cells; their series give 0.151645 and 0.292900 at the centre",
        format!("{disc:.6} and {:.6}", sphere.last("u")[0]),
    );
    assert_near(disc, 0.15164489, 2e-4);
    assert_near(sphere.last("u")[0], 0.29289965, 2e-4);
    assert_near(sphere.figure("fields.u.integral") / (4.0 * PI / 3.0), 0.77047874, 2e-4);
    let cut = quietly(&problem(DISC, "surface = { value = 1 }", COLD_START, 0.1).set("domain.cells=96"));
    let centre = cut.last("u")[48 * 96 + 48];
    publish("The same disc, cut by `inside` from 96²", format!("{centre:.6}"));
    assert_near(centre, 0.15164489, 2e-3);
}

#[test]
fn a_sphere_may_be_cut_out_of_a_cylinder() {
    let domain = "x = [0, 1.1]; y = [-1.1, 1.1]; cells = [32, 64]; geometry = 'cylindrical'; inside = 'r^2 + y^2 < 1'";
    let run = quietly(&problem(domain, "surface = { value = 1 }", COLD_START, 0.1));
    assert_near(run.last("u")[32 * 33], 0.29289965, 2e-3);
    let fed = quietly(&problem(domain, "surface = { inflow = 1 }", "initial = 1; diffusion = 1", 0.1));
    assert_near(fed.history("u_integral")[0], 4.0 * PI / 3.0, 3e-3);
    assert_near(fed.figure("fields.u.integral") - fed.history("u_integral")[0], 0.4 * PI, 2e-3);
}

/// The mode J₁(kr) cos θ decays at the rate k² = 3.3899577.
#[test]
fn a_no_flux_disc_conserves_and_has_its_slowest_mode() {
    let job = problem(DISC, "", "initial = '1 + m'; diffusion = 1; exact = '1 + m*exp(-3.3899577*t)'", 0.3)
        .sets("parameters.q=3.3899577*(x^2+y^2) parameters.m=x*(1-q/8+q^2/192-q^3/9216+q^4/737280)");
    let run = quietly(&job);
    assert!(run.error() < 3e-3, "{:e}", run.error());
    assert_near(run.history("u_integral")[0], PI, 1e-3);
    assert_near(run.figure("fields.u.integral"), run.history("u_integral")[0], 1e-13);
}

#[test]
fn each_kind_of_surface_converges() {
    // A value is of second order, and a flux of first.
    for (surface, order) in [("{ value = 'w' }", 1.7), ("{ inflow = '2 + 3*(w - u)' }", 0.9), ("{ gradient = 2 }", 0.9)]
    {
        let job = problem(DISC, &format!("surface = {surface}"), "initial = 'w'; exact = 'w'; diffusion = 1", 0.2)
            .set("parameters.w=x^2+y^2+4*t");
        let [coarse, fine] =
            [21, 63].map(|cells| quietly(&job.set(format!("domain.cells={cells}"))).figure("fields.u.error_l2"));
        assert!(fine < 1e-2 && fine < coarse / 3f64.powf(order), "{surface}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn a_point_that_all_but_lies_on_the_outline_costs_nothing() {
    for surface in ["'no-flux'", "{ value = 1 }", "{ inflow = '1 - u' }"] {
        let job = problem(
            "x = [0, 1]; y = [0, 1]; cells = 20; inside = 'x + y < a'",
            &format!("x = 'no-flux'; y = 'no-flux'; surface = {surface}"),
            "initial = 'x'; diffusion = 1",
            0.05,
        );
        let [fair, grazing] = ["1.025", "1+1e-9"]
            .map(|limit| quietly(&job.sets(format!("parameters.a={limit} time.method=ssp"))).figure("evaluations"));
        assert!(grazing < 2.0 * fair, "{surface}: {fair}, {grazing}");
    }
}

fn plate_with_a_hole() -> Job {
    let domain = "x = [0, 1]; y = [0, 1.3]; cells = [21, 26]; inside = 'hypot(x - 0.4, y - 0.5) > 0.2'; stretch.y = 's*(1 + s)/2'";
    let field = "initial = 'x > 0.7'; capacity = 'if(y > 0.9, 3, 1) + 5*(abs(u - 0.5) < 0.05)'; flux = ['u^2', 0]; velocity = [0, 'x']; \
                 diffusion = [['if(x + y > 1.6, 0.1, 1)*(0.1 + u^2)', 0.005], [0.005, 0.1]]; source = 'sqrt(hypot(x - 0.4, y - 0.5) - 0.2)*(x < 0.33)'";
    problem(
        domain,
        "x = [{ value = '1 + t' }, 'outflow']; y = { inflow = '1 - u' }; surface = { inflow = '-u' }",
        field,
        0.01,
    )
}

#[test]
fn every_feature_together_is_the_same_on_any_ranks_and_across_a_resume() {
    let job = plate_with_a_hole().sets("time.end=2e-4 output.every=1e-4 time.method=chebyshev");
    let bits = |values: Vec<f64>| values.into_iter().map(f64::to_bits).collect::<Vec<u64>>();
    let alone = bits(job.run().last("u"));
    for ranks in [2, 7] {
        assert_eq!(bits(job.fresh().ranks(ranks).run().last("u")), alone, "{ranks}");
    }
    std::fs::remove_file(job.snapshots().pop().unwrap()).unwrap();
    assert_eq!(bits(job.with("--resume").ranks(3).run().last("u")), alone);
    job.set("domain.stretch.y=s").with("--resume").fails(2, &["domain.stretch"]);
    job.set("domain.inside=hypot(x-0.4,y-0.5)>0.3").set("time.end=3e-4").with("--resume").run();
    job.set("time.end=4e-4").with("--resume").fails(2, &["outside the shape"]);
}

#[test]
fn files_hold_the_true_coordinates_and_nan_outside() {
    let job = plate_with_a_hole().set("time.end=0");
    let run = job.run();
    let (x, y, u) = (run.last("x"), run.last("y"), run.last("u"));
    assert_near(y[13], 1.3 * 0.375, 1e-15);
    for (point, value) in u.iter().enumerate() {
        assert_eq!(value.is_nan(), (x[point % 22] - 0.4).hypot(y[point / 22] - 0.5) <= 0.2);
    }
    assert_eq!([run.figure("fields.u.min"), run.figure("fields.u.max")], [0.0, 1.0]);
    assert_eq!(job.execute(&[crate::harness::BINARY, "plot", "out/case"]).status, 0);
}

#[test]
fn converge_refines_a_shape_on_a_stretched_grid() {
    let domain = "x = [0, 1]; cells = 10; geometry = 'spherical'; stretch.x = 's*(1 + s)/2'; inside = 'r > 0.21'";
    let job = problem(domain, "surface = { value = 0 }", "initial = 'sin((r - 0.21)*pi/1.58)'; diffusion = 1", 0.1)
        .set("time.tolerance=1e-6");
    let table = job.command("converge").with("--csv").with("--levels=4").with("--refine=grid").run().stdout;
    let column = table.lines().next().unwrap().split(',').position(|name| name.contains("l2")).unwrap();
    let errors: Vec<f64> = table.lines().skip(1).filter_map(|row| row.split(',').nth(column)?.parse().ok()).collect();
    assert!(errors.len() == 3 && errors[2] < 0.1 * errors[0], "{table}");
}

#[test]
fn a_bad_grid_is_refused() {
    let rod = problem("x = [0, 1]; cells = 8", "x = { value = 1 }", COLD_START, 1.0);
    let refusals = [
        ("domain.geometry=spherical", "radius of 0"),
        ("domain.geometry=spherical domain.y=[0,1]", "only axis"),
        ("domain.geometry=cylindrical domain.x=[-1,1]", "cannot be negative"),
        ("domain.geometry=cylindrical boundary.x=periodic", "cannot be periodic"),
        ("domain.stretch.x=s^2/2", "from 0 to 0.5"),
        ("domain.stretch.x=s+sin(2*pi*s)", "must rise"),
        ("domain.stretch.x=x", "only on s"),
        ("domain.stretch.y=s", "no y axis"),
        ("domain.inside=x>2", "0 at every point"),
        ("domain.inside=x>t", "cannot change"),
        ("domain.inside=sqrt(x-0.5)", "NaN at x = 0"),
        ("boundary.surface=no-flux", "no shape"),
        ("boundary.surface=periodic domain.inside=x<0.5", "cannot be periodic"),
    ];
    refusals.into_iter().for_each(|(keys, cause)| _ = rod.sets(keys).fails(2, &[cause]));
    // A case keeps its own r and s.
    rod.sets("domain.x=[1,2] domain.geometry=spherical domain.stretch.x=s^2 parameters.r=3 parameters.s=4 fields.u.initial=r+s time.end=0")
        .run()
        .last("u")
        .into_iter()
        .for_each(|value| assert_eq!(value, 7.0));
}
