//! One solve with the matrix of a single field, by multigrid or by elimination.

use super::band_lu::BandLu;
use super::sparse::{StencilMatrix, StencilSolver, copy_from_rows, copy_to_rows};
use crate::grid::BatchedArray;
use crate::solve::arrays::update;
use crate::solve::contract::PreconditionerKind;
use crate::solve::hypre::{BoomerAmg, Pfmg};
use crate::solve::layout::Layout;
use crate::solve::matrix::System;

pub(super) struct DiffusionSolve {
    /// The place of the field in its group.
    pub place: usize,
    kind: PreconditionerKind,
    solver: Box<dyn StencilSolver>,
    rows: Vec<f64>,
}

impl DiffusionSolve {
    /// Every rank must call this, and the other methods.
    pub fn new(layout: &Layout, kind: PreconditionerKind, place: usize) -> Self {
        let (own, axes) = (layout.storage.subdomain().ranges, layout.axes.len());
        let solver: Box<dyn StencilSolver> = match kind {
            PreconditionerKind::Pfmg => Box::new(Pfmg::new(&layout.world, &own[..axes])),
            PreconditionerKind::BoomerAmg => Box::new(BoomerAmg::new(&layout.world, axes)),
            _ => Box::new(BandLu::new(layout)),
        };
        Self { place, kind, solver, rows: Vec::new() }
    }

    /// Takes the matrix `diagonal` − `scale`·L, where L holds the couplings of one `entry` of the group.
    pub fn set_up(&mut self, system: System, diagonal: &BatchedArray, scale: f64, entry: [usize; 2]) {
        let has_corners = entry == [self.place; 2] && self.kind != PreconditionerKind::Pfmg;
        let corners = system.linearisation.corner_couplings.iter();
        let corners = corners.filter(|corner| has_corners && corner.field == system.matrix.fields[self.place]);
        let (layout, field) = (system.layout, system.field(self.place));
        let matrix = StencilMatrix::new(layout, (field, diagonal), scale, system.line_weights(entry), corners);
        self.solver.set_up(layout, matrix);
    }

    pub fn apply(&mut self, system: System, x: &mut BatchedArray) {
        let (layout, field) = (system.layout, system.field(self.place));
        update(layout.isa, x, [&field.volume], |x, [volume]| x * volume);
        copy_to_rows(layout, x, &mut self.rows);
        self.solver.solve(layout, &mut self.rows);
        copy_from_rows(layout, &self.rows, x);
        update(layout.isa, x, [&field.fixed], |x, [fixed]| if fixed == 0.0 { x } else { 0.0 });
    }
}
