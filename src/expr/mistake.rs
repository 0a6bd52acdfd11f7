//! How a fault in a formula is reported.

/// The remedy for a formula that tries to differentiate a field.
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
