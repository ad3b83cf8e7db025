//! The usual ways in which a method calls an operation.

use super::operand::Sealed;
use super::{Domain, Element};
use crate::domain::Scalar;
use crate::error::Result;
use crate::ops::{self, Answer, System};
use crate::session::Job;
use crate::store::AnyMatrix;

pub(super) fn value_of<T: Send + 'static>(
    a: &impl Sealed,
    operation: impl FnOnce(&AnyMatrix) -> Result<Job<T>>,
) -> Result<T> {
    let a = a.operand();
    a.evaluate(&[], operation(&a.matrix)?)
}

pub(super) fn of_one<M: Sealed>(a: &M, operation: impl FnOnce(&AnyMatrix) -> Result<Job<AnyMatrix>>) -> Result<M> {
    let a = a.operand();
    M::from_operand(a.derive(&[], operation(&a.matrix)?)?)
}

pub(super) fn of_two<M: Sealed>(
    a: &M,
    b: &M,
    operation: impl FnOnce(&AnyMatrix, &AnyMatrix) -> Result<Job<AnyMatrix>>,
) -> Result<M> {
    let [a, b] = [a.operand(), b.operand()];
    M::from_operand(a.derive(&[&b], operation(&a.matrix, &b.matrix)?)?)
}

pub(super) fn solution_of<M: Sealed>(a: &M, b: &M, is_left: bool, answer: Answer) -> Result<M> {
    let system = System { is_left, answer, counts_free_variables: false };
    of_two(a, b, |a, b| Ok(ops::solve(a, b, system)?.map(|solution| solution.matrix)))
}

pub(super) fn entry_of<D: Domain>(scalar: Scalar) -> D::Entry {
    D::entry_of(Element(scalar))
}
