//! Tables over GF(3): the 81 combinations of four rows, in two bits an entry.
//!
//! A strip of 256 entries is two vectors of bits: which are not zero, and which are −1. Six logical operations add
//! two of them. Bit 2u + h of byte j stands for entry 128h + 32u + j.
//! So the columns of such a matrix come in whole strips.

use super::tabulation::{Pair, Strip, StripSums, Tables, Tabulation, VECTOR};
use crate::kernel::Sign;
use crate::kernel::isa::{Cpu, Lanes};
use crate::kernel::transpose::transpose_lanes;

const COMBINATIONS: usize = 81;
/// The tables that are in use at once. They fill two thirds of a first-level cache.
const TABLES: usize = 4;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Trits<C>(pub(in crate::kernel) C);

impl<C: Cpu> StripSums for Trits<C> {
    type Cpu = C;
    const BITS: usize = 2;

    #[inline(always)]
    fn cpu(self) -> C {
        self.0
    }

    /// The formula is Boothby and Bradshaw's.
    #[inline(always)]
    fn add(self, [x_nonzero, x_negative]: Pair<C>, sign: Sign, [y_nonzero, y_negative]: Pair<C>) -> Pair<C> {
        let lanes = self.0.lanes();
        let y_negative = if sign == Sign::Plus { y_negative } else { lanes.xor(y_negative, y_nonzero) };
        let s = lanes.xor(x_nonzero, y_negative);
        let t = lanes.xor(x_negative, y_nonzero);
        [lanes.or(lanes.xor(s, x_negative), lanes.xor(t, y_negative)), lanes.and(s, t)]
    }
}

impl<C: Cpu> Trits<C> {
    /// Four vectors of entries fill the pairs of bits of one. Two of those then trade a bit of each pair, which
    /// separates the ones from the twos.
    #[inline(always)]
    pub(in crate::kernel) fn pack(self, entries: &[u8; 8 * VECTOR]) -> Pair<C> {
        let lanes = self.0.lanes();
        let mut halves = self.zero();
        for (index, entries) in entries.as_chunks::<VECTOR>().0.iter().enumerate() {
            halves[index / 4] = lanes.xor(halves[index / 4], lanes.shift_left(lanes.load(entries), index % 4 * 2));
        }
        let [ones, twos] = transpose_lanes(lanes, halves, 1);
        [lanes.xor(ones, twos), twos]
    }

    /// Each half of the entries in one vector, four of them to a byte.
    #[inline(always)]
    fn halves(self, [nonzero, negative]: Pair<C>) -> Pair<C> {
        transpose_lanes(self.0.lanes(), [self.0.lanes().xor(nonzero, negative), negative], 1)
    }

    #[inline(always)]
    pub(in crate::kernel) fn unpack(self, trits: Pair<C>, entries: &mut [u8; 8 * VECTOR]) {
        let lanes = self.0.lanes();
        let halves = self.halves(trits);
        for (index, entries) in entries.as_chunks_mut::<VECTOR>().0.iter_mut().enumerate() {
            lanes.store(entries, lanes.and(lanes.shift_right(halves[index / 4], index % 4 * 2), lanes.splat_byte(3)));
        }
    }

    #[inline(always)]
    fn fill(self, table: &mut [Strip], rows: &[Strip]) {
        table[0].fill(0);
        let mut known = 1;
        for row in rows {
            let row = self.load(row);
            let (earlier, later) = table[..3 * known].split_at_mut(known);
            let (plus, minus) = later.split_at_mut(known);
            for ((earlier, plus), minus) in earlier.iter().zip(plus).zip(minus) {
                let earlier = self.load(earlier);
                self.store(plus, self.add(earlier, Sign::Plus, row));
                self.store(minus, self.add(earlier, Sign::Minus, row));
            }
            known *= 3;
        }
    }
}

impl<C: Cpu> Tabulation for Trits<C> {
    const STEP_ROWS: usize = 4 * TABLES;
    const CHOICE_BYTES: usize = TABLES;
    const RATE: f64 = 1.3e12;
    const FOLDED_FROM: (usize, usize) = (3000, 1000);

    #[inline(always)]
    fn row_of(_: usize, step: usize, index: usize) -> usize {
        let byte = TABLES * step + index / 4;
        byte / VECTOR * 4 * VECTOR + byte % VECTOR + index % 4 * VECTOR
    }

    /// Reads each byte's four entries in base 3 instead of base 4.
    #[inline(always)]
    fn choose(self, row: &[u8], steps: usize, choices: &mut [u8]) {
        let lanes = self.0.lanes();
        let strips = row.chunks_exact(size_of::<Strip>()).zip(choices.chunks_exact_mut(size_of::<Strip>()));
        for (strip, choices) in strips.take((TABLES * steps).div_ceil(size_of::<Strip>())) {
            let mut halves = self.halves(self.load(strip));
            for half in &mut halves {
                let pairs = lanes.sub(*half, lanes.and(lanes.shift_right(*half, 2), lanes.splat_byte(0x33)));
                let high = lanes.and(lanes.shift_right(pairs, 4), lanes.splat_byte(0x0f));
                *half = lanes.add(lanes.sub(pairs, lanes.shift_left(high, 3)), high);
            }
            self.store(choices, halves);
        }
    }

    #[inline(always)]
    fn step(self, sums: &mut [Strip], choices: &[u8], rows: &[Strip], tables: &mut Tables) {
        let tables: &mut [Strip] = tables.as_chunks_mut().0;
        for (table, rows) in tables.chunks_exact_mut(COMBINATIONS).zip(rows.chunks_exact(4)) {
            self.fill(table, rows);
        }
        for (sum, choices) in sums.iter_mut().zip(choices.as_chunks::<TABLES>().0) {
            let mut terms = [self.zero(); TABLES];
            for (table, term) in terms.iter_mut().enumerate() {
                *term = self.load(&tables[table * COMBINATIONS + usize::from(choices[table])]);
            }
            // Two short chains overlap better than one long one.
            let first = self.add(self.add(self.load(sum), Sign::Plus, terms[0]), Sign::Plus, terms[1]);
            self.store(sum, self.add(first, Sign::Plus, self.add(terms[2], Sign::Plus, terms[3])));
        }
    }
}
