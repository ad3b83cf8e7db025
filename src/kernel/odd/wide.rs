//! Thin products modulo a number above 65,521, in words of 64 bits.

use super::rows::signed;
use crate::domain::integers::{Reciprocal, add_mod};
use crate::kernel::isa::{Cpu, Lanes, Vector};
use crate::kernel::thin::{Combination, MOST_DEPTH, ThinProduct};
use crate::kernel::{Sign, View, ViewMut, entries};

const _: () = assert!(MOST_DEPTH <= 32, "the sums of `Medium` would overflow");

/// For moduli below 2^62. Each 16 bits of an entry meet a factor of their own, so a sum of 32 entries is below
/// 2^23·p + p. Entries of `WIDTH` 8 have one sum for the lower 32 bits of those factors, and one for the upper ones.
pub(super) struct Medium<C, const WIDTH: usize> {
    cpu: C,
    prime: u64,
    reciprocal: Reciprocal,
    /// A sum shifted right by this fits 32 bits, and its product with `ratio` has its quotient by p above them.
    shift: usize,
    ratio: u64,
}

impl<C, const WIDTH: usize> Medium<C, WIDTH> {
    pub(super) fn new(cpu: C, prime: u64) -> Self {
        let shift = (prime - 1).ilog2() as usize - 7;
        Self {
            cpu,
            prime,
            reciprocal: Reciprocal::of(prime),
            shift,
            ratio: ((1 << (32 + shift)) / u128::from(prime)) as u64,
        }
    }
}

impl<C: Cpu, const WIDTH: usize> Combination for Medium<C, WIDTH> {
    type Cpu = C;
    type Factor = [[u64; 2]; 4];
    /// For each 16 bits of a word.
    type Terms = [Vector<C>; 4];
    type Sums = [Vector<C>; 4];
    const CHUNK_BYTES: usize = C::Lanes::BYTES;
    const TILE_ROWS: usize = if WIDTH == 2 { 2 } else { 4 };

    #[inline(always)]
    fn cpu(&self) -> C {
        self.cpu
    }

    #[inline(always)]
    fn factor(&self, [entry, _]: [u64; 2], sign: Sign) -> Self::Factor {
        let (mut factor, mut halves) = (signed(entry, sign, self.prime), [[0; 2]; 4]);
        for halves in &mut halves[..WIDTH / 2] {
            *halves = [factor, factor >> 32];
            factor = self.reciprocal.remainder(u128::from(factor) << 16);
        }
        halves
    }

    #[inline(always)]
    fn terms(&self, [chunk, _]: [&[u8]; 2]) -> Self::Terms {
        let lanes = self.cpu.lanes();
        let mut terms = [lanes.load(chunk); 4];
        for (half, terms) in terms.iter_mut().enumerate() {
            *terms = lanes.and(lanes.shift_right(*terms, 16 * half), lanes.splat(0xffff));
        }
        terms
    }

    #[inline(always)]
    fn load(&self, chunk: &[u8]) -> Self::Sums {
        let lanes = self.cpu.lanes();
        let (entries, mut sums) = (lanes.load(chunk), [lanes.splat(0); 4]);
        let bytes = WIDTH.min(4);
        for (place, sums) in sums[..8 / bytes].iter_mut().enumerate() {
            *sums = lanes.and(lanes.shift_right(entries, 8 * bytes * place), lanes.splat((1 << (8 * bytes)) - 1));
        }
        sums
    }

    #[inline(always)]
    fn add(&self, mut sums: Self::Sums, terms: Self::Terms, factors: &Self::Factor) -> Self::Sums {
        let lanes = self.cpu.lanes();
        for (place, terms) in terms.into_iter().enumerate() {
            for half in 0..WIDTH.div_ceil(4) {
                let (sum, factor) = (&mut sums[2 * place / WIDTH + half], factors[place % (WIDTH / 2)][half]);
                *sum = lanes.add(*sum, lanes.multiply_low(terms, lanes.splat(factor)));
            }
        }
        sums
    }

    #[inline(always)]
    fn store(&self, chunk: &mut [u8], sums: Self::Sums) {
        let lanes = self.cpu.lanes();
        let mut entries = lanes.splat(0);
        for place in 0..8 / WIDTH {
            let (mut sum, mut top) = (sums[place], lanes.shift_right(sums[place], self.shift));
            if WIDTH == 8 {
                let first = self.shift.min(32);
                top = lanes.add(lanes.shift_left(sums[1], 32 - first), lanes.shift_right(sum, first));
                (sum, top) =
                    (lanes.add(sum, lanes.shift_left(sums[1], 32)), lanes.shift_right(top, self.shift - first));
            }
            // The estimate of the quotient is at most two short.
            let quotients = lanes.shift_right(lanes.multiply_low(top, lanes.splat(self.ratio)), 32);
            let upper = lanes.shift_left(lanes.multiply_low(quotients, lanes.splat(self.prime >> 32)), 32);
            let mut rest = lanes.sub(sum, lanes.add(lanes.multiply_low(quotients, lanes.splat(self.prime)), upper));
            for _ in 0..2 {
                let less = lanes.sub(rest, lanes.splat(self.prime));
                let is_negative = lanes.sub(lanes.splat(0), lanes.shift_right(less, 63));
                rest = lanes.add(less, lanes.and(is_negative, lanes.splat(self.prime)));
            }
            entries = lanes.xor(entries, lanes.shift_left(rest, 8 * WIDTH * place));
        }
        lanes.store(chunk, entries);
    }
}

/// A sum of products of words, and how often it has wrapped around.
#[derive(Clone, Copy, Default)]
pub(super) struct LongSum(u128, u64);

impl LongSum {
    #[inline(always)]
    fn plus(self, a: u64, b: u64) -> Self {
        let (sum, carry) = self.0.overflowing_add(u128::from(a) * u128::from(b));
        Self(sum, self.1 + u64::from(carry))
    }

    #[inline(always)]
    fn remainder(self, reciprocal: Reciprocal) -> u64 {
        let upper = reciprocal.remainder(u128::from(self.1) << 64 | self.0 >> 64);
        reciprocal.remainder(u128::from(upper) << 64 | u128::from(self.0 as u64))
    }
}

/// For moduli of 2^62 and more, where no word has room for a remainder that is not yet exact.
pub(super) struct Wide<C> {
    cpu: C,
    prime: u64,
    reciprocal: Reciprocal,
}

impl<C> Wide<C> {
    pub(super) fn new(cpu: C, prime: u64) -> Self {
        Self { cpu, prime, reciprocal: Reciprocal::of(prime) }
    }
}

impl<C: Cpu> Combination for Wide<C> {
    type Cpu = C;
    type Factor = [u64; 2];
    type Terms = [[u64; 2]; 2];
    type Sums = [LongSum; 2];
    const CHUNK_BYTES: usize = 16;
    const STEP_ROWS: usize = 2;
    const TILE_ROWS: usize = 1;

    #[inline(always)]
    fn cpu(&self) -> C {
        self.cpu
    }

    #[inline(always)]
    fn factor(&self, entries: [u64; 2], sign: Sign) -> [u64; 2] {
        entries.map(|entry| signed(entry, sign, self.prime))
    }

    #[inline(always)]
    fn terms(&self, chunks: [&[u8]; 2]) -> Self::Terms {
        [0, 1].map(|col| chunks.map(|chunk| entries::get(chunk, 64, col)))
    }

    #[inline(always)]
    fn load(&self, chunk: &[u8]) -> Self::Sums {
        [0, 1].map(|col| LongSum(entries::get(chunk, 64, col).into(), 0))
    }

    #[inline(always)]
    fn add(&self, sums: Self::Sums, terms: Self::Terms, factors: &[u64; 2]) -> Self::Sums {
        [0, 1].map(|col| sums[col].plus(terms[col][0], factors[0]).plus(terms[col][1], factors[1]))
    }

    #[inline(always)]
    fn store(&self, chunk: &mut [u8], sums: Self::Sums) {
        for (col, sum) in sums.into_iter().enumerate() {
            entries::set(chunk, 64, col, sum.remainder(self.reciprocal));
        }
    }
}

/// Inner products, one at a time.
pub(super) struct WideInner<C> {
    pub(super) cpu: C,
    pub(super) reciprocal: Reciprocal,
}

/// The lower word of the sum wraps around, and the sum of the upper halves of the products tells how often.
#[inline(always)]
fn sum_of_medium_products<const WIDTH: usize>(row: &[u8], column: &[u8]) -> LongSum {
    let (mut wrapped, mut upper) = (0_u64, 0_u64);
    for (a, b) in row.as_chunks::<WIDTH>().0.iter().zip(column.as_chunks::<WIDTH>().0) {
        let product = entries::get(a, 8 * WIDTH, 0) * entries::get(b, 8 * WIDTH, 0);
        (wrapped, upper) = (wrapped.wrapping_add(product), upper + (product >> 32));
    }
    LongSum((u128::from(upper) << 32) + u128::from(wrapped.wrapping_sub(upper << 32)), 0)
}

#[inline(always)]
fn sum_of_wide_products(row: &[u8], column: &[u8]) -> LongSum {
    let words = row.as_chunks().0.iter().zip(column.as_chunks().0);
    words.fold(LongSum::default(), |sum, (&a, &b)| sum.plus(u64::from_le_bytes(a), u64::from_le_bytes(b)))
}

impl<C: Cpu> ThinProduct for WideInner<C> {
    fn multiply(&self, mut c: ViewMut<'_>, sign: Sign, a: View<'_>, columns: View<'_>) {
        let (&Self { cpu, reciprocal }, prime) = (self, self.reciprocal.modulus());
        cpu.enabled(
            #[inline(always)]
            || {
                for (row, col) in (0..a.rows()).flat_map(|row| (0..columns.rows()).map(move |col| (row, col))) {
                    let sum = match a.bits() {
                        16 => sum_of_medium_products::<2>(a.row(row), columns.row(col)),
                        32 => sum_of_medium_products::<4>(a.row(row), columns.row(col)),
                        _ => sum_of_wide_products(a.row(row), columns.row(col)),
                    };
                    let term = signed(sum.remainder(reciprocal), sign, prime);
                    c.set(row, col, add_mod(c.view().get(row, col), term, prime));
                }
            },
        );
    }
}
