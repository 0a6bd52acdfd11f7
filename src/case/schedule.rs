//! `[time]` and `[output]`: how far to go, in what steps, and when to write.

use super::entry::{Entry, Table};
use super::keys::MAX_SNAPSHOTS;
use super::scope::Scope;
use crate::error::Result;
use crate::grid::Axis;
use crate::integrate::Method;

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub start: f64,
    pub end: f64,
    pub stepping: Stepping,
    /// `None` leaves the choice to the integrator.
    pub method: Option<Method>,
    /// The run ends when no field changes faster than this.
    pub steady: Option<f64>,
    /// Wall-clock seconds.
    pub wall_limit: Option<f64>,
    /// Rising, from the start to the end.
    pub output_times: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stepping {
    Fixed(f64),
    Tolerance(f64),
}

impl Schedule {
    pub fn grain(&self) -> f64 {
        grain(self.start, self.end)
    }
}

/// Times closer than this cannot be told apart.
fn grain(start: f64, end: f64) -> f64 {
    1e-13 * start.abs().max(end.abs())
}

pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-4;

pub(super) fn read<'a>(
    [time, output]: [&Table<'a>; 2],
    axes: &[Axis],
    scope: &mut Scope<'a>,
    warnings: &mut Vec<String>,
) -> Result<Schedule> {
    let start = time.optional("start", |entry| scope.constant(entry))?.unwrap_or(0.0);
    let end_entry = time.required("end", "1")?;
    let end = scope.constant(end_entry)?;
    if end < start || !(end - start).is_finite() {
        return Err(
            end_entry.refuse(format!("must not be before time.start = {start}"), "diffusion only runs forwards")
        );
    }
    let grain = grain(start, end);
    let stepping = match time.alternative()? {
        Some(entry) => stepping(entry, axes, grain, scope)?,
        None => Stepping::Tolerance(DEFAULT_TOLERANCE),
    };
    let method = time.optional("method", Entry::choice)?;
    let steady = time.optional("steady", |entry| scope.positive(entry))?;
    let mut output_times = match output.alternative()? {
        Some(entry) if entry.name() == "every" => regular(entry, scope, [start, end])?,
        Some(entry) => {
            let list = entry.list().unwrap_or_else(|| vec![entry.clone()]);
            let times = list.iter().map(|time| scope.constant(time)).collect::<Result<Vec<f64>>>()?;
            if let Some(outside) = times.iter().find(|time| !(start - grain..=end + grain).contains(time)) {
                warnings.push(format!("output.times holds {outside}, but the run goes from {start} to {end}"));
            }
            times
        }
        None => Vec::new(),
    };
    output_times.retain(|&time| start + grain < time && time < end - grain);
    output_times.extend([start, end]);
    output_times.sort_by(f64::total_cmp);
    output_times.dedup_by(|later, earlier| *later - *earlier <= grain);
    Ok(Schedule {
        start,
        end,
        stepping,
        method,
        steady,
        wall_limit: time.optional("wall_limit", super::writing::seconds)?,
        output_times,
    })
}

fn stepping<'a>(entry: &Entry<'a>, axes: &[Axis], grain: f64, scope: &mut Scope<'a>) -> Result<Stepping> {
    let value = scope.positive(entry)?;
    let step = match entry.name() {
        "tolerance" if (1e-12..1.0).contains(&value) => return Ok(Stepping::Tolerance(value)),
        "tolerance" => {
            return Err(entry.refuse("must be at least 1e-12 and below 1", "1e-4 suits most cases"));
        }
        "cfl" => value * axes.iter().map(|axis| axis.widths()[0]).fold(f64::INFINITY, f64::min),
        _ => value,
    };
    if step <= grain {
        return Err(
            entry.refuse(format!("a step of {step:e} is lost in the rounding of the time"), "use a longer step")
        );
    }
    Ok(Stepping::Fixed(step))
}

fn regular<'a>(every: &Entry<'a>, scope: &mut Scope<'a>, [start, end]: [f64; 2]) -> Result<Vec<f64>> {
    let interval = scope.positive(every)?;
    let count = ((end - start) / interval - 1e-9).ceil();
    if count >= MAX_SNAPSHOTS as f64 {
        let rule = format!("asks for {count:.3e} snapshots, and the limit is {MAX_SNAPSHOTS}");
        return Err(every.refuse(rule, "write less often"));
    }
    Ok((1..count as usize).map(|n| decimal_sum(start, n as f64 * interval)).collect())
}

/// Returns the sum, or the short decimal that it misses only by rounding. So 3 × 0.1 is the 0.3 that a user would type
/// to select that snapshot.
fn decimal_sum(start: f64, elapsed: f64) -> f64 {
    let (sum, size) = (start + elapsed, start.abs().max(elapsed));
    let places = (11.0 - size.log10().floor()).max(0.0) as usize;
    let decimal = format!("{sum:.places$}").parse().unwrap_or(sum) + 0.0;
    if (decimal - sum).abs() <= 2.0 * f64::EPSILON * size { decimal } else { sum }
}
