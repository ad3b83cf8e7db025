//! What the pivots and the reduced echelon form give: rank, determinant, repair, kernel and solutions.

use super::elimination::Elimination;
use crate::dense::{Block, Pivots, Selection, gather_cols};
use crate::engine::{PivotBlockForm, Run};
use crate::error::{Error, Result};
use crate::kernel::Sign;
use crate::store::{LazyMatrix, Rect};

fn all_pivots<'a>(run: &'a Run<'a>, matrix: &LazyMatrix) -> Result<Elimination<'a>> {
    let mut elimination = Elimination::new(run, matrix, matrix.cols())?;
    let first = elimination.next_panel(PivotBlockForm::Factors)?;
    elimination.finish(first).map(|()| elimination)
}

pub(crate) fn rank_profile(run: &Run<'_>, matrix: &LazyMatrix) -> Result<Pivots> {
    Ok(all_pivots(run, matrix)?.pivots)
}

/// The pivots, and the determinant of the square in which their rows and columns meet, in their order.
pub(crate) fn largest_minor(run: &Run<'_>, matrix: &LazyMatrix) -> Result<(Pivots, u64)> {
    all_pivots(run, matrix).map(|elimination| (elimination.pivots, elimination.pivot_product))
}

pub(crate) fn independent_rows(run: &Run<'_>, matrix: &LazyMatrix) -> Result<Selection> {
    Ok(rank_profile(run, matrix)?.rows.sorted())
}

pub(crate) fn determinant(run: &Run<'_>, matrix: &LazyMatrix) -> Result<u64> {
    Ok(all_pivots(run, matrix)?.determinant())
}

/// A matrix that was brought to full rank by changing entries, and where those lie.
pub(crate) struct Repair {
    pub(crate) matrix: LazyMatrix,
    pub(crate) rank_before: usize,
    /// The k-th change is at the k-th of these rows and the k-th of these columns.
    pub(crate) rows: Selection,
    pub(crate) cols: Selection,
}

pub(crate) fn repair(run: &Run<'_>, matrix: &LazyMatrix) -> Result<Repair> {
    Ok(repair_beside(run, matrix, &rank_profile(run, matrix)?))
}

/// What is added to reach full rank, and the rows and the columns of its ones. The Schur complement on the dependent
/// rows and the pivot-free columns is zero, so ones on its diagonal fill the rank.
pub(crate) fn repairing_ones(matrix: &LazyMatrix, pivots: &Pivots) -> (LazyMatrix, [Selection; 2]) {
    let changes = Selection::from(0..matrix.rows().min(matrix.cols()) - pivots.rank());
    let rows = pivots.rows.complement(matrix.rows()).at(&changes);
    let cols = pivots.cols.complement(matrix.cols()).at(&changes);
    (LazyMatrix::ones(matrix.domain(), cols.at(&rows.inverse(matrix.rows())), matrix.cols()), [rows, cols])
}

pub(crate) fn repair_beside(run: &Run<'_>, matrix: &LazyMatrix, pivots: &Pivots) -> Repair {
    let (ones, [rows, cols]) = repairing_ones(matrix, pivots);
    Repair { matrix: run.sum(matrix, Sign::Plus, &ones), rank_before: pivots.rank(), rows, cols }
}

/// Gauss–Jordan on the first `cols` columns. Returns the pivot rows without their pivot columns: the free columns
/// among those, if they are wanted, then the carried ones.
fn reduce<'a>(
    run: &'a Run<'a>,
    matrix: &LazyMatrix,
    cols: usize,
    with_free: bool,
) -> Result<(Elimination<'a>, LazyMatrix)> {
    let mut elimination = Elimination::new(run, matrix, cols)?;
    let mut finished = matrix.row_range(0..0);
    let mut searched = 0;
    while let Some(panel) = elimination.next_panel(PivotBlockForm::Factors)? {
        let carried = panel.carried_cols(elimination.active.cols(), with_free);
        let pivot_rows = elimination.reduced_pivot_rows(&panel, &carried)?;

        // The finished rows start with the free columns of earlier panels, where the new ones are zero.
        let earlier = finished.cols() - elimination.active.cols();
        let rank = panel.pivots.rank();
        let padded = LazyMatrix::beside(&[LazyMatrix::zeros(run.field(), rank, earlier), pivot_rows.clone()]);
        let mut kept = Selection::from(0..earlier);
        kept.extend(&carried, earlier);
        let above = finished.col_range(earlier..finished.cols()).select_cols(&panel.pivots.cols);
        finished = finished.select_cols(&kept);
        if rank > 0 {
            finished = LazyMatrix::stack(&[run.accumulate(&finished, Sign::Minus, &above, &padded)?, padded]);
        }
        drop(above);
        elimination.advance(&panel, &elimination.below(&panel), &pivot_rows)?;
        searched += panel.width;
    }
    let unwanted = if with_free { 0 } else { cols - searched };
    elimination.active = elimination.active.col_range(cols - searched..elimination.active.cols());
    Ok((elimination, finished.col_range(unwanted..finished.cols())))
}

/// Composing a small form of lazy parts would take several times as long as finding it.
fn small_rref(run: &Run<'_>, matrix: &LazyMatrix) -> Result<(LazyMatrix, Selection)> {
    let mut form = matrix.to_small_block()?;
    let pivots = run.dense.reduce(form.view_mut())?;
    Ok((LazyMatrix::resident(run.field(), form, None), pivots.cols))
}

/// The first independent columns, and each other column as a combination of those.
pub(crate) fn pivots_and_combinations(run: &Run<'_>, matrix: &LazyMatrix) -> Result<(Selection, LazyMatrix)> {
    if run.is_small() {
        let (form, pivots) = small_rref(run, matrix)?;
        let free = form.row_range(0..pivots.len()).select_cols(&pivots.complement(form.cols()));
        return Ok((pivots, free));
    }
    reduce(run, matrix, matrix.cols(), true).map(|(elimination, free)| (elimination.pivots.cols, free))
}

/// The reduced row echelon form, in the shape of `matrix`, and its pivot columns.
pub(crate) fn rref(run: &Run<'_>, matrix: &LazyMatrix) -> Result<(LazyMatrix, Selection)> {
    if run.is_small() {
        return small_rref(run, matrix);
    }
    let (pivots, free) = pivots_and_combinations(run, matrix)?;
    Ok((echelon_form(matrix.rows(), &pivots, free), pivots))
}

/// The reduced echelon form, with zeros down to `rows`, whose other columns are `free`.
pub(crate) fn echelon_form(rows: usize, pivot_cols: &Selection, free: LazyMatrix) -> LazyMatrix {
    let (domain, rank) = (free.domain(), free.rows());
    let cols = rank + free.cols();
    let pivot_rows = LazyMatrix::beside(&[LazyMatrix::identity(domain, rank), free])
        .select_cols(&pivot_cols.completed(cols).inverse(cols));
    LazyMatrix::stack(&[pivot_rows, LazyMatrix::zeros(domain, rows - rank, cols)])
}

/// Rows x with `matrix`·xᵀ = 0, in reduced echelon form.
///
/// The usual basis has each vector's free column last. Found on the matrix rotated by 180° and rotated back,
/// it has it first, which is the echelon form with no second elimination.
pub(crate) fn kernel(run: &Run<'_>, matrix: &LazyMatrix) -> Result<LazyMatrix> {
    let (pivots, free) = pivots_and_combinations(run, &matrix.rotated())?;
    Ok(kernel_basis(run, &pivots, &free).rotated())
}

/// One vector for each column without a pivot. `free` expresses those columns in the others.
pub(crate) fn kernel_basis(run: &Run<'_>, pivot_cols: &Selection, free: &LazyMatrix) -> LazyMatrix {
    let zeros = LazyMatrix::zeros(free.field(), free.cols(), free.rows());
    with_unit_vectors(run.sum(&zeros, Sign::Minus, &free.transposed()), pivot_cols)
}

/// Vectors that are `negated` in the pivot columns, and the identity in the others.
pub(crate) fn with_unit_vectors(negated: LazyMatrix, pivot_cols: &Selection) -> LazyMatrix {
    let cols = negated.rows() + negated.cols();
    let identity = LazyMatrix::identity(negated.domain(), negated.rows());
    let basis = LazyMatrix::beside(&[negated, identity]);
    basis.select_cols(&pivot_cols.completed(cols).inverse(cols))
}

/// The refusal of a system whose right-hand side of this number is not spanned.
pub(crate) fn no_solution(rank: usize, failing_side: usize) -> Error {
    Error::no_answer(format!(
        "the system has no solution: the matrix has rank {rank}, and the other side lies outside its span"
    ))
    .with_rank(rank)
    .with_failing_side(failing_side)
}

/// Refuses a system unless its `residuals`, which have a column for each right-hand side, are zero.
pub(crate) fn require_solved(run: &Run<'_>, residuals: &LazyMatrix, rank: usize) -> Result<()> {
    let Some((_, failing)) = run.first_nonzero(residuals)? else { return Ok(()) };
    // That entry is the first by rows, so an earlier side may fail further down.
    let earlier = run.first_nonzero(&residuals.col_range(0..failing).transposed())?;
    Err(no_solution(rank, earlier.map_or(failing, |(side, _)| side)))
}

/// The rank of A, given the pivot columns of (A | B). It refuses a system that has a pivot in B.
pub(crate) fn rank_of_solvable(pivots: &Selection, unknowns: usize) -> Result<usize> {
    let beyond = pivots.iter().enumerate().find(|&(_, col)| col >= unknowns);
    beyond.map_or(Ok(pivots.len()), |(rank, col)| Err(no_solution(rank, col - unknowns)))
}

/// The transpose of X with A·X = B, and the rank of A, for a small (A | B).
fn small_solution(run: &Run<'_>, both: &LazyMatrix, unknowns: usize) -> Result<(LazyMatrix, usize)> {
    let (form, pivots) = small_rref(run, both)?;
    let rank = rank_of_solvable(&pivots, unknowns)?;
    let sides = form.part(&Rect::new(0..rank, unknowns..form.cols())).transposed().to_small_block()?;
    let mut solutions = Block::small(form.cols() - unknowns, unknowns, form.bits());
    gather_cols(solutions.view_mut(), sides.view(), pivots.inverse(unknowns).runs());
    Ok((LazyMatrix::resident(run.field(), solutions, None), rank))
}

/// X with `a`·X = `b`, or on the left with X·`a` = `b`, whose free variables are 0. It comes with the rank of `a`.
pub(crate) fn solve_with_rank(
    run: &Run<'_>,
    a: &LazyMatrix,
    b: &LazyMatrix,
    is_left: bool,
) -> Result<(LazyMatrix, usize)> {
    let turned = |matrix: &LazyMatrix| if is_left { matrix.transposed() } else { matrix.clone() };
    let (a, b) = (turned(a), turned(b));
    let both = LazyMatrix::beside(&[a.clone(), b]);
    if run.is_small() {
        let (rows, rank) = small_solution(run, &both, a.cols())?;
        return Ok((turned(&rows.transposed()), rank));
    }
    let (elimination, solution) = reduce(run, &both, a.cols(), false)?;
    let rank = elimination.pivots.rank();
    require_solved(run, &elimination.active, rank)?;
    Ok((turned(&solution.select_rows(&elimination.pivots.cols.inverse(a.cols()))), rank))
}

pub(super) fn solve(run: &Run<'_>, a: &LazyMatrix, b: &LazyMatrix) -> Result<LazyMatrix> {
    Ok(solve_with_rank(run, a, b, false)?.0)
}

/// X with `a`·X = `b` for a square `a`, and the determinant of `a`. `None` if `a` has no inverse.
pub(crate) fn solve_uniquely(run: &Run<'_>, a: &LazyMatrix, b: &LazyMatrix) -> Result<Option<(LazyMatrix, u64)>> {
    let (elimination, solution) = reduce(run, &LazyMatrix::beside(&[a.clone(), b.clone()]), a.cols(), false)?;
    Ok((elimination.pivots.rank() == a.cols()).then(|| (solution, elimination.determinant())))
}
