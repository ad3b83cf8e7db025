//! Thin products of matrices that stay in a caller's memory. Where a kernel cannot take them as they lie, they are
//! converted a piece at a time, and each piece is used while it is still in the cache.

use std::ops::Range;

use super::Dense;
use super::block::{footprint, split_off_block};
use crate::error::Result;
use crate::kernel::{Sign, View, ViewMut, entries, even_size, row_bytes, spans};
use crate::parallel;
use crate::progress::Progress;
use crate::shapes::Shape;

/// With a longer shortest side, copying the operands is a small part of a product.
const THIN_SIDE: usize = 64;
/// With rows of this length, a thin product is a combination of them.
const LONG_ROW_BYTES: usize = 1 << 10;
const PIECE_BYTES: usize = 512 << 10;
const PIECE_ROW_BYTES: usize = 16 << 10;
/// A task takes several pieces in turn, so that they share their buffers.
const PIECES_A_TASK: usize = 8;

/// What can be done in a caller's memory: each of these to a stack of small matrices, and `Mul` to thin ones too.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum LentWork {
    Det,
    Invert,
    /// The inverse, or zero for a singular matrix.
    InvertOrZero,
    Mul,
    Rank,
    /// A·X = B for an invertible A.
    Solve,
}

/// A matrix that a caller lends for one operation, in whatever form it has there.
pub(crate) trait Lent: Sync {
    fn shape(&self) -> Shape;

    /// Some entries where they lie, if they are elements of the field and are laid out as its kernels take them.
    fn in_place(&self, rows: Range<usize>, cols: Range<usize>) -> Option<View<'_>>;

    /// Overwrites `target` with the entries from the given corner on.
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()>;

    /// Whether its numbers are of a type of which some are no elements.
    fn may_fail(&self) -> bool;
}

pub(super) fn fetch<'a>(
    matrix: &'a dyn Lent,
    rows: Range<usize>,
    cols: Range<usize>,
    bits: usize,
    room: &'a mut Vec<u8>,
) -> Result<View<'a>> {
    if let Some(view) = matrix.in_place(rows.clone(), cols.clone()) {
        return Ok(view);
    }
    let mut copy = block_in(room, (rows.len(), cols.len()), bits);
    matrix.read(rows.start, cols.start, copy.reborrow())?;
    Ok(copy.into_view())
}

fn block_in(room: &mut Vec<u8>, (rows, cols): Shape, bits: usize) -> ViewMut<'_> {
    room.resize(room.len().max(footprint(rows, cols, bits) + 64), 0);
    let unaligned = room.as_ptr().addr().wrapping_neg() % 64;
    split_off_block(&mut room[unaligned..], rows, cols, bits).0
}

/// Copies entries to a matrix whose own are at least as wide.
pub(super) fn widen(mut target: ViewMut<'_>, source: View<'_>) {
    const BIT_AS_BYTE: [u8; 256] = {
        let mut images = [0; 256];
        images[1] = 1;
        images
    };
    let (bits, mut line) = (target.bits(), [0; 256]);
    if bits == source.bits() {
        return target.copy_from(source);
    }
    for row in 0..source.rows() {
        if bits == 8 {
            entries::look_up(&BIT_AS_BYTE, (source.row(row), 1), (target.row_mut(row), 8), source.cols());
            continue;
        }
        for cols in spans(0..source.cols(), line.len()) {
            let line = &mut line[..cols.len()];
            entries::get_all(&source.row(row)[cols.start * source.bits() / 8..], source.bits(), line);
            entries::set_all(target.row_mut(row), bits, cols.start, line);
        }
    }
}

impl Dense {
    /// Whether matrices of these shapes have a product that [`Dense::product_of_lent`] is good at.
    pub(crate) fn is_thin_product(a: Shape, b: Shape) -> bool {
        a.1 == b.0 && (1..=THIN_SIDE).contains(&a.0.min(a.1).min(b.1))
    }

    /// The rows, the depth and the columns of a piece.
    fn piece_of(&self, (rows, depth, cols): (usize, usize, usize)) -> [usize; 3] {
        // A caller's bits take a byte each.
        let bytes = |len: usize| row_bytes(len, self.bits().max(8));
        let longest = PIECE_ROW_BYTES / bytes(1);
        let width = even_size(cols, longest, 512).min(cols);
        let depth = even_size(depth, (PIECE_BYTES / bytes(width)).clamp(THIN_SIDE, longest), THIN_SIDE).min(depth);
        [even_size(rows, (PIECE_BYTES / bytes(width.max(depth))).max(THIN_SIDE), 8), depth, width]
    }

    /// Fails as reading the matrix would.
    pub(crate) fn check_lent(&self, matrix: &dyn Lent, progress: &Progress) -> Result<()> {
        let (rows, cols) = matrix.shape();
        let [_, height, width] = self.piece_of((1, rows, cols));
        let pieces = spans(0..if matrix.may_fail() { rows } else { 0 }, height);
        parallel::try_for_each(
            pieces.flat_map(|rows| spans(0..cols, width).map(move |cols| (rows.clone(), cols))),
            |(rows, cols)| {
                progress.require_wanted()?;
                fetch(matrix, rows, cols, self.bits(), &mut Vec::new()).map(drop)
            },
        )
    }

    /// Long rows of B are taken where they lie even if they lie apart, as shards do.
    fn add_product_of_piece(
        &self,
        sums: ViewMut<'_>,
        a: View<'_>,
        (b, rows, cols): (&dyn Lent, Range<usize>, Range<usize>),
        room: &mut Vec<u8>,
    ) -> Result<()> {
        let is_long = row_bytes(cols.len(), self.bits()) >= LONG_ROW_BYTES;
        if is_long
            && self.kernel.multiplier.is_thin(a.rows(), rows.len(), cols.len())
            && let Some(rows) =
                rows.clone().map(|row| b.in_place(row..row + 1, cols.clone())).collect::<Option<Vec<_>>>()
        {
            self.kernel.add_product_of_rows(sums, a, &rows);
        } else {
            self.kernel.multiply(sums, Sign::Plus, a, fetch(b, rows, cols, self.bits(), room)?);
        }
        Ok(())
    }

    /// Writes `a`·`b` over `target`, whose entries may be wider than the field's.
    pub(crate) fn product_of_lent(
        &self,
        target: ViewMut<'_>,
        a: &dyn Lent,
        b: &dyn Lent,
        progress: &Progress,
    ) -> Result<()> {
        let (bits, whole_depth) = (self.bits(), a.shape().1);
        let [height, depth, width] = self.piece_of((target.rows(), whole_depth, target.cols()));
        let tall = if target.cols() > width { height } else { PIECES_A_TASK * height }
            .min(target.rows().div_ceil(parallel::threads()).max(height));
        let wide = (PIECES_A_TASK * width).min(target.cols().div_ceil(parallel::threads()).next_multiple_of(width));
        parallel::try_for_each(target.into_blocks(tall, wide), |(first_row, first_col, share)| {
            let [mut of_a, mut of_b, mut of_sums] = [const { Vec::new() }; 3];
            for (top, left, mut piece) in share.into_blocks(height, width) {
                let rows = first_row + top..first_row + top + piece.rows();
                let cols = first_col + left..first_col + left + piece.cols();
                let is_direct = piece.bits() == bits;
                let mut sums =
                    if is_direct { piece.reborrow() } else { block_in(&mut of_sums, (rows.len(), cols.len()), bits) };
                sums.clear();
                for inner in spans(0..whole_depth, depth) {
                    progress.require_wanted()?;
                    let a = fetch(a, rows.clone(), inner.clone(), bits, &mut of_a)?;
                    self.add_product_of_piece(sums.reborrow(), a, (b, inner, cols.clone()), &mut of_b)?;
                }
                if !is_direct {
                    widen(piece, block_in(&mut of_sums, (rows.len(), cols.len()), bits).into_view());
                }
            }
            Ok(())
        })
    }
}
