//! Places in a matrix.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::kernel::View;

/// The most rows, and the most columns, of any matrix.
pub(crate) const MAX_DIMENSION: usize = 1 << 34;

pub(crate) fn check_dimensions(rows: u64, cols: u64) -> Result<(usize, usize)> {
    if rows.max(cols) > MAX_DIMENSION as u64 {
        return Err(Error::input(format!("the matrix is {rows}x{cols}, but a side may be at most {MAX_DIMENSION}")));
    }
    Ok((rows as usize, cols as usize))
}

/// A range of rows and a range of columns.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Rect {
    pub(crate) rows: Range<usize>,
    pub(crate) cols: Range<usize>,
}

impl Rect {
    pub(crate) fn new(rows: Range<usize>, cols: Range<usize>) -> Self {
        Self { rows, cols }
    }

    /// Where `view` lies when its corner is at the given place.
    pub(crate) fn under(top: usize, left: usize, view: View<'_>) -> Self {
        Self::new(top..top + view.rows(), left..left + view.cols())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty() || self.cols.is_empty()
    }

    pub(crate) fn intersect(&self, other: &Self) -> Self {
        let common =
            |a: &Range<usize>, b: &Range<usize>| a.start.max(b.start)..a.end.min(b.end).max(a.start.max(b.start));
        Self::new(common(&self.rows, &other.rows), common(&self.cols, &other.cols))
    }

    /// This rectangle, counted from the corner of one that contains it.
    pub(crate) fn within(&self, outer: &Self) -> Self {
        let top = outer.rows.start;
        let left = outer.cols.start;
        Self::new(self.rows.start - top..self.rows.end - top, self.cols.start - left..self.cols.end - left)
    }

    /// Cuts across the rows while there are more than `height`, then across the columns, at multiples of those sizes.
    pub(crate) fn halves(&self, height: usize, width: usize) -> Option<(Self, Self)> {
        let Self { rows, cols } = self.clone();
        let middle = |range: &Range<usize>, unit: usize| range.start + range.len().div_ceil(unit) / 2 * unit;
        if rows.len() > height {
            let middle = middle(&rows, height);
            return Some((Self::new(rows.start..middle, cols.clone()), Self::new(middle..rows.end, cols)));
        }
        let middle = middle(&cols, width);
        (cols.len() > width).then(|| (Self::new(rows.clone(), cols.start..middle), Self::new(rows, middle..cols.end)))
    }

    pub(crate) fn contains(&self, entry: &Entry) -> bool {
        self.rows.contains(&entry.row) && self.cols.contains(&entry.col)
    }

    pub(crate) fn moved(&self, down: usize, right: usize) -> Self {
        Self::new(self.rows.start + down..self.rows.end + down, self.cols.start + right..self.cols.end + right)
    }
}

/// One value of a matrix, with its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry {
    pub(crate) row: usize,
    pub(crate) col: usize,
    pub(crate) value: u64,
}
