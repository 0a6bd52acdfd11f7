//! A few neighbouring lines along one axis, copied to scratch that stays in cache. Every kernel is then a flat loop in
//! which the neighbours along the lines are a fixed step apart. A face is stored with the point below it.

use super::nodes::{Nodes, Values};
use crate::grid::stencils::{Closure, GREGORY, shift_to_gregory};
use crate::grid::{AXES, MetricPoint, PaddedArray, PaddedBox};
use crate::simd::{Isa, LANES, Lanes, dispatch, elementwise, flat, flat_mut, prefetch};
use std::ops::Range;
use std::rc::Rc;

/// A panel across x holds this many lines, and one along x this many points or more. Lines are cut into segments of at
/// least these lengths.
const LINES: usize = 2 * LANES;
const ROW_SEGMENT: usize = 1024;
const COLUMN_SEGMENT: usize = 96;
/// Scratch has this much room before and after a panel, for the widest stencil.
const PADDING: usize = 6 * LINES;

/// One number for each point of a panel.
#[derive(Clone, PartialEq)]
pub(super) struct Scratch(Vec<Lanes>);

impl Scratch {
    fn new(length: usize) -> Self {
        Self(vec![Lanes::ZERO; (length + 2 * PADDING).div_ceil(LANES)])
    }
}

impl std::ops::Index<usize> for Scratch {
    type Output = f64;

    #[inline(always)]
    fn index(&self, position: usize) -> &f64 {
        &flat(&self.0)[PADDING + position]
    }
}

impl std::ops::IndexMut<usize> for Scratch {
    #[inline(always)]
    fn index_mut(&mut self, position: usize) -> &mut f64 {
        &mut flat_mut(&mut self.0)[PADDING + position]
    }
}

/// Takes some arrays from a pool of scratch, and returns the rest too.
pub(super) fn take<const N: usize>(pool: &mut [Scratch]) -> (&mut [Scratch; N], &mut [Scratch]) {
    pool.split_first_chunk_mut().expect("the pool holds enough for the deepest kernel")
}

/// The metric of a segment, laid out like its panels.
#[derive(PartialEq)]
pub(super) struct PanelMetric {
    pub inverse_volume: Scratch,
    /// This is the inverse volume without Gregory's weights, which is what the spectrum goes by.
    pub inverse_plain_volume: Scratch,
    pub point_area: Scratch,
    pub inverse_step: Scratch,
    pub face_area: Scratch,
    /// This is the area of a face over the distance between its points.
    pub conductance: Scratch,
    pub high_order_factor: Scratch,
    pub is_regular: Scratch,
}

pub(super) struct Panel {
    pub isa: Isa,
    pub axis: usize,
    /// The panels of an axis are numbered in order.
    pub number: usize,
    pub lines: usize,
    /// These are the indices along the axis whose results are wanted.
    pub own: Range<isize>,
    pub metric: Rc<PanelMetric>,
    /// The limiters that follow the field are on.
    pub is_limited: bool,
    /// The panel's first number has these grid indices, and this place in the box.
    corner: [isize; AXES],
    origin: usize,
    points: usize,
    /// These are the distances between neighbours along a line and across the lines, in scratch and in the box.
    steps: [usize; 2],
    strides: [usize; 2],
    length: usize,
    /// The axis has this many cells between walls, with these closures.
    walls: Option<(isize, [Closure; 2])>,
}

impl Panel {
    /// Cuts a rank's lines along an axis into panels.
    pub fn all(isa: Isa, layout: &PaddedBox, axis: usize) -> Vec<Self> {
        let (grid, own, across) = (&layout.subdomain.grid, layout.own(axis), usize::from(axis == 0));
        let (margin, least) = match axis {
            0 => (layout.ghosts.next_multiple_of(LANES), ROW_SEGMENT),
            _ => (layout.ghosts, COLUMN_SEGMENT),
        };
        let (segments, mut panels) = ((own.len() / least).max(1), Vec::<Self>::new());
        let mut metrics = Vec::<Rc<PanelMetric>>::new();
        for segment in (0..segments).filter(|_| !layout.is_empty()) {
            let start = own.start + (segment * least) as isize;
            let own = start..if segment + 1 == segments { own.end } else { start + least as isize };
            let points = (own.len() + 2 * margin).next_multiple_of(if axis == 0 { LANES } else { 1 });
            let most = if axis == 0 { ROW_SEGMENT.div_ceil(points) } else { LINES }.min(layout.own(across).len());
            let first = start - margin as isize;
            // Across x, a panel is as many vectors wide as its lines need.
            let steps = |lines: usize| if axis == 0 { [1, points] } else { [lines.next_multiple_of(LANES), 1] };
            let length = |lines: usize| points * if axis == 0 { lines } else { steps(lines)[0] };
            let [whole, last] = [most, (layout.own(across).len() - 1) % most + 1].map(|lines| {
                let (step, lines) = (steps(lines)[0], if axis == 0 { most } else { lines });
                let fresh = PanelMetric::new(layout, axis, length(lines), |at| first + (at / step % points) as isize);
                let known = metrics.iter().rev().take(2).find(|known| ***known == fresh).cloned();
                known.unwrap_or_else(|| {
                    metrics.push(Rc::new(fresh));
                    metrics[metrics.len() - 1].clone()
                })
            });
            let mut corners = layout.own_ranges();
            corners[axis] = first..first + 1;
            let is_first =
                |corner: &[isize; AXES]| ((corner[across] - layout.own(across).start) as usize).is_multiple_of(most);
            panels.extend(PaddedBox::points(corners).filter(is_first).zip(panels.len()..).map(|(corner, number)| {
                let lines = most.min((layout.own(across).end - corner[across]) as usize);
                Self {
                    isa,
                    axis,
                    is_limited: true,
                    number,
                    lines,
                    own: own.clone(),
                    metric: if lines == most { &whole } else { &last }.clone(),
                    corner,
                    origin: layout.place(corner),
                    points,
                    steps: steps(lines),
                    strides: [layout.strides[axis], layout.strides[across]],
                    length: length(lines),
                    walls: grid
                        .axis(axis)
                        .walls
                        .then(|| (grid.axis(axis).cells as isize, grid.metric(axis).rule.closures)),
                }
            }));
        }
        panels
    }

    /// Returns about the bytes in one array of scratch for each panel along an axis.
    pub fn bytes_of_all(layout: &PaddedBox, axis: usize) -> usize {
        let (own, least) = (layout.own(axis).len(), if axis == 0 { ROW_SEGMENT } else { COLUMN_SEGMENT });
        let lines = |other: usize| layout.own(other).len().next_multiple_of(if other == 0 { LANES } else { 1 });
        let points = own + 2 * layout.ghosts * (own / least).max(1);
        points * (0..AXES).filter(|&other| other != axis).map(lines).product::<usize>() * size_of::<f64>()
    }

    pub fn pool<'a>(panels: impl Iterator<Item = &'a Self>, arrays: usize) -> Vec<Scratch> {
        vec![Scratch::new(panels.map(|panel| panel.length).max().unwrap_or(0)); arrays]
    }

    /// Returns the values that lie `shift` points further along the lines.
    #[inline(always)]
    pub fn at<'a>(&self, values: &'a Scratch, shift: isize) -> &'a [f64] {
        &flat(&values.0)[PADDING.wrapping_add_signed(shift * self.steps[0] as isize)..][..self.length]
    }

    #[inline(always)]
    pub fn all_of<'a>(&self, values: &'a mut Scratch) -> &'a mut [f64] {
        &mut flat_mut(&mut values.0)[PADDING..][..self.length]
    }

    /// Returns where a point of a line is in scratch.
    #[inline(always)]
    pub fn position(&self, line: usize, index: isize) -> usize {
        (index - self.corner[self.axis]) as usize * self.steps[0] + line * self.steps[1]
    }

    #[inline(always)]
    pub fn indices(&self, line: usize, index: isize) -> [isize; AXES] {
        let mut indices = self.corner;
        indices[usize::from(self.axis == 0)] += line as isize;
        indices[self.axis] = index;
        indices
    }

    /// Returns the faces within `margin` of the panel's own, without those beyond a wall.
    pub fn faces(&self, margin: isize) -> Range<isize> {
        let Range { start, end } = self.own;
        self.walls.map_or(start - 1 - margin..end + margin, |(cells, _)| {
            (start - 1 - margin).max(0)..(end + margin).min(cells)
        })
    }

    /// Returns each wall that is near enough to matter, as its end and the index of its point.
    pub fn walls(&self) -> impl Iterator<Item = (usize, isize)> + use<> {
        let (near, ends) = (self.own.start - 5..self.own.end + 5, self.walls.map(|(cells, _)| [(0, 0), (1, cells)]));
        ends.into_iter().flatten().filter(move |(_, index)| near.contains(index))
    }

    /// Returns the positions, on each line, of the face beyond a wall and of the first face inside it.
    pub fn wall_faces(&self, (end, index): (usize, isize)) -> impl Iterator<Item = [usize; 2]> {
        let faces = [[index - 1, index], [index, index - 1]][end];
        (0..self.lines).map(move |line| faces.map(|face| self.position(line, face)))
    }

    /// Applies Gregory's closure to high-order fluxes, at the walls that have it.
    pub fn close(&self, fluxes: &mut Scratch) {
        let has_room =
            |(cells, closures): (isize, [Closure; 2]), end: usize| closures[end] == Closure::Gregory && cells >= 5;
        for (end, index) in self.walls().filter(|&(end, _)| self.walls.is_some_and(|walls| has_room(walls, end))) {
            for line in 0..self.lines {
                let positions = [0, 1, 2, 3, 4].map(|face| self.position(line, [face, index - 1 - face][end]));
                let shifted = shift_to_gregory(positions.map(|position| fluxes[position]));
                positions.into_iter().zip(shifted).for_each(|(position, flux)| fluxes[position] = flux);
            }
        }
    }

    pub fn load(&self, from: &PaddedArray, to: &mut Scratch) {
        let (to, from) = (&mut to.0[PADDING / LANES..], from.vectors());
        dispatch!(self.isa, _ops => self.runs(0..self.points, #[inline(always)] |position, place, count| match count {
            1 => to[position] = from[place],
            2 => {
                // The rows lie too far apart for the hardware to foresee the next panel.
                prefetch(from.get(place + 2..place + 4).unwrap_or_default());
                to[position..][..2].copy_from_slice(&from[place..][..2]);
            }
            _ => to[position..][..count].copy_from_slice(&from[place..][..count]),
        }));
    }

    pub fn load_values(&self, nodes: &Nodes, values: Values, to: &mut Scratch) {
        match nodes.array(values) {
            Ok(array) => self.load(array, to),
            Err(value) => self.all_of(to).fill(value),
        }
    }

    /// Sets the panel's own points of an array to `from`, or adds that to them.
    pub fn store(&self, from: &Scratch, to: &mut PaddedArray, adds: bool) {
        let first = (self.own.start - self.corner[self.axis]) as usize;
        let (from, to) = (&from.0[PADDING / LANES..], to.vectors_mut());
        dispatch!(self.isa, ops => self.runs(
            first..first + self.own.len(),
            #[inline(always)]
            |position, place, count| {
                prefetch(to.get(place + count..place + count + 2).unwrap_or_default());
                for (to, &from) in to[place..][..count].iter_mut().zip(&from[position..][..count]) {
                    *to = if adds { ops.add(*to, from) } else { from };
                }
            },
        ));
    }

    /// Calls `visit(line, index)` for each of some `indices` on each line at which `values` is not 0. Such points are few.
    pub fn for_each_nonzero(&self, values: &Scratch, indices: Range<isize>, mut visit: impl FnMut(usize, isize)) {
        for (first, run) in self.parts(values, indices).filter(|(_, run)| self.has_any(run)) {
            let chunks = (first..).step_by(LINES).zip(run.chunks(LINES));
            for (start, chunk) in chunks.filter(|(_, chunk)| has_any(chunk)) {
                for position in (start..).zip(chunk).filter(|(_, value)| **value > 0.0).map(|(position, _)| position) {
                    let (line, point) = match self.axis {
                        0 => (position / self.points, position % self.points),
                        _ => (position % self.steps[0], position / self.steps[0]),
                    };
                    if line < self.lines {
                        visit(line, self.corner[self.axis] + point as isize);
                    }
                }
            }
        }
    }

    /// Says whether `values` is 0 at some `indices` of every line. The spare lines of a panel across x count too.
    pub fn is_zero(&self, values: &Scratch, indices: Range<isize>) -> bool {
        !self.parts(values, indices).any(|(_, run)| self.has_any(run))
    }

    fn has_any(&self, values: &[f64]) -> bool {
        dispatch!(self.isa, _ops => has_any(values))
    }

    /// Returns the contiguous parts of `values` that hold some `indices` of the lines, each with its position.
    fn parts<'a>(&self, values: &'a Scratch, indices: Range<isize>) -> impl Iterator<Item = (usize, &'a [f64])> {
        let firsts =
            (0..if self.axis == 0 { self.lines } else { 1 }).map(move |line| self.position(line, indices.start));
        let (values, length) = (self.at(values, 0), indices.len() * self.steps[0]);
        firsts.map(move |first| (first, &values[first..][..length]))
    }

    /// Sets `to` to the difference of `values` across each face.
    pub fn difference(&self, values: &Scratch, to: &mut Scratch) {
        elementwise!(self.isa, self.all_of(to), [low = self.at(values, 0), high = self.at(values, 1)] => high - low);
    }

    /// Calls `visit(position, place, count)`, in vectors, for each contiguous run of some points of the lines.
    #[inline(always)]
    fn runs(&self, points: Range<usize>, mut visit: impl FnMut(usize, usize, usize)) {
        let (runs, which, start, count) = match self.axis {
            0 => (0..self.lines, 1, points.start, points.len()),
            _ => (points, 0, 0, self.lines),
        };
        for run in runs {
            let (position, place) = (start + run * self.steps[which], self.origin + start + run * self.strides[which]);
            visit(position / LANES, place / LANES, count.div_ceil(LANES));
        }
    }
}

#[inline(always)]
fn has_any(values: &[f64]) -> bool {
    let mut bits = 0;
    for value in values {
        bits |= value.to_bits();
    }
    bits << 1 != 0
}

impl PanelMetric {
    fn new(layout: &PaddedBox, axis: usize, length: usize, index: impl Fn(usize) -> isize) -> Self {
        let (metric, along) = (layout.subdomain.grid.metric(axis), layout.subdomain.grid.axis(axis));
        let cells = along.cells as isize;
        let spread = |quantity: &dyn Fn(isize, &MetricPoint) -> f64| {
            let mut values = Scratch::new(length);
            (0..length).for_each(|position| values[position] = quantity(index(position), metric.at(index(position))));
            values
        };
        let gregory_weight = |index: isize| {
            let ends = [index, cells - index].into_iter().zip(metric.rule.closures);
            let near = ends.filter(|&(distance, closure)| closure == Closure::Gregory && (0..5).contains(&distance));
            near.map(|(distance, _)| GREGORY[distance as usize] * if distance == 0 { 2.0 } else { 1.0 })
                .product::<f64>()
        };
        let has_high_order = |index: isize| metric.at(index).is_regular * metric.at(index - 1).is_regular > 0.0;
        Self {
            inverse_volume: spread(&|_, point| 1.0 / point.volume),
            inverse_plain_volume: spread(
                &|at, point| if has_high_order(at) { gregory_weight(at) } else { 1.0 } / point.volume,
            ),
            point_area: spread(&|_, point| point.point_area),
            inverse_step: spread(&|_, point| 1.0 / point.step),
            face_area: spread(&|_, point| point.face_area),
            conductance: spread(&|_, point| point.face_area / point.width),
            high_order_factor: spread(&|_, point| point.high_order_factor),
            is_regular: spread(&|_, point| point.is_regular),
        }
    }
}
