//! The library's interface: a thin front that converts arguments, calls `ops`, and converts the outcome.

mod calls;
mod disk;
mod domain;
mod element;
mod factors;
mod generator;
mod group;
mod limits;
mod matrix;
mod monitor;
mod moves;
mod operand;
mod operations;
mod operators;
mod outcomes;
mod read_options;
mod ring;
mod ring_matrix;
mod row_cache;
mod subspaces;

pub use disk::DiskMatrix;
pub use domain::Domain;
pub use element::Element;
pub use generator::Generator;
pub use group::GeneralLinearGroup;
pub use limits::Limits;
pub use matrix::Matrix;
pub use monitor::{Monitor, Progress};
pub use moves::{Move, Moves};
pub use operations::Operations;
pub use outcomes::{Accuracy, Plu, RankProfile};
pub use read_options::ReadOptions;
pub use ring::{Numeric, Ring};
pub use ring_matrix::RingMatrix;
pub use subspaces::Subspaces;
