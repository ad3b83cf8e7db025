//! Polynomials over a finite field, as their coefficients from the highest degree down. Zero has none.

use super::Field;

fn subtract_multiple(field: Field, target: &mut [u64], factor: u64, terms: &[u64]) {
    if factor != 0 {
        target.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = field.sub(*sum, field.mul(factor, term)));
    }
}

/// The quotient and the remainder. The divisor is not zero.
fn divide(field: Field, dividend: &[u64], divisor: &[u64]) -> (Vec<u64>, Vec<u64>) {
    let scale = field.inverse(divisor[0]);
    let mut rest = dividend.to_vec();
    let mut quotient = vec![0; (dividend.len() + 1).saturating_sub(divisor.len())];
    for (place, factor) in quotient.iter_mut().enumerate() {
        *factor = field.mul(rest[place], scale);
        subtract_multiple(field, &mut rest[place..], *factor, divisor);
    }
    rest.drain(..rest.iter().take_while(|&&coefficient| coefficient == 0).count());
    (quotient, rest)
}

/// Of two monic polynomials.
pub(crate) fn least_common_multiple(field: Field, a: &[u64], b: &[u64]) -> Vec<u64> {
    let (mut divisor, mut rest) = (a.to_vec(), b.to_vec());
    while !rest.is_empty() {
        (rest, divisor) = (divide(field, &divisor, &rest).1, rest);
    }
    let mut product = vec![0; a.len() + b.len() - divisor.len()];
    for (place, factor) in divide(field, b, &divisor).0.into_iter().enumerate() {
        subtract_multiple(field, &mut product[place..], field.neg(field.mul(factor, divisor[0])), a);
    }
    product
}

#[test]
fn common_factors_count_once() {
    let field = Field::any(7, 1);
    // (x + 1)(x + 2) and (x + 2)(x + 3).
    assert_eq!(least_common_multiple(field, &[1, 3, 2], &[1, 5, 6]), [1, 6, 4, 6]);
    assert_eq!(least_common_multiple(field, &[1], &[1, 0, 0]), [1, 0, 0]);
    assert_eq!(least_common_multiple(field, &[1, 0, 0], &[1, 0]), [1, 0, 0]);
}
