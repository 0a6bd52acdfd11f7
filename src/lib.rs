//! x
mod error;
mod expr;
mod kernel;
mod simd;
#[cfg(test)]
mod testing;
