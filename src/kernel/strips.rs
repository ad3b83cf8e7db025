//! Linear combinations of *strips*: short vectors, of at most a cache line, that lie all over the memory.
//!
//! One pass over a sparse matrix then serves many vectors. The time goes to cache misses, not to arithmetic.

#![expect(clippy::needless_range_loop, reason = "the loops have to stay free of adapters")]

use std::sync::Arc;

use super::binary::times_x;
use super::isa::{Cpu, Lanes, Modulus};
use super::odd::{add_multiple, add_signed};
use super::view::StripRows;
use super::{Multiplier, RowOperation, Sign, View, ViewMut, entries};
use crate::domain::Field;
use crate::domain::integers::Reciprocal;

/// The arithmetic of one kind of field on strips.
pub(super) trait StripSums: Copy {
    /// The room of an entry. Where the kind of field decides it, it is a constant.
    fn bits(self) -> usize;

    fn add<const BYTES: usize>(self, sum: &mut [u8; BYTES], terms: Terms<'_, impl Index, BYTES>);
}

/// The number of a strip, as a sparse matrix stores it.
pub(super) trait Index: Copy {
    fn get(self) -> usize;
}

impl Index for u32 {
    #[inline(always)]
    fn get(self) -> usize {
        self as usize
    }
}

impl Index for [u8; 2] {
    #[inline(always)]
    fn get(self) -> usize {
        u16::from_le_bytes(self).into()
    }
}

/// Multiples of some strips. It is no iterator, since adapters that are not inlined would push the sums out of their
/// registers.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a, I, const BYTES: usize> {
    pub(super) strips: StripRows<'a, BYTES>,
    /// One that faulty memory has put out of range ends the sum, which the checks of a long run then notice.
    pub(super) indices: &'a [I],
    /// Laid out like a dense row. None is zero, and over GF(2) there are none.
    pub(super) factors: &'a [u8],
}

/// A loop that is compiled for each kind of field. All of it has to be `#[inline(always)]`.
pub(super) trait StripLoop {
    fn run(self, sums: impl StripSums);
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
        let modulus = Modulus::new(field.characteristic().clamp(3, 1 << 16));
        macro_rules! with {
            ($sums:expr) => {
                cpu.enabled(
                    #[inline(always)]
                    || work.run($sums),
                )
            };
        }
        match (field.characteristic(), field.degree(), field.entry_bits()) {
            (2, 1, _) => with!(OfBits(cpu.lanes())),
            (2, _, _) => with!(OfBinary(field)),
            (_, 1, 8) => with!(OfPrime::<8>(reciprocal, modulus)),
            (_, 1, 16) => with!(OfPrime::<16>(reciprocal, modulus)),
            (_, 1, 32) => with!(OfPrime::<32>(reciprocal, modulus)),
            (_, 1, _) => with!(OfPrime::<64>(reciprocal, modulus)),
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
struct OfBits<L>(L);

impl<L: Lanes> StripSums for OfBits<L> {
    #[inline(always)]
    fn bits(self) -> usize {
        1
    }

    #[inline(always)]
    fn add<const BYTES: usize>(self, sum: &mut [u8; BYTES], terms: Terms<'_, impl Index, BYTES>) {
        let lanes = self.0;
        let (mut words, mut vectors) = ([0; 8], [lanes.splat(0); 8]);
        let [word_count, vector_count] = if BYTES < L::BYTES { [BYTES / 8, 0] } else { [0, BYTES / L::BYTES] };
        for index in terms.indices {
            let Some(term) = terms.strips.get(index.get()) else { break };
            for part in 0..word_count {
                words[part] ^= entries::get(term, 64, part);
            }
            for part in 0..vector_count {
                vectors[part] = lanes.xor(vectors[part], lanes.load(&term[part * L::BYTES..]));
            }
        }
        for part in 0..word_count {
            let total = words[part] ^ entries::get(sum, 64, part);
            entries::set(sum, 64, part, total);
        }
        for part in 0..vector_count {
            let own = &mut sum[part * L::BYTES..];
            lanes.store(own, lanes.xor(vectors[part], lanes.load(own)));
        }
    }
}

#[derive(Clone, Copy)]
struct OfBinary(Field);

impl StripSums for OfBinary {
    #[inline(always)]
    fn bits(self) -> usize {
        self.0.entry_bits()
    }

    /// Horner's rule on the bits of all factors at once. If all are 1, it is a plain sum.
    #[inline(always)]
    fn add<const BYTES: usize>(self, sum: &mut [u8; BYTES], terms: Terms<'_, impl Index, BYTES>) {
        let (bits, mut combination, mut any) = (self.bits(), [0; BYTES], 1_u64);
        for place in 0..terms.indices.len() {
            any |= entries::get(terms.factors, bits, place);
        }
        let top = any.ilog2();
        for bit in (0..=top).rev() {
            if bit < top {
                times_x(&mut combination, self.0, bits);
            }
            for place in 0..terms.indices.len() {
                let Some(term) = terms.strips.get(terms.indices[place].get()) else { break };
                let factor = entries::get(terms.factors, bits, place);
                xor_masked(&mut combination, term, ((factor >> bit) as u8 & 1).wrapping_neg());
            }
        }
        xor_masked(sum, &combination, u8::MAX);
    }
}

/// The `Modulus` serves entries of up to 16 bits, whose multiples are summed before they are reduced.
#[derive(Clone, Copy)]
struct OfPrime<const BITS: usize>(Reciprocal, Modulus);

impl<const BITS: usize> StripSums for OfPrime<BITS> {
    #[inline(always)]
    fn bits(self) -> usize {
        BITS
    }

    #[inline(always)]
    fn add<const BYTES: usize>(self, sum: &mut [u8; BYTES], terms: Terms<'_, impl Index, BYTES>) {
        /// So many multiples, each below 2^16 in magnitude, have a sum that [`Modulus::remainder`] takes.
        const MOST_PENDING: usize = 1 << 12;
        let (Self(reciprocal, modulus), mut own) = (self, *sum);
        let (prime, lanes) = (reciprocal.modulus(), BYTES * 8 / BITS);
        let (mut pending, mut count) = ([0; 64], 0);
        for place in 0..terms.indices.len() {
            let Some(term) = terms.strips.get(terms.indices[place].get()) else { break };
            let factor = entries::get(terms.factors, BITS, place);
            if factor == 1 || factor == prime - 1 {
                add_signed(prime, BITS, &mut own, u64::from(factor == 1).wrapping_neg(), term);
            } else if BITS > 16 || count == MOST_PENDING {
                add_multiple(reciprocal, BITS, &mut own, factor, term);
            } else {
                // Within ±p/2, its multiples stay below 2^31.
                let factor = factor as i32 - if factor > prime / 2 { prime as i32 } else { 0 };
                for lane in 0..lanes {
                    let multiple = factor * entries::get(term, BITS, lane) as i32;
                    pending[lane] += if BITS == 8 { multiple } else { modulus.near(multiple) };
                }
                count += 1;
            }
        }
        if count > 0 {
            for lane in 0..lanes {
                let total = modulus.remainder(entries::get(&own, BITS, lane) as i32 + pending[lane]);
                entries::set(&mut own, BITS, lane, total.into());
            }
        }
        *sum = own;
    }
}

#[derive(Clone, Copy)]
struct OfExtension<'k>(Field, &'k dyn Multiplier, &'k dyn RowOperation);

impl StripSums for OfExtension<'_> {
    fn bits(self) -> usize {
        self.0.entry_bits()
    }

    fn add<const BYTES: usize>(self, sum: &mut [u8; BYTES], terms: Terms<'_, impl Index, BYTES>) {
        let (Self(field, multiplier, rows), bits) = (self, self.bits());
        let cols = BYTES * 8 / bits;
        for (place, term) in terms.indices.iter().map_while(|index| terms.strips.get(index.get())).enumerate() {
            let (target, term) = (ViewMut::new(sum, 1, cols, BYTES, bits), View::packed(term, 1, cols, bits));
            match entries::get(terms.factors, bits, place) {
                1 => multiplier.add(target, Sign::Plus, term),
                factor if factor == field.characteristic() - 1 => multiplier.add(target, Sign::Minus, term),
                factor => rows.add_multiples(target, Sign::Plus, &[factor], term),
            }
        }
    }
}
