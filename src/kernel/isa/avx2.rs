//! 256-bit vectors: AVX2 alone, where `vpshufb` looks up nibbles, and AVX2 with GFNI or VNNI.

use std::arch::x86_64::*;

use super::dots::Dots;
use super::gfni::{Affine, Gfni};
use super::shuffle::Shuffle;
use super::{Lanes, Modulus};

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Avx2(());

impl Avx2 {
    pub(in crate::kernel) fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") && is_x86_feature_detected!("popcnt"))
            .then_some(Self(()))
    }
}

impl Shuffle for Avx2 {
    #[inline(always)]
    fn look_up(self, table: __m256i, indices: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_shuffle_epi8(table, indices) }
    }

    #[inline(always)]
    fn load_table(self, bytes: &[u8]) -> __m256i {
        // SAFETY: `self` proves AVX2, and the slicing proves the length.
        unsafe { _mm256_broadcastsi128_si256(_mm_loadu_si128(bytes[..16].as_ptr().cast())) }
    }
}

impl Lanes for Avx2 {
    type Vector = __m256i;
    const BYTES: usize = 32;

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> __m256i {
        // SAFETY: `self` proves AVX2, and the slicing proves the length.
        unsafe { _mm256_loadu_si256(bytes[..32].as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8], vector: __m256i) {
        // SAFETY: `self` proves AVX2, and the slicing proves the length.
        unsafe { _mm256_storeu_si256(bytes[..32].as_mut_ptr().cast(), vector) }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_set1_epi64x(word as i64) }
    }

    #[inline(always)]
    fn xor(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_xor_si256(a, b) }
    }

    #[inline(always)]
    fn and(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_and_si256(a, b) }
    }

    #[inline(always)]
    fn or(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_or_si256(a, b) }
    }

    #[inline(always)]
    fn shift_left(self, vector: __m256i, bits: usize) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_sllv_epi64(vector, self.splat(bits as u64)) }
    }

    #[inline(always)]
    fn shift_right(self, vector: __m256i, bits: usize) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_srlv_epi64(vector, self.splat(bits as u64)) }
    }

    #[inline(always)]
    fn add(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_add_epi64(a, b) }
    }

    #[inline(always)]
    fn sub(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_sub_epi64(a, b) }
    }

    #[inline(always)]
    fn add_lanes(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_add_epi32(a, b) }
    }

    #[inline(always)]
    fn multiply_halves(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_mullo_epi16(a, b) }
    }

    #[inline(always)]
    fn multiply_low(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_mul_epu32(a, b) }
    }

    #[inline(always)]
    fn remainder(self, values: __m256i, modulus: Modulus) -> __m256i {
        let near = self.near(values, modulus);
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_min_epu32(near, _mm256_add_epi32(near, _mm256_set1_epi32(modulus.value))) }
    }

    #[inline(always)]
    fn reduce_bytes(self, bytes: __m256i, amount: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_min_epu8(bytes, _mm256_sub_epi8(bytes, amount)) }
    }

    #[inline(always)]
    fn splat_lane(self, lane: [u8; 4]) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_set1_epi32(i32::from_le_bytes(lane)) }
    }

    #[inline(always)]
    fn near(self, values: __m256i, modulus: Modulus) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let quotients = _mm256_mul_ps(_mm256_cvtepi32_ps(values), _mm256_set1_ps(modulus.inverse));
            _mm256_sub_epi32(
                values,
                _mm256_mullo_epi32(_mm256_cvtps_epi32(quotients), _mm256_set1_epi32(modulus.value)),
            )
        }
    }
}

cpu_with_features!(Avx2, "avx2,fma,popcnt", Avx2, |cpu| cpu);

impl Dots for Avx2 {
    /// `vpmaddubsw` saturates above 2·180·90.
    const QUADS_UP_TO: u64 = 181;
    const SHORT_SUMS_UP_TO: u64 = 61;
    const PAIR_RATE: f64 = 7e10;
    const QUAD_RATE: f64 = 8e10;

    #[inline(always)]
    fn add_short_products(self, sums: __m256i, unsigned: __m256i, signed: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_add_epi16(sums, _mm256_maddubs_epi16(unsigned, signed)) }
    }

    #[inline(always)]
    fn add_pair_products(self, sums: __m256i, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_add_epi32(sums, _mm256_madd_epi16(a, b)) }
    }

    #[inline(always)]
    fn add_quad_products(self, sums: __m256i, unsigned: __m256i, signed: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        self.add_pair_products(sums, unsafe { _mm256_maddubs_epi16(unsigned, signed) }, self.splat_lane([1, 0, 1, 0]))
    }
}

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Avx2Gfni(Avx2);

impl Avx2Gfni {
    pub(in crate::kernel) fn detect() -> Option<Gfni<Self>> {
        Avx2::detect().filter(|_| is_x86_feature_detected!("gfni")).map(Self).and_then(Gfni::checked)
    }
}

cpu_with_features!(Avx2Gfni, "avx2,fma,popcnt,gfni", Avx2, |cpu: Self| cpu.0);

impl Affine for Avx2Gfni {
    const REGISTERS: usize = 16;

    #[inline(always)]
    fn affine(self, bytes: __m256i, matrices: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX and GFNI.
        unsafe { _mm256_gf2p8affine_epi64_epi8::<0>(bytes, matrices) }
    }
}

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Avx2Vnni(Avx2);

impl Avx2Vnni {
    pub(in crate::kernel) fn detect() -> Option<Self> {
        Avx2::detect().filter(|_| is_x86_feature_detected!("avxvnni")).map(Self)
    }
}

cpu_with_features!(Avx2Vnni, "avx2,fma,popcnt,avxvnni", Avx2, |cpu: Self| cpu.0);

impl Dots for Avx2Vnni {
    const QUADS_UP_TO: u64 = 255;
    const PAIR_RATE: f64 = 9e10;
    const QUAD_RATE: f64 = 2.0 * Self::PAIR_RATE;

    #[inline(always)]
    fn add_pair_products(self, sums: __m256i, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX-VNNI.
        unsafe { _mm256_dpwssd_avx_epi32(sums, a, b) }
    }

    #[inline(always)]
    fn add_quad_products(self, sums: __m256i, unsigned: __m256i, signed: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX-VNNI.
        unsafe { _mm256_dpbusd_avx_epi32(sums, unsigned, signed) }
    }
}
