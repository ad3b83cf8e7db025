//! Thin products modulo a number below 2^16, on entries as they are stored.

use super::channels::LARGEST_IN_HALVES;
use super::lanes::{lane_of, low_half, pair};
use super::rows::signed;
use super::wide::{Medium, Wide, WideInner};
use crate::domain::Field;
use crate::domain::integers::Reciprocal;
use crate::kernel::Sign;
use crate::kernel::isa::dots::Dots;
use crate::kernel::isa::{Cpu, Lanes, Modulus, Vector};
use crate::kernel::thin::{Combination, InVectors, InnerProduct, MOST_DEPTH, Reach, Thin, ThinProduct};
use crate::kernel::transpose::transpose_lanes;

pub(in crate::kernel) fn thin<D: Dots>(dots: D, field: Field) -> Thin {
    let prime = field.characteristic();
    let in_pairs = || (dots, Modulus::new(prime));
    let (combination, rows, depth): (Box<dyn ThinProduct>, _, _) = match (field.entry_bits(), prime) {
        (8, ..=7) => {
            (Box::new(InBytes { cpu: dots, prime: prime as u8 }), 18, if D::TABLES_UP_TO > 5 { 40 } else { 20 })
        }
        (8, _) => (Box::new(InPairs::<D, 1>::new(in_pairs())), 9, 12),
        (16, ..=LARGEST_IN_HALVES) => (Box::new(InPairs::<D, 2>::new(in_pairs())), 12, 12),
        (16, _) => (Box::new(Medium::<D, 2>::new(dots, prime)), 10, 16),
        (32, _) => (Box::new(Medium::<D, 4>::new(dots, prime)), 10, 16),
        (_, 1..0x4000_0000_0000_0000) => (Box::new(Medium::<D, 8>::new(dots, prime)), 10, 16),
        _ => (Box::new(Wide::new(dots, prime)), 1, 0),
    };
    let (inner, inner_bytes, cols): (Box<dyn ThinProduct>, _, _) = match (field.entry_bits(), prime) {
        (8, _) => (Box::new(InVectors(InPairs::<D, 1>::new(in_pairs()))), 128 * D::Lanes::BYTES, 20),
        (16, ..=LARGEST_IN_HALVES) => (Box::new(InVectors(InPairs::<D, 2>::new(in_pairs()))), 64 * D::Lanes::BYTES, 32),
        _ => (Box::new(WideInner { cpu: dots, reciprocal: Reciprocal::of(prime) }), 16 << 10, 10),
    };
    Thin {
        combination: combination.into(),
        inner,
        inner_bytes,
        reach: Reach { rows, depth, cols, transposed_cols: 0..0 },
    }
}

/// For moduli so small that a byte holds the sum of several products.
struct InBytes<C> {
    cpu: C,
    prime: u8,
}

impl<C: Cpu> Combination for InBytes<C> {
    type Cpu = C;
    type Factor = [u8; 4];
    type Terms = [Vector<C>; 2];
    type Sums = [Vector<C>; 2];
    const CHUNK_BYTES: usize = 2 * C::Lanes::BYTES;
    const TILE_ROWS: usize = C::Lanes::BYTES / 8;

    #[inline(always)]
    fn cpu(&self) -> C {
        self.cpu
    }

    fn depth(&self) -> usize {
        let largest = usize::from(self.prime - 1);
        ((255 - largest) / largest.pow(2)).min(MOST_DEPTH)
    }

    #[inline(always)]
    fn factor(&self, [entry, _]: [u64; 2], sign: Sign) -> [u8; 4] {
        lane_of([signed(entry, sign, self.prime.into()) as i16; 2])
    }

    #[inline(always)]
    fn terms(&self, [chunk, _]: [&[u8]; 2]) -> Self::Terms {
        self.load(chunk)
    }

    #[inline(always)]
    fn load(&self, chunk: &[u8]) -> Self::Sums {
        [self.cpu.lanes().load(chunk), self.cpu.lanes().load(&chunk[C::Lanes::BYTES..])]
    }

    #[inline(always)]
    fn add(&self, sums: Self::Sums, terms: Self::Terms, &factor: &[u8; 4]) -> Self::Sums {
        let lanes = self.cpu.lanes();
        let factor = lanes.splat_lane(factor);
        [
            lanes.add(sums[0], lanes.multiply_halves(terms[0], factor)),
            lanes.add(sums[1], lanes.multiply_halves(terms[1], factor)),
        ]
    }

    #[inline(always)]
    fn store(&self, chunk: &mut [u8], sums: Self::Sums) {
        let lanes = self.cpu.lanes();
        for (index, mut sums) in sums.into_iter().enumerate() {
            // A multiple that fits no byte is replaced by the largest that does, so that the loop has a fixed length.
            for shift in (0..7).rev() {
                let amount = self.prime << self.prime.leading_zeros().min(shift);
                sums = lanes.reduce_bytes(sums, lanes.splat_byte(amount));
            }
            lanes.store(&mut chunk[index * C::Lanes::BYTES..], sums);
        }
    }
}

/// The bytes of the long operand meet 16-bit factors, two in a lane. The upper byte of an entry of `WIDTH` 2 meets 256
/// times the factor. So an entry adds at most 2·255·p/2, and a sum of 128 fits 31 bits.
struct InPairs<D, const WIDTH: usize> {
    dots: D,
    modulus: Modulus,
}

impl<D: Dots, const WIDTH: usize> InPairs<D, WIDTH> {
    fn new((dots, modulus): (D, Modulus)) -> Self {
        Self { dots, modulus }
    }

    /// The lower byte of each 16 bits, and the upper one.
    #[inline(always)]
    fn bytes(&self, vector: Vector<D>) -> [Vector<D>; 2] {
        let lanes = self.dots.lanes();
        let mask = lanes.splat_lane([0xff, 0, 0xff, 0]);
        [lanes.and(vector, mask), lanes.and(lanes.shift_right(vector, 8), mask)]
    }

    /// The remainder within ±p/2.
    #[inline(always)]
    fn centred(&self, value: u64) -> i16 {
        self.modulus.near(self.modulus.remainder(value as i32) as i32) as i16
    }
}

impl<D: Dots, const WIDTH: usize> Combination for InPairs<D, WIDTH> {
    type Cpu = D;
    type Factor = [[u8; 4]; WIDTH];
    type Terms = [[Vector<D>; 2]; 2];
    /// For each byte of a lane at which an entry starts.
    type Sums = [Vector<D>; 4];
    const CHUNK_BYTES: usize = D::Lanes::BYTES;
    const STEP_ROWS: usize = 2;
    const TILE_ROWS: usize = if D::Lanes::BYTES * WIDTH > 32 { 4 } else { 2 };

    #[inline(always)]
    fn cpu(&self) -> D {
        self.dots
    }

    #[inline(always)]
    fn factor(&self, entries: [u64; 2], sign: Sign) -> Self::Factor {
        let entries = entries.map(|entry| signed(entry, sign, self.modulus.value as u64));
        std::array::from_fn(|byte| lane_of(entries.map(|entry| self.centred(entry << (8 * byte)))))
    }

    #[inline(always)]
    fn terms(&self, [first, second]: [&[u8]; 2]) -> Self::Terms {
        let lanes = self.dots.lanes();
        let halves = transpose_lanes(lanes, [lanes.load(first), lanes.load(second)], 16);
        [self.bytes(halves[0]), self.bytes(halves[1])]
    }

    #[inline(always)]
    fn load(&self, chunk: &[u8]) -> Self::Sums {
        let lanes = self.dots.lanes();
        let mask = lanes.splat_lane([0xff, if WIDTH == 2 { 0xff } else { 0 }, 0, 0]);
        let mut sums = [lanes.load(chunk); 4];
        for byte in (0..4).step_by(WIDTH) {
            sums[byte] = lanes.and(lanes.shift_right(sums[byte], 8 * byte), mask);
        }
        sums
    }

    #[inline(always)]
    fn add(&self, mut sums: Self::Sums, terms: Self::Terms, factors: &Self::Factor) -> Self::Sums {
        for (byte, &terms) in terms.as_flattened().iter().enumerate() {
            let (sum, factor) = (&mut sums[byte / WIDTH * WIDTH], factors[byte % WIDTH]);
            *sum = self.dots.add_pair_products(*sum, terms, self.dots.lanes().splat_lane(factor));
        }
        sums
    }

    #[inline(always)]
    fn store(&self, chunk: &mut [u8], sums: Self::Sums) {
        let lanes = self.dots.lanes();
        let mut entries = lanes.splat(0);
        for byte in (0..4).step_by(WIDTH) {
            entries = lanes.xor(entries, lanes.shift_left(lanes.remainder(sums[byte], self.modulus), 8 * byte));
        }
        lanes.store(chunk, entries);
    }
}

impl<D: Dots, const WIDTH: usize> InnerProduct for InPairs<D, WIDTH> {
    type Cpu = D;
    const LINE_VECTORS: usize = 2;

    #[inline(always)]
    fn cpu(&self) -> D {
        self.dots
    }

    fn lines_a_col(&self) -> usize {
        1
    }

    #[inline(always)]
    fn line(&self, entries: Vector<D>, _: usize) -> [Vector<D>; 2] {
        if WIDTH == 1 {
            return self.bytes(entries);
        }
        let (lanes, modulus) = (self.dots.lanes(), self.modulus);
        let halves = [low_half(lanes, entries), low_half(lanes, lanes.shift_right(entries, 16))];
        let mut line = halves;
        for (byte, line) in line.iter_mut().enumerate() {
            let mut factors = halves;
            for factor in &mut factors {
                *factor = lanes.near(lanes.remainder(lanes.shift_left(*factor, 8 * byte), modulus), modulus);
            }
            *line = pair(lanes, factors[0], factors[1]);
        }
        line
    }

    #[inline(always)]
    fn add(&self, sums: Vector<D>, entries: Vector<D>, line: [Vector<D>; 2]) -> Vector<D> {
        let [lower, upper] = self.bytes(entries);
        self.dots.add_pair_products(self.dots.add_pair_products(sums, lower, line[0]), upper, line[1])
    }

    #[inline(always)]
    fn total(&self, _: u64, sums: &[u8], _: usize) -> u64 {
        sums.as_chunks().0.iter().map(|&sum| i64::from(i32::from_le_bytes(sum))).sum::<i64>() as u64
    }

    #[inline(always)]
    fn finish(&self, entry: u64, sign: Sign, total: u64) -> u64 {
        let term = if sign == Sign::Plus { total as i64 } else { -(total as i64) };
        (entry as i64 + term).rem_euclid(self.modulus.value.into()) as u64
    }
}
