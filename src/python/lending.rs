//! Work that reads the caller's arrays where they lie, and writes straight into the result's: thin products, and stacks of
//! small matrices.

use std::borrow::Cow;
use std::ops::Range;

use bytemuck::Pod;
use pyo3::prelude::*;
use rust_numpy::ndarray::{ArrayViewD, Axis, Ix2, Ix3};
use rust_numpy::{
    Element, PyArrayDescrMethods, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArray,
    PyUntypedArrayMethods, dtype,
};

use super::arrays::{empty, stretch, with_primitive_type};
use super::inputs::shards_of;
use super::outputs::Writer;
use super::running::{Call, Form};
use crate::domain::{Domain, Field};
use crate::error::{ErrorKind, Result};
use crate::formats::array::{ArrayReader, Primitive};
use crate::ops::{Dense, InLanes, Lent};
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
                Err(_) => stretch(array.view().into_dimensionality::<Ix2>().expect("it is a matrix"), row, cols),
            },
        }
    }
}

impl<T: Primitive + Pod> Lent for LentArray<'_, T> {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn in_place(&self, rows: Range<usize>, cols: Range<usize>) -> Option<View<'_>> {
        let (&Rows::Packed(all), bits) = (&self.rows, self.field.entry_bits()) else { return None };
        let largest = self.field.largest();
        let are_elements = |row| {
            self.numbers(row, cols.clone()).iter().fold(true, |so_far, number| so_far & number.is_within(largest))
        };
        let is_alike = T::RANGE.is_some() && 8 * size_of::<T>() == bits;
        let is_full = T::RANGE == Some((0, largest));
        (is_alike && (is_full || rows.clone().all(are_elements)))
            .then(|| View::packed(bytemuck::cast_slice(all), self.shape.0, self.shape.1, bits).part(rows, cols))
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
fn measure(operand: &Bound<'_, PyAny>) -> PyResult<Option<(Shape, Option<usize>)>> {
    Ok(match operand.cast::<PyUntypedArray>() {
        Ok(array) => Some((matrix_shape(array.shape()), (array.ndim() == 3).then(|| array.shape()[0]))),
        Err(_) => shards_of(operand)?.map(|shards| ((shards.len(), shards[0].len()), None)),
    })
}

fn borrow<'py>(operand: &Bound<'py, PyAny>) -> PyResult<Box<dyn Borrowed + 'py>> {
    match shards_of(operand)? {
        Some(shards) => Ok(Box::new(shards)),
        None => {
            with_primitive_type!(operand.cast::<PyUntypedArray>()?, T => Ok(Box::new(operand.cast::<PyArrayDyn<T>>()?.try_readonly()?)))
        }
    }
}

/// Does the call in this way, if it suits. The result is `out` itself if that was written to.
///
/// A stack that holds a bad entry or a singular matrix is left to the usual way, which names the place.
pub(super) fn attempt<'py>(
    call: &Call,
    operands: &[Bound<'py, PyAny>],
    out: Option<Array<'py>>,
    (arrays, writer): (&ArrayReader, &Writer<'_, 'py>),
) -> PyResult<Option<Bound<'py, PyAny>>> {
    let is_stack = |operand: &Bound<'py, PyAny>| operand.cast::<PyUntypedArray>().is_ok_and(|array| array.ndim() == 3);
    let (Some(work), Domain::Field(field), Form::Array, false) =
        (call.request.in_lanes, arrays.domain(), call.form, call.limits.is_dry_run)
    else {
        return Ok(None);
    };
    if cfg!(target_endian = "big") || work != InLanes::Mul && !operands.iter().any(is_stack) {
        return Ok(None);
    }
    let (mut all_shapes, mut count) = ([(0, 0); 2], None);
    for (place, operand) in operands.iter().enumerate() {
        let (Some(slot), Some((shape, of_stack))) = (all_shapes.get_mut(place), measure(operand)?) else {
            return Ok(None);
        };
        (*slot, count) = (shape, count.or(of_stack));
    }
    let (shapes, [a, b]) = (&all_shapes[..operands.len()], all_shapes);
    let entries = [a.0, a.1, b.1].map(|side| side as f64);
    let entries =
        count.unwrap_or(1) as f64 * (entries[0] * entries[1] + entries[1] * entries[2] + entries[0] * entries[2]);
    let is_worth_it = match count {
        Some(count) => {
            count >= LEAST_MATRICES
                && operands.iter().all(|operand| {
                    is_stack(operand)
                        || operand.cast::<PyUntypedArray>().is_ok_and(PyUntypedArrayMethods::is_c_contiguous)
                })
        }
        None => entries >= LEAST_ENTRIES as f64 && Dense::is_thin_product(a, b),
    };
    let Some(dense) = is_worth_it.then(|| call.runner().kernels_for_lent(field)).transpose()?.flatten() else {
        return Ok(None);
    };
    let Some((rows, cols)) = count.map_or(Some((a.0, b.1)), |_| dense.shape_in_lanes(work, shapes)) else {
        return Ok(None);
    };

    let py = writer.threads.py;
    let sides = if matches!(work, InLanes::Det | InLanes::Rank) { &[][..] } else { &[rows, cols] };
    let dimensions: Vec<usize> = count.iter().chain(sides).copied().collect();
    let holds_the_field = |out: &Array<'py>| {
        let dtype = out.dtype();
        field.largest().ilog2() as usize + usize::from(dtype.kind() == b'i') < 8 * dtype.itemsize()
    };
    let out = out.filter(|out| count.is_none() && out.shape() == dimensions && holds_the_field(out));
    let result = match &out {
        Some(out) => out.clone(),
        None => {
            let dtype = if work == InLanes::Rank { dtype::<i64>(py) } else { writer.dtype_for(field.largest()) };
            require_host_memory(
                "the result",
                dimensions.iter().map(|&side| side as f64).product::<f64>() * dtype.itemsize() as f64,
            )?;
            empty(&dimensions, &dtype)?
        }
    };
    let borrowed = operands.iter().map(borrow).collect::<PyResult<Vec<_>>>()?;
    let lent: Vec<_> = borrowed.iter().map(|operand| operand.lend(count, field, arrays)).collect();
    let (height, width) = count.map_or((rows, cols), |count| (count, rows * cols));
    let is_checked_first = out.is_some();
    let fill = |bytes: &mut [u8]| {
        let stride = bytes.len() / height;
        let target = ViewMut::new(bytes, height, width, stride, 8 * stride / width);
        writer.threads.convert(entries, |progress| match count {
            None => {
                lent.iter()
                    .filter(|_| is_checked_first)
                    .try_for_each(|operand| dense.check_lent(&**operand, progress))?;
                dense.product_of_lent(target, &*lent[0], &*lent[1], progress).map(|()| true)
            }
            Some(_) => {
                let stacks: Vec<_> = lent.iter().map(|operand| &**operand).zip(shapes.iter().copied()).collect();
                match dense.in_lanes(work, &stacks, target, progress) {
                    Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::NoAnswer) => Ok(false),
                    outcome => outcome.map(|()| true),
                }
            }
        })
    };
    let is_done = with_primitive_type!(&result, T => {
        fill(bytemuck::cast_slice_mut(result.cast::<PyArrayDyn<T>>()?.try_readwrite()?.as_slice_mut()?))?
    });
    let is_bare = out.is_some() || work == InLanes::Rank;
    is_done.then(|| if is_bare { Ok(result.into_any()) } else { writer.wrapped(result) }).transpose()
}
