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
