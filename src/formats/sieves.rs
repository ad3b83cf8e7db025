//! The matrices of CADO-NFS and msieve, and msieve's dependencies. All numbers are little-endian.
//!
//! A matrix is a list for each relation: a count of 32 bits, and so many indices. CADO-NFS has a relation in each row,
//! and msieve in each column.

use std::io::{BufRead, BufReader};

use super::common::{Context, Input, Sink, Stream, Values};
use crate::error::{Error, Result, Setting, message};
use crate::store::{Entry, LazyMatrix, Loaded, Sorter, walk_dense, walk_entries};

struct Words(BufReader<Stream>);

impl Words {
    fn of(input: &mut Input) -> Result<Self> {
        Ok(Self(BufReader::with_capacity(64 << 10, input.stream()?)))
    }

    fn is_at_end(&mut self) -> Result<bool> {
        Ok(self.0.fill_buf().map_err(|error| Error::reading(&error))?.is_empty())
    }

    #[inline]
    fn next(&mut self) -> Result<u32> {
        if let Some(&bytes) = self.0.buffer().first_chunk() {
            self.0.consume(4);
            return Ok(u32::from_le_bytes(bytes));
        }
        let mut bytes = [0; 4];
        for byte in &mut bytes {
            if self.is_at_end()? {
                return Err(Error::input(
                    "the file ends here; it may be truncated, or of another format such as cado-dl",
                ));
            }
            *byte = self.0.buffer()[0];
            self.0.consume(1);
        }
        Ok(u32::from_le_bytes(bytes))
    }
}

/// No siever lists a place twice, so that is a sign of a misreading.
fn listed_once(terms: &[Entry]) -> Result<u64> {
    let [Entry { row, col, .. }, _, ..] = terms else { return Ok(terms[0].value) };
    Err(Error::input(format!(
        "row {row}, column {col} is listed twice; the file may be damaged, or of another format such as cado-dl"
    )))
}

/// Visits each entry's row, column and coefficient, and returns the number of rows.
fn walk_cado(
    input: &mut Input,
    has_coefficients: bool,
    mut visit: impl FnMut(usize, usize, i32) -> Result<()>,
) -> Result<usize> {
    let (mut words, mut rows) = (Words::of(input)?, 0);
    while !words.is_at_end()? {
        let mut read_row = || {
            (0..words.next()?).try_for_each(|_| {
                let col = words.next()? as usize;
                visit(rows, col, if has_coefficients { words.next()? as i32 } else { 1 })
            })
        };
        read_row().map_err(|error| error.at(format_args!("row {rows}")))?;
        rows += 1;
    }
    Ok(rows)
}

pub(super) fn read_cado(
    input: &mut Input,
    has_coefficients: bool,
    values: Values,
    context: Context<'_>,
) -> Result<Loaded> {
    input.file()?;
    let mut width = 0;
    let rows = walk_cado(input, has_coefficients, |_, col, _| {
        width = width.max(col + 1);
        Ok(())
    })?;
    let (rows, cols) = match context.options.size {
        Some(size) if size.0 != rows || size.1 < width => {
            return Err(Error::input(message!(
                "it has {rows} rows and at least {width} columns; check {}",
                Setting::Size
            )));
        }
        size => size.unwrap_or((rows, width)),
    };
    let mut sorter = Sorter::new(context.workspace, rows, cols)?;
    walk_cado(input, has_coefficients, |row, col, coefficient| match row < rows && col < cols {
        true => sorter.push(row, col, values.of_signed(coefficient.into())?),
        false => Err(Error::input("it has changed while it was read")),
    })?;
    sorter.finish(values.domain, &listed_once)
}

pub(super) fn read_msieve(input: &mut Input, values: Values, context: Context<'_>) -> Result<Loaded> {
    let mut words = Words::of(input)?;
    let mut of_header = || words.next().map(|count| count as usize).map_err(|error| error.at("its header"));
    let (rows, dense_rows, cols) = (of_header()?, of_header()?, of_header()?);
    if dense_rows > rows {
        return Err(Error::input(format!(
            "its header has {dense_rows} dense rows of {rows}; it may be of another format"
        )));
    }
    let mut sorter = Sorter::new(context.workspace, rows, cols)?;
    let beyond = |row: usize, what: &str, count: usize| {
        Error::input(format!("row {row} is beyond its {count} {what}; the file may be damaged"))
    };
    for col in 0..cols {
        let mut read_col = || {
            for _ in 0..words.next()? {
                let row = words.next()? as usize;
                if row < rows { sorter.push(row, col, 1)? } else { return Err(beyond(row, "rows", rows)) }
            }
            for first in (0..dense_rows).step_by(32) {
                let bits = words.next()?;
                for row in (first..first + 32).filter(|row| bits >> (row - first) & 1 == 1) {
                    if row < dense_rows {
                        sorter.push(row, col, 1)?
                    } else {
                        return Err(beyond(row, "dense rows", dense_rows));
                    }
                }
            }
            Ok(())
        };
        read_col().map_err(|error| error.at(format_args!("column {col}")))?;
    }
    if !words.is_at_end()? {
        return Err(Error::input(format!("more follows its {cols} columns; it may be damaged, or of another format")));
    }
    sorter.finish(values.domain, &listed_once)
}

pub(super) fn write_cado(matrix: &LazyMatrix, sink: &mut Sink<'_>) -> Result<()> {
    if u32::try_from(matrix.cols()).is_err() {
        return Err(Error::input("cado holds fewer than 2^32 columns; choose gfm or mtx"));
    }
    // A row's count comes before its columns, so the row in hand is kept. A long one is read again instead.
    const MOST_KEPT: usize = 1 << 16;
    let workspace = sink.workspace;
    let (mut next_row, mut kept, mut count, mut width) = (0, Vec::new(), 0_u32, 0);
    let mut put_rows_before = |row: usize, kept: &mut Vec<u8>, count: &mut u32| {
        for own in next_row..row {
            sink.put(&count.to_le_bytes())?;
            if std::mem::take(count) as usize <= MOST_KEPT {
                sink.put(kept)?;
            } else {
                let put = |entry: Entry| sink.put(&(entry.col as u32).to_le_bytes());
                walk_entries(&matrix.row_range(own..own + 1), &workspace.unreported(), put)?;
            }
            kept.clear();
        }
        next_row = row;
        Ok::<_, Error>(())
    };
    walk_entries(matrix, workspace, |entry| {
        put_rows_before(entry.row, &mut kept, &mut count)?;
        (count, width) = (count + 1, width.max(entry.col + 1));
        if count as usize <= MOST_KEPT {
            kept.extend((entry.col as u32).to_le_bytes());
        }
        Ok(())
    })?;
    if width < matrix.cols() {
        let size = Setting::Size.to(matrix.shape_text());
        (workspace.notify)(message!("cado does not record the last columns, which are zero; read it with {}", size));
    }
    put_rows_before(matrix.rows(), &mut kept, &mut count)
}

/// A word of 64 bits for each column, with row i in bit i.
pub(super) fn write_deps(matrix: &LazyMatrix, sink: &mut Sink<'_>) -> Result<()> {
    let missing = 64 - matrix.rows();
    let words = LazyMatrix::stack(&[matrix.clone(), LazyMatrix::zeros(matrix.domain(), missing, matrix.cols())]);
    walk_dense(&words.transposed(), sink.workspace, |_, _, band| {
        (0..band.rows()).try_for_each(|col| sink.put(band.row(col)))
    })
}
