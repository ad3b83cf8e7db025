//! Numbers, however they are written, as elements of a field, or as words for those of a ring.

use std::fmt::Display;
use std::sync::Arc;

use dashu::integer::UBig;
use dashu::rational::RBig;

use super::words::Words;
use crate::error::{Error, Result, quoted};
use crate::field::{Domain, Field, Ring};
use crate::store::Workspace;

/// The largest power of ten in a number such as `1e300`.
const MAX_EXPONENT: i64 = 100_000;

#[derive(Clone)]
pub(super) struct Values {
    pub(super) field: Field,
    /// Where nothing names a field, only 0 and 1 are taken, and make it GF(2).
    pub(super) is_named: bool,
    /// Over Q, Z/n or R. `field` then only gives the words their room.
    pub(super) words: Option<Arc<Words>>,
    /// Every number up to this one is stored as it is.
    pub(super) largest: u64,
}

/// ± digits · 10^exponent, with no zero at the end of the digits.
struct Literal {
    is_negative: bool,
    radix: u64,
    digits: Vec<u8>,
    exponent: i64,
}

impl Literal {
    fn parse(word: &str) -> Option<Self> {
        let unsigned = word.strip_prefix(['-', '+']).unwrap_or(word);
        let (radix, mantissa, exponent) = match unsigned.split_at_checked(2) {
            Some(("0x" | "0X", digits)) => (16, digits, 0),
            Some(("0b" | "0B", digits)) => (2, digits, 0),
            // Fortran writes D for the exponent of a double.
            _ => match unsigned.split_once(['e', 'E', 'd', 'D']) {
                Some((mantissa, exponent)) => (
                    10,
                    mantissa,
                    exponent.parse().ok().filter(|power: &i64| power.unsigned_abs() <= MAX_EXPONENT as u64)?,
                ),
                None => (10, unsigned, 0),
            },
        };
        let (whole, fraction) = mantissa.split_once('.').filter(|_| radix == 10).unwrap_or((mantissa, ""));
        let digits = whole.chars().chain(fraction.chars()).map(|digit| digit.to_digit(radix).map(|digit| digit as u8));
        let mut digits = digits.collect::<Option<Vec<u8>>>().filter(|digits| !digits.is_empty())?;
        let mut exponent = exponent - fraction.len() as i64;
        while radix == 10 && digits.pop_if(|digit| *digit == 0).is_some() {
            exponent += 1;
        }
        Some(Self {
            is_negative: word.starts_with('-'),
            radix: radix.into(),
            exponent: if digits.is_empty() { 0 } else { exponent },
            digits,
        })
    }

    fn magnitude(&self) -> Option<u64> {
        let digits =
            self.digits.iter().try_fold(0_u64, |sum, &digit| sum.checked_mul(self.radix)?.checked_add(digit.into()))?;
        digits.checked_mul(10_u64.checked_pow(self.exponent.try_into().ok()?)?)
    }

    fn exact(&self) -> RBig {
        let digits: String = self.digits.iter().filter_map(|&digit| char::from_digit(digit.into(), 16)).collect();
        let digits = UBig::from_str_radix(&digits, self.radix as u32).unwrap_or_default();
        let scale = UBig::from(10_u8).pow(self.exponent.unsigned_abs() as usize);
        let magnitude =
            if self.exponent < 0 { RBig::from_parts(digits.into(), scale) } else { (digits * scale).into() };
        if self.is_negative { -magnitude } else { magnitude }
    }

    fn reduced(&self, field: Field) -> u64 {
        let p = field.characteristic();
        let digits =
            self.digits.iter().fold(0, |sum, &digit| field.add(field.mul(sum, self.radix % p), u64::from(digit) % p));
        let magnitude = field.mul(digits, field.pow(10 % p, self.exponent as u64));
        if self.is_negative { field.neg(magnitude) } else { magnitude }
    }
}

/// Strips what other programs wrap around a number.
fn bare(word: &str) -> &str {
    let word = word.trim_matches(['"', '\'', ' ']);
    let scalar = word.strip_prefix("np.").and_then(|call| call.strip_suffix(')')?.split_once('('));
    match scalar.map_or(word, |(_, argument)| argument) {
        // GAP, Magma and Julia display a zero as a dot.
        "." | "⋅" | "False" | "FALSE" | "false" => "0",
        "True" | "TRUE" | "true" => "1",
        number => number,
    }
}

/// Whether the word is meant as an entry, even as one that no field holds.
pub(super) fn is_number(word: &str) -> bool {
    let word = bare(word);
    let is_missing = ["∞", "na", "n/a", "null", "none", "...", "…"]
        .iter()
        .any(|mark| word.trim_start_matches(['-', '+']).eq_ignore_ascii_case(mark));
    is_missing || word.split('/').all(|part| Literal::parse(part).is_some() || part.parse::<f64>().is_ok())
}

/// A number or a fraction, exactly.
pub(crate) fn rational(word: &str) -> Result<RBig> {
    let word = bare(word);
    let exact = |part: &str| Literal::parse(part).map(|literal| literal.exact()).ok_or_else(|| not_a_number(word));
    let Some((numerator, denominator)) = word.split_once('/') else { return exact(word) };
    match (exact(numerator)?, exact(denominator)?) {
        (_, denominator) if denominator.is_zero() => Err(Error::input(format!("{} divides by zero", quoted(word)))),
        (numerator, denominator) => Ok(numerator / denominator),
    }
}

fn word_in_ring(words: &Words, word: &str) -> Result<u64> {
    if let (Ring::Reals(None), Ok(value)) = (words.ring, word.parse::<f64>())
        && value.is_finite()
    {
        return words.of_float(value);
    }
    let value = rational(word)?;
    if matches!(words.ring, Ring::Residues(_)) && !value.is_int() && !word.contains('/') {
        return Err(words.not_whole(word));
    }
    words.of_rational(value)
}

impl Values {
    pub(super) fn new(field: Option<Field>) -> Self {
        let (is_named, field) = (field.is_some(), field.unwrap_or(Field::GF2));
        Self { field, is_named, words: None, largest: field.largest() }
    }

    pub(super) fn over(domain: Option<Domain>, workspace: &Workspace) -> Self {
        match domain {
            None => Self::new(None),
            Some(Domain::Field(field)) => Self::new(Some(field)),
            Some(Domain::Ring(ring)) => {
                let words = Words::new(ring, workspace);
                Self { field: Field::WORDS, is_named: true, largest: words.largest_plain(), words: Some(words.into()) }
            }
        }
    }

    /// For a format whose numbers mean something only in a finite field.
    pub(super) fn require_field(&self, what: &str) -> Result<()> {
        self.words.as_ref().map_or(Ok(()), |words| {
            Err(Error::input(format!("{what} is read only over a finite field, not over {}", words.ring)))
        })
    }

    pub(super) fn negated(&self, value: u64) -> Result<u64> {
        self.words.as_ref().map_or_else(|| Ok(self.field.neg(value)), |words| words.of_rational(-words.rational(value)))
    }

    fn reduces(&self) -> bool {
        self.is_named && self.field.degree() == 1
    }

    #[cold]
    pub(super) fn out_of_range(&self, value: impl Display) -> Error {
        let (field, value) = (self.field, quoted(&value.to_string()));
        Error::input(match self.is_named {
            true => format!(
                "{value} is not an element of {field}, whose elements are the integers from 0 to {}; check --field",
                field.largest()
            ),
            false => format!(
                "{value} is not 0 or 1, so the field has to be named; add --field, such as --field 2^8, 7, Q or R"
            ),
        })
    }

    #[inline]
    pub(super) fn of_unsigned(&self, value: u64) -> Result<u64> {
        match &self.words {
            _ if value <= self.largest => Ok(value),
            Some(words) => words.of_rational(value.into()),
            _ if self.reduces() => Ok(value % self.field.characteristic()),
            _ => Err(self.out_of_range(value)),
        }
    }

    #[inline]
    pub(super) fn of_signed(&self, value: i64) -> Result<u64> {
        if let (Some(words), ..0) = (&self.words, value) {
            return words.of_rational(value.into());
        }
        match self.of_unsigned(value.unsigned_abs()) {
            magnitude if value >= 0 => magnitude,
            Ok(magnitude) if self.reduces() => Ok(self.field.neg(magnitude)),
            _ => Err(self.out_of_range(value)),
        }
    }

    #[inline]
    pub(super) fn of_float(&self, value: f64) -> Result<u64> {
        if let Some(words) = &self.words {
            return words.of_float(value);
        }
        // Display writes a float's shortest form; with a precision it writes the exact value.
        match value as i64 {
            whole if whole as f64 == value && whole != i64::MAX => self.of_signed(whole),
            _ if value.abs() > 1e18 => self.of_word(format!("{value:.0}").as_bytes()),
            _ => self.of_word(value.to_string().as_bytes()),
        }
    }

    pub(super) fn of_word(&self, word: &[u8]) -> Result<u64> {
        // numpy.savetxt writes this after every small integer.
        if let [digit @ b'0'..=b'9', rest @ ..] = word
            && matches!(rest, b".000000000000000000e+00" | b".0" | b".")
        {
            return self.of_unsigned(u64::from(digit - b'0'));
        }
        let word = String::from_utf8_lossy(word);
        let word = bare(&word);
        if let Some(words) = &self.words {
            return word_in_ring(words, word);
        }
        let whole = |part: &str| match Literal::parse(part) {
            Some(literal) if literal.exponent >= 0 => Ok(literal),
            Some(_) => Err(Error::input(format!(
                "{} is not a whole number, so no finite field holds it; give --field Q or --field R, or scale the matrix",
                quoted(word)
            ))),
            None => Err(not_a_number(word)),
        };
        let Some((numerator, denominator)) = word.split_once('/') else {
            let literal = whole(word)?;
            return match literal.magnitude().filter(|&magnitude| magnitude == 0 || !literal.is_negative) {
                Some(value) => self.of_unsigned(value),
                None if self.reduces() => Ok(literal.reduced(self.field)),
                None => Err(self.out_of_range(word)),
            };
        };
        let (numerator, denominator) = (whole(numerator)?, whole(denominator)?);
        if !self.reduces() {
            return Err(self.out_of_range(word));
        }
        match denominator.reduced(self.field) {
            0 => Err(Error::input(format!("{} divides by zero in {}", quoted(word), self.field))),
            divisor => Ok(self.field.mul(numerator.reduced(self.field), self.field.inverse(divisor))),
        }
    }

    /// The entry at a place that a sparse file lists several times.
    #[inline]
    pub(super) fn sum(&self, terms: &[crate::store::Entry]) -> Result<u64> {
        let first = terms[0];
        if let (Some(words), [_, _, ..]) = (&self.words, terms) {
            return words.of_rational(terms.iter().fold(RBig::ZERO, |sum, term| sum + words.rational(term.value)));
        }
        if terms.len() > 1 && !self.is_named && terms.iter().map(|term| term.value).sum::<u64>() > 1 {
            return Err(self.out_of_range("1 + 1").at(format_args!(
                "row {}, column {} is listed twice",
                first.row + 1,
                first.col + 1
            )));
        }
        Ok(terms[1..].iter().fold(first.value, |sum, term| self.field.add(sum, term.value)))
    }
}

pub(super) fn not_a_number(word: &str) -> Error {
    Error::input(match word {
        "" => "an entry is missing; the file may be truncated".into(),
        "..." | "…" | "⋯" | "⋮" => {
            "`...` stands for entries that were left out; save the whole matrix, as numpy.save does".into()
        }
        _ if word.parse::<f64>().is_ok() && word.ends_with(char::is_numeric) => {
            format!("the exponent of {} is beyond the limit of {MAX_EXPONENT}", quoted(word))
        }
        _ => format!("{} is not a number; entries look like 7, -1, 0x1b or 3/4, and # starts a comment", quoted(word)),
    })
}
