//! The Chinese remainder theorem, for many numbers modulo the same primes.

use dashu_int::UBig;

use crate::domain::Field;

pub(super) fn product(fields: &[Field]) -> UBig {
    fields.iter().fold(UBig::ONE, |product, field| product * field.characteristic())
}

/// Sums up the remainders, each times the product of all other primes.
pub(super) enum RemainderTree {
    /// Primes that have a product of one word. Each has its number, a factor for its remainder, and the other primes here.
    Leaf(Vec<(usize, Field, u64, u64)>),
    /// Two halves, each with the product of its primes.
    Fork(Box<[(RemainderTree, UBig); 2]>),
}

impl RemainderTree {
    /// `weight` is a factor for each remainder.
    pub(super) fn new(fields: &[Field], weight: &dyn Fn(Field) -> u64) -> Self {
        Self::of_some(fields, 0, UBig::ONE, weight)
    }

    /// The primes are numbered from `first`. `outside` is the product of all others, modulo that of these.
    fn of_some(fields: &[Field], first: usize, outside: UBig, weight: &dyn Fn(Field) -> u64) -> Self {
        if let Some(product) = fields.iter().map(|field| field.characteristic()).try_fold(1, u64::checked_mul) {
            let term = |(&field, number): (&Field, usize)| {
                let prime = field.characteristic();
                let factor = field.inverse(field.mul(&outside % prime, product / prime % prime));
                (number, field, field.mul(factor, weight(field)), product / prime)
            };
            return Self::Leaf(fields.iter().zip(first..).map(term).collect());
        }
        let middle = if fields.len() > 4 { (fields.len() / 2).next_multiple_of(4) } else { fields.len() / 2 };
        let (low, high) = fields.split_at(middle);
        let (left, right) = (product(low), product(high));
        let of_low = Self::of_some(low, first, &outside * &right % &left, weight);
        let of_high = Self::of_some(high, first + middle, outside * &left % &right, weight);
        Self::Fork(Box::new([(of_low, left), (of_high, right)]))
    }

    /// A number with the remainder that `remainder` gives for the number of each prime. It may exceed their product.
    pub(super) fn sum(&self, remainder: &impl Fn(usize) -> u64) -> UBig {
        match self {
            Self::Leaf(terms) => {
                let term = |&(number, field, factor, others): &(usize, Field, u64, u64)| {
                    u128::from(field.mul(remainder(number), factor) * others)
                };
                terms.iter().map(term).sum::<u128>().into()
            }
            Self::Fork(halves) => halves[0].0.sum(remainder) * &halves[1].1 + halves[1].0.sum(remainder) * &halves[0].1,
        }
    }
}
