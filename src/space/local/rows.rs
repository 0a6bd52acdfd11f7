//! Evaluates formulas at a rank's own points, along the rows of a padded box.

use crate::case::Variable;
use crate::expr::{Graph, Id, Interpreter, costly_fixed_parts};
use crate::grid::{PaddedArray, PaddedBox};
use crate::simd::{BLOCK, Isa, LANES, Lanes, flat, flat_mut};

/// The arrays that formulas read.
pub(super) struct Inputs {
    pub layout: PaddedBox,
    pub isa: Isa,
    pub fields: Vec<PaddedArray>,
    pub data: Vec<PaddedArray>,
    /// With a shape, this is 1 at the points inside it and 0 elsewhere.
    pub is_inside: Option<PaddedArray>,
    /// This holds x along a row.
    abscissas: Vec<Lanes>,
}

impl Inputs {
    pub fn new(isa: Isa, layout: PaddedBox, fields: usize) -> Self {
        let (axis, own) = (layout.subdomain.grid.axis(0), &layout.subdomain.ranges[0]);
        let x = |point: usize| axis.coordinate((own.start + point).min(own.end - 1));
        let abscissas = (0..layout.row_vectors()).map(|at| Lanes(std::array::from_fn(|lane| x(at * LANES + lane))));
        let (abscissas, fields) = (abscissas.collect(), (0..fields).map(|_| layout.array()).collect());
        Self { layout, isa, fields, data: Vec::new(), is_inside: None, abscissas }
    }

    /// Sets `values` to those of a formula of x and the time.
    fn along_a_row(&self, interpreter: &mut Interpreter, time: f64, values: &mut Vec<Lanes>) {
        let time = [Lanes::splat(time)];
        values.clear();
        for block in self.abscissas.chunks(BLOCK) {
            interpreter.run(block.len(), &|slot| if slot == Variable::Time.slot() { &time } else { block });
            values.extend_from_slice(interpreter.result(0));
        }
    }

    pub fn is_active(&self, place: usize) -> bool {
        self.is_inside.as_ref().is_none_or(|is_inside| is_inside[place] > 0.0)
    }
}

/// A part of the formulas that reads no field, and need not be computed at every point in every run.
enum Stored {
    /// It is the same in every row.
    Row(Vec<Lanes>),
    /// It depends on x and the time, so one row of it is computed in each run.
    MovingRow(Interpreter, Vec<Lanes>),
    Whole(PaddedArray),
}

pub(super) struct RowEvaluator {
    interpreter: Interpreter,
    stored: Vec<Stored>,
    /// This is filled only if a formula reads it.
    point_numbers: Option<[Lanes; BLOCK]>,
}

impl RowEvaluator {
    /// Makes an evaluator that will be run again and again.
    pub fn new(inputs: &Inputs, graph: &Graph, formulas: &[Id]) -> Self {
        let (mut reduced, mut stored) = (graph.clone(), Vec::new());
        let in_a_row = [Variable::Time.slot(), Variable::Coordinate(0).slot()];
        for part in costly_fixed_parts(graph, formulas, |slot| in_a_row.contains(&slot)) {
            if inputs.layout.dimensions() > 1 && graph.inputs(&[part]).len() == in_a_row.len() {
                reduced.treat_as_input(part, Variable::extra(stored.len()).slot());
                stored.push(Stored::MovingRow(Interpreter::new(inputs.isa, graph, &[part]), Vec::new()));
            }
        }
        let is_fixed = |slot| Variable::in_slot(slot).is_position() && Variable::in_slot(slot).as_extra().is_none();
        for part in costly_fixed_parts(&reduced, formulas, is_fixed) {
            let variables: Vec<Variable> = graph.inputs(&[part]).into_iter().map(Variable::in_slot).collect();
            // What is constant along a row costs one value a row already.
            if variables.iter().all(|variable| matches!(variable, Variable::Coordinate(1..))) {
                continue;
            }
            reduced.treat_as_input(part, Variable::extra(stored.len()).slot());
            stored.push(if variables == [Variable::Coordinate(0)] {
                let mut values = Vec::new();
                inputs.along_a_row(&mut Interpreter::new(inputs.isa, graph, &[part]), 0.0, &mut values);
                Stored::Row(values)
            } else {
                Stored::Whole(Self::tabulate(inputs, graph, part, 0.0))
            });
        }
        Self { stored, ..Self::plain(inputs.isa, &reduced, formulas) }
    }

    /// Returns the values of one formula.
    pub fn tabulate(inputs: &Inputs, graph: &Graph, formula: Id, time: f64) -> PaddedArray {
        let mut values = inputs.layout.array();
        Self::plain(inputs.isa, graph, &[formula]).run(inputs, time, None, &mut [&mut values]);
        values
    }

    fn plain(isa: Isa, graph: &Graph, formulas: &[Id]) -> Self {
        let point_numbers =
            graph.inputs(formulas).contains(&Variable::PointNumber.slot()).then_some([Lanes::ZERO; BLOCK]);
        Self { interpreter: Interpreter::new(isa, graph, formulas), stored: Vec::new(), point_numbers }
    }

    /// Fills one output for each formula, with 0 outside a shape. A field may be `replaced` by other values, which
    /// begin at the same place as its own.
    pub fn run(
        &mut self,
        inputs: &Inputs,
        time: f64,
        replaced: Option<(usize, &[f64])>,
        outputs: &mut [&mut PaddedArray],
    ) {
        if outputs.is_empty() {
            return;
        }
        for stored in &mut self.stored {
            if let Stored::MovingRow(interpreter, values) = stored {
                inputs.along_a_row(interpreter, time, values);
            }
        }
        let (layout, time) = (&inputs.layout, [Lanes::splat(time)]);
        let (grid, mut trial) = (&layout.subdomain.grid, [Lanes::ZERO; BLOCK]);
        for row in layout.rows() {
            let across = [1, 2].map(|axis| [Lanes::splat(grid.axis(axis).coordinate(row[axis] as usize))]);
            for start in (0..layout.row_vectors()).step_by(BLOCK) {
                let (first, length) = (layout.place(row) / LANES + start, BLOCK.min(layout.row_vectors() - start));
                let (vectors, places) = (first..first + length, first * LANES..(first + length) * LANES);
                if let Some(numbers) = &mut self.point_numbers {
                    let first = grid.point_number(row.map(|index| index as usize)) + start * LANES;
                    flat_mut(numbers).iter_mut().zip(first..).for_each(|(to, number)| *to = number as f64);
                }
                if let Some((_, values)) = replaced {
                    flat_mut(&mut trial[..length]).copy_from_slice(&values[places.clone()]);
                }
                self.interpreter.run(length, &|slot| match Variable::in_slot(slot) {
                    Variable::Time => &time,
                    Variable::Coordinate(0) => &inputs.abscissas[start..][..length],
                    Variable::Coordinate(axis) => &across[axis - 1],
                    Variable::PointNumber => self.point_numbers.as_ref().map_or(&[], |numbers| &numbers[..length]),
                    Variable::Field(field) if replaced.is_some_and(|(which, _)| which == field) => &trial[..length],
                    Variable::Field(field) => &inputs.fields[field].vectors()[vectors.clone()],
                    variable @ Variable::Data(array) => match variable.as_extra().map(|number| &self.stored[number]) {
                        None => &inputs.data[array].vectors()[vectors.clone()],
                        Some(Stored::Row(values) | Stored::MovingRow(_, values)) => &values[start..][..length],
                        Some(Stored::Whole(values)) => &values.vectors()[vectors.clone()],
                    },
                });
                for (formula, output) in outputs.iter_mut().enumerate() {
                    let (to, values) = (&mut output[places.clone()], flat(self.interpreter.result(formula)));
                    match &inputs.is_inside {
                        None => to.copy_from_slice(values),
                        Some(mask) => crate::simd::elementwise!(inputs.isa, to,
                            [mask = &mask[places.clone()], value = values] => mask.if_positive(value, 0.0)),
                    }
                }
            }
        }
    }
}
