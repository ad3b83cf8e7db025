//! Operands, from the few forms to which the Python half has brought them.

use std::sync::Mutex;

use dashu_ratio::RBig;
use pyo3::prelude::*;
use pyo3::types::PyList;
use rust_numpy::ndarray::{ArrayView2, Axis, Ix3};
use rust_numpy::{
    Element, PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyUntypedArray, PyUntypedArrayMethods,
};

use super::arrays::{contiguous, with_primitive_type};
use super::numbers::numeral_of;
use super::stored::Stored;
use super::threads::Threads;
use crate::domain::{Domain, Field, Ring};
use crate::error::{Error, Result};
use crate::formats::array::{ArrayReader, BitOrder, Numeral, Primitive};
use crate::parallel;
use crate::progress::Progress;
use crate::shapes::Shape;
use crate::store::{AnyMatrix, require_host_memory};
use crate::sync::lock;

/// What a matrix of a stack takes besides its entries, and its result as well.
const BYTES_A_MATRIX: f64 = 600.0;
/// Work that holds the GIL looks for Ctrl-C after this many entries.
pub(super) const ENTRIES_BETWEEN_SIGNALS: usize = 1 << 10;

pub(super) enum Input {
    One(Stored),
    Stack(Vec<AnyMatrix>),
    /// The entries of a sparse matrix, each place once. Making a matrix of them is a job.
    Elements(Field, Shape, Vec<(usize, usize, u64)>),
    Rationals(Ring, Shape, Vec<(usize, usize, RBig)>),
}

pub(super) fn in_stack(index: usize) -> impl Fn(Error) -> Error {
    move |error| error.at(format_args!("matrix {index} of the stack"))
}

pub(super) fn bit_order(name: &str) -> BitOrder {
    if name == "big" { BitOrder::Highest } else { BitOrder::Lowest }
}

/// Reads the operands of one call.
pub(super) struct Reader<'a, 'py> {
    pub(super) arrays: ArrayReader,
    pub(super) threads: &'a Threads<'py>,
}

impl<'py> Reader<'_, 'py> {
    pub(super) fn read(&self, operand: &Bound<'py, PyAny>) -> PyResult<Input> {
        if let Ok(stored) = operand.cast::<Stored>() {
            return Ok(Input::One(stored.get().clone()));
        } else if let Ok(array) = operand.cast::<PyUntypedArray>() {
            return with_primitive_type!(array, T => self.numbers::<T>(array));
        }
        match operand.get_item(0)?.extract::<&str>()? {
            "objects" => {
                let (_, shape, entries): (Bound<'_, PyAny>, Vec<usize>, Bound<'_, PyList>) = operand.extract()?;
                self.objects(&shape, &entries)
            }
            "packed" => {
                let (_, bytes, cols, order): (Bound<'_, PyAny>, Bound<'_, PyUntypedArray>, usize, String) =
                    operand.extract()?;
                let order = bit_order(&order);
                self.each_of(&bytes, Some(cols), |bytes, progress| {
                    order.read((bytes.nrows(), cols), |row| contiguous(bytes.index_axis_move(Axis(0), row)), progress)
                })
            }
            _ => {
                type Indices<'py> = PyReadonlyArray1<'py, i64>;
                let (_, shape, rows, cols, values): (
                    Bound<'_, PyAny>,
                    Shape,
                    Indices<'_>,
                    Indices<'_>,
                    Bound<'_, PyUntypedArray>,
                ) = operand.extract()?;
                let places = [rows.as_slice()?, cols.as_slice()?];
                with_primitive_type!(&values, T => {
                    let values = values.cast::<PyArray1<T>>()?.try_readonly()?;
                    let values = values.as_slice()?;
                    self.sparse(shape, places, &|index| values[index].numeral())
                })
            }
        }
    }

    fn numbers<T: Primitive + Element>(&self, array: &Bound<'py, PyUntypedArray>) -> PyResult<Input> {
        let arrays = &self.arrays;
        self.each_of::<T>(array, None, |numbers, progress| {
            arrays.read(numbers.dim(), |row| contiguous(numbers.index_axis_move(Axis(0), row)), progress)
        })
    }

    /// `cols` are those of the matrices, if they are not those of the array.
    fn each_of<T: Element + Copy>(
        &self,
        array: &Bound<'py, PyUntypedArray>,
        cols: Option<usize>,
        read: impl Fn(ArrayView2<'_, T>, &Progress) -> Result<AnyMatrix> + Sync,
    ) -> PyResult<Input> {
        let borrowed = array.cast::<PyArrayDyn<T>>()?.try_readonly()?;
        let view = borrowed.as_array();
        let stack = if view.ndim() == 2 { view.insert_axis(Axis(0)) } else { view };
        let stack = stack.into_dimensionality::<Ix3>().expect("the Python half gives two or three dimensions");
        let (count, rows, width) = stack.dim();
        self.matrices((array.ndim() == 3).then_some(count), (rows, cols.unwrap_or(width)), &|index, progress| {
            read(stack.index_axis(Axis(0), index), progress)
        })
    }

    /// A stack of `count` matrices, or without that just one.
    fn matrices(
        &self,
        count: Option<usize>,
        shape: Shape,
        matrix: &(dyn Fn(usize, &Progress) -> Result<AnyMatrix> + Sync),
    ) -> PyResult<Input> {
        let copies = count.unwrap_or(1) as f64;
        require_host_memory("this array", copies * (self.arrays.least_bytes(shape) + BYTES_A_MATRIX))?;
        let entries = copies * (shape.0 as f64 * shape.1 as f64 + 64.0);
        self.threads.convert(entries, |progress| match count {
            None => Ok(Input::One(matrix(0, progress)?.into())),
            Some(count) => {
                parallel::try_map(count, &|index| matrix(index, progress).map_err(in_stack(index))).map(Input::Stack)
            }
        })
    }

    fn objects(&self, shape: &[usize], entries: &Bound<'py, PyList>) -> PyResult<Input> {
        let (count, rows, cols) = match *shape {
            [count, rows, cols] => (Some(count), rows, cols),
            _ => (None, shape[0], shape[1]),
        };
        let mut all_rows: Vec<Mutex<Vec<Numeral>>> = Vec::new();
        for (place, entry) in entries.iter().enumerate() {
            if place % ENTRIES_BETWEEN_SIGNALS == 0 {
                entries.py().check_signals()?;
            }
            let (line, col) = (place / cols, place % cols);
            let numeral = numeral_of(&entry)?.map_err(|error| {
                let error = error.at(format_args!("row {}, column {col}", line % rows));
                if count.is_some() { in_stack(line / rows)(error) } else { error }
            })?;
            all_rows.resize_with(line + 1, Mutex::default);
            lock(&all_rows[line]).push(numeral);
        }
        let arrays = &self.arrays;
        self.matrices(count, (rows, cols), &|index, progress| {
            arrays.read_each((rows, cols), &|row| std::mem::take(&mut lock(&all_rows[index * rows + row])), progress)
        })
    }

    fn sparse(
        &self,
        shape: Shape,
        places: [&[i64]; 2],
        numeral: &(dyn Fn(usize) -> Numeral + Sync),
    ) -> PyResult<Input> {
        fn listed<T>(
            [rows, cols]: [&[i64]; 2],
            progress: &Progress,
            value: impl Fn(usize) -> Result<T>,
        ) -> Result<Vec<(usize, usize, T)>> {
            let entry = |(index, (&row, &col)): (usize, (&i64, &i64))| {
                progress.require_wanted()?;
                let value = value(index).map_err(|error| error.at(format_args!("row {row}, column {col}")))?;
                Ok((row as usize, col as usize, value))
            };
            rows.iter().zip(cols).enumerate().map(entry).collect()
        }
        let arrays = &self.arrays;
        self.threads.convert(places[0].len() as f64, |progress| {
            Ok(match arrays.domain() {
                Domain::Field(field) => {
                    Input::Elements(field, shape, listed(places, progress, |index| arrays.element(numeral(index)))?)
                }
                Domain::Ring(ring) => {
                    Input::Rationals(ring, shape, listed(places, progress, |index| arrays.rational(numeral(index)))?)
                }
            })
        })
    }
}
