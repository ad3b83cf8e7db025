//! Strassen–Winograd for `C ± A·B`, with two temporaries a level.

use super::shared::{SharedMultiplier, middle};
use super::{footprint, split_off_block};
use crate::kernel::Sign::{Minus, Plus};
use crate::kernel::{Sign, View, ViewMut};

impl SharedMultiplier {
    /// The scratch memory with which a product goes as deep as pays.
    pub(super) fn scratch(&self, rows: usize, depth: usize, cols: usize) -> usize {
        self.halves(rows, depth, cols).map_or(0, |(rows, depth, cols)| {
            self.temporaries(rows, depth, cols).saturating_add(self.scratch(rows, depth, cols))
        })
    }

    /// How deep a product goes with that much.
    pub(super) fn levels(&self, rows: usize, depth: usize, cols: usize) -> usize {
        self.halves(rows, depth, cols).map_or(0, |(rows, depth, cols)| 1 + self.levels(rows, depth, cols))
    }

    fn halves(&self, rows: usize, depth: usize, cols: usize) -> Option<(usize, usize, usize)> {
        let half = |size: usize| size / (2 * self.traits.unit) * self.traits.unit;
        (rows.min(depth).min(cols) >= self.traits.strassen_from).then(|| (rows / 2, half(depth), half(cols)))
    }

    fn temporaries(&self, rows: usize, depth: usize, cols: usize) -> usize {
        footprint(rows, depth, self.bits).saturating_add(footprint(depth, cols, self.bits))
    }

    pub(super) fn strassen(
        &self,
        c: ViewMut<'_>,
        sign: Sign,
        a: View<'_>,
        b: View<'_>,
        scratch: &mut [u8],
        weight: f64,
    ) {
        let Some((rows, depth, cols)) = self.halves(c.rows(), a.cols(), c.cols()) else {
            return self.classical(c, sign, a, b, weight);
        };
        if self.temporaries(rows, depth, cols) > scratch.len() {
            if c.rows().max(a.cols()).max(c.cols()) < 2 * (self.traits.strassen_from + self.traits.unit) {
                return self.classical(c, sign, a, b, weight);
            }
            return in_two_parts((c, a, b), self.traits.unit, &mut |(c, a, b)| {
                self.strassen(c, sign, a, b, scratch, weight)
            });
        }
        // The even core goes through the recursion, and the thin edges do not.
        let (c_top, c_bottom) = c.split_rows(2 * rows);
        let (a_top, a_bottom) = a.split_rows(2 * rows);
        self.classical(c_bottom, sign, a_bottom, b, weight);
        let (mut c_core, c_right) = c_top.split_cols(2 * cols);
        let (b_left, b_right) = b.split_cols(2 * cols);
        self.classical(c_right, sign, a_top, b_right, weight);
        let (a_core, a_rest) = a_top.split_cols(2 * depth);
        let (b_core, b_rest) = b_left.split_rows(2 * depth);
        self.classical(c_core.reborrow(), sign, a_rest, b_rest, weight);
        self.seven_products(c_core, sign, a_core, b_core, scratch, weight * 8.0 / 7.0);
    }

    /// Four of the products belong in several quadrants. They are added to `c22` alone: a quadrant from which `c22`
    /// is subtracted beforehand, and to which it is added back later, receives all that `c22` gained in between.
    fn seven_products(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>, scratch: &mut [u8], weight: f64) {
        let rows = c.rows() / 2;
        let depth = a.cols() / 2;
        let cols = c.cols() / 2;
        let [mut c11, mut c12, mut c21, mut c22] = c.quadrants(rows, cols);
        let [a11, a12, a21, a22] = a.quadrants(rows, depth);
        let [b11, b12, b21, b22] = b.quadrants(depth, cols);
        let (mut s, scratch) = split_off_block(scratch, rows, depth, self.bits);
        let (mut t, scratch) = split_off_block(scratch, depth, cols, self.bits);
        let mut product = |c: &mut ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>| {
            self.strassen(c.reborrow(), sign, a, b, scratch, weight);
        };

        self.add(c12.reborrow(), Minus, c22.view());
        self.sum(s.reborrow(), a21, Plus, a22);
        self.sum(t.reborrow(), b12, Minus, b11);
        product(&mut c22, sign, s.view(), t.view());

        self.add(c21.reborrow(), Minus, c22.view());
        self.add(s.reborrow(), Minus, a11);
        self.add(t.reborrow(), Minus, b22);
        product(&mut c22, -sign, s.view(), t.view());

        self.add(c11.reborrow(), Minus, c22.view());
        product(&mut c22, sign, a11, b11);
        self.add(c11.reborrow(), Plus, c22.view());
        self.add(c12.reborrow(), Plus, c22.view());

        product(&mut c11, sign, a12, b21);
        self.add(s.reborrow(), Minus, a12);
        product(&mut c12, -sign, s.view(), b22);
        self.add(t.reborrow(), Plus, b21);
        product(&mut c21, sign, a22, t.view());

        self.sum(s.reborrow(), a11, Minus, a21);
        self.sum(t.reborrow(), b22, Minus, b12);
        product(&mut c22, sign, s.view(), t.view());
        self.add(c21, Plus, c22.view());
    }
}

/// C, A and B.
pub(super) type Operands<'a> = (ViewMut<'a>, View<'a>, View<'a>);

/// Halves the longest dimension, so that the temporaries of the parts may fit.
pub(super) fn in_two_parts((mut c, a, b): Operands<'_>, unit: usize, product: &mut dyn FnMut(Operands<'_>)) {
    let longest = c.rows().max(a.cols()).max(c.cols());
    for part in [0..middle(longest, unit), middle(longest, unit)..longest] {
        product(if longest == c.rows() {
            (c.row_range(part.clone()), a.row_range(part), b)
        } else if longest == c.cols() {
            (c.col_range(part.clone()), a, b.col_range(part))
        } else {
            (c.reborrow(), a.col_range(part.clone()), b.row_range(part))
        });
    }
}
