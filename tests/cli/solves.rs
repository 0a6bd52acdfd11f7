//! The solves of implicit steps: each preconditioner, with hypre and without, and steps that cannot be solved.

use crate::harness::{BINARY, Finished, Job, distance};
use crate::local::{problem, with};
use crate::stiff::{CHEQUERBOARD, DISC, IMPLICIT, LOGNORMAL, TOLERANCE, composite, has_hypre};

fn without_hypre(job: &Job) -> Job {
    job.fresh().variable("KERNMPI_HYPRE", "none")
}

fn uses(finished: &Finished, preconditioner: &str) -> bool {
    finished.figure(&format!("preconditioners.{preconditioner}")) > 0.0
}

#[test]
fn uneven_coefficients_are_as_accurate_as_under_explicit_steps_with_hypre_or_without() {
    for diffusion in [DISC, CHEQUERBOARD, LOGNORMAL] {
        let job = composite(diffusion);
        let explicit = job.fresh().sets("time.method=chebyshev time.tolerance=2e-5").run().last("u");
        for job in IMPLICIT.map(|method| job.set(method)) {
            let (plain, without) = (job.run(), without_hypre(&job).run());
            assert_eq!(without.figure("multigrid_cycles"), 0.0);
            for error in [plain, without].map(|finished| distance(&finished.last("u"), &explicit)) {
                assert!(error < 3.0 * 0.5 * TOLERANCE, "{diffusion}: {error:e}");
            }
        }
    }
}

#[test]
fn a_run_without_hypre_says_so() {
    assert!(without_hypre(&Job::new("")).execute(&[BINARY, "--version"]).stdout.contains("without hypre"));
    composite(DISC).variable("KERNMPI_HYPRE", "off").fails(2, &["KERNMPI_HYPRE", "none"]);
}

/// The steady state is exact, and the steps are long enough to reach it.
#[test]
fn each_preconditioner_serves_its_kind_of_problem_on_any_ranks() {
    let (square, cube) = ("x = [0, 1]; y = [0, 1]; cells = 128", "x = [0, 1]; y = [0, 1]; z = [0, 1]; cells = 24");
    let (walls, uneven) = ("x = { value = 'w' }; y = { value = 'w' }", "exp(4*sin(2*pi*x)*sin(2*pi*y))");
    for (kind, domain, walls, diffusion) in [
        ("sweeps", "x = [0, 1]; y = [0, 1]; cells = [128, 8]", "x = { value = 'w' }; y = 'no-flux'", ""),
        ("transform", square, "x = { value = 'w' }; y = 'no-flux'", "1"),
        ("transform", cube, "x = { value = 'w' }; z = 'no-flux'", "1"),
        ("pfmg", square, walls, uneven),
        ("boomer_amg", square, "x = { value = 'w' }", uneven),
    ] {
        let field = match diffusion {
            "" => "diffusion = [['exp(5*x)', 0], [0, 0]]; source = '-dx(exp(5*x)*dx(w))'".into(),
            k => format!("diffusion = '{k}'; source = '-dx({k}*dx(w)) - dy({k}*dy(w))'"),
        };
        let job = problem(domain, walls, &format!("initial = 'w + sin(pi*x)'; exact = 'w'; {field}"), 400.0);
        let job = with(&job, "parameters.w = sin(x)*cos(2*pi*y)").sets("time.step=100 time.method=bdf");
        for ranks in [1, 3] {
            let finished = job.fresh().ranks(ranks).run();
            assert!(finished.error() < 1e-3 && finished.figure("evaluations") < 300.0, "{}", finished.summary());
            let needs_hypre = ["pfmg", "boomer_amg"].contains(&kind);
            assert!(uses(&finished, kind) || (needs_hypre && !has_hypre()), "{kind}: {}", finished.summary());
        }
    }
}

/// The coefficient is even about both ends of y, so the two kinds of end make one problem.
#[test]
fn long_steps_on_a_short_period_agree_with_those_between_mirrors() {
    let field = "initial = '1/(1 + x^2)'; diffusion = 'exp(2.5*cos(3*x)*cos(4*pi*y))'";
    let [periodic, mirrored] = ["periodic", "no-flux"].map(|ends| {
        let walls = format!("x = [{{ value = 1 }}, {{ value = 0 }}]; y = '{ends}'");
        let job = problem("x = [0, 24]; y = [0, 0.5]; cells = [384, 8]", &walls, field, 600.0);
        let run = with(&job, "output.series.mean = mean(u)").sets("time.step=60 time.method=rosenbrock").run();
        assert!(run.figure("fields.u.min") > -1e-6 && run.figure("fields.u.max") < 1.0 + 1e-6);
        run.figure("series.mean")
    });
    assert!((periodic - mirrored).abs() < 1e-4, "{periodic} and {mirrored}");
}

/// In the steady state, what enters a pore space leaves it. A step that cannot be solved must end the run.
#[test]
fn long_steps_in_pores_are_right_or_refused() {
    let pores = "sin(17*x + 5*y)*cos(11*z - 3*x) + sin(13*y - 7*z) + 0.7*cos(19*x*y + 9*z) > 0.2";
    let domain = format!("x = [0, 1]; y = [0, 1]; z = [0, 1]; cells = 16; inside = '{pores}'");
    let walls = "x = [{ value = 1 }, { value = 0 }]; y = 'no-flux'; z = 'no-flux'";
    let job = problem(&domain, walls, "initial = '1 - x'; diffusion = 1", 1000.0).set("time.step=200");
    let job = with(&job, "output.series.enters = inflow(u, x_low); output.series.leaves = -inflow(u, x_high)");
    for job in IMPLICIT.map(|method| job.set(method)) {
        for (finished, must_succeed) in [(job.attempt(), has_hypre()), (without_hypre(&job).attempt(), false)] {
            if finished.status == 3 && !must_succeed {
                assert!(finished.stderr.contains("could not be solved"), "{}", finished.stderr);
                continue;
            }
            assert_eq!(finished.status, 0, "{}", finished.stderr);
            assert!(finished.figure("fields.u.min") > -1e-3 && finished.figure("fields.u.max") < 1.001);
            assert!((finished.figure("series.enters") / finished.figure("series.leaves") - 1.0).abs() < 1e-3);
        }
    }
}

/// Backward Euler's equation u − Δt·(1 + u²) = 0 has no root once Δt exceeds a half.
#[test]
fn a_fixed_step_whose_equations_have_no_solution_ends_the_run() {
    let job = Job::on_circle(&[8], "initial = 0; source = '1 + u^2'").sets("time.step=0.6 time.method=bdf");
    job.fails(3, &["is too long"]);
}

/// The test of Sovinec et al., J. Comput. Phys. 195 (2004) 355: heat is conducted along the contours of ψ a thousand
/// times as well as across them, which must change nothing.
#[test]
fn strongly_anisotropic_conduction_is_cheap() {
    let tensor = "[['1 + k*dy(psi)^2', '-k*dx(psi)*dy(psi)'], ['-k*dx(psi)*dy(psi)', '1 + k*dx(psi)^2']]";
    let field = format!("initial = 0; diffusion = {tensor}; source = '2*pi^2*psi'; exact = 'psi'");
    let job = problem("x = [0, 1]; y = [0, 1]; cells = 64", "x = { value = 0 }; y = { value = 0 }", &field, 1.0);
    let run =
        with(&job, "parameters.psi = sin(pi*x)*sin(pi*y); parameters.k = 1e3/(dx(psi)^2 + dy(psi)^2 + 1e-30)").run();
    assert!(run.error() < 0.005 && run.figure("evaluations") < 4000.0, "{}", run.summary());
}
