//! A field in 2D, as colours beside a colour bar.

use super::canvas::{Area, Canvas, Colour};
use super::figure::{Figure, Heading, Layout, labels_width, upright_ticks};
use super::scale::Extent;
use super::sketch::Sketch;
use crate::grid::AXIS_NAMES;

/// A map has at most this width and this height, in pixels.
const LARGEST: [f64; 2] = [960.0, 640.0];
/// A domain that is more slender than this is drawn wider than it is.
const MOST_SLENDER: f64 = 8.0;
const BAR_GAP: i32 = 26;
const BAR_WIDTH: i32 = 22;
/// Values that are not finite are drawn in this grey.
const MISSING_DARKNESS: f64 = 0.25;

pub(super) fn draw(sketch: &Sketch, values: Extent, mut heading: Heading) -> Canvas {
    let (ends, values) = ([sketch.axes[0].ends, sketch.axes[1].ends], values.opened(0.0));
    let true_aspect = ends[0].half_span() / ends[1].half_span();
    let aspect = true_aspect.clamp(1.0 / MOST_SLENDER, MOST_SLENDER);
    heading.notes.extend((aspect != true_aspect).then(|| "not to scale".into()));
    let height = LARGEST[1].min(LARGEST[0] / aspect);
    let size = [height * aspect, height].map(|length| length.round() as i32);

    let ticks = upright_ticks(values, size[1]);
    let layout = Layout {
        size,
        ends,
        level_name: AXIS_NAMES[0],
        upright_name: AXIS_NAMES[1],
        beside: BAR_GAP + BAR_WIDTH + labels_width(&ticks),
    };
    let mut figure = Figure::new(layout, &heading, |fraction| colorous::VIRIDIS.eval_continuous(fraction).into_array());
    paint(&mut figure.canvas, figure.plot, sketch, values);

    let bar = Area { left: figure.plot.right() + BAR_GAP, width: BAR_WIDTH, ..figure.plot };
    for (top, fraction) in (bar.top..bar.bottom()).rev().zip(centres(bar.height)) {
        figure.canvas.fill(Area { top, height: 1, ..bar }, Colour::shade(fraction));
    }
    figure.label_bar(bar, &ticks);
    figure.canvas
}

/// Interpolates bilinearly, with y upwards.
fn paint(canvas: &mut Canvas, plot: Area, sketch: &Sketch, values: Extent) {
    let [columns, rows] = [(&sketch.axes[0], plot.width), (&sketch.axes[1], plot.height)]
        .map(|(axis, pixels)| centres(pixels).map(|fraction| axis.around(axis.ends.at(fraction))).collect::<Vec<_>>());
    for (y, rows) in (plot.top..plot.bottom()).rev().zip(rows) {
        for (x, columns) in (plot.left..).zip(&columns) {
            let fraction = blend(rows, |j| blend(*columns, |i| values.fraction(sketch.rows[j][i].mean)));
            let colour = if fraction.is_finite() { Colour::shade(fraction) } else { Colour::grey(MISSING_DARKNESS) };
            canvas.mark([x, y], colour);
        }
    }
}

fn blend(neighbours: [(usize, f64); 2], value: impl Fn(usize) -> f64) -> f64 {
    neighbours.into_iter().map(|(block, weight)| weight * value(block)).sum()
}

/// Returns the centre of each of a line of pixels, as a fraction of the line.
fn centres(pixels: i32) -> impl Iterator<Item = f64> {
    (0..pixels).map(move |pixel| (f64::from(pixel) + 0.5) / f64::from(pixels))
}
