//! The inverse from the factors, in place, in 2n³/3 multiply-adds.

use super::triangular::TriangularFactor;
use super::{Dense, Side, Triangle, footprint};
use crate::kernel::{Sign, View, ViewMut};

impl Dense {
    /// The scratch memory that [`Dense::invert_factors`] and [`Dense::invert_top_rows`] cannot do without.
    pub(crate) fn least_inverse_scratch(&self, size: usize) -> usize {
        let long = if size <= self.base_width { 0 } else { self.longer_half(size) };
        let short = self.traits.unit;
        footprint(short, long, self.bits()).max(footprint(long, short, self.bits()))
    }

    /// The scratch memory beyond which factoring and inverting get no faster.
    pub(crate) fn inverse_scratch(&self, size: usize) -> usize {
        if size <= self.base_width {
            return 0;
        }
        let half = self.longer_half(size);
        footprint(half, half, self.bits()).saturating_add(self.product_scratch(size, half, half))
    }

    fn longer_half(&self, size: usize) -> usize {
        let middle = self.middle_of_exchange(size);
        (size / 2).max(middle).max(size - middle) + self.traits.unit
    }

    /// Replaces a square that holds L and U by the inverse of L·U.
    pub(crate) fn invert_factors(&self, square: ViewMut<'_>, scratch: &mut [u8]) {
        let lower = self.invert_diagonal_blocks(Triangle::Lower, square.view());
        let upper = self.invert_diagonal_blocks(Triangle::Upper, square.view());
        self.invert_halves(square, lower.view(), upper.view(), scratch);
    }

    /// With X = U₁₁⁻¹U₁₂, Y = L₂₁L₁₁⁻¹ and S = L₂₂U₂₂, the inverse is
    /// `[(L₁₁U₁₁)⁻¹ + X·S⁻¹·Y, −X·S⁻¹; −S⁻¹·Y, S⁻¹]`. `lower` and `upper` are the inverses of the diagonal blocks.
    fn invert_halves(&self, mut square: ViewMut<'_>, lower: View<'_>, upper: View<'_>, scratch: &mut [u8]) {
        let size = square.rows();
        if size <= self.traits.unit {
            square.clear();
            return self.product(square, Sign::Plus, upper.col_range(0..size), lower.col_range(0..size), scratch);
        }
        let middle = self.middle(size);
        let [mut first, mut x, mut y, mut second] = square.quadrants(middle, middle);
        let lower = lower.split_rows(middle);
        let upper = upper.split_rows(middle);
        let factor = |triangle, inverses| TriangularFactor { triangle, square: first.view(), inverses };
        self.solve_with(x.reborrow(), Side::Left, factor(Triangle::Upper, upper.0), scratch);
        self.solve_with(y.reborrow(), Side::Right, factor(Triangle::Lower, lower.0), scratch);
        self.invert_halves(first.reborrow(), lower.0, upper.0, scratch);
        self.invert_halves(second.reborrow(), lower.1, upper.1, scratch);
        self.product_in_place(x.reborrow(), Sign::Minus, Side::Right, second.view(), scratch);
        self.product(first, Sign::Minus, x.view(), y.view(), scratch);
        self.product_in_place(y, Sign::Minus, Side::Left, second.view(), scratch);
    }
}
