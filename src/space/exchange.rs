//! Which exchange a run uses, the lines that each rank then works on, and the memory that it needs.

use super::groups::LineGroups;
use crate::case::{Case, Exchange, Quadrature, Variable};
use crate::equations::Problem;
use crate::expr::costly_fixed_parts;
use crate::grid::LineSet;
use crate::kernel::stencil_radius;
use crate::parallel::{LineComm, Transposer};
use crate::simd::LANES;

/// A message costs as much as this many values: 2 µs at 1 GB/s.
const LATENCY: f64 = 250.0;

/// Transposes share out batches of lines, so they need several.
pub(crate) fn exchange_in_use(ranks: usize, case: &Case) -> Exchange {
    match case.exchange {
        _ if case.grid.dimensions() == 1 || case.grid.axis(0).points() <= LANES => Exchange::Scan,
        Exchange::Auto if ranks > 1 && transposes_cost_less(ranks, case) => Exchange::Transpose,
        Exchange::Auto => Exchange::Scan,
        chosen => chosen,
    }
}

pub(super) fn uses_transposes(problem: &Problem) -> bool {
    exchange_in_use(problem.world().size, &problem.case) == Exchange::Transpose
}

/// It counts the messages and values that a rank sends in one evaluation. The clock has no say, because the two
/// exchanges round differently, and a run must give the same bits each time.
fn transposes_cost_less(ranks: usize, case: &Case) -> bool {
    let rows = case.grid.axis(case.grid.last_axis()).points();
    let [columns, rows, fields, depth] =
        [case.grid.points() / rows, rows, case.fields.len(), case.scheme.depth()].map(|count| count as f64);
    let (members, pencils) = (rows.min(ranks as f64), (columns / LANES as f64).ceil().min(ranks as f64));
    let (halos, rounds) = ((2.0 * depth / (rows / members).floor()).ceil(), members.log2().ceil());
    // There are two scans, of one array and of two, and each sends both ways.
    let scan = 4.0 * (halos + rounds) * LATENCY + 6.0 * fields * columns * depth * (2.0 * halos + rounds);
    2.0 * fields * (members.max(pencils) * LATENCY + columns * rows / members.min(pencils)) < scan
}

/// Returns the x-lines of this rank, unless x is the last axis.
pub(super) fn row_groups(Problem { case, ranks, isa, lines, .. }: &Problem) -> Option<LineGroups> {
    let ghosts = stencil_radius(case.scheme.depth());
    (lines.along > 0).then(|| LineGroups::new(lines.transposed(*isa), ranks.along(0).clone(), ghosts))
}

/// Returns the lines along the last axis that this rank works on. With transposes, their data are yet to be set.
pub(super) fn column_groups(problem: &Problem) -> LineGroups {
    let (slab, ghosts) = (&problem.lines, stencil_radius(problem.case.scheme.depth()));
    if !uses_transposes(problem) {
        return LineGroups::new(slab.clone(), problem.ranks.along(slab.along).clone(), ghosts);
    }
    let mut pencil = slab.subdomain();
    pencil.ranges[0] = Transposer::pencil(problem.world(), slab.across.len());
    pencil.ranges[slab.along] = 0..slab.axis().points();
    LineGroups::new(LineSet::new(&pencil, slab.along), LineComm::alone(problem.world(), slab.axis()), ghosts)
}

/// Returns the bytes that this rank needs with so many `registers`. The problem's data need not be loaded yet.
pub(crate) fn memory_needed(problem: &Problem, registers: usize) -> f64 {
    let (case, fields) = (&problem.case, problem.case.fields.len());
    let state = problem.lines.shape(stencil_radius(case.scheme.depth())).bytes() as f64;
    if case.scheme.is_local() {
        return (registers * fields + case.data.len()) as f64 * state + super::local::memory_needed(problem);
    }
    let crossed = case.fields.iter().filter(|field| field.has_cross_terms()).count();
    let pencils = if uses_transposes(problem) { 2 * fields + crossed + case.data.len() + 2 } else { 0 };
    let parts = costly_fixed_parts(&case.graph, &case.terms(), |slot| Variable::in_slot(slot).is_position());
    // A part that varies along every axis is stored for each pass that may use it.
    let stored = parts.into_iter().filter(|&part| case.graph.inputs(&[part]).len() >= case.grid.dimensions()).count();
    let slabs = registers * fields
        + crossed
        + stored * case.grid.dimensions()
        + case.grid.dimensions() * case.data.len()
        + pencils;
    // Each field has so many arrays of scratch for a group of lines along each axis.
    let scratch = fields * if case.scheme.quadrature == Quadrature::Weno { 16 } else { 6 };
    let groups = row_groups(problem).into_iter().chain([column_groups(problem)]);
    slabs as f64 * state + scratch as f64 * groups.map(|groups| groups.shape.bytes() as f64).sum::<f64>()
}
