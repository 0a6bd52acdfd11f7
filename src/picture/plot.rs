//! Draws the snapshots of a directory, and writes the pictures.

use super::canvas::Canvas;
use super::figure::Heading;
use super::scale::Extent;
use super::series::Shot;
use super::sketch::Sketch;
use super::{curve, encode, map, series};
use crate::error::{Error, Result};
use crate::grid::AXIS_NAMES;
use crate::output::{read_series, replace_file_with};
use crate::report::Log;
use std::path::Path;

/// Draws each field of the newest whole snapshot in `source`, and of all of them if `animate`, and each series. Runs
/// on one rank.
pub(crate) fn plot(source: &Path, target: &Path, animate: bool, log: &mut Log) -> Result<()> {
    let shots = series::newest(source, if animate { usize::MAX } else { 1 }, log)?;
    let newest = shots.last().expect("a series is never empty");
    std::fs::create_dir_all(target).map_err(|cause| Error::output("create the directory", target, cause))?;
    for (field, name) in newest.fields.iter().enumerate() {
        let (path, still) = (target.join(format!("{name}.png")), draw(newest, field, newest.values[field])?);
        replace_file_with(&path, |file| encode::still(file, &still))?;
        log.say(&path.display().to_string());
        if animate {
            let values = shots.iter().map(|shot| shot.values[field]).fold(Extent::EMPTY, Extent::union);
            let path = target.join(format!("{name}.gif"));
            let frames = shots.iter().map(|shot| draw(shot, field, values));
            replace_file_with(&path, |file| encode::animation(file, frames))?;
            log.say(&path.display().to_string());
        }
    }
    for (name, points) in read_series(source, newest.fields.len())?.into_iter().filter(|series| series.1.len() > 1) {
        let (path, sketch) = (target.join(format!("{name}.png")), Sketch::of_curve(&points));
        let heading = Heading::of(newest, &name, sketch.extent(), 1);
        replace_file_with(&path, |file| encode::still(file, &curve::draw(&sketch, sketch.extent(), heading, "t")))?;
        log.say(&path.display().to_string());
    }
    Ok(())
}

/// Draws one field so that the colours, or the height of the curve, span `values`.
fn draw(shot: &Shot, field: usize, values: Extent) -> Result<Canvas> {
    let sketch = shot.sketch(field)?;
    let heading = Heading::new(shot, field, sketch.stride);
    Ok(match sketch.axes.len() {
        1 => curve::draw(&sketch, values, heading, AXIS_NAMES[0]),
        _ => map::draw(&sketch, values, heading),
    })
}
