//! A product over GF(p^k) as a few products of *planes*, which are matrices over GF(p) in its densest form.
//!
//! Each plane of an operand holds one form of the field's scheme, and the product of two planes is interpolated into
//! the result. Since that is done once for the whole product, Strassen's recursion runs on the planes.

mod digits;
mod divisor;
mod form;
mod of_digits;
mod packed;
mod product;
mod splitting;

pub(super) use digits::{CHUNK, Digits, Line};
pub(super) use divisor::{Divisor, Long, Short};
pub(super) use product::OnPlanes;
pub(crate) use product::{PlaneProduct, Planes, Threads};
