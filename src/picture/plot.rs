//! Chooses the pictures of a run, and writes them.

use super::canvas::Canvas;
use super::curve::{self, Curve, MOST_CURVES};
use super::map::{self, Proportions};
use super::scale::Span;
use super::sketch::Sketch;
use super::snapshots::{Shot, Snapshots};
use super::subject::Subject;
use super::wishes::{Style, Wishes};
use super::{encode, lettering};
use crate::error::{Error, Result};
use crate::grid::AXIS_NAMES;
use crate::output::{Picture, read_series, replace_file_with};
use crate::report::Log;
use crate::text::did_you_mean;
use std::path::Path;
use std::rc::Rc;

/// Unless times are chosen, a picture overlays the curves of at most this many.
const USUAL_CURVES: usize = 6;
/// A space–time map needs this many snapshots, and uses no more than it has rows of pixels.
const SPACE_TIME_ROWS: [usize; 2] = [3, 512];

/// Draws the fields and the series of the run in `source` into `target`. Runs on one rank.
pub(crate) fn plot(source: &Path, target: &Path, wishes: &Wishes, log: &mut Log) -> Result<()> {
    let mut snapshots = Snapshots::open(source, wishes, log)?;
    let subject = snapshots.subject.clone();
    let is_a_line = subject.view.drawn_axes().len() == 1;
    let mut series = read_series(source, subject.all_fields.len())?;
    check(wishes, &subject, &series)?;
    series.retain(|(name, points)| points.len() > 1 && (wishes.names.is_empty() || wishes.names.contains(name)));
    let stills = match &wishes.times[..] {
        [] => snapshots.spread(if is_a_line { USUAL_CURVES } else { 1 }, log),
        times => snapshots.nearest(times, log)?,
    };
    let rows =
        if is_a_line && wishes.times.is_empty() { snapshots.spread(SPACE_TIME_ROWS[1], log) } else { Vec::new() };
    let frames = wishes.animate.then(|| snapshots.every(wishes.every.unwrap_or(1) as usize, log));
    let words = series.iter().fold(subject.words(), |words, (name, _)| words + name);
    log.warn(Vec::from_iter(lettering::missing_characters(&words).map(|missing| {
        format!(
            "the font of the pictures lacks {missing}, so a box is drawn there; change the title, long_name or units"
        )
    })));

    std::fs::create_dir_all(target).map_err(|cause| Error::output("create the directory", target, cause))?;
    let save = |picture: Picture, name: &str, canvas: Canvas, log: &mut Log| {
        let path = target.join(picture.file_name(name));
        replace_file_with(&path, |file| encode::still(file, &canvas)).map(|()| log.say(&path.display().to_string()))
    };
    for (field, name) in subject.fields.iter().enumerate() {
        let painter = Painter { subject: &subject, field, name, style: wishes.style };
        match &stills[..] {
            [_, _, ..] if !is_a_line => stills.iter().try_for_each(|shot| {
                save(Picture::AtTime(shot.time), name, painter.map(shot, painter.span(&stills))?, log)
            })?,
            [shot] if !is_a_line => save(Picture::Still, name, painter.map(shot, shot.values[field])?, log)?,
            _ => save(Picture::Still, name, painter.curves(&stills, None)?, log)?,
        }
        if rows.len() >= SPACE_TIME_ROWS[0] {
            save(Picture::SpaceTime, name, painter.space_time(&rows)?, log)?;
        }
        if let Some(frames) = &frames {
            let (path, values) = (target.join(Picture::Animation.file_name(name)), painter.span(frames));
            let frames = frames.iter().map(|shot| match is_a_line {
                true => painter.curves(std::slice::from_ref(shot), Some(values)),
                false => painter.map(shot, values),
            });
            replace_file_with(&path, |file| encode::animation(file, frames))?;
            log.say(&path.display().to_string());
        }
    }
    // A range that suits the fields would not suit a series that is drawn only by default.
    let style = if wishes.names.is_empty() { Style::default() } else { wishes.style };
    for (name, points) in &series {
        let sketch = Sketch::of_curve(points);
        let (values, heading) = (sketch.values, subject.heading_of_series(name, sketch.values.all));
        let curves = [Curve { sketch, exact: None, legend: None }];
        save(Picture::Still, name, curve::draw(&curves, values, style, heading, &subject.caption("t")), log)?;
    }
    Ok(())
}

fn check(wishes: &Wishes, subject: &Subject, series: &[(String, Vec<[f64; 2]>)]) -> Result<()> {
    let refuse = |rule: &str, remedy: &str| Err(Error::bad_input(format!("{rule}\nhelp: {remedy}")));
    let known = subject.all_fields.iter().chain(series.iter().map(|(name, _)| name)).map(String::as_str);
    if let Some(name) = wishes.names.iter().find(|name| !known.clone().any(|known| known == *name)) {
        return refuse(&format!("--field {name}: the run has no such field or series"), &did_you_mean(name, known));
    }
    if wishes.style.log && wishes.style.range.into_iter().flatten().flatten().any(|end| end <= 0.0) {
        return refuse("--range: a logarithmic scale cannot reach 0 or below", "give positive ends, as in 1e-6,1");
    }
    if subject.view.drawn_axes().len() == 1 && wishes.times.len() > MOST_CURVES {
        let rule = format!("--time: one picture holds the curves of at most {MOST_CURVES} times");
        return refuse(&rule, "choose fewer, or use --animate");
    }
    Ok(())
}

/// Draws one field of the subject.
struct Painter<'a> {
    subject: &'a Subject,
    field: usize,
    name: &'a str,
    style: Style,
}

impl Painter<'_> {
    fn span(&self, shots: &[Rc<Shot>]) -> Span {
        shots.iter().map(|shot| shot.values[self.field]).fold(Span::EMPTY, Span::union)
    }

    fn axis_caption(&self, drawn: usize) -> String {
        self.subject.caption(AXIS_NAMES[self.subject.view.drawn_axes()[drawn]])
    }

    fn map(&self, shot: &Shot, values: Span) -> Result<Canvas> {
        let sketch = shot.sketch(self.subject, self.field)?;
        let heading = self.subject.heading(self.name, Some(shot.time), sketch.values.all, sketch.stride);
        let captions = [0, 1].map(|axis| self.axis_caption(axis));
        Ok(map::draw(&sketch, values, self.style, heading, &captions, Proportions::True))
    }

    /// Unless `values` are given, the scale spans the curves and the exact solution.
    fn curves(&self, shots: &[Rc<Shot>], values: Option<Span>) -> Result<Canvas> {
        let only_time = if let [shot] = shots { Some(shot.time) } else { None };
        let curve = |shot: &Rc<Shot>| {
            let sketch = shot.sketch(self.subject, self.field)?;
            let legend = only_time.is_none().then(|| self.subject.position("t", shot.time));
            Ok(Curve { exact: self.subject.exact(self.name, shot.time, &sketch), sketch, legend })
        };
        let curves = shots.iter().map(curve).collect::<Result<Vec<Curve>>>()?;
        let heading = self.subject.heading(self.name, only_time, self.span(shots).all, curves[0].sketch.stride);
        let exact = curves.iter().filter_map(|curve| Some(curve.exact.as_ref()?.values));
        let values = values.unwrap_or_else(|| exact.fold(self.span(shots), Span::union));
        Ok(curve::draw(&curves, values, self.style, heading, &self.axis_caption(0)))
    }

    fn space_time(&self, shots: &[Rc<Shot>]) -> Result<Canvas> {
        let lines = shots.iter().map(|shot| Ok((shot.time, shot.sketch(self.subject, self.field)?)));
        let sketch = Sketch::stacked(lines.collect::<Result<_>>()?);
        let mut heading = self.subject.heading(self.name, None, sketch.values.all, sketch.stride);
        heading.notes.push(format!("from {} snapshots", shots.len()));
        let captions = [self.axis_caption(0), self.subject.caption("t")];
        Ok(map::draw(&sketch, sketch.values, self.style, heading, &captions, Proportions::Free))
    }
}
