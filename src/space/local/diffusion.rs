//! The diffusive flux: two points where the coefficient is rough, and eighth order where it is smooth.

use super::coefficient::Faces;
use super::differences::{filter, slopes};
use super::panel::{Panel, Scratch, take};
use crate::simd::elementwise;

/// The high-order correction of a face is at most this times its own two-point flux and the lesser of its neighbours'.
/// Below ½, no maximum along a line can rise and no minimum can fall. A smooth field needs about 0.2.
const CORRECTION_LIMIT: f64 = 0.45;

/// The coefficient of a flux.
pub(super) enum Conductivity<'a> {
    Constant(f64),
    Varying(&'a Faces<'a>),
}

/// Adds area·A·∂u/∂x to `fluxes`, from the `differences` of u. High order is used only where `is_regular` is 1.
/// `set_outer_faces` gives the sizes of the two-point fluxes beyond the walls. Without it the correction is not limited.
pub(super) fn add_diffusion(
    p: &Panel,
    conductivity: Conductivity,
    [differences, is_regular]: [&Scratch; 2],
    set_outer_faces: Option<impl FnOnce(&mut Scratch)>,
    fluxes: &mut Scratch,
    pool: &mut [Scratch],
) {
    let ([low, high, work], _) = take(pool);
    let (conductance, factor) = (p.at(&p.metric.conductance, 0), p.at(&p.metric.high_order_factor, 0));
    slopes(p, differences, work);
    match conductivity {
        Conductivity::Constant(value) => {
            elementwise!(p.isa, p.all_of(low), [du = p.at(differences, 0), conductance = conductance] => du * (conductance * value));
            elementwise!(p.isa, p.all_of(work), slope, [factor = factor] => slope * (factor * value));
        }
        Conductivity::Varying(faces) => {
            elementwise!(p.isa, p.all_of(low), [du = p.at(differences, 0), conductance = conductance, mean = p.at(faces.mean, 0)]
                => du * (conductance * mean));
            elementwise!(p.isa, p.all_of(work), slope, [factor = factor, value = p.at(faces.interpolant, 0)] => slope * (factor * value));
        }
    }
    filter(p, work, high);
    p.close(high);
    let least_limit = if set_outer_faces.is_some() { 0.0 } else { f64::MAX };
    set_outer_faces.into_iter().for_each(|set_outer_faces| set_outer_faces(low));
    let weights = match conductivity {
        Conductivity::Constant(_) => is_regular,
        Conductivity::Varying(faces) => {
            elementwise!(p.isa, p.all_of(work), [a = p.at(is_regular, 0), b = p.at(faces.smoothness, 0)] => a * b);
            work
        }
    };
    elementwise!(p.isa, p.all_of(fluxes), sum, [
        before = p.at(low, -1), own = p.at(low, 0), after = p.at(low, 1), high = p.at(high, 0), weight = p.at(weights, 0),
    ] => {
        let limit = (own.abs() + before.abs().min(after.abs())) * CORRECTION_LIMIT + least_limit;
        sum + (own + weight.if_positive((weight * (high - own)).clamp(-limit, limit), 0.0))
    });
}
