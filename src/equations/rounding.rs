//! The rounding error with which the forcing feeds each field.
//!
//! Long before it rises, 1 + tanh(t/w) is a staircase of rounding errors. A field that holds nothing else cannot be
//! followed more closely than that.

use super::probe::Probe;
use super::problem::Problem;
use crate::case::{Boundary, Variable};
use crate::expr::Id;

/// The noise is taken at so many scattered points.
const POINTS: usize = 2;

/// A source or a wall's formula that reads the time.
struct Feed {
    field: usize,
    formula: Id,
    /// An error in it gives this error in du/dt. A wall's value has none, since it is the field's own.
    rate: Option<f64>,
}

pub(crate) struct ForcingNoise {
    probe: Probe,
    feeds: Vec<Feed>,
}

impl ForcingNoise {
    /// Every rank must call this.
    pub fn new(problem: &Problem) -> Self {
        let (case, mut feeds) = (&problem.case, Vec::new());
        for (index, field) in case.fields.iter().enumerate() {
            feeds.push(Feed { field: index, formula: field.source.id, rate: Some(1.0) });
            for ([axis, _], wall) in field.sides() {
                let rate = (!matches!(wall, Boundary::Dirichlet(_))).then(|| 2.0 / case.grid.axis(axis).spacing());
                feeds.extend(wall.formula().map(|formula| Feed { field: index, formula: formula.id, rate }));
            }
        }
        feeds.retain(|feed| case.graph.inputs(&[feed.formula]).contains(&Variable::Time.slot()));
        let formulas: Vec<Id> = feeds.iter().map(|feed| feed.formula).collect();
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
                let error = probe.enclosure.rounding(feed.formula) * feed.rate.map_or(1.0, |rate| rate * duration);
                noise[feed.field] = noise[feed.field].max(error);
            }
        });
    }
}
