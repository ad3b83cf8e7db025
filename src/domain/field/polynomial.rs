//! Moduli: reading, spelling and testing them.
//!
//! Here a [`Field`] may be a mere quotient ring, whose modulus is not yet known to be irreducible.

use super::{Field, integers};
use crate::error::{Error, Result, Setting, message, quoted};

/// Rabin's test. In the quotient ring x is the element numbered p.
pub(super) fn is_irreducible(ring: Field) -> bool {
    let x = ring.characteristic;
    let frobenius = |times: u64| (0..times).fold(x, |power, _| ring.pow(power, ring.characteristic));
    let degree = u64::from(ring.degree);
    // Once x^q = x, the ring is a product of subfields of GF(q), whose units are the roots of y^(q-1) = 1.
    let is_unit = |element: u64| ring.pow(element, ring.largest()) == 1;
    frobenius(degree) == x
        && integers::prime_factors(degree).into_iter().all(|prime| is_unit(ring.sub(frobenius(degree / prime), x)))
}

pub(super) fn some_irreducible(characteristic: u64, degree: u32) -> Field {
    // Starting at x skips the binomials, of which there are p and often none is irreducible.
    (characteristic..)
        .map(|modulus_tail| Field { characteristic, degree, modulus_tail })
        .find(|&ring| is_irreducible(ring))
        .expect("there are irreducible polynomials of every degree")
}

pub(super) fn format_modulus(ring: Field) -> String {
    if ring.characteristic == 2 {
        return format!("{:#x}", ring.order() | u128::from(ring.modulus_tail));
    }
    in_terms(ring, "")
}

/// `times` stands between a coefficient and x.
pub(super) fn in_terms(ring: Field, times: &str) -> String {
    let coefficients: Vec<u64> = ring.digits(ring.modulus_tail).chain([1]).collect();
    let terms = coefficients.iter().enumerate().rev().filter(|&(_, &coefficient)| coefficient != 0);
    let terms = terms.map(|(exponent, &coefficient)| {
        let factor = if coefficient == 1 { String::new() } else { format!("{coefficient}{times}") };
        match exponent {
            0 => coefficient.to_string(),
            1 => format!("{factor}x"),
            _ => format!("{factor}x^{exponent}"),
        }
    });
    terms.collect::<Vec<_>>().join("+")
}

/// The field that the modulus `text` makes of GF(p^k).
pub(super) fn parse(text: &str, characteristic: u64, degree: u32) -> Result<Field> {
    let ring = Field { characteristic, degree, modulus_tail: 0 };
    let plain: String = text.to_lowercase().replace("**", "^").replace('−', "-").split_whitespace().collect();
    let mut coefficients =
        from_number(&plain, characteristic).or_else(|| from_terms(&plain, characteristic)).ok_or_else(|| {
            Error::input(format!("{} is not a polynomial; write it like 0x11b or x^8+x^4+x^3+x+1", quoted(text)))
        })?;
    while coefficients.last() == Some(&0) {
        coefficients.pop();
    }
    if coefficients.len() != degree as usize + 1 || coefficients.pop() != Some(1) {
        let cure = if degree == 1 {
            message!("a prime field needs no {}", Setting::Poly)
        } else {
            "write the leading term too".into()
        };
        return Err(Error::input(message!(
            "the modulus {} must start with x^{degree} for {ring}; {}",
            quoted(text),
            cure
        )));
    }
    // Every linear modulus gives a prime field the same numbering.
    Field::from_parts(characteristic, degree, if degree == 1 { 0 } else { ring.compose(coefficients) })
}

/// The base-p digits of an integer in decimal, hex or binary.
fn from_number(text: &str, characteristic: u64) -> Option<Vec<u64>> {
    let number = match text.split_at_checked(2) {
        Some(("0x", digits)) => u128::from_str_radix(digits, 16),
        Some(("0b", digits)) => u128::from_str_radix(digits, 2),
        _ => text.parse(),
    };
    let base = u128::from(characteristic);
    let quotients = std::iter::successors(Some(number.ok()?), |&rest| (rest >= base).then_some(rest / base));
    Some(quotients.map(|rest| (rest % base) as u64).collect())
}

fn from_terms(text: &str, characteristic: u64) -> Option<Vec<u64>> {
    let prime_field = Field { characteristic, degree: 1, modulus_tail: 0 };
    let mut coefficients = vec![0; usize::from(u8::MAX) + 1];
    let signed = text.replace('-', "+-");
    for term in signed.strip_prefix('+').unwrap_or(&signed).split('+') {
        let unsigned = term.strip_prefix('-').unwrap_or(term);
        let (factor, exponent): (&str, u8) = match unsigned.split_once('x') {
            None => (unsigned, 0),
            Some((factor, power)) => (
                if factor.is_empty() { "1" } else { factor.strip_suffix('*').unwrap_or(factor) },
                if power.is_empty() { 1 } else { power.strip_prefix('^')?.parse().ok()? },
            ),
        };
        let value = factor.parse::<u64>().ok()? % characteristic;
        let sum = &mut coefficients[usize::from(exponent)];
        *sum = if term.starts_with('-') { prime_field.sub(*sum, value) } else { prime_field.add(*sum, value) };
    }
    Some(coefficients)
}
