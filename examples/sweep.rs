//! Drives the solver from Rust: how far does a bump fall for each of three diffusions?
//!
//! Run: `cargo run --release --example sweep`, or start the built program with mpirun.

use kernmpi::{Error, Existing, Job, Solver};

const CASE: &str = r#"
domain = { x = [-10, 10], cells = 200 }
time.end = 1
fields.u.initial = "exp(-x^2)"
"#;

fn main() -> Result<(), Error> {
    let solver = Solver::start()?;
    for diffusion in [0.1, 0.5, 2.0] {
        let job = Job::from_toml(CASE)
            .set(format!("fields.u.diffusion={diffusion}"))
            .output(format!("out/sweep/{diffusion}"))
            .existing(Existing::Overwrite)
            .quiet(true);
        let summary = solver.run(&job)?;
        if solver.rank() == 0 {
            println!("diffusion {diffusion}: the peak falls to {:.4}", summary.fields["u"].max);
        }
    }
    Ok(())
}
