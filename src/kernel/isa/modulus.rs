//! Remainders by a small divisor, without a division.

/// Adding this leaves a double's integer part, rounded, in its lowest bits.
pub(in crate::kernel) const ROUNDER: f64 = (3_u64 << 51) as f64;

/// A divisor of at most 2^27.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Modulus {
    pub(in crate::kernel) value: i32,
    pub(super) inverse: f32,
}

impl Modulus {
    pub(in crate::kernel) fn new(value: u64) -> Self {
        assert!(value <= 1 << 27, "channels are narrow");
        Self { value: value as i32, inverse: 1.0 / value as f32 }
    }

    /// The integer nearest to `dividend / m`, but for three roundings of 2^-24 of that quotient, which is below 2^22.
    #[inline(always)]
    pub(in crate::kernel) fn quotient(self, dividend: i32) -> i32 {
        /// Adding this leaves a float's integer part, rounded, in its lowest bits.
        const SHORT_ROUNDER: f32 = (3 << 22) as f32;
        (dividend as f32 * self.inverse + SHORT_ROUNDER).to_bits().wrapping_sub(SHORT_ROUNDER.to_bits()) as i32
    }

    /// A remainder within ±m/2 if the dividend is below m and that below 2^16, within ±0.512m for quotients up to 2^16, and within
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
