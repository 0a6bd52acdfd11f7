//! The two-point approximation of the equations about a state, as plain data.

use crate::grid::{AXES, BatchedArray};

/// A small change δ of the fields changes capacity·du/dt by the sum of the couplings applied to δ. Every array is laid
/// out like a field on this rank.
pub(crate) struct Linearisation {
    pub fields: Vec<LinearField>,
    pub line_couplings: Vec<LineCoupling>,
    pub point_couplings: Vec<PointCoupling>,
    /// No coupling depends on the time or the fields.
    pub is_constant: bool,
    pub nonlocal_couplings: Vec<NonlocalCoupling>,
}

pub(crate) struct LinearField {
    /// The flows into a point are divided by this. It is 0 outside a shape.
    pub volume: BatchedArray,
    /// This is above 0 everywhere.
    pub capacity: BatchedArray,
    /// The capacity is 1 everywhere, so nothing need be multiplied by it.
    pub has_unit_capacity: bool,
    /// It is no field, but stands for a derivative of one along whichever axis is being solved. Its right-hand side is 0,
    /// and so is its capacity unless it is fixed. Helpers come after the fields.
    pub is_a_helper: bool,
    /// If the capacity depends on the field, a step advances the stored amount w, and dw/du is this. Everything else here
    /// is for u, so a right-hand side is divided by this before a solve, and the result is multiplied by it.
    pub capacity_over_typical: Option<BatchedArray>,
    /// This is 1 where a wall prescribes the value and outside a shape, and 0 elsewhere. On a wall, only the couplings
    /// along it are read.
    pub fixed: BatchedArray,
    /// Some wall's value depends on time.
    pub has_moving_walls: bool,
    /// The line couplings of this row only move the field about: their sum over the volumes is 0.
    pub is_closed: bool,
    /// The ends of these axes wrap.
    pub is_periodic: [bool; AXES],
}

/// The `row` at point p changes by lower·δ(p − 1) + diagonal·δ(p) + upper·δ(p + 1) of the `column`, along an axis.
pub(crate) struct LineCoupling {
    pub axis: usize,
    pub row: usize,
    pub column: usize,
    /// These are the lower, diagonal and upper weights. Those that point beyond a wall are 0.
    pub weights: [BatchedArray; 3],
}

/// The `row` changes by weight·δ of the `column` at the same point.
pub(crate) struct PointCoupling {
    pub row: usize,
    pub column: usize,
    pub weight: BatchedArray,
}

/// One number changes by ∫ density·δ of each field that it `reads`, and du/dt of each that it `drives` changes with it.
pub(crate) struct NonlocalCoupling {
    pub reads: Vec<(usize, BatchedArray)>,
    pub drives: Vec<(usize, BatchedArray)>,
}
