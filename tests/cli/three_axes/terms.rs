//! Full tensors, implicit solves and messages in three dimensions.

use crate::harness::{Job, distance};
use crate::local::problem;

const WAVE: &str = "exp(-t)*sin(2*x + y)*cos(z - y)";

/// Its solution is `WAVE`, between walls that move, with a stretch and a full tensor that is not symmetric.
fn manufactured() -> Job {
    let tensor = [["1 + x*z", "0.3", "0.2*y"], ["0.2", "1.5", "-0.4"], ["0.1*x", "-0.3", "0.8"]];
    let flux = |row: [&str; 3]| format!("({})*dx(w) + ({})*dy(w) + ({})*dz(w)", row[0], row[1], row[2]);
    let [fx, fy, fz] = tensor.map(flux);
    problem(
        "x = [0, 1]; y = [0, 1]; z = [0, 1]; cells = 12; stretch.z = 's*(3 + s)/4'",
        &format!("x = {{ value = 'w' }}; y = {{ value = 'w' }}; z = [{{ value = 'w' }}, {{ inflow = '{fz}' }}]"),
        &format!(
            "initial = 'w'; exact = 'w'; diffusion = {tensor:?}; velocity = [0, 1, 'x']; \
             source = '-w + dy(w) + x*dz(w) - dx({fx}) - dy({fy}) - dz({fz})'"
        ),
        0.02,
    )
    .set(format!("parameters.w={WAVE}"))
}

#[test]
fn a_full_tensor_converges_between_moving_walls() {
    let errors =
        [10, 20].map(|cells| manufactured().sets(format!("domain.cells={cells} time.tolerance=1e-7")).run().error());
    assert!(errors[1] < errors[0] / 12.0 && errors[1] < 1e-5, "{errors:?}");
}

#[test]
fn converge_compares_boxes_on_blocks() {
    let job = Job::on_circle(&[6, 5], "initial = 'sin(x)*cos(y)*sin(z)'; diffusion = 1").command("converge");
    let job =
        job.sets("domain.z=[0,'2*pi'] domain.cells=[6,5,7] time.end=0.1 time.tolerance=1e-6 scheme.operator=local");
    let tables = [(1, "auto"), (4, "[2,2,1]")].map(|(ranks, grid)| {
        let job =
            job.fresh().ranks(ranks).set(format!("parallel.grid={grid}")).with("--levels=2").with("--output=study");
        job.run();
        let text = std::fs::read_to_string(job.home().join("study/convergence.csv")).unwrap();
        let column = text.lines().next().unwrap().split(',').position(|name| name.contains("max")).unwrap();
        text.lines().nth(1).unwrap().split(',').nth(column).unwrap().parse::<f64>().unwrap()
    });
    assert!(tables[0] > 1e-7 && tables[0] < 1e-3 && (tables[0] - tables[1]).abs() < 1e-12, "{tables:?}");
}

#[test]
fn long_implicit_steps_reach_the_steady_state_on_blocks_and_on_idle_ranks() {
    let field = "initial = 0; diffusion = 'if(z < 0.4, 1000, 1)*(2 + sin(2*pi*y))'; exact = 'x'";
    let job = problem(
        "x = [0, 1]; y = [0, 1]; z = [0, 1]; cells = [9, 3, 10]",
        "x = { value = 'x' }; z = 'no-flux'",
        field,
        50.0,
    );
    for (ranks, grid) in [(1, "auto"), (4, "[2,1,2]"), (5, "[1,5,1]")] {
        let run = job.fresh().sets(format!("time.method=rosenbrock parallel.grid={grid}")).ranks(ranks).run();
        assert!(run.error() < 1e-4 && run.figure("steps") < 300.0, "{grid}: {}", run.error());
    }
}

#[test]
fn a_tensor_is_judged_by_all_its_eigenvalues() {
    let job = problem("x = [0, 1]; y = [0, 1]; z = [0, 1]; cells = 8", "", "initial = 'sin(2*pi*(x - z))'", 0.01);
    // Each pair of axes is definite by itself, and the least eigenvalue is 1 + 2c.
    job.sets("parameters.c=-0.6*(z>0.8) fields.u.diffusion=[[1,'c','c'],['c',1,'c'],['c','c',1]]")
        .fails(2, &["indefinite", "-0.2 at x = 0, y = 0, z = 0.875"]);
    // This one conducts only along (1, 1, 1), where the field is constant.
    let run = job.set("fields.u.diffusion=[[0.7,0.7,0.7],[0.7,0.7,0.7],[0.7,0.7,0.7]]").run();
    assert!(distance(&run.first("u"), &run.last("u")) < 5e-3);
}

#[test]
fn roughness_is_found_along_each_axis_and_between_ranks() {
    for (axis, grid) in [("x", "[2,1,1]"), ("y", "[1,2,1]"), ("z", "[1,1,2]")] {
        let field = format!("initial = 'cos(2*pi*{axis})'; source = '1e3*exp(-(({axis} - 0.5)/0.01)^2)'");
        let job = problem("x = [0, 1]; y = [0, 1]; z = [0, 1]; cells = 16", "", &field, 0.01);
        let run = job.sets(format!("scheme.operator=local parallel.grid={grid}")).ranks(2).run();
        assert!(run.warns(&format!("does not resolve u along {axis}")), "{}", run.stderr);
    }
}

#[test]
fn a_velocity_beside_a_wall_is_the_same_on_pieces_of_two_points() {
    let field = "initial = 'sin(2*pi*x)*cos(5*y + 1)*cos(7*z)'; diffusion = 0.01; velocity = [2, '-3*cos(2*pi*x)', 1]";
    let domain = "x = [0, 1]; y = [0, 1.3]; z = [0, 0.9]; cells = [9, 11, 9]";
    let job = problem(domain, "y = { value = 'x*z' }", field, 4e-3).sets("scheme.operator=local time.step=1e-3");
    let (alone, shared) = (job.fresh().run(), job.set("parallel.grid=[1,6,1]").ranks(6).run());
    assert_eq!(distance(&alone.last("u"), &shared.last("u")), 0.0);
}
