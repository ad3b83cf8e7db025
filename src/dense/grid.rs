//! A matrix of anything, row by row in memory.

use rayon::prelude::*;

use crate::error::Result;
use crate::parallel;
use crate::progress::Progress;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grid<T> {
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    pub(crate) entries: Vec<T>,
}

impl<T> std::ops::Index<(usize, usize)> for Grid<T> {
    type Output = T;

    fn index(&self, (row, col): (usize, usize)) -> &T {
        &self.row(row)[col]
    }
}

impl<T> std::ops::IndexMut<(usize, usize)> for Grid<T> {
    fn index_mut(&mut self, (row, col): (usize, usize)) -> &mut T {
        &mut self.row_mut(row)[col]
    }
}

impl<T> Grid<T> {
    pub(crate) fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        Self { rows, cols, entries: (0..rows * cols).map(|place| entry(place / cols, place % cols)).collect() }
    }

    /// Computes entries that take some work, on all threads. A cancellation ends it after the entries in hand.
    pub(crate) fn in_parallel(
        (rows, cols): (usize, usize),
        progress: &Progress,
        entry: impl Fn(usize, usize) -> T + Sync,
    ) -> Result<Self>
    where
        T: Default + Send,
    {
        let if_wanted = |place| if progress.is_cancelled() { T::default() } else { entry(place / cols, place % cols) };
        let entries = parallel::map(rows * cols, &if_wanted);
        progress.require_wanted().map(|()| Self { rows, cols, entries })
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    pub(crate) fn row(&self, row: usize) -> &[T] {
        &self.entries[row * self.cols..][..self.cols]
    }

    pub(crate) fn row_mut(&mut self, row: usize) -> &mut [T] {
        &mut self.entries[row * self.cols..][..self.cols]
    }

    /// Two different rows.
    pub(crate) fn two_rows(&mut self, first: usize, second: usize) -> [&mut [T]; 2] {
        let rows = [first, second].map(|row| row * self.cols..(row + 1) * self.cols);
        self.entries.get_disjoint_mut(rows).expect("the rows exist and differ")
    }

    pub(crate) fn swap_rows(&mut self, first: usize, second: usize) {
        if first != second {
            let [first, second] = self.two_rows(first, second);
            first.swap_with_slice(second);
        }
    }

    /// One row, and all below it.
    pub(crate) fn row_and_rest(&mut self, row: usize) -> (&[T], rayon::slice::ChunksMut<'_, T>)
    where
        T: Send,
    {
        let (own, rest) = self.entries[row * self.cols..].split_at_mut(self.cols);
        (own, rest.par_chunks_mut(self.cols))
    }
}

impl<T: Clone + Default> Grid<T> {
    pub(crate) fn zeros(rows: usize, cols: usize) -> Self {
        Self { rows, cols, entries: vec![T::default(); rows * cols] }
    }

    pub(crate) fn diagonal(size: usize, entry: impl Fn(usize) -> T) -> Self {
        Self::from_fn(size, size, |row, col| if row == col { entry(row) } else { T::default() })
    }

    pub(crate) fn transposed(&self) -> Self {
        Self::from_fn(self.cols, self.rows, |row, col| self[(col, row)].clone())
    }

    /// Turned by 180°.
    pub(crate) fn rotated(mut self) -> Self {
        self.entries.reverse();
        self
    }

    pub(crate) fn select_rows(&self, rows: &[usize]) -> Self {
        Self::from_fn(rows.len(), self.cols, |row, col| self[(rows[row], col)].clone())
    }

    #[cfg(test)]
    pub(crate) fn select_cols(&self, cols: &[usize]) -> Self {
        Self::from_fn(self.rows, cols.len(), |row, col| self[(row, cols[col])].clone())
    }

    /// There is at least one, and all are equally tall.
    pub(crate) fn beside(parts: &[&Self]) -> Self {
        let rows = parts[0].rows;
        let cols = parts.iter().map(|part| part.cols).sum();
        let row = |row: usize| parts.iter().flat_map(move |part| part.row(row).iter().cloned());
        Self { rows, cols, entries: (0..if cols > 0 { rows } else { 0 }).flat_map(row).collect() }
    }
}
