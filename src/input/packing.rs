//! Turns a stored number into its value, or into NaN if it marks a gap.

#[derive(Clone, Debug)]
pub(super) struct Packing {
    /// These stored numbers mark gaps.
    pub markers: Vec<f64>,
    /// This is added to a negative number, where signed integers stand for unsigned ones.
    pub wrap: f64,
    /// A number outside this range is a gap, before it is scaled and after.
    pub valid: [[f64; 2]; 2],
    pub scale: f64,
    pub offset: f64,
}

impl Default for Packing {
    fn default() -> Self {
        let valid = [[f64::NEG_INFINITY, f64::INFINITY]; 2];
        Self { markers: Vec::new(), wrap: 0.0, valid, scale: 1.0, offset: 0.0 }
    }
}

impl Packing {
    /// Forgets what the file says of gaps.
    pub fn with_markers(self, markers: &[f64]) -> Self {
        Self { markers: markers.into(), valid: Self::default().valid, ..self }
    }

    pub fn unsigned(&self, stored: f64) -> f64 {
        stored + if stored < 0.0 { self.wrap } else { 0.0 }
    }

    pub fn unpack(&self, stored: f64) -> f64 {
        // A marker or a limit may have more digits than values in single precision.
        let is = |marker: f64, number: f64| number == marker || number == f64::from(marker as f32) && number != 0.0;
        let is_in =
            |[low, high]: [f64; 2], number| (low..=high).contains(&number) || is(low, number) || is(high, number);
        let number = self.unsigned(stored);
        let value = number * self.scale + self.offset;
        let is_marked = self.markers.iter().any(|&marker| is(marker, stored) || is(marker, number));
        if !is_marked && is_in(self.valid[0], number) && is_in(self.valid[1], value) { value } else { f64::NAN }
    }
}
