//! `[fields.<name>]`: the terms of each equation.

use super::entry::Entry;
use super::scope::{Scope, in_order_of_need};
use super::{Formula, Variable, keys};
use crate::error::Result;

/// A term that the case leaves out is the formula 0.
#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub name: String,
    pub initial: Formula,
    /// The flux along axis i is Σ_j `diffusion[i][j]` ∂_j u.
    pub diffusion: Vec<Vec<Formula>>,
    /// Whether it depends on any field.
    pub diffusion_is_nonlinear: bool,
    pub velocity: Vec<Formula>,
    pub source: Formula,
    pub exact: Option<Formula>,
}

impl Field {
    pub fn has_cross_terms(&self) -> bool {
        self.diffusion.len() > 1 && !(self.diffusion[0][1].is_zero() && self.diffusion[1][0].is_zero())
    }

    /// Whether the maximum principle keeps it within its initial range.
    pub fn is_bounded(&self) -> bool {
        self.source.is_zero()
    }

    /// Every formula in its equation.
    pub fn terms(&self) -> impl Iterator<Item = &Formula> {
        self.diffusion.iter().flatten().chain(&self.velocity).chain([&self.source])
    }
}

/// The fields, and an order in which their initial values can be worked out from each other.
pub(super) fn read<'a>(
    entries: &[Entry<'a>],
    dimensions: usize,
    scope: &mut Scope<'a>,
) -> Result<(Vec<Field>, Vec<usize>)> {
    let (mut fields, mut initials, mut needs) = (Vec::new(), Vec::new(), Vec::new());
    for entry in entries {
        let table = entry.table(keys::FIELD)?;
        let initial = table.required("initial", "\"1 + 0.1*sin(x)\"")?;
        let zero = scope.zero();
        let diffusion = match table.get("diffusion") {
            Some(entry) => tensor(entry, dimensions, scope)?,
            None => vec![vec![zero.clone(); dimensions]; dimensions],
        };
        let field = Field {
            name: entry.name().into(),
            initial: scope.formula(initial)?,
            diffusion_is_nonlinear: diffusion
                .iter()
                .flatten()
                .any(|element| !element.fields_used(&scope.graph).is_empty()),
            diffusion,
            velocity: match table.get("velocity") {
                Some(entry) => vector(entry, dimensions, scope)?,
                None => vec![zero.clone(); dimensions],
            },
            source: table.optional("source", |entry| scope.formula(entry))?.unwrap_or(zero),
            exact: table.optional("exact", |entry| exact(entry, scope))?,
        };
        needs.push(field.initial.fields_used(&scope.graph));
        initials.push(initial.clone());
        fields.push(field);
    }
    Ok((fields, in_order_of_need(&needs, &initials)?))
}

fn exact<'a>(entry: &Entry<'a>, scope: &mut Scope<'a>) -> Result<Formula> {
    let formula = scope.formula(entry)?;
    if formula.fields_used(&scope.graph).is_empty() {
        return Ok(formula);
    }
    Err(entry.refuse("an exact solution cannot depend on the fields", "write it in the coordinates and t alone"))
}

fn vector<'a>(entry: &Entry<'a>, dimensions: usize, scope: &mut Scope<'a>) -> Result<Vec<Formula>> {
    let what = format!("one component for each axis, and the domain has {dimensions}");
    let components = entry.list_of(dimensions, &what, ["[1]", "[1, \"sin(x)\"]"][dimensions - 1])?;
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
        let example = ["\"1 + u^2\"", "\"1 + u^2\" or [[1, 0], [0, 2]]"][dimensions - 1];
        let rule = format!("must be one formula or a {dimensions} × {dimensions} matrix");
        return Err(entry.refuse(rule, format!("write, for example, {example}")));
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
