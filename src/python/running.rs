//! Hands a request to the `Runner`, and brings the result into the form that the caller wants.

use std::path::Path;

use pyo3::prelude::*;

use super::inputs::Input;
use super::limits::Limits;
use super::request::{Request, Work};
use super::stored::Stored;
use super::threads::{Relay, Threads};
use super::value::Value;
use crate::domain::{Domain, Ring, Scalar};
use crate::error::{Error, Result};
use crate::formats::Format;
use crate::formats::array::BitOrder;
use crate::ops::{self, Operation};
use crate::session::{Handle, Job, Outcome, Runner, Session, in_stack, report};
use crate::store::{LazyMatrix, require_host_memory};

/// What the matrices of a result are to become.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Array,
    Packed(BitOrder),
    Sparse,
    Stored,
}

/// Gives a session to work that only reads, and waits for that work or for Ctrl-C.
pub(super) fn in_session<T: Send + 'static>(
    py: Python<'_>,
    limits: Limits,
    work: impl FnOnce(&mut Session) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let threads = Threads::new(py, &limits);
    let relay = threads.relay();
    threads.run(move || {
        work(&mut Runner { settings: &limits.settings, follower: Some(&relay), needs_session: true }.session(None)?)
    })
}

/// The part of a call that holds no Python object, and so can run on any thread.
pub(super) struct Call {
    pub(super) request: Request,
    pub(super) limits: Limits,
    pub(super) relay: Relay,
    pub(super) form: Form,
    /// What each entry of a result will take in the caller's hands, be it zero or not.
    pub(super) entry_bytes: f64,
}

impl Call {
    pub(super) fn runner(&self) -> Runner<'_> {
        let needs_session = self.request.is_open_ended;
        Runner { settings: &self.limits.settings, follower: Some(&self.relay), needs_session }
    }

    /// Whether the whole call can stay on the calling thread. A plan, and a sparse operand or result, take a session.
    pub(super) fn is_brief(&self, inputs: &[Input]) -> Result<bool> {
        let is_plain = !self.limits.is_dry_run && self.form != Form::Sparse;
        let are_at_hand = inputs.iter().all(|input| input.at_hand().is_some());
        Ok(is_plain && are_at_hand && self.runner().is_brief(inputs.iter().filter_map(Input::at_hand))?)
    }

    /// Runs the request on operands of which none is a stack.
    pub(super) fn run(&self, inputs: Vec<Input>) -> Result<Value> {
        let runner = self.runner();
        let operands = inputs.into_iter().map(|input| self.operand(input)).collect::<Result<Vec<_>>>()?;
        if self.limits.is_dry_run {
            let matrices: Vec<_> = operands.iter().map(|operand| operand.matrix.clone()).collect();
            let plan = runner.plan(&operands, self.job(&matrices)?)?;
            return Ok(Value::Plan(report::plan_as_json(&plan).to_string()));
        } else if let Work::Save(path, to) = &self.request.work {
            return save(runner, &operands[0].matrix, path.as_deref(), *to);
        }
        let outcome = runner.run(&operands, self.request.shortcut, |matrices| {
            let job = self.job(matrices)?;
            self.require_room(&job, 1).map(|()| job)
        })?;
        self.finish(outcome, &operands)
    }

    /// Runs the request for each of `count` places. An operand that is no stack is the same at every place.
    pub(super) fn run_stack(&self, inputs: Vec<Input>, count: usize) -> Result<Vec<Value>> {
        let as_stack = |input: Input| match input {
            Input::Stack(stack) => Ok(stack),
            single => Ok(vec![self.operand(single)?.matrix]),
        };
        let stacks = inputs.into_iter().map(as_stack).collect::<Result<Vec<_>>>()?;
        let operands_at =
            |index: usize| -> Vec<_> { stacks.iter().map(|stack| stack[index.min(stack.len() - 1)].clone()).collect() };
        if self.limits.is_dry_run {
            return Err(Error::input("a stack has no plan; ask for that of one matrix"));
        }
        self.require_room(&self.job(&operands_at(0)).map_err(in_stack(0))?, count)?;
        self.runner().run_each(count, &operands_at, self.request.shortcut, &|matrices| {
            let job = self.job(matrices)?;
            Ok(match job.summary().domain {
                Domain::Field(_) => job,
                Domain::Ring(_) => job.then(|value, engine| {
                    value.map_matrices(&mut |matrix| ops::with_grid(engine, matrix).map(Value::Matrix))
                }),
            })
        })
    }

    fn job(&self, operands: &[LazyMatrix]) -> Result<Job<Value>> {
        match &self.request.work {
            Work::Job(job) => job(operands, self.runner()),
            Work::Save(..) => Ok(Operation::Convert.job(operands)?.map(Value::Matrix)),
        }
    }

    /// Refuses, before any work, `count` results of this job if they could not be handed over.
    fn require_room(&self, job: &Job<Value>, count: usize) -> Result<()> {
        require_host_memory("the result", count as f64 * job.summary().least_result_entries * self.entry_bytes)
    }

    fn operand(&self, input: Input) -> Result<Handle> {
        let job = match input {
            Input::One(handle) => return Ok(handle),
            Input::Elements(field, shape, entries) => Operation::FromEntries(field, shape, entries).job(&[])?,
            Input::Rationals(ring, shape, entries) => ops::from_ring_entries(ring, shape, entries)?,
            Input::Stack(_) => unreachable!("a stack is taken apart first"),
        };
        let digest = job.summary().identity();
        Ok(Handle::new(self.runner().convert(job)?, digest))
    }

    /// Brings the matrices of an outcome into the form that the caller wants, where that takes a job.
    fn finish(&self, Outcome { value, digest, .. }: Outcome<Value>, operands: &[Handle]) -> Result<Value> {
        let runner = self.runner();
        let mut place = 0;
        value.map_matrices(&mut |matrix| match (self.form, matrix.domain()) {
            // SciPy holds neither fractions nor long floats.
            (Form::Sparse, domain @ (Domain::Field(_) | Domain::Ring(Ring::Residues(_) | Ring::Reals(None)))) => {
                let entries = runner.convert(ops::nonzero_entries(&matrix, Scalar::into_word))?;
                Ok(Value::Sparse(domain, matrix.shape(), entries))
            }
            (Form::Stored, _) => {
                place += 1;
                let result = Handle::of_result(matrix, place, digest, operands);
                Ok(Value::Stored(Stored(ops::keep(runner, result)?).into()))
            }
            (_, Domain::Ring(_)) => Ok(Value::Matrix(LazyMatrix::of_shared_grid(ops::load_grid(runner, &matrix)?))),
            _ => Ok(Value::Matrix(matrix)),
        })
    }
}

/// Writes a matrix to a file, or without a path returns the bytes of that file.
fn save(runner: Runner<'_>, matrix: &LazyMatrix, path: Option<&Path>, to: Option<Format>) -> Result<Value> {
    if let Some(path) = path {
        return ops::save(runner, matrix, path, to).map(|()| Value::Nothing);
    } else if !matrix.starts_sparse()? {
        require_host_memory("a pickle of this matrix", 2.0 * matrix.raw_bytes())?;
    }
    ops::to_bytes(runner, matrix, to.unwrap_or(Format::Gfm)).map(Value::Bytes)
}
