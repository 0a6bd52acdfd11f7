//! Fields that act on each other through `cross_diffusion`.

use crate::harness::{Job, distance};

const STEPPINGS: [&str; 2] = ["time.tolerance=1e-5", "time.step=0.005"];

/// The modes u ± v/k decay at the rates 1 ± ½.
#[test]
fn a_loop_of_cross_diffusions_is_right_in_any_units() {
    let field = "initial = 'sin(x)'; diffusion = 1; cross_diffusion.v = '0.5/k'; exact = 'exp(-t)*cosh(t/2)*sin(x)'";
    let job = Job::on_circle(&[64], field).set("fields.v={ initial = 0, diffusion = 1, cross_diffusion.u = '0.5*k' }");
    for stepping in STEPPINGS {
        for unit in [1e-12, 1.0, 1e12] {
            let error = job.set(stepping).set(format!("parameters.k={unit:e}")).run().error();
            assert!(error < 1e-4, "{stepping}, {unit:e}: {error:e}");
        }
    }
}

#[test]
fn chemotaxis_does_not_depend_on_the_units_of_the_chemical() {
    let job = Job::on_circle(&[64], "initial = '1 + 0.3*cos(x)'; diffusion = 1; cross_diffusion.c = '-4*u/k'")
        .set("fields.c={ initial = 'k', diffusion = 1, source = 'k*u - c' }");
    for stepping in STEPPINGS {
        let in_units = |unit: f64| job.set(stepping).set(format!("parameters.k={unit:e}")).run().last("u");
        let plain = in_units(1.0);
        assert!(plain[0] > 1.3, "the cells should gather");
        assert!([1e-9, 1e9].into_iter().all(|unit| distance(&in_units(unit), &plain) < 1e-4), "{stepping}");
    }
}

/// u_t = v and v_t = Δu have no diffusion to damp them.
#[test]
fn the_wave_equation_is_accurate_and_stays_bounded() {
    let job = Job::on_circle(&[128], "initial = 'sin(x) + 1e-6*random(1)'; source = 'v'; exact = 'cos(t)*sin(x)'")
        .set("fields.v={ initial = 0, cross_diffusion.u = 1 }")
        .set("time.end=10");
    for stepping in STEPPINGS {
        let error = job.set(stepping).run().error();
        assert!(error < 1e-3, "{stepping}: {error:e}");
    }
    for order in 1..=3 {
        let run = job.sets(format!("scheme.order={order} time.step=0.2 time.end=100")).run();
        assert!(run.last("u").iter().all(|value| value.abs() < 3.0), "order {order}");
    }
}

#[test]
fn a_standing_wave_passes_through_zero_without_a_warning() {
    let job = Job::on_circle(&[64], "initial = 'sin(2*pi*x)'; source = 'v'")
        .set("fields.v={ initial = 0, cross_diffusion.u = 1 }");
    assert!(job.sets("domain.x=[0,1] boundary.x={value=0} time.step=0.005").run().warnings().is_empty());
}

#[test]
fn a_long_chain_of_fields_with_fluxes_runs() {
    let link = |index: usize| {
        format!(
            "[fields.f{index}]\ninitial = 'sin(x)'\nflux = 'f{index}'\nsource = 'f{} - f{index}'\n",
            index.max(1) - 1
        )
    };
    let chain: String = (0..200).map(link).collect();
    let job = Job::new(&format!("domain = {{ x = [0, '2*pi'], cells = 32 }}\ntime.end = 0.1\n{chain}"));
    assert!(job.set("fields.f199.exact=sin(x - t)").run().figure("fields.f199.error_max") < 1e-4);
}
