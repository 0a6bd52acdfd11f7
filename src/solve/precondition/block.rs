//! The preconditioner of the whole system. Groups of fields that act on each other both ways are solved in turn, each
//! after those that act on it.

use super::choice::{Choice, Resources, kind_for};
use super::constraints::Constraints;
use super::contract::Preconditioner;
use super::fourth_order::TwoSolves;
use super::low_rank::LowRank;
use super::multigrid::Multigrid;
use super::point_blocks::PointBlocks;
use super::seams::Seam;
use super::sweeps::Sweeps;
use super::transform::Transform;
use crate::grid::{BatchedArray, Shape, State};
use crate::parallel::ProcessGrid;
use crate::simd::Isa;
use crate::solve::arrays::{copy, magnitude, update};
use crate::solve::contract::{Accuracy, Function, PreconditionerKind as Kind, SolveCounts};
use crate::solve::groups::coupled_groups;
use crate::solve::layout::Layout;
use crate::solve::linearisation::Linearisation;
use crate::solve::matrix::{Matrix, System};
use std::rc::Rc;

pub(crate) struct BlockPreconditioner {
    pub(in crate::solve) layout: Rc<Layout>,
    pub linearisation: Linearisation,
    pub counts: SolveCounts,
    /// The greatest diagonal of D over its capacity.
    pub source_stiffness: f64,
    resources: Resources,
    groups: Vec<Group>,
    seams: Vec<Seam>,
    choice: Choice,
    constraints: Constraints,
    low_rank: Option<LowRank>,
    /// The integrals make nothing grow at a rate above 1/γ.
    has_stable_feedback: bool,
    work: BatchedArray,
}

struct Group {
    matrix: Matrix,
    preconditioner: Option<(Kind, Box<dyn Preconditioner>)>,
    /// The arrays of its fields are moved here from the state for a solve. Those of its helpers stay here.
    x: Vec<BatchedArray>,
}

impl BlockPreconditioner {
    /// Every rank must call this, and the other methods.
    pub fn new(isa: Isa, ranks: &ProcessGrid, linearisation: Linearisation, resources: Resources) -> Self {
        let (mut layout, fields) = (Layout::new(isa, ranks, resources.uses_transposes), &linearisation.fields);
        let seams = Seam::all(&mut layout, &linearisation);
        // A helper is solved with the field that it differentiates, and with those that it acts on.
        let lines = linearisation.line_couplings.iter().flat_map(|line| {
            let is_tied = fields[line.row].is_a_helper || fields[line.column].is_a_helper;
            [(line.row, line.column)].into_iter().chain(is_tied.then_some((line.column, line.row)))
        });
        let points = linearisation.point_couplings.iter().map(|point| (point.row, point.column));
        let unknown = |&field: &usize| match fields[field].is_a_helper {
            true => layout.new_array(),
            false => BatchedArray::zeros(Shape { lines: 0, points: 0, ghosts: 0 }),
        };
        let group = |members: Vec<usize>| Group {
            x: members.iter().map(unknown).collect(),
            matrix: Matrix::new(&layout, &linearisation, members),
            preconditioner: None,
        };
        let feedbacks = linearisation.nonlocal_couplings.len();
        Self {
            groups: coupled_groups(fields.len(), lines.chain(points)).into_iter().map(group).collect(),
            low_rank: (feedbacks > 0).then(|| LowRank::new(&layout, feedbacks, linearisation.field_count())),
            source_stiffness: 1.0,
            has_stable_feedback: true,
            work: layout.new_array(),
            choice: Choice::new(),
            constraints: Constraints::default(),
            counts: SolveCounts::default(),
            layout: layout.into(),
            linearisation,
            resources,
            seams,
        }
    }

    pub fn linearise(&mut self, f: &mut dyn Function, u: &State) {
        f.linearise(u, &mut self.linearisation);
        if std::mem::take(&mut self.linearisation.has_new_lines) {
            self.seams.iter_mut().for_each(|seam| seam.link(&self.layout, &mut self.linearisation));
        }
    }

    pub fn find_constraints(&mut self, f: &mut dyn Function, u: &State, accuracy: &Accuracy) {
        self.constraints = Constraints::new(self.layout.isa, f, (u, self.linearisation.field_count()), accuracy);
    }

    /// Returns the greatest factor by which a diagonal of D is lower in the linearisation than it was at the set-up.
    pub fn fall_of_stiffness(&mut self) -> f64 {
        let (isa, linearisation, mut fall) = (self.layout.isa, &self.linearisation, 0f64);
        for (Group { matrix, .. }, place) in
            self.groups.iter().flat_map(|it| (0..it.x.len()).map(move |place| (it, place)))
        {
            let (index, work) = (matrix.fields[place], &mut self.work);
            let field = &linearisation.fields[index];
            if !field.is_a_helper {
                work.assign(isa, 1.0, &field.capacity);
                let own = linearisation.point_couplings.iter().filter(|point| [point.row, point.column] == [index; 2]);
                own.for_each(|point| work.add(isa, -matrix.gamma, &point.weight));
                update(isa, work, [&matrix.entries[place].values, &field.capacity], |new, [old, c]| old / new.max(c));
                fall = fall.max(magnitude(isa, work));
            }
        }
        self.layout.greatest(fall)
    }

    /// Follows a linearisation, and returns whether the kind has changed.
    pub fn set_up(&mut self, gamma: f64, has_tails: bool) -> bool {
        let Self { layout, linearisation, groups, choice, resources, work, .. } = self;
        groups
            .iter_mut()
            .for_each(|group| group.matrix.assemble(layout, linearisation, gamma, &self.constraints.unknowns));
        let systems =
            Vec::from_iter(groups.iter().map(|Group { matrix, .. }| System { layout, linearisation, matrix }));
        let has_changed = choice.choose(&systems, *resources, has_tails);
        let places = systems.iter().flat_map(|&system| (0..system.fields()).map(move |place| (system, place)));
        let stiffness = places.map(|(system, place)| {
            update(
                layout.isa,
                work,
                [&system.matrix.entries[place].values, &system.field(place).capacity],
                |_, [d, c]| d / c,
            );
            magnitude(layout.isa, work)
        });
        self.source_stiffness = layout.greatest(stiffness.fold(0.0, f64::max));
        for Group { matrix, preconditioner, .. } in groups {
            let system = System { layout, linearisation, matrix };
            let kind = kind_for(system, choice.kind);
            preconditioner.take_if(|(old, _)| *old != kind);
            preconditioner.get_or_insert_with(|| (kind, build(system, kind))).1.set_up(system);
        }
        if let Some(mut low_rank) = self.low_rank.take() {
            low_rank.load(&self.layout, &self.linearisation.nonlocal_couplings, gamma);
            low_rank.responses.iter_mut().for_each(|response| self.solve_in_turn(response));
            self.has_stable_feedback = low_rank.prepare(&self.layout, &self.linearisation.nonlocal_couplings);
            self.low_rank = Some(low_rank);
        }
        has_changed
    }

    /// Sets `x` to about (M − γJ)⁻¹·`b`. Prescribed values and the scalars that evolve pass as they are.
    pub fn apply(&mut self, b: &State, x: &mut State) {
        copy(b, x);
        self.solve_in_turn(x);
        self.constraints.solve_scalars(self.layout.isa, self.groups[0].matrix.gamma, x);
        if let Some(low_rank) = &mut self.low_rank {
            low_rank.correct(&self.layout, &self.linearisation.nonlocal_couplings, x);
        }
        for ((x, b), field) in x.iter_mut().zip(b).zip(&self.linearisation.fields) {
            if field.is_prescribed.as_flattened().contains(&true) {
                update(self.layout.isa, x, [b, &field.fixed], |x, [b, fixed]| if fixed == 0.0 { x } else { b });
            }
        }
        self.counts.applications[self.choice.kind as usize] += 1;
        self.counts.work += self.choice.forecast().cost;
    }

    pub fn kind(&self) -> Kind {
        self.choice.kind
    }

    pub fn best_kind(&self) -> Kind {
        self.choice.best()
    }

    /// Says whether another kind has come to look cheaper.
    pub fn is_outdone(&self) -> bool {
        self.best_kind() != self.kind()
    }

    /// Returns how many times stiffer than the matrix it may be, as far as their forms show.
    pub fn overstiffness(&self) -> f64 {
        self.choice.forecast().overstiffness
    }

    pub fn note_solve(&mut self, iterations: usize, has_converged: bool) {
        self.choice.note_solve(iterations, has_converged);
    }

    /// Says whether something grows at a rate above 1/γ.
    pub fn hides_growth(&self) -> bool {
        let (layout, linearisation) = (&*self.layout, &self.linearisation);
        let is_stable = |Group { matrix, preconditioner, .. }: &Group| {
            let system = System { layout, linearisation, matrix };
            let pivots = preconditioner.as_ref().and_then(|(_, preconditioner)| preconditioner.pivots_are_positive());
            // One field is stable exactly if its pivots are positive. Those of a block may be negative in a stable system.
            match pivots.map(|are_positive| layout.holds_everywhere(are_positive)) {
                Some(on_lines) if on_lines || system.size() == 1 => on_lines,
                _ => layout.holds_everywhere(system.invert_at_points(&mut [])),
            }
        };
        !(self.has_stable_feedback && self.groups.iter().all(is_stable))
    }

    fn solve_in_turn(&mut self, state: &mut State) {
        let (layout, linearisation, isa) = (&*self.layout, &self.linearisation, self.layout.isa);
        for Group { matrix, preconditioner, x } in &mut self.groups {
            let system = System { layout, linearisation, matrix };
            let fields = &matrix.fields[..system.fields()];
            for &index in fields {
                let field = &linearisation.fields[index];
                add_earlier_groups(system, index, state, &mut self.work);
                if field.is_prescribed.as_flattened().contains(&true) || self.resources.has_a_shape {
                    update(isa, &mut state[index], [&field.fixed], |b, [fixed]| if fixed == 0.0 { b } else { 0.0 });
                }
            }
            let mut exchange = |x: &mut [BatchedArray]| {
                x.iter_mut().zip(fields).for_each(|(x, &it)| std::mem::swap(x, &mut state[it]))
            };
            exchange(x);
            preconditioner.as_mut().expect("it has been set up").1.apply(system, x);
            exchange(x);
            for seam in self.seams.iter_mut().filter(|seam| fields.contains(&seam.field)) {
                seam.close(layout, &mut state[seam.field]);
            }
        }
        for (x, field) in state.iter_mut().zip(&linearisation.fields) {
            if let Some(typical) = &field.typical_capacity {
                update(isa, x, [&field.capacity, typical], |x, [c, typical]| x * c / typical);
            }
        }
    }
}

fn build(system: System, kind: Kind) -> Box<dyn Preconditioner> {
    match kind {
        Kind::PointBlocks => Box::new(PointBlocks::new(system)),
        Kind::Sweeps => Box::new(Sweeps::new(system)),
        Kind::Transform => Box::new(Transform::new(system)),
        _ if system.size() > system.fields() => Box::new(TwoSolves::new(system, kind)),
        _ => Box::new(Multigrid::new(system, kind)),
    }
}

/// Multiplies the right-hand side of a `row` by its capacity, and adds what the groups that are solved do to it.
fn add_earlier_groups(system: System, row: usize, state: &mut State, work: &mut BatchedArray) {
    let (System { layout, linearisation, matrix }, field) = (system, &system.linearisation.fields[row]);
    if !field.has_unit_capacity {
        let capacity = field.typical_capacity.as_ref().unwrap_or(&field.capacity);
        update(layout.isa, &mut state[row], [capacity], |b, [c]| c * b);
    }
    let enters = |entry: [usize; 2]| entry[0] == row && matrix.fields.binary_search(&entry[1]).is_err();
    for point in linearisation.point_couplings.iter().filter(|point| enters([point.row, point.column])) {
        update(layout.isa, work, [&point.weight, &state[point.column]], |_, [weight, x]| weight * x);
        state[row].add(layout.isa, matrix.gamma, work);
    }
    for line in linearisation.line_couplings.iter().filter(|line| enters([line.row, line.column])) {
        let [b, x] = state.get_disjoint_mut([row, line.column]).expect("they are in different groups");
        layout.axes[line.axis].add_stencil(matrix.gamma, &line.weights, x, b);
    }
}
