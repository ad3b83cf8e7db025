//! Tables over GF(5) to GF(13): the combinations of two or three rows, in four bits an entry.
//!
//! A strip is 64 entries of a byte each. In a table its two vectors are the low and the high nibbles of one, and each
//! nibble is at most p. As many of those as cannot overflow are added before they are taken apart again.

use super::tabulation::{Pair, Strip, StripSums, Tables, Tabulation, VECTOR};
use crate::kernel::Sign;
use crate::kernel::isa::{Cpu, Lanes, Vector};

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Nibbles<C, const P: usize>(pub(in crate::kernel) C);

impl<C: Cpu, const P: usize> StripSums for Nibbles<C, P> {
    type Cpu = C;
    const BITS: usize = 8;

    #[inline(always)]
    fn cpu(self) -> C {
        self.0
    }

    #[inline(always)]
    fn add(self, x: Pair<C>, sign: Sign, y: Pair<C>) -> Pair<C> {
        let lanes = self.0.lanes();
        let prime = lanes.splat_byte(P as u8);
        let y = if sign == Sign::Plus { y } else { [lanes.sub(prime, y[0]), lanes.sub(prime, y[1])] };
        [lanes.reduce_bytes(lanes.add(x[0], y[0]), prime), lanes.reduce_bytes(lanes.add(x[1], y[1]), prime)]
    }
}

impl<C: Cpu, const P: usize> Nibbles<C, P> {
    /// The rows that a table combines.
    const ROWS: usize = if P == 5 { 3 } else { 2 };
    const COMBINATIONS: usize = P.pow(Self::ROWS as u32);
    /// The tables in use at once: at most 8, and at most 24 KiB.
    const TABLES: usize = match P {
        7 => 8,
        13 => 4,
        _ => 6,
    };
    /// The terms whose sum fits a nibble.
    const TERMS: usize = 15 / P;

    #[inline(always)]
    fn high_nibbles(self, bytes: Vector<C>) -> Vector<C> {
        let lanes = self.0.lanes();
        lanes.and(lanes.shift_right(bytes, 4), lanes.splat_byte(0x0f))
    }

    /// Coefficients run from −p/2 to p/2, so the lower half of a table is the upper one negated, in reverse order.
    #[inline(always)]
    fn fill(self, table: &mut [[u8; VECTOR]], rows: &[Strip]) {
        let lanes = self.0.lanes();
        let table = &mut table[..Self::COMBINATIONS];
        let centre = Self::COMBINATIONS / 2;
        table[centre].fill(0);
        for (level, row) in rows[..Self::ROWS].iter().enumerate() {
            let row = self.load(row);
            let known = P.pow(level as u32);
            for start in centre - known / 2..=centre + known / 2 {
                let nibbles = lanes.load(&table[start]);
                let mut sum = [lanes.and(nibbles, lanes.splat_byte(0x0f)), self.high_nibbles(nibbles)];
                for coefficient in 1..=P / 2 {
                    sum = self.add(sum, Sign::Plus, row);
                    let nibbles = lanes.or(sum[0], lanes.shift_left(sum[1], 4));
                    let place = start + coefficient * known;
                    lanes.store(&mut table[place], nibbles);
                    lanes.store(&mut table[2 * centre - place], lanes.sub(lanes.splat_byte(0x11 * P as u8), nibbles));
                }
            }
        }
    }
}

impl<C: Cpu, const P: usize> Tabulation for Nibbles<C, P> {
    const STEP_ROWS: usize = Self::ROWS * Self::TABLES;
    /// The offset of a combination within each table.
    const CHOICE_BYTES: usize = 2 * Self::TABLES;
    const RATE: f64 = 2e12 / P as f64;
    const FOLDED_FROM: (usize, usize) = (3000, 1000);

    /// A table's rows lie a whole part of the depth apart, so that choosing works on whole vectors.
    #[inline(always)]
    fn row_of(steps: usize, step: usize, index: usize) -> usize {
        Self::TABLES * (steps * (index % Self::ROWS) + step) + index / Self::ROWS
    }

    #[inline(always)]
    fn choose(self, row: &[u8], steps: usize, choices: &mut [u8]) {
        let lanes = self.0.lanes();
        let part = Self::TABLES * steps;
        for (start, offsets) in (0..part).step_by(VECTOR).zip(choices.chunks_exact_mut(2 * VECTOR)) {
            let mut numbers = [0_u16; VECTOR];
            for level in (0..Self::ROWS).rev() {
                let shifted = lanes.add(lanes.load(&row[level * part + start..]), lanes.splat_byte(P as u8 / 2));
                let mut digits = [0; VECTOR];
                lanes.store(&mut digits, lanes.reduce_bytes(shifted, lanes.splat_byte(P as u8)));
                for (number, digit) in numbers.iter_mut().zip(digits) {
                    *number = *number * P as u16 + u16::from(digit);
                }
            }
            for (offset, number) in offsets.as_chunks_mut().0.iter_mut().zip(numbers) {
                *offset = (number * VECTOR as u16).to_le_bytes();
            }
        }
    }

    /// Sums are below 8p before and after, and the tables add at most as much again.
    #[inline(always)]
    fn step(self, sums: &mut [Strip], choices: &[u8], rows: &[Strip], tables: &mut Tables) {
        let lanes = self.0.lanes();
        let of_tables = tables.as_chunks_mut().0.chunks_exact_mut(Self::COMBINATIONS);
        for (table, rows) in of_tables.zip(rows.chunks_exact(Self::ROWS)) {
            self.fill(table, rows);
        }
        let bound = lanes.splat_byte(8 * P as u8);
        for (sum, choices) in sums.iter_mut().zip(choices.chunks_exact(Self::CHOICE_BYTES)) {
            let [mut low, before] = self.load(sum);
            let mut high = lanes.splat(0);
            for group in 0..Self::TABLES / Self::TERMS {
                let mut nibbles = lanes.splat(0);
                for table in group * Self::TERMS..(group + 1) * Self::TERMS {
                    let offset = usize::from(u16::from_le_bytes(choices.as_chunks().0[table]));
                    nibbles = lanes.add(nibbles, lanes.load(&tables[table * Self::COMBINATIONS * VECTOR + offset..]));
                }
                low = lanes.add(low, nibbles);
                high = lanes.add(high, self.high_nibbles(nibbles));
            }
            // The high nibbles went into `low` as well. Taking them out also undoes all carries between bytes.
            let low = lanes.sub(low, lanes.shift_left(high, 4));
            self.store(sum, [lanes.reduce_bytes(low, bound), lanes.reduce_bytes(lanes.add(before, high), bound)]);
        }
    }

    #[inline(always)]
    fn reduced(self, mut sums: Pair<C>) -> Pair<C> {
        let lanes = self.0.lanes();
        for multiple in [4, 2, 1] {
            let amount = lanes.splat_byte(multiple * P as u8);
            sums = [lanes.reduce_bytes(sums[0], amount), lanes.reduce_bytes(sums[1], amount)];
        }
        sums
    }
}
