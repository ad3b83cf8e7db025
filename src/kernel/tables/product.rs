//! The blocked product by tables, with one step of Strassen's folded in.
//!
//! That step needs no temporaries: the sums of quadrants are formed as A's choices and B's tables are, and each of the
//! seven products is delivered to the two quadrants that it belongs in.

use std::sync::Arc;

use super::tabulation::{Pair, Strip, Tables, Tabulation};
use crate::kernel::buffer::PackingArea;
use crate::kernel::isa::{Cpu, Lanes};
use crate::kernel::strassen::{PLAIN, Quadrants, STRASSEN, StrassenProduct};
use crate::kernel::{
    Multiplier, Packing, Sign, Traits, View, ViewMut, entries, even_size, row_bytes, spans, spread_stride,
};

const STRIP: usize = size_of::<Strip>();
/// The sums of so many rows fill half of a second-level cache.
const MOST_ROWS: usize = 4096;
/// The rows between asking for one and using it.
const LOOKAHEAD: usize = 16;

pub(in crate::kernel) struct Tabled<T> {
    tabulation: T,
    /// For products with too few rows to pay for tables, or too few columns to fill them.
    of_small: Option<Arc<dyn Multiplier>>,
    packing: Packing,
}

/// Quadrants, and the sum of some of them. One that is smaller than the others counts as filled up with zeros.
#[derive(Clone, Copy)]
struct Sum<'a> {
    first: View<'a>,
    second: Option<(Sign, View<'a>)>,
}

impl<'a> Sum<'a> {
    fn of(quadrants: &[View<'a>; 4], terms: Quadrants) -> Self {
        Self { first: quadrants[terms[0].1], second: terms.get(1).map(|&(sign, number)| (sign, quadrants[number])) }
    }

    fn shape(self) -> (usize, usize) {
        let second = self.second.map_or(self.first, |(_, view)| view);
        (self.first.rows().max(second.rows()), self.first.cols().max(second.cols()))
    }

    #[inline(always)]
    fn prefetch(self, row: usize, bytes: std::ops::Range<usize>) {
        self.first.prefetch(row, bytes.clone());
        if let Some((_, view)) = self.second {
            view.prefetch(row, bytes);
        }
    }
}

impl<T: Tabulation> Tabled<T> {
    pub(in crate::kernel) fn new(tabulation: T, of_small: Option<Arc<dyn Multiplier>>, packing: Packing) -> Self {
        assert_eq!(2 * <T::Cpu as Cpu>::Lanes::BYTES, STRIP);
        Self { tabulation, of_small, packing }
    }

    fn folded_from(&self) -> (usize, usize) {
        self.packing.usual_or_tiny(T::FOLDED_FROM, (20, T::COLS + 1))
    }

    fn multiply_by_tables(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        let (least_rows, least_side) = self.folded_from();
        let is_folded = c.rows() >= least_rows && a.cols().min(c.cols()) >= least_side;
        let parts = if is_folded { 2 } else { 1 };
        let height = even_size(c.rows(), parts * self.packing.usual_or_tiny(MOST_ROWS, 16), 1);
        let part_rows = height.div_ceil(parts);
        let room = self.packing.bytes.saturating_sub(size_of::<Tables>() + part_rows * STRIP);
        let most_steps = room / spread_stride(part_rows * T::CHOICE_BYTES);
        let depth = even_size(
            a.cols(),
            parts * (most_steps.saturating_sub(1) * T::STEP_ROWS / T::COLS).max(1) * T::COLS,
            T::COLS,
        );
        for (top, _, mut c) in c.into_blocks(height, usize::MAX) {
            for inner in spans(0..a.cols(), depth) {
                let first_part = |len: usize| len.div_ceil(parts).next_multiple_of(T::COLS).min(len);
                let (rows, middle, cols) = (c.rows().div_ceil(parts), first_part(inner.len()), first_part(c.cols()));
                let a = a.part(top..top + c.rows(), inner.clone()).quadrants(rows, middle);
                let b = b.row_range(inner).quadrants(middle, cols);
                let mut c = c.reborrow().quadrants(rows, cols);
                for product in if is_folded { &STRASSEN[..] } else { &[PLAIN] } {
                    self.multiply_sums(product, &mut c, sign, &a, &b);
                }
            }
        }
    }

    fn multiply_sums(
        &self,
        product: &StrassenProduct,
        c: &mut [ViewMut<'_>; 4],
        sign: Sign,
        a: &[View<'_>; 4],
        b: &[View<'_>; 4],
    ) {
        let (a, b) = (Sum::of(a, product.a), Sum::of(b, product.b));
        let wanted = Sum::of(&c.each_ref().map(ViewMut::view), product.c).shape();
        let (rows, depth, cols) = (a.shape().0.min(wanted.0), a.shape().1.min(b.shape().0), b.shape().1.min(wanted.1));
        if rows == 0 || depth == 0 {
            return;
        }
        let steps = depth.div_ceil(T::STEP_ROWS);
        let stride = spread_stride(rows * T::CHOICE_BYTES);
        let mut area = PackingArea::take(size_of::<Tables>() + rows * STRIP + steps * stride);
        let (tables, rest) = area.bytes().split_first_chunk_mut().expect("it was counted");
        let (sums, choices) = rest.split_at_mut(rows * STRIP);
        let sums = sums.as_chunks_mut().0;
        self.pack_choices(a, rows, steps, choices, stride);
        for strip in 0..cols.div_ceil(T::COLS) {
            self.multiply_strip(sums, choices, stride, b, strip, tables);
            for &(factor, number) in product.c {
                self.deliver(sums, c[number].reborrow(), sign * factor, strip);
            }
        }
    }

    /// Zeros stand for whatever lies past the edges.
    #[inline(always)]
    fn load(&self, view: View<'_>, row: usize, strip: usize) -> Pair<T::Cpu> {
        if row >= view.rows() || strip * T::COLS >= view.cols() {
            self.tabulation.zero()
        } else if (strip + 1) * T::COLS <= view.cols() {
            self.tabulation.load(&view.row(row)[strip * STRIP..])
        } else {
            self.tabulation.load(&last_strip(view, row))
        }
    }

    #[inline(always)]
    fn load_sum(&self, sum: Sum<'_>, row: usize, strip: usize) -> Pair<T::Cpu> {
        let first = self.load(sum.first, row, strip);
        match sum.second {
            Some((sign, view)) => self.tabulation.add(first, sign, self.load(view, row, strip)),
            None => first,
        }
    }

    /// Step by step, each `stride` bytes after the one before, and row by row within each.
    #[inline(never)]
    fn pack_choices(&self, a: Sum<'_>, rows: usize, steps: usize, target: &mut [u8], stride: usize) {
        let strips = (steps * T::STEP_ROWS).div_ceil(T::COLS);
        let mut lines = vec![0; (strips + 1) * STRIP + steps * T::CHOICE_BYTES + STRIP];
        let (entries, choices) = lines.split_at_mut((strips + 1) * STRIP);
        self.tabulation.cpu().enabled(
            #[inline(always)]
            || {
                for row in 0..rows {
                    a.prefetch(row + 4, 0..strips.min(16) * STRIP);
                    for (strip, entries) in entries.chunks_exact_mut(STRIP).take(strips).enumerate() {
                        self.tabulation.store(entries, self.load_sum(a, row, strip));
                    }
                    self.tabulation.choose(entries, steps, choices);
                    let of_steps = target[row * T::CHOICE_BYTES..].chunks_mut(stride);
                    for (of_step, choice) in of_steps.zip(choices.chunks_exact(T::CHOICE_BYTES)) {
                        of_step[..T::CHOICE_BYTES].copy_from_slice(choice);
                    }
                }
            },
        );
    }

    #[inline(never)]
    fn multiply_strip(
        &self,
        sums: &mut [Strip],
        choices: &[u8],
        stride: usize,
        b: Sum<'_>,
        strip: usize,
        tables: &mut Tables,
    ) {
        let steps = choices.len() / stride;
        sums.as_flattened_mut().fill(0);
        self.tabulation.cpu().enabled(
            #[inline(always)]
            || {
                let mut rows = [[0; STRIP]; 64];
                let rows = &mut rows[..T::STEP_ROWS];
                for (step, choices) in choices.chunks_exact(stride).enumerate() {
                    for (index, row) in rows.iter_mut().enumerate() {
                        b.prefetch(T::row_of(steps, step + 1, index), strip * STRIP..(strip + 1) * STRIP);
                        self.tabulation.store(row, self.load_sum(b, T::row_of(steps, step, index), strip));
                    }
                    self.tabulation.step(sums, choices, rows, tables);
                }
            },
        );
    }

    #[inline(never)]
    fn deliver(&self, sums: &[Strip], mut c: ViewMut<'_>, sign: Sign, strip: usize) {
        let cols = c.cols().saturating_sub(strip * T::COLS).min(T::COLS);
        let tabulation = self.tabulation;
        tabulation.cpu().enabled(
            #[inline(always)]
            || {
                for (row, sum) in sums.iter().enumerate().take(if cols > 0 { c.rows() } else { 0 }) {
                    c.view().prefetch(row + LOOKAHEAD, strip * STRIP..(strip + 1) * STRIP);
                    let term = tabulation.reduced(tabulation.load(sum));
                    self.add_to_strip(&mut c, row, strip, sign, term);
                }
            },
        );
    }

    #[inline(always)]
    fn add_to_strip(&self, target: &mut ViewMut<'_>, row: usize, strip: usize, sign: Sign, term: Pair<T::Cpu>) {
        let sum = self.tabulation.add(self.load(target.view(), row, strip), sign, term);
        let cols = target.cols() - strip * T::COLS;
        let bytes = &mut target.row_mut(row)[strip * STRIP..];
        if cols >= T::COLS {
            self.tabulation.store(bytes, sum);
        } else {
            let mut whole = [0; STRIP];
            self.tabulation.store(&mut whole, sum);
            entries::copy(bytes, 0, &whole, 0, cols, T::BITS);
        }
    }
}

/// The part of a row that fills no whole strip, and zeros after it.
#[inline(never)]
fn last_strip(view: View<'_>, row: usize) -> Strip {
    let bytes = view.row(row);
    let rest = &bytes[(bytes.len() - 1) / STRIP * STRIP..];
    let mut strip = [0; STRIP];
    strip[..rest.len()].copy_from_slice(rest);
    strip[rest.len() - 1] &= view.last_byte_mask();
    strip
}

impl<T: Tabulation> Multiplier for Tabled<T> {
    fn traits(&self) -> Traits {
        Traits {
            unit: T::COLS,
            block: self.packing.usual_or_tiny((2 * MOST_ROWS, 16 * MOST_ROWS / T::BITS), (64, 4 * T::COLS)),
            least_rows: self.packing.usual_or_tiny(MOST_ROWS, 16),
            // The halves must still be large enough for the step that is folded in.
            strassen_from: 2 * T::FOLDED_FROM.0 + T::FOLDED_FROM.1,
            rate: T::RATE,
        }
    }

    fn multiply(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        assert_eq!((c.rows(), a.cols(), c.cols()), (a.rows(), b.rows(), b.cols()));
        let Some(of_small) = &self.of_small else { return self.multiply_by_tables(c, sign, a, b) };
        // In bytes: half a strip of bits is multiplied faster without tables, and a few bytes of any prime are.
        let left_over = if T::BITS == 1 { STRIP / 2 } else { STRIP / 8 };
        let cols = if c.rows() < self.packing.usual_or_tiny(512 / T::BITS, 4) {
            0
        } else if row_bytes(c.cols() % T::COLS, T::BITS) <= left_over {
            c.cols() / T::COLS * T::COLS
        } else {
            c.cols()
        };
        let (c, b) = (c.split_cols(cols), b.split_cols(cols));
        if cols > 0 {
            self.multiply_by_tables(c.0, sign, a, b.0);
        }
        if b.1.cols() > 0 {
            of_small.multiply(c.1, sign, a, b.1);
        }
    }

    fn add(&self, mut target: ViewMut<'_>, sign: Sign, source: View<'_>) {
        assert_eq!((target.rows(), target.cols()), (source.rows(), source.cols()));
        if let Some(of_small) = &self.of_small {
            return of_small.add(target, sign, source);
        }
        self.tabulation.cpu().enabled(
            #[inline(always)]
            || {
                for row in 0..source.rows() {
                    for strip in 0..source.cols().div_ceil(T::COLS) {
                        self.add_to_strip(&mut target, row, strip, sign, self.load(source, row, strip));
                    }
                }
            },
        );
    }
}
