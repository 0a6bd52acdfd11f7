//! Gives each pixel of an image a value. The top row is the highest y, and the first page of a stack is the lowest z.

use crate::case::Data;
use crate::input::array::{Array, Dimension, Kind, Refusal};
use crate::input::picks::InMemory;
use crate::text::short;
use std::collections::BTreeMap;
use std::rc::Rc;

/// Every rank decodes the whole image, which may take this many bytes.
pub(super) const MAX_IMAGE_BYTES: usize = 1 << 30;
const COLORS_IN_A_MESSAGE: usize = 8;
/// These are the weights of red, green and blue in a grey level, by ITU-R BT.601.
const LUMA: [f64; 3] = [0.299, 0.587, 0.114];

pub(super) struct Image {
    pub width: usize,
    pub height: usize,
    pub pages: usize,
    /// A pixel is grey, grey with alpha, RGB, or RGB with alpha.
    pub channels: usize,
    /// This is the greatest sample: white, or opaque.
    pub white: f64,
    /// The samples are indices into this list of RGBA colours, if it has any.
    pub palette: Vec<[u8; 4]>,
    /// Returns a sample by its row from the top of the first page, and its place in that row.
    pub sample: Box<dyn Fn(usize, usize) -> f64>,
}

impl Image {
    /// Returns red, green and blue as they would look on white paper. The pixels count from the bottom row of the
    /// first page.
    fn color(&self, pixel: usize) -> [f64; 3] {
        let channel = |channel| self.stored(pixel, channel);
        let [red, green, blue, alpha] = match self.channels {
            1 if self.palette.is_empty() => return [channel(0); 3],
            1 => self.palette.get(channel(0) as usize).map_or([f64::NAN; 4], |color| color.map(f64::from)),
            2 => [0, 0, 0, 1].map(channel),
            3 => return [0, 1, 2].map(channel),
            _ => [0, 1, 2, 3].map(channel),
        };
        let on_white = |part: f64| {
            if alpha == self.white { part } else { (self.white - (self.white - part) * alpha / self.white).round() }
        };
        [red, green, blue].map(on_white)
    }

    fn stored(&self, pixel: usize, channel: usize) -> f64 {
        let (page, row) = (pixel / self.width / self.height, pixel / self.width % self.height);
        (self.sample)((page + 1) * self.height - 1 - row, pixel % self.width * self.channels + channel)
    }

    fn color_in_bytes(&self, pixel: usize) -> [u8; 3] {
        self.color(pixel).map(|part| (part * 255.0 / self.white).round() as u8)
    }

    /// Returns the first few colours for which `is_wanted` holds, each with a pixel that has it.
    fn some_colors(&self, is_wanted: impl Fn([u8; 3]) -> bool) -> BTreeMap<[u8; 3], usize> {
        let mut found = BTreeMap::new();
        for pixel in 0..self.width * self.height * self.pages {
            let color = self.color_in_bytes(pixel);
            if is_wanted(color) && found.insert(color, pixel).is_none() && found.len() == COLORS_IN_A_MESSAGE {
                break;
            }
        }
        found
    }

    pub fn into_array(self, data: &Data) -> Result<Array, Refusal> {
        let shape: Vec<usize> =
            (self.pages > 1).then_some(self.pages).into_iter().chain([self.height, self.width]).collect();
        let (colors, mut doubts) = (data.colors.clone(), Vec::new());
        let listed = move |color| colors.iter().find(|(other, _)| *other == color).map(|(_, value)| *value);
        let may_have_colors = self.channels > 2 || !self.palette.is_empty();
        let value: Box<dyn Fn(usize) -> f64> = if !data.colors.is_empty() {
            let unlisted: Vec<String> =
                self.some_colors(|color| listed(color).is_none()).into_keys().map(hex).collect();
            if !unlisted.is_empty() && data.fill.is_none() {
                let rule = format!("it has colours that `colors` lacks: {}", unlisted.join(", "));
                return Err((
                    rule,
                    "list them too, or give `fill` a value for all others; draw it without antialiasing",
                ));
            }
            Box::new(move |pixel| listed(self.color_in_bytes(pixel)).unwrap_or(f64::NAN))
        } else if !may_have_colors || self.some_colors(|[red, green, blue]| red != green || green != blue).is_empty() {
            Box::new(move |pixel| self.color(pixel)[0])
        } else {
            let (examples, has_palette) = (self.some_colors(|_| true), !self.palette.is_empty());
            let grey =
                |color: [f64; 3]| color.iter().zip(LUMA).map(|(part, weight)| part * weight).sum::<f64>().round();
            let value = move |pixel| if has_palette { self.stored(pixel, 0) } else { grey(self.color(pixel)) };
            let examples: Vec<String> = examples
                .into_iter()
                .map(|(color, pixel)| format!("\"{}\" = {}", hex(color), short(value(pixel))))
                .collect();
            doubts.push(format!(
                "its colours are read as {}, such as {{ {} }}; give `colors` such a table to choose their values",
                if has_palette { "their numbers in its palette" } else { "grey levels" },
                examples.join(", ")
            ));
            Box::new(value)
        };
        let dimensions = shape.iter().copied().map(Dimension::plain).collect();
        Ok(Array { doubts, ..Array::new(Kind::Image, dimensions, Rc::new(InMemory(shape, value))) })
    }
}

/// Returns a sample of an unsigned depth from a row, in which the most significant bit comes first.
pub(super) fn packed_sample(row: &[u8], index: usize, bits: usize) -> f64 {
    match bits {
        16 => u16::from_be_bytes([row[2 * index], row[2 * index + 1]]).into(),
        _ => (row[index * bits / 8] >> (8 - bits - index * bits % 8) & (u8::MAX >> (8 - bits))).into(),
    }
}

/// Returns what white is at a depth, and the factor that brings a sample of fewer than eight bits up to 255.
pub(super) fn white_and_gain(bits: usize, has_palette: bool) -> (f64, f64) {
    let greatest = 2f64.powi(bits as i32) - 1.0;
    if bits >= 8 && !has_palette { (greatest, 1.0) } else { (255.0, if has_palette { 1.0 } else { 255.0 / greatest }) }
}

fn hex([red, green, blue]: [u8; 3]) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
