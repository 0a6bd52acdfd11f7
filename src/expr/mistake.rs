//! How a fault in a formula is reported.

/// The remedy for a derivative that is spelt as other programs spell it.
pub(crate) const DERIVATIVE_NAMES: &str = "write derivatives in space as dx(…), dy(…), dz(…) and laplacian(…)";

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
