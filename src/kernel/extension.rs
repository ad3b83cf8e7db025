//! GF(p^k) for odd p. Products are those of planes, and sums and row operations work digit by digit.

use std::sync::Arc;

use super::isa::Cpu;
use super::planes::{CHUNK, Digits, Divisor, Line, Planes};
use super::{Multiplier, RowOperation, Sign, Traits, View, ViewMut};

pub(super) struct Extension<C, V> {
    digits: Digits<C, V>,
    planes: Arc<Planes>,
    /// The digits of x^k.
    top_power: Vec<u64>,
}

impl<C: Cpu, V: Divisor> Extension<C, V> {
    pub(super) fn new(digits: Digits<C, V>, planes: Arc<Planes>) -> Self {
        let field = digits.field;
        Self { digits, planes, top_power: field.digits(field.neg(field.modulus_tail())).collect() }
    }

    fn factor_of(&self, sign: Sign) -> u64 {
        if sign == Sign::Plus { 1 } else { self.digits.field.characteristic() - 1 }
    }

    /// Takes the digits of some entries in the first k lines. Puts those of x times them in the next k, and so on.
    #[inline(always)]
    fn multiply_by_powers(&self, lines: &mut [Line<V>]) {
        let degree = self.digits.degree();
        for first in (degree..lines.len()).step_by(degree) {
            for (place, &factor) in self.top_power.iter().enumerate() {
                let shifted = if place == 0 { [V::word(0); CHUNK] } else { lines[first - degree + place - 1] };
                lines[first + place] = self.digits.combine(shifted, &[(first - 1, factor)], lines);
            }
        }
    }
}

impl<C: Cpu, V: Divisor> Multiplier for Extension<C, V> {
    fn traits(&self) -> Traits {
        self.planes.traits()
    }

    fn multiply(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        assert_eq!((c.rows(), a.cols(), c.cols()), (a.rows(), b.rows(), b.cols()));
        self.planes.multiply_here(c, sign, a, b);
    }

    fn add(&self, mut target: ViewMut<'_>, sign: Sign, source: View<'_>) {
        assert_eq!((target.rows(), target.cols()), (source.rows(), source.cols()));
        let digits = &self.digits;
        let factor = self.factor_of(sign);
        let mut lines = Digits::<C, V>::lines(2 * digits.degree());
        let (sums, terms) = lines.split_at_mut(digits.degree());
        digits.cpu.enabled(
            #[inline(always)]
            || {
                for row in 0..source.rows() {
                    let chunks = source.row(row).chunks(digits.chunk_bytes());
                    for (entries, source) in target.row_mut(row).chunks_mut(digits.chunk_bytes()).zip(chunks) {
                        digits.split(entries, sums);
                        digits.split(source, terms);
                        for (place, sums) in sums.iter_mut().enumerate() {
                            *sums = digits.combine(*sums, &[(place, factor)], terms);
                        }
                        digits.join(sums, entries);
                    }
                }
            },
        );
    }
}

impl<C: Cpu, V: Divisor> RowOperation for Extension<C, V> {
    fn add_multiples(&self, mut target: ViewMut<'_>, sign: Sign, factors: &[u64], source: View<'_>) {
        assert_eq!((target.rows(), target.cols(), 1), (factors.len(), source.cols(), source.rows()));
        let digits = &self.digits;
        let degree = digits.degree();
        let mut lines = Digits::<C, V>::lines(degree * (degree + 1));
        let (sums, powers) = lines.split_at_mut(degree);
        let mut terms: Vec<(usize, u64)> = (0..degree).map(|power| (power * degree, 0)).collect();
        digits.cpu.enabled(
            #[inline(always)]
            || {
                for start in (0..source.row_bytes()).step_by(digits.chunk_bytes()) {
                    digits.split(&source.row(0)[start..], sums);
                    for (place, line) in powers[..degree].iter_mut().enumerate() {
                        *line = digits.combine([V::word(0); CHUNK], &[(place, self.factor_of(sign))], sums);
                    }
                    self.multiply_by_powers(powers);
                    for (row, &factor) in factors.iter().enumerate().filter(|&(_, &factor)| factor != 0) {
                        let mut rest = V::word(factor);
                        for (_, coefficient) in &mut terms {
                            let (higher, digit) = digits.divisor.divide(rest);
                            (rest, *coefficient) = (higher, digit.into());
                        }
                        let entries = &mut target.row_mut(row)[start..];
                        digits.split(entries, sums);
                        for (place, sums) in sums.iter_mut().enumerate() {
                            *sums = digits.combine(*sums, &terms, &powers[place..]);
                        }
                        digits.join(sums, entries);
                    }
                }
            },
        );
    }
}
