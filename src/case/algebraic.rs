//! Adds the algebraic fields that a case needs to its list of fields, and finds the order in which to work them out.

use super::conditions::{Conditions, Fault};
use super::domain::Domain;
use super::entry::Entry;
use super::formula::fields_in;
use super::roster::{Refusal, Roster};
use super::rule::{Quantity, Rule};
use super::scope::in_order;
use super::series::{Series, check_point};
use super::{Boundary, Field, Variable};
use crate::error::Result;
use crate::expr::{Graph, Id, substitute};
use crate::grid::AXIS_NAMES;
use std::collections::{BTreeSet, HashMap};

/// Each field of these lists comes after those that it reads.
#[derive(Clone, Debug)]
pub(crate) struct Sequence {
    /// These are the evolving fields, as their initial values read each other.
    pub initial: Vec<usize>,
    pub algebraic: Vec<usize>,
}

/// The `fields` come with one for each of the `entries`.
pub(super) fn assemble(
    (fields, entries): (&mut Vec<Field>, &[Entry]),
    series: &mut Series,
    domain: &Domain,
    (graph, roster): (&mut Graph, &mut Roster),
) -> Result<Sequence> {
    let refuse =
        |(field, (rule, remedy)): Fault| entries[field].refuse_name(format!("{}: {rule}", entries[field].key), remedy);
    if roster.members.iter().any(|member| member.algebraic.is_some()) {
        let slopes = slopes_of_fluxes(fields, graph, roster).map_err(|refusal| refuse((0, refusal)))?;
        enlist(fields, domain, graph, roster).map_err(refuse)?;
        let walls = (0..domain.axes.len()).flat_map(|axis| [Some([axis, 0]), Some([axis, 1])]);
        for edge in walls.chain(domain.inside.as_ref().map(|_| None)) {
            Conditions { fields, graph, roster, axes: &domain.axes, edge }.settle().map_err(refuse)?;
        }
        enlist(fields, domain, graph, roster).map_err(refuse)?;
        drop_unused(fields, series, slopes, graph);
    }
    for algebraic in fields.iter().filter_map(|field| field.algebraic.as_ref()) {
        if let Rule::Reduction { kind, .. } = algebraic.rule {
            let refuse = |(rule, remedy)| {
                crate::error::Error::bad_input(format!("{}: {rule}\nhelp: {remedy}", algebraic.formula))
            };
            check_point(kind, domain).map_err(refuse)?;
        }
    }
    let mut order = in_order(&Vec::from_iter(fields.iter().map(|field| needs(field, graph)))).map_err(|cycle| {
        let name = |&field: &usize| match fields[field].algebraic {
            Some(_) => fields[field].name.clone(),
            None => format!("{}.initial", entries[field].key),
        };
        let names: Vec<String> = cycle.iter().map(name).collect();
        let culprit = cycle.iter().copied().find(|&field| field < entries.len()).unwrap_or(0);
        refuse((
            culprit,
            (format!("is defined in a cycle: {}", names.join(" → ")), "write one of these without the others".into()),
        ))
    })?;
    let algebraic = order.extract_if(.., |field| fields[*field].algebraic.is_some()).collect();
    Ok(Sequence { initial: order, algebraic })
}

/// Returns the fields that must be known before a field's value, which for an evolving one is its initial value.
fn needs(field: &Field, graph: &Graph) -> Vec<usize> {
    let Some(algebraic) = &field.algebraic else { return fields_in(graph, field.initial.id) };
    let is_a_divergence = matches!(algebraic.rule, Rule::Divergence { .. });
    let walls = field.boundaries().filter(|wall| is_a_divergence || wall.is_a_value()).filter_map(Boundary::formula);
    walls
        .chain([&algebraic.formula])
        .flat_map(|formula| fields_in(graph, formula.id))
        .chain(algebraic.rule.operand())
        .collect()
}

/// If the coefficient of a gradient reads derivatives, the stiffness of their product depends on that gradient.
fn slopes_of_fluxes(fields: &[Field], graph: &mut Graph, roster: &mut Roster) -> std::result::Result<Vec<Id>, Refusal> {
    let mut products: Vec<(Id, usize)> = Vec::new();
    for (index, field) in fields.iter().enumerate() {
        products.extend(field.diffusion.iter().flatten().chain(&field.velocity).map(|term| (term.id, index)));
        products.extend(field.cross_diffusion.iter().map(|(partner, term)| (term.id, *partner)));
    }
    let algebraic = roster.members.iter().filter_map(|member| member.algebraic.as_ref());
    products.extend(algebraic.filter_map(|algebraic| Some((algebraic.formula.id, algebraic.rule.operand()?))));
    products.retain(|&(coefficient, _)| roster.depth(graph, coefficient) > 0);
    let axes = 0..roster.dimensions;
    let wanted = products.into_iter().flat_map(|(_, operand)| axes.clone().map(move |axis| (operand, axis)));
    wanted.map(|(operand, axis)| roster.slope(graph, operand, axis, false)).collect()
}

/// Makes a field of each new member of the roster, and marks those that the equations read.
fn enlist(
    fields: &mut Vec<Field>,
    domain: &Domain,
    graph: &mut Graph,
    roster: &Roster,
) -> std::result::Result<(), Fault> {
    for member in &roster.members[fields.len()..] {
        let mut field = Field::without_terms(&member.name, domain.axes.len(), graph);
        if let Some(algebraic) = &member.algebraic
            && let Rule::Divergence { operand, .. } = algebraic.rule
        {
            field.cross_diffusion.push((operand, algebraic.formula.clone()));
        }
        fields.push(Field { algebraic: member.algebraic.clone(), ..field });
    }
    for (index, member) in roster.members.iter().enumerate().filter(|(_, member)| member.algebraic.is_some()) {
        for (axis, along) in domain.axes.iter().enumerate() {
            // It is periodic where all that it reads is.
            let wraps =
                !member.orders.is_empty() && member.orders.keys().all(|&read| fields[read].walls[axis].is_none());
            if along.walls && !wraps {
                fields[index].walls[axis].get_or_insert([Boundary::Extrapolated, Boundary::Extrapolated]);
            } else if fields[index].walls[axis].is_some() {
                let rule = format!("has walls along {}, where the fields that it reads are periodic", AXIS_NAMES[axis]);
                return Err((index, (rule, "remove them, or give those fields walls too".into())));
            }
        }
    }
    let evolving = (0..fields.len()).filter(|&field| fields[field].algebraic.is_none()).collect();
    for field in read_by(fields, graph, evolving) {
        fields[field].algebraic.iter_mut().for_each(|algebraic| algebraic.is_in_equations = true);
    }
    Ok(())
}

/// Returns some fields with all those that their terms read, however indirectly.
fn read_by(fields: &[Field], graph: &Graph, mut waiting: Vec<usize>) -> BTreeSet<usize> {
    let mut found = BTreeSet::new();
    while let Some(index) = waiting.pop() {
        if found.insert(index) {
            let field = &fields[index];
            waiting.extend(field.terms().flat_map(|term| fields_in(graph, term.id)));
            waiting.extend(field.cross_diffusion.iter().map(|(partner, _)| *partner));
            waiting.extend(field.algebraic.as_ref().and_then(|algebraic| algebraic.rule.operand()));
        }
    }
    found
}

/// Many derivatives have become terms of the equations, or were only a step towards a higher one.
fn drop_unused(fields: &mut Vec<Field>, series: &mut Series, mut formulas: Vec<Id>, graph: &mut Graph) {
    let mut of_series: Vec<&mut Id> = Vec::new();
    for quantity in &mut series.quantities {
        if let Quantity::Of(_, formula) = quantity {
            of_series.push(formula);
        }
    }
    formulas.extend(of_series.iter().map(|formula| **formula).chain(fields.iter().map(|field| field.initial.id)));
    let named = (0..fields.len()).filter(|&field| fields[field].is_named());
    let roots = named.chain(formulas.into_iter().flat_map(|formula| fields_in(graph, formula))).collect();
    let used = read_by(fields, graph, roots);
    let new: Vec<usize> = (0..fields.len()).map(|field| used.range(..field).count()).collect();
    let input = |&field: &usize| (Variable::Field(field).slot(), graph.input(Variable::Field(new[field]).slot()));
    let inputs: HashMap<usize, Id> = used.iter().map(input).collect();
    let mut numbers = 0..;
    fields.retain(|_| numbers.next().is_some_and(|number| used.contains(&number)));
    for field in fields {
        field.cross_diffusion.iter_mut().for_each(|(partner, _)| *partner = new[*partner]);
        field.algebraic.iter_mut().for_each(|algebraic| algebraic.rule = algebraic.rule.renumbered(&new));
        field.formulas_mut().for_each(|formula| formula.id = substitute(graph, formula.id, &inputs));
    }
    of_series.into_iter().for_each(|formula| *formula = substitute(graph, *formula, &inputs));
}
