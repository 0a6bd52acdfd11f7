//! Three dimensions, and ranks that are arranged in blocks.

mod bodies;
mod files;
mod kernels;
mod memory;
mod planes;
mod terms;

use crate::harness::Job;
use crate::local::{assert_near, problem};

/// The unit cube cools from 1 through walls at 0.
fn cube(cells: usize) -> Job {
    let domain = format!("x = [0, 1]; y = [0, 1]; z = [0, 1]; cells = {cells}");
    problem(&domain, "x = { value = 0 }; y = { value = 0 }; z = { value = 0 }", "initial = 1; diffusion = 1", 0.05)
}

#[test]
fn the_centre_of_a_cooling_cube_has_the_value_of_its_series() {
    for method in ["ssp", "chebyshev", "rosenbrock"] {
        let run = cube(16).sets(format!("time.method={method} output.series.centre=at(u,0.5,0.5,0.5)")).run();
        assert_near(run.figure("series.centre"), 0.460_657_01, 3e-4);
    }
}

#[test]
fn keys_of_the_third_axis_and_of_the_ranks_are_checked() {
    let (cube, square) = (cube(4), Job::on_circle(&[8, 8], "initial = 1"));
    cube.set("parallel.grid=[2,1,3]").ranks(2).fails(2, &["parallel.grid = [2, 1, 3]", "2 ranks", "mpirun -n 6"]);
    cube.set("parallel.grid=[1,1]").fails(2, &["parallel.grid", "the domain has 3"]);
    cube.set("parallel.grid=[1,0,1]").fails(2, &["parallel.grid[1] = 0"]);
    cube.set("parameters.z=1").fails(2, &["`z` cannot be used"]);
    cube.set("domain.geometry=cylindrical").fails(2, &["domain.geometry", "three axes"]);
    for cells in ["2^30", "[1,'2^30','2^30']", "2^20"] {
        cube.set(format!("domain.cells={cells}")).fails(2, &["domain.cells", "memory"]);
    }
    cube.set("fields.u.diffusion=[[1,0],[0,1]]").fails(2, &["3 × 3 matrix"]);
    square.set("boundary.z=no-flux").fails(2, &["no z axis"]);
    square.set("fields.u.source=dz(x)").fails(2, &["no z axis"]);
    Job::on_circle(&[8], "initial = 1").set("domain.z=[0,1]").fails(2, &["domain.z", "has no y"]);
}
