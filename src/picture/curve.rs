//! A field in 1D, as a curve.

use super::canvas::{Area, Canvas, Colour, tint};
use super::figure::{Figure, Heading, Layout, column, row};
use super::scale::Extent;
use super::sketch::Sketch;

const SIZE: [i32; 2] = [800, 480];
const BLUE: [u8; 3] = [0x1f, 0x5f, 0xa8];
const HALF_THICKNESS: f64 = 1.3;
const GRID_DARKNESS: f64 = 0.09;
/// This part of the values' span is left free above and below the curve.
const HEADROOM: f64 = 0.05;
/// A pixel of which the line covers less is left as it is, so that the grid shows through.
const LEAST_COVERAGE: f64 = 0.05;
/// This floor on the squared length of a line, in pixels, lets a single point be drawn as a dot.
const LEAST_SQUARED_LENGTH: f64 = 1e-12;

pub(super) fn draw(sketch: &Sketch, values: Extent, heading: Heading, level_name: &str) -> Canvas {
    let (axis, values) = (&sketch.axes[0], values.opened(HEADROOM));
    let layout = Layout { size: SIZE, ends: [axis.ends, values], level_name, upright_name: &heading.field, beside: 0 };
    let Figure { mut canvas, plot, ticks } = Figure::new(layout, &heading, |strength| tint(BLUE, strength));
    let uprights = ticks[0].iter().map(|tick| Area { left: column(plot, tick), width: 1, ..plot });
    let levels = ticks[1].iter().map(|tick| Area { top: row(plot, tick), height: 1, ..plot });
    uprights.chain(levels).for_each(|line| canvas.fill(line, Colour::grey(GRID_DARKNESS)));

    // Passing through the least and the greatest of each block keeps spikes that are thinner than a pixel.
    let corners = axis.places.iter().flat_map(|&(coordinate, block)| {
        let Extent { low, high } = sketch.rows[0][block].extent;
        let x = f64::from(plot.left) + axis.ends.fraction(coordinate) * f64::from(plot.width);
        [low, high].map(|value| [x, f64::from(plot.bottom()) - values.fraction(value) * f64::from(plot.height)])
    });
    for pair in corners.collect::<Vec<_>>().windows(2) {
        if pair.as_flattened().iter().all(|position| position.is_finite()) {
            stroke(&mut canvas, plot, pair[0], pair[1]);
        }
    }
    canvas
}

/// Draws a straight line with round ends and soft edges, cut off at the edges of `plot`.
fn stroke(canvas: &mut Canvas, plot: Area, from: [f64; 2], to: [f64; 2]) {
    let reach = HALF_THICKNESS + 0.5;
    let span = |axis: usize, least: i32, most: i32| {
        let ends = [from[axis].min(to[axis]) - reach, from[axis].max(to[axis]) + reach + 1.0];
        ends.map(|end| (end as i32).clamp(least, most))
    };
    let ([left, right], [top, bottom]) = (span(0, plot.left, plot.right()), span(1, plot.top, plot.bottom()));
    let [dx, dy] = [to[0] - from[0], to[1] - from[1]];
    for pixel in (Area { left, top, width: right - left, height: bottom - top }).pixels() {
        let [x, y] = [0, 1].map(|axis| f64::from(pixel[axis]) + 0.5 - from[axis]);
        let nearest = ((x * dx + y * dy) / (dx * dx + dy * dy).max(LEAST_SQUARED_LENGTH)).clamp(0.0, 1.0);
        let coverage = reach - (x - nearest * dx).hypot(y - nearest * dy);
        if coverage > LEAST_COVERAGE {
            canvas.mark(pixel, Colour::shade(coverage));
        }
    }
}
