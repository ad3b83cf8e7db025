//! Operands, from the few forms to which the Python half has brought them.

use std::ops::Range;
use std::sync::Mutex;

use dashu_ratio::RBig;
use pyo3::prelude::*;
use pyo3::types::PyList;
use rust_numpy::ndarray::{ArrayView2, Axis, Ix3};
use rust_numpy::{
    Element, PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArray,
    PyUntypedArrayMethods,
};

use super::arrays::{stretches, with_primitive_type};
use super::numbers::numeral_of;
use super::stored::Stored;
use super::threads::Threads;
use crate::domain::{Domain, Field, Ring};
use crate::error::{Error, Result};
use crate::formats::array::{ArrayReader, BitOrder, Numeral, Primitive};
use crate::parallel;
use crate::progress::Progress;
use crate::session::{Handle, in_stack};
use crate::shapes::Shape;
use crate::store::{LazyMatrix, require_host_memory};
use crate::sync::lock;

/// What a matrix of a stack takes besides its entries, and its result as well.
const BYTES_A_MATRIX: f64 = 600.0;
/// How many times as long as a number of the machine one of any length is taken to need.
const LONG_NUMBER_WEIGHT: f64 = 4096.0;
/// Sorting this many entries ends too soon for Ctrl-C to matter.
const SORTED_AT_ONCE: usize = 1 << 18;

pub(super) enum Input {
    One(Handle),
    Stack(Vec<LazyMatrix>),
    /// The entries of a sparse matrix, each place once. Making a matrix of them is a job.
    Elements(Field, Shape, Vec<(usize, usize, u64)>),
    Rationals(Ring, Shape, Vec<(usize, usize, RBig)>),
}

impl Input {
    /// Returns the matrix, unless this is a stack or a job has yet to make it.
    pub(super) fn at_hand(&self) -> Option<&LazyMatrix> {
        if let Self::One(handle) = self { Some(&handle.matrix) } else { None }
    }
}

pub(super) fn bit_order(name: &str) -> BitOrder {
    if name == "big" { BitOrder::Highest } else { BitOrder::Lowest }
}

/// The rows of a matrix that is a list of arrays of bytes. There is at least one, and all are equally long.
///
/// Over any other domain than GF(2^8), bytes might as well be digits, packed bits or halves of entries.
pub(super) fn shards_of<'py>(
    operand: &Bound<'py, PyAny>,
    domain: Domain,
) -> PyResult<Option<Vec<PyReadonlyArrayDyn<'py, u8>>>> {
    if !operand.is_exact_instance_of::<PyList>() {
        return Ok(None);
    } else if !matches!(domain, Domain::Field(field) if field.order() == 256) {
        return Err(Error::input(format!(
            "rows of bytes are entries of GF(2^8), not of {}; give `field=256`, or make an array of them with \
             `np.frombuffer`, or decode them if they are text",
            domain.full_name()
        ))
        .into());
    }
    operand.extract().map(Some)
}

/// The row and the column of an entry of a sparse array, and its index there.
type Placed = ((i64, i64), usize);

fn sort_while_wanted(placed: &mut [Placed], progress: &Progress) -> Result<()> {
    progress.require_wanted()?;
    if placed.len() <= SORTED_AT_ONCE {
        placed.sort_unstable();
        return Ok(());
    }
    let (lower, _, upper) = placed.select_nth_unstable(placed.len() / 2);
    parallel::try_for_each([lower, upper].into_iter(), |half| sort_while_wanted(half, progress))
}

/// Reads the operands of one call.
pub(super) struct Reader<'a, 'py> {
    pub(super) arrays: ArrayReader,
    pub(super) threads: &'a Threads<'py>,
}

impl<'py> Reader<'_, 'py> {
    pub(super) fn read(&self, operand: &Bound<'py, PyAny>) -> PyResult<Input> {
        if let Ok(stored) = operand.cast::<Stored>() {
            return Ok(Input::One(stored.get().0.clone()));
        } else if let Ok(array) = operand.cast::<PyUntypedArray>() {
            return with_primitive_type!(array, T => self.numbers::<T>(array));
        } else if let Some(shards) = shards_of(operand, self.arrays.domain())? {
            let rows = shards.iter().map(|shard| shard.as_slice()).collect::<std::result::Result<Vec<_>, _>>()?;
            let (arrays, shape) = (&self.arrays, (rows.len(), rows[0].len()));
            return self.matrices(None, shape, 1.0, &|_, progress| {
                arrays.read(shape, |row, cols| rows[row][cols].into(), progress)
            });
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
                    order.read((bytes.nrows(), cols), stretches(bytes), progress)
                })
            }
            _ => {
                type Indices<'py> = PyReadonlyArray1<'py, i64>;
                let (_, shape, rows, cols, values, are_bools): (
                    Bound<'_, PyAny>,
                    Shape,
                    Indices<'_>,
                    Indices<'_>,
                    Bound<'_, PyUntypedArray>,
                    bool,
                ) = operand.extract()?;
                let places = [rows.as_slice()?, cols.as_slice()?];
                with_primitive_type!(&values, T => {
                    let values = values.cast::<PyArray1<T>>()?.try_readonly()?;
                    let values = values.as_slice()?;
                    let arrays = &self.arrays;
                    self.sparse(shape, places, &|repeats| {
                        let mut terms = repeats.iter().map(|&(_, index)| values[index]);
                        match repeats {
                            &[(_, only)] => Ok(values[only].numeral()),
                            _ if are_bools => Ok(Numeral::Unsigned(terms.any(|term| !term.is_within(0)).into())),
                            _ => arrays.sum(terms),
                        }
                    })
                })
            }
        }
    }

    fn numbers<T: Primitive + Element>(&self, array: &Bound<'py, PyUntypedArray>) -> PyResult<Input> {
        let arrays = &self.arrays;
        self.each_of::<T>(array, None, |numbers, progress| arrays.read(numbers.dim(), stretches(numbers), progress))
    }

    /// `cols` are those of the matrices, if they are not those of the array.
    fn each_of<T: Element + Copy>(
        &self,
        array: &Bound<'py, PyUntypedArray>,
        cols: Option<usize>,
        read: impl Fn(ArrayView2<'_, T>, &Progress) -> Result<LazyMatrix> + Sync,
    ) -> PyResult<Input> {
        let borrowed = array.cast::<PyArrayDyn<T>>()?.try_readonly()?;
        let view = borrowed.as_array();
        let stack = if view.ndim() == 2 { view.insert_axis(Axis(0)) } else { view };
        let stack = stack.into_dimensionality::<Ix3>().expect("the Python half gives two or three dimensions");
        let (count, rows, width) = stack.dim();
        self.matrices((array.ndim() == 3).then_some(count), (rows, cols.unwrap_or(width)), 1.0, &|index, progress| {
            read(stack.index_axis(Axis(0), index), progress)
        })
    }

    /// A stack of `count` matrices, or without that just one. An entry may take `weight` times the usual time.
    fn matrices(
        &self,
        count: Option<usize>,
        shape: Shape,
        weight: f64,
        matrix: &(dyn Fn(usize, &Progress) -> Result<LazyMatrix> + Sync),
    ) -> PyResult<Input> {
        let copies = count.unwrap_or(1) as f64;
        require_host_memory("this array", copies * (self.arrays.least_bytes(shape) + BYTES_A_MATRIX))?;
        let entries = copies * (shape.0 as f64 * shape.1 as f64 * weight * self.arrays.effort() + 64.0);
        self.threads.convert(entries, |progress| match count {
            None => Ok(Input::One(Handle::new(matrix(0, progress)?, None))),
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
        require_host_memory("this array", (entries.len() * size_of::<Numeral>()) as f64)?;
        // A short text such as `1e100000` can be a long number, so the count of entries says little of their time.
        let mut has_long_numbers = false;
        let mut all_rows: Vec<Vec<Numeral>> = Vec::new();
        for (place, entry) in entries.iter().enumerate() {
            self.threads.require_wanted()?;
            let (line, col) = (place / cols, place % cols);
            let numeral = numeral_of(&entry)?.map_err(|error| {
                let error = error.at(format_args!("row {}, column {col}", line % rows));
                if count.is_some() { in_stack(line / rows)(error) } else { error }
            })?;
            has_long_numbers |= matches!(numeral, Numeral::Text(_) | Numeral::Exact(_));
            all_rows.resize_with(line + 1, || Vec::with_capacity(cols));
            all_rows[line].push(numeral);
        }
        let arrays = &self.arrays;
        arrays.refuse_packed_rows(all_rows.iter().flatten())?;
        let all_rows: Vec<Mutex<Vec<Numeral>>> = all_rows.into_iter().map(Mutex::new).collect();
        let weight =
            if has_long_numbers && matches!(arrays.domain(), Domain::Ring(_)) { LONG_NUMBER_WEIGHT } else { 1.0 };
        self.matrices(count, (rows, cols), weight, &|index, progress| {
            let take = |numeral: &mut Numeral| std::mem::replace(numeral, Numeral::Signed(0));
            let stretch = |row: usize, cols: Range<usize>| {
                lock(&all_rows[index * rows + row])[cols].iter_mut().map(take).collect()
            };
            arrays.read_each((rows, cols), &stretch, progress)
        })
    }

    /// `numeral` is given all the entries at one place. No flag of SciPy's is trusted to tell of repeats.
    fn sparse(
        &self,
        shape: Shape,
        places: [&[i64]; 2],
        numeral: &(dyn Fn(&[Placed]) -> Result<Numeral> + Sync),
    ) -> PyResult<Input> {
        fn listed<T>(
            [rows, cols]: [&[i64]; 2],
            progress: &Progress,
            value: impl Fn(&[Placed]) -> Result<T>,
        ) -> Result<Vec<(usize, usize, T)>> {
            let mut placed: Vec<Placed> = rows.iter().copied().zip(cols.iter().copied()).zip(0..).collect();
            if !placed.is_sorted() && !placed.is_sorted_by_key(|&((row, col), _)| (col, row)) {
                sort_while_wanted(&mut placed, progress)?;
            }
            let entry = |repeats: &[Placed]| {
                progress.require_wanted()?;
                let (row, col) = repeats[0].0;
                let value = value(repeats).map_err(|error| error.at(format_args!("row {row}, column {col}")))?;
                Ok((row as usize, col as usize, value))
            };
            placed.chunk_by(|a, b| a.0 == b.0).map(entry).collect()
        }
        let arrays = &self.arrays;
        require_host_memory("this sparse array", (places[0].len() * size_of::<(Placed, usize, usize, RBig)>()) as f64)?;
        self.threads.convert(places[0].len() as f64 * arrays.effort(), |progress| {
            Ok(match arrays.domain() {
                Domain::Field(field) => Input::Elements(
                    field,
                    shape,
                    listed(places, progress, |repeats| arrays.element(numeral(repeats)?))?,
                ),
                Domain::Ring(ring) => Input::Rationals(
                    ring,
                    shape,
                    listed(places, progress, |repeats| arrays.rational(numeral(repeats)?))?,
                ),
            })
        })
    }
}
