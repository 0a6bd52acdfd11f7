//! Places between the points of the grid, and formulas at lists of them.

use super::rows::Inputs;
use crate::case::Variable;
use crate::expr::{Graph, Id, Interpreter};
use crate::grid::AXES;
use crate::simd::{BLOCK, LANES, Lanes, flat, flat_mut};

/// A place in the cell that has `corner` as its lowest point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Site {
    pub corner: [isize; AXES],
    /// It lies these parts of the way across the cell.
    pub offset: [f64; AXES],
}

impl Site {
    pub fn point(corner: [isize; AXES]) -> Self {
        Self { corner, offset: [0.0; AXES] }
    }

    /// Returns the site at another offset along an axis.
    pub fn at(mut self, axis: usize, offset: f64) -> Self {
        self.offset[axis] = offset;
        self
    }

    /// Returns the site that lies a `part` of the way to another in the same cell.
    pub fn towards(self, other: Self, part: f64) -> Self {
        let offset = std::array::from_fn(|axis| self.offset[axis] + part * (other.offset[axis] - self.offset[axis]));
        Self { offset, ..self }
    }

    pub fn nearest(self) -> [isize; AXES] {
        std::array::from_fn(|axis| self.corner[axis] + isize::from(self.offset[axis] >= 0.5))
    }

    /// Returns the value of a variable other than the time. All but the coordinates are those of the nearest point.
    pub fn value(self, inputs: &Inputs, variable: Variable) -> f64 {
        let (layout, grid) = (&inputs.layout, &inputs.layout.subdomain.grid);
        let wrapped = |axis: usize, index: isize| match grid.axis(axis) {
            along if along.walls => index.clamp(0, along.cells as isize) as usize,
            along => index.rem_euclid(along.cells as isize) as usize,
        };
        match variable {
            Variable::Coordinate(axis) => {
                let (along, low, part) = (grid.axis(axis), wrapped(axis, self.corner[axis]), self.offset[axis]);
                // The far end of the last periodic cell is the first point.
                let high = if part == 1.0 { wrapped(axis, low as isize + 1) } else { along.cells.min(low + 1) };
                (1.0 - part) * along.coordinate(low) + part * along.coordinate(high)
            }
            Variable::PointNumber => {
                grid.point_number(std::array::from_fn(|axis| wrapped(axis, self.nearest()[axis]))) as f64
            }
            Variable::Data(array) => inputs.data[array][layout.place(self.nearest())],
            Variable::Field(field) => inputs.fields[field][layout.place(self.nearest())],
            Variable::Time => unreachable!("a site has no time"),
        }
    }
}

/// Returns the indices of a neighbour along an axis.
pub(super) fn moved(mut indices: [isize; AXES], axis: usize, by: isize) -> [isize; AXES] {
    indices[axis] += by;
    indices
}

/// Returns the two ends of the edge from a point along an axis.
pub(super) fn edge(point: [isize; AXES], axis: usize) -> [Site; 2] {
    [Site::point(point), Site::point(point).at(axis, 1.0)]
}

/// Some formulas at a fixed list of sites.
pub(super) struct SiteEvaluator {
    interpreter: Interpreter,
    count: usize,
    inputs: Vec<(Variable, Vec<Lanes>)>,
    results: Vec<Vec<Lanes>>,
}

impl SiteEvaluator {
    pub fn new(inputs: &Inputs, graph: &Graph, formulas: &[Id], sites: &[Site]) -> Self {
        let list = || vec![Lanes::ZERO; sites.len().div_ceil(LANES)];
        let column = |variable: Variable| {
            let mut values = list();
            if variable.is_position() && variable.as_extra().is_none() {
                flat_mut(&mut values).iter_mut().zip(sites).for_each(|(to, site)| *to = site.value(inputs, variable));
            }
            (variable, values)
        };
        Self {
            interpreter: Interpreter::new(inputs.isa, graph, formulas),
            count: sites.len(),
            inputs: graph.inputs(formulas).into_iter().map(Variable::in_slot).map(column).collect(),
            results: formulas.iter().map(|_| list()).collect(),
        }
    }

    /// `value(variable, site)` gives the fields and the solver's own inputs.
    pub fn evaluate(&mut self, time: f64, value: impl Fn(Variable, usize) -> f64) {
        for (variable, values) in &mut self.inputs {
            let values = flat_mut(values)[..self.count].iter_mut();
            match *variable {
                Variable::Time => values.for_each(|to| *to = time),
                variable if variable.is_position() && variable.as_extra().is_none() => {}
                variable => values.enumerate().for_each(|(site, to)| *to = value(variable, site)),
            }
        }
        let vectors = self.count.div_ceil(LANES);
        for block in (0..vectors).step_by(BLOCK).map(|start| start..vectors.min(start + BLOCK)) {
            let column =
                |slot: usize| self.inputs.iter().find(|(variable, _)| variable.slot() == slot).expect("an input");
            self.interpreter.run(block.len(), &|slot| &column(slot).1[block.clone()]);
            for (formula, results) in self.results.iter_mut().enumerate() {
                results[block.clone()].copy_from_slice(self.interpreter.result(formula));
            }
        }
    }

    pub fn result(&self, formula: usize) -> &[f64] {
        &flat(&self.results[formula])[..self.count]
    }
}
