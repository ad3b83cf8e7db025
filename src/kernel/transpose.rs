//! Transposition of entries of any width.

use super::entries;
use super::isa::Lanes;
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

/// The squares that are transposed side by side: a cache line of each row.
const ABREAST: usize = 8;

/// Works on squares whose `SIDE` rows are one word each.
fn by_squares<const SIDE: usize>(target: ViewMut<'_>, source: View<'_>) {
    let (bits, mut squares) = (64 / SIDE, [[0; ABREAST]; SIDE]);
    for (left, top, mut target) in target.into_blocks(ABREAST * SIDE, 8 * SIDE.max(4)) {
        let source = source.part(top..top + target.cols(), left..left + target.rows());
        for rows in spans(0..source.rows(), SIDE) {
            for (words, row) in squares.iter_mut().zip(rows.clone()) {
                let row = source.row(row);
                if let Some(whole) = row.as_chunks().0.first_chunk::<ABREAST>() {
                    words.iter_mut().zip(whole).for_each(|(word, bytes)| *word = u64::from_le_bytes(*bytes));
                } else {
                    let (whole, rest) = row.as_chunks();
                    words.iter_mut().zip(whole).for_each(|(word, bytes)| *word = u64::from_le_bytes(*bytes));
                    words[whole.len()] = rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
                }
            }
            transpose_squares(&mut squares);
            for col in 0..target.rows() {
                let (row, bytes) = (target.row_mut(col), squares[col % SIDE][col / SIDE].to_le_bytes());
                if rows.len() == SIDE {
                    row[rows.start / SIDE * 8..][..8].copy_from_slice(&bytes);
                } else {
                    entries::copy(row, rows.start, &bytes, 0, rows.len(), bits);
                }
            }
        }
    }
}

/// The word that has the lower `run` bits of every `2 * run` set.
#[inline(always)]
const fn lower_halves(run: usize) -> u64 {
    u64::MAX / ((1 << run) + 1)
}

/// Exchanges the off-diagonal quadrants, then those of each quadrant, and so on.
#[inline(always)]
fn transpose_squares<const SIDE: usize>(squares: &mut [[u64; ABREAST]; SIDE]) {
    for level in 0..SIDE.ilog2() {
        let distance = 1 << level;
        let (shift, mask) = (distance * (64 / SIDE), lower_halves(distance * (64 / SIDE)));
        for group in squares.chunks_exact_mut(2 * distance) {
            let (upper, lower) = group.split_at_mut(distance);
            for (upper, lower) in upper.as_flattened_mut().iter_mut().zip(lower.as_flattened_mut()) {
                let difference = (*upper >> shift ^ *lower) & mask;
                *lower ^= difference;
                *upper ^= difference << shift;
            }
        }
    }
}

/// In every lane of `N` pieces of `piece` bits, piece j of vector i trades places with piece i of vector j.
#[inline(always)]
pub(super) fn transpose_lanes<L: Lanes, const N: usize>(
    lanes: L,
    vectors: [L::Vector; N],
    piece: usize,
) -> [L::Vector; N] {
    // Spelled out, so that the vectors stay in registers.
    let vectors = exchange::<L, N, 1>(lanes, vectors, piece);
    let vectors = exchange::<L, N, 2>(lanes, vectors, piece);
    exchange::<L, N, 4>(lanes, vectors, piece)
}

#[inline(always)]
fn exchange<L: Lanes, const N: usize, const DISTANCE: usize>(
    lanes: L,
    mut vectors: [L::Vector; N],
    piece: usize,
) -> [L::Vector; N] {
    for pair in 0..if DISTANCE < N { N / 2 } else { 0 } {
        let (upper, shift) = (pair + pair / DISTANCE * DISTANCE, DISTANCE * piece);
        let differing = lanes.xor(lanes.shift_right(vectors[upper], shift), vectors[upper + DISTANCE]);
        let differing = lanes.and(differing, lanes.splat(lower_halves(shift)));
        vectors[upper + DISTANCE] = lanes.xor(vectors[upper + DISTANCE], differing);
        vectors[upper] = lanes.xor(vectors[upper], lanes.shift_left(differing, shift));
    }
    vectors
}
