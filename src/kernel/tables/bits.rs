//! Tables over GF(2): the sums of five or six rows of 512 bits.

use super::tabulation::{Pair, Strip, StripSums, Tables, Tabulation};
use crate::kernel::Sign;
use crate::kernel::isa::{Cpu, Lanes};

/// How 32 rows are shared among the tables of one pass over the sums. Those fill half of a first-level cache.
const WIDTHS: [usize; 6] = [6, 6, 5, 5, 5, 5];
const TABLE_ROOM: usize = 64;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Bits<C>(pub(in crate::kernel) C);

impl<C: Cpu> StripSums for Bits<C> {
    type Cpu = C;
    const BITS: usize = 1;

    #[inline(always)]
    fn cpu(self) -> C {
        self.0
    }

    #[inline(always)]
    fn add(self, x: Pair<C>, _: Sign, y: Pair<C>) -> Pair<C> {
        [self.0.lanes().xor(x[0], y[0]), self.0.lanes().xor(x[1], y[1])]
    }
}

impl<C: Cpu> Bits<C> {
    /// The four sums of the first two rows stay in registers, and each sum of the others is added to them all.
    #[inline(always)]
    fn fill(self, table: &mut [Strip], rows: &[Strip]) {
        let [x, y] = [self.load(&rows[0]), self.load(&rows[1])];
        let low = [self.zero(), x, y, self.add(x, Sign::Plus, y)];
        let mut high = self.zero();
        // In a Gray code each sum differs from the one before in one row.
        for count in 0..1_usize << (rows.len() - 2) {
            if count > 0 {
                high = self.add(high, Sign::Plus, self.load(&rows[2 + count.trailing_zeros() as usize]));
            }
            for (entry, low) in table[4 * (count ^ count >> 1)..][..4].iter_mut().zip(low) {
                self.store(entry, self.add(high, Sign::Plus, low));
            }
        }
    }
}

impl<C: Cpu> Tabulation for Bits<C> {
    const STEP_ROWS: usize = 64;
    const CHOICE_BYTES: usize = 8;
    const RATE: f64 = 5e12;
    const FOLDED_FROM: (usize, usize) = (3000, 2000);

    #[inline(always)]
    fn row_of(_: usize, step: usize, index: usize) -> usize {
        64 * step + index
    }

    #[inline(always)]
    fn choose(self, row: &[u8], steps: usize, choices: &mut [u8]) {
        choices[..8 * steps].copy_from_slice(&row[..8 * steps]);
    }

    #[inline(always)]
    fn step(self, sums: &mut [Strip], choices: &[u8], rows: &[Strip], tables: &mut Tables) {
        let tables: &mut [[Strip; TABLE_ROOM]; WIDTHS.len()] =
            tables.as_chunks_mut().0.as_chunks_mut().0.first_chunk_mut().expect("there is room");
        for half in 0..2 {
            let mut first = 32 * half;
            for (table, width) in tables.iter_mut().zip(WIDTHS) {
                self.fill(table, &rows[first..first + width]);
                first += width;
            }
            let tables = tables.as_flattened().as_flattened();
            for (sum, choice) in sums.iter_mut().zip(choices.as_chunks::<4>().0.as_chunks::<2>().0) {
                // Shifted so that each piece is at once an offset in bytes.
                let mut choice = u64::from(u32::from_le_bytes(choice[half])) * size_of::<Strip>() as u64;
                let mut total = self.load(sum);
                for (table, width) in WIDTHS.into_iter().enumerate() {
                    let offset = choice as usize & (((1 << width) - 1) * size_of::<Strip>());
                    let entry = &tables[table * TABLE_ROOM * size_of::<Strip>() + offset..];
                    total = self.add(total, Sign::Plus, self.load(entry));
                    choice >>= width;
                }
                self.store(sum, total);
            }
        }
    }
}
