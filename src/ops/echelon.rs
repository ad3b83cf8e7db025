//! What the echelon form gives: itself, kernels, solutions, and the repair of a singular matrix.

use dashu_ratio::RBig;

use super::dispatch::{Operands, either, over_rationals, over_ring};
use super::rearrange::transposed;
use crate::algorithms::sparse::Answer;
use crate::algorithms::{Algebra, blocked, sparse};
use crate::dense::Selection;
use crate::domain::{Ring, Scalar};
use crate::error::Result;
use crate::session::Job;
use crate::shapes;
use crate::store::AnyMatrix;

pub(crate) fn rref(a: &AnyMatrix) -> Result<Job<AnyMatrix>> {
    let job = match a.clone() {
        AnyMatrix::Finite(a) => either("rref", a, blocked::rref, sparse::rref).map(AnyMatrix::Finite),
        AnyMatrix::Ring(a) => {
            over_rationals("rref", a, |rationals, a| AnyMatrix::of_grid(Ring::Rationals, rationals.rref(a)?))?
        }
    };
    Ok(job.giving_matrix(a.entries()))
}

/// The rows x with A·xᵀ = 0, or on the left with x·A = 0: a basis, or at most `limit` rows of one.
pub(crate) fn kernel(a: &AnyMatrix, is_left: bool, answer: Answer, limit: Option<usize>) -> Result<Job<AnyMatrix>> {
    let (equations, unknowns) = if is_left { (a.cols(), a.rows()) } else { a.shape() };
    let limit = limit.unwrap_or(usize::MAX);
    // Only the columns of the pivots are dense.
    let entries = equations as f64 * unknowns.saturating_sub(equations).min(limit) as f64;
    let job = match a.clone() {
        AnyMatrix::Finite(a) => either(
            format!("kernel {is_left} {answer:?} {limit}"),
            a,
            move |run, a| blocked::kernel(run, &if is_left { a.transposed() } else { a.clone() }),
            move |survey, a| sparse::kernel(survey, a, is_left, answer, limit),
        )
        .map(move |basis| AnyMatrix::Finite(basis.row_range(0..limit.min(basis.rows())))),
        AnyMatrix::Ring(a) => over_rationals("kernel", a, move |rationals, a| {
            let mut basis = if is_left { rationals.kernel(&a.transposed())? } else { rationals.kernel(a)? };
            basis.rows = basis.rows.min(limit);
            basis.entries.truncate(basis.rows * basis.cols);
            AnyMatrix::of_grid(Ring::Rationals, basis)
        })?,
    };
    Ok(job.giving_matrix(entries))
}

/// A right-hand side as it fits: a single line that fits only the other way round is transposed.
pub(super) fn as_fitting_vector(vector: &AnyMatrix, len: usize, is_left: bool) -> Result<AnyMatrix> {
    if shapes::is_transposed_vector(vector.shape(), len, is_left) { transposed(vector) } else { Ok(vector.clone()) }
}

/// X with A·X = B, or on the left with X·A = B.
pub(crate) fn solve(a: &AnyMatrix, b: &AnyMatrix, is_left: bool, answer: Answer) -> Result<Job<AnyMatrix>> {
    let b = as_fitting_vector(b, if is_left { a.cols() } else { a.rows() }, is_left)?;
    let operands = Operands::of([a, &b])?;
    shapes::require_system(a.shape(), b.shape(), is_left)?;
    let job = match operands {
        Operands::Finite(_, sides) => {
            let algorithm = if is_left { blocked::solve_left } else { blocked::solve };
            let b = sides[1].clone();
            either(
                format!("solve {is_left} {answer:?}"),
                sides[0].clone(),
                move |run, a| algorithm(run, a, &sides[1]),
                move |survey, a| sparse::solve(survey, a, &b, is_left, answer),
            )
            .map(AnyMatrix::Finite)
        }
        Operands::Ring(ring, sides) => over_ring!(ring, a.shape(), |algebra| {
            let solution = match is_left {
                true => algebra.solve(&sides[0].grid().transposed(), &sides[1].grid().transposed())?.transposed(),
                false => algebra.solve(sides[0].grid(), sides[1].grid())?,
            };
            AnyMatrix::of_grid(ring, solution)
        }),
    };
    Ok(job.giving_matrix(b.entries().min(a.entries())))
}

pub(crate) struct Repaired {
    pub(crate) matrix: AnyMatrix,
    pub(crate) rank_before: usize,
    original: AnyMatrix,
    /// The k-th change is at the k-th of these rows and the k-th of these columns.
    rows: Selection,
    cols: Selection,
}

impl Repaired {
    pub(crate) fn count(&self) -> usize {
        self.rows.len()
    }

    /// Each place where 1 was added, with its old and its new entry.
    pub(crate) fn changes(&self) -> impl Iterator<Item = Result<(usize, usize, Scalar, Scalar)>> {
        self.rows.iter().zip(self.cols.iter()).map(|(row, col)| {
            let old = self.original.entry(row, col)?;
            let new = old.plus(&Scalar::one(old.domain()))?;
            Ok((row, col, old, new))
        })
    }
}

/// A matrix of full rank that differs in the fewest entries.
pub(crate) fn repair(a: &AnyMatrix) -> Result<Job<Repaired>> {
    let original = a.clone();
    let job = match a.clone() {
        AnyMatrix::Finite(a) => either("repair", a, blocked::repair, sparse::repair).map(|repair| Repaired {
            matrix: AnyMatrix::Finite(repair.matrix),
            rank_before: repair.rank_before,
            original,
            rows: repair.rows,
            cols: repair.cols,
        }),
        AnyMatrix::Ring(a) => over_rationals("repair", a, |rationals, a| {
            let places = rationals.repairs(a)?;
            let mut repaired = a.clone();
            places.iter().for_each(|&place| repaired[place] += RBig::ONE);
            Ok(Repaired {
                matrix: AnyMatrix::of_grid(Ring::Rationals, repaired)?,
                rank_before: a.rows.min(a.cols) - places.len(),
                original,
                rows: places.iter().map(|place| place.0).collect(),
                cols: places.iter().map(|place| place.1).collect(),
            })
        })?,
    };
    Ok(job.giving_matrix(a.entries()))
}
