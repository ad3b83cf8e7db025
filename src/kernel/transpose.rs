//! Transposition of entries of any width.

use super::entries;
use super::view::{View, ViewMut, spans};

/// Writes the transpose of `source` over `target`.
pub(crate) fn transpose(target: ViewMut<'_>, source: View<'_>) {
    assert_eq!((target.rows(), target.cols()), (source.cols(), source.rows()));
    match source.bits() {
        1 => by_squares::<64>(target, source),
        8 => by_squares::<8>(target, source),
        16 => by_squares::<4>(target, source),
        32 => by_squares::<2>(target, source),
        _ => by_squares::<1>(target, source),
    }
}

/// Works on squares whose `SIDE` rows are one word each.
fn by_squares<const SIDE: usize>(target: ViewMut<'_>, source: View<'_>) {
    // A cache line of each row on both sides.
    let block = 8 * SIDE.max(4);
    for (left, top, mut target) in target.into_blocks(block, block) {
        let source = source.part(top..top + target.cols(), left..left + target.rows());
        for rows in spans(0..source.rows(), SIDE) {
            for cols in spans(0..source.cols(), SIDE) {
                let mut square = [0; SIDE];
                for (word, row) in square.iter_mut().zip(rows.clone()) {
                    *word = load_word(&source.row(row)[cols.start / SIDE * 8..]);
                }
                transpose_square(&mut square);
                for (word, row) in square.iter().zip(cols) {
                    let (row, bytes) = (target.row_mut(row), word.to_le_bytes());
                    if rows.len() == SIDE {
                        row[rows.start / SIDE * 8..][..8].copy_from_slice(&bytes);
                    } else {
                        entries::copy(row, rows.start, &bytes, 0, rows.len(), 64 / SIDE);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn load_word(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(word) => u64::from_le_bytes(*word),
        None => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// The word that has the lower `run` bits of every `2 * run` set.
#[inline(always)]
pub(super) const fn lower_halves(run: usize) -> u64 {
    u64::MAX / ((1 << run) + 1)
}

/// Exchanges the off-diagonal quadrants, then those of each quadrant, and so on.
#[inline(always)]
fn transpose_square<const SIDE: usize>(square: &mut [u64; SIDE]) {
    for level in 0..SIDE.ilog2() {
        let distance = 1 << level;
        let shift = distance * (64 / SIDE);
        for group in square.chunks_exact_mut(2 * distance) {
            let (upper, lower) = group.split_at_mut(distance);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let difference = (*upper >> shift ^ *lower) & lower_halves(shift);
                *lower ^= difference;
                *upper ^= difference << shift;
            }
        }
    }
}
