//! The mathematics. Nothing here knows of flags, or of where a result goes.

mod algebra;
pub(crate) mod blocked;
pub(crate) mod distance;
pub(crate) mod entrywise;
mod generate;
pub(crate) mod group;
mod incremental;
pub(crate) mod moves;
#[cfg(any(test, feature = "python"))]
pub(crate) mod orders;
mod rational;
#[cfg(feature = "reals")]
mod real;
mod residues;
#[cfg(any(test, feature = "simulator"))]
pub(crate) mod simulator;
pub(crate) mod sparse;
#[cfg(test)]
mod tests;

pub use algebra::Factorisation;
use algebra::integer;
pub(crate) use algebra::{
    Accuracy, Algebra, EXACT_FIELDS, EXACT_RINGS, FIELDS, Factors, Rank, load, missing, missing_option,
    require_matrices,
};
pub(crate) use generate::generate;
pub(crate) use incremental::Echelon;
pub(crate) use rational::{Demand, RationalRows, Rationals, make_image};
#[cfg(feature = "reals")]
pub(crate) use real::{Reals, with_digits};
pub(crate) use residues::Residues;
