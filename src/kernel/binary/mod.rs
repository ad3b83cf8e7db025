//! GF(2^k). Every product is reduced to a few products over GF(2); see `passes` for how, and `sliced` for the loop.

mod passes;
mod rows;
mod sliced;
mod thin;

use std::sync::OnceLock;

use super::isa::Isa;
use super::russians::multiply_words;
use super::{Multiplier, Packing, RowOperation, Sign, Traits, View, ViewMut, scheme_length};
use crate::domain::Field;
use passes::{Pass, passes};
pub(super) use rows::times_x;
use sliced::Sliced;
pub(super) use thin::thin;

pub(super) struct Binary<I: Isa> {
    isa: I,
    field: Field,
    traits: Traits,
    /// Derived on first use, since small jobs never need it.
    passes: OnceLock<Vec<Pass<I::Map>>>,
}

impl<I: Isa> Binary<I> {
    pub(super) fn new(isa: I, field: Field, packing: Packing) -> Self {
        let is_bits = field == Field::GF2;
        let side = packing.usual_or_tiny(packing.bytes / 4096, 128);
        let rate = I::BIT_RATE / scheme_length(field) as f64;
        let traits = Traits {
            unit: if is_bits { rows::PANEL_BITS } else { 128 / (field.entry_bits() / 8).min(2) },
            block: if is_bits { (2 * side, (2 * side).max(512)) } else { (side, side) },
            least_rows: 0,
            // Measured. The additions take the same time on every back end, and for every field of one width.
            strassen_from: match is_bits {
                true => (4000.0 * (I::BIT_RATE / 5e12).max(1.0)) as usize,
                false => (2200.0 * (rate * field.entry_bits() as f64 / 1.3e12).sqrt().max(1.0)) as usize,
            },
            rate,
        };
        Self { isa, field, traits, passes: OnceLock::new() }
    }

    fn multiply_sliced<const WIDTH: usize>(&self, c: ViewMut<'_>, a: View<'_>, b: View<'_>) {
        let passes = self.passes.get_or_init(|| passes(self.field, |matrix| self.isa.map(matrix)));
        Sliced::<I, WIDTH>(self.isa).multiply(passes, self.traits.block, c, a, b);
    }
}

impl<I: Isa> Multiplier for Binary<I> {
    fn traits(&self) -> Traits {
        self.traits
    }

    fn multiply(&self, mut c: ViewMut<'_>, _: Sign, a: View<'_>, b: View<'_>) {
        assert_eq!((c.rows(), a.cols(), c.cols()), (a.rows(), b.rows(), b.cols()));
        if c.bits() == 1 && c.rows().max(a.cols()).max(c.cols()) <= 64 {
            return multiply_words(c, a, b);
        }
        if c.bits() == 1 && c.rows() == 1 {
            return self.isa.enabled(
                #[inline(always)]
                || rows::add_chosen(self.isa.lanes(), c, a, b),
            );
        }
        // Slicing costs about as much as this many row operations on each row.
        const SHALLOW: usize = 4;
        if a.cols() <= SHALLOW {
            let mut factors = Vec::new();
            for (top, _, mut c) in c.reborrow().into_blocks(256, usize::MAX) {
                for step in 0..a.cols() {
                    a.row_range(top..top + c.rows()).column_into(step, &mut factors);
                    self.add_multiples(c.reborrow(), Sign::Plus, &factors, b.row_range(step..step + 1));
                }
            }
            return;
        }
        match c.bits() {
            1 => self.multiply_sliced::<0>(c, a, b),
            8 => self.multiply_sliced::<1>(c, a, b),
            16 => self.multiply_sliced::<2>(c, a, b),
            32 => self.multiply_sliced::<4>(c, a, b),
            _ => self.multiply_sliced::<8>(c, a, b),
        }
    }

    fn add(&self, target: ViewMut<'_>, _: Sign, source: View<'_>) {
        self.isa.enabled(
            #[inline(always)]
            || rows::add(self.isa.lanes(), target, source),
        );
    }
}

impl<I: Isa> RowOperation for Binary<I> {
    fn add_multiples(&self, target: ViewMut<'_>, _: Sign, factors: &[u64], source: View<'_>) {
        self.isa.enabled(
            #[inline(always)]
            || rows::add_multiples(self.isa.lanes(), self.field, target, factors, source),
        );
    }
}
