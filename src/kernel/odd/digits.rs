//! From entries to their base-p digits, and from polynomials back to entries, a stretch of a row at a time.

use crate::field::Field;
use crate::kernel::isa::dots::Modulus;
use crate::kernel::{Sign, entries};

pub(super) struct Digits {
    pub(super) field: Field,
    reciprocal: u64,
    /// x^k in terms of the lower powers.
    top_power: Vec<u64>,
}

impl Digits {
    pub(super) fn new(field: Field) -> Self {
        let top_power = field.digits(field.neg(field.modulus_tail())).collect();
        Self { field, reciprocal: u64::MAX / field.characteristic(), top_power }
    }

    /// One for each digit, or two for a prime above 2^32.
    pub(super) fn lines(&self) -> usize {
        self.degree() + usize::from(self.field.characteristic() >> 32 != 0)
    }

    /// Spreads a row over that many lines of 32-bit lanes, which start `stride` lanes apart.
    #[inline(always)]
    pub(super) fn split(&self, row: &[u8], lines: &mut [[u8; 4]], stride: usize) {
        #[inline(always)]
        fn to_lanes<const BYTES: usize>(row: &[u8], shift: u32, line: &mut [[u8; 4]]) {
            for (lane, entry) in line.iter_mut().zip(row.as_chunks::<BYTES>().0) {
                *lane = ((entries::get(entry, 8 * BYTES, 0) >> shift) as u32).to_le_bytes();
            }
        }
        let bits = self.field.entry_bits();
        match (bits, self.degree()) {
            (8, _) => to_lanes::<1>(row, 0, lines),
            (16, _) => to_lanes::<2>(row, 0, lines),
            (32, 1) => to_lanes::<4>(row, 0, lines),
            (_, 1) => {
                to_lanes::<8>(row, 0, lines);
                return to_lanes::<8>(row, 32, &mut lines[stride..]);
            }
            _ => {
                for col in 0..row.len() * 8 / bits {
                    let mut rest = entries::get(row, bits, col);
                    for place in 0..self.degree() {
                        let (quotient, digit) = self.divide(rest);
                        (rest, lines[place * stride + col]) = (quotient, (digit as u32).to_le_bytes());
                    }
                }
                return;
            }
        }
        for place in 1..self.degree() {
            let modulus = Modulus::new(self.field.characteristic());
            let (digits, higher) = lines[(place - 1) * stride..].split_at_mut(stride);
            for (digit, higher) in digits[..row.len() * 8 / bits].iter_mut().zip(higher) {
                // Half of p less, the nearest quotient is the whole one.
                let value = i32::from_le_bytes(*digit);
                let quotient = modulus.quotient(value - modulus.value / 2);
                (*digit, *higher) = ((value - quotient * modulus.value).to_le_bytes(), quotient.to_le_bytes());
            }
        }
    }

    pub(super) fn degree(&self) -> usize {
        self.field.degree() as usize
    }

    /// The quotient and the remainder by p. The estimate is at most one short.
    #[inline(always)]
    fn divide(&self, value: u64) -> (u64, u64) {
        let (prime, quotient) =
            (self.field.characteristic(), ((u128::from(value) * u128::from(self.reciprocal)) >> 64) as u64);
        let remainder = value - quotient * prime;
        if remainder >= prime { (quotient + 1, remainder - prime) } else { (quotient, remainder) }
    }

    /// Moves the lowest digit of each value to `digits`. The last digit needs no division.
    #[inline(always)]
    fn take_digit(&self, place: usize, values: &mut [u64], digits: &mut [u64]) {
        if place + 1 == self.degree() {
            return digits.copy_from_slice(values);
        }
        for (value, digit) in values.iter_mut().zip(digits) {
            (*value, *digit) = self.divide(*value);
        }
    }

    /// Turns 2k − 1 lines of `len` coefficients into entries, which end up in the first line.
    /// A coefficient stays below p + (k − 1)(p − 1)², and so below 2^64.
    #[inline(always)]
    pub(super) fn compose(&self, lines: &mut [u64], len: usize) {
        let (degree, prime) = (self.degree(), self.field.characteristic());
        for power in (degree..2 * degree - 1).rev() {
            let (lower, top) = lines.split_at_mut(power * len);
            top[..len].iter_mut().for_each(|coefficient| *coefficient = self.divide(*coefficient).1);
            for (line, &factor) in lower[(power - degree) * len..]
                .chunks_exact_mut(len)
                .zip(&self.top_power)
                .filter(|(_, factor)| **factor != 0)
            {
                line.iter_mut().zip(&top[..len]).for_each(|(sum, coefficient)| *sum += coefficient * factor);
            }
        }
        for power in (0..if degree > 1 { degree } else { 0 }).rev() {
            let (line, higher) = lines[power * len..].split_at_mut(len);
            let unit = if power + 1 < degree { prime } else { 0 };
            line.iter_mut()
                .zip(&higher[..len])
                .for_each(|(value, higher)| *value = self.divide(*value).1 + higher * unit);
        }
    }

    #[inline(always)]
    pub(super) fn add_row(&self, target: &mut [u8], sign: Sign, source: &[u8]) {
        /// In a prime field, on lanes as wide as the entries.
        macro_rules! add_as {
            ($word:ty) => {{
                let prime = self.field.characteristic() as $word;
                for (sum, term) in target.as_chunks_mut().0.iter_mut().zip(source.as_chunks().0) {
                    let (old, term) = (<$word>::from_le_bytes(*sum), <$word>::from_le_bytes(*term));
                    let taken = if sign == Sign::Plus { prime - term } else { term };
                    *sum = old.wrapping_sub(taken).wrapping_add(if old < taken { prime } else { 0 }).to_le_bytes();
                }
            }};
        }
        match (self.degree(), self.field.entry_bits()) {
            (1, 8) => add_as!(u8),
            (1, 16) => add_as!(u16),
            (1, 32) => add_as!(u32),
            (1, _) => add_as!(u64),
            (_, bits) => target
                .chunks_mut(8 * bits)
                .zip(source.chunks(8 * bits))
                .for_each(|(target, source)| self.add_digits(target, sign, source)),
        }
    }

    /// For at most 64 entries of an extension field.
    fn add_digits(&self, target: &mut [u8], sign: Sign, source: &[u8]) {
        let (bits, prime) = (self.field.entry_bits(), self.field.characteristic());
        let mut lines = [[0; 64]; 5];
        let [olds, terms, old_digits, term_digits, sums] =
            lines.each_mut().map(|line| &mut line[..source.len() * 8 / bits]);
        entries::get_all(target, bits, olds);
        entries::get_all(source, bits, terms);
        for place in 0..self.degree() {
            self.take_digit(place, olds, old_digits);
            self.take_digit(place, terms, term_digits);
            let unit = prime.pow(place as u32);
            for ((sum, &old), &term) in sums.iter_mut().zip(&*old_digits).zip(&*term_digits) {
                let digit = old + if sign == Sign::Plus { term } else { prime - term };
                *sum += unit * if digit >= prime { digit - prime } else { digit };
            }
        }
        entries::set_all(target, bits, 0, sums);
    }
}
