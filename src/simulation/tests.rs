//! A step's use of memory.

use super::{Simulation, Target};
use crate::case::Case;
use crate::equations::Problem;
use crate::parallel::Communicator;
use crate::testing::allocations;

#[test]
fn steps_allocate_nothing() {
    let text = include_str!("../../tests/cases/walled_system.toml");
    for settings in [
        "time.step=1e-3",
        "time.tolerance=1e-4 scheme.quadrature=weno",
        "time.method=chebyshev parallel.exchange=transpose time.step=1e-3",
    ] {
        let overrides: Vec<String> = settings.split(' ').map(String::from).collect();
        let case = Case::parse("case".as_ref(), text, &overrides).unwrap();
        let problem = Problem::new(&Communicator::alone(), &case.into()).unwrap();
        let mut simulation = Simulation::new(problem, None, Default::default()).unwrap();
        let mut steps = || (0..70).for_each(|_| _ = simulation.step(Target { time: 1.0, may_pass: true }).unwrap());
        // Warnings are text, which is allocated; they come in the first steps.
        steps();
        assert_eq!(allocations(steps), 0, "{settings}");
    }
}
