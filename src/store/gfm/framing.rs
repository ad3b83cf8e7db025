//! What surrounds the tiles: the head of each record, the index and the footer.

use std::hash::Hasher;

use twox_hash::XxHash3_64;

use super::{HEADER_BYTES, Header, damaged, word_at};
use crate::error::{Error, Result};

pub(super) const HEAD_BYTES: usize = 16;
pub(super) const INDEX_ENTRY_BYTES: usize = 16;
pub(super) const FOOTER_BYTES: usize = 32;
pub(super) const RAW_ALIGNMENT: u64 = 64;
/// A record is indexed if it starts at least this far after the last one that was.
pub(super) const INDEX_SPACING: u64 = 4096;
/// The longest tile over Q, Z/n or R.
pub(super) const MAX_NUMBERS_BYTES: usize = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Zeros = 0,
    Rows = 1,
    CompressedRows = 2,
    List = 3,
    CompressedList = 4,
    Numbers = 5,
    CompressedNumbers = 6,
    Packed = 7,
    NumberList = 8,
    CompressedNumberList = 9,
}

impl Kind {
    pub(super) fn has_rows(self) -> bool {
        matches!(self, Self::Rows | Self::CompressedRows | Self::Packed)
    }
}

/// The start of a record, which is one tile or a run of zero tiles.
#[derive(Clone, Copy, Debug)]
pub(super) struct Head {
    /// The record's first tile. It is not stored, but the checksum depends on it.
    pub(super) tile: usize,
    pub(super) kind: Kind,
    /// The tiles of a run of zeros, or else the bytes of the payload.
    size: usize,
    checksum: u64,
}

impl Head {
    pub(super) fn new(header: &Header, tile: usize, kind: Kind, size: usize, payload: &[u8]) -> Self {
        let word = kind as u64 | (size as u64) << 8;
        let seed = XxHash3_64::oneshot([header.checksum, tile as u64, word].map(u64::to_le_bytes).as_flattened());
        Self { tile, kind, size, checksum: XxHash3_64::oneshot_with_seed(seed, payload) }
    }

    pub(super) fn encode(self) -> [u8; HEAD_BYTES] {
        pair(self.kind as u64 | (self.size as u64) << 8, self.checksum)
    }

    /// Bounds the size, so that it is safe to use before the checksum has been tested.
    pub(super) fn decode(header: &Header, tile: usize, bytes: &[u8]) -> Result<Self> {
        let kinds = [
            Kind::Zeros,
            Kind::Rows,
            Kind::CompressedRows,
            Kind::List,
            Kind::CompressedList,
            Kind::Numbers,
            Kind::CompressedNumbers,
            Kind::Packed,
            Kind::NumberList,
            Kind::CompressedNumberList,
        ];
        let size = (word_at(bytes, 0) >> 8) as usize;
        let kind = kinds.get(usize::from(bytes[0])).copied().filter(|kind| match kind {
            Kind::Zeros => (1..=header.tile_count() - tile).contains(&size),
            Kind::NumberList | Kind::CompressedNumberList if !header.has_lists_of_numbers() => false,
            Kind::Numbers | Kind::CompressedNumbers | Kind::NumberList | Kind::CompressedNumberList => {
                header.has_numbers() && (1..=MAX_NUMBERS_BYTES).contains(&size)
            }
            _ if header.has_numbers() => false,
            Kind::Rows => size == header.raw_bytes(tile),
            Kind::Packed => {
                header.packing().is_some_and(|packing| size == packing.packed_bytes(header.raw_bytes(tile)))
            }
            _ => (1..=header.raw_bytes(tile)).contains(&size),
        });
        let kind = kind.ok_or_else(|| damaged_tile(header, tile, "has an impossible kind or size"))?;
        Ok(Self { tile, kind, size, checksum: word_at(bytes, 8) })
    }

    /// The tile after this record's last.
    pub(super) fn next_tile(self) -> usize {
        self.tile + if self.kind == Kind::Zeros { self.size } else { 1 }
    }

    /// The zeros between the head of a record that starts at `offset` and its payload.
    pub(super) fn padding(self, offset: u64) -> usize {
        if self.kind == Kind::Rows { ((offset + HEAD_BYTES as u64).wrapping_neg() % RAW_ALIGNMENT) as usize } else { 0 }
    }

    /// The padding and the payload.
    pub(super) fn body_bytes(self, offset: u64) -> usize {
        if self.kind == Kind::Zeros { 0 } else { self.padding(offset) + self.size }
    }

    /// The payload within `body`, once it is known to be intact.
    pub(super) fn verified<'a>(self, header: &Header, offset: u64, body: &'a [u8]) -> Result<&'a [u8]> {
        let (padding, payload) = body.split_at(self.padding(offset));
        // A fuzzer cannot forge checksums, and would never get to the decoders.
        if cfg!(fuzzing) {
            return Ok(payload);
        }
        if padding.iter().any(|&byte| byte != 0)
            || Self::new(header, self.tile, self.kind, self.size, payload).checksum != self.checksum
        {
            return Err(damaged_tile(header, self.tile, format_args!("fails its checksum, near byte {offset}")));
        }
        Ok(payload)
    }
}

pub(super) fn damaged_tile(header: &Header, tile: usize, what: impl std::fmt::Display) -> Error {
    let rect = header.tile_rect(tile);
    damaged(format_args!("the tile at row {}, column {} {what}", rect.rows.start, rect.cols.start))
}

fn pair(first: u64, second: u64) -> [u8; 16] {
    (u128::from(first) | u128::from(second) << 64).to_le_bytes()
}

/// The end of a gfm file, from which a reader finds the index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Footer {
    pub(super) index_entries: u64,
    pub(super) index_checksum: u64,
    /// A hash of the whole content: it covers the header and every record's checksum.
    pub(super) digest: u64,
}

impl Footer {
    pub(super) fn encode(self, header: &Header) -> [u8; FOOTER_BYTES] {
        let mut words = [self.index_entries, self.index_checksum, self.digest, 0].map(u64::to_le_bytes);
        words[3] = XxHash3_64::oneshot_with_seed(header.checksum, words[..3].as_flattened()).to_le_bytes();
        words.as_flattened().try_into().expect("four words")
    }

    pub(super) fn decode(header: &Header, bytes: &[u8]) -> Result<Self> {
        let footer =
            Self { index_entries: word_at(bytes, 0), index_checksum: word_at(bytes, 8), digest: word_at(bytes, 16) };
        if footer.encode(header) != bytes {
            return Err(damaged("it does not end with a sound footer, so it was truncated or changed"));
        }
        Ok(footer)
    }
}

/// Follows the records in order, and derives from them what the index and the footer must be.
pub(super) struct Tally {
    /// Where the next record starts, and its first tile.
    pub(super) offset: u64,
    pub(super) tile: usize,
    next_indexed: u64,
    index_entries: u64,
    index: XxHash3_64,
    heads: XxHash3_64,
}

impl Tally {
    pub(super) fn new(header: &Header) -> Self {
        let hasher = || XxHash3_64::with_seed(header.checksum);
        Self {
            offset: HEADER_BYTES as u64,
            tile: 0,
            next_indexed: 0,
            index_entries: 0,
            index: hasher(),
            heads: hasher(),
        }
    }

    /// Returns the record's entry in the index, if it has one.
    pub(super) fn count(&mut self, head: Head) -> Option<[u8; INDEX_ENTRY_BYTES]> {
        let entry = (self.offset >= self.next_indexed).then(|| pair(self.tile as u64, self.offset));
        if let Some(entry) = &entry {
            self.index.write(entry);
            self.index_entries += 1;
            self.next_indexed = self.offset + INDEX_SPACING;
        }
        self.heads.write(&head.encode());
        self.offset += (HEAD_BYTES + head.body_bytes(self.offset)) as u64;
        self.tile = head.next_tile();
        entry
    }

    pub(super) fn footer(&self) -> Footer {
        Footer { index_entries: self.index_entries, index_checksum: self.index.finish(), digest: self.heads.finish() }
    }
}
