//! Planes whose entries are laid out as the prime field's own.

use std::ops::Range;

use super::digits::{CHUNK, Digits};
use super::divisor::Divisor;
use super::form::{PREFETCHED_BYTES, PlaneForm, terms_of};
use crate::kernel::isa::Cpu;
use crate::kernel::scheme::Scheme;
use crate::kernel::{View, ViewMut};

impl<C: Cpu, V: Divisor> PlaneForm for Digits<C, V> {
    fn evaluate(
        &self,
        batch: Range<usize>,
        source: View<'_>,
        row_of: &dyn Fn(usize) -> usize,
        mut planes: ViewMut<'_>,
    ) {
        let forms = terms_of(Scheme::of(self.field).forms[batch].iter().map(|form| form.iter().copied()));
        let bits = planes.bits();
        let pitch = planes.view().row_bytes() / forms.len();
        let mut digits = Self::lines(self.degree());
        self.cpu.enabled(
            #[inline(always)]
            || {
                for row in 0..planes.rows() {
                    source.prefetch(row_of(row + 2), 0..source.row_bytes().min(PREFETCHED_BYTES));
                    let entries = source.row_or_nothing(row_of(row));
                    let target = planes.row_mut(row);
                    for chunk in 0..pitch * 8 / bits / CHUNK {
                        self.split(entries.get(chunk * self.chunk_bytes()..).unwrap_or(&[]), &mut digits);
                        for (plane, terms) in forms.iter().enumerate() {
                            let values = match terms[..] {
                                [(place, 1)] => digits[place],
                                _ => self.combine([V::word(0); CHUNK], terms, &digits),
                            };
                            V::store(&mut target[plane * pitch + chunk * CHUNK * bits / 8..], bits, &values);
                        }
                    }
                }
            },
        );
    }

    fn interpolate(&self, batch: Range<usize>, products: View<'_>, mut target: ViewMut<'_>) {
        let weights = &Scheme::of(self.field).weights[batch];
        let sums = terms_of((0..self.degree()).map(|place| weights.iter().map(move |weight| weight[place])));
        let bits = products.bits();
        let pitch = products.row_bytes() / weights.len();
        let mut digits = Self::lines(self.degree());
        let mut values = Self::lines(weights.len());
        self.cpu.enabled(
            #[inline(always)]
            || {
                for row in 0..target.rows() {
                    target.view().prefetch(row + 2, 0..target.view().row_bytes().min(PREFETCHED_BYTES));
                    let planes = products.row(row);
                    for (chunk, entries) in target.row_mut(row).chunks_mut(self.chunk_bytes()).enumerate() {
                        for (plane, values) in values.iter_mut().enumerate() {
                            *values = V::load(&planes[plane * pitch + chunk * CHUNK * bits / 8..], bits);
                        }
                        self.split(entries, &mut digits);
                        for (digits, terms) in digits.iter_mut().zip(&sums) {
                            *digits = self.combine(*digits, terms, &values);
                        }
                        self.join(&digits, entries);
                    }
                }
            },
        );
    }
}
