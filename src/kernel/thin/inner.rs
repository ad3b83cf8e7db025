//! Entries of C as inner products. Each column of B becomes a few lines, and vectors of A meet those as they lie.

use std::ops::Range;

use super::ThinProduct;
use crate::kernel::buffer::PackingArea;
use crate::kernel::isa::{Cpu, Lanes, Vector};
use crate::kernel::{CACHE_LINE, Sign, View, ViewMut, spans};

/// The rows of A that stay in a second-level cache while all lines pass them.
const BLOCK_ROWS: usize = 64;
const TILE_LINES: usize = 4;

/// How a field multiplies a row by a column.
pub(in crate::kernel) trait InnerProduct: Send + Sync {
    type Cpu: Cpu;
    /// The vectors, one or two, that a line has for each vector of its column.
    const LINE_VECTORS: usize;

    fn cpu(&self) -> Self::Cpu;

    fn lines_a_col(&self) -> usize;

    fn line(&self, entries: Vector<Self::Cpu>, number: usize) -> [Vector<Self::Cpu>; 2];

    fn add(
        &self,
        sums: Vector<Self::Cpu>,
        entries: Vector<Self::Cpu>,
        line: [Vector<Self::Cpu>; 2],
    ) -> Vector<Self::Cpu>;

    /// Takes in the bytes of the sums of a column's next line, which has this number. The first line finds a total of 0.
    fn total(&self, so_far: u64, sums: &[u8], number: usize) -> u64;

    /// An entry of C, plus or minus the product that a total stands for.
    fn finish(&self, entry: u64, sign: Sign, total: u64) -> u64;
}

pub(in crate::kernel) struct InVectors<K>(pub(in crate::kernel) K);

impl<K: InnerProduct> ThinProduct for InVectors<K> {
    fn multiply(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, columns: View<'_>) {
        let (cols, lines_a_col) = (c.cols(), self.0.lines_a_col());
        let mut area = PackingArea::take(TILE_LINES * K::LINE_VECTORS * columns.row_bytes());
        let mut totals = vec![0; c.rows().min(BLOCK_ROWS) * cols];
        for (top, _, mut c) in c.into_blocks(BLOCK_ROWS, usize::MAX) {
            let a = a.row_range(top..top + c.rows());
            let in_tiles = cols * lines_a_col / TILE_LINES * TILE_LINES;
            for numbers in spans(0..in_tiles, TILE_LINES) {
                self.add_lines::<TILE_LINES>(a, columns, numbers, area.bytes(), &mut totals);
            }
            for numbers in spans(in_tiles..cols * lines_a_col, 1) {
                self.add_lines::<1>(a, columns, numbers, area.bytes(), &mut totals);
            }
            for (row, totals) in totals.chunks_mut(cols).enumerate().take(c.rows()) {
                for (col, total) in totals.iter_mut().enumerate() {
                    c.set(row, col, self.0.finish(c.view().get(row, col), sign, std::mem::take(total)));
                }
            }
        }
    }
}

impl<K: InnerProduct> InVectors<K> {
    const VECTOR: usize = <K::Cpu as Cpu>::Lanes::BYTES;

    /// Makes some lines, which are numbered through all columns, and adds their products with all rows to the totals.
    #[inline(never)]
    fn add_lines<const LINES: usize>(
        &self,
        a: View<'_>,
        columns: View<'_>,
        numbers: Range<usize>,
        area: &mut [u8],
        totals: &mut [u64],
    ) {
        let (kernel, lanes) = (&self.0, self.0.cpu().lanes());
        let (step_bytes, lines_a_col) = (LINES * K::LINE_VECTORS * Self::VECTOR, kernel.lines_a_col());
        // The column of each line, and its number there.
        let cols: [_; LINES] =
            std::array::from_fn(|line| ((numbers.start + line) / lines_a_col, (numbers.start + line) % lines_a_col));
        kernel.cpu().enabled(
            #[inline(always)]
            || {
                for (line, (col, number)) in cols.into_iter().enumerate() {
                    for (step, entries) in
                        area.chunks_exact_mut(step_bytes).zip(columns.row(col).chunks_exact(Self::VECTOR))
                    {
                        let vectors = kernel.line(lanes.load(entries), number);
                        for (index, &vector) in vectors[..K::LINE_VECTORS].iter().enumerate() {
                            lanes.store(&mut step[(line * K::LINE_VECTORS + index) * Self::VECTOR..], vector);
                        }
                    }
                }
                // Only 512-bit vectors come with 32 registers.
                match Self::VECTOR > 32 || LINES == 1 {
                    true => self.add_rows::<4, LINES>(a, area, cols, columns.rows(), totals),
                    false => self.add_rows::<2, LINES>(a, area, cols, columns.rows(), totals),
                }
            },
        );
    }

    #[inline(always)]
    fn add_rows<const ROWS: usize, const LINES: usize>(
        &self,
        a: View<'_>,
        lines: &[u8],
        cols: [(usize, usize); LINES],
        totals_a_row: usize,
        totals: &mut [u64],
    ) {
        let lanes = self.0.cpu().lanes();
        let (step_bytes, steps) = (LINES * K::LINE_VECTORS * Self::VECTOR, a.row_bytes() / Self::VECTOR);
        for top in (0..a.rows()).step_by(ROWS) {
            // A last row stands in for those that the tile lacks.
            let rows: [&[u8]; ROWS] = std::array::from_fn(|row| a.row((top + row).min(a.rows() - 1)));
            let mut sums = [[lanes.splat(0); LINES]; ROWS];
            for (step, lines) in lines.chunks_exact(step_bytes).take(steps).enumerate() {
                let mut entries = [lanes.splat(0); ROWS];
                for (row, entries) in entries.iter_mut().enumerate() {
                    a.prefetch(top + ROWS + row, step * Self::VECTOR..step * Self::VECTOR + 1);
                    *entries = lanes.load(&rows[row][step * Self::VECTOR..(step + 1) * Self::VECTOR]);
                }
                self.add_step(&mut sums, entries, lines);
            }
            if steps * Self::VECTOR < a.row_bytes() {
                let padded = padded_ends(rows, steps * Self::VECTOR);
                let mut entries = [lanes.splat(0); ROWS];
                entries.iter_mut().zip(&padded).for_each(|(entries, bytes)| *entries = lanes.load(bytes));
                self.add_step(&mut sums, entries, &lines[steps * step_bytes..][..step_bytes]);
            }
            let mut bytes = [[[0; CACHE_LINE]; LINES]; ROWS];
            for (bytes, &sums) in bytes.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
                lanes.store(bytes, sums);
            }
            for (row, bytes) in (top..a.rows()).zip(&bytes) {
                for (&(col, number), bytes) in cols.iter().zip(bytes) {
                    let total = &mut totals[row * totals_a_row + col];
                    *total = self.0.total(*total, &bytes[..Self::VECTOR], number);
                }
            }
        }
    }

    #[inline(always)]
    fn add_step<const ROWS: usize, const LINES: usize>(
        &self,
        sums: &mut [[Vector<K::Cpu>; LINES]; ROWS],
        entries: [Vector<K::Cpu>; ROWS],
        lines: &[u8],
    ) {
        let lanes = self.0.cpu().lanes();
        for (line, first) in (0..LINES).map(|line| (line, line * K::LINE_VECTORS * Self::VECTOR)) {
            let vectors =
                [lanes.load(&lines[first..]), lanes.load(&lines[first + (K::LINE_VECTORS - 1) * Self::VECTOR..])];
            for row in 0..ROWS {
                sums[row][line] = self.0.add(sums[row][line], entries[row], vectors);
            }
        }
    }
}

#[inline(never)]
fn padded_ends<const ROWS: usize>(rows: [&[u8]; ROWS], start: usize) -> [[u8; CACHE_LINE]; ROWS] {
    rows.map(|row| {
        let mut padded = [0; CACHE_LINE];
        padded[..row.len() - start].copy_from_slice(&row[start..]);
        padded
    })
}
