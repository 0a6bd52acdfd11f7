//! Looks up the names of a parsed formula and adds it to the graph.

use super::functions::{Binary, Unary, is_function};
use super::parse::{Expression, Step};
use super::{DERIVATIVE_NAMES, Graph, Id, Mistake, is_name};
use crate::text::did_you_mean;
use std::ops::Range;
use strum::VariantNames;

const PI: [&str; 2] = ["pi", "π"];
const DERIVATIVES: [&str; 12] =
    ["laplacian", "laplace", "lap", "δ", "grad", "gradient", "div", "divergence", "diff", "dx", "dy", "dz"];

pub(super) fn function_names() -> impl Iterator<Item = &'static str> {
    Unary::VARIANTS.iter().chain(Binary::VARIANTS).chain(&["if"]).copied().filter(|name| is_name(name))
}

/// Tells whether a name has a meaning in every formula.
pub(crate) fn is_built_in(name: &str) -> bool {
    PI.contains(&name) || is_function(name)
}

/// A call of a function that is not built in. Such a function is known by its brackets, so its name stays free.
pub(crate) struct Call<'a> {
    pub function: &'a str,
    pub arguments: &'a [Id],
    /// The last argument is this name, if it is one alone.
    pub last_name: Option<&'a str>,
}

/// A call gives a formula, or else the rule that it breaks and a remedy.
pub(crate) type Called = Result<Id, (String, String)>;

/// The last argument of this function names a wall, whatever else that name means.
pub(crate) const INFLOW: &str = "inflow";

impl Graph {
    /// Adds a parsed formula to the graph. `random` reads the number of the grid point from `point_number`.
    pub fn add(
        &mut self,
        expression: &Expression,
        point_number: Id,
        look_up: impl Fn(&str, Range<usize>) -> Result<Id, Mistake>,
    ) -> Result<Id, Mistake> {
        self.add_with(expression, point_number, look_up, |_, _| None)
    }

    /// Does as [`Self::add`] does, and offers each call to `extend` first.
    pub fn add_with(
        &mut self,
        expression: &Expression,
        point_number: Id,
        look_up: impl Fn(&str, Range<usize>) -> Result<Id, Mistake>,
        mut extend: impl FnMut(&mut Self, Call) -> Option<Called>,
    ) -> Result<Id, Mistake> {
        let (mut stack, mut last_name): (Vec<Id>, _) = (Vec::new(), None);
        for (index, (step, span)) in expression.steps.iter().enumerate() {
            let operands = stack.split_off(stack.len() - step.operands());
            let last_name =
                std::mem::replace(&mut last_name, if let Step::Name(name) = *step { Some(name) } else { None });
            if let Step::Call { function, .. } = *step
                && let Some(called) = extend(self, Call { function, arguments: &operands, last_name })
            {
                stack.push(called.map_err(|(rule, remedy)| Mistake::new(span.clone(), rule, remedy))?);
                continue;
            }
            let names_a_wall =
                matches!(expression.steps.get(index + 1), Some((Step::Call { function: INFLOW, .. }, _)));
            stack.push(match *step {
                Step::Number(value) => self.constant(value),
                Step::Name(_) if names_a_wall => point_number,
                Step::Name(name) if PI.contains(&name) => self.constant(std::f64::consts::PI),
                Step::Name(name) if is_function(name) => {
                    let rule = format!("`{name}` is a function");
                    return Err(Mistake::new(span.clone(), rule, format!("write `{name}(…)`")));
                }
                Step::Name(name) => look_up(name, span.clone())?,
                Step::Negate => self.unary(Unary::Negate, operands[0]),
                Step::Operator(operation) => self.binary(operation, operands[0], operands[1]),
                Step::Call { function, .. } if PI.contains(&function) || look_up(function, span.clone()).is_ok() => {
                    let rule = format!("`{function}` is not a function");
                    return Err(Mistake::new(span.clone(), rule, format!("to multiply, write `{function}*(…)`")));
                }
                Step::Call { function, .. } => self
                    .call(function, &operands, point_number)
                    .map_err(|(rule, remedy)| Mistake::new(span.clone(), rule, remedy))?,
            });
        }
        Ok(stack[0])
    }

    /// Adds a formula that the solver itself writes, in which a, b, c, … stand for the `operands`.
    pub fn combine(&mut self, text: &str, operands: &[Id]) -> Id {
        let look_up = |name: &str, span| match name.as_bytes() {
            [letter] => Ok(operands[usize::from(letter - b'a')]),
            _ => Err(Mistake::new(span, "not an operand", "")),
        };
        Expression::parse(text).and_then(|formula| self.add(&formula, operands[0], look_up)).expect("a valid formula")
    }

    /// Returns a `slope`, or 0 where it is not finite. That of a root or an angle is not at zero, where the formula itself
    /// is harmless.
    pub fn finite_slope(&mut self, slope: Id) -> Id {
        self.unary(Unary::FinitePart, slope)
    }

    /// Returns a·b, which is 0 if either is, whatever the other may be.
    pub fn product(&mut self, a: Id, b: Id) -> Id {
        if self.is_zero(a) || self.is_zero(b) { self.constant(0.0) } else { self.binary(Binary::Multiply, a, b) }
    }

    /// Returns sum + a·b, where the product is that of [`Self::product`].
    pub fn add_product(&mut self, sum: Id, a: Id, b: Id) -> Id {
        let product = self.product(a, b);
        self.binary(Binary::Add, sum, product)
    }

    fn call(&mut self, name: &str, arguments: &[Id], point_number: Id) -> Called {
        let usage = match (name.parse::<Unary>().ok(), name.parse::<Binary>().ok(), arguments) {
            (Some(function), _, &[a]) => return Ok(self.unary(function, a)),
            (Some(_), ..) => "a",
            (_, Some(Binary::Random), &[seed]) if self.value(seed).is_some_and(f64::is_finite) => {
                return Ok(self.binary(Binary::Random, seed, point_number));
            }
            (_, Some(Binary::Random), _) => {
                return Err(("`random` takes one constant, its seed".into(), "write `random(7)`".into()));
            }
            (_, Some(function @ (Binary::Min | Binary::Max)), &[first, ref rest @ ..]) if !rest.is_empty() => {
                return Ok(rest.iter().fold(first, |a, &b| self.binary(function, a, b)));
            }
            (_, Some(function), &[a, b]) => return Ok(self.binary(function, a, b)),
            (_, Some(_), _) => "a, b",
            (_, _, &[condition, then, otherwise]) if name == "if" => {
                return Ok(self.choice(condition, then, otherwise));
            }
            _ if name == "if" => "condition, a, b",
            _ => {
                let is_a_derivative = DERIVATIVES.contains(&name.to_lowercase().as_str());
                let remedy =
                    if is_a_derivative { DERIVATIVE_NAMES.into() } else { did_you_mean(name, function_names()) };
                return Err((format!("there is no function `{name}`"), remedy));
            }
        };
        Err((format!("`{name}` cannot take {} arguments", arguments.len()), format!("write `{name}({usage})`")))
    }
}
