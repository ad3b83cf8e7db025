//! The one product that every algorithm comes down to, and sums.

use std::ops::Range;

use super::planes::SharedPlanes;
use super::shared::{BAND_BYTES, for_each_band, for_each_block};
use super::{Block, Dense, Side, footprint, split_off_block};
use crate::kernel::{Sign, View, ViewMut, even_size, spans};
use crate::parallel;

impl Dense {
    /// `c ± a·b`, into `c`. Any size of `scratch` will do; more lets Strassen's recursion go deeper.
    pub(crate) fn product(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>, scratch: &mut [u8]) {
        assert_eq!((c.rows(), a.cols(), c.cols()), (a.rows(), b.rows(), b.cols()));
        if a.is_zero() || b.is_zero() || self.progress.is_cancelled() {
            return self.progress.skip(c.rows() as f64 * c.cols() as f64 * a.cols() as f64);
        }
        match self.planes_for(c.rows(), a.cols(), c.cols()) {
            Some(planes) => planes.product(&self.direct, (c, a, b), sign, scratch),
            None => self.direct.strassen(c, sign, a, b, scratch, 1.0),
        }
    }

    /// The scratch memory with which a product is about as fast as it can be.
    pub(crate) fn product_scratch(&self, rows: usize, depth: usize, cols: usize) -> usize {
        match self.planes_for(rows, depth, cols) {
            Some(planes) => planes.scratch(rows, depth, cols),
            None => self.direct.scratch(rows, depth, cols),
        }
    }

    /// How deep a product goes with that much.
    pub(crate) fn strassen_levels(&self, rows: usize, depth: usize, cols: usize) -> usize {
        self.planes_for(rows, depth, cols).map_or(&self.direct, |planes| &planes.shared).levels(rows, depth, cols)
    }

    fn planes_for(&self, rows: usize, depth: usize, cols: usize) -> Option<&SharedPlanes> {
        self.planes.as_ref().filter(|planes| planes.pay_for(rows, depth, cols))
    }

    /// Replaces `matrix` by ± its product with a square `factor` on the given side. It goes through `matrix` in the
    /// widest strips whose copy fits `scratch`.
    pub(super) fn product_in_place(
        &self,
        mut matrix: ViewMut<'_>,
        sign: Sign,
        side: Side,
        factor: View<'_>,
        scratch: &mut [u8],
    ) {
        for strip in self.strips(matrix.view(), side, scratch.len()) {
            let mut part = if side == Side::Left { matrix.col_range(strip) } else { matrix.row_range(strip) };
            let (before, rest) = self.take_out(part.reborrow(), scratch);
            let (a, b) = if side == Side::Left { (factor, before) } else { (before, factor) };
            self.product(part, sign, a, b, rest);
        }
    }

    /// Ranges of columns, for a factor on the left, or of rows, whose copy fits in `bytes`.
    pub(super) fn strips(
        &self,
        matrix: View<'_>,
        side: Side,
        bytes: usize,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        let unit = self.traits.unit;
        let long = if side == Side::Left { matrix.cols() } else { matrix.rows() };
        let shape = |strip: usize| if side == Side::Left { (matrix.rows(), strip) } else { (strip, matrix.cols()) };
        let fits = |&strip: &usize| footprint(shape(strip).0, shape(strip).1, self.bits()) <= bytes;
        let mut sizes =
            (1..=long).map(|count| even_size(long, long.div_ceil(count).next_multiple_of(unit), unit).min(long));
        spans(0..long, if long == 0 { 1 } else { sizes.find(fits).expect("the caller gives the least scratch") })
    }

    /// Moves the entries to the start of `scratch`, and leaves zeros. Returns them, and the rest of `scratch`.
    pub(super) fn take_out<'a>(&self, mut matrix: ViewMut<'_>, scratch: &'a mut [u8]) -> (View<'a>, &'a mut [u8]) {
        let (mut copy, rest) = split_off_block(scratch, matrix.rows(), matrix.cols(), self.bits());
        for_each_band(copy.reborrow(), |top, mut band| band.copy_from(matrix.view().row_range(top..top + band.rows())));
        for_each_band(matrix.reborrow(), |_, mut band| band.clear());
        (copy.into_view(), rest)
    }

    /// Replaces `matrix` by its product with a small square `factor` on the given side.
    pub(super) fn transform(&self, matrix: ViewMut<'_>, side: Side, factor: View<'_>) {
        let long = if side == Side::Left { matrix.cols() } else { matrix.rows() };
        let most = (8 * BAND_BYTES / (factor.rows() * self.bits()).max(1)).min(long.div_ceil(parallel::threads()));
        let size = even_size(long, most.max(4 * self.traits.unit), self.traits.unit);
        let (height, width) = if side == Side::Left { (usize::MAX, size) } else { (size, usize::MAX) };
        for_each_block(matrix, height, width, |_, _, mut part| {
            let before = Block::small_copy(part.view());
            part.clear();
            let (a, b) = if side == Side::Left { (factor, before.view()) } else { (before.view(), factor) };
            self.kernel.multiply(part, Sign::Plus, a, b);
        });
    }

    /// `target ± source`, into `target`, on the calling thread alone.
    pub(crate) fn add_here(&self, target: ViewMut<'_>, sign: Sign, source: View<'_>) {
        self.kernel.multiplier.add(target, sign, source);
    }

    /// Adds or subtracts `factors[i]` times the single row of `source` in row i of `target`.
    pub(crate) fn add_multiples(&self, target: ViewMut<'_>, sign: Sign, factors: &[u64], source: View<'_>) {
        for_each_band(target, |top, band| {
            let factors = &factors[top..top + band.rows()];
            self.kernel.add_multiples(band, sign, factors, source);
        });
    }

    /// Multiplies a single row by a scalar.
    pub(crate) fn scale(&self, mut row: ViewMut<'_>, factor: u64) {
        if factor != 1 {
            let before = Block::small_copy(row.view());
            row.clear();
            self.kernel.add_multiples(row, Sign::Plus, &[factor], before.view());
        }
    }
}
