//! NumPy's arrays, whose type is known only at run time.

use std::borrow::Cow;
use std::ops::Range;

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use rust_numpy::ndarray::{ArrayView2, Axis};
use rust_numpy::{PyArrayDescr, PyUntypedArray};

/// Evaluates an expression in which a name stands for the type of an array's numbers.
/// The Python half has made any other type one of these.
macro_rules! with_primitive_type {
    ($array:expr, $name:ident => $body:expr) => {{
        let dtype = rust_numpy::PyUntypedArrayMethods::dtype($array);
        let kind = (rust_numpy::PyArrayDescrMethods::kind(&dtype), rust_numpy::PyArrayDescrMethods::itemsize(&dtype));
        $crate::python::arrays::with_primitive_type!(kind, $name => $body;
            (b'u', 1) u8, (b'u', 2) u16, (b'u', 4) u32, (b'u', 8) u64,
            (b'i', 1) i8, (b'i', 2) i16, (b'i', 4) i32, (b'i', 8) i64, _ f64)
    }};
    ($kind:ident, $name:ident => $body:expr; $($pattern:tt $type:ty),+) => {
        match $kind {
            $($pattern => {
                type $name = $type;
                $body
            })+
        }
    };
}

pub(super) use with_primitive_type;

/// Gives some columns of one row: where they lie if there are no gaps between them, and else gathered.
pub(super) fn stretches<'a, T: Copy + Sync>(
    matrix: ArrayView2<'a, T>,
) -> impl Fn(usize, Range<usize>) -> Cow<'a, [T]> + Sync {
    let packed = matrix.to_slice();
    move |row, cols| {
        if let Some(all) = packed {
            return all[row * matrix.ncols()..][cols].into();
        }
        let row = matrix.index_axis_move(Axis(0), row).slice_axis_move(Axis(0), cols.into());
        row.to_slice().map_or_else(|| row.to_vec().into(), Cow::Borrowed)
    }
}

/// Through NumPy's own function, which raises a `MemoryError` where the crate's would panic.
pub(super) fn empty<'py>(shape: &[usize], dtype: &Bound<'py, PyArrayDescr>) -> PyResult<Bound<'py, PyUntypedArray>> {
    static EMPTY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = dtype.py();
    let shape = pyo3::types::PyTuple::new(py, shape)?;
    Ok(EMPTY.import(py, "numpy", "empty")?.call1((shape, dtype))?.cast_into()?)
}
