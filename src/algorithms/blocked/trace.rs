//! The sum of the diagonal.

use crate::error::Result;
use crate::progress::Progress;
use crate::store::{LazyMatrix, Rect};

/// The largest square that is read whole.
const BLOCK: usize = 512;

/// Reads only the tiles on the diagonal of a square, each of which counts as its rows of progress.
pub(crate) fn trace(square: &LazyMatrix, progress: &Progress) -> Result<u64> {
    progress.require_wanted()?;
    let field = square.field();
    let size = square.rows();
    let diagonal: Vec<u64> = if let Some(entries) = square.few_entries(1 << 12)? {
        entries.iter().filter(|entry| entry.row == entry.col).map(|entry| entry.value).collect()
    } else if size <= BLOCK {
        let block = square.to_small_block()?;
        (0..size).map(|place| block.view().get(place, place)).collect()
    } else {
        let middle = (size / 2).next_multiple_of(BLOCK);
        let of_part = |span: std::ops::Range<usize>| trace(&square.part(&Rect::new(span.clone(), span)), progress);
        let halves = crate::parallel::join(|| of_part(0..middle), || of_part(middle..size));
        return Ok(field.add(halves.0?, halves.1?));
    };
    progress.advance(size as f64);
    Ok(diagonal.into_iter().fold(0, |sum, entry| field.add(sum, entry)))
}
