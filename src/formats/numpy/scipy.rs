//! The arrays that `scipy.sparse.save_npz` puts in an npz file.

use std::io::Read;
use std::sync::Arc;

use super::archive::{member, open};
use super::npy::Array;
use crate::domain::Field;
use crate::error::{Error, Result, Setting, message, quoted};
use crate::formats::common::Values;
use crate::store::fs::Handle;
use crate::store::{Loaded, Sorter, Workspace, check_dimensions};

fn lengths_differ() -> Error {
    Error::input("the arrays of the sparse matrix differ in length; save it again with scipy.sparse.save_npz")
}

/// The elements of an array, one at a time, in the order of the file.
struct Elements<R> {
    array: Array<R>,
    values: Values,
    batch: std::vec::IntoIter<u64>,
}

impl<R: Read> Elements<R> {
    fn new(input: R, values: Values) -> Result<Self> {
        Ok(Self { array: Array::open(input)?, values, batch: Vec::new().into_iter() })
    }

    /// Any integer that is not negative is an element of the largest field.
    fn indices(input: R) -> Result<Self> {
        Self::new(input, Values::new(Some(Field::any(2, 64))))
    }

    fn next(&mut self) -> Result<u64> {
        self.next_unless(|_| false)
    }

    /// Gives 0 for the places that are padding, whatever they hold.
    fn next_unless(&mut self, is_padding: impl Fn(u64) -> bool) -> Result<u64> {
        if self.batch.len() == 0 {
            let mut batch = Vec::new();
            self.array.next_batch_unless(&self.values, &mut batch, is_padding)?;
            self.batch = batch.into_iter();
        }
        self.batch.next().ok_or_else(lengths_differ)
    }

    fn finish(mut self) -> Result<()> {
        while self.array.remaining() > 0 {
            self.array.next_batch_unless(&self.values, &mut Vec::new(), |_| true)?;
        }
        self.array.finish()
    }
}

struct Sparse<'a, R> {
    file: &'a Arc<dyn Handle>,
    rows: u64,
    cols: u64,
    data: Elements<R>,
    sorter: Sorter,
}

pub(in crate::formats) fn read(
    file: &Arc<dyn Handle>,
    has_coords: bool,
    values: Values,
    workspace: &Workspace,
) -> Result<Loaded> {
    let mut archive = open(file)?;
    let layout = Array::open(member(&mut archive, "format")?)?.word()?;
    let (is_vector, (rows, cols)) = match Elements::indices(member(&mut archive, "shape")?)? {
        mut shape if shape.array.len() == 1 => (true, check_dimensions(1, shape.next()?)?),
        mut shape if shape.array.len() == 2 => (false, check_dimensions(shape.next()?, shape.next()?)?),
        _ => return Err(Error::input("the sparse array has more than two dimensions; reshape it")),
    };
    let data = Elements::new(member(&mut archive, "data")?, values.clone())?;
    let sorter = Sorter::new(workspace, rows, cols)?;
    let mut sparse = Sparse { file, rows: rows as u64, cols: cols as u64, data, sorter };
    match (layout.as_str(), &sparse.data.array.shape[..]) {
        ("coo", [_]) if has_coords => sparse.read_coords(is_vector)?,
        ("coo", [_]) => sparse.read_rows_and_cols()?,
        ("csr" | "csc", [_]) => sparse.read_compressed(layout == "csc", (1, 1))?,
        ("bsr", &[(2..), _, _]) if sparse.data.array.is_by_columns => {
            return Err(Error::input("the blocks of the bsr matrix are in Fortran order; save matrix.tocsr()"));
        }
        ("bsr", &[_, height @ (1..), width @ (1..)]) => sparse.read_compressed(false, (height, width))?,
        ("dia", &[diagonals, len]) => sparse.read_diagonals(diagonals, len, workspace)?,
        (_, shape) => {
            return Err(Error::input(format!(
                "SciPy has no layout {} with data of the shape {shape:?}; save matrix.tocsr()",
                quoted(&layout)
            )));
        }
    }
    let are_bools = sparse.data.array.holds_bools();
    sparse.data.finish()?;
    // Repeated entries add up as numbers, as in SciPy. Only in an extension field is that not the sum of the elements.
    sparse.sorter.finish(values.domain, &|terms| match terms {
        _ if are_bools => Ok(terms.iter().any(|term| term.value != 0).into()),
        [first, _, ..] if values.extension_field().is_some() => {
            let sum: u128 = terms.iter().map(|term| u128::from(term.value)).sum();
            let place = format_args!("the sum of the entries at row {}, column {}", first.row, first.col);
            values.of_word(sum.to_string().as_bytes()).map_err(|error| error.at(place))
        }
        _ => values.sum(terms),
    })
}

impl<R: Read> Sparse<'_, R> {
    /// Puts the next value of `data` there.
    fn place(&mut self, row: u64, col: u64) -> Result<()> {
        let rows = self.rows;
        let cols = self.cols;
        if row >= rows || col >= cols {
            return Err(Error::input(format!("row {row}, column {col} lies outside the {rows}x{cols} matrix")));
        }
        match self.data.next()? {
            0 => Ok(()),
            value => self.sorter.push(row as usize, col as usize, value),
        }
    }

    fn read_rows_and_cols(&mut self) -> Result<()> {
        let [mut first, mut second] = [open(self.file)?, open(self.file)?];
        let mut rows = Elements::indices(member(&mut first, "row")?)?;
        let mut cols = Elements::indices(member(&mut second, "col")?)?;
        if [rows.array.len(), cols.array.len()] != [self.data.array.len(); 2] {
            return Err(lengths_differ());
        }
        (0..self.data.array.len()).try_for_each(|_| self.place(rows.next()?, cols.next()?))?;
        rows.finish().and(cols.finish())
    }

    /// `coords` has a row of indices for each dimension.
    fn read_coords(&mut self, is_vector: bool) -> Result<()> {
        let [mut first, mut second] = [open(self.file)?, open(self.file)?];
        let stored = self.data.array.len();
        let mut coords = Elements::indices(member(&mut first, "coords")?)?;
        if coords.array.shape != [if is_vector { 1 } else { 2 }, stored] {
            return Err(lengths_differ());
        } else if is_vector {
            (0..stored).try_for_each(|_| self.place(0, coords.next()?))?;
        } else if coords.array.is_by_columns {
            (0..stored).try_for_each(|_| self.place(coords.next()?, coords.next()?))?;
        } else {
            let mut rows = Elements::indices(member(&mut second, "coords")?)?;
            (0..stored).try_for_each(|_| coords.next().map(drop))?;
            (0..stored).try_for_each(|_| self.place(rows.next()?, coords.next()?))?;
        }
        coords.finish()
    }

    /// csr and csc are bsr with blocks of one entry.
    fn read_compressed(&mut self, is_by_columns: bool, (height, width): (u64, u64)) -> Result<()> {
        let [mut first, mut second] = [open(self.file)?, open(self.file)?];
        let mut ends = Elements::indices(member(&mut first, "indptr")?)?;
        let mut indices = Elements::indices(member(&mut second, "indices")?)?;
        let lines = if is_by_columns { self.cols } else { self.rows / height };
        if ends.array.len() != lines + 1 || !self.rows.is_multiple_of(height) {
            return Err(lengths_differ());
        }
        let mut start = 0;
        for line in 0..=lines {
            let end = ends.next()?;
            if end < start || line == 0 && end > 0 {
                return Err(Error::input("`indptr` must rise from 0; save the matrix again"));
            }
            for _ in std::mem::replace(&mut start, end)..end {
                let (top, left) = if is_by_columns { (indices.next()?, line - 1) } else { (line - 1, indices.next()?) };
                for place in 0..height * width {
                    let (down, right) = self.data.array.row_and_col(place, (height, width));
                    self.place(top.saturating_mul(height) + down, left.saturating_mul(width).saturating_add(right))?;
                }
            }
        }
        ends.finish().and(indices.finish())
    }

    /// `data[k, j]` stands in column j and row j − `offsets[k]`. What falls outside the matrix is padding.
    fn read_diagonals(&mut self, diagonals: u64, len: u64, workspace: &Workspace) -> Result<()> {
        let mut archive = open(self.file)?;
        let offsets = Array::open(member(&mut archive, "offsets")?)?;
        if offsets.len() != diagonals {
            return Err(lengths_differ());
        } else if diagonals > (workspace.memory.available() as u64 / 64).max(1 << 12) {
            return Err(Error::input(message!(
                "it has too many diagonals for the budget; raise {}, or save matrix.tocsr()",
                Setting::Memory
            )));
        }
        let offsets = offsets.signed_integers()?;
        let rows = self.rows;
        let cols = self.cols;
        let is_by_columns = self.data.array.is_by_columns;
        let position = |place: u64| {
            let (diagonal, col) =
                if is_by_columns { (place % diagonals, place / diagonals) } else { (place / len, place % len) };
            let row = u64::try_from(i128::from(col) - i128::from(offsets[diagonal as usize])).ok()?;
            (row < rows && col < cols).then_some((row as usize, col as usize))
        };
        for place in 0..self.data.array.len() {
            if let (value @ 1.., Some((row, col))) =
                (self.data.next_unless(|place| position(place).is_none())?, position(place))
            {
                self.sorter.push(row, col, value)?;
            }
        }
        Ok(())
    }
}
