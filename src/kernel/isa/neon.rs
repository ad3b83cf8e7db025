//! ARM's 128-bit vectors. Two of them make one of ours, so its 32 registers hold what AVX2's 16 do.

use std::arch::aarch64::*;
use std::arch::{asm, is_aarch64_feature_detected};

use super::dots::Dots;
use super::shuffle::Shuffle;
use super::{Lanes, Modulus};

type Halves = [uint8x16_t; 2];

/// Applies an expression to both halves of some vectors, which it sees as the given type.
macro_rules! on_halves {
    ($seen:ty, |$($vector:ident),+| $half:expr) => {
        [on_halves!(@0, $seen, $($vector),+ => $half), on_halves!(@1, $seen, $($vector),+ => $half)]
    };
    (@$index:tt, $seen:ty, $($vector:ident),+ => $half:expr) => {
        // SAFETY: only methods of a type that proves NEON expand this, and any 16 bytes are a vector of any type.
        #[allow(clippy::useless_transmute, clippy::missing_transmute_annotations)]
        unsafe {
            $(let $vector = std::mem::transmute::<uint8x16_t, $seen>($vector[$index]);)+
            std::mem::transmute::<_, uint8x16_t>($half)
        }
    };
}

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Neon(());

impl Neon {
    /// Words are read from bytes with the lowest first.
    pub(in crate::kernel) fn detect() -> Option<Self> {
        (cfg!(target_endian = "little") && is_aarch64_feature_detected!("neon")).then_some(Self(()))
    }
}

impl Lanes for Neon {
    type Vector = Halves;
    const BYTES: usize = 32;

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> Halves {
        let start = bytes[..32].as_ptr();
        // SAFETY: `self` proves NEON, and the slicing proves the length.
        unsafe { [vld1q_u8(start), vld1q_u8(start.add(16))] }
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8], vector: Halves) {
        let start = bytes[..32].as_mut_ptr();
        // SAFETY: `self` proves NEON, and the slicing proves the length.
        unsafe {
            vst1q_u8(start, vector[0]);
            vst1q_u8(start.add(16), vector[1]);
        }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> Halves {
        // SAFETY: `self` proves NEON.
        [unsafe { vreinterpretq_u8_u64(vdupq_n_u64(word)) }; 2]
    }

    #[inline(always)]
    fn splat_lane(self, lane: [u8; 4]) -> Halves {
        // SAFETY: `self` proves NEON.
        [unsafe { vreinterpretq_u8_u32(vdupq_n_u32(u32::from_le_bytes(lane))) }; 2]
    }

    #[inline(always)]
    fn xor(self, a: Halves, b: Halves) -> Halves {
        on_halves!(uint8x16_t, |a, b| veorq_u8(a, b))
    }

    #[inline(always)]
    fn and(self, a: Halves, b: Halves) -> Halves {
        on_halves!(uint8x16_t, |a, b| vandq_u8(a, b))
    }

    #[inline(always)]
    fn or(self, a: Halves, b: Halves) -> Halves {
        on_halves!(uint8x16_t, |a, b| vorrq_u8(a, b))
    }

    #[inline(always)]
    fn shift_left(self, vector: Halves, bits: usize) -> Halves {
        on_halves!(uint64x2_t, |vector| vshlq_u64(vector, vdupq_n_s64(bits as i64)))
    }

    #[inline(always)]
    fn shift_right(self, vector: Halves, bits: usize) -> Halves {
        on_halves!(uint64x2_t, |vector| vshlq_u64(vector, vdupq_n_s64(-(bits as i64))))
    }

    #[inline(always)]
    fn add(self, a: Halves, b: Halves) -> Halves {
        on_halves!(uint64x2_t, |a, b| vaddq_u64(a, b))
    }

    #[inline(always)]
    fn sub(self, a: Halves, b: Halves) -> Halves {
        on_halves!(uint64x2_t, |a, b| vsubq_u64(a, b))
    }

    #[inline(always)]
    fn add_lanes(self, a: Halves, b: Halves) -> Halves {
        on_halves!(uint32x4_t, |a, b| vaddq_u32(a, b))
    }

    #[inline(always)]
    fn multiply_halves(self, a: Halves, b: Halves) -> Halves {
        on_halves!(uint16x8_t, |a, b| vmulq_u16(a, b))
    }

    #[inline(always)]
    fn multiply_low(self, a: Halves, b: Halves) -> Halves {
        on_halves!(uint64x2_t, |a, b| vmull_u32(vmovn_u64(a), vmovn_u64(b)))
    }

    #[inline(always)]
    fn remainder(self, values: Halves, modulus: Modulus) -> Halves {
        let near = self.near(values, modulus);
        on_halves!(uint32x4_t, |near| vminq_u32(near, vaddq_u32(near, vdupq_n_u32(modulus.value as u32))))
    }

    #[inline(always)]
    fn reduce_bytes(self, bytes: Halves, amount: Halves) -> Halves {
        on_halves!(uint8x16_t, |bytes, amount| vminq_u8(bytes, vsubq_u8(bytes, amount)))
    }

    #[inline(always)]
    fn near(self, values: Halves, modulus: Modulus) -> Halves {
        on_halves!(int32x4_t, |values| {
            let quotients = vcvtnq_s32_f32(vmulq_n_f32(vcvtq_f32_s32(values), modulus.inverse));
            vmlsq_n_s32(values, quotients, modulus.value)
        })
    }
}

cpu_with_features!(Neon, "neon", Neon, |cpu| cpu);

impl Shuffle for Neon {
    #[inline(always)]
    fn look_up(self, table: Halves, indices: Halves) -> Halves {
        on_halves!(uint8x16_t, |table, indices| vqtbl1q_u8(table, indices))
    }

    #[inline(always)]
    fn load_table(self, bytes: &[u8]) -> Halves {
        // SAFETY: `self` proves NEON, and the slicing proves the length.
        [unsafe { vld1q_u8(bytes[..16].as_ptr()) }; 2]
    }
}

/// The rates are counts of instructions, not timings.
impl Dots for Neon {
    /// Two products within ±125² fit 16 bits.
    const QUADS_UP_TO: u64 = 251;
    const QUADS_ARE_SIGNED: bool = true;
    const PAIR_RATE: f64 = 1.5e10;
    const QUAD_RATE: f64 = 2.0 * Self::PAIR_RATE;

    #[inline(always)]
    fn add_pair_products(self, sums: Halves, a: Halves, b: Halves) -> Halves {
        on_halves!(int16x8_t, |sums, a, b| {
            let pairs = vpaddq_s32(vmull_s16(vget_low_s16(a), vget_low_s16(b)), vmull_high_s16(a, b));
            vaddq_s32(vreinterpretq_s32_s16(sums), pairs)
        })
    }

    #[inline(always)]
    fn add_quad_products(self, sums: Halves, left: Halves, right: Halves) -> Halves {
        on_halves!(int8x16_t, |sums, left, right| {
            let pairs = vpaddq_s16(vmull_s8(vget_low_s8(left), vget_low_s8(right)), vmull_high_s8(left, right));
            vpadalq_s16(vreinterpretq_s32_s8(sums), pairs)
        })
    }
}

/// NEON with `sdot`, which Apple's CPUs and the Neoverse ones have.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct NeonDot(Neon);

impl NeonDot {
    pub(in crate::kernel) fn detect() -> Option<Self> {
        Neon::detect().filter(|_| is_aarch64_feature_detected!("dotprod")).map(Self)
    }
}

cpu_with_features!(NeonDot, "neon,dotprod", Neon, |cpu: Self| cpu.0);

impl Dots for NeonDot {
    const QUADS_UP_TO: u64 = 255;
    const QUADS_ARE_SIGNED: bool = true;
    const TABLES_UP_TO: u64 = 7;
    const PAIR_RATE: f64 = Neon::PAIR_RATE;
    const QUAD_RATE: f64 = 8.0 * Self::PAIR_RATE;

    #[inline(always)]
    fn add_pair_products(self, sums: Halves, a: Halves, b: Halves) -> Halves {
        self.0.add_pair_products(sums, a, b)
    }

    /// Stable Rust has no function for this instruction.
    #[inline(always)]
    fn add_quad_products(self, mut sums: Halves, left: Halves, right: Halves) -> Halves {
        for half in 0..2 {
            // SAFETY: `self` proves the instruction, which touches only these registers.
            unsafe {
                asm!(
                    ".arch_extension dotprod",
                    "sdot {0:v}.4s, {1:v}.16b, {2:v}.16b",
                    inout(vreg) sums[half], in(vreg) left[half], in(vreg) right[half],
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
        }
        sums
    }
}
