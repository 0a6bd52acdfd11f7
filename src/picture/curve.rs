//! Values along one axis, as curves.

use super::canvas::{Area, Canvas, Colour, SHADES, tint};
use super::figure::{Figure, Heading, Layout, NUMBER, column, row};
use super::scale::{Scale, Span};
use super::sketch::Sketch;
use super::wishes::{ColourMap, Style};

pub(super) const MOST_CURVES: usize = 12;

const SIZE: [i32; 2] = [800, 480];
const BLUE: [u8; 3] = [0x2f, 0x7f, 0xd0];
/// Several curves take their colours from this part of viridis, which shows both on white and under black dashes.
const COLOURS: [f64; 2] = [0.2, 0.9];
/// Each ink has so many shades of the palette, for the soft edges of its lines. The last ink is the exact solution's.
const STRENGTHS: usize = SHADES as usize / (MOST_CURVES + 1);
const HALF_THICKNESS: f64 = 1.5;
const DASH_HALF_THICKNESS: f64 = 0.7;
const DASH_LENGTH: f64 = 6.0;
const GRID_DARKNESS: f64 = 0.09;
/// This part of the values' span is left free above and below the curves.
const HEADROOM: f64 = 0.05;
/// A pixel of which the line covers less is left as it is, so that the grid shows through.
const LEAST_COVERAGE: f64 = 0.05;
/// This floor on the squared length of a line, in pixels, lets a single point be drawn as a dot.
const LEAST_SQUARED_LENGTH: f64 = 1e-12;
/// An entry of the legend has a gap, a piece of its line, a gap and its text, in a row of this height.
const LEGEND_GAP: i32 = 12;
const LEGEND_LINE: i32 = 30;
const LEGEND_ROW: i32 = 28;

pub(super) struct Curve {
    pub sketch: Sketch,
    pub exact: Option<Sketch>,
    pub legend: Option<String>,
}

/// A curve has the ink of its number, and the exact solution a dashed one.
#[derive(Clone, Copy, PartialEq)]
struct Ink(usize);

const EXACT: Ink = Ink(MOST_CURVES);

pub(super) fn draw(curves: &[Curve], values: Span, style: Style, mut heading: Heading, level_name: &str) -> Canvas {
    let scale = Scale::new(values, style, HEADROOM, &mut heading.notes);
    let named = curves.iter().enumerate().filter_map(|(number, curve)| Some((Ink(number), curve.legend.as_deref()?)));
    let legend =
        Vec::from_iter(named.chain(curves.iter().any(|curve| curve.exact.is_some()).then_some((EXACT, "exact"))));
    let beside = legend.iter().map(|(_, text)| 2 * LEGEND_GAP + LEGEND_LINE + NUMBER.width(text)).max().unwrap_or(0);
    let scales = [Scale::linear(curves[0].sketch.axes[0].ends), scale];
    let layout = Layout { size: SIZE, scales, level_name, upright_name: &heading.subject, beside };
    let Figure { mut canvas, plot, ticks } = Figure::new(layout, &heading, |shade| palette(shade, curves.len()));
    let uprights = ticks[0].iter().map(|tick| Area { left: column(plot, tick), width: 1, ..plot });
    let levels = ticks[1].iter().map(|tick| Area { top: row(plot, tick), height: 1, ..plot });
    uprights.chain(levels).for_each(|line| canvas.fill(line, Colour::grey(GRID_DARKNESS)));

    for (number, curve) in curves.iter().enumerate() {
        Ink(number).trace(&mut canvas, plot, &corners(&curve.sketch, plot, scales));
        curve.exact.iter().for_each(|exact| EXACT.trace(&mut canvas, plot, &corners(exact, plot, scales)));
    }
    let margin = Area { left: plot.right(), width: beside, ..plot };
    for (top, (ink, text)) in (plot.top..).step_by(LEGEND_ROW as usize).zip(legend) {
        let (left, middle) = (margin.left + LEGEND_GAP, top + LEGEND_ROW / 2);
        ink.trace(&mut canvas, margin, &[left, left + LEGEND_LINE].map(|x| [f64::from(x), f64::from(middle) + 0.5]));
        NUMBER.write(&mut canvas, text, [left + LEGEND_LINE + LEGEND_GAP, middle]);
    }
    canvas
}

fn palette(shade: f64, curves: usize) -> [u8; 3] {
    let shade = (shade * f64::from(SHADES - 1)).round() as usize;
    let colour = match shade / STRENGTHS {
        0 if curves == 1 => BLUE,
        ink if ink < curves => {
            ColourMap::Viridis.colour(COLOURS[1] - (COLOURS[1] - COLOURS[0]) * ink as f64 / (curves - 1) as f64)
        }
        _ => [0; 3],
    };
    tint(colour, (shade % STRENGTHS + 1) as f64 / STRENGTHS as f64)
}

/// Returns the pixels that a curve joins. Passing through the least and the greatest of each block keeps spikes that
/// are thinner than a pixel.
fn corners(sketch: &Sketch, plot: Area, [across, up]: [Scale; 2]) -> Vec<[f64; 2]> {
    let corners = sketch.axes[0].places.iter().flat_map(|&(coordinate, block)| {
        let extent = sketch.rows[0][block].extent;
        let x = f64::from(plot.left) + across.fraction(coordinate) * f64::from(plot.width);
        [extent.low, extent.high]
            .map(|value| [x, f64::from(plot.bottom()) - up.fraction(value) * f64::from(plot.height)])
    });
    corners.collect()
}

impl Ink {
    /// Draws straight lines between the corners, with round ends and soft edges, cut off at the edges of `area`.
    fn trace(self, canvas: &mut Canvas, area: Area, corners: &[[f64; 2]]) {
        let reach = if self == EXACT { DASH_HALF_THICKNESS } else { HALF_THICKNESS } + 0.5;
        let mut travelled = 0.0;
        for pair in corners.windows(2).filter(|pair| pair.as_flattened().iter().all(|position| position.is_finite())) {
            let (from, to) = (pair[0], pair[1]);
            let span = |axis: usize, least: i32, most: i32| {
                let ends = [from[axis].min(to[axis]) - reach, from[axis].max(to[axis]) + reach + 1.0];
                ends.map(|end| (end as i32).clamp(least, most))
            };
            let ([left, right], [top, bottom]) = (span(0, area.left, area.right()), span(1, area.top, area.bottom()));
            let [dx, dy] = [to[0] - from[0], to[1] - from[1]];
            let length = dx.hypot(dy);
            for pixel in (Area { left, top, width: right - left, height: bottom - top }).pixels() {
                let [x, y] = [0, 1].map(|axis| f64::from(pixel[axis]) + 0.5 - from[axis]);
                let nearest = ((x * dx + y * dy) / (length * length).max(LEAST_SQUARED_LENGTH)).clamp(0.0, 1.0);
                let coverage = reach - (x - nearest * dx).hypot(y - nearest * dy);
                let is_a_gap = self == EXACT && (travelled + nearest * length) % (2.0 * DASH_LENGTH) > DASH_LENGTH;
                if coverage > LEAST_COVERAGE && !is_a_gap {
                    canvas.mark(pixel, self.colour(coverage));
                }
            }
            travelled = (travelled + length) % (2.0 * DASH_LENGTH);
        }
    }

    fn colour(self, coverage: f64) -> Colour {
        let strength = (coverage.min(1.0) * (STRENGTHS - 1) as f64).round();
        Colour::shade(((self.0 * STRENGTHS) as f64 + strength) / f64::from(SHADES - 1))
    }
}
