//! The wide stencils of a panel, and the measures of smoothness that say where they can be trusted.

use super::panel::{Panel, Scratch};
use crate::grid::stencils::{CENTRAL_FLUX, FACE_FILTER, SEVENTH_DIFFERENCE, SLOPE_FILTER, TO_FACE};
use crate::simd::elementwise;

/// This keeps 0/0 at 0 in a ratio of sizes.
pub(super) const TINY: f64 = 1e-290;
/// A coefficient is smooth while its seventh difference is below the first of these parts of twice its least value
/// nearby, and rough from the second on. Jumps of 5% and 10% reach them, as does an exponential of 1.9 a cell.
const ROUGH_COEFFICIENT: [f64; 2] = [0.5, 1.0];
/// That difference counts as at least this part of the coefficient. Beside a wall it is rounding alone, which must not
/// decide where the least value is 0.
const ROUNDING: f64 = 1e-15;
/// A field is smooth while its eighth difference is below the first of these parts of its nearest first differences,
/// and rough from the second on. A wave of eight cells reaches the first, and a jump far exceeds the second.
const ROUGH_FIELD: [f64; 2] = [0.25, 0.6];
/// A crest counts as a first difference this many times its height. A Gaussian whose σ is two cells is then not clipped,
/// and a wave of four cells still is.
const CREST_ALLOWANCE: f64 = 12.0;

/// Applies [`FACE_FILTER`].
pub(super) fn filter(p: &Panel, faces: &Scratch, to: &mut Scratch) {
    let [w0, w1, w2, w3] = FACE_FILTER;
    elementwise!(p.isa, p.all_of(to), [
        a = p.at(faces, -3), b = p.at(faces, -2), c = p.at(faces, -1), d = p.at(faces, 0),
        e = p.at(faces, 1), f = p.at(faces, 2), g = p.at(faces, 3),
    ] => d.mul_add(w0, (c + e).mul_add(w1, (b + f).mul_add(w2, (a + g) * w3))));
}

/// Applies [`SLOPE_FILTER`], and multiplies by the `factors` and the `scale`.
pub(super) fn slopes(p: &Panel, differences: &Scratch, (factors, scale): (&[f64], f64), to: &mut Scratch) {
    let ([w0, w1, w2, w3, w4], at) = (SLOPE_FILTER, |offset: isize| p.at(differences, offset));
    elementwise!(p.isa, p.all_of(to), [a = at(-4), b = at(-3), c = at(-2), d = at(-1), e = at(0), f = at(1), g = at(2), h = at(3), i = at(4), factor = factors]
        => e.mul_add(w0, (d + f).mul_add(w1, (c + g).mul_add(w2, (b + h).mul_add(w3, (a + i) * w4)))) * (factor * scale));
}

/// Sets `to` to Σ weight·(value above + `sign`·value below), over the four pairs round each face. With a `shift` of −1,
/// the values are on faces and the results at points.
fn pairs(p: &Panel, values: &Scratch, shift: isize, ([w0, w1, w2, w3], sign): ([f64; 4], f64), to: &mut Scratch) {
    let at = |offset: isize| p.at(values, offset + shift);
    elementwise!(p.isa, p.all_of(to), [a = at(-3), b = at(-2), c = at(-1), d = at(0), e = at(1), f = at(2), g = at(3), h = at(4)]
        => d.mul_add(sign, e).mul_add(w0, c.mul_add(sign, f).mul_add(w1, b.mul_add(sign, g).mul_add(w2, a.mul_add(sign, h) * w3))));
}

pub(super) fn interpolate(p: &Panel, points: &Scratch, to: &mut Scratch) {
    pairs(p, points, 0, (TO_FACE, 1.0), to);
}

/// Sets `to` to the central flux of tenth order less the mean of the two points, from the `differences` across faces.
pub(super) fn central_correction(p: &Panel, differences: &Scratch, to: &mut Scratch) {
    let [w1, w2, w3, w4]: [f64; 4] = std::array::from_fn(|k| CENTRAL_FLUX[k + 1..].iter().sum());
    let at = |offset: isize| p.at(differences, offset);
    elementwise!(p.isa, p.all_of(to), [a = at(-4), b = at(-3), c = at(-2), d = at(-1), e = at(1), f = at(2), g = at(3), h = at(4)]
        => (e - d).mul_add(w1, (f - c).mul_add(w2, (g - b).mul_add(w3, (h - a) * w4))));
}

/// Sets `to` to the eighth difference at each point, from the `differences` across faces.
pub(super) fn eighth_difference(p: &Panel, differences: &Scratch, to: &mut Scratch) {
    pairs(p, differences, -1, (SEVENTH_DIFFERENCE, -1.0), to);
}

/// Lowers `smoothness` towards 0 at each face where the `eighth` difference is large beside the `sizes` of the first.
/// More is allowed at a crest or a trough of the field, which has these `differences`.
pub(super) fn weigh_field(p: &Panel, [eighth, sizes, differences]: [&Scratch; 3], smoothness: &mut Scratch) {
    if !p.is_limited {
        return;
    }
    let du = |face: isize| p.at(differences, face);
    elementwise!(p.isa, p.all_of(smoothness), old, [
        e0 = p.at(eighth, -1), e1 = p.at(eighth, 0), e2 = p.at(eighth, 1), e3 = p.at(eighth, 2),
        a = p.at(sizes, -1), b = p.at(sizes, 0), c = p.at(sizes, 1), d0 = du(-2), d1 = du(-1), d2 = du(0), d3 = du(1), d4 = du(2),
    ] => {
        // The outer two count at half, for where the inner two vanish by chance, as they do at a wall.
        let roughness = e1.abs().max(e2.abs()).max(0.5 * e0.abs().max(e3.abs()));
        // The field falls by this much on both sides of a crest. On the shoulder of a front it is 0.
        let crest = d2.minmod(-d0).abs().max(d3.minmod(-d1).abs()).max(d4.minmod(-d2).abs());
        let size = crest.mul_add(CREST_ALLOWANCE, a.abs().max(b.abs()).max(c.abs().max(TINY)));
        old.min((roughness / size).fade(ROUGH_FIELD))
    });
}

/// Says whether [`weigh_coefficient`] is sure to give 1 at every face that the panel's results depend on.
pub(super) fn is_smooth_throughout(p: &Panel, points: &Scratch, work: &mut Scratch) -> bool {
    /// This leaves room for rounding.
    const SURE: f64 = 0.99;
    let ([w0, w1, w2, _], at) = (SEVENTH_DIFFERENCE, |offset: isize| p.at(points, offset));
    elementwise!(p.isa, p.all_of(work), [a = at(-3), b = at(-2), c = at(-1), d = at(0), e = at(1), f = at(2), g = at(3), h = at(4)] => {
        let seventh = (e - d).mul_add(w0, (f - c).mul_add(w1, (g - b).mul_add(w2, h - a)));
        let least = a.min(b).min(c.min(d)).min(e.min(f).min(g.min(h)));
        (least * (2.0 * SURE * ROUGH_COEFFICIENT[0]) - d.mul_add(ROUNDING, seventh.abs())).if_positive(0.0, 1.0)
    });
    p.is_zero(work, p.own.start - 5..p.own.end + 4)
}

/// Sets `smoothness` to 1 at each face where a coefficient can be interpolated, and to 0 where it cannot.
pub(super) fn weigh_coefficient(p: &Panel, points: &Scratch, work: &mut Scratch, smoothness: &mut Scratch) {
    elementwise!(p.isa, p.all_of(work), [low = p.at(points, 0), high = p.at(points, 1)] => low.abs() + high.abs());
    least_nearby(p, work, smoothness);
    pairs(p, points, 0, (SEVENTH_DIFFERENCE, -1.0), work);
    elementwise!(p.isa, p.all_of(smoothness), least, [seventh = p.at(work, 0), own = p.at(points, 0)]
        => (own.abs().mul_add(ROUNDING, seventh.abs()) / least.max(TINY)).fade(ROUGH_COEFFICIENT));
}

/// Sets `to` to the least of `values` over the seven faces that the filter reaches.
pub(super) fn least_nearby(p: &Panel, values: &Scratch, to: &mut Scratch) {
    let at = |offset: isize| p.at(values, offset);
    elementwise!(p.isa, p.all_of(to), [a = at(-3), b = at(-2), c = at(-1), d = at(0), e = at(1), f = at(2), g = at(3)]
        => a.min(b).min(c.min(d)).min(e.min(f).min(g)));
}
