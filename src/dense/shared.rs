//! A kernel's products and sums, shared among the threads.

use std::sync::Arc;

use crate::kernel::{Multiplier, Sign, Traits, View, ViewMut};
use crate::parallel;
use crate::progress::Progress;

/// Rows of this many bytes make a task that outweighs its scheduling and stays in cache.
pub(super) const BAND_BYTES: usize = 256 << 10;

pub(super) struct SharedMultiplier {
    pub(super) multiplier: Arc<dyn Multiplier>,
    pub(super) traits: Traits,
    /// The room of an entry.
    pub(super) bits: usize,
    /// The multiply-adds of work that is worth sharing between threads.
    pub(super) parallel_from: f64,
    progress: Arc<Progress>,
}

impl SharedMultiplier {
    pub(super) fn new(multiplier: Arc<dyn Multiplier>, bits: usize, progress: Arc<Progress>) -> Self {
        /// Waking a thread takes a small part of this.
        const SECONDS_WORTH_SHARING: f64 = 20e-6;
        let traits = multiplier.traits();
        Self { multiplier, traits, bits, parallel_from: traits.rate * SECONDS_WORTH_SHARING, progress }
    }

    #[cfg(test)]
    pub(super) fn make_tiny(&mut self, unit: usize) {
        self.traits = Traits { unit, strassen_from: (2 * unit).max(32), ..self.traits };
        self.parallel_from = 2000.0;
    }

    /// Gives each thread whole blocks of `c`. Each multiply-add counts as `weight` of progress.
    pub(super) fn classical(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>, weight: f64) {
        if a.is_empty() || b.is_empty() {
            return;
        }
        let (height, width) = self.block_shape(c.rows(), a.cols(), c.cols());
        for_each_block(c, height, width, |top, left, c| {
            let (a, b) = (a.row_range(top..top + c.rows()), b.col_range(left..left + c.cols()));
            self.multiply_here(c, sign, a, b, weight);
        });
    }

    pub(super) fn multiply_here(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>, weight: f64) {
        if !a.is_zero() && !b.is_zero() && !self.progress.is_cancelled() {
            self.multiplier.multiply(c, sign, a, b);
        }
        self.progress.advance(weight * a.rows() as f64 * a.cols() as f64 * b.cols() as f64);
    }

    /// Cuts the result until the threads finish together, or the blocks are no longer worth a thread.
    fn block_shape(&self, rows: usize, depth: usize, cols: usize) -> (usize, usize) {
        let Traits { unit, block, least_rows, .. } = self.traits;
        let mut down = rows.div_ceil(block.0);
        let mut across = cols.div_ceil(block.1);
        let most = rows as f64 * depth as f64 * cols as f64 / self.parallel_from;
        let is_balanced = |count: usize| count.next_multiple_of(parallel::threads()) * 31 <= count * 32;
        while (down * across) as f64 <= most && !is_balanced(down * across) {
            if rows / down >= (cols / across).max(2 * least_rows).max(16) {
                down += 1;
            } else if cols / across >= 2 * unit {
                across += 1;
            } else if rows / down >= 16 {
                down += 1;
            } else {
                break;
            }
        }
        (rows.div_ceil(down).next_multiple_of(8), cols.div_ceil(across).next_multiple_of(unit))
    }

    /// `target ± source`, into `target`.
    pub(super) fn add(&self, target: ViewMut<'_>, sign: Sign, source: View<'_>) {
        for_each_band(target, |top, band| {
            let rows = top..top + band.rows();
            self.multiplier.add(band, sign, source.row_range(rows));
        });
    }

    /// `first ± second`, over whatever `target` held.
    pub(super) fn sum(&self, target: ViewMut<'_>, first: View<'_>, sign: Sign, second: View<'_>) {
        for_each_band(target, |top, mut band| {
            let rows = top..top + band.rows();
            band.copy_from(first.row_range(rows.clone()));
            self.multiplier.add(band, sign, second.row_range(rows));
        });
    }
}

/// Where a recursion halves a dimension above `unit`. All recursions agree, so their smallest blocks do.
pub(super) fn middle(size: usize, unit: usize) -> usize {
    size.div_ceil(unit) / 2 * unit
}

/// Visits disjoint blocks, with the position of each, on all threads.
pub(super) fn for_each_block(
    matrix: ViewMut<'_>,
    height: usize,
    width: usize,
    visit: impl Fn(usize, usize, ViewMut<'_>) + Sync,
) {
    if matrix.view().is_empty() {
        return;
    }
    if matrix.rows() <= height && matrix.cols() <= width {
        return visit(0, 0, matrix);
    }
    parallel::for_each(matrix.into_blocks(height, width), |(top, left, block)| visit(top, left, block));
}

pub(super) fn for_each_band(matrix: ViewMut<'_>, visit: impl Fn(usize, ViewMut<'_>) + Sync) {
    let height = BAND_BYTES / matrix.view().row_bytes().max(1);
    for_each_block(matrix, height, usize::MAX, |top, _, band| visit(top, band));
}
