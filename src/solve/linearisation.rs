//! The two-point approximation of the equations about a state, as plain data.

use crate::grid::{AXES, BatchedArray};

/// A small change δ of the fields changes capacity·du/dt by the sum of the couplings applied to δ. Every array is laid
/// out like a field on this rank.
pub(crate) struct Linearisation {
    pub fields: Vec<LinearField>,
    pub line_couplings: Vec<LineCoupling>,
    pub corner_couplings: Vec<CornerCoupling>,
    pub point_couplings: Vec<PointCoupling>,
    /// The derivatives of even order in the equations, for a transform.
    pub symbol: Vec<SymbolTerm>,
    /// No coupling depends on the time or the fields.
    pub is_constant: bool,
    pub nonlocal_couplings: Vec<NonlocalCoupling>,
    /// It has been filled once, so what cannot change is there.
    pub is_filled: bool,
    /// The line couplings have been filled anew, and lack the links across seams.
    pub has_new_lines: bool,
}

impl Linearisation {
    /// Returns the number of fields, without the helpers.
    pub fn field_count(&self) -> usize {
        self.fields.iter().filter(|field| !field.is_a_helper).count()
    }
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
    /// If the capacity c depends on the field, the unknown is the stored amount w, and dw/du is c over this. The couplings
    /// are for u all the same.
    pub typical_capacity: Option<BatchedArray>,
    /// This is 1 where a wall prescribes the value and outside a shape, and 0 elsewhere. On a wall, only the couplings
    /// along it are read.
    pub fixed: BatchedArray,
    /// Which walls prescribe the value, by axis and end.
    pub is_prescribed: [[bool; 2]; AXES],
    /// The grid is even and whole, and the coefficients at its points show all that lies between them.
    pub is_a_plain_box: bool,
    /// The greatest |A_ab + A_ba|/(2 √(A_aa A_bb)) of its diffusion tensor.
    pub correlation: f64,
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

/// The cross terms of a tensor: a field at p changes by weight·(δ(p + offset) − δ(p)), across the diagonal of a cell.
pub(crate) struct CornerCoupling {
    pub field: usize,
    pub offset: [isize; AXES],
    pub weight: BatchedArray,
}

/// The `row` changes by a coefficient times the `column`, differentiated twice the `halved_powers` along each axis.
pub(crate) struct SymbolTerm {
    pub row: usize,
    pub column: usize,
    pub halved_powers: [usize; AXES],
    /// The coefficient times the sign that makes it positive if the term damps: its mean and its least value over all ranks.
    pub mean: f64,
    pub least: f64,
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
