//! Moving rows and columns.

use super::{Block, IndexRun, Selection};
use crate::kernel::{BitColumns, View, ViewMut, even_size, row_bytes};
use crate::parallel;

/// A band of this size stays in the second-level cache.
const BAND_BYTES: usize = 128 << 10;

/// Moves the rows in `first` to the top, in that order. The others keep theirs, which keeps pivots canonical.
pub(super) fn bring_rows_forward(matrix: ViewMut<'_>, first: &Selection) {
    if matrix.cols() == 0 || first.as_range().is_some_and(|rows| rows.start == 0) {
        return;
    }
    let source_of = first.completed(matrix.rows());
    let follow_cycles = |mut part: ViewMut<'_>| {
        let mut held = Block::small(1, part.cols(), part.bits());
        // The other rows only move down, so every cycle passes through one of the first places.
        let mut normalised = vec![false; first.len()];
        for start in 0..first.len() {
            let mut place = start;
            let mut source = source_of.get(start);
            if normalised[start] || source == start {
                continue;
            }
            held.view_mut().copy_from(part.view().row_range(start..start + 1));
            while source != start {
                part.copy_row(place, source);
                (place, source) = (source, source_of.get(source));
                if let Some(normalised) = normalised.get_mut(place) {
                    *normalised = true;
                }
            }
            part.row_range(place..place + 1).copy_from(held.view());
        }
    };
    let bytes_moved = first.len() * matrix.view().row_bytes();
    let parts = (bytes_moved / BAND_BYTES).clamp(1, parallel::threads());
    let width = even_size(matrix.cols(), matrix.cols().div_ceil(parts).next_multiple_of(512).min(BAND_BYTES), 512);
    let parts: Vec<_> = matrix.into_blocks(usize::MAX, width).collect();
    parallel::for_each(parts.into_iter(), |(_, _, part)| follow_cycles(part));
}

/// Moves the columns in `first`, which ascend, to the left. The others keep their order.
pub(super) fn bring_cols_forward(mut matrix: ViewMut<'_>, first: &Selection) {
    let source_of = first.completed(matrix.cols());
    let moved = || source_of.runs().iter().filter(|run| run.to != run.from);
    let Some((start, last)) = moved().next().map(|run| run.to / 8 * 8).zip(moved().next_back()) else { return };
    if row_bytes(last.to + last.len - start, matrix.bits()) > 2 * BAND_BYTES {
        let rows = matrix.into_blocks(1, usize::MAX);
        return parallel::for_each(rows, |(_, _, row)| {
            bring_forward_in_long_row(row, first, &source_of, last.to + last.len)
        });
    }
    let runs: Vec<IndexRun> =
        moved().map(|run| IndexRun { to: run.to - start, from: run.from - start, len: run.len }).collect();
    let affected = matrix.col_range(start..last.to + last.len);
    let height = BAND_BYTES / affected.view().row_bytes();
    parallel::for_each(affected.into_blocks(height, usize::MAX), |(_, _, band)| {
        let before = Block::small_copy(band.view());
        gather_cols(band, before.view(), &runs);
    });
}

/// A copy of the row might not fit in the budget. The other columns only move right, so stretches of them can move
/// one after the other, from `end` on back.
fn bring_forward_in_long_row(mut row: ViewMut<'_>, first: &Selection, source_of: &Selection, end: usize) {
    let mut held = Block::small(1, first.len(), row.bits());
    gather_cols(held.view_mut(), row.view(), first.runs());
    let width = BAND_BYTES * 8 / row.bits();
    let mut stretch = Block::small(1, width, row.bits());
    for left in (first.len()..end).step_by(width).rev() {
        let len = width.min(end - left);
        gather_cols(stretch.view_mut(), row.view(), &source_of.window(left..left + len).collect::<Vec<_>>());
        row.copy_cols(left, stretch.view(), 0..len);
    }
    row.copy_cols(0, held.view(), 0..first.len());
}

/// Copies runs of columns. Columns of `target` that no run covers stay as they are.
pub(crate) fn gather_cols(mut target: ViewMut<'_>, source: View<'_>, runs: &[IndexRun]) {
    let bits = source.bits();
    let covered = runs.iter().map(|run| run.len).sum::<usize>();
    if bits == 1 && source.rows() >= 16 && runs.len() > 8 {
        let start = runs.iter().map(|run| run.to / 8 * 8).min().unwrap_or(0);
        let end = runs.iter().map(|run| run.to + run.len).max().unwrap_or(0);
        let spanned = source.cols() + end - start;
        if 256 * runs.len() > spanned && spanned <= BAND_BYTES {
            let runs: Vec<IndexRun> = runs.iter().map(|&run| IndexRun { to: run.to - start, ..run }).collect();
            return gather_bits_as_rows(target.col_range(start..end), source, &runs);
        }
    }
    if bits > 1 && covered < 4 * runs.len() {
        let pairs: Vec<_> = pairs_of(runs).collect();
        return match bits {
            8 => gather_entries::<1>(target, source, &pairs),
            16 => gather_entries::<2>(target, source, &pairs),
            32 => gather_entries::<4>(target, source, &pairs),
            _ => gather_entries::<8>(target, source, &pairs),
        };
    }
    for (top, _, mut band) in target.reborrow().into_blocks(16, usize::MAX) {
        let source = source.row_range(top..top + band.rows());
        runs.iter().for_each(|run| band.copy_cols(run.to, source, run.from..run.from + run.len));
    }
}

/// Where each column goes to, and where it comes from.
fn pairs_of(runs: &[IndexRun]) -> impl Iterator<Item = [usize; 2]> {
    runs.iter().flat_map(|run| (0..run.len).map(|index| [run.to + index, run.from + index]))
}

fn gather_entries<const BYTES: usize>(mut target: ViewMut<'_>, source: View<'_>, pairs: &[[usize; 2]]) {
    for row in 0..source.rows() {
        let target = target.row_mut(row).as_chunks_mut::<BYTES>().0;
        let source = source.row(row).as_chunks().0;
        pairs.iter().for_each(|&[to, from]| target[to] = source[from]);
    }
}

/// Transposed, a column of 64 bits moves as one word.
fn gather_bits_as_rows(target: ViewMut<'_>, source: View<'_>, runs: &[IndexRun]) {
    let mut before = BitColumns::new(source.cols());
    let mut after = BitColumns::new(target.cols());
    let places = pairs_of(runs).map(|pair| pair.map(|col| BitColumns::place(col) as u32));
    let places: Vec<[u32; 2]> = places.collect();
    for (top, _, band) in target.into_blocks(64, usize::MAX) {
        before.read(source.row_range(top..top + band.rows()));
        if places.len() < band.cols() {
            after.read(band.view());
        }
        let sources = before.words();
        let targets = after.words();
        places.iter().for_each(|&[to, from]| targets[to as usize] = sources[from as usize]);
        after.write(band);
    }
}
