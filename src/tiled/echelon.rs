//! What the pivots and the reduced echelon form give: rank, determinant, repair, kernel and solutions.

use super::front::Front;
use super::pivot::Square;
use super::run::Run;
use crate::dense::{Pivots, Selection};
use crate::error::{Error, Result};
use crate::kernel::Sign;
use crate::shapes::{require_square, require_system};
use crate::store::Stored;

fn all_pivots<'a>(run: &'a Run<'a>, matrix: &Stored) -> Result<Front<'a>> {
    let mut front = Front::new(run, matrix, matrix.cols())?;
    let first = front.next_panel(Square::Factors)?;
    front.finish(first).map(|()| front)
}

pub(crate) fn rank_profile(run: &Run<'_>, matrix: &Stored) -> Result<Pivots> {
    Ok(all_pivots(run, matrix)?.pivots)
}

pub(crate) fn determinant(run: &Run<'_>, matrix: &Stored) -> Result<u64> {
    require_square(matrix.sides(), "a determinant")?;
    Ok(all_pivots(run, matrix)?.determinant())
}

pub(crate) struct Repair {
    pub(crate) matrix: Stored,
    pub(crate) rank_before: usize,
    /// The k-th change is at the k-th of these rows and the k-th of these columns.
    pub(crate) rows: Selection,
    pub(crate) cols: Selection,
}

pub(crate) fn repair(run: &Run<'_>, matrix: &Stored) -> Result<Repair> {
    Ok(repair_beside(run, matrix, &rank_profile(run, matrix)?))
}

/// The Schur complement on the dependent rows and the pivot-free columns is zero; ones on its diagonal fill the rank.
pub(super) fn repair_beside(run: &Run<'_>, matrix: &Stored, pivots: &Pivots) -> Repair {
    let changes = Selection::from(0..matrix.rows().min(matrix.cols()) - pivots.rank());
    let (rows, cols) =
        (pivots.rows.complement(matrix.rows()).at(&changes), pivots.cols.complement(matrix.cols()).at(&changes));
    let ones = Stored::ones(matrix.field(), cols.at(&rows.inverse(matrix.rows())), matrix.cols());
    Repair { matrix: run.sum(matrix, Sign::Plus, &ones), rank_before: pivots.rank(), rows, cols }
}

/// Gauss–Jordan on the first `cols` columns. Returns the pivot rows without their pivot columns: the free columns
/// among those, if they are wanted, then the carried ones.
fn reduce<'a>(run: &'a Run<'a>, matrix: &Stored, cols: usize, with_free: bool) -> Result<(Front<'a>, Stored)> {
    let mut front = Front::new(run, matrix, cols)?;
    let (mut finished, mut searched) = (matrix.row_range(0..0), 0);
    while let Some(split) = front.next_panel(Square::Factors)? {
        let carried = split.carried_cols(front.active.cols(), with_free);
        let pivot_rows = front.reduced_pivot_rows(&split, &carried)?;

        // The finished rows start with the free columns of earlier panels, where the new ones are zero.
        let (earlier, rank) = (finished.cols() - front.active.cols(), split.pivots.rank());
        let padded = Stored::beside(&[Stored::zeros(run.field(), rank, earlier), pivot_rows.clone()]);
        let mut kept = Selection::from(0..earlier);
        kept.extend(&carried, earlier);
        let above = finished.col_range(earlier..finished.cols()).select_cols(&split.pivots.cols);
        finished = finished.select_cols(&kept);
        if rank > 0 {
            finished = Stored::stack(&[run.accumulate(&finished, Sign::Minus, &above, &padded)?, padded]);
        }
        drop(above);
        front.advance(&split, &front.below(&split), &pivot_rows)?;
        searched += split.width;
    }
    let unwanted = if with_free { 0 } else { cols - searched };
    front.active = front.active.col_range(cols - searched..front.active.cols());
    Ok((front, finished.col_range(unwanted..finished.cols())))
}

/// The reduced row echelon form, in the shape of `matrix`.
pub(crate) fn rref(run: &Run<'_>, matrix: &Stored) -> Result<Stored> {
    let (field, cols) = (matrix.field(), matrix.cols());
    let (Front { pivots, .. }, free) = reduce(run, matrix, cols, true)?;
    let pivot_rows = Stored::beside(&[Stored::identity(field, pivots.rank()), free])
        .select_cols(&pivots.cols.completed(cols).inverse(cols));
    Ok(Stored::stack(&[pivot_rows, Stored::zeros(field, matrix.rows() - pivots.rank(), cols)]))
}

/// Rows x with `matrix`·xᵀ = 0, in reduced echelon form.
///
/// The usual basis has each vector's free column last. Found on the matrix turned by 180° and turned back,
/// it has it first, which is the echelon form with no second elimination.
pub(crate) fn kernel(run: &Run<'_>, matrix: &Stored) -> Result<Stored> {
    let (field, cols) = (matrix.field(), matrix.cols());
    let (Front { pivots, .. }, free) = reduce(run, &matrix.turned(), cols, true)?;
    let negated = run.sum(&Stored::zeros(field, free.cols(), free.rows()), Sign::Minus, &free.transposed());
    let basis = Stored::beside(&[negated, Stored::identity(field, free.cols())]);
    Ok(basis.select_cols(&pivots.cols.completed(cols).inverse(cols)).turned())
}

pub(crate) fn no_solution(rank: usize) -> Error {
    Error::no_answer(format!(
        "the system has no solution: the matrix has rank {rank}, and the other side lies outside its span"
    ))
}

/// X with `a`·X = `b`, whose free variables are 0.
pub(crate) fn solve(run: &Run<'_>, a: &Stored, b: &Stored) -> Result<Stored> {
    require_system(a.sides(), b.sides(), false)?;
    let (front, solution) = reduce(run, &Stored::beside(&[a.clone(), b.clone()]), a.cols(), false)?;
    if run.first_nonzero(&front.active)?.is_some() {
        return Err(no_solution(front.pivots.rank()));
    }
    Ok(solution.select_rows(&front.pivots.cols.inverse(a.cols())))
}

/// The same for a square, unless that is singular.
pub(crate) fn solve_uniquely(run: &Run<'_>, a: &Stored, b: &Stored) -> Result<Option<Stored>> {
    let (front, solution) = reduce(run, &Stored::beside(&[a.clone(), b.clone()]), a.cols(), false)?;
    Ok((front.pivots.rank() == a.cols()).then_some(solution))
}

/// X with X·`a` = `b`, whose free variables are 0.
pub(crate) fn solve_left(run: &Run<'_>, a: &Stored, b: &Stored) -> Result<Stored> {
    require_system(a.sides(), b.sides(), true)?;
    Ok(solve(run, &a.transposed(), &b.transposed())?.transposed())
}
