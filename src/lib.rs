//! Exact linear algebra over finite fields, on matrices larger than memory, and over Q, Z/n and R.
//!
//! | Type | Over | Lies |
//! |---|---|---|
//! | [`Matrix`] | A [`Field`] | In memory |
//! | [`DiskMatrix`] | A [`Field`] | In files, and is worked on within [`Limits`], here or on other hosts |
//! | [`RingMatrix`] | A [`Ring`]: Q, Z/n or R | In memory |
//!
//! All three have the same [`Operations`] and [`Subspaces`], with the words of the command line.
//!
//! ```
//! use gfmat::{Matrix, Operations, Ring, RingMatrix};
//!
//! let a = Matrix::random("2^8".parse()?, 500, 500, 1)?.repair()?;
//! assert_eq!(&a * a.invert()?, Matrix::identity(a.field(), 500)?);
//!
//! let b = RingMatrix::from_rows(Ring::Q, [[1, 2], [3, 4]])?;
//! assert_eq!(b.invert()?[(1, 0)].to_string(), "3/2");
//! # Ok::<(), gfmat::Error>(())
//! ```
//!
//! # Operators
//!
//! `&a + &b`, `&a - &b`, `&a * &b`, `-&a` and `&element * &a` panic where the methods `add`, `sub`, `mul` and `scale`
//! give an error. The left operand is always a reference, so write a chain as `&a * (&b * &c)`.
//!
//! # Features
//!
//! All are on by default. Without them, the calls that need one give an error that names it.
//!
//! - `reals`: linear algebra over R.
//! - `numpy`: the formats npy and npz.
//! - `xlsx`: the format xlsx.
//! - `cli`: the `gfmat` command.

// A library without the command leaves out callers, and not what they call. The usual build finds unused code.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod algorithms;
// The Python package brings the command too. No other program has its allocator chosen for it.
#[cfg(feature = "python")]
mod allocator;
mod api;
#[cfg(feature = "cli")]
mod cli;
mod cluster;
mod dense;
mod domain;
mod engine;
mod error;
mod formats;
mod host;
mod kernel;
mod named;
mod ops;
mod parallel;
mod progress;
#[cfg(feature = "python")]
mod python;
#[cfg(test)]
mod reference;
mod session;
mod shapes;
mod store;
mod sync;

#[cfg(feature = "simulator")]
#[doc(hidden)]
pub use algorithms::{blocked::time_product, simulator::simulate_cluster};
pub use api::{
    Accuracy, DiskMatrix, Distance, DistanceSearch, Domain, Echelon, Element, GeneralLinearGroup, Generator, Limits,
    Matrix, Monitor, Move, Moves, Numeric, Operations, Plu, Progress, RankProfile, ReadOptions, Ring, RingMatrix,
    Subspaces,
};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::run_command_line;
pub use domain::Field;
pub use error::{Error, ErrorKind, Result};
#[cfg(fuzzing)]
pub use formats::fuzz::fuzz_readers;
pub use ops::{Factorisation, Kind, Method};

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
