//! Users' formulas: parsed, merged into one graph, differentiated, and evaluated over blocks of points.

mod derivative;
mod elementary;
mod forms;
mod functions;
mod graph;
mod interpreter;
mod loops;
mod lower;
mod parse;
mod program;
mod signs;
#[cfg(test)]
mod tests;
mod token;

pub(crate) use derivative::derivative;
pub(crate) use forms::{jumps, parts_in, vanishes_with};
pub(crate) use graph::{Graph, Id};
pub(crate) use interpreter::Interpreter;
pub(crate) use lower::is_built_in;
pub(crate) use parse::Expression;
pub(crate) use signs::{clip_roots, is_never_negative, root_bases};
pub(crate) use token::is_name;

pub(crate) const NO_DERIVATIVES: &str =
    "formulas hold no derivatives; give such a term as `diffusion`, `cross_diffusion`, `velocity` or `flux`";

/// What is wrong with a formula, and at which of its bytes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mistake {
    pub span: std::ops::Range<usize>,
    pub rule: String,
    pub remedy: String,
}

impl Mistake {
    pub fn new(span: std::ops::Range<usize>, rule: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { span, rule: rule.into(), remedy: remedy.into() }
    }
}
