//! How an equation is written must change neither its answer nor, by much, its cost.

use crate::harness::{Job, distance};
use crate::local::{problem, with};

#[test]
fn spellings_of_one_equation_cost_the_same_within_a_quarter() {
    let walls = "x = [{ value = 'size' }, 'no-flux']; y = 'no-flux'";
    let job = problem("x = [0, 1]; y = [0, 1]; cells = 32", walls, "initial = 'size*cos(pi*x)*cos(pi*x*y)'", 1.0);
    let job = with(&job, "parameters.size = 1; parameters.k = 1 + u^2");
    let runs = [
        "fields.u.diffusion = k",
        "fields.u.diffusion = k; parameters.k = 1 + abs(u)^2",
        "fields.u.diffusion = k; fields.u.source = 0*u*t; fields.u.velocity = [0, '0*x']",
        "fields.u.diffusion = k; output.series.middle = at(u, 0.5, 0.5); output.every = 0.1",
        "fields.u.flux = ['-k*dx(u)', '-k*dy(u)']",
        "fields.u.source = laplacian(k); parameters.k = u + u^3/3",
        "fields.u.diffusion = 3e-7*k; parameters.k = 1 + (u/size)^2; parameters.size = 5e11; time.end = 1/3e-7",
        "fields.u.diffusion = 4200*k; fields.u.capacity = 4200",
    ]
    .map(|lines| with(&job.fresh(), lines).run());
    for (index, run) in runs.iter().enumerate() {
        let (values, cost) = (run.last("u"), run.figure("evaluations") / runs[0].figure("evaluations"));
        let scaled = Vec::from_iter(values.iter().map(|value| value / values[0]));
        assert!(distance(&scaled, &runs[0].last("u")) < 3e-4 && (0.8..1.25).contains(&cost), "{index}: {cost}");
    }
}

/// A sheet of ice creeps down the slope of its surface, which is its thickness over an uneven bed.
#[test]
fn a_flux_that_reads_the_slope_of_a_surface_is_a_cross_diffusion() {
    let domain = "x = [-2, 2]; y = [-2, 2]; cells = 20";
    let job = problem(domain, "x = 'no-flux'; y = 'no-flux'", "initial = 'max(0, 1 - x^2 - 2*y^2)'", 2.0);
    let job = with(&job, "parameters.top = u + 0.3*cos(x) + y/4; parameters.k = u^5*(dx(top)^2 + dy(top)^2)");
    let plain = with(&job, "fields.s.equals = top; fields.u.cross_diffusion.s = k").run();
    for typed in ["fields.u.flux = ['-k*dx(top)', '-dy(top)*k']", "fields.u.source = dx(k*dx(top)) + dy(k*dy(top))"] {
        let run = with(&job.fresh(), typed).run();
        assert!(distance(&run.last("u"), &plain.last("u")) < 1e-4 && run.figure("evaluations") < 1000.0, "{typed}");
    }
}

#[test]
fn a_faint_pattern_is_as_accurate_on_any_background() {
    let field = "initial = 'level + 1e-4*sin(x)'; diffusion = 0.3; source = '1e-4*sin(x)*(0.3*cos(4*t) - 4*sin(4*t))'";
    let job = Job::on_circle(&[32], field).set("fields.u.exact=level + 1e-4*sin(x)*cos(4*t)");
    for level in [0.0, 273.0, -1e4] {
        let error = job.set(format!("parameters.level={level}")).run().error() / 1e-4;
        assert!(error < 3e-4, "{level}: {error:e}");
    }
}

/// People fit models with such gradients. Rounding and the noise of the solves would make the two sides differ.
#[test]
fn a_tiny_change_of_a_parameter_gives_a_gradient() {
    let walls = "x = [{ inflow = '2 - u' }, { value = 0 }]; y = 'no-flux'";
    let job =
        problem("x = [0, 1]; y = [0, 1]; cells = 20", walls, "initial = 'y*(1 - x)'; diffusion = 'k*(1 + u)'", 0.5);
    let job = job.set("output.series.total=integral(u)");
    for k in [0.7, 1.9] {
        let total = |step: f64| job.set(format!("parameters.k={}", k * (1.0 + step))).run().figure("series.total");
        let (middle, reference) = (total(0.0), (total(1e-3) - total(-1e-3)) / 2e-3);
        let [above, below] = [1.5e-8, -1.5e-8].map(|step| (total(step) - middle) / step);
        assert!((above / below - 1.0).abs() < 1e-4 && (above / reference - 1.0).abs() < 1e-2, "{above}, {below}");
    }
}
