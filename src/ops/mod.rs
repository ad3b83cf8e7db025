//! Each operation once, on a matrix of any domain.
//!
//! An [`Operation`] checks its operands, chooses the algorithm for their domain, and returns a `Job` that gives data.
//! It computes nothing itself and does not know who asked, so every front can plan, run, watch and cancel it alike.
//! Only `direct` and `holding` compute at once.

mod arithmetic;
mod compare;
mod direct;
mod dispatch;
mod distance;
mod echelon;
mod entries;
mod factor;
mod generate;
mod group;
mod holding;
mod invariants;
mod inverse;
mod moves;
mod operation;
#[cfg(feature = "python")]
mod orders;
mod plot;
mod preference;
mod rearrange;
mod subspaces;
mod systems;
mod timing;

pub(crate) use compare::Difference;
pub(crate) use direct::Computed;
pub(crate) use echelon::Repaired;
pub(crate) use entries::{from_ring_entries, nonzero_entries};
pub(crate) use group::{chosen_range, enumerate, format_count, nth_invertible};
pub(crate) use holding::{keep, load_grid, save, to_bytes};
pub(crate) use moves::{Moves, USUAL_SEARCH_SECONDS, replay};
pub(crate) use operation::{Operation, require_general_method};
#[cfg(feature = "python")]
pub(crate) use orders::{rref_in_orders, solve_in_orders};
pub(crate) use plot::plot;
pub(crate) use preference::Preference;
pub(crate) use rearrange::Choice;
pub(crate) use systems::{FactorMemo, Solution, System};
pub(crate) use timing::{Peak, backends, time_field};

// The types that the operations name.
pub use crate::algorithms::Factorisation;
pub use crate::algorithms::blocked::{Kind, Method};
#[cfg(feature = "python")]
pub(crate) use crate::algorithms::orders::Orders;
pub(crate) use crate::algorithms::{
    Accuracy, Factors, Rank, blocked::GenSpec, group::Group, moves::MoveList, sparse::Answer,
};
pub(crate) use crate::algorithms::{
    Echelon,
    distance::{Distance, DistanceSearch},
};
pub(crate) use crate::dense::Selection;
#[cfg(feature = "python")]
pub(crate) use crate::dense::{Dense, Lent, LentWork};
#[cfg(feature = "python")]
pub(crate) use holding::with_grid;
