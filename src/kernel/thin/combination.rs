//! Rows of C as sums of multiples of rows of B. A chunk of a few of them stays in registers while B passes by.

use std::ops::Range;

use super::ThinProduct;
use crate::kernel::isa::{Cpu, prefetch};
use crate::kernel::{CACHE_LINE, Sign, View, ViewMut, entries, even_size, spans};

/// The rows of B that are read side by side. A CPU follows no more streams than this.
pub(in crate::kernel) const MOST_DEPTH: usize = 32;
const MOST_TILE_ROWS: usize = 8;
const MOST_CHUNK_BYTES: usize = 512;
/// So much of each row of B stays in a second-level cache for the next rows of C.
const BLOCK_BYTES: usize = 16 << 10;
const PREFETCH_DISTANCE: usize = 512;

/// How a field multiplies chunks of rows by single entries. A step takes one or two rows of B.
pub(in crate::kernel) trait Combination: Send + Sync {
    type Cpu: Cpu;
    /// The entries of A for one step, in the form that [`Combination::add`] takes.
    type Factor;
    type Terms: Copy;
    type Sums: Copy;
    const CHUNK_BYTES: usize;
    const STEP_ROWS: usize = 1;
    /// The rows of C whose sums fit the registers: 1, 2, 4 or 8.
    const TILE_ROWS: usize;

    fn cpu(&self) -> Self::Cpu;

    /// The rows of B that a sum has room for.
    fn depth(&self) -> usize {
        MOST_DEPTH
    }

    fn factor(&self, entries: [u64; 2], sign: Sign) -> Self::Factor;

    fn terms(&self, chunks: [&[u8]; 2]) -> Self::Terms;

    fn load(&self, chunk: &[u8]) -> Self::Sums;

    fn add(&self, sums: Self::Sums, terms: Self::Terms, factor: &Self::Factor) -> Self::Sums;

    fn store(&self, chunk: &mut [u8], sums: Self::Sums);
}

impl<K: Combination> ThinProduct for K {
    fn multiply(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        combine(self, c, sign, a, &|row| b.row(row));
    }

    #[cfg(any(test, feature = "python"))]
    fn add_product_of_rows(&self, c: ViewMut<'_>, a: View<'_>, rows: &[View<'_>]) {
        combine(self, c, Sign::Plus, a, &|row| rows[row].row(0));
    }
}

fn combine<'b, K: Combination>(
    kernel: &K,
    c: ViewMut<'_>,
    sign: Sign,
    a: View<'_>,
    row_of_b: &dyn Fn(usize) -> &'b [u8],
) {
    let bits = c.bits();
    let chunk_cols = 8 * K::CHUNK_BYTES / bits;
    let mut factors = Vec::with_capacity(MOST_DEPTH * K::TILE_ROWS);
    // The columns that fill no whole chunk are copied here, and zeros follow them.
    let mut padded_terms = vec![0; if c.cols().is_multiple_of(chunk_cols) { 0 } else { MOST_DEPTH * K::CHUNK_BYTES }];
    let mut padded_sums = [0; MOST_TILE_ROWS * MOST_CHUNK_BYTES];
    let width = even_size(c.cols(), 8 * BLOCK_BYTES / bits, chunk_cols);
    for (_, left, mut c) in c.into_blocks(usize::MAX, width) {
        let (whole, cols) = (c.cols() / chunk_cols * chunk_cols, c.cols());
        for inner in spans(0..a.cols(), even_size(a.cols(), kernel.depth(), K::STEP_ROWS)) {
            let [mut b, mut rest] = [[&[][..]; MOST_DEPTH]; 2];
            b.iter_mut().zip(inner.clone()).for_each(|(bytes, row)| *bytes = &row_of_b(row)[left * bits / 8..]);
            let b = &b[..inner.len()];
            for ((rest, padded), row) in rest.iter_mut().zip(padded_terms.chunks_mut(K::CHUNK_BYTES)).zip(b) {
                entries::copy(padded, 0, row, whole, cols - whole, bits);
                *rest = padded;
            }
            for rows in tiles(a.rows(), K::TILE_ROWS) {
                let mut c = c.row_range(rows.clone());
                make_factors(kernel, a.row_range(rows), inner.clone(), sign, &mut factors);
                add_chunks(kernel, c.col_range(0..whole), &factors, b);
                if whole < cols {
                    let mut padded = ViewMut::new(&mut padded_sums, c.rows(), chunk_cols, K::CHUNK_BYTES, bits);
                    padded.copy_cols(0, c.view(), whole..cols);
                    add_chunks(kernel, padded.reborrow(), &factors, &rest[..b.len()]);
                    c.copy_cols(whole, padded.view(), 0..cols - whole);
                }
            }
        }
    }
}

/// Whole tiles, and then pieces of up to four rows, since each height is code of its own.
fn tiles(rows: usize, height: usize) -> impl Iterator<Item = Range<usize>> {
    let in_tiles = rows / height * height;
    spans(0..in_tiles, height).chain(spans(in_tiles..rows, 4))
}

/// Step by step, and row by row within each.
#[inline(never)]
fn make_factors<K: Combination>(
    kernel: &K,
    a: View<'_>,
    inner: Range<usize>,
    sign: Sign,
    factors: &mut Vec<K::Factor>,
) {
    factors.clear();
    kernel.cpu().enabled(
        #[inline(always)]
        || {
            for col in inner.clone().step_by(K::STEP_ROWS) {
                for row in 0..a.rows() {
                    let second = if K::STEP_ROWS > 1 && col + 1 < inner.end { a.get(row, col + 1) } else { 0 };
                    factors.push(kernel.factor([a.get(row, col), second], sign));
                }
            }
        },
    );
}

fn add_chunks<K: Combination>(kernel: &K, c: ViewMut<'_>, factors: &[K::Factor], b: &[&[u8]]) {
    match c.rows() {
        8 if const { K::TILE_ROWS == 8 } => add_to_rows::<K, 8>(kernel, c, factors, b),
        4 if const { K::TILE_ROWS >= 4 } => add_to_rows::<K, 4>(kernel, c, factors, b),
        3 if const { K::TILE_ROWS >= 3 } => add_to_rows::<K, 3>(kernel, c, factors, b),
        2 if const { K::TILE_ROWS >= 2 } => add_to_rows::<K, 2>(kernel, c, factors, b),
        _ => add_to_rows::<K, 1>(kernel, c, factors, b),
    }
}

#[inline(never)]
fn add_to_rows<K: Combination, const ROWS: usize>(kernel: &K, mut c: ViewMut<'_>, factors: &[K::Factor], b: &[&[u8]]) {
    assert_eq!(c.rows(), ROWS);
    kernel.cpu().enabled(
        #[inline(always)]
        move || {
            let factors = factors.as_chunks::<ROWS>().0;
            assert_eq!(factors.len(), b.len().div_ceil(K::STEP_ROWS));
            for number in 0..c.view().row_bytes() / K::CHUNK_BYTES {
                let chunk = number * K::CHUNK_BYTES..(number + 1) * K::CHUNK_BYTES;
                let ahead = chunk.start + PREFETCH_DISTANCE..chunk.end + PREFETCH_DISTANCE;
                let mut sums = [kernel.load(&c.view().row(0)[chunk.clone()]); ROWS];
                for (row, sums) in sums.iter_mut().enumerate() {
                    c.view().prefetch(row, ahead.clone());
                    *sums = kernel.load(&c.view().row(row)[chunk.clone()]);
                }
                for (step, factors) in factors.iter().enumerate() {
                    // A last row without a partner comes twice, the second time with the factor 0.
                    let rows =
                        [step * K::STEP_ROWS, if K::STEP_ROWS > 1 { (2 * step + 1).min(b.len() - 1) } else { step }];
                    for &row in &rows[..K::STEP_ROWS] {
                        ahead.clone().step_by(CACHE_LINE).for_each(|byte| prefetch(b[row].as_ptr().wrapping_add(byte)));
                    }
                    let terms = kernel.terms([&b[rows[0]][chunk.clone()], &b[rows[1]][chunk.clone()]]);
                    for (sums, factor) in sums.iter_mut().zip(factors) {
                        *sums = kernel.add(*sums, terms, factor);
                    }
                }
                for (row, sums) in sums.into_iter().enumerate() {
                    kernel.store(&mut c.row_mut(row)[chunk.clone()], sums);
                }
            }
        },
    );
}
