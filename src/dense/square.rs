//! The inverse and the determinant of a whole square.

use super::{Block, Dense, Selection, gather_cols};
use crate::kernel::{View, ViewMut};

impl Dense {
    /// Writes the inverse of `square` over `inverse`, or else gives the rank.
    pub(crate) fn invert(&self, square: View<'_>, mut inverse: ViewMut<'_>, scratch: &mut [u8]) -> Result<(), usize> {
        let size = square.rows();
        inverse.copy_from(square);
        let order = match self.exchange(inverse.reborrow(), scratch) {
            Some(exchanged) => exchanged.order.map(Selection::from_iter),
            None => {
                inverse.copy_from(square);
                let pivots = self.factor(inverse.reborrow(), scratch);
                if pivots.rank() < size {
                    return Err(pivots.rank());
                }
                self.invert_factors(inverse.reborrow(), scratch);
                Some(pivots.rows)
            }
        };
        // Moving rows of a matrix moves the columns of its inverse.
        if let Some(order) = order {
            let before = Block::small_copy(inverse.view());
            gather_cols(inverse, before.view(), order.inverse(size).runs());
        }
        Ok(())
    }

    /// Leaves the factors in `square`.
    pub(crate) fn determinant(&self, mut square: ViewMut<'_>, scratch: &mut [u8]) -> u64 {
        let pivots = self.factor(square.reborrow(), scratch);
        if pivots.rank() < square.rows() {
            return 0;
        }
        let product = self.product_of_pivots(square.view(), pivots.rank());
        if self.field.characteristic() != 2 && pivots.rows.is_odd_permutation() {
            self.field.neg(product)
        } else {
            product
        }
    }

    /// The product of the diagonal of U.
    pub(crate) fn product_of_pivots(&self, factors: View<'_>, rank: usize) -> u64 {
        (0..rank).fold(1, |product, index| self.field.mul(product, factors.get(index, index)))
    }
}
