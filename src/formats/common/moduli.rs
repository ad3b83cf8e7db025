//! What a bare modulus, as in `mod 7` or `Zmod(26)`, names.

use crate::domain::FieldSpec;
use crate::error::{Error, Result, quoted};

/// The integers modulo this number, if they are a field.
pub(crate) fn prime_field(modulus: &str) -> Result<FieldSpec> {
    let field = FieldSpec::parse(Some(modulus), None).ok().filter(|field| matches!(field.order(), Some((_, 1))));
    field.ok_or_else(|| Error::input(format!("{} is no prime of up to 64 bits, so it gives no field", quoted(modulus))))
}

/// Names the residues modulo a number: as a field if they are one, and else as a ring.
pub(crate) fn residues(modulus: &str) -> Result<FieldSpec> {
    prime_field(modulus).or_else(|_| FieldSpec::parse(Some(&format!("Z/{modulus}")), None))
}

/// Two statements of one text about its field.
pub(crate) fn merged(first: &FieldSpec, second: &FieldSpec) -> Result<FieldSpec> {
    first.merge(second)?.ok_or_else(|| Error::input(format!("it names both {first} and {second}; keep one")))
}
