//! Diffusion that differs greatly from place to place.

use crate::harness::Job;
use crate::walls::walled;

/// The left half is held at the wall's value, so the right half decays as if it had that wall.
#[test]
fn weak_diffusion_is_not_frozen_by_strong_diffusion_elsewhere() {
    let field = "initial = 'w'; exact = 'w'; diffusion = 'if(x < 1, 1e4, 1)'";
    let job = walled(&[100], "{value=0}", field).sets("parameters.w=(x>1)*sin(pi*(x-1))*exp(-pi^2*t) time.end=0.1");
    // A frozen solution errs by 0.6. What is left is of first order in h, from the jump.
    let [coarse, fine] = [50, 100].map(|cells| job.set(format!("domain.cells={cells}")).run().error());
    assert!(fine < 0.05 && fine < 0.6 * coarse, "{coarse}, {fine}");
    assert!(job.set("time.step=0.002").run().warns("too long to be accurate"));
}

/// The flux A u_x is e^(2x − t), times −2.
#[test]
fn an_inflow_stays_accurate_under_a_diffusion_that_is_even_near_the_walls() {
    let field = "initial = 'w'; exact = 'w'; diffusion = '0.01*exp(3*x)'; source = '0.02*exp(2*x - t) - w'";
    let walls = "[{inflow='0.01*exp(-t)'},{inflow='-0.01*exp(4-t)'}]";
    let error = walled(&[200], walls, field).sets("parameters.w=exp(-x-t) time.tolerance=1e-5").run().error();
    assert!(error < 2e-5, "{error:e}");
}

#[test]
fn a_barrier_too_thin_for_the_grid_is_pointed_out() {
    for (axis, ranks) in [("x", 1), ("y", 1), ("y", 5)] {
        let with_barrier = |half_width: f64| {
            let field = format!("initial = 'sin(x + y)'; diffusion = 'if(abs({axis} - pi) < {half_width}, 1e-3, 1)'");
            Job::on_circle(&[40, 40], &field).sets("time.end=0.01 scheme.operator=centred").ranks(ranks).run()
        };
        assert!(with_barrier(0.1).warns(&format!("cells thick along {axis}")), "{axis} on {ranks}");
        assert!(with_barrier(1.0).warnings().is_empty(), "{axis} on {ranks}");
    }
    let smooth = Job::on_circle(&[64], "initial = 'sin(x)'; diffusion = 'sin(x)^2'");
    assert!(smooth.set("time.end=0.01").run().warnings().is_empty());
    assert!(walled(&[64], "no-flux", "initial = 1; diffusion = 'x^0.1'").run().warnings().is_empty());
}

#[test]
fn a_front_grows_from_a_wall_into_a_medium_with_no_diffusion() {
    let job = walled(&[200], "[{value='t'},{value=0}]", "initial = 0; diffusion = 'u'; exact = 'max(t - x, 0)'");
    for quadrature in ["linear", "weno"] {
        let error = job.set(format!("scheme.quadrature={quadrature}")).run().figure("fields.u.error_l2");
        assert!(error < 2e-3, "{quadrature}: {error:e}");
    }
}
