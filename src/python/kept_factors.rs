//! What a `gfmat.Factors` keeps from one solve to the next.

use std::sync::Mutex;

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use rust_numpy::{PyArrayDescrMethods, PyArrayDyn, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use twox_hash::XxHash3_64;

use super::arrays::with_primitive_type;
use super::inputs::{Input, Reader};
use super::request::Arguments;
use crate::ops::FactorMemo;
use crate::session::Handle;
use crate::store::fingerprint;
use crate::sync::lock;

/// P, L and U come before the right-hand side.
const FACTORS: usize = 3;

#[pyclass(frozen, module = "gfmat._native")]
#[derive(Default)]
pub(super) struct KeptFactors {
    pub(super) memo: FactorMemo,
    /// For each factor that is an array, its checksum and the matrix that was made of it. Its owner may change it.
    matrices: Mutex<[Option<(u64, Handle)>; FACTORS]>,
}

/// `None` unless the operand is one matrix in an array without gaps, which may hold packed bits.
fn checksum(operand: &Bound<'_, PyAny>) -> Option<u64> {
    let Ok(array) = operand.cast::<PyUntypedArray>() else {
        let (_, bits, cols, order): (Bound<'_, PyAny>, Bound<'_, PyAny>, usize, String) =
            operand.cast::<PyTuple>().ok()?.extract().ok()?;
        return Some(fingerprint((checksum(&bits)?, cols, order)));
    };
    let array = Some(array).filter(|array| array.ndim() == 2 && array.is_c_contiguous())?;
    let seed = fingerprint((array.shape(), array.dtype().num()));
    with_primitive_type!(array, T => {
        let numbers = array.cast::<PyArrayDyn<T>>().ok()?.try_readonly().ok()?;
        Some(XxHash3_64::oneshot(bytemuck::cast_slice(numbers.as_slice().ok()?)) ^ seed)
    })
}

impl KeptFactors {
    /// Returns those among the arguments of a `solve`, if there are any.
    pub(super) fn among<'py>(arguments: &Arguments<'_, 'py>) -> Option<Bound<'py, Self>> {
        arguments.get("kept").value.cast_into().ok()
    }

    /// Reads the operand at a place, unless it is a factor that is as it was.
    pub(super) fn read<'py>(
        &self,
        reader: &Reader<'_, 'py>,
        place: usize,
        operand: &Bound<'py, PyAny>,
    ) -> PyResult<Input> {
        let Some(checksum) = (place < FACTORS).then(|| checksum(operand)).flatten() else {
            return reader.read(operand);
        };
        if let Some((_, handle)) = lock(&self.matrices)[place].as_ref().filter(|kept| kept.0 == checksum) {
            return Ok(Input::One(handle.clone()));
        }
        let input = reader.read(operand)?;
        if let Input::One(handle) = &input {
            lock(&self.matrices)[place] = Some((checksum, handle.clone()));
        }
        Ok(input)
    }
}

#[pymethods]
impl KeptFactors {
    #[new]
    fn new() -> Self {
        Self::default()
    }
}
