//! Other people's files. All of them stream.
//!
//! Each format is a module that knows `common` and nothing of its neighbours. Only `detect`, `open`, `output` and
//! `ring_output` know them all.

mod alist;
#[cfg(feature = "python")]
pub(crate) mod array;
mod common;
mod dem;
mod detect;
mod dimacs;
mod format;
#[cfg(fuzzing)]
pub(crate) mod fuzz;
mod gap;
mod lines;
mod lists;
mod mat;
mod meataxe;
mod mtx;
mod native;
#[cfg(feature = "numpy")]
mod numpy;
mod open;
mod output;
mod pauli;
mod pbm;
mod picks;
mod picture;
mod png;
mod qc;
mod raw;
mod rb;
mod ring_output;
mod sieves;
mod sms;
#[cfg(test)]
mod tests;
mod text;
mod triples;
mod unread;
#[cfg(feature = "xlsx")]
mod xlsx;

pub(crate) use common::{EntryStyle, Input, Need, ReadOptions, field_line, parse_size, rational, ring_line};
pub(crate) use format::{Compression, Format};
pub(crate) use lines::{Lines, element, scalar};
pub(crate) use open::{Opened, read_all};
pub(crate) use output::write;
pub(crate) use picks::Picks;
pub(crate) use picture::{corners, plot};
