//! The first 64 bytes, and the tiling that they describe.

use twox_hash::XxHash3_64;

use super::packing::Packing;
use super::{damaged, word_at};
use crate::domain::{Domain, Field, FieldSpec, MAX_DIGITS, Ring};
use crate::error::{Error, Result};
use crate::kernel::row_bytes;
use crate::shapes::Shape;
use crate::store::{Rect, check_dimensions};

pub(crate) const MAGIC: &[u8; 8] = b"\x89GFM\r\n\x1a\n";
pub(crate) const HEADER_BYTES: usize = 64;
/// The size of a whole tile as gfmat writes it.
pub(crate) const TILE_BYTES: usize = 128 << 10;
const MAX_TILE_BYTES: usize = 1 << 20;
/// The first version that has packed tiles. A file says so only if its field has any, so that older readers take the rest.
const PACKING_VERSION: u16 = 2;
/// The first version that has lists of numbers. Only a sparse matrix over Q or R says so. From this
/// version on, Z/n has the records of a prime field instead.
const NUMBER_LISTS_VERSION: u16 = 3;
const FINITE_FIELD: u8 = 1;
const RATIONALS: u8 = 2;
const RESIDUES: u8 = 3;
const REALS: u8 = 4;

/// What a gfm file says first: the domain, the shape of the matrix and the shape of a tile.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) domain: Domain,
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    pub(super) tile_rows: usize,
    pub(super) tile_cols: usize,
    pub(super) version: u16,
    pub(super) checksum: u64,
}

impl Header {
    /// Tiles are twice as many bytes wide as rows tall, but fit a narrow or a short matrix.
    pub(super) fn new(field: Field, rows: usize, cols: usize, tile_bytes: usize) -> Self {
        let bits = field.entry_bits();
        let usual_rows = (tile_bytes / 2).isqrt();
        let widest = tile_bytes / rows.next_power_of_two().min(usual_rows);
        let width = row_bytes(cols.max(1), bits).next_power_of_two().min(widest);
        let tile_rows = tile_bytes / width;
        let tile_cols = width * 8 / bits;
        let version = match Packing::of(field) {
            _ if field.is_ring() => NUMBER_LISTS_VERSION,
            Some(_) => PACKING_VERSION,
            None => 1,
        };
        Self { domain: field.into(), rows, cols, tile_rows, tile_cols, version, checksum: 0 }.sealed()
    }

    /// Tiles are whole rows if those are short enough.
    pub(super) fn of_ring(ring: Ring, (rows, cols): Shape, tile_entries: usize, has_lists: bool) -> Result<Self> {
        let tile_cols = cols.clamp(1, tile_entries);
        let (tile_rows, version) = (tile_entries / tile_cols, if has_lists { NUMBER_LISTS_VERSION } else { 1 });
        if rows.div_ceil(tile_rows).saturating_mul(cols.div_ceil(tile_cols)) >= 1 << 56 {
            return Err(Error::input("a gfm file cannot hold so large a matrix with such long entries; choose sms"));
        }
        Ok(Self { domain: ring.into(), rows, cols, tile_rows, tile_cols, version, checksum: 0 }.sealed())
    }

    /// Whether its records hold numbers of any length, so that it is read front to back.
    pub(crate) fn has_numbers(&self) -> bool {
        self.domain.finite().is_none_or(|field| field.is_ring() && self.version < NUMBER_LISTS_VERSION)
    }

    /// For the records that hold no numbers.
    pub(crate) fn field(&self) -> Field {
        self.domain.finite().expect("the kinds of records have been checked against the domain")
    }

    pub(super) fn has_lists_of_numbers(&self) -> bool {
        self.version >= NUMBER_LISTS_VERSION
    }

    fn sealed(self) -> Self {
        Self { checksum: word_at(&self.encode(), 56), ..self }
    }

    pub(crate) fn spec(&self) -> FieldSpec {
        self.domain.into()
    }

    pub(super) fn encode(&self) -> [u8; HEADER_BYTES] {
        let mut bytes = [0; HEADER_BYTES];
        bytes[..8].copy_from_slice(MAGIC);
        bytes[8..10].copy_from_slice(&self.version.to_le_bytes());
        let (characteristic, tail);
        (bytes[10], bytes[11], characteristic, tail) = match self.domain {
            Domain::Field(field) => (FINITE_FIELD, field.degree() as u8, field.characteristic(), field.modulus_tail()),
            Domain::Ring(Ring::Rationals) => (RATIONALS, 0, 0, 0),
            Domain::Ring(Ring::Residues(modulus)) => (RESIDUES, 0, modulus as u64, 0),
            Domain::Ring(Ring::Reals(_)) => (REALS, 0, 0, 0),
        };
        bytes[12..16].copy_from_slice(&self.domain.ring().and_then(Ring::digits).unwrap_or(0).to_le_bytes());
        let tile_shape = self.tile_rows as u64 | (self.tile_cols as u64) << 32;
        let words = [characteristic, tail, self.rows as u64, self.cols as u64, tile_shape];
        bytes[16..56].copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
        let checksum = XxHash3_64::oneshot(&bytes[..56]);
        bytes[56..].copy_from_slice(&checksum.to_le_bytes());
        bytes
    }

    /// Takes the start of a file, however short that is.
    pub(crate) fn decode(bytes: &[u8]) -> Result<Self> {
        if !bytes.starts_with(&MAGIC[..bytes.len().min(MAGIC.len())]) {
            return Err(damaged("it does not start with gfm's signature"));
        }
        let bytes =
            bytes.get(..HEADER_BYTES).ok_or_else(|| damaged("it ends inside its header, so it was truncated"))?;
        let checksum = word_at(bytes, 56);
        if checksum != XxHash3_64::oneshot(&bytes[..56]) && !cfg!(fuzzing) {
            return Err(damaged("the checksum of its header does not hold"));
        }
        let version = u16::from_le_bytes([bytes[8], bytes[9]]);
        let digits = (word_at(bytes, 8) >> 32) as u32;
        let characteristic = word_at(bytes, 16);
        let tail = word_at(bytes, 24);
        let domain = match (version, bytes[10], digits, (bytes[11], characteristic, tail)) {
            (1..=NUMBER_LISTS_VERSION, FINITE_FIELD, 0, (degree, ..)) => {
                Domain::Field(Field::from_parts(characteristic, degree.into(), tail).map_err(damaged)?)
            }
            (1..=NUMBER_LISTS_VERSION, RATIONALS, 0, (0, 0, 0)) => Domain::Ring(Ring::Rationals),
            (1..=NUMBER_LISTS_VERSION, RESIDUES, 0, (0, 2.., 0)) => Domain::Ring(Ring::Residues(characteristic.into())),
            (NUMBER_LISTS_VERSION, RESIDUES, 0, (0, 0, 0)) => Domain::Ring(Ring::Residues(1 << 64)),
            (1..=NUMBER_LISTS_VERSION, REALS, 0 | 2..=MAX_DIGITS, (0, 0, 0)) => {
                Domain::Ring(Ring::Reals(Some(digits).filter(|&digits| digits > 0)))
            }
            (_, ring, ..) => {
                return Err(Error::input(format!(
                    "this is gfm version {version} over ring {ring}, which needs a newer gfmat"
                )));
            }
        };
        let [rows, cols, tile_shape] = [32, 40, 48].map(|offset| word_at(bytes, offset) as usize);
        let tile_rows = tile_shape & 0xffff_ffff;
        let tile_cols = tile_shape >> 32;
        let header = Self { domain, rows, cols, tile_rows, tile_cols, version, checksum };
        // A tile of numbers is bounded as if they had 64 bits.
        let bits = if header.has_numbers() { 64 } else { domain.entry_bits() };
        check_dimensions(rows as u64, cols as u64)?;
        let is_sound = (1..=MAX_TILE_BYTES).contains(&tile_rows.saturating_mul(row_bytes(tile_cols, bits)))
            && (tile_cols * bits).is_multiple_of(8)
            && rows.div_ceil(tile_rows).saturating_mul(cols.div_ceil(tile_cols)) < 1 << 56;
        if !is_sound {
            return Err(damaged(format_args!("its header gives tiles of {tile_rows}x{tile_cols}")));
        }
        Ok(header)
    }

    /// `None` if the file cannot have packed tiles.
    pub(super) fn packing(&self) -> Option<Packing> {
        self.domain.finite().and_then(Packing::of).filter(|_| self.version >= PACKING_VERSION && !self.has_numbers())
    }

    pub(super) fn tiles_across(&self) -> usize {
        self.cols.div_ceil(self.tile_cols)
    }

    pub(super) fn tile_count(&self) -> usize {
        self.rows.div_ceil(self.tile_rows) * self.tiles_across()
    }

    /// Tiles at the edges are cropped.
    pub(super) fn tile_rect(&self, tile: usize) -> Rect {
        let top = tile / self.tiles_across() * self.tile_rows;
        let left = tile % self.tiles_across() * self.tile_cols;
        Rect::new(top..self.rows.min(top + self.tile_rows), left..self.cols.min(left + self.tile_cols))
    }

    /// The rows and columns of tiles that a rectangle touches.
    pub(super) fn tiles_under(&self, Rect { rows, cols }: &Rect) -> Rect {
        Rect::new(
            rows.start / self.tile_rows..rows.end.div_ceil(self.tile_rows),
            cols.start / self.tile_cols..cols.end.div_ceil(self.tile_cols),
        )
    }

    pub(super) fn raw_bytes(&self, tile: usize) -> usize {
        let rect = self.tile_rect(tile);
        rect.rows.len() * row_bytes(rect.cols.len(), self.domain.entry_bits())
    }
}
