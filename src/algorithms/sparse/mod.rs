//! Linear algebra on the non-zero entries of a matrix over a finite field.
//!
//! Most pivots of a sparse matrix can be read from its pattern: they form a triangle. Substituting in that triangle
//! is a straight-line `Program`, which stands for the Schur complement without storing it. If the complement is
//! sparse, it is written out and treated likewise. If not, the dense engine factors a random sketch of it, which need
//! be only a little larger than its rank.
//!
//! Where that would be slow, the matrix is first tried row by row, which is fast if its echelon form is sparse.
//! And where any few vectors will do, a matrix that leaves a large remainder is not eliminated, but iterated.

mod by_primes;
mod by_rows;
mod context;
mod costs;
mod echelon;
mod expansion;
mod factors;
mod iterative;
mod level;
mod load;
mod pivots;
mod product;
mod profile;
mod program;
mod rational;
mod row_results;
mod sketch;
mod structure;
mod survey;
#[cfg(test)]
mod tests;

pub(crate) use by_primes::ByPrimes;
pub(crate) use costs::Tuning;
pub(crate) use echelon::{Answer, determinant, independent_rows, invert, kernel, rank, repair, rref, solve};
#[cfg(any(test, feature = "simulator"))]
pub(crate) use iterative::Round;
pub(crate) use product::{multiply, verify};
pub(crate) use rational::rank_over_rationals;
pub(crate) use survey::{Prepared, Survey};
