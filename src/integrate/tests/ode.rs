//! Ordinary differential equations, as fields that are the same at every point and scalars after them.

use crate::grid::{Axis, BatchedArray, Grid, Shape, State, combine_states};
use crate::integrate::{Prescribed, Semidiscretisation, Spectrum, Update};
use crate::parallel::{Communicator, ProcessGrid};
use crate::simd::{Isa, Lanes};
use crate::solve::{JacobianFree, LinearField, Linearisation, Mass, PointCoupling, Resources};

type Rates = Box<dyn Fn(f64, &[f64]) -> Vec<f64>>;

pub struct Ode {
    f: Rates,
    pub start: Vec<f64>,
    /// The errors in each unknown are measured against these.
    pub scales: Vec<f64>,
    /// The unknowns after this many are scalars.
    pub fields: usize,
    pub mass: Mass,
    pub stiffness: f64,
    pub evaluations: usize,
    ranks: ProcessGrid,
}

impl Ode {
    pub fn new(start: &[f64], f: impl Fn(f64, &[f64]) -> Vec<f64> + 'static) -> Self {
        let grid = Grid::new(&[Axis::uniform([0.0, 1.0], 12, false)]);
        Self {
            f: Box::new(f),
            start: start.to_vec(),
            scales: vec![1.0; start.len()],
            fields: start.len(),
            mass: Mass::default(),
            stiffness: 1.0,
            evaluations: 0,
            ranks: ProcessGrid::new(&Communicator::alone(), &grid.into(), [1; 3]),
        }
    }

    /// u′ = −2tu², whose solution is [`bell`].
    pub fn riccati() -> Self {
        Self::new(&[1.0], |time, u| vec![-2.0 * time * u[0] * u[0]])
    }

    pub fn decay(rate: f64) -> Self {
        Self::new(&[1.0], move |_, u| vec![-rate * u[0]]).with_stiffness(rate.abs())
    }

    /// The equation of Prothero and Robinson, whose solution is cos t however stiff it is.
    pub fn drawn_to_a_cosine(rate: f64) -> Self {
        Self::new(&[1.0], move |time, u| vec![-rate * (u[0] - time.cos()) - time.sin()]).with_stiffness(rate)
    }

    pub fn with_stiffness(self, stiffness: f64) -> Self {
        Self { stiffness, ..self }
    }

    pub fn with_fields(self, fields: usize) -> Self {
        Self { fields, ..self }
    }

    pub fn with_constraint_on(self, unknown: usize) -> Self {
        Self { mass: Mass { constrained: vec![unknown] }, ..self }
    }

    pub fn state(&self, values: &[f64]) -> State {
        let scalar = |value: f64| filled(Shape { lines: 1, points: 1, ghosts: 0 }, value);
        let (fields, scalars) = values.split_at(self.fields);
        fields.iter().map(|&value| self.field(value)).chain(scalars.iter().copied().map(scalar)).collect()
    }

    /// Its preconditioner knows how the fields act on each other, and nothing of the scalars.
    pub fn solver(&self) -> JacobianFree {
        let field = |_| LinearField {
            volume: self.field(1.0),
            capacity: self.field(1.0),
            has_unit_capacity: true,
            is_a_helper: false,
            typical_capacity: None,
            fixed: self.field(0.0),
            is_prescribed: Default::default(),
            is_a_plain_box: true,
            correlation: 0.0,
            is_closed: false,
            is_periodic: [true; 3],
        };
        let coupling =
            |entry| PointCoupling { row: entry / self.fields, column: entry % self.fields, weight: self.field(0.0) };
        let linearisation = Linearisation {
            fields: (0..self.fields).map(field).collect(),
            line_couplings: Vec::new(),
            corner_couplings: Vec::new(),
            point_couplings: (0..self.fields * self.fields).map(coupling).collect(),
            symbol: Vec::new(),
            is_constant: false,
            nonlocal_couplings: Vec::new(),
            is_filled: false,
            has_new_lines: false,
        };
        JacobianFree::new(Isa::Scalar, &self.ranks, linearisation, Resources::default())
    }

    fn field(&self, value: f64) -> BatchedArray {
        filled(self.ranks.storage().shape(0), value)
    }
}

impl Semidiscretisation for Ode {
    fn evaluate(&mut self, time: f64, u: &mut State, update: Update, out: &mut State) {
        self.evaluations += 1;
        let dudt = self.state(&(self.f)(time, &values(u)));
        let terms = [&[(update.rhs_weight, &dudt), (update.input_weight, &*u)], update.others].concat();
        combine_states(Isa::Scalar, &terms, out);
    }

    fn mass(&self) -> &Mass {
        &self.mass
    }

    fn spectrum(&self) -> Spectrum {
        Spectrum { stiffness: self.stiffness, diffusive_share: 1.0, ..Spectrum::default() }
    }

    fn linearise(&mut self, time: f64, u: &State, to: &mut Linearisation) {
        for PointCoupling { row, column, weight } in &mut to.point_couplings {
            let nudge = 1e-5 * self.scales[*column];
            let [below, above] = [-nudge, nudge].map(|nudge| {
                let mut u = values(u);
                u[*column] += nudge;
                (self.f)(time, &u)[*row]
            });
            *weight = self.field((above - below) / (2.0 * nudge));
        }
    }

    fn prescribe(&mut self, _what: Prescribed, _state: &mut State) {}
}

pub fn bell(time: f64) -> f64 {
    1.0 / (1.0 + time * time)
}

pub fn values(state: &State) -> Vec<f64> {
    state.iter().map(|array| array.get(0, 0, 0)).collect()
}

fn filled(shape: Shape, value: f64) -> BatchedArray {
    let mut array = BatchedArray::zeros(shape);
    array.batch_mut(0).fill(Lanes::splat(value));
    array
}
