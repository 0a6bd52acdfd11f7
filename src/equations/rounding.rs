//! The rounding error with which the forcing feeds each field.
//!
//! Long before it rises, 1 + tanh(t/w) is a staircase of rounding errors. A field that holds nothing else cannot be
//! followed more closely than that.

use super::probe::Probe;
use super::problem::Problem;
use crate::case::{Boundary, Variable};
use crate::expr::Id;
use crate::grid::Axis;

/// The noise is taken at so many scattered points.
const POINTS: usize = 2;

/// A source or a wall's formula that reads the time.
struct Feed {
    field: usize,
    formula: Id,
    /// An error in it counts so many times in the field, or in the rate at which it is stored.
    weight: f64,
    /// If it is a rate, it fills this capacity.
    capacity: Option<Id>,
}

pub(crate) struct ForcingNoise {
    probe: Probe,
    feeds: Vec<Feed>,
}

impl ForcingNoise {
    /// Every rank must call this.
    pub fn new(problem: &Problem) -> Self {
        let (case, mut feeds) = (&problem.case, Vec::new());
        let spacing = case.grid.axes().iter().map(Axis::spacing).fold(f64::INFINITY, f64::min);
        for (index, field) in case.fields.iter().enumerate() {
            let capacity = Some(field.capacity.id);
            feeds.push(Feed { field: index, formula: field.source.id, weight: 1.0, capacity });
            for wall in field.boundaries() {
                let (weight, capacity) = match wall {
                    Boundary::Flux(_) => (2.0 / spacing, capacity),
                    Boundary::Gradient(_) => (spacing, None),
                    _ => (1.0, None),
                };
                feeds.extend(wall.formula().map(|formula| Feed {
                    field: index,
                    formula: formula.id,
                    weight,
                    capacity,
                }));
            }
        }
        feeds.retain(|feed| case.graph.inputs(&[feed.formula]).contains(&Variable::Time.slot()));
        let formulas: Vec<Id> = feeds.iter().flat_map(|feed| feed.capacity.into_iter().chain([feed.formula])).collect();
        Self { probe: Probe::with_data(problem, &formulas, None), feeds }
    }

    /// Sets each field's `noise` to the error that rounding adds at `time`, if du/dt acts for a `duration`. The fields
    /// have these `ranges`.
    pub fn measure(&mut self, time: f64, duration: f64, ranges: impl Fn(usize) -> [f64; 2], noise: &mut [f64]) {
        noise.fill(0.0);
        self.probe.set_fields(ranges);
        self.probe.scatter(POINTS, |probe| {
            probe.sample(time);
            for feed in &self.feeds {
                let stored = |capacity| duration / probe.enclosure.bounds(capacity).value.magnitude();
                let error = probe.enclosure.rounding(feed.formula) * feed.weight * feed.capacity.map_or(1.0, stored);
                if error.is_finite() {
                    noise[feed.field] = noise[feed.field].max(error);
                }
            }
        });
    }
}
