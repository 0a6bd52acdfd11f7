//! The divergence of one field's fluxes along one axis, and its velocity term, panel by panel.

use super::border::Border;
use super::coefficient::{Coefficient, Faces};
use super::differences::TINY;
use super::diffusion::{Conductances, diffusive_flux};
use super::mixed::Mixed;
use super::nodes::Nodes;
use super::outline::Outline;
use super::panel::{Panel, Scratch, take};
use super::terms::{AxisTerms, Coupling, Flux};
use super::upwind::{Profile, balance_flux, central_flux, limit_flux, survey, upwind_flux, upwind_slopes};
use crate::case::Boundary;
use crate::grid::PaddedArray;
use crate::simd::elementwise;

/// The deepest chain of kernels needs this many arrays of scratch.
pub(super) const SCRATCH_ARRAYS: usize = 28;

/// Beside a wall, a field is smooth while its third difference is below the first of these parts of its first
/// differences. A layer that halves from one cell to the next reaches the second.
const ROUGH_AT_A_WALL: [f64; 2] = [0.1, 0.25];

/// One field on one panel.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub nodes: &'a Nodes,
    pub p: &'a Panel,
    pub field: usize,
    pub outline: Option<&'a Outline>,
}

/// What every term needs of a field on a panel.
pub(super) struct Basis<'a> {
    pub u: &'a Scratch,
    /// These are 0 at closed faces.
    pub differences: &'a Scratch,
    pub is_regular: &'a Scratch,
    /// With a shape, these are the parts of the faces that are open to this field.
    pub apertures: Option<&'a Scratch>,
}

impl Basis<'_> {
    /// Sets `to` to the difference of `values` across each open face.
    pub fn difference(&self, p: &Panel, values: &Scratch, to: &mut Scratch) {
        p.difference(values, to);
        self.close(p, to);
    }

    /// Sets `values` to 0 at the closed faces.
    pub fn close(&self, p: &Panel, values: &mut Scratch) {
        if let Some(apertures) = self.apertures {
            elementwise!(p.isa, p.all_of(values), value, [aperture = p.at(apertures, 0)] => aperture.if_positive(value, 0.0));
        }
    }

    /// Scales what crosses the faces by their apertures, and lets nothing cross a wall.
    pub fn throttle(&self, p: &Panel, fluxes: &mut Scratch) {
        if let Some(apertures) = self.apertures {
            elementwise!(p.isa, p.all_of(fluxes), flux, [aperture = p.at(apertures, 0)] => aperture.if_positive(aperture * flux, 0.0));
        }
        p.walls().flat_map(|wall| p.wall_faces(wall)).for_each(|[outer, _]| fluxes[outer] = 0.0);
    }
}

impl<'a> Line<'a> {
    pub fn basis<'s>(self, pool: &'s mut [Scratch]) -> (Basis<'s>, &'s mut [Scratch])
    where
        'a: 's,
    {
        let (Self { nodes, p, field, outline }, ([u, differences, is_regular, apertures], pool)) = (self, take(pool));
        p.load(&nodes.inputs.fields[field], u);
        p.difference(u, differences);
        let Some(outline) = outline else {
            return (Basis { u, differences, is_regular: &p.metric.is_regular, apertures: None }, pool);
        };
        let is_prescribed = matches!(nodes.case.fields[field].surface, Boundary::Dirichlet(_));
        p.load(&if is_prescribed { &outline.is_open } else { &outline.apertures }[p.axis], apertures);
        p.load(&outline.is_clear[p.axis], is_regular);
        elementwise!(p.isa, p.all_of(is_regular), is_clear, [is_even = p.at(&p.metric.is_regular, 0)] => is_clear * is_even);
        elementwise!(p.isa, p.all_of(differences), du, [aperture = p.at(apertures, 0)] => aperture.if_positive(du, 0.0));
        (Basis { u, differences, is_regular, apertures: Some(apertures) }, pool)
    }

    /// Adds this axis's part of the mixed fluxes along the others.
    pub fn drive_mixed(self, terms: &mut AxisTerms, mixed: &mut Mixed, pool: &mut [Scratch]) {
        let (p, (basis, pool)) = (self.p, self.basis(pool));
        let ([eighth, smoothness, mean, interpolant, is_even, is_open], pool) = take(pool);
        survey(p, [basis.differences, basis.is_regular], eighth, smoothness);
        match &mut terms.diffusion {
            Some(diffusion) => {
                diffusion.find(self.nodes, p, Faces { mean, interpolant, smoothness: is_even, slopes: None }, pool)
            }
            None => p.all_of(is_even).fill(1.0),
        }
        p.all_of(is_open).fill(1.0);
        basis.close(p, is_open);
        p.walls()
            .filter(|_| terms.is_prescribed.is_some())
            .flat_map(|wall| p.wall_faces(wall))
            .for_each(|[outer, _]| is_open[outer] = 0.0);
        let profile = Profile { differences: basis.differences, eighth, is_regular: basis.is_regular, smoothness };
        mixed.add_derivative(self.nodes, p, (&profile, &terms.column), [is_open, is_even], pool);
    }

    /// Stores the divergence of the fluxes, and −v·∇u as the carried term. Along x they replace what the arrays held.
    /// If the capacity depends on the field, the carried term is multiplied by it.
    pub fn apply(
        self,
        (terms, capacity): (&mut AxisTerms, Option<&mut Coefficient>),
        (mixed, borders): (Option<&Mixed>, &[Border]),
        [divergence, carried]: [&mut PaddedArray; 2],
        pool: &mut [Scratch],
    ) {
        let (Self { nodes, p, .. }, (basis, pool)) = (self, self.basis(pool));
        let ([fluxes, mean, interpolant, is_even, eighth, smoothness], pool) = take(pool);
        let (is_prescribed, constant) = (terms.is_prescribed, terms.diffusion.as_ref().and_then(Coefficient::constant));
        let is_kept = terms.conductances.as_ref().is_some_and(|kept| kept.of(p).is_some());
        let needs_faces = !is_kept || mixed.is_some() || terms.flux.is_some() || terms.velocity.is_some();
        let faces = terms.diffusion.as_mut().filter(|_| constant.is_none() && needs_faces).map(|diffusion| {
            diffusion.find(nodes, p, Faces { mean, interpolant, smoothness: is_even, slopes: None }, pool);
            (diffusion.values, Faces { mean, interpolant, smoothness: is_even, slopes: None })
        });
        let (room, rest) = take(pool);
        let conductances = match faces.as_ref().filter(|_| !is_kept) {
            Some((_, faces)) => {
                let conductances = Conductances::varying(p, faces, basis.is_regular, room);
                terms.conductances.iter_mut().for_each(|kept| kept.keep(p, conductances));
                Some(conductances)
            }
            None if is_kept => terms.conductances.as_ref().and_then(|kept| kept.of(p)),
            None => constant.map(|value| Conductances::constant(p, value, basis.is_regular)),
        };
        let bound = mixed.is_none().then_some(|low: &mut Scratch| self.bound_outer_fluxes(is_prescribed, borders, low));
        match conductances {
            Some(conductances) => diffusive_flux(p, conductances, basis.differences, bound, fluxes, rest),
            None => p.all_of(fluxes).fill(0.0),
        }
        let diffusion = faces.as_ref().map(|(values, faces)| (*values, &*faces.mean, &*faces.smoothness));
        if let Some(mixed) = mixed {
            self.add_mixed(&basis, mixed, (diffusion, constant), fluxes, pool);
        }
        for coupling in &mut terms.couplings {
            self.add_coupling(&basis, coupling, is_prescribed, fluxes, pool);
        }
        if terms.flux.is_some() || terms.velocity.is_some() {
            survey(p, [basis.differences, basis.is_regular], eighth, smoothness);
        }
        if let Some(flux) = &terms.flux {
            self.add_flux((&basis, eighth, smoothness), (terms, flux), (diffusion, constant), fluxes, pool);
        }
        basis.throttle(p, fluxes);
        let ([result], pool) = take(pool);
        elementwise!(p.isa, p.all_of(result), [below = p.at(fluxes, -1), above = p.at(fluxes, 0), inverse = p.at(&p.metric.inverse_volume, 0)]
            => (above - below) * inverse);
        p.store(result, divergence, p.axis > 0);
        if let Some(velocity) = terms.velocity {
            p.load_values(nodes, velocity, fluxes);
            // The capacity multiplies a velocity, so it is not known here how far diffusion outweighs that.
            let damping =
                if nodes.case.fields[self.field].has_capacity() { (None, None) } else { (diffusion, constant) };
            self.distrust_walls(&basis, (is_prescribed, false), fluxes, damping, smoothness);
            let profile = Profile { differences: basis.differences, eighth, is_regular: basis.is_regular, smoothness };
            self.carry(&profile, is_prescribed, fluxes, result, pool);
            if let Some(capacity) = capacity {
                self.carry_stored((&basis, capacity), is_prescribed, fluxes, result, pool);
            }
            p.store(result, carried, true);
        }
    }

    /// Beyond a prescribed wall nothing limits the first face. Beyond another, the mirror image of its flux does.
    fn bound_outer_fluxes(self, is_prescribed: Option<[bool; 2]>, borders: &[Border], low: &mut Scratch) {
        let (p, Some(is_prescribed)) = (self.p, is_prescribed) else { return };
        for wall @ (end, index) in p.walls() {
            let (border, area) = (
                borders.iter().find(|border| border.side == Some([p.axis, end])),
                self.nodes.case.grid.metric(p.axis).at(index).point_area,
            );
            for (line, [outer, inner]) in p.wall_faces(wall).enumerate() {
                let inflow = || {
                    border.map_or(0.0, |border| {
                        border.inflow_at(self.field, self.nodes.layout().place(p.indices(line, index)))
                    })
                };
                low[outer] =
                    if is_prescribed[end] { f64::INFINITY } else { low[inner].abs() + 2.0 * area * inflow().abs() };
            }
        }
    }

    /// Beyond a prescribed wall a difference goes on as it is. Beyond another it is 0, so nothing is extrapolated inwards.
    fn close_ends(self, is_prescribed: Option<[bool; 2]>, differences: &mut Scratch) {
        for (wall, is_prescribed) in self.p.walls().filter_map(|wall| Some((wall, is_prescribed?[wall.0]))) {
            self.p
                .wall_faces(wall)
                .for_each(|[outer, inner]| differences[outer] = if is_prescribed { differences[inner] } else { 0.0 });
        }
    }

    /// Extrapolated ghosts are smooth whatever the field is. So where advection outweighs diffusion, the faces beside a
    /// wall go by the third difference there. A flux beside a wall without a value is always limited, since a shock that
    /// leaves the wall looks smooth at first.
    fn distrust_walls(
        self,
        basis: &Basis,
        (is_prescribed, is_a_flux): (Option<[bool; 2]>, bool),
        speeds: &Scratch,
        (diffusion, constant): (Option<VaryingDiffusion>, Option<f64>),
        smoothness: &mut Scratch,
    ) {
        let (p, fade) = (self.p, |value: f64, [start, end]: [f64; 2]| ((end - value) / (end - start)).clamp(0.0, 1.0));
        for ((end, index), line) in
            p.walls().filter(|_| is_prescribed.is_some()).flat_map(|wall| (0..p.lines).map(move |line| (wall, line)))
        {
            let faces = [0, 1, 2].map(|face| p.position(line, [face, index - 1 - face][end]));
            let [a, b, c] = faces.map(|face| basis.differences[face]);
            let is_smooth =
                fade((a - 2.0 * b + c).abs() / a.abs().max(b.abs()).max(c.abs()).max(TINY), ROUGH_AT_A_WALL);
            let is_smooth = if is_a_flux && is_prescribed.is_some_and(|ends| !ends[end]) { 0.0 } else { is_smooth };
            for &face in &faces[..2] {
                let conductance =
                    diffusion.map_or(constant.unwrap_or(0.0), |(_, mean, _)| mean[face]) * p.metric.conductance[face];
                let peclet = speeds[face].abs() * p.metric.face_area[face] / conductance.max(TINY);
                smoothness[face] *= is_smooth.max(fade(peclet, [1.0, 2.0]));
            }
        }
    }

    fn add_coupling(
        self,
        basis: &Basis,
        coupling: &mut Coupling,
        is_prescribed: Option<[bool; 2]>,
        fluxes: &mut Scratch,
        pool: &mut [Scratch],
    ) {
        let (Self { nodes, p, .. }, ([partner, mean, interpolant, smoothness], pool)) = (self, take(pool));
        p.load_values(nodes, coupling.values, mean);
        basis.difference(p, mean, partner);
        let constant = coupling.coefficient.constant();
        if constant.is_none() {
            coupling.coefficient.find(nodes, p, Faces { mean, interpolant, smoothness, slopes: None }, pool);
        }
        if let Some(drift) = coupling.drift {
            // The field drifts along the partner's gradient, so B is taken from upstream as far as its bounds need.
            let ([points, steps, spread, rough, rising], _) = take(pool);
            p.load_values(nodes, drift, points);
            elementwise!(p.isa, p.all_of(spread), [du = p.at(basis.differences, 0), low = p.at(points, 0), high = p.at(points, 1)]
                => du * low.abs().max(high.abs()).if_positive(low.abs().max(high.abs()), 0.0));
            p.load_values(nodes, coupling.coefficient.values, points);
            basis.difference(p, points, steps);
            [&mut *steps, &mut *spread].into_iter().for_each(|differences| self.close_ends(is_prescribed, differences));
            elementwise!(p.isa, p.all_of(rough), [smooth = p.at(smoothness, 0), is_regular = p.at(basis.is_regular, 0)] => smooth * is_regular);
            p.all_of(rising).copy_from_slice(p.at(mean, 0));
            limit_flux(p, [points, steps, spread, rough], mean);
            elementwise!(p.isa, p.all_of(spread), spread, [] => -spread);
            limit_flux(p, [points, steps, spread, rough], rising);
            elementwise!(p.isa, p.all_of(mean), falling, [dc = p.at(partner, 0), rising = p.at(rising, 0)] => dc.if_positive(rising, falling));
        }
        let (faces, (room, pool)) = (Faces { mean, interpolant, smoothness, slopes: None }, take(pool));
        let conductances = match constant {
            Some(value) => Conductances::constant(p, value, basis.is_regular),
            None => Conductances::varying(p, &faces, basis.is_regular, room),
        };
        // An algebraic field has no bounds to keep, and a limiter's kinks would show in its next derivative.
        let is_algebraic = |field: usize| nodes.case.fields[field].algebraic.is_some();
        let is_limited = coupling.drift.is_some() || !(is_algebraic(self.field) || is_algebraic(coupling.partner));
        let bound = |low: &mut Scratch| self.bound_outer_fluxes(is_prescribed.map(|_| [true; 2]), &[], low);
        let ([result], pool) = take(pool);
        diffusive_flux(p, conductances, partner, is_limited.then_some(bound), result, pool);
        elementwise!(p.isa, p.all_of(fluxes), sum, [flux = p.at(result, 0)] => sum + flux);
    }

    fn add_flux(
        self,
        (basis, eighth, smoothness): (&Basis, &Scratch, &Scratch),
        (terms, flux): (&AxisTerms, &Flux),
        (diffusion, constant): (Option<VaryingDiffusion>, Option<f64>),
        fluxes: &mut Scratch,
        pool: &mut [Scratch],
    ) {
        let (Self { nodes, p, .. }, ([points, slopes, speeds, steps, trusted, result], pool)) = (self, take(pool));
        flux.load(nodes, p, [basis.u, basis.differences], [points, slopes, speeds], pool);
        basis.difference(p, points, steps);
        p.all_of(trusted).copy_from_slice(p.at(smoothness, 0));
        self.distrust_walls(basis, (terms.is_prescribed, true), speeds, (diffusion, constant), trusted);
        let profile =
            Profile { differences: basis.differences, eighth, is_regular: basis.is_regular, smoothness: trusted };
        upwind_flux(
            p,
            &profile,
            [points, steps, speeds],
            |differences| self.close_ends(terms.is_prescribed, differences),
            result,
            pool,
        );
        if let Some((values, mean, is_even)) = diffusion {
            p.load_values(nodes, values, steps);
            balance_flux(p, [points, speeds, slopes], [steps, mean, is_even], result);
        }
        elementwise!(p.isa, p.all_of(fluxes), sum, [flux = p.at(result, 0), area = p.at(&p.metric.face_area, 0)] => sum - area * flux);
    }

    /// `fluxes` holds the diffusion along the axis alone, and the two are limited together.
    fn add_mixed(
        self,
        basis: &Basis,
        mixed: &Mixed,
        (diffusion, constant): (Option<VaryingDiffusion>, Option<f64>),
        fluxes: &mut Scratch,
        pool: &mut [Scratch],
    ) {
        let (p, ([points, steps, result, zero], pool)) = (self.p, take(pool));
        p.load(&mixed.fluxes[p.axis], points);
        basis.difference(p, points, steps);
        central_flux(p, [points, steps, basis.is_regular], result, pool);
        elementwise!(p.isa, p.all_of(result), flux, [area = p.at(&p.metric.face_area, 0)] => flux / area);
        if let Some((values, mean, is_even)) = diffusion {
            p.load_values(self.nodes, values, steps);
            p.all_of(zero).fill(0.0);
            balance_flux(p, [points, zero, zero], [steps, mean, is_even], result);
        }
        elementwise!(p.isa, p.all_of(fluxes), sum, [flux = p.at(result, 0), area = p.at(&p.metric.face_area, 0)] => sum + area * flux);
        p.all_of(zero).fill(constant.unwrap_or(0.0));
        if p.is_limited {
            mixed.limit(p, diffusion.map_or(zero, |(_, mean, _)| mean), fluxes, pool);
        }
    }

    /// Sets `to` to −v·∂u/∂x. Where it enters through a wall with a flux, that gives the slope instead.
    fn carry(
        self,
        profile: &Profile,
        is_prescribed: Option<[bool; 2]>,
        velocity: &Scratch,
        to: &mut Scratch,
        pool: &mut [Scratch],
    ) {
        let (p, (slopes, pool)) = (self.p, take::<2>(pool));
        upwind_slopes(p, profile, is_prescribed.is_none(), slopes, pool);
        for (end, index) in p.walls().filter(|&(end, _)| is_prescribed.is_some_and(|is_prescribed| !is_prescribed[end]))
        {
            (0..p.lines).for_each(|line| slopes[end][p.position(line, index)] = 0.0);
        }
        elementwise!(p.isa, p.all_of(to), [
            v = p.at(velocity, 0), backward = p.at(&slopes[0], 0), forward = p.at(&slopes[1], 0), inverse = p.at(&p.metric.inverse_step, 0),
        ] => -v * v.if_positive(backward, forward) * inverse);
    }

    /// Multiplies the carried term by the capacity. Where that is rough, the stored amount ∫c du is carried in place of
    /// u, so that a peak between two points is not lost.
    fn carry_stored(
        self,
        (basis, capacity): (&Basis, &mut Coefficient),
        is_prescribed: Option<[bool; 2]>,
        velocity: &Scratch,
        to: &mut Scratch,
        pool: &mut [Scratch],
    ) {
        let (p, ([stored, work, is_even, eighth, smoothness], pool)) = (self.p, take(pool));
        capacity.find(
            self.nodes,
            p,
            Faces { mean: stored, interpolant: work, smoothness: is_even, slopes: None },
            pool,
        );
        elementwise!(p.isa, p.all_of(stored), mean, [du = p.at(basis.differences, 0)] => mean * du);
        [&mut *eighth, &mut *smoothness].into_iter().for_each(|values| p.all_of(values).fill(0.0));
        self.carry(
            &Profile { differences: stored, eighth, is_regular: smoothness, smoothness },
            is_prescribed,
            velocity,
            work,
            pool,
        );
        p.load_values(self.nodes, capacity.values, stored);
        elementwise!(p.isa, p.all_of(to), plain, [c = p.at(stored, 0), rough = p.at(work, 0), below = p.at(is_even, -1), above = p.at(is_even, 0)]
            => rough + below.min(above) * (c * plain - rough));
    }
}

/// These are a diffusion's values at the points, its means at the faces, and its smoothness.
type VaryingDiffusion<'a> = (super::nodes::Values, &'a Scratch, &'a Scratch);
