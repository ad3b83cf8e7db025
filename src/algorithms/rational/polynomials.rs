//! The characteristic and the minimal polynomial over Q, from those modulo primes. Both come highest degree first.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::Rationals;
use super::context::Q;
use super::recipes::Recipe;
use super::remainders::Remainders;
use crate::error::{Error, Result};
use crate::store::LazyMatrix;

/// The number of coefficients has to be a word of the primes that are taken.
const MOST_ROWS_FOR_MINPOLY: usize = 65_000;

fn numbers(row: &LazyMatrix) -> Result<Vec<RBig>> {
    let words = row.to_small_block()?;
    (0..row.cols()).map(|col| row.rational(words.view().get(0, col))).collect()
}

impl Rationals<'_, '_> {
    /// With the rows' denominators in D, det(x·D − D·A) has whole coefficients.
    pub(crate) fn characteristic_polynomial(&self, matrix: &LazyMatrix) -> Result<Vec<RBig>> {
        let (size, (integers, lengths)) = (matrix.rows(), self.whole_rows(matrix)?);
        let scales = self.whole_multiple(&LazyMatrix::from_fn(Q, (size, 1), |_, _| 1), |row| lengths.scale(row))?;
        // A coefficient is a sum of minors, which is at most the product of each row's scale plus its length.
        let bits = self.lengths(&LazyMatrix::beside(&[integers.clone(), scales.clone()]))?.minor_bits() + size;
        self.require_integers(4 * size, bits)?;
        let scale: UBig = lengths.scales().product();
        let divided = |_, whole| RBig::from_parts(whole, scale.clone());
        numbers(&self.by_remainders(Recipe::CharacteristicPolynomial, &[integers, scales], bits, divided)?)
    }

    /// It is found for a whole multiple B of the matrix. Modulo a prime the degree can only be too low. A polynomial
    /// of that degree which kills B modulo enough primes kills it outright, since its value has bounded entries.
    pub(crate) fn minimal_polynomial(&self, matrix: &LazyMatrix) -> Result<Vec<RBig>> {
        if matrix.rows() > MOST_ROWS_FOR_MINPOLY {
            return Err(Error::input(format!("over Q, minpoly takes at most {MOST_ROWS_FOR_MINPOLY} rows")));
        }
        let scale = self.lengths(matrix)?.denominator();
        let integers = self.whole_multiple(matrix, |_| &scale)?;
        let norm_bits = self.lengths(&integers)?.norm_bits();
        let (mut count, mut bits) = (1, 0);
        let mut remainders = Remainders::new(self, Recipe::MinimalPolynomial, std::slice::from_ref(&integers))?;
        loop {
            // No root exceeds the norm, so the true polynomial is within this bound.
            bits = (2 * bits).max((count as usize - 1) * (norm_bits + 1) + 1);
            self.require_integers(4 * matrix.rows(), bits)?;
            let expected = count;
            remainders.keep_tags_from(expected);
            remainders.extend(self, (bits + 2, bits + 2), |_, own| {
                count = count.max(own);
                own >= expected
            })?;
            let coefficients = self.integers_of(&remainders, &|_| 1, |_, whole| whole.into())?;
            let coefficients = numbers(&coefficients.col_range(0..expected as usize))?
                .into_iter()
                .rev()
                .map(|whole| whole.into_parts().0);
            let coefficients: Vec<_> = coefficients.collect();
            let largest_value =
                coefficients.iter().fold(UBig::ZERO, |sum, next| (sum << norm_bits) + next.unsigned_abs());
            if count == expected && largest_value.bit_len() <= bits {
                let unscaled = |(power, coefficient)| RBig::from_parts(coefficient, scale.pow(power));
                return Ok(coefficients.into_iter().enumerate().map(unscaled).collect());
            }
        }
    }
}
