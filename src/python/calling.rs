//! One call from Python, from its operands to its result.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use rust_numpy::PyArrayDescr;

use super::field::FieldName;
use super::inputs::{Input, Reader, bit_order};
use super::kept_factors::KeptFactors;
use super::lending;
use super::limits::Limits;
use super::outputs::Writer;
use super::request::Arguments;
use super::running::{Call, Form};
use super::threads::Threads;
use crate::formats::array::ArrayReader;
use crate::store::LazyMatrix;

/// The name of a [`Form`], and the `dtype` and the `wrap` of a [`Writer`].
type Wanted<'py> = (Bound<'py, PyAny>, Option<Bound<'py, PyArrayDescr>>, Option<Bound<'py, PyAny>>);

/// Runs an operation. All stacks among the operands have one length, which is not 0.
#[pyfunction]
pub(super) fn call<'py>(
    name: &str,
    operands: Vec<Bound<'py, PyAny>>,
    arguments: &Bound<'py, PyDict>,
    field: &FieldName,
    options: &Bound<'py, PyDict>,
    wanted: Wanted<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    let (form, dtype, wrap) = wanted;
    let form = match form.extract()? {
        "array" => Form::Array,
        "sparse" => Form::Sparse,
        "stored" => Form::Stored,
        order => Form::Packed(bit_order(order)),
    };
    let limits = Limits::of(options)?;
    let arrays = ArrayReader::over(field.domain()?);
    let given = Arguments { values: arguments, field, arrays: &arrays, limits: &limits };
    let (request, kept) = (given.request(name)?, KeptFactors::among(&given));
    let threads = Threads::new(options.py(), &limits);
    let writer = Writer { form, dtype, wrap, threads: &threads };
    let entry_bytes = writer.entry_bytes(arrays.domain());
    let call = Call { request, limits, relay: threads.relay(), form, entry_bytes };
    if let Some(result) = lending::attempt(&call, &operands, arguments, (&arrays, &writer))? {
        return Ok(result);
    }
    let reader = Reader { arrays, threads: &threads };
    let read = |(place, operand)| match &kept {
        Some(kept) => kept.get().read(&reader, place, operand),
        None => reader.read(operand),
    };
    let inputs = operands.iter().enumerate().map(read).collect::<PyResult<Vec<_>>>()?;

    let stack_len =
        inputs.iter().find_map(|input| if let Input::Stack(stack) = input { Some(stack.len()) } else { None });
    if let Some(count) = stack_len {
        let is_ragged = call.request.is_ragged;
        let values = threads.run(move || call.run_stack(inputs, count))?;
        return if is_ragged { writer.write_list(values) } else { writer.write_stack(values) };
    }
    let value = if call.is_brief(&inputs)? {
        let entries = inputs.iter().filter_map(Input::at_hand).map(LazyMatrix::entries).sum();
        threads.run_here(entries, || call.run(inputs))
    } else {
        threads.run(move || call.run(inputs))
    };
    threads.unless_interrupted(value.and_then(|value| writer.write(value)))
}
