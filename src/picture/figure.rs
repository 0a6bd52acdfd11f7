//! What surrounds the data: the heading, the frame, the ticks and their labels.

use super::canvas::{Area, Canvas, Colour};
use super::lettering::Pen;
use super::scale::{Extent, Scale, Tick, typeset};
use crate::text::rounded;

const HEADLINE: Pen = Pen { size: 28.0, darkness: 1.0 };
const NOTE: Pen = Pen { size: 17.0, darkness: 0.7 };
const NAME: Pen = Pen { size: 22.0, darkness: 1.0 };
pub(super) const NUMBER: Pen = Pen { size: 18.0, darkness: 0.9 };
const RULE_DARKNESS: f64 = 0.8;

const MARGIN: i32 = 24;
const TICK: i32 = 6;
/// This many pixels lie between a frame and its numbers.
const GAP: i32 = 12;
/// A picture is at least this wide, so that the heading fits over a narrow plot.
const LEAST_WIDTH: i32 = 620;
/// The heading takes this many pixels above the plot, and the horizontal axis this many below it.
const HEADING_HEIGHT: i32 = 76;
const AXIS_HEIGHT: i32 = 56;
/// The two lines of the heading are centred this far below the margin.
const HEADLINE_MIDDLE: i32 = 14;
const NOTE_MIDDLE: i32 = 48;
/// The numbers and the name of the horizontal axis are centred this far below the plot.
const NUMBER_MIDDLE: i32 = GAP + 8;
const NAME_MIDDLE: i32 = 48;
/// A wider name of the vertical axis is written upwards.
const WIDEST_NAME: i32 = 30;
/// Ticks are about this many pixels apart along the horizontal and the vertical axis.
const TICK_SPACING: [usize; 2] = [80, 64];
/// The least and the greatest value are given to at least this many digits.
const USUAL_DIGITS: usize = 4;
/// Values that need more digits than this to be told apart differ only by rounding.
const MOST_DIGITS: f64 = 14.0;

pub(super) struct Heading {
    title: Option<String>,
    pub subject: String,
    /// Each entry gives the time or a coordinate at which the subject is shown.
    place: Vec<String>,
    pub notes: Vec<String>,
}

impl Heading {
    pub fn new(title: Option<String>, subject: String, place: Vec<String>, Extent { low, high }: Extent) -> Self {
        // The ends get enough digits to show two digits of their difference.
        let digits = 2.0 + (low.abs().max(high.abs()) / (high - low)).log10().ceil();
        let digits = if digits <= MOST_DIGITS { (digits as usize).max(USUAL_DIGITS) } else { USUAL_DIGITS };
        let [min, max] = [low, high].map(|value| typeset(&rounded(value, digits)));
        let notes = vec![if low <= high { format!("min {min}, max {max}") } else { "no finite values".into() }];
        Self { title, subject, place, notes }
    }
}

pub(super) struct Figure {
    pub canvas: Canvas,
    /// The data are drawn in this area.
    pub plot: Area,
    pub ticks: [Vec<Tick>; 2],
}

/// What a figure needs to know of the plot inside it.
pub(super) struct Layout<'a> {
    pub size: [i32; 2],
    pub scales: [Scale; 2],
    pub level_name: &'a str,
    pub upright_name: &'a str,
    /// This many pixels are kept free on the right.
    pub beside: i32,
}

impl Figure {
    /// Its size depends on the layout alone, so the frames of an animation line up.
    pub fn new(layout: Layout, heading: &Heading, shade: impl Fn(f64) -> [u8; 3]) -> Self {
        let Layout { size: [width, height], scales, level_name, upright_name, beside } = layout;
        let ticks = [level_ticks(scales[0], width), upright_ticks(scales[1], height)];
        let (name, level_name) =
            (NAME.fit(upright_name, height + 2 * AXIS_HEIGHT), &NAME.fit(level_name, width + LEAST_WIDTH / 3));
        let overhang = labels_width(&ticks[0]) / 2;
        let before = MARGIN + (NAME.width(&name).min(WIDEST_NAME) + GAP + labels_width(&ticks[1])).max(overhang);
        let needed = before + width + beside.max(overhang) + MARGIN;
        let spare = (LEAST_WIDTH - needed).max(0);
        let plot = Area { left: before + spare / 2, top: MARGIN + HEADING_HEIGHT, width, height };
        let mut canvas = Canvas::new([needed + spare, plot.bottom() + AXIS_HEIGHT + MARGIN], shade);

        write_heading(&mut canvas, heading, if spare > 0 { MARGIN } else { plot.left });
        canvas.outline(plot, Colour::grey(RULE_DARKNESS));
        for tick in &ticks[0] {
            let left = column(plot, tick);
            canvas.fill(Area { left, top: plot.bottom(), width: 1, height: TICK + 1 }, Colour::grey(RULE_DARKNESS));
            NUMBER.write(
                &mut canvas,
                &tick.label,
                [left - NUMBER.width(&tick.label) / 2, plot.bottom() + NUMBER_MIDDLE],
            );
        }
        for tick in &ticks[1] {
            let (left, top) = (plot.left - TICK - 1, row(plot, tick));
            canvas.fill(Area { left, top, width: TICK, height: 1 }, Colour::grey(RULE_DARKNESS));
            NUMBER.write(&mut canvas, &tick.label, [plot.left - GAP - NUMBER.width(&tick.label), top]);
        }
        NAME.write(
            &mut canvas,
            level_name,
            [plot.left + (width - NAME.width(level_name)) / 2, plot.bottom() + NAME_MIDDLE],
        );
        let (left, middle) = (MARGIN + spare / 2, plot.top + height / 2);
        match NAME.width(&name) {
            ..=WIDEST_NAME => NAME.write(&mut canvas, &name, [left, middle]),
            length => NAME.write_upwards(&mut canvas, &name, [left + WIDEST_NAME / 2, middle + length / 2]),
        }
        Self { canvas, plot, ticks }
    }

    /// Frames `bar`, with `ticks` on its right.
    pub fn label_bar(&mut self, bar: Area, ticks: &[Tick]) {
        self.canvas.outline(bar, Colour::grey(RULE_DARKNESS));
        for tick in ticks {
            let top = row(bar, tick);
            self.canvas.fill(Area { left: bar.right(), top, width: TICK + 1, height: 1 }, Colour::grey(RULE_DARKNESS));
            NUMBER.write(&mut self.canvas, &tick.label, [bar.right() + GAP, top]);
        }
    }
}

fn write_heading(canvas: &mut Canvas, Heading { title, subject, place, notes }: &Heading, left: i32) {
    let room = i32::from(canvas.width) - left - MARGIN;
    let place = if place.is_empty() { String::new() } else { format!(" at {}", place.join(", ")) };
    HEADLINE.write(
        canvas,
        &(HEADLINE.fit(subject, room - HEADLINE.width(&place)) + &place),
        [left, MARGIN + HEADLINE_MIDDLE],
    );
    let mut notes = notes.join("  ·  ");
    if let Some(title) = title {
        let rest = format!("  ·  {notes}");
        notes = NOTE.fit(title, (room - NOTE.width(&rest)).max(room / 4)) + &rest;
    }
    NOTE.write(canvas, &NOTE.fit(&notes, room), [left, MARGIN + NOTE_MIDDLE]);
}

/// Returns as many ticks for the horizontal axis as leave their labels well apart.
fn level_ticks(scale: Scale, width: i32) -> Vec<Tick> {
    let are_apart = |ticks: &Vec<Tick>| {
        let needed = f64::from(labels_width(ticks) + GAP) / f64::from(width);
        ticks.windows(2).all(|pair| pair[1].fraction - pair[0].fraction >= needed)
    };
    let mut choices = (2..=(width as usize / TICK_SPACING[0]).max(4)).rev().map(|intervals| scale.ticks(intervals));
    choices.find(are_apart).unwrap_or_else(|| scale.ticks(2).into_iter().take(1).collect())
}

pub(super) fn upright_ticks(scale: Scale, height: i32) -> Vec<Tick> {
    scale.ticks((height as usize / TICK_SPACING[1]).clamp(5, 8))
}

/// Returns the room that the widest label takes beside its frame.
pub(super) fn labels_width(ticks: &[Tick]) -> i32 {
    GAP + ticks.iter().map(|tick| NUMBER.width(&tick.label)).max().unwrap_or(0)
}

/// Returns the column of pixels of a tick. A tick at either end meets the frame.
pub(super) fn column(area: Area, tick: &Tick) -> i32 {
    area.left - 1 + (tick.fraction * f64::from(area.width + 1)).round() as i32
}

pub(super) fn row(area: Area, tick: &Tick) -> i32 {
    area.bottom() - (tick.fraction * f64::from(area.height + 1)).round() as i32
}
