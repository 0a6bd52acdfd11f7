//! The mixed derivatives of a tensor: the flux along one axis that the gradient along another drives.
//!
//! It is of high order, so a strong anisotropy does not leak. Where the field is rough, the whole diffusive flux may not
//! raise a point above its neighbours or lower it below them. Across the strong direction that flux is nearly 0, so a
//! ridge is left as it is. An axis that no cross term joins has no part in this.

use super::differences::central_correction;
use super::halo::Beyond;
use super::nodes::{Nodes, Values};
use super::panel::{Panel, Scratch, take};
use super::upwind::Profile;
use crate::grid::{AXES, PaddedArray, PaddedBox};
use crate::simd::{LANES, elementwise};

/// In a rough field, a face may carry this many times what a slope up to the extreme neighbour would drive.
const SLOPE_LIMIT: f64 = 1.5;

/// These arrays serve each field with a tensor in turn.
pub(super) struct Mixed {
    /// Along each axis a, this is Σ A_ab ∂u/∂b over the other axes.
    pub fluxes: Vec<PaddedArray>,
    /// This is Σ |A_ab|/δb likewise.
    sizes: Vec<PaddedArray>,
    /// This is 1 where the field is smooth along every axis that has a cross term.
    smoothness: PaddedArray,
    /// These are how far the highest neighbour lies above each point, and the lowest below it.
    room: [PaddedArray; 2],
    /// This is 1 at the points of the domain, and 0 at ghosts beyond its walls and outside its shape.
    pub is_present: PaddedArray,
}

impl Mixed {
    /// Every rank must call this.
    pub fn new(nodes: &mut Nodes) -> Self {
        let layout = nodes.layout().clone();
        let mut is_present = nodes.inputs.is_inside.clone().unwrap_or_else(|| layout.filled(1.0));
        nodes.halo.fill([(&mut is_present, super::halo::Extension::FLAT.with(Beyond::Zero))]);
        let arrays = || (0..layout.dimensions()).map(|_| layout.array()).collect();
        Self {
            fluxes: arrays(),
            sizes: arrays(),
            smoothness: layout.array(),
            room: [layout.array(), layout.array()],
            is_present,
        }
    }

    pub fn clear(&mut self) {
        self.fluxes.iter_mut().chain(&mut self.sizes).for_each(|array| array.fill(0.0));
        self.smoothness.fill(1.0);
    }

    /// Adds what the derivative along a panel's axis drives. `column` has the tensor's element for each other axis,
    /// `is_open` is 0 at closed faces and beyond walls, and `is_even` is 1 where the diffusion is smooth.
    pub fn add_derivative(
        &mut self,
        nodes: &Nodes,
        p: &Panel,
        (field, column): (&Profile, &[(usize, Values)]),
        [is_open, is_even]: [&Scratch; 2],
        pool: &mut [Scratch],
    ) {
        let ([slopes, work], _) = take(pool);
        central_correction(p, field.differences, work);
        elementwise!(p.isa, p.all_of(slopes), [
            d0 = p.at(field.differences, -1), d1 = p.at(field.differences, 0), k0 = p.at(work, -1), k1 = p.at(work, 0),
            o0 = p.at(is_open, -1), o1 = p.at(is_open, 0), e0 = p.at(is_even, -1), e1 = p.at(is_even, 0),
            r0 = p.at(field.is_regular, -1), r1 = p.at(field.is_regular, 0), inverse_step = p.at(&p.metric.inverse_step, 0),
        ] => {
            let (narrow, weight) = ((o0.if_positive(d0, 0.0) + o1.if_positive(d1, 0.0)) / (o0 + o1).max(1.0), e0.min(e1) * r0.min(r1));
            inverse_step * weight.if_positive(narrow + weight * (0.5 * (d0 + d1) + k1 - k0 - narrow), narrow)
        });
        for &(axis, element) in column {
            p.load_values(nodes, element, work);
            elementwise!(p.isa, p.all_of(work), element, [slope = p.at(slopes, 0)] => element * slope);
            p.store(work, &mut self.fluxes[axis], true);
            p.load_values(nodes, element, work);
            elementwise!(p.isa, p.all_of(work), element, [inverse_step = p.at(&p.metric.inverse_step, 0)] => element.abs() * inverse_step);
            p.store(work, &mut self.sizes[axis], true);
        }
        p.load(&self.smoothness, work);
        elementwise!(p.isa, p.all_of(work), old, [below = p.at(field.smoothness, -1), above = p.at(field.smoothness, 0)] => old.min(below.min(above)));
        p.store(work, &mut self.smoothness, false);
    }

    /// Finds each point's room, and fills the ghosts. Every rank must call this.
    pub fn finish(&mut self, nodes: &mut Nodes, field: usize) {
        let (layout, u, isa) = (&nodes.inputs.layout, &nodes.inputs.fields[field], nodes.inputs.isa);
        let is_crossed = |axis: usize| nodes.case.fields[field].has_cross_terms_along(axis);
        let around = PaddedBox::points(std::array::from_fn(|axis| if is_crossed(axis) { -1..2 } else { 0..1 }));
        let offsets: Vec<isize> =
            around.map(|by| (0..AXES).map(|axis| by[axis] * layout.strides[axis] as isize).sum()).collect();
        for first in layout.rows().map(|row| layout.place(row)) {
            for (room, sign) in self.room.iter_mut().zip([1.0, -1.0]) {
                let room = &mut room[first..][..layout.row_vectors() * LANES];
                room.fill(0.0);
                for neighbour in
                    offsets.iter().filter(|&&offset| offset != 0).map(|&offset| first.wrapping_add_signed(offset))
                {
                    elementwise!(isa, room, most, [own = &u[first..], other = &u[neighbour..], is_present = &self.is_present[neighbour..]]
                        => most.max(is_present.if_positive((other - own) * sign, 0.0)));
                }
            }
        }
        let (smooth, flat) = (nodes.extension(field), nodes.extension(field).with(Beyond::Flat));
        let rest = self.sizes.iter_mut().chain(&mut self.room).chain([&mut self.smoothness]);
        nodes.halo.fill(
            self.fluxes
                .iter_mut()
                .map(|array| (array, smooth.with(Beyond::Odd)))
                .chain(rest.map(|array| (array, flat))),
        );
    }

    /// Limits the diffusive `fluxes` of a panel, which count from the upper point to the lower. `means` are those of the
    /// tensor's diagonal.
    pub fn limit(&self, p: &Panel, means: &Scratch, fluxes: &mut Scratch, pool: &mut [Scratch]) {
        let ([sizes, smoothness, rise, fall], _) = take(pool);
        p.load(&self.sizes[p.axis], sizes);
        p.load(&self.smoothness, smoothness);
        p.load(&self.room[0], rise);
        p.load(&self.room[1], fall);
        elementwise!(p.isa, p.all_of(fluxes), wanted, [
            a0 = p.at(sizes, 0), a1 = p.at(sizes, 1), s0 = p.at(smoothness, 0), s1 = p.at(smoothness, 1),
            rise0 = p.at(rise, 0), rise1 = p.at(rise, 1), fall0 = p.at(fall, 0), fall1 = p.at(fall, 1),
            mean = p.at(means, 0), area = p.at(&p.metric.face_area, 0), conductance = p.at(&p.metric.conductance, 0),
        ] => {
            let size = (a0.max(a1) * area + mean * conductance) * SLOPE_LIMIT;
            let limited = wanted.clamp(-size * fall0.min(rise1), size * rise0.min(fall1));
            limited + s0.min(s1) * (wanted - limited)
        });
    }
}
