//! Values on a lattice of knots in time and space, and what lies between them.

/// A table has this many axes: t, x, y and z. One that it lacks has a single knot.
pub(crate) const TABLE_AXES: usize = 4;

/// One axis of a table. Beyond the first and the last knot, the value is held.
#[derive(Clone, Debug)]
pub(crate) struct Knots {
    /// These rise. A time that stands twice is a jump, and the later of its values holds from then on.
    pub positions: Vec<f64>,
    /// A value's place in the table is the sum of the offsets of its knots.
    pub offsets: Vec<usize>,
    /// Each value holds from its knot up to the next. Otherwise the two are joined by a straight line.
    pub is_stepwise: bool,
}

/// Where a position lies among the knots of one axis.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bracket {
    /// These are the offsets of the knots below and above.
    offsets: [usize; 2],
    /// The knot above has this share of the value.
    weight: f64,
    /// This is the derivative of the weight by the position.
    rate: f64,
}

impl Knots {
    pub fn absent() -> Self {
        Self { positions: vec![0.0], offsets: vec![0], is_stepwise: false }
    }

    /// Returns the last knot that is not above `position`, or else the first.
    pub fn below(&self, position: f64) -> usize {
        self.positions.partition_point(|&knot| knot <= position).saturating_sub(1)
    }

    /// Returns the first and the last knot that have a share in the value at `position`.
    pub fn support(&self, position: f64) -> [usize; 2] {
        let below = self.below(position);
        [below, below + usize::from(self.bracket(position).weight > 0.0)]
    }

    pub fn bracket(&self, position: f64) -> Bracket {
        let below = self.below(position);
        match self.positions[below..] {
            [low, high, ..] if !self.is_stepwise && position >= low => Bracket {
                offsets: [self.offsets[below], self.offsets[below + 1]],
                weight: (position - low) / (high - low),
                rate: 1.0 / (high - low),
            },
            _ => self.at_knot(below),
        }
    }

    pub fn at_knot(&self, knot: usize) -> Bracket {
        Bracket { offsets: [self.offsets[knot]; 2], ..Bracket::default() }
    }
}

#[derive(Debug)]
pub(crate) struct LookupTable {
    pub axes: [Knots; TABLE_AXES],
    pub values: Vec<f64>,
}

impl LookupTable {
    /// Returns the multilinear interpolant, differentiated along each axis whose bit is set in `slopes`.
    /// It is exact at the knots and between equal values, and reads no value that has no weight.
    #[inline]
    pub fn interpolate(&self, [t, x, y, z]: &[Bracket; TABLE_AXES], slopes: u8) -> f64 {
        let line = |offset| x.blend(slopes & 2, offset, |offset| self.values[offset]);
        let plane = |offset| y.blend(slopes & 4, offset, line);
        t.blend(slopes & 1, 0, |offset| z.blend(slopes & 8, offset, plane))
    }

    /// Returns the values at a knot in time, with x running fastest.
    pub fn frame(&self, knot: usize) -> impl Iterator<Item = f64> {
        let [t, x, y, z] = self.axes.each_ref().map(|axis| &axis.offsets);
        let lines = z.iter().flat_map(move |z| y.iter().map(move |y| t[knot] + y + z));
        lines.flat_map(move |line| x.iter().map(move |x| self.values[line + x]))
    }
}

impl Bracket {
    #[inline(always)]
    fn blend(&self, slope: u8, base: usize, value: impl Fn(usize) -> f64) -> f64 {
        let low = value(base + self.offsets[0]);
        match slope {
            0 if self.weight == 0.0 => low,
            0 => low + self.weight * (value(base + self.offsets[1]) - low),
            _ => self.rate * (value(base + self.offsets[1]) - low),
        }
    }
}
