//! The rows of a `gfmat.Echelon`.

use std::sync::Mutex;
use std::time::Duration;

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
    /// The form, or the process of the thread that has it. This is locked only with the GIL held, and so never at a `fork`.
    slot: Mutex<std::result::Result<Echelon, u32>>,
    field: Field,
    /// Without a name for the field, only 0 and 1 are entries.
    is_named: bool,
    limits: Limits,
}

impl EchelonRows {
    /// Has the form to itself for some work, which must not unwind. It waits for any other thread, or for Ctrl-C.
    fn with_echelon<T>(&self, py: Python<'_>, work: impl FnOnce(&mut Echelon) -> PyResult<T>) -> PyResult<T> {
        let process = std::process::id();
        let mut echelon = loop {
            let mut slot = lock(&self.slot);
            if slot.as_ref().is_err_and(|&holder| holder != process) {
                return Err(Error::input(
                    "another thread was using this Echelon when the process forked; make a new one",
                )
                .into());
            } else if let Ok(echelon) = std::mem::replace(&mut *slot, Err(process)) {
                break echelon;
            }
            drop(slot);
            py.detach(|| std::thread::sleep(Duration::from_micros(100)));
            py.check_signals()?;
        };
        let outcome = work(&mut echelon);
        *lock(&self.slot) = Ok(echelon);
        outcome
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
        let arrays = ArrayReader::over(self.is_named.then_some(self.field.into()));
        let input = Reader { arrays, threads: &threads }.read(rows)?;
        let matrix =
            input.at_hand().ok_or_else(|| Error::input("give one row or a matrix of rows, and not a stack"))?;
        self.with_echelon(rows.py(), |echelon| {
            let entries = matrix.entries() * (1.0 + (echelon.rank() + matrix.rows()) as f64 / MULTIPLY_ADDS_AN_ENTRY);
            let (progress, work) = (&*threads.progress, |progress: &Progress| work(echelon, matrix, progress));
            if matrix.rows() == 1 {
                threads.run_here(entries, || work(progress))
            } else {
                threads.convert(entries, work)
            }
        })
    }

    fn stored(&self, block: Block) -> Stored {
        Stored(Handle::new(LazyMatrix::resident(self.field, block, None), None))
    }
}

#[pymethods]
impl EchelonRows {
    #[new]
    fn new(cols: usize, field: &FieldName, options: &Bound<'_, PyDict>) -> PyResult<Self> {
        let named = field.domain()?;
        let field = match named.unwrap_or(Field::GF2.into()) {
            Domain::Field(field) => field,
            Domain::Ring(ring) => {
                return Err(Error::input(format!("an Echelon is over a finite field, not {ring}; use `rref`")).into());
            }
        };
        let slot = Mutex::new(Ok(Echelon::new(kernels_over(field)?, cols)?));
        Ok(Self { slot, field, is_named: named.is_some(), limits: Limits::of(options)? })
    }

    fn rank(&self, py: Python<'_>) -> PyResult<usize> {
        self.with_echelon(py, |echelon| Ok(echelon.rank()))
    }

    fn pivot_cols(&self, py: Python<'_>) -> PyResult<Vec<usize>> {
        self.with_echelon(py, |echelon| Ok(echelon.pivot_cols()))
    }

    fn add(&self, rows: &Bound<'_, PyAny>) -> PyResult<Vec<bool>> {
        self.with_rows(rows, Echelon::add)
    }

    fn reduce(&self, rows: &Bound<'_, PyAny>) -> PyResult<Stored> {
        Ok(self.stored(self.with_rows(rows, |echelon, rows, progress| echelon.reduce(rows, progress))?))
    }

    fn form(&self, py: Python<'_>) -> PyResult<Stored> {
        self.with_echelon(py, |echelon| {
            let entries = echelon.rank() as f64 * echelon.cols() as f64;
            Ok(self.stored(Threads::new(py, &self.limits).convert(entries, |_| echelon.form())?))
        })
    }
}
