//! The reduced row echelon form of a matrix in memory.

use super::plu::is_tall;
use super::{Block, Dense, IndexRun, Pivots, Side, Triangle, gather_cols};
use crate::error::Result;
use crate::kernel::{Buffer, ViewMut};

impl Dense {
    /// Replaces a matrix over a field by its reduced row echelon form. Unlike the other algorithms here it takes its
    /// temporaries itself: at most twice the size of the matrix.
    pub(crate) fn reduce(&self, mut matrix: ViewMut<'_>) -> Result<Pivots> {
        let (rows, cols) = (matrix.rows(), matrix.cols());
        if rows == 1 {
            return Ok(self.normalise(matrix));
        } else if cols <= self.base_width
            && !is_tall(matrix.view())
            && let Some(eliminated) = self.kernel.reduce_bits(matrix.reborrow())
        {
            return Ok(eliminated.into());
        }
        let mut scratch = Buffer::zeroed(self.factor_scratch(rows.min(cols)))?;
        let pivots = self.factor(matrix.reborrow(), &mut scratch);
        let rank = pivots.rank();
        let (mut top, mut below) = matrix.split_rows(rank);
        below.clear_cols(0..rank);
        if rank < cols {
            // A view starts on a byte, so a few columns of U are divided along with those beyond it.
            let square = Block::small_copy(top.view().col_range(0..rank));
            let beyond = top.col_range(rank / 8 * 8..cols);
            self.triangular_solve(beyond, Side::Left, Triangle::Upper, square.view(), &mut scratch);
        }
        top.clear_cols(0..rank);
        top.set_diagonal(1);
        if pivots.cols.as_range() != Some(0..rank) {
            let places = pivots.cols.completed(cols).inverse(cols);
            let first_moved = places.runs().iter().find(|run| run.to != run.from).map_or(cols, |run| run.to);
            let moved = first_moved / 8 * 8..pivots.cols.get(rank - 1) + 1;
            let before = Block::small_copy(top.view().col_range(moved.clone()));
            let runs = places.window(moved.clone()).map(|run| IndexRun { from: run.from - moved.start, ..run });
            gather_cols(top.col_range(moved.clone()), before.view(), &runs.collect::<Vec<_>>());
        }
        Ok(pivots)
    }

    /// Divides a single row by its first entry that is not zero.
    fn normalise(&self, mut row: ViewMut<'_>) -> Pivots {
        let Some(col) = row.view().next_nonzero(0, 0) else { return Pivots::default() };
        let reciprocal = self.field.inverse(row.view().get(0, col));
        self.scale(row.reborrow(), reciprocal);
        Pivots { rows: (0..1).into(), cols: (col..col + 1).into() }
    }
}
