//! The functions that know the domain: derivatives of known formulas, and quantities over the whole grid.

use super::Variable;
use crate::expr::{Call, Called, Graph, INFLOW, Id, NO_DERIVATIVES, derivative};
use crate::grid::{AXES, AXIS_NAMES, Geometry, Side};

/// One number that the whole state gives. A formula reads the one at position k of the list as [`Variable::extra`] k.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    Integral(Id),
    Minimum(Id),
    Maximum(Id),
    At(Id, [f64; AXES]),
    /// This is the total flow of a field in through a wall, or else through the surface.
    Inflow(usize, Option<Side>),
}

pub(super) struct Calls {
    pub dimensions: usize,
    pub geometry: Geometry,
    /// Each comes after those that it reads. There is a list only while series are read.
    pub quantities: Option<Vec<Quantity>>,
}

impl Calls {
    /// Returns nothing for a function that is none of these.
    pub fn call(&mut self, graph: &mut Graph, call: Call) -> Option<Called> {
        let usage = match call.function {
            "dx" | "dy" | "dz" | "laplacian" | "integral" | "mean" | "minimum" | "maximum" => "formula".into(),
            "at" => format!("formula, {}", AXIS_NAMES[..self.dimensions].join(", ")),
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
            _ => self.measure(graph, &call),
        })
    }

    fn differentiate(&self, graph: &mut Graph, function: &str, formula: Id) -> Called {
        if graph
            .inputs(&[formula])
            .into_iter()
            .any(|slot| !matches!(Variable::in_slot(slot), Variable::Coordinate(_) | Variable::Time))
        {
            return Err((format!("`{function}` takes only a formula of the coordinates and t"), NO_DERIVATIVES.into()));
        }
        let along =
            |graph: &mut Graph, formula: Id, axis: usize| derivative(graph, formula, Variable::Coordinate(axis).slot());
        match function {
            "dx" => Ok(along(graph, formula, 0)),
            "dy" if self.dimensions > 1 => Ok(along(graph, formula, 1)),
            "dz" if self.dimensions > 2 => Ok(along(graph, formula, 2)),
            "dy" | "dz" => Err(super::hints::absent_axis(&function[1..])),
            _ => {
                let (radius, mut sum) = (graph.input(Variable::Coordinate(0).slot()), graph.constant(0.0));
                for axis in 0..self.dimensions {
                    let first = along(graph, formula, axis);
                    let terms = [sum, along(graph, first, axis), first, radius];
                    // At the centre, the slope over the radius tends to the curvature.
                    let rule = match (axis, self.geometry) {
                        (0, Geometry::Cylindrical) => "a + b + if(d, c/d, b)",
                        (0, Geometry::Spherical) => "a + b + 2*if(d, c/d, b)",
                        _ => "a + b",
                    };
                    sum = graph.combine(rule, &terms);
                }
                Ok(sum)
            }
        }
    }

    fn measure(&mut self, graph: &mut Graph, &Call { function, arguments, last_name }: &Call) -> Called {
        let Some(quantities) = &mut self.quantities else {
            return Err((
                format!("`{function}` may be used only under [output.series]"),
                "write it there, as the formula of a series".into(),
            ));
        };
        let (first, one) = (arguments[0], graph.constant(1.0));
        let mut read = |graph: &mut Graph, quantity: Quantity| {
            if !quantities.contains(&quantity) {
                quantities.push(quantity);
            }
            graph.input(Variable::extra(quantities.iter().take_while(|&&other| other != quantity).count()).slot())
        };
        Ok(match function {
            "integral" => read(graph, Quantity::Integral(first)),
            "minimum" => read(graph, Quantity::Minimum(first)),
            "maximum" => read(graph, Quantity::Maximum(first)),
            "mean" => {
                let integrals = [first, one].map(|formula| read(graph, Quantity::Integral(formula)));
                graph.combine("a/b", &integrals)
            }
            "at" => {
                let mut point = [0.0; AXES];
                for (to, &argument) in point.iter_mut().zip(&arguments[1..]) {
                    *to = graph.value(argument).ok_or((
                        "the point of `at` must be constant".into(),
                        "use only numbers and constant parameters".into(),
                    ))?;
                }
                read(graph, Quantity::At(first, point))
            }
            _ => {
                let slot = graph.inputs(&[first]).into_iter().next().filter(|_| graph.is_input(first));
                let Some(Variable::Field(field)) = slot.map(Variable::in_slot) else {
                    return Err((
                        "`inflow` takes the name of a field first".into(),
                        "write `inflow(field, x_low)`".into(),
                    ));
                };
                let sides = (0..self.dimensions).flat_map(|axis| [(axis, 0, "low"), (axis, 1, "high")]);
                let named = sides.map(|(axis, end, word)| (format!("{}_{word}", AXIS_NAMES[axis]), Some([axis, end])));
                let (names, sides): (Vec<String>, Vec<Option<Side>>) = named.chain([("surface".into(), None)]).unzip();
                let position = names.iter().position(|name| Some(name.as_str()) == last_name);
                let position = position.ok_or((
                    "`inflow` takes the name of a wall last".into(),
                    format!("write one of: {}", names.join(", ")),
                ))?;
                read(graph, Quantity::Inflow(field, sides[position]))
            }
        })
    }
}
