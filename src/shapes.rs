//! What each operation asks of the shapes of its matrices, whatever they are over.

use crate::error::{Error, Result};

/// Rows and columns.
pub(crate) type Shape = (usize, usize);

/// `3x4`, as `--size` takes it.
pub(crate) fn format_shape((rows, cols): Shape) -> String {
    format!("{rows}x{cols}")
}

fn require(holds: bool, complaint: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::input(complaint())) }
}

/// `purpose` is what only a square has.
pub(crate) fn require_square(shape: Shape, purpose: &str) -> Result<()> {
    require(shape.0 == shape.1, || {
        format!("only a square matrix has {purpose}, but this one is {}", format_shape(shape))
    })
}

pub(crate) fn require_conformable(a: Shape, b: Shape) -> Result<()> {
    require(a.1 == b.0, || {
        format!(
            "cannot multiply {} by {}: the first needs as many columns as the second has rows",
            format_shape(a),
            format_shape(b)
        )
    })
}

pub(crate) fn require_equal(a: Shape, b: Shape) -> Result<()> {
    require(a == b, || {
        format!("the two matrices need the same shape, but they are {} and {}", format_shape(a), format_shape(b))
    })
}

pub(crate) fn require_stackable(first: Shape, other: Shape, is_beside: bool) -> Result<()> {
    let (fits, relation, what) =
        if is_beside { (first.0 == other.0, "beside", "rows") } else { (first.1 == other.1, "below", "columns") };
    require(fits, || {
        format!(
            "cannot put {} {relation} {}: they need the same number of {what}",
            format_shape(other),
            format_shape(first)
        )
    })
}

/// For matrices whose rows are compared as vectors.
pub(crate) fn require_one_space(a: Shape, b: Shape) -> Result<()> {
    require(a.1 == b.1, || {
        format!(
            "the rows of both matrices must be equally long, but they are {} and {}; transpose them to compare columns",
            format_shape(a),
            format_shape(b)
        )
    })
}

/// Whether a right-hand side is one line that fits only as a column of `len`, or on the left, the other way round.
pub(crate) fn is_transposed_vector(vector: Shape, len: usize, is_left: bool) -> bool {
    len != 1 && vector == if is_left { (len, 1) } else { (1, len) }
}

pub(crate) fn require_system(a: Shape, b: Shape, is_left: bool) -> Result<()> {
    let (fits, equation, what) = if is_left { (a.1 == b.1, "X·A", "columns") } else { (a.0 == b.0, "A·X", "rows") };
    require(fits, || {
        format!(
            "{equation} = B needs as many {what} in B as in A, but A is {} and B is {}",
            format_shape(a),
            format_shape(b)
        )
    })
}

/// Whether `a`·`b` can be `expected`, or without that the identity.
pub(crate) fn require_comparable(a: Shape, b: Shape, expected: Option<Shape>) -> Result<()> {
    let name = if expected.is_some() { "the right-hand side" } else { "the identity" };
    let expected = expected.map_or_else(|| require_square(a, "an inverse").map(|()| a), Ok)?;
    require_conformable(a, b)?;
    require((a.0, b.1) == expected, || {
        format!(
            "{} times {} cannot equal {name}, which is {}",
            format_shape(a),
            format_shape(b),
            format_shape(expected)
        )
    })
}

pub(crate) fn require_within(shape: Shape, row: usize, col: usize) -> Result<()> {
    require(row < shape.0 && col < shape.1, || {
        format!("row {row}, column {col} lies outside the {} matrix", format_shape(shape))
    })
}

/// For entries that are given row by row in one list.
pub(crate) fn require_count(shape: Shape, count: usize) -> Result<()> {
    require(shape.0.checked_mul(shape.1) == Some(count), || {
        format!("{count} entries do not make a {} matrix", format_shape(shape))
    })
}

/// The shape of rows with these lengths, which must be equal.
pub(crate) fn of_rows(lengths: impl ExactSizeIterator<Item = usize>) -> Result<Shape> {
    let rows = lengths.len();
    let mut lengths = lengths.enumerate().peekable();
    let cols = lengths.peek().map_or(0, |first| first.1);
    match lengths.find(|row| row.1 != cols) {
        Some((row, len)) => Err(Error::input(format!("row {row} has {len} entries, but row 0 has {cols}"))),
        None => Ok((rows, cols)),
    }
}
