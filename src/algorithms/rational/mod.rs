//! The rationals. Work is done modulo primes, on the engine, and every answer is certified by a bound or a check.

mod arithmetic;
mod context;
mod echelon;
mod estimates;
mod euclid;
mod factors;
mod fraction_free;
mod fractions;
mod integers;
mod lifting;
mod polynomials;
mod random_primes;
mod recipes;
mod recover;
mod remainder_tree;
mod remainders;
mod rows;
mod systems;
mod tridiagonal;

use context::Matrix;
pub(crate) use context::Rationals;
#[cfg(test)]
pub(super) use context::Tuning;
pub(crate) use estimates::Demand;
pub(super) use fractions::Fractions;
pub(super) use integers::hadamard_bits;
pub(super) use random_primes::{PRIME_BITS, RandomPrimes, random_primes};
pub(crate) use recipes::make_image;
pub(crate) use rows::RationalRows;
