//! Linear combinations of *strips*: short vectors, of at most a cache line, that lie all over the memory.
//!
//! One pass over a sparse matrix then serves many vectors. The time goes to cache misses, not to arithmetic.

use std::sync::Arc;

use super::binary::times_x;
use super::isa::Cpu;
use super::odd::{add_multiple, add_signed};
use super::{Multiplier, RowOperation, Sign, View, ViewMut};
use crate::domain::Field;
use crate::domain::integers::Reciprocal;

/// The arithmetic of one kind of field on strips.
pub(super) trait Sums: Copy {
    /// The room of an entry. Where the kind of field decides it, it is a constant.
    fn bits(self) -> usize;

    /// Adds multiples of strips to `sum`. No factor is zero.
    fn add<'a, const BYTES: usize>(
        self,
        sum: &mut [u8; BYTES],
        terms: impl Iterator<Item = (&'a [u8; BYTES], u64)> + Clone,
    );
}

/// A loop that is compiled for each kind of field. All of it has to be `#[inline(always)]`.
pub(super) trait StripLoop {
    fn run(self, sums: impl Sums);
}

pub(super) struct Strips<C> {
    pub(super) cpu: C,
    pub(super) field: Field,
    pub(super) reciprocal: Reciprocal,
    /// Odd extension fields have no loop of their own, and go through these.
    pub(super) general: (Arc<dyn Multiplier>, Arc<dyn RowOperation>),
}

impl<C: Cpu> Strips<C> {
    pub(super) fn run(&self, work: impl StripLoop) {
        let Self { cpu, field, reciprocal, .. } = *self;
        macro_rules! with {
            ($sums:expr) => {
                cpu.enabled(
                    #[inline(always)]
                    || work.run($sums),
                )
            };
        }
        match (field.characteristic(), field.degree(), field.entry_bits()) {
            (2, 1, _) => with!(OfBits),
            (2, _, _) => with!(OfBinary(field)),
            (_, 1, 8) => with!(OfPrime::<8>(reciprocal)),
            (_, 1, 16) => with!(OfPrime::<16>(reciprocal)),
            (_, 1, 32) => with!(OfPrime::<32>(reciprocal)),
            (_, 1, _) => with!(OfPrime::<64>(reciprocal)),
            _ => work.run(OfExtension(field, &*self.general.0, &*self.general.1)),
        }
    }
}

#[inline(always)]
fn xor_masked<const BYTES: usize>(sum: &mut [u8; BYTES], term: &[u8; BYTES], mask: u8) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum ^= term & mask;
    }
}

#[derive(Clone, Copy)]
struct OfBits;

impl Sums for OfBits {
    #[inline(always)]
    fn bits(self) -> usize {
        1
    }

    #[inline(always)]
    fn add<'a, const BYTES: usize>(self, sum: &mut [u8; BYTES], terms: impl Iterator<Item = (&'a [u8; BYTES], u64)>) {
        for (term, _) in terms {
            xor_masked(sum, term, u8::MAX);
        }
    }
}

#[derive(Clone, Copy)]
struct OfBinary(Field);

impl Sums for OfBinary {
    #[inline(always)]
    fn bits(self) -> usize {
        self.0.entry_bits()
    }

    /// Horner's rule on the bits of all factors at once. If all are 1, it is a plain sum.
    #[inline(always)]
    fn add<'a, const BYTES: usize>(
        self,
        sum: &mut [u8; BYTES],
        terms: impl Iterator<Item = (&'a [u8; BYTES], u64)> + Clone,
    ) {
        let mut combination = [0; BYTES];
        let mut any = 1_u64;
        for (_, factor) in terms.clone() {
            any |= factor;
        }
        let top = any.ilog2();
        for bit in (0..=top).rev() {
            if bit < top {
                times_x(&mut combination, self.0, self.bits());
            }
            for (term, factor) in terms.clone() {
                xor_masked(&mut combination, term, ((factor >> bit) as u8 & 1).wrapping_neg());
            }
        }
        xor_masked(sum, &combination, u8::MAX);
    }
}

#[derive(Clone, Copy)]
struct OfPrime<const BITS: usize>(Reciprocal);

impl<const BITS: usize> Sums for OfPrime<BITS> {
    #[inline(always)]
    fn bits(self) -> usize {
        BITS
    }

    #[inline(always)]
    fn add<'a, const BYTES: usize>(self, sum: &mut [u8; BYTES], terms: impl Iterator<Item = (&'a [u8; BYTES], u64)>) {
        let prime = self.0.modulus();
        for (term, factor) in terms {
            if factor == 1 || factor == prime - 1 {
                add_signed(prime, BITS, sum, u64::from(factor == 1).wrapping_neg(), term);
            } else {
                add_multiple(self.0, BITS, sum, factor, term);
            }
        }
    }
}

#[derive(Clone, Copy)]
struct OfExtension<'k>(Field, &'k dyn Multiplier, &'k dyn RowOperation);

impl Sums for OfExtension<'_> {
    fn bits(self) -> usize {
        self.0.entry_bits()
    }

    fn add<'a, const BYTES: usize>(self, sum: &mut [u8; BYTES], terms: impl Iterator<Item = (&'a [u8; BYTES], u64)>) {
        let (Self(field, multiplier, rows), bits) = (self, self.bits());
        let cols = BYTES * 8 / bits;
        for (term, factor) in terms {
            let (target, term) = (ViewMut::new(sum, 1, cols, BYTES, bits), View::packed(term, 1, cols, bits));
            match factor {
                1 => multiplier.add(target, Sign::Plus, term),
                _ if factor == field.characteristic() - 1 => multiplier.add(target, Sign::Minus, term),
                _ => rows.add_multiples(target, Sign::Plus, &[factor], term),
            }
        }
    }
}
