//! The usual ways in which a method calls an operation.

use super::operand::{Operand, Sealed};
use super::{Domain, Element, Limits};
use crate::domain::Scalar;
use crate::error::Result;
use crate::ops::{Answer, Operation, Solution, System};
use crate::session::{Handle, Job, Outcome};
use crate::store::LazyMatrix;

/// Returns the handles of some operands, and the limits of the first, which hold for their operation.
fn handles_of<M: Sealed, const N: usize>(operands: [&M; N]) -> ([Handle; N], Limits) {
    let mut first_limits = None;
    let handles = operands.map(|operand| {
        let Operand { handle, limits, .. } = operand.operand();
        first_limits.get_or_insert(limits);
        handle
    });
    (handles, first_limits.expect("there is an operand"))
}

/// Runs an operation that gives no matrix.
pub(super) fn value_of<M: Sealed, T: Send + 'static, const N: usize>(
    operation: Operation,
    operands: [&M; N],
) -> Result<T> {
    let (handles, limits) = handles_of(operands);
    let runner = limits.runner().for_work(operation.is_open_ended());
    Ok(runner.run(&handles, None, |matrices| operation.job(matrices))?.value)
}

/// Runs a job that gives some matrices, which inherit the limits, and anything else.
pub(super) fn parts_of_job<M: Sealed, U: Send + 'static, const N: usize>(
    operands: [&M; N],
    is_open_ended: bool,
    job: impl FnOnce(&[LazyMatrix]) -> Result<Job<(Vec<LazyMatrix>, U)>>,
) -> Result<(Vec<M>, U)> {
    let (handles, limits) = handles_of(operands);
    let runner = limits.runner().for_work(is_open_ended);
    let Outcome { value: (matrices, rest), digest, accuracy } = runner.run(&handles, None, job)?;
    let hold = |(place, matrix)| {
        let handle = Handle::of_result(matrix, place, digest, &handles);
        M::from_operand(Operand { handle, limits: limits.clone(), accuracy })
    };
    Ok((matrices.into_iter().enumerate().map(hold).collect::<Result<_>>()?, rest))
}

/// Runs an operation, and returns the matrices of its result and the rest of it, as `split` tells them apart.
pub(super) fn parts_of<M: Sealed, T: 'static, U: Send + 'static, const N: usize>(
    operation: Operation,
    operands: [&M; N],
    split: impl FnOnce(T) -> (Vec<LazyMatrix>, U) + Send + 'static,
) -> Result<(Vec<M>, U)> {
    parts_of_job(operands, operation.is_open_ended(), |matrices| Ok(operation.job(matrices)?.map(split)))
}

/// Runs an operation, and returns the one matrix that `pick` takes from its result.
pub(super) fn matrix_in<M: Sealed, T: 'static, const N: usize>(
    operation: Operation,
    operands: [&M; N],
    pick: fn(T) -> LazyMatrix,
) -> Result<M> {
    Ok(parts_of(operation, operands, move |result| (vec![pick(result)], ()))?.0.remove(0))
}

pub(super) fn matrix_of<M: Sealed, const N: usize>(operation: Operation, operands: [&M; N]) -> Result<M> {
    matrix_in(operation, operands, |matrix| matrix)
}

pub(super) fn solution_of<M: Sealed>(a: &M, b: &M, is_left: bool, answer: Answer) -> Result<M> {
    let system = System { is_left, answer, counts_free_variables: false };
    matrix_in(Operation::Solve(system), [a, b], |solution: Solution| solution.matrix)
}

pub(super) fn entry_of<D: Domain>(scalar: Scalar) -> D::Entry {
    D::entry_of(Element(scalar))
}
