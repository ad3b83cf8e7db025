//! Moduli above 65,521 that have no limbs, by the Chinese remainder theorem.
//!
//! Let M be the product of the moduli m, and let a sum x of products of digits be below M/2. The left operand is
//! scaled by the inverse of M/m in each channel, so the channel's sum r gives x = Σ r·(M/m) − q·M, where q is the whole
//! part of Σ r/m. That formula is evaluated modulo p, with weights that are cut into 16-bit parts.

use super::lanes::{LARGEST_MODULUS, Line, Operand, lane_of, pair};
use crate::domain::integers::{gcd, inverse_mod, mul_mod};
use crate::kernel::isa::dots::Dots;
use crate::kernel::isa::{Lanes, Modulus, ROUNDER, Vector};

/// There are moduli enough for at least this many terms.
const LEAST_TERMS: f64 = 1024.0;
/// The unit of Σ r/m is 2^27, which makes each weight fit 16 bits, and the sum of twelve channels 32.
const FRACTION_BITS: u32 = 27;
/// The entries that are put together at once.
const STRETCH: usize = 64;

pub(super) struct Remainders {
    prime: u64,
    reciprocal: f64,
    /// For each channel, those of the left operand and of the right one.
    factors: Vec<[Factors; 2]>,
    /// For each two channels: 1/m, then the parts of M/m modulo p.
    weights: Vec<[[u8; 4]; 5]>,
    /// The parts of M modulo p.
    product: [i16; 4],
}

/// Takes a digit to a number of at most 2^16·m that has its remainder, times some scale.
#[derive(Clone, Copy)]
pub(super) struct Factors {
    /// What the four 16-bit words of a digit stand for.
    low: [u8; 4],
    high: [u8; 4],
    /// Makes up for reading each word as a signed number that is 2^15 less.
    constant: i32,
}

impl Factors {
    fn new(modulus: u64, scale: u64, words: u32) -> Self {
        let centred = |value: u64| Modulus::new(modulus).near((value % modulus) as i32);
        let units = [0, 1, 2, 3].map(|word| if word < words { (1 << (16 * word)) % modulus * scale } else { 0 });
        let [a, b, c, d] = units.map(|unit| centred(unit) as i16);
        Self { low: lane_of([a, b]), high: lane_of([c, d]), constant: centred(units.iter().sum::<u64>() << 15) }
    }

    #[inline(always)]
    pub(super) fn apply<D: Dots>(self, dots: D, line: Line<'_>, term: usize, index: usize) -> Vector<D> {
        let lanes = dots.lanes();
        let top_bits = dots.lanes().splat_lane([0, 0x80, 0, 0x80]);
        let words = lanes.xor(line.load(lanes, line.low, term, index), top_bits);
        let sums =
            dots.add_pair_products(lanes.splat_lane(self.constant.to_le_bytes()), words, lanes.splat_lane(self.low));
        let Some(high) = line.high else { return sums };
        dots.add_pair_products(
            sums,
            lanes.xor(line.load(lanes, high, term, index), top_bits),
            lanes.splat_lane(self.high),
        )
    }
}

/// The 16-bit words of a digit, which come in pairs.
fn words_of(prime: u64) -> u32 {
    if prime.wrapping_sub(1) >> 32 == 0 { 2 } else { 4 }
}

/// Signed parts of `value` or of `value − p`. One of the two has them, since they reach 2^(16·words) numbers in a row.
fn parts_of(value: u64, prime: u64) -> [i16; 4] {
    let greatest = 0x7fff_7fff_7fff_7fff >> (64 - 16 * words_of(prime));
    let mut rest = i128::from(value) - if value > greatest { i128::from(prime.wrapping_sub(1)) + 1 } else { 0 };
    [(); 4].map(|()| {
        let part = rest as i16;
        rest = (rest - i128::from(part)) >> 16;
        part
    })
}

impl Remainders {
    /// With the moduli, and the most terms that a sum may have.
    pub(super) fn new(prime: u64) -> (Self, Vec<Modulus>, usize) {
        // The factor above 2 leaves room for the roundings here.
        let mut moduli = Vec::new();
        let size = prime.wrapping_sub(1) as f64 + 1.0;
        let mut terms = 1.0 / 2.001 / size.powi(2);
        while terms < LEAST_TERMS {
            let is_coprime = |&candidate: &u64| moduli.iter().all(|&modulus| gcd(modulus, candidate) == 1);
            let next = (2..=LARGEST_MODULUS).rev().find(is_coprime).expect("twelve suffice for any prime");
            moduli.push(next);
            terms *= next as f64;
        }
        let product_without = |skipped: u64, modulus: u64| {
            moduli.iter().filter(|&&other| other != skipped).fold(1, |product, &other| mul_mod(product, other, modulus))
        };
        let factors = moduli.iter().map(|&modulus| {
            let scale = inverse_mod(product_without(modulus, modulus), modulus).expect("the moduli are coprime");
            [scale, 1].map(|scale| Factors::new(modulus, scale, words_of(prime)))
        });
        let weights_of = |&modulus: &u64| {
            let [a, b, c, d] = parts_of(product_without(modulus, prime), prime);
            [((1 << FRACTION_BITS) / modulus) as i16, a, b, c, d]
        };
        let weights = moduli.chunks(2).map(|two| {
            let first = weights_of(&two[0]);
            let second = two.get(1).map_or([0; 5], weights_of);
            std::array::from_fn(|index| lane_of([first[index], second[index]]))
        });
        let product = parts_of(product_without(0, prime), prime);
        let remainders =
            Self { prime, reciprocal: 1.0 / size, factors: factors.collect(), weights: weights.collect(), product };
        (remainders, moduli.into_iter().map(Modulus::new).collect(), terms as usize)
    }

    #[inline(always)]
    pub(super) fn factors(&self, channel: usize, operand: Operand) -> Factors {
        self.factors[channel][usize::from(operand == Operand::Right)]
    }

    /// Puts digits together. The sums of a channel start `stride` bytes after those of the one before.
    #[inline(always)]
    pub(super) fn combine<D: Dots>(&self, dots: D, moduli: &[Modulus], sums: &[u8], stride: usize, digits: &mut [u64]) {
        if words_of(self.prime) == 2 {
            self.combine_parts::<D, 3>(dots, moduli, sums, stride, digits);
        } else {
            self.combine_parts::<D, 5>(dots, moduli, sums, stride, digits);
        }
    }

    /// Each of the `TOTALS` is at most 12·0.7·5,500·2^15, or 0.71·2^31.
    #[inline(always)]
    fn combine_parts<D: Dots, const TOTALS: usize>(
        &self,
        dots: D,
        moduli: &[Modulus],
        sums: &[u8],
        stride: usize,
        digits: &mut [u64],
    ) {
        let lanes = dots.lanes();
        let mut lines = [[[0; 4]; STRETCH]; TOTALS];
        for (stretch, digits) in digits.chunks_mut(STRETCH).enumerate() {
            for offset in (0..4 * digits.len()).step_by(D::Lanes::BYTES) {
                let sums = &sums[4 * STRETCH * stretch + offset..];
                let mut totals = [lanes.splat(0); TOTALS];
                for (index, weights) in self.weights.iter().enumerate() {
                    // A last channel without a partner comes twice, the second time with no weight.
                    let first = 2 * index;
                    let second = (2 * index + 1).min(moduli.len() - 1);
                    let first = lanes.near(lanes.load(&sums[first * stride..]), moduli[first]);
                    let both = pair(lanes, first, lanes.near(lanes.load(&sums[second * stride..]), moduli[second]));
                    for (total, &weight) in totals.iter_mut().zip(weights) {
                        *total = dots.add_pair_products(*total, both, lanes.splat_lane(weight));
                    }
                }
                for (line, total) in lines.iter_mut().zip(totals) {
                    lanes.store(&mut line.as_flattened_mut()[offset..], total);
                }
            }
            for (place, digit) in (0..STRETCH).zip(digits) {
                let mut totals = [0; TOTALS];
                for (total, line) in totals.iter_mut().zip(&lines) {
                    *total = i32::from_le_bytes(line[place]);
                }
                *digit = self.digit_of(totals);
            }
        }
    }

    /// The number that the totals make is within 2^16·p. Its lowest 64 bits are exact, and a double tells the rest.
    #[inline(always)]
    fn digit_of<const TOTALS: usize>(&self, totals: [i32; TOTALS]) -> u64 {
        // The fraction of Σ r/m is x/M, from 0 to 1/2, give or take 2^-11.
        let whole = (totals[0] + (1 << (FRACTION_BITS - 2))) >> FRACTION_BITS;
        let mut low_bits = 0_u64;
        let mut estimate = 0.0;
        for part in (0..TOTALS - 1).rev() {
            let total = totals[1 + part] - whole * i32::from(self.product[part]);
            low_bits = (low_bits << 16).wrapping_add(i64::from(total) as u64);
            estimate = estimate * 65536.0 + f64::from(total);
        }
        let ratio = estimate * self.reciprocal;
        let quotient = (ratio + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits());
        let centred = low_bits.wrapping_sub(quotient.wrapping_mul(self.prime));
        let fraction = ratio - (ratio + ROUNDER - ROUNDER);
        // Far from zero the top bit may not be the sign, and near zero the estimate may be on the wrong side.
        let is_negative = (fraction < -0.25) | (fraction <= 0.25) & (centred >> 63 == 1);
        centred.wrapping_add(if is_negative { self.prime } else { 0 })
    }
}
