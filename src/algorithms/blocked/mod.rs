//! Linear algebra over finite fields, on matrices of any size, in terms of the engine's steps.

mod arithmetic;
mod charpoly;
mod echelon;
mod elimination;
mod factors;
mod generate;
mod inverse;
mod methods;
mod minpoly;
mod random;
mod schur;
mod stored_factors;
#[cfg(test)]
pub(super) mod tests;
mod timing;
mod trace;

pub(crate) use arithmetic::{
    Check, Products, failed_check, first_difference, multiply, name_of_expected, power, square_and_multiply, verify,
};
pub(crate) use charpoly::{Rounds, characteristic_polynomial};
pub(crate) use echelon::{
    Repair, determinant, echelon_form, independent_rows, kernel, kernel_basis, largest_minor, no_solution,
    pivots_and_combinations, rank_of_solvable, rank_profile, repair, repair_beside, repairing_ones, require_solved,
    rref, solve_uniquely, solve_with_rank, with_unit_vectors,
};
pub(crate) use factors::{PluFactors, bruhat, ldu, leu, plu, plu_factors};
pub(crate) use generate::GenSpec;
pub use generate::Kind;
pub(crate) use inverse::{adjugate, generalised_inverse, invert, require_invertible, singular};
pub use methods::Method;
pub(crate) use minpoly::minimal_polynomial;
pub(crate) use random::{Stream, fresh_key, key, uniform};
pub(crate) use stored_factors::{StoredFactors, not_factors};
pub(crate) use timing::time_in_memory;
#[cfg(feature = "simulator")]
pub use timing::time_product;
pub(crate) use trace::trace;
