//! An echelon form that grows a row at a time.
//!
//! Clearing a new pivot's column in all rows would rewrite the whole form for each row. So the latest rows are *pending*:
//! their columns are cleared in the earlier, *settled* ones only when there are enough of them for a fast product.

use std::ops::Range;
use std::sync::Arc;

use crate::dense::{Block, Dense, Selection, footprint, gather_cols};
use crate::domain::{Domain, Field};
use crate::error::{Error, Result};
use crate::kernel::{Buffer, Sign, View, ViewMut, spans};
use crate::parallel;
use crate::progress::Progress;
use crate::store::{LazyMatrix, check_dimensions, require_host_memory};

/// The sizes that decide when work is put off or cut up.
#[derive(Clone, Copy)]
pub(super) struct Thresholds {
    pub(super) pending_rows: usize,
    /// So many rows of a batch are reduced together, and a cancellation waits for no more.
    pub(super) band_rows: usize,
    /// Long rows are padded to a multiple of this, so that a thin product has only whole vectors.
    pub(super) chunk_bytes: usize,
}

pub(crate) struct Echelon {
    dense: Arc<Dense>,
    thresholds: Thresholds,
    cols: usize,
    /// The independent rows in the order in which they were found, and room for more.
    rows: Block,
    /// Each row has 1 in its own pivot column, and 0 in those of all settled rows. Pending rows have 0 in each other's too.
    pivot_cols: Selection,
    settled: usize,
    /// The columns before this are all pivots of settled rows, so that no product needs them.
    leading: usize,
}

impl Clone for Echelon {
    fn clone(&self) -> Self {
        let rows = Block::small_copy(self.rows.view().row_range(0..self.rank()));
        Self { dense: self.dense.clone(), rows, pivot_cols: self.pivot_cols.clone(), ..*self }
    }
}

impl Echelon {
    pub(crate) fn new(dense: Arc<Dense>, cols: usize) -> Result<Self> {
        Self::with_thresholds(dense, cols, Thresholds { pending_rows: 32, band_rows: 2048, chunk_bytes: 128 })
    }

    pub(super) fn with_thresholds(dense: Arc<Dense>, cols: usize, thresholds: Thresholds) -> Result<Self> {
        check_dimensions(0, cols as u64)?;
        let chunk = 8 * thresholds.chunk_bytes / dense.bits();
        let rows = Block::zeros(0, if cols > chunk { cols.next_multiple_of(chunk) } else { cols }, dense.bits())?;
        Ok(Self { dense, thresholds, cols, rows, pivot_cols: Selection::default(), settled: 0, leading: 0 })
    }

    pub(crate) fn field(&self) -> Field {
        self.dense.field
    }

    pub(crate) fn cols(&self) -> usize {
        self.cols
    }

    pub(crate) fn rank(&self) -> usize {
        self.pivot_cols.len()
    }

    pub(crate) fn pivot_cols(&self) -> Vec<usize> {
        self.pivot_cols.sorted().iter().collect()
    }

    /// Refuses rows of another field or length.
    fn require_fit(&self, rows: &LazyMatrix) -> Result<()> {
        let (domain, own, cols) = (Domain::from(self.field()), self.cols, rows.cols());
        if rows.domain() != domain {
            return Err(domain.mixed_with(rows.domain()));
        } else if cols != own {
            return Err(Error::input(format!(
                "a row has {cols} entries, and the form has {own} columns; give rows of {own}"
            )));
        }
        Ok(())
    }

    /// Says of each row whether it raised the rank. After a cancellation some first rows may have been added.
    pub(crate) fn add(&mut self, rows: &LazyMatrix, progress: &Progress) -> Result<Vec<bool>> {
        self.require_fit(rows)?;
        require_host_memory("a list for these rows", rows.rows() as f64)?;
        let mut grew = vec![false; rows.rows()];
        for band in spans(0..rows.rows(), self.thresholds.band_rows) {
            progress.require_wanted()?;
            if self.rank() < self.cols {
                let independent = alone_if(band.len() == 1, || self.add_band(&rows.row_range(band.clone())))?;
                independent.iter().for_each(|row| grew[band.start + row] = true);
            }
        }
        Ok(grew)
    }

    /// What is left of each row once its entries in the pivot columns are cleared.
    pub(crate) fn reduce(&self, rows: &LazyMatrix, progress: &Progress) -> Result<Block> {
        self.require_fit(rows)?;
        let mut reduced = self.zeros(rows.rows(), self.cols)?;
        for (top, _, mut band) in reduced.view_mut().into_blocks(self.thresholds.band_rows, usize::MAX) {
            progress.require_wanted()?;
            let left = alone_if(band.rows() == 1, || self.remainders(&rows.row_range(top..top + band.rows())))?;
            band.copy_cols(0, left.view(), 0..self.cols);
        }
        Ok(reduced)
    }

    /// The reduced row echelon form of all that was added, without rows of zeros.
    pub(crate) fn form(&self) -> Result<Block> {
        let (rows, pending) = (self.rows.view().col_range(0..self.cols), self.settled..self.rank());
        let mut form = self.zeros(self.rank(), self.cols)?;
        let by_pivot: Vec<usize> = self.pivot_cols.inverse(self.cols).iter().collect();
        for (place, &row) in by_pivot.iter().enumerate() {
            form.view_mut().into_rows(place..place + 1).copy_from(rows.row_range(row..row + 1));
        }
        // This clears the pending rows too, so they are put back.
        self.clearing(pending.clone()).apply(form.view_mut(), rows.row_range(pending.clone()))?;
        for (place, &row) in by_pivot.iter().enumerate().filter(|(_, row)| pending.contains(row)) {
            form.view_mut().into_rows(place..place + 1).copy_from(rows.row_range(row..row + 1));
        }
        Ok(form)
    }

    fn zeros(&self, rows: usize, cols: usize) -> Result<Block> {
        require_host_memory("this echelon form", footprint(rows, cols, self.dense.bits()) as f64)?;
        Block::zeros(rows, cols, self.dense.bits())
    }

    fn clearing(&self, rows: Range<usize>) -> Clearing {
        Clearing { dense: self.dense.clone(), pivot_cols: self.pivot_cols.at(&rows.into()), leading: self.leading }
    }

    /// The rows, padded, with zeros in all pivot columns.
    fn remainders(&self, rows: &LazyMatrix) -> Result<Block> {
        let mut left = self.zeros(rows.rows(), self.rows.view().cols())?;
        rows.load(left.view_mut().col_range(0..self.cols))?;
        for part in [0..self.settled, self.settled..self.rank()] {
            self.clearing(part.clone()).apply(left.view_mut(), self.rows.view().row_range(part))?;
        }
        left.view_mut().clear_cols(0..self.leading);
        Ok(left)
    }

    /// Returns the rows that raised the rank.
    fn add_band(&mut self, rows: &LazyMatrix) -> Result<Selection> {
        let mut left = self.remainders(rows)?;
        let pivots = self.dense.reduce(left.view_mut().col_range(self.leading..self.cols))?;
        let (old, new) = (self.rank(), self.rank() + pivots.rank());
        if new > self.rows.view().rows() {
            let mut roomy = self.zeros(new.max(2 * old).min(self.cols), self.rows.view().cols())?;
            roomy.view_mut().into_rows(0..old).copy_from(self.rows.view().row_range(0..old));
            self.rows = roomy;
        }
        let found = left.view().row_range(0..pivots.rank());
        let mut clearing = Clearing { pivot_cols: Selection::default(), ..self.clearing(0..0) };
        clearing.pivot_cols.extend(&pivots.cols, self.leading);
        clearing.apply(self.rows.view_mut().into_rows(self.settled..old), found)?;
        self.rows.view_mut().into_rows(old..new).copy_from(found);
        self.pivot_cols.extend(&clearing.pivot_cols, 0);
        if new - self.settled >= self.thresholds.pending_rows {
            self.settle()?;
        }
        Ok(pivots.rows)
    }

    fn settle(&mut self) -> Result<()> {
        let (rank, clearing) = (self.rank(), self.clearing(self.settled..self.rank()));
        let (settled, pending) = self.rows.view_mut().into_rows(0..rank).split_rows(self.settled);
        clearing.apply(settled, pending.view())?;
        let first_free = self.pivot_cols.complement(self.cols).iter().next().unwrap_or(self.cols);
        let chunk = 8 * self.thresholds.chunk_bytes / self.dense.bits();
        (self.settled, self.leading) = (rank, first_free / chunk * chunk);
        Ok(())
    }
}

/// One row is too little to wake the threads for.
fn alone_if<T>(is_alone: bool, work: impl FnOnce() -> T) -> T {
    if is_alone { parallel::alone(work) } else { work() }
}

/// The subtraction that clears some pivot columns, from the `leading` column on.
struct Clearing {
    dense: Arc<Dense>,
    pivot_cols: Selection,
    leading: usize,
}

impl Clearing {
    /// The `pivot_rows` are the identity in the pivot columns. If this fails, `target` is as it was.
    fn apply(&self, mut target: ViewMut<'_>, pivot_rows: View<'_>) -> Result<()> {
        let (dense, cols) = (&self.dense, self.leading..target.cols());
        if target.rows() == 0 || pivot_rows.rows() == 0 || cols.is_empty() {
            return Ok(());
        }
        let terms = pivot_rows.col_range(cols.clone());
        if target.rows() == 1 && dense.bits() == 1 {
            // Unlike a product, this reads only the rows that it adds.
            for (row, col) in self.pivot_cols.iter().enumerate() {
                if target.view().get(0, col) == 1 {
                    dense.add_here(target.col_range(cols.clone()), Sign::Minus, terms.row_range(row..row + 1));
                }
            }
            return Ok(());
        }
        let mut factors = Block::zeros(target.rows(), terms.rows(), dense.bits())?;
        gather_cols(factors.view_mut(), target.view(), self.pivot_cols.runs());
        let mut scratch = Buffer::zeroed(dense.product_scratch(target.rows(), terms.rows(), cols.len()))?;
        dense.product(target.col_range(cols), Sign::Minus, factors.view(), terms, &mut scratch);
        Ok(())
    }
}
