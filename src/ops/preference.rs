//! The columns in which an elimination looks for pivots first.

use std::collections::BTreeMap;
use std::ops::Range;

use super::rearrange::require_within;
use crate::dense::Selection;
use crate::error::{Result, Setting};
use crate::store::LazyMatrix;

/// Ranges of columns, in the order of preference. A column that comes again keeps its first place.
#[derive(Clone, Debug, Default, Hash)]
pub(crate) struct Preference(pub(crate) Vec<Range<usize>>);

impl Preference {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn require_within(&self, cols: usize) -> Result<()> {
        require_within(&self.0, cols, "columns").map_err(|error| error.in_setting(Setting::PreferCols))
    }

    /// The matrix with the preferred columns in front, and the place there of each of its own columns.
    pub(super) fn arranged(&self, matrix: &LazyMatrix) -> Result<(LazyMatrix, Selection)> {
        let cols = matrix.cols();
        self.require_within(cols)?;
        // The ranges that have no place yet, each as its end and its start.
        let mut unplaced = BTreeMap::from([(cols, 0)]);
        let mut order = Selection::default();
        for Range { start, end } in self.0.iter().cloned().chain(std::iter::once(0..cols)).filter(|it| !it.is_empty()) {
            while let Some((&last, &first)) = unplaced.range(start + 1..).next().filter(|&(_, &first)| first < end) {
                order.push(first.max(start)..last.min(end));
                unplaced.remove(&last);
                unplaced.extend([(start, first), (last, end)].into_iter().filter(|(end, start)| start < end));
            }
        }
        Ok((matrix.select_cols(&order), order.inverse(cols)))
    }
}
