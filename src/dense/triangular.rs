//! Triangular solves, with the two triangles stored in one square as elimination leaves them.

use std::ops::Range;

use super::{Block, Dense, footprint};
use crate::kernel::{Buffer, Sign, View, ViewMut};
use crate::parallel;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Triangle {
    /// Below the diagonal, with ones on it.
    Lower,
    /// On and above the diagonal, which holds no zero.
    Upper,
}

/// Where a factor stands in a product.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Side {
    Left,
    Right,
}

/// A triangle, and the inverses of the smallest blocks on its diagonal, one below the other.
#[derive(Clone, Copy)]
pub(super) struct TriangularFactor<'a> {
    pub(super) triangle: Triangle,
    pub(super) square: View<'a>,
    pub(super) inverses: View<'a>,
}

impl TriangularFactor<'_> {
    fn diagonal_part(self, range: Range<usize>) -> Self {
        Self {
            square: self.square.part(range.clone(), range.clone()),
            inverses: self.inverses.row_range(range),
            ..self
        }
    }
}

impl Dense {
    /// Multiplies `matrix`, on the given side, by the inverse of one triangle of `square`.
    pub(crate) fn triangular_solve(
        &self,
        matrix: ViewMut<'_>,
        side: Side,
        triangle: Triangle,
        square: View<'_>,
        scratch: &mut [u8],
    ) {
        if !matrix.view().is_empty() {
            let inverses = self.invert_diagonal_blocks(triangle, square);
            self.solve_with(matrix, side, TriangularFactor { triangle, square, inverses: inverses.view() }, scratch);
        }
    }

    pub(super) fn solve_with(&self, matrix: ViewMut<'_>, side: Side, factor: TriangularFactor<'_>, scratch: &mut [u8]) {
        let size = factor.square.rows();
        if size <= self.traits.unit {
            return self.transform(matrix, side, factor.inverses.col_range(0..size));
        }
        let middle = self.middle(size);
        let [_, above, below, _] = factor.square.quadrants(middle, middle);
        let corner = if factor.triangle == Triangle::Lower { below } else { above };
        let (early, late) = if side == Side::Left { matrix.split_rows(middle) } else { matrix.split_cols(middle) };
        let mut halves = [(early, factor.diagonal_part(0..middle)), (late, factor.diagonal_part(middle..size))];
        if (side == Side::Left) != (factor.triangle == Triangle::Lower) {
            halves.reverse();
        }
        let [(mut first, first_divisor), (mut second, second_divisor)] = halves;
        self.solve_with(first.reborrow(), side, first_divisor, scratch);
        let (a, b) = if side == Side::Left { (corner, first.view()) } else { (first.view(), corner) };
        self.product(second.reborrow(), Sign::Minus, a, b, scratch);
        self.solve_with(second, side, second_divisor, scratch);
    }

    pub(super) fn invert_diagonal_blocks(&self, triangle: Triangle, square: View<'_>) -> Block {
        let unit = self.traits.unit;
        let mut inverses = Block::small(square.rows(), unit, self.bits());
        parallel::for_each(inverses.view_mut().into_blocks(unit, unit), |(top, _, inverse)| {
            let range = top..top + inverse.rows();
            let inverse = inverse.into_part(0..range.len(), 0..range.len());
            parallel::alone(|| self.invert_triangle(inverse, triangle, square.part(range.clone(), range)));
        });
        inverses
    }

    /// For a small square. Its pivots are on the diagonal, so no row moves, and the zeros cost no products.
    pub(super) fn invert_triangle(&self, mut inverse: ViewMut<'_>, triangle: Triangle, square: View<'_>) {
        let size = square.rows();
        inverse.copy_from(square);
        for row in 0..size {
            let other_triangle = if triangle == Triangle::Lower { row..size } else { 0..row };
            inverse.row_range(row..row + 1).clear_cols(other_triangle);
        }
        if triangle == Triangle::Lower {
            inverse.set_diagonal(1);
        }
        let mut scratch = Buffer::on_heap(if size > self.base_width { footprint(size, size, self.bits()) } else { 0 });
        let exchanged = self.exchange(inverse, &mut scratch);
        assert!(exchanged.is_some() || self.progress.is_cancelled(), "the diagonal holds no zero");
    }
}
