//! Fields of odd characteristic, on products of 16-bit integers with delayed reduction.
//!
//! An entry is split into its base-p digits, and each digit into signed limbs. Every pair of limb matrices is
//! multiplied over the integers, and only the finished sums are reduced modulo p and the field's modulus.
//!
//! Nothing overflows: a limb of A times a limb of B is at most 2^22, so [`BLOCK_DEPTH`] = 256 of them fit 32 bits.
//! Those sums are added up in doubles, which are reduced after [`EXACT_DEPTH`] = 2^16 terms from each of at most
//! 40 pairs of digits, when they are still below 2^44.

mod digits;
mod product;

use super::isa::Isa;
use super::{Kernel, Packing, Sign, Traits, View, ViewMut, entries, spans};
use crate::field::Field;
use digits::Digits;

const LIMB_PAIR_BITS: u32 = 24;
const BLOCK_DEPTH: usize = 256;
const EXACT_DEPTH: usize = 1 << 16;

pub(super) struct Odd<I> {
    isa: I,
    digits: Digits,
    traits: Traits,
}

impl<I: Isa> Odd<I> {
    pub(super) fn new(isa: I, field: Field, packing: Packing) -> Self {
        let digits = Digits::new(field);
        let fits = |&side: &usize| product::area_bytes(&digits, side, BLOCK_DEPTH, side) <= packing.bytes() * 7 / 8;
        let side = match packing {
            #[cfg(test)]
            Packing::Tiny => 32,
            _ => (1..=16).rev().map(|count| 32 * count).find(fits).unwrap_or(32),
        };
        let products = (field.degree().pow(2) as usize * digits.weights.len()) as f64;
        let unit = if products > 2.0 { 32 } else { 64 };
        let strassen_from = if field.degree() > 1 { 2000 } else { (3000.0 / products.sqrt()) as usize };
        Self { isa, digits, traits: Traits { unit, block: (side, side), strassen_from, rate: I::PAIR_RATE / products } }
    }
}

impl<I: Isa> Kernel for Odd<I> {
    fn traits(&self) -> Traits {
        self.traits
    }

    fn multiply(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        assert_eq!((c.rows(), a.cols(), c.cols()), (a.rows(), b.rows(), b.cols()));
        for (top, left, mut c) in c.into_blocks(self.traits.block.0, self.traits.block.1) {
            for inner in spans(0..a.cols(), EXACT_DEPTH) {
                let (a, b) = (a.part(top..top + c.rows(), inner.clone()), b.part(inner, left..left + c.cols()));
                self.isa.enabled(
                    #[inline(always)]
                    || product::multiply_block(self.isa.lanes(), &self.digits, c.reborrow(), sign, a, b),
                );
            }
        }
    }

    fn add(&self, mut target: ViewMut<'_>, sign: Sign, source: View<'_>) {
        assert_eq!((target.rows(), target.cols()), (source.rows(), source.cols()));
        self.isa.enabled(
            #[inline(always)]
            || {
                for row in 0..source.rows() {
                    self.digits.add_row(target.row_mut(row), sign, source.row(row));
                }
            },
        );
    }

    fn add_multiples(&self, target: ViewMut<'_>, sign: Sign, factors: &[u64], source: View<'_>) {
        let mut column = vec![0; factors.len() * source.bits() / 8];
        entries::set_all(&mut column, source.bits(), 0, factors);
        self.multiply(target, sign, View::packed(&column, factors.len(), 1, source.bits()), source);
    }
}
