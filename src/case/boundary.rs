//! `[boundary]` and `[fields.<name>.boundary]`: what holds at the ends of each axis.

use super::choices::Plain;
use super::entry::{Entry, Table};
use super::scope::Scope;
use super::{Formula, keys};
use crate::error::Result;
use crate::grid::AXIS_NAMES;

#[derive(Clone, Debug)]
pub(crate) enum Boundary {
    NoFlux,
    Dirichlet(Formula),
    /// The total flux into the domain.
    Flux(Formula),
}

/// The low and the high wall of an axis, or `None` if it is periodic.
pub(crate) type Ends = Option<[Boundary; 2]>;

impl Boundary {
    pub fn formula(&self) -> Option<&Formula> {
        if let Self::Dirichlet(formula) | Self::Flux(formula) = self { Some(formula) } else { None }
    }
}

/// For each axis, from a field's own table if that names the axis, or else from the shared one.
pub(super) fn read<'a>(tables: [&Table<'a>; 2], dimensions: usize, scope: &mut Scope<'a>) -> Result<Vec<Ends>> {
    if let Some(stray) = tables.iter().find_map(|table| table.get("y")).filter(|_| dimensions == 1) {
        return Err(stray.refuse("the domain has no y axis", "remove it, or add `y = [low, high]` under [domain]"));
    }
    let mut read_axis = |name: &&str| {
        // An entry that is overridden must still be valid.
        let given = tables.iter().filter_map(|table| table.get(name)).map(|entry| ends(entry, scope));
        Ok(given.collect::<Result<Vec<Ends>>>()?.into_iter().next().flatten())
    };
    AXIS_NAMES[..dimensions].iter().map(&mut read_axis).collect()
}

fn ends<'a>(entry: &Entry<'a>, scope: &mut Scope<'a>) -> Result<Ends> {
    let pair = match entry.list() {
        Some(_) => entry.list_of(2, "the low end and the high end", "[{ value = 1 }, \"no-flux\"]")?,
        None => vec![entry.clone(); 2],
    };
    match (end(&pair[0], scope)?, end(&pair[1], scope)?) {
        (Some(low), Some(high)) => Ok(Some([low, high])),
        (None, None) => Ok(None),
        _ => {
            Err(entry
                .refuse("an axis is periodic at both ends or at neither", "write \"periodic\" alone, or two walls"))
        }
    }
}

fn end<'a>(entry: &Entry<'a>, scope: &mut Scope<'a>) -> Result<Option<Boundary>> {
    const FORMS: &str = "write \"periodic\", \"no-flux\", { value = \"…\" } or { inflow = \"…\" }";
    if entry.members().is_err() {
        return match entry.choice().map_err(|_| entry.refuse("is not a kind of boundary", FORMS))? {
            Plain::Periodic => Ok(None),
            Plain::NoFlux => Ok(Some(Boundary::NoFlux)),
        };
    }
    let table = entry.table(keys::WALL)?;
    let given = table.alternative()?.ok_or_else(|| entry.refuse("names no condition", FORMS))?;
    let formula = scope.formula(given)?;
    match given.name() {
        "inflow" => Ok(Some(Boundary::Flux(formula))),
        _ if formula.fields_used(&scope.graph).is_empty() => Ok(Some(Boundary::Dirichlet(formula))),
        _ => {
            Err(given.refuse("a wall's value cannot depend on the fields", "an inflow can: { inflow = \"k*(1 - u)\" }"))
        }
    }
}
