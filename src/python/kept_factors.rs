//! What a `gfmat.Factors` keeps from one solve to the next.

use std::sync::Mutex;

use pyo3::prelude::*;
use rust_numpy::{PyArrayDescrMethods, PyArrayDyn, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use twox_hash::XxHash3_64;

use super::arrays::with_primitive_type;
use super::inputs::{Input, Reader};
use crate::ops::FactorMemo;
use crate::session::Handle;
use crate::store::fingerprint;
use crate::sync::lock;

#[pyclass(frozen, module = "gfmat._native")]
#[derive(Default)]
pub(super) struct KeptFactors {
    pub(super) memo: FactorMemo,
    /// For each factor that is an array, its checksum and the matrix that was made of it. Its owner may change it.
    matrices: Mutex<[Option<(u64, Handle)>; 3]>,
}

/// `None` unless the operand is one matrix in an array without gaps.
fn checksum(operand: &Bound<'_, PyAny>) -> Option<u64> {
    let array = operand.cast::<PyUntypedArray>().ok().filter(|array| array.ndim() == 2 && array.is_c_contiguous())?;
    let seed = fingerprint((array.shape(), array.dtype().num()));
    with_primitive_type!(array, T => {
        let numbers = array.cast::<PyArrayDyn<T>>().ok()?.try_readonly().ok()?;
        Some(XxHash3_64::oneshot(bytemuck::cast_slice(numbers.as_slice().ok()?)) ^ seed)
    })
}

impl KeptFactors {
    /// Reads the operand at a place, unless it is a factor that is as it was.
    pub(super) fn read<'py>(
        &self,
        reader: &Reader<'_, 'py>,
        place: usize,
        operand: &Bound<'py, PyAny>,
    ) -> PyResult<Input> {
        let Some(checksum) = (place < 3).then(|| checksum(operand)).flatten() else { return reader.read(operand) };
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
