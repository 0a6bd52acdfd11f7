//! Text, in a font that is part of the program.

use super::canvas::{Canvas, Colour};
use ab_glyph::{Font, FontRef, Glyph, ScaleFont, point};
use std::collections::BTreeSet;
use std::sync::LazyLock;

static FONT: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("a valid font"));

/// The middle of the font's digits lies this part of a line's height above the baseline.
const DIGIT_MIDDLE: f32 = 0.32;

/// Lists the characters of `text` that the font cannot draw, if there are any.
pub(super) fn missing_characters(text: &str) -> Option<String> {
    let missing = BTreeSet::from_iter(text.chars().filter(|&c| !c.is_control() && FONT.glyph_id(c).0 == 0));
    let named = Vec::from_iter(missing.into_iter().map(|c| format!("{c} (U+{:04X})", u32::from(c))));
    (!named.is_empty()).then(|| named.join(", "))
}

#[derive(Clone, Copy)]
pub(super) struct Pen {
    /// This is the height of a line, in pixels.
    pub size: f32,
    pub darkness: f64,
}

impl Pen {
    pub fn width(self, text: &str) -> i32 {
        self.set(text).1.ceil() as i32
    }

    /// Returns `text`, cut short if it is wider than `room`.
    pub fn fit(self, text: &str, room: i32) -> String {
        if self.width(text) <= room {
            return text.into();
        }
        let cuts = text.char_indices().map(|(end, _)| format!("{}…", text[..end].trim_end()));
        cuts.take_while(|cut| self.width(cut) <= room).last().unwrap_or_default()
    }

    /// Writes `text` from `left` on, with digits centred on `middle`.
    pub fn write(self, canvas: &mut Canvas, text: &str, [left, middle]: [i32; 2]) {
        self.draw(canvas, text, |along, down| [left + along, middle + down]);
    }

    /// Writes `text` from `bottom` up, with digits centred on `middle`.
    pub fn write_upwards(self, canvas: &mut Canvas, text: &str, [middle, bottom]: [i32; 2]) {
        self.draw(canvas, text, |along, down| [middle + down, bottom - along]);
    }

    /// `pixel` places a point that lies so far along the line, and so far below the middle of its digits.
    fn draw(self, canvas: &mut Canvas, text: &str, pixel: impl Fn(i32, i32) -> [i32; 2]) {
        let baseline = (DIGIT_MIDDLE * self.size).round() as i32;
        for outline in self.set(text).0.into_iter().filter_map(|glyph| FONT.outline_glyph(glyph)) {
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, coverage| {
                let pixel = pixel(corner.x as i32 + x as i32, baseline + corner.y as i32 + y as i32);
                canvas.mark(pixel, Colour::grey(self.darkness * f64::from(coverage)));
            });
        }
    }

    /// Returns the glyphs in their places along a line, and the length of the line.
    fn set(self, text: &str) -> (Vec<Glyph>, f32) {
        let (font, mut glyphs, mut length) = (FONT.as_scaled(self.size), Vec::<Glyph>::new(), 0.0);
        for id in text.chars().map(|c| font.glyph_id(if c.is_control() { ' ' } else { c })) {
            length += glyphs.last().map_or(0.0, |last| font.kern(last.id, id));
            glyphs.push(id.with_scale_and_position(self.size, point(length, 0.0)));
            length += font.h_advance(id);
        }
        (glyphs, length)
    }
}
