//! Products with a short side. Memory bounds those, so the long operand is read once, as it lies, and nothing is packed.
//!
//! | Shape | Way |
//! |---|---|
//! | Few rows or little depth, and long rows of B | `combination`: rows of C are sums of multiples of rows of B |
//! | Few columns, and long rows of A | `inner`: entries of C are inner products of rows of A with columns of B |
//! | Few columns and many rows | The combination again, of transposed bands |

mod combination;
mod inner;
mod narrow;
mod on_digits;

use std::ops::Range;
use std::sync::Arc;

use super::buffer::PackingArea;
use super::isa::Cpu;
use super::{CACHE_LINE, Multiplier, Packing, Sign, Traits, View, ViewMut, row_bytes, spans, spread_stride};
pub(super) use combination::{Combination, MOST_DEPTH};
pub(super) use inner::{InVectors, InnerProduct};
use narrow::Narrow;
pub(super) use on_digits::on_digits;

/// `c ± a·b`, into `c`, for one kind of shape.
pub(super) trait ThinProduct: Send + Sync {
    fn multiply(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>);

    /// `c + a·b`, into `c`, where each of the `rows` of B lies by itself. Unless a kernel can read them
    /// there, they are put together first.
    #[cfg(any(test, feature = "python"))]
    fn add_product_of_rows(&self, c: ViewMut<'_>, a: View<'_>, rows: &[View<'_>]) {
        let together = rows.iter().map(|row| row.row(0)).collect::<Vec<_>>().concat();
        let b = View::packed(&together, rows.len(), c.cols(), c.bits());
        self.multiply(c, Sign::Plus, a, b);
    }
}

/// The thin products of a field.
pub(super) struct Thin {
    pub(super) combination: Arc<dyn ThinProduct>,
    /// It takes the transpose of B, with at most [`Thin::inner_bytes`] in a row, and zeros up to a multiple of 64 entries
    /// and of a cache line.
    pub(super) inner: Box<dyn ThinProduct>,
    pub(super) inner_bytes: usize,
    pub(super) reach: Reach,
}

/// How long a short side may be, by measurement, before the general kernel is faster.
pub(super) struct Reach {
    /// For the combination, if the other of the two is long.
    pub(super) rows: usize,
    pub(super) depth: usize,
    /// For inner products.
    pub(super) cols: usize,
    /// With these columns, a large A is better transposed than taken as it lies.
    pub(super) transposed_cols: Range<usize>,
}

impl Reach {
    /// The general kernel pays for each row of B and of C, and the combination for each pair of them.
    fn has_combination(&self, rows: usize, depth: usize) -> bool {
        self.rows.saturating_mul(depth).saturating_add(self.depth.saturating_mul(rows)) >= rows.saturating_mul(depth)
    }
}

#[derive(Clone, Copy)]
enum Way {
    Combination,
    Inner,
    Transposed,
}

/// Gives each product to the kernel that suits its shape.
pub(super) struct ByShape<C> {
    narrow: Narrow<C>,
    thin: Thin,
    general: Arc<dyn Multiplier>,
    /// Rows of fewer bytes do not pay for making tables of the small operand.
    long_bytes: usize,
}

impl<C: Cpu> ByShape<C> {
    pub(super) fn new(cpu: C, bits: usize, thin: Thin, general: Arc<dyn Multiplier>, packing: Packing) -> Self {
        Self { narrow: Narrow { cpu, bits }, thin, general, long_bytes: packing.usual_or_tiny(256, 24) }
    }

    fn way(&self, rows: usize, depth: usize, cols: usize) -> Option<Way> {
        let reach = &self.thin.reach;
        let bytes = |len: usize| row_bytes(len, self.narrow.bits);
        let [has_long_cols, has_long_depth, has_long_rows] =
            [cols, depth, rows].map(|len| bytes(len) >= self.long_bytes);
        let is_tall = has_long_rows && 2 * bytes(cols) <= self.long_bytes && rows > 4 * cols;
        if has_long_cols && reach.has_combination(rows, depth) {
            Some(Way::Combination)
        } else if is_tall
            && if has_long_depth { reach.transposed_cols.contains(&cols) } else { reach.has_combination(cols, depth) }
        {
            Some(Way::Transposed)
        } else {
            (has_long_depth && cols <= reach.cols).then_some(Way::Inner)
        }
    }

    fn by_inner_products(&self, mut c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        let Narrow { bits, .. } = self.narrow;
        let unit = (8 * CACHE_LINE / bits).max(64);
        let depth = (8 * self.thin.inner_bytes / bits).min(a.cols().next_multiple_of(unit));
        let stride = spread_stride(row_bytes(depth, bits));
        let mut area = PackingArea::take(self.narrow.lines(b.cols()) * stride);
        for inner in spans(0..a.cols(), depth) {
            let padded = inner.len().next_multiple_of(unit);
            for line in area.bytes().chunks_mut(stride) {
                line[row_bytes(inner.len(), bits)..row_bytes(padded, bits)].fill(0);
            }
            self.narrow.gather(b.row_range(inner.clone()), area.bytes(), stride);
            let columns = View::new(area.bytes(), b.cols(), padded, stride, bits);
            self.thin.inner.multiply(c.reborrow(), sign, a.col_range(inner), columns);
        }
    }

    /// Cᵀ = Bᵀ·Aᵀ, for as many rows at a time as stay in a second-level cache.
    fn transposed(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        const BAND_BYTES: usize = 256 << 10;
        const MOST_LINES: usize = 128;
        let narrow @ Narrow { bits, .. } = self.narrow;
        let depth = a.cols().min(MOST_LINES).min(8 * 2 * self.long_bytes.next_power_of_two() / bits);
        let [of_a, of_c] = [depth, c.cols()].map(|cols| narrow.lines(cols));
        let line_bytes = (BAND_BYTES / (of_a + of_c)).clamp(self.long_bytes, 8 * self.long_bytes).next_power_of_two();
        let (stride, stride_of_b) = (spread_stride(line_bytes), spread_stride(row_bytes(depth, bits)));
        let mut area = PackingArea::take((of_a + of_c) * stride + of_c * stride_of_b);
        let (left, rest) = area.bytes().split_at_mut(of_c * stride_of_b);
        let (right, sums) = rest.split_at_mut(of_a * stride);
        for (top, _, c) in c.into_blocks(8 * line_bytes / bits, usize::MAX) {
            narrow.gather(c.view(), sums, stride);
            for inner in spans(0..a.cols(), depth) {
                narrow.gather(b.row_range(inner.clone()), left, stride_of_b);
                narrow.gather(a.part(top..top + c.rows(), inner.clone()), right, stride);
                self.thin.combination.multiply(
                    ViewMut::new(sums, c.cols(), c.rows(), stride, bits),
                    sign,
                    View::new(left, b.cols(), inner.len(), stride_of_b, bits),
                    View::new(right, inner.len(), c.rows(), stride, bits),
                );
            }
            narrow.scatter(sums, stride, c);
        }
    }
}

impl<C: Cpu> Multiplier for ByShape<C> {
    fn traits(&self) -> Traits {
        self.general.traits()
    }

    fn is_thin(&self, rows: usize, depth: usize, cols: usize) -> bool {
        self.way(rows, depth, cols).is_some()
    }

    fn multiply(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        assert_eq!((c.rows(), a.cols(), c.cols()), (a.rows(), b.rows(), b.cols()));
        match self.way(c.rows(), a.cols(), c.cols()) {
            _ if a.is_empty() || b.is_empty() => {}
            Some(Way::Combination) => self.thin.combination.multiply(c, sign, a, b),
            Some(Way::Inner) => self.by_inner_products(c, sign, a, b),
            Some(Way::Transposed) => self.transposed(c, sign, a, b),
            None => self.general.multiply(c, sign, a, b),
        }
    }

    fn add(&self, target: ViewMut<'_>, sign: Sign, source: View<'_>) {
        self.general.add(target, sign, source);
    }
}
