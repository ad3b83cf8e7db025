//! What differs between the kinds of planes.

use std::ops::Range;

use crate::kernel::{View, ViewMut};

/// Some consecutive planes lie side by side in one matrix, and each has the same share of a row.
pub(super) trait PlaneForm: Send + Sync {
    /// Sets the `planes` of a `batch`. Their row i stands for the row `row_of(i)` of `source`, or for zeros.
    fn evaluate(&self, batch: Range<usize>, source: View<'_>, row_of: &dyn Fn(usize) -> usize, planes: ViewMut<'_>);

    /// Adds to `target` what the `products` of a `batch` contribute.
    fn interpolate(&self, batch: Range<usize>, products: View<'_>, target: ViewMut<'_>);

    /// The column of the entries that a column of a plane stands for. Both lie in the same chunk.
    fn column_at(&self, place: usize) -> usize {
        place
    }
}

/// The bytes of a row that are asked for ahead. The CPU sees the rest of a longer row coming.
pub(super) const PREFETCHED_BYTES: usize = 1024;

/// For each sum, the lines that occur in it, each with its coefficient.
pub(super) fn terms_of<T>(sums: impl Iterator<Item = T>) -> Vec<Vec<(usize, u64)>>
where
    T: Iterator<Item = u64>,
{
    sums.map(|coefficients| coefficients.enumerate().filter(|&(_, coefficient)| coefficient != 0).collect()).collect()
}
