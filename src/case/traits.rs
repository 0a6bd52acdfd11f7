//! The traits of a problem that decide which operators can serve it, and how the differences end at its walls.

use super::algebraic::Sequence;
use super::domain::Domain;
use super::rule::Quantity;
use super::series::Series;
use super::symmetry::is_a_mirror;
use super::{Boundary, Field, Formula, Schedule, Variable};
use crate::expr::{Graph, Id, derivative, jumps, sample};
use crate::grid::stencils::{Closure, EXTRAPOLATED_FROM};
use crate::grid::{AXES, AXIS_NAMES, AxisRule, Geometry};

/// Beyond this contrast, the diffusion is so nearly degenerate that fronts form.
const FRONT_CONTRAST: f64 = 1e4;
/// The contrast is sampled at so many places and times.
const SAMPLES: usize = 512;

pub(super) struct Traits<'a> {
    pub fields: &'a [Field],
    pub time: &'a Schedule,
    graph: Graph,
    domain: &'a Domain,
    sequence: &'a Sequence,
    reports_an_inflow: bool,
}

impl<'a> Traits<'a> {
    pub fn new(
        graph: &Graph,
        domain: &'a Domain,
        (fields, sequence): (&'a [Field], &'a Sequence),
        (time, series): (&'a Schedule, &Series),
    ) -> Self {
        let reports_an_inflow = series.quantities.iter().any(|quantity| matches!(quantity, Quantity::Inflow(..)));
        Self { graph: graph.clone(), domain, fields, sequence, time, reports_an_inflow }
    }

    /// Names a feature that only the local operator has.
    pub fn local_feature(&self) -> Option<String> {
        let Domain { axes, geometry, inside } = self.domain;
        let of_the_domain = [
            (*geometry != Geometry::Cartesian, "domain.geometry"),
            (axes.iter().any(|axis| axis.stretch.is_some()), "domain.stretch"),
            (inside.is_some(), "domain.inside"),
            (self.reports_an_inflow, "inflow(…) in output.series"),
        ];
        let of_a_field = |field: &Field| {
            let gradient = field.boundaries().find_map(|wall| match wall {
                Boundary::Gradient(gradient) => Some(gradient.to_string()),
                _ => None,
            });
            let wrapped = (0..axes.len()).find(|&axis| axes[axis].walls && field.walls[axis].is_none());
            let wrapped = wrapped.map(|axis| {
                format!("fields.{}, which is periodic in {} beside another field's walls", field.name, AXIS_NAMES[axis])
            });
            field.has_capacity().then(|| field.capacity.key.clone()).or(gradient).or(wrapped)
        };
        let key = of_the_domain.into_iter().find_map(|(is_given, key)| is_given.then(|| key.into()));
        let algebraic =
            self.fields.iter().find_map(|field| field.algebraic.as_ref()).map(|algebraic| match algebraic.is_named {
                true => algebraic.formula.key.clone(),
                false => format!("the derivatives and integrals in {}", algebraic.formula.key),
            });
        key.or(algebraic).or_else(|| self.fields.iter().find_map(of_a_field))
    }

    /// Returns about the greatest diffusion and speed along each axis at the start. They are infinite if data decide them.
    pub fn typical_coefficients(&self) -> [[f64; 2]; AXES] {
        let (mut graph, samples, mut sizes) = (self.graph.clone(), self.initial_samples(), [[0.0; 2]; AXES]);
        for (index, field) in self.fields.iter().enumerate() {
            for (axis, [diffusion, speed]) in sizes.iter_mut().enumerate().take(self.domain.axes.len()) {
                let slope = derivative(&mut graph, field.flux[axis].id, Variable::Field(index).slot());
                let [own, velocity, waves] =
                    [field.diffusion[axis][axis].id, field.velocity[axis].id, slope].map(|id| {
                        let values = self.sample(&graph, id, &samples, self.time.start).into_iter();
                        values.map(|value| if value.is_nan() { f64::INFINITY } else { value.abs() }).fold(0.0, f64::max)
                    });
                (*diffusion, *speed) = (own.max(*diffusion), (velocity + waves).max(*speed));
            }
        }
        sizes
    }

    pub fn axis_rules(&self) -> [AxisRule; AXES] {
        let has_a_seam =
            |field: &Field| field.walls.iter().zip(&self.domain.axes).any(|(ends, axis)| ends.is_none() && axis.walls);
        let has_plain_volumes =
            self.domain.inside.is_some() || self.fields.iter().any(|field| self.has_fronts(field) || has_a_seam(field));
        let closure = |axis: usize, end: usize| {
            let walls = || {
                self.fields
                    .iter()
                    .filter(|field| field.algebraic.is_none() || field.is_mobile())
                    .map(|field| field.walls[axis].as_ref().map(|walls| &walls[end]))
            };
            let is_the_centre = (axis, end) == (0, 0) && self.is_round() && self.domain.axes[0].low == 0.0;
            if is_the_centre || self.is_even(axis, end) {
                Closure::Mirror
            } else if has_plain_volumes || walls().all(|wall| matches!(wall, Some(Boundary::Dirichlet(_)))) {
                Closure::Trapezoid
            } else {
                Closure::Gregory
            }
        };
        std::array::from_fn(|axis| match self.domain.axes.get(axis) {
            Some(along) if along.walls => {
                // The errors of two half cells cancel in the integral of a straight line, so neither stands alone.
                let closures = [0, 1].map(|end| closure(axis, end));
                let has_gregory = closures.contains(&Closure::Gregory);
                let matched =
                    |closure| if has_gregory && closure == Closure::Trapezoid { Closure::Gregory } else { closure };
                let extrapolated_from = [0, 1].map(|end| {
                    EXTRAPOLATED_FROM[usize::from(!has_plain_volumes && self.only_diffuses_to_a_value(axis, end))]
                });
                AxisRule { closures: closures.map(matched), extrapolated_from, has_plain_volumes }
            }
            _ => AxisRule { has_plain_volumes, ..AxisRule::PLAIN },
        })
    }

    fn only_diffuses_to_a_value(&self, axis: usize, end: usize) -> bool {
        self.fields.iter().filter(|field| field.is_mobile()).all(|field| {
            matches!(&field.walls[axis], Some(walls) if matches!(walls[end], Boundary::Dirichlet(_)))
                && field.velocity[axis].is_zero()
                && field.flux[axis].is_zero()
                && field.cross_diffusion.is_empty()
                && !field.has_cross_terms_along(axis)
        })
    }

    fn is_round(&self) -> bool {
        self.domain.geometry != Geometry::Cartesian
    }

    /// Tells whether the equations are the same in their mirror image about a wall.
    fn is_even(&self, axis: usize, end: usize) -> bool {
        self.domain.axes[axis].stretch.is_none()
            && !(axis == 0 && self.is_round())
            && is_a_mirror(&self.graph, (self.fields, self.sequence), (&self.domain.axes, self.time), [axis, end])
    }

    fn has_fronts(&self, field: &Field) -> bool {
        self.has_kinks(field) || [&field.source, &field.initial].into_iter().any(|term| self.jumps_in_space(term))
    }

    /// Tells whether a field may keep a kink or a jump, as it does at a front or where two materials meet.
    pub fn has_kinks(&self, field: &Field) -> bool {
        let switches = |term: &Formula| {
            jumps(&self.graph, term.id, |slot| slot != Variable::Time.slot()) || term.is_tabulated(&self.graph)
        };
        let mut diagonal = field.diffusion.iter().enumerate().map(|(axis, row)| &row[axis]);
        let is_hyperbolic = |axis: usize| {
            field.diffusion[axis][axis].is_zero() && !field.flux[axis].is_zero() && !field.is_of_high_order()
        };
        field.spatial_terms().chain([&field.capacity]).any(switches)
            || (0..field.flux.len()).any(is_hyperbolic)
            || diagonal.any(|term| self.is_nearly_degenerate(field, term))
    }

    /// The contrast of a term that reads a derivative is not known before the run.
    fn is_nearly_degenerate(&self, field: &Field, term: &Formula) -> bool {
        let is_evolving = |read: usize| self.fields[read].algebraic.is_none();
        field.diffusion_is_nonlinear
            && term.fields_used(&self.graph).into_iter().all(is_evolving)
            && self.contrast(term) > FRONT_CONTRAST
    }

    fn jumps_in_space(&self, term: &Formula) -> bool {
        jumps(&self.graph, term.id, |slot| Variable::in_slot(slot).is_position())
    }

    /// Returns the greatest value of a term on the initial fields over its least. It is infinite if data decide it.
    fn contrast(&self, term: &Formula) -> f64 {
        if !term.reads(&self.graph, |variable| variable != Variable::Time) {
            return 1.0;
        }
        let fields = if term.fields_used(&self.graph).is_empty() { Vec::new() } else { self.initial_samples() };
        let contrast = |time: f64| {
            let values = self.sample(&self.graph, term.id, &fields, time);
            let [least, most] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick));
            if least > 0.0 { most / least } else { f64::INFINITY }
        };
        contrast(self.time.start).max(contrast(self.time.end))
    }

    fn initial_samples(&self) -> Vec<Vec<f64>> {
        let mut fields = vec![vec![f64::NAN; SAMPLES]; self.fields.len()];
        for &field in &self.sequence.initial {
            fields[field] = self.sample(&self.graph, self.fields[field].initial.id, &fields, self.time.start);
        }
        fields
    }

    /// Returns a formula's values at scattered points, where the fields have these samples. Data count as NaN.
    fn sample(&self, graph: &Graph, id: Id, fields: &[Vec<f64>], time: f64) -> Vec<f64> {
        // Multiples of these irrational numbers fill a box evenly. The first samples are its corners.
        let fraction = |point: usize, axis: usize| match point {
            _ if point < 1 << AXES => (point >> axis & 1) as f64,
            _ => (point as f64 * [0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9][axis]).fract(),
        };
        sample(graph, id, SAMPLES, |slot, point| match Variable::in_slot(slot) {
            Variable::Coordinate(axis) => {
                self.domain.axes[axis].low + self.domain.axes[axis].length() * fraction(point, axis)
            }
            Variable::Time => time,
            Variable::PointNumber => point as f64,
            Variable::Field(field) => fields[field][point],
            Variable::Data(_) => f64::NAN,
        })
    }
}
