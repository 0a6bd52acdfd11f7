//! Couples the solver to outside code: a rod cools, and a controller heats its middle between the steps.
//!
//! Run: `cargo run --release --example coupling`, or start the built program with mpirun.

use kernmpi::ndarray::s;
use kernmpi::{Error, Job, Simulation, Solver};

const CASE: &str = r#"
domain = { x = [0, 1], cells = 100 }
boundary.x = { value = 20 }
time.end = 10
fields.T = { initial = 20, diffusion = 0.01 }
"#;

fn main() -> Result<(), Error> {
    let solver = Solver::start()?;
    let mut rod = Simulation::new(&solver, &Job::from_toml(CASE))?;
    let own_points = rod.coordinates("x")?.slice_move(s![rod.local_ranges()[0].clone()]);
    let heater = own_points.mapv(|x| (-100.0 * (x - 0.5f64).powi(2)).exp()).into_dyn();
    for second in 1..=10 {
        // The heater closes half of the gap to 80 degrees, where it acts in full.
        let mut temperature = rod.local_field("T")?;
        temperature.zip_mut_with(&heater, |value, strength| *value += 0.5 * strength * (80.0 - *value));
        rod.set_field("T", temperature.view())?;
        rod.advance_to(f64::from(second))?;
        if let Some(whole) = rod.gather_field("T")? {
            println!("t = {second:2}: the middle is at {:.2} degrees", whole[[50]]);
        }
    }
    Ok(())
}
