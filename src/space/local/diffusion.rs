//! The diffusive flux: two points where the coefficient is rough, and eighth order where it is smooth.

use super::coefficient::Faces;
use super::differences::{filter, slopes};
use super::panel::{Panel, Scratch, take};
use crate::simd::{LANES, Lanes, elementwise, flat, flat_mut};

/// The high-order correction of a face is at most this times its own two-point flux and the lesser of its neighbours'.
/// Below ½, no maximum along a line can rise and no minimum can fall. A smooth field needs about 0.2.
const CORRECTION_LIMIT: f64 = 0.45;

/// What the differences at the faces of a panel are multiplied by.
#[derive(Clone, Copy)]
pub(super) struct Conductances<'a> {
    /// These are for the flux by two points and for that of high order. Both are multiplied by the `scale`.
    plain: &'a [f64],
    wide: &'a [f64],
    scale: f64,
    /// The correction of high order has these weights.
    weights: &'a [f64],
}

impl<'a> Conductances<'a> {
    /// High order is used only where `is_regular` is 1.
    pub fn constant(p: &'a Panel, value: f64, is_regular: &'a Scratch) -> Self {
        let (plain, wide) = (p.at(&p.metric.conductance, 0), p.at(&p.metric.high_order_factor, 0));
        Self { plain, wide, scale: value, weights: p.at(is_regular, 0) }
    }

    pub fn varying(p: &Panel, faces: &Faces, is_regular: &Scratch, room: &'a mut [Scratch; 3]) -> Self {
        let factors = [
            [&p.metric.conductance, &*faces.mean],
            [&p.metric.high_order_factor, &*faces.interpolant],
            [is_regular, &*faces.smoothness],
        ];
        for (to, [first, second]) in room.iter_mut().zip(factors) {
            elementwise!(p.isa, p.all_of(to), [a = p.at(first, 0), b = p.at(second, 0)] => a * b);
        }
        let [plain, wide, weights] = room.each_ref().map(|values| p.at(values, 0));
        Self { plain, wide, scale: 1.0, weights }
    }
}

/// The conductances of a coefficient that never changes, by the numbers of the panels that have been met.
#[derive(Default)]
pub(super) struct KeptConductances(Vec<[Vec<Lanes>; 3]>);

impl KeptConductances {
    pub fn of(&self, p: &Panel) -> Option<Conductances<'_>> {
        let [plain, wide, weights] = self.0.get(p.number)?.each_ref().map(|values| flat(values));
        Some(Conductances { plain, wide, scale: 1.0, weights })
    }

    pub fn keep(&mut self, p: &Panel, Conductances { plain, wide, weights, .. }: Conductances) {
        if p.number == self.0.len() {
            self.0.push([plain, wide, weights].map(|values| {
                let mut copy = vec![Lanes::ZERO; values.len() / LANES];
                flat_mut(&mut copy).copy_from_slice(values);
                copy
            }));
        }
    }
}

/// Sets `fluxes` to area·A·∂u/∂x, from the `differences` of u. `set_outer_faces` gives the sizes of the two-point fluxes
/// beyond the walls. Without it the correction is not limited.
pub(super) fn diffusive_flux(
    p: &Panel,
    Conductances { plain, wide, scale, weights }: Conductances,
    differences: &Scratch,
    set_outer_faces: Option<impl FnOnce(&mut Scratch)>,
    fluxes: &mut Scratch,
    pool: &mut [Scratch],
) {
    let ([work], _) = take(pool);
    slopes(p, differences, (wide, scale), work);
    filter(p, work, fluxes);
    p.close(fluxes);
    let low = work;
    elementwise!(p.isa, p.all_of(low), [du = p.at(differences, 0), plain = plain] => du * (plain * scale));
    let least_limit = if set_outer_faces.is_some() && p.is_limited { 0.0 } else { f64::MAX };
    set_outer_faces.into_iter().for_each(|set_outer_faces| set_outer_faces(low));
    elementwise!(p.isa, p.all_of(fluxes), high, [before = p.at(low, -1), own = p.at(low, 0), after = p.at(low, 1), weight = weights] => {
        let limit = (own.abs() + before.abs().min(after.abs())) * CORRECTION_LIMIT + least_limit;
        own + weight.if_positive((weight * (high - own)).clamp(-limit, limit), 0.0)
    });
}
