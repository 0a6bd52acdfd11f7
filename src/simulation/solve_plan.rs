//! What implicit steps would cost a case, in work and in memory. It is known before any of them is set up.
//!
//! The costs were fitted to the times of `scripts/peers stiff` and of networks of 1 to 24 reacting fields.

use crate::case::{Case, Exchange, Field, Stepping};
use crate::equations::{AxialTerm, Growth, Problem, axial_terms, drifts_in_time, linearity, only_walls_move};
use crate::grid::stencils::Closure;
use crate::implicit::{
    Accuracy, MATRIX_FREE_ARRAYS, coupled_groups, multigrid_arrays, multigrid_split, sweep_arrays, transpose_arrays,
};
use crate::time::{ImplicitCosts, Method, Rosenbrock};

/// For a group of m fields, the solves of a step along one axis cost so many evaluations of one field along one axis,
/// times m, m² and m³.
const SWEEP_COSTS: [f64; 3] = [2.0, 1.0, 0.008];
/// Finding the linearisation costs so many evaluations.
const LINEARISATION_COST: f64 = 2.0;
/// Multigrid adds so many evaluations of a field to a step, for each hierarchy of grids.
const MULTIGRID_COST: f64 = 25.0;
/// Its iterations usually fill this part of the room that they may take.
const USUAL_DIRECTIONS: f64 = 0.5;
/// With the true Jacobian, a step takes about so many iterations, each with an evaluation and a solve.
const ITERATIONS: f64 = 8.0;
/// A step without them has so many solves.
const SOLVES: f64 = 5.0;
/// Factoring may leave this part of the tolerance, and multigrid goes on to this part of that.
const FACTORING_SHARE: f64 = 1.0;
const ITERATION_SHARE: f64 = 0.3;
/// Where the factors commute, the later stages cancel a first error of up to so many tolerances. Elsewhere it would swell
/// the embedded error, and hold the steps too short to call for multigrid.
const COMMUTING_LEEWAY: f64 = 8.0;
/// In a fixed step it may leave this part of the change, and multigrid goes on to this part of that.
const FIXED_FACTORING_SHARE: f64 = 0.01;
const FIXED_ITERATION_SHARE: f64 = 1e-4;

#[derive(Clone, Copy)]
pub(super) struct SolvePlan {
    pub stepper: Rosenbrock,
    pub has_multigrid: bool,
    /// The solves iterate with the true Jacobian.
    pub is_matrix_free: bool,
    /// At a wall that is no mirror, the wide stencils and the sweeps turn a ripple into different smooth changes. So a
    /// residual there may hide an error that is greater by this power of the step's stiffness: 1 − 2/order.
    pub hidden_power: f64,
    /// The couplings do not depend on the fields,
    pub is_linear: bool,
    /// nor on the time.
    pub is_constant: bool,
    /// While sweeps serve, the first solve of a step may err by so many tolerances.
    pub leeway: f64,
    /// This rank needs so many bytes for sweeps, and about so many more for multigrid.
    pub bytes: f64,
    pub multigrid_bytes: f64,
}

impl SolvePlan {
    /// There is none if the case cannot take implicit steps, or chooses its method and has no memory for them.
    pub fn new(problem: &Problem) -> Option<Self> {
        let (case, axes) = (&*problem.case, problem.case.grid.dimensions());
        let is_named = case.time.method == Some(Method::Rosenbrock);
        if !case.scheme.is_local() || !(is_named || case.time.method.is_none()) {
            return None;
        }
        let indirect: Vec<AxialTerm> = axial_terms(case, &mut case.graph.clone()).into_keys().collect();
        let helpers =
            |field: usize| indirect.iter().filter(|term| term.column == field).map(AxialTerm::level).max().unwrap_or(0);
        let (couplings, size) =
            (couplings(case, &indirect), |group: &Vec<usize>| group.iter().map(|&field| 1 + helpers(field)).sum());
        let sizes: Vec<usize> =
            coupled_groups(case.evolving().len(), couplings.iter().copied()).iter().map(size).collect();
        let array = problem.largest_array();
        let arrays = |&size: &usize| {
            sweep_arrays(size, axes) + usize::from(problem.exchange == Exchange::Transpose) * transpose_arrays(size)
        };
        let [multigrid_bytes, more] = [USUAL_DIRECTIONS, 1.0]
            .map(|share| array * sizes.iter().map(|&size| multigrid_arrays(size, &case.grid, share)).sum::<f64>());
        let is_matrix_free = indirect.iter().any(|term| term.level() > 0);
        let is_open =
            |axis: usize| case.grid.axis(axis).walls && case.grid.metric(axis).rule.closures != [Closure::Mirror; 2];
        let levels = indirect.iter().filter(|term| is_open(term.axis)).map(|term| term.level() as f64);
        let hidden_power = levels.map(|level| level / (level + 1.0)).fold(0.0, f64::max);
        let for_iterations = usize::from(is_matrix_free) * MATRIX_FREE_ARRAYS * case.evolving().len();
        let bytes = array * (sizes.iter().map(arrays).sum::<usize>() + 2 * couplings.len() + for_iterations) as f64;
        let spare = problem.spare_memory + if is_named { bytes } else { 0.0 };
        let has_a_seam =
            |field: &Field| field.walls.iter().zip(case.grid.axes()).any(|(ends, axis)| ends.is_none() && axis.walls);
        let has_multigrid = problem.has_multigrid
            && axes > 1
            && !is_matrix_free
            && !case.fields.iter().any(has_a_seam)
            && bytes + more <= spare;

        let ([is_linear, is_constant], depends_on_time) = (linearity(case), drifts_in_time(case));
        let of_a_group = |&size: &usize| SWEEP_COSTS.iter().rev().fold(0.0, |sum, cost| (sum + cost) * size as f64);
        let sweeps = sizes.iter().map(of_a_group).sum::<f64>() / case.fields.len() as f64;
        let by_sweeps = 4.0
            + f64::from(depends_on_time && !only_walls_move(case))
            + if is_constant { 0.0 } else { LINEARISATION_COST }
            + if is_matrix_free { ITERATIONS * (1.0 + sweeps / SOLVES) } else { 0.0 }
            + sweeps;
        let hierarchies: usize = sizes.iter().map(|&size| if size > 1 { 2 * size } else { 1 }).sum();
        let cycles = MULTIGRID_COST * multigrid_split(&case.grid) * hierarchies as f64 / case.fields.len() as f64;
        let by_multigrid = if has_multigrid { by_sweeps + cycles } else { f64::INFINITY };
        let only_diffuses = |field: &Field| {
            field.cross_diffusion.is_empty() && field.velocity.iter().chain(&field.flux).all(|term| term.is_zero())
        };
        let growth = Growth::of_each_field(case);
        // A wall with a value absorbs the errors that its own motion causes.
        let errors_fade = (!depends_on_time || only_walls_move(case))
            && case.fields.iter().all(only_diffuses)
            && growth.iter().all(|growth| *growth == Growth::None);
        let stepper = Rosenbrock {
            costs: ImplicitCosts { by_sweeps, by_multigrid },
            depends_on_time,
            errors_fade,
            has_fixed_modes: errors_fade
                && is_constant
                && !depends_on_time
                && !case.fields.iter().any(Field::has_cross_terms),
            scale: 1.0,
        };
        let is_uniform =
            |field: &Field| field.spatial_terms().chain([&field.capacity]).all(|term| term.value.is_some());
        let commute = is_constant && case.inside.is_none() && case.fields.iter().all(is_uniform);
        let leeway = if commute { COMMUTING_LEEWAY } else { 1.0 };
        (is_named || bytes <= spare).then_some(Self {
            stepper,
            has_multigrid,
            is_matrix_free,
            hidden_power,
            is_linear,
            is_constant,
            leeway,
            bytes,
            multigrid_bytes,
        })
    }
}

/// Returns what the solves are asked for, but for the absolute errors.
pub(super) fn accuracy(case: &Case) -> Accuracy {
    let (relative, iteration_share) = match case.time.stepping {
        Stepping::Tolerance(tolerance) => (FACTORING_SHARE * tolerance, ITERATION_SHARE),
        Stepping::Fixed(_) => (FIXED_FACTORING_SHARE, FIXED_ITERATION_SHARE),
    };
    Accuracy { absolute: vec![0.0; case.evolving().len()], relative, leeway: 1.0, iteration_share }
}

/// Returns each field with each other field that its equation reads.
fn couplings(case: &Case, indirect: &[AxialTerm]) -> Vec<(usize, usize)> {
    let mut couplings: Vec<(usize, usize)> = case.couplings().map(|(field, partner, _)| (field, partner)).collect();
    for (index, field) in case.fields.iter().enumerate() {
        couplings.extend(field.terms().flat_map(|term| term.fields_used(&case.graph)).map(|other| (index, other)));
    }
    couplings.retain(|&(row, column)| row.max(column) < case.evolving().len());
    couplings.extend(indirect.iter().map(|term| (term.row, term.column)));
    couplings.sort_unstable();
    couplings.dedup();
    couplings
}
