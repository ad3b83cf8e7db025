//! Arithmetic on many small matrices side by side. A *lane line* has the same entry of each of them.

use super::Sign;
use super::isa::{Cpu, Modulus, ROUNDER};
use crate::domain::Field;
use crate::domain::integers::Reciprocal;

pub(crate) type LaneLine = [u8; 128];

pub(super) trait Lanewise: Send + Sync {
    /// Adds or subtracts in each line of `target` the product of `factors` and that of `source`, entry by entry.
    fn add_products(&self, target: &mut [LaneLine], sign: Sign, factors: &LaneLine, source: &[LaneLine]);
}

/// For binary fields and prime fields.
pub(super) struct InLanes<C> {
    cpu: C,
    field: Field,
    reciprocal: Reciprocal,
}

impl<C> InLanes<C> {
    pub(super) fn new(cpu: C, field: Field) -> Option<Self> {
        let reciprocal = Reciprocal::of(field.characteristic());
        (field.characteristic() == 2 || field.degree() == 1 && !field.is_ring()).then_some(Self {
            cpu,
            field,
            reciprocal,
        })
    }
}

/// Evaluates an expression for each entry of a line, given that entry and those of other lines as words of one type.
macro_rules! update {
    ($word:ty, $line:expr, |$entry:ident $(, $other:ident in $other_line:ident)*| $value:expr) => {
        for (_place, bytes) in $line.as_chunks_mut().0.iter_mut().enumerate() {
            let $entry = <$word>::from_le_bytes(*bytes);
            $(let $other = <$word>::from_le_bytes($other_line.as_chunks().0[_place]);)*
            *bytes = <$word>::to_le_bytes($value);
        }
    };
}

impl<C: Cpu> Lanewise for InLanes<C> {
    fn add_products(&self, target: &mut [LaneLine], sign: Sign, factors: &LaneLine, source: &[LaneLine]) {
        let (field, prime) = (self.field, self.field.characteristic());
        // The multiples of the factors by powers of x are made once, and the bits of each term choose among them.
        macro_rules! of_polynomials {
            ($word:ty) => {{
                let (top, tail) = (field.degree() - 1, field.modulus_tail() as $word);
                let mut powers = [*factors; <$word>::BITS as usize];
                let mut power = *factors;
                for next in &mut powers[1..=top as usize] {
                    update!($word, power, |entry| (entry & !(1 << top)) << 1 ^ if entry & 1 << top != 0 { tail } else { 0 });
                    *next = power;
                }
                for (line, terms) in target.iter_mut().zip(source) {
                    let mut sums = *line;
                    for (bit, power) in powers[..=top as usize].iter().enumerate() {
                        let bit: $word = 1 << bit;
                        update!($word, sums, |sum, term in terms, power in power| sum ^ if term & bit != 0 { power } else { 0 });
                    }
                    *line = sums;
                }
            }};
        }
        // A factor within ±p/2 keeps every sum below 2^31.
        macro_rules! of_short_numbers {
            ($word:ty) => {{
                let (modulus, unit) = (Modulus::new(prime), if sign == Sign::Plus { 1 } else { -1 });
                let mut centred = [0; size_of::<LaneLine>() / size_of::<$word>()];
                for (centred, &factor) in centred.iter_mut().zip(factors.as_chunks().0) {
                    *centred = unit * modulus.near(<$word>::from_le_bytes(factor).into());
                }
                for (line, terms) in target.iter_mut().zip(source) {
                    for ((sum, &term), factor) in
                        line.as_chunks_mut().0.iter_mut().zip(terms.as_chunks().0).zip(&centred)
                    {
                        let total =
                            i32::from(<$word>::from_le_bytes(*sum)) + factor * i32::from(<$word>::from_le_bytes(term));
                        *sum = (modulus.remainder(total) as $word).to_le_bytes();
                    }
                }
            }};
        }
        let signed = |factor: u64| if sign == Sign::Plus { factor } else { field.neg(factor) };
        self.cpu.enabled(
            #[inline(always)]
            || match (prime, field.entry_bits()) {
                (_, 1) => {
                    for (line, terms) in target.iter_mut().zip(source) {
                        update!(u8, line, |sum, term in terms, factor in factors| sum ^ term & factor);
                    }
                }
                (2, 8) => of_polynomials!(u8),
                (2, 16) => of_polynomials!(u16),
                (2, 32) => of_polynomials!(u32),
                (2, _) => of_polynomials!(u64),
                (_, 8) => of_short_numbers!(u8),
                (_, 16) => of_short_numbers!(u16),
                (_, 32) => {
                    let mut factors = *factors;
                    update!(u32, factors, |factor| signed(factor.into()) as u32);
                    for (line, terms) in target.iter_mut().zip(source) {
                        update!(u32, line, |sum, term in terms, factor in factors| medium_sum(prime as u32, sum, term, factor));
                    }
                }
                _ => {
                    let mut factors = *factors;
                    update!(u64, factors, |factor| signed(factor));
                    for (line, terms) in target.iter_mut().zip(source) {
                        update!(u64, line, |sum, term in terms, factor in factors| {
                            self.reciprocal.remainder(u128::from(sum) + u128::from(term) * u128::from(factor))
                        });
                    }
                }
            },
        );
    }
}

/// `sum + a·b` modulo a prime. Doubles give the nearest quotient, give or take 2^-19, so that this becomes vector code.
#[inline(always)]
fn medium_sum(prime: u32, sum: u32, a: u32, b: u32) -> u32 {
    let ratio = (f64::from(sum) + f64::from(a) * f64::from(b)) * (1.0 / f64::from(prime));
    let taken = u64::from((ratio + ROUNDER).to_bits() as u32) * u64::from(prime);
    let near = (u64::from(sum) + u64::from(a) * u64::from(b)).wrapping_sub(taken) as i64;
    (near + if near < 0 { prime.into() } else { 0 }) as u32
}

/// The line that has 1 where this one has 0, and 0 elsewhere.
pub(crate) fn zeros_of(mut line: LaneLine, bits: usize) -> LaneLine {
    match bits {
        1 => update!(u8, line, |entry| !entry),
        8 => update!(u8, line, |entry| (entry == 0).into()),
        16 => update!(u16, line, |entry| (entry == 0).into()),
        32 => update!(u32, line, |entry| (entry == 0).into()),
        _ => update!(u64, line, |entry| (entry == 0).into()),
    }
    line
}
