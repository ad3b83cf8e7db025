//! `gf2p8affineqb` in software, so that the GFNI kernels are tested on CPUs that lack it.

use super::gfni::Affine;
use super::portable::Words;

/// A CPU whose vectors have `N` words.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Model<const N: usize>;

impl<const N: usize> Affine for Model<N> {
    type Lanes = Words<N>;
    const REGISTERS: usize = 4 * N;

    fn lanes(self) -> Words<N> {
        Words
    }

    fn enabled<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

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
