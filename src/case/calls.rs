//! The functions that know the domain: derivatives, and quantities over the whole grid.

use super::Variable;
use super::derivatives::Derivatives;
use super::roster::{Refusal, Roster};
use super::rule::{Edge, Quantity, Reduction};
use crate::expr::{Call, Called, Expression, Graph, INFLOW, Id, Mistake};
use crate::grid::{AXES, AXIS_NAMES, Geometry};

/// Derivatives may be nested to this order. Beyond it, rounding errors swamp them on all but the coarsest grids, and
/// the formula of an exact one grows manyfold with each order.
const HIGHEST_ORDER: usize = 8;

pub(super) struct Calls {
    pub geometry: Geometry,
    pub roster: Roster,
    /// Each comes after those that it reads. There is a list only while series are read.
    pub quantities: Option<Vec<Quantity>>,
}

impl Calls {
    /// Returns nothing for a function that is none of these.
    pub fn call(&mut self, graph: &mut Graph, call: Call) -> Option<Called> {
        let usage = match call.function {
            "dx" | "dy" | "dz" | "laplacian" | "integral" | "mean" | "minimum" | "maximum" => "formula".into(),
            "at" => format!("formula, {}", AXIS_NAMES[..self.roster.dimensions].join(", ")),
            INFLOW => "field, x_low".into(),
            _ => return None,
        };
        Some(match call.function {
            function if call.arguments.len() != usage.split(',').count() => {
                let aside = if function.ends_with("imum") { "; `min` and `max` compare formulas" } else { "" };
                Err((
                    format!("`{function}` cannot take {} arguments", call.arguments.len()),
                    format!("write `{function}({usage})`{aside}"),
                ))
            }
            "dx" | "dy" | "dz" | "laplacian" => self.differentiate(graph, call.function, call.arguments[0]),
            INFLOW => self.inflow(graph, &call),
            function => reduction(graph, &call).and_then(|kind| self.reduce(graph, function, kind, call.arguments[0])),
        })
    }

    /// A series measures a quantity only when it is recorded. An equation needs a field that holds it.
    pub fn reduce(&mut self, graph: &mut Graph, function: &str, kind: Reduction, formula: Id) -> Called {
        let Some(quantities) = &mut self.quantities else {
            return self.roster.reduction(graph, function, kind, formula);
        };
        if kind != Reduction::Mean {
            return Ok(read(graph, quantities, Quantity::Of(kind, formula)));
        }
        let integrands = [formula, graph.constant(1.0)];
        let integrals = integrands.map(|formula| read(graph, quantities, Quantity::Of(Reduction::Integral, formula)));
        Ok(graph.combine("a/b", &integrals))
    }

    fn differentiate(&mut self, graph: &mut Graph, function: &str, formula: Id) -> Called {
        if graph.inputs(&[formula]).into_iter().any(|slot| Variable::in_slot(slot).as_extra().is_some()) {
            return Err((
                format!("in a series, `{function}` cannot hold an integral or its like directly"),
                "give the inner quantity a name under [parameters]".into(),
            ));
        }
        let axis = AXIS_NAMES.iter().position(|name| *name == &function[1..]);
        if axis.is_some_and(|axis| axis >= self.roster.dimensions) {
            return Err(super::hints::absent_axis(&function[1..]));
        }
        let mut derivatives = Derivatives { graph, roster: &mut self.roster, geometry: self.geometry };
        match axis {
            Some(axis) => derivatives.along(formula, axis),
            None => derivatives.laplacian(formula),
        }
    }

    fn inflow(&mut self, graph: &mut Graph, &Call { arguments, last_name, .. }: &Call) -> Called {
        let Some(quantities) = &mut self.quantities else {
            return Err((
                "`inflow` may be used only under [output.series]".into(),
                "in an equation, use integral(…) for what has flowed in, or at(…) for the flow at a point".into(),
            ));
        };
        let slot = graph.inputs(&arguments[..1]).into_iter().next().filter(|_| graph.is_input(arguments[0]));
        let Some(Variable::Field(field)) =
            slot.filter(|&slot| self.roster.in_slot(slot).is_none()).map(Variable::in_slot)
        else {
            return Err((
                "`inflow` takes the name of a field first, and one that has an equation in time".into(),
                "write `inflow(field, x_low)`".into(),
            ));
        };
        let sides = (0..self.roster.dimensions).flat_map(|axis| [Some([axis, 0]), Some([axis, 1])]);
        let edges: Vec<Edge> = sides.chain([None]).collect();
        let edge = edges.iter().find(|&&edge| Some(edge_name(edge).as_str()) == last_name).ok_or_else(|| {
            let names: Vec<String> = edges.iter().copied().map(edge_name).collect();
            ("`inflow` takes the name of a wall last".into(), format!("write one of: {}", names.join(", ")))
        })?;
        Ok(read(graph, quantities, Quantity::Inflow(field, *edge)))
    }
}

/// Returns the order to which derivatives are nested in a formula, given that of each name. It is counted as typed,
/// since the graph cannot tell dx(exp(x)) from exp(x).
pub(super) fn nested_order(expression: &Expression, of_name: impl Fn(&str) -> usize) -> Result<usize, Mistake> {
    expression.depth(of_name, |function, inner, span| {
        let order = match function {
            "dx" | "dy" | "dz" => inner + 1,
            "laplacian" => inner + 2,
            // The result is one number, whatever went into it.
            "integral" | "mean" | "minimum" | "maximum" | "at" => 0,
            _ => inner,
        };
        if order <= HIGHEST_ORDER {
            return Ok(order);
        }
        let rule = format!("derivatives may be nested up to order {HIGHEST_ORDER}, and this is of order {order}");
        Err(Mistake::new(span, rule, "use a lower order; those in parameters and auxiliary fields count too"))
    })
}

pub(super) fn edge_name(edge: Edge) -> String {
    edge.map_or("surface".into(), |[axis, end]| format!("{}_{}", AXIS_NAMES[axis], ["low", "high"][end]))
}

fn reduction(graph: &Graph, call: &Call) -> Result<Reduction, Refusal> {
    Ok(match call.function {
        "integral" => Reduction::Integral,
        "mean" => Reduction::Mean,
        "minimum" => Reduction::Minimum,
        "maximum" => Reduction::Maximum,
        _ => {
            let mut point = [0.0; AXES];
            for (to, &argument) in point.iter_mut().zip(&call.arguments[1..]) {
                *to = graph.value(argument).ok_or((
                    "the point of `at` must be constant".into(),
                    "use only numbers and constant parameters".into(),
                ))?;
            }
            Reduction::At(point)
        }
    })
}

fn read(graph: &mut Graph, quantities: &mut Vec<Quantity>, quantity: Quantity) -> Id {
    if !quantities.contains(&quantity) {
        quantities.push(quantity);
    }
    graph.input(Variable::extra(quantities.iter().take_while(|&&other| other != quantity).count()).slot())
}
