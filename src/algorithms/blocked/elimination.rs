//! The state that every elimination shares as it moves from panel to panel.

use crate::dense::{Pivots, Selection, Side, Triangle};
use crate::engine::{Panel, PivotBlockForm, Run};
use crate::error::Result;
use crate::kernel::Sign;
use crate::store::{LazyMatrix, Reservation};

/// An elimination under way: the pivots so far, and the part of the matrix that is left.
pub(super) struct Elimination<'a> {
    run: &'a Run<'a>,
    /// The rows without a pivot: the columns that are still to be searched, then any that are only carried along.
    pub(super) active: LazyMatrix,
    /// The most pivots that the whole matrix can have.
    size: usize,
    unsearched: usize,
    searched: usize,
    /// The original number of each active row.
    active_rows: Selection,
    pub(super) pivots: Pivots,
    pub(super) pivot_product: u64,
    _indexes: Reservation,
}

/// One panel, with rows and columns numbered as in the active matrix that it was taken from.
pub(super) struct FactoredPanel {
    pub(super) width: usize,
    pub(super) pivots: Pivots,
    pub(super) square: LazyMatrix,
    /// The rows that stay active.
    pub(super) other_rows: Selection,
    /// The panel's columns without a pivot.
    pub(super) free_cols: Selection,
}

impl FactoredPanel {
    /// The columns of a matrix that lie beyond the panel, after the free ones if those are wanted.
    pub(super) fn carried_cols(&self, cols: usize, with_free: bool) -> Selection {
        let mut carried = if with_free { self.free_cols.clone() } else { Selection::default() };
        carried.push(self.width..cols);
        carried
    }
}

impl<'a> Elimination<'a> {
    /// Pivots are sought in the first `cols` columns.
    pub(super) fn new(run: &'a Run<'a>, matrix: &LazyMatrix, cols: usize) -> Result<Self> {
        Ok(Self {
            run,
            active: matrix.clone(),
            size: matrix.rows().min(cols),
            unsearched: cols,
            searched: 0,
            active_rows: (0..matrix.rows()).into(),
            pivots: Pivots::default(),
            pivot_product: 1,
            _indexes: run.reserve_indexes(matrix.rows().min(cols))?,
        })
    }

    /// Pivots the next panel; the caller then replaces `active`. `None` once the rows or the columns have run out.
    pub(super) fn next_panel(&mut self, wanted: PivotBlockForm) -> Result<Option<FactoredPanel>> {
        let rows = self.active.rows();
        if rows == 0 || self.unsearched == 0 {
            return Ok(None);
        }
        // A wide matrix most likely has all its pivots in its first square; if not, they may be anywhere.
        let likely = if self.searched == 0 {
            (rows + self.run.granularity().spare_rows).next_multiple_of(self.run.granularity().side)
        } else {
            usize::MAX
        };
        let (Panel { width, pivots, determinant }, square) =
            self.run.pivot(&self.active.col_range(0..self.unsearched.min(likely)), wanted, self.size)?;
        let other_rows = pivots.rows.complement(rows);
        let free_cols = pivots.cols.complement(width);
        self.pivots.rows.extend(&self.active_rows.at(&pivots.rows), 0);
        self.pivots.cols.extend(&pivots.cols, self.searched);
        self.active_rows = self.active_rows.at(&other_rows);
        self.pivot_product = self.run.field().mul(self.pivot_product, determinant);
        (self.searched, self.unsearched) = (self.searched + width, self.unsearched - width);
        Ok(Some(FactoredPanel { width, pivots, square, other_rows, free_cols }))
    }

    /// The pivot rows in the `carried` columns, reduced so that their pivot columns would be the identity.
    pub(super) fn reduced_pivot_rows(&self, panel: &FactoredPanel, carried: &Selection) -> Result<LazyMatrix> {
        let rows = self.active.select(&panel.pivots.rows, carried);
        self.run.triangular_solve(&rows, Side::Left, &[Triangle::Lower, Triangle::Upper], &panel.square)
    }

    /// Clears the panel from the other rows: subtracts `multipliers` times `pivot_rows` from what lies beyond it.
    pub(super) fn advance(
        &mut self,
        panel: &FactoredPanel,
        multipliers: &LazyMatrix,
        pivot_rows: &LazyMatrix,
    ) -> Result<()> {
        let beyond = self.active.col_range(panel.width..self.active.cols());
        self.active = if panel.pivots.rank() == 0 {
            beyond
        } else {
            let pivot_rows = pivot_rows.col_range(pivot_rows.cols() - beyond.cols()..pivot_rows.cols());
            self.run.accumulate(&beyond.select_rows(&panel.other_rows), Sign::Minus, multipliers, &pivot_rows)?
        };
        Ok(())
    }

    /// The determinant of a square matrix, once all pivots are known.
    pub(super) fn determinant(&self) -> u64 {
        let field = self.run.field();
        match self.pivots.rank() == self.size {
            false => 0,
            true if field.characteristic() != 2 && self.pivots.rows.is_odd_permutation() => {
                field.neg(self.pivot_product)
            }
            true => self.pivot_product,
        }
    }

    /// The other rows' entries in the pivot columns.
    pub(super) fn below(&self, panel: &FactoredPanel) -> LazyMatrix {
        self.active.select(&panel.other_rows, &panel.pivots.cols)
    }

    /// Goes on, from a panel whose square holds its factors, until all pivots are known.
    pub(super) fn finish(&mut self, mut next: Option<FactoredPanel>) -> Result<()> {
        while let Some(panel) = next.take().filter(|panel| panel.other_rows.len() > 0) {
            let pivot_rows = self.reduced_pivot_rows(&panel, &panel.carried_cols(self.active.cols(), false))?;
            self.advance(&panel, &self.below(&panel), &pivot_rows)?;
            drop((panel, pivot_rows));
            next = self.next_panel(PivotBlockForm::Factors)?;
        }
        Ok(())
    }
}
