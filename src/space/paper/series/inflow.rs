//! The flux through the walls that are not given a value.

use crate::case::{Boundary, Case, Formula};
use crate::equations::{Evaluator, is_steady};
use crate::grid::{BatchedArray, Block};
use crate::line::Ghosts;
use crate::simd::{Isa, LANES, Lanes};

/// The inflow of one field at one end of the lines.
pub(super) struct Inflow {
    end: usize,
    formula: Option<Evaluator>,
    /// The integral should grow by exactly the inflow times the time.
    balances: bool,
}

impl Inflow {
    pub fn both(isa: Isa, case: &Case, field: usize, axis: usize) -> Vec<Self> {
        let field = &case.fields[field];
        let has_only_fluxes = field.source.is_zero() && field.velocity.iter().all(Formula::is_zero);
        let walls =
            field.walls[axis].iter().flatten().enumerate().filter(|(_, wall)| !matches!(wall, Boundary::Dirichlet(_)));
        let build = |(end, wall): (usize, &Boundary)| Self {
            end,
            formula: wall.formula().map(|inflow| Evaluator::new(isa, &case.graph, &[inflow.id])),
            balances: has_only_fluxes && wall.formula().is_none_or(|inflow| is_steady(&case.graph, inflow.id)),
        };
        walls.map(build).collect()
    }

    pub fn reads(&self, field: usize) -> bool {
        self.formula.as_ref().is_some_and(|formula| formula.reads(field))
    }

    /// Sets the wall's node of `flux`, which is `array` in `ghosts`, to `weight` times the inflow.
    pub fn pin(&mut self, at: &Block, weight: f64, (ghosts, array): (&Ghosts, usize), flux: &mut BatchedArray) {
        let Some(point) = at.lines.wall_point(self.end) else { return };
        let (packing, mut inflow) = (at.lines.packing(), Lanes::ZERO);
        if let Some(formula) = self.formula.as_mut().filter(|_| weight != 0.0) {
            let (vector, lanes) = packing.locate(0, point);
            formula.evaluate(&Block { points: vector..vector + 1, ..at.clone() });
            inflow = formula.result(0)[0].only(lanes.unwrap_or(0..LANES));
        }
        // The trapezoid rule sees a flux f + c₂j² as f + c₂/6.
        let (curvature, outward) = (ghosts.fitted(array, self.end, at.batch)[1], [-weight, weight][self.end]);
        let correction = if self.balances { 1.0 / 6.0 } else { 0.0 };
        let value = Lanes(std::array::from_fn(|lane| outward * inflow.0[lane] - correction * curvature.0[lane]));
        packing.set(flux.batch_mut(at.batch), 0, point, value);
    }
}
