//! The names that formulas may use: coordinates, time, fields, data and parameters.

use super::calls::{Calls, nested_order};
use super::entry::Entry;
use super::roster::Roster;
use super::{Formula, Variable};
use crate::error::Result;
use crate::expr::{Expression, Graph, Id, Mistake, is_built_in, is_name, sample};
use crate::grid::{AXIS_NAMES, Geometry};
use crate::text::did_you_mean;
use std::collections::{BTreeMap, HashMap, HashSet};

pub(super) struct Scope<'a> {
    pub graph: Graph,
    pub calls: Calls,
    names: BTreeMap<&'a str, Id>,
    /// Derivatives are nested to this order in each parameter and auxiliary field.
    orders: HashMap<&'a str, usize>,
    used: HashSet<&'a str>,
}

impl<'a> Scope<'a> {
    pub fn new(dimensions: usize, geometry: Geometry, [fields, arrays, parameters]: [&[Entry<'a>]; 3]) -> Result<Self> {
        let mut graph = Graph::default();
        let has_walls = |field: &Entry| member(field, "equals").is_some() && member(field, "boundary").is_some();
        let roster = Roster::new(&mut graph, dimensions, fields.iter().map(|field| (field.name(), has_walls(field))));
        let calls = Calls { geometry, roster, quantities: None };
        let mut scope = Self { graph, calls, names: BTreeMap::new(), orders: HashMap::new(), used: HashSet::new() };
        let axes = (0..dimensions).map(|axis| (AXIS_NAMES[axis], Variable::Coordinate(axis)));
        let unknowns = fields.iter().enumerate().map(|(index, field)| (field.name(), Variable::Field(index)));
        let data = arrays.iter().enumerate().map(|(index, array)| (array.name(), Variable::Data(index)));
        for (name, variable) in axes.chain([("t", Variable::Time)]).chain(unknowns).chain(data) {
            scope.names.insert(name, scope.graph.input(variable.slot()));
        }
        let mut taken = HashSet::new();
        for entry in fields.iter().chain(arrays).chain(parameters) {
            check_name(entry, dimensions, !taken.insert(entry.name()))?;
        }
        if geometry != Geometry::Cartesian && !taken.contains("r") {
            scope.names.insert("r", scope.names["x"]);
        }
        scope.define(fields, parameters)?;
        Ok(scope)
    }

    /// Reads the parameters and the auxiliary fields, which may name each other.
    fn define(&mut self, fields: &[Entry<'a>], parameters: &[Entry<'a>]) -> Result<()> {
        let auxiliary = fields
            .iter()
            .enumerate()
            .filter_map(|(index, field)| Some((field.name(), Some(index), member(field, "equals")?)));
        let definitions: Vec<_> =
            parameters.iter().map(|entry| (entry.name(), None, entry.clone())).chain(auxiliary).collect();
        let index: HashMap<&str, usize> = definitions.iter().map(|definition| definition.0).zip(0..).collect();
        let needs = |(_, _, entry): &(_, _, Entry)| -> Result<Vec<usize>> {
            Ok(entry.expression()?.names().filter_map(|(name, _)| index.get(name).copied()).collect())
        };
        let order = in_order(&definitions.iter().map(needs).collect::<Result<Vec<_>>>()?).map_err(|cycle| {
            let keys: Vec<&str> = cycle.iter().map(|&step| definitions[step].2.key.as_str()).collect();
            let rule = format!("is defined in a cycle: {}", keys.join(" → "));
            definitions[cycle[0]].2.refuse(rule, "write one of these without the others")
        })?;
        // A misspelt name is then matched against every parameter, whatever the order.
        let placeholder = self.graph.constant(f64::NAN);
        self.names.extend(index.keys().map(|&name| (name, placeholder)));
        for (name, field, entry) in order.into_iter().map(|position| &definitions[position]) {
            let formula = self.formula(entry)?;
            let id =
                field.map_or(formula.id, |field| self.calls.roster.define(&mut self.graph, field, formula.clone()));
            self.names.insert(name, id);
            self.orders.insert(name, self.order(entry, &entry.expression()?)?);
        }
        Ok(())
    }

    fn order(&self, entry: &Entry, expression: &Expression) -> Result<usize> {
        nested_order(expression, |name| self.orders.get(name).copied().unwrap_or(0))
            .map_err(|mistake| entry.refuse_formula(mistake))
    }

    /// Once every formula has been read. A misspelt override would otherwise leave the run as it was, with no sign.
    pub fn check_overrides(&self, [fields, arrays, parameters]: [&[Entry<'a>]; 3]) -> Result<()> {
        let is_stray = |entry: &&Entry| entry.item.name_place.source > 0 && !self.used.contains(entry.name());
        for stray in fields.iter().filter(is_stray) {
            let name = stray.name();
            let mut in_the_file = fields.iter().filter(|field| field.item.name_place.source == 0).map(Entry::name);
            if let Some(twin) = in_the_file.find(|other| other.to_lowercase() == name.to_lowercase()) {
                return Err(stray.refuse_name(
                    format!("`{}` would add a field beside `{twin}`", stray.key),
                    format!("write `{twin}` to change that field, or add `{name}` in the case file"),
                ));
            }
        }
        // An array that stands alone misspells no other, and is still read and checked.
        for entries in [if arrays.len() > 1 { arrays } else { &[] }, parameters] {
            if let Some(stray) = entries.iter().find(is_stray) {
                let known = entries.iter().map(Entry::name).filter(|name| *name != stray.name());
                let remedy = match entries {
                    [_] => "the case has no parameters: name this one in a formula".into(),
                    _ => did_you_mean(stray.name(), known),
                };
                return Err(stray.refuse_name(format!("no formula uses `{}`", stray.key), remedy));
            }
        }
        Ok(())
    }

    pub fn formula(&mut self, entry: &Entry<'a>) -> Result<Formula> {
        let expression = entry.expression()?;
        self.order(entry, &expression)?;
        self.used.extend(expression.names().map(|(name, _)| name));
        let point_number = self.graph.input(Variable::PointNumber.slot());
        self.calls.roster.origin = Formula { key: entry.key.clone(), text: entry.shown(), ..self.zero() };
        let look_up = |name: &str, span| {
            self.names.get(name).copied().ok_or_else(|| {
                let known = self.names.keys().copied().chain(["pi"]).take(500);
                let remedy = super::hints::for_name(name, known.clone()).unwrap_or_else(|| did_you_mean(name, known));
                Mistake::new(span, format!("`{name}` is not a coordinate, a field or a parameter"), remedy)
            })
        };
        let id = self
            .graph
            .add_with(&expression, point_number, look_up, |graph, call| self.calls.call(graph, call))
            .map_err(|mistake| entry.refuse_formula(mistake))?;
        let value = self.graph.value(id);
        // A parameter may be NaN in a branch of `if` that is never taken.
        if let Some(value) = value.filter(|value| !value.is_finite() && !entry.key.starts_with("parameters.")) {
            let remedy = "look for a division by zero, an overflow, or a root or logarithm of a negative number";
            return Err(entry.refuse(format!("must be finite, but is {value}"), remedy));
        }
        Ok(self.calls.roster.origin.restated(&self.graph, id))
    }

    /// Returns a formula's values at the `arguments` of a variable with this `name`, unless it reads any other.
    pub fn tabulate(&mut self, entry: &Entry<'a>, name: &'a str, arguments: &[f64]) -> Result<Option<Vec<f64>>> {
        let slot = usize::MAX;
        let hidden = self.names.insert(name, self.graph.input(slot));
        let formula = self.formula(entry);
        self.names.remove(name);
        self.names.extend(hidden.map(|id| (name, id)));
        let id = formula?.id;
        let is_alone = self.graph.inputs(&[id]).iter().all(|&input| input == slot);
        Ok(is_alone.then(|| sample(&self.graph, id, arguments.len(), |_, point| arguments[point])))
    }

    /// Returns the value of a parameter if it is a finite constant, and otherwise its text.
    pub fn parameter(&self, entry: &Entry) -> serde_json::Value {
        let value = self.graph.value(self.names[entry.name()]).filter(|value| value.is_finite());
        value.map_or_else(|| entry.text().unwrap_or_default().into(), Into::into)
    }

    pub fn one(&mut self) -> Formula {
        Formula::number(&mut self.graph, 1.0)
    }

    pub fn zero(&mut self) -> Formula {
        Formula::number(&mut self.graph, 0.0)
    }

    pub fn constant(&mut self, entry: &Entry<'a>) -> Result<f64> {
        let remedy = "use only numbers, `pi` and parameters that are constants";
        self.formula(entry)?.value.ok_or_else(|| entry.refuse("must be a constant", remedy))
    }

    pub fn positive(&mut self, entry: &Entry<'a>) -> Result<f64> {
        let value = self.constant(entry)?;
        if value > 0.0 { Ok(value) } else { Err(entry.refuse("must be greater than 0", "give a positive number")) }
    }

    pub fn whole(&mut self, entry: &Entry<'a>, least: usize, most: usize) -> Result<usize> {
        let value = self.constant(entry)?;
        // "0.3/0.1" is not quite 3.
        let whole = value.round();
        if (value - whole).abs() <= 1e-12 * whole && (least as f64..=most as f64).contains(&whole) {
            return Ok(whole as usize);
        }
        let nearest = whole.clamp(least as f64, most as f64);
        Err(entry.refuse(format!("must be a whole number from {least} to {most}"), format!("the nearest is {nearest}")))
    }
}

fn check_name(entry: &Entry, dimensions: usize, is_taken: bool) -> Result<()> {
    let name = entry.name();
    let reason = match name {
        "x" | "y" => "it is a coordinate",
        "z" if dimensions == 3 => "it is a coordinate",
        "t" => "it is the time",
        _ if is_built_in(name) => "it is a built-in function or constant",
        _ if is_taken => "it is already the name of something else",
        _ if !is_name(name) || name.len() > 100 => "a name is a letter, then up to 99 letters, digits or underscores",
        _ => return Ok(()),
    };
    Err(entry.refuse_name(format!("{}: `{name}` cannot be used as a name: {reason}", entry.key), "choose another name"))
}

/// Returns the entry with a key in a field's table, before that table has been checked.
pub(super) fn member<'a>(field: &Entry<'a>, key: &str) -> Option<Entry<'a>> {
    field.members().ok()?.into_iter().find(|member| member.name() == key)
}

/// Returns an order in which each item comes after those that it `needs`, or else a cycle among them.
pub(super) fn in_order(needs: &[Vec<usize>]) -> std::result::Result<Vec<usize>, Vec<usize>> {
    /// A message names at most so many items of a cycle.
    const MOST_NAMED: usize = 20;
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        Open,
        Placed,
    }
    let (mut order, mut marks) = (Vec::new(), vec![Mark::New; needs.len()]);
    for first in 0..needs.len() {
        let mut path = vec![(first, needs[first].iter())];
        while let Some((current, rest)) = path.last_mut().filter(|(current, _)| marks[*current] != Mark::Placed) {
            marks[*current] = Mark::Open;
            match rest.find(|&&next| marks[next] != Mark::Placed) {
                Some(&next) if marks[next] == Mark::Open => {
                    let cycle = path.iter().map(|step| step.0).skip_while(|&step| step != next);
                    return Err(cycle.take(MOST_NAMED).chain([next]).collect());
                }
                Some(&next) => path.push((next, needs[next].iter())),
                None => {
                    marks[*current] = Mark::Placed;
                    order.push(*current);
                    path.pop();
                }
            }
        }
    }
    Ok(order)
}
