//! Canvases as PNG and GIF files.

use super::canvas::Canvas;
use crate::error::Result;
use std::io::{self, Write};

// An animation aims to last six seconds, and then rests on its last frame. A GIF counts in hundredths of a second.
const RUNNING_TIME: usize = 600;
const SHORTEST_FRAME: usize = 4;
const LONGEST_FRAME: usize = 40;
const FINAL_PAUSE: usize = 150;

pub(super) fn still(file: impl Write, canvas: &Canvas) -> io::Result<()> {
    let mut encoder = png::Encoder::new(file, canvas.width.into(), canvas.height.into());
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(&canvas.palette);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&canvas.pixels)?;
    Ok(writer.finish()?)
}

/// Holds one frame at a time. All have the size and the palette of the first.
pub(super) fn animation(file: impl Write, frames: impl ExactSizeIterator<Item = Result<Canvas>>) -> io::Result<()> {
    let count = frames.len();
    let mut frames = frames.map(|frame| frame.map_err(io::Error::other)).peekable();
    let Some(Ok(first)) = frames.peek() else { return frames.try_for_each(|frame| frame.map(drop)) };
    let mut encoder = gif::Encoder::new(file, first.width, first.height, &first.palette).map_err(io::Error::other)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(io::Error::other)?;
    for (number, canvas) in (1..).zip(frames) {
        let Canvas { width, height, pixels, .. } = canvas?;
        let delay =
            if number == count { FINAL_PAUSE } else { (RUNNING_TIME / count).clamp(SHORTEST_FRAME, LONGEST_FRAME) };
        let frame = gif::Frame { width, height, delay: delay as u16, buffer: pixels.into(), ..Default::default() };
        encoder.write_frame(&frame).map_err(io::Error::other)?;
    }
    encoder.into_inner().map(drop).map_err(io::Error::other)
}
