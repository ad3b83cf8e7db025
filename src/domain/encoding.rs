//! Numbers as a gfm file holds them. `format-spec/gfm.md` defines every byte.

use dashu_base::Sign;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use crate::domain::Ring;

pub(crate) trait Encoding: Sized {
    fn encode(&self, bytes: &mut Vec<u8>);

    /// Consumes one from the start of `bytes`. `None` if there is no element of the ring.
    fn decode(bytes: &mut &[u8], ring: Ring) -> Option<Self>;
}

impl Encoding for u64 {
    fn encode(&self, bytes: &mut Vec<u8>) {
        put_count(*self, bytes);
    }

    fn decode(bytes: &mut &[u8], ring: Ring) -> Option<Self> {
        take_count(bytes).filter(|&value| matches!(ring, Ring::Residues(modulus) if u128::from(value) < modulus))
    }
}

pub(crate) fn put_count(mut count: u64, bytes: &mut Vec<u8>) {
    while count >= 0x80 {
        bytes.push(count as u8 | 0x80);
        count >>= 7;
    }
    bytes.push(count as u8);
}

pub(crate) fn take_count(bytes: &mut &[u8]) -> Option<u64> {
    let count = bytes.split_off(..=bytes.iter().take(10).position(|&byte| byte < 0x80)?)?;
    count.iter().rev().fold(0_u128, |sum, &byte| sum << 7 | u128::from(byte & 0x7f)).try_into().ok()
}

pub(super) fn put_integer(value: &IBig, bytes: &mut Vec<u8>) {
    let (sign, words) = value.as_sign_words();
    let len = words.last().map_or(0, |top| 8 * words.len() - top.leading_zeros() as usize / 8);
    (2 * len as u64 + u64::from(sign == Sign::Negative)).encode(bytes);
    let end = bytes.len() + len;
    words.iter().for_each(|word| bytes.extend_from_slice(&word.to_le_bytes()));
    bytes.truncate(end);
}

pub(super) fn take_integer(bytes: &mut &[u8]) -> Option<IBig> {
    let count = take_count(bytes)?;
    let magnitude = UBig::from_le_bytes(bytes.split_off(..(count / 2) as usize)?);
    Some(IBig::from_parts(if count % 2 == 1 { Sign::Negative } else { Sign::Positive }, magnitude))
}

/// A numerator and a denominator, as they stand.
pub(crate) fn take_fraction(bytes: &mut &[u8]) -> Option<(IBig, UBig)> {
    let numerator = take_integer(bytes)?;
    let denominator = UBig::try_from(take_integer(bytes)?).ok()?;
    (!denominator.is_zero()).then_some((numerator, denominator))
}

impl Encoding for RBig {
    fn encode(&self, bytes: &mut Vec<u8>) {
        put_integer(self.numerator(), bytes);
        put_integer(self.denominator().as_ibig(), bytes);
    }

    fn decode(bytes: &mut &[u8], _: Ring) -> Option<Self> {
        take_fraction(bytes).map(|(numerator, denominator)| Self::from_parts(numerator, denominator))
    }
}

impl Encoding for f64 {
    fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.extend_from_slice(&self.to_le_bytes());
    }

    fn decode(bytes: &mut &[u8], _: Ring) -> Option<Self> {
        Some(Self::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?) + 0.0).filter(|value| value.is_finite())
    }
}
