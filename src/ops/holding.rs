//! What a program does with the matrices that it holds: keeps them for later, loads them and saves them.

use std::path::Path;
use std::sync::Arc;

use super::entries::whole_grid;
use super::operation::Operation;
#[cfg(feature = "python")]
use crate::algorithms::load;
use crate::dense::AnyGrid;
#[cfg(feature = "python")]
use crate::engine::Engine;
use crate::error::Result;
use crate::formats::Format;
use crate::session::{Handle, Runner, is_small};
use crate::store::LazyMatrix;

/// Readies a result for a program to keep. The entries are copied if they are few, or lie behind too long a chain.
pub(crate) fn keep(runner: Runner<'_>, result: Handle) -> Result<Handle> {
    let matrix = &result.matrix;
    let copy = if is_small(matrix)? {
        // A small copy keeps no operands alive, and suits the shortcuts.
        LazyMatrix::resident(matrix.field(), matrix.to_small_block()?, None)
    } else if result.is_too_deep() {
        runner.convert(Operation::Copy.job(std::slice::from_ref(matrix))?)?
    } else {
        return Ok(result);
    };
    Ok(result.with_copy(copy))
}

/// Returns all numbers of a matrix over a ring, and loads them unless they are in memory.
pub(crate) fn load_grid(runner: Runner<'_>, matrix: &LazyMatrix) -> Result<Arc<AnyGrid>> {
    matrix.grid_in_memory().map_or_else(|| runner.convert(whole_grid(matrix)), |grid| Ok(grid.clone()))
}

/// Does what [`load_grid`] does from within a job, and leaves a matrix over a finite field as it is.
#[cfg(feature = "python")]
pub(crate) fn with_grid(engine: &Engine, matrix: LazyMatrix) -> Result<LazyMatrix> {
    Ok(if matrix.domain().ring().is_some() { LazyMatrix::of_shared_grid(load(engine, &matrix)?.0) } else { matrix })
}

/// Replaces a file with a matrix. Without `to`, the extension gives the format.
pub(crate) fn save(runner: Runner<'_>, matrix: &LazyMatrix, path: &Path, to: Option<Format>) -> Result<()> {
    let converting = Operation::Convert.job(std::slice::from_ref(matrix))?;
    runner.session(Some(path))?.save(converting, matrix, path, to)
}

/// Returns the content of the file that would hold a matrix in this format.
pub(crate) fn to_bytes(runner: Runner<'_>, matrix: &LazyMatrix, format: Format) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    runner.session(None)?.write_to(matrix, (format, None), &mut bytes, "memory")?;
    Ok(bytes)
}
