//! Chooses how the grid is shared among the ranks, and what they exchange.
//!
//! It estimates the time that the busiest rank takes for one evaluation, in units of the 8 ns in which a value is sent
//! at 1 GB/s. The clock has no say, because each choice rounds differently, and a run must give the same bits each time.

use crate::case::{Case, Exchange, Stepping};
use crate::error::{Error, Result};
use crate::grid::AXES;
use crate::integrate::Method;
use crate::kernel::{Decay, stencil_radius};
use crate::parallel::{MESSAGE_COST, Partition, ScanPlan};
use crate::simd::LANES;
use crate::text::count;

/// One field costs this much at a point along one axis, by `cargo bench`.
const POINT_COST: f64 = 0.5;
/// The ends of a piece of a line cost as much as so many points.
const END_POINTS: usize = 8;
/// A transpose copies each value twice, which costs this much.
const COPYING_COST: f64 = 0.25;
/// The local operator fills a halo of this depth, of about so many arrays for each field, in so many exchanges.
const LOCAL_HALO: [usize; 3] = [4, 2, 2];
/// Slabs are written to files in the largest pieces, so blocks must cost at most this part as much.
const CLEAR_GAIN: f64 = 0.98;
/// With a fixed step, these are about β times the number of axes, for diffusion under SSP and under Chebyshev's
/// method, and for transport.
const TYPICAL_BETAS: [f64; 3] = [1.6, 28.0, 1.0];

pub(super) struct Decomposition {
    /// These are the ranks along each axis.
    pub ranks: [usize; AXES],
    /// It is never `Auto`.
    pub exchange: Exchange,
}

impl Decomposition {
    /// Returns the cheapest of those that the case allows.
    pub fn choose(case: &Case, size: usize) -> Result<Self> {
        let slabs: [usize; AXES] = std::array::from_fn(|axis| if axis == case.grid.last_axis() { size } else { 1 });
        if let Some(ranks) = case.process_grid {
            check(case, ranks, slabs)?;
        }
        // Transposes share out batches of lines, so they need several.
        let can_transpose = stored_batches(case) > 1 && case.process_grid.is_none_or(|ranks| ranks == slabs);
        let transposes = Self { ranks: slabs, exchange: Exchange::Transpose };
        if case.exchange == Exchange::Transpose && can_transpose {
            return Ok(transposes);
        }
        let grids = case.process_grid.map_or_else(|| arrangements(size, case.grid.dimensions()), |ranks| vec![ranks]);
        let scans = grids.into_iter().map(|ranks| Self { ranks, exchange: Exchange::Scan });
        let may_transpose = can_transpose && case.exchange == Exchange::Auto && size > 1 && !case.scheme.is_local();
        let choices = scans.chain(may_transpose.then_some(transposes));
        let cost = |choice: &Self| choice.cost(case) * if choice.ranks == slabs { CLEAR_GAIN } else { 1.0 };
        Ok(choices.min_by(|a, b| cost(a).total_cmp(&cost(b))).expect("slabs are always possible"))
    }

    fn cost(&self, case: &Case) -> f64 {
        let pieces: [Partition; AXES] =
            std::array::from_fn(|axis| Partition { items: case.grid.axis(axis).points(), parts: self.ranks[axis] });
        let (last, fields) = (case.grid.last_axis(), case.fields.len());
        let along = |axis: usize| {
            if axis == last && self.exchange == Exchange::Transpose {
                return transposed_pass(case, pieces[last]);
            }
            // The lines are padded to whole batches: those along x across the last axis, and the others across x.
            let lanes = if axis == 0 { last } else { 0 };
            let extent =
                |other: usize| pieces[other].range(0).len().next_multiple_of(if other == lanes { LANES } else { 1 });
            let lines: usize = (0..AXES).filter(|&other| other != axis).map(extent).product();
            let work = POINT_COST * (fields * lines) as f64 * (pieces[axis].range(0).len() + END_POINTS) as f64;
            match pieces[axis].occupied() {
                1 => work,
                _ if case.scheme.is_local() => work + local_traffic(case, pieces[axis], lines),
                _ => work + scan_traffic(case, axis, pieces[axis], lines),
            }
        };
        (0..=last).map(along).sum()
    }
}

fn check(case: &Case, ranks: [usize; AXES], slabs: [usize; AXES]) -> Result<()> {
    let (dimensions, size) = (case.grid.dimensions(), slabs[case.grid.last_axis()]);
    let (given, needed) = (&ranks[..dimensions], ranks.iter().map(|&ranks| ranks as u128).product::<u128>());
    if needed != size as u128 {
        return Err(Error::bad_input(format!(
            "parallel.grid = {given:?}: its product, {needed}, must be the number of ranks, and this run has {}\n\
             help: start it with `mpirun -n {needed}`, or have the grid chosen with --set parallel.grid=auto",
            count(size, "rank")
        )));
    }
    if case.exchange == Exchange::Transpose && ranks != slabs {
        return Err(Error::bad_input(format!(
            "parallel.grid = {given:?}: parallel.exchange = \"transpose\" needs slabs, which cut only the last axis\n\
             help: use parallel.grid = {:?}, or parallel.exchange = \"scan\"",
            &slabs[..dimensions]
        )));
    }
    Ok(())
}

/// Returns every arrangement of the ranks. Those that cut the later axes more come first, and so win a tie.
fn arrangements(size: usize, dimensions: usize) -> Vec<[usize; AXES]> {
    let divisors = |number: usize| (1..=number).filter(move |divisor| number.is_multiple_of(*divisor));
    let all = divisors(size).flat_map(|x| divisors(size / x).map(move |y| [x, y, size / x / y]));
    all.filter(|ranks| ranks[dimensions..].iter().all(|&ranks| ranks == 1)).collect()
}

/// Returns the number of batches in a slab.
fn stored_batches(case: &Case) -> usize {
    let across = |axis: usize| case.grid.axis(axis).points().div_ceil(if axis == 0 { LANES } else { 1 });
    (0..case.grid.last_axis()).map(across).product()
}

/// Each field goes to the pencils, and its du/dt comes back.
fn transposed_pass(case: &Case, pieces: Partition) -> f64 {
    let pencils = Partition { items: stored_batches(case), parts: pieces.parts };
    let in_a_pencil = (pencils.range(0).len() * LANES) as f64 * pieces.items as f64;
    let in_a_slab = (pencils.items * LANES) as f64 * pieces.range(0).len() as f64;
    let messages = (pieces.occupied() + pencils.occupied() - 2) as f64;
    let leaving = 1.0 - 1.0 / pieces.parts as f64;
    let traffic = messages * MESSAGE_COST + (in_a_pencil + in_a_slab) * (leaving + COPYING_COST);
    case.fields.len() as f64 * (POINT_COST * in_a_pencil + traffic)
}

/// There are two scans: one of each field, and one of its two fluxes, whose carries travel as one.
fn scan_traffic(case: &Case, axis: usize, pieces: Partition, lines: usize) -> f64 {
    let (depth, has_walls) = (case.scheme.depth(), case.grid.axis(axis).walls);
    let (ghosts, thinnest) = (stencil_radius(depth), pieces.thinnest());
    let rounds = if has_walls && thinnest <= ghosts { ghosts + 1 } else { ghosts.div_ceil(thinnest) };
    let reach = fading_length(case, axis).div_ceil(thinnest);
    let lines = case.fields.len() * lines;
    let halos = 2.0 * rounds as f64 * (2.0 * MESSAGE_COST + (3 * lines * ghosts) as f64);
    let carries = ScanPlan::new(pieces.occupied(), !has_walls, reach, lines * depth).cost(lines * depth);
    // The carries from the walls take a further scan for each of the three arrays.
    halos + carries * if has_walls { 5.0 } else { 2.0 }
}

/// Returns about how many points the carries take to fade. Under a tolerance, α is not known beforehand.
fn fading_length(case: &Case, axis: usize) -> usize {
    let (along, scheme) = (case.grid.axis(axis), case.scheme);
    let Stepping::Fixed(step) = case.time.stepping else { return along.points() };
    let [of_ssp, of_chebyshev, of_transport] = TYPICAL_BETAS.map(|beta| beta / case.grid.dimensions() as f64);
    let of_diffusion = if case.time.method == Some(Method::Chebyshev) { of_chebyshev } else { of_ssp };
    let [diffusion, speed] = case.typical_coefficients[axis];
    let kernel_length = (diffusion * step / scheme.beta_diffusion.unwrap_or(of_diffusion))
        .sqrt()
        .max(speed * step / scheme.beta_transport.unwrap_or(of_transport));
    Decay::new(along.spacing() / kernel_length).fading_length(scheme.depth()).min(along.points())
}

/// The local operator sends halos. Each solve of an implicit step also joins the pieces of its lines, in log₂ P rounds.
fn local_traffic(case: &Case, pieces: Partition, lines: usize) -> f64 {
    let ([depth, arrays, exchanges], values) = (LOCAL_HALO, (case.fields.len() * lines) as f64);
    let rounds = depth.div_ceil(pieces.thinnest()) as f64;
    let halos = 2.0 * rounds * (exchanges as f64 * MESSAGE_COST + (depth * arrays) as f64 * values);
    let may_be_implicit = case.time.method.is_none_or(Method::is_implicit);
    let rounds = if may_be_implicit { 2 + pieces.occupied().next_power_of_two().ilog2() } else { 0 };
    halos + 2.0 * f64::from(rounds) * (MESSAGE_COST + values)
}
