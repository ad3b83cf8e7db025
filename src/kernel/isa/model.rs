//! GFNI and VNNI in software, so that their kernels are tested on CPUs that lack them.

use super::Cpu;
use super::dots::Dots;
use super::gfni::Affine;
use super::portable::{Words, pair_products, quad_products};

/// A CPU whose vectors have `N` words.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Model<const N: usize>;

impl<const N: usize> Cpu for Model<N> {
    type Lanes = Words<N>;

    fn lanes(self) -> Words<N> {
        Words
    }

    fn enabled<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}

impl<const N: usize> Dots for Model<N> {
    const QUADS_UP_TO: u64 = 255;
    const PAIR_RATE: f64 = 1e9;
    const QUAD_RATE: f64 = 1e9;

    #[inline(never)]
    fn add_pair_products(self, sums: [u64; N], a: [u64; N], b: [u64; N]) -> [u64; N] {
        pair_products(sums, a, b)
    }

    #[inline(never)]
    fn add_quad_products(self, sums: [u64; N], unsigned: [u64; N], signed: [u64; N]) -> [u64; N] {
        quad_products(sums, unsigned, signed)
    }
}

impl<const N: usize> Affine for Model<N> {
    const REGISTERS: usize = 4 * N;

    #[inline(never)]
    fn affine(self, bytes: [u64; N], matrices: [u64; N]) -> [u64; N] {
        const LOW_BITS: u64 = 0x0101_0101_0101_0101;
        let parities = |word: u64| [4, 2, 1].iter().fold(word, |word, shift| word ^ word >> shift) & LOW_BITS;
        std::array::from_fn(|lane| {
            let rows = matrices[lane].to_be_bytes();
            (0..8).fold(0, |image, bit| image | parities(bytes[lane] & (u64::from(rows[bit]) * LOW_BITS)) << bit)
        })
    }
}
