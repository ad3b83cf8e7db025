//! One block of a product: packing into limbs, the register tile, and the reduction.

use super::BLOCK_DEPTH;
use super::digits::Digits;
use crate::kernel::buffer::PackingArea;
use crate::kernel::isa::{Lanes, TILE_VECTORS};
use crate::kernel::{Sign, View, ViewMut, entries, spans};

const TILE_ROWS: usize = 4;
/// The widest tile of any instruction set.
const MAX_TILE_COLS: usize = 32;
/// The length of a row of A's limbs: pairs of them, and a cache line that keeps rows from sharing sets.
const LEFT_LINE: usize = 2 * BLOCK_DEPTH + 64;

/// The bytes of one plane of A's limbs, of B's, and of sums.
fn plane_bytes(rows: usize, depth: usize, cols: usize) -> [usize; 3] {
    let (rows, cols) = (rows.next_multiple_of(TILE_ROWS), cols.next_multiple_of(MAX_TILE_COLS));
    [rows * LEFT_LINE, 2 * depth.next_multiple_of(2) * cols, 8 * rows * cols]
}

fn plane_counts(digits: &Digits) -> [usize; 3] {
    let degree = digits.degree();
    [degree * digits.limbs[0].count, degree * digits.limbs[1].count, (2 * degree - 1) * digits.weights.len()]
}

pub(super) fn area_bytes(digits: &Digits, rows: usize, depth: usize, cols: usize) -> usize {
    plane_bytes(rows, depth, cols).iter().zip(plane_counts(digits)).map(|(bytes, count)| bytes * count).sum()
}

#[inline(always)]
pub(super) fn multiply_block<L: Lanes>(
    lanes: L,
    digits: &Digits,
    c: ViewMut<'_>,
    sign: Sign,
    a: View<'_>,
    b: View<'_>,
) {
    let (rows, depth, cols) = (c.rows(), a.cols().min(BLOCK_DEPTH), c.cols());
    let ([left_bytes, right_bytes, sum_bytes], counts) = (plane_bytes(rows, depth, cols), plane_counts(digits));
    let mut area = PackingArea::take(area_bytes(digits, rows, depth, cols));
    let (left, rest) = area.bytes().split_at_mut(left_bytes * counts[0]);
    let (right, sums) = rest.split_at_mut(right_bytes * counts[1]);
    sums.fill(0);
    let (line_cols, [left_limbs, right_limbs]) =
        (cols.next_multiple_of(MAX_TILE_COLS), digits.limbs.map(|limbs| limbs.count));
    for inner in spans(0..a.cols(), depth) {
        pack_left(digits, a.col_range(inner.clone()), left, left_bytes);
        pack_right::<L>(digits, b.row_range(inner.clone()), right, right_bytes);
        for (j, right) in right.chunks_exact(right_bytes).enumerate() {
            for (i, left) in left.chunks_exact(left_bytes).enumerate() {
                let plane = (i / left_limbs + j / right_limbs) * digits.weights.len()
                    + i % left_limbs * right_limbs
                    + j % right_limbs;
                let sums = sums[plane * sum_bytes..][..sum_bytes].as_chunks_mut().0;
                multiply_planes(lanes, sums, line_cols, left, right, inner.len().div_ceil(2), cols);
            }
        }
    }
    deliver(digits, sums.as_chunks().0, sum_bytes / 8, line_cols, c, sign);
}

/// Rows of limbs. What lies beyond A's edges meets zeros of B, or belongs to no row of C.
#[inline(always)]
fn pack_left(digits: &Digits, a: View<'_>, target: &mut [u8], plane_bytes: usize) {
    let (limbs, prime) = (digits.limbs[0], digits.field.characteristic());
    let (mut values, mut line) = (vec![0; a.cols()], vec![0; a.cols()]);
    for row in 0..a.rows() {
        entries::get_all(a.row(row), a.bits(), &mut values);
        for place in 0..digits.degree() {
            digits.take_digit(place, &mut values, &mut line);
            for limb in 0..limbs.count {
                let target = target[(place * limbs.count + limb) * plane_bytes + row * LEFT_LINE..].as_chunks_mut().0;
                for (packed, &digit) in target.iter_mut().zip(&line) {
                    *packed = limbs.limb(digit, limb, prime).to_le_bytes();
                }
            }
        }
    }
}

/// Tile by tile, and within each two rows at a time, interleaved.
#[inline(always)]
fn pack_right<L: Lanes>(digits: &Digits, b: View<'_>, target: &mut [u8], plane_bytes: usize) {
    let (limbs, prime, tile_cols) = (digits.limbs[1], digits.field.characteristic(), TILE_VECTORS * L::BYTES / 4);
    let (steps, len) = (b.rows().div_ceil(2), b.cols().next_multiple_of(tile_cols));
    let (mut values, mut lines) = (vec![0; 2 * len], vec![0; 2 * len]);
    for step in 0..steps {
        let has_second = 2 * step + 1 < b.rows();
        entries::get_all(b.row(2 * step), b.bits(), &mut values[..b.cols()]);
        entries::get_all(b.row(2 * step + usize::from(has_second)), b.bits(), &mut values[len..len + b.cols()]);
        let second_mask = if has_second { u16::MAX } else { 0 };
        for place in 0..digits.degree() {
            digits.take_digit(place, &mut values, &mut lines);
            for limb in 0..limbs.count {
                let plane = target[(place * limbs.count + limb) * plane_bytes..].as_chunks_mut().0;
                for (tile, (firsts, seconds)) in
                    lines[..len].chunks_exact(tile_cols).zip(lines[len..].chunks_exact(tile_cols)).enumerate()
                {
                    let packed = &mut plane[(tile * steps + step) * tile_cols..][..tile_cols];
                    for col in 0..tile_cols {
                        let (first, second) =
                            (limbs.limb(firsts[col], limb, prime) as u16, limbs.limb(seconds[col], limb, prime) as u16);
                        packed[col] = (u32::from(first) | u32::from(second & second_mask) << 16).to_le_bytes();
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn multiply_planes<L: Lanes>(
    lanes: L,
    sums: &mut [[u8; 8]],
    line_cols: usize,
    left: &[u8],
    right: &[u8],
    steps: usize,
    cols: usize,
) {
    let (step_bytes, vector_cols) = (TILE_VECTORS * L::BYTES, L::BYTES / 4);
    for (strip, sums) in left
        .as_chunks::<LEFT_LINE>()
        .0
        .as_chunks::<TILE_ROWS>()
        .0
        .iter()
        .zip(sums.chunks_exact_mut(TILE_ROWS * line_cols))
    {
        for (tile, right) in
            right.chunks_exact(steps * step_bytes).take(cols.div_ceil(TILE_VECTORS * vector_cols)).enumerate()
        {
            let mut totals = [[lanes.splat(0); TILE_VECTORS]; TILE_ROWS];
            for (step, right) in (0..BLOCK_DEPTH / 2).zip(right.chunks_exact(step_bytes)) {
                let right = [lanes.load(right), lanes.load(&right[L::BYTES..])];
                for (totals, line) in totals.iter_mut().zip(strip) {
                    let pair = lanes.splat_pair(line.as_chunks().0[step]);
                    for (total, right) in totals.iter_mut().zip(right) {
                        *total = lanes.add_pair_products(*total, pair, right);
                    }
                }
            }
            let mut spilled = [[0; 4 * MAX_TILE_COLS]; TILE_ROWS];
            for row in 0..TILE_ROWS {
                lanes.store(&mut spilled[row], totals[row][0]);
                lanes.store(&mut spilled[row][L::BYTES..], totals[row][1]);
            }
            for (row, totals) in spilled.iter().enumerate() {
                let sums =
                    &mut sums[row * line_cols + tile * TILE_VECTORS * vector_cols..][..TILE_VECTORS * vector_cols];
                for (sum, total) in sums.iter_mut().zip(totals.as_chunks().0) {
                    *sum = (f64::from_ne_bytes(*sum) + f64::from(i32::from_le_bytes(*total))).to_ne_bytes();
                }
            }
        }
    }
}

#[inline(always)]
fn deliver(digits: &Digits, sums: &[[u8; 8]], plane_len: usize, line_cols: usize, mut c: ViewMut<'_>, sign: Sign) {
    let (cols, bits) = (c.cols(), c.bits());
    let (mut lines, mut product) = (vec![0; (2 * digits.degree() - 1) * cols], vec![0; cols * bits / 8]);
    for row in 0..c.rows() {
        for (power, residues) in lines.chunks_exact_mut(cols).enumerate() {
            digits.reduce(
                |pair| &sums[(power * digits.weights.len() + pair) * plane_len + row * line_cols..][..cols],
                residues,
            );
        }
        digits.compose(&mut lines, cols);
        entries::set_all(&mut product, bits, 0, &lines[..cols]);
        digits.add_row(c.row_mut(row), sign, &product);
    }
}
