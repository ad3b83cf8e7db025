//! The blocked product over binary fields.
//!
//! Slicing turns a chunk of eight rows into eight vectors whose bytes each hold one column of those rows: the form
//! that a [`PlaneProduct`] takes. Over GF(2) the eight vectors are consecutive parts of one plane. Over an extension
//! they belong to eight planes, one for each product of a [`Pass`]. A and B are sliced alike, since eight such bytes
//! are a bit matrix. Slicing is its own inverse, which brings the sums back into C.

use super::passes::Pass;
use super::rows::xor_bytes;
use crate::kernel::buffer::PackingArea;
use crate::kernel::isa::{Isa, Lanes, MAX_STEPS, PlaneProduct, STRIP_BYTES, TILE_VECTORS, Vector};
use crate::kernel::transpose::transpose_lanes;
use crate::kernel::{CACHE_LINE, View, ViewMut, even_size, spans, spread_stride};

/// The longest chunk: eight vectors of 64 bytes.
const MAX_CHUNK: usize = 512;

/// Whole chunks in place of those at an edge.
type Padded = [[u8; MAX_CHUNK]; 8];

/// `WIDTH` is the bytes of an entry, or 0 for bits.
#[derive(Clone, Copy)]
pub(super) struct Sliced<I, const WIDTH: usize>(pub(super) I);

/// Planes of `lines` lines each, inside the packing area.
#[derive(Clone, Copy)]
struct Layout {
    line: usize,
    plane: usize,
}

impl Layout {
    fn new(lines: usize, line: usize) -> Self {
        Self { line, plane: spread_stride(lines * line) }
    }
}

impl<I: Isa, const WIDTH: usize> Sliced<I, WIDTH> {
    const VECTOR: usize = I::Lanes::BYTES;
    const PLANES: usize = if WIDTH == 0 { 1 } else { 8 };
    const CHUNK_COLS: usize = Self::VECTOR * 8 / Self::PLANES;
    const CHUNK_BYTES: usize = Self::VECTOR * if WIDTH == 0 { 1 } else { WIDTH };
    /// The groups of eight rows between asking for one and using it.
    const LOOKAHEAD: usize = if WIDTH == 0 { 2 } else { 1 };
    const TILE_COLS: usize = TILE_VECTORS * Self::VECTOR;

    pub(super) fn multiply(
        self,
        passes: &[Pass<I::Map>],
        block: (usize, usize),
        c: ViewMut<'_>,
        a: View<'_>,
        b: View<'_>,
    ) {
        // A shallow product gains little from large blocks, and smaller ones stay in a nearer cache.
        let enough = (4 * a.cols()).max(256);
        let height = even_size(c.rows(), block.0.min(enough * 8 / Self::PLANES), 32);
        let width = even_size(c.cols(), block.1.min(enough), Self::CHUNK_COLS.max(Self::TILE_COLS));
        let depth = even_size(a.cols(), 8 * MAX_STEPS, Self::CHUNK_COLS);
        let layouts = [
            Layout::new(height / 8, depth),
            Layout::new(width / Self::TILE_COLS, depth / 8 * TILE_VECTORS * I::DATA_BYTES + CACHE_LINE),
            Layout::new(height / 8, spread_stride(width)),
        ];
        let [of_matrices, of_data, of_sums] = layouts;
        let mut area =
            PackingArea::take(STRIP_BYTES + layouts.iter().map(|layout| layout.plane * Self::PLANES).sum::<usize>());
        let area = area.bytes();
        let (strip, area) = area.split_at_mut(STRIP_BYTES);
        let (matrices, rest) = area.split_at_mut(of_matrices.plane * Self::PLANES);
        let (data, sums) = rest.split_at_mut(of_data.plane * Self::PLANES);
        for (top, left, mut c) in c.into_blocks(height, width) {
            for pass in passes {
                for inner in spans(0..a.cols(), depth) {
                    self.pack_matrices(pass, a.part(top..top + c.rows(), inner.clone()), matrices, of_matrices);
                    self.pack_data(pass, b.part(inner.clone(), left..left + c.cols()), data, of_data);
                    for plane in 0..pass.products {
                        let product = PlaneProduct {
                            sums: &mut sums[plane * of_sums.plane..],
                            sums_stride: of_sums.line,
                            matrices: &matrices[plane * of_matrices.plane..],
                            matrices_stride: of_matrices.line,
                            data: &data[plane * of_data.plane..],
                            tile_stride: of_data.line,
                            rows: c.rows().div_ceil(8),
                            tiles: c.cols().next_multiple_of(Self::CHUNK_COLS).div_ceil(Self::TILE_COLS),
                            steps: inner.len().next_multiple_of(Self::CHUNK_COLS) / 8,
                            accumulate: inner.start > 0,
                        };
                        self.0.multiply_plane(product, strip);
                    }
                }
                self.unpack(pass, sums, of_sums, c.reborrow());
            }
        }
    }

    /// The plane of a chunk's sliced vector, and its number among that plane's vectors.
    #[inline(always)]
    fn place(chunk: usize, vector: usize) -> (usize, usize) {
        if WIDTH == 0 { (0, 8 * chunk + vector) } else { (vector, chunk) }
    }

    /// The stretches of rows in a block are too short for the CPU to see them coming.
    #[inline(always)]
    fn prefetch(view: View<'_>, rows: [usize; 8], chunk: usize) {
        if (chunk * Self::CHUNK_BYTES).is_multiple_of(CACHE_LINE) {
            for row in rows {
                view.prefetch(row, chunk * Self::CHUNK_BYTES..(chunk + 1) * Self::CHUNK_BYTES);
            }
        }
    }

    /// The column that slicing moves to a byte of a plane's line.
    #[inline(always)]
    fn column_at(position: usize) -> usize {
        let within = position % Self::CHUNK_COLS;
        let ways = if WIDTH == 0 { Self::VECTOR } else { WIDTH };
        position - within + within % ways * (Self::CHUNK_COLS / ways) + within / ways
    }

    #[inline(never)]
    fn pack_matrices(self, pass: &Pass<I::Map>, a: View<'_>, target: &mut [u8], layout: Layout) {
        self.0.enabled(
            #[inline(always)]
            move || {
                let mut padded = [[0; MAX_CHUNK]; 8];
                for line in 0..a.rows().div_ceil(8) {
                    let rows = eight_rows(a, std::array::from_fn(|index| 8 * line + index));
                    for chunk in 0..a.cols().div_ceil(Self::CHUNK_COLS) {
                        Self::prefetch(a, std::array::from_fn(|index| 8 * (line + Self::LOOKAHEAD) + index), chunk);
                        for (index, &vector) in self.slice(pass, &rows, chunk, &mut padded).iter().enumerate() {
                            let (plane, number) = Self::place(chunk, index);
                            let offset = plane * layout.plane + line * layout.line + number * Self::VECTOR;
                            self.0.store_matrices(&mut target[offset..], vector);
                        }
                    }
                }
            },
        );
    }

    /// Rows past B's last are zero, which cancels whatever A's last chunk holds there.
    #[inline(never)]
    fn pack_data(self, pass: &Pass<I::Map>, b: View<'_>, target: &mut [u8], layout: Layout) {
        self.0.enabled(
            #[inline(always)]
            move || {
                let mut padded = [[0; MAX_CHUNK]; 8];
                for step in 0..b.rows().next_multiple_of(Self::CHUNK_COLS) / 8 {
                    let rows = eight_rows(b, std::array::from_fn(|index| Self::column_at(8 * step + index)));
                    let ahead = std::array::from_fn(|index| Self::column_at(8 * (step + Self::LOOKAHEAD) + index));
                    for chunk in 0..b.cols().div_ceil(Self::CHUNK_COLS) {
                        Self::prefetch(b, ahead, chunk);
                        for (index, &vector) in self.slice(pass, &rows, chunk, &mut padded).iter().enumerate() {
                            let (plane, number) = Self::place(chunk, index);
                            let in_tile = (step * TILE_VECTORS + number % TILE_VECTORS) * I::DATA_BYTES;
                            let offset = plane * layout.plane + number / TILE_VECTORS * layout.line + in_tile;
                            self.0.store_data(&mut target[offset..], vector);
                        }
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn slice(self, pass: &Pass<I::Map>, rows: &[&[u8]; 8], chunk: usize, padded: &mut Padded) -> [Vector<I>; 8] {
        let start = chunk * Self::CHUNK_BYTES;
        let end = (chunk + 1) * Self::CHUNK_BYTES;
        let mut vectors = [self.0.lanes().splat(0); 8];
        if rows.iter().all(|row| row.len() >= end) {
            for index in 0..8 {
                vectors[index] = self.evaluate(pass, &rows[index][start..end]);
            }
        } else {
            pad(padded, rows, start, Self::CHUNK_BYTES);
            for index in 0..8 {
                vectors[index] = self.evaluate(pass, &padded[index]);
            }
        }
        transpose_lanes(self.0.lanes(), vectors, 1)
    }

    /// The pass's eight forms of each entry of a chunk of one row.
    #[inline(always)]
    fn evaluate(self, pass: &Pass<I::Map>, bytes: &[u8]) -> Vector<I> {
        let lanes = self.0.lanes();
        if WIDTH == 0 {
            return lanes.load(bytes);
        }
        let mut entries = [lanes.splat(0); WIDTH];
        for (index, vector) in entries.iter_mut().enumerate() {
            *vector = lanes.load(&bytes[index * Self::VECTOR..]);
        }
        let mut forms = lanes.splat(0);
        for (map, &bytes) in pass.evaluate.iter().zip(&transpose_lanes(lanes, entries, 8)) {
            forms = lanes.xor(forms, self.0.apply(map, bytes));
        }
        forms
    }

    #[inline(never)]
    fn unpack(self, pass: &Pass<I::Map>, sums: &[u8], layout: Layout, mut c: ViewMut<'_>) {
        let lanes = self.0.lanes();
        let mask = c.view().last_byte_mask();
        let whole_chunks = c.cols() / Self::CHUNK_COLS;
        self.0.enabled(
            #[inline(always)]
            move || {
                let mut padded = [[0; MAX_CHUNK]; 8];
                for (line, rows) in spans(0..c.rows(), 8).enumerate() {
                    for chunk in 0..c.cols().div_ceil(Self::CHUNK_COLS) {
                        Self::prefetch(
                            c.view(),
                            std::array::from_fn(|index| 8 * (line + Self::LOOKAHEAD) + index),
                            chunk,
                        );
                        let mut vectors = [lanes.splat(0); 8];
                        for (index, vector) in vectors.iter_mut().enumerate() {
                            let (plane, number) = Self::place(chunk, index);
                            *vector =
                                lanes.load(&sums[plane * layout.plane + line * layout.line + number * Self::VECTOR..]);
                        }
                        let products = transpose_lanes(lanes, vectors, 1);
                        let start = chunk * Self::CHUNK_BYTES;
                        if chunk < whole_chunks && rows.len() == 8 {
                            for (index, &products) in products.iter().enumerate() {
                                let target = &mut c.row_mut(rows.start + index)[start..][..Self::CHUNK_BYTES];
                                self.interpolate::<true>(pass, products, target);
                            }
                            continue;
                        }
                        for (padded, &products) in padded.iter_mut().zip(&products) {
                            self.interpolate::<false>(pass, products, padded);
                        }
                        for (padded, row) in padded.iter_mut().zip(rows.clone()) {
                            let rest = &mut c.row_mut(row)[start..];
                            let len = rest.len().min(Self::CHUNK_BYTES);
                            if len == rest.len() {
                                padded[len - 1] &= mask;
                            }
                            xor_bytes(&mut rest[..len], &padded[..len]);
                        }
                    }
                }
            },
        );
    }

    /// A pass's share of a chunk of one row, added to `target` or written over it.
    #[inline(always)]
    fn interpolate<const ADD: bool>(self, pass: &Pass<I::Map>, products: Vector<I>, target: &mut [u8]) {
        let lanes = self.0.lanes();
        let mut shares = [products; WIDTH];
        for (share, map) in shares.iter_mut().zip(&pass.interpolate) {
            *share = self.0.apply(map, products);
        }
        let shares = transpose_lanes(lanes, shares, 8);
        for index in 0..WIDTH.max(1) {
            let share = *shares.get(index).unwrap_or(&products);
            let target = &mut target[index * Self::VECTOR..];
            lanes.store(target, if ADD { lanes.xor(share, lanes.load(target)) } else { share });
        }
    }
}

/// Rows that the view lacks are empty.
#[inline(always)]
fn eight_rows(view: View<'_>, numbers: [usize; 8]) -> [&[u8]; 8] {
    let mut rows: [&[u8]; 8] = [&[]; 8];
    for (row, number) in rows.iter_mut().zip(numbers) {
        *row = view.row_or_nothing(number);
    }
    rows
}

/// A missing row becomes zeros. What lies past the end of a present one never reaches the result.
#[inline(never)]
fn pad(padded: &mut Padded, rows: &[&[u8]; 8], start: usize, len: usize) {
    for (padded, row) in padded.iter_mut().zip(rows) {
        match row.get(start..row.len().min(start + len)) {
            Some(bytes) if !bytes.is_empty() => padded[..bytes.len()].copy_from_slice(bytes),
            _ => padded[..len].fill(0),
        }
    }
}
