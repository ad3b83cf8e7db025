//! Small systems with long entries, by fraction-free elimination. Primes and lifting take time that is quadratic in
//! the length of the answer, where a few products of long integers take hardly more than linear time.

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::Rationals;
use super::context::{Q, Tuning, integer_bytes};
use crate::dense::Grid;
use crate::error::Result;
use crate::parallel;
use crate::progress::Progress;
use crate::store::LazyMatrix;

/// Bareiss's Gauss–Jordan elimination of the square on the left, in which every division is exact. Returns its
/// determinant, and leaves the solution times the last pivot on the right.
fn eliminate(work: &mut Grid<IBig>, progress: &Progress) -> Result<IBig> {
    let mut previous = IBig::ONE;
    let mut is_odd = false;
    for col in 0..work.rows {
        let Some(pivot) = (col..work.rows).find(|&row| !work[(row, col)].is_zero()) else { return Ok(IBig::ZERO) };
        work.swap_rows(col, pivot);
        is_odd ^= pivot != col;
        let pivot_row = work.row(col).to_vec();
        parallel::for_each(
            work.entries.chunks_mut(work.cols).enumerate().filter(|(row, _)| *row != col),
            |(_, row)| {
                for later in (col + 1..row.len()).take_while(|_| !progress.is_cancelled()) {
                    row[later] = (&row[later] * &pivot_row[col] - &row[col] * &pivot_row[later]) / &previous;
                }
            },
        );
        progress.require_wanted()?;
        previous = pivot_row[col].clone();
    }
    Ok(if is_odd { -previous } else { previous })
}

impl Tuning {
    /// The exponent is the difference between those of quadratic and of fast multiplication.
    pub(super) fn has_long_minors(self, size: usize, answer_bits: usize) -> bool {
        size > 0 && (size as f64).powi(2) <= self.fraction_free * (answer_bits as f64 / 64.0).powf(0.6)
    }
}

impl Rationals<'_, '_> {
    /// The integers, with a square on their left, eliminated, and its determinant. `None` if primes are the better way.
    fn eliminated(&self, integers: &LazyMatrix, answer_bits: usize) -> Result<Option<(Grid<IBig>, IBig)>> {
        if !self.tuning.has_long_minors(integers.rows(), answer_bits)
            || !self.phases.has_room_for(integer_bytes(4.0 * integers.entries(), answer_bits))?
        {
            return Ok(None);
        }
        let mut work = self.load_integers(integers, |entry| entry)?;
        eliminate(&mut work, self.progress()).map(|determinant| Some((work, determinant)))
    }

    pub(super) fn fraction_free_determinant(&self, square: &LazyMatrix, answer_bits: usize) -> Result<Option<IBig>> {
        Ok(self.eliminated(square, answer_bits)?.map(|(_, determinant)| determinant))
    }

    /// X with `a`·X = `b`, where `a` is invertible.
    pub(super) fn fraction_free_solution(
        &self,
        a: &LazyMatrix,
        b: &LazyMatrix,
        answer_bits: usize,
    ) -> Result<Option<LazyMatrix>> {
        let Some((work, _)) = self.eliminated(&LazyMatrix::beside(&[a.clone(), b.clone()]), answer_bits)? else {
            return Ok(None);
        };
        let last_pivot = &work[(a.rows() - 1, a.rows() - 1)];
        let entry = |row, col: usize| RBig::from_parts_signed(work[(row, a.cols() + col)].clone(), last_pivot.clone());
        LazyMatrix::of_grid(Q, Grid::in_parallel(b.shape(), self.progress(), entry)?).map(Some)
    }
}
