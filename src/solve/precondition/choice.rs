//! Chooses the kind of preconditioner that costs least for a solve.
//!
//! The form of the matrix bounds the condition number that each kind leaves, and the iterations grow as its root. That
//! forecast is corrected by the iterations that the kind has really needed. Nothing here reads the clock.

use super::band_lu::Numbering;
use super::fourth_order::TwoSolves;
use super::multigrid::Multigrid;
use super::transform::Transform;
use crate::grid::{AXES, BatchedArray};
use crate::solve::arrays::{magnitude, update};
use crate::solve::contract::PreconditionerKind as Kind;
use crate::solve::matrix::System;
use strum::{EnumCount, VariantArray};

/// The iterations of a solve, under a preconditioner that leaves a condition number of 1.
const LEAST_ITERATIONS: f64 = 2.0;
/// Each solve has this weight in the running mean of the iterations.
const NEWEST_WEIGHT: f64 = 0.25;
/// With each set-up, what is known of a kind that is not in use is raised to this power, so that it is tried again.
const FORGETTING: f64 = 0.95;
/// The kind in use is kept until another is cheaper by this factor.
const LOYALTY: f64 = 1.2;
/// The iterations of point blocks count so many times over. They leave errors in the shortest waves, which later steps magnify.
const HANDICAP: f64 = 3.0;
/// The band of an elimination holds at most so many numbers.
const LARGEST_BAND: usize = 1 << 25;

/// Estimates from counts of operations, in evaluations of one field. They bear on speed alone.
mod cost {
    pub const BLOCK_ENTRY: f64 = 0.02;
    pub const SWEEP: f64 = 0.15;
    pub const TRANSFORM: f64 = 0.7;
    pub const PFMG: f64 = 2.0;
    pub const BOOMER_AMG: f64 = 6.0;
    /// For each number in half of the band, and for its square.
    pub const SUBSTITUTION: f64 = 0.033;
    pub const ELIMINATION: f64 = 0.001;
}

/// What the preconditioners may use.
#[derive(Clone, Copy, Default)]
pub(crate) struct Resources {
    pub has_multigrid: bool,
    /// The domain is cut to a shape.
    pub has_a_shape: bool,
    /// The sweeps join the pieces of their lines by transposes, for which the ranks must hold slabs.
    pub uses_transposes: bool,
}

/// What a kind promises for one matrix.
#[derive(Clone, Copy)]
pub(super) struct Forecast {
    /// It is at most so many times as stiff as the matrix, and at most so many times too soft.
    pub overstiffness: f64,
    softness: f64,
    /// An application costs so many evaluations of f, with its share of the set-up.
    pub cost: f64,
}

pub(super) struct Choice {
    pub kind: Kind,
    forecasts: [Option<Forecast>; Kind::COUNT],
    /// The iterations that each kind has needed, over those that were forecast.
    corrections: [f64; Kind::COUNT],
}

impl Choice {
    pub fn new() -> Self {
        Self { kind: Kind::PointBlocks, forecasts: [None; Kind::COUNT], corrections: [1.0; Kind::COUNT] }
    }

    /// Chooses for some groups, and returns whether the kind has changed. Every rank must call this.
    pub fn choose(&mut self, groups: &[System], resources: Resources, has_tails: bool) -> bool {
        let (surveys, fields) =
            (Vec::from_iter(groups.iter().map(|&group| Survey::new(group))), groups[0].linearisation.field_count());
        for &kind in Kind::VARIANTS {
            let of_groups = groups.iter().zip(&surveys).map(|(&group, survey)| survey.forecast(group, kind, resources));
            let total = of_groups.collect::<Option<Vec<_>>>().and_then(|all| all.into_iter().reduce(Forecast::with));
            // A transform spreads its rounding errors over the whole grid.
            let is_fit = match kind {
                Kind::PointBlocks | Kind::Sweeps => true,
                _ => groups.iter().any(|group| group.axes_in_use() > 1) && !(kind == Kind::Transform && has_tails),
            };
            self.forecasts[kind as usize] =
                total.filter(|_| is_fit).map(|it| Forecast { cost: it.cost / fields as f64, ..it });
            if kind != self.kind {
                self.corrections[kind as usize] = self.corrections[kind as usize].powf(FORGETTING);
            }
        }
        let best = self.best();
        std::mem::replace(&mut self.kind, best) != best
    }

    pub fn best(&self) -> Kind {
        let cost = |kind: Kind| {
            let Some(forecast) = self.forecasts[kind as usize] else { return f64::INFINITY };
            let handicap = if kind == Kind::PointBlocks { HANDICAP } else { 1.0 };
            let iterations = handicap * forecast.iterations() * self.corrections[kind as usize];
            (1.0 + iterations) * (1.0 + forecast.cost) / if kind == self.kind { LOYALTY } else { 1.0 }
        };
        Kind::VARIANTS.iter().copied().min_by(|&a, &b| cost(a).total_cmp(&cost(b))).expect("there are kinds")
    }

    /// Returns that of the kind in use.
    pub fn forecast(&self) -> Forecast {
        self.forecasts[self.kind as usize].expect("point blocks serve any matrix")
    }

    /// A failure counts in full at once, and as if the solve had been half done.
    pub fn note_solve(&mut self, iterations: usize, has_converged: bool) {
        let (seen, mean) =
            (iterations as f64 / self.forecast().iterations(), &mut self.corrections[self.kind as usize]);
        *mean = if has_converged { *mean + NEWEST_WEIGHT * (seen - *mean) } else { 2.0 * seen.max(*mean) };
    }
}

/// Returns the kind that serves a group when the others use the `chosen` one.
pub(super) fn kind_for(group: System, chosen: Kind) -> Kind {
    match (group.axes_in_use(), chosen) {
        (0, _) | (_, Kind::PointBlocks) => Kind::PointBlocks,
        (1, _) => Kind::Sweeps,
        _ => chosen,
    }
}

impl Forecast {
    fn iterations(self) -> f64 {
        LEAST_ITERATIONS * (self.overstiffness * self.softness).sqrt()
    }

    fn with(self, other: Self) -> Self {
        Self {
            overstiffness: self.overstiffness.max(other.overstiffness),
            softness: self.softness.max(other.softness),
            cost: self.cost + other.cost,
        }
    }
}

/// The greatest values over a group's fields and the grid. Let s be γ times the rate of the shortest wave along an axis.
struct Survey {
    /// 1 + Σ s, which is the condition number without the transport.
    stiffness: f64,
    /// Π(1 + s)/(1 + Σ s), by which the product of the sweeps is too stiff.
    factoring: f64,
    /// The factor by which the weak direction of a tensor is softer than its diagonal.
    skewness: f64,
    is_a_plain_box: bool,
}

impl Survey {
    fn new(system: System) -> Self {
        let (layout, mut most) = (system.layout, [1.0, 1.0, 0.0, 0.0]);
        let mut rates: [BatchedArray; AXES + 1] = std::array::from_fn(|_| layout.new_array());
        for place in (0..system.fields()).filter(|_| system.axes_in_use() > 0) {
            let (field, [x, y, z, work]) = (system.field(place), &mut rates);
            [&mut *x, y, z]
                .into_iter()
                .enumerate()
                .take(layout.axes.len())
                .for_each(|(axis, rates)| find_rates(system, place, axis, rates));
            update(layout.isa, work, [x, y, z], |_, [x, y, z]| 1.0 + x + y + z);
            let stiffness = magnitude(layout.isa, work);
            update(layout.isa, work, [x, y, z], |sum, [x, y, z]| (1.0 + x) * (1.0 + y) * (1.0 + z) / sum);
            let own = [stiffness, magnitude(layout.isa, work), field.correlation, f64::from(!field.is_a_plain_box)];
            most = std::array::from_fn(|index| own[index].max(most[index]));
        }
        layout.world.all_reduce_max(&mut most);
        let [stiffness, factoring, correlation, is_uneven] = most;
        Self {
            stiffness,
            factoring,
            skewness: (1.0 - correlation).max(0.0).recip().min(stiffness),
            is_a_plain_box: is_uneven == 0.0,
        }
    }

    fn forecast(&self, system: System, chosen: Kind, resources: Resources) -> Option<Forecast> {
        let (layout, size, fields) = (system.layout, system.size() as f64, system.fields() as f64);
        let (has_helpers, blocks) = (system.size() > system.fields(), cost::BLOCK_ENTRY * size * size);
        let forecast = |overstiffness: f64, cost: f64| Forecast { overstiffness, softness: 1.0, cost };
        let by_solves = |overstiffness: f64, cost: f64| {
            let solves = if has_helpers { TwoSolves::solves(system)? } else { Multigrid::solves(system) };
            Some(forecast(overstiffness, blocks + cost * solves as f64))
        };
        match kind_for(system, chosen) {
            Kind::PointBlocks => Some(Forecast { overstiffness: 1.0, softness: self.stiffness, cost: blocks }),
            Kind::Sweeps => Some(forecast(
                self.factoring * self.skewness,
                system.axes_in_use() as f64 * (cost::SWEEP * size + 2.0 * blocks),
            )),
            Kind::Transform => self
                .is_a_plain_box
                .then(|| forecast(Transform::overstiffness(system) * self.skewness, blocks + cost::TRANSFORM * fields)),
            // It diverges once it has coarsened a periodic axis to one point, and it follows a shape only roughly.
            Kind::Pfmg => {
                let has_walls = layout.axes.iter().all(|lines| !lines.comm.is_periodic);
                by_solves(self.skewness * if resources.has_a_shape { 2.0 } else { 1.0 }, cost::PFMG)
                    .filter(|_| resources.has_multigrid && has_walls)
            }
            Kind::BoomerAmg => by_solves(1.0, cost::BOOMER_AMG).filter(|_| resources.has_multigrid),
            Kind::BandLu => {
                let Numbering { points, reach, .. } = Numbering::new(layout);
                let cost = layout.world.size as f64
                    * (cost::SUBSTITUTION * reach as f64 + cost::ELIMINATION * (reach * reach) as f64);
                by_solves(1.0, cost).filter(|_| points * (2 * reach + 1) <= LARGEST_BAND)
            }
        }
    }
}

/// Sets `rates` to the s of a field along an axis. That of a helper is multiplied by that of each second difference on
/// the way to the field.
fn find_rates(system: System, place: usize, axis: usize, rates: &mut BatchedArray) {
    let (isa, field, weight) = (system.layout.isa, system.field(place), 2.0 * system.matrix.gamma);
    let diagonal = |entry: [usize; 2]| system.line_weights(entry).find(|line| line.0 == axis).map(|line| &line.1[1]);
    let second_difference = system.helper_of(place).and_then(|helper| diagonal([helper, place]));
    update(isa, rates, [], |_, []| 0.0);
    for (level, column) in std::iter::successors(Some(place), |&column| system.helper_of(column)).enumerate() {
        let Some(outer) = diagonal([place, column]) else { continue };
        let inputs = [outer, second_difference.unwrap_or(outer), &field.capacity, &field.fixed];
        update(isa, rates, inputs, |sum, [outer, inner, c, fixed]| {
            if fixed == 0.0 { sum + weight * (outer * (2.0 * inner).powi(level as i32)).abs() / c } else { 0.0 }
        });
    }
}
