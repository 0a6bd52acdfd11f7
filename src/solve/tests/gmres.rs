//! GMRES on nonsymmetric systems, alone and with its preconditioners, against dense solves.

use super::example::{Example, cylinder, examples};
use super::vectors::{Indices, dense_solve, distance, gather, on_grid, plus, scatter};
use crate::grid::{State, Weighted, combine_states, zeros_like};
use crate::parallel::ProcessGrid;
use crate::simd::Isa;
use crate::solve::gmres::{Gmres, Goal};
use crate::solve::layout::Layout;
use crate::solve::norms::WeightedNorm;
use crate::solve::{
    Accuracy, Function, JacobianFree, LinearSolver, Linearisation, Mass, Repeat, Resources, Unconverged,
};
use crate::testing::seeded;
use proptest::prelude::*;

const RANKS: [Indices; 2] = [[1, 1, 1], [2, 3, 1]];

/// The fields of an example, and perhaps a scalar that feeds them and follows their mean.
#[derive(Clone)]
struct Problem {
    example: Example,
    has_a_scalar: bool,
    /// It is singular if the scalar is held to the mean by a constraint.
    mass: Mass,
    /// The preconditioner is built for this example.
    approximation: Example,
    is_controlled: bool,
}

impl Problem {
    fn new(example: Example) -> Self {
        let approximation = example.clone();
        Self { example, has_a_scalar: false, mass: Mass::default(), approximation, is_controlled: false }
    }

    fn without_transport_in_the_preconditioner(self) -> Self {
        Self { approximation: Example { moving_fields: 0, ..self.approximation }, ..self }
    }

    fn random_vector(&self, seed: usize) -> Vec<f64> {
        self.example.random_vector(seed).into_iter().chain(self.has_a_scalar.then_some(0.7)).collect()
    }

    fn dudt(&self, u: &[f64]) -> Vec<f64> {
        let (fields, scalars) = u.split_at(u.len() - usize::from(self.has_a_scalar));
        let feed = self.example.free_vector(|_, _| -scalars.iter().sum::<f64>());
        let mean = fields.iter().sum::<f64>() / fields.len() as f64;
        plus(&self.example.dudt(fields), 1.0, &feed).into_iter().chain(scalars.iter().map(|it| mean - it)).collect()
    }

    /// Returns (M − γJ)·x.
    fn apply(&self, x: &[f64]) -> Vec<f64> {
        let mut held = x.to_vec();
        held[x.len() - self.mass.constrained.len()..].fill(0.0);
        plus(&held, -self.example.gamma, &self.dudt(x))
    }

    /// Solves for each right-hand side in turn, to an `allowed` error.
    fn solve(&self, ranks: Indices, allowed: f64, sides: &[Vec<f64>]) -> Vec<Result<Vec<f64>, Unconverged>> {
        on_grid(&self.example.grid(), ranks, |isa, ranks| {
            let linearisation = self.approximation.linearisation(&ranks.storage());
            let mut solver = JacobianFree::new(isa, ranks, linearisation, Resources::default());
            let (f, u) = (&mut OnRanks { problem: self, isa, ranks }, self.random_vector(9));
            let [f_at_u, u] = [self.dudt(&u), u].map(|whole| scatter(ranks, &whole));
            let accuracy = Accuracy {
                allowed: vec![allowed; u.len()],
                nudges: vec![0.1; u.len()],
                is_controlled: self.is_controlled,
                ..Accuracy::default()
            };
            solver.prepare(f, &u, self.example.gamma, &accuracy);
            Vec::from_iter(sides.iter().enumerate().map(|(index, b)| {
                let (mut x, repeat) = (zeros_like(&u), if index == 0 { Repeat::No } else { Repeat::SameMatrix });
                solver.solve(f, [&u, &f_at_u], (&accuracy, 1.0), repeat, (&scatter(ranks, b), &mut x))?;
                Ok(gather(ranks, &x, self.example.fields))
            }))
        })
    }

    /// The error is only estimated, so it may be a few times the allowed one.
    fn assert_matches_dense_solves(&self) {
        let sides = [0, 1, 2].map(|seed| self.random_vector(seed));
        let exact = sides.each_ref().map(|b| dense_solve(|x| self.apply(x), b));
        for (ranks, allowed) in RANKS.into_iter().flat_map(|ranks| [(ranks, 1e-3), (ranks, 1e-9)]) {
            let found = self.solve(ranks, allowed, &sides).into_iter().zip(&exact);
            let errors = Vec::from_iter(found.map(|(x, exact)| x.map(|x| distance(&x, exact) / allowed)));
            assert!(
                errors.iter().all(|error| error.is_ok_and(|error| error < 3.0)),
                "{errors:?} times {allowed} on {ranks:?}, with {:?} and {:?}",
                self.mass,
                self.example
            );
        }
    }
}

struct OnRanks<'a> {
    problem: &'a Problem,
    isa: Isa,
    ranks: &'a ProcessGrid,
}

impl Function for OnRanks<'_> {
    fn evaluate(&mut self, u: &mut State, weight: f64, others: &[Weighted], out: &mut State) {
        let dudt = scatter(self.ranks, &self.problem.dudt(&gather(self.ranks, u, self.problem.example.fields)));
        combine_states(self.isa, &[&[(weight, &dudt)], others].concat(), out);
    }

    fn linearise(&mut self, _u: &State, _to: &mut Linearisation) {}

    fn mass(&self) -> &Mass {
        &self.problem.mass
    }

    fn clear_prescribed(&mut self, _x: &mut State) {
        unreachable!("only Newton's method asks for this");
    }
}

fn drifting(gamma: f64) -> Example {
    let even = Example::even(&cylinder([9, 6]), gamma);
    Example { fields: 2, is_a_cycle: true, held_fields: 1, contrast: 10.0, is_uneven: true, drift: 3.0, ..even }
}

#[test]
fn a_cycle_meets_its_goal_and_its_directions_serve_the_next() {
    let (problem, allowed) = (Problem::new(drifting(0.05)), 1e-5);
    let b = problem.random_vector(0);
    let sides = [plus(&b, 1e-3, &problem.random_vector(1)), b];
    for ranks in RANKS {
        let found = on_grid(&problem.example.grid(), ranks, |isa, ranks| {
            let (layout, accuracy, mut gmres) = (Layout::new(isa, ranks, false), Accuracy::default(), Gmres::default());
            let norm = WeightedNorm { layout: &layout, fields: 2, weights: &[1.0 / allowed; 2], accuracy: &accuracy };
            sides.each_ref().map(|b| {
                let goal = Goal { error: 1.0, least_singular_value: 1.0, may_skip: true };
                let (mut x, mut iterations) = (scatter(ranks, b), 0);
                let cycle = gmres.cycle(norm, goal, &mut x, |v, _, w| {
                    let v = gather(ranks, v, 2);
                    (*w, iterations) = (scatter(ranks, &plus(&problem.apply(&v), -1.0, &v)), iterations + 1);
                });
                combine_states(isa, &gmres.terms(&cycle), &mut x);
                (distance(&gather(ranks, &x, 2), &dense_solve(|x| problem.apply(x), b)), cycle.error, iterations)
            })
        });
        let is_met = |&(error, estimate, _): &(f64, f64, usize)| estimate <= 1.0 && error < 3.0 * estimate * allowed;
        assert!(found.iter().all(is_met) && found[1].2 < found[0].2, "{found:?}");
    }
}

#[test]
fn a_nonsymmetric_system_is_solved_to_the_allowed_error() {
    for gamma in [0.01, 1.0, 100.0] {
        Problem::new(drifting(gamma)).assert_matches_dense_solves();
    }
}

#[test]
fn a_poor_preconditioner_gives_the_same_answer() {
    Problem::new(drifting(3.0)).without_transport_in_the_preconditioner().assert_matches_dense_solves();
}

#[test]
fn a_scalar_is_solved_with_the_fields() {
    for (constrained, has_an_integral) in [(vec![], false), (vec![2], false), (vec![], true)] {
        let problem = Problem::new(Example { has_an_integral, ..drifting(1.0) });
        Problem { has_a_scalar: true, mass: Mass { constrained }, ..problem }.assert_matches_dense_solves();
    }
}

#[test]
fn a_solve_that_runs_out_of_iterations_says_so() {
    let example = Example { contrast: 1e6, ..Example::even(&cylinder([24, 24]), 1e4) };
    let problem = Problem { is_controlled: true, ..Problem::new(example).without_transport_in_the_preconditioner() };
    for ranks in RANKS {
        assert_eq!(problem.solve(ranks, 1e-8, &[problem.random_vector(0)]), [Err(Unconverged)]);
    }
}

#[test]
fn a_value_that_is_not_finite_fails_the_solve_on_every_rank_and_spares_the_next() {
    let problem = Problem::new(drifting(1.0));
    let x = problem.random_vector(0);
    let mut sides = [problem.apply(&x), problem.apply(&x)];
    sides[0][problem.example.place(0, [4, 3, 0])] = f64::NAN;
    for ranks in RANKS {
        let found = problem.solve(ranks, 1e-6, &sides);
        assert!(found[0].is_err() && found[1].as_ref().is_ok_and(|found| distance(found, &x) < 3e-6));
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn a_rough_solve_conserves_to_rounding((example, ranks) in examples(1..=3)) {
        let problem = Problem::new(Example { held_fields: 0, gamma: example.gamma.min(10.0), ..example });
        let x = problem.random_vector(0);
        let found = problem.solve(ranks, 1e-3, &[problem.apply(&x)]).remove(0).unwrap();
        let (error, gain) = (distance(&found, &x), problem.example.total(&plus(&found, -1.0, &x)));
        prop_assert!(error < 5e-3 && gain.abs() < 1e-9, "it errs by {error} and gains {gain}");
    }
}
