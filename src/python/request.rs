//! What one call from Python asks for, and the arguments that it is made of.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use super::arguments::Argument;
use super::field::FieldName;
use super::limits::Limits;
use super::value::Value;
use crate::error::Result;
use crate::formats::Format;
use crate::formats::array::ArrayReader;
use crate::ops::{LentWork, Operation};
use crate::session::{Job, Runner, Shortcut};
use crate::store::LazyMatrix;

type MakeJob = dyn Fn(&[LazyMatrix], Runner<'_>) -> Result<Job<Value>> + Send + Sync;

pub(super) enum Work {
    Job(Box<MakeJob>),
    /// The first operand goes to a file, or without one to bytes.
    Save(Option<PathBuf>, Option<Format>),
}

/// What one call asks for.
pub(super) struct Request {
    pub(super) work: Work,
    pub(super) shortcut: Option<Shortcut<Value>>,
    pub(super) lent_work: Option<LentWork>,
    /// Whether the work may take long even on small operands, so that Ctrl-C has to be able to end it.
    pub(super) is_open_ended: bool,
    /// Whether the shape of the result depends on the entries, so that the results of a stack make no array.
    pub(super) is_ragged: bool,
}

impl Request {
    pub(super) fn of_work(work: Work, is_open_ended: bool) -> Self {
        Self { work, shortcut: None, lent_work: None, is_open_ended, is_ragged: false }
    }

    pub(super) fn of_job(job: impl Fn(&[LazyMatrix]) -> Result<Job<Value>> + Send + Sync + 'static) -> Self {
        Self::of_work(Work::Job(Box::new(move |operands, _| job(operands))), false)
    }

    /// Asks for an operation, whose result `value` converts.
    pub(super) fn new<T: 'static>(
        operation: Operation,
        value: impl Fn(T) -> Result<Value> + Copy + Send + Sync + 'static,
    ) -> Self {
        let (shortcut, lent_work, is_open_ended) =
            (operation.shortcut(), operation.lent_work(), operation.is_open_ended());
        let job = move |all: &[LazyMatrix]| Ok(operation.clone().job(all)?.then(move |result, _| value(result)));
        Self { shortcut, lent_work, is_open_ended, ..Self::of_job(job) }
    }

    pub(super) fn of_matrix(operation: Operation) -> Self {
        Self::new(operation, |matrix| Ok(Value::Matrix(matrix)))
    }

    /// Asks for work whose time does not depend on its operands alone.
    pub(super) fn open_ended(
        job: impl Fn(&[LazyMatrix], Runner<'_>) -> Result<Job<Value>> + Send + Sync + 'static,
    ) -> Self {
        Self::of_work(Work::Job(Box::new(job)), true).ragged_if(true)
    }

    /// Asks for an operation whose time does not depend on its operands alone.
    pub(super) fn never_brief<T: 'static>(operation: Operation, value: fn(T) -> Value) -> Self {
        Self::open_ended(move |operands, _| Ok(operation.clone().job(operands)?.map(value)))
    }

    pub(super) fn ragged_if(self, is_ragged: bool) -> Self {
        Self { is_ragged, ..self }
    }
}

/// The arguments of one call. One that is left out is `None`.
pub(super) struct Arguments<'a, 'py> {
    pub(super) values: &'a Bound<'py, PyDict>,
    pub(super) field: &'a FieldName,
    pub(super) arrays: &'a ArrayReader,
    pub(super) limits: &'a Limits,
}

impl<'py> Arguments<'_, 'py> {
    /// There are so few that a search is faster than making a key.
    fn given(&self, name: &'static str) -> Option<Argument<'static, 'py>> {
        let is_named = |key: &Bound<'_, PyAny>| key.cast::<PyString>().is_ok_and(|key| key == name);
        self.values.iter().find(|(key, _)| is_named(key)).map(|(_, value)| Argument { name, value })
    }

    /// A flag that is left out is off.
    pub(super) fn flag(&self, name: &'static str) -> Result<bool> {
        self.given(name).map_or(Ok(false), |argument| argument.flag())
    }

    pub(super) fn get(&self, name: &'static str) -> Argument<'static, 'py> {
        self.given(name)
            .unwrap_or_else(|| Argument { name, value: self.values.py().None().into_bound(self.values.py()) })
    }
}
