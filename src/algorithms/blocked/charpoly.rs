//! The characteristic polynomial, from many Krylov sequences at once.
//!
//! The rows V, V·A, V·A², … span an invariant subspace, which for most matrices is the whole space. Making them takes
//! the multiply-adds of one product, and one elimination finds the first dependent row of each sequence. Those few
//! relations fit in memory, and their determinant is the polynomial of the subspace. The rest belongs to the quotient.

use super::echelon::{pivots_and_combinations, rref};
use super::random::{key, uniform};
use crate::dense::{Dense, Popov, Selection};
use crate::domain::Field;
use crate::engine::Run;
use crate::error::Result;
use crate::kernel::Sign;
use crate::store::LazyMatrix;

/// Sequences that have not ended are made this many times as long before they are tested again.
const GROWTH: usize = 8;

/// What [`Popov::new`] takes.
pub(super) struct Relations {
    pub(super) degrees: Vec<usize>,
    combinations: LazyMatrix,
}

impl Relations {
    pub(super) fn popov<'a>(&self, dense: &'a Dense) -> Result<Popov<'a>> {
        Popov::new(dense, &self.degrees, self.combinations.to_block()?.view())
    }
}

/// The relations of each round, from which a polynomial is computed once the steps are over.
pub(crate) struct Rounds {
    pub(super) relations: Vec<Relations>,
    /// About how often the function multiplies the relations by a row, for each row of the basis.
    pub(super) passes: f64,
    /// Gives the polynomial, lowest degree first, but for a scalar.
    pub(super) polynomial: fn(&[Relations], &Dense) -> Result<Vec<u64>>,
}

impl Rounds {
    /// About how many multiply-adds [`Rounds::coefficients`] reports as its progress.
    pub(crate) fn work(&self) -> f64 {
        let of_round =
            |round: &Relations| round.combinations.entries() * round.combinations.cols() as f64 * self.passes;
        self.relations.iter().map(of_round).sum()
    }

    /// Highest degree first.
    pub(crate) fn coefficients(&self, dense: &Dense) -> Result<Vec<u64>> {
        let polynomial = (self.polynomial)(&self.relations, dense)?;
        // After a cancellation products are left out.
        dense.progress.require_wanted()?;
        Ok(monic(dense.field, &polynomial))
    }
}

/// Takes a polynomial lowest degree first, and gives it highest degree first.
pub(super) fn monic(field: Field, polynomial: &[u64]) -> Vec<u64> {
    let inverse = field.inverse(*polynomial.last().expect("a polynomial that is not zero has a term"));
    polynomial.iter().rev().map(|&coefficient| field.mul(coefficient, inverse)).collect()
}

/// An invariant subspace of `matrix`, and the sequences that span it.
pub(super) struct Round {
    pub(super) matrix: LazyMatrix,
    /// The independent rows of the sequences, power by power.
    pub(super) basis: LazyMatrix,
    pub(super) relations: Relations,
}

impl Round {
    /// Follows the sequences of some `vectors` until all have ended. They are first tested at about `likely_len`.
    pub(super) fn of(run: &Run<'_>, matrix: &LazyMatrix, vectors: LazyMatrix, likely_len: usize) -> Result<Self> {
        let (size, count) = (matrix.rows(), vectors.rows());
        // The last power is dependent, and those before it have a few rows to spare.
        let filling = (size + 16).div_ceil(count) + 1;
        let shorter = std::iter::successors(Some(filling), |len| Some(len / GROWTH));
        let mut lens: Vec<usize> = shorter.take_while(|&len| len >= 2 * likely_len).collect();
        lens.push(likely_len.min(filling));
        let mut powers = vec![vectors];
        loop {
            let len = lens.pop().unwrap_or(2 * powers.len());
            while powers.len() < len {
                powers.push(run.product(&powers[powers.len() - 1], matrix)?);
            }
            let rows = LazyMatrix::stack(&powers);
            let (independent, combinations) = pivots_and_combinations(run, &rows.transposed())?;
            let mut degrees = vec![0; count];
            independent.iter().for_each(|row| degrees[row % count] += 1);
            if degrees.iter().all(|&degree| degree < len) {
                let ends: Selection =
                    degrees.iter().enumerate().map(|(vector, degree)| degree * count + vector).collect();
                let ends = independent.complement(rows.rows()).inverse(rows.rows()).at(&ends);
                // The copy lets go of the larger matrix that the relations are a part of.
                let combinations = run.copy(&combinations.select_cols(&ends).transposed())?;
                let relations = Relations { degrees, combinations };
                return Ok(Self { matrix: matrix.clone(), basis: rows.select_rows(&independent), relations });
            }
        }
    }

    /// What the matrix does modulo the subspace, in the columns that have no pivot of it.
    fn quotient(&self, run: &Run<'_>) -> Result<LazyMatrix> {
        let (matrix, size) = (&self.matrix, self.matrix.rows());
        if self.basis.rows() == size {
            return Ok(LazyMatrix::zeros(run.field(), 0, 0));
        }
        let (form, pivots) = rref(run, &self.basis)?;
        let others = pivots.complement(size);
        let (kept, lost) = (matrix.select(&others, &others), matrix.select(&others, &pivots));
        run.accumulate(&kept, Sign::Minus, &lost, &form.select_cols(&others))
    }
}

/// The sequences of the first round, and of each later one. More make the products with the matrix faster, and the
/// work on their relations longer. A matrix that needs later rounds has short sequences, and each round rewrites it.
fn sequence_counts(run: &Run<'_>, size: usize) -> [usize; 2] {
    let fitting = run.available() / 4 / Popov::bytes(1, size, run.field().entry_bits()).max(1);
    [1, 4].map(|factor| (factor * size.isqrt()).min(fitting).max(8) / 8 * 8)
}

/// `relations_of` is given each round, with the length that sequences in its matrix are likely to need.
pub(super) fn of_each_round(
    run: &Run<'_>,
    matrix: &LazyMatrix,
    relations_of: impl Fn(Round, usize) -> Result<Relations>,
) -> Result<Vec<Relations>> {
    let (field, [first_count, later_count]) = (run.field(), sequence_counts(run, matrix.rows()));
    let require_room = |count| run.require_room_like_indexes(Popov::bytes(count, matrix.rows(), field.entry_bits()));
    // The relations take their memory only after the steps, but a job that lacks it should not begin.
    require_room(first_count)?;
    let _indexes = run.reserve_indexes(matrix.rows())?;
    // Every power reads the whole matrix, which may lie in a compressed file or be made of others.
    let first = if matrix.view().is_some() { matrix.clone() } else { run.copy(matrix)? };
    let (mut quotient, mut likely_len, mut all) = (first, 2, Vec::new());
    while quotient.rows() > 0 {
        let count = run.remembered(if all.is_empty() { first_count } else { later_count })?;
        // Any vectors are right if the first is not zero, and random ones reach furthest.
        let last_col = LazyMatrix::identity(field, count).col_range(0..1);
        let vectors =
            LazyMatrix::beside(&[uniform(field, count, quotient.rows() - 1, key(all.len() as u64, 0)), last_col]);
        let round = Round::of(run, &quotient, vectors, likely_len)?;
        likely_len = round.relations.degrees.iter().max().map_or(2, |longest| longest + 1);
        quotient = round.quotient(run)?;
        all.push(relations_of(round, likely_len)?);
    }
    // A resumed run has the counts of the first, which may have had a larger budget.
    all.iter().try_for_each(|relations| require_room(relations.degrees.len()))?;
    Ok(all)
}

pub(crate) fn characteristic_polynomial(run: &Run<'_>, matrix: &LazyMatrix) -> Result<Rounds> {
    Ok(Rounds {
        relations: of_each_round(run, matrix, |round, _| Ok(round.relations))?,
        // The relations shrink to nothing meanwhile.
        passes: 0.5,
        polynomial: |all, dense| {
            all.iter().try_fold(vec![1], |product, round| {
                Ok(dense.polynomial_product(&product, &round.popov(dense)?.determinant()?))
            })
        },
    })
}
