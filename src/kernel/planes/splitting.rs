//! From the entries of GF(2^k) and GF(3^k) to packed strips of their digits, and back.

use super::digits::{CHUNK, Digits, Line};
use super::divisor::Divisor;
use crate::domain::Field;
use crate::kernel::isa::{Cpu, Lanes, Vector};
use crate::kernel::tables::{Bits, StripSums, Trits, VECTOR};
use crate::kernel::transpose::transpose_lanes;

/// The entries that are split at once. Each of their digits fills one vector of bits, or two of trits.
pub(super) const SPLIT_ENTRIES: usize = 8 * VECTOR;

/// A stretch of one digit, or of one plane: two strips.
pub(super) type Stretch = [u8; 4 * VECTOR];

pub(super) trait Splitting: Send + Sync {
    type Sums: StripSums;
    type Room;

    fn sums(&self) -> Self::Sums;

    fn field(&self) -> Field;

    fn room(&self) -> Self::Room;

    /// Puts the digits of [`SPLIT_ENTRIES`] entries at `offset` in the stretch of each place.
    fn split(&self, entries: &[u8], stretches: &mut [Stretch], offset: usize, room: &mut Self::Room);

    fn join(&self, stretches: &[Stretch], offset: usize, entries: &mut [u8], room: &mut Self::Room);

    fn column_at(&self, place: usize) -> usize {
        place
    }
}

/// For entries of `WIDTH` bytes. Bytes are transposed, and then bits, which leaves the columns shuffled.
pub(super) struct IntoBits<C, const WIDTH: usize>(pub(super) C, pub(super) Field);

impl<C: Cpu, const WIDTH: usize> Splitting for IntoBits<C, WIDTH> {
    type Sums = Bits<C>;
    type Room = ();

    fn sums(&self) -> Bits<C> {
        Bits(self.0)
    }

    fn field(&self) -> Field {
        self.1
    }

    fn room(&self) {}

    #[inline(always)]
    fn split(&self, entries: &[u8], stretches: &mut [Stretch], offset: usize, (): &mut ()) {
        let lanes = self.0.lanes();
        let vectors = &entries.as_chunks::<VECTOR>().0.as_chunks::<WIDTH>().0[..8];
        let mut bytes: [[Vector<C>; 8]; WIDTH] = [[lanes.splat(0); 8]; WIDTH];
        for part in 0..8 {
            let mut loaded = [lanes.splat(0); WIDTH];
            (0..WIDTH).for_each(|index| loaded[index] = lanes.load(&vectors[part][index]));
            let transposed = transpose_lanes(lanes, loaded, 8);
            (0..WIDTH).for_each(|byte| bytes[byte][part] = transposed[byte]);
        }
        for (&bytes, stretches) in bytes.iter().zip(stretches.chunks_mut(8)) {
            let digits = transpose_lanes(lanes, bytes, 1);
            for (place, &digits) in digits.iter().enumerate() {
                if let Some(stretch) = stretches.get_mut(place) {
                    lanes.store(&mut stretch[offset..], digits);
                }
            }
        }
    }

    #[inline(always)]
    fn join(&self, stretches: &[Stretch], offset: usize, entries: &mut [u8], (): &mut ()) {
        let lanes = self.0.lanes();
        let mut bytes: [[Vector<C>; 8]; WIDTH] = [[lanes.splat(0); 8]; WIDTH];
        for (bytes, stretches) in bytes.iter_mut().zip(stretches.chunks(8)) {
            let mut digits = [lanes.splat(0); 8];
            for (place, digits) in digits.iter_mut().enumerate() {
                if let Some(stretch) = stretches.get(place) {
                    *digits = lanes.load(&stretch[offset..]);
                }
            }
            *bytes = transpose_lanes(lanes, digits, 1);
        }
        let vectors = &mut entries.as_chunks_mut::<VECTOR>().0.as_chunks_mut::<WIDTH>().0[..8];
        for part in 0..8 {
            let mut gathered = [lanes.splat(0); WIDTH];
            (0..WIDTH).for_each(|byte| gathered[byte] = bytes[byte][part]);
            let transposed = transpose_lanes(lanes, gathered, 8);
            (0..WIDTH).for_each(|index| lanes.store(&mut vectors[part][index], transposed[index]));
        }
    }

    fn column_at(&self, place: usize) -> usize {
        let (byte, bit) = (place % SPLIT_ENTRIES / 8, place % 8);
        place / SPLIT_ENTRIES * SPLIT_ENTRIES + VECTOR * bit + byte % WIDTH * (VECTOR / WIDTH) + byte / WIDTH
    }
}

pub(super) struct IntoTrits<C, V>(pub(super) Digits<C, V>);

impl<C: Cpu, V: Divisor> Splitting for IntoTrits<C, V> {
    type Sums = Trits<C>;
    /// The digits of a chunk as words, and those of all the entries as bytes.
    type Room = (Vec<Line<V>>, Vec<[u8; SPLIT_ENTRIES]>);

    fn sums(&self) -> Trits<C> {
        Trits(self.0.cpu)
    }

    fn field(&self) -> Field {
        self.0.field
    }

    fn room(&self) -> Self::Room {
        (Digits::<C, V>::lines(self.0.degree()), vec![[0; SPLIT_ENTRIES]; self.0.degree()])
    }

    #[inline(always)]
    fn split(&self, entries: &[u8], stretches: &mut [Stretch], offset: usize, (words, bytes): &mut Self::Room) {
        let trits = self.sums();
        let digits = if stretches.len() == 1 {
            entries.as_chunks().0
        } else {
            for chunk in 0..SPLIT_ENTRIES / CHUNK {
                self.0.split(&entries[chunk * self.0.chunk_bytes()..], words);
                for (bytes, words) in bytes.iter_mut().zip(words.iter()) {
                    V::store(&mut bytes[chunk * CHUNK..], 8, words);
                }
            }
            &bytes[..]
        };
        for (stretch, digits) in stretches.iter_mut().zip(digits) {
            trits.store(&mut stretch[offset..], trits.pack(digits));
        }
    }

    #[inline(always)]
    fn join(&self, stretches: &[Stretch], offset: usize, entries: &mut [u8], (words, bytes): &mut Self::Room) {
        let trits = self.sums();
        let digits = if stretches.len() == 1 { entries.as_chunks_mut().0 } else { &mut bytes[..] };
        for (stretch, digits) in stretches.iter().zip(digits) {
            trits.unpack(trits.load(&stretch[offset..]), digits);
        }
        for chunk in 0..if stretches.len() == 1 { 0 } else { SPLIT_ENTRIES / CHUNK } {
            for (words, bytes) in words.iter_mut().zip(bytes.iter()) {
                *words = V::load(&bytes[chunk * CHUNK..], 8);
            }
            self.0.join(words, &mut entries[chunk * self.0.chunk_bytes()..]);
        }
    }
}
