//! Textbook elimination of a small block, which leaves each row's multiplier in the column that it clears.

use super::isa::Cpu;
use super::russians::{Postponed, Row, read_rows, write_rows};
use super::{RowOperation, Sign, View, ViewMut, row_bytes};
use crate::domain::Field;

/// The pivots of a block. Their rows are now at the top, and the others have kept their order.
pub(crate) struct Eliminated {
    /// The row that each place holds.
    pub(crate) order: Vec<usize>,
    pub(crate) pivot_cols: Vec<usize>,
}

impl Eliminated {
    fn none_of(rows: usize, cols: usize) -> Self {
        Self { order: (0..rows).collect(), pivot_cols: Vec::with_capacity(cols) }
    }
}

/// Moves `items[last]` to the front, without the call that rotating a slice costs.
#[inline(always)]
fn bring_to_front<T: Copy>(items: &mut [T], last: usize) {
    (0..last).rev().for_each(|place| items.swap(place, place + 1));
}

/// A copy of `block` in `bytes`, and two more rows. All are filled up to whole vectors, which are faster than partial ones.
pub(super) fn working_copy<'a>(block: View<'_>, bytes: &'a mut Vec<u8>) -> [ViewMut<'a>; 3] {
    let (rows, bits) = (block.rows(), block.bits());
    let width = block.cols().next_multiple_of(32 / (bits / 8));
    let stride = row_bytes(width, bits);
    bytes.resize((rows + 2) * stride, 0);
    let (mut copy, spare) = ViewMut::new(bytes, rows + 2, width, stride, bits).split_rows(rows);
    copy.copy_cols(0, block, 0..block.cols());
    let (first, second) = spare.split_rows(1);
    [copy, first, second]
}

pub(super) fn by_rows(field: Field, operation: &dyn RowOperation, mut block: ViewMut<'_>) -> Eliminated {
    let (rows, cols) = (block.rows(), block.cols());
    let mut bytes = Vec::new();
    let [mut work, mut unscaled, mut term] = working_copy(block.view(), &mut bytes);
    let mut done = Eliminated::none_of(rows, cols);
    let mut factors = vec![0; rows];
    for col in 0..cols {
        let rank = done.pivot_cols.len();
        let mut rest = work.row_range(rank..rows);
        let factors = &mut factors[rank..];
        rest.view().read_column(col, factors);
        let Some(found) = factors.iter().position(|&entry| field.is_unit(entry)) else { continue };
        let pivot = factors[found];
        unscaled.row_mut(0).copy_from_slice(rest.view().row(found));
        (0..found).rev().for_each(|row| rest.copy_row(row + 1, row));
        rest.row_mut(0).copy_from_slice(unscaled.view().row(0));
        bring_to_front(factors, found);
        bring_to_front(&mut done.order[rank..], found);
        done.pivot_cols.push(col);

        // With 1 − 1/pivot in the column, the same subtraction leaves each row's multiplier there.
        unscaled.clear_cols(0..col);
        unscaled.set(0, col, field.sub(pivot, 1));
        term.row_mut(0).fill(0);
        operation.add_multiples(term.reborrow(), Sign::Plus, &[field.inverse(pivot)], unscaled.view());
        operation.add_multiples(rest.into_rows(1..factors.len()), Sign::Minus, &factors[1..], term.view());
    }
    block.copy_cols(0, work.view(), 0..cols);
    done
}

/// If it `REDUCES`, the block becomes its reduced echelon form in place of its factors.
pub(super) fn of_bits<C: Cpu, const REDUCES: bool>(cpu: C, block: ViewMut<'_>) -> Eliminated {
    cpu.enabled(
        #[inline(always)]
        || match block.cols() {
            ..=64 => of_words::<1, REDUCES>(block),
            65..=256 => of_words::<4, REDUCES>(block),
            _ => of_words::<8, REDUCES>(block),
        },
    )
}

#[inline(always)]
fn of_words<const WORDS: usize, const REDUCES: bool>(block: ViewMut<'_>) -> Eliminated {
    let cols = block.cols();
    let mut work = vec![[0; WORDS]; block.rows()];
    read_rows(block.view(), &mut work);
    let mut done = Eliminated::none_of(block.rows(), cols);
    for first in (0..cols).step_by(8) {
        let (mut postponed, before) = (Postponed::at_column(first), done.pivot_cols.len());
        if before == work.len() {
            break;
        }
        for (bit, col) in (first..cols.min(first + 8)).enumerate() {
            let rank = done.pivot_cols.len();
            let term_of = |row| if REDUCES { row } else { right_of(col, row) };
            let Some((found, pivot_row)) = postponed.take_pivot(bit, &work[rank..], term_of) else { continue };
            bring_to_front(&mut work[rank..], found);
            bring_to_front(&mut done.order[rank..], found);
            work[rank] = pivot_row;
            done.pivot_cols.push(col);
        }
        postponed.apply(&mut work[if REDUCES { 0 } else { done.pivot_cols.len() }..]);
        // Each term has become its pivot row, cleared in the columns of the others.
        for (row, &col) in done.pivot_cols.iter().enumerate().skip(before).filter(|_| REDUCES) {
            work[row] = postponed.terms[col - first];
        }
    }
    write_rows(block, &work);
    done
}

/// The row, with zeros up to and including a column.
#[inline(always)]
fn right_of<const WORDS: usize>(col: usize, row: Row<WORDS>) -> Row<WORDS> {
    let cleared = |index: usize| (col + 1).saturating_sub(64 * index) as u32;
    std::array::from_fn(|index| row[index] & u64::MAX.unbounded_shl(cleared(index)))
}
