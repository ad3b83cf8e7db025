//! What lets one trait of operations serve both fields and rings.

use super::{Element, Ring};
use crate::domain::{self, Field, Scalar};
use crate::error::Result;

/// A [`Field`] or a [`Ring`]. Name it only to write code for both.
///
/// ```
/// # use gfmat::{Domain, Field, Matrix, Operations, Ring, RingMatrix};
/// fn is_singular<D: Domain>(a: &impl Operations<D>) -> gfmat::Result<bool> {
///     Ok(a.rank()? < a.rows())
/// }
/// assert!(is_singular(&Matrix::zeros(Field::GF2, 2, 2)?)?);
/// assert!(is_singular(&RingMatrix::zeros(Ring::Q, 2, 2)?)?);
/// # Ok::<(), gfmat::Error>(())
/// ```
pub trait Domain: Copy {
    /// An entry: the number of an element over a finite field, and an [`Element`] over a ring.
    type Entry: Clone + std::fmt::Debug + std::fmt::Display + PartialEq + Send + 'static;

    #[doc(hidden)]
    fn into_any(self) -> AnyDomain;
    #[doc(hidden)]
    fn from_any(domain: AnyDomain) -> Self;
    #[doc(hidden)]
    fn entry_of(element: Element) -> Self::Entry;
    #[doc(hidden)]
    fn element_of(self, entry: Self::Entry) -> Result<Element>;
}

/// This item is public only in name, so that no other crate can implement [`Domain`].
pub struct AnyDomain(pub(super) domain::Domain);

impl Domain for Field {
    type Entry = u64;

    fn into_any(self) -> AnyDomain {
        AnyDomain(domain::Domain::Field(self))
    }

    fn from_any(domain: AnyDomain) -> Self {
        let domain::Domain::Field(field) = domain.0 else {
            unreachable!("the type of a matrix fixes that of its domain")
        };
        field
    }

    fn entry_of(element: Element) -> u64 {
        let Scalar::Finite(_, number) = element.0 else {
            unreachable!("the type of a matrix fixes that of its entries")
        };
        number
    }

    fn element_of(self, entry: u64) -> Result<Element> {
        self.element(entry)
    }
}

impl Domain for Ring {
    type Entry = Element;

    fn into_any(self) -> AnyDomain {
        AnyDomain(domain::Domain::Ring(self.0))
    }

    fn from_any(domain: AnyDomain) -> Self {
        let domain::Domain::Ring(ring) = domain.0 else {
            unreachable!("the type of a matrix fixes that of its domain")
        };
        Self(ring)
    }

    fn entry_of(element: Element) -> Element {
        element
    }

    fn element_of(self, entry: Element) -> Result<Element> {
        Ok(entry)
    }
}
