//! The base case of elimination: a tall panel that is one vector wide.
//!
//! Only a few rows are factored. The column operations that this amounts to then reach all other rows as one product.

use super::permute::bring_rows_forward;
use super::plu::{Pivots, SPARE_ROWS};
use super::{Block, Dense, Side, Triangle};
use crate::kernel::{Sign, View, ViewMut, spans};

/// The elimination of some of a panel's rows.
struct Trial {
    /// Its rows are numbered as in the panel.
    pivots: Pivots,
    /// The factored pivot rows, with the pivot columns first.
    factors: Block,
    /// A row times this is its multipliers, followed by what the pivot rows leave of it.
    column_operations: Block,
}

impl Dense {
    pub(super) fn factor_panel(&self, mut panel: ViewMut<'_>, scratch: &mut [u8]) -> Pivots {
        let Trial { pivots, factors, column_operations } = self.find_pivots(panel.view(), scratch);
        bring_rows_forward(panel.reborrow(), &pivots.rows);
        let (mut top, rest) = panel.split_rows(pivots.rank());
        top.copy_from(factors.view());
        self.transform(rest, Side::Right, column_operations.view());
        pivots
    }

    /// Adds batches of rows that the pivots so far do not span, until the rank is full or the rows run out.
    fn find_pivots(&self, panel: View<'_>, scratch: &mut [u8]) -> Trial {
        let batch = panel.cols() + SPARE_ROWS;
        let nonzero = (0..panel.rows()).filter(|&row| panel.next_nonzero(row, 0).is_some());
        let mut candidates: Vec<usize> = nonzero.take(batch).collect();
        loop {
            let unseen = candidates.last().map_or(panel.rows(), |last| last + 1);
            let trial = self.try_rows(panel, &candidates, scratch);
            let rank = trial.pivots.rank();
            candidates = trial.pivots.rows.sorted().iter().collect();
            for rows in spans(if rank < panel.cols() { unseen..panel.rows() } else { 0..0 }, 4 * batch) {
                if panel.row_range(rows.clone()).is_zero() {
                    continue;
                }
                let mut reduced = Block::small(rows.len(), panel.cols(), self.bits());
                self.kernel.multiply(
                    reduced.view_mut(),
                    Sign::Plus,
                    panel.row_range(rows.clone()),
                    trial.column_operations.view(),
                );
                let independent =
                    rows.clone().filter(|row| reduced.view().next_nonzero(row - rows.start, rank).is_some());
                candidates.extend(independent.take(rank + batch - candidates.len()));
                if candidates.len() == rank + batch {
                    break;
                }
            }
            if candidates.len() == rank {
                return trial;
            }
        }
    }

    /// Factors a copy of the ascending `rows`.
    fn try_rows(&self, panel: View<'_>, rows: &[usize], scratch: &mut [u8]) -> Trial {
        let cols = panel.cols();
        let mut copy = Block::small(rows.len(), cols, self.bits());
        for (place, &row) in rows.iter().enumerate() {
            copy.view_mut().into_rows(place..place + 1).copy_from(panel.row_range(row..row + 1));
        }
        let pivots = self.factor(copy.view_mut(), scratch);
        let factors = Block::small_copy(copy.view().row_range(0..pivots.rank()));

        // Multipliers and remainder, times U over rows of the identity, give a row back, with its pivot columns first.
        let mut upper = Block::small(cols, cols, self.bits());
        upper.view_mut().set_diagonal(1);
        upper.view_mut().into_rows(0..pivots.rank()).copy_from(factors.view());
        let mut column_operations = Block::small(cols, cols, self.bits());
        self.invert_triangle(column_operations.view_mut(), Triangle::Upper, upper.view());
        bring_rows_forward(column_operations.view_mut(), &pivots.cols.completed(cols).inverse(cols));
        let rows = pivots.rows.iter().map(|place| rows[place]).collect();
        Trial { pivots: Pivots { rows, ..pivots }, factors, column_operations }
    }
}
