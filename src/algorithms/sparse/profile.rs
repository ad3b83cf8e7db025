//! The first independent columns. Free pivoting does not give them, and all canonical results follow from them.

use std::sync::Arc;

use super::context::Context;
use super::costs::ENTRY_SECONDS;
use super::expansion::BothWays;
use super::level::Level;
use super::pivots;
use super::program::{Builder, Program};
use super::sketch::{Ladder, sketch};
use super::structure::Policy;
use crate::algorithms::blocked::rank_profile;
use crate::dense::Selection;
use crate::error::Result;
use crate::kernel::SparseRows;
use crate::store::LazyMatrix;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    First,
    Last,
}

/// The independent columns that are nearest to one end, ascending. `kernel` gives any basis of the kernel.
pub(super) fn independent_cols(
    context: Context<'_, '_>,
    matrix: &Arc<SparseRows>,
    rank: usize,
    end: End,
    kernel: impl FnOnce() -> Result<LazyMatrix>,
) -> Result<Selection> {
    let (costs, cols) = (context.costs(), matrix.cols());
    let nullity = cols - rank;
    if nullity == 0 || rank == 0 {
        return Ok((0..rank).into());
    }
    let mirrored = |numbers: &mut dyn Iterator<Item = usize>| {
        let mut mirrored: Vec<usize> = numbers.map(|col| cols - 1 - col).collect();
        mirrored.reverse();
        Selection::from_iter(mirrored)
    };
    let by_kernel = costs.passes(matrix.count() + cols, nullity) + costs.elimination((nullity, cols));
    let by_kernel = by_kernel * costs.tuning.kernel_penalty;
    if by_kernel > ENTRY_SECONDS * matrix.count() as f64 {
        let ordered = if end == End::First { matrix.clone() } else { matrix.select_cols((0..cols).rev()).into() };
        if let Some(found) = in_order(context, ordered, rank, by_kernel)? {
            let mut found = found.into_iter().map(|col| col as usize);
            return Ok(if end == End::First { found.collect() } else { mirrored(&mut found) });
        }
    }
    // A column depends on those before it if some vector of the kernel ends there.
    let kernel = kernel()?;
    let from_far_end = if end == End::First { kernel.rotated() } else { kernel };
    let dependent = context.phase("ordering", |run| rank_profile(run, &from_far_end))?.cols;
    Ok(if end == End::First { mirrored(&mut dependent.iter()) } else { dependent }.complement(cols))
}

/// Eliminates with leading pivots alone, which fills in more. It gives up if that would take more than `seconds`.
fn in_order(
    context: Context<'_, '_>,
    mut matrix: Arc<SparseRows>,
    rank: usize,
    seconds: f64,
) -> Result<Option<Vec<u32>>> {
    let (costs, engine) = (context.costs(), context.engine());
    // Nothing here changes an answer, so it may go by the memory.
    let policy = Policy { is_reproducible: false, ..context.policy };
    let mut numbers: Vec<u32> = (0..matrix.cols() as u32).collect();
    let mut found = Vec::with_capacity(rank);
    let mut spent = 0.0;
    let mut _memory = None;
    loop {
        engine.workspace.progress.begin("ordering", Some(1.0));
        let pivots = pivots::leading(&matrix);
        found.extend(pivots.iter().map(|pivot| numbers[pivot.col as usize]));
        if found.len() == rank {
            break;
        }
        spent += ENTRY_SECONDS * (matrix.count() + matrix.rows() + matrix.cols()) as f64;
        let level = Level::new(costs.field, matrix, pivots);
        numbers = level.free_cols.iter().map(|&col| numbers[col as usize]).collect();
        let complement = BothWays::new(level.complement().into());
        drop(level);
        let left = rank - found.len();
        let size = complement.forward().size();
        let densely = costs.passes(size, left) + costs.elimination((left, numbers.len()));
        match policy.written_out(engine, &complement, (densely.min(seconds) - spent).max(0.0))? {
            Some((next, memory)) => (matrix, _memory) = (next.into(), Some(memory)),
            None if densely > seconds => return Ok(None),
            None => {
                found.extend(of_remainder(context, complement.forward(), left)?.iter().map(|col| numbers[col]));
                break;
            }
        }
    }
    found.sort_unstable();
    Ok(Some(found))
}

/// Combinations of the rows have the same independent columns, provided that they have the same rank.
fn of_remainder(context: Context<'_, '_>, remainder: &Program, rank: usize) -> Result<Selection> {
    let mut size = Ladder::size_for(context.costs(), rank);
    loop {
        let fold = sketch(context.costs(), remainder.outputs.len(), size, 0).transposed();
        let (mut builder, inputs) = Builder::new(context.field(), remainder.inputs);
        let rows = builder.call(remainder, &inputs);
        let folded = builder.product(&fold, &rows);
        let folded = context.matrix_of(builder.finish(folded));
        let pivots = context.phase("ordering", move |run| rank_profile(run, &folded(run)?))?;
        if pivots.rank() == rank || size >= rows.len() {
            return Ok(pivots.cols);
        }
        size *= 2;
    }
}
