//! One element of any field or ring.

use std::fmt::{self, Display};

use dashu_base::BitTest;
use dashu_ratio::RBig;

use super::{Domain, Field, Number, Ring, residue, with_number_type};
use crate::error::{Error, Result};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scalar {
    Finite(Field, u64),
    /// Residues and floats are rationals too. Arithmetic is exact on those, and then reduces or rounds once.
    Ring(Ring, RBig),
}

impl Scalar {
    /// Fails if a float has overflowed.
    pub(crate) fn of_number(ring: Ring, number: impl Number) -> Result<Self> {
        Ok(Self::Ring(ring, number.normalised(ring)?.to_rational()))
    }

    /// Reduced in Z/n, and rounded in R.
    pub(crate) fn of_rational(ring: Ring, value: RBig) -> Result<Self> {
        with_number_type!(ring, T => Self::of_number(ring, T::from_rational(value, ring)?))
    }

    pub(crate) fn one(domain: Domain) -> Self {
        match domain {
            Domain::Field(field) => Self::Finite(field, 1),
            Domain::Ring(ring) => Self::Ring(ring, RBig::ONE),
        }
    }

    pub(crate) fn domain(&self) -> Domain {
        match *self {
            Self::Finite(field, _) => Domain::Field(field),
            Self::Ring(ring, _) => Domain::Ring(ring),
        }
    }

    /// The number of an element or a residue, and else the bits of the nearest f64.
    pub(crate) fn into_word(self) -> u64 {
        match self {
            Self::Finite(_, value) => value,
            Self::Ring(Ring::Residues(modulus), value) => residue(value.numerator(), modulus as u64),
            Self::Ring(_, value) => value.to_f64().value().to_bits(),
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        match self {
            Self::Finite(_, value) => *value == 0,
            Self::Ring(_, value) => value.is_zero(),
        }
    }

    fn combine(
        &self,
        other: &Self,
        in_field: fn(Field, u64, u64) -> u64,
        exactly: fn(&RBig, &RBig) -> RBig,
    ) -> Result<Self> {
        match (self, other) {
            (Self::Finite(field, a), Self::Finite(same, b)) if field == same => {
                Ok(Self::Finite(*field, in_field(*field, *a, *b)))
            }
            (Self::Ring(ring, a), Self::Ring(same, b)) if ring == same => Self::of_rational(*ring, exactly(a, b)),
            _ => Err(self.domain().mixed_with(other.domain())),
        }
    }

    pub(crate) fn plus(&self, other: &Self) -> Result<Self> {
        self.combine(other, Field::add, |a, b| a + b)
    }

    pub(crate) fn minus(&self, other: &Self) -> Result<Self> {
        self.combine(other, Field::sub, |a, b| a - b)
    }

    pub(crate) fn negated(&self) -> Self {
        match self {
            Self::Finite(field, value) => Self::Finite(*field, field.neg(*value)),
            Self::Ring(ring, value) => Self::of_rational(*ring, -value).expect("every ring has negatives"),
        }
    }

    pub(crate) fn power(&self, exponent: i128) -> Result<Self> {
        /// A rational power that would be longer than this is refused before it fills the memory.
        const MOST_BITS: u128 = 1 << 32;
        if let Self::Ring(Ring::Rationals, value) = self {
            let bits = value.numerator().bit_len().max(value.denominator().bit_len()).saturating_sub(1) as u128;
            if bits.saturating_mul(exponent.unsigned_abs()) > MOST_BITS {
                return Err(Error::input(format!("the power would have more than the limit of {MOST_BITS} bits")));
            }
        }
        let one = Self::one(self.domain());
        let base = if exponent < 0 { one.over(self)? } else { self.clone() };
        let mut bits = (0..u128::BITS - exponent.unsigned_abs().leading_zeros()).rev();
        bits.try_fold(one, |power, bit| {
            let square = power.times(&power)?;
            if exponent.unsigned_abs() >> bit & 1 == 1 { square.times(&base) } else { Ok(square) }
        })
    }

    pub(crate) fn times(&self, other: &Self) -> Result<Self> {
        self.combine(other, Field::mul, |a, b| a * b)
    }

    pub(crate) fn over(&self, divisor: &Self) -> Result<Self> {
        let is_unit = match divisor {
            // In 2/2 the common factor would cancel, though 2 may have no inverse.
            Self::Ring(ring @ Ring::Residues(_), value) if !value.is_zero() => {
                Self::of_rational(*ring, RBig::ONE / value).is_ok()
            }
            _ => !divisor.is_zero(),
        };
        if !is_unit {
            return Err(Error::no_answer(format!("{divisor} has no inverse in {}", divisor.domain().full_name())));
        }
        self.combine(divisor, |field, a, b| field.mul(a, field.inverse(b)), |a, b| a / b)
    }
}

/// As a text file has it.
impl Display for Scalar {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Finite(_, value) => value.fmt(formatter),
            Self::Ring(ring, value) => formatter.pad(&with_number_type!(*ring, T => {
                T::from_rational(value.clone(), *ring).expect("it is an element").format_entry()
            })),
        }
    }
}
