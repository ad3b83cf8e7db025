//! Names of fields.

use std::fmt::{self, Display};
use std::str::FromStr;

use super::polynomial::is_irreducible;
use super::{Field, conway, integers, polynomial};
use crate::error::{Error, Result, Setting, message, quoted};

const TOO_LARGE: &str = "is too large: a field has at most 2^64 elements";

/// Reads `2`, `2^8`, `256`, `GF(2^8)` or `2^31-1`, in any letter case. The modulus is the Conway polynomial.
impl FromStr for Field {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        parse(name, None)
    }
}

impl Display for Field {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "GF({})", self.short_name())
    }
}

impl Field {
    /// `7` or `2^8`.
    pub(crate) fn short_name(self) -> String {
        format_order((self.characteristic, self.degree))
    }
}

pub(in crate::domain) fn format_order((characteristic, degree): (u64, u32)) -> String {
    if degree == 1 { characteristic.to_string() } else { format!("{characteristic}^{degree}") }
}

pub(super) fn parse(name: &str, modulus: Option<&str>) -> Result<Field> {
    build(parse_order(name)?, modulus)
}

pub(in crate::domain) fn build((characteristic, degree): (u64, u32), modulus: Option<&str>) -> Result<Field> {
    match modulus {
        Some(text) => polynomial::parse(text, characteristic, degree),
        None => conway::field(characteristic, degree).ok_or_else(|| {
            Error::input(message!(
                "the Conway polynomial of GF({characteristic}^{degree}) is not built in; name a modulus, such as {}",
                Setting::Poly.to(polynomial::format_modulus(Field::any(characteristic, degree)))
            ))
        }),
    }
}

pub(super) fn check_order(characteristic: u64, degree: u32) -> Result<()> {
    let name = format_order((characteristic, degree));
    if degree == 0 || !integers::is_prime(characteristic) {
        return Err(not_a_prime_power(&name));
    }
    match u128::from(characteristic).checked_pow(degree) {
        Some(order) if order <= 1 << 64 => Ok(()),
        _ => Err(Error::input(format!("GF({name}) {TOO_LARGE}"))),
    }
}

fn not_a_prime_power(order: &str) -> Error {
    Error::input(format!("no field has {order} elements: that is not a prime or a power of a prime"))
}

pub(in crate::domain) fn parse_order(name: &str) -> Result<(u64, u32)> {
    let plain: String = name.to_lowercase().replace("**", "^").replace('−', "-").split_whitespace().collect();
    let bare = plain.strip_prefix("gf").or_else(|| plain.strip_prefix('f')).unwrap_or(&plain);
    let bare = bare.strip_prefix('(').and_then(|inner| inner.strip_suffix(')')).unwrap_or(bare);
    if let Some(degree) = degree_as_modulus(bare) {
        return Err(Error::input(message!(
            "{bare} looks like a modulus; give {} {}, or the order in decimal",
            Setting::Field.to(format_args!("2^{degree}")),
            Setting::Poly.to(bare)
        )));
    }
    let Some(order) = parse_power(bare) else {
        let digits: Vec<&str> =
            plain.split(|letter: char| !letter.is_ascii_digit()).filter(|part| !part.is_empty()).collect();
        let guess =
            Some(digits.join("^")).filter(|guess| (1..=2).contains(&digits.len()) && parse_order(guess).is_ok());
        let cure = guess.map_or(
            "write a prime or a prime power, like 2, 2^8, 256 or 65521, or else Q, R or Z/26".into(),
            |guess| format!("did you mean {guess}?"),
        );
        return Err(Error::input(format!("{} names no field; {cure}", quoted(name))));
    };
    if order > 1 << 64 {
        return Err(Error::input(format!("the field {} {TOO_LARGE}", quoted(name))));
    }
    integers::as_prime_power(order).ok_or_else(|| {
        let nearest =
            [(0..order).rev().find_map(integers::as_prime_power), (order..).find_map(integers::as_prime_power)];
        let nearest: Vec<String> = nearest.into_iter().flatten().map(format_order).collect();
        let ring = if order >= 2 { format!(", or the ring Z/{order}") } else { String::new() };
        Error::input(format!("{}; did you mean {}{ring}?", not_a_prime_power(bare), nearest.join(" or ")))
    })
}

/// The degree of the modulus that a word such as `0x11b` is, far more likely than the number 283.
fn degree_as_modulus(word: &str) -> Option<u32> {
    let bits = u32::from_str_radix(word.strip_prefix("0x")?, 16).ok()?;
    let degree = bits.checked_ilog2().filter(|degree| (2..=16).contains(degree) && bits.count_ones() <= 5)?;
    is_irreducible(Field { characteristic: 2, degree, modulus_tail: (bits ^ 1 << degree).into() }).then_some(degree)
}

/// Reads `256`, `0x100`, `2^8` or a sum such as `2^64-2^32+1` or `15*2^27+1`, in lower case and without blanks.
/// A well-known kind of modulus is no number. If a term is beyond 120 bits, the number comes out as the largest.
pub(in crate::domain) fn parse_power(text: &str) -> Option<u128> {
    const MOST_TERMS: usize = 64;
    let number = |word: &str| {
        let (digits, radix) = word.strip_prefix("0x").map_or((word, 10), |digits| (digits, 16));
        let is_number = !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix));
        is_number.then(|| u128::from_str_radix(digits, radix).unwrap_or(u128::MAX))
    };
    let term = |term: &str| {
        let Some((rest, exponent)) = term.split_once('^') else { return number(term) };
        let (factor, base) = rest.split_once('*').unwrap_or(("1", rest));
        let power = number(base)?.saturating_pow(number(exponent)?.try_into().unwrap_or(u32::MAX));
        Some(number(factor)?.saturating_mul(power))
    };
    if degree_as_modulus(text).is_some() {
        return None;
    }
    let terms: Vec<u128> = text.split(['+', '-']).map(term).collect::<Option<_>>()?;
    // Without a power, `3-5` is rather a slip than a difference.
    if terms.len() > MOST_TERMS || terms.len() > 1 && !text.contains('^') {
        return None;
    } else if terms.iter().any(|&term| term > 1 << 120) {
        return Some(u128::MAX);
    }
    let signs = std::iter::once("+").chain(text.matches(['+', '-']));
    let sum: i128 = signs.zip(terms).map(|(sign, term)| if sign == "+" { term as i128 } else { -(term as i128) }).sum();
    sum.try_into().ok()
}
