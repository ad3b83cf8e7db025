//! The step that finds the first entry that is not zero.

use super::run::Run;
use crate::error::Result;
use crate::store::{LazyMatrix, Rect, temporary_shape};

impl Run<'_> {
    pub(crate) fn first_nonzero(&self, matrix: &LazyMatrix) -> Result<Option<(usize, usize)>> {
        self.search(matrix, || first_nonzero_in(matrix, matrix.whole()))
    }
}

/// The first entry of an input that is not zero, found without a step. The results of steps may be read only by steps.
pub(crate) fn first_nonzero_in(matrix: &LazyMatrix, Rect { rows, cols }: Rect) -> Result<Option<(usize, usize)>> {
    let part = matrix.part(&Rect::new(rows.clone(), cols.clone()));
    if let Some(entries) = part.few_entries(1 << 12)? {
        return Ok(entries.iter().min().map(|entry| (rows.start + entry.row, cols.start + entry.col)));
    }
    let (height, width) = temporary_shape(matrix.rows(), matrix.cols(), matrix.bits());
    let Some((first, second)) = Rect::new(rows.clone(), cols.clone()).halves(height, width) else {
        let block = part.to_small_block()?;
        return Ok(
            (0..rows.len()).find_map(|row| Some((rows.start + row, cols.start + block.view().next_nonzero(row, 0)?)))
        );
    };
    // Large halves go one after the other, so that an early answer ends the search.
    if first.rows != second.rows && part.raw_bytes() > 64e6 {
        return first_nonzero_in(matrix, first)?
            .map_or_else(|| first_nonzero_in(matrix, second), |place| Ok(Some(place)));
    }
    let (first, second) =
        crate::parallel::join(|| first_nonzero_in(matrix, first), || first_nonzero_in(matrix, second));
    Ok(first?.into_iter().chain(second?).min())
}
