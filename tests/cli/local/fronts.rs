//! Degenerate diffusion, shocks and strong advection.

use super::{assert_near, assert_within, problem, quietly, trapezoid};
use crate::figures::publish;

const ROD: &str = "x = [0, 1]; cells = 100";

/// Neumann's solution at a Stefan number of 0.1 has melted half of the rod.
#[test]
fn a_melting_front_in_enthalpy_form_moves_at_its_speed() {
    let run = quietly(&problem(ROD, "x = [{ value = 1.1 }, 'no-flux']", "initial = 0; diffusion = 'u > 1'", 1.291131));
    let melted = trapezoid(&run.last("x"), run.last("u").into_iter().map(|enthalpy| enthalpy.clamp(0.0, 1.0)));
    publish("Melting in enthalpy form on 100 cells; Neumann's solution melts 0.5", format!("{melted:.5}"));
    assert_near(melted, 0.5, 5e-4);
    assert_within(&run, "u", [0.0, 1.1]);
}

#[test]
fn a_heat_front_enters_a_cold_slab() {
    let run = quietly(&problem(ROD, "x = [{ value = 1 }, 'no-flux']", "initial = 0; diffusion = 'u^2.5'", 0.2));
    let heat = run.figure("fields.u.integral");
    publish("A heat front under A = u^2.5 on 100 cells; its integral is 0.31532", format!("{heat:.5}"));
    assert_near(heat, 0.31532, 3e-4);
    assert_within(&run, "u", [0.0, 1.0]);
}

#[test]
fn particles_settle_into_a_packed_bed() {
    for packing in [1.0, 0.64] {
        let job = problem(ROD, "x = 'no-flux'", "initial = '0.2*p'; flux = ['-u*(1 - u/p)']", 2.0);
        let run = quietly(&job.set(format!("parameters.p={packing}")));
        assert_within(&run, "u", [0.0, packing]);
        let bed = run.last("u");
        assert!(bed[..20].iter().all(|u| (u - packing).abs() < 1e-3) && bed[21..].iter().all(|u| u.abs() < 1e-3));
    }
}

#[test]
fn a_velocity_far_from_a_wall_leaves_its_inflow_alone() {
    let field = "initial = 'x'; diffusion = 1; velocity = ['v']; source = 'v'; exact = 'x'";
    let job =
        problem(ROD, "x = [{ value = 0 }, { inflow = 1 }]", field, 0.5).set("parameters.v=100*exp(-((x-0.3)/0.1)^2)");
    let run = quietly(&job);
    assert!(run.error() < 1e-10);
    assert_near(run.figure("fields.u.integral"), 0.5, 1e-10);
}

/// Lamm's equation has 818.6 at the bottom, by 8,000 fitted volumes.
#[test]
fn a_stretch_resolves_the_pellet_of_a_centrifuge() {
    let field = "initial = 'x'; diffusion = 3.6e-7; flux = ['(1.08e-5*x + 3.6e-7/x)*u']";
    let cell = problem("x = [5.9, 7.2]; cells = 200", "x = 'no-flux'", field, 7200.0);
    assert!(cell.run().warns("domain.stretch"));
    let bottom = quietly(&cell.set("domain.stretch.x=1-(1-s)^2")).figure("fields.u.max");
    publish("A centrifuge on 200 stretched cells; 8,000 volumes give 818.6 at the bottom", format!("{bottom:.1}"));
    assert_near(bottom, 818.6, 1.0);
    let round = cell
        .sets("domain.stretch.x=1-(1-s)^2 domain.geometry=cylindrical fields.u.initial=1 fields.u.flux=1.08e-5*r*u");
    assert_near(7.2 * quietly(&round).figure("fields.u.max"), 818.6, 1.0);
}

/// Welge's tangent puts a shock of height 1/√2 at (1 + √2) t/2.
#[test]
fn a_flux_that_is_not_convex_finds_the_entropy_solution() {
    let field = "initial = 0; flux = ['u^2/(u^2 + (1 - u)^2)']";
    let run = quietly(&problem("x = [0, 1]; cells = 200", "x = [{ value = 1 }, 'outflow']", field, 0.5));
    let front = run.last("u").iter().position(|&u| u < 0.35).unwrap();
    assert_near(front as f64 / 200.0, 0.25 * (1.0 + 2f64.sqrt()), 0.008);
    assert_within(&run, "u", [0.0, 1.0]);
}

#[test]
fn waves_that_part_spread_into_a_fan() {
    let field = "initial = 'sign(x)'; flux = ['u^2/2']; exact = 'min(max(x/max(t, 1e-9), -1), 1)'";
    assert!(quietly(&problem("x = [-1, 1]; cells = 101", "x = 'outflow'", field, 0.5)).error() < 0.04);
}

#[test]
fn a_pulse_leaves_through_an_outflow_without_an_echo() {
    for transport in ["flux = ['u']", "velocity = [1]"] {
        let field = format!("initial = 'w'; exact = 'w'; {transport}");
        let job =
            problem(ROD, "x = [{ value = 0 }, 'outflow']", &field, 1.2).set("parameters.w=exp(-((x-t-0.4)/0.08)^2)");
        assert!(quietly(&job.set("time.end=0.3")).error() < 5e-4 && quietly(&job).error() < 1e-4, "{transport}");
    }
}

#[test]
fn cells_that_gather_by_chemotaxis_are_never_negative() {
    let job = problem(
        "x = [0, 1]; cells = 50",
        "x = 'no-flux'",
        "initial = 'x < 0.5'; diffusion = 1e-4; cross_diffusion.c = '-u'",
        0.5,
    );
    let run = quietly(&job.set("fields.c.initial=-(x-0.7)^2"));
    assert!(run.history("u_min").into_iter().all(|least| least > -1e-3));
    assert_near(run.figure("fields.u.integral"), run.history("u_integral")[0], 1e-13);
    // Each cell moves towards 0.7 as e^(−2t), so the density grows as e^(2t).
    assert_near(run.last("u")[27], 1f64.exp(), 0.03);
}
