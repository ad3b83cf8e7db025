//! Opens files.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use super::field::FieldName;
use super::limits::Limits;
use super::running::in_session;
use super::stored::Stored;
use crate::error::Result;
use crate::formats::{Need, Opened, ReadOptions};
use crate::session::{self, Handle, Session, report};

fn reading<T: Send + 'static>(
    field: &FieldName,
    options: &Bound<'_, PyDict>,
    need: Need,
    read: impl FnOnce(&mut Session, &ReadOptions) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let (limits, reading) = Limits::with_reading(options, field)?;
    in_session(options.py(), limits, move |session| read(session, &ReadOptions { need, ..reading }))
}

fn stored(input: &Opened) -> Stored {
    Stored(Handle::of_input(input))
}

#[pyfunction]
pub(super) fn open(paths: Vec<PathBuf>, field: &FieldName, options: &Bound<'_, PyDict>) -> PyResult<Vec<Stored>> {
    reading(field, options, Need::Entries, move |session, reading| {
        let paths: Vec<_> = paths.iter().map(PathBuf::as_path).collect();
        Ok(session.open(&paths, reading)?.iter().map(stored).collect())
    })
}

/// Reads the content of a file, which messages call `name`.
#[pyfunction]
pub(super) fn parse(
    name: String,
    content: PyBackedBytes,
    field: &FieldName,
    options: &Bound<'_, PyDict>,
) -> PyResult<Stored> {
    reading(field, options, Need::Entries, move |session, reading| {
        Ok(stored(&session.parse(&name, &content, reading)?))
    })
}

/// Describes a file, as JSON.
#[pyfunction]
pub(super) fn info(path: PathBuf, field: &FieldName, options: &Bound<'_, PyDict>) -> PyResult<String> {
    reading(field, options, Need::Header, move |session, reading| {
        Ok(report::info(&session.open(&[&path], reading)?[0]).to_string())
    })
}

#[pyfunction]
pub(super) fn check(path: PathBuf, field: &FieldName, options: &Bound<'_, PyDict>) -> PyResult<()> {
    reading(field, options, Need::Checksums, move |session, reading| {
        let inputs = session.open(&[&path], reading)?;
        session.check(&inputs[0])
    })
}

#[pyfunction]
pub(super) fn factor_files(directory: PathBuf) -> PyResult<[PathBuf; 3]> {
    Ok(session::factor_files(&directory)?)
}
