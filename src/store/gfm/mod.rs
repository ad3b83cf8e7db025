//! The gfm file. `format-spec/gfm.md` defines every byte.

mod framing;
mod header;
mod numbers;
mod packing;
mod reader;
mod scan;
#[cfg(test)]
mod tests;
mod tile;
mod writer;

pub(crate) use header::{HEADER_BYTES, Header, MAGIC, TILE_BYTES};
pub(crate) use numbers::read_numbers;
pub(crate) use reader::{GfmFile, Opener};
pub(crate) use scan::scan;
pub(crate) use writer::{Style, ToWrite, write};

use crate::error::Error;

fn damaged(what: impl std::fmt::Display) -> Error {
    Error::input(format!("the file is damaged: {what}; restore it from a copy, or make it again"))
}

fn word_at(bytes: &[u8], offset: usize) -> u64 {
    u64::from_le_bytes(*bytes[offset..].first_chunk().expect("the layout has a word here"))
}
