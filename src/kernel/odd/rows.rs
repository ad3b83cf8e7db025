//! Row operations over prime fields, on entries as they are stored.

use crate::field::integers::add_mod;
use crate::kernel::isa::dots::Modulus;
use crate::kernel::{Sign, ViewMut, entries};

#[inline(always)]
pub(super) fn add_multiples(prime: u64, mut target: ViewMut<'_>, sign: Sign, factors: &[u64], source: &[u8]) {
    let bits = target.bits();
    for (row, &factor) in factors.iter().enumerate().filter(|&(_, &factor)| factor != 0) {
        let (row, factor) = (target.row_mut(row), if sign == Sign::Plus { factor } else { prime - factor });
        match bits {
            8 => add_narrow_multiple::<1>(prime, row, factor, source),
            16 => add_narrow_multiple::<2>(prime, row, factor, source),
            32 => add_wide_multiple::<4>(prime, row, factor, source),
            _ => add_wide_multiple::<8>(prime, row, factor, source),
        }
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

/// Shoup's method: with factor/p known to 64 bits, one product gives each quotient, at most one short.
#[inline(always)]
fn add_wide_multiple<const BYTES: usize>(prime: u64, target: &mut [u8], factor: u64, source: &[u8]) {
    let wide = u128::from;
    let ratio = ((wide(factor) << 64) / wide(prime)) as u64;
    for (entry, term) in target.as_chunks_mut::<BYTES>().0.iter_mut().zip(source.as_chunks::<BYTES>().0) {
        let term = wide(entries::get(term, 8 * BYTES, 0));
        let excess = term * wide(factor) - ((term * wide(ratio)) >> 64) * wide(prime);
        let multiple = excess.checked_sub(wide(prime)).unwrap_or(excess) as u64;
        let sum = add_mod(entries::get(entry, 8 * BYTES, 0), multiple, prime);
        entries::set(entry, 8 * BYTES, 0, sum);
    }
}
