//! Users' formulas: parsed, merged into one graph, differentiated, and evaluated over blocks of points.

mod derivative;
mod elementary;
mod enclosure;
mod features;
mod focus;
mod forms;
mod functions;
mod graph;
mod interpreter;
mod interval;
mod landmarks;
mod lookup;
mod loops;
mod lower;
mod mistake;
mod parse;
mod program;
mod record;
mod rewrite;
mod signs;
#[cfg(test)]
mod tests;
mod token;

pub(crate) use derivative::{derivative, gradients};
pub(crate) use enclosure::{Dimension, Enclosure};
pub(crate) use features::{Feature, Reach, conditions, features};
pub(crate) use forms::{costly_fixed_parts, jumps, parts_in, vanishes_with};
pub(crate) use graph::{Graph, Id};
pub(crate) use interpreter::{Interpreter, sample};
pub(crate) use interval::{Interval, Singularity};
pub(crate) use landmarks::{landmarks, sign_code, switch_code};
pub(crate) use lookup::{Bracket, Knots, LookupTable, TABLE_AXES};
pub(crate) use lower::{Call, Called, INFLOW, is_built_in};
pub(crate) use mistake::{DERIVATIVE_NAMES, Mistake};
pub(crate) use parse::Expression;
pub(crate) use record::Record;
pub(crate) use rewrite::{LinearForm, is_same_product, linear_form, separate, substitute};
pub(crate) use signs::{clip_roots, is_never_negative, root_bases};
pub(crate) use token::is_name;
