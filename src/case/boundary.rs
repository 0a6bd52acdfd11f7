//! `[boundary]` and `[fields.<name>.boundary]`: what holds at the ends of each axis.

use super::choices::Plain;
use super::domain::Domain;
use super::entry::{Entry, Table};
use super::hints::absent_axis;
use super::rule::Edge;
use super::scope::Scope;
use super::{Formula, Variable, keys};
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Geometry};

#[derive(Clone, Debug)]
pub(crate) enum Boundary {
    NoFlux,
    Dirichlet(Formula),
    /// The total flux into the domain.
    Flux(Formula),
    /// The derivative along the outward normal. An outflow has 0.
    Gradient(Formula),
    /// Nothing is known there. Only an algebraic field has this.
    Extrapolated,
}

/// What holds on all the edges of the domain, for one field.
pub(super) struct Boundaries {
    pub walls: Vec<Ends>,
    pub surface: Boundary,
}

/// The low and the high wall of an axis, or `None` if it is periodic.
pub(crate) type Ends = Option<[Boundary; 2]>;

impl Boundary {
    pub fn formula(&self) -> Option<&Formula> {
        match self {
            Self::Dirichlet(formula) | Self::Flux(formula) | Self::Gradient(formula) => Some(formula),
            Self::NoFlux | Self::Extrapolated => None,
        }
    }

    pub(super) fn formula_mut(&mut self) -> Option<&mut Formula> {
        match self {
            Self::Dirichlet(formula) | Self::Flux(formula) | Self::Gradient(formula) => Some(formula),
            Self::NoFlux | Self::Extrapolated => None,
        }
    }

    pub fn is_a_value(&self) -> bool {
        matches!(self, Self::Dirichlet(_))
    }
}

/// For each axis, from a field's own table if that names the axis, or else from the shared one.
pub(super) fn read<'a>(tables: [&Table<'a>; 2], domain: &Domain, scope: &mut Scope<'a>) -> Result<Boundaries> {
    let given = |name: &'static str| tables.into_iter().filter_map(move |table| table.get(name));
    if let Some(stray) = AXIS_NAMES[domain.axes.len()..].iter().find_map(|name| given(name).next()) {
        let (rule, remedy) = absent_axis(stray.name());
        return Err(stray.refuse(rule, remedy));
    }
    // An entry that is overridden must still be valid.
    let mut walls = Vec::new();
    for (axis, name) in AXIS_NAMES.into_iter().enumerate().take(domain.axes.len()) {
        let all = given(name).map(|entry| ends(entry, scope)).collect::<Result<Vec<Ends>>>()?;
        let own = all.into_iter().next().flatten();
        let is_a_radius = axis == 0 && domain.geometry != Geometry::Cartesian;
        walls.push(if is_a_radius { radial_ends(given(name).next(), own, domain)? } else { own });
    }
    let surfaces = given("surface").map(|entry| surface(entry, domain, scope)).collect::<Result<Vec<Boundary>>>()?;
    Ok(Boundaries { walls, surface: surfaces.into_iter().next().unwrap_or(Boundary::NoFlux) })
}

/// Reads the conditions of an auxiliary field, and returns the edges on which it has one.
pub(super) fn read_auxiliary<'a>(
    table: &Table<'a>,
    domain: &Domain,
    scope: &mut Scope<'a>,
) -> Result<(Boundaries, Vec<Edge>)> {
    let (Boundaries { mut walls, mut surface }, mut given) = (read([table, table], domain, scope)?, Vec::new());
    let sides = walls.iter_mut().enumerate().flat_map(|(axis, ends)| {
        ends.iter_mut().flatten().enumerate().map(move |(end, wall)| (AXIS_NAMES[axis], Some([axis, end]), wall))
    });
    for (name, edge, boundary) in sides.chain([("surface", None, &mut surface)]) {
        let Some(entry) = table.get(name) else { continue };
        match boundary {
            Boundary::Flux(_) => {
                let remedy = "give the inflow to the field whose equation reads this one, or give this one a gradient";
                return Err(entry.refuse("nothing flows into an auxiliary field", remedy));
            }
            Boundary::NoFlux => *boundary = flat(entry, scope),
            _ => {}
        }
        given.push(edge);
    }
    Ok((Boundaries { walls, surface }, given))
}

fn flat(entry: &Entry, scope: &mut Scope) -> Boundary {
    Boundary::Gradient(Formula { key: entry.key.clone(), text: entry.shown(), ..scope.zero() })
}

fn radial_ends(entry: Option<&Entry>, ends: Ends, domain: &Domain) -> Result<Ends> {
    const EXAMPLE: &str = "write the inner end and then the outer, as in x = [\"no-flux\", { value = 1 }]";
    match (entry, &ends) {
        (None, _) => Ok(Some([Boundary::NoFlux, Boundary::NoFlux])),
        (Some(entry), None) => Err(entry.refuse("x is a radius here, so it cannot be periodic", EXAMPLE)),
        (Some(entry), Some([inner, _])) if domain.axes[0].low == 0.0 && !matches!(inner, Boundary::NoFlux) => {
            Err(entry.refuse("at a radius of 0 the only wall is \"no-flux\"", EXAMPLE))
        }
        _ => Ok(ends),
    }
}

fn surface<'a>(entry: &Entry<'a>, domain: &Domain, scope: &mut Scope<'a>) -> Result<Boundary> {
    if domain.inside.is_none() {
        return Err(entry.refuse("the domain has no shape", "remove it, or add `inside = \"…\"` under [domain]"));
    }
    end(entry, scope)?
        .ok_or_else(|| entry.refuse("a surface cannot be periodic", "write \"no-flux\" or { value = \"…\" }"))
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
    const FORMS: &str =
        "write \"periodic\", \"no-flux\", \"outflow\", { value = \"…\" }, { inflow = \"…\" } or { gradient = \"…\" }";
    if entry.members().is_err() {
        let remedy = || entry.text().ok().and_then(super::other_tools::translation).unwrap_or(FORMS.into());
        return match entry.choice().map_err(|_| entry.refuse("is not a kind of boundary", remedy()))? {
            Plain::Periodic => Ok(None),
            Plain::NoFlux => Ok(Some(Boundary::NoFlux)),
            Plain::Outflow => Ok(Some(flat(entry, scope))),
        };
    }
    let table = entry.table(keys::WALL)?;
    let given = table.alternative()?.ok_or_else(|| entry.refuse("names no condition", FORMS))?;
    let formula = scope.formula(given)?;
    // On a wall, a value may follow an integral of the fields, as that of a well-stirred bath does.
    let is_on_a_wall = !entry.key.ends_with(".surface");
    let is_allowed = |field: usize| is_on_a_wall && scope.calls.roster.is_uniform(Variable::Field(field).slot());
    match given.name() {
        "inflow" => Ok(Some(Boundary::Flux(formula))),
        "gradient" => Ok(Some(Boundary::Gradient(formula))),
        _ if formula.fields_used(&scope.graph).into_iter().all(is_allowed) => Ok(Some(Boundary::Dirichlet(formula))),
        _ => {
            Err(given.refuse("a wall's value cannot depend on the fields", "an inflow can, as in { inflow = \"k*(1 - u)\" }, and the value on a wall of the box may read integral(…) or mean(…)"))
        }
    }
}
