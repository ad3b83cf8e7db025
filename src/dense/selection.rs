//! Lists of row or column numbers, kept as runs so that long regular ones cost nothing.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// Places `to..to + len` take the numbers `from..from + len`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct IndexRun {
    pub(crate) to: usize,
    pub(crate) from: usize,
    pub(crate) len: usize,
}

/// For each place below `len`, a number or a gap. A gap selects zeros. A number may occur twice, unless the list is
/// ever inverted, sorted or complemented.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Selection {
    /// In the order of their places; none is empty, and none continues the one before.
    runs: Vec<IndexRun>,
    len: usize,
}

impl From<Range<usize>> for Selection {
    fn from(numbers: Range<usize>) -> Self {
        let mut selection = Self::default();
        selection.push(numbers);
        selection
    }
}

impl FromIterator<usize> for Selection {
    fn from_iter<T: IntoIterator<Item = usize>>(numbers: T) -> Self {
        let mut selection = Self::default();
        numbers.into_iter().for_each(|number| selection.push(number..number + 1));
        selection
    }
}

impl Selection {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn runs(&self) -> &[IndexRun] {
        &self.runs
    }

    /// The numbers, in order and without the gaps.
    pub(crate) fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        self.runs.iter().flat_map(|run| run.from..run.from + run.len)
    }

    /// The numbers, if they are consecutive and fill every place.
    pub(crate) fn as_range(&self) -> Option<Range<usize>> {
        match self.runs[..] {
            [] if self.len == 0 => Some(0..0),
            [run] if run.len == self.len => Some(run.from..run.from + run.len),
            _ => None,
        }
    }

    pub(crate) fn push(&mut self, numbers: Range<usize>) {
        self.put(IndexRun { to: self.len, from: numbers.start, len: numbers.len() });
    }

    /// Adds a run at or beyond the present end.
    fn put(&mut self, run: IndexRun) {
        match self.runs.last_mut() {
            Some(last) if (last.to + last.len, last.from + last.len) == (run.to, run.from) => last.len += run.len,
            _ if run.len > 0 => self.runs.push(run),
            _ => {}
        }
        self.len = run.to + run.len;
    }

    /// Appends `other`, with `offset` added to its numbers.
    pub(crate) fn extend(&mut self, other: &Self, offset: usize) {
        let start = self.len;
        other
            .runs
            .iter()
            .for_each(|run| self.put(IndexRun { to: start + run.to, from: run.from + offset, len: run.len }));
        self.len = start + other.len;
    }

    /// The runs within `places`, which are renumbered from 0.
    pub(crate) fn window(&self, places: Range<usize>) -> impl Iterator<Item = IndexRun> + '_ {
        let first = if places.is_empty() {
            self.runs.len()
        } else {
            self.runs.partition_point(|run| run.to + run.len <= places.start)
        };
        self.runs[first..].iter().take_while(move |run| run.to < places.end).map(move |run| {
            let start = run.to.max(places.start);
            let end = (run.to + run.len).min(places.end);
            IndexRun { to: start - places.start, from: run.from + (start - run.to), len: end - start }
        })
    }

    /// This list's entries at the given places.
    pub(crate) fn at(&self, places: &Self) -> Self {
        let mut picked = Self::default();
        for outer in &places.runs {
            self.window(outer.from..outer.from + outer.len)
                .for_each(|run| picked.put(IndexRun { to: outer.to + run.to, ..run }));
        }
        Self { len: places.len, ..picked }
    }

    /// Counts the numbers from the start of `range`, and leaves gaps for those outside it.
    pub(crate) fn counted_within(&self, range: Range<usize>) -> Self {
        Self::from(range.clone()).inverse(range.end).at(self)
    }

    /// For each number below `bound`, its place in this list, or a gap.
    pub(crate) fn inverse(&self, bound: usize) -> Self {
        let mut runs: Vec<IndexRun> =
            self.runs.iter().map(|run| IndexRun { to: run.from, from: run.to, len: run.len }).collect();
        runs.sort_unstable_by_key(|run| run.to);
        Self { runs, len: bound }
    }

    pub(crate) fn sorted(&self) -> Self {
        let mut sorted = Self::default();
        self.inverse(0).runs.iter().for_each(|run| sorted.push(run.to..run.to + run.len));
        sorted
    }

    /// The numbers below `bound` that this list lacks, ascending.
    pub(crate) fn complement(&self, bound: usize) -> Self {
        let mut missing = Self::default();
        let mut next = 0;
        for run in self.inverse(bound).runs {
            missing.push(next..run.to);
            next = run.to + run.len;
        }
        missing.push(next..bound);
        missing
    }

    /// This list, then the other numbers below `bound`: a permutation.
    pub(crate) fn completed(&self, bound: usize) -> Self {
        let mut permutation = self.clone();
        permutation.extend(&self.complement(bound), 0);
        permutation
    }

    /// Whether a permutation takes an odd number of swaps.
    pub(crate) fn is_odd_permutation(&self) -> bool {
        is_odd_permutation(self.len, |place| self.get(place))
    }

    /// The number at a place that is no gap.
    pub(crate) fn get(&self, place: usize) -> usize {
        self.window(place..place + 1).next().expect("the place holds a number").from
    }
}

pub(crate) fn is_odd_permutation(len: usize, image: impl Fn(usize) -> usize) -> bool {
    let mut is_seen = vec![false; len];
    let mut cycles = 0;
    for start in 0..len {
        cycles += usize::from(!is_seen[start]);
        let mut place = start;
        while !std::mem::replace(&mut is_seen[place], true) {
            place = image(place);
        }
    }
    (len - cycles) % 2 == 1
}
