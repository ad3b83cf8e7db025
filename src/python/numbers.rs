//! Python's numbers, of any size.

use dashu_base::Sign;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyFloat, PyInt, PyString, PyTuple};
use pyo3::{IntoPyObjectExt, intern};

use crate::domain::{Ring, Scalar};
use crate::error::Error;
use crate::formats::array::Numeral;

/// Reads a whole number from anything that has `__index__`.
pub(super) fn integer_of(number: &Bound<'_, PyAny>) -> PyResult<IBig> {
    if let Ok(small) = number.extract::<i64>() {
        return Ok(small.into());
    }
    let py = number.py();
    let number = number.call_method0(intern!(py, "__index__"))?;
    let magnitude = number.abs()?;
    let len = magnitude.call_method0(intern!(py, "bit_length"))?.extract::<usize>()?.div_ceil(8);
    let bytes = magnitude.call_method1(intern!(py, "to_bytes"), (len, intern!(py, "little")))?;
    let sign = if number.lt(0)? { Sign::Negative } else { Sign::Positive };
    Ok(IBig::from_parts(sign, UBig::from_le_bytes(bytes.cast::<PyBytes>()?.as_bytes())))
}

pub(super) fn integer<'py>(py: Python<'py>, value: &IBig) -> PyResult<Bound<'py, PyAny>> {
    if let Ok(small) = i64::try_from(value) {
        return small.into_bound_py_any(py);
    }
    let (sign, magnitude) = value.clone().into_parts();
    let bytes = PyBytes::new(py, &magnitude.to_le_bytes());
    let magnitude = py.get_type::<PyInt>().call_method1(intern!(py, "from_bytes"), (bytes, intern!(py, "little")))?;
    if sign == Sign::Negative { magnitude.neg() } else { Ok(magnitude) }
}

/// `Ok(Err(_))` says why it is no number.
pub(super) fn numeral_of(entry: &Bound<'_, PyAny>) -> PyResult<Result<Numeral, Error>> {
    static SIMPLIFY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let is_plain =
        entry.is_instance_of::<PyInt>() || entry.is_instance_of::<PyFloat>() || entry.is_instance_of::<PyString>();
    let plain = if is_plain {
        entry.clone()
    } else {
        SIMPLIFY.import(entry.py(), "gfmat._numbers", "simplify")?.call1((entry,))?
    };
    Ok(Ok(if plain.is_instance_of::<PyInt>() {
        plain
            .extract()
            .map(Numeral::Signed)
            .or_else(|_| integer_of(&plain).map(|value| Numeral::Exact(value.into())))?
    } else if let Ok(float) = plain.cast::<PyFloat>() {
        Numeral::Float(float.value())
    } else if let Ok(text) = plain.cast::<PyString>() {
        Numeral::Text(text.to_string_lossy().into())
    } else if let Ok(fraction) = plain.cast::<PyTuple>() {
        let [numerator, denominator] = [0, 1].map(|part| integer_of(&fraction.get_item(part)?));
        Numeral::Exact(RBig::from_parts_signed(numerator?, denominator?))
    } else {
        let kind = entry.get_type().name()?;
        return Ok(Err(Error::input(format!(
            "this {kind} is no real number; give integers, fractions or floats, in rows of equal length"
        ))));
    }))
}

/// An `int`, or over Q a `Fraction`, and over R a `float` or with digits a `Decimal`.
pub(super) fn number<'py>(py: Python<'py>, scalar: &Scalar) -> PyResult<Bound<'py, PyAny>> {
    static FRACTION: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    static DECIMAL: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    match scalar {
        Scalar::Finite(_, value) => value.into_bound_py_any(py),
        Scalar::Ring(Ring::Residues(_), value) => integer(py, value.numerator()),
        Scalar::Ring(Ring::Rationals, value) => FRACTION
            .import(py, "gfmat._numbers", "fraction")?
            .call1((integer(py, value.numerator())?, integer(py, value.denominator().as_ibig())?)),
        Scalar::Ring(Ring::Reals(None), value) => value.to_f64().value().into_bound_py_any(py),
        Scalar::Ring(Ring::Reals(Some(_)), _) => DECIMAL.import(py, "decimal", "Decimal")?.call1((scalar.to_string(),)),
    }
}
