//! One evaluation of the right-hand side by the local operator.

use super::algebra::Algebra;
use super::averages::{Averages, Mixtures};
use super::border::Border;
use super::equation::{Equation, carrier, derive, has_steady_transport};
use super::indirect::IndirectTerms;
use super::mixed::Mixed;
use super::nodes::{Nodes, Use, Values};
use super::outline::Outline;
use super::panel::{Panel, Scratch};
use super::reductions::Feedback;
use super::rows::Inputs;
use super::shape::take_outline;
use super::storage::Storage;
use super::transport::{Line, SCRATCH_ARRAYS};
use crate::case::{Boundary, Field, Rule, Variable};
use crate::equations::{Problem, has_constant_couplings, is_steady};
use crate::expr::Id;
use crate::grid::{PaddedArray, State};
use crate::integrate::Update;
use crate::simd::{LANES, combine, elementwise};
use crate::space::operator::StoredAmounts;
use std::time::Instant;

/// The log and `summary.json` give the time in each pass under these names.
const PASS_NAMES: [&str; 5] = ["formulas", "x_lines", "y_lines", "z_lines", "update"];
const UPDATE: usize = 4;

pub(super) struct Discretisation {
    pub(super) nodes: Nodes,
    pub(super) outline: Option<Outline>,
    pub(super) equations: Vec<Equation>,
    pub(super) borders: Vec<Border>,
    pub(super) mixtures: Mixtures,
    pub(super) panels: Vec<Vec<Panel>>,
    pub(super) pool: Vec<Scratch>,
    /// These serve each field in turn: its divergence, its carried term and one more.
    pub(super) work: [PaddedArray; 3],
    pub(super) has_steady_transport: bool,
    /// These are each field's bounds on the rates of diffusion and of advection, and the bound on the rate at which
    /// integrals act back on the fields, as they were last found.
    pub(super) rates: Option<(Vec<[f64; 2]>, f64)>,
    pub(super) algebra: Algebra,
    pub(super) indirect: IndirectTerms,
    pub(super) feedbacks: Vec<Feedback>,
    /// These average each field's source and capacity at the cut points.
    averages: Averages,
    pub(super) mixed: Option<Mixed>,
    /// With a storage, these are the time and the fields from which the amounts count, once a step has begun.
    start: (Option<f64>, Vec<PaddedArray>),
    seconds: [f64; PASS_NAMES.len()],
}

impl Discretisation {
    /// Every rank must call this, and each other method.
    pub fn new(problem: &Problem) -> Self {
        let (case, (graph, derived)) = (&problem.case, derive(&problem.case));
        let mut nodes = Nodes::new(problem, graph);
        let outline = take_outline(problem, &mut nodes);
        let has_moving_joints = |term: &crate::case::Formula| {
            !is_steady(&case.graph, term.id) && term.reads(&case.graph, Variable::is_position)
        };
        if case.fields.iter().flat_map(Field::terms).any(has_moving_joints) {
            nodes.load(case.time.start, &problem.initial_state());
            nodes.halo.fill(nodes.inputs.fields.iter_mut().map(|array| (array, super::halo::Extension::FLAT)));
        }
        let equation = |(field, derived)| Equation::new(&mut nodes, outline.as_ref(), field, derived);
        let equations: Vec<Equation> = derived.iter().enumerate().map(equation).collect();
        let carriers: Vec<Id> = (0..case.fields.len()).map(|field| carrier(&mut nodes.graph, case, field)).collect();
        let diffusions: Vec<_> = derived.into_iter().map(|derived| derived.diffusion).collect();
        let pointwise: Vec<Id> = case.fields.iter().flat_map(|field| [field.source.id, field.capacity.id]).collect();
        let (borders, mixtures) =
            (Border::all(&mut nodes, outline.as_ref(), &diffusions, &carriers), Mixtures::new(&mut nodes, &pointwise));
        let on_edges = |entry: [usize; 2]| borders.iter().any(|border| border.entries.contains(&entry));
        let (indirect, feedbacks) = (IndirectTerms::new(&mut nodes), Feedback::all(&mut nodes, on_edges));
        let (mixed, layout) =
            (case.fields.iter().any(Field::has_cross_terms).then(|| Mixed::new(&mut nodes)), nodes.layout());
        let panels: Vec<Vec<Panel>> =
            (0..layout.dimensions()).map(|axis| Panel::all(problem.isa, layout, axis)).collect();
        let has_storage = equations.iter().any(|equation| equation.storage.is_some());
        let are_steady = indirect.are_steady && (feedbacks.is_empty() || has_constant_couplings(case));
        Self {
            algebra: Algebra::new(problem, &nodes, outline.as_ref()),
            indirect,
            feedbacks,
            averages: Averages::new(&nodes, &mixtures, &pointwise),
            pool: Panel::pool(panels.iter().flatten(), SCRATCH_ARRAYS),
            work: std::array::from_fn(|_| layout.array()),
            start: (None, if has_storage { nodes.inputs.fields.clone() } else { Vec::new() }),
            has_steady_transport: has_steady_transport(case) && are_steady,
            rates: None,
            seconds: Default::default(),
            nodes,
            outline,
            equations,
            borders,
            mixtures,
            panels,
            mixed,
        }
    }

    pub(super) fn run(&mut self, time: f64, u: &State, update: Update, out: &mut State) {
        let mut clock = Instant::now();
        let mut lap =
            |seconds: &mut f64| *seconds += std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();
        self.load(time, u);
        self.find_algebraic(Field::is_in_equations);
        self.evaluate_formulas(&[Use::Always]);
        lap(&mut self.seconds[0]);
        for (field, out) in out.iter_mut().enumerate() {
            self.find_mixed_fluxes(field);
            for axis in 0..self.panels.len() {
                self.add_transport(field, axis);
                lap(&mut self.seconds[1 + axis]);
            }
            self.add_edges(field);
            self.find_dudt(field);
            self.nodes.layout().unload(&self.work[0], |batch, points, dudt| {
                let states = update.others.iter().copied().chain([(update.input_weight, u)]);
                let terms = states.map(|(weight, state)| (weight, &state[field].batch(batch)[points.clone()]));
                combine(
                    self.nodes.inputs.isa,
                    0.0,
                    &mut out.batch_mut(batch)[points.clone()],
                    terms.chain([(update.rhs_weight, dudt)]),
                );
            });
            lap(&mut self.seconds[UPDATE]);
        }
    }

    /// Fills the arrays of the algebraic fields, which follow those of the evolving ones in this `state`.
    pub(super) fn complete(&mut self, time: f64, state: &mut State) {
        let (evolving, algebraic) = state.split_at_mut(self.nodes.case.evolving().len());
        if !algebraic.is_empty() {
            self.nodes.load(time, evolving);
            self.find_algebraic(|_| true);
            let values = &self.nodes.inputs.fields[evolving.len()..];
            values.iter().zip(algebraic).for_each(|(values, to)| self.nodes.layout().store(values, to));
        }
    }

    /// The two ends of a seam are one point, so they start from their mean.
    pub(super) fn join_seams(&mut self, state: &mut State) -> bool {
        let has_seams = (0..self.equations.len()).any(|field| self.nodes.extension(field).seams.contains(&true));
        for (field, values) in state.iter_mut().enumerate().take(self.nodes.case.evolving().len()).filter(|_| has_seams)
        {
            self.nodes.layout().load(values, &mut self.work[0]);
            self.join_seams_of(field);
            self.nodes.layout().store(&self.work[0], values);
        }
        has_seams
    }

    pub(super) fn seconds(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let passes = PASS_NAMES.into_iter().zip(self.seconds).enumerate();
        passes.filter(|(pass, _)| *pass <= self.panels.len() || *pass == UPDATE).map(|(_, pass)| pass)
    }

    pub(super) fn storages(&self) -> impl Iterator<Item = &Storage> {
        self.equations.iter().filter_map(|equation| equation.storage.as_ref())
    }

    /// Loads a state of stored amounts, as fields.
    fn load(&mut self, time: f64, state: &State) {
        self.convert(time, state, Storage::invert);
    }

    /// Loads a state, and changes each field with a storage by a `rule` that is shown the fields at the start of the step.
    fn convert(&mut self, time: f64, state: &State, rule: fn(&mut Storage, &Inputs, f64, &Mixtures, &mut PaddedArray)) {
        self.nodes.load(time, &state[..self.nodes.case.evolving().len()]);
        let (Some(start_time), others) = (self.start.0, &mut self.start.1) else { return };
        std::mem::swap(others, &mut self.nodes.inputs.fields);
        for storage in self.equations.iter_mut().filter_map(|equation| equation.storage.as_mut()) {
            let values = &mut others[storage.field];
            rule(storage, &self.nodes.inputs, start_time, &self.mixtures, values);
        }
        std::mem::swap(others, &mut self.nodes.inputs.fields);
    }

    fn store_storages(&self, state: &mut State) {
        for Storage { field, .. } in self.storages() {
            self.nodes.layout().store(&self.nodes.inputs.fields[*field], &mut state[*field]);
        }
    }

    /// Works out the `chosen` algebraic fields from the fields that were loaded.
    fn find_algebraic(&mut self, chosen: impl Fn(&Field) -> bool) {
        let case = self.nodes.case.clone();
        for &field in case.sequence.algebraic.iter().filter(|&&field| chosen(&case.fields[field])) {
            let (own, algebraic) =
                (&case.fields[field], case.fields[field].algebraic.as_ref().expect("it is algebraic"));
            if let Rule::Divergence { operand, .. } = algebraic.rule {
                // A plain Laplacian between closed walls needs no formula.
                let is_closed = own.boundaries().all(|wall| matches!(wall, Boundary::NoFlux));
                match is_closed && is_steady(&case.graph, algebraic.formula.id) {
                    true => self.nodes.fill_ghosts(operand),
                    false => self.evaluate_formulas(&[Use::Always]),
                }
                (0..self.panels.len()).for_each(|axis| self.add_transport(field, axis));
                self.add_edges(field);
                if self.outline.is_some() {
                    self.find_dudt(field);
                }
            } else {
                let (nodes, panels) =
                    ((&mut self.nodes, self.outline.as_ref()), (&self.panels[..], &mut self.pool[..]));
                self.algebra.find((field, algebraic.rule), nodes, panels, &mut self.work[0]);
            }
            self.algebra.settle(field, &mut self.nodes, &mut self.work[0]);
        }
    }

    /// Evaluates every formula on the fields that were loaded.
    pub(super) fn evaluate_formulas(&mut self, uses: &[Use]) {
        let Self { nodes, equations, outline, .. } = self;
        uses.iter().for_each(|&usage| nodes.evaluate(usage));
        if !self.mixtures.points.is_empty() {
            self.averages.overwrite(
                nodes,
                &self.mixtures,
                equations.iter().flat_map(|equation| [equation.source, equation.capacity]),
            );
        }
        self.borders.iter_mut().for_each(|border| border.evaluate(nodes, outline.as_ref()));
        equations.iter_mut().flat_map(|equation| &mut equation.links).for_each(|links| links.evaluate(nodes));
        let mut shifted = Vec::new();
        for (field, equation) in equations.iter_mut().enumerate() {
            let fluxes =
                equation.axes.iter_mut().enumerate().filter_map(|(axis, terms)| Some((axis, terms.flux.as_mut()?)));
            shifted.extend(fluxes.filter_map(|(axis, flux)| flux.shift(nodes, (field, axis))));
        }
        nodes.halo.fill(shifted);
    }

    pub(super) fn find_mixed_fluxes(&mut self, field: usize) {
        let Some(mixed) = self.mixed.as_mut().filter(|_| self.nodes.case.fields[field].has_cross_terms()) else {
            return;
        };
        mixed.clear();
        for p in self.panels.iter().flatten().filter(|p| self.nodes.case.fields[field].has_cross_terms_along(p.axis)) {
            let line = Line { nodes: &self.nodes, p, field, outline: self.outline.as_ref() };
            line.drive_mixed(&mut self.equations[field].axes[p.axis], mixed, &mut self.pool);
        }
        mixed.finish(&mut self.nodes, field);
    }

    pub(super) fn add_transport(&mut self, field: usize, axis: usize) {
        let (equation, [divergence, carried, _], own) =
            (&mut self.equations[field], &mut self.work, &self.nodes.case.fields[field]);
        if axis == 0 && equation.has_velocity() {
            carried.fill(0.0);
        }
        if !own.is_mobile() {
            return divergence.fill(0.0);
        }
        let mixed = self.mixed.as_ref().filter(|_| own.has_cross_terms_along(axis));
        for p in &self.panels[axis] {
            let (line, terms) =
                (Line { nodes: &self.nodes, p, field, outline: self.outline.as_ref() }, &mut equation.axes[axis]);
            line.apply(
                (terms, equation.carried_capacities[axis].as_mut()),
                (mixed, &self.borders),
                [divergence, carried],
                &mut self.pool,
            );
        }
    }

    /// Adds what flows in through the walls and the surface.
    pub(super) fn add_edges(&mut self, field: usize) {
        let ([divergence, carried, _], has_cross_terms) =
            (&mut self.work, self.nodes.case.fields[field].has_cross_terms());
        self.borders.iter().for_each(|border| border.add_to(field, [divergence, carried]));
        for links in &self.equations[field].links {
            let mixed = self.mixed.as_ref().filter(|_| has_cross_terms).map(|mixed| &mixed.fluxes[links.axis]);
            links.add_to(&self.nodes, mixed, [divergence, carried]);
        }
        self.join_seams_of(field);
    }

    /// Turns the divergence into du/dt = (divergence/inertia + source)/capacity + carried.
    fn find_dudt(&mut self, field: usize) {
        let (nodes, equation, [dudt, carried, _]) = (&self.nodes, &self.equations[field], &mut self.work);
        let (isa, layout, is_in_a_step) = (nodes.inputs.isa, nodes.layout(), self.start.0.is_some());
        for first in layout.rows().map(|row| layout.place(row)) {
            let dudt = &mut dudt[first..][..layout.row_vectors() * LANES];
            if let Some(inverse) = &equation.inverse_inertia {
                elementwise!(isa, dudt, sum, [inverse = &inverse[first..]] => sum * inverse);
            }
            match nodes.array(equation.source) {
                Ok(source) => elementwise!(isa, dudt, sum, [source = &source[first..]] => sum + source),
                Err(0.0) => {}
                Err(source) => elementwise!(isa, dudt, sum, [] => sum + source),
            }
            match (&equation.storage, equation.capacity) {
                (Some(_), _) | (_, Values::Constant(1.0)) => {}
                (_, capacity) => match nodes.array(capacity) {
                    Ok(capacity) => elementwise!(isa, dudt, sum, [capacity = &capacity[first..]] => sum / capacity),
                    Err(capacity) => elementwise!(isa, dudt, sum, [] => sum * (1.0 / capacity)),
                },
            }
            if equation.has_velocity() {
                elementwise!(isa, dudt, sum, [carried = &carried[first..]] => sum + carried);
            }
            if let Some(storage) = &equation.storage {
                elementwise!(isa, dudt, sum, [typical = &storage.typical[first..]] => sum / typical);
                if let Some(capacity) =
                    nodes.array(equation.capacity).ok().filter(|_| storage.is_coupled && is_in_a_step)
                {
                    elementwise!(isa, dudt, sum, [held = &storage.held[first..], now = &capacity[first..], floor = &storage.floor[first..]]
                        => sum * (held.max(floor) / now.max(floor)));
                }
            }
            if let Some(is_inside) = &nodes.inputs.is_inside {
                elementwise!(isa, dudt, sum, [is_inside = &is_inside[first..]] => is_inside.if_positive(sum, 0.0));
            }
        }
        self.join_seams_of(field);
    }

    fn join_seams_of(&mut self, field: usize) {
        let seams = self.nodes.extension(field).seams.into_iter().enumerate();
        seams
            .filter(|(_, has_seam)| *has_seam)
            .for_each(|(axis, _)| self.nodes.halo.join_seam(&mut self.work[0], axis));
    }
}

impl StoredAmounts for Discretisation {
    fn need_new_units(&self, ranges: &[[f64; 2]]) -> bool {
        self.storages().any(|storage| !storage.is_calibrated_for(ranges[storage.field]))
    }

    fn are_coupled(&self) -> bool {
        self.storages().any(|storage| storage.is_coupled)
    }

    fn begin_step(&mut self, time: f64, u: &State, ranges: &[[f64; 2]]) {
        self.nodes.load(time, u);
        for storage in self.equations.iter_mut().filter_map(|equation| equation.storage.as_mut()) {
            storage.begin_step(&self.nodes.inputs, time, &self.mixtures, ranges[storage.field]);
        }
        self.start.0 = Some(time);
        std::mem::swap(&mut self.start.1, &mut self.nodes.inputs.fields);
    }

    fn turn_into_fields(&mut self, state: &mut State) {
        self.convert(self.nodes.time, state, Storage::invert);
        self.store_storages(state);
    }

    fn turn_into_amounts(&mut self, state: &mut State) {
        self.convert(self.nodes.time, state, Storage::integrate);
        self.store_storages(state);
    }
}
