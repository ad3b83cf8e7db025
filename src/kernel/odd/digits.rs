//! From entries to digits and limbs, and from sums of their products back to entries, a stretch of a row at a time.

use super::LIMB_PAIR_BITS;
use crate::field::Field;
use crate::kernel::{Sign, entries};

/// A digit as `count` signed numbers of `bits` bits.
#[derive(Clone, Copy)]
pub(super) struct Limbs {
    pub(super) count: usize,
    bits: u32,
    /// What taking half its range off every limb takes off the digit, modulo p.
    bias: u64,
}

impl Limbs {
    fn new(count: u32, prime: u64) -> Self {
        let bits = (prime.ilog2() + 1).div_ceil(count);
        let bias: u128 = (0..count).map(|limb| 1 << (limb * bits + bits - 1)).sum();
        Self { count: count as usize, bits, bias: (bias % u128::from(prime)) as u64 }
    }

    /// From −2^(bits−1) up to, but without, 2^(bits−1).
    #[inline(always)]
    pub(super) fn limb(self, digit: u64, index: usize, prime: u64) -> i16 {
        let biased = if digit >= prime - self.bias { digit - (prime - self.bias) } else { digit + self.bias };
        ((biased >> (index as u32 * self.bits) & ((1 << self.bits) - 1)) as i32 - (1 << (self.bits - 1))) as i16
    }
}

pub(super) struct Digits {
    pub(super) field: Field,
    /// How the left and the right operand are split.
    pub(super) limbs: [Limbs; 2],
    /// For each pair of limbs, the power of two that its product stands for, modulo p.
    pub(super) weights: Vec<u64>,
    reciprocal: u64,
    /// x^k in terms of the lower powers.
    top_power: Vec<u64>,
}

impl Digits {
    pub(super) fn new(field: Field) -> Self {
        let prime = field.characteristic();
        let splits =
            (1..=8).flat_map(|left| (left..=8).map(move |right| [left, right].map(|count| Limbs::new(count, prime))));
        let fitting = splits.filter(|[left, right]| left.bits <= 16 && left.bits + right.bits <= LIMB_PAIR_BITS);
        let limbs = fitting.min_by_key(|[left, right]| left.count * right.count).expect("4 limbs by 8 hold 64 bits");
        let shifts = (0..limbs[0].count as u32)
            .flat_map(|left| (0..limbs[1].count as u32).map(move |right| left * limbs[0].bits + right * limbs[1].bits));
        let weights = shifts.map(|shift| ((1_u128 << shift) % u128::from(prime)) as u64).collect();
        Self {
            field,
            limbs,
            weights,
            reciprocal: u64::MAX / prime,
            top_power: field.digits(field.neg(field.modulus_tail())).collect(),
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
    pub(super) fn take_digit(&self, place: usize, values: &mut [u64], digits: &mut [u64]) {
        if place + 1 == self.degree() {
            return digits.copy_from_slice(values);
        }
        for (value, digit) in values.iter_mut().zip(digits) {
            (*value, *digit) = self.divide(*value);
        }
    }

    /// Reduces the sums that belong to one power of x. `sums(pair)` gives those of a pair of limbs.
    #[inline(always)]
    pub(super) fn reduce<'a>(&self, sums: impl Fn(usize) -> &'a [[u8; 8]], residues: &mut [u64]) {
        /// Adding this leaves a double's integer part, rounded, in its lowest bits.
        const ROUNDER: f64 = (3_u64 << 51) as f64;
        let prime = self.field.characteristic();
        if self.weights.len() <= 2 {
            // Here p < 2^16 and the second weight is at most 2^8, so the total stays exact.
            let (modulus, last) = (prime as f64, self.weights.len() - 1);
            let (weight, inverse) = (if last == 0 { 0.0 } else { self.weights[1] as f64 }, 1.0 / modulus);
            for ((residue, low), high) in residues.iter_mut().zip(sums(0)).zip(sums(last)) {
                let total = f64::from_ne_bytes(*low) + weight * f64::from_ne_bytes(*high);
                let centred = total - (total * inverse + ROUNDER - ROUNDER) * modulus;
                *residue = (if centred < 0.0 { centred + modulus } else { centred } + ROUNDER).to_bits() & 0xffff_ffff;
            }
            return;
        }
        for (start, residues) in (0..).step_by(64).zip(residues.chunks_mut(64)) {
            let mut totals = [0_i128; 64];
            for (pair, &weight) in self.weights.iter().enumerate() {
                for (total, sum) in totals.iter_mut().zip(&sums(pair)[start..start + residues.len()]) {
                    let whole = (f64::from_ne_bytes(*sum) + ROUNDER).to_bits() as i64 - ROUNDER.to_bits() as i64;
                    *total += i128::from(whole) * i128::from(weight);
                }
            }
            for (residue, total) in residues.iter_mut().zip(totals) {
                *residue = total.rem_euclid(prime.into()) as u64;
            }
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
