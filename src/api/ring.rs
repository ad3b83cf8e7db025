//! Q, Z/n and R, and the values that their elements can be made of.

use std::fmt::{self, Display};
use std::str::FromStr;

use dashu_ratio::RBig;

use super::Element;
use crate::domain::{self, Domain, FieldSpec, Scalar};
use crate::error::{Error, Result, quoted};
use crate::formats;

/// What a [`RingMatrix`](crate::RingMatrix) is over: Q, Z/n or R.
///
/// ```
/// # use gfmat::Ring;
/// let ring: Ring = "Z/26".parse()?;
/// assert_eq!(ring, Ring::modulo(26)?);
/// assert_eq!(ring.to_string(), "Z/26");
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ring(pub(super) domain::Ring);

impl Ring {
    /// The rationals.
    ///
    /// ```
    /// # use gfmat::Ring;
    /// assert_eq!(Ring::Q.element("2/6")?.to_string(), "1/3");
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub const Q: Self = Self(domain::Ring::Rationals);

    /// The reals, in f64.
    ///
    /// ```
    /// # use gfmat::Ring;
    /// assert_eq!(Ring::R.element("1/4")?.to_string(), "0.25");
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub const R: Self = Self(domain::Ring::Reals(None));

    /// The integers modulo a number from 2 up. For 2^64, parse `Z/2^64`.
    ///
    /// ```
    /// # use gfmat::Ring;
    /// assert_eq!(Ring::modulo(26)?.element(-1)?.to_u64(), Some(25));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn modulo(modulus: u64) -> Result<Self> {
        format!("Z/{modulus}").parse()
    }

    /// The reals with from 2 to 10,000 significant decimal digits.
    ///
    /// ```
    /// # use gfmat::Ring;
    /// assert_eq!(Ring::with_digits(3)?.element("2/3")?.to_string(), "0.667");
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn with_digits(digits: u32) -> Result<Self> {
        FieldSpec::default().with_digits(Some(&digits.to_string())).map(|_| Self(domain::Ring::Reals(Some(digits))))
    }

    /// A value as an element: reduced in Z/n, and rounded in R.
    ///
    /// ```
    /// # use gfmat::Ring;
    /// assert_eq!(Ring::Q.element(0.5)?, Ring::Q.element("1/2")?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn element(self, value: impl Numeric) -> Result<Element> {
        Scalar::of_rational(self.0, value.exactly()?.0).map(Element)
    }
}

/// Reads `Q`, `R` or `Z/26`, in any letter case.
impl FromStr for Ring {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match FieldSpec::parse(Some(name), None)?.domain()? {
            Some(Domain::Ring(ring)) => Ok(Self(ring)),
            _ => Err(Error::input(format!(
                "{} is a finite field, which is a `Field`; a ring is Q, R or Z/n",
                quoted(name)
            ))),
        }
    }
}

impl Display for Ring {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.0.full_name())
    }
}

/// What an element of a [`Ring`] can be made of: an integer, a float with its exact binary value, a text such as `"3/4"`
/// or `"1e-9"`, or another element.
///
/// ```
/// # use gfmat::{Numeric, Ring};
/// fn over_q(value: impl Numeric) -> gfmat::Result<String> {
///     Ok(Ring::Q.element(value)?.to_string())
/// }
/// assert_eq!([over_q(3)?, over_q(0.25)?, over_q("0.1")?], ["3", "1/4", "1/10"]);
/// # Ok::<(), gfmat::Error>(())
/// ```
pub trait Numeric: ToRational {}

/// This type and the next are public only in name: nothing outside this crate can reach them.
pub struct Exact(pub(super) RBig);
pub trait ToRational {
    fn exactly(&self) -> Result<Exact>;
}

macro_rules! numeric {
    ($($type:ty),+: |$value:ident| $rational:expr) => {$(
        impl Numeric for $type {}

        impl ToRational for $type {
            fn exactly(&self) -> Result<Exact> {
                let $value = self;
                $rational.map(Exact)
            }
        }
    )+};
}

numeric!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize: |value| Ok(RBig::from(*value)));
numeric!(f32, f64: |value| RBig::try_from(*value).map_err(|_| Error::input(format!("{value} is no element of a ring"))));
numeric!(str, String: |text| formats::rational(text));
numeric!(Element: |element| match &element.0 {
    Scalar::Ring(_, value) => Ok(value.clone()),
    Scalar::Finite(field, _) => Err(Error::input(format!("an element of {field} is none of a ring; convert it with to_u64"))),
});

impl<T: Numeric + ?Sized> Numeric for &T {}

impl<T: Numeric + ?Sized> ToRational for &T {
    fn exactly(&self) -> Result<Exact> {
        (**self).exactly()
    }
}
