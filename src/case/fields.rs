//! `[fields.<name>]`: the terms of each equation.

use super::boundary::{self, Boundaries, Ends};
use super::domain::Domain;
use super::entry::{Entry, Table};
use super::scope::{Scope, in_order_of_need};
use super::{Boundary, Formula, Variable, keys};
use crate::error::Result;
use crate::grid::{AXIS_PAIRS, Axis};
use crate::text::did_you_mean;

/// A term that the case leaves out is the formula 0.
#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub name: String,
    pub initial: Formula,
    /// It multiplies u_t and the velocity term, and is 1 if the case leaves it out.
    pub capacity: Formula,
    /// The flux along axis i is Σ_j `diffusion[i][j]` ∂_j u.
    pub diffusion: Vec<Vec<Formula>>,
    /// Whether it depends on any field.
    pub diffusion_is_nonlinear: bool,
    pub velocity: Vec<Formula>,
    pub flux: Vec<Formula>,
    /// For another field c, the B in ∇·(B ∇c).
    pub cross_diffusion: Vec<(usize, Formula)>,
    pub source: Formula,
    pub exact: Option<Formula>,
    /// Errors below this do not count. It is 0 if the case gives none.
    pub absolute_tolerance: f64,
    /// A field may be periodic along an axis where another has walls.
    pub walls: Vec<Ends>,
    /// This holds on the outline of the shape, if there is one.
    pub surface: Boundary,
}

impl Field {
    pub fn has_cross_terms(&self) -> bool {
        self.crossed_pairs().next().is_some()
    }

    /// Tells whether a cross term joins this axis with another.
    pub fn has_cross_terms_along(&self, axis: usize) -> bool {
        self.crossed_pairs().any(|pair| pair.contains(&axis))
    }

    /// Returns the pairs of axes that a cross term joins, in the order of [`AXIS_PAIRS`].
    pub fn crossed_pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        let present = AXIS_PAIRS.into_iter().filter(|pair| pair[1] < self.diffusion.len());
        present.filter(|&[i, j]| !(self.diffusion[i][j].is_zero() && self.diffusion[j][i].is_zero()))
    }

    /// Whether the maximum principle keeps it within its initial range.
    pub fn is_bounded(&self) -> bool {
        self.source.is_zero()
            && self.flux.iter().all(Formula::is_zero)
            && self.cross_diffusion.is_empty()
            && self.sides().all(|(_, wall)| matches!(wall, Boundary::NoFlux))
    }

    /// Each wall, with its axis and its end.
    pub fn sides(&self) -> impl Iterator<Item = ([usize; 2], &Boundary)> {
        let axes = self.walls.iter().enumerate();
        axes.flat_map(|(axis, ends)| ends.iter().flatten().enumerate().map(move |(end, wall)| ([axis, end], wall)))
    }

    /// Returns the conditions on its walls and on the surface.
    pub fn boundaries(&self) -> impl Iterator<Item = &Boundary> {
        self.sides().map(|(_, wall)| wall).chain([&self.surface])
    }

    pub fn has_capacity(&self) -> bool {
        self.capacity.value != Some(1.0)
    }

    pub fn is_mobile(&self) -> bool {
        self.spatial_terms().any(|term| !term.is_zero())
    }

    /// The coefficients of its derivatives in space.
    pub fn spatial_terms(&self) -> impl Iterator<Item = &Formula> {
        let couplings = self.cross_diffusion.iter().map(|(_, coupling)| coupling);
        self.diffusion.iter().flatten().chain(&self.velocity).chain(&self.flux).chain(couplings)
    }

    /// Every formula in its equation and on its walls.
    pub fn terms(&self) -> impl Iterator<Item = &Formula> {
        self.spatial_terms()
            .chain([&self.source, &self.capacity])
            .chain(self.boundaries().filter_map(Boundary::formula))
    }
}

/// The fields, and an order in which their initial values can be worked out from each other.
pub(super) fn read<'a>(
    entries: &[Entry<'a>],
    shared_boundary: &Table<'a>,
    domain: &Domain,
    scope: &mut Scope<'a>,
) -> Result<(Vec<Field>, Vec<usize>)> {
    let dimensions = domain.axes.len();
    let (mut fields, mut initials, mut needs) = (Vec::new(), Vec::new(), Vec::new());
    for entry in entries {
        let table = entry.table(keys::FIELD)?;
        let initial = table.required("initial", "\"1 + 0.1*sin(x)\"")?;
        let zero = scope.zero();
        let diffusion = match table.get("diffusion") {
            Some(entry) => tensor(entry, dimensions, scope)?,
            None => vec![vec![zero.clone(); dimensions]; dimensions],
        };
        let Boundaries { walls, surface } =
            boundary::read([&table.table("boundary", keys::BOUNDARY)?, shared_boundary], domain, scope)?;
        let field = Field {
            name: entry.name().into(),
            initial: scope.formula(initial)?,
            diffusion_is_nonlinear: diffusion
                .iter()
                .flatten()
                .any(|element| !element.fields_used(&scope.graph).is_empty()),
            diffusion,
            velocity: optional_vector(table.get("velocity"), dimensions, scope)?,
            flux: optional_vector(table.get("flux"), dimensions, scope)?,
            cross_diffusion: table
                .members_of("cross_diffusion")?
                .iter()
                .map(|member| coupling(member, entry, entries, scope))
                .collect::<Result<_>>()?,
            capacity: table.optional("capacity", |entry| capacity(entry, scope))?.unwrap_or_else(|| scope.one()),
            source: table.optional("source", |entry| scope.formula(entry))?.unwrap_or(zero),
            absolute_tolerance: table
                .optional("absolute_tolerance", |entry| absolute_tolerance(entry, scope))?
                .unwrap_or(0.0),
            exact: table.optional("exact", |entry| exact(entry, scope))?,
            walls,
            surface,
        };
        needs.push(field.initial.fields_used(&scope.graph));
        initials.push(initial.clone());
        fields.push(field);
    }
    Ok((fields, in_order_of_need(&needs, &initials)?))
}

fn absolute_tolerance<'a>(entry: &Entry<'a>, scope: &mut Scope<'a>) -> Result<f64> {
    let value = scope.constant(entry)?;
    if value >= 0.0 {
        Ok(value)
    } else {
        Err(entry.refuse("must not be negative", "give an error in the field's units"))
    }
}

fn capacity<'a>(entry: &Entry<'a>, scope: &mut Scope<'a>) -> Result<Formula> {
    let formula = scope.formula(entry)?;
    if formula.value.is_some_and(|value| value <= 0.0) {
        return Err(entry.refuse("must be greater than 0", "for a steady state, use 1 and give time.steady"));
    }
    Ok(formula)
}

fn exact<'a>(entry: &Entry<'a>, scope: &mut Scope<'a>) -> Result<Formula> {
    let formula = scope.formula(entry)?;
    if formula.fields_used(&scope.graph).is_empty() {
        return Ok(formula);
    }
    Err(entry.refuse("an exact solution cannot depend on the fields", "write it in the coordinates and t alone"))
}

fn coupling<'a>(entry: &Entry<'a>, owner: &Entry, fields: &[Entry], scope: &mut Scope<'a>) -> Result<(usize, Formula)> {
    if entry.name() == owner.name() {
        return Err(entry.refuse("names its own field", format!("add it to {}.diffusion", owner.key)));
    }
    let partner = fields.iter().position(|field| field.name() == entry.name()).ok_or_else(|| {
        let rule = format!("{}: `{}` is not a field", entry.key, entry.name());
        entry.refuse_name(rule, did_you_mean(entry.name(), fields.iter().map(Entry::name)))
    })?;
    Ok((partner, scope.formula(entry)?))
}

fn optional_vector<'a>(entry: Option<&Entry<'a>>, dimensions: usize, scope: &mut Scope<'a>) -> Result<Vec<Formula>> {
    let zeros = vec![scope.zero(); dimensions];
    entry.map_or(Ok(zeros), |entry| vector(entry, dimensions, scope))
}

fn vector<'a>(entry: &Entry<'a>, dimensions: usize, scope: &mut Scope<'a>) -> Result<Vec<Formula>> {
    let what = format!("one component for each axis, and the domain has {dimensions}");
    let components =
        entry.list_of(dimensions, &what, ["[1]", "[1, \"sin(x)\"]", "[1, \"sin(x)\", 0]"][dimensions - 1])?;
    components.iter().map(|component| scope.formula(component)).collect()
}

fn tensor<'a>(entry: &Entry<'a>, dimensions: usize, scope: &mut Scope<'a>) -> Result<Vec<Vec<Formula>>> {
    let Some(rows) = entry.list() else {
        let (scalar, zero) = (scope.formula(entry)?, scope.zero());
        let element = |i: usize, j: usize| if i == j { scalar.clone() } else { zero.clone() };
        return Ok((0..dimensions).map(|i| (0..dimensions).map(|j| element(i, j)).collect()).collect());
    };
    let is_square =
        rows.len() == dimensions && rows.iter().all(|row| row.list().map_or(1, |row| row.len()) == dimensions);
    if !is_square {
        let example = ["", " or [[1, 0], [0, 2]]", " or [[1, 0, 0], [0, 1, 0], [0, 0, 2]]"][dimensions - 1];
        let rule = format!("must be one formula or a {dimensions} × {dimensions} matrix");
        return Err(entry.refuse(rule, format!("write, for example, \"1 + u^2\"{example}")));
    }
    rows.iter().map(|row| vector(row, dimensions, scope)).collect()
}

impl Formula {
    pub fn fields_used(&self, graph: &crate::expr::Graph) -> Vec<usize> {
        let field = |slot| {
            if let Variable::Field(field) = Variable::in_slot(slot) { Some(field) } else { None }
        };
        graph.inputs(&[self.id]).into_iter().filter_map(field).collect()
    }
}

/// The fields share one grid, so an axis has points on both ends if any field has walls there. A field that does not
/// move has no use for periodic ends.
pub(super) fn reconcile_walls(fields: &mut [Field], axes: &mut [Axis]) {
    for (index, axis) in axes.iter_mut().enumerate() {
        axis.walls = fields.iter().any(|field| field.walls[index].is_some());
        for field in fields.iter_mut().filter(|field| axis.walls && !field.is_mobile()) {
            field.walls[index].get_or_insert([Boundary::NoFlux, Boundary::NoFlux]);
        }
    }
}
