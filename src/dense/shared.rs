//! A kernel's products and sums, shared among the threads.

use std::sync::{Arc, Mutex};

use super::Block;
use crate::kernel::{Multiplier, Sign, Traits, View, ViewMut, row_bytes, spans};
use crate::parallel;
use crate::progress::Progress;
use crate::sync::lock;

/// Rows of this many bytes make a task that outweighs its scheduling and stays in cache.
pub(super) const BAND_BYTES: usize = 256 << 10;

pub(super) struct SharedMultiplier {
    pub(super) multiplier: Arc<dyn Multiplier>,
    pub(super) traits: Traits,
    /// The room of an entry.
    pub(super) bits: usize,
    /// The multiply-adds of work that is worth sharing between threads.
    pub(super) parallel_from: f64,
    /// The bytes of a thin product that are worth a thread.
    thin_task_bytes: usize,
    progress: Arc<Progress>,
}

impl SharedMultiplier {
    pub(super) fn new(multiplier: Arc<dyn Multiplier>, bits: usize, progress: Arc<Progress>) -> Self {
        /// Waking a thread takes a small part of this.
        const SECONDS_WORTH_SHARING: f64 = 20e-6;
        let traits = multiplier.traits();
        Self {
            multiplier,
            traits,
            bits,
            parallel_from: traits.rate * SECONDS_WORTH_SHARING,
            thin_task_bytes: BAND_BYTES,
            progress,
        }
    }

    #[cfg(test)]
    pub(super) fn make_tiny(&mut self, unit: usize) {
        self.traits = Traits { unit, strassen_from: (2 * unit).max(32), ..self.traits };
        (self.parallel_from, self.thin_task_bytes) = (2000.0, 512);
    }

    /// Gives each thread whole blocks of `c`. Each multiply-add counts as `weight` of progress.
    pub(super) fn classical(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>, weight: f64) {
        if a.is_empty() || b.is_empty() {
            return;
        }
        let shape @ (rows, depth, cols) = (c.rows(), a.cols(), c.cols());
        let (height, width) = match self.multiplier.is_thin(rows, depth, cols) {
            true => self.thin_block_shape(shape),
            false => self.block_shape(rows, depth, cols),
        };
        if rows <= height && cols <= width && self.thin_parts(shape) > 1 && depth > 16 * rows.max(cols) {
            return self.by_stretches_of_depth(c, sign, a, b, weight);
        }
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

    /// Into how many tasks the bytes of a product should be cut: each is worth a thread, and is soon done.
    fn thin_parts(&self, (rows, depth, cols): (usize, usize, usize)) -> usize {
        let bytes: usize = [(rows, depth), (depth, cols), (rows, cols)]
            .map(|(rows, cols)| rows * row_bytes(cols, self.bits))
            .iter()
            .sum();
        match bytes / self.thin_task_bytes {
            0 | 1 => 1,
            most => most.div_ceil(16).next_multiple_of(parallel::threads()).min(most),
        }
    }

    /// Rows stay long enough to stream, and blocks tall enough to share their tables.
    fn thin_block_shape(&self, shape @ (rows, _, cols): (usize, usize, usize)) -> (usize, usize) {
        let parts = self.thin_parts(shape);
        let down = parts.min(rows / 64).max(1);
        let across = parts.div_ceil(down).min(128 * row_bytes(cols, self.bits) / self.thin_task_bytes).max(1);
        (rows.div_ceil(down).next_multiple_of(8), cols.div_ceil(across).next_multiple_of(self.traits.unit))
    }

    /// For a result that is too small to share: each task sums a stretch of the terms by itself.
    fn by_stretches_of_depth(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>, weight: f64) {
        let (rows, depth, cols) = (c.rows(), a.cols(), c.cols());
        let stretch = depth.div_ceil(self.thin_parts((rows, depth, cols))).next_multiple_of(self.traits.unit);
        let c = Mutex::new(c);
        parallel::for_each(spans(0..depth, stretch), |inner| {
            let mut sums = Block::small(rows, cols, self.bits);
            self.multiply_here(sums.view_mut(), Sign::Plus, a.col_range(inner.clone()), b.row_range(inner), weight);
            self.multiplier.add(lock(&c).reborrow(), sign, sums.view());
        });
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
