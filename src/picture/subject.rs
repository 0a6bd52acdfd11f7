//! What the pictures of a run have in common: the fields to draw, the view of them, and the words that describe them.

use super::figure::Heading;
use super::scale::{Extent, typeset};
use super::sketch::Sketch;
use super::view::View;
use super::wishes::Wishes;
use crate::case::{Case, Label, Variable};
use crate::error::{Error, Failure, Result};
use crate::expr::sample;
use crate::grid::{AXIS_NAMES, Geometry};
use crate::output::{Header, Stored};
use crate::text::short;

/// An exact solution is drawn through this many points, which is one for each pixel.
const EXACT_POINTS: usize = 801;

pub(super) struct Subject {
    pub all_fields: Vec<String>,
    pub fields: Vec<String>,
    pub view: View,
    title: Option<String>,
    /// The pictures do without a case that cannot be read.
    case: Option<Case>,
}

impl Subject {
    pub fn new(stored: &Stored, header: Header, wishes: &Wishes) -> Result<Self> {
        let points = |axis: usize| {
            let points = stored.file().dataset(AXIS_NAMES[axis]).and_then(|dataset| dataset.read_raw());
            let help = "help: move the newest snapshot away if it is damaged";
            points.map_err(|cause| Error::new(Failure::Io, format!("cannot read the coordinates: {cause}\n{help}")))
        };
        let is_wanted = |name: &&String| wishes.names.is_empty() || wishes.names.contains(name);
        Ok(Self {
            view: View::new(&header.axes, &wishes.slices, points)?,
            fields: header.fields.iter().filter(is_wanted).cloned().collect(),
            all_fields: header.fields,
            title: stored.text("title").ok(),
            case: stored.text("case").ok().and_then(|text| Case::parse("case".as_ref(), &text, &[]).ok()),
        })
    }

    /// Returns the caption of a field, a series, an axis or the time, as in "Temperature (K)".
    pub fn caption(&self, name: &str) -> String {
        let Label { long_name, units } = self.label(name);
        let is_a_radius =
            name == "x" && self.case.as_ref().is_some_and(|case| case.grid.geometry != Geometry::Cartesian);
        let name = long_name.unwrap_or(if is_a_radius { "radius" } else { name }.into());
        units.map_or(name.clone(), |units| format!("{name} ({units})"))
    }

    /// Writes the value of a coordinate or the time, as in "t = 2 s".
    pub fn position(&self, name: &str, value: f64) -> String {
        let units = self.label(name).units.map(|units| format!(" {units}"));
        format!("{name} = {}{}", typeset(&short(value)), units.unwrap_or_default())
    }

    /// Returns the heading of a picture of a field, at one time if that is given.
    pub fn heading(&self, field: &str, time: Option<f64>, values: Extent, stride: usize) -> Heading {
        let cuts = self.view.cuts.iter().zip(AXIS_NAMES).filter_map(|(cut, name)| Some((name, cut.as_ref()?.1)));
        let place = time.map(|time| ("t", time)).into_iter().chain(cuts).map(|(name, at)| self.position(name, at));
        let mut heading = Heading::new(self.title.clone(), self.caption(field), place.collect(), values);
        heading.notes.extend((stride > 1).then(|| format!("from 1 point in {stride} along each axis")));
        heading
    }

    pub fn heading_of_series(&self, name: &str, values: Extent) -> Heading {
        Heading::new(self.title.clone(), name.into(), Vec::new(), values)
    }

    /// Returns all the user's words that the pictures of the fields may show.
    pub fn words(&self) -> String {
        let names = self.fields.iter().map(String::as_str).chain(AXIS_NAMES).chain(["t"]);
        names.map(|name| self.caption(name)).chain(self.title.clone()).collect()
    }

    /// Returns the exact solution along the line that `computed` shows, if it is a formula of the coordinates and the
    /// time alone.
    pub fn exact(&self, field: &str, time: f64, computed: &Sketch) -> Option<Sketch> {
        let (case, line) = (self.case.as_ref()?, &computed.axes[0]);
        let exact = case.fields.iter().find(|known| known.name == field)?.exact.as_ref()?;
        if exact.reads(&case.graph, |variable| !matches!(variable, Variable::Time | Variable::Coordinate(_))) {
            return None;
        }
        let along = |point: usize| line.ends.at(point as f64 / (EXACT_POINTS - 1) as f64);
        let values = sample(&case.graph, exact.id, EXACT_POINTS, |slot, point| match Variable::in_slot(slot) {
            Variable::Coordinate(axis) => self.view.cuts[axis].map_or(along(point), |cut| cut.1),
            _ => time,
        });
        let is_inside = |at: f64| line.around(at).iter().any(|&(block, _)| computed.rows[0][block].mean.is_finite());
        let point = |(point, value)| [along(point), if is_inside(along(point)) { value } else { f64::NAN }];
        Some(Sketch::of_curve(&Vec::from_iter(values.into_iter().enumerate().map(point))))
    }

    fn label(&self, name: &str) -> Label {
        self.case.as_ref().map(|case| case.labels.of(name)).unwrap_or_default()
    }
}
