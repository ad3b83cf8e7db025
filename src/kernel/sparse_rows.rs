//! A sparse matrix in compressed rows.

use std::ops::Range;

use super::entries;
use super::isa::prefetch;

/// How many rows to give to [`SparseRows::prefetch`] at once.
pub(crate) const PREFETCHED_ROWS: usize = 16;

/// The non-zero entries, row by row, and in any order within a row. It grows by a row at a time.
#[derive(Clone, Hash)]
pub(crate) struct SparseRows {
    cols: usize,
    bits: usize,
    /// Where each row starts, and last where the unfinished one does.
    starts: Vec<usize>,
    columns: Vec<u32>,
    /// Laid out like a dense row. Over GF(2) all are 1, and none is stored.
    values: Vec<u8>,
}

impl SparseRows {
    /// No rows yet. `bits` is the room of an entry in a dense matrix.
    pub(crate) fn new(cols: usize, bits: usize) -> Self {
        Self { cols, bits, starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }

    /// A counting sort of rows, columns and values. Each row keeps the order in which its entries come.
    pub(crate) fn from_entries(
        (rows, cols): (usize, usize),
        bits: usize,
        entries: impl Iterator<Item = (u32, u32, u64)> + Clone,
    ) -> Self {
        let mut starts = vec![0; rows + 2];
        entries.clone().for_each(|(row, _, _)| starts[row as usize + 2] += 1);
        (2..rows + 2).for_each(|row| starts[row] += starts[row - 1]);
        let count = starts[rows + 1];
        let mut columns = vec![0; count];
        let mut values = vec![0; count * (bits / 8)];
        entries.for_each(|(row, col, value)| {
            let place = &mut starts[row as usize + 1];
            columns[*place] = col;
            if bits > 1 {
                entries::set(&mut values, bits, *place, value);
            }
            *place += 1;
        });
        starts.pop();
        Self { cols, bits, starts, columns, values }
    }

    pub(crate) fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn cols(&self) -> usize {
        self.cols
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.rows(), self.cols)
    }

    pub(crate) fn bits(&self) -> usize {
        self.bits
    }

    /// The number of entries.
    pub(crate) fn count(&self) -> usize {
        self.columns.len()
    }

    pub(crate) fn with_cols(self, cols: usize) -> Self {
        Self { cols, ..self }
    }

    /// Adds an entry to the unfinished row.
    #[inline]
    pub(crate) fn push(&mut self, col: u32, value: u64) {
        self.columns.push(col);
        if self.bits > 1 {
            self.values.extend_from_slice(&value.to_le_bytes());
            self.values.truncate(self.columns.len() * (self.bits / 8));
        }
    }

    #[inline]
    pub(crate) fn end_row(&mut self) {
        self.starts.push(self.columns.len());
    }

    pub(crate) fn push_row(&mut self, entries: impl Iterator<Item = (u32, u64)>) {
        entries.for_each(|(col, value)| self.push(col, value));
        self.end_row();
    }

    #[inline(always)]
    pub(super) fn places(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline(always)]
    pub(super) fn column_at(&self, place: usize) -> Option<u32> {
        self.columns.get(place).copied()
    }

    #[inline(always)]
    pub(crate) fn columns_of(&self, row: usize) -> &[u32] {
        &self.columns[self.places(row)]
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> SparseRow<'_> {
        SparseRow {
            columns: self.columns_of(row).iter(),
            place: self.starts[row],
            values: &self.values,
            bits: self.bits,
        }
    }

    /// For a caller that knows the width of an entry as a constant.
    #[inline(always)]
    pub(super) fn values_of(&self, row: usize, bits: usize) -> &[u8] {
        &self.values[self.starts[row] * (bits / 8)..]
    }

    /// Asks for some scattered rows, and for the `items` at their columns. The cache misses of all then overlap, where
    /// a loop over the rows would wait for each in turn.
    #[inline]
    pub(crate) fn prefetch<T>(&self, rows: impl Iterator<Item = u32> + Clone, items: &[T]) {
        rows.clone().for_each(|row| prefetch(self.starts.as_ptr().wrapping_add(row as usize).cast()));
        for start in rows.clone().map(|row| self.starts[row as usize]) {
            prefetch(self.columns.as_ptr().wrapping_add(start).cast());
            prefetch(self.values.as_ptr().wrapping_add(start * (self.bits / 8)));
        }
        for row in rows.filter(|_| !items.is_empty()) {
            let some = self.columns_of(row as usize).iter().take(8);
            some.for_each(|&col| prefetch(items.as_ptr().wrapping_add(col as usize).cast()));
        }
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (u32, u32, u64)> + Clone + '_ {
        (0..self.rows()).flat_map(|row| self.row(row).map(move |(col, value)| (row as u32, col, value)))
    }

    pub(crate) fn transposed(&self) -> Self {
        let swapped = self.entries().map(|(row, col, value)| (col, row, value));
        Self::from_entries((self.cols, self.rows()), self.bits, swapped)
    }

    pub(crate) fn select_rows(&self, rows: impl Iterator<Item = usize>) -> Self {
        let mut selected = Self::new(self.cols, self.bits);
        rows.for_each(|row| selected.push_row(self.row(row)));
        selected
    }

    /// No column may be chosen twice.
    pub(crate) fn select_cols(&self, cols: impl Iterator<Item = usize>) -> Self {
        let mut numbers = vec![u32::MAX; self.cols];
        let count = cols.zip(0..).map(|(col, number)| numbers[col] = number).count();
        let mut selected = Self::new(count, self.bits);
        for row in 0..self.rows() {
            let renumbered = self.row(row).map(|(col, value)| (numbers[col as usize], value));
            selected.push_row(renumbered.filter(|&(col, _)| col != u32::MAX));
        }
        selected
    }
}

/// The columns and values of a row.
#[derive(Clone)]
pub(crate) struct SparseRow<'a> {
    columns: std::slice::Iter<'a, u32>,
    place: usize,
    values: &'a [u8],
    bits: usize,
}

impl Iterator for SparseRow<'_> {
    type Item = (u32, u64);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let col = *self.columns.next()?;
        self.place += 1;
        Some((col, if self.bits == 1 { 1 } else { entries::get(self.values, self.bits, self.place - 1) }))
    }
}
