//! Tells a Matrix Market body without its banner from a table of three columns.

use std::collections::BTreeSet;

use super::common::{Input, data_lines};

/// Only a sorted table has so many rows in the range of its first one.
const CONVINCING_LINES: u64 = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Resemblance {
    /// Two or three bare lines, which are far more often a matrix.
    Slight,
    /// Both readings fit, or it may be triples with a wrong count.
    Equal,
    Strong,
}

/// The first two words as whole numbers, and the third, if the line has no more.
fn triple(line: &str) -> Option<(u64, u64, &str)> {
    let mut words = line.split('%').next()?.split([' ', '\t', ',']).filter(|word| !word.is_empty());
    let triple = (words.next()?.parse().ok()?, words.next()?.parse().ok()?, words.next()?);
    words.next().is_none().then_some(triple)
}

/// Triples without any header are a table, but hardly any table has its first two columns in such an order.
pub(super) fn warn_of_sorted_places(input: &Input) {
    let places = data_lines(input.text())
        .take(CONVINCING_LINES as usize)
        .map(|(_, line)| triple(line).map(|(row, col, _)| (row, col)));
    let Some(places) = places.collect::<Option<Vec<_>>>().filter(|places| places.len() >= 12) else { return };
    if places.is_sorted_by(|a, b| a < b) || places.is_sorted_by(|a, b| (a.1, a.0) < (b.1, b.0)) {
        input.evidence.warn("it is read as three columns; if they are places and values, write them as Matrix Market");
    }
}

pub(super) fn has_header(sample: &str) -> bool {
    data_lines(sample).next().and_then(|(_, line)| triple(line)).is_some()
}

pub(super) fn resemblance(input: &Input) -> Option<Resemblance> {
    let text = input.text();
    let whole_lines = if input.is_short() { text } else { text.rsplit_once('\n')?.0 };
    let mut lines = data_lines(whole_lines).map(|(_, line)| triple(line));
    let (rows, cols, count) = lines.next()??;
    let places: Vec<(u64, u64, &str)> = lines.collect::<Option<_>>()?;
    // Other dialects count from 0, close with zeros or have commas. They are asked about, and then refused.
    let entries = places.strip_suffix(&[(0, 0, "0")]).unwrap_or(&places);
    let first = u64::from(entries.iter().all(|&(row, col, _)| row.min(col) > 0));
    let is_inside = |&(row, col, _): &(u64, u64, &str)| row - first < rows && col - first < cols;
    let seen = entries.iter().all(is_inside).then_some(entries.len() as u64)?;
    let is_usual = first == 1 && entries.len() == places.len() && !data_lines(text).next()?.1.contains(',');
    let are_distinct =
        || entries.iter().map(|&(row, col, _)| (row, col)).collect::<BTreeSet<_>>().len() == entries.len();
    let count: u64 = count.parse().ok()?;
    match seen {
        _ if !is_usual => (seen == count && seen > 2 && are_distinct()).then_some(Resemblance::Equal),
        // A table of few different values does stay in that range, but it has more rows than there are places.
        _ if count == 0 || u128::from(count) > u128::from(rows) * u128::from(cols) || rows.max(cols) == 1 => None,
        CONVINCING_LINES.. if seen == count || seen < count && !input.is_short() => Some(Resemblance::Strong),
        CONVINCING_LINES.. if count >= CONVINCING_LINES => Some(Resemblance::Equal),
        _ if seen != count => None,
        1 | 2 if !text.starts_with('%') => Some(Resemblance::Slight),
        _ => Some(Resemblance::Equal),
    }
}
