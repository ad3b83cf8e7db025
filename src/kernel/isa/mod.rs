//! Instruction sets. A value of one of these types is the proof that the CPU has its instructions.
//!
//! All binary fields come down to one operation, the [`PlaneProduct`]: bytes are vectors of 8 bits, and they are
//! multiplied by 8×8 bit matrices. A matrix is a `u64` whose byte k is its column k.

/// Implements [`Cpu`] for a type that proves `features`, and whose `lanes` are given by a function of it.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! cpu_with_features {
    ($cpu:ty, $features:literal, $lanes:ty, $lanes_of:expr) => {
        impl super::Cpu for $cpu {
            type Lanes = $lanes;

            #[inline(always)]
            fn lanes(self) -> $lanes {
                $lanes_of(self)
            }

            #[inline(always)]
            fn enabled<R>(self, work: impl FnOnce() -> R) -> R {
                #[target_feature(enable = $features)]
                fn run<R>(work: impl FnOnce() -> R) -> R {
                    work()
                }
                // SAFETY: `self` proves the features.
                unsafe { run(work) }
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
pub(super) mod avx2;
#[cfg(target_arch = "x86_64")]
pub(super) mod avx512;
pub(super) mod dots;
#[cfg(any(test, target_arch = "x86_64"))]
pub(super) mod gfni;
#[cfg(test)]
pub(super) mod model;
mod modulus;
#[cfg(target_arch = "aarch64")]
pub(super) mod neon;
pub(super) mod portable;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) mod shuffle;

pub(super) use modulus::{Modulus, ROUNDER};

/// The vectors of data in a tile.
pub(super) const TILE_VECTORS: usize = 2;

/// Operations on a vector of 64-bit words.
pub(super) trait Lanes: Copy + Send + Sync + 'static {
    type Vector: Copy;
    const BYTES: usize;

    /// Reads the first `BYTES` bytes.
    fn load(self, bytes: &[u8]) -> Self::Vector;
    fn store(self, bytes: &mut [u8], vector: Self::Vector);
    fn splat(self, word: u64) -> Self::Vector;
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shift_left(self, vector: Self::Vector, bits: usize) -> Self::Vector;
    fn shift_right(self, vector: Self::Vector, bits: usize) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// The sum of each 32 bits.
    fn add_lanes(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The lower 16 bits of the product of each 16.
    fn multiply_halves(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The product of the lower 32 bits of each word.
    fn multiply_low(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// Takes `amount` off each byte that is at least as large as the byte of `amount`.
    fn reduce_bytes(self, bytes: Self::Vector, amount: Self::Vector) -> Self::Vector;

    #[inline(always)]
    fn splat_byte(self, byte: u8) -> Self::Vector {
        self.splat_lane([byte; 4])
    }

    /// A vector with these four bytes in every 32 bits.
    fn splat_lane(self, lane: [u8; 4]) -> Self::Vector;

    /// [`Modulus::near`] of every 32 bits.
    fn near(self, values: Self::Vector, modulus: Modulus) -> Self::Vector;

    /// [`Modulus::remainder`] of every 32 bits.
    fn remainder(self, values: Self::Vector, modulus: Modulus) -> Self::Vector;
}

pub(super) type Vector<C> = <<C as Cpu>::Lanes as Lanes>::Vector;

pub(super) trait Cpu: Copy + Send + Sync + 'static {
    type Lanes: Lanes;

    fn lanes(self) -> Self::Lanes;

    /// Runs `work` compiled for this instruction set, provided that all of it is `#[inline(always)]`.
    fn enabled<R>(self, work: impl FnOnce() -> R) -> R;
}

/// Products with bit matrices, for binary fields.
pub(super) trait Isa: Cpu {
    /// A bit matrix, prepared for [`Isa::apply`].
    type Map: Copy + Send + Sync;
    /// The room that [`Isa::store_data`] takes for one vector.
    const DATA_BYTES: usize;
    /// Roughly the GF(2) multiply-adds a second on one core.
    const BIT_RATE: f64;
    /// Whether that is more than the Four Russians' tables reach in a large product.
    const BEATS_TABLES: bool = false;

    /// Whether [`Isa::apply`] takes all bytes at once.
    const HAS_VECTOR_MAPS: bool = true;
    /// Whether [`Isa::bit_products`] is there.
    const HAS_BIT_PRODUCTS: bool = false;

    fn map(self, matrix: u64) -> Self::Map;

    /// Multiplies every byte by one matrix.
    fn apply(self, map: &Self::Map, bytes: Vector<Self>) -> Vector<Self>;

    /// Bit i of each byte becomes the parity of that byte masked with byte 7 − i of the word in its lane.
    fn bit_products(self, _bytes: Vector<Self>, _words: Vector<Self>) -> Vector<Self> {
        unreachable!("this instruction set has none")
    }

    #[inline(always)]
    fn store_data(self, target: &mut [u8], bytes: Vector<Self>) {
        self.lanes().store(target, bytes);
    }

    #[inline(always)]
    fn store_matrices(self, target: &mut [u8], matrices: Vector<Self>) {
        self.lanes().store(target, matrices);
    }

    /// `strip` is [`STRIP_BYTES`] of room for the matrices of the rows in hand.
    fn multiply_plane(self, product: PlaneProduct<'_>, strip: &mut [u8]);

    /// Issues the tile's multiplying instructions as fast as it can for a moment, and returns their multiply-adds.
    fn run_bare_products(self) -> Option<f64> {
        None
    }
}

/// Repeats a `step` on enough independent chains to hide its latency, and returns how often.
#[cfg(any(test, target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn run_in_chains<C: Cpu>(cpu: C, step: impl Fn(Vector<C>, Vector<C>) -> Vector<C>) -> f64 {
    use std::hint::black_box;
    const ROUNDS: usize = 1 << 21;
    const CHAINS: usize = 12;
    cpu.enabled(
        #[inline(always)]
        || {
            let mut chains = [cpu.lanes().splat(0); CHAINS];
            for chain in &mut chains {
                *chain = cpu.lanes().splat(black_box(0x0103_0507_0204_0608));
            }
            let operand = cpu.lanes().splat(black_box(0x0103_070f_0f0e_0c08));
            for _ in 0..ROUNDS {
                for chain in &mut chains {
                    *chain = step(*chain, operand);
                }
            }
            black_box(chains);
        },
    );
    (ROUNDS * CHAINS) as f64
}

/// `sums[row][j]` receives the sum, over all steps, of `matrices[row][step] · data[step][j]`.
pub(super) struct PlaneProduct<'a> {
    /// Row by row.
    pub(super) sums: &'a mut [u8],
    pub(super) sums_stride: usize,
    /// Row by row, as [`Isa::store_matrices`] left them.
    pub(super) matrices: &'a [u8],
    pub(super) matrices_stride: usize,
    /// Tile by tile, and step by step within each, as [`Isa::store_data`] left it.
    pub(super) data: &'a [u8],
    pub(super) tile_stride: usize,
    pub(super) rows: usize,
    pub(super) tiles: usize,
    /// Even, and at most [`MAX_STEPS`].
    pub(super) steps: usize,
    /// Whether `sums` is added to, or overwritten.
    pub(super) accumulate: bool,
}

/// The matrices of a strip of rows and the data of a tile then share the first-level cache.
pub(super) const MAX_STEPS: usize = 64;
pub(super) const STRIP_BYTES: usize = 16 << 10;

impl<'a> PlaneProduct<'a> {
    #[inline(always)]
    fn matrices_of(&self, row: usize) -> &'a [[u8; 8]] {
        &self.matrices[row * self.matrices_stride..].as_chunks().0[..self.steps]
    }

    #[inline(always)]
    fn data_of<I: Isa>(&self, tile: usize) -> &'a [u8] {
        &self.data[tile * self.tile_stride..][..self.steps * TILE_VECTORS * I::DATA_BYTES]
    }

    #[inline(always)]
    fn sums_of<L: Lanes>(&mut self, row: usize, tile: usize) -> &mut [u8] {
        &mut self.sums[row * self.sums_stride + tile * TILE_VECTORS * L::BYTES..][..TILE_VECTORS * L::BYTES]
    }

    /// Asks for a tile's sums early: they come from a far cache, and are needed only at its end.
    #[cfg(any(test, target_arch = "x86_64", target_arch = "aarch64"))]
    #[inline(always)]
    fn prefetch_sums<L: Lanes, const ROWS: usize>(&self, top: usize, tile: usize) {
        for row in top..top + ROWS {
            for line in (0..TILE_VECTORS * L::BYTES).step_by(super::CACHE_LINE) {
                prefetch(
                    self.sums.as_ptr().wrapping_add(row * self.sums_stride + tile * TILE_VECTORS * L::BYTES + line),
                );
            }
        }
    }

    #[inline(always)]
    fn deliver<L: Lanes>(&mut self, lanes: L, row: usize, tile: usize, vectors: [L::Vector; TILE_VECTORS]) {
        let accumulate = self.accumulate;
        for (sums, vector) in self.sums_of::<L>(row, tile).chunks_exact_mut(L::BYTES).zip(vectors) {
            lanes.store(sums, if accumulate { lanes.xor(vector, lanes.load(sums)) } else { vector });
        }
    }
}

#[inline(always)]
pub(super) fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that never faults, and every x86-64 CPU has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch is a hint that never faults, and every 64-bit ARM CPU has it.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}
