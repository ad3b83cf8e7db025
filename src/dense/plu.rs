//! The one elimination: rank-revealing PLU, by recursion on columns.

use serde::{Deserialize, Serialize};

use super::permute::{bring_cols_forward, bring_rows_forward};
use super::shared::middle;
use super::{Dense, Selection, Side, Triangle};
use crate::kernel::{Eliminated, Sign, View, ViewMut};

/// Column by column, the earliest row that is not yet used and has a non-zero entry there.
/// As sets, these are the first independent rows and the first independent columns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Pivots {
    pub(crate) rows: Selection,
    /// Ascending.
    pub(crate) cols: Selection,
}

impl From<Eliminated> for Pivots {
    fn from(Eliminated { order, pivot_cols }: Eliminated) -> Self {
        Self { rows: order.into_iter().take(pivot_cols.len()).collect(), cols: pivot_cols.into_iter().collect() }
    }
}

impl Pivots {
    pub(crate) fn rank(&self) -> usize {
        self.rows.len()
    }
}

/// With this many rows more than columns, a random panel almost always shows its full rank at once.
pub(super) const SPARE_ROWS: usize = 8;

/// Whether a panel has more rows than are ever tried at once.
pub(super) fn is_tall(panel: View<'_>) -> bool {
    panel.rows() > 2 * panel.cols() + SPARE_ROWS
}

impl Dense {
    /// The scratch memory beyond which finding so many pivots gets no faster.
    pub(crate) fn factor_scratch(&self, rank: usize) -> usize {
        let half = rank / 2 + self.traits.unit;
        if rank <= self.traits.unit { 0 } else { self.product_scratch(half, half, half) }
    }

    /// Factors in place. Pivot rows and columns come first afterwards, and the others keep their order.
    /// The matrix so permuted is L·U, and holds L below the diagonal, U on and above it, and zeros past the rank.
    /// Over Z/n only units are pivots, and only the square in which their rows and columns meet is L·U.
    pub(crate) fn factor(&self, mut matrix: ViewMut<'_>, scratch: &mut [u8]) -> Pivots {
        let rows = matrix.rows();
        let cols = matrix.cols();
        // After a cancellation no result is used.
        if matrix.view().is_zero() || self.progress.is_cancelled() {
            return Pivots::default();
        }
        if cols <= self.traits.unit && is_tall(matrix.view()) {
            return self.factor_panel(matrix, scratch);
        }
        if cols <= self.base_width {
            return self.factor_by_rows(matrix);
        }
        let middle = if cols > self.traits.unit { self.middle(cols) } else { middle(cols, self.base_width) };
        let (mut left, mut right) = matrix.reborrow().split_cols(middle);
        let mut pivots = self.factor(left.reborrow(), scratch);
        let rank = pivots.rank();

        bring_rows_forward(right.reborrow(), &pivots.rows);
        let (mut right_top, mut right_bottom) = right.split_rows(rank);
        let (square, multipliers) = left.into_part(0..rows, 0..rank).split_rows(rank);
        self.triangular_solve(right_top.reborrow(), Side::Left, Triangle::Lower, square.view(), scratch);
        self.product(right_bottom.reborrow(), Sign::Minus, multipliers.view(), right_top.view(), scratch);

        let later = self.factor(right_bottom, scratch);
        bring_rows_forward(multipliers, &later.rows);
        bring_cols_forward(right_top, &later.cols);
        let mut pivot_places = Selection::from(0..rank);
        pivot_places.push(middle..middle + later.rank());
        bring_cols_forward(matrix, &pivot_places);

        pivots.rows.extend(&pivots.rows.complement(rows).at(&later.rows), 0);
        pivots.cols.extend(&later.cols, middle);
        pivots
    }

    fn factor_by_rows(&self, mut matrix: ViewMut<'_>) -> Pivots {
        let pivots = Pivots::from(self.kernel.eliminate(matrix.reborrow()));
        bring_cols_forward(matrix, &pivots.cols);
        pivots
    }
}
