//! The elements of Q, Z/n and R.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::IBig;
use dashu_ratio::RBig;

use super::ring::PLAIN;
use super::{Encoding, Ring, integers};
use crate::error::{Error, Result, Setting, message};

/// An element of a [`Ring`]: an `RBig` of Q, a `u64` of Z/n, or an `f64` or a [`BigFloat`] of R. The default is zero.
pub(crate) trait Number: Encoding + Clone + Default + PartialEq + Send + Sync + 'static {
    /// Over R it is rounded.
    fn from_rational(value: RBig, ring: Ring) -> Result<Self>;

    fn to_rational(&self) -> RBig;

    fn into_rational(self) -> RBig {
        self.to_rational()
    }

    /// What a matrix holds for it, unless it is too long. Only zero has the word 0.
    fn to_word(&self) -> Option<u64>;

    /// A word that `to_word` gave, or a whole number up to [`Ring::largest_plain`].
    fn from_word(word: u64, ring: Ring) -> Self;

    /// As text that reads back to the same value.
    fn format_entry(&self) -> String;

    /// With what it holds on the heap.
    fn bytes(&self) -> usize {
        size_of::<Self>()
    }

    fn plus(&self, other: &Self, ring: Ring) -> Self;

    fn negated(&self, ring: Ring) -> Self;

    /// The form in which it is stored, unless it has overflowed.
    fn normalised(self, _ring: Ring) -> Result<Self> {
        Ok(self)
    }

    fn is_nonzero(&self) -> bool {
        *self != Self::default()
    }

    fn one(ring: Ring) -> Self {
        Self::from_rational(RBig::ONE, ring).expect("every ring has a 1")
    }
}

/// What a big integer takes on the heap, where it has some room to grow.
pub(crate) fn heap_bytes(bits: usize) -> usize {
    if bits <= 128 { 0 } else { bits / 7 + 48 }
}

/// From 0 up to the modulus, for which 0 stands for 2^64.
pub(crate) fn residue(value: &IBig, modulus: u64) -> u64 {
    let magnitude = match value.as_sign_words().1 {
        [] => return 0,
        [word, ..] if modulus == 0 => *word,
        [word] if *word < modulus => *word,
        [word] => word % modulus,
        _ => value.as_ubig().map_or_else(|| value.unsigned_abs() % modulus, |positive| positive % modulus),
    };
    if *value < IBig::ZERO && magnitude != 0 { modulus.wrapping_sub(magnitude) } else { magnitude }
}

/// The integer that a word over Q stands for, unless its number is in a pool.
#[inline]
pub(crate) fn short_integer(word: u64) -> Option<i64> {
    let magnitude = (word % PLAIN) as i64;
    (word < 2 * PLAIN).then_some(if word < PLAIN { magnitude } else { -magnitude })
}

/// Replaces words over Q by their residues, if it is plain that all are integers below the modulus in magnitude.
pub(crate) fn reduce_small_integers(words: &mut [u64], modulus: u64) -> bool {
    let are_small = words.iter().fold(0, |bits, word| bits | word) & !PLAIN < modulus.min(PLAIN);
    if are_small {
        // A negative word is its magnitude plus PLAIN. Without a branch, this becomes vector code.
        for word in words {
            let is_negative = (*word / PLAIN).wrapping_neg();
            *word = (*word ^ is_negative).wrapping_add((modulus + PLAIN + 1) & is_negative);
        }
    }
    are_small
}

impl Number for RBig {
    fn from_rational(value: RBig, _: Ring) -> Result<Self> {
        Ok(value)
    }

    fn to_rational(&self) -> RBig {
        self.clone()
    }

    fn into_rational(self) -> RBig {
        self
    }

    fn to_word(&self) -> Option<u64> {
        let whole =
            i64::try_from(self.numerator()).ok().filter(|whole| self.is_int() && whole.unsigned_abs() < PLAIN)?;
        Some(whole.unsigned_abs() | if whole < 0 { PLAIN } else { 0 })
    }

    fn from_word(word: u64, _: Ring) -> Self {
        if word < PLAIN { word.into() } else { -Self::from(word ^ PLAIN) }
    }

    fn format_entry(&self) -> String {
        self.to_string()
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + heap_bytes(self.numerator().bit_len()) + heap_bytes(self.denominator().bit_len())
    }

    fn plus(&self, other: &Self, _: Ring) -> Self {
        self + other
    }

    fn negated(&self, _: Ring) -> Self {
        -self
    }
}

/// 0 stands for 2^64.
fn modulus_of(ring: Ring) -> u64 {
    let Ring::Residues(modulus) = ring else { unreachable!("only Z/n has residues") };
    modulus as u64
}

impl Number for u64 {
    fn from_rational(value: RBig, ring: Ring) -> Result<Self> {
        let modulus = modulus_of(ring);
        let reciprocal =
            integers::inverse_mod(residue(value.denominator().as_ibig(), modulus), modulus).ok_or_else(|| {
                Error::input(format!("a denominator shares a factor with the modulus, so it divides by zero in {ring}"))
            })?;
        Ok(integers::mul_mod(residue(value.numerator(), modulus), reciprocal, modulus))
    }

    fn to_rational(&self) -> RBig {
        (*self).into()
    }

    fn to_word(&self) -> Option<u64> {
        Some(*self)
    }

    fn from_word(word: u64, _: Ring) -> Self {
        word
    }

    fn format_entry(&self) -> String {
        self.to_string()
    }

    fn plus(&self, other: &Self, ring: Ring) -> Self {
        integers::add_mod(*self, *other, modulus_of(ring))
    }

    fn negated(&self, ring: Ring) -> Self {
        if *self == 0 { 0 } else { modulus_of(ring).wrapping_sub(*self) }
    }
}

impl Number for f64 {
    fn from_rational(value: RBig, ring: Ring) -> Result<Self> {
        value.to_f64().value().normalised(ring)
    }

    fn to_rational(&self) -> RBig {
        RBig::try_from(*self).expect("stored floats are finite")
    }

    /// Its bits. Those of a subnormal would pass for a whole number, so they take the place of a NaN.
    fn to_word(&self) -> Option<u64> {
        Some(match (self + 0.0).to_bits() {
            bits @ 1..PLAIN => bits | 0x7ff << 52,
            bits => bits,
        })
    }

    fn from_word(word: u64, _: Ring) -> Self {
        match Self::from_bits(word) {
            _ if word < PLAIN => word as Self,
            value if value.is_nan() => Self::from_bits(word % PLAIN),
            value => value,
        }
    }

    fn format_entry(&self) -> String {
        let shortest = format!("{self:?}");
        shortest.strip_suffix(".0").map_or_else(|| shortest.clone(), String::from)
    }

    fn plus(&self, other: &Self, _: Ring) -> Self {
        self + other
    }

    fn negated(&self, _: Ring) -> Self {
        -self
    }

    /// Zero has no sign here, so that equal matrices are equal bytes.
    #[inline]
    fn normalised(self, _: Ring) -> Result<Self> {
        match self.is_finite() {
            true => Ok(self + 0.0),
            false => Err(Error::input(message!(
                "a number is beyond the range of f64; {} has a wider one",
                Setting::Digits.to(17)
            ))),
        }
    }
}
