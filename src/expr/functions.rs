//! The operations of a formula, and what each does to single numbers.
//!
//! A NaN passes through all that a user can type, so that `max(0, log(-1))` is noticed and not read as 0.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub(super) enum Unary {
    #[strum(to_string = "-")]
    Negate,
    Abs,
    Sign,
    Floor,
    Ceil,
    Round,
    Trunc,
    Sqrt,
    Cbrt,
    Exp,
    Expm1,
    #[strum(to_string = "log", serialize = "ln")]
    Log,
    Log1p,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    #[strum(to_string = "asin", serialize = "arcsin")]
    Asin,
    #[strum(to_string = "acos", serialize = "arccos")]
    Acos,
    #[strum(to_string = "atan", serialize = "arctan")]
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Sech,
    #[strum(to_string = "asinh", serialize = "arcsinh")]
    Asinh,
    #[strum(to_string = "acosh", serialize = "arccosh")]
    Acosh,
    #[strum(to_string = "atanh", serialize = "arctanh")]
    Atanh,
    Erf,
    Erfc,
    /// Only the solver writes this one. It turns what is huge, infinite or NaN into 0.
    #[strum(to_string = "finite part")]
    FinitePart,
}

/// The finite part of anything as great as this is 0. Sums of lesser numbers do not overflow.
pub(super) const HUGE: f64 = 1e300;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub(super) enum Binary {
    #[strum(to_string = "+")]
    Add,
    #[strum(to_string = "-")]
    Subtract,
    #[strum(to_string = "*")]
    Multiply,
    #[strum(to_string = "/")]
    Divide,
    #[strum(to_string = "<")]
    Less,
    #[strum(to_string = "<=")]
    LessOrEqual,
    #[strum(to_string = ">")]
    Greater,
    #[strum(to_string = ">=")]
    GreaterOrEqual,
    #[strum(to_string = "==")]
    Equal,
    #[strum(to_string = "!=")]
    Unequal,
    /// A power whose exponent is a constant and not a whole number.
    #[strum(to_string = "^")]
    FractionalPower,
    Pow,
    Min,
    Max,
    Mod,
    #[strum(to_string = "atan2", serialize = "arctan2")]
    Atan2,
    Hypot,
    /// Its operands are a seed and the number of a grid point.
    Random,
}

impl Unary {
    #[inline(always)]
    pub fn of(self, a: f64) -> f64 {
        match self {
            Self::Negate => -a,
            Self::Abs => a.abs(),
            Self::Sign => truth(a > 0.0, a, a) - truth(a < 0.0, a, a),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Round => a.round(),
            Self::Trunc => a.trunc(),
            Self::Sqrt => a.sqrt(),
            Self::Cbrt => a.cbrt(),
            Self::Exp => a.exp(),
            Self::Expm1 => a.exp_m1(),
            Self::Log => a.ln(),
            Self::Log1p => a.ln_1p(),
            Self::Log2 => a.log2(),
            Self::Log10 => a.log10(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Sech => 1.0 / a.cosh(),
            Self::Asinh => libm::asinh(a),
            Self::Acosh => libm::acosh(a),
            Self::Atanh => libm::atanh(a),
            Self::Erf => libm::erf(a),
            Self::Erfc => libm::erfc(a),
            Self::FinitePart if a.abs() < HUGE => a,
            Self::FinitePart => 0.0,
        }
    }
}

impl Binary {
    #[inline(always)]
    pub fn of(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Less => truth(a < b, a, b),
            Self::LessOrEqual => truth(a <= b, a, b),
            Self::Greater => truth(a > b, a, b),
            Self::GreaterOrEqual => truth(a >= b, a, b),
            Self::Equal => truth(a == b, a, b),
            Self::Unequal => truth(a != b, a, b),
            Self::Pow | Self::FractionalPower => unless_nan(a.powf(b), a, b),
            Self::Min => unless_nan(if a < b { a } else { b }, a, b),
            Self::Max => unless_nan(if a > b { a } else { b }, a, b),
            // The result has the sign of b, as in Python and MATLAB.
            Self::Mod => match a % b {
                rest if rest != 0.0 && (rest < 0.0) != (b < 0.0) => rest + b,
                rest => rest,
            },
            Self::Atan2 => a.atan2(b),
            Self::Hypot => a.hypot(b),
            Self::Random => (mix(mix((a + 0.0).to_bits()) ^ b as u64) >> 11) as f64 / (1u64 << 53) as f64,
        }
    }
}

#[inline(always)]
pub(super) fn choose(condition: f64, then: f64, otherwise: f64) -> f64 {
    unless_nan(if condition != 0.0 { then } else { otherwise }, condition, condition)
}

#[inline(always)]
fn truth(holds: bool, a: f64, b: f64) -> f64 {
    unless_nan(if holds { 1.0 } else { 0.0 }, a, b)
}

#[inline(always)]
fn unless_nan(value: f64, a: f64, b: f64) -> f64 {
    if a.is_nan() | b.is_nan() { f64::NAN } else { value }
}

/// Does one round of the SplitMix64 generator.
#[inline(always)]
fn mix(state: u64) -> u64 {
    let z = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ (z >> 31)
}

pub(super) fn is_function(name: &str) -> bool {
    name == "if" || name.parse::<Unary>().is_ok() || name.parse::<Binary>().is_ok()
}
