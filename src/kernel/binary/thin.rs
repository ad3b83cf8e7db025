//! Thin products over GF(2^k). Multiplying by an entry is a linear map of bytes, and an inner product goes bit by bit.

use std::sync::OnceLock;

use super::rows::{lowest_bits, word_times_x};
use crate::domain::Field;
use crate::kernel::Sign;
use crate::kernel::isa::{Cpu, Isa, Lanes, Vector};
use crate::kernel::thin::{Combination, InVectors, InnerProduct, Reach, Thin, ThinProduct};
use crate::kernel::transpose::transpose_lanes;

pub(in crate::kernel) fn thin<I: Isa>(isa: I, field: Field) -> Thin {
    let combination: Box<dyn ThinProduct> = match field.entry_bits() {
        1 => Box::new(Masked(isa)),
        8 => Box::new(Mapped::<I, 1, 2>::new(isa, field)),
        16 => Box::new(Mapped::<I, 2, 2>::new(isa, field)),
        32 => Box::new(Mapped::<I, 4, 4>::new(isa, field)),
        _ => Box::new(Mapped::<I, 8, 8>::new(isa, field)),
    };
    let inner: Box<dyn ThinProduct> = match field.entry_bits() {
        bits @ (8 | 16) if I::HAS_BIT_PRODUCTS => Box::new(InVectors(ByteByByte { isa, field, width: bits / 8 })),
        bits => Box::new(InVectors(BitByBit { isa, field, bits })),
    };
    let (rows, depth, cols, transposed_cols) = match (field.entry_bits(), I::HAS_BIT_PRODUCTS) {
        (1, _) if !I::HAS_VECTOR_MAPS => (24, 32, 16, 0..0),
        (bits, _) if !I::HAS_VECTOR_MAPS => (64 / bits, 128 / bits, 8, 0..0),
        (1, true) => (10, 48, 36, 0..0),
        (8, true) => (28, 40, 28, 0..0),
        (16, true) => (36, 48, 28, 6..32),
        (_, true) => (28, 36, 18, 2..32),
        (1, false) => (8, 32, 36, 0..0),
        (8, false) => (18, 32, 16, 4..28),
        (16, false) => (14, 20, 16, 2..24),
        (_, false) => (10, 14, 12, 2..18),
    };
    Thin {
        combination: combination.into(),
        inner,
        inner_bytes: 8 << 10,
        reach: Reach { rows, depth, cols, transposed_cols },
    }
}

#[inline(always)]
fn load_vectors<L: Lanes, const N: usize>(lanes: L, bytes: &[u8]) -> [L::Vector; N] {
    let mut vectors = [lanes.splat(0); N];
    for (index, vector) in vectors.iter_mut().enumerate() {
        *vector = lanes.load(&bytes[index * L::BYTES..]);
    }
    vectors
}

#[inline(always)]
fn store_vectors<L: Lanes, const N: usize>(lanes: L, bytes: &mut [u8], vectors: [L::Vector; N]) {
    for (index, vector) in vectors.into_iter().enumerate() {
        lanes.store(&mut bytes[index * L::BYTES..], vector);
    }
}

/// Over GF(2), a factor is a word of ones or of zeros.
struct Masked<C>(C);

impl<C: Cpu> Combination for Masked<C> {
    type Cpu = C;
    type Factor = u64;
    type Terms = [Vector<C>; 2];
    type Sums = [Vector<C>; 2];
    const CHUNK_BYTES: usize = 2 * C::Lanes::BYTES;
    const TILE_ROWS: usize = C::Lanes::BYTES / 8;

    #[inline(always)]
    fn cpu(&self) -> C {
        self.0
    }

    #[inline(always)]
    fn factor(&self, [bit, _]: [u64; 2], _: Sign) -> u64 {
        bit.wrapping_neg()
    }

    #[inline(always)]
    fn terms(&self, [chunk, _]: [&[u8]; 2]) -> Self::Terms {
        self.load(chunk)
    }

    #[inline(always)]
    fn load(&self, chunk: &[u8]) -> Self::Sums {
        load_vectors(self.0.lanes(), chunk)
    }

    #[inline(always)]
    fn add(&self, sums: Self::Sums, terms: Self::Terms, &mask: &u64) -> Self::Sums {
        let lanes = self.0.lanes();
        let mask = lanes.splat(mask);
        [lanes.xor(sums[0], lanes.and(terms[0], mask)), lanes.xor(sums[1], lanes.and(terms[1], mask))]
    }

    #[inline(always)]
    fn store(&self, chunk: &mut [u8], sums: Self::Sums) {
        store_vectors(self.0.lanes(), chunk, sums);
    }
}

/// For each byte of an entry and each byte of its multiple, the bit matrix between them.
type Matrices<T, const WIDTH: usize> = [[T; WIDTH]; WIDTH];

/// For entries of `WIDTH` bytes, in chunks of `VECTORS` vectors. In registers, each byte of an entry has its own vector.
struct Mapped<I, const WIDTH: usize, const VECTORS: usize> {
    isa: I,
    field: Field,
    /// For each nibble of a factor, the matrices of its 16 values. They are derived on first use.
    of_nibbles: OnceLock<Vec<[Matrices<u64, WIDTH>; 16]>>,
}

impl<I: Isa, const WIDTH: usize, const VECTORS: usize> Mapped<I, WIDTH, VECTORS> {
    fn new(isa: I, field: Field) -> Self {
        Self { isa, field, of_nibbles: OnceLock::new() }
    }

    #[cold]
    fn derive(&self) -> Vec<[Matrices<u64, WIDTH>; 16]> {
        let powers = std::iter::successors(Some(1), |&power| Some(self.field.mul(power, 2)));
        let powers: Vec<u64> = powers.take(16 * WIDTH).collect();
        let of_power = |exponent: usize| -> Matrices<u64, WIDTH> {
            let column = |from: usize, to: usize, bit: usize| (powers[exponent + 8 * from + bit] >> (8 * to)) as u8;
            let matrix = |from, to| u64::from_le_bytes(std::array::from_fn(|bit| column(from, to, bit)));
            std::array::from_fn(|from| std::array::from_fn(|to| matrix(from, to)))
        };
        let of_nibble = |place: usize| {
            let basis: [_; 4] = std::array::from_fn(|bit| of_power(4 * place + bit));
            let mut table = [[[0; WIDTH]; WIDTH]; 16];
            for nibble in 1..16_usize {
                table[nibble] = table[nibble & (nibble - 1)];
                add_matrices(&mut table[nibble], &basis[nibble.trailing_zeros() as usize]);
            }
            table
        };
        (0..2 * WIDTH).map(of_nibble).collect()
    }

    /// Between entries as they are stored and a vector for each of their bytes, either way.
    #[inline(always)]
    fn by_bytes(&self, mut vectors: [Vector<I>; VECTORS]) -> [Vector<I>; VECTORS] {
        for entries in vectors.as_chunks_mut::<WIDTH>().0 {
            *entries = transpose_lanes(self.isa.lanes(), *entries, 8);
        }
        vectors
    }
}

#[inline(always)]
fn add_matrices<const WIDTH: usize>(sums: &mut Matrices<u64, WIDTH>, terms: &Matrices<u64, WIDTH>) {
    sums.as_flattened_mut().iter_mut().zip(terms.as_flattened()).for_each(|(sum, term)| *sum ^= term);
}

impl<I: Isa, const WIDTH: usize, const VECTORS: usize> Combination for Mapped<I, WIDTH, VECTORS> {
    type Cpu = I;
    type Factor = Matrices<I::Map, WIDTH>;
    type Terms = [Vector<I>; VECTORS];
    type Sums = [Vector<I>; VECTORS];
    const CHUNK_BYTES: usize = VECTORS * I::Lanes::BYTES;
    const TILE_ROWS: usize = I::Lanes::BYTES / 4 / VECTORS;

    #[inline(always)]
    fn cpu(&self) -> I {
        self.isa
    }

    #[inline(always)]
    fn factor(&self, [entry, _]: [u64; 2], _: Sign) -> Self::Factor {
        let mut matrices = [[0; WIDTH]; WIDTH];
        for (place, table) in self.of_nibbles.get_or_init(|| self.derive())[..2 * WIDTH].iter().enumerate() {
            add_matrices(&mut matrices, &table[(entry >> (4 * place)) as usize % 16]);
        }
        let mut maps = [[self.isa.map(matrices[0][0]); WIDTH]; WIDTH];
        for (map, &matrix) in maps.as_flattened_mut().iter_mut().zip(matrices.as_flattened()) {
            *map = self.isa.map(matrix);
        }
        maps
    }

    #[inline(always)]
    fn terms(&self, [chunk, _]: [&[u8]; 2]) -> Self::Terms {
        self.load(chunk)
    }

    #[inline(always)]
    fn load(&self, chunk: &[u8]) -> Self::Sums {
        self.by_bytes(load_vectors(self.isa.lanes(), chunk))
    }

    #[inline(always)]
    fn add(&self, mut sums: Self::Sums, terms: Self::Terms, maps: &Self::Factor) -> Self::Sums {
        for (from, &terms) in terms.iter().enumerate() {
            for (to, map) in maps[from % WIDTH].iter().enumerate() {
                let sum = &mut sums[from / WIDTH * WIDTH + to];
                *sum = self.isa.lanes().xor(*sum, self.isa.apply(map, terms));
            }
        }
        sums
    }

    #[inline(always)]
    fn store(&self, chunk: &mut [u8], sums: Self::Sums) {
        store_vectors(self.isa.lanes(), chunk, self.by_bytes(sums));
    }
}

/// A line selects the entries of a row that meet one bit of the column. Horner's rule joins the sums, top bit first.
struct BitByBit<I> {
    isa: I,
    field: Field,
    bits: usize,
}

impl<I: Cpu> InnerProduct for BitByBit<I> {
    type Cpu = I;
    const LINE_VECTORS: usize = 1;

    #[inline(always)]
    fn cpu(&self) -> I {
        self.isa
    }

    fn lines_a_col(&self) -> usize {
        self.field.degree() as usize
    }

    #[inline(always)]
    fn line(&self, entries: Vector<I>, number: usize) -> [Vector<I>; 2] {
        let (lanes, bits) = (self.isa.lanes(), self.bits);
        let lowest = lanes.splat(lowest_bits(bits));
        let chosen = lanes.and(lanes.shift_right(entries, self.lines_a_col() - 1 - number), lowest);
        let tops = lanes.shift_left(chosen, bits - 1);
        [lanes.sub(lanes.add(tops, tops), chosen); 2]
    }

    #[inline(always)]
    fn add(&self, sums: Vector<I>, entries: Vector<I>, [mask, _]: [Vector<I>; 2]) -> Vector<I> {
        self.isa.lanes().xor(sums, self.isa.lanes().and(entries, mask))
    }

    #[inline(always)]
    fn total(&self, so_far: u64, sums: &[u8], _: usize) -> u64 {
        let shifted = word_times_x(so_far, self.field, self.bits);
        sums.as_chunks().0.iter().fold(shifted, |total, &word| total ^ u64::from_le_bytes(word))
    }

    #[inline(always)]
    fn finish(&self, entry: u64, _: Sign, total: u64) -> u64 {
        let bits = self.bits;
        let folded = (bits.ilog2()..6).fold(total, |word, stage| word ^ word >> (1 << stage));
        entry ^ folded & u64::MAX >> (64 - bits)
    }
}

/// For entries of `width` 1 or 2. One instruction sums, in each word, the products of all bits of a byte of the row with
/// all bits of a byte of the column. A line brings one byte of the column's entries to the place of one of the row's.
struct ByteByByte<I> {
    isa: I,
    field: Field,
    width: usize,
}

impl<I: Isa> InnerProduct for ByteByByte<I> {
    type Cpu = I;
    const LINE_VECTORS: usize = 1;

    #[inline(always)]
    fn cpu(&self) -> I {
        self.isa
    }

    fn lines_a_col(&self) -> usize {
        self.width * self.width
    }

    #[inline(always)]
    fn line(&self, entries: Vector<I>, number: usize) -> [Vector<I>; 2] {
        let lanes = self.isa.lanes();
        let bytes =
            lanes.and(lanes.shift_right(entries, number / 2 * 8), lanes.splat(0xff * lowest_bits(8 * self.width)));
        // Byte k of a word then has bit 7 − k of all its bytes.
        [self.isa.bit_products(lanes.splat(0x0102_0408_1020_4080), lanes.shift_left(bytes, number % 2 * 8)); 2]
    }

    #[inline(always)]
    fn add(&self, sums: Vector<I>, entries: Vector<I>, [line, _]: [Vector<I>; 2]) -> Vector<I> {
        let lanes = self.isa.lanes();
        let by_bits = self.isa.bit_products(lanes.splat(0x8040_2010_0804_0201), entries);
        lanes.xor(sums, self.isa.bit_products(by_bits, line))
    }

    /// The total is a polynomial that is not reduced yet. Byte k of a sum is the factor of x^k.
    #[inline(always)]
    fn total(&self, so_far: u64, sums: &[u8], number: usize) -> u64 {
        let mut sum = sums.as_chunks().0.iter().fold(0, |sum, &word| sum ^ u64::from_le_bytes(word));
        for (run, mask) in [(8, 0x00ff_00ff_00ff_00ff), (16, 0x0000_ffff_0000_ffff), (32, 0xffff_ffff)] {
            sum = sum & mask ^ (sum >> run & mask) << (run / 8);
        }
        so_far ^ sum << (8 * (number / 2 + number % 2))
    }

    #[inline(always)]
    fn finish(&self, entry: u64, _: Sign, mut total: u64) -> u64 {
        let degree = self.field.degree();
        for shift in (0..degree - 1).rev() {
            total ^= (total >> (degree + shift) & 1) * ((1 << degree | self.field.modulus_tail()) << shift);
        }
        entry ^ total
    }
}
