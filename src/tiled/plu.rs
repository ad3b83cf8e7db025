//! The factors of the elimination themselves.

use super::front::Front;
use super::pivot::Square;
use super::run::Run;
use crate::dense::{Side, Triangle};
use crate::error::Result;
use crate::store::{Piece, Stored};

/// A permutation P, a unit lower L with as many columns as the rank, and U in echelon form, whose product is `matrix`.
pub(crate) fn plu(run: &Run<'_>, matrix: &Stored) -> Result<[Stored; 3]> {
    let (field, rows, cols) = (matrix.field(), matrix.rows(), matrix.cols());
    let mut front = Front::new(run, matrix, cols)?;
    let (mut lower, mut upper) = (Vec::new(), Vec::new());
    // The part of L that belongs to the active rows. It moves with them, so L's rows never have to be sorted.
    let mut multipliers = matrix.col_range(0..0);
    while let Some(split) = front.next_panel(Square::Factors)? {
        let (top, left, rank) = (multipliers.cols(), cols - front.active.cols(), split.pivots.rank());
        let carried = split.carried_cols(front.active.cols(), true);
        let pivot_rows = run.divide(
            &front.active.select(&split.pivots.rows, &carried),
            Side::Left,
            &[Triangle::Lower],
            &split.square,
        )?;
        let below = run.divide(&front.below(&split), Side::Right, &[Triangle::Upper], &split.square)?;
        if rank > 0 {
            let order = split.pivots.cols.completed(front.active.cols()).inverse(front.active.cols());
            let block_row = Stored::beside(&[split.square.triangle(Triangle::Upper), pivot_rows.clone()]);
            upper.push(Piece { top, left, matrix: block_row.select_cols(&order) });
            let earlier = run.copy(&multipliers.select_rows(&split.pivots.rows))?;
            lower.push(Piece {
                top,
                left: 0,
                matrix: Stored::beside(&[earlier, split.square.triangle(Triangle::Lower)]),
            });
            multipliers = Stored::beside(&[run.copy(&multipliers.select_rows(&split.other_rows))?, below.clone()]);
        }
        front.advance(&split, &below, &pivot_rows)?;
    }
    let rank = front.pivots.rank();
    lower.push(Piece { top: rank, left: 0, matrix: multipliers });
    let permutation = Stored::ones(field, front.pivots.rows.completed(rows).inverse(rows), rows);
    Ok([permutation, Stored::mosaic(field, rows, rank, lower), Stored::mosaic(field, rank, cols, upper)])
}
