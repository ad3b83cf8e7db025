//! The inverse of a small block by Gauss–Jordan elimination in place: each column that has been cleared takes in a
//! column of the inverse.
//!
//! Swapping rows permutes the columns of that inverse. Both are undone at the end, as far as they can be, so that
//! callers have almost no rows to move.

use super::eliminate::working_copy;
use super::isa::Cpu;
use super::russians::{Postponed, Row, read_rows, write_rows};
use super::transpose::transpose_squares;
use super::{RowOperation, Sign, ViewMut};
use crate::domain::Field;

pub(super) const MOST_BITS: usize = 512;
pub(super) const MOST_SPARE_ROWS: usize = 32;

/// What became of the rows of a block.
pub(crate) struct Exchanged {
    /// The row that each place now holds, or `None` if no row has moved.
    pub(crate) order: Option<Vec<usize>>,
    /// That of the square at the top, before it was inverted.
    pub(crate) determinant: u64,
}

/// `swapped` has the row that each place holds, with the pivots in the first `width` places. Returns where each of
/// those belongs: where it came from, or if it was a spare row, in the place of one that is no pivot.
fn settle(swapped: &[u16], width: usize, homes: &mut [u16]) -> Option<Vec<usize>> {
    let (pivots, others) = swapped.split_at(width);
    let mut vacant = others.iter().filter(|&&row| usize::from(row) < width);
    for (home, &row) in homes.iter_mut().zip(pivots) {
        *home = if usize::from(row) < width { row } else { *vacant.next().expect("each has displaced one") };
    }
    (width..).zip(others).any(|(place, &row)| place != usize::from(row)).then(|| {
        let mut order: Vec<usize> = swapped.iter().map(|&row| row.into()).collect();
        homes.iter().zip(pivots).for_each(|(&home, &row)| order[usize::from(home)] = row.into());
        order
    })
}

pub(super) fn by_rows(field: Field, operation: &dyn RowOperation, mut block: ViewMut<'_>) -> Option<Exchanged> {
    const MOST_ROWS: usize = 64 + MOST_SPARE_ROWS;
    let (rows, cols) = (block.rows(), block.cols());
    let mut bytes = Vec::new();
    let [mut work, mut unscaled, mut term] = working_copy(block.view(), &mut bytes);
    let swapped = &mut std::array::from_fn::<u16, MOST_ROWS, _>(|row| row as u16)[..rows];
    let factors = &mut [0; MOST_ROWS][..rows];
    let mut determinant = 1;
    for col in 0..cols {
        work.view().read_column(col, factors);
        let found = (col..rows).find(|&row| field.is_unit(factors[row]))?;
        let pivot = factors[found];
        determinant = field.mul(determinant, pivot);
        unscaled.row_mut(0).copy_from_slice(work.view().row(found));
        if found != col {
            work.copy_row(found, col);
            work.row_mut(col).copy_from_slice(unscaled.view().row(0));
            swapped.swap(found, col);
            factors.swap(found, col);
        }
        // With 1 + 1/pivot in the column, one subtraction also leaves the inverse's column there.
        unscaled.set(0, col, field.add(pivot, 1));
        term.row_mut(0).fill(0);
        operation.add_multiples(term.reborrow(), Sign::Plus, &[field.inverse(pivot)], unscaled.view());
        factors[col] = field.sub(pivot, 1);
        operation.add_multiples(work.reborrow(), Sign::Minus, factors, term.view());
    }

    let homes = &mut [0; MOST_ROWS][..cols];
    let order = settle(swapped, cols, homes);
    for col in 0..cols {
        while usize::from(homes[col]) != col {
            let home = usize::from(homes[col]);
            for row in 0..rows {
                let (first, second) = (work.view().get(row, col), work.view().get(row, home));
                work.set(row, col, second);
                work.set(row, home, first);
            }
            homes.swap(col, home);
            determinant = field.neg(determinant);
        }
    }
    block.copy_cols(0, work.view(), 0..cols);
    Some(Exchanged { order, determinant })
}

pub(super) fn of_bits<C: Cpu>(cpu: C, block: ViewMut<'_>) -> Option<Exchanged> {
    cpu.enabled(
        #[inline(always)]
        || match block.cols() {
            ..=64 => of_words::<1, 128>(block),
            65..=256 => of_words::<4, 320>(block),
            _ => of_words::<8, 576>(block),
        },
    )
}

/// `ROWS` is a multiple of 64 that has room for the spare rows.
#[inline(always)]
fn of_words<const WORDS: usize, const ROWS: usize>(block: ViewMut<'_>) -> Option<Exchanged> {
    let (rows, cols) = (block.rows(), block.cols());
    let mut work = [[0; WORDS]; ROWS];
    read_rows(block.view(), &mut work);
    let swapped = &mut std::array::from_fn::<u16, ROWS, _>(|row| row as u16)[..rows];
    for first in (0..cols).step_by(8) {
        exchange_byte(&mut work[..rows], swapped, first, (cols - first).min(8))?;
    }

    let homes = &mut [0; ROWS][..cols];
    let order = settle(swapped, cols, homes);
    // Transposed, a column of 64 bits moves as one word.
    for band in work.as_chunks_mut::<64>().0.iter_mut().take(rows.div_ceil(64)) {
        let mut columns = *band;
        transpose_squares(&mut columns);
        for (col, &home) in homes.iter().enumerate() {
            band[usize::from(home) % 64][usize::from(home) / 64 % WORDS] = columns[col % 64][col / 64 % WORDS];
        }
        transpose_squares(band);
    }
    write_rows(block, &work);
    Some(Exchanged { order, determinant: 1 })
}

/// Finds the pivots of up to eight columns, and then clears all of those at once.
#[inline(always)]
fn exchange_byte<const WORDS: usize>(
    rows: &mut [Row<WORDS>],
    swapped: &mut [u16],
    first: usize,
    count: usize,
) -> Option<()> {
    // Adding a pivot row with its pivot flipped leaves the inverse's column in place of the cleared one.
    let flipped = |row: Row<WORDS>, col: usize| {
        std::array::from_fn(|index| row[index] ^ if index == first / 64 { 1 << (col % 64) } else { 0 })
    };
    let mut postponed = Postponed::at_column(first);
    for (bit, col) in (first..first + count).enumerate() {
        let (offset, _) = postponed.take_pivot(bit, &rows[col..], |row| flipped(row, col))?;
        rows[col + offset] = rows[col];
        swapped.swap(col + offset, col);
    }
    postponed.apply(rows);
    (0..count).for_each(|bit| rows[first + bit] = flipped(postponed.terms[bit], first + bit));
    Some(())
}
