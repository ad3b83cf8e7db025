//! Lines of `row column value`, counted from 1.

use super::{Scanner, Sink, Values, push_number, refuse};
use crate::error::Result;
use crate::store::{Entry, LazyMatrix, Sorter, walk_entries};

/// How the entries that a file leaves out follow from those that it lists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Symmetry {
    General,
    Symmetric,
    Skew,
}

impl Symmetry {
    /// Returns the entry across the diagonal that a listed entry implies, if any. A refusal names the scanner's line.
    #[inline]
    pub(crate) fn mirror_image(
        self,
        (row, col): (usize, usize),
        value: u64,
        values: &Values,
        scanner: &Scanner,
    ) -> Result<Option<u64>> {
        match self {
            Self::Symmetric if row != col => Ok(Some(value)),
            Self::General | Self::Symmetric => Ok(None),
            Self::Skew if value == 0 => Ok(None),
            Self::Skew if row == col => Err(scanner.error("a skew-symmetric matrix has only zeros on its diagonal")),
            Self::Skew if !values.is_named => Err(scanner.located(values.out_of_range(-1))),
            Self::Skew => values.negated(value).map(Some),
        }
    }
}

/// An index that counts from 1, as one that counts from 0.
#[inline]
pub(crate) fn index(scanner: &mut Scanner, what: &str, bound: usize) -> Result<usize> {
    let index = scanner.count(what)?;
    if !(1..=bound as u64).contains(&index) {
        return Err(scanner.error(format!("{what} is {index}, but must be from 1 to {bound}")));
    }
    Ok(index as usize - 1)
}

#[inline]
pub(crate) fn end_line(scanner: &mut Scanner) -> Result<()> {
    let is_at_end = scanner.is_at_line_end(b"%#")?;
    if is_at_end { Ok(()) } else { Err(scanner.error("this line has more numbers than the header allows")) }
}

/// The entry at a place, in a format whose readers disagree on what repeating it means.
pub(crate) fn listed_once(terms: &[Entry]) -> Result<u64> {
    let [first, _, ..] = terms else { return Ok(terms[0].value) };
    let doubt = "where some programs add the values and others keep the last";
    refuse(format!("row {}, column {} is listed twice, {doubt}; list it once", first.row + 1, first.col + 1))
}

/// Takes up to 2^13 lines, as far as they are plain triples, and returns how many.
pub(crate) fn read_plain_triples(
    scanner: &mut Scanner,
    sorter: &mut Sorter,
    (rows, cols): (usize, usize),
    largest: u64,
) -> Result<usize> {
    let mut triples = Vec::new();
    scanner.plain_records(*b"  \n", [1..=rows as u64, 1..=cols as u64, 1..=largest], &mut triples);
    triples.iter().try_for_each(|&[row, col, value]| sorter.push(row as usize - 1, col as usize - 1, value))?;
    Ok(triples.len())
}

/// `row column value` for each non-zero entry, counting from 1.
pub(crate) fn write_triples(matrix: &LazyMatrix, sink: &mut Sink<'_>) -> Result<()> {
    let mut line = Vec::new();
    walk_entries(matrix, sink.workspace, |entry| {
        line.clear();
        for (number, end) in [(entry.row as u64 + 1, b' '), (entry.col as u64 + 1, b' '), (entry.value, b'\n')] {
            push_number(&mut line, number);
            line.push(end);
        }
        sink.put(&line)
    })
}
