//! The local operator about a state: bounds on its spectrum, and the two-point form of its Jacobian.

use super::averages::Averages;
use super::discretisation::Discretisation;
use super::equation::Equation;
use super::nodes::Use;
use super::reductions::Feedback;
use super::rows::{Inputs, RowEvaluator};
use super::transport::Line;
use super::two_point::{add_rates, store_jacobian};
use super::{corners, extend};
use crate::case::{Boundary, Field};
use crate::grid::stencils::DAMPING_DIFFUSION;
use crate::grid::{AXES, BatchedArray, PaddedArray, PaddedBox, Shape, State};
use crate::simd::{LANES, Lanes, dispatch, elementwise};
use crate::solve::{LineCoupling, LinearField, Linearisation, PointCoupling};
use std::collections::BTreeSet;

/// Upwinding puts eigenvalues this many times the rate of crossing cells along the negative axis.
const UPWIND_DAMPING: f64 = 2.0;

impl Discretisation {
    /// Returns this rank's bounds for each field: on the spectrum along the real axis, and on the rate at which advection
    /// that diffusion does not damp crosses cells. With them comes a bound on the rate at which integrals act back.
    pub fn rates(&mut self, time: f64, state: &State, afresh: bool) -> &(Vec<[f64; 2]>, f64) {
        let known = self.rates.take().filter(|_| self.has_steady_transport || !afresh);
        let rates = known.unwrap_or_else(|| {
            self.prepare(time, state);
            let of_fields = (0..self.nodes.case.evolving().len()).map(|field| self.rates_of(field)).collect();
            (of_fields, if self.feedbacks.is_empty() { 0.0 } else { Feedback::rate(&self.nodes, &self.feedbacks) })
        });
        self.rates.insert(rates)
    }

    /// Returns a linearisation with every coupling of the transport and the walls, for [`Self::linearise`] to fill.
    pub fn new_linearisation(&mut self, shape: Shape) -> Linearisation {
        let (case, layout, array) = (self.nodes.case.clone(), self.nodes.layout(), || BatchedArray::zeros(shape));
        let tabulated = |ranges: &mut dyn Iterator<Item = [isize; AXES]>, value: &dyn Fn([isize; AXES]) -> f64| {
            let (mut padded, mut values) = (layout.array(), array());
            ranges.for_each(|point| padded[layout.place(point)] = value(point));
            layout.store(&padded, &mut values);
            values
        };
        let is_a_box = case.inside.is_none() && case.grid.axes().iter().all(|axis| axis.stretch.is_none());
        let field = |(index, (field, equation)): (usize, (&Field, &Equation))| {
            let prescribed = || {
                field.sides().filter_map(
                    |(side, wall)| if let Boundary::Dirichlet(value) = wall { Some((side, value)) } else { None },
                )
            };
            let inverse = |point| equation.inverse_inertia.as_ref().map_or(1.0, |inverse| inverse[layout.place(point)]);
            let volume = |point: [isize; AXES]| case.grid.volume(point.map(|index| index as usize)) / inverse(point);
            let own = || PaddedBox::points(layout.own_ranges());
            let on_walls = prescribed().flat_map(|(side, _)| PaddedBox::points(layout.wall(side)));
            let is_shut = |wall: &Boundary| match wall {
                Boundary::Flux(inflow) => inflow.fields_used(&case.graph).is_empty(),
                _ => matches!(wall, Boundary::NoFlux),
            };
            LinearField {
                volume: tabulated(&mut own().filter(|&point| inverse(point) > 0.0), &volume),
                capacity: array(),
                has_unit_capacity: !field.has_capacity(),
                is_a_helper: false,
                typical_capacity: equation.storage.as_ref().map(|_| array()),
                fixed: tabulated(&mut on_walls.chain(own().filter(|&point| inverse(point) == 0.0)), &|_| 1.0),
                is_prescribed: std::array::from_fn(|axis| {
                    [0, 1].map(|end| prescribed().any(|(side, _)| side == [axis, end]))
                }),
                is_a_plain_box: is_a_box
                    && !equation.has_joints()
                    && !self.nodes.extension(index).seams.contains(&true),
                correlation: 0.0,
                is_closed: field.velocity.iter().all(|velocity| velocity.is_zero()) && field.boundaries().all(is_shut),
                is_periodic: std::array::from_fn(|axis| field.walls.get(axis).is_some_and(Option::is_none)),
            }
        };
        let mut line_couplings = Vec::new();
        for (row, equation) in self.equations.iter().enumerate().take(case.evolving().len()) {
            for (axis, terms) in equation.axes.iter().enumerate() {
                let others = terms.flux.iter().flat_map(|flux| &flux.others).map(|other| other.0);
                let partners = terms.couplings.iter().map(|coupling| coupling.partner).chain(others);
                let partners = partners.filter(|&partner| partner < case.evolving().len());
                let moves = terms.diffusion.is_some()
                    || terms.flux.is_some()
                    || terms.velocity.is_some()
                    || !terms.couplings.is_empty();
                let columns: BTreeSet<usize> = partners.chain(moves.then_some(row)).collect();
                line_couplings.extend(columns.into_iter().map(|column| LineCoupling {
                    axis,
                    row,
                    column,
                    weights: [(); 3].map(|()| array()),
                }));
            }
        }
        let fields = case.evolving().iter().zip(&self.equations).enumerate().map(field).collect();
        let point_couplings = self
            .point_entries()
            .into_iter()
            .map(|[row, column]| PointCoupling { row, column, weight: array() })
            .collect();
        let mut linearisation = Linearisation {
            fields,
            line_couplings,
            point_couplings,
            nonlocal_couplings: Vec::new(),
            corner_couplings: corners::new_couplings(&case, shape),
            symbol: Vec::new(),
            is_constant: false,
            is_filled: false,
            has_new_lines: false,
        };
        extend::add_couplings(self, &mut linearisation, shape);
        linearisation
    }

    /// Fills what [`Self::new_linearisation`] made, for a completed state. The flow through a wall is
    /// part of the line coupling across it, if there is one. The point couplings have the rest, the surface, and what
    /// averaging adds to the sources' Jacobian at cut points. Later point couplings are left as they are.
    ///
    /// If `to` was filled before, transport that is steady is left too.
    pub fn linearise(&mut self, time: f64, state: &State, to: &mut Linearisation) {
        let (is_fresh, entries) = (!(to.is_filled && self.has_steady_transport), self.point_entries());
        if !is_fresh && entries.is_empty() {
            return;
        }
        self.prepare(time, state);
        let layout = self.nodes.layout().clone();
        let (mut capacity, evolving) = (layout.array(), self.nodes.case.evolving().len());
        extend::store_feedbacks(self, &mut to.nonlocal_couplings);
        for (field, linear) in to.fields[..evolving].iter_mut().enumerate().filter(|_| is_fresh) {
            self.find_capacity(field, &mut capacity);
            layout.store(&capacity, &mut linear.capacity);
            if let Some((storage, typical)) =
                self.equations[field].storage.as_ref().zip(linear.typical_capacity.as_mut())
            {
                // Outside a shape it may never have been found.
                elementwise!(self.nodes.inputs.isa, &mut self.work[0], [typical = &storage.typical]
                    => (f64::MAX - typical).if_positive(typical.if_positive(typical, 1.0), 1.0));
                layout.store(&self.work[0], typical);
            }
            for LineCoupling { axis, column, weights, .. } in
                to.line_couplings.iter_mut().filter(|coupling| coupling.row == field)
            {
                if *column >= evolving {
                    self.work.iter_mut().for_each(|weights| weights.fill(0.0));
                    extend::add_line_weights(self, *axis, [field, *column]);
                    self.work.iter().zip(weights).for_each(|(values, to)| layout.store(values, to));
                    continue;
                }
                let equation = &mut self.equations[field];
                for p in &self.panels[*axis] {
                    let line = Line { nodes: &self.nodes, p, field, outline: self.outline.as_ref() };
                    let scales = (equation.inverse_inertia.as_ref(), &capacity);
                    store_jacobian(line, (&mut equation.axes[*axis], *column), scales, &mut self.work, &mut self.pool);
                }
                let mut diagonal = std::mem::take(&mut self.work[1]);
                self.add_edge_slopes([field, *column], |along| along == Some(*axis), &capacity, &mut diagonal);
                self.work[1] = diagonal;
                extend::add_line_weights(self, *axis, [field, *column]);
                self.work.iter().zip(weights).for_each(|(values, to)| layout.store(values, to));
            }
        }
        for (entry @ [row, column], coupling) in entries.into_iter().zip(&mut to.point_couplings) {
            let mut weights = self.averaging_correction(entry);
            extend::add_point_weights(self, entry, &mut weights);
            self.find_capacity(row, &mut capacity);
            let has_line = |axis: usize| {
                to.line_couplings.iter().any(|line| [line.axis, line.row, line.column] == [axis, row, column])
            };
            self.add_edge_slopes(entry, |along| !along.is_some_and(has_line), &capacity, &mut weights);
            layout.store(&weights, &mut coupling.weight);
        }
        to.corner_couplings.iter_mut().filter(|_| is_fresh).for_each(|coupling| corners::fill(self, coupling));
        to.has_new_lines = is_fresh;
    }

    /// Evaluates every formula. The state is that of the fields themselves, as at the start of a step.
    pub fn prepare(&mut self, time: f64, state: &State) {
        self.nodes.load(time, state);
        self.evaluate_formulas(&[Use::Always, Use::Linearisation]);
        self.borders.iter_mut().for_each(|border| border.evaluate_slopes(&self.nodes, self.outline.as_ref()));
        extend::differentiate_feedbacks(self);
    }

    fn rates_of(&mut self, field: usize) -> [f64; 2] {
        let [mut diffusive, mut advective, mut mobility] = std::mem::take(&mut self.work);
        let isa = self.nodes.inputs.isa;
        self.find_capacity(field, &mut mobility);
        let equation = &self.equations[field];
        // A point inside a peak of the capacity may leave it within the step.
        if let Some(storage) = &equation.storage {
            elementwise!(isa, &mut mobility, c, [typical = &storage.typical] => c.min(typical));
        }
        diffusive.fill(0.0);
        self.add_edge_slopes([field; 2], |_| true, &mobility, &mut diffusive);
        self.add_exchange_at_borders(field, &mut diffusive);
        match self.nodes.array(equation.stored_source_slope) {
            Ok(slopes) => {
                elementwise!(isa, &mut diffusive, rate, [slope = slopes, c = &mobility] => (rate.abs() + slope.abs()) / c)
            }
            Err(slope) => elementwise!(isa, &mut diffusive, rate, [c = &mobility] => (rate.abs() + slope.abs()) / c),
        }
        match &equation.inverse_inertia {
            Some(inverse) => elementwise!(isa, &mut mobility, c, [inverse = inverse] => inverse / c),
            None => elementwise!(isa, &mut mobility, c, [] => 1.0 / c),
        }
        advective.fill(0.0);
        let equation = &mut self.equations[field];
        for p in self.panels.iter().flatten().filter(|_| self.nodes.case.fields[field].is_mobile()) {
            let line = Line { nodes: &self.nodes, p, field, outline: self.outline.as_ref() };
            add_rates(
                line,
                &mut equation.axes[p.axis],
                (&mobility, equation.looped),
                [&mut diffusive, &mut advective],
                &mut self.pool,
            );
        }
        let layout = self.nodes.layout();
        // A prescribed point does not move with the fields.
        for (side, _) in
            self.nodes.case.fields[field].sides().filter(|(_, wall)| matches!(wall, Boundary::Dirichlet(_)))
        {
            PaddedBox::points(layout.wall(side))
                .map(|point| layout.place(point))
                .for_each(|place| (diffusive[place], advective[place]) = (0.0, 0.0));
        }
        elementwise!(isa, &mut mobility, [a = &advective, d = &diffusive] => a.if_positive(a * (DAMPING_DIFFUSION * a / d).min(1.0), 0.0));
        elementwise!(isa, &mut diffusive, d, [a = &advective] => d + a * UPWIND_DAMPING);
        let rates = [&mut diffusive, &mut mobility].map(|rates| greatest(&self.nodes.inputs, rates));
        self.work = [diffusive, advective, mobility];
        rates
    }

    /// The capacity is 1 outside a shape, and at least its floor.
    pub(super) fn find_capacity(&self, field: usize, to: &mut PaddedArray) {
        let (equation, isa) = (&self.equations[field], self.nodes.inputs.isa);
        match self.nodes.array(equation.capacity) {
            Ok(values) => to.copy_from_slice(values),
            Err(value) => to.fill(value),
        }
        if let Some(storage) = &equation.storage {
            elementwise!(isa, to, c, [floor = &storage.floor] => c.max(floor));
        }
        if let Some(is_inside) = &self.nodes.inputs.is_inside {
            elementwise!(isa, to, c, [is_inside = is_inside] => is_inside.if_positive(c, 1.0));
        }
    }

    /// Adds the derivative of capacity·du/dt through the walls and links along each `chosen` axis, or through the surface.
    pub(super) fn add_edge_slopes(
        &self,
        entry @ [row, column]: [usize; 2],
        chosen: impl Fn(Option<usize>) -> bool,
        capacity: &PaddedArray,
        to: &mut PaddedArray,
    ) {
        let equation = &self.equations[row];
        let mut add = |place: usize, [divergence, carried]: [f64; 2]| {
            let inverse_inertia = equation.inverse_inertia.as_ref().map_or(1.0, |inverse| inverse[place]);
            to[place] +=
                divergence * inverse_inertia + carried * if equation.storage.is_some() { 1.0 } else { capacity[place] };
        };
        for border in self.borders.iter().filter(|border| chosen(border.side.map(|[axis, _]| axis))) {
            let Some(number) = border.entries.iter().position(|other| *other == entry) else { continue };
            border.patches.iter().enumerate().for_each(|(index, patch)| add(patch.place, border.slopes(number, index)));
        }
        for links in equation.links.iter().filter(|links| row == column && chosen(Some(links.axis))) {
            links
                .crossings
                .iter()
                .zip(&links.slopes)
                .for_each(|(crossing, &slopes)| add(self.nodes.layout().place(crossing.point), slopes));
        }
    }

    /// Two fields that drive each other's inflow oscillate or exchange at the root of the product of their slopes.
    fn add_exchange_at_borders(&self, field: usize, to: &mut PaddedArray) {
        for border in &self.borders {
            for (forth, &[_, other]) in border.entries.iter().enumerate().filter(|(_, entry)| {
                entry[0] == field && entry[1] != field && entry[1] < self.nodes.case.evolving().len()
            }) {
                let Some(back) = border.entries.iter().position(|entry| *entry == [other, field]) else { continue };
                for (index, patch) in border.patches.iter().enumerate() {
                    let [own, partner] =
                        [field, other].map(|field| self.nodes.at(self.equations[field].capacity, patch.place));
                    let product = border.slopes(forth, index)[0] * border.slopes(back, index)[0] * own / partner;
                    to[patch.place] -= Some(product.abs().sqrt()).filter(|rate| rate.is_finite()).unwrap_or(0.0);
                }
            }
        }
    }

    /// Returns the row and the column of each point coupling.
    fn point_entries(&self) -> Vec<[usize; 2]> {
        let (case, mut entries) = (&self.nodes.case, BTreeSet::new());
        let has_line = |[row, column]: [usize; 2], axis: usize| {
            row == column && self.equations[row].axes[axis].diffusion.is_some()
        };
        for border in &self.borders {
            entries.extend(
                border.entries.iter().filter(|&&entry| !border.side.is_some_and(|[axis, _]| has_line(entry, axis))),
            );
        }
        for (row, field) in case.fields.iter().enumerate() {
            entries.extend((!self.equations[row].links.is_empty()).then_some([row; 2]));
            if crate::expr::jumps(&case.graph, field.source.id, super::tracer::is_a_coordinate) {
                entries.extend(field.source.fields_used(&case.graph).into_iter().map(|column| [row, column]));
            }
        }
        entries.extend(
            self.indirect.terms.iter().filter(|(term, _)| term.order == 0).map(|(term, _)| [term.row, term.column]),
        );
        entries.into_iter().filter(|entry| entry.iter().all(|&field| field < case.evolving().len())).collect()
    }

    /// Returns the mean of a source's derivative at the cut points, less its value at those points themselves.
    fn averaging_correction(&mut self, [row, column]: [usize; 2]) -> PaddedArray {
        let (slope, mut correction) =
            (self.nodes.slope(self.nodes.case.fields[row].source.id, column), self.nodes.layout().array());
        if !self.mixtures.points.is_empty() {
            let at_points = RowEvaluator::tabulate(&self.nodes.inputs, &self.nodes.graph, slope, self.nodes.time);
            let mut averages = Averages::new(&self.nodes, &self.mixtures, &[slope]);
            averages.evaluate(&self.nodes, &self.mixtures);
            averages.means(&self.mixtures, 0).for_each(|(place, mean)| correction[place] = mean - at_points[place]);
        }
        correction
    }
}

/// Returns the greatest of the finite `rates` at this rank's points, or else 0.
fn greatest(inputs: &Inputs, rates: &mut PaddedArray) -> f64 {
    let (layout, isa) = (&inputs.layout, inputs.isa);
    elementwise!(isa, rates, rate, [] => (f64::MAX - rate.abs()).if_positive(rate, 0.0));
    if let Some(is_inside) = &inputs.is_inside {
        elementwise!(isa, rates, rate, [is_inside = is_inside] => is_inside.if_positive(rate, 0.0));
    }
    let (mut most, length) = (Lanes::ZERO, layout.row_vectors());
    for first in layout.rows().map(|row| layout.place(row)) {
        rates[first..][layout.own(0).len()..length * LANES].fill(0.0);
        dispatch!(isa, ops => for &values in &rates.vectors()[first / LANES..][..length] {
            most = ops.max(most, values);
        });
    }
    most.0.into_iter().fold(0.0, f64::max)
}
