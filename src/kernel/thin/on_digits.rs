//! Thin products over GF(p^k) for odd p, as those over GF(p) of the entries' digits.

use std::sync::Arc;

use super::{Reach, Thin, ThinProduct};
use crate::domain::Field;
use crate::kernel::buffer::PackingArea;
use crate::kernel::isa::Cpu;
use crate::kernel::planes::{CHUNK, Digits, Divisor};
use crate::kernel::{Sign, View, ViewMut, even_size, row_bytes, spans, spread_stride};

/// The digits of a block of an operand stay in a second-level cache.
const BLOCK_BYTES: usize = 192 << 10;

/// Returns the thin products of a field, given those of its prime field.
pub(in crate::kernel) fn on_digits<C: Cpu, V: Divisor>(digits: Digits<C, V>, of_prime: Thin) -> Thin {
    let Thin { combination, inner, inner_bytes, .. } = of_prime;
    let (field, prime_field) = (digits.field, digits.field.prime_field());
    let top_power: Vec<u64> = field.digits(field.neg(field.modulus_tail())).collect();
    let splitter = Splitter { digits, prime_field, bits: prime_field.entry_bits(), top_power };
    // The planes of a scheme are fewer products, but each costs a pass of its own.
    let side = (96 / digits.degree()).clamp(2, 32);
    Thin {
        inner_bytes: inner_bytes.min(2048) / splitter.bits * field.entry_bits(),
        combination: Arc::new(Combined(splitter.clone(), combination)),
        inner: Box::new(Inner(splitter, inner)),
        reach: Reach { rows: side, depth: side, cols: side, transposed_cols: 0..0 },
    }
}

#[derive(Clone)]
struct Splitter<C, V> {
    digits: Digits<C, V>,
    prime_field: Field,
    /// The room of a digit.
    bits: usize,
    /// The digits of x^k.
    top_power: Vec<u64>,
}

impl<C: Cpu, V: Divisor> Splitter<C, V> {
    fn stride(&self, cols: usize) -> usize {
        spread_stride(row_bytes(cols.next_multiple_of(CHUNK), self.bits))
    }

    /// How many rows of this length make a block.
    fn rows_a_block(&self, cols: usize) -> usize {
        (BLOCK_BYTES / (self.digits.degree() * self.stride(cols))).max(1)
    }

    /// The room for the digits of that many rows.
    fn block_bytes(&self, cols: usize) -> usize {
        self.rows_a_block(cols) * self.digits.degree() * self.stride(cols)
    }

    /// Makes k rows of each row, with its lowest digits first.
    #[inline(never)]
    fn split<'a>(&self, source: View<'_>, area: &'a mut [u8]) -> ViewMut<'a> {
        let (digits, stride) = (&self.digits, self.stride(source.cols()));
        let mut lines = Digits::<C, V>::lines(digits.degree());
        digits.cpu.enabled(
            #[inline(always)]
            || {
                for (row, area) in area.chunks_mut(digits.degree() * stride).enumerate().take(source.rows()) {
                    for (chunk, entries) in source.row(row).chunks(digits.chunk_bytes()).enumerate() {
                        source.prefetch(row + 1, chunk * digits.chunk_bytes()..(chunk + 1) * digits.chunk_bytes());
                        digits.split(entries, &mut lines);
                        for (place, line) in lines.iter().enumerate() {
                            V::store(&mut area[place * stride + chunk * CHUNK * self.bits / 8..], self.bits, line);
                        }
                    }
                }
            },
        );
        ViewMut::new(area, source.rows() * digits.degree(), source.cols(), stride, self.bits)
    }

    /// Undoes [`Splitter::split`].
    #[inline(never)]
    fn join(&self, area: &[u8], mut target: ViewMut<'_>) {
        let (digits, stride) = (&self.digits, self.stride(target.cols()));
        let mut lines = Digits::<C, V>::lines(digits.degree());
        digits.cpu.enabled(
            #[inline(always)]
            || {
                for (row, area) in area.chunks(digits.degree() * stride).enumerate().take(target.rows()) {
                    for (chunk, entries) in target.row_mut(row).chunks_mut(digits.chunk_bytes()).enumerate() {
                        for (place, line) in lines.iter_mut().enumerate() {
                            *line = V::load(&area[place * stride + chunk * CHUNK * self.bits / 8..], self.bits);
                        }
                        digits.join(&lines, entries);
                    }
                }
            },
        );
    }

    /// Multiplies an element by x, given as its digits.
    fn times_x(&self, element: &mut [u64]) {
        element.rotate_right(1);
        let (top, prime) = (std::mem::take(&mut element[0]), self.prime_field.characteristic());
        element.iter_mut().zip(&self.top_power).for_each(|(digit, term)| *digit = (*digit + top * term) % prime);
    }
}

/// Each entry of A becomes the square of side k that multiplies digits by it.
struct Combined<C, V>(Splitter<C, V>, Arc<dyn ThinProduct>);

impl<C: Cpu, V: Divisor> Combined<C, V> {
    fn expand<'a>(&self, a: View<'_>, bytes: &'a mut Vec<u8>) -> View<'a> {
        let (splitter, degree) = (&self.0, self.0.digits.degree());
        let (rows, cols) = (degree * a.rows(), degree * a.cols());
        let stride = row_bytes(cols, splitter.bits);
        bytes.resize(rows * stride, 0);
        let (mut squares, mut element) = (ViewMut::new(bytes, rows, cols, stride, splitter.bits), Vec::new());
        for (row, col) in (0..a.rows()).flat_map(|row| (0..a.cols()).map(move |col| (row, col))) {
            element.clear();
            element.extend(splitter.digits.field.digits(a.get(row, col)));
            for power in 0..degree {
                (0..degree).for_each(|place| squares.set(degree * row + place, degree * col + power, element[place]));
                splitter.times_x(&mut element);
            }
        }
        squares.into_view()
    }
}

impl<C: Cpu, V: Divisor> ThinProduct for Combined<C, V> {
    fn multiply(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        let splitter = &self.0;
        let width = even_size(c.cols(), 4096 * 8 / splitter.bits, 4 * CHUNK);
        let (height, bytes) = (splitter.rows_a_block(width), splitter.block_bytes(width));
        let (mut area, mut squares) = (PackingArea::take(2 * bytes), Vec::new());
        let (of_sums, of_terms) = area.bytes().split_at_mut(bytes);
        for (_, left, c) in c.into_blocks(usize::MAX, width) {
            let b = b.col_range(left..left + c.cols());
            for (top, _, c) in c.into_blocks(height, usize::MAX) {
                let mut sums = splitter.split(c.view(), of_sums);
                for inner in spans(0..a.cols(), height) {
                    let terms = splitter.split(b.row_range(inner.clone()), of_terms);
                    let factors = self.expand(a.part(top..top + c.rows(), inner), &mut squares);
                    self.1.multiply(sums.reborrow(), sign, factors, terms.view());
                }
                splitter.join(of_sums, c);
            }
        }
    }
}

/// The product of digit i of a row and digit j of a column is a factor of x^(i + j).
struct Inner<C, V>(Splitter<C, V>, Box<dyn ThinProduct>);

impl<C: Cpu, V: Divisor> ThinProduct for Inner<C, V> {
    fn multiply(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, columns: View<'_>) {
        let (splitter, field) = (&self.0, self.0.digits.field);
        let (degree, bits) = (splitter.digits.degree(), splitter.bits);
        let (height, bytes) = (splitter.rows_a_block(columns.cols()), splitter.block_bytes(columns.cols()));
        let (mut area, mut products, mut element) = (PackingArea::take(2 * bytes), Vec::new(), vec![0; degree]);
        let (of_rows, of_columns) = area.bytes().split_at_mut(bytes);
        for (_, left, c) in c.into_blocks(usize::MAX, height) {
            let columns = splitter.split(columns.row_range(left..left + c.cols()), of_columns).into_view();
            for (top, _, mut c) in c.into_blocks(height, usize::MAX) {
                let rows = splitter.split(a.row_range(top..top + c.rows()), of_rows);
                let line = row_bytes(columns.rows(), bits);
                products.clear();
                products.resize(rows.rows() * line, 0);
                let mut products = ViewMut::new(&mut products, rows.rows(), columns.rows(), line, bits);
                self.1.multiply(products.reborrow(), sign, rows.view(), columns);
                for (row, col) in (0..c.rows()).flat_map(|row| (0..columns.rows() / degree).map(move |col| (row, col)))
                {
                    element.fill(0);
                    for power in (0..degree).rev() {
                        splitter.times_x(&mut element);
                        for (place, digit) in element.iter_mut().enumerate() {
                            *digit = splitter
                                .prime_field
                                .add(*digit, products.view().get(degree * row + power, degree * col + place));
                        }
                    }
                    c.set(row, col, field.add(c.view().get(row, col), field.compose(element.iter().copied())));
                }
            }
        }
    }
}
