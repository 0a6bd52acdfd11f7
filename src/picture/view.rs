//! The part of the grid that a picture shows: all of it, or a plane or a line of its points.

use crate::error::{Error, Result};
use crate::grid::{AXIS_NAMES, Axis};
use crate::text::short;

/// A slice may lie this part of an axis beyond its end, for the digits that a user leaves out.
const END_SLACK: f64 = 1e-5;

pub(super) struct View {
    pub axes: Vec<Axis>,
    /// Each axis that is sliced has the index and the coordinate of its chosen point.
    pub cuts: Vec<Option<(usize, f64)>>,
}

impl View {
    /// `points` returns the coordinates along an axis.
    pub fn new(axes: &[Axis], slices: &[(usize, f64)], points: impl Fn(usize) -> Result<Vec<f64>>) -> Result<Self> {
        let middle = axes.get(2).filter(|_| slices.is_empty()).map(|z| (2, z.low + z.length() / 2.0));
        let mut cuts = vec![None; axes.len()];
        for (index, wanted) in slices.iter().copied().chain(middle) {
            let name = AXIS_NAMES[index];
            let refuse = |rule: &str, remedy: &str| {
                Error::bad_input(format!("--slice {name}={}: {rule}\nhelp: {remedy}", short(wanted)))
            };
            let axis = axes.get(index).ok_or_else(|| refuse(&format!("the run has no {name} axis"), "remove it"))?;
            if !(-END_SLACK..=1.0 + END_SLACK).contains(&((wanted - axis.low) / axis.length())) {
                let remedy = format!("choose {name} from {} to {}", short(axis.low), short(axis.high));
                return Err(refuse("it is outside the domain", &remedy));
            }
            // A periodic axis ends with its first point again.
            let points = points(index)?.into_iter().enumerate().chain((!axis.walls).then_some((0, axis.high)));
            let nearest = points.min_by(|a, b| (a.1 - wanted).abs().total_cmp(&(b.1 - wanted).abs()));
            if std::mem::replace(&mut cuts[index], nearest).is_some() {
                return Err(refuse("the axis is sliced twice", "draw one slice at a time, each with its own --output"));
            }
            if cuts.iter().all(Option::is_some) {
                let remedy = "slice fewer axes, or follow one point with at(…) under [output.series]";
                return Err(refuse("no axis is left to draw along", remedy));
            }
        }
        Ok(Self { axes: axes.to_vec(), cuts })
    }

    /// Returns the one or two axes of the picture.
    pub fn drawn_axes(&self) -> Vec<usize> {
        (0..self.cuts.len()).filter(|&axis| self.cuts[axis].is_none()).collect()
    }
}
