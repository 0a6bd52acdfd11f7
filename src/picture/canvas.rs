//! Pixels that index a palette of 256 colours, so that a GIF shows exactly what a PNG does.

/// The palette starts with greys, from paper to ink. The rest are the figure's own shades.
const GREYS: u8 = 24;
pub(super) const SHADES: u8 = u8::MAX - GREYS + 1;
const INK: [u8; 3] = [0x1c, 0x1e, 0x24];

/// Pixels are counted from the top left.
#[derive(Clone, Copy)]
pub(super) struct Area {
    pub left: i32,
    pub top: i32,
    pub width: i32,
    pub height: i32,
}

impl Area {
    pub fn right(self) -> i32 {
        self.left + self.width
    }

    pub fn bottom(self) -> i32 {
        self.top + self.height
    }

    pub fn pixels(self) -> impl Iterator<Item = [i32; 2]> {
        (self.top..self.bottom()).flat_map(move |y| (self.left..self.right()).map(move |x| [x, y]))
    }
}

/// A place in the palette. Among greys, and among shades, a stronger one is greater.
#[derive(Clone, Copy)]
pub(super) struct Colour(u8);

impl Colour {
    pub fn grey(darkness: f64) -> Self {
        Self((darkness.clamp(0.0, 1.0) * f64::from(GREYS - 1)).round() as u8)
    }

    pub fn shade(fraction: f64) -> Self {
        Self(GREYS + (fraction.clamp(0.0, 1.0) * f64::from(SHADES - 1)).round() as u8)
    }
}

pub(super) struct Canvas {
    pub width: u16,
    pub height: u16,
    pub pixels: Vec<u8>,
    /// Red, green and blue of each colour in turn.
    pub palette: Vec<u8>,
}

impl Canvas {
    /// `shade` gives the colour for a fraction from 0 to 1.
    pub fn new([width, height]: [i32; 2], shade: impl Fn(f64) -> [u8; 3]) -> Self {
        let fractions = |count: u8| (0..count).map(move |n| f64::from(n) / f64::from(count - 1));
        let palette = fractions(GREYS).map(|darkness| tint(INK, darkness)).chain(fractions(SHADES).map(shade));
        let pixels = vec![0; (width * height) as usize];
        Self { width: width as u16, height: height as u16, pixels, palette: palette.flatten().collect() }
    }

    /// The stronger colour wins, so that the soft edges of strokes do not eat into each other.
    pub fn mark(&mut self, [x, y]: [i32; 2], colour: Colour) {
        let (width, height) = (i32::from(self.width), i32::from(self.height));
        if (0..width).contains(&x) && (0..height).contains(&y) {
            let pixel = &mut self.pixels[(y * width + x) as usize];
            *pixel = colour.0.max(*pixel);
        }
    }

    pub fn fill(&mut self, area: Area, colour: Colour) {
        area.pixels().for_each(|pixel| self.mark(pixel, colour));
    }

    /// Draws a line just outside `area`.
    pub fn outline(&mut self, area: Area, colour: Colour) {
        for top in [area.top - 1, area.bottom()] {
            self.fill(Area { left: area.left - 1, top, width: area.width + 2, height: 1 }, colour);
        }
        for left in [area.left - 1, area.right()] {
            self.fill(Area { left, width: 1, ..area }, colour);
        }
    }
}

/// Returns `colour` blended with white. At a `strength` of 0 it is all white.
pub(super) fn tint(colour: [u8; 3], strength: f64) -> [u8; 3] {
    colour.map(|channel| (255.0 - strength * f64::from(255 - channel)).round() as u8)
}
