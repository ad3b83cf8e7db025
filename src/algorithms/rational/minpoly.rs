//! The minimal polynomial over Q, from those modulo primes, with a proof.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::integers::common_denominator;
use super::modular::image_of;
use super::{Matrix, Rationals};
use crate::algorithms::{Algebra, blocked, bytes_of};
use crate::domain::Field;
use crate::error::Result;
use crate::store::LazyMatrix;

impl Rationals<'_> {
    /// Highest degree first.
    ///
    /// It is found for a whole multiple B of the matrix. Modulo a prime the degree can only be too low. A polynomial
    /// of that degree which kills B modulo enough primes kills it outright, since its value has bounded entries.
    pub(crate) fn minimal_polynomial(&self, matrix: &Matrix) -> Result<Vec<RBig>> {
        self.require_memory(2.0 * bytes_of(matrix))?;
        let scale = common_denominator(matrix.entries.iter());
        self.require_integers(matrix.entries.len(), scale.bit_len())?;
        let integers = matrix.map(|entry| entry.numerator() * (&scale / entry.denominator()));
        let row_sum = |row: usize| integers.row(row).iter().map(|entry| entry.clone().unsigned_abs()).sum::<UBig>();
        let norm = (0..matrix.rows).map(row_sum).max().unwrap_or_default();
        let highest_degree = AtomicUsize::new(0);
        let mut bits = 0;
        loop {
            let degree = highest_degree.load(Relaxed);
            // No root exceeds the norm, so the true polynomial is within this bound.
            bits = (2 * bits).max(degree * (norm.bit_len() + 1) + 1);
            let coefficients = self.by_remainders(bits, (1, degree + 1), |field: Field| {
                let monic = self.engine.run_unplanned(field, |run| {
                    blocked::minimal_polynomial(run, &image_of(&integers, field))?.coefficients(&run.dense)
                })?;
                highest_degree.fetch_max(monic.len() - 1, Relaxed);
                Ok((monic.len() > degree).then(|| LazyMatrix::from_fn(field, (1, degree + 1), |_, col| monic[col])))
            })?;
            let magnitudes = coefficients.entries.iter().map(|coefficient| coefficient.clone().unsigned_abs());
            let largest_value = magnitudes.fold(UBig::ZERO, |sum, magnitude| sum * &norm + magnitude);
            if highest_degree.load(Relaxed) == degree && largest_value.bit_len() <= bits {
                let unscaled = |(power, coefficient)| RBig::from_parts(coefficient, scale.pow(power));
                return Ok(coefficients.entries.into_iter().enumerate().map(unscaled).collect());
            }
        }
    }
}
