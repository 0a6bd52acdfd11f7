//! Values over two axes, as colours beside a colour bar.

use super::canvas::{Area, Canvas, Colour};
use super::figure::{Figure, Heading, Layout, labels_width, upright_ticks};
use super::scale::{Scale, Span};
use super::sketch::Sketch;
use super::wishes::Style;

/// A map has at most this width and this height, in pixels.
const LARGEST: [f64; 2] = [960.0, 640.0];
/// A map whose axes have no common unit has this width and this height.
const FREE_SIZE: [i32; 2] = [800, 512];
/// A domain that is more slender than this is drawn wider than it is.
const MOST_SLENDER: f64 = 8.0;
const BAR_GAP: i32 = 26;
const BAR_WIDTH: i32 = 22;
/// Places without a value, such as those outside a shape, are drawn in this grey.
const MISSING_DARKNESS: f64 = 0.15;

#[derive(Clone, Copy)]
pub(super) enum Proportions {
    True,
    Free,
}

pub(super) fn draw(
    sketch: &Sketch,
    values: Span,
    style: Style,
    mut heading: Heading,
    [level_name, upright_name]: &[String; 2],
    proportions: Proportions,
) -> Canvas {
    let (ends, scale) =
        ([sketch.axes[0].ends, sketch.axes[1].ends], Scale::new(values, style, 0.0, &mut heading.notes));
    let size = match proportions {
        Proportions::Free => FREE_SIZE,
        Proportions::True => {
            let true_aspect = ends[0].half_span() / ends[1].half_span();
            let aspect = true_aspect.clamp(1.0 / MOST_SLENDER, MOST_SLENDER);
            heading.notes.extend((aspect != true_aspect).then(|| "not to scale".into()));
            let height = LARGEST[1].min(LARGEST[0] / aspect);
            [height * aspect, height].map(|length| length.round() as i32)
        }
    };
    let ticks = upright_ticks(scale, size[1]);
    let beside = BAR_GAP + BAR_WIDTH + labels_width(&ticks);
    let layout = Layout { size, scales: ends.map(Scale::linear), level_name, upright_name, beside };
    let mut figure = Figure::new(layout, &heading, |fraction| style.colormap.colour(fraction));
    paint(&mut figure.canvas, figure.plot, sketch, scale);

    let bar = Area { left: figure.plot.right() + BAR_GAP, width: BAR_WIDTH, ..figure.plot };
    for (top, fraction) in (bar.top..bar.bottom()).rev().zip(centres(bar.height)) {
        figure.canvas.fill(Area { top, height: 1, ..bar }, Colour::shade(fraction));
    }
    figure.label_bar(bar, &ticks);
    figure.canvas
}

/// Interpolates bilinearly among the blocks that have a value, with the second axis upwards. A shape ends half way
/// between its last point and the first outside.
fn paint(canvas: &mut Canvas, plot: Area, sketch: &Sketch, scale: Scale) {
    let [columns, rows] = [(&sketch.axes[0], plot.width), (&sketch.axes[1], plot.height)]
        .map(|(axis, pixels)| centres(pixels).map(|fraction| axis.around(axis.ends.at(fraction))).collect::<Vec<_>>());
    for (y, rows) in (plot.top..plot.bottom()).rev().zip(rows) {
        for (x, columns) in (plot.left..).zip(&columns) {
            let corners = rows.iter().flat_map(|&(j, up)| columns.map(|(i, across)| (sketch.rows[j][i], up * across)));
            let known = corners.map(|(block, weight)| (scale.fraction(block.mean), weight)).filter(|at| !at.0.is_nan());
            let (sum, weight) = known.fold((0.0, 0.0), |sums, at| (sums.0 + at.0 * at.1, sums.1 + at.1));
            let colour = if weight >= 0.5 { Colour::shade(sum / weight) } else { Colour::grey(MISSING_DARKNESS) };
            canvas.mark([x, y], colour);
        }
    }
}

/// Returns the centre of each of a line of pixels, as a fraction of the line.
fn centres(pixels: i32) -> impl Iterator<Item = f64> {
    (0..pixels).map(move |pixel| (f64::from(pixel) + 0.5) / f64::from(pixels))
}
