//! Products, powers, comparisons and checks.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::IBig;

use super::inverse::invert;
use super::random::{Key, fresh_key, uniform};
use crate::domain::Field;
use crate::engine::Run;
use crate::error::{Error, Result};
use crate::kernel::Sign;
use crate::store::LazyMatrix;

/// What chains of products and checks are made of, so that the sparse method can share them.
pub(crate) trait Products {
    fn product(&self, a: &LazyMatrix, b: &LazyMatrix) -> Result<LazyMatrix>;
    fn first_difference(&self, a: &LazyMatrix, b: &LazyMatrix) -> Result<Option<(usize, usize)>>;
}

impl Products for Run<'_> {
    fn product(&self, a: &LazyMatrix, b: &LazyMatrix) -> Result<LazyMatrix> {
        Run::product(self, a, b)
    }

    fn first_difference(&self, a: &LazyMatrix, b: &LazyMatrix) -> Result<Option<(usize, usize)>> {
        first_difference(self, a, b)
    }
}

/// The product of at least one factor. Of all neighbours, the two whose product is smallest go first.
pub(crate) fn multiply(run: &impl Products, factors: &[LazyMatrix]) -> Result<LazyMatrix> {
    let mut factors = factors.to_vec();
    while let Some(left) =
        (0..factors.len() - 1).min_by_key(|&left| factors[left].rows() as u128 * factors[left + 1].cols() as u128)
    {
        let right = factors.remove(left + 1);
        factors[left] = run.product(&factors[left], &right)?;
    }
    Ok(factors.remove(0))
}

pub(crate) fn power(run: &Run<'_>, matrix: &LazyMatrix, exponent: &IBig) -> Result<LazyMatrix> {
    if exponent.is_zero() {
        return Ok(LazyMatrix::identity(matrix.field(), matrix.rows()));
    }
    let base = if *exponent < IBig::ZERO { invert(run, matrix)? } else { matrix.clone() };
    square_and_multiply(&base, exponent, |a, b, _| run.product(a, b))
}

/// `base` to a positive power. `product` is told how many squarings are still to come.
pub(crate) fn square_and_multiply<T: Clone>(
    base: &T,
    exponent: &IBig,
    mut product: impl FnMut(&T, &T, usize) -> Result<T>,
) -> Result<T> {
    let mut power = base.clone();
    let magnitude = exponent.unsigned_abs();
    for bit in (0..magnitude.bit_len() - 1).rev() {
        power = product(&power, &power, bit)?;
        if magnitude.bit(bit) {
            power = product(&power, base, bit)?;
        }
    }
    Ok(power)
}

/// The first place, row by row, where two matrices of one shape differ.
pub(crate) fn first_difference(run: &Run<'_>, a: &LazyMatrix, b: &LazyMatrix) -> Result<Option<(usize, usize)>> {
    run.first_nonzero(&run.sum(a, Sign::Minus, b))
}

/// How a product is verified.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Check {
    /// Freivalds' test, which a wrong product passes with a probability below 2^-64.
    Randomised(Key),
    Exact,
}

impl Check {
    /// The random vectors of the test. Each lets an error through with a probability of 1/q.
    pub(crate) fn vectors(field: Field) -> usize {
        65_usize.div_ceil(field.order().ilog2() as usize)
    }

    pub(crate) fn fresh() -> Result<Self> {
        fresh_key().map(Self::Randomised)
    }
}

/// Fails with `NoAnswer` unless `a`·`b` is `expected`, or the identity if `expected` is `None`.
pub(crate) fn verify(
    run: &impl Products,
    a: &LazyMatrix,
    b: &LazyMatrix,
    expected: Option<&LazyMatrix>,
    check: Check,
) -> Result<()> {
    let name = name_of_expected(expected.is_some());
    let expected = expected.cloned().unwrap_or_else(|| LazyMatrix::identity(a.domain(), a.rows()));
    let place = match check {
        Check::Exact => run
            .first_difference(&run.product(a, b)?, &expected)?
            .map(|(row, col)| format!("at row {row}, column {col}")),
        Check::Randomised(key) => {
            let vectors = uniform(a.field(), Check::vectors(a.field()), a.rows(), key);
            let left = run.product(&run.product(&vectors, a)?, b)?;
            let right = run.product(&vectors, &expected)?;
            run.first_difference(&left, &right)?.map(|(_, col)| format!("in column {col}"))
        }
    };
    place.map_or(Ok(()), |place| Err(failed_check(name, &place)))
}

pub(crate) fn failed_check(expected: &str, place: &str) -> Error {
    Error::no_answer(format!("the check fails: the product differs from {expected} {place}"))
}

pub(crate) fn name_of_expected(is_given: bool) -> &'static str {
    if is_given { "the right-hand side" } else { "the identity" }
}
