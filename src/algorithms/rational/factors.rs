//! PLU and its rearrangements, by Bareiss's elimination.
//!
//! Each column of L and row of U has a denominator of its own, so primes would share little work. Here every entry
//! stays a minor of the matrix, every division is exact, and there is nothing to certify.

use dashu_int::IBig;
use dashu_ratio::RBig;
use rayon::prelude::*;

use super::context::Q;
use super::{Matrix, Rationals};
use crate::algorithms::require_matrices;
use crate::algorithms::{Factorisation, Factors};
use crate::dense::Grid;
use crate::error::Result;
use crate::progress::Progress;
use crate::store::LazyMatrix;

/// With its rows in `order`, a matrix is `lower` times `upper`.
struct Elimination {
    order: Vec<usize>,
    pivot_cols: Vec<usize>,
    lower: Matrix,
    upper: Matrix,
}

fn eliminate(rationals: &Rationals<'_, '_>, matrix: &LazyMatrix) -> Result<Elimination> {
    let (progress, (integers, lengths)) = (rationals.progress(), rationals.whole_rows(matrix)?);
    let mut work = rationals.load_integers(&integers, |entry| entry)?;
    let mut order = (0..matrix.rows()).collect::<Vec<_>>();
    let mut pivot_cols = Vec::new();
    let mut minors = vec![IBig::ONE];
    for col in 0..matrix.cols() {
        let rank = pivot_cols.len();
        let Some(found) = (rank..matrix.rows()).find(|&row| !work[(row, col)].is_zero()) else { continue };
        // The other rows keep their order, which keeps the pivots canonical.
        work.entries[rank * matrix.cols()..(found + 1) * matrix.cols()].rotate_right(matrix.cols());
        order[rank..=found].rotate_right(1);
        let (pivot_row, rest) = work.row_and_rest(rank);
        rest.for_each(|row| {
            for later in (col + 1..row.len()).take_while(|_| !progress.is_cancelled()) {
                row[later] = (&row[later] * &pivot_row[col] - &row[col] * &pivot_row[later]) / &minors[rank];
            }
        });
        progress.require_wanted()?;
        minors.push(pivot_row[col].clone());
        pivot_cols.push(col);
    }
    let rank = pivot_cols.len();
    let scale = |row: usize| lengths.scale(order[row]);
    let lower = Grid::in_parallel((matrix.rows(), rank), progress, |row, step| match row < step {
        true => RBig::ZERO,
        false => RBig::from_parts_signed(&work[(row, pivot_cols[step])] * scale(step), &minors[step + 1] * scale(row)),
    })?;
    let upper = Grid::in_parallel((rank, matrix.cols()), progress, |step, col| match col < pivot_cols[step] {
        true => RBig::ZERO,
        false => RBig::from_parts_signed(work[(step, col)].clone(), &minors[step] * scale(step)),
    })?;
    Ok(Elimination { order, pivot_cols, lower, upper })
}

/// L, E and U, or with the diagonal of U moved into the middle, L, D and U.
fn triangles(
    Elimination { order, pivot_cols, mut lower, upper }: Elimination,
    has_unit_upper: bool,
    progress: &Progress,
) -> Result<[Matrix; 3]> {
    let rows = lower.rows;
    let cols = upper.cols;
    let identity = |size| Grid::diagonal(size, |_| RBig::ONE);
    let mut left = identity(rows);
    let mut middle = Grid::zeros(rows, cols);
    let mut right = identity(cols);
    for (step, &col) in pivot_cols.iter().enumerate() {
        (step..rows).for_each(|row| left[(order[row], order[step])] = std::mem::take(&mut lower[(row, step)]));
        progress.require_wanted()?;
        let moved = if has_unit_upper { upper[(step, col)].clone() } else { RBig::ONE };
        right.row_mut(col).par_iter_mut().zip(upper.row(step)).for_each(|(target, entry)| *target = entry / &moved);
        middle[(order[step], col)] = moved;
    }
    Ok([left, middle, right])
}

fn by_elimination(rationals: &Rationals<'_, '_>, kind: Factorisation, matrix: &LazyMatrix) -> Result<Factors<Matrix>> {
    let progress = rationals.progress();
    let upside_down: Vec<usize> = (0..matrix.rows()).rev().collect();
    let found = if kind == Factorisation::Bruhat {
        eliminate(rationals, &matrix.select_rows(&upside_down.iter().copied().collect()))?
    } else {
        eliminate(rationals, matrix)?
    };
    let rank = Some(found.pivot_cols.len());
    let matrices = match kind {
        Factorisation::Plu => {
            let permutation =
                Grid::from_fn(matrix.rows(), matrix.rows(), |row, col| u8::from(found.order[col] == row).into());
            [permutation, found.lower, found.upper]
        }
        Factorisation::Bruhat => {
            let [lower, ones, upper] = triangles(found, false, progress)?;
            [lower.rotated(), ones.select_rows(&upside_down), upper]
        }
        _ => triangles(found, kind == Factorisation::Ldu, progress)?,
    };
    Ok(Factors { matrices: matrices.into(), rank })
}

impl Rationals<'_, '_> {
    /// Refuses an elimination that keeps `copies` matrices of its ratios of minors, if the memory does not hold them.
    pub(crate) fn require_minors(&self, matrix: &LazyMatrix, copies: usize) -> Result<()> {
        let (rows, cols) = matrix.shape();
        let bits = self.lengths(matrix)?.minor_bits() as f64 * rows.min(cols) as f64 / rows.max(1) as f64 / 2.0;
        self.require_integers(rows.max(1).saturating_mul(cols.max(1)).saturating_mul(copies), bits as usize)
    }

    /// It works in memory.
    pub(crate) fn factor(&self, kind: Factorisation, matrix: &LazyMatrix) -> Result<Factors<Matrix>> {
        match kind {
            Factorisation::Plu | Factorisation::Leu | Factorisation::Ldu | Factorisation::Bruhat => {
                self.require_minors(matrix, 3)?;
                let longer = matrix.rows().max(matrix.cols());
                let largest = (longer, if kind == Factorisation::Plu { matrix.rows() } else { longer });
                require_matrices(self.engine(), Q, 2, largest)?;
                by_elimination(self, kind, matrix)
            }
            Factorisation::Tridiagonal => Ok(Factors { matrices: self.tridiagonal(matrix)?.into(), rank: None }),
            _ => Err(kind.missing_in("Q")),
        }
    }
}
