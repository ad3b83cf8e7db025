//! The first 64 bytes, and the tiling that they describe.

use twox_hash::XxHash3_64;

use super::{damaged, word_at};
use crate::error::{Error, Result};
use crate::field::Field;
use crate::kernel::row_bytes;
use crate::store::{Rect, check_dimensions};

pub(crate) const MAGIC: &[u8; 8] = b"\x89GFM\r\n\x1a\n";
pub(crate) const HEADER_BYTES: usize = 64;
/// The size of a whole tile as gfmat writes it.
pub(crate) const TILE_BYTES: usize = 128 << 10;
const MAX_TILE_BYTES: usize = 1 << 20;
const VERSION: u16 = 1;
const FINITE_FIELD: u8 = 1;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) field: Field,
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    pub(super) tile_rows: usize,
    pub(super) tile_cols: usize,
    pub(super) checksum: u64,
}

impl Header {
    /// Tiles are twice as many bytes wide as rows tall, but fit a narrow or a short matrix.
    pub(super) fn new(field: Field, rows: usize, cols: usize, tile_bytes: usize) -> Self {
        let (bits, usual_rows) = (field.entry_bits(), (tile_bytes / 2).isqrt());
        let widest = tile_bytes / rows.next_power_of_two().min(usual_rows);
        let width = row_bytes(cols.max(1), bits).next_power_of_two().min(widest);
        let header =
            Self { field, rows, cols, tile_rows: tile_bytes / width, tile_cols: width * 8 / bits, checksum: 0 };
        Self { checksum: word_at(&header.encode(), 56), ..header }
    }

    pub(super) fn encode(&self) -> [u8; HEADER_BYTES] {
        let mut bytes = [0; HEADER_BYTES];
        bytes[..8].copy_from_slice(MAGIC);
        bytes[8..10].copy_from_slice(&VERSION.to_le_bytes());
        (bytes[10], bytes[11]) = (FINITE_FIELD, self.field.degree() as u8);
        let tile_shape = self.tile_rows as u64 | (self.tile_cols as u64) << 32;
        let words =
            [self.field.characteristic(), self.field.modulus_tail(), self.rows as u64, self.cols as u64, tile_shape];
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
        if version != VERSION || bytes[10] != FINITE_FIELD || bytes[12..16] != [0; 4] {
            let ring = bytes[10];
            return Err(Error::input(format!(
                "this is gfm version {version} over ring {ring}, which needs a newer gfmat"
            )));
        }
        let field = Field::from_parts(word_at(bytes, 16), bytes[11].into(), word_at(bytes, 24)).map_err(damaged)?;
        let [rows, cols, tile_shape] = [32, 40, 48].map(|offset| word_at(bytes, offset) as usize);
        let (tile_rows, tile_cols, bits) = (tile_shape & 0xffff_ffff, tile_shape >> 32, field.entry_bits());
        check_dimensions(rows as u64, cols as u64)?;
        let is_sound = (1..=MAX_TILE_BYTES).contains(&tile_rows.saturating_mul(row_bytes(tile_cols, bits)))
            && (tile_cols * bits).is_multiple_of(8)
            && rows.div_ceil(tile_rows).saturating_mul(cols.div_ceil(tile_cols)) < 1 << 56;
        if !is_sound {
            return Err(damaged(format_args!("its header gives tiles of {tile_rows}x{tile_cols}")));
        }
        Ok(Self { field, rows, cols, tile_rows, tile_cols, checksum })
    }

    pub(super) fn tiles_across(&self) -> usize {
        self.cols.div_ceil(self.tile_cols)
    }

    pub(super) fn tile_count(&self) -> usize {
        self.rows.div_ceil(self.tile_rows) * self.tiles_across()
    }

    /// Tiles at the edges are cropped.
    pub(super) fn tile_rect(&self, tile: usize) -> Rect {
        let (top, left) = (tile / self.tiles_across() * self.tile_rows, tile % self.tiles_across() * self.tile_cols);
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
        rect.rows.len() * row_bytes(rect.cols.len(), self.field.entry_bits())
    }
}
