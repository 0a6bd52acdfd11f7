//! The memory that implicit steps would take, and what they may use. It is known before any of them is set up.

use crate::case::{Case, Exchange, Stepping};
use crate::equations::{AxialTerm, Problem, axial_terms};
use crate::integrate::{Bdf, Method, Rosenbrock};
use crate::solve::{Resources, coupled_groups, multigrid_arrays, solver_arrays};

#[derive(Clone, Copy)]
pub(super) struct SolvePlan {
    pub resources: Resources,
    /// This rank needs so many bytes, and about so many more for multigrid.
    pub bytes: f64,
    pub multigrid_bytes: f64,
}

impl SolvePlan {
    /// There is none if the case cannot take implicit steps, or chooses its method and has no memory for them.
    pub fn new(problem: &Problem) -> Option<Self> {
        let (case, axes) = (&*problem.case, problem.case.grid.dimensions());
        let is_named = case.time.method.is_some();
        if !case.scheme.is_local() || !case.time.method.is_none_or(Method::is_implicit) {
            return None;
        }
        let indirect: Vec<AxialTerm> = axial_terms(case, &mut case.graph.clone()).into_keys().collect();
        let helpers =
            |field: usize| indirect.iter().filter(|term| term.column == field).map(AxialTerm::level).max().unwrap_or(0);
        let (couplings, size) =
            (couplings(case, &indirect), |group: &Vec<usize>| group.iter().map(|&field| 1 + helpers(field)).sum());
        let sizes: Vec<usize> =
            coupled_groups(case.evolving().len(), couplings.iter().copied()).iter().map(size).collect();
        let is_bdf =
            case.time.method.map_or(matches!(case.time.stepping, Stepping::Tolerance(_)), |it| it == Method::Bdf);
        let of_the_integrator = case.evolving().len() * if is_bdf { Bdf::STATES } else { Rosenbrock::STATES };
        let arrays = of_the_integrator
            + 2 * couplings.len()
            + sizes.iter().map(|&size| solver_arrays(size, axes)).sum::<usize>();
        let bytes = problem.largest_array() * arrays as f64;
        let multigrid_bytes =
            problem.largest_array() * sizes.iter().map(|&size| multigrid_arrays(size, axes)).sum::<f64>();
        let spare = problem.spare_memory + if is_named { bytes } else { 0.0 };
        let resources = Resources {
            has_multigrid: problem.has_multigrid && axes > 1 && bytes + multigrid_bytes <= spare,
            has_a_shape: case.inside.is_some(),
            uses_transposes: problem.exchange == Exchange::Transpose,
        };
        (is_named || bytes <= spare).then_some(Self { resources, bytes, multigrid_bytes })
    }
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
