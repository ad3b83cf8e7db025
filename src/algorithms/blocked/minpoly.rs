//! The minimal polynomial, exactly, from the same Krylov sequences as the characteristic one.
//!
//! Let W be the subspace that one round's sequences span. For each, take a column u that is 1 on its last row and 0 on
//! all other rows of that round. Every vector of W but 0 is told from 0 by some Aᵏ·u. So a polynomial kills A if it
//! kills those columns and the quotient by W, and the minimal one is the least common multiple of theirs.

use super::charpoly::{Recurrences, Round, Sequences, for_each_round, recurrence_of};
use super::echelon::solve;
use crate::dense::{Dense, Selection};
use crate::domain::least_common_multiple;
use crate::engine::Run;
use crate::error::Result;
use crate::store::LazyMatrix;

/// Polynomials, each as a product, whose least common multiple is the minimal polynomial.
pub(crate) struct Divisors(Vec<Recurrences>);

impl Divisors {
    /// Highest degree first.
    pub(crate) fn coefficients(&self, dense: &Dense) -> Result<Vec<u64>> {
        self.0.iter().try_fold(vec![1], |multiple, divisor| {
            Ok(least_common_multiple(dense.field, &multiple, &divisor.coefficients(dense)?))
        })
    }
}

pub(crate) fn minimal_polynomial(run: &Run<'_>, matrix: &LazyMatrix) -> Result<Divisors> {
    let mut divisors = Vec::new();
    for_each_round(run, matrix, |round| of_round(run, round).map(|divisor| divisors.push(divisor)))?;
    Ok(Divisors(divisors))
}

/// The least multiple of the first sequence's polynomial that kills the round's columns. If the round spans the whole
/// space, its own vectors will do in place of those.
fn of_round(run: &Run<'_>, round: &Round) -> Result<Recurrences> {
    let mut factors = vec![round.recurrences[0].clone()];
    let size = round.matrix.rows();
    if factors[0].cols() == size {
        return Ok(Recurrences(factors));
    }
    let (matrix, mut survivors) = if round.pivot_cols.len() == size {
        (round.matrix.clone(), round.sequences.evaluate(run, &factors[0])?)
    } else {
        let transposed = run.copy(&round.matrix.transposed())?;
        let survivors = evaluate(run, &transposed, columns_as_rows(run, round)?, &factors[0])?;
        (transposed, survivors)
    };
    while let Some((row, _)) = run.first_nonzero(&survivors)? {
        let factor = recurrence_of(run, &matrix, survivors.row_range(row..row + 1))?;
        survivors = evaluate(run, &matrix, survivors, &factor)?;
        factors.push(factor);
    }
    Ok(Recurrences(factors))
}

fn columns_as_rows(run: &Run<'_>, Round { matrix, square, pivot_cols, recurrences, .. }: &Round) -> Result<LazyMatrix> {
    let ends = recurrences.iter().scan(0, |end, recurrence| {
        *end += recurrence.cols();
        Some(*end - 1)
    });
    let last_rows =
        LazyMatrix::ones(run.field(), ends.collect::<Selection>().inverse(square.rows()), recurrences.len());
    run.copy(&solve(run, square, &last_rows)?.select_rows(&pivot_cols.inverse(matrix.rows())).transposed())
}

/// `vectors` times a polynomial in `matrix`.
fn evaluate(run: &Run<'_>, matrix: &LazyMatrix, vectors: LazyMatrix, recurrence: &LazyMatrix) -> Result<LazyMatrix> {
    let mut sequences = Sequences::new(matrix, vectors);
    sequences.lengthen(run, recurrence.cols() + 1)?;
    sequences.evaluate(run, recurrence)
}
