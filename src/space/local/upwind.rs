//! Advection: upwind differences of ninth order where the field is smooth, limited to keep its bounds elsewhere.

use super::differences::{TINY, central_correction, eighth_difference, weigh_field};
use super::panel::{Panel, Scratch, take};
use crate::simd::elementwise;

/// The upwind flux is the central one less the speed times the ninth difference, over this number.
const NINTH_DIFFERENCE_DIVISOR: f64 = 1260.0;
/// Where the field is rough, a face's correction is at most this times the difference upstream. Any factor keeps the
/// bounds; a larger one makes sharper fronts, and needs shorter steps.
const UPSTREAM_LIMIT: f64 = 3.0;

/// What the advective terms of a field share on a panel.
pub(super) struct Profile<'a> {
    /// These are the differences across faces, with 0 at closed ones.
    pub differences: &'a Scratch,
    pub eighth: &'a Scratch,
    /// This is 1 where the wide stencils are whole, and 0 elsewhere.
    pub is_regular: &'a Scratch,
    /// This is 1 where they are whole and the field is smooth, so that nothing need be limited.
    pub smoothness: &'a Scratch,
}

/// Fills the eighth differences and the smoothness of a field.
pub(super) fn survey(
    p: &Panel,
    [differences, is_regular]: [&Scratch; 2],
    eighth: &mut Scratch,
    smoothness: &mut Scratch,
) {
    eighth_difference(p, differences, eighth);
    p.all_of(smoothness).copy_from_slice(p.at(is_regular, 0));
    weigh_field(p, [eighth, differences, differences], smoothness);
}

/// Sets `to` to the area times a central flux of high order, from its values at the `points`. Where `is_regular` is 0,
/// it is of fourth order on the `differences` of those values.
pub(super) fn central_flux(
    p: &Panel,
    [points, differences, is_regular]: [&Scratch; 3],
    to: &mut Scratch,
    pool: &mut [Scratch],
) {
    let ([weighted, steps], _) = take(pool);
    elementwise!(p.isa, p.all_of(weighted), [value = p.at(points, 0), area = p.at(&p.metric.point_area, 0)] => value * area);
    p.difference(weighted, steps);
    central_correction(p, steps, to);
    elementwise!(p.isa, p.all_of(to), correction, [low = p.at(weighted, 0), high = p.at(weighted, 1)] => 0.5 * (low + high) + correction);
    p.close(to);
    elementwise!(p.isa, p.all_of(to), wide, [
        low = p.at(points, 0), high = p.at(points, 1), before = p.at(differences, -1), after = p.at(differences, 1),
        area = p.at(&p.metric.face_area, 0), is_regular = p.at(is_regular, 0),
    ] => is_regular.if_positive(wide, area * (0.5 * (low + high) - (after - before) * (1.0 / 12.0))));
}

/// Sets `to` to the upwind flux at each face, for a unit area. `steps` are the differences of the flux, with 0 at closed
/// faces, and `speeds` bound its slope. `close_ends` sets a difference beyond each wall from the first inside.
pub(super) fn upwind_flux(
    p: &Panel,
    field: &Profile,
    [points, steps, speeds]: [&Scratch; 3],
    close_ends: impl Fn(&mut Scratch),
    to: &mut Scratch,
    pool: &mut [Scratch],
) {
    let ([spread, eighth, smoothness, changes], pool) = take(pool);
    elementwise!(p.isa, p.all_of(spread), [du = p.at(field.differences, 0), speed = p.at(speeds, 0)] => du * speed);
    // The flux may be rough where the field is smooth, as at a jump in a velocity.
    elementwise!(p.isa, p.all_of(changes), [step = p.at(steps, 0), spread = p.at(spread, 0)] => step.abs() + spread.abs());
    close_ends(changes);
    eighth_difference(p, steps, eighth);
    p.all_of(smoothness).copy_from_slice(p.at(field.smoothness, 0));
    weigh_field(p, [eighth, changes, field.differences], smoothness);

    central_flux(p, [points, steps, field.is_regular], to, pool);
    p.all_of(changes).copy_from_slice(p.at(steps, 0));
    close_ends(changes);
    close_ends(spread);
    elementwise!(p.isa, p.all_of(to), central, [
        area = p.at(&p.metric.face_area, 0), is_regular = p.at(field.is_regular, 0), speed = p.at(speeds, 0),
        low = p.at(field.eighth, 0), high = p.at(field.eighth, 1),
        before = p.at(spread, -1), own = p.at(spread, 0), after = p.at(spread, 1),
    ] => {
        let (ninth, third) = (speed * (low - high) * (1.0 / NINTH_DIFFERENCE_DIVISOR), (before + after - 2.0 * own) * (1.0 / 12.0));
        central / area + is_regular.if_positive(ninth, third)
    });
    limit_flux(p, [points, changes, spread, smoothness], to);
}

/// Brings a flux as near to `fluxes` as keeps the field's bounds, where `smoothness` is 0. The flux is split into the
/// halves (F ± speed·u)/2, whose `steps` and `spread` are the differences of F and of speed·u.
pub(super) fn limit_flux(p: &Panel, [points, steps, spread, smoothness]: [&Scratch; 4], fluxes: &mut Scratch) {
    elementwise!(p.isa, p.all_of(fluxes), wanted, [
        low = p.at(points, 0), high = p.at(points, 1), smoothness = p.at(smoothness, 0),
        f0 = p.at(steps, -1), f1 = p.at(steps, 0), f2 = p.at(steps, 1), u0 = p.at(spread, -1), u1 = p.at(spread, 0), u2 = p.at(spread, 1),
    ] => {
        let first_order = 0.5 * (low + high - u1);
        let rightward = 0.5 * (f1 + u1).minmod((f0 + u0) * UPSTREAM_LIMIT);
        let leftward = 0.5 * (u1 - f1).minmod((u2 - f2) * UPSTREAM_LIMIT);
        let room = [rightward.min(0.0) + leftward.min(0.0), rightward.max(0.0) + leftward.max(0.0)];
        let limited = first_order + (wanted - first_order).clamp(room[0], room[1]);
        smoothness.if_positive(limited + smoothness * (wanted - limited), limited)
    });
}

/// Replaces an upwind flux by a central one where the diffusion is rough but outweighs advection. A steady flux through
/// layers is A_face·mean(F/A), which keeps a balance between the two terms exact. `speeds` are those at the faces, and
/// `slopes` those at the points.
pub(super) fn balance_flux(
    p: &Panel,
    [points, speeds, slopes]: [&Scratch; 3],
    [diffusion, means, smoothness]: [&Scratch; 3],
    fluxes: &mut Scratch,
) {
    elementwise!(p.isa, p.all_of(fluxes), upwind, [
        f0 = p.at(points, 0), f1 = p.at(points, 1), s0 = p.at(slopes, 0), s1 = p.at(slopes, 1), speed = p.at(speeds, 0),
        a0 = p.at(diffusion, 0), a1 = p.at(diffusion, 1), mean = p.at(means, 0), smoothness = p.at(smoothness, 0),
        area = p.at(&p.metric.face_area, 0), conductance = p.at(&p.metric.conductance, 0),
    ] => {
        let (a0, a1) = (a0.max(TINY), a1.max(TINY));
        let peclet = (speed / mean.max(TINY)).min((s0.abs() / a0).max(s1.abs() / a1)) * (area / conductance);
        let central = (0.5 * (f0 * (mean / a0).min(1e100) + f1 * (mean / a1).min(1e100))).clamp(f0.min(f1), f0.max(f1));
        // A central flux keeps the bounds up to a cell Péclet number of 2.
        let weight = (1.0 - smoothness) * peclet.fade([1.0, 2.0]);
        weight.if_positive(upwind + weight * (central - upwind), upwind)
    });
}

/// Sets `slopes` to the derivative by the index that is biased backwards, and to the one that is biased forwards.
pub(super) fn upwind_slopes(
    p: &Panel,
    field: &Profile,
    has_seam: bool,
    slopes: &mut [Scratch; 2],
    pool: &mut [Scratch],
) {
    let ([central, steps, smoothness, correction], _) = take(pool);
    central_correction(p, field.differences, central);
    p.all_of(steps).copy_from_slice(p.at(field.differences, 0));
    p.all_of(smoothness).copy_from_slice(p.at(field.smoothness, 0));
    for [outer, inner] in p.walls().filter(|_| !has_seam).flat_map(|wall| p.wall_faces(wall)) {
        (steps[outer], smoothness[outer]) = (steps[inner], smoothness[inner]);
    }
    for (slopes, upstream) in slopes.iter_mut().zip([-1, 1]) {
        // The value on a face is that of the point upstream, moved by this correction towards the other.
        let sign = -upstream as f64;
        elementwise!(p.isa, p.all_of(correction), [
            du = p.at(field.differences, 0), own = p.at(steps, 0), behind = p.at(steps, upstream), central = p.at(central, 0),
            low = p.at(field.eighth, 0), high = p.at(field.eighth, 1), is_regular = p.at(field.is_regular, 0), smoothness = p.at(smoothness, 0),
        ] => {
            let ninth_order = 0.5 * du + central * sign + (low - high) * (1.0 / NINTH_DIFFERENCE_DIVISOR);
            let wanted = is_regular.if_positive(ninth_order, (2.0 * own + behind) * (1.0 / 6.0));
            let limited = wanted.minmod(own.minmod(behind * UPSTREAM_LIMIT));
            limited + smoothness * (wanted - limited)
        });
        elementwise!(p.isa, p.all_of(slopes), [du = p.at(steps, upstream.min(0)), below = p.at(correction, -1), above = p.at(correction, 0)]
            => du + (above - below) * sign);
    }
}
