//! The matrix A = D − γ Σ L of one group of fields, where D = capacity − γ·(point couplings), and L holds the line
//! couplings of one axis. A node that a wall prescribes has the capacity alone in its row.

use super::arrays::{clear, sum, update};
use super::dense::{are_positive, invert};
use super::layout::Layout;
use super::linearisation::{LinearField, Linearisation};
use crate::grid::BatchedArray;
use crate::simd::{Lanes, dispatch, zeros};
use std::cell::RefCell;

/// A coupling, by its `index` in the linearisation and the places of its fields in the group.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub index: usize,
    pub row: usize,
    pub column: usize,
}

pub(super) struct Entry {
    pub row: usize,
    pub column: usize,
    pub values: BatchedArray,
}

pub(super) struct Matrix {
    pub fields: Vec<usize>,
    /// Each axis has these line couplings.
    pub lines: Vec<Vec<Link>>,
    pub points: Vec<Link>,
    /// These are the entries of D, of which the diagonal comes first.
    pub entries: Vec<Entry>,
    pub gamma: f64,
    /// Each point coupling adds to this entry.
    targets: Vec<usize>,
    block: RefCell<Vec<Lanes>>,
}

impl Matrix {
    pub fn new(layout: &Layout, linearisation: &Linearisation, fields: Vec<usize>) -> Self {
        let place = |field: usize| fields.binary_search(&field).ok();
        let link = |index, row, column| Some(Link { index, row: place(row)?, column: place(column)? });
        let along = |axis: usize| {
            let couplings = linearisation.line_couplings.iter().enumerate().filter(|(_, line)| line.axis == axis);
            couplings.filter_map(|(index, line)| link(index, line.row, line.column)).collect()
        };
        let points = linearisation.point_couplings.iter().enumerate();
        let points: Vec<Link> = points.filter_map(|(index, point)| link(index, point.row, point.column)).collect();
        let (size, entry) = (fields.len(), |row, column| Entry { row, column, values: layout.new_array() });
        let (mut entries, mut known): (Vec<Entry>, _) =
            ((0..size).map(|f| entry(f, f)).collect(), vec![None; size * size]);
        let target = |&Link { row, column, .. }: &Link| match row == column {
            true => row,
            false => *known[row * size + column].get_or_insert_with(|| {
                entries.push(entry(row, column));
                entries.len() - 1
            }),
        };
        let (targets, lines) = (points.iter().map(target).collect(), (0..layout.axes.len()).map(along).collect());
        Self { fields, lines, points, entries, gamma: 0.0, targets, block: zeros(size * size).into() }
    }

    /// A `constrained` field has no capacity in D if its constraint is one at each point.
    pub fn assemble(&mut self, layout: &Layout, linearisation: &Linearisation, gamma: f64, constrained: &[usize]) {
        self.gamma = gamma;
        for Entry { row, column, values } in &mut self.entries {
            let is_massless = constrained.contains(&self.fields[*row])
                && self.points.iter().any(|link| [link.row, link.column] == [*row; 2])
                && !self.lines.iter().flatten().any(|link| link.row == *row);
            let (field, on_diagonal) = (&linearisation.fields[self.fields[*row]], f64::from(row == column));
            update(layout.isa, values, [&field.capacity], |_, [c]| on_diagonal * c);
            if is_massless {
                update(layout.isa, values, [&field.fixed], |entry, [fixed]| entry * fixed);
            }
        }
        for (link, &target) in self.points.iter().zip(&self.targets) {
            let coupling = &linearisation.point_couplings[link.index];
            let inputs = [&coupling.weight, &linearisation.fields[coupling.row].fixed];
            update(layout.isa, &mut self.entries[target].values, inputs, |entry, [weight, fixed]| {
                if fixed == 0.0 { entry - gamma * weight } else { entry }
            });
        }
    }
}

/// A matrix, with the arrays that it refers to. Its vectors have one array for each field of the group.
#[derive(Clone, Copy)]
pub(super) struct System<'a> {
    pub layout: &'a Layout,
    pub linearisation: &'a Linearisation,
    pub matrix: &'a Matrix,
}

impl<'a> System<'a> {
    pub fn size(self) -> usize {
        self.matrix.fields.len()
    }

    /// Returns how many of the group's unknowns are not helpers.
    pub fn fields(self) -> usize {
        (0..self.size()).filter(|&place| !self.field(place).is_a_helper).count()
    }

    pub fn field(self, place: usize) -> &'a LinearField {
        &self.linearisation.fields[self.matrix.fields[place]]
    }

    pub fn weights(self, link: &Link) -> &'a [BatchedArray; 3] {
        &self.linearisation.line_couplings[link.index].weights
    }

    /// Says whether D is the identity, except for the helpers.
    pub fn has_unit_blocks(self) -> bool {
        self.matrix.points.iter().all(|link| link.row >= self.fields())
            && (0..self.fields()).all(|place| self.field(place).has_unit_capacity)
    }

    /// Sets `out` to D·`x`.
    pub fn multiply_at_points(self, x: &[BatchedArray], out: &mut [BatchedArray]) {
        let (diagonal, others) = self.matrix.entries.split_at(self.size());
        for Entry { row, values, .. } in diagonal {
            update(self.layout.isa, &mut out[*row], [values, &x[*row]], |_, [entry, x]| entry * x);
        }
        for Entry { row, column, values } in others {
            update(self.layout.isa, &mut out[*row], [values, &x[*column]], |sum, [entry, x]| sum + entry * x);
        }
    }

    /// Returns the line couplings by which one unknown of the group acts on another, each with its axis.
    pub fn line_weights(self, entry: [usize; 2]) -> impl Iterator<Item = (usize, &'a [BatchedArray; 3])> + Clone {
        let links =
            self.matrix.lines.iter().enumerate().flat_map(|(axis, links)| links.iter().map(move |it| (axis, it)));
        links
            .filter(move |(_, link)| [link.row, link.column] == entry)
            .map(move |(axis, link)| (axis, self.weights(link)))
    }

    /// Returns the place of the helper that stands for the second derivative of an unknown.
    pub fn helper_of(self, place: usize) -> Option<usize> {
        (self.fields()..self.size())
            .find(|&helper| helper != place && self.line_weights([helper, place]).next().is_some())
    }

    /// Returns the number of axes along which anything moves.
    pub fn axes_in_use(self) -> usize {
        self.matrix.lines.iter().filter(|links| !links.is_empty()).count()
    }

    /// Sets `out` to `b` − A·`x`, and to 0 at the nodes that walls prescribe.
    pub fn residual(self, b: &[BatchedArray], x: &[BatchedArray], out: &mut [BatchedArray]) {
        let isa = self.layout.isa;
        self.multiply_at_points(x, out);
        for (lines, links) in self.layout.axes.iter().zip(&self.matrix.lines) {
            for link in links {
                lines.add_stencil(-self.matrix.gamma, self.weights(link), &x[link.column], &mut out[link.row]);
            }
        }
        for (place, out) in out.iter_mut().enumerate() {
            update(
                isa,
                out,
                [&b[place], &self.field(place).fixed],
                |ax, [b, fixed]| if fixed == 0.0 { b - ax } else { 0.0 },
            );
        }
    }

    /// Says whether the determinant of D is positive at all of this rank's points. It fills `inverse`, unless that is
    /// empty, with the rows of D⁻¹.
    pub fn invert_at_points(self, inverse: &mut [BatchedArray]) -> bool {
        let (size, storage, block) = (self.size(), &self.layout.storage, &mut **self.matrix.block.borrow_mut());
        if self.matrix.points.is_empty() && inverse.is_empty() {
            return true;
        }
        // Blocks of one and two fields have a plain determinant.
        let isa = self.layout.isa;
        let negatives = match (size, &self.matrix.entries[..]) {
            _ if !inverse.is_empty() => None,
            (1, [only]) => Some(sum(isa, [&only.values], |[a]| f64::from(a < 0.0))),
            (2, [a, d, b, c]) => {
                Some(sum(isa, [a, d, b, c].map(|entry| &entry.values), |[a, d, b, c]| f64::from(a * d < b * c)))
            }
            _ => None,
        };
        if let Some(negatives) = negatives {
            return negatives == 0.0;
        }
        clear(inverse);
        dispatch!(self.layout.isa, ops => {
            let mut least = Lanes::splat(1.0);
            for batch in 0..storage.batches() {
                for point in 0..storage.vectors() {
                    if size > 1 {
                        block.fill(Lanes::ZERO);
                    }
                    for Entry { row, column, values } in &self.matrix.entries {
                        block[row * size + column] = values.batch(batch)[point];
                    }
                    least = ops.min(least, invert(ops, size, block));
                    for (array, value) in inverse.iter_mut().zip(&*block) {
                        array.batch_mut(batch)[point] = *value;
                    }
                }
            }
            are_positive(least)
        })
    }
}
