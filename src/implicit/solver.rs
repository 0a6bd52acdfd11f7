//! Solves (I − γW) x = r for the stages of a step, where W is a linearisation divided by the capacities.
//!
//! The groups of fields are solved in turn. Each measures the error of factoring in the first solve of a step, and uses
//! multigrid for the whole step if that is far too large. Otherwise, and without multigrid, a closer measure is taken: the
//! last stage corrects the earlier ones, so the error of its solve is what the step is left with.

use super::arrays::{copy, update};
use super::conservation::Conservation;
use super::groups::coupled_groups;
use super::krylov::Krylov;
use super::linearisation::{LinearField, Linearisation};
use super::lines::Layout;
use super::low_rank::LowRank;
use super::matrix::{Matrix, System};
use super::norm::{Accuracy, Norm};
use super::preconditioner::Preconditioner;
use super::seams::Seam;
use super::sweeps::Sweeps;
use crate::grid::{BatchedArray, Shape, State};
use crate::parallel::ProcessGrid;
use crate::simd::Isa;
use std::cell::LazyCell;

/// How the solves of a step went. It is the same on every rank, and errors are given over the allowed ones.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SolveReport {
    /// Sweeps alone would have left at most this error.
    pub factoring_error: f64,
    /// This error was left.
    pub remaining_error: f64,
    /// Each of these solves a stage for one group of fields, along every axis.
    pub sweeps: u64,
    pub multigrid_cycles: u64,
    /// Something grows through an integral at a rate above 1/γ, which the step has damped instead.
    pub has_hidden_growth: bool,
}

/// What the solves may use besides sweeps and scans.
#[derive(Clone, Copy, Default)]
pub(crate) struct Means {
    pub has_multigrid: bool,
    /// The ranks must hold slabs for this.
    pub uses_transposes: bool,
}

pub(crate) struct LinearSolver {
    pub report: SolveReport,
    layout: Layout,
    groups: Vec<(Matrix, GroupSolver)>,
    /// Each field is in this group.
    group_of: Vec<usize>,
    is_first_solve: bool,
    /// The factors are those of the linearisation for this γ, with this verdict.
    prepared: Option<(f64, bool)>,
    low_rank: Option<LowRank>,
}

struct GroupSolver {
    sweeps: Sweeps,
    /// Each has the place of its field in the group.
    seams: Vec<(usize, Seam)>,
    conservation: Option<Conservation>,
    /// It is made when it is first needed, and is missing within if there is no multigrid.
    preconditioner: Option<Option<Preconditioner>>,
    uses_multigrid: bool,
    /// The last solve of this step must be measured.
    is_in_doubt: bool,

    krylov: Krylov,
    norm: Norm,
    /// The group's arrays are moved here from the state for a solve.
    x: Vec<BatchedArray>,
    b: Vec<BatchedArray>,
    residual: Vec<BatchedArray>,
}

impl LinearSolver {
    /// Later linearisations must have the same couplings. Multigrid cannot serve a grid with seams.
    pub fn new(isa: Isa, ranks: &ProcessGrid, linearisation: &Linearisation, means: Means) -> Self {
        let Means { has_multigrid, uses_transposes } = means;
        let (mut layout, mut group_of) =
            (Layout::new(isa, ranks, uses_transposes), vec![0; linearisation.fields.len()]);
        let mut seams = Seam::all(&mut layout, linearisation);
        // A helper is solved with the field that it differentiates, and with those that it acts on.
        let lines = linearisation.line_couplings.iter().flat_map(|line| {
            let is_tied = [line.row, line.column].into_iter().any(|field| linearisation.fields[field].is_a_helper);
            [(line.row, line.column)].into_iter().chain(is_tied.then_some((line.column, line.row)))
        });
        let points = linearisation.point_couplings.iter().map(|point| (point.row, point.column));
        let groups =
            coupled_groups(group_of.len(), lines.chain(points)).into_iter().enumerate().map(|(index, fields)| {
                fields.iter().for_each(|&field| group_of[field] = index);
                let matrix = Matrix::new(&layout, linearisation, fields);
                let mut solver =
                    GroupSolver::new(System { layout: &layout, linearisation, matrix: &matrix }, has_multigrid);
                for (place, &field) in matrix.fields.iter().enumerate() {
                    solver.seams.extend(seams.extract_if(.., |seam| seam.field == field).map(|seam| (place, seam)));
                }
                (matrix, solver)
            });
        let groups = groups.collect();
        let (count, fields) =
            (linearisation.nonlocal_couplings.len(), linearisation.fields.iter().filter(|it| !it.is_a_helper));
        let low_rank = (count > 0).then(|| LowRank::new(&layout, count, fields.count()));
        Self {
            report: SolveReport::default(),
            layout,
            groups,
            group_of,
            is_first_solve: true,
            prepared: None,
            low_rank,
        }
    }

    /// Completes a linearisation that has just been filled. Every rank must call this.
    pub fn link_seams(&mut self, linearisation: &mut Linearisation) {
        let seams = self.groups.iter_mut().flat_map(|(_, solver)| &mut solver.seams);
        seams.for_each(|(_, seam)| seam.link(&self.layout, linearisation));
    }

    /// Notes that the linearisation has changed.
    pub fn forget(&mut self) {
        self.prepared = None;
        let preconditioners = self.groups.iter_mut().filter_map(|(_, solver)| solver.preconditioner.as_mut()?.as_mut());
        preconditioners.for_each(|preconditioner| preconditioner.gamma = None);
    }

    /// Begins a step. Returns false if something grows at a rate above 1/γ, which the step would damp instead. Every
    /// rank must call this.
    pub fn prepare(&mut self, linearisation: &Linearisation, gamma: f64) -> bool {
        (self.report, self.is_first_solve) = (SolveReport::default(), true);
        if let Some((_, is_sound)) = self.prepared.filter(|&(known, _)| known == gamma) {
            return is_sound;
        }
        let (layout, mut is_sound) = (&self.layout, true);
        for (matrix, solver) in &mut self.groups {
            matrix.assemble(layout, linearisation, gamma);
            let system = System { layout, linearisation, matrix };
            let on_lines = layout.holds_everywhere(solver.sweeps.prepare(system));
            let at_points = LazyCell::new(|| layout.holds_everywhere(system.invert_at_points(&mut [])));
            // One field is stable exactly if its pivots are positive. Those of a block may be negative in a stable
            // system. Whatever the lines show, a product of factors divides by D.
            is_sound &= match (system.size() == 1, solver.sweeps.is_exact()) {
                (true, true) => on_lines,
                (true, false) => on_lines && *at_points,
                (false, true) => on_lines || *at_points,
                (false, false) => *at_points,
            };
        }
        self.prepared = Some((gamma, is_sound));
        is_sound
    }

    /// Replaces r by x. Every rank must call this.
    pub fn solve(&mut self, linearisation: &Linearisation, accuracy: &Accuracy, state: &mut State, is_last: bool) {
        self.solve_measured(linearisation, accuracy, state, [self.is_first_solve, is_last]);
    }

    /// Solves by sweeps alone, and leaves their error to the caller. A matrix with helpers can be solved only so.
    pub(super) fn precondition(&mut self, linearisation: &Linearisation, accuracy: &Accuracy, state: &mut State) {
        self.solve_measured(linearisation, accuracy, state, [false; 2]);
    }

    /// `measured` says whether the error is measured as that of the first solve of a step, and as that of the last.
    fn solve_measured(
        &mut self,
        linearisation: &Linearisation,
        accuracy: &Accuracy,
        state: &mut State,
        measured: [bool; 2],
    ) {
        let is_first = std::mem::take(&mut self.is_first_solve);
        self.in_turn(linearisation, state, |solver, system, report| solver.solve(system, accuracy, measured, report));
        let (Some(mut low_rank), couplings) = (self.low_rank.take(), &linearisation.nonlocal_couplings) else { return };
        if is_first {
            low_rank.load(&self.layout, couplings, self.groups[0].0.gamma);
            for response in &mut low_rank.responses {
                self.in_turn(linearisation, response, |solver, system, report| {
                    solver.solve(system, accuracy, [false; 2], report)
                });
            }
            self.report.has_hidden_growth = !low_rank.prepare(&self.layout, couplings);
        }
        low_rank.correct(&self.layout, couplings, state);
        self.low_rank = Some(low_rank);
    }

    /// Solves by sweeps alone, which is enough to damp the stiff modes of an error. Every rank must call this.
    pub fn damp(&mut self, linearisation: &Linearisation, errors: &mut State) {
        self.in_turn(linearisation, errors, |solver, system, _| solver.sweeps.solve(system, &mut solver.x, false));
    }

    /// Gives each group its right-hand side in its own `x`, for `solve` to replace.
    fn in_turn(
        &mut self,
        linearisation: &Linearisation,
        state: &mut State,
        solve: impl Fn(&mut GroupSolver, System, &mut SolveReport),
    ) {
        let layout = &self.layout;
        for (group, (matrix, solver)) in self.groups.iter_mut().enumerate() {
            let fields = &matrix.fields[..System { layout, linearisation, matrix }.fields()];
            for &field in fields {
                match &linearisation.fields[field] {
                    LinearField { capacity, capacity_over_typical: Some(slope), fixed, .. } => {
                        update(layout.isa, &mut state[field], [capacity, slope, fixed], |r, [c, slope, fixed]| {
                            if fixed == 0.0 { c * r / slope } else { c * r }
                        });
                    }
                    LinearField { has_unit_capacity: true, .. } => {}
                    LinearField { capacity, .. } => update(layout.isa, &mut state[field], [capacity], |r, [c]| c * r),
                }
            }
            let enters = |row: usize, column: usize| self.group_of[row] == group && self.group_of[column] != group;
            add_earlier_groups(System { layout, linearisation, matrix }, enters, state, &mut solver.residual[0]);
            let mut exchange = |x: &mut [BatchedArray]| {
                x.iter_mut().zip(fields).for_each(|(x, &field)| std::mem::swap(x, &mut state[field]));
            };
            exchange(&mut solver.x);
            solve(solver, System { layout, linearisation, matrix }, &mut self.report);
            exchange(&mut solver.x);
        }
        for (x, LinearField { capacity_over_typical, fixed, .. }) in state.iter_mut().zip(&linearisation.fields) {
            if let Some(slope) = capacity_over_typical {
                update(layout.isa, x, [slope, fixed], |x, [slope, fixed]| if fixed == 0.0 { slope * x } else { x });
            }
        }
    }
}

/// Adds to the right-hand side of a group what the fields that are already solved do to it.
fn add_earlier_groups(
    System { layout, linearisation, matrix }: System,
    enters: impl Fn(usize, usize) -> bool,
    state: &mut State,
    work: &mut BatchedArray,
) {
    let mut add = |row: usize, column: usize, gamma: f64, apply: &dyn Fn(&BatchedArray, &mut BatchedArray)| {
        apply(&state[column], work);
        update(layout.isa, &mut state[row], [work, &linearisation.fields[row].fixed], |b, [pull, fixed]| {
            if fixed == 0.0 { b + gamma * pull } else { b }
        });
    };
    for point in linearisation.point_couplings.iter().filter(|point| enters(point.row, point.column)) {
        add(point.row, point.column, matrix.gamma, &|x, out| {
            update(layout.isa, out, [&point.weight, x], |_, [weight, x]| weight * x);
        });
    }
    for line in linearisation.line_couplings.iter().filter(|line| enters(line.row, line.column)) {
        add(line.row, line.column, matrix.gamma, &|x, out| {
            update(layout.isa, out, [], |_, []| 0.0);
            layout.axes[line.axis].add_stencil(1.0, &line.weights, x, out);
        });
    }
}

impl GroupSolver {
    fn new(system: System, has_multigrid: bool) -> Self {
        let (sweeps, size) = (Sweeps::new(system), system.size());
        let inexact = if sweeps.is_exact() || system.fields() < size { 0 } else { size };
        let unknown = |place: usize| match system.field(place).is_a_helper {
            true => system.layout.new_array(),
            false => BatchedArray::zeros(Shape { lines: 0, points: 0, ghosts: 0 }),
        };
        Self {
            conservation: Conservation::new(system),
            preconditioner: (!has_multigrid).then_some(None),
            uses_multigrid: false,
            is_in_doubt: true,

            seams: Vec::new(),
            krylov: Krylov::new(false),
            norm: Norm { weights: Vec::with_capacity(size) },
            x: (0..size).map(unknown).collect(),
            b: system.layout.new_arrays(inexact),
            residual: system.layout.new_arrays(inexact.max(1)),
            sweeps,
        }
    }

    fn solve(&mut self, system: System, accuracy: &Accuracy, [is_first, is_last]: [bool; 2], report: &mut SolveReport) {
        self.conservation.iter_mut().for_each(|conservation| conservation.note_right_hand_side(system, &self.x));
        let may_iterate = !matches!(self.preconditioner, Some(None));
        let is_measured = !self.sweeps.is_exact() && ((is_first && may_iterate) || (is_last && self.is_in_doubt));
        self.uses_multigrid &= !is_first;
        if is_measured || self.uses_multigrid {
            copy(&self.x, &mut self.b);
        }
        self.sweeps.solve(system, &mut self.x, true);
        report.sweeps += 1;
        if is_measured || self.uses_multigrid {
            system.residual(Some(&self.b), &self.x, &mut self.residual);
        }
        if is_first && !self.sweeps.is_exact() {
            self.norm.set(system.layout, accuracy, (&system.matrix.fields, &self.x));
        }
        if is_measured {
            let error = self.sweeps.error(system, &self.residual, |errors| self.norm.of(system.layout, errors));
            let [factoring, remaining] = match is_first && may_iterate {
                true => self.choose(system, accuracy, error, report),
                false => [error; 2],
            };
            report.factoring_error = report.factoring_error.max(factoring);
            report.remaining_error = report.remaining_error.max(remaining);
        } else if self.uses_multigrid {
            let [_, remaining] = self.iterate(system, accuracy, report);
            report.remaining_error = report.remaining_error.max(remaining);
        }
        self.seams.iter_mut().for_each(|(place, seam)| seam.close(system.layout, &mut self.x[*place]));
        self.conservation.iter_mut().for_each(|conservation| conservation.correct(system, &mut self.x));
    }

    /// Decides how the step is solved, from the estimated `error` of its first sweeps, and finishes that solve. Returns
    /// the error that sweeps would leave, and that which is left.
    fn choose(&mut self, system: System, accuracy: &Accuracy, error: f64, report: &mut SolveReport) -> [f64; 2] {
        if !(error > accuracy.leeway && error.is_finite() && self.start_multigrid(system)) {
            self.is_in_doubt = error > 1.0 || matches!(self.preconditioner, Some(None));
            return [error / accuracy.leeway; 2];
        }
        // Multigrid knows the error better than the estimate did, and may show that the sweeps will do after all.
        let [found, remaining] = self.iterate(system, accuracy, report);
        (self.uses_multigrid, self.is_in_doubt) = (found > 1.0, false);
        [found.min(error), remaining]
    }

    /// Returns whether there is any.
    fn start_multigrid(&mut self, system: System) -> bool {
        self.krylov.forget();
        let preconditioner = self.preconditioner.get_or_insert_with(|| Preconditioner::new(system));
        preconditioner.as_mut().map(|preconditioner| preconditioner.prepare(system)).is_some()
    }

    /// Improves what the sweeps gave, from its residual. Returns its error before and after.
    fn iterate(&mut self, system: System, accuracy: &Accuracy, report: &mut SolveReport) -> [f64; 2] {
        let Self { sweeps, preconditioner: Some(Some(preconditioner)), x, residual, .. } = self else {
            unreachable!("multigrid has been started")
        };
        let mut precondition = |vector: &mut [BatchedArray]| {
            preconditioner.apply(system, sweeps, vector);
            report.multigrid_cycles += preconditioner.cycles_in_one_use();
        };
        precondition(residual);
        let image = |p: &State, q: &mut State| {
            system.residual(None, p, q);
            precondition(q);
        };
        self.krylov.improve(system.layout, (&self.norm, accuracy.iteration_share), image, [x, residual])
    }
}
