//! Transposition of entries of any width.

use super::entries;
use super::isa::Lanes;
use super::view::{View, ViewMut, spans};

/// Writes the transpose of `source` over `target`.
pub(crate) fn transpose(target: ViewMut<'_>, source: View<'_>) {
    assert_eq!((target.rows(), target.cols()), (source.cols(), source.rows()));
    match source.bits() {
        1 if source.rows().min(source.cols()) == 1 => of_line(target, source),
        1 => by_squares::<64>(target, source),
        8 => by_squares::<8>(target, source),
        16 => by_squares::<4>(target, source),
        32 => by_squares::<2>(target, source),
        _ => by_squares::<1>(target, source),
    }
}

/// Transposes one row or one column of bits, which would fill a 64th of each square.
fn of_line(mut target: ViewMut<'_>, source: View<'_>) {
    if source.rows() == 1 {
        let line = source.row(0);
        return (0..source.cols()).for_each(|col| entries::set(target.row_mut(col), 1, 0, entries::get(line, 1, col)));
    }
    for rows in spans(0..source.rows(), 64) {
        let word = rows.clone().rev().fold(0, |word, row| word << 1 | u64::from(source.row(row)[0] & 1));
        entries::copy(target.row_mut(0), rows.start, &word.to_le_bytes(), 0, rows.len(), 1);
    }
}

/// The squares that are transposed side by side: a cache line of each row.
const ABREAST: usize = 8;

/// Works on squares whose `SIDE` rows are one word each.
fn by_squares<const SIDE: usize>(target: ViewMut<'_>, source: View<'_>) {
    let bits = 64 / SIDE;
    let mut squares = [[0; ABREAST]; SIDE];
    for (left, top, mut target) in target.into_blocks(ABREAST * SIDE, 8 * SIDE.max(4)) {
        let source = source.part(top..top + target.cols(), left..left + target.rows());
        for rows in spans(0..source.rows(), SIDE) {
            for (words, row) in squares.iter_mut().zip(rows.clone()) {
                read_words(words, source.row(row));
            }
            transpose_squares(&mut squares);
            for col in 0..target.rows() {
                let row = target.row_mut(col);
                let bytes = squares[col % SIDE][col / SIDE].to_le_bytes();
                if rows.len() == SIDE {
                    row[rows.start / SIDE * 8..][..8].copy_from_slice(&bytes);
                } else {
                    entries::copy(row, rows.start, &bytes, 0, rows.len(), bits);
                }
            }
        }
    }
}

/// As many as there are bytes for.
#[inline(always)]
fn read_words(words: &mut [u64; ABREAST], bytes: &[u8]) {
    let (whole, rest) = bytes.as_chunks();
    if let Some(whole) = whole.first_chunk() {
        *words = whole.map(u64::from_le_bytes);
    } else {
        words.iter_mut().zip(whole).for_each(|(word, bytes)| *word = u64::from_le_bytes(*bytes));
        words[whole.len()] = rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
    }
}

/// Up to 64 rows of bits, with a word for each column.
pub(crate) struct BitColumns(Vec<[[u64; ABREAST]; 64]>);

impl BitColumns {
    pub(crate) fn new(cols: usize) -> Self {
        Self(vec![[[0; ABREAST]; 64]; cols.div_ceil(64 * ABREAST)])
    }

    /// Where a column is among the [`BitColumns::words`].
    pub(crate) fn place(col: usize) -> usize {
        col / (64 * ABREAST) * (64 * ABREAST) + col % 64 * ABREAST + col / 64 % ABREAST
    }

    pub(crate) fn words(&mut self) -> &mut [u64] {
        self.0.as_flattened_mut().as_flattened_mut()
    }

    pub(crate) fn read(&mut self, band: View<'_>) {
        for row in 0..band.rows() {
            band.prefetch(row + 2, 0..band.row_bytes().min(1024));
            for (squares, bytes) in self.0.iter_mut().zip(band.row(row).chunks(8 * ABREAST)) {
                read_words(&mut squares[row], bytes);
            }
        }
        self.0.iter_mut().for_each(transpose_squares);
    }

    /// The words mean nothing afterwards.
    pub(crate) fn write(&mut self, mut band: ViewMut<'_>) {
        self.0.iter_mut().for_each(transpose_squares);
        let cols = band.cols();
        for row in 0..band.rows() {
            for (squares, cols) in self.0.iter().zip(spans(0..cols, 64 * ABREAST)) {
                let bytes = squares[row].map(u64::to_le_bytes);
                entries::copy(band.row_mut(row), cols.start, bytes.as_flattened(), 0, cols.len(), 1);
            }
        }
    }
}

/// The word that has the lower `run` bits of every `2 * run` set.
#[inline(always)]
const fn lower_halves(run: usize) -> u64 {
    const fn of_stage(stage: u32) -> u64 {
        u64::MAX / ((1 << (1 << stage)) + 1)
    }
    (const { [of_stage(0), of_stage(1), of_stage(2), of_stage(3), of_stage(4), of_stage(5)] })[run.ilog2() as usize]
}

/// Exchanges the off-diagonal quadrants, then those of each quadrant, and so on.
#[inline(always)]
pub(super) fn transpose_squares<const SIDE: usize, const N: usize>(squares: &mut [[u64; N]; SIDE]) {
    // Spelled out, so that every shift and mask is a constant.
    exchange_quadrants::<SIDE, N, 1>(squares);
    exchange_quadrants::<SIDE, N, 2>(squares);
    exchange_quadrants::<SIDE, N, 4>(squares);
    exchange_quadrants::<SIDE, N, 8>(squares);
    exchange_quadrants::<SIDE, N, 16>(squares);
    exchange_quadrants::<SIDE, N, 32>(squares);
}

#[inline(always)]
fn exchange_quadrants<const SIDE: usize, const N: usize, const DISTANCE: usize>(squares: &mut [[u64; N]; SIDE]) {
    for group in squares.chunks_exact_mut(2 * DISTANCE) {
        let shift = DISTANCE * (64 / SIDE);
        let (upper, lower) = group.split_at_mut(DISTANCE);
        for (upper, lower) in upper.as_flattened_mut().iter_mut().zip(lower.as_flattened_mut()) {
            let difference = (*upper >> shift ^ *lower) & lower_halves(shift);
            *lower ^= difference;
            *upper ^= difference << shift;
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
        let upper = pair + pair / DISTANCE * DISTANCE;
        [vectors[upper], vectors[upper + DISTANCE]] =
            exchange_quadrants_of(lanes, [vectors[upper], vectors[upper + DISTANCE]], DISTANCE * piece);
    }
    vectors
}

/// In every `2 * run` bits, the upper half of the first vector trades places with the lower half of the second.
#[inline(always)]
pub(super) fn exchange_quadrants_of<L: Lanes>(lanes: L, [upper, lower]: [L::Vector; 2], run: usize) -> [L::Vector; 2] {
    let differing = lanes.and(lanes.xor(lanes.shift_right(upper, run), lower), lanes.splat(lower_halves(run)));
    [lanes.xor(upper, lanes.shift_left(differing, run)), lanes.xor(lower, differing)]
}
