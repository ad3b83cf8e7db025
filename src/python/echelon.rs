//! The rows of a `gfmat.Echelon`.

use std::sync::Mutex;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::field::FieldName;
use super::inputs::Reader;
use super::limits::Limits;
use super::stored::Stored;
use super::threads::Threads;
use crate::dense::Block;
use crate::domain::{Domain, Field};
use crate::error::{Error, Result};
use crate::formats::array::ArrayReader;
use crate::ops::Echelon;
use crate::progress::Progress;
use crate::session::{Handle, kernels_over};
use crate::store::LazyMatrix;
use crate::sync::lock;

#[pyclass(frozen, module = "gfmat._native")]
pub(super) struct EchelonRows {
    echelon: Mutex<Echelon>,
    field: Field,
    limits: Limits,
}

impl EchelonRows {
    /// Waits for the lock without the GIL if another thread is at work.
    fn look<T: Send>(&self, py: Python<'_>, value: impl Fn(&Echelon) -> T + Sync) -> T {
        self.echelon.try_lock().map_or_else(|_| py.detach(|| value(&lock(&self.echelon))), |echelon| value(&echelon))
    }

    /// Runs work on the rows of an array or of a `Stored`.
    fn with_rows<T: Send>(
        &self,
        rows: &Bound<'_, PyAny>,
        work: impl FnOnce(&mut Echelon, &LazyMatrix, &Progress) -> Result<T> + Send,
    ) -> PyResult<T> {
        /// So many multiply-adds take about as long as converting one entry.
        const MULTIPLY_ADDS_AN_ENTRY: f64 = 64.0;
        let threads = Threads::new(rows.py(), &self.limits);
        let input = Reader { arrays: ArrayReader::over(Some(self.field.into())), threads: &threads }.read(rows)?;
        let matrix =
            input.at_hand().ok_or_else(|| Error::input("give one row or a matrix of rows, and not a stack"))?;
        let depth = (self.look(rows.py(), Echelon::rank) + matrix.rows()) as f64;
        let entries = matrix.entries() * (1.0 + depth / MULTIPLY_ADDS_AN_ENTRY);
        let work = |progress: &Progress| work(&mut lock(&self.echelon), matrix, progress);
        if matrix.rows() == 1 {
            threads.run_here(entries, || work(&Progress::default()))
        } else {
            threads.convert(entries, work)
        }
    }

    fn stored(&self, block: Block) -> Stored {
        Stored(Handle::new(LazyMatrix::resident(self.field, block, None), None))
    }
}

#[pymethods]
impl EchelonRows {
    #[new]
    fn new(cols: usize, field: &FieldName, options: &Bound<'_, PyDict>) -> PyResult<Self> {
        let field = match field.domain()?.unwrap_or(Field::GF2.into()) {
            Domain::Field(field) => field,
            Domain::Ring(ring) => {
                return Err(Error::input(format!("an Echelon is over a finite field, not {ring}; use `rref`")).into());
            }
        };
        Ok(Self { echelon: Echelon::new(kernels_over(field)?, cols)?.into(), field, limits: Limits::of(options)? })
    }

    fn rank(&self, py: Python<'_>) -> usize {
        self.look(py, Echelon::rank)
    }

    fn pivot_cols(&self, py: Python<'_>) -> Vec<usize> {
        self.look(py, Echelon::pivot_cols)
    }

    fn add(&self, rows: &Bound<'_, PyAny>) -> PyResult<Vec<bool>> {
        self.with_rows(rows, Echelon::add)
    }

    fn reduce(&self, rows: &Bound<'_, PyAny>) -> PyResult<Stored> {
        Ok(self.stored(self.with_rows(rows, |echelon, rows, progress| echelon.reduce(rows, progress))?))
    }

    fn form(&self, py: Python<'_>) -> PyResult<Stored> {
        let entries = self.look(py, |echelon| echelon.rank() as f64 * echelon.cols() as f64);
        Ok(self.stored(Threads::new(py, &self.limits).convert(entries, |_| lock(&self.echelon).form())?))
    }
}
