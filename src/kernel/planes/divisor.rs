//! Division by the characteristic, without an instruction that divides.

use std::ops::{Add, Mul, Sub};

use crate::kernel::entries;

pub(in crate::kernel) trait Divisor: Copy + Send + Sync + 'static {
    /// Holds an entry, and so a digit plus the product of two.
    type Word: Copy + Add<Output = Self::Word> + Sub<Output = Self::Word> + Mul<Output = Self::Word> + Into<u64>;
    const LARGEST_WORD: u64;

    fn new(prime: u64) -> Self;

    fn word(value: u64) -> Self::Word;

    /// The quotient and the remainder.
    fn divide(self, value: Self::Word) -> (Self::Word, Self::Word);

    /// `bytes` has as many entries of `bits` bits as there are words.
    fn load<const N: usize>(bytes: &[u8], bits: usize) -> [Self::Word; N];

    fn store<const N: usize>(bytes: &mut [u8], bits: usize, words: &[Self::Word; N]);
}

/// For entries of up to 16 bits. Loops over these become vector code.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Short {
    prime: u16,
    scaled: u16,
}

impl Divisor for Short {
    type Word = u16;
    const LARGEST_WORD: u64 = u16::MAX as u64;

    fn new(prime: u64) -> Self {
        Self { prime: prime as u16, scaled: u16::MAX / prime as u16 }
    }

    #[inline(always)]
    fn word(value: u64) -> u16 {
        value as u16
    }

    /// The estimate is at most one short.
    #[inline(always)]
    fn divide(self, value: u16) -> (u16, u16) {
        let quotient = ((u32::from(value) * u32::from(self.scaled)) >> 16) as u16;
        let remainder = value - quotient * self.prime;
        let reduced = remainder.min(remainder.wrapping_sub(self.prime));
        (quotient + u16::from(reduced != remainder), reduced)
    }

    #[inline(always)]
    fn load<const N: usize>(bytes: &[u8], bits: usize) -> [u16; N] {
        let mut words = [0; N];
        if bits == 8 {
            words.iter_mut().zip(&bytes[..N]).for_each(|(word, &byte)| *word = byte.into());
        } else {
            words.iter_mut().zip(&bytes.as_chunks().0[..N]).for_each(|(word, &pair)| *word = u16::from_le_bytes(pair));
        }
        words
    }

    #[inline(always)]
    fn store<const N: usize>(bytes: &mut [u8], bits: usize, words: &[u16; N]) {
        if bits == 8 {
            bytes[..N].iter_mut().zip(*words).for_each(|(byte, word)| *byte = word as u8);
        } else {
            bytes.as_chunks_mut().0[..N].iter_mut().zip(*words).for_each(|(pair, word)| *pair = word.to_le_bytes());
        }
    }
}

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Long {
    prime: u64,
    scaled: u64,
}

impl Divisor for Long {
    type Word = u64;
    const LARGEST_WORD: u64 = u64::MAX;

    fn new(prime: u64) -> Self {
        Self { prime, scaled: u64::MAX / prime }
    }

    #[inline(always)]
    fn word(value: u64) -> u64 {
        value
    }

    /// The estimate is at most one short.
    #[inline(always)]
    fn divide(self, value: u64) -> (u64, u64) {
        let quotient = ((u128::from(value) * u128::from(self.scaled)) >> 64) as u64;
        let remainder = value - quotient * self.prime;
        if remainder >= self.prime { (quotient + 1, remainder - self.prime) } else { (quotient, remainder) }
    }

    fn load<const N: usize>(bytes: &[u8], bits: usize) -> [u64; N] {
        let mut words = [0; N];
        entries::get_all(bytes, bits, &mut words);
        words
    }

    fn store<const N: usize>(bytes: &mut [u8], bits: usize, words: &[u64; N]) {
        entries::set_all(bytes, bits, 0, words);
    }
}

#[test]
fn every_short_word_is_divided_exactly() {
    for odd in (3..256).step_by(2) {
        let divisor = Short::new(odd.into());
        assert!((0..=u16::MAX).all(|value| divisor.divide(value) == (value / odd, value % odd)), "{odd}");
    }
}
