//! Matrices of polynomials, whose coefficients lie side by side from the lowest up, and their products.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::shared::for_each_band;
use super::{Dense, footprint, split_off_block};
use crate::kernel::{Sign, View, ViewMut};

/// The shapes in a product: a coefficient on the left has `depth` columns, and one on the right `cols`.
/// Both are whole bytes.
#[derive(Clone, Copy, Debug, Hash, Serialize, Deserialize)]
pub(crate) struct Coefficients {
    pub(crate) depth: usize,
    pub(crate) cols: usize,
}

fn terms(polynomial: View<'_>, width: usize, powers: Range<usize>) -> View<'_> {
    polynomial.col_range(powers.start * width..powers.end * width)
}

/// The columns of `like`, from a power on.
fn under<'a>(polynomial: &'a mut ViewMut<'_>, width: usize, power: usize, like: usize) -> ViewMut<'a> {
    polynomial.col_range(power * width..power * width + like)
}

impl Dense {
    /// Up to this many terms, the sums of Karatsuba's method take longer than the product that they save.
    fn classical_terms(&self, sizes: Coefficients) -> usize {
        (self.traits.strassen_from.min(2048) / if self.bits() == 1 { 1 } else { 4 } / sizes.depth).clamp(1, 8)
    }

    /// The products of coefficients that polynomials of so many terms take, roughly.
    pub(crate) fn coefficient_products(&self, sizes: Coefficients, (left, right): (usize, usize)) -> f64 {
        let (short, long) = (left.min(right) as f64, left.max(right) as f64);
        let classical = short.min(self.classical_terms(sizes) as f64).max(1.0);
        long * classical * (short / classical).powf(1.5_f64.log2())
    }

    /// The scratch memory of a product whose factors have `rows` rows and at most `len` terms.
    pub(crate) fn polynomial_scratch(&self, sizes: Coefficients, rows: usize, len: usize) -> usize {
        if len <= self.classical_terms(sizes) {
            return 0;
        }
        let (half, bytes) = (len.div_ceil(2), |rows, cols| footprint(rows, cols, self.bits()) + 128 * rows);
        let sums = bytes(rows, half * sizes.depth) + bytes(sizes.depth, half * sizes.cols);
        sums.max(bytes(rows, 2 * half * sizes.cols)) + self.polynomial_scratch(sizes, rows, half)
    }

    /// Adds `a`·`b` to `c`, which has at least as many terms as that, by Karatsuba's method.
    pub(crate) fn add_polynomial_product(
        &self,
        mut c: ViewMut<'_>,
        (a, b): (View<'_>, View<'_>),
        sizes: Coefficients,
        scratch: &mut [u8],
    ) {
        let Coefficients { depth, cols } = sizes;
        let (left, right) = (a.cols() / depth, b.cols() / cols);
        if self.progress.is_cancelled() {
            return;
        } else if left.min(right) <= self.classical_terms(sizes) {
            for power in 0..left {
                let factor = terms(a, depth, power..power + 1);
                self.product(under(&mut c, cols, power, b.cols()), Sign::Plus, factor, b, &mut []);
            }
            return;
        }
        let half = left.max(right).div_ceil(2);
        let (a0, a1) = a.split_cols(half.min(left) * depth);
        let (b0, b1) = b.split_cols(half.min(right) * cols);
        if left.min(right) <= half {
            self.add_polynomial_product(c.reborrow(), (a0, b0), sizes, scratch);
            let rest = if left > half { (a1, b) } else { (a, b1) };
            return self.add_polynomial_product(c.split_cols(half * cols).1, rest, sizes, scratch);
        }
        for (power, (a, b)) in [(0, (a0, b0)), (2 * half, (a1, b1))] {
            let width = (a.cols() / depth - 1) * cols + b.cols();
            let (mut product, rest) = split_off_block(scratch, c.rows(), width, self.bits());
            for_each_band(product.reborrow(), |_, mut band| band.clear());
            self.add_polynomial_product(product.reborrow(), (a, b), sizes, rest);
            self.direct.add(under(&mut c, cols, power, width), Sign::Plus, product.view());
            self.direct.add(under(&mut c, cols, half, width), Sign::Minus, product.view());
        }
        let (a_sum, rest) = self.sum_of_halves(a0, a1, scratch);
        let (b_sum, rest) = self.sum_of_halves(b0, b1, rest);
        self.add_polynomial_product(c.split_cols(half * cols).1, (a_sum, b_sum), sizes, rest);
    }

    fn sum_of_halves<'a>(&self, low: View<'_>, high: View<'_>, scratch: &'a mut [u8]) -> (View<'a>, &'a mut [u8]) {
        let (mut sum, rest) = split_off_block(scratch, low.rows(), low.cols(), self.bits());
        for_each_band(sum.reborrow(), |top, mut band| {
            let rows = top..top + band.rows();
            band.copy_from(low.row_range(rows.clone()));
            self.add_here(band.col_range(0..high.cols()), Sign::Plus, high.row_range(rows));
        });
        (sum.into_view(), rest)
    }
}
