//! Many passes over the non-zero entries of a matrix, in constant memory, however it is stored.

use super::{Entry, LazyMatrix, Rect, TEMPORARY_BYTES};
use crate::error::Result;
use crate::progress::Progress;

/// A matrix in parts, each of which either can list its entries or is small enough to read.
pub(crate) struct Listing {
    pub(crate) matrix: LazyMatrix,
    parts: Vec<(Rect, bool)>,
    pub(crate) count: usize,
}

impl Listing {
    /// `None` if there are more than `most` entries, of which it has then seen few more than that.
    pub(crate) fn within(matrix: &LazyMatrix, most: usize, progress: &Progress) -> Result<Option<Self>> {
        let mut listing = Self { matrix: matrix.clone(), parts: Vec::new(), count: 0 };
        let mut left = vec![matrix.whole()];
        while let Some(rect) = left.pop() {
            let (part, room, mut count) = (matrix.part(&rect), most - listing.count, 0_usize);
            let is_listed = part.list(&mut |_| {
                count += 1;
                count <= room && (!count.is_multiple_of(1 << 16) || !progress.is_cancelled())
            })?;
            progress.require_wanted()?;
            if !is_listed && count <= room {
                if part.raw_bytes() > TEMPORARY_BYTES as f64 {
                    let (first, second) = halves(&rect);
                    left.extend([second, first]);
                    continue;
                }
                count = part.to_small_block()?.view().count_nonzero();
            }
            if count > room {
                return Ok(None);
            }
            listing.count += count;
            listing.parts.extend((count > 0).then_some((rect, is_listed)));
        }
        Ok(Some(listing))
    }

    pub(crate) fn of(matrix: &LazyMatrix, progress: &Progress) -> Result<Self> {
        Ok(Self::within(matrix, usize::MAX, progress)?.expect("no matrix has more entries"))
    }

    /// Visits the entries, always in the same order, until that returns `false`. Returns whether it never did.
    pub(crate) fn list(&self, mut visit: impl FnMut(Entry) -> bool) -> Result<bool> {
        for (rect, is_listed) in &self.parts {
            let (part, top, left) = (self.matrix.part(rect), rect.rows.start, rect.cols.start);
            let mut placed = |Entry { row, col, value }| visit(Entry { row: top + row, col: left + col, value });
            let is_complete = if *is_listed {
                part.list(&mut placed)?
            } else {
                let block = part.to_small_block()?;
                block.view().nonzero_entries().all(|(row, col, value)| placed(Entry { row, col, value }))
            };
            if !is_complete {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(crate) fn for_each(&self, progress: &Progress, mut visit: impl FnMut(Entry)) -> Result<()> {
        let mut count = 0_usize;
        self.list(|entry| {
            visit(entry);
            count += 1;
            !count.is_multiple_of(1 << 16) || !progress.is_cancelled()
        })?;
        progress.require_wanted()
    }
}

/// Cuts the longer side at a power of two, where the tiles of a file meet.
fn halves(rect: &Rect) -> (Rect, Rect) {
    let half = |len: usize| len.next_power_of_two() / 2;
    let (rows, cols) = (rect.rows.len(), rect.cols.len());
    let halves = if rows > cols { rect.halves(half(rows), cols) } else { rect.halves(rows, half(cols)) };
    halves.expect("a large part has a long side")
}
