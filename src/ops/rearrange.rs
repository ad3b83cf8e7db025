//! The operations that only move entries.

use std::ops::Range;
use std::sync::Arc;

use super::dispatch::Operands;
use crate::algorithms::require_memory;
use crate::dense::{AnyGrid, Grid};
use crate::domain::with_number_type;
use crate::error::{Error, Result};
use crate::session::{Cost, Job};
use crate::shapes;
use crate::store::{AnyMatrix, LazyMatrix, Rect, check_dimensions};

/// A job over a ring whose result takes no more memory than these operands.
fn copying(
    operands: Vec<Arc<AnyGrid>>,
    work: impl FnOnce(&[Arc<AnyGrid>]) -> Result<AnyMatrix> + Send + 'static,
) -> Job<AnyMatrix> {
    let ring = operands[0].ring;
    Job::in_memory(ring, Cost::EntryByEntry(operands[0].shape()), move |execution| {
        require_memory(execution.engine, ring, operands.iter().map(|operand| operand.bytes() as f64).sum())?;
        work(&operands)
    })
}

/// The matrix itself, to be written in some format.
pub(crate) fn convert(a: &AnyMatrix) -> Result<Job<AnyMatrix>> {
    let same = a.clone();
    let job = match a {
        AnyMatrix::Finite(a) => Job::in_one_pass("convert", a.field(), |_| Ok(same)),
        AnyMatrix::Ring(a) => Job::in_memory(a.ring, Cost::EntryByEntry((0, 0)), |_| Ok(same)),
    };
    Ok(job.giving_matrix(a.entries()))
}

/// The same entries, in a matrix that no longer refers to those that it was composed of.
pub(crate) fn copy(a: &AnyMatrix) -> Result<Job<AnyMatrix>> {
    match a.clone() {
        AnyMatrix::Finite(a) => Ok(Job::in_steps("copy", a.field(), move |run| run.copy(&a)).map(AnyMatrix::Finite)),
        AnyMatrix::Ring(_) => convert(a),
    }
}

pub(crate) fn transpose(a: &AnyMatrix) -> Result<Job<AnyMatrix>> {
    let job = match a.clone() {
        AnyMatrix::Finite(a) => {
            Job::in_one_pass("transpose", a.field(), move |engine| a.transposed().for_walking(&engine.workspace))
                .map(AnyMatrix::Finite)
        }
        AnyMatrix::Ring(a) => copying(vec![a], |operands| transposed(&AnyMatrix::Ring(operands[0].clone()))),
    };
    Ok(job.giving_matrix(a.entries()))
}

/// At once, for use within another operation.
pub(super) fn transposed(a: &AnyMatrix) -> Result<AnyMatrix> {
    match a {
        AnyMatrix::Finite(a) => Ok(AnyMatrix::Finite(a.transposed())),
        AnyMatrix::Ring(a) => with_number_type!(a.ring, T => AnyMatrix::of_grid(a.ring, a.grid::<T>().transposed())),
    }
}

pub(crate) fn slice(a: &AnyMatrix, rows: Range<usize>, cols: Range<usize>) -> Result<Job<AnyMatrix>> {
    if rows.start > rows.end || rows.end > a.rows() || cols.start > cols.end || cols.end > a.cols() {
        let shape = shapes::format_shape(a.shape());
        return Err(Error::input(format!("rows {rows:?} and columns {cols:?} do not lie within a {shape} matrix")));
    }
    let entries = rows.len() as f64 * cols.len() as f64;
    let job = match a.clone() {
        AnyMatrix::Finite(a) => Job::in_one_pass(format!("slice {rows:?} {cols:?}"), a.field(), move |_| {
            Ok(AnyMatrix::Finite(a.part(&Rect::new(rows, cols))))
        }),
        AnyMatrix::Ring(a) => copying(vec![a.clone()], move |_| {
            let [rows, cols] = [rows, cols].map(Vec::from_iter);
            with_number_type!(a.ring, T => AnyMatrix::of_grid(a.ring, a.grid::<T>().select(&rows, &cols)))
        }),
    };
    Ok(job.giving_matrix(entries))
}

/// At least one matrix, each below the one before or beside it.
pub(crate) fn stack(parts: &[AnyMatrix], is_beside: bool) -> Result<Job<AnyMatrix>> {
    let operands = Operands::of(parts)?;
    parts.iter().try_for_each(|part| shapes::require_stackable(parts[0].shape(), part.shape(), is_beside))?;
    let total = |side: fn(&AnyMatrix) -> usize| parts.iter().map(|part| side(part) as u64).sum();
    match is_beside {
        true => check_dimensions(parts[0].rows() as u64, total(AnyMatrix::cols))?,
        false => check_dimensions(total(AnyMatrix::rows), parts[0].cols() as u64)?,
    };
    let job = match operands {
        Operands::Finite(field, parts) => Job::in_one_pass(format!("stack {is_beside}"), field, move |_| {
            Ok(AnyMatrix::Finite(if is_beside { LazyMatrix::beside(&parts) } else { LazyMatrix::stack(&parts) }))
        }),
        Operands::Ring(ring, parts) => copying(parts, move |parts| {
            with_number_type!(ring, T => {
                let grids: Vec<&Grid<T>> = parts.iter().map(|part| part.grid()).collect();
                AnyMatrix::of_grid(ring, if is_beside { Grid::beside(&grids) } else { Grid::stack(&grids) })
            })
        }),
    };
    Ok(job.giving_matrix(parts.iter().map(AnyMatrix::entries).sum()))
}
