//! What the arguments and the operands say of the field or ring.

use pyo3::prelude::*;

use crate::domain::{Domain, FieldSpec, Ring};
use crate::error::{Error, Result};
use crate::formats::array::ArrayReader;

/// The name of a field or ring, of which any part may be unknown.
#[pyclass(frozen, module = "gfmat._native")]
pub(super) struct FieldName {
    pub(super) spec: FieldSpec,
    /// Building a field proves its modulus irreducible, so that is done once.
    domain: Result<Option<Domain>>,
}

impl FieldName {
    pub(super) fn of_spec(spec: FieldSpec) -> Self {
        Self { domain: spec.domain(), spec }
    }

    pub(super) fn of_domain(domain: Domain) -> Self {
        Self { spec: domain.into(), domain: Ok(Some(domain)) }
    }

    pub(super) fn domain(&self) -> Result<Option<Domain>> {
        self.domain.clone()
    }
}

#[pymethods]
impl FieldName {
    #[new]
    fn new(field: Option<&str>, modulo: Option<&str>, poly: Option<&str>, digits: Option<&str>) -> PyResult<Self> {
        Ok(Self::of_spec(FieldSpec::of_flags(field, modulo, poly, digits)?))
    }

    /// Joins what two names say. They must not contradict each other.
    fn merge(&self, other: &Self) -> PyResult<Self> {
        let refusal = || Error::input(format!("fields never mix, but these are {} and {}", self.spec, other.spec));
        Ok(Self::of_spec(self.spec.merge(&other.spec)?.ok_or_else(refusal)?))
    }

    #[getter]
    fn is_real(&self) -> bool {
        matches!(self.domain, Ok(Some(Domain::Ring(Ring::Reals(_)))))
    }

    /// Whether this is a finite field. So is one without a name, which is GF(2).
    #[getter]
    fn is_finite(&self) -> bool {
        matches!(self.domain, Ok(None | Some(Domain::Field(_))))
    }

    /// The name, the modulus and the digits.
    fn parts(&self) -> PyResult<(String, Option<String>, Option<u32>)> {
        Ok(ArrayReader::over(self.domain()?).domain().parts())
    }
}
