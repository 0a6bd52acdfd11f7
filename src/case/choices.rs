//! The words among which some keys choose.

/// How space is discretised. All but the local operator are the paper's, and are built from kernels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::EnumString, strum::VariantNames, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Operator {
    #[default]
    Centred,
    OneSided,
    Averaged,
    Laplacian,
    Local,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::EnumString, strum::VariantNames, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Quadrature {
    #[default]
    Linear,
    Weno,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::EnumString, strum::VariantNames, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Exchange {
    #[default]
    Auto,
    Scan,
    Transpose,
}

/// The boundaries that are named by one word.
#[derive(strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Plain {
    Periodic,
    NoFlux,
    Outflow,
}

/// Where the entries of `[data]` lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Placement {
    Coordinates,
    Points,
    Cells,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Interpolation {
    Linear,
    Nearest,
    Previous,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Outside {
    #[default]
    Refuse,
    Hold,
}
