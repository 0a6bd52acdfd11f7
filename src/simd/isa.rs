//! The instruction sets that kernels are compiled for.

use crate::error::{Error, Result};

const OVERRIDE: &str = "KERNMPI_SIMD";

/// An instruction set. A value can be made only on a processor that has the set.
#[derive(Clone, Copy, Debug, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Scalar,
}

impl Isa {
    /// Returns every set that this processor can run, the fastest first.
    pub fn available() -> Vec<Self> {
        let candidates = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
            Some(Self::Scalar),
        ];
        candidates.into_iter().flatten().collect()
    }

    /// Returns the fastest set, unless the environment names another.
    pub fn choose() -> Result<Self> {
        let available = Self::available();
        let Some(wanted) = std::env::var_os(OVERRIDE).filter(|name| !name.is_empty()) else {
            return Ok(available[0]);
        };
        let found = available.iter().find(|isa| wanted.eq_ignore_ascii_case(isa.name()));
        found.copied().ok_or_else(|| {
            let names: Vec<&str> = available.iter().map(|isa| isa.name()).collect();
            Error::bad_input(format!(
                "{OVERRIDE} = {wanted:?} is not an instruction set of this processor\n\
                 help: unset it, or use one of: {}",
                names.join(", ")
            ))
        })
    }

    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// Compiles `$body` once for each instruction set and runs the copy for `$isa`, with `$ops` bound
/// to its [`Arithmetic`](super::Arithmetic). What the body calls must be `#[inline(always)]`, or it
/// is compiled for the baseline processor.
macro_rules! dispatch {
    ($isa:expr, $ops:ident => $body:expr) => {
        match $isa {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx512(token) => $crate::simd::dispatch!(@with token, $ops, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx2(token) => $crate::simd::dispatch!(@with token, $ops, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Isa::Neon(token) => $crate::simd::dispatch!(@with token, $ops, $body),
            $crate::simd::Isa::Scalar => {
                let $ops = $crate::simd::Arithmetic(pulp::Scalar::new());
                $body
            }
        }
    };
    (@with $token:ident, $ops:ident, $body:expr) => {
        $token.vectorize($crate::simd::once(
            #[inline(always)]
            || {
                let $ops = $crate::simd::Arithmetic($token);
                $body
            },
        ))
    };
}
pub(crate) use dispatch;

/// Makes a closure `FnOnce`. Any other kind is called through a shim that may not be inlined, and
/// its body is then compiled for the baseline processor.
#[inline(always)]
pub(crate) fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}
