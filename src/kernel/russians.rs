//! GF(2) on rows of a few words, eight columns at a time, by the Four Russians' method.

use super::{View, ViewMut, entries};

pub(super) type Row<const WORDS: usize> = [u64; WORDS];

#[inline(always)]
pub(super) fn read_rows<const WORDS: usize>(block: View<'_>, rows: &mut [Row<WORDS>]) {
    for (row, words) in rows[..block.rows()].iter_mut().enumerate() {
        entries::read_bits(block.row(row), block.cols(), words);
    }
}

#[inline(always)]
pub(super) fn write_rows<const WORDS: usize>(mut block: ViewMut<'_>, rows: &[Row<WORDS>]) {
    let cols = block.cols();
    for (row, words) in rows[..block.rows()].iter().enumerate() {
        entries::write_bits(block.row_mut(row), cols, words);
    }
}

#[inline(always)]
fn add_if<const WORDS: usize>(sum: &mut Row<WORDS>, bit: u8, term: &Row<WORDS>) {
    (0..WORDS).for_each(|index| sum[index] ^= term[index] & u64::from(bit & 1).wrapping_neg());
}

/// The sums of the first four terms, and of the last four.
#[inline(always)]
fn tables_of<const WORDS: usize>(terms: &[Row<WORDS>; 8]) -> [[Row<WORDS>; 16]; 2] {
    let mut tables = [[[0; WORDS]; 16]; 2];
    for (table, terms) in tables.iter_mut().zip(terms.as_chunks::<4>().0) {
        for nibble in 1..16_usize {
            table[nibble] = table[nibble & (nibble - 1)];
            add_if(&mut table[nibble], 1, &terms[nibble.trailing_zeros() as usize]);
        }
    }
    tables
}

/// `c + a·b`, into `c`, where no side is longer than a word.
pub(super) fn multiply_words(c: ViewMut<'_>, a: View<'_>, b: View<'_>) {
    let [mut sums, mut left, mut right] = [[[0; 1]; 64]; 3];
    read_rows(c.view(), &mut sums);
    read_rows(a, &mut left);
    read_rows(b, &mut right);
    for (byte, terms) in right.as_chunks().0.iter().enumerate().take(b.rows().div_ceil(8)) {
        let [low, high] = tables_of(terms);
        for ([sum], [choice]) in sums[..a.rows()].iter_mut().zip(&left) {
            let choice = usize::from((choice >> (8 * byte)) as u8);
            *sum ^= low[choice % 16][0] ^ high[choice / 16][0];
        }
    }
    write_rows(c, &sums);
}

/// The row operations of the pivots in one byte of columns, put off until all of them are known.
pub(super) struct Postponed<const WORDS: usize> {
    word: usize,
    shift: usize,
    /// What a row gains for each of these columns in which it has a 1 now.
    pub(super) terms: [Row<WORDS>; 8],
}

impl<const WORDS: usize> Postponed<WORDS> {
    /// `first` is a multiple of 8.
    #[inline(always)]
    pub(super) fn at_column(first: usize) -> Self {
        Self { word: first / 64 % WORDS, shift: first % 64, terms: [[0; WORDS]; 8] }
    }

    #[inline(always)]
    fn byte_of(&self, row: &Row<WORDS>) -> u8 {
        (row[self.word] >> self.shift) as u8
    }

    /// The bits of a row's byte whose sum its entry in this column would be, after the operations so far.
    #[inline(always)]
    fn deciding(&self, bit: usize) -> u8 {
        let earlier = self.terms[..bit].iter().enumerate();
        earlier.fold(1 << bit, |bits, (place, term)| bits | (self.byte_of(term) >> bit & 1) << place)
    }

    /// Finds the first row that would have a 1 in the column, and gives its place and what it would be.
    /// From now on, all rows with a 1 there gain the term that `term_of` makes of it.
    #[inline(always)]
    pub(super) fn take_pivot(
        &mut self,
        bit: usize,
        rows: &[Row<WORDS>],
        term_of: impl FnOnce(Row<WORDS>) -> Row<WORDS>,
    ) -> Option<(usize, Row<WORDS>)> {
        let deciding = self.deciding(bit);
        let found = rows.iter().position(|row| (self.byte_of(row) & deciding).count_ones() % 2 == 1)?;
        let mut pivot_row = rows[found];
        let byte = self.byte_of(&pivot_row);
        (0..bit).for_each(|place| add_if(&mut pivot_row, byte >> place, &self.terms[place]));
        let term = term_of(pivot_row);
        (0..bit).for_each(|place| add_if(&mut self.terms[place], deciding >> place, &term));
        self.terms[bit] = term;
        Some((found, pivot_row))
    }

    #[inline(always)]
    pub(super) fn apply(&self, rows: &mut [Row<WORDS>]) {
        let tables = tables_of(&self.terms);
        for row in rows {
            let byte = usize::from(self.byte_of(row));
            let (low, high) = (&tables[0][byte % 16], &tables[1][byte / 16]);
            *row = std::array::from_fn(|index| row[index] ^ low[index] ^ high[index]);
        }
    }
}
