//! From a matrix of any origin to its non-zero entries in memory.

use crate::error::{Error, Result};
use crate::kernel::SparseRows;
use crate::store::{Entry, LazyMatrix, Part, Rect, Workspace, walk};

/// Rows, columns and the variables of programs are numbered in 32 bits. So all the matrices of one elimination may
/// together have this many rows and columns.
pub(super) const MOST_LINES: usize = 1 << 30;

pub(super) enum Loading {
    Done(SparseRows),
    /// It has more entries than were asked for.
    Dense,
    /// It has this many, for which there is no room.
    TooLarge(usize),
}

/// Entries in the order in which they came, as long as they are few enough to keep.
struct Collected {
    /// The row of each entry in `entries`, which is one long row.
    rows: Vec<u32>,
    entries: SparseRows,
    count: usize,
    room: usize,
}

impl Collected {
    fn new(bits: usize, room: usize) -> Self {
        Self { rows: Vec::new(), entries: SparseRows::new(0, bits), count: 0, room }
    }

    #[inline]
    fn push(&mut self, Entry { row, col, value }: Entry) {
        self.count += 1;
        if self.count <= self.room {
            self.rows.push(row as u32);
            self.entries.push(col as u32, value);
        }
    }
}

/// Looks no further than it must to see that there are more than `most` entries, and keeps no more than `room`.
pub(super) fn load(matrix: &LazyMatrix, workspace: &Workspace, most: usize, room: usize) -> Result<Loading> {
    let mut collected = Collected::new(matrix.bits(), room);
    let is_listed = matrix.list(&mut |entry| {
        collected.push(entry);
        collected.count <= most && (!collected.count.is_multiple_of(1 << 16) || !workspace.progress.is_cancelled())
    })?;
    workspace.progress.require_wanted()?;
    if !is_listed && collected.count <= most {
        if looks_dense(matrix, most)? {
            return Ok(Loading::Dense);
        }
        collected = Collected::new(matrix.bits(), room);
        scan(matrix, workspace, most, &mut collected)?;
    }
    let Collected { rows, mut entries, count, .. } = collected;
    if count > most.min(room) {
        return Ok(if count > most { Loading::Dense } else { Loading::TooLarge(count) });
    }
    entries.end_row();
    let entries = rows.iter().zip(entries.row(0)).map(|(&row, (col, value))| (row, col, value));
    Ok(Loading::Done(SparseRows::from_entries(matrix.shape(), matrix.bits(), entries)))
}

/// Whether the entries of some rows share their columns, or those of some columns their rows, far more often than
/// they would by chance. Only a matrix that can list its entries is looked at.
pub(super) fn is_skewed(matrix: &LazyMatrix) -> Result<bool> {
    const MOST_SAMPLED: usize = 1 << 15;
    let has_heavy_cols = |matrix: &LazyMatrix| -> Result<bool> {
        let (middle, count) = (matrix.rows() / 2, (matrix.rows() / 64).min(128));
        let sample = matrix.row_range(middle..middle + count).few_entries(MOST_SAMPLED)?.unwrap_or_default();
        let mut cols: Vec<usize> = sample.iter().map(|entry| entry.col).collect();
        cols.sort_unstable();
        let pairs = |count: usize| (count * count.saturating_sub(1) / 2) as f64;
        let shared: f64 = cols.chunk_by(PartialEq::eq).map(|same| pairs(same.len())).sum();
        Ok(shared > 16.0 + 4.0 * pairs(cols.len()) / matrix.cols() as f64)
    };
    Ok(has_heavy_cols(matrix)? || has_heavy_cols(&matrix.transposed())?)
}

/// Whether two of three small windows, away from the diagonal, have far more than their share of `most` entries.
fn looks_dense(matrix: &LazyMatrix, most: usize) -> Result<bool> {
    let (rows, cols) = matrix.shape();
    let mut dense_windows = 0;
    for (down, right) in [(1, 4), (3, 1), (5, 3)] {
        let (top, left) = (rows * down / 7, cols * right / 7);
        let window = matrix.part(&Rect::new(top..rows.min(top + 16), left..cols.min(left + 2048)));
        let share = window.rows() as f64 / rows as f64 * window.cols() as f64 / cols as f64;
        let count = window.to_small_block()?.view().count_nonzero();
        dense_windows += usize::from(count as f64 > 3.0 * share * most as f64 + 64.0);
    }
    Ok(dense_windows >= 2)
}

/// Collects the non-zero entries of a matrix that is stored densely.
fn scan(matrix: &LazyMatrix, workspace: &Workspace, most: usize, collected: &mut Collected) -> Result<()> {
    let walked = walk(matrix, workspace, &mut |part| {
        match part {
            Part::Sparse(entries) => entries.iter().for_each(|&entry| collected.push(entry)),
            Part::Dense { top, left, entries } => {
                let count = collected.count + entries.count_nonzero();
                if count > most.min(collected.room) {
                    collected.count = count;
                } else {
                    let placed = |(row, col, value)| Entry { row: top + row, col: left + col, value };
                    entries.nonzero_entries().map(placed).for_each(|entry| collected.push(entry));
                }
            }
        }
        // Only an error ends a walk.
        if collected.count > most { Err(Error::cancelled()) } else { Ok(()) }
    });
    if collected.count > most { Ok(()) } else { walked }
}

#[test]
fn a_sieve_is_skewed_either_way_round_and_a_random_pattern_is_not() {
    use crate::reference::{SeededRng, workspace};
    const SIDE: usize = 4000;
    let drawn = |col_of: fn(f64) -> f64| {
        let (rng, mut sorter) =
            (&mut SeededRng::new(1), crate::store::Sorter::new(&workspace(1 << 26), SIDE, SIDE).unwrap());
        for row in (0..SIDE).flat_map(|row| [row; 20]) {
            sorter.push(row, col_of(rng.below(1 << 30) as f64 / f64::from(1 << 30)) as usize, 1).unwrap();
        }
        sorter.finish_distinct(crate::domain::Field::GF2).unwrap()
    };
    let (sieve, even) = (drawn(|share| (SIDE as f64).powf(share) - 1.0), drawn(|share| share * SIDE as f64));
    assert_eq!([&sieve, &sieve.transposed(), &even].map(|matrix| is_skewed(matrix).unwrap()), [true, true, false]);
}
