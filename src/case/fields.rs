//! `[fields.<name>]`: the terms of each equation.

use super::boundary::{self, Boundaries, Ends};
use super::domain::Domain;
use super::entry::{Entry, Table};
use super::rule::{Algebraic, Edge, SecondCondition};
use super::scope::Scope;
use super::{Boundary, Formula, keys};
use crate::error::Result;
use crate::expr::Graph;
use crate::grid::{AXES, AXIS_PAIRS, Axis};
use crate::text::did_you_mean;

/// These keys belong to a field's equation in time, which an auxiliary field lacks.
const EVOLVING_KEYS: [&str; 8] =
    ["initial", "capacity", "diffusion", "cross_diffusion", "velocity", "flux", "source", "absolute_tolerance"];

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
    /// A field with this has no equation in time.
    pub algebraic: Option<Algebraic>,
    /// These are the highest derivatives of it along each axis that act back on it.
    pub orders: [usize; AXES],
    pub second_conditions: Vec<(Edge, SecondCondition)>,
    /// Nothing flows through these edges, and yet the field meets them at a slope, as with a contact angle.
    pub sloping_edges: Vec<Edge>,
}

impl Field {
    /// It is periodic, and starts at 0.
    pub(super) fn without_terms(name: &str, dimensions: usize, graph: &mut Graph) -> Self {
        let zero = Formula::number(graph, 0.0);
        Self {
            name: name.into(),
            initial: zero.clone(),
            capacity: Formula::number(graph, 1.0),
            diffusion: vec![vec![zero.clone(); dimensions]; dimensions],
            diffusion_is_nonlinear: false,
            velocity: vec![zero.clone(); dimensions],
            flux: vec![zero.clone(); dimensions],
            cross_diffusion: Vec::new(),
            source: zero,
            exact: None,
            absolute_tolerance: 0.0,
            walls: vec![None; dimensions],
            surface: Boundary::NoFlux,
            algebraic: None,
            orders: [0; AXES],
            second_conditions: Vec::new(),
            sloping_edges: Vec::new(),
        }
    }

    pub fn is_named(&self) -> bool {
        self.algebraic.as_ref().is_none_or(|algebraic| algebraic.is_named)
    }

    pub fn is_in_equations(&self) -> bool {
        self.algebraic.as_ref().is_none_or(|algebraic| algebraic.is_in_equations)
    }

    pub fn is_of_high_order(&self) -> bool {
        self.orders.iter().any(|&order| order >= 4)
    }

    /// A cross-diffusion acts along an axis if this holds for both of its fields.
    pub fn diffuses_along(&self, axis: usize) -> bool {
        self.algebraic.as_ref().and_then(|algebraic| algebraic.along).is_none_or(|along| along == axis)
    }

    /// There is none on a periodic axis.
    pub fn boundary(&self, edge: Edge) -> Option<&Boundary> {
        edge.map_or(Some(&self.surface), |[axis, end]| self.walls[axis].as_ref().map(|walls| &walls[end]))
    }

    pub fn second_condition(&self, edge: Edge) -> SecondCondition {
        self.second_conditions.iter().find(|known| known.0 == edge).map(|known| known.1).unwrap_or_default()
    }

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
            .chain(self.algebraic.as_ref().map(|algebraic| &algebraic.formula))
    }

    /// Returns its terms and its initial value.
    pub(super) fn formulas_mut(&mut self) -> impl Iterator<Item = &mut Formula> {
        let boundaries = self.walls.iter_mut().flatten().flatten().chain([&mut self.surface]);
        (self.diffusion.iter_mut().flatten().chain(&mut self.velocity).chain(&mut self.flux))
            .chain(self.cross_diffusion.iter_mut().map(|(_, coupling)| coupling))
            .chain([&mut self.source, &mut self.capacity, &mut self.initial])
            .chain(boundaries.filter_map(Boundary::formula_mut))
            .chain(self.algebraic.as_mut().map(|algebraic| &mut algebraic.formula))
    }
}

/// Returns the fields as the case gives them.
pub(super) fn read<'a>(
    entries: &[Entry<'a>],
    shared_boundary: &Table<'a>,
    domain: &Domain,
    scope: &mut Scope<'a>,
) -> Result<Vec<Field>> {
    let (dimensions, mut fields) = (domain.axes.len(), Vec::new());
    for (index, entry) in entries.iter().enumerate() {
        let (table, mut field) =
            (entry.table(keys::FIELD)?, Field::without_terms(entry.name(), dimensions, &mut scope.graph));
        let own_boundary = table.table("boundary", keys::BOUNDARY)?;
        field.algebraic.clone_from(&scope.calls.roster.members[index].algebraic);
        if let Some(algebraic) = &mut field.algebraic {
            if let Some(stray) = EVOLVING_KEYS.into_iter().find_map(|key| table.get(key)) {
                let remedy = "remove it, or remove `equals` and give the field an equation in time";
                return Err(stray.refuse("a field with `equals` follows from the others, and has no such key", remedy));
            }
            (Boundaries { walls: field.walls, surface: field.surface }, algebraic.given) =
                boundary::read_auxiliary(&own_boundary, domain, scope)?;
        } else {
            field.initial = scope.formula(table.required("initial", "\"1 + 0.1*sin(x)\"")?)?;
            Boundaries { walls: field.walls, surface: field.surface } =
                boundary::read([&own_boundary, shared_boundary], domain, scope)?;
            read_terms(&mut field, &table, (entry, entries), scope)?;
        }
        fields.push(Field { exact: table.optional("exact", |entry| exact(entry, scope))?, ..field });
    }
    Ok(fields)
}

fn read_terms<'a>(
    field: &mut Field,
    table: &Table<'a>,
    (entry, entries): (&Entry, &[Entry]),
    scope: &mut Scope<'a>,
) -> Result<()> {
    let dimensions = field.walls.len();
    if let Some(entry) = table.get("diffusion") {
        field.diffusion = tensor(entry, dimensions, scope)?;
    }
    field.diffusion_is_nonlinear =
        field.diffusion.iter().flatten().any(|element| !element.fields_used(&scope.graph).is_empty());
    field.velocity = optional_vector(table.get("velocity"), dimensions, scope)?;
    field.flux = optional_vector(table.get("flux"), dimensions, scope)?;
    let couplings = table.members_of("cross_diffusion")?;
    field.cross_diffusion =
        couplings.iter().map(|member| coupling(member, entry, entries, scope)).collect::<Result<_>>()?;
    field.capacity = table.optional("capacity", |entry| capacity(entry, scope))?.unwrap_or_else(|| scope.one());
    field.source = table.optional("source", |entry| scope.formula(entry))?.unwrap_or_else(|| scope.zero());
    field.absolute_tolerance =
        table.optional("absolute_tolerance", |entry| absolute_tolerance(entry, scope))?.unwrap_or(0.0);
    Ok(())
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

/// The fields share one grid, so an axis has points on both ends if any field has walls there. A field that does not
/// move has no use for periodic ends.
pub(super) fn reconcile_walls(fields: &mut [Field], axes: &mut [Axis]) {
    for (index, axis) in axes.iter_mut().enumerate() {
        axis.walls = fields.iter().any(|field| field.walls[index].is_some());
        for field in fields.iter_mut().filter(|field| axis.walls && !field.is_mobile() && field.orders[index] == 0) {
            field.walls[index].get_or_insert([Boundary::NoFlux, Boundary::NoFlux]);
        }
    }
}
