//! How each array is continued beyond a wall, and what that costs in stability.
//!
//! The figures come from the eigenvalues of the operator on lines of 4 to 160 kernel lengths, and
//! from trials with layered and random diffusion.

use super::parameters::DiffusionParameters;
use crate::case::{Boundary, Case};
use crate::grid::Axis;
use crate::line::Reflection;

/// By order, a fit is at least this many kernel lengths wide. Narrower ones are more accurate, but raise the spectral
/// radius.
const NARROWEST: [f64; 3] = [2.5, 2.5, 1.3];
/// A fit needs this many of its widths.
const SPAN: f64 = 6.0;
/// On a line of this many kernel lengths, the narrowest fits no longer overlap.
const UNCROWDED: f64 = 13.0;
/// By order, a fit can raise the spectral radius by these factors: at a value, and at an inflow.
const EXCESS: [[f64; 2]; 3] = [[1.0, 1.8], [1.5, 1.2], [1.6, 1.2]];

/// A fit of a slope fades out at about this contrast, beyond which it would grow.
const MOST_CONTRAST_OF_A_SLOPE: f64 = 30.0;

/// Returns the reflections at both ends for a field, for its flux, and for what the outer Q acts on.
///
/// A value makes the field odd about it and the flux even; an inflow makes the flux odd about it. A
/// fit then restores the terms that a mirror would break. No-flux walls go without, where they can:
/// they then conserve exactly, and the operator is symmetric.
pub(crate) fn reflections(case: &Case, index: usize, axis: usize) -> Option<[[Reflection; 2]; 3]> {
    let field = &case.fields[index];
    let walls = field.walls[axis].as_ref()?;
    let at_end = |end: usize| {
        let has_wall_flux = |other: &usize| {
            case.fields[*other].walls[axis].as_ref().is_some_and(|walls| !matches!(walls[end], Boundary::NoFlux))
        };
        let has_slope = field.has_cross_terms_along(axis)
            || !field.flux[axis].is_zero()
            || field.cross_diffusion.iter().any(|(other, _)| has_wall_flux(other));
        let (parity, degrees) = match walls[end] {
            Boundary::Dirichlet(_) => (-1.0, [2, 1]),
            Boundary::Flux(_) | Boundary::Gradient(_) => (1.0, [3, 2]),
            Boundary::NoFlux | Boundary::Extrapolated => (1.0, [if has_slope { 3 } else { 0 }, 0]),
        };
        let degrees = if case.scheme.order == 1 { [degrees[0].min(1), 0] } else { degrees };
        [
            Reflection { parity, degree: degrees[0] },
            Reflection { parity: -parity, degree: degrees[1] },
            Reflection { parity, degree: 0 },
        ]
    };
    let [low, high] = [0, 1].map(at_end);
    Some([0, 1, 2].map(|array| [low[array], high[array]]))
}

/// Returns the number of points beside a wall whose diffusion alone matters to a narrow fit.
pub(super) fn wall_zone(axis: &Axis) -> usize {
    (axis.cells / 8).max(16)
}

/// Which kinds of fit a field has along one axis.
#[derive(Clone, Copy)]
pub(crate) struct WallFits {
    order: usize,
    /// It may have one at a value, and one where the slope is left to the fit.
    kinds: [bool; 2],
}

impl WallFits {
    pub fn of(case: &Case, field: usize, axis: usize) -> Self {
        let has = |parity: f64| {
            reflections(case, field, axis)
                .is_some_and(|[own, ..]| own.iter().any(|end| end.parity == parity && end.degree > 0))
        };
        Self { order: case.scheme.order, kinds: [has(-1.0), has(1.0)] }
    }

    /// Returns the factor on the spectral radius, on a line of this many kernel `lengths`. The narrowest fits overlap on
    /// a short line, and raise it further.
    pub fn excess(self, lengths: f64) -> f64 {
        let crowding = if self.order == 3 { (UNCROWDED / lengths).powf(0.7).clamp(1.0, 1.3) } else { 1.0 };
        (0..2)
            .filter(|&kind| self.kinds[kind])
            .map(|kind| EXCESS[self.order - 1][kind] * [crowding, 1.0][kind])
            .fold(1.0, f64::max)
    }

    /// Below this α the line is too short for the fits, which overlap and then fade.
    pub fn least_alpha(self, contrast: f64, axis: &Axis) -> f64 {
        if self.kinds == [false; 2] {
            0.0
        } else {
            1.1 * UNCROWDED.max(SPAN * self.kernels_wide(contrast)) / axis.length()
        }
    }

    /// Where A differs much from place to place, narrow fits grow. The curve follows the least stable widths found.
    fn kernels_wide(self, contrast: f64) -> f64 {
        (1.3 + 0.73 * (contrast / 2.5).ln()).clamp(NARROWEST[self.order - 1], 4.0)
    }

    /// Returns the cells over which the weights fall by e, and a strength from 0 to 1.
    pub fn settings(self, parameters: DiffusionParameters, axis: &Axis) -> [f64; 2] {
        let (kernel, [_, of_a_slope]) = (1.0 / (parameters.alpha * axis.spacing()), self.kinds);

        let width_at = |contrast: f64| (kernel * self.kernels_wide(contrast)).max(2.0);
        let [everywhere, near] = parameters.contrast;
        let contrast = if SPAN * width_at(near) <= wall_zone(axis) as f64 { near } else { everywhere };
        let width = width_at(contrast);
        let fade = |excess: f64| 1.0 / (1.0 + excess.powi(4));
        // Where A differs much from place to place, any fit of a slope grows in the end.
        let evenness = if of_a_slope { fade(contrast / MOST_CONTRAST_OF_A_SLOPE) } else { 1.0 };
        // So do fits that extrapolate against a flow that outruns diffusion, or that fill a short line.
        let calm = fade(0.5 * width * axis.spacing() * parameters.speed_over_diffusion);
        let room = (axis.cells as f64 / (SPAN * width)).powi(2).min(1.0);
        [width, evenness * calm * room * room * (3.0 - 2.0 * room)]
    }
}
