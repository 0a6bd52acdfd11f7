//! What surrounds the data: the heading, the frame, the ticks and their labels.

use super::canvas::{Area, Canvas, Colour};
use super::lettering::Pen;
use super::scale::{Extent, Tick, typeset};
use super::series::Shot;
use crate::grid::AXIS_NAMES;
use crate::text::{rounded, short};

const HEADLINE: Pen = Pen { size: 28.0, darkness: 1.0 };
const NOTE: Pen = Pen { size: 17.0, darkness: 0.7 };
const NAME: Pen = Pen { size: 22.0, darkness: 1.0 };
const NUMBER: Pen = Pen { size: 18.0, darkness: 0.9 };
const RULE_DARKNESS: f64 = 0.8;

const MARGIN: i32 = 24;
const TICK: i32 = 6;
/// From a frame to its numbers.
const GAP: i32 = 12;
/// Leaves room for the heading over a narrow plot.
const LEAST_WIDTH: i32 = 620;

pub(super) struct Heading {
    title: Option<String>,
    pub field: String,
    time: f64,
    pub notes: Vec<String>,
}

impl Heading {
    pub fn new(shot: &Shot, field: usize, stride: usize) -> Self {
        let Extent { low, high } = shot.values[field];
        // Enough digits to show two of the difference.
        let digits = 2.0 + (low.abs().max(high.abs()) / (high - low)).log10().ceil();
        let digits = if digits <= 14.0 { (digits as usize).max(4) } else { 4 };
        let [min, max] = [low, high].map(|value| typeset(&rounded(value, digits)));
        let mut notes = vec![if low <= high { format!("min {min}, max {max}") } else { "no finite values".into() }];
        notes.extend((stride > 1).then(|| format!("from 1 point in {stride} along each axis")));
        Self { title: shot.title.clone(), field: shot.fields[field].clone(), time: shot.time, notes }
    }
}

pub(super) struct Figure {
    pub canvas: Canvas,
    /// Where the data go.
    pub plot: Area,
    pub ticks: [Vec<Tick>; 2],
}

/// What a figure needs to know of the plot inside it.
pub(super) struct Layout<'a> {
    pub size: [i32; 2],
    pub ends: [Extent; 2],
    pub upright_name: &'a str,
    /// Pixels to keep free on the right.
    pub beside: i32,
}

impl Figure {
    /// Its size depends on the layout alone, so the frames of an animation line up.
    pub fn new(layout: Layout, heading: &Heading, shade: impl Fn(f64) -> [u8; 3]) -> Self {
        let Layout { size: [width, height], ends, upright_name, beside } = layout;
        let ticks = [level_ticks(ends[0], width), upright_ticks(ends[1], height)];
        let name = NAME.fit(upright_name, 160);
        let overhang = labels_width(&ticks[0]) / 2;
        let before = MARGIN + (NAME.width(&name) + GAP + labels_width(&ticks[1])).max(overhang);
        let needed = before + width + beside.max(overhang) + MARGIN;
        let spare = (LEAST_WIDTH - needed).max(0);
        let plot = Area { left: before + spare / 2, top: MARGIN + 76, width, height };
        let mut canvas = Canvas::new([needed + spare, plot.bottom() + 56 + MARGIN], shade);

        write_heading(&mut canvas, heading, if spare > 0 { MARGIN } else { plot.left });
        canvas.outline(plot, Colour::grey(RULE_DARKNESS));
        for tick in &ticks[0] {
            let left = column(plot, tick);
            canvas.fill(Area { left, top: plot.bottom(), width: 1, height: TICK + 1 }, Colour::grey(RULE_DARKNESS));
            NUMBER.write(&mut canvas, &tick.label, [left - NUMBER.width(&tick.label) / 2, plot.bottom() + GAP + 8]);
        }
        for tick in &ticks[1] {
            let (left, top) = (plot.left - TICK - 1, row(plot, tick));
            canvas.fill(Area { left, top, width: TICK, height: 1 }, Colour::grey(RULE_DARKNESS));
            NUMBER.write(&mut canvas, &tick.label, [plot.left - GAP - NUMBER.width(&tick.label), top]);
        }
        NAME.write(
            &mut canvas,
            AXIS_NAMES[0],
            [plot.left + (width - NAME.width(AXIS_NAMES[0])) / 2, plot.bottom() + 48],
        );
        NAME.write(&mut canvas, &name, [MARGIN + spare / 2, plot.top + height / 2]);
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

fn write_heading(canvas: &mut Canvas, Heading { title, field, time, notes }: &Heading, left: i32) {
    let room = i32::from(canvas.width) - left - MARGIN;
    let time = format!(" at t = {}", typeset(&short(*time)));
    HEADLINE.write(canvas, &(HEADLINE.fit(field, room - HEADLINE.width(&time)) + &time), [left, MARGIN + 14]);
    let mut notes = notes.join("  ·  ");
    if let Some(title) = title {
        let rest = format!("  ·  {notes}");
        notes = NOTE.fit(title, (room - NOTE.width(&rest)).max(room / 4)) + &rest;
    }
    NOTE.write(canvas, &NOTE.fit(&notes, room), [left, MARGIN + 48]);
}

/// As many as leave their labels well apart.
fn level_ticks(ends: Extent, width: i32) -> Vec<Tick> {
    let are_apart = |ticks: &Vec<Tick>| {
        let needed = f64::from(labels_width(ticks) + GAP) / f64::from(width);
        ticks.windows(2).all(|pair| pair[1].fraction - pair[0].fraction >= needed)
    };
    let mut choices = (2..=(width as usize / 80).max(4)).rev().map(|intervals| ends.ticks(intervals));
    choices.find(are_apart).unwrap_or_else(|| ends.ticks(2).into_iter().take(1).collect())
}

pub(super) fn upright_ticks(ends: Extent, height: i32) -> Vec<Tick> {
    ends.ticks((height as usize / 64).clamp(5, 8))
}

/// The room that the widest label takes beside its frame.
pub(super) fn labels_width(ticks: &[Tick]) -> i32 {
    GAP + ticks.iter().map(|tick| NUMBER.width(&tick.label)).max().unwrap_or(0)
}

/// A tick at either end meets the frame.
pub(super) fn column(area: Area, tick: &Tick) -> i32 {
    area.left - 1 + (tick.fraction * f64::from(area.width + 1)).round() as i32
}

pub(super) fn row(area: Area, tick: &Tick) -> i32 {
    area.bottom() - (tick.fraction * f64::from(area.height + 1)).round() as i32
}
