//! What a matrix can be over besides a finite field.

use std::fmt::{self, Display};

use super::Field;
use crate::error::{Error, Result, quoted};

const MAX_MODULUS: u128 = 1 << 64;
pub(crate) const MAX_DIGITS: u32 = 10_000;
/// Over Q and R, the whole numbers below this are their own words.
pub(super) const PLAIN: u64 = 1 << 52;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ring {
    Rationals,
    /// The integers modulo a number from 2 to 2^64.
    Residues(u128),
    /// With this many significant decimal digits, or in f64.
    Reals(Option<u32>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Domain {
    Field(Field),
    Ring(Ring),
}

impl Ring {
    /// `None` for a name that is not meant as one of these.
    pub(super) fn parse(name: &str) -> Result<Option<Self>> {
        let plain: String = name.to_lowercase().split_whitespace().collect();
        let modulus = match plain.as_str() {
            "q" | "qq" | "ℚ" => return Ok(Some(Self::Rationals)),
            "r" | "rr" | "ℝ" => return Ok(Some(Self::Reals(None))),
            "z" | "zz" | "ℤ" => return Err(Error::input("the integers are no field; use Q, or Z/n with a modulus")),
            other => ["z/", "ℤ/", "zmod", "z_", "z"].iter().find_map(|prefix| other.strip_prefix(prefix)),
        };
        let Some(modulus) = modulus.map(|modulus| modulus.trim_matches(['(', ')', 'z', 'ℤ'])) else {
            return Ok(None);
        };
        match super::field::name::parse_power(modulus) {
            Some(modulus @ 2..=MAX_MODULUS) => Ok(Some(Self::Residues(modulus))),
            _ => Err(Error::input(format!("{} needs a modulus from 2 to 2^64, as in Z/26", quoted(name)))),
        }
    }

    /// Whether a number may be too long for a word.
    pub(crate) fn has_long_numbers(self) -> bool {
        matches!(self, Self::Rationals | Self::Reals(Some(_)))
    }

    /// Every whole number up to this one is its own word.
    pub(crate) fn largest_plain(self) -> u64 {
        if let Self::Residues(modulus) = self { (modulus - 1) as u64 } else { PLAIN - 1 }
    }

    pub(crate) fn digits(self) -> Option<u32> {
        if let Self::Reals(digits) = self { digits } else { None }
    }

    /// The name with the precision, which tells any two rings apart.
    pub(crate) fn full_name(self) -> String {
        self.digits().map_or_else(|| self.to_string(), |digits| format!("{self} with {digits} digits"))
    }
}

impl Display for Ring {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rationals => formatter.write_str("Q"),
            Self::Residues(modulus) => write!(formatter, "Z/{modulus}"),
            Self::Reals(_) => formatter.write_str("R"),
        }
    }
}

impl From<Field> for Domain {
    fn from(field: Field) -> Self {
        if field.is_ring() { Self::Ring(Ring::Residues(field.order())) } else { Self::Field(field) }
    }
}

impl From<Ring> for Domain {
    fn from(ring: Ring) -> Self {
        Self::Ring(ring)
    }
}

impl Domain {
    /// That of a matrix for which nothing names one.
    #[cfg(feature = "python")]
    pub(crate) const GF2: Self = Self::Field(Field::GF2);

    pub(crate) fn field(self) -> Option<Field> {
        if let Self::Field(field) = self { Some(field) } else { None }
    }

    pub(crate) fn ring(self) -> Option<Ring> {
        if let Self::Ring(ring) = self { Some(ring) } else { None }
    }

    /// The arithmetic of a finite field or of Z/n, whose words are their entries, so that the kernels can take them.
    pub(crate) fn finite(self) -> Option<Field> {
        match self {
            Self::Ring(Ring::Residues(modulus)) => Some(Field::of_residues(modulus)),
            _ => self.field(),
        }
    }

    /// The bits of the word that a matrix holds for each entry.
    pub(crate) fn entry_bits(self) -> usize {
        self.finite().map_or(64, Field::entry_bits)
    }

    /// The name, the modulus and the digits.
    pub(crate) fn parts(self) -> (String, Option<String>, Option<u32>) {
        match self {
            Self::Field(field) => (field.to_string(), field.modulus(), None),
            Self::Ring(ring) => (ring.to_string(), None, ring.digits()),
        }
    }

    pub(crate) fn mixed_with(self, other: Self) -> Error {
        Error::input(format!("fields never mix, but these are {} and {}", self.full_name(), other.full_name()))
    }

    pub(crate) fn full_name(self) -> String {
        match self {
            Self::Field(field) => field.full_name(),
            Self::Ring(ring) => ring.full_name(),
        }
    }
}

/// Evaluates an expression in which a name stands for the type of a ring's entries.
macro_rules! with_number_type {
    ($ring:expr, $name:ident => $body:expr) => {
        match $ring {
            $crate::domain::Ring::Rationals => {
                type $name = dashu_ratio::RBig;
                $body
            }
            $crate::domain::Ring::Residues(_) => {
                type $name = u64;
                $body
            }
            $crate::domain::Ring::Reals(None) => {
                type $name = f64;
                $body
            }
            $crate::domain::Ring::Reals(Some(_)) => {
                type $name = $crate::domain::BigFloat;
                $body
            }
        }
    };
}

pub(crate) use with_number_type;
