//! The characteristic polynomial, from Krylov sequences.
//!
//! The rows v, v·A, v·A², … span an invariant subspace, and their first dependence is its polynomial. The rest belongs
//! to the quotient by that subspace. Later sequences are seldom longer than earlier ones, so each round follows as
//! many vectors at once as would fill the quotient. It then takes half of the quotient away or halves that length, so
//! even the identity needs only two rounds.

use super::echelon::{rank_profile, solve, solve_left};
use super::random::{key, uniform};
use crate::dense::{Block, Dense, Selection};
use crate::engine::Run;
use crate::error::Result;
use crate::kernel::{Sign, spans};
use crate::store::{LazyMatrix, Rect};

/// A product with fewer rows than this takes as long as one with this many.
const ROWS_FOR_A_THIN_PRODUCT: usize = 64;

/// Monic factors. Each is a row c of length d, and stands for x^d − Σ cᵢ·xⁱ.
pub(crate) struct Recurrences(pub(super) Vec<LazyMatrix>);

impl Recurrences {
    /// The coefficients of the product of all the factors, highest degree first.
    pub(crate) fn coefficients(&self, dense: &Dense) -> Result<Vec<u64>> {
        let len = 1 + self.0.iter().map(LazyMatrix::cols).sum::<usize>();
        let mut product = Block::small(1, len, dense.bits());
        product.view_mut().set(0, 0, 1);
        let mut known = 1;
        for recurrence in &self.0 {
            let degree = recurrence.cols();
            let row = recurrence.to_small_block()?;
            let before = Block::small_copy(product.view());
            let mut shifted = Block::small(1, len, dense.bits());
            // From the highest power down, each term lies one place further right, and covers all of the one before.
            for power in (0..degree).rev() {
                let factor = row.view().get(0, power);
                let start = degree - power;
                if factor != 0 {
                    shifted.view_mut().clear_cols(0..start);
                    shifted.view_mut().copy_cols(start, before.view(), 0..known);
                    let used = 0..start + known;
                    let target = product.view_mut().into_part(0..1, used.clone());
                    dense.add_multiples(target, Sign::Minus, &[factor], shifted.view().col_range(used));
                }
            }
            known += degree;
        }
        Ok((0..len).map(|col| product.view().get(0, col)).collect())
    }
}

/// Sequences that have ended: the next row of each depends on its own and those of the sequences before it.
struct Ended {
    /// Their independent rows, one sequence after the other.
    basis: LazyMatrix,
    /// The length of each that has any such rows, and its next row.
    degrees: Vec<usize>,
    next_rows: LazyMatrix,
    /// The first independent columns of `basis`.
    pivot_cols: Selection,
    /// All the sequences, ended or not.
    sequences: Sequences,
}

impl Ended {
    /// The basis in its pivot columns, and the recurrence of each sequence modulo those before it.
    fn solved(&self, run: &Run<'_>) -> Result<(LazyMatrix, Vec<LazyMatrix>)> {
        let square = self.basis.select_cols(&self.pivot_cols);
        // The copy lets go of the larger matrix that the solution is a part of.
        let combinations = run.copy(&solve_left(run, &square, &self.next_rows.select_cols(&self.pivot_cols))?)?;
        let mut start = 0;
        let recurrences = self.degrees.iter().enumerate().map(|(row, degree)| {
            start += degree;
            combinations.part(&Rect::new(row..row + 1, start - degree..start))
        });
        Ok((square, recurrences.collect()))
    }
}

/// An invariant subspace of `matrix`, which is what the earlier rounds have left.
pub(super) struct Round {
    pub(super) matrix: LazyMatrix,
    /// Its basis, one sequence after the other, in the `pivot_cols`.
    pub(super) square: LazyMatrix,
    pub(super) pivot_cols: Selection,
    pub(super) recurrences: Vec<LazyMatrix>,
    /// They include those that span it, and all are longer than the first recurrence.
    pub(super) sequences: Sequences,
}

pub(crate) fn characteristic_polynomial(run: &Run<'_>, matrix: &LazyMatrix) -> Result<Recurrences> {
    let mut recurrences = Vec::new();
    for_each_round(run, matrix, |round| {
        recurrences.extend_from_slice(&round.recurrences);
        Ok(())
    })?;
    Ok(Recurrences(recurrences))
}

/// The least recurrence of one row that is not zero.
pub(super) fn recurrence_of(run: &Run<'_>, matrix: &LazyMatrix, vector: LazyMatrix) -> Result<LazyMatrix> {
    Ok(Sequences::new(matrix, vector).until_ended(run, 2)?.solved(run)?.1.remove(0))
}

pub(super) fn for_each_round(
    run: &Run<'_>,
    matrix: &LazyMatrix,
    mut visit: impl FnMut(&Round) -> Result<()>,
) -> Result<()> {
    let _indexes = run.reserve_indexes(matrix.rows())?;
    let mut quotient = matrix.clone();
    let mut sequences_so_far = 0;
    let mut likely_degree = None;
    while quotient.rows() > 0 {
        let ended = ended_sequences(run, &quotient, likely_degree, sequences_so_far)?;
        let (square, recurrences) = ended.solved(run)?;
        let Ended { basis, degrees, pivot_cols, sequences, .. } = ended;
        let round = Round { matrix: quotient.clone(), square, pivot_cols, recurrences, sequences };
        visit(&round)?;
        let Round { square, pivot_cols, .. } = round;
        sequences_so_far += degrees.len() as u64;
        // One vector may be unlucky, so the longest of the last few counts.
        likely_degree = degrees.iter().rev().take(4).copied().max();
        let others = pivot_cols.complement(quotient.cols());
        if others.len() == 0 {
            break;
        }
        let reduced = solve(run, &square, &basis.select_cols(&others))?;
        quotient = run.accumulate(
            &quotient.select(&others, &others),
            Sign::Minus,
            &quotient.select(&others, &pivot_cols),
            &reduced,
        )?;
    }
    Ok(())
}

fn ended_sequences(run: &Run<'_>, matrix: &LazyMatrix, likely_degree: Option<usize>, seed: u64) -> Result<Ended> {
    let size = matrix.rows();
    let count = likely_degree.map_or(1, |degree| size.div_ceil(degree));
    // Any vectors are right if the first is not zero, and random ones reach furthest.
    let last_col = LazyMatrix::identity(run.field(), count).col_range(0..1);
    let vectors = LazyMatrix::beside(&[uniform(run.field(), count, size - 1, key(seed, 0)), last_col]);
    // A sequence may be a little longer than the last, if that one's vector was unlucky.
    let len = likely_degree.map_or(2, |degree| degree + 1 + (degree / 4).min(8));
    Sequences::new(matrix, vectors).until_ended(run, len)
}

/// Several Krylov sequences that are lengthened together.
pub(super) struct Sequences {
    count: usize,
    /// The vectors, then all of them times A, and so on.
    rows: LazyMatrix,
    /// A to the power `stride`.
    power: LazyMatrix,
    stride: usize,
}

impl Sequences {
    pub(super) fn new(matrix: &LazyMatrix, vectors: LazyMatrix) -> Self {
        Self { count: vectors.rows(), rows: vectors, power: matrix.clone(), stride: 1 }
    }

    /// The vectors times a polynomial in A. The sequences are longer than its degree.
    pub(super) fn evaluate(&self, run: &Run<'_>, recurrence: &LazyMatrix) -> Result<LazyMatrix> {
        let end = recurrence.cols() * self.count;
        // Workers are sent a copy of the coefficients, which this process reads for them.
        run.finish_tasks()?;
        let coefficients = run.kronecker(recurrence, &LazyMatrix::identity(run.field(), self.count));
        run.accumulate(
            &self.rows.row_range(end..end + self.count),
            Sign::Minus,
            &coefficients,
            &self.rows.row_range(0..end),
        )
    }

    /// Lengthens them, from `len` on, until at least the first has ended.
    fn until_ended(mut self, run: &Run<'_>, mut len: usize) -> Result<Ended> {
        loop {
            self.lengthen(run, len.min(self.power.rows() + 1))?;
            if let Some(ended) = self.ended(run)? {
                return Ok(ended);
            }
            len *= 2;
            self.keep_first(self.count.div_ceil(2));
        }
    }

    fn len(&self) -> usize {
        self.rows.rows() / self.count
    }

    fn keep_first(&mut self, count: usize) {
        let mut kept = Selection::default();
        (0..self.len()).for_each(|step| kept.push(step * self.count..step * self.count + count));
        self.rows = self.rows.select_rows(&kept);
        self.count = count;
    }

    /// Doubles the length, as often as it takes. The longer it is, the more rows each product adds.
    pub(super) fn lengthen(&mut self, run: &Run<'_>, wanted: usize) -> Result<()> {
        while self.len() < wanted {
            let len = self.len();
            let is_thin = self.stride * self.count < ROWS_FOR_A_THIN_PRODUCT;
            if is_thin && 2 * self.stride <= len && self.stride * self.power.rows() <= len * ROWS_FOR_A_THIN_PRODUCT {
                self.power = run.product(&self.power, &self.power)?;
                self.stride *= 2;
            }
            let mut last = self.rows.row_range((len - self.stride) * self.count..len * self.count);
            let mut parts = vec![self.rows.clone()];
            for added in spans(len..(2 * len).min(wanted), self.stride) {
                last = run.product(&last.row_range(0..added.len() * self.count), &self.power)?;
                parts.push(last.clone());
            }
            self.rows = run.copy(&LazyMatrix::stack(&parts))?;
        }
        Ok(())
    }

    /// The sequences before the first that is still independent to its end, unless there is none.
    fn ended(&self, run: &Run<'_>) -> Result<Option<Ended>> {
        let len = self.len();
        let _indexes = (self.count > 1).then(|| run.reserve_indexes(self.rows.rows() / 2)).transpose()?;
        let one_by_one = (0..self.count).flat_map(|vector| (0..len).map(move |step| step * self.count + vector));
        let rows = self.rows.select_rows(&one_by_one.collect());
        let pivots = rank_profile(run, &rows)?;
        let mut degrees = vec![0; self.count];
        pivots.rows.iter().for_each(|row| degrees[row / len] += 1);
        degrees.truncate(degrees.iter().position(|&degree| degree == len).unwrap_or(self.count));
        if degrees.is_empty() {
            return Ok(None);
        }
        let end = degrees.len() * len;
        let with_rows = || degrees.iter().enumerate().filter(|(_, degree)| **degree > 0);
        // Each column takes the earliest row that it can, so the pivots in these rows are those of these rows alone.
        let pivot_cols = pivots.rows.iter().zip(pivots.cols.iter()).filter(|&(row, _)| row < end).map(|(_, col)| col);
        Ok(Some(Ended {
            basis: rows
                .select_rows(&with_rows().flat_map(|(vector, degree)| vector * len..vector * len + degree).collect()),
            next_rows: rows.select_rows(&with_rows().map(|(vector, degree)| vector * len + degree).collect()),
            degrees: with_rows().map(|(_, &degree)| degree).collect(),
            pivot_cols: pivot_cols.collect(),
            // The power is not needed again, and is as large as the matrix.
            sequences: Self { rows: self.rows.clone(), power: LazyMatrix::zeros(run.field(), 0, 0), ..*self },
        }))
    }
}
