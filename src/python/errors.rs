//! Errors as exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::prelude::*;

use crate::error::{Error, Front, Result};

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        Python::attach(|py| {
            let kind = format!("{:?}", error.kind());
            let facts = (
                kind,
                error.worded(Front::Python),
                error.os_error(),
                error.rank(),
                error.memory_needed(),
                error.checkpoint(),
            );
            let exception = py.import("gfmat._errors").and_then(|module| module.call_method1("exception", facts));
            exception.map_or_else(|failure| failure, Self::from_value)
        })
    }
}

/// A fault of gfmat's own becomes an error like any other, which a caller's `except Exception` catches.
pub(super) fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::environment(format!("gfmat has a bug ({}); please report it", text.unwrap_or("no message"))))
    })
}
