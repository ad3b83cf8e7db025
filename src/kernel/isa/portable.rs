//! Plain Rust for any CPU, in shapes that the compiler can vectorise.

use std::array::from_fn;

use super::dots::Dots;
use super::{Cpu, Isa, Lanes, Modulus, PlaneProduct, TILE_VECTORS};
use crate::kernel::spans;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Words<const N: usize>;

impl<const N: usize> Lanes for Words<N> {
    type Vector = [u64; N];
    const BYTES: usize = 8 * N;

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> [u64; N] {
        let words = &bytes.as_chunks().0[..N];
        from_fn(|index| u64::from_le_bytes(words[index]))
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8], vector: [u64; N]) {
        for (bytes, word) in bytes.as_chunks_mut().0[..N].iter_mut().zip(vector) {
            *bytes = word.to_le_bytes();
        }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> [u64; N] {
        [word; N]
    }

    #[inline(always)]
    fn xor(self, mut a: [u64; N], b: [u64; N]) -> [u64; N] {
        for index in 0..N {
            a[index] ^= b[index];
        }
        a
    }

    #[inline(always)]
    fn and(self, mut a: [u64; N], b: [u64; N]) -> [u64; N] {
        for index in 0..N {
            a[index] &= b[index];
        }
        a
    }

    #[inline(always)]
    fn or(self, mut a: [u64; N], b: [u64; N]) -> [u64; N] {
        for index in 0..N {
            a[index] |= b[index];
        }
        a
    }

    #[inline(always)]
    fn shift_left(self, mut vector: [u64; N], bits: usize) -> [u64; N] {
        for word in &mut vector {
            *word <<= bits;
        }
        vector
    }

    #[inline(always)]
    fn shift_right(self, mut vector: [u64; N], bits: usize) -> [u64; N] {
        for word in &mut vector {
            *word >>= bits;
        }
        vector
    }

    #[inline(always)]
    fn add(self, a: [u64; N], b: [u64; N]) -> [u64; N] {
        from_fn(|index| a[index].wrapping_add(b[index]))
    }

    #[inline(always)]
    fn sub(self, a: [u64; N], b: [u64; N]) -> [u64; N] {
        from_fn(|index| a[index].wrapping_sub(b[index]))
    }

    #[inline(always)]
    fn add_lanes(self, a: [u64; N], b: [u64; N]) -> [u64; N] {
        add_to_lanes([a, b, b], |term, _| i32::from_le_bytes(term))
    }

    #[inline(always)]
    fn multiply_halves(self, a: [u64; N], b: [u64; N]) -> [u64; N] {
        let (mut a, b) = (a.map(u64::to_le_bytes), b.map(u64::to_le_bytes));
        for (a, &b) in a.as_flattened_mut().as_chunks_mut().0.iter_mut().zip(b.as_flattened().as_chunks().0) {
            *a = u16::from_le_bytes(*a).wrapping_mul(u16::from_le_bytes(b)).to_le_bytes();
        }
        a.map(u64::from_le_bytes)
    }

    #[inline(always)]
    fn multiply_low(self, a: [u64; N], b: [u64; N]) -> [u64; N] {
        from_fn(|index| u64::from(a[index] as u32) * u64::from(b[index] as u32))
    }

    #[inline(always)]
    fn reduce_bytes(self, bytes: [u64; N], amount: [u64; N]) -> [u64; N] {
        let mut bytes = bytes.map(u64::to_le_bytes);
        for (byte, &amount) in bytes.as_flattened_mut().iter_mut().zip(amount.map(u64::to_le_bytes).as_flattened()) {
            *byte = (*byte).min(byte.wrapping_sub(amount));
        }
        bytes.map(u64::from_le_bytes)
    }

    #[inline(always)]
    fn splat_lane(self, lane: [u8; 4]) -> [u64; N] {
        [u64::from(u32::from_le_bytes(lane)) * 0x1_0000_0001; N]
    }

    #[inline(always)]
    fn near(self, values: [u64; N], modulus: Modulus) -> [u64; N] {
        map_lanes(values, |value| modulus.near(value))
    }

    #[inline(always)]
    fn remainder(self, values: [u64; N], modulus: Modulus) -> [u64; N] {
        map_lanes(values, |value| modulus.remainder(value) as i32)
    }
}

#[inline(always)]
fn map_lanes<const N: usize>(values: [u64; N], image: impl Fn(i32) -> i32) -> [u64; N] {
    let mut bytes = values.map(u64::to_le_bytes);
    for lane in bytes.as_flattened_mut().as_chunks_mut().0 {
        *lane = image(i32::from_le_bytes(*lane)).to_le_bytes();
    }
    bytes.map(u64::from_le_bytes)
}

#[inline(always)]
fn add_to_lanes<const N: usize>(vectors: [[u64; N]; 3], dot: impl Fn([u8; 4], [u8; 4]) -> i32) -> [u64; N] {
    let [mut sums, a, b] = vectors.map(|vector| vector.map(u64::to_le_bytes));
    let factors = a.as_flattened().as_chunks().0.iter().zip(b.as_flattened().as_chunks().0);
    for (sum, (&a, &b)) in sums.as_flattened_mut().as_chunks_mut().0.iter_mut().zip(factors) {
        *sum = i32::from_le_bytes(*sum).wrapping_add(dot(a, b)).to_le_bytes();
    }
    sums.map(u64::from_le_bytes)
}

#[inline(always)]
pub(super) fn pair_products<const N: usize>(sums: [u64; N], a: [u64; N], b: [u64; N]) -> [u64; N] {
    let half = |lane: [u8; 4], at: usize| i32::from(i16::from_le_bytes([lane[at], lane[at + 1]]));
    add_to_lanes([sums, a, b], |a, b| (half(a, 0) * half(b, 0)).wrapping_add(half(a, 2) * half(b, 2)))
}

#[inline(always)]
pub(super) fn quad_products<const N: usize>(sums: [u64; N], unsigned: [u64; N], signed: [u64; N]) -> [u64; N] {
    add_to_lanes([sums, unsigned, signed], |a, b| (0..4).map(|at| i32::from(a[at]) * i32::from(b[at] as i8)).sum())
}

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Portable;

const WORDS: Words<4> = Words;
const TILE_BYTES: usize = TILE_VECTORS * 32;

/// The rows of a strip: one byte of each makes a [`Column`].
const STRIP_ROWS: usize = 32;
/// The steps whose tables fill half of a first-level cache.
const TABLED_STEPS: usize = 16;

type Column = [u64; 4];

impl Cpu for Portable {
    type Lanes = Words<4>;

    fn lanes(self) -> Words<4> {
        WORDS
    }

    #[inline(always)]
    fn enabled<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}

impl Dots for Portable {
    const QUADS_UP_TO: u64 = 0;
    const PAIR_RATE: f64 = 5e9;
    const QUAD_RATE: f64 = Self::PAIR_RATE;

    #[inline(always)]
    fn add_pair_products(self, sums: [u64; 4], a: [u64; 4], b: [u64; 4]) -> [u64; 4] {
        pair_products(sums, a, b)
    }

    fn add_quad_products(self, sums: [u64; 4], unsigned: [u64; 4], signed: [u64; 4]) -> [u64; 4] {
        quad_products(sums, unsigned, signed)
    }
}

impl Isa for Portable {
    type Map = [u8; 256];
    const DATA_BYTES: usize = 32;
    const BIT_RATE: f64 = 1.2e12;
    const HAS_VECTOR_MAPS: bool = false;

    fn map(self, matrix: u64) -> [u8; 256] {
        let mut images = [0; 256];
        for (bit, column) in matrix.to_le_bytes().into_iter().enumerate() {
            let (known, next) = images.split_at_mut(1 << bit);
            next.iter_mut().zip(known).for_each(|(next, known)| *next = *known ^ column);
        }
        images
    }

    #[inline(always)]
    fn apply(self, map: &[u8; 256], vector: [u64; 4]) -> [u64; 4] {
        vector.map(|word| u64::from_le_bytes(word.to_le_bytes().map(|byte| map[usize::from(byte)])))
    }

    /// The Four Russians' method: a nibble of data looks up its share of a whole column of the strip.
    fn multiply_plane(self, mut product: PlaneProduct<'_>, _: &mut [u8]) {
        let mut columns = vec![[[0; 4]; TILE_BYTES]; product.tiles];
        let mut tables = [[[[0; 4]; 16]; 2]; TABLED_STEPS];
        for strip in spans(0..product.rows, STRIP_ROWS) {
            columns.fill([[0; 4]; TILE_BYTES]);
            for steps in spans(0..product.steps, TABLED_STEPS) {
                for (tables, step) in tables.iter_mut().zip(steps.clone()) {
                    fill_tables(tables, strip.clone().map(|row| product.matrices_of(row)[step]));
                }
                for (tile, columns) in columns.iter_mut().enumerate() {
                    look_up(columns, &tables, &product.data_of::<Self>(tile).as_chunks().0[steps.clone()]);
                }
            }
            for (tile, columns) in columns.iter().enumerate() {
                for (place, row) in strip.clone().enumerate() {
                    let bytes: [u8; TILE_BYTES] = from_fn(|col| (columns[col][place / 8] >> (place % 8 * 8)) as u8);
                    product.deliver(WORDS, row, tile, [WORDS.load(&bytes), WORDS.load(&bytes[32..])]);
                }
            }
        }
    }
}

fn fill_tables(tables: &mut [[Column; 16]; 2], matrices: impl Iterator<Item = [u8; 8]>) {
    let mut images = [[0; STRIP_ROWS]; 8];
    for (row, matrix) in matrices.enumerate() {
        (0..8).for_each(|bit| images[bit][row] = matrix[bit]);
    }
    for (table, images) in tables.iter_mut().zip(images.chunks_exact(4)) {
        for nibble in 1..16_usize {
            table[nibble] =
                WORDS.xor(table[nibble & (nibble - 1)], WORDS.load(&images[nibble.trailing_zeros() as usize]));
        }
    }
}

fn look_up(columns: &mut [Column; TILE_BYTES], tables: &[[[Column; 16]; 2]], data: &[[u8; TILE_BYTES]]) {
    for (col, column) in columns.iter_mut().enumerate() {
        *column = tables.iter().zip(data).fold(*column, |sum, ([low, high], bytes)| {
            WORDS.xor(sum, WORDS.xor(low[usize::from(bytes[col] & 15)], high[usize::from(bytes[col] >> 4)]))
        });
    }
}
