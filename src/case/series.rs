//! `[output.series]`: numbers that are followed through a run.

use super::domain::Domain;
use super::entry::Entry;
use super::roster::Refusal;
use super::rule::{Quantity, Reduction};
use super::scope::Scope;
use super::{Field, Formula, Variable};
use crate::error::Result;
use crate::expr::{is_name, substitute};
use crate::grid::AXIS_NAMES;
use crate::text::short;

/// A point may lie this part of an axis beyond its end.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Debug, Default)]
pub(crate) struct Series {
    /// Each has its name, and a formula of the time and the quantities.
    pub columns: Vec<(String, Formula)>,
    pub quantities: Vec<Quantity>,
}

pub(super) fn read<'a>(
    entries: &[Entry<'a>],
    domain: &Domain,
    fields: &[Field],
    scope: &mut Scope<'a>,
) -> Result<Series> {
    let mut columns = Vec::new();
    scope.calls.quantities = Some(Vec::new());
    for entry in entries {
        check_name(entry, fields)?;
        let formula = measure_uniform_fields(scope.formula(entry)?, scope);
        if formula.reads(&scope.graph, |variable| variable != Variable::Time && variable.as_extra().is_none()) {
            let remedy = "put what varies in space inside integral(…), mean(…), minimum(…), maximum(…) or at(…)";
            return Err(entry.refuse("must be one number at each time", remedy));
        }
        scope.calls.quantities.iter().flatten().try_for_each(|quantity| check(entry, quantity, domain, fields))?;
        columns.push((entry.name().into(), formula));
    }
    Ok(Series { columns, quantities: scope.calls.quantities.take().unwrap_or_default() })
}

/// A parameter such as mean(u) is a field that is the same everywhere, so its maximum is its value.
fn measure_uniform_fields(formula: Formula, Scope { graph, calls, .. }: &mut Scope) -> Formula {
    let mut slots = graph.inputs(&[formula.id]);
    slots.retain(|&slot| slot != Variable::Time.slot() && calls.roster.is_uniform(slot));
    let measure = |slot: usize| {
        let field = graph.input(slot);
        (slot, calls.reduce(graph, "maximum", Reduction::Maximum, field).expect("a series may have any number"))
    };
    let values = slots.into_iter().map(measure).collect();
    let id = substitute(graph, formula.id, &values);
    formula.restated(graph, id)
}

/// The name becomes that of a column and of a picture.
fn check_name(entry: &Entry, fields: &[Field]) -> Result<()> {
    let name = entry.name();
    let is_of = |field: &Field| {
        name.strip_prefix(&field.name).is_some_and(|rest| ["", "_min", "_max", "_integral"].contains(&rest))
    };
    let reason = match name {
        _ if !is_name(name) || name.len() > 100 => "a name is a letter, then up to 99 letters, digits or underscores",
        _ if ["time", "step_size"].contains(&name) || fields.iter().any(is_of) => {
            "a field or another column of history.csv has it"
        }
        _ => return Ok(()),
    };
    Err(entry.refuse_name(
        format!("{}: `{name}` cannot be the name of a series: {reason}", entry.key),
        "choose another name",
    ))
}

fn check(entry: &Entry, quantity: &Quantity, domain: &Domain, fields: &[Field]) -> Result<()> {
    match *quantity {
        Quantity::Of(kind, _) => check_point(kind, domain).map_err(|(rule, remedy)| entry.refuse(rule, remedy)),
        Quantity::Inflow(field, Some([axis, _])) if fields[field].walls[axis].is_none() => Err(entry
            .refuse(format!("{} is periodic in {}", fields[field].name, AXIS_NAMES[axis]), "name a wall that it has")),
        Quantity::Inflow(_, None) if domain.inside.is_none() => {
            Err(entry.refuse("the domain has no shape", "name a wall, such as x_low"))
        }
        _ => Ok(()),
    }
}

pub(super) fn check_point(kind: Reduction, domain: &Domain) -> std::result::Result<(), Refusal> {
    let Reduction::At(point) = kind else { return Ok(()) };
    let mut axes = domain.axes.iter().zip(AXIS_NAMES).zip(point);
    let is_beyond = |((axis, _), at): &((&crate::grid::Axis, _), f64)| {
        !(-ROUNDING..=1.0 + ROUNDING).contains(&((at - axis.low) / axis.length()))
    };
    axes.find(is_beyond).map_or(Ok(()), |((axis, name), at)| {
        let remedy = format!("choose {name} from {} to {}", short(axis.low), short(axis.high));
        Err((format!("{name} = {} is outside the domain", short(at)), remedy))
    })
}
