//! What a matrix lacks of full rank: its kernels, and its repair.

use super::dispatch::{
    either, either_over_rationals, only_over_exact_fields, over_rationals, over_residues, without_iteration,
};
use crate::algorithms::sparse::{Answer, Survey};
use crate::algorithms::{Demand, EXACT_RINGS, blocked, missing, sparse};
use crate::dense::Selection;
use crate::domain::{Domain, Ring, Scalar};
use crate::error::{Error, Result, Setting, message};
use crate::session::Job;
use crate::store::LazyMatrix;

/// The rows x with A·xᵀ = 0, or on the left with x·A = 0: a basis, or at most `limit` rows of one.
pub(super) fn kernel(a: &LazyMatrix, is_left: bool, answer: Answer, limit: Option<usize>) -> Result<Job<LazyMatrix>> {
    if limit.is_some() && answer != Answer::Any {
        return Err(Error::input(message!("{} goes with {}", Setting::Limit, Setting::Any)));
    }
    let (a, turned) = (a.clone(), if is_left { a.transposed() } else { a.clone() });
    let (equations, unknowns) = turned.shape();
    let limit = limit.unwrap_or(usize::MAX);
    let least_rows = unknowns.saturating_sub(equations).min(limit);
    let job = match a.domain() {
        Domain::Field(_) => either(
            a,
            move |run, _| blocked::kernel(run, &turned),
            move |survey, a| sparse::kernel(survey, a, is_left, answer, limit),
        ),
        Domain::Ring(Ring::Rationals) => {
            let over_field = move |survey: Survey<'_>, a: &[LazyMatrix]| {
                let prepared = sparse::kernel(survey, &a[0], is_left, Answer::Canonical, limit)?;
                Ok(prepared.map(|prepared| {
                    prepared.then(move |basis, _| Ok((basis.row_range(0..limit.min(basis.rows())), ())))
                }))
            };
            let given = (Demand::Echelon(turned.clone()), [a]);
            either_over_rationals(given, move |rationals| Ok((rationals.kernel(&turned)?, ())), over_field)
                .map(|(basis, ())| basis)
        }
        Domain::Ring(Ring::Residues(modulus)) => {
            over_residues(modulus, (a.shape(), 3.0), move |residues| residues.kernel(&turned))
        }
        Domain::Ring(ring) => return Err(missing("kernel", &ring.to_string(), EXACT_RINGS)),
    };
    let job = without_iteration(job).map(move |basis| basis.row_range(0..limit.min(basis.rows())));
    // Only the columns of the pivots are dense.
    let [least, stored] = [unknowns, equations].map(|cols| least_rows as f64 * cols as f64);
    Ok(job.giving_matrix_of_at_least(least, stored).with_least_rows(least_rows))
}

pub(crate) struct Repaired {
    pub(crate) matrix: LazyMatrix,
    pub(crate) rank_before: usize,
    original: LazyMatrix,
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
            let old = self.original.scalar_at(row, col)?;
            let new = old.plus(&Scalar::one(old.domain()))?;
            Ok((row, col, old, new))
        })
    }
}

/// A matrix of full rank that differs in the fewest entries.
pub(super) fn repair(a: &LazyMatrix) -> Result<Job<Repaired>> {
    let original = a.clone();
    let (entries, a) = (a.entries(), a.clone());
    let job = match a.domain() {
        Domain::Field(_) => either(a, blocked::repair, sparse::repair),
        Domain::Ring(Ring::Rationals) => over_rationals(Demand::Rank(a.clone()), move |rationals| rationals.repair(&a)),
        Domain::Ring(ring) => return Err(only_over_exact_fields("repair", ring)),
    };
    let job = job.map(|blocked::Repair { matrix, rank_before, rows, cols }| Repaired {
        matrix,
        rank_before,
        original,
        rows,
        cols,
    });
    Ok(job.giving_matrix(entries))
}
