//! 512-bit vectors with GFNI and VNNI. Every CPU that has the first has the second.

use std::arch::x86_64::*;

use super::dots::Dots;
use super::gfni::{Affine, Gfni};
use super::{Lanes, Modulus};

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Avx512(());

impl Avx512 {
    pub(in crate::kernel) fn detect() -> Option<(Gfni<Self>, Self)> {
        let present = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vnni")
            && is_x86_feature_detected!("gfni");
        present.then_some(Self(())).and_then(|cpu| Some((Gfni::checked(cpu)?, cpu)))
    }
}

impl Lanes for Avx512 {
    type Vector = __m512i;
    const BYTES: usize = 64;

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> __m512i {
        // SAFETY: `self` proves AVX-512, and the slicing proves the length.
        unsafe { _mm512_loadu_si512(bytes[..64].as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8], vector: __m512i) {
        // SAFETY: `self` proves AVX-512, and the slicing proves the length.
        unsafe { _mm512_storeu_si512(bytes[..64].as_mut_ptr().cast(), vector) }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_set1_epi64(word as i64) }
    }

    #[inline(always)]
    fn xor(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_xor_si512(a, b) }
    }

    #[inline(always)]
    fn and(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_and_si512(a, b) }
    }

    #[inline(always)]
    fn or(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_or_si512(a, b) }
    }

    #[inline(always)]
    fn shift_left(self, vector: __m512i, bits: usize) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_sllv_epi64(vector, self.splat(bits as u64)) }
    }

    #[inline(always)]
    fn shift_right(self, vector: __m512i, bits: usize) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_srlv_epi64(vector, self.splat(bits as u64)) }
    }

    #[inline(always)]
    fn add(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_add_epi64(a, b) }
    }

    #[inline(always)]
    fn sub(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_sub_epi64(a, b) }
    }

    #[inline(always)]
    fn add_lanes(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_add_epi32(a, b) }
    }

    #[inline(always)]
    fn multiply_halves(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_mullo_epi16(a, b) }
    }

    #[inline(always)]
    fn multiply_low(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_mul_epu32(a, b) }
    }

    #[inline(always)]
    fn remainder(self, values: __m512i, modulus: Modulus) -> __m512i {
        let near = self.near(values, modulus);
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_min_epu32(near, _mm512_add_epi32(near, _mm512_set1_epi32(modulus.value))) }
    }

    #[inline(always)]
    fn reduce_bytes(self, bytes: __m512i, amount: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_min_epu8(bytes, _mm512_sub_epi8(bytes, amount)) }
    }

    #[inline(always)]
    fn splat_lane(self, lane: [u8; 4]) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_set1_epi32(i32::from_le_bytes(lane)) }
    }

    #[inline(always)]
    fn near(self, values: __m512i, modulus: Modulus) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe {
            let quotients = _mm512_mul_ps(_mm512_cvtepi32_ps(values), _mm512_set1_ps(modulus.inverse));
            _mm512_sub_epi32(
                values,
                _mm512_mullo_epi32(_mm512_cvtps_epi32(quotients), _mm512_set1_epi32(modulus.value)),
            )
        }
    }
}

cpu_with_features!(Avx512, "avx512f,avx512bw,avx512dq,avx512vl,avx512vnni,gfni", Avx512, |cpu| cpu);

impl Dots for Avx512 {
    const QUADS_UP_TO: u64 = 255;
    const TABLES_UP_TO: u64 = 5;
    const PAIR_RATE: f64 = 1.7e11;
    const QUAD_RATE: f64 = 2.0 * Self::PAIR_RATE;

    #[inline(always)]
    fn add_pair_products(self, sums: __m512i, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512 and VNNI.
        unsafe { _mm512_dpwssd_epi32(sums, a, b) }
    }

    #[inline(always)]
    fn add_quad_products(self, sums: __m512i, unsigned: __m512i, signed: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512 and VNNI.
        unsafe { _mm512_dpbusd_epi32(sums, unsigned, signed) }
    }
}

impl Affine for Avx512 {
    const REGISTERS: usize = 32;

    #[inline(always)]
    fn affine(self, bytes: __m512i, matrices: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512 and GFNI.
        unsafe { _mm512_gf2p8affine_epi64_epi8::<0>(bytes, matrices) }
    }

    #[inline(always)]
    fn xor3(self, a: __m512i, b: __m512i, c: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_ternarylogic_epi64::<0x96>(a, b, c) }
    }
}
