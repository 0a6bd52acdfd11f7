//! How large an error in a solve is, over what is allowed.

use super::arrays::magnitude;
use super::lines::Layout;
use crate::grid::BatchedArray;

/// What is asked of the solves of a step.
#[derive(Clone, Debug)]
pub(crate) struct Accuracy {
    /// Factoring may leave this error in each field.
    pub absolute: Vec<f64>,
    /// It may also leave this part of the field's greatest change in the first solve.
    pub relative: f64,
    /// The first solve may err by this many times more, provided that the last does not. The later stages cancel what is
    /// smooth in that error.
    pub leeway: f64,
    /// Multigrid goes on to this part of what factoring may leave.
    pub iteration_share: f64,
}

pub(super) struct Norm {
    /// These are the reciprocals of the errors that the fields of a group are allowed.
    pub weights: Vec<f64>,
}

impl Norm {
    /// Every rank must call this, with the `first` solution of the step for some `fields`.
    pub fn set(&mut self, layout: &Layout, accuracy: &Accuracy, (fields, first): (&[usize], &[BatchedArray])) {
        self.weights.clear();
        self.weights.extend(first.iter().map(|array| magnitude(layout.isa, array)));
        layout.world.all_reduce_max(&mut self.weights);
        for (weight, &field) in self.weights.iter_mut().zip(fields) {
            *weight = 1.0 / (accuracy.relative * *weight).max(accuracy.absolute[field]).max(f64::MIN_POSITIVE);
        }
    }

    /// Every rank must call this. The norm is infinite if any value is not finite.
    pub fn of(&self, layout: &Layout, errors: &[BatchedArray]) -> f64 {
        let sizes = errors.iter().zip(&self.weights).map(|(errors, weight)| weight * magnitude(layout.isa, errors));
        let mut greatest = [sizes.map(|size| if size.is_nan() { f64::INFINITY } else { size }).fold(0.0, f64::max)];
        layout.world.all_reduce_max(&mut greatest);
        greatest[0]
    }
}
