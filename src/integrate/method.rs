//! The names of the integrators, as case files and snapshots spell them.

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    strum::EnumCount,
    strum::VariantArray,
    strum::EnumString,
    strum::VariantNames,
    strum::IntoStaticStr,
    serde::Serialize,
    serde::Deserialize,
)]
#[strum(serialize_all = "kebab-case")]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Method {
    Ssp,
    Chebyshev,
    Rosenbrock,
    Bdf,
}

impl Method {
    pub fn is_implicit(self) -> bool {
        matches!(self, Self::Rosenbrock | Self::Bdf)
    }
}
