//! Each operation once, on a matrix of any domain.
//!
//! An operation checks its operands, chooses the algorithm for their domain, and returns a `Job` that gives data.
//! It computes nothing itself and does not know who asked, so every front can plan, run, watch and cancel it alike.
//! Only `direct` computes at once.

mod arithmetic;
mod compare;
pub(crate) mod direct;
mod dispatch;
mod echelon;
mod entries;
mod factor;
mod generate;
mod group;
mod invariants;
mod inverse;
mod moves;
mod plot;
mod rearrange;
mod subspaces;
mod systems;
mod timing;

pub(crate) use arithmetic::{add, kronecker, multiply, power, scale, subtract};
pub(crate) use compare::{first_difference, verify};
pub(crate) use echelon::{Repaired, kernel, repair};
pub(crate) use entries::{from_entries, from_ring_entries, listed_rationals, nonzero_entries};
pub(crate) use factor::factor;
pub(crate) use generate::generate;
pub(crate) use group::{chosen_range, enumerate, format_count, index_of, nth_invertible};
pub(crate) use invariants::{characteristic_polynomial, determinant, minimal_polynomial, rank, trace};
pub(crate) use inverse::{adjugate, invert, pseudoinverse};
pub(crate) use moves::{Moves, USUAL_SEARCH_SECONDS, moves, replay};
pub(crate) use plot::plot;
pub(crate) use rearrange::{Choice, convert, copy, slice, stack, transpose};
pub(crate) use subspaces::{basis, intersect, rref, rref_with_transform, systematic};
pub(crate) use systems::{System, solve, solve_with_factors};
pub(crate) use timing::{Peak, backends, time_field};

// The types that the operations name.
pub use crate::algorithms::Factorisation;
pub use crate::algorithms::blocked::{Kind, Method};
pub(crate) use crate::algorithms::{Accuracy, blocked::GenSpec, group::Group, moves::MoveList, sparse::Answer};
