//! What a first line of whole numbers can be. Its readings share the rows below, each of which may strike some out.

use super::lines::{Line, counts_up, header_setting};
use crate::error::{Error, Result};
use crate::formats::common::{Reading, Values, refuse};

#[derive(Clone, Debug)]
pub(super) enum Head {
    /// The rows start at once.
    None,
    /// The line is the first row.
    Row(Vec<u64>),
    /// `0,1,2,…`, as pandas names this many columns.
    Names(usize),
    Size(u64, u64),
    /// A size that nobody writes the other way round.
    Declared(u64, u64),
}

/// The lines that have entries, so far.
#[derive(Default)]
pub(super) struct Count {
    pub(super) rows: usize,
    pub(super) entries: usize,
    pub(super) first_line: u64,
    /// The entries of the first, and of the last.
    pub(super) width: usize,
    pub(super) last_width: usize,
    pub(super) is_ragged: bool,
}

/// The readings of the first lines, and how many lines they take. `is_demanded` if there has to be a header.
pub(super) fn heads(lines: &[Line<'_>], is_demanded: bool, is_packed: bool, values: &Values) -> (Vec<Head>, usize) {
    let (top, rest) = (&lines[0], &lines[1..]);
    let is_uniform = rest.iter().all(|line| line.cells.len() == top.cells.len()) && !is_demanded;
    let are_runs =
        lines.iter().all(Line::is_bits) && lines.iter().flat_map(|line| &line.cells).any(|run| run.len() > 1);
    let is_packed = is_packed && rest.first().is_some_and(|second| second.text.len() == top.text.len());
    let Some(counts) = top.counts().filter(|_| !is_uniform || !is_packed && !are_runs) else {
        return (vec![Head::None], 0);
    };
    let is_above_packed_rows = |size: u64| {
        let may_be_packed = rest[0].is_bits() || values.order().is_some_and(|order| order <= 10) && size > 2;
        size > 1 && !top.is_bits() && may_be_packed && rest[0].cells[0].len() as u64 == size
    };
    let below = || rest.iter().flat_map(|line| &line.cells);
    let is_separated = is_uniform && !rest.is_empty() && top.text.contains([',', ';', '\t', '|']);
    let may_be_names = is_separated
        && counts_up(top.cells.iter().copied())
        && match counts[..] {
            [0, 1, 2, ..] => true,
            // Markdown has a rule below its names.
            [1, 2, 3, ..] => top.text.starts_with('|') && rest[0].number > top.number + 1,
            // Two names look like any row, unless all that follows is floats, which pandas writes with a point.
            [0, 1] => below().all(|cell| cell.contains('.') && cell.len() > 1),
            _ => false,
        };
    let names = Head::Names(counts.len());
    let are_bits =
        || values.order() == Some(2) && below().all(|cell| matches!(values.of_word(cell.as_bytes()), Ok(0 | 1)));
    let are_no_elements =
        values.reducing().is_none() && values.domain.field().is_some() && counts.len() as u64 - 1 > values.largest;
    match (&counts[..], rest.first().and_then(Line::counts).as_deref()) {
        ([1], Some(&[rows, cols])) => (vec![Head::Size(rows, cols)], 2),
        (&[size @ 1..=u64::MAX], _) if !is_uniform || !rest.is_empty() && is_above_packed_rows(size) => {
            (vec![Head::Size(size, size)], 1)
        }
        (&[rows @ 1..=u64::MAX, cols @ 1..=u64::MAX], _) if is_demanded => (vec![Head::Size(rows, cols)], 1),
        // Lines that form a square have no header.
        (&[rows @ 1..=u64::MAX, cols @ 1..=u64::MAX], _) if !is_uniform || rest.len() > 1 => {
            let is_row = rest[0].cells.len() == 2;
            ([Head::Size(rows, cols)].into_iter().chain(is_row.then_some(Head::Row(counts))).collect(), 1)
        }
        _ if may_be_names && (are_no_elements || are_bits()) => (vec![names], 1),
        _ if may_be_names => (vec![names, Head::Row(counts)], 1),
        _ => (vec![Head::None], 0),
    }
}

impl Head {
    pub(super) fn reading(self) -> Reading<Self> {
        let (meaning, is_header) = match self {
            Self::None | Self::Row(_) => ("the first row".into(), false),
            Self::Names(_) => ("the names of the columns".into(), true),
            Self::Size(rows, cols) | Self::Declared(rows, cols) => (format!("the size {rows}x{cols}"), true),
        };
        Reading::new(meaning, header_setting(is_header), Ok(self))
    }

    /// Fails once the lines so far contradict this reading.
    pub(super) fn admit(&self, count: &Count) -> Result<()> {
        let (cols, place) = match *self {
            Self::Size(m, n) | Self::Declared(m, n) => {
                // The header of a code stands above up to as many rows as its length.
                let most = if count.is_ragged || count.width as u64 != m { n } else { n.max(m.saturating_sub(n)) };
                return (count.entries as u128 <= u128::from(m) * u128::from(most)).then_some(()).ok_or_else(|| {
                    Error::input(format!("there are more entries than the {m}x{n} of the header; if that line is a row, its length is wrong"))
                });
            }
            Self::None => (count.width, count.first_line),
            Self::Row(ref top) => (top.len(), 0),
            Self::Names(names) => (names, 0),
        };
        if count.last_width == cols {
            return Ok(());
        }
        let other = if place > 0 { format!("line {place}") } else { "the line above the first".into() };
        let cure =
            if count.rows == 2 && place > 0 { ", and a header of another length needs a # before it" } else { "" };
        let width = count.last_width;
        refuse(format!("this row has {width} entries, but {other} has {cols}; all rows need the same number{cure}"))
    }

    /// The shape of the entries below the head, once all are read. Below a size, line breaks mean nothing, unless
    /// they contradict it in a way that has a meaning of its own.
    pub(super) fn shape(&self, count: &Count, is_vouched_for: bool) -> Result<(usize, usize)> {
        let (m, n) = match *self {
            Self::Size(m, n) | Self::Declared(m, n) => crate::store::check_dimensions(m, n)?,
            _ if count.rows == 0 => return refuse("there is no row: it is empty, or holds only comments"),
            _ => return Ok((count.rows, count.width)),
        };
        let is_swapped = matches!(self, Self::Size(..)) && !count.is_ragged && count.width == m && m.min(n) > 1;
        let entries = count.entries;
        match count.rows {
            rows if is_swapped && m > n && (rows == n || rows == m - n) => Ok((rows, m)),
            rows if is_swapped && rows == n && m != n && !is_vouched_for => refuse(format!(
                "the header says {m}x{n}, but {n} lines of {m} entries follow; mend the header, or the lines"
            )),
            _ if m.checked_mul(n) == Some(entries) => Ok((m, n)),
            _ => refuse(format!(
                "the text ends after {entries} entries, but its header says {m}x{n}; it may be truncated"
            )),
        }
    }
}
