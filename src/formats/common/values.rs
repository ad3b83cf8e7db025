//! Numbers, however they are written, as elements of a field, or as words for those of a ring.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::{Evidence, is_among, refuse};
use crate::domain::{Domain, Field, Number, Ring, with_number_type};
use crate::error::{Error, Message, Result, Setting, message, quoted};
use crate::progress::Progress;
use crate::store::{Pools, Workspace};

/// The largest power of ten in a number such as `1e300`.
const MAX_EXPONENT: i64 = 100_000;

#[derive(Clone)]
pub(crate) struct Values {
    pub(crate) domain: Domain,
    /// Where nothing names a field, only 0 and 1 are taken, and make it GF(2).
    pub(crate) is_named: bool,
    /// Takes the long numbers of a ring.
    pub(crate) pools: Pools,
    progress: Arc<Progress>,
    /// Every number up to this one is stored as it is.
    pub(crate) largest: u64,
    /// The greatest magnitude among the integers that had to be reduced, or `u64::MAX` if it is beyond that.
    largest_reduced: Arc<AtomicU64>,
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
            Some(("0o", digits)) => (8, digits, 0),
            // Fortran writes D for the exponent of a double.
            _ => {
                let (mantissa, exponent) = unsigned.split_once(['e', 'E', 'd', 'D']).unwrap_or((unsigned, "0"));
                (10, mantissa, exponent.parse().ok().filter(|power| (-MAX_EXPONENT..=MAX_EXPONENT).contains(power))?)
            }
        };
        let (whole, fraction) = mantissa.split_once('.').filter(|_| radix == 10).unwrap_or((mantissa, ""));
        let digits = whole.chars().chain(fraction.chars()).map(|digit| digit.to_digit(radix).map(|digit| digit as u8));
        let mut digits = digits.collect::<Option<Vec<u8>>>().filter(|digits| !digits.is_empty())?;
        let mut exponent = exponent - fraction.len() as i64;
        while radix == 10 && digits.pop_if(|digit| *digit == 0).is_some() {
            exponent += 1;
        }
        let exponent = if digits.is_empty() { 0 } else { exponent };
        Some(Self { is_negative: word.starts_with('-'), radix: radix.into(), exponent, digits })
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

/// The two sides of `3/4`, or of Julia's `3//4`.
fn fraction_of(word: &str) -> Option<(&str, &str)> {
    word.split_once("//").or_else(|| word.split_once('/'))
}

/// Whether the word is meant as an entry, even as one that no field holds.
pub(crate) fn is_number(word: &str) -> bool {
    if !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit()) {
        return true;
    }
    let word = bare(word);
    let is_literal = |part: &str| Literal::parse(part).is_some() || part.parse::<f64>().is_ok();
    fraction_of(word).map_or_else(|| is_literal(word), |(above, below)| is_literal(above) && is_literal(below))
        || is_among(&word.trim_start_matches(['-', '+']).to_lowercase(), "∞ na n/a null none ... …")
}

/// A number or a fraction, exactly.
pub(crate) fn rational(word: &str) -> Result<RBig> {
    let word = bare(word);
    let exact = |part: &str| Literal::parse(part).map(|literal| literal.exact()).ok_or_else(|| not_a_number(word));
    let Some((numerator, denominator)) = fraction_of(word) else { return exact(word) };
    match (exact(numerator)?, exact(denominator)?) {
        (_, denominator) if denominator.is_zero() => refuse(format!("{} divides by zero", quoted(word))),
        (numerator, denominator) => Ok(numerator / denominator),
    }
}

fn not_whole(word: &str, ring: Ring) -> Error {
    Error::input(format!("{} is not a whole number, so {ring} does not hold it", quoted(word)))
}

/// A number that is meant for this ring. Z/n takes a fraction, but no decimal, which is seldom meant as one.
pub(crate) fn rational_for(word: &str, ring: Ring) -> Result<RBig> {
    match (rational(word)?, ring) {
        (value, Ring::Residues(_)) if !value.is_int() && !word.contains('/') => Err(not_whole(word, ring)),
        (value, _) => Ok(value),
    }
}

impl Values {
    pub(crate) fn new(field: Option<Field>) -> Self {
        let (is_named, field) = (field.is_some(), field.unwrap_or(Field::GF2));
        let (pools, progress, largest_reduced) = Default::default();
        Self { domain: field.into(), is_named, pools, progress, largest: field.largest(), largest_reduced }
    }

    pub(crate) fn over(domain: Option<Domain>, workspace: &Workspace) -> Self {
        let Some(domain @ Domain::Ring(ring)) = domain else { return Self::new(domain.and_then(Domain::field)) };
        let (pools, progress) = (Pools::growing(workspace), workspace.progress.clone());
        Self { domain, is_named: true, pools, progress, largest: ring.largest_plain(), largest_reduced: Arc::default() }
    }

    /// Refuses a ring, for a format whose numbers mean something only in a finite field.
    pub(crate) fn require_field(&self, what: &str) -> Result<Field> {
        let name = || self.domain.full_name();
        self.domain
            .field()
            .ok_or_else(|| Error::input(format!("{what} is read only over a finite field, not over {}", name())))
    }

    pub(crate) fn of_rational(&self, value: RBig, ring: Ring) -> Result<u64> {
        // A few bytes of text can make a number that takes milliseconds.
        self.progress.require_wanted()?;
        with_number_type!(ring, T => self.pools.word_of(T::from_rational(value, ring)?))
    }

    fn rational(&self, word: u64, ring: Ring) -> Result<RBig> {
        with_number_type!(ring, T => self.pools.number(word, ring).map(T::into_rational))
    }

    fn word_in_ring(&self, word: &str, ring: Ring) -> Result<u64> {
        match word.parse::<f64>().ok().filter(|value| ring == Ring::Reals(None) && value.is_finite()) {
            Some(value) => self.pools.word_of(value),
            None => self.of_rational(rational_for(word, ring)?, ring),
        }
    }

    pub(crate) fn negated(&self, value: u64) -> Result<u64> {
        match self.domain {
            Domain::Field(field) => Ok(field.neg(value)),
            Domain::Ring(ring) => self.of_rational(-self.rational(value, ring)?, ring),
        }
    }

    /// The prime field to which integers are reduced, if they are.
    #[inline]
    pub(crate) fn reducing(&self) -> Option<Field> {
        self.domain.field().filter(|field| self.is_named && field.degree() == 1)
    }

    #[inline]
    fn count_reduction(&self, magnitude: u64) {
        if magnitude > self.largest_reduced.load(Relaxed) {
            self.largest_reduced.store(magnitude, Relaxed);
        }
    }

    /// Tells of integers that were far outside a small field. They are more often shifts or indices than entries.
    pub(crate) fn report_reductions(&self, evidence: &Evidence) {
        let Some(prime) = self.reducing().map(Field::characteristic) else { return };
        let largest = self.largest_reduced.load(Relaxed);
        let more = if largest == u64::MAX { " or more" } else { "" };
        let remark = format!("integers of up to {largest}{more} were reduced modulo {prime}");
        match prime {
            _ if largest < prime => {}
            2 => evidence.warn(message!(
                "{remark}; for a table of shifts give {}, and for lists of columns {}",
                Setting::From.to("qc"),
                Setting::From.to("lists")
            )),
            ..256 if largest >= prime * prime => evidence.warn(remark),
            _ => evidence.note(remark),
        }
    }

    /// The number of elements, if there are finitely many.
    pub(crate) fn order(&self) -> Option<u128> {
        match self.domain {
            Domain::Field(field) => Some(field.order()),
            Domain::Ring(Ring::Residues(modulus)) => Some(modulus),
            Domain::Ring(_) => None,
        }
    }

    pub(crate) fn extension_field(&self) -> Option<Field> {
        self.domain.field().filter(|field| field.degree() > 1)
    }

    #[cold]
    pub(crate) fn out_of_range(&self, value: impl Display) -> Error {
        let field = self.domain.field().expect("a ring holds every integer");
        let (value, largest) = (value.to_string(), field.largest());
        let is_minus_one = value == "-1";
        let value = quoted(&value);
        Error::input(match self.is_named {
            true if is_minus_one && field.characteristic() == 2 => {
                message!(
                    "`-1` is not an element of {field}; a table of exponents needs {}",
                    Setting::Entries.to("logarithms")
                )
            }
            true => {
                message!("{value} is not an element of {field}, which has 0 to {largest}; check {}", Setting::Field)
            }
            false => {
                message!(
                    "{value} is not 0 or 1, so the field has to be named; add {}, such as 2^8, 7, Q or R",
                    Setting::Field
                )
            }
        })
    }

    #[inline]
    pub(crate) fn of_unsigned(&self, value: u64) -> Result<u64> {
        match (self.domain, self.reducing()) {
            _ if value <= self.largest => Ok(value),
            (Domain::Ring(ring), _) => self.of_rational(value.into(), ring),
            (_, Some(field)) => {
                self.count_reduction(value);
                Ok(value % field.characteristic())
            }
            _ => Err(self.out_of_range(value)),
        }
    }

    #[inline]
    pub(crate) fn of_signed(&self, value: i64) -> Result<u64> {
        match (self.domain, self.reducing()) {
            _ if value >= 0 => self.of_unsigned(value as u64),
            (Domain::Ring(ring), _) => self.of_rational(value.into(), ring),
            (_, Some(field)) => Ok(field.neg(self.of_unsigned(value.unsigned_abs())?)),
            _ => Err(self.out_of_range(value)),
        }
    }

    #[inline]
    pub(crate) fn of_float(&self, value: f64) -> Result<u64> {
        if let Domain::Ring(ring) = self.domain {
            return match ring {
                _ if !value.is_finite() => refuse(format!("`{value}` is not a number of {ring}; replace it")),
                Ring::Reals(None) => self.pools.word_of(value),
                Ring::Residues(_) if value.fract() != 0.0 => Err(not_whole(&value.to_string(), ring)),
                _ => self.of_rational(value.to_rational(), ring),
            };
        }
        // Display writes a float's shortest form; with a precision it writes the exact value.
        match value as i64 {
            whole if whole as f64 == value && whole != i64::MAX => self.of_signed(whole),
            _ if value.abs() > 1e18 => self.of_word(format!("{value:.0}").as_bytes()),
            _ => self.of_word(value.to_string().as_bytes()),
        }
    }

    pub(crate) fn of_word(&self, word: &[u8]) -> Result<u64> {
        if (1..20).contains(&word.len()) && word.iter().all(u8::is_ascii_digit) {
            return self.of_unsigned(word.iter().fold(0, |value, digit| 10 * value + u64::from(digit - b'0')));
        }
        // numpy.savetxt writes this after every small integer.
        if let [digit @ b'0'..=b'9', rest @ ..] = word
            && matches!(rest, b".000000000000000000e+00" | b".0" | b".")
        {
            return self.of_unsigned(u64::from(digit - b'0'));
        }
        // Half the entries of a boundary map are −1.
        if let [b'-', digit @ b'1'..=b'9'] = word {
            return self.of_signed(-i64::from(digit - b'0'));
        }
        let word = String::from_utf8_lossy(word);
        let word = bare(&word);
        if let Domain::Ring(ring) = self.domain {
            return self.word_in_ring(word, ring);
        }
        let whole = |part: &str| match Literal::parse(part) {
            Some(literal) if literal.exponent >= 0 => Ok(literal),
            Some(_) => refuse(message!(
                "{} is not a whole number, so no finite field holds it; give {} or {}, or scale the matrix",
                quoted(word),
                Setting::Field.to("Q"),
                Setting::Field.to("R")
            )),
            None => Err(not_a_number(word)),
        };
        let Some((numerator, denominator)) = fraction_of(word) else {
            let literal = whole(word)?;
            return match (literal.magnitude().filter(|&size| size == 0 || !literal.is_negative), self.reducing()) {
                (Some(value), _) => self.of_unsigned(value),
                (None, Some(field)) => {
                    self.count_reduction(literal.magnitude().unwrap_or(u64::MAX));
                    Ok(literal.reduced(field))
                }
                (None, None) => Err(self.out_of_range(word)),
            };
        };
        let (numerator, denominator) = (whole(numerator)?, whole(denominator)?);
        let field = self.reducing().ok_or_else(|| self.out_of_range(word))?;
        match denominator.reduced(field) {
            0 => refuse(format!("{} divides by zero in {field}", quoted(word))),
            divisor => Ok(field.mul(numerator.reduced(field), field.inverse(divisor))),
        }
    }

    /// The entry at a place that a sparse file lists several times.
    #[inline]
    pub(crate) fn sum(&self, terms: &[crate::store::Entry]) -> Result<u64> {
        let first = terms[0];
        let field = match self.domain {
            _ if terms.len() == 1 => return Ok(first.value),
            Domain::Field(field) => field,
            Domain::Ring(ring) => {
                let add =
                    |sum: RBig, term: &crate::store::Entry| self.rational(term.value, ring).map(|term| sum + term);
                return self.of_rational(terms.iter().try_fold(RBig::ZERO, add)?, ring);
            }
        };
        if !self.is_named && terms.iter().map(|term| term.value).sum::<u64>() > 1 {
            let place = format!("row {}, column {} is listed twice", first.row + 1, first.col + 1);
            return Err(self.out_of_range("1 + 1").at(place));
        }
        Ok(terms[1..].iter().fold(first.value, |sum, term| field.add(sum, term.value)))
    }
}

pub(crate) fn not_a_number(word: &str) -> Error {
    let unlike = |hint: Message| message!("{} is not a number; {}", quoted(word), hint);
    Error::input(match word {
        "" => "an entry is missing; the file may be truncated".into(),
        "..." | "…" | "⋯" | "⋮" => {
            "`...` stands for entries that were left out; save the whole matrix, as numpy.save does".into()
        }
        _ if word.parse::<f64>().is_ok() && word.ends_with(char::is_numeric) => {
            format!("the exponent of {} is beyond the limit of {MAX_EXPONENT}", quoted(word)).into()
        }
        _ if word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_hexdigit()) => {
            unlike(message!("bare hex needs {} and {}", Setting::Field, Setting::Entries.to("hex")))
        }
        _ if word.contains(['^', '+']) || word.chars().count() == 1 && word.starts_with(char::is_lowercase) => {
            unlike(message!(
                "a polynomial needs an extension field from {}, and {}",
                Setting::Field,
                Setting::Entries.to("polynomials")
            ))
        }
        _ => unlike("entries look like 7, -1, 0x1b or 3/4, and # starts a comment".into()),
    })
}
