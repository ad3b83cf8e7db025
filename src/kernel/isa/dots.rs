//! Short dot products of small integers, which all fields of odd characteristic but GF(3) come down to.
//!
//! Here a lane is 32 bits: a sum, a pair of 16-bit terms, or four 8-bit ones.

use super::{Cpu, Vector};

pub(in crate::kernel) trait Dots: Cpu {
    /// The largest p for which [`Dots::add_quad_products`] is exact on entries below p and within ±p/2, and pays.
    const QUADS_UP_TO: u64;
    /// Roughly the 16-bit multiply-adds a second on one core.
    const PAIR_RATE: f64;
    /// The same for bytes.
    const QUAD_RATE: f64;

    /// Adds to each lane of `sums` the two products of the signed halves there. It may wrap around.
    fn add_pair_products(self, sums: Vector<Self>, a: Vector<Self>, b: Vector<Self>) -> Vector<Self>;

    /// The same for the four products of bytes.
    fn add_quad_products(self, sums: Vector<Self>, unsigned: Vector<Self>, signed: Vector<Self>) -> Vector<Self>;
}

/// A divisor below 2^16.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Modulus {
    pub(in crate::kernel) value: i32,
    pub(super) inverse: f32,
}

impl Modulus {
    pub(in crate::kernel) fn new(value: u64) -> Self {
        Self { value: u16::try_from(value).expect("channels are narrow").into(), inverse: 1.0 / value as f32 }
    }

    /// The integer nearest to `dividend / m`, but for three roundings of 2^-24 of that quotient, which is below 2^22.
    #[inline(always)]
    pub(in crate::kernel) fn quotient(self, dividend: i32) -> i32 {
        /// Adding this leaves a float's integer part, rounded, in its lowest bits.
        const ROUNDER: f32 = (3 << 22) as f32;
        (dividend as f32 * self.inverse + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32
    }

    /// A remainder within ±m/2 if the dividend is below m, within ±0.512m for quotients up to 2^16, and within
    /// ±0.7m for those up to 2^20.
    #[inline(always)]
    pub(in crate::kernel) fn near(self, dividend: i32) -> i32 {
        dividend.wrapping_sub(self.quotient(dividend).wrapping_mul(self.value))
    }

    /// The remainder from 0 to m − 1, for quotients up to 2^20.
    #[inline(always)]
    pub(in crate::kernel) fn remainder(self, dividend: i32) -> u32 {
        let near = self.near(dividend) as u32;
        near.min(near.wrapping_add(self.value as u32))
    }
}
