//! The two-point form of the transport along one axis, which bounds the spectrum and stands in for the Jacobian.

use super::coefficient::Faces;
use super::differences::TINY;
use super::nodes::Values;
use super::panel::{Panel, Scratch, take};
use super::terms::AxisTerms;
use super::transport::{Basis, Line};
use crate::grid::PaddedArray;
use crate::grid::stencils::WIDE_STENCIL_STIFFNESS;
use crate::simd::elementwise;

/// A mixed derivative adds at most this times |A_ab|/(δa δb) for each order of its axes, by a scan of the symbols.
const MIXED_STIFFNESS: f64 = 1.7;

/// The derivatives of a flux from the upper point to the lower, at each face.
struct FaceSlopes<'a> {
    /// It falls by the first with the lower value, and rises by the second with the upper one, through diffusion.
    diffusive: &'a mut [Scratch; 2],
    /// The advective flux has these slopes at the two points, times the area.
    advective: &'a mut [Scratch; 2],
    /// This is the area times the speed of upwinding.
    speeds: &'a mut Scratch,
    conductances: &'a mut Scratch,
    /// Without this, `advective` and `speeds` are not filled.
    is_carried: bool,
}

fn face_slopes<'a>(
    line: Line,
    basis: &Basis,
    terms: &mut AxisTerms,
    pool: &'a mut [Scratch],
) -> (FaceSlopes<'a>, &'a mut [Scratch]) {
    let (Line { nodes, p, .. }, (diffusive, pool)) = (line, take::<2>(pool));
    let (advective, pool) = take::<2>(pool);
    let ([speeds, conductances], rest) = take(pool);
    let ([first, second, third], pool) = take(&mut *rest);
    let (area, conductance) = (p.at(&p.metric.face_area, 0), p.at(&p.metric.conductance, 0));
    let is_carried = terms.flux.is_some() || !terms.couplings.is_empty();
    match &mut terms.diffusion {
        Some(diffusion) => {
            let faces = Faces { mean: conductances, interpolant: first, smoothness: second, slopes: Some(diffusive) };
            diffusion.find(nodes, p, faces, pool);
            for values in diffusive.iter_mut().chain([&mut *conductances]) {
                elementwise!(p.isa, p.all_of(values), value, [conductance = conductance] => value * conductance);
                basis.throttle(p, values);
            }
        }
        None => diffusive.iter_mut().chain([&mut *conductances]).for_each(|values| p.all_of(values).fill(0.0)),
    }
    if !is_carried {
        return (FaceSlopes { diffusive, advective, speeds, conductances, is_carried }, rest);
    }
    advective.iter_mut().chain([&mut *speeds]).for_each(|values| p.all_of(values).fill(0.0));
    if let Some(flux) = &terms.flux {
        flux.load(nodes, p, [basis.u, basis.differences], [first, second, speeds], pool);
        elementwise!(p.isa, p.all_of(speeds), speed, [area = area] => speed * area);
        for (side, values) in advective.iter_mut().enumerate() {
            elementwise!(p.isa, p.all_of(values), [slope = p.at(second, side as isize), area = area, speed = p.at(speeds, 0)] => (slope * area).clamp(-speed, speed));
        }
    }
    for (coupling, drift) in terms.couplings.iter().filter_map(|coupling| Some((coupling, coupling.drift?))) {
        p.load_values(nodes, coupling.values, first);
        basis.difference(p, first, third);
        p.load_values(nodes, drift, first);
        elementwise!(p.isa, p.all_of(first), slope, [] => slope.abs().if_positive(slope, 0.0));
        for (side, values) in advective.iter_mut().enumerate() {
            elementwise!(p.isa, p.all_of(values), sum, [slope = p.at(first, side as isize), dc = p.at(third, 0), conductance = conductance] => sum - slope * dc * conductance);
        }
        elementwise!(p.isa, p.all_of(speeds), sum, [low = p.at(first, 0), high = p.at(first, 1), dc = p.at(third, 0), conductance = conductance]
            => sum + low.abs().max(high.abs()) * dc.abs() * conductance);
    }
    advective.iter_mut().chain([&mut *speeds]).for_each(|values| basis.throttle(p, values));
    (FaceSlopes { diffusive, advective, speeds, conductances, is_carried }, rest)
}

/// Adds this axis's bounds on the rate of diffusion at each point, and on the rate at which cells are crossed.
/// `mobility` turns a divergence into du/dt, and the cross-diffusions act like the diffusivity `looped`.
pub(super) fn add_rates(
    line: Line,
    terms: &mut AxisTerms,
    (mobility, looped): (&PaddedArray, Values),
    [diffusive, advective]: [&mut PaddedArray; 2],
    pool: &mut [Scratch],
) {
    let (Line { nodes, p, .. }, (basis, pool)) = (line, line.basis(pool));
    let (faces, pool) = face_slopes(line, &basis, terms, pool);
    let ([scale, extra, result], _) = take(pool);
    p.load(mobility, scale);
    let (inverse_volume, inverse_step) = (p.at(&p.metric.inverse_plain_volume, 0), p.at(&p.metric.inverse_step, 0));
    elementwise!(p.isa, p.all_of(faces.conductances), mean, [low = p.at(&faces.diffusive[0], 0), high = p.at(&faces.diffusive[1], 0)] => mean.max(low.max(high)));
    p.load_values(nodes, looped, extra);
    elementwise!(p.isa, p.all_of(result), [
        below = p.at(faces.conductances, -1), above = p.at(faces.conductances, 0), scale = p.at(scale, 0), looped = p.at(extra, 0),
        k0 = p.at(&p.metric.conductance, -1), k1 = p.at(&p.metric.conductance, 0), inverse = inverse_volume,
    ] => ((below + above) * scale + looped * (k0.abs() + k1.abs())) * inverse * (2.0 * WIDE_STENCIL_STIFFNESS));
    for &(other, element) in &terms.column {
        p.load_values(nodes, element, extra);
        let finest = nodes.case.grid.axis(other).widths()[0];
        elementwise!(p.isa, p.all_of(result), sum, [element = p.at(extra, 0), scale = p.at(scale, 0), inverse = inverse_step]
            => sum + element.abs() * scale * inverse * (MIXED_STIFFNESS / finest));
    }
    p.store(result, diffusive, true);
    match (faces.is_carried, terms.velocity) {
        (false, None) => return,
        (false, Some(_)) => p.all_of(faces.speeds).fill(0.0),
        (true, _) => {}
    }
    p.load_values(nodes, terms.velocity.unwrap_or(Values::Constant(0.0)), extra);
    elementwise!(p.isa, p.all_of(result), [
        below = p.at(faces.speeds, -1), above = p.at(faces.speeds, 0), scale = p.at(scale, 0), v = p.at(extra, 0), inverse = inverse_volume, step = inverse_step,
    ] => 0.5 * (below + above) * scale * inverse + v.abs() * step);
    p.store(result, advective, true);
}

/// Stores how capacity·du/dt at each point changes with the `column` at the point below, at itself and at the point
/// above. A divergence is multiplied by `inverse_inertia`, if there is one.
pub(super) fn store_jacobian(
    line: Line,
    (terms, column): (&mut AxisTerms, usize),
    (inverse_inertia, capacity): (Option<&PaddedArray>, &PaddedArray),
    weights: &mut [PaddedArray; 3],
    pool: &mut [Scratch],
) {
    let (Line { nodes, p, field, .. }, (basis, pool)) = (line, line.basis(pool));
    let (faces, pool) = face_slopes(line, &basis, terms, pool);
    let ([low, high, work], pool) = take(pool);
    if column != field {
        partner_slopes(line, terms, column, faces.diffusive, faces.advective, pool);
        p.all_of(faces.speeds).fill(0.0);
        faces.diffusive.iter_mut().chain(&mut *faces.advective).for_each(|values| basis.throttle(p, values));
    }
    // The flux is upwinded as far as diffusion does not keep the weights positive.
    for (side, (to, sign)) in [(&mut *low, -1.0), (&mut *high, 1.0)].into_iter().enumerate() {
        if !faces.is_carried {
            elementwise!(p.isa, p.all_of(to), [diffusive = p.at(&faces.diffusive[side], 0)] => diffusive * sign);
            continue;
        }
        elementwise!(p.isa, p.all_of(to), [
            diffusive = p.at(&faces.diffusive[side], 0), advective = p.at(&faces.advective[side], 0), speed = p.at(faces.speeds, 0), conductance = p.at(faces.conductances, 0),
        ] => (diffusive + (0.5 * speed - conductance).max(0.0)) * sign - 0.5 * advective);
    }
    if let Some(inverse) = inverse_inertia {
        p.load(inverse, work);
        elementwise!(p.isa, p.all_of(work), scale, [inverse = p.at(&p.metric.inverse_volume, 0)] => scale * inverse);
    }
    let (rows, pool) = take::<3>(pool);
    let scale = p.at(if inverse_inertia.is_some() { work } else { &p.metric.inverse_volume }, 0);
    elementwise!(p.isa, p.all_of(&mut rows[0]), [below = p.at(low, -1), scale = scale] => -below * scale);
    elementwise!(p.isa, p.all_of(&mut rows[1]), [above = p.at(low, 0), below = p.at(high, -1), scale = scale] => (above - below) * scale);
    elementwise!(p.isa, p.all_of(&mut rows[2]), [above = p.at(high, 0), scale = scale] => above * scale);
    if let Some(velocity) = terms.velocity.filter(|_| column == field) {
        let ([speeds, is_open], _) = take(pool);
        p.load_values(nodes, velocity, speeds);
        p.load(capacity, work);
        elementwise!(p.isa, p.all_of(speeds), v, [c = p.at(work, 0), inverse = p.at(&p.metric.inverse_step, 0)] => v * c * inverse);
        p.all_of(is_open).fill(1.0);
        basis.throttle(p, is_open);
        add_velocity(p, [speeds, is_open], nodes.extension(field).seams[p.axis], rows, [low, high]);
    }
    rows.iter().zip(weights).for_each(|(row, to)| p.store(row, to, false));
}

/// The velocity term is central where diffusion keeps the weights positive, and upwind elsewhere and beside walls. At
/// a seam, each half of the node has its own side of the whole stencil, and so twice the weight.
fn add_velocity(
    p: &Panel,
    [rates, is_open]: [&Scratch; 2],
    has_seam: bool,
    rows: &mut [Scratch; 3],
    [lower, upper]: [&mut Scratch; 2],
) {
    let seam = f64::from(has_seam);
    for (to, sign, face) in [(&mut *lower, 1.0, -1), (&mut *upper, -1.0, 0)] {
        elementwise!(p.isa, p.all_of(to), [
            rate = p.at(rates, 0), below = p.at(&rows[0], 0), above = p.at(&rows[2], 0), other = p.at(is_open, -1 - face), is_open = p.at(is_open, face),
        ] => {
            let is_half = other.if_positive(0.0, seam);
            let (rate, diffusion) = (rate * (is_half + 1.0), is_half.if_positive(below.max(above), below.min(above)));
            is_open.if_positive(0.5 * rate * sign + (0.5 * rate.abs() - diffusion.max(TINY)).max(0.0), 0.0)
        });
    }
    elementwise!(p.isa, p.all_of(&mut rows[0]), sum, [weight = p.at(lower, 0)] => sum + weight);
    elementwise!(p.isa, p.all_of(&mut rows[1]), sum, [lower = p.at(lower, 0), upper = p.at(upper, 0)] => sum - lower - upper);
    elementwise!(p.isa, p.all_of(&mut rows[2]), sum, [weight = p.at(upper, 0)] => sum + weight);
}

/// Fills the slopes of a field's flux by another field, through a cross-diffusion and through the advective flux.
fn partner_slopes(
    line: Line,
    terms: &mut AxisTerms,
    column: usize,
    diffusive: &mut [Scratch; 2],
    advective: &mut [Scratch; 2],
    pool: &mut [Scratch],
) {
    let (Line { nodes, p, .. }, ([mean, interpolant, smoothness], pool)) = (line, take(pool));
    match terms.couplings.iter_mut().find(|coupling| coupling.partner == column) {
        Some(coupling) => {
            coupling.coefficient.find(nodes, p, Faces { mean, interpolant, smoothness, slopes: Some(diffusive) }, pool)
        }
        None => diffusive.iter_mut().for_each(|values| p.all_of(values).fill(0.0)),
    }
    let slope = terms.flux.iter().flat_map(|flux| &flux.others).find(|other| other.0 == column);
    p.load_values(nodes, slope.map_or(Values::Constant(0.0), |other| other.1), mean);
    for side in 0..2 {
        elementwise!(p.isa, p.all_of(&mut diffusive[side]), value, [conductance = p.at(&p.metric.conductance, 0)] => value * conductance);
        elementwise!(p.isa, p.all_of(&mut advective[side]), [slope = p.at(mean, side as isize), area = p.at(&p.metric.face_area, 0)]
            => slope.abs().if_positive(slope * area, 0.0));
    }
}
