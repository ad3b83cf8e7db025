//! The factors of the elimination themselves, and the factorisations that are rearrangements of them.
//! Each comes with the rank.

use super::elimination::Elimination;
use crate::dense::{Pivots, Selection, Side, Triangle};
use crate::engine::{PivotBlockForm, Run};
use crate::error::Result;
use crate::kernel::spans;
use crate::store::{LazyMatrix, Piece, Rect};

/// With its pivot rows first, a matrix is `lower` times `upper`.
pub(crate) struct PluFactors {
    pub(crate) pivots: Pivots,
    lower: LazyMatrix,
    upper: LazyMatrix,
    /// 0 unless the matrix is square.
    pub(crate) determinant: u64,
}

impl PluFactors {
    /// X with S·X = `b`, where S has the pivot rows and the pivot columns, in the order of the pivots.
    pub(crate) fn solve_with_minor(&self, run: &Run<'_>, b: &LazyMatrix) -> Result<LazyMatrix> {
        let lower = self.lower.row_range(0..self.pivots.rank());
        let halfway = run.triangular_solve(b, Side::Left, &[Triangle::Lower], &lower)?;
        run.triangular_solve(&halfway, Side::Left, &[Triangle::Upper], &self.upper.select_cols(&self.pivots.cols))
    }
}

pub(crate) fn plu_factors(run: &Run<'_>, matrix: &LazyMatrix) -> Result<PluFactors> {
    let field = matrix.field();
    let rows = matrix.rows();
    let cols = matrix.cols();
    let mut elimination = Elimination::new(run, matrix, cols)?;
    let mut lower = Vec::new();
    let mut upper = Vec::new();
    // The part of L that belongs to the active rows. It moves with them, so L's rows never have to be sorted.
    let mut multipliers = matrix.col_range(0..0);
    while let Some(panel) = elimination.next_panel(PivotBlockForm::Factors)? {
        let top = multipliers.cols();
        let left = cols - elimination.active.cols();
        let rank = panel.pivots.rank();
        let carried = panel.carried_cols(elimination.active.cols(), true);
        let pivot_rows = run.triangular_solve(
            &elimination.active.select(&panel.pivots.rows, &carried),
            Side::Left,
            &[Triangle::Lower],
            &panel.square,
        )?;
        let below = run.triangular_solve(&elimination.below(&panel), Side::Right, &[Triangle::Upper], &panel.square)?;
        if rank > 0 {
            let order = panel.pivots.cols.completed(elimination.active.cols()).inverse(elimination.active.cols());
            let block_row = LazyMatrix::beside(&[panel.square.triangle(Triangle::Upper), pivot_rows.clone()]);
            upper.push(Piece { top, left, matrix: block_row.select_cols(&order) });
            let earlier = run.copy(&multipliers.select_rows(&panel.pivots.rows))?;
            lower.push(Piece {
                top,
                left: 0,
                matrix: LazyMatrix::beside(&[earlier, panel.square.triangle(Triangle::Lower)]),
            });
            multipliers = LazyMatrix::beside(&[run.copy(&multipliers.select_rows(&panel.other_rows))?, below.clone()]);
        }
        elimination.advance(&panel, &below, &pivot_rows)?;
    }
    let rank = elimination.pivots.rank();
    lower.push(Piece { top: rank, left: 0, matrix: multipliers });
    let lower = LazyMatrix::block_matrix(field, rows, rank, lower);
    let upper = LazyMatrix::block_matrix(field, rank, cols, upper);
    let determinant = if rows == cols { elimination.determinant() } else { 0 };
    Ok(PluFactors { pivots: elimination.pivots, lower, upper, determinant })
}

/// A permutation P, a unit lower L with as many columns as the rank, and U in echelon form, whose product is `matrix`.
pub(crate) fn plu(run: &Run<'_>, matrix: &LazyMatrix) -> Result<([LazyMatrix; 3], usize)> {
    let PluFactors { pivots, lower, upper, .. } = plu_factors(run, matrix)?;
    let rows = matrix.rows();
    Ok((
        [LazyMatrix::ones(matrix.field(), pivots.rows.completed(rows).inverse(rows), rows), lower, upper],
        pivots.rank(),
    ))
}

/// A unit lower L, the column of each row's pivot, and an invertible upper U.
///
/// A pivot is the earliest row that can be one, so each column of P·L starts at its pivot's row. Moved to the column
/// of that number, it is part of a triangle. The same holds of the rows of U.
fn triangles(run: &Run<'_>, matrix: &LazyMatrix) -> Result<(LazyMatrix, Selection, LazyMatrix)> {
    let field = matrix.field();
    let rows = matrix.rows();
    let cols = matrix.cols();
    let PluFactors { pivots, lower, upper, .. } = plu_factors(run, matrix)?;
    let [row_order, col_order] =
        [(&pivots.rows, rows), (&pivots.cols, cols)].map(|(first, count)| first.completed(count).inverse(count));
    let lower = LazyMatrix::beside(&[lower, LazyMatrix::identity(field, rows).col_range(pivots.rank()..rows)]);
    let upper = LazyMatrix::stack(&[upper, LazyMatrix::ones(field, pivots.cols.complement(cols), cols)]);
    Ok((
        run.gathered(lower.select(&row_order, &row_order), &[&row_order])?,
        pivots.cols.at(&pivots.rows.inverse(rows)),
        upper.select_rows(&col_order),
    ))
}

/// L lower and U upper, both invertible, and E with a 1 at each pivot.
pub(crate) fn leu(run: &Run<'_>, matrix: &LazyMatrix) -> Result<([LazyMatrix; 3], usize)> {
    let (lower, pivot_cols, upper) = triangles(run, matrix)?;
    let rank = pivot_cols.iter().count();
    Ok(([lower, LazyMatrix::ones(matrix.field(), pivot_cols, matrix.cols()), upper], rank))
}

/// Like [`leu`], with the diagonal of U moved into the middle factor.
pub(crate) fn ldu(run: &Run<'_>, matrix: &LazyMatrix) -> Result<([LazyMatrix; 3], usize)> {
    let ([lower, ones, upper], rank) = leu(run, matrix)?;
    let field = matrix.field();
    let for_middle = upper.clone();
    let for_upper = upper.clone();
    let middle = run.scaled_rows(&ones.transposed(), move |rows| diagonal(&for_middle, rows)).transposed();
    let reciprocals = move |rows| {
        let mut pivots = diagonal(&for_upper, rows)?;
        field.invert_all(&mut pivots);
        Ok(pivots)
    };
    Ok(([lower, middle, run.scaled_rows(&upper, reciprocals)], rank))
}

fn diagonal(square: &LazyMatrix, places: std::ops::Range<usize>) -> Result<Vec<u64>> {
    let mut entries = Vec::with_capacity(places.len());
    for span in spans(places, 128) {
        let block = square.part(&Rect::new(span.clone(), span.clone())).to_small_block()?;
        entries.extend((0..span.len()).map(|place| block.view().get(place, place)));
    }
    Ok(entries)
}

/// V and U upper and invertible, and W with at most one 1 in a row or column: LEU of the matrix upside down.
pub(crate) fn bruhat(run: &Run<'_>, matrix: &LazyMatrix) -> Result<([LazyMatrix; 3], usize)> {
    let (lower, pivot_cols, upper) = triangles(run, &matrix.upside_down())?;
    let rank = pivot_cols.iter().count();
    let ones = LazyMatrix::ones(matrix.field(), pivot_cols, matrix.cols()).upside_down();
    Ok(([lower.rotated(), ones, upper], rank))
}
