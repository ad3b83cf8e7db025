//! Row moves, as Python holds them.

use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;

use super::field::FieldName;
use super::limits::Limits;
use super::numbers::number;
use super::running::in_session;
use crate::ops::{self, MoveList};

/// The row moves that `gfmat.moves` has found.
///
/// Each item is `(i, j, k1, k2)`: row i becomes k1 · row i + k2 · row j. `str` gives the list that `gfmat replay` reads.
#[pyclass(frozen, sequence, module = "gfmat")]
pub(super) struct Moves(pub(super) ops::Moves);

#[pymethods]
impl Moves {
    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __getitem__<'py>(
        &self,
        py: Python<'py>,
        index: isize,
    ) -> PyResult<(u32, u32, Bound<'py, PyAny>, Bound<'py, PyAny>)> {
        let place = if index < 0 { self.0.len().checked_add_signed(index) } else { Some(index as usize) };
        let step = self.0.get(
            place
                .filter(|&place| place < self.0.len())
                .ok_or_else(|| PyIndexError::new_err("there is no such move"))?,
        );
        Ok((step.target, step.source, number(py, &step.kept)?, number(py, &step.added)?))
    }

    fn __iter__<'py>(moves: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        let places = moves.py().import("builtins")?.call_method1("range", (moves.get().0.len(),))?;
        moves.py().import("builtins")?.call_method1("map", (moves.getattr("__getitem__")?, places))
    }

    fn __str__(&self) -> String {
        self.0.to_list()
    }

    fn __repr__(&self) -> String {
        format!("<gfmat.Moves: {} over {}>", self.0.len(), self.0.domain().full_name())
    }

    /// The pairs of rows that change places after the moves, under `free_permutation`.
    #[getter]
    fn swaps(&self) -> Vec<(usize, usize)> {
        self.0.swaps().into()
    }

    /// Whether it is proved that no list is shorter.
    #[getter]
    fn is_shortest(&self) -> bool {
        self.0.is_shortest()
    }

    /// The CNOT circuit of the matrix, in OpenQASM 2. Only GF(2) has one.
    fn to_qasm(&self) -> PyResult<String> {
        Ok(self.0.to_qasm()?)
    }
}

/// What the header of a list of moves says.
#[pyfunction]
pub(super) fn field_of_moves(py: Python<'_>, name: String, list: Vec<u8>) -> PyResult<FieldName> {
    in_session(py, Limits::default(), move |session| {
        Ok(FieldName::of_spec(MoveList::open(session.open_in_memory(&name, &list)?)?.field))
    })
}
