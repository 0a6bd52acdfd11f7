//! No-flux, value and inflow walls against exact solutions.

use crate::accuracy::order_in_time;
use crate::figures::publish;
use crate::harness::{Job, distance, spread};
use crate::ranks::assert_same_on;

/// One field u, with these lines, between walls on [0, 2] or [0, 2] × [0, 1.5].
pub fn walled(cells: &[usize], walls: &str, field: &str) -> Job {
    let job = Job::on_circle(cells, field).set("domain.x=[0,2]").set(format!("boundary.x={walls}"));
    if cells.len() > 1 { job.set("domain.y=[0,1.5]").set(format!("boundary.y={walls}")) } else { job }
}

/// u = 1 + ½ sin(1.3x + k y + 0.4 + t) under A = 1 + u²/4, with exact values or inflows on the walls.
fn manufactured(cells: &[usize], kind: &str) -> Job {
    let (phase, squared) = if cells.len() > 1 { ("1.3*x-0.9*y+0.4+t", 2.5) } else { ("1.3*x+0.4+t", 1.69) };
    let source = format!("cos(p)/2 - {squared}*w*cos(p)^2/8 + {squared}*(1 + w^2/4)*sin(p)/2");
    let job = walled(
        cells,
        "{value='w'}",
        &format!("initial = 'w'; exact = 'w'; diffusion = '1 + u^2/4'; source = '{source}'"),
    )
    .sets(format!("parameters.p={phase} parameters.w=1+sin(p)/2"));
    let axes = [("x", 1.3), ("y", -0.9)].into_iter().take(if kind == "inflow" { cells.len() } else { 0 });
    axes.fold(job, |job, (axis, k)| {
        let flux = format!("(1+w^2/4)*cos(p)*({k})/2");
        job.set(format!("boundary.{axis}=[{{inflow='-{flux}'}},{{inflow='{flux}'}}]"))
    })
}

#[test]
fn no_flux_walls_keep_third_order() {
    let field = "initial = 'w'; exact = 'w'; diffusion = 0.2; source = 'w^2 - u^2 + (0.2*25*pi^2/36 - 1)*(w - 1)'";
    let job = walled(&[48, 40], "no-flux", field).set("parameters.w=1+exp(-t)*cos(pi*x/2)*cos(pi*y/1.5)");
    let (errors, order) = order_in_time(&job, [0.01, 0.005]);
    println!("errors {errors:?}, order {order:.2}");
    assert!(order > 2.8 && errors[1] < 1e-5);
}

#[test]
fn no_flux_walls_conserve_the_integral() {
    let tensor = "diffusion = [['1 + u^2', 0.4], [0.4, '1 + x']]";
    for (cells, terms) in [(&[101][..], "diffusion = 1"), (&[33, 21], tensor), (&[40], "diffusion = 0.1; flux = 'u^2'")]
    {
        for stepping in ["time.cfl=0.2", "time.cfl=1000 time.end=3000", "time.tolerance=1e-3 time.method=chebyshev"] {
            let run =
                walled(cells, "no-flux", &format!("initial = 'abs(x - 0.6) < 0.3'; {terms}")).sets(stepping).run();
            let integrals = run.history("u_integral");
            println!("drift {:.1e}", spread(&integrals) / integrals[0]);
            assert!(spread(&integrals) < 1e-13 * integrals[0], "{terms}, {stepping}");
        }
    }
}

#[test]
fn moving_values_and_inflows_reach_second_order() {
    for kind in ["value", "inflow"] {
        for cells in [&[200][..], &[80, 60]] {
            let errors =
                [100.0, 400.0].map(|steps| manufactured(cells, kind).set(format!("time.step=1/{steps}")).run());
            let order = (errors[0].error() / errors[1].error()).log2() / 2.0;
            publish(
                format!(
                    "The paper's operator in {}D, with A = 1 + u²/4 and a moving `{kind}` on the walls",
                    cells.len()
                ),
                format!("An error of {:.1e} in 100 steps, and order {order:.1} up to 400", errors[0].error()),
            );
            assert!(order >= 2.0 && (cells.len() > 1 || errors[0].error() < 1e-4 && errors[0].warnings().is_empty()));
        }
    }
}

#[test]
fn walls_meet_the_tolerance_with_both_methods() {
    for kind in ["value", "inflow"] {
        for method in ["ssp", "chebyshev"] {
            let run = manufactured(&[40, 30], kind).sets(format!("time.tolerance=1e-4 time.method={method}")).run();
            assert!(run.error() < 1e-3 && run.warnings().is_empty(), "{kind}, {method}: {}", run.error());
        }
    }
}

#[test]
fn heat_with_decaying_wall_values_converges_at_every_order() {
    let job = walled(&[400], "{value='exp(-t)*cos(x)'}", "initial = 'cos(x)'; diffusion = 1; exact = 'exp(-t)*cos(x)'");
    for (order, least) in [(1, 0.85), (2, 1.8), (3, 2.0)] {
        let (errors, measured) = order_in_time(&job.set(format!("scheme.order={order}")), [0.005, 0.0025]);
        assert!(measured > least, "order {order}: {errors:?}");
    }
}

#[test]
fn walls_stay_bounded_at_any_cfl_under_any_diffusion() {
    let tensor = "[[1, '0.9*sin(3*x)'], ['0.9*sin(3*x)', 1]]";
    let problems: [(&[usize], String); 7] = [
        (&[120], "'1 + u^2'".into()),
        (&[120], "'0.2 + (abs(x - 1) > 0.94)'".into()),
        (&[120], "'0.01 + (abs(x - 1) > 0.94)'".into()),
        (&[120], "'0.01 + (abs(x - 1) < 0.94)'".into()),
        (&[120], "'0.05 + random(2)'; velocity = [2]".into()),
        (&[40, 30], "'0.5 + random(2)'".into()),
        (&[40, 30], tensor.into()),
    ];
    for (cells, diffusion) in problems {
        for walls in ["{value='0.5 + 0.1*sin(t)'}", "[{inflow='0.5 - u'},{inflow=0}]"] {
            for cfl in [0.02, 0.3, 1000.0] {
                let job = walled(cells, walls, &format!("initial = 'random(1)'; diffusion = {diffusion}"));
                let run = job.sets(format!("time.cfl={cfl} time.end={}", 800.0 * cfl / cells[0] as f64)).run();
                let [low, high] = ["min", "max"].map(|end| run.figure(&format!("fields.u.{end}")));
                assert!(low > 0.0 && high < 1.0, "{diffusion}, {walls}, CFL {cfl}: {low} to {high}");
            }
        }
    }
}

/// Fits are fastest under a constant diffusion, on lines of 5 to 20 kernel lengths.
#[test]
fn noise_decays_between_walls_at_every_step() {
    for (walls, order) in
        ["{value=0}", "{inflow=0}"].into_iter().flat_map(|walls| (1..=3).map(move |order| (walls, order)))
    {
        for step in (0..9).map(|rung| 0.3 * 0.6f64.powi(rung)) {
            let job = walled(&[60], walls, "initial = 'random(1)'; diffusion = 1");
            let run = job.sets(format!("scheme.order={order} time.step={step} time.end={}", 1000.0 * step)).run();
            assert!(spread(&run.last("u")) < 1e-3, "{walls}, order {order}, step {step}");
        }
    }
}

#[test]
fn a_robin_wall_draws_the_field_to_its_level() {
    let job = walled(&[50], "{inflow='2 - u'}", "initial = 0; diffusion = 1");
    for stepping in ["time.tolerance=1e-4", "time.step=0.01"] {
        let early = job.set(stepping).run().last("u");
        assert!(distance(&early, &early.iter().rev().copied().collect::<Vec<_>>()) < 1e-11);
        // The slowest mode, cos μ(x − 1) with μ tan μ = 1, has the amplitude 1.1191.
        assert!((early[25] - 2.0 * (1.0 - 1.1191 * (-0.740174f64).exp())).abs() < 1e-3, "{}", early[25]);
        assert!(distance(&job.set(stepping).set("time.end=30").run().last("u"), &[2.0; 51]) < 1e-4);
    }
    assert!(job.sets("time.step=40 time.end=4000").run().warns("too long for the inflow"));
}

#[test]
fn an_inflow_adds_exactly_itself_and_leaves_the_first_snapshot_alone() {
    for (cells, perimeter) in [(&[64][..], 2.0), (&[24, 18], 7.0)] {
        for stepping in ["time.tolerance=1e-3", "time.step=0.01"] {
            let run = walled(cells, "{inflow=5}", "initial = 1; diffusion = '1 + u^2'").set(stepping).run();
            let integrals = run.history("u_integral");
            assert!(run.first("u").iter().all(|&value| value == 1.0));
            assert!(
                (integrals[integrals.len() - 1] - integrals[0] - 5.0 * perimeter).abs() < 1e-10,
                "{stepping}: {integrals:?}"
            );
        }
    }
    let run = walled(&[20], "{value=3}", "initial = 1; diffusion = 1").run();
    assert_eq!((run.first("u")[0], run.last("u")[20]), (1.0, 3.0));
}

#[test]
fn a_plane_stays_put_under_a_rotated_tensor() {
    let field = "initial = 'x + 2*y'; exact = 'x + 2*y'; diffusion = [[0.6, 0.4], [0.4, 0.6]]";
    for stepping in ["time.tolerance=1e-4", "time.step=0.01", "time.cfl=1000 time.end=1e4"] {
        assert!(walled(&[31, 22], "{value='x + 2*y'}", field).sets(stepping).run().error() < 1e-10, "{stepping}");
    }
}

#[test]
fn a_wave_enters_and_leaves_through_walls() {
    let field = "initial = 'w'; exact = 'w'; diffusion = 0.05; velocity = [1]";
    let job = walled(&[200], "{value='w'}", field).set("parameters.w=exp(-0.45*t)*sin(3*(x-t))");
    assert!(job.run().error() < 1e-3 && job.set("time.cfl=0.5").run().error() < 1e-3);
    let job =
        job.set("fields.u.diffusion=0").set("parameters.w=sin(3*(x-t))").set("boundary.x=[{value='w'},'no-flux']");
    // The outflow wall disturbs only the last few cells.
    let run = job.run();
    let exact: Vec<f64> = run.last("x").iter().map(|x| (3.0 * (x - 1.0)).sin()).collect();
    assert!(distance(&run.last("u")[..190], &exact[..190]) < 1e-3 && run.error() < 0.05);
}

#[test]
fn walls_agree_on_any_ranks() {
    let job = Job::file("tests/cases/walled_system");
    assert_same_on(&job, &["p", "q"], &[2, 3, 7]);
    assert_same_on(&job.set("domain.cells=[20,9]"), &["p", "q"], &[8, 12]);
    assert_same_on(&job.sets("domain.cells=[12,240] time.step=1e-4 time.end=3e-4"), &["p", "q"], &[11]);
    assert_same_on(&job.sets("scheme.quadrature=weno time.method=chebyshev"), &["p", "q"], &[5]);
    assert_same_on(&manufactured(&[41], "inflow").set("time.step=0.01"), &["u"], &[4]);
}

#[test]
fn walls_that_make_no_sense_are_refused() {
    let job = walled(&[20], "no-flux", "initial = 1; diffusion = 1");
    job.set("boundary.x=['periodic','no-flux']").fails(2, &["both ends or at neither"]);
    job.set("boundary.x=dirichlet").fails(2, &["{ value ="]);
    job.set("boundary.x={value='u'}").fails(2, &["cannot depend on the fields"]);
    job.set("boundary.y=no-flux").fails(2, &["no y axis"]);
    job.set("fields.v={initial=0,diffusion=1,boundary.x='periodic'}")
        .set("scheme.operator=centred")
        .fails(2, &["fields.v, which is periodic in x"]);
    job.set("scheme.operator=averaged").fails(2, &["u has walls"]);
    job.set("boundary.x={value='log(0.5 - t)'}").set("time.step=0.1").fails(3, &["x = 0", "t = 0.5"]);
}
