//! The rationals. Work is done modulo primes, on the kernels, and every answer is certified by a bound or a check.

mod context;
mod echelon;
mod euclid;
mod factors;
mod fraction_free;
mod integer_algebra;
mod integers;
mod lifting;
mod minpoly;
mod modular;
mod operations;
mod recover;
mod rows;
mod tridiagonal;

use context::Matrix;
pub(crate) use context::Rationals;
#[cfg(test)]
pub(super) use context::Tuning;
pub(crate) use rows::RationalRows;
