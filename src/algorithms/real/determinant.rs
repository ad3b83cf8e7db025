//! The determinant. Only the result itself may be out of range, never a number on the way to it.

use dashu_base::Abs;
use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;
use dashu_ratio::RBig;
use faer::MatRef;
use faer::traits::math_utils::{abs, min_positive};
use rayon::prelude::*;

use super::systems::Lu;
use super::{Real, Reals, log10, norm};
use crate::algorithms::Algebra;
use crate::dense::{Grid, Selection};
use crate::error::{Error, Result, Setting, message};

/// A binary float whose exponent cannot overflow.
type Unbounded = FBig<HalfEven, 2>;

fn exact_product<'a, T: Real>(factors: impl Iterator<Item = &'a T>) -> RBig {
    factors.fold(RBig::ONE.relax(), |product, factor| product * factor.to_rational().relax()).canonicalize()
}

/// Far slower than faer's, so only for matrices that no scaling brings into range.
fn by_unbounded_elimination<T: Real>(matrix: MatRef<'_, T>) -> RBig {
    let size = matrix.nrows();
    let entry = |row, col| matrix[(row, col)].to_rational().to_float(T::nbits_impl() + 8).value();
    let mut work = Grid::<Unbounded>::from_fn(size, size, entry);
    let mut determinant = Unbounded::ONE;
    for col in 0..size {
        let pivot = (col..size).max_by_key(|&row| work[(row, col)].clone().abs()).expect("the diagonal is left");
        if work[(pivot, col)].repr().significand().is_zero() {
            return RBig::ZERO;
        }
        work.swap_rows(col, pivot);
        let (pivot_row, rest) = work.row_and_rest(col);
        determinant *= if pivot == col { pivot_row[col].clone() } else { -&pivot_row[col] };
        rest.filter(|row| !row[col].repr().significand().is_zero()).for_each(|row| {
            let factor = &row[col] / &pivot_row[col];
            (col + 1..size).for_each(|later| row[later] -= &factor * &pivot_row[later]);
        });
    }
    RBig::try_from(determinant).expect("it is finite")
}

impl<T: Real> Reals<'_, T> {
    /// The exact product of the pivots, unless an overflow or an underflow may have spoilt them.
    fn product_of_pivots(&self, matrix: MatRef<'_, T>) -> Option<RBig> {
        let lu = Lu::of(matrix);
        // An underflow is like changing an entry by the least float, which matters only beside a huge inverse.
        let harmless = -0.9 * log10(&min_positive::<T>()) - log10(&norm(matrix)).max(0.0);
        let is_robust = self.inverse_from(&lu, matrix).is_some_and(|inverse| log10(&norm(inverse.as_ref())) < harmless);
        if !is_robust && lu.may_have_left_range(matrix) {
            return None;
        } else if lu.bad_pivot.is_some() {
            return Some(RBig::ZERO);
        }
        let product = exact_product(lu.factors.U().diagonal().column_vector().iter());
        let is_odd = lu.factors.P().arrays().0.iter().copied().collect::<Selection>().is_odd_permutation();
        Some(if is_odd { -product } else { product })
    }

    fn unrounded_determinant(&self, matrix: MatRef<'_, T>) -> Result<RBig> {
        if matrix.nrows() == 0 {
            return Ok(RBig::ONE);
        }
        self.require_matrices(6, matrix.shape())?;
        if let Some(determinant) = self.product_of_pivots(matrix) {
            return Ok(determinant);
        }
        let scaled = self.equilibrated(matrix)?;
        match scaled.is_exactly(matrix).then(|| self.product_of_pivots(scaled.matrix.as_ref())).flatten() {
            Some(determinant) => Ok(determinant * exact_product(scaled.row_scales.iter().chain(&scaled.col_scales))),
            None => Ok(by_unbounded_elimination(matrix)),
        }
    }

    pub(super) fn rounded_determinant(&self, matrix: MatRef<'_, T>) -> Result<T> {
        let unrounded = self.unrounded_determinant(matrix)?;
        let is_zero = unrounded.is_zero();
        let determinant = T::from_rational(unrounded, self.ring)?;
        if !is_zero && abs(&determinant) < min_positive::<T>() {
            return Err(Error::input(message!(
                "the determinant is too small for these floats, but not 0; use {}, or scale the matrix",
                Setting::Digits
            )));
        }
        Ok(determinant)
    }
}
