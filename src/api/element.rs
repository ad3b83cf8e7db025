//! Single elements of any field or ring.

use std::fmt::{self, Display};
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::domain::{Field, Scalar};
use crate::error::{Error, Result};

/// An element of a [`Field`] or a [`Ring`](crate::Ring), with `+`, `-`, `*` and `/`.
///
/// The operators panic on elements of different fields, and on a divisor without an inverse.
///
/// ```
/// # use gfmat::{Field, Ring};
/// let aes = Field::with_modulus("2^8", "0x11b")?;
/// assert_eq!(aes.element(0x57)? * aes.element(0x83)?, aes.element(0xc1)?);
/// let half = Ring::Q.element("1/2")?;
/// assert_eq!((&half + &half * &half).to_string(), "3/4");
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Element(pub(super) Scalar);

impl Field {
    /// The element with this number.
    ///
    /// ```
    /// # use gfmat::Field;
    /// let field: Field = "2^8".parse()?;
    /// assert!(field.element(255).is_ok() && field.element(256).is_err());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn element(self, number: u64) -> Result<Element> {
        match number <= self.largest() {
            true => Ok(Element(Scalar::Finite(self, number))),
            false => Err(Error::input(format!("{number} is not an element of {self}"))),
        }
    }
}

impl Element {
    /// Whether this element is 0.
    ///
    /// ```
    /// # use gfmat::Ring;
    /// assert!(Ring::modulo(6)?.element(12)?.is_zero());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    /// The reciprocal. If there is none, the error is of the kind [`ErrorKind::NoAnswer`](crate::ErrorKind::NoAnswer).
    ///
    /// ```
    /// # use gfmat::Ring;
    /// let ring = Ring::modulo(26)?;
    /// assert_eq!(ring.element(3)?.inverse()?, ring.element(9)?);
    /// assert!(ring.element(13)?.inverse().is_err());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn inverse(&self) -> Result<Self> {
        Scalar::one(self.0.domain()).over(&self.0).map(Self)
    }

    /// A power; a negative one is a power of the inverse.
    ///
    /// ```
    /// # use gfmat::Field;
    /// let field: Field = "7".parse()?;
    /// assert_eq!(field.element(3)?.pow(-2)?, field.element(4)?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn pow(&self, exponent: i128) -> Result<Self> {
        self.0.power(exponent).map(Self)
    }

    /// The element's number in a finite field, or its value if that is whole and fits.
    ///
    /// ```
    /// # use gfmat::Ring;
    /// assert_eq!(Ring::Q.element("6/3")?.to_u64(), Some(2));
    /// assert_eq!(Ring::Q.element("1/3")?.to_u64(), None);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn to_u64(&self) -> Option<u64> {
        match &self.0 {
            Scalar::Finite(_, number) => Some(*number),
            Scalar::Ring(_, value) => value.numerator().try_into().ok().filter(|_| value.is_int()),
        }
    }

    /// The nearest float to its value, or in a finite field to its number.
    ///
    /// ```
    /// # use gfmat::Ring;
    /// assert_eq!(Ring::Q.element("1/4")?.to_f64(), 0.25);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn to_f64(&self) -> f64 {
        match &self.0 {
            Scalar::Finite(_, number) => *number as f64,
            Scalar::Ring(_, value) => value.to_f64().value(),
        }
    }
}

/// Shows the element as a text file has it.
impl Display for Element {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl fmt::Debug for Element {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} in {}", self.0, self.0.domain().full_name())
    }
}

/// An operator has no way to return an error.
#[track_caller]
pub(super) fn or_panic<T>(outcome: Result<T>) -> T {
    match outcome {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $checked:ident) => {
        operator!($trait, $method, $checked, Element, Element);
        operator!($trait, $method, $checked, Element, &Element);
        operator!($trait, $method, $checked, &Element, Element);
        operator!($trait, $method, $checked, &Element, &Element);
    };
    ($trait:ident, $method:ident, $checked:ident, $left:ty, $right:ty) => {
        impl $trait<$right> for $left {
            type Output = Element;

            #[track_caller]
            fn $method(self, other: $right) -> Element {
                Element(or_panic(self.0.$checked(&other.0)))
            }
        }
    };
}

operator!(Add, add, plus);
operator!(Sub, sub, minus);
operator!(Mul, mul, times);
operator!(Div, div, over);

impl Neg for &Element {
    type Output = Element;

    fn neg(self) -> Element {
        Element(self.0.negated())
    }
}

impl Neg for Element {
    type Output = Self;

    fn neg(self) -> Self {
        -&self
    }
}
