//! The entries of a `gfmat.Matrix`.

use pyo3::prelude::*;

use super::field::FieldName;
use super::numbers::number;
use crate::formats;
use crate::session::Handle;
use crate::shapes::{Shape, require_within};

#[pyclass(frozen, module = "gfmat._native")]
pub(super) struct Stored(pub(super) Handle);

#[pymethods]
impl Stored {
    #[getter]
    fn shape(&self) -> Shape {
        self.0.matrix.shape()
    }

    fn field_name(&self) -> FieldName {
        FieldName::of_domain(self.0.matrix.domain())
    }

    fn title(&self) -> String {
        self.0.matrix.title()
    }

    fn corners(&self, py: Python<'_>, height: usize, width: usize) -> PyResult<String> {
        Ok(py.detach(|| crate::parallel::alone(|| formats::corners(&self.0.matrix, height, width)))?)
    }

    fn entry<'py>(&self, py: Python<'py>, row: usize, col: usize) -> PyResult<Bound<'py, PyAny>> {
        require_within(self.0.matrix.shape(), row, col)?;
        number(py, &self.0.matrix.scalar_at(row, col)?)
    }

    /// Whether a pass over the matrix takes only the time of its non-zero entries.
    fn is_sparse(&self) -> PyResult<bool> {
        Ok(self.0.matrix.starts_sparse()?)
    }
}
