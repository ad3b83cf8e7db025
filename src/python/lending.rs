//! Work that reads the caller's arrays where they lie, and writes straight into the result's: thin products, and stacks of
//! small matrices.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rust_numpy::ndarray::{ArrayViewD, Axis, Ix2, Ix3};
use rust_numpy::{
    Element, PyArrayDescr, PyArrayDescrMethods, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArray,
    PyUntypedArrayMethods, dtype,
};

use super::arrays::{empty, stretches, with_primitive_type};
use super::inputs::shards_of;
use super::outputs::Writer;
use super::running::{Call, Form};
use crate::domain::{Domain, Field};
use crate::error::{ErrorKind, Result};
use crate::formats::array::{ArrayReader, Primitive};
use crate::ops::{Dense, Lent, LentWork};
use crate::progress::Progress;
use crate::session::{View, ViewMut};
use crate::shapes::Shape;
use crate::store::require_host_memory;

/// Smaller work takes less time than finding out how its arrays lie.
const LEAST_ENTRIES: usize = 1 << 14;
const LEAST_MATRICES: usize = 8;

type Array<'py> = Bound<'py, PyUntypedArray>;

/// The numbers of an operand, row by row. Those of a stack are a row for each matrix.
enum Rows<'a, T> {
    Packed(&'a [T]),
    Strided(ArrayViewD<'a, T>),
    Shards(Vec<&'a [T]>),
}

struct LentArray<'a, T> {
    rows: Rows<'a, T>,
    shape: Shape,
    field: Field,
    arrays: &'a ArrayReader,
}

impl<T: Primitive> LentArray<'_, T> {
    fn numbers(&self, row: usize, cols: Range<usize>) -> Cow<'_, [T]> {
        match &self.rows {
            Rows::Packed(all) => all[row * self.shape.1..][cols].into(),
            Rows::Shards(shards) => shards[row][cols].into(),
            Rows::Strided(array) => match array.view().into_dimensionality::<Ix3>() {
                Ok(stack) => {
                    let matrix = stack.index_axis_move(Axis(0), row);
                    matrix.to_slice().map_or_else(|| matrix.iter().copied().collect(), Cow::Borrowed)
                }
                Err(_) => stretches(array.view().into_dimensionality::<Ix2>().expect("it is a matrix"))(row, cols),
            },
        }
    }
}

impl<T: Primitive + Pod> Lent for LentArray<'_, T> {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn in_place(&self, rows: Range<usize>, cols: Range<usize>) -> Option<View<'_>> {
        let (bits, largest) = (self.field.entry_bits(), self.field.largest());
        if T::RANGE.is_none() || 8 * size_of::<T>() != bits {
            return None;
        }
        let view = match self.rows {
            Rows::Packed(all) => View::packed(bytemuck::cast_slice(all), self.shape.0, self.shape.1, bits)
                .part(rows.clone(), cols.clone()),
            _ => match (rows.len() == 1).then(|| self.numbers(rows.start, cols.clone()))? {
                Cow::Borrowed(row) => View::packed(bytemuck::cast_slice(row), 1, cols.len(), bits),
                Cow::Owned(_) => return None,
            },
        };
        let are_elements = |row| {
            self.numbers(row, cols.clone()).iter().fold(true, |so_far, number| so_far & number.is_within(largest))
        };
        (T::RANGE == Some((0, largest)) || rows.clone().all(are_elements)).then_some(view)
    }

    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        self.arrays.read_into(target, (top, left), |row, cols| self.numbers(row, cols))
    }

    fn may_fail(&self) -> bool {
        !self.arrays.takes_every::<T>()
    }
}

/// An operand while Python's own code is kept from changing it.
trait Borrowed {
    /// With a `count` it is a stack of that many.
    fn lend<'a>(&'a self, count: Option<usize>, field: Field, arrays: &'a ArrayReader) -> Box<dyn Lent + 'a>;
}

impl<T: Primitive + Pod + Element> Borrowed for PyReadonlyArrayDyn<'_, T> {
    fn lend<'a>(&'a self, count: Option<usize>, field: Field, arrays: &'a ArrayReader) -> Box<dyn Lent + 'a> {
        let (array, (rows, cols)) = (self.as_array(), matrix_shape(self.shape()));
        let shape = count.map_or((rows, cols), |count| (count, rows * cols));
        let rows = match array.to_slice() {
            Some(all) if all.len() == shape.0 * shape.1 => Rows::Packed(all),
            // One matrix stands for a whole stack.
            Some(all) => Rows::Shards(vec![all; shape.0]),
            None => Rows::Strided(array),
        };
        Box::new(LentArray { rows, shape, field, arrays })
    }
}

impl Borrowed for Vec<PyReadonlyArrayDyn<'_, u8>> {
    fn lend<'a>(&'a self, _: Option<usize>, field: Field, arrays: &'a ArrayReader) -> Box<dyn Lent + 'a> {
        let shards: Vec<&[u8]> = self.iter().map(|shard| shard.as_slice().expect("a shard has no gaps")).collect();
        Box::new(LentArray { shape: (shards.len(), shards[0].len()), rows: Rows::Shards(shards), field, arrays })
    }
}

fn matrix_shape(dimensions: &[usize]) -> Shape {
    (dimensions[dimensions.len() - 2], dimensions[dimensions.len() - 1])
}

/// The shape of an operand's matrices and, for a stack, their number, if it is an array or shards.
fn measure(operand: &Bound<'_, PyAny>, field: Field) -> PyResult<Option<(Shape, Option<usize>)>> {
    Ok(match operand.cast::<PyUntypedArray>() {
        Ok(array) => Some((matrix_shape(array.shape()), (array.ndim() == 3).then(|| array.shape()[0]))),
        Err(_) => shards_of(operand, field.into())?.map(|shards| ((shards.len(), shards[0].len()), None)),
    })
}

fn borrow<'py>(operand: &Bound<'py, PyAny>, field: Field) -> PyResult<Box<dyn Borrowed + 'py>> {
    match shards_of(operand, field.into())? {
        Some(shards) => Ok(Box::new(shards)),
        None => with_primitive_type!(operand.cast::<PyUntypedArray>()?, T => {
            Ok(Box::new(operand.cast::<PyArrayDyn<T>>()?.try_readonly()?))
        }),
    }
}

/// The entries of both operands and of their product. A missing second operand adds none.
fn entries_of([a, b]: [Shape; 2]) -> f64 {
    [a, b, (a.0, b.1)].iter().map(|&(rows, cols)| rows as f64 * cols as f64).sum()
}

/// A call whose operands are all arrays or shards over a finite field.
struct Lending<'a, 'py> {
    call: &'a Call,
    operands: &'a [Bound<'py, PyAny>],
    /// Those of the operands' matrices. A second one that is missing is empty.
    shapes: [Shape; 2],
    field: Field,
    arrays: &'a ArrayReader,
    writer: &'a Writer<'a, 'py>,
}

/// The result of a thin product or of a stack of small matrices, and `None` for any other call. The result is the
/// array under "out" among the `arguments`, if that was written to.
pub(super) fn attempt<'py>(
    call: &Call,
    operands: &[Bound<'py, PyAny>],
    arguments: &Bound<'py, PyDict>,
    (arrays, writer): (&ArrayReader, &Writer<'_, 'py>),
) -> PyResult<Option<Bound<'py, PyAny>>> {
    let (Some(work), Domain::Field(field), Form::Array, false) =
        (call.request.lent_work, arrays.domain(), call.form, call.limits.is_dry_run || cfg!(target_endian = "big"))
    else {
        return Ok(None);
    };
    let (mut shapes, mut count) = ([(0, 0); 2], None);
    for (place, operand) in operands.iter().enumerate() {
        let (Some(slot), Some((shape, of_stack))) = (shapes.get_mut(place), measure(operand, field)?) else {
            return Ok(None);
        };
        (*slot, count) = (shape, count.or(of_stack));
    }
    let lending = Lending { call, operands, shapes, field, arrays, writer };
    match count {
        Some(count) => lending.stack_in_lanes(work, count),
        None if work == LentWork::Mul => lending.thin_product(arguments),
        None => Ok(None),
    }
}

impl<'py> Lending<'_, 'py> {
    fn thin_product(&self, arguments: &Bound<'py, PyDict>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let [a, b] = self.shapes;
        let suits = entries_of(self.shapes) >= LEAST_ENTRIES as f64 && Dense::is_thin_product(a, b);
        let Some(dense) = self.kernels_if(suits)? else { return Ok(None) };
        let out = arguments.get_item("out")?.and_then(|out| out.cast_into::<PyUntypedArray>().ok()).filter(|out| {
            let needed_bits = self.field.largest().ilog2() as usize + 1 + usize::from(out.dtype().kind() == b'i');
            out.shape() == [a.0, b.1] && needed_bits <= 8 * out.dtype().itemsize()
        });
        let is_callers = out.is_some();
        let result = out.map_or_else(|| new_array(&[a.0, b.1], &self.writer.dtype_for(self.field.largest())), Ok)?;
        self.fill(&result, (a.0, b.1), None, |target, lent, progress| {
            // A bad entry must leave the caller's array as it was.
            lent.iter().filter(|_| is_callers).try_for_each(|&operand| dense.check_lent(operand, progress))?;
            dense.product_of_lent(target, lent[0], lent[1], progress)
        })?;
        Ok(Some(if is_callers { result.into_any() } else { self.writer.wrapped(result)? }))
    }

    /// A stack that holds a bad entry or a singular matrix is left to the usual way, which names the place.
    fn stack_in_lanes(&self, work: LentWork, count: usize) -> PyResult<Option<Bound<'py, PyAny>>> {
        let can_be_lent = |operand: &Bound<'py, PyAny>| {
            operand.cast::<PyUntypedArray>().is_ok_and(|array| array.ndim() == 3 || array.is_c_contiguous())
        };
        let suits = count >= LEAST_MATRICES && self.operands.iter().all(can_be_lent);
        let Some(dense) = self.kernels_if(suits)? else { return Ok(None) };
        let shapes = &self.shapes[..self.operands.len()];
        let Some((rows, cols)) = dense.shape_in_lanes(work, shapes) else { return Ok(None) };
        let result = match work {
            LentWork::Rank => new_array(&[count], &dtype::<i64>(self.writer.threads.py)),
            LentWork::Det => new_array(&[count], &self.writer.dtype_for(self.field.largest())),
            _ => new_array(&[count, rows, cols], &self.writer.dtype_for(self.field.largest())),
        }?;
        let is_done = self.fill(&result, (count, rows * cols), Some(count), |target, lent, progress| {
            let stacks: Vec<_> = lent.iter().copied().zip(shapes.iter().copied()).collect();
            match dense.in_lanes(work, &stacks, target, progress) {
                Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::NoAnswer) => Ok(false),
                outcome => outcome.map(|()| true),
            }
        })?;
        let finish = || match work {
            LentWork::Rank => Ok(result.into_any()),
            LentWork::InvertOrZero => {
                // Singular matrices have been given zeros, which no other has for its inverse.
                let is_regular = result.call_method1("any", ((1, 2),))?;
                (self.writer.wrapped(result)?, is_regular).into_bound_py_any(self.writer.threads.py)
            }
            _ => self.writer.wrapped(result),
        };
        is_done.then(finish).transpose()
    }

    fn kernels_if(&self, suits: bool) -> Result<Option<Arc<Dense>>> {
        if suits { self.call.runner().kernels_for_lent(self.field) } else { Ok(None) }
    }

    /// Gives `work` the numbers of `result` as a matrix of this shape, and the operands, as stacks if there is a `count`.
    fn fill<R: Send>(
        &self,
        result: &Array<'py>,
        (rows, cols): Shape,
        count: Option<usize>,
        work: impl FnOnce(ViewMut<'_>, &[&dyn Lent], &Progress) -> Result<R> + Send,
    ) -> PyResult<R> {
        let borrowed = self.operands.iter().map(|operand| borrow(operand, self.field)).collect::<PyResult<Vec<_>>>()?;
        let lent: Vec<_> = borrowed.iter().map(|operand| operand.lend(count, self.field, self.arrays)).collect();
        let lent: Vec<&dyn Lent> = lent.iter().map(|operand| &**operand).collect();
        let entries = count.unwrap_or(1) as f64 * entries_of(self.shapes);
        let on_bytes = |bytes: &mut [u8]| {
            let stride = bytes.len() / rows;
            let target = ViewMut::new(bytes, rows, cols, stride, 8 * stride / cols);
            self.writer.threads.convert(entries, |progress| work(target, &lent, progress))
        };
        with_primitive_type!(result, T => {
            on_bytes(bytemuck::cast_slice_mut(result.cast::<PyArrayDyn<T>>()?.try_readwrite()?.as_slice_mut()?))
        })
    }
}

fn new_array<'py>(dimensions: &[usize], dtype: &Bound<'py, PyArrayDescr>) -> PyResult<Array<'py>> {
    let entries: f64 = dimensions.iter().map(|&side| side as f64).product();
    require_host_memory("the result", entries * dtype.itemsize() as f64)?;
    empty(dimensions, dtype)
}
