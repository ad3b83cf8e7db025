//! The Four Russians' method, for the primes up to 13.
//!
//! All combinations of a few rows of B are tabled, and as many entries of A choose one. So one load and one addition
//! do several multiply-adds for each entry of a vector. The tables cover a strip of columns, and fit a first-level
//! cache; the strip's sums stay in the second level while all of B passes by.

mod bits;
mod nibbles;
mod product;
mod tabulation;
mod trits;

pub(super) use bits::Bits;
pub(super) use nibbles::Nibbles;
pub(super) use product::Tabled;
pub(super) use tabulation::{Pair, StripSums, VECTOR};
pub(super) use trits::Trits;
