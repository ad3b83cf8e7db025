//! What a flag or a file says about the field or ring of a matrix.

use std::fmt::{self, Display};

use super::field::name::{build, format_order, parse_order};
use super::ring::MAX_DIGITS;
use super::{Domain, Field, Ring};
use crate::error::{Error, Result, Setting, message, quoted};

/// Any part may be unknown. There is never both an order and a ring.
#[derive(Clone, Debug, Default)]
pub(crate) struct FieldSpec {
    order: Option<(u64, u32)>,
    modulus: Option<String>,
    /// Without its digits.
    ring: Option<Ring>,
    digits: Option<u32>,
}

/// Whether two statements about one thing differ.
fn clash<T: PartialEq>(ours: Option<T>, theirs: Option<T>) -> bool {
    ours.zip(theirs).is_some_and(|(ours, theirs)| ours != theirs)
}

impl FieldSpec {
    pub(crate) fn parse(name: Option<&str>, modulus: Option<&str>) -> Result<Self> {
        let ring = name.map(Ring::parse).transpose()?.flatten();
        let order = name.filter(|_| ring.is_none()).map(parse_order).transpose()?;
        let spec = Self { order, modulus: modulus.map(String::from), ring, digits: None };
        if spec.modulus.is_some() && spec.is_named() {
            spec.domain()?;
        }
        Ok(spec)
    }

    /// What `--field`, `--mod`, `--poly` and `--digits` say together.
    pub(crate) fn of_flags(
        field: Option<&str>,
        modulo: Option<&str>,
        poly: Option<&str>,
        digits: Option<&str>,
    ) -> Result<Self> {
        if field.is_some() && modulo.is_some() {
            return Err(Error::input(message!(
                "{} and {} both name the field; give only one",
                Setting::Mod,
                Setting::Field
            )));
        }
        let residues = modulo.map(Self::name_of_residues).transpose()?;
        Self::parse(residues.as_deref().or(field), poly)?.with_digits(digits)
    }

    /// The name of the integers modulo a number: a field if that is prime.
    pub(crate) fn name_of_residues(modulus: &str) -> Result<String> {
        let name = format!("Z/{modulus}");
        let Some(Ring::Residues(modulus)) = Ring::parse(&name).ok().flatten() else {
            return Err(Error::input(message!(
                "{} takes a number from 2 to 2^64, not {}",
                Setting::Mod,
                quoted(modulus)
            )));
        };
        Ok(if u64::try_from(modulus).ok().and_then(Field::of_prime).is_some() { modulus.to_string() } else { name })
    }

    pub(crate) fn with_digits(self, digits: Option<&str>) -> Result<Self> {
        let Some(text) = digits else { return Ok(self) };
        let digits = text.parse().ok().filter(|digits| (2..=MAX_DIGITS).contains(digits));
        let digits = digits
            .ok_or_else(|| Error::input(format!("the digits are from 2 to {MAX_DIGITS}, not {}", quoted(text))))?;
        let spec = Self { digits: Some(digits), ..self };
        if spec.is_named() {
            spec.domain()?;
        }
        Ok(spec)
    }

    /// The characteristic and the degree.
    pub(crate) fn order(&self) -> Option<(u64, u32)> {
        self.order
    }

    pub(crate) fn has_modulus(&self) -> bool {
        self.modulus.is_some()
    }

    /// Fails unless the polynomial makes a field of this order.
    pub(crate) fn with_modulus(self, modulus: &str) -> Result<Self> {
        let spec = Self { modulus: Some(modulus.into()), ..self };
        spec.domain().map(|_| spec)
    }

    /// The n of Z/n, or the p of GF(p).
    pub(crate) fn residue_modulus(&self) -> Option<u128> {
        match (self.order, self.ring) {
            (Some((prime, 1)), _) => Some(prime.into()),
            (_, Some(Ring::Residues(modulus))) => Some(modulus),
            _ => None,
        }
    }

    pub(crate) fn is_named(&self) -> bool {
        self.order.is_some() || self.ring.is_some()
    }

    /// Both statements together, or `None` if they contradict each other.
    pub(crate) fn merge(&self, other: &Self) -> Result<Option<Self>> {
        let order = self.order.or(other.order);
        let ring = self.ring.or(other.ring);
        if clash(self.order, other.order)
            || clash(self.ring, other.ring)
            || clash(self.digits, other.digits)
            || order.and(ring).is_some()
        {
            return Ok(None);
        }
        if let (Some(order), Some(ours), Some(theirs)) = (order, &self.modulus, &other.modulus)
            && build(order, Some(ours))? != build(order, Some(theirs))?
        {
            return Ok(None);
        }
        let modulus = self.modulus.clone().or_else(|| other.modulus.clone());
        Ok(Some(Self { order, modulus, ring, digits: self.digits.or(other.digits) }))
    }

    /// The field or ring, unless nothing is known of it.
    pub(crate) fn domain(&self) -> Result<Option<Domain>> {
        match (self.order, self.ring, &self.modulus, self.digits) {
            (_, Some(Ring::Reals(_)), None, digits) => Ok(Some(Domain::Ring(Ring::Reals(digits)))),
            (_, Some(ring), Some(_), _) => {
                Err(Error::input(message!("{ring} has no modulus polynomial; leave {} out", Setting::Poly)))
            }
            (.., Some(_)) => Err(Error::input(message!(
                "only the reals have digits; {} goes with {}",
                Setting::Digits,
                Setting::Field.to("R")
            ))),
            (Some(order), _, modulus, _) => build(order, modulus.as_deref()).map(|field| Some(Domain::Field(field))),
            (None, _, Some(_), _) => Err(Error::input(message!(
                "{} needs the field's order too; add {}, such as {}",
                Setting::Poly,
                Setting::Field,
                Setting::Field.to("2^8")
            ))),
            (None, ring, None, _) => Ok(ring.map(Domain::Ring)),
        }
    }

    /// The finite field, unless nothing is known of it. A ring is refused.
    pub(crate) fn resolve(&self) -> Result<Option<Field>> {
        let finite = |domain| match domain {
            Domain::Field(field) => Ok(field),
            Domain::Ring(ring) => Err(Error::input(message!(
                "only finite fields have this, and {ring} is none; name one, such as {}",
                Setting::Field.to(7)
            ))),
        };
        self.domain()?.map(finite).transpose()
    }
}

impl From<Field> for FieldSpec {
    fn from(field: Field) -> Self {
        Self { order: Some((field.characteristic(), field.degree())), modulus: field.modulus(), ..Self::default() }
    }
}

impl From<Ring> for FieldSpec {
    fn from(ring: Ring) -> Self {
        let bare = if ring.digits().is_some() { Ring::Reals(None) } else { ring };
        Self { ring: Some(bare), digits: ring.digits(), ..Self::default() }
    }
}

impl From<Domain> for FieldSpec {
    fn from(domain: Domain) -> Self {
        match domain {
            Domain::Field(field) => field.into(),
            Domain::Ring(ring) => ring.into(),
        }
    }
}

impl Display for FieldSpec {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.order.map(format_order), self.domain(), &self.modulus, self.digits) {
            (None, Ok(Some(domain)), ..) | (_, Ok(Some(domain)), Some(_), _) => {
                formatter.write_str(&domain.full_name())
            }
            (Some(order), ..) => write!(formatter, "GF({order})"),
            (None, _, None, Some(digits)) => write!(formatter, "{digits} digits"),
            (None, _, modulus, _) => {
                write!(formatter, "the modulus {}", quoted(modulus.as_deref().unwrap_or_default()))
            }
        }
    }
}
