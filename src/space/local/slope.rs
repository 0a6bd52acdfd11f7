//! The first derivative of a field at its points: of tenth order, and of second order beside an outline or a kink.

use super::differences::central_correction;
use super::panel::{Scratch, take};
use super::transport::Line;
use super::upwind::survey;
use crate::grid::PaddedArray;
use crate::grid::stencils::Closure;
use crate::simd::elementwise;

pub(super) fn store_slopes(line: Line, to: &mut PaddedArray, pool: &mut [Scratch]) {
    let (Line { nodes, p, field, .. }, (basis, pool)) = (line, line.basis(pool));
    let ([slopes, widths, secants, is_open, work, weights], _) = take(pool);
    central_correction(p, basis.differences, work);
    elementwise!(p.isa, p.all_of(slopes), [
        d0 = p.at(basis.differences, -1), d1 = p.at(basis.differences, 0), k0 = p.at(work, -1), k1 = p.at(work, 0), inverse_step = p.at(&p.metric.inverse_step, 0),
    ] => (0.5 * (d0 + d1) + k1 - k0) * inverse_step);
    p.all_of(weights).copy_from_slice(p.at(basis.is_regular, 0));
    if nodes.case.has_kinks {
        survey(p, [basis.differences, basis.is_regular], work, secants);
        elementwise!(p.isa, p.all_of(weights), is_regular, [smoothness = p.at(secants, 0)] => is_regular * smoothness);
    } else if p.at(weights, 0).iter().all(|&weight| weight == 1.0) {
        return p.store(slopes, to, false);
    }
    elementwise!(p.isa, p.all_of(widths), [area = p.at(&p.metric.face_area, 0), conductance = p.at(&p.metric.conductance, 0)] => area / conductance);
    elementwise!(p.isa, p.all_of(secants), [du = p.at(basis.differences, 0), width = p.at(widths, 0)] => du / width);
    p.all_of(is_open).fill(1.0);
    basis.close(p, is_open);
    let closures = nodes.case.grid.metric(p.axis).rule.closures;
    let is_shut = |&(end, _): &(usize, isize)| {
        closures[end] != Closure::Mirror && nodes.case.fields[field].walls[p.axis].is_some()
    };
    p.walls().filter(is_shut).flat_map(|wall| p.wall_faces(wall)).for_each(|[outer, _]| is_open[outer] = 0.0);
    // This is the slope of the parabola through the three nearest points that open faces join.
    let ([s, w, o], faces) = ([&*secants, &*widths, &*is_open], [-2, -1, 0, 1]);
    let ([s0, s1, s2, s3], [w0, w1, w2, w3], [o0, o1, o2, o3]) =
        (faces.map(|face| p.at(s, face)), faces.map(|face| p.at(w, face)), faces.map(|face| p.at(o, face)));
    elementwise!(p.isa, p.all_of(slopes), wide, [
        s0 = s0, s1 = s1, s2 = s2, s3 = s3, w0 = w0, w1 = w1, w2 = w2, w3 = w3, o0 = o0, o1 = o1, o2 = o2, o3 = o3,
        below = p.at(weights, -1), above = p.at(weights, 0),
    ] => {
        let backward = s1 + o0.if_positive((s1 - s0) * w1 / (w0 + w1), 0.0);
        let forward = s2 - o3.if_positive((s3 - s2) * w2 / (w2 + w3), 0.0);
        let narrow = o1.if_positive(o2.if_positive((s1 * w2 + s2 * w1) / (w1 + w2), backward), o2.if_positive(forward, 0.0));
        below.min(above).if_positive(narrow + below.min(above) * (wide - narrow), narrow)
    });
    p.store(slopes, to, false);
}
