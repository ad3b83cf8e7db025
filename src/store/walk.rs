//! One pass over a matrix, in the order of its rows, within the memory that is left.

use twox_hash::XxHash3_64;

use super::{Entry, LazyMatrix, Rect, Workspace};
use crate::dense::{footprint, split_off_block};
use crate::domain::short_integer;
use crate::error::Result;
use crate::kernel::{Buffer, View, row_bytes};

/// Whole rows, or a stretch of one row.
pub(crate) enum Part<'a> {
    Dense {
        top: usize,
        left: usize,
        entries: View<'a>,
    },
    /// The non-zero entries, in order.
    Sparse(&'a [Entry]),
}

/// Stretches that are known to be sparse cost only their entries. The whole pass counts as 1 of progress.
pub(crate) fn walk(
    matrix: &LazyMatrix,
    workspace: &Workspace,
    visit: &mut dyn FnMut(Part<'_>) -> Result<()>,
) -> Result<()> {
    Walker::new(matrix, workspace, true)?.walk(matrix.whole(), visit)
}

pub(crate) fn walk_dense(
    matrix: &LazyMatrix,
    workspace: &Workspace,
    mut visit: impl FnMut(usize, usize, View<'_>) -> Result<()>,
) -> Result<()> {
    Walker::new(matrix, workspace, false)?.walk(matrix.whole(), &mut |part| match part {
        Part::Dense { top, left, entries } => visit(top, left, entries),
        Part::Sparse(_) => unreachable!("this walker does not list"),
    })
}

pub(crate) fn walk_entries(
    matrix: &LazyMatrix,
    workspace: &Workspace,
    mut visit: impl FnMut(Entry) -> Result<()>,
) -> Result<()> {
    walk(matrix, workspace, &mut |part| match part {
        Part::Sparse(entries) => entries.iter().copied().try_for_each(&mut visit),
        Part::Dense { top, left, entries } => entries
            .nonzero_entries()
            .try_for_each(|(row, col, value)| visit(Entry { row: top + row, col: left + col, value })),
    })
}

/// A hash of the entries of a matrix over a ring, wherever its long numbers lie.
pub(crate) fn digest_of_entries(matrix: &LazyMatrix, workspace: &Workspace) -> Result<u64> {
    const CHUNK_BYTES: usize = 16 << 10;
    let (mut digest, mut bytes, is_plain) = (0, Vec::new(), matrix.domain().finite().is_some());
    walk_entries(matrix, workspace, |Entry { row, col, value }| {
        let is_short = is_plain || short_integer(value).is_some();
        let words = [row as u64, col as u64, if is_short { value } else { 0 }];
        bytes.extend_from_slice(words.map(u64::to_le_bytes).as_flattened());
        if !is_short {
            matrix.encode(value, &mut bytes)?;
        }
        if bytes.len() >= CHUNK_BYTES {
            digest = XxHash3_64::oneshot_with_seed(digest, &bytes);
            bytes.clear();
        }
        Ok(())
    })?;
    Ok(XxHash3_64::oneshot_with_seed(digest, &bytes))
}

struct Walker<'a> {
    matrix: &'a LazyMatrix,
    workspace: &'a Workspace,
    may_list: bool,
    height: usize,
    width: usize,
    band: Buffer,
}

impl<'a> Walker<'a> {
    /// A band is as tall as a tile if the memory allows, since a thinner one reads each tile several times.
    fn new(matrix: &'a LazyMatrix, workspace: &'a Workspace, may_list: bool) -> Result<Self> {
        let bytes = row_bytes(matrix.cols(), matrix.bits()).max(1);
        let room = (workspace.memory.available() / 2).clamp(16, 256 << 20);
        let fitting = (room / bytes).min(((4 << 20) / bytes).max(256));
        let (height, width) =
            if fitting == 0 { (1, room / 8 * 64 / matrix.bits()) } else { (1 << fitting.ilog2(), matrix.cols()) };
        let band = Buffer::zeroed(footprint(height.min(matrix.rows()), width, matrix.bits()))?;
        Ok(Self { matrix, workspace, may_list, height, width, band })
    }

    fn walk(&mut self, rect: Rect, visit: &mut dyn FnMut(Part<'_>) -> Result<()>) -> Result<()> {
        let part = self.matrix.part(&rect);
        let top = rect.rows.start;
        let left = rect.cols.start;
        if rect.is_empty() {
            return Ok(());
        }
        if let Some(mut entries) = if self.may_list { part.few_entries(1 << 15)? } else { None } {
            entries.iter_mut().for_each(|entry| (entry.row, entry.col) = (top + entry.row, left + entry.col));
            entries.sort_unstable();
            visit(Part::Sparse(&entries))?;
        } else if let Some((first, second)) = rect.halves(self.height, self.width) {
            return self.walk(first, visit).and_then(|()| self.walk(second, visit));
        } else if let Some(entries) = part.view() {
            visit(Part::Dense { top, left, entries })?;
        } else {
            let whole = split_off_block(&mut self.band, self.height.min(self.matrix.rows()), self.width, part.bits()).0;
            let mut entries = whole.into_part(0..part.rows(), 0..part.cols());
            part.load(entries.reborrow())?;
            visit(Part::Dense { top, left, entries: entries.view() })?;
        }
        let share = |part: usize, whole: usize| part as f64 / whole as f64;
        self.workspace
            .progress
            .advance(share(part.rows(), self.matrix.rows()) * share(part.cols(), self.matrix.cols()));
        self.workspace.progress.require_wanted()
    }
}
