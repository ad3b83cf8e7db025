//! The requests that eliminate: `rref`, `solve` and `invert`, with preferred columns and with masks.

use std::sync::Arc;

use rust_numpy::{PyArrayDyn, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};

use super::arguments::Argument;
use super::arrays::with_primitive_type;
use super::kept_factors::KeptFactors;
use super::request::{Arguments, Request};
use super::value::Value;
use crate::error::{Error, Result};
use crate::formats::array::Primitive;
use crate::ops::{self, Answer, LentWork, Method, Operation, Orders, Preference, Solution, System};
use crate::session::{Job, in_stack};
use crate::shapes::{Shape, is_transposed_vector};
use crate::store::{LazyMatrix, require_host_memory};

/// Reads an array of integers, whose last axis is the preferred columns of one order.
fn orders_of(argument: &Argument<'_, '_>) -> Result<Orders> {
    let refusal = || Error::input("`prefer_cols` takes the numbers of columns, from 0 up to 2^32 - 1");
    let array = argument.value.cast::<PyUntypedArray>().map_err(|_| refusal())?;
    require_host_memory("these orders", 4.0 * array.len() as f64)?;
    let cols = with_primitive_type!(array, T => {
        let numbers = array.cast::<PyArrayDyn<T>>().ok().and_then(|array| array.try_readonly().ok()).ok_or_else(refusal)?;
        let numbers = numbers.as_slice().map_err(|_| refusal())?;
        let are_columns = numbers.iter().fold(true, |so_far, number| so_far & number.is_within(u32::MAX.into()));
        are_columns.then(|| numbers.iter().map(|number| number.to_word() as u32).collect()).ok_or_else(refusal)?
    });
    Ok(Orders { count: array.shape().iter().rev().skip(1).product(), cols })
}

/// Pairs a job's matrix with whether there is one. If not, it is zeros of this shape.
fn masked(job: Job<LazyMatrix>, (rows, cols): Shape) -> Job<Value> {
    let domain = job.summary().domain;
    job.into_verdict().map(move |verdict| {
        let has_answer = Value::Flag(verdict.is_ok());
        Value::Tuple(vec![Value::Matrix(verdict.unwrap_or_else(|_| LazyMatrix::zeros(domain, rows, cols))), has_answer])
    })
}

/// The shape of the solution, for operands that fit together.
fn solution_shape(all: &[LazyMatrix], is_left: bool) -> Shape {
    let (b, (rows, cols)) = (all[all.len() - 1].shape(), (all[0].rows(), all[all.len() - 2].cols()));
    let b = if is_transposed_vector(b, if is_left { cols } else { rows }, is_left) { (b.1, b.0) } else { b };
    if is_left { (b.0, rows) } else { (cols, b.1) }
}

impl Arguments<'_, '_> {
    fn preference(&self) -> Result<Option<Preference>> {
        let ranges = |orders: Orders| orders.cols.into_iter().map(|col| col as usize..col as usize + 1).collect();
        Ok(self.get("prefer_cols").optional(orders_of)?.map(ranges).map(Preference))
    }

    fn stack_of_orders(&self) -> Result<Option<Arc<Orders>>> {
        Ok(self.get("orders").optional(orders_of)?.map(Arc::new))
    }

    pub(super) fn invert(&self) -> Result<Request> {
        let method = self.limits.settings.method.unwrap_or(Method::Auto);
        let base_case = self.get("base_case").optional(|size| size.count_within(1, usize::MAX))?;
        let operation = Operation::Invert { method, base_case };
        if !self.flag("mask")? {
            return Ok(Request::of_matrix(operation));
        }
        let (lent_work, is_open_ended) =
            (operation.lent_work().map(|_| LentWork::InvertOrZero), operation.is_open_ended());
        let request = Request::of_job(move |all| Ok(masked(operation.clone().job(all)?, all[0].shape())));
        Ok(Request { lent_work, is_open_ended, ..request })
    }

    pub(super) fn rref(&self) -> Result<Request> {
        let is_trimmed = self.flag("trim")?;
        if let Some(orders) = self.stack_of_orders()? {
            return Ok(Request::open_ended(move |all, _| {
                Ok(ops::rref_in_orders(&all[0], orders.clone(), is_trimmed)?.map(Value::Matrix))
            }));
        }
        let preference = self.preference()?.unwrap_or_default();
        let both = |both: [LazyMatrix; 2]| Ok(Value::Tuple(both.map(Value::Matrix).into()));
        let request = match self.flag("transform")? {
            true => Request::new(Operation::RrefWithTransform { is_trimmed, preference }, both),
            false => Request::of_matrix(Operation::Rref { is_trimmed, preference }),
        };
        Ok(request.ragged_if(is_trimmed))
    }

    /// The operands are A and B, or the three factors of A and B. With "as_row", a solution of one column is given as a row.
    pub(super) fn solve(&self) -> Result<Request> {
        let flag = |name| self.flag(name);
        let (is_masked, is_row) = (flag("mask")?, flag("as_row")?);
        let system = System {
            is_left: flag("left")?,
            answer: Answer::any_if(flag("any")?),
            counts_free_variables: flag("free_variables")?,
        };
        if let Some(orders) = self.stack_of_orders()? {
            return Ok(solve_in_orders(orders, self.get("count").count()?, is_masked));
        }
        let preference = self.preference()?;
        let lent_work = Operation::Solve(system).lent_work().filter(|_| preference.is_none() && !is_masked);
        let memo = KeptFactors::among(self).map(|kept| kept.get().memo.clone());
        let request = Request::of_job(move |all| {
            let memo = || memo.clone().unwrap_or_default();
            let job: Job<Solution> = Operation::solving(all.len(), system, preference.clone(), memo)?.job(all)?;
            if is_masked {
                return Ok(masked(job.map(|solution| solution.matrix), solution_shape(all, system.is_left)));
            }
            Ok(job.map(move |Solution { matrix, free_variables }| {
                let x = Value::Matrix(if is_row { matrix.transposed() } else { matrix });
                let count = free_variables.map_or(Value::Nothing, Value::Count);
                if system.counts_free_variables { Value::Tuple(vec![x, count]) } else { x }
            }))
        });
        Ok(Request { lent_work, ..request })
    }
}

/// The operands are A, and the right-hand sides of `count` places as rows. The result is the solutions as rows, and a mask.
fn solve_in_orders(orders: Arc<Orders>, count: usize, is_masked: bool) -> Request {
    Request::open_ended(move |all, _| {
        Ok(ops::solve_in_orders(&all[0], &all[1], orders.clone(), count)?.then(move |(solutions, failures), _| {
            let are_solved = Value::Flags(failures.iter().map(Option::is_none).collect());
            match failures.into_iter().enumerate().find_map(|(index, failure)| Some(in_stack(index)(failure?))) {
                Some(failure) if !is_masked => Err(failure),
                _ => Ok(Value::Tuple(vec![Value::Matrix(solutions), are_solved])),
            }
        }))
    })
}
