//! Moduli of up to 16 bits where products of bytes are twice as fast as those of words.
//!
//! The sums of the entries themselves wrap around at 2^32, and a sum modulo 255 tells how often. Four entries share a
//! lane of that third channel, and each of the first two channels takes two of them.

use super::lanes::{Operand, pair};
use crate::kernel::isa::dots::Dots;
use crate::kernel::isa::{Lanes, Modulus, Vector};

/// 2^16 is 1 modulo this.
pub(super) const BYTE_MODULUS: u64 = 255;

#[derive(Clone, Copy)]
pub(super) struct Wrapped {
    modulus: Modulus,
    /// 2^16 and 2^32 modulo p.
    units: [i32; 2],
}

impl Wrapped {
    pub(super) fn new(prime: u64) -> Self {
        let modulus = Modulus::new(prime);
        Self { modulus, units: [16, 32].map(|shift| modulus.near(((1 << shift) % prime) as i32)) }
    }

    /// So many terms wrap around at most 127 times either way.
    pub(super) fn exact_depth(self) -> usize {
        (((BYTE_MODULUS << 31) - 1) / (self.modulus.value as u64 / 2).pow(2)) as usize
    }

    #[inline(always)]
    pub(super) fn split<D: Dots>(self, dots: D, operand: Operand, mut entries: [Vector<D>; 4]) -> [Vector<D>; 3] {
        let (lanes, small) = (dots.lanes(), Modulus::new(BYTE_MODULUS));
        let mut quads = lanes.splat(0);
        for (term, entries) in entries.iter_mut().enumerate() {
            *entries = lanes.near(*entries, self.modulus);
            let byte = match operand == Operand::Right || D::QUADS_ARE_SIGNED {
                true => lanes.and(lanes.near(*entries, small), lanes.splat_lane([0xff, 0, 0, 0])),
                false => lanes.remainder(*entries, small),
            };
            quads = lanes.xor(quads, lanes.shift_left(byte, 8 * term));
        }
        [pair(lanes, entries[0], entries[1]), pair(lanes, entries[2], entries[3]), quads]
    }

    /// A number below 2^15·p that has the remainder of the whole sum.
    #[inline(always)]
    pub(super) fn join(self, [first, second, of_bytes]: [i32; 3]) -> i32 {
        let (wrapped, small) = (first.wrapping_add(second), Modulus::new(BYTE_MODULUS));
        let (low, high) = (wrapped & 0xffff, wrapped >> 16);
        let turns = small.near(small.near(of_bytes - low - high));
        low + high * self.units[0] + turns * self.units[1]
    }
}
