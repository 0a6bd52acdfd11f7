//! Smooth problems, at high order.

use super::{problem, quietly};
use crate::harness::Job;

/// u = w under the diffusion 1 + u². The `extra` terms join its source.
fn manufactured(domain: &str, boundary: &str, (terms, extra): (&str, &str)) -> Job {
    let field = format!(
        "initial = 'w'; exact = 'w'; diffusion = '1 + u^2'; source = 'w_/2 + 4*A*(w - 1) - 2*w*w_^2 + {extra}'; {terms}"
    );
    problem(&format!("x = [0, 2]; cells = 16; {domain}"), boundary, &field, 0.1).sets(
        "parameters.w=1+sin(2*x+t)/2 parameters.w_=cos(2*x+t) parameters.A=1+w^2 time.tolerance=1e-10 time.method=ssp",
    )
}

fn order(job: &Job, cells: usize) -> f64 {
    let [coarse, fine] = [cells, 2 * cells].map(|cells| quietly(&job.set(format!("domain.cells={cells}"))).error());
    (coarse / fine).log2()
}

#[test]
fn every_kind_of_wall_keeps_the_fourth_order() {
    let (plain, stretch) = (("", "0"), "stretch.x = 'expm1(s)/expm1(1)'");
    let jobs = [
        ("", "x = { value = 'w' }", plain),
        ("", "x = [{ inflow = '-A*w_' }, { inflow = 'A*w_ + 3*(w - u)' }]", plain),
        ("", "x = [{ gradient = '-w_' }, { gradient = 'w_' }]", ("flux = ['u^2/2']", "w*w_")),
        ("", "x = [{ inflow = '-A*w_' }, { value = 'w' }]", ("velocity = ['3 - x']", "(3 - x)*w_")),
        ("", "x = { value = 'w' }", ("capacity = '1 + u'", "w*w_/2")),
        (stretch, "x = { value = 'w' }", plain),
        (stretch, "x = [{ inflow = '-A*w_' }, { inflow = 'A*w_' }]", plain),
        ("geometry = 'spherical'", "x = [{ inflow = '-A*w_' }, { value = 'w' }]", ("", "(-2*A*w_/r)")),
    ];
    for (domain, boundary, terms) in jobs {
        let job = manufactured(domain, boundary, terms).set("domain.x=[1,3]");
        let order = order(&job, 32);
        assert!(order > 4.0, "{domain} {boundary} {terms:?}: {order}");
    }
}

#[test]
fn a_periodic_problem_is_of_sixth_order_or_better() {
    for terms in [("", "0"), ("flux = ['u^2']", "2*w*w_"), ("velocity = ['cos(2*x)']", "cos(2*x)*w_")] {
        let order = order(&manufactured("", "", terms).sets("domain.x=[0,'pi'] scheme.operator=local"), 14);
        assert!(order > 6.0, "{terms:?}: {order}");
    }
}

#[test]
fn a_tensor_keeps_the_fourth_order_between_walls_of_each_kind() {
    let field = "initial = 'w'; exact = 'w'; diffusion = [[2, 0.7], [0.7, 1]]; source = '-2.6*w'";
    let walls = "x = [{ inflow = '-1.3*w' }, { gradient = 'w' }]; y = [{ value = 'w' }, { inflow = '-0.3*w' }]";
    let job = problem("x = [0, 2]; y = [0, 2]; cells = 16", walls, field, 0.02);
    let order = order(&job.sets("parameters.w=exp(x-y-t) time.tolerance=1e-10 time.method=ssp"), 16);
    assert!(order > 3.8, "{order}");
}

/// The strong direction is along the stripes, so they decay by the weak diffusion alone.
#[test]
fn a_slanted_anisotropy_leaks_no_more_than_under_the_papers_operator() {
    let field = "initial = 'w'; exact = 'w'; diffusion = [[0.2008, 0.3996], [0.3996, 0.8002]]";
    let job = Job::on_circle(&[32, 32], field)
        .sets("parameters.w=sin(y-2*x)*exp(-0.005*t)+sin(2*y-4*x)*exp(-0.02*t)/4 time.tolerance=1e-6");
    let [local, papers] =
        ["local", "centred"].map(|operator| job.set(format!("scheme.operator={operator}")).run().error());
    assert!(local <= papers, "{local:e}, {papers:e}");
}

#[test]
fn one_field_may_be_periodic_beside_the_walls_of_another() {
    let field = "initial = 'w'; exact = 'w'; diffusion = 0.1; velocity = [1]; boundary.x = 'periodic'";
    let job = problem("x = [0, '2*pi']; cells = 32", "x = [{ value = 0 }, { value = 1 }]", field, 2.0).sets(
        "parameters.w=sin(x-t)*exp(-0.1*t) fields.v.initial=x/(2*pi) fields.v.diffusion=1 fields.v.exact=x/(2*pi)",
    );
    for ranks in [1, 3] {
        let run = quietly(&job.ranks(ranks));
        assert!(run.error() < 3e-4 && run.figure("fields.v.error_max") < 1e-12, "{:e}", run.error());
        assert_eq!(run.last("u")[0], run.last("u")[32]);
    }
    let fed = quietly(&job.sets("fields.u.initial=x fields.u.source=v fields.u.velocity=[0]"));
    super::assert_near(fed.figure("fields.u.integral"), fed.history("u_integral")[0] + std::f64::consts::TAU, 1e-10);
}

#[test]
fn a_smooth_case_is_as_accurate_as_under_the_papers_operator() {
    let mirrored = "initial = 'w'; exact = 'w'; diffusion = 1; source = '-w - laplacian(w)'";
    let jobs = [
        problem("x = [0, 1]; cells = 16", "x = 'no-flux'", mirrored, 0.1).set("parameters.w=cos(2*pi*x)*exp(-t)"),
        problem("x = [0, 1]; cells = 16", "x = { value = 'w' }", mirrored, 0.1).set("parameters.w=sin(3*x+1)*exp(-t)"),
        problem("x = [-1, 1]; cells = 32", "", "initial = 'w'; exact = 'w'; diffusion = 1e-3; flux = ['u']", 0.1)
            .set("parameters.w=exp(-(x-t)^2/(0.04+0.004*t))/sqrt(1+0.1*t)"),
    ];
    for (index, job) in jobs.iter().enumerate() {
        let error = |operator: &str| job.sets(format!("time.tolerance=1e-8 scheme.operator={operator}")).run().error();
        let [local, papers] = ["local", "centred"].map(error);
        assert!(local <= papers, "{index}: {local:e}, {papers:e}");
    }
}
