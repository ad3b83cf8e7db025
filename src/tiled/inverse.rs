//! The inverse by block Gauss–Jordan elimination, in n³ multiply-adds.

use super::front::Front;
use super::pivot::Square;
use super::run::Run;
use crate::dense::Selection;
use crate::error::{Error, Result};
use crate::kernel::Sign;
use crate::store::Stored;

pub(super) fn require_square(matrix: &Stored, purpose: &str) -> Result<()> {
    if matrix.rows() != matrix.cols() {
        return Err(Error::input(format!("only a square matrix has {purpose}, but this one is {}", matrix.shape())));
    }
    Ok(())
}

/// Each sweep clears a panel from all other rows, and the columns that it frees take in more of the inverse.
/// The working matrix has the finished rows first, and the columns of the inverse last, in the order of their pivots.
pub(crate) fn invert(run: &Run<'_>, matrix: &Stored) -> Result<Stored> {
    require_square(matrix, "an inverse")?;
    let (field, size) = (matrix.field(), matrix.rows());
    let (mut front, mut working, mut finished) = (Front::new(run, matrix, size)?, matrix.clone(), 0);
    while let Some(split) = front.next_panel(Square::Inverse)? {
        let width = split.width;
        if split.pivots.rank() < width {
            drop(working);
            front.active = front.active.col_range(0..size - finished);
            front.finish(Some(split))?;
            let rank = front.pivots.rank();
            return Err(Error::no_answer(format!("the matrix is singular: it has rank {rank}, not {size}")));
        }
        let pivot_rows = run.product(&split.square, &front.active.select(&split.pivots.rows, &(width..size).into()))?;
        let pivot_rows = Stored::beside(&[pivot_rows, split.square]);

        let mut other_rows = Selection::from(0..finished);
        other_rows.extend(&split.other_rows, finished);
        let others = working.select_rows(&other_rows);
        let kept = Stored::beside(&[others.col_range(width..size), Stored::zeros(field, size - width, width)]);
        let others = run.accumulate(&kept, Sign::Minus, &others.col_range(0..width), &pivot_rows)?;

        front.active = others.row_range(finished..size - width);
        working = Stored::stack(&[others.row_range(0..finished), pivot_rows, front.active.clone()]);
        finished += width;
    }
    run.gathered(working.select_cols(&front.pivots.rows.inverse(size)), &front.pivots.rows)
}

impl Run<'_> {
    /// A matrix that is about to be written, which happens in small blocks. If `order` takes their rows or columns
    /// from all over a file, large blocks make a copy first.
    pub(super) fn gathered(&self, matrix: Stored, order: &Selection) -> Result<Stored> {
        let near = 4 * self.grain().side;
        let far_runs = order.runs().iter().filter(|run| run.from.abs_diff(run.to) > near).count();
        if self.is_out_of_core && far_runs > order.len() / near { self.copy(&matrix) } else { Ok(matrix) }
    }
}
