//! Systems that are solved with the factors of `plu`, which a user has kept, and so may have mixed up.

use super::echelon::no_solution;
use crate::dense::{Selection, Side, Triangle};
use crate::engine::{Run, first_nonzero_in};
use crate::error::{Error, Result};
use crate::kernel::{Sign, spans};
use crate::store::{LazyMatrix, Rect, Workspace, temporary_shape, walk_entries};

/// Where the pivots of A = P·L·U are.
pub(crate) struct PivotPlaces {
    /// The row of L that stands for each row of A.
    places: Selection,
    cols: Selection,
}

pub(crate) fn not_factors(why: &str) -> Error {
    Error::input(format!("these are not the factors of one matrix: {why}; make them again with `gfmat factor plu`"))
}

impl PivotPlaces {
    /// Checks all that the solution relies on. Of L and U it reads only the tiles at the edge of their zeros.
    pub(crate) fn of([p, l, u]: [&LazyMatrix; 3], workspace: &Workspace) -> Result<Self> {
        let places = permutation(p, workspace)?.ok_or_else(|| not_factors("P is no permutation"))?;
        let is_unit = |(_, values): (Selection, Vec<u64>)| values.iter().all(|&value| value == 1);
        if !staircase(&l.row_range(0..l.cols()).rotated())?.is_some_and(is_unit) {
            return Err(not_factors("L is not lower triangular with ones on its diagonal"));
        }
        let (cols, _) = staircase(u)?.ok_or_else(|| not_factors("U is not in echelon form, or has a row of zeros"))?;
        Ok(Self { places, cols })
    }
}

/// The column of each row's 1.
fn permutation(square: &LazyMatrix, workspace: &Workspace) -> Result<Option<Selection>> {
    let mut cols = Selection::default();
    let mut is_taken = vec![false; square.cols()];
    let mut is_sound = true;
    walk_entries(square, workspace, |entry| {
        is_sound &= entry.value == 1 && entry.row == cols.len() && !std::mem::replace(&mut is_taken[entry.col], true);
        if is_sound {
            cols.push(entry.col..entry.col + 1);
        }
        Ok(())
    })?;
    Ok((is_sound && cols.len() == square.rows()).then_some(cols))
}

/// The column and the value of each row's first entry, if those go strictly to the right.
fn staircase(matrix: &LazyMatrix) -> Result<Option<(Selection, Vec<u64>)>> {
    let (mut cols, mut values) = (Selection::default(), Vec::new());
    let mut next_col = 0;
    let (height, width) = temporary_shape(matrix.rows().min(256), matrix.cols(), matrix.bits());
    for rows in spans(0..matrix.rows(), height) {
        let band = matrix.row_range(rows);
        // A window that starts at a multiple of its width takes whole tiles.
        let start = next_col / (width / 4).max(1) * (width / 4).max(1);
        if first_nonzero_in(&band, Rect::new(0..band.rows(), 0..start))?.is_some() {
            return Ok(None);
        }
        let mut firsts: Vec<Option<(usize, u64)>> = vec![None; band.rows()];
        for window in spans(start..band.cols(), (width / 4).max(1)) {
            let part = band.col_range(window.clone());
            if firsts.iter().all(Option::is_some) {
                break;
            } else if !part.is_zero()? {
                let block = part.to_small_block()?;
                for (row, first) in firsts.iter_mut().enumerate().filter(|(_, first)| first.is_none()) {
                    *first =
                        block.view().next_nonzero(row, 0).map(|col| (window.start + col, block.view().get(row, col)));
                }
            }
        }
        for first in firsts {
            let Some((col, value)) = first.filter(|&(col, _)| col >= next_col) else { return Ok(None) };
            cols.push(col..col + 1);
            values.push(value);
            next_col = col + 1;
        }
    }
    Ok(Some((cols, values)))
}

/// X with P·L·U·X = `b`, or on the left with X·P·L·U = `b`. Its free variables are 0.
pub(crate) fn solve_with_factors(
    run: &Run<'_>,
    [l, u]: [&LazyMatrix; 2],
    PivotPlaces { places, cols }: &PivotPlaces,
    b: &LazyMatrix,
    side: Side,
) -> Result<LazyMatrix> {
    let (rows, rank) = l.shape();
    let _indexes = run.reserve_indexes(rows)?;
    let (lower, upper) = (l.row_range(0..rank), u.select_cols(cols));
    let require_zero = |residual: LazyMatrix| run.first_nonzero(&residual)?.map_or(Ok(()), |_| Err(no_solution(rank)));
    if side == Side::Left {
        let b = b.select_rows(&places.inverse(rows));
        let halfway = run.triangular_solve(&b.row_range(0..rank), side, &[Triangle::Lower], &lower)?;
        require_zero(run.accumulate(&b.row_range(rank..rows), Sign::Minus, &l.row_range(rank..rows), &halfway)?)?;
        Ok(run.triangular_solve(&halfway, side, &[Triangle::Upper], &upper)?.select_rows(&cols.inverse(u.cols())))
    } else {
        let free = cols.complement(u.cols());
        let halfway = run.triangular_solve(&b.select_cols(cols), side, &[Triangle::Upper], &upper)?;
        require_zero(run.accumulate(&b.select_cols(&free), Sign::Minus, &halfway, &u.select_cols(&free))?)?;
        let solution = run.triangular_solve(&halfway, side, &[Triangle::Lower], &lower)?;
        Ok(solution.select_cols(&places.counted_within(0..rank)))
    }
}
