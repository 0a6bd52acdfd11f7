//! An equation of fourth order, as two diffusion solves.
//!
//! Let L = −Δ and L_q = −∇·q∇. The matrix c + γ·L_p + γ·L_q·L is replaced by (c + a·L_q)(1 + (γ/a)·L), where
//! a = √(γ·c/q) + γ·p/q for the mean coefficients. The highest term is then exact, however the mobility varies. The fields
//! of a group are solved apart.

use super::contract::Preconditioner;
use super::diffusion_solve::DiffusionSolve;
use crate::grid::BatchedArray;
use crate::solve::arrays::update;
use crate::solve::contract::PreconditionerKind;
use crate::solve::matrix::System;

/// Each field has one solve, and a second if it is of fourth order.
pub(super) struct TwoSolves(Vec<(DiffusionSolve, Option<DiffusionSolve>)>);

impl TwoSolves {
    /// Every rank must call this.
    pub fn new(system: System, kind: PreconditionerKind) -> Self {
        let solve = |place: usize| DiffusionSolve::new(system.layout, kind, place);
        Self((0..system.fields()).map(|place| (solve(place), system.helper_of(place).map(|_| solve(place)))).collect())
    }

    /// Returns the solves in one application, unless some derivative is of higher order than this can serve.
    pub fn solves(system: System) -> Option<usize> {
        let is_of_fourth_order = (system.fields()..system.size()).all(|helper| system.helper_of(helper).is_none());
        is_of_fourth_order.then_some(system.size())
    }
}

impl Preconditioner for TwoSolves {
    fn set_up(&mut self, system: System) {
        let (layout, gamma, mut diagonal) = (system.layout, system.matrix.gamma, system.layout.new_array());
        let strength =
            |entry: [usize; 2]| system.line_weights(entry).map(|(_, w)| layout.mean(&w[1])).sum::<f64>().abs();
        for (first, second) in &mut self.0 {
            let (place, capacity) = (first.place, &system.field(first.place).capacity);
            update(layout.isa, &mut diagonal, [&system.matrix.entries[place].values, capacity], |_, [d, c]| d.max(c));
            let helper = system.helper_of(place).unwrap_or(place);
            let [p, q, laplacian] = [[place; 2], [place, helper], [helper, place]].map(strength);
            let a = (gamma * layout.mean(&diagonal) * laplacian / q).sqrt() + gamma * p / q;
            let is_split = helper != place && q > 0.0;
            first.set_up(
                system,
                &diagonal,
                if is_split { a } else { gamma },
                [place, if is_split { helper } else { place }],
            );
            if let Some(second) = second {
                update(layout.isa, &mut diagonal, [], |_, []| 1.0);
                // The helper's row holds −∂².
                second.set_up(system, &diagonal, if is_split { -gamma / a } else { 0.0 }, [helper, place]);
            }
        }
    }

    fn apply(&mut self, system: System, x: &mut [BatchedArray]) {
        for ((first, second), x) in self.0.iter_mut().zip(x) {
            first.apply(system, x);
            second.iter_mut().for_each(|second| second.apply(system, x));
        }
    }
}
