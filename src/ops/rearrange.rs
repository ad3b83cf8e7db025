//! The operations that only move entries.

use std::ops::Range;

use super::dispatch::common_domain;
use crate::algorithms::entrywise;
use crate::dense::Selection;
use crate::domain::Domain;
use crate::error::{Error, Result};
use crate::kernel::Sign;
use crate::session::Job;
use crate::shapes;
use crate::store::{LazyMatrix, check_dimensions};

/// The matrix itself, to be written in some format.
pub(super) fn convert(a: &LazyMatrix) -> Result<Job<LazyMatrix>> {
    let same = a.clone();
    Ok(Job::in_one_pass(a.domain(), |_| Ok(same)).giving_matrix(a.entries()))
}

/// A copy of the entries, which no longer refers to those that it was composed of.
pub(super) fn copy(a: &LazyMatrix) -> Result<Job<LazyMatrix>> {
    let (entries, a) = (a.entries(), a.clone());
    let job = match a.domain() {
        Domain::Field(field) => Job::in_steps(field, move |run| run.copy(&a)),
        Domain::Ring(ring) => Job::in_one_pass(ring, move |engine| entrywise::sum(&[a], Sign::Plus, &engine.workspace)),
    };
    Ok(job.with_least_entries(entries))
}

pub(super) fn transpose(a: &LazyMatrix) -> Result<Job<LazyMatrix>> {
    let transposed = a.transposed();
    Ok(Job::in_one_pass(a.domain(), |engine| transposed.for_walking(&engine.workspace)).giving_matrix(a.entries()))
}

/// Some rows, or some columns.
#[derive(Clone, Debug, Hash)]
pub(crate) enum Choice {
    /// In this order, and with any repeats.
    Keep(Vec<Range<usize>>),
    Drop(Vec<Range<usize>>),
}

/// `what` names the side, which has `len` numbers.
pub(super) fn require_within(ranges: &[Range<usize>], len: usize, what: &str) -> Result<()> {
    if let Some(Range { start, end }) = ranges.iter().find(|range| range.start > range.end || range.end > len) {
        let named = if start.saturating_add(1) == *end { start.to_string() } else { format!("{start}:{end}") };
        return Err(Error::input(format!(
            "{named} does not lie within the matrix, whose {what} are 0:{len}; count from 0, and leave out the end"
        )));
    }
    Ok(())
}

impl Choice {
    pub(crate) const ALL: Self = Self::Drop(Vec::new());

    /// How many numbers are named to be kept, with their repeats.
    pub(super) fn kept_count(&self) -> f64 {
        if let Self::Keep(ranges) = self { ranges.iter().map(|range| range.len() as f64).sum() } else { 0.0 }
    }

    fn within(self, len: usize, what: &str) -> Result<Selection> {
        let (Self::Keep(ranges) | Self::Drop(ranges)) = &self;
        require_within(ranges, len, what)?;
        let mut selection = Selection::default();
        match self {
            Self::Keep(ranges) => {
                check_dimensions(ranges.iter().fold(0, |sum, range| sum.saturating_add(range.len() as u64)), 0)?;
                ranges.into_iter().for_each(|range| selection.push(range));
            }
            Self::Drop(mut ranges) => {
                ranges.sort_unstable_by_key(|range| range.start);
                let mut next = 0;
                for range in ranges.into_iter().chain(std::iter::once(len..len)) {
                    selection.push(next..range.start.max(next));
                    next = next.max(range.end);
                }
            }
        }
        Ok(selection)
    }
}

pub(super) fn slice(a: &LazyMatrix, rows: Choice, cols: Choice) -> Result<Job<LazyMatrix>> {
    let (rows, cols) = (rows.within(a.rows(), "rows")?, cols.within(a.cols(), "columns")?);
    let shape = (rows.len(), cols.len());
    let steps_back = |order: &Selection| order.runs().windows(2).filter(|runs| runs[1].from < runs[0].from).count();
    let is_scattered = steps_back(&rows).max(steps_back(&cols)) > 8;
    let runs = rows.runs().len() + cols.runs().len();
    let (a, picked) = (a.clone(), a.select(&rows, &cols));
    let job = match a.domain() {
        // A writer takes small blocks, each of which would read much of the input again.
        Domain::Field(field) => Job::in_steps(field, move |run| {
            let _indexes = run.reserve_indexes(runs)?;
            if is_scattered && !a.starts_sparse()? { run.copy(&picked) } else { Ok(picked.clone()) }
        }),
        Domain::Ring(ring) => Job::in_one_pass(ring, |_| Ok(picked)),
    };
    let job =
        job.then(move |picked, engine| if is_scattered { picked.for_walking(&engine.workspace) } else { Ok(picked) });
    Ok(job.giving_matrix(shape.0 as f64 * shape.1 as f64))
}

/// At least one matrix, each below the one before or beside it.
pub(super) fn stack(parts: &[LazyMatrix], is_beside: bool) -> Result<Job<LazyMatrix>> {
    let domain = common_domain(parts)?;
    parts.iter().try_for_each(|part| shapes::require_stackable(parts[0].shape(), part.shape(), is_beside))?;
    let total = |side: fn(&LazyMatrix) -> usize| parts.iter().map(|part| side(part) as u64).sum();
    match is_beside {
        true => check_dimensions(parts[0].rows() as u64, total(LazyMatrix::cols))?,
        false => check_dimensions(total(LazyMatrix::rows), parts[0].cols() as u64)?,
    };
    let stacked = if is_beside { LazyMatrix::beside(parts) } else { LazyMatrix::stack(parts) };
    let job = Job::in_one_pass(domain, |_| Ok(stacked));
    Ok(job.giving_matrix(parts.iter().map(LazyMatrix::entries).sum()))
}
