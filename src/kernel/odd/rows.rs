//! Row operations over prime fields, on entries as they are stored.

use crate::domain::integers::{Reciprocal, add_mod};
use crate::kernel::isa::Modulus;
use crate::kernel::{Sign, ViewMut, entries};

/// The factor that adds what `entry` adds or subtracts. It is below the modulus, for which 0 stands if that is 2^64.
#[inline(always)]
pub(super) fn signed(entry: u64, sign: Sign, modulus: u64) -> u64 {
    if sign == Sign::Plus || entry == 0 { entry } else { modulus.wrapping_sub(entry) }
}

#[inline(always)]
pub(super) fn add(prime: u64, bits: usize, target: &mut [u8], sign: Sign, source: &[u8]) {
    match sign {
        Sign::Plus => add_signed(prime, bits, target, u64::MAX, source),
        Sign::Minus => add_signed(prime, bits, target, 0, source),
    }
}

/// On lanes as wide as the entries. `plus` is all ones to add and 0 to subtract, so that random signs cost no branch.
#[inline(always)]
pub(in crate::kernel) fn add_signed(prime: u64, bits: usize, target: &mut [u8], plus: u64, source: &[u8]) {
    macro_rules! add_as {
        ($word:ty) => {{
            let (prime, plus) = (prime as $word, plus as $word);
            for (sum, term) in target.as_chunks_mut().0.iter_mut().zip(source.as_chunks().0) {
                let old = <$word>::from_le_bytes(*sum);
                // The complement of a term, plus p + 1, is p minus the term.
                let taken = (<$word>::from_le_bytes(*term) ^ plus).wrapping_add(prime.wrapping_add(1) & plus);
                *sum = old.wrapping_sub(taken).wrapping_add(if old < taken { prime } else { 0 }).to_le_bytes();
            }
        }};
    }
    match bits {
        8 => add_as!(u8),
        16 => add_as!(u16),
        32 => add_as!(u32),
        _ => add_as!(u64),
    }
}

#[inline(always)]
pub(super) fn add_multiples(
    reciprocal: Reciprocal,
    mut target: ViewMut<'_>,
    sign: Sign,
    factors: &[u64],
    source: &[u8],
) {
    let (bits, prime) = (target.bits(), reciprocal.modulus());
    for (row, &factor) in factors.iter().enumerate().filter(|&(_, &factor)| factor != 0) {
        add_multiple(reciprocal, bits, target.row_mut(row), signed(factor, sign, prime), source);
    }
}

#[inline(always)]
pub(in crate::kernel) fn add_multiple(
    reciprocal: Reciprocal,
    bits: usize,
    target: &mut [u8],
    factor: u64,
    source: &[u8],
) {
    let prime = reciprocal.modulus();
    macro_rules! without_reduction {
        ($word:ty) => {
            for (sum, term) in target.as_chunks_mut().0.iter_mut().zip(source.as_chunks().0) {
                let multiple = <$word>::from_le_bytes(*term).wrapping_mul(factor as $word);
                *sum = <$word>::from_le_bytes(*sum).wrapping_add(multiple).to_le_bytes();
            }
        };
    }
    match bits {
        16 if prime == 1 << 16 => without_reduction!(u16),
        32 if prime == 1 << 32 => without_reduction!(u32),
        64 if prime == 0 => without_reduction!(u64),
        8 => add_narrow_multiple::<1>(prime, target, factor, source),
        16 => add_narrow_multiple::<2>(prime, target, factor, source),
        32 => add_medium_multiple(prime as u32, target, factor as u32, source),
        _ if prime >> 62 == 0 => add_long_multiple(reciprocal, target, factor, source),
        _ => add_wide_multiple(reciprocal, target, factor, source),
    }
}

/// A factor within ±p/2 keeps every sum below 2^31.
#[inline(always)]
fn add_narrow_multiple<const BYTES: usize>(prime: u64, target: &mut [u8], factor: u64, source: &[u8]) {
    let modulus = Modulus::new(prime);
    let factor = modulus.near(factor as i32);
    let terms = source.as_chunks::<BYTES>().0.iter().map(|term| factor * entries::get(term, 8 * BYTES, 0) as i32);
    add_and_reduce::<BYTES>(modulus, target, terms);
}

/// For entries of one or two bytes, and sums that [`Modulus::remainder`] takes.
#[inline(always)]
pub(super) fn add_and_reduce<const BYTES: usize>(
    modulus: Modulus,
    target: &mut [u8],
    terms: impl Iterator<Item = i32>,
) {
    for (entry, term) in target.as_chunks_mut::<BYTES>().0.iter_mut().zip(terms) {
        let sum = modulus.remainder(entries::get(entry, 8 * BYTES, 0) as i32 + term);
        entries::set(entry, 8 * BYTES, 0, sum.into());
    }
}

/// Shoup's method: with factor/p known to 32 bits, one product gives each quotient, at most one short.
/// All factors have 32 bits, so that this becomes vector code.
#[inline(always)]
fn add_medium_multiple(prime: u32, target: &mut [u8], factor: u32, source: &[u8]) {
    let (wide, product) = (i64::from(prime), |a: u32, b: u32| u64::from(a) * u64::from(b));
    let ratio = ((u64::from(factor) << 32) / u64::from(prime)) as u32;
    let reduced = |sum: i64| if sum >= wide { sum - wide } else { sum };
    for (entry, &term) in target.as_chunks_mut().0.iter_mut().zip(source.as_chunks().0) {
        let term = u32::from_le_bytes(term);
        let excess = product(term, factor) - product((product(term, ratio) >> 32) as u32, prime);
        *entry = (reduced(reduced(excess as i64) + i64::from(u32::from_le_bytes(*entry))) as u32).to_le_bytes();
    }
}

/// Shoup's method again, for moduli below 2^62. Three products of halves give each quotient, at most three short, so
/// this too becomes vector code.
#[inline(always)]
fn add_long_multiple(reciprocal: Reciprocal, target: &mut [u8], factor: u64, source: &[u8]) {
    let (prime, ratio) = (reciprocal.modulus(), reciprocal.ratio(factor));
    let product = |a: u64, b: u64| (a & 0xffff_ffff) * (b & 0xffff_ffff);
    let reduced = |sum: u64, by: u64| if (sum.wrapping_sub(by) as i64) < 0 { sum } else { sum - by };
    for (entry, &term) in target.as_chunks_mut().0.iter_mut().zip(source.as_chunks().0) {
        let term = u64::from_le_bytes(term);
        let middle = (product(term >> 32, ratio) >> 32) + (product(term, ratio >> 32) >> 32);
        let quotient = product(term >> 32, ratio >> 32) + middle;
        let excess = term.wrapping_mul(factor).wrapping_sub(quotient.wrapping_mul(prime));
        let sum = reduced(excess, 2 * prime) + u64::from_le_bytes(*entry);
        *entry = reduced(reduced(sum, 2 * prime), prime).to_le_bytes();
    }
}

/// It stays out of line, since beside the vector code its loop would be short of registers.
#[inline(never)]
fn add_wide_multiple(reciprocal: Reciprocal, target: &mut [u8], factor: u64, source: &[u8]) {
    let (prime, times_factor) = (reciprocal.modulus(), reciprocal.times(factor));
    for (entry, &term) in target.as_chunks_mut().0.iter_mut().zip(source.as_chunks().0) {
        let multiple = times_factor(u64::from_le_bytes(term));
        *entry = add_mod(u64::from_le_bytes(*entry), multiple, prime).to_le_bytes();
    }
}
