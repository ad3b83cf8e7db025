//! Odd prime fields, on products of small integers with delayed reduction. Nothing here divides, so the prime may be
//! any modulus from 3 up, and 0 stands for 2^64.
//!
//! An entry goes down one or more `channels`: a matrix of remainders modulo a small number. Those matrices are
//! multiplied over the integers, and only finished sums become entries again.

mod channels;
mod lanes;
mod limbs;
mod product;
mod remainders;
mod rows;
mod thin;
mod tile;
mod wide;
mod wrapped;

use super::isa::dots::Dots;
use super::{Multiplier, Packing, RowOperation, Sign, Traits, View, ViewMut, even_size, spans};
use crate::domain::Field;
use crate::domain::integers::Reciprocal;
use channels::Channels;
pub(super) use rows::{add_multiple, add_signed};
pub(super) use thin::thin;

pub(super) struct Odd<D> {
    dots: D,
    prime: u64,
    reciprocal: Reciprocal,
    channels: Channels,
    traits: Traits,
}

impl<D: Dots> Odd<D> {
    pub(super) fn new(dots: D, field: Field, packing: Packing) -> Self {
        let prime = field.characteristic();
        let channels = Channels::new(prime, D::QUADS_UP_TO);
        let rate = channels.rate::<D>();
        let unit = if rate < D::PAIR_RATE / 2.0 { 32 } else { 64 };
        // Measured. The faster the product, the more the additions weigh.
        let strassen_from = (600.0 * (rate / 3e10).sqrt().max(1.0)) as usize;
        let traits = Traits { unit, block: (32, 32), least_rows: 0, strassen_from, rate };
        let mut kernel = Self { dots, prime, reciprocal: Reciprocal::of(prime), channels, traits };
        // The right operand of a block then fills half of a second-level cache.
        const WIDEST: usize = 512;
        let blocks = (1..=2 * WIDEST / 32).rev().map(|count| (32 * count, (32 * count).min(WIDEST)));
        let mut fitting = blocks.filter(|&(rows, cols)| kernel.area_bytes(rows, cols) <= packing.bytes * 7 / 8);
        kernel.traits.block = packing.usual_or_tiny(fitting.next(), None).unwrap_or(traits.block);
        kernel
    }
}

impl<D: Dots> Multiplier for Odd<D> {
    fn traits(&self) -> Traits {
        self.traits
    }

    fn multiply(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        assert_eq!((c.rows(), a.cols(), c.cols()), (a.rows(), b.rows(), b.cols()));
        let height = even_size(c.rows(), self.traits.block.0, 2);
        let width = even_size(c.cols(), self.traits.block.1, 32);
        for (top, left, mut c) in c.into_blocks(height, width) {
            for inner in spans(0..a.cols(), even_size(a.cols(), self.channels.exact_depth, 1)) {
                let a = a.part(top..top + c.rows(), inner.clone());
                let b = b.part(inner, left..left + c.cols());
                self.multiply_block(c.reborrow(), sign, a, b);
            }
        }
    }

    fn add(&self, mut target: ViewMut<'_>, sign: Sign, source: View<'_>) {
        assert_eq!((target.rows(), target.cols()), (source.rows(), source.cols()));
        self.dots.enabled(
            #[inline(always)]
            || {
                for row in 0..source.rows() {
                    rows::add(self.prime, source.bits(), target.row_mut(row), sign, source.row(row));
                }
            },
        );
    }
}

impl<D: Dots> RowOperation for Odd<D> {
    fn add_multiples(&self, target: ViewMut<'_>, sign: Sign, factors: &[u64], source: View<'_>) {
        assert_eq!((target.rows(), target.cols(), 1), (factors.len(), source.cols(), source.rows()));
        self.dots.enabled(
            #[inline(always)]
            || rows::add_multiples(self.reciprocal, target, sign, factors, source.row(0)),
        );
    }
}
