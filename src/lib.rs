//! Exact linear algebra over finite fields, on matrices larger than memory.
//!
//! A [`Matrix`] lies in memory, and a [`DiskMatrix`] in files. Both have the same [`Operations`], over a [`Field`].
//!
//! ```
//! use gfmat::{Matrix, Operations};
//!
//! let a = Matrix::random("2^8".parse()?, 500, 500, 1)?.repair()?;
//! assert!(a.is_inverse(&a.invert()?)?);
//! # Ok::<(), gfmat::Error>(())
//! ```

mod api;
mod cli;
mod cluster;
mod dense;
mod error;
mod field;
mod formats;
mod group;
mod host;
mod kernel;
mod moves;
mod numbers;
mod ordered;
mod progress;
#[cfg(test)]
mod reference;
mod rings;
mod shapes;
mod store;
mod tiled;

pub use api::{DiskMatrix, Limits, Matrix, Operations, Plu, RankProfile};
#[doc(hidden)]
pub use cli::run_command_line;
pub use error::{Error, ErrorKind, Result};
pub use field::Field;
#[cfg(fuzzing)]
pub use formats::fuzz::fuzz_readers;
#[cfg(feature = "simulator")]
#[doc(hidden)]
pub use tiled::simulate_cluster;

/// A panic on another thread ends the program anyway, so poisoning is ignored.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

#[cfg(doctest)]
#[doc = include_str!("../docs/recipes.md")]
struct Recipes;
