//! What entries are: finite fields, Q, Z/n and R, with their names and their arithmetic. Nothing here knows of matrices.

mod big_float;
mod encoding;
mod field;
pub(crate) mod integers;
mod number;
mod polynomials;
mod ring;
mod scalar;
mod spec;

pub(crate) use big_float::BigFloat;
pub(crate) use encoding::{Encoding, put_count, take_count, take_fraction};
pub use field::Field;
pub(crate) use number::{Number, heap_bytes, reduce_small_integers, residue, short_integer};
pub(crate) use polynomials::least_common_multiple;
pub(crate) use ring::{Domain, MAX_DIGITS, Ring, with_number_type};
pub(crate) use scalar::Scalar;
pub(crate) use spec::FieldSpec;
