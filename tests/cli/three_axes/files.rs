//! Snapshots and restarts of boxes.

use crate::harness::{Job, distance, read};
use crate::local::problem;

/// It has 11 × 5 × 7 points.
fn brick(field: &str, end: f64) -> Job {
    problem("x = [1, 11]; y = [-2, 3]; z = [0, 6]; cells = [10, 5, 6]", "x = 'no-flux'; z = 'no-flux'", field, end)
        .set("scheme.operator=local")
}

#[test]
fn every_entry_is_stored_in_its_place_from_any_grid_of_ranks() {
    let expected: Vec<f64> =
        (0..385).map(|n| f64::from(1 + n % 11 + 100 * (n / 11 % 5 - 2) + 10_000 * (n / 55))).collect();
    for (ranks, grid, compression) in [(1, "auto", 0), (4, "[2,2,1]", 1), (6, "[1,6,1]", 0), (6, "[3,1,2]", 1)] {
        let job = brick("initial = 'x + 100*y + 1e4*z'", 0.0).ranks(ranks);
        assert_eq!(
            job.sets(format!("parallel.grid={grid} output.compression={compression}")).run().last("u"),
            expected
        );
        let path = &job.snapshots()[0];
        assert_eq!(read(path, "y"), [-2.0, -1.0, 0.0, 1.0, 2.0]);
        assert_eq!([read(path, "x")[10], read(path, "z")[6]], [11.0, 6.0]);
    }
}

#[test]
fn a_run_resumes_on_another_grid_of_ranks() {
    let job = brick("initial = 'cos(x*z/9) + sin(0.4*pi*y)'; diffusion = '1 + u^2'", 0.3).set("time.step=0.01");
    let whole = job.fresh().run().last("u");
    job.sets("time.end=0.1 parallel.grid=[2,2,1] output.compression=1").ranks(4).run();
    job.sets("time.end=0.2 parallel.grid=[1,6,1]").ranks(6).with("--resume").run();
    let resumed = job.set("parallel.grid=[3,1,1]").ranks(3).with("--resume").run();
    assert_eq!(resumed.times(), [0.0, 0.1, 0.2, 0.3]);
    assert!(distance(&resumed.last("u"), &whole) < 1e-12);
}
