//! The Kronecker product, whose entries are computed whenever they are read.

use std::ops::Range;
use std::sync::Arc;

use super::run::Run;
use crate::dense::{Block, Dense};
use crate::error::Result;
use crate::kernel::{View, ViewMut, entries};
use crate::store::{Entry, LazyMatrix, List, Rect, Source, temporary_shape};

/// The most entries of one factor that are in hand while the product is listed.
const LISTED_ENTRIES: usize = 1 << 14;
/// Shorter rows are scaled entry by entry.
const LEAST_SCALED: usize = 16;

impl Run<'_> {
    /// Each entry of `outer` becomes a block, which is that entry times `inner`.
    pub(crate) fn kronecker(&self, outer: &LazyMatrix, inner: &LazyMatrix) -> LazyMatrix {
        let source = Kronecker { dense: self.dense.clone(), outer: outer.clone(), inner: inner.clone() };
        LazyMatrix::new(self.field(), outer.rows() * inner.rows(), outer.cols() * inner.cols(), source).known_as((
            "kronecker",
            outer,
            inner,
        ))
    }
}

struct Kronecker {
    dense: Arc<Dense>,
    outer: LazyMatrix,
    inner: LazyMatrix,
}

/// A part of the product that is itself the product of a part of each factor.
struct Patch {
    rect: Rect,
    outer: LazyMatrix,
    inner: LazyMatrix,
}

/// Cuts a range into the end of a block, whole blocks, and the start of a block. Each comes with the numbers of its
/// blocks, and its range within them.
fn by_blocks(range: &Range<usize>, size: usize) -> impl Iterator<Item = [Range<usize>; 3]> + use<> {
    let first_cut = range.start.next_multiple_of(size).min(range.end);
    let second_cut = (range.end / size * size).max(first_cut);
    let parts = [range.start..first_cut, first_cut..second_cut, second_cut..range.end];
    parts.into_iter().filter(|part| !part.is_empty()).map(move |part| {
        let within = part.start % size..(part.end - 1) % size + 1;
        [part.clone(), part.start / size..part.end.div_ceil(size), within]
    })
}

/// The entries of a factor, if they are few. One that is stored densely is searched if it is at most `bytes`.
fn few_entries(part: &LazyMatrix, bytes: f64) -> Result<Option<Vec<Entry>>> {
    if let Some(entries) = part.few_entries(LISTED_ENTRIES)? {
        return Ok(Some(entries));
    } else if part.raw_bytes() > bytes {
        return Ok(None);
    }
    let block = part.to_small_block()?;
    let view = block.view();
    let entries = view.nonzero_entries().map(|(row, col, value)| Entry { row, col, value });
    Ok((view.count_nonzero() <= LISTED_ENTRIES).then(|| entries.collect()))
}

impl Kronecker {
    fn patches(&self, rect: &Rect) -> impl Iterator<Item = Patch> {
        by_blocks(&rect.rows, self.inner.rows()).flat_map(move |[rows, outer_rows, inner_rows]| {
            by_blocks(&rect.cols, self.inner.cols()).map(move |[cols, outer_cols, inner_cols]| Patch {
                rect: Rect::new(rows.clone(), cols),
                outer: self.outer.part(&Rect::new(outer_rows.clone(), outer_cols)),
                inner: self.inner.part(&Rect::new(inner_rows.clone(), inner_cols)),
            })
        })
    }

    /// Writes the product from the column `left` on, where `target` is zero.
    fn fill(&self, mut target: ViewMut<'_>, left: usize, outer: View<'_>, inner: View<'_>) {
        let (rows, cols, bits) = (inner.rows(), inner.cols(), inner.bits());
        let mut scaled = Block::small(1, cols, bits);
        for (down, right, factor) in outer.nonzero_entries() {
            let start = left + right * cols;
            for row in 0..rows {
                let line = target.row_mut(down * rows + row);
                if factor == 1 {
                    entries::copy(line, start, inner.row(row), 0, cols, bits);
                } else if cols < LEAST_SCALED {
                    let product = |col: usize| self.dense.field.mul(factor, inner.get(row, col));
                    (0..cols).for_each(|col| entries::set(line, bits, start + col, product(col)));
                } else {
                    scaled.view_mut().copy_from(inner.row_range(row..row + 1));
                    self.dense.scale(scaled.view_mut(), factor);
                    entries::copy(line, start, scaled.view().row(0), 0, cols, bits);
                }
            }
        }
    }
}

impl Source for Kronecker {
    fn read(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        target.clear();
        let (height, width) = temporary_shape(target.rows(), target.cols(), target.bits());
        for (down, right, mut block) in target.into_blocks(height, width) {
            let whole = Rect::under(top + down, left + right, block.view());
            for Patch { rect, outer, inner } in self.patches(&whole) {
                let Rect { rows, cols } = rect.within(&whole);
                let (outer, inner) = (outer.to_small_block()?, inner.to_small_block()?);
                self.fill(block.row_range(rows), cols.start, outer.view(), inner.view());
            }
        }
        Ok(())
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        self.patches(rect)
            .try_fold(true, |so_far, patch| Ok(so_far && (patch.outer.is_zero()? || patch.inner.is_zero()?)))
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        let places = rect.rows.len() as f64 * rect.cols.len() as f64;
        let searched_bytes = (places / 64.0).min(2e6);
        for Patch { rect, outer, inner } in self.patches(rect) {
            if outer.is_zero()? || inner.is_zero()? {
                continue;
            }
            let Some(blocks) = few_entries(&outer, searched_bytes)? else { return Ok(false) };
            let Some(terms) = few_entries(&inner, searched_bytes)? else { return Ok(false) };
            let product = |block: &Entry, term: &Entry| Entry {
                row: rect.rows.start + block.row * inner.rows() + term.row,
                col: rect.cols.start + block.col * inner.cols() + term.col,
                value: self.dense.field.mul(block.value, term.value),
            };
            let is_sparse = (blocks.len() * terms.len()) as f64 <= places / 32.0;
            if !is_sparse || !blocks.iter().all(|block| terms.iter().all(|term| list(product(block, term)))) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
