//! The inverse by Gauss–Jordan elimination on halves, in place.
//!
//! It takes the same n³ multiply-adds as factoring and inverting the factors, but nearly all of them in products of
//! half the size, so Strassen's recursion goes deeper and less is packed. It looks for pivots only among a few more
//! rows than it needs, which suits any dense matrix, and gives up if they are not there.

use super::permute::bring_rows_forward;
use super::shared::middle;
use super::{Dense, Pivots, Selection, Side};
use crate::kernel::{Exchanged, Sign, ViewMut};

impl Dense {
    /// Moves independent rows S to the top, as many as there are columns, and replaces them by the inverse of S.
    /// Returns those rows and the determinant of S. After `None`, the entries mean nothing.
    pub(crate) fn invert_top_rows(&self, matrix: ViewMut<'_>, scratch: &mut [u8]) -> Option<(Pivots, u64)> {
        let cols = matrix.cols();
        let rows = matrix.rows().min(cols + self.kernel.spare_rows());
        let Exchanged { order, determinant } =
            (rows >= cols).then(|| self.exchange(matrix.into_rows(0..rows), scratch))??;
        let rows = order.map_or_else(|| (0..cols).into(), |order| order.into_iter().take(cols).collect());
        Some((Pivots { rows, cols: (0..cols).into() }, determinant))
    }

    /// The products are fastest if the left half can itself be halved a few times without a rest.
    pub(super) fn middle_of_exchange(&self, cols: usize) -> usize {
        middle(cols, self.base_width.max((cols / 8).next_power_of_two()))
    }

    /// Does what [`Kernel::exchange`](crate::kernel::Kernel::exchange) does, for any number of columns.
    pub(super) fn exchange(&self, mut matrix: ViewMut<'_>, scratch: &mut [u8]) -> Option<Exchanged> {
        let (rows, cols) = (matrix.rows(), matrix.cols());
        if cols <= self.base_width {
            return self.kernel.exchange(matrix);
        } else if self.progress.is_cancelled() {
            return None;
        }
        let middle = self.middle_of_exchange(cols);
        let mut whole = Exchanged { order: None, determinant: 1 };
        for pivots in [0..middle, middle..cols] {
            let (left, right) = matrix.reborrow().split_cols(middle);
            let (mut own, mut other) = if pivots.start == 0 { (left, right) } else { (right, left) };
            let searched = pivots.start..rows.min(pivots.end + self.kernel.spare_rows());
            let half = self.exchange(own.row_range(searched.clone()), scratch)?;
            whole.determinant = self.field.mul(whole.determinant, half.determinant);
            if let Some(moved) = half.order {
                bring_rows_forward(other.row_range(searched.clone()), &moved.iter().copied().collect::<Selection>());
                let order = &mut whole.order.get_or_insert_with(|| (0..rows).collect())[searched.clone()];
                let before = order.to_vec();
                order.iter_mut().zip(moved).for_each(|(row, from)| *row = before[from]);
            }

            let (above, rest) = own.reborrow().split_rows(searched.start);
            let (done, below) = rest.split_rows(searched.len());
            let unsearched = if pivots.start == 0 { below } else { above };
            self.product_in_place(
                unsearched,
                Sign::Minus,
                Side::Right,
                done.view().row_range(0..pivots.len()),
                scratch,
            );
            for strip in self.strips(other.view().row_range(pivots.clone()), Side::Left, scratch.len()) {
                let (pivot_rows, scratch) = self.take_out(other.part(pivots.clone(), strip.clone()), scratch);
                self.product(other.col_range(strip), Sign::Plus, own.view(), pivot_rows, scratch);
            }
        }
        Some(whole)
    }
}
