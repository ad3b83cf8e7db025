//! Moduli of 17 to 27 bits, by Karatsuba's three products.
//!
//! An entry within ±p/2 is low + R·high, with limbs within about ±√p/2. The channels are low, high and their sum, and
//! each is summed modulo p itself.

use crate::kernel::Sign;
use crate::kernel::isa::{Lanes, Modulus, ROUNDER};

pub(super) const LARGEST_IN_LIMBS: u64 = 1 << 27;

#[derive(Clone, Copy)]
pub(super) struct Limbs {
    modulus: Modulus,
    /// R is 2 to this power.
    shift: usize,
}

impl Limbs {
    pub(super) fn new(prime: u64) -> Self {
        Self { modulus: Modulus::new(prime), shift: (prime - 1).ilog2().div_ceil(2) as usize }
    }

    /// How many pairs of a channel's products fit 31 bits, beside a sum that is near.
    pub(super) fn steps_between_folds(self, channel: usize) -> usize {
        let prime = i64::from(self.modulus.value);
        // The roundings in `near` leave an entry a little beyond p/2.
        let (low, high) = (1 << (self.shift - 1), ((prime / 2 + 32) >> self.shift) + 1);
        let largest: i64 = [low, high, low + high][channel];
        ((i64::from(i32::MAX) - prime) / (2 * largest.pow(2))) as usize
    }

    /// The terms of each channel, in the lower 16 bits of the lanes.
    #[inline(always)]
    pub(super) fn split<L: Lanes>(self, lanes: L, entries: L::Vector) -> [L::Vector; 3] {
        let constant = |value: i32| value.to_le_bytes();
        let half = 1 << (self.shift - 1);
        let rounded = lanes.add_lanes(lanes.near(entries, self.modulus), lanes.splat_lane(constant(half)));
        let low = lanes.and(rounded, lanes.splat_lane(constant(2 * half - 1)));
        let (low, high) =
            (lanes.add_lanes(low, lanes.splat_lane(constant(-half))), lanes.shift_right(rounded, self.shift));
        [low, high, lanes.add_lanes(low, high)]
    }

    /// Adds or subtracts what the sums of the three channels stand for. No number here exceeds 2^53.
    #[inline(always)]
    pub(super) fn deliver(self, sums: impl Iterator<Item = [i32; 3]>, sign: Sign, target: &mut [u8]) {
        let Self { modulus, shift } = self;
        let (prime, unit) = (f64::from(modulus.value), if sign == Sign::Plus { 1.0 } else { -1.0 });
        let (radix, square) = (f64::from(1 << shift), f64::from(modulus.near(1 << (2 * shift))));
        for (entry, [low, high, both]) in target.as_chunks_mut().0.iter_mut().zip(sums) {
            let middle = f64::from(both) - f64::from(low) - f64::from(high);
            let term = f64::from(low) + radix * middle + square * f64::from(modulus.near(high));
            let sum = f64::from(i32::from_le_bytes(*entry)) + unit * term;
            let near = (sum - (sum * (1.0 / prime) + ROUNDER - ROUNDER) * prime + ROUNDER).to_bits() as u32;
            *entry = near.min(near.wrapping_add(modulus.value as u32)).to_le_bytes();
        }
    }
}
