//! Results, as Python objects.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyTuple};
use rust_numpy::{IntoPyArray, PyArrayDescr, PyArrayDescrMethods, PyArrayDyn, PyArrayMethods, dtype};

use super::arrays::{empty, with_primitive_type};
use super::moves::Moves;
use super::numbers::{integer, number};
use super::running::Form;
use super::threads::Threads;
use super::value::Value;
use crate::domain::{Domain, Ring, Scalar};
use crate::error::Result;
use crate::formats::array::{self, Primitive};
use crate::parallel;
use crate::progress::Progress;
use crate::store::LazyMatrix;

type Object<'py> = Bound<'py, PyAny>;

/// Writes the results of one call.
pub(super) struct Writer<'a, 'py> {
    pub(super) form: Form,
    /// The type that whole numbers should have, if it holds them. By default it is the least unsigned one that does.
    pub(super) dtype: Option<Bound<'py, PyArrayDescr>>,
    /// Makes the caller's kind of array of what is written here.
    pub(super) wrap: Option<Object<'py>>,
    pub(super) threads: &'a Threads<'py>,
}

/// The largest entry, if all are whole numbers from 0 up.
fn largest(domain: Domain) -> Option<u64> {
    match domain {
        Domain::Field(field) => Some(field.largest()),
        Domain::Ring(Ring::Residues(modulus)) => Some((modulus - 1) as u64),
        Domain::Ring(_) => None,
    }
}

impl<'py> Writer<'_, 'py> {
    /// The least memory for each entry of a matrix that is written, be it zero or not.
    pub(super) fn entry_bytes(&self, domain: Domain) -> f64 {
        /// A `Fraction` or a `Decimal`, and the two pointers to it while its array is made.
        const OBJECT_BYTES: f64 = 64.0;
        match (self.form, largest(domain)) {
            (Form::Stored, _) => 0.0,
            (Form::Packed(_), _) => 1.0 / 8.0,
            (_, None) if domain != Domain::Ring(Ring::Reals(None)) => OBJECT_BYTES,
            (Form::Sparse, _) => 0.0,
            (Form::Array, Some(largest)) => self.dtype_for(largest).itemsize() as f64,
            (Form::Array, None) => size_of::<f64>() as f64,
        }
    }

    pub(super) fn wrapped(&self, object: impl IntoPyObjectExt<'py>) -> PyResult<Object<'py>> {
        let object = object.into_bound_py_any(self.threads.py)?;
        match &self.wrap {
            Some(wrap) => wrap.call1((object,)),
            None => Ok(object),
        }
    }

    /// Only an array's kind has entries and vectors of its own.
    fn wrapped_entries(&self, object: Object<'py>) -> PyResult<Object<'py>> {
        if self.form == Form::Array { self.wrapped(object) } else { Ok(object) }
    }

    pub(super) fn write(&self, value: Value) -> PyResult<Object<'py>> {
        let py = self.threads.py;
        match value {
            Value::Nothing => Ok(py.None().into_bound(py)),
            Value::Count(count) => count.into_bound_py_any(py),
            Value::Counts(counts) => {
                Ok(counts.into_iter().map(|count| count as i64).collect::<Vec<_>>().into_pyarray(py).into_any())
            }
            Value::Flag(flag) => flag.into_bound_py_any(py),
            Value::Flags(flags) => Ok(flags.into_pyarray(py).into_any()),
            Value::Integer(value) => integer(py, value.as_ibig()),
            Value::Indices(indices) => indices.into_bound_py_any(py),
            Value::Entry(entry) => self.wrapped_entries(number(py, &entry)?),
            Value::Vector(domain, entries) => {
                self.wrapped_entries(self.scalars(domain, &[entries.len()], entries.into_iter())?)
            }
            Value::Matrix(matrix) => self.matrices(None, std::slice::from_ref(&matrix)),
            Value::Stored(stored) => self.wrapped(*stored),
            Value::Sparse(domain, shape, entries) => {
                let indices = |index: fn(&(usize, usize, u64)) -> usize| {
                    entries.iter().map(|entry| index(entry) as i64).collect::<Vec<_>>().into_pyarray(py)
                };
                let words = entries.iter().map(|entry| entry.2);
                let values = match largest(domain) {
                    Some(largest) => self.whole_numbers(largest, &[entries.len()], words)?,
                    None => words.map(f64::from_bits).collect::<Vec<_>>().into_pyarray(py).into_any(),
                };
                self.wrapped((values, indices(|entry| entry.0), indices(|entry| entry.1), shape))
            }
            Value::Bytes(bytes) => Ok(PyBytes::new(py, &bytes).into_any()),
            Value::Moves(moves) => Moves(*moves).into_bound_py_any(py),
            Value::Tuple(parts) => Ok(PyTuple::new(py, self.write_each(parts)?)?.into_any()),
            Value::Plan(plan) => Err(PyErr::from_value(py.import("gfmat._errors")?.call_method1("Planned", (plan,))?)),
        }
    }

    fn write_each(&self, values: Vec<Value>) -> PyResult<Vec<Object<'py>>> {
        values.into_iter().map(|value| self.threads.require_wanted().and_then(|()| self.write(value))).collect()
    }

    pub(super) fn write_list(&self, values: Vec<Value>) -> PyResult<Object<'py>> {
        Ok(PyList::new(self.threads.py, self.write_each(values)?)?.into_any())
    }

    /// Results of one kind and shape become one array, and tuples of those a tuple of arrays.
    pub(super) fn write_stack(&self, values: Vec<Value>) -> PyResult<Object<'py>> {
        macro_rules! each {
            ($pattern:pat => $part:expr) => {
                values.into_iter().filter_map(|value| if let $pattern = value { Some($part) } else { None })
            };
        }
        let (py, count) = (self.threads.py, values.len());
        match values.first() {
            Some(Value::Nothing) => self.write(Value::Nothing),
            Some(Value::Count(_)) => self.write(Value::Counts(each!(Value::Count(count) => count).collect())),
            Some(Value::Flag(_)) => self.write(Value::Flags(each!(Value::Flag(flag) => flag).collect())),
            Some(Value::Entry(first)) => {
                let domain = first.domain();
                self.wrapped_entries(self.scalars(domain, &[count], each!(Value::Entry(entry) => entry))?)
            }
            Some(Value::Vector(domain, first)) => {
                let (domain, shape) = (*domain, [count, first.len()]);
                self.wrapped_entries(self.scalars(
                    domain,
                    &shape,
                    each!(Value::Vector(_, entries) => entries).flatten(),
                )?)
            }
            Some(Value::Matrix(_)) => {
                self.matrices(Some(count), &each!(Value::Matrix(matrix) => matrix).collect::<Vec<_>>())
            }
            Some(Value::Tuple(first)) => {
                let mut stacks: Vec<Vec<Value>> = first.iter().map(|_| Vec::with_capacity(count)).collect();
                for parts in each!(Value::Tuple(parts) => parts) {
                    stacks.iter_mut().zip(parts).for_each(|(stack, part)| stack.push(part));
                }
                let arrays = stacks.into_iter().map(|stack| self.write_stack(stack)).collect::<PyResult<Vec<_>>>()?;
                Ok(PyTuple::new(py, arrays)?.into_any())
            }
            _ => self.write_list(values),
        }
    }

    pub(super) fn dtype_for(&self, largest: u64) -> Bound<'py, PyArrayDescr> {
        let py = self.threads.py;
        let bits = (u64::BITS - largest.leading_zeros()) as usize;
        match (&self.dtype, bits) {
            (Some(wanted), _) if bits + usize::from(wanted.kind() == b'i') <= 8 * wanted.itemsize() => wanted.clone(),
            (Some(_), ..64) => dtype::<i64>(py),
            (_, ..=8) => dtype::<u8>(py),
            (_, ..=16) => dtype::<u16>(py),
            (_, ..=32) => dtype::<u32>(py),
            _ => dtype::<u64>(py),
        }
    }

    fn whole_numbers(&self, largest: u64, shape: &[usize], words: impl Iterator<Item = u64>) -> PyResult<Object<'py>> {
        let array = empty(shape, &self.dtype_for(largest))?;
        with_primitive_type!(&array, T => {
            let mut numbers = array.cast::<PyArrayDyn<T>>()?.try_readwrite()?;
            numbers.as_slice_mut()?.iter_mut().zip(words).for_each(|(number, word)| *number = T::from_word(word));
        });
        Ok(array.into_any())
    }

    fn scalars(&self, domain: Domain, shape: &[usize], entries: impl Iterator<Item = Scalar>) -> PyResult<Object<'py>> {
        let py = self.threads.py;
        if let Some(largest) = largest(domain) {
            return self.whole_numbers(largest, shape, entries.map(Scalar::into_word));
        } else if domain == Domain::Ring(Ring::Reals(None)) {
            let floats: Vec<f64> = entries.map(|entry| f64::from_bits(entry.into_word())).collect();
            return Ok(floats.into_pyarray(py).reshape(shape)?.into_any());
        }
        let object = |entry: Scalar| {
            self.threads.require_wanted()?;
            Ok(number(py, &entry)?.unbind())
        };
        let objects = entries.map(object).collect::<PyResult<Vec<_>>>()?;
        // An array that NumPy owns releases its objects at once, which one around a `Vec` would leave for later.
        objects.into_pyarray(py).reshape(shape)?.call_method0("copy")
    }

    /// A stack of `count` matrices of one shape, or without that just one.
    fn matrices(&self, count: Option<usize>, matrices: &[LazyMatrix]) -> PyResult<Object<'py>> {
        let py = self.threads.py;
        let (rows, cols) = matrices[0].shape();
        assert!(matrices.iter().all(|matrix| matrix.shape() == (rows, cols)), "a stack has one shape");
        let shape = |cols: usize| count.into_iter().chain([rows, cols]).collect::<Vec<_>>();
        let grids =
            matrices.iter().map(|matrix| matrix.grid_in_memory().expect("a result over a ring has been loaded"));
        match (matrices[0].domain(), self.form) {
            (Domain::Field(_), Form::Packed(order)) => {
                let array = empty(&shape(cols.div_ceil(8)), &dtype::<u8>(py))?;
                let mut bytes = array.cast::<PyArrayDyn<u8>>()?.try_readwrite()?;
                self.fill(matrices, bytes.as_slice_mut()?, &|matrix, bytes, progress| {
                    order.write(matrix, bytes, progress)
                })?;
                self.wrapped((&array, cols))
            }
            (Domain::Field(field), _) => {
                let array = empty(&shape(cols), &self.dtype_for(field.largest()))?;
                with_primitive_type!(&array, T => {
                    self.fill(matrices, array.cast::<PyArrayDyn<T>>()?.try_readwrite()?.as_slice_mut()?, &array::write)?;
                });
                self.wrapped(array)
            }
            (Domain::Ring(Ring::Reals(None)), _) => {
                let floats: Vec<f64> = grids.flat_map(|grid| &grid.grid::<f64>().entries).copied().collect();
                self.wrapped_entries(floats.into_pyarray(py).reshape(shape(cols))?.into_any())
            }
            (domain, _) => {
                let entries = grids.flat_map(|grid| {
                    (0..rows * cols)
                        .map(move |place| Scalar::Ring(grid.ring, grid.rational(place / cols, place % cols)))
                });
                self.wrapped_entries(self.scalars(domain, &shape(cols), entries)?)
            }
        }
    }

    /// Gives each matrix, which is over a finite field, its share of `numbers` to write to.
    fn fill<T: Send>(&self, matrices: &[LazyMatrix], numbers: &mut [T], write: &WriteOne<'_, T>) -> PyResult<()> {
        /// The numbers that one thread takes at a time.
        const BATCH: usize = 1 << 16;
        let each = (numbers.len() / matrices.len()).max(1);
        self.threads.convert(matrices.len() as f64 * matrices[0].entries(), |progress| {
            let together = BATCH.div_ceil(each);
            let batches = matrices.chunks(together).zip(numbers.chunks_mut(together * each));
            parallel::try_for_each(batches, |(matrices, numbers)| {
                matrices
                    .iter()
                    .zip(numbers.chunks_mut(each))
                    .try_for_each(|(matrix, numbers)| write(matrix, numbers, progress))
            })
        })
    }
}

type WriteOne<'a, T> = dyn Fn(&LazyMatrix, &mut [T], &Progress) -> Result<()> + Sync + 'a;
