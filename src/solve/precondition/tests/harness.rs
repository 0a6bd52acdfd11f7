//! Applies one preconditioner to whole vectors.

use crate::grid::LineSet;
use crate::solve::Linearisation;
use crate::solve::layout::Layout;
use crate::solve::matrix::{Matrix, System};
use crate::solve::precondition::contract::Preconditioner;
use crate::solve::tests::example::Example;
use crate::solve::tests::vectors::{Indices, distance, gather, on_grid, plus, scatter};

/// A preconditioner that takes all the unknowns of an example as one group.
pub struct Subject<'a, P> {
    pub example: &'a Example,
    pub ranks: Indices,
    pub build: fn(System) -> P,
    /// It may change the example's linearisation.
    pub amend: &'a (dyn Fn(&LineSet, &mut Linearisation) + Sync),
    pub uses_transposes: bool,
}

impl<'a, P: Preconditioner> Subject<'a, P> {
    pub fn new(example: &'a Example, ranks: Indices, build: fn(System) -> P) -> Self {
        Self { example, ranks, build, amend: &|_, _| {}, uses_transposes: false }
    }

    /// Solves for the right-hand side of `x`, and corrects by the residual until it has been applied so many `times`.
    pub fn recover(&self, x: &[f64], times: usize, matrix: impl Fn(&[f64]) -> Vec<f64> + Sync) -> Vec<f64> {
        let Self { example, ranks, build, amend, uses_transposes } = *self;
        on_grid(&example.grid(), ranks, |isa, ranks| {
            let layout = &Layout::new(isa, ranks, uses_transposes);
            let mut linearisation = example.linearisation(&layout.storage);
            amend(&layout.storage, &mut linearisation);
            let (linearisation, unknowns) = (&linearisation, linearisation.fields.len());
            let (mut own, mut preconditioner) = (Matrix::new(layout, linearisation, (0..unknowns).collect()), None);
            // Nothing may be left over from an earlier set-up.
            for gamma in [3.0 * example.gamma, example.gamma] {
                own.assemble(layout, linearisation, gamma, &[]);
                let system = System { layout, linearisation, matrix: &own };
                preconditioner.get_or_insert_with(|| build(system)).set_up(system);
            }
            let (system, mut preconditioner) =
                (System { layout, linearisation, matrix: &own }, preconditioner.unwrap());
            (0..times).fold(vec![0.0; x.len()], |found, _| {
                let mut state = scatter(ranks, &matrix(&plus(x, -1.0, &found)));
                state.extend(layout.new_arrays(unknowns - example.fields));
                preconditioner.apply(system, &mut state);
                plus(&found, 1.0, &gather(ranks, &state[..example.fields], example.fields))
            })
        })
    }

    /// Returns what is left of a random error of size 1, after so many applications against the `matrix`.
    pub fn error_against(&self, times: usize, matrix: impl Fn(&[f64]) -> Vec<f64> + Sync) -> f64 {
        let x = self.example.random_vector(0);
        distance(&self.recover(&x, times, matrix), &x)
    }

    pub fn error(&self, times: usize) -> f64 {
        let example = self.example;
        self.error_against(times, |x| example.apply(x))
    }
}
