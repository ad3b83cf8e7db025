//! The choice of a modulus, and what depends on it.

use super::{Field, conway, integers, name, polynomial};
use crate::error::{Error, Result, Setting, message};

impl Field {
    /// The field called `name` under a modulus such as `0x11b` or `x^5+2x+1`.
    /// Parsing the name alone gives the Conway polynomial.
    ///
    /// ```
    /// let aes = gfmat::Field::with_modulus("256", "x^8+x^4+x^3+x+1")?;
    /// assert_ne!(aes, "256".parse()?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn with_modulus(name: &str, modulus: &str) -> Result<Self> {
        name::parse(name, Some(modulus))
    }

    /// The modulus as [`Field::with_modulus`] reads it; a prime field has none.
    ///
    /// ```
    /// assert_eq!("256".parse::<gfmat::Field>()?.modulus().unwrap(), "0x11d");
    /// assert_eq!("3^5".parse::<gfmat::Field>()?.modulus().unwrap(), "x^5+2x+1");
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn modulus(self) -> Option<String> {
        (self.degree > 1).then(|| polynomial::format_modulus(self))
    }

    /// Checks parts that come from a file or a user.
    pub(crate) fn from_parts(characteristic: u64, degree: u32, modulus_tail: u64) -> Result<Self> {
        name::check_order(characteristic, degree)?;
        let ring = Self { characteristic, degree, modulus_tail };
        if modulus_tail > if degree == 1 { 0 } else { ring.largest() } {
            return Err(Error::input(format!("the modulus is too long for {ring}")));
        }
        if degree > 1 && !polynomial::is_irreducible(ring) {
            return Err(Error::input(message!(
                "the modulus {} is reducible, so it makes no field; give an irreducible one, such as {}",
                polynomial::format_modulus(ring),
                Setting::Poly.to(polynomial::format_modulus(Self::any(characteristic, degree)))
            )));
        }
        Ok(ring)
    }

    /// GF(p^k) under the Conway polynomial where that is known, else under some other modulus.
    pub(crate) fn any(characteristic: u64, degree: u32) -> Self {
        conway::field(characteristic, degree).unwrap_or_else(|| polynomial::some_irreducible(characteristic, degree))
    }

    pub(crate) fn is_conway(self) -> bool {
        conway::field(self.characteristic, self.degree) == Some(self)
    }

    /// x, or in a prime field the least primitive root. Under a Conway polynomial this is GAP's Z(q).
    pub(crate) fn generator(self) -> u64 {
        if self.degree > 1 { self.characteristic } else { conway::least_primitive_root(self.characteristic) }
    }

    /// Whether every non-zero element is a power of this one.
    pub(crate) fn is_primitive(self, element: u64) -> bool {
        conway::generates(self, element, &integers::prime_factors(self.largest()))
    }

    /// The modulus as a sum of powers, with `times` between a coefficient and x.
    pub(crate) fn modulus_in_terms(self, times: &str) -> String {
        polynomial::in_terms(self, times)
    }

    /// The name with the modulus, which tells any two fields apart.
    pub(crate) fn full_name(self) -> String {
        self.modulus().map_or_else(|| self.to_string(), |modulus| format!("{self} modulo {modulus}"))
    }
}
