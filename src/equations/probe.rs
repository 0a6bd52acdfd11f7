//! Bounds formulas over a box of grid points that a search narrows down. Every rank sees the whole grid here, so all
//! find the same without a message.

use super::problem::Problem;
use crate::case::Variable;
use crate::expr::{Dimension, Enclosure, Graph, Id, Interval};
use crate::grid::{AXES, Grid, MinMax, Side};
use std::rc::Rc;

/// The range of a field or of data is searched at this many even levels.
const LEVELS: usize = 1 << 20;

/// The first and the last point of a box along one dimension.
pub(super) type Extent = [usize; 2];

pub(super) struct Probe {
    pub enclosure: Enclosure,
    grid: Rc<Grid>,
    /// A dimension that is no coordinate takes its values from one of these ranges.
    limits: Vec<Interval>,
    whole: Vec<Extent>,
    extents: Vec<Extent>,
    ranges: Vec<Interval>,
}

impl Probe {
    /// The box is the whole grid, or one `wall` of it.
    pub fn new(graph: &Graph, roots: &[Id], grid: &Rc<Grid>, wall: Option<Side>) -> Self {
        let enclosure = Enclosure::new(graph, roots, Variable::Time.slot());
        let extent = |&dimension: &Dimension| match (variable(dimension), wall) {
            (Some(Variable::Coordinate(axis)), Some([across, end])) if axis == across => {
                [end * (grid.axis(axis).points() - 1); 2]
            }
            (Some(Variable::Coordinate(axis)), _) => [0, grid.axis(axis).points() - 1],
            (Some(Variable::PointNumber), _) => [0, 0],
            _ => [0, LEVELS],
        };
        let whole: Vec<Extent> = enclosure.dimensions().iter().map(extent).collect();
        let limits = vec![Interval::new(0.0, 1.0); whole.len()];
        Self { enclosure, grid: grid.clone(), ranges: limits.clone(), limits, extents: whole.clone(), whole }
    }

    /// Makes a probe of formulas that may read data. Every rank must call this.
    pub fn with_data(problem: &Problem, roots: &[Id], wall: Option<Side>) -> Self {
        let mut probe = Self::new(&problem.case.graph, roots, &problem.case.grid, wall);
        probe.set_limits(|variable| data_range(problem, variable));
        probe
    }

    /// The fields are taken to lie within these ranges.
    pub fn set_fields(&mut self, range: impl Fn(usize) -> [f64; 2]) {
        self.set_limits(|variable| match variable {
            Variable::Field(field) => Some(Interval::new(range(field)[0], range(field)[1])),
            _ => None,
        });
    }

    /// Sets the range of each variable that `range` knows.
    fn set_limits(&mut self, mut range: impl FnMut(Variable) -> Option<Interval>) {
        for (limits, &dimension) in self.limits.iter_mut().zip(self.enclosure.dimensions()) {
            *limits = variable(dimension).and_then(&mut range).unwrap_or(*limits);
        }
    }

    /// Returns the positions of the dimensions that are coordinates.
    pub fn coordinates(&self) -> Vec<usize> {
        let is_coordinate =
            |&index: &usize| matches!(variable(self.enclosure.dimensions()[index]), Some(Variable::Coordinate(_)));
        (0..self.whole.len()).filter(is_coordinate).collect()
    }

    pub fn evaluate(&mut self, span: Interval) {
        self.find_ranges();
        self.enclosure.evaluate(span, &self.ranges);
    }

    pub fn sample(&mut self, time: f64) {
        self.find_ranges();
        self.enclosure.sample(time, &self.ranges);
    }

    pub fn evaluate_only(&mut self, parts: impl Iterator<Item = Id> + Clone, span: Interval) {
        self.find_ranges();
        self.enclosure.evaluate_only(parts, span, &self.ranges);
    }

    pub fn sample_only(&mut self, parts: impl Iterator<Item = Id> + Clone, time: f64) {
        self.find_ranges();
        self.enclosure.sample_only(parts, time, &self.ranges);
    }

    /// Returns the first point of the box along some `coordinates`.
    pub fn corner(&self, coordinates: &[usize]) -> [usize; AXES] {
        std::array::from_fn(|place| coordinates.get(place).map_or(0, |&dimension| self.extents[dimension][0]))
    }

    /// Calls `look` with the whole box narrowed to one `point` along some `coordinates`.
    pub fn at<T>(&mut self, coordinates: &[usize], point: [usize; AXES], look: impl FnOnce(&mut Self) -> T) -> T {
        coordinates.iter().zip(point).for_each(|(&dimension, index)| self.extents[dimension] = [index; 2]);
        let result = look(self);
        self.extents.copy_from_slice(&self.whole);
        result
    }

    /// Returns the widest of the `dimensions` with its two halves, unless the box is one point in all of them.
    pub fn halves(&self, dimensions: &[usize]) -> Option<(usize, [Extent; 2])> {
        let count = |[first, last]: Extent| (last - first) as f64;
        let part = |dimension: usize| count(self.extents[dimension]) / count(self.whole[dimension]);
        let divisible = dimensions.iter().copied().filter(|&dimension| count(self.extents[dimension]) > 0.0);
        let widest = divisible.max_by(|&a, &b| part(a).total_cmp(&part(b)))?;
        let [first, last] = self.extents[widest];
        Some((widest, [[first, first.midpoint(last)], [first.midpoint(last) + 1, last]]))
    }

    /// Calls `look` with the box narrowed along one dimension.
    pub fn narrowed<T>(&mut self, dimension: usize, extent: Extent, look: impl FnOnce(&mut Self) -> T) -> T {
        let wider = std::mem::replace(&mut self.extents[dimension], extent);
        let result = look(self);
        self.extents[dimension] = wider;
        result
    }

    /// Calls `look` at some points of a sequence that fills the whole box evenly.
    pub fn scatter(&mut self, count: usize, mut look: impl FnMut(&mut Self)) {
        for number in 1..=count {
            for (dimension, (extent, &[first, last])) in self.extents.iter_mut().zip(&self.whole).enumerate() {
                // The roots of 2, 6, 10, … are irrational.
                let part = (number as f64 * (4.0 * dimension as f64 + 2.0).sqrt()).fract();
                *extent = [first + (part * (last - first + 1) as f64) as usize; 2];
            }
            look(self);
        }
        self.extents.copy_from_slice(&self.whole);
    }

    fn find_ranges(&mut self) {
        for (index, &dimension) in self.enclosure.dimensions().iter().enumerate() {
            let [low, high] = self.extents[index].map(|point| match variable(dimension) {
                Some(Variable::Coordinate(axis)) => self.grid.axis(axis).coordinate(point),
                _ => self.limits[index].low + self.limits[index].width() * (point as f64 / LEVELS as f64),
            });
            self.ranges[index] = Interval::new(low, high);
        }
    }
}

fn variable(dimension: Dimension) -> Option<Variable> {
    if let Dimension::Slot(slot) = dimension { Some(Variable::in_slot(slot)) } else { None }
}

fn data_range(problem: &Problem, variable: Variable) -> Option<Interval> {
    let Variable::Data(array) = variable else { return None };
    let mut range = [MinMax::EMPTY];
    for block in problem.blocks(0.0, &[]) {
        range[0].include(problem.isa, &problem.lines.data[array].batch(block.batch)[block.points]);
    }
    problem.world().all_reduce_max(bytemuck::cast_slice_mut(&mut range));
    Some(Interval::new(range[0].low(), range[0].high()))
}
