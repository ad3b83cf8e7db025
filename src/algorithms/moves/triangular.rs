//! Programs of about n²/log n XORs for large matrices: clear below the diagonal by rows, then above it by columns.

use super::bits::{Bits, Route, Xor};
use super::deadline::Deadline;

#[derive(Clone, Copy)]
pub(super) enum Clearing<'a> {
    /// Patel, Markov and Hayes: within a section of this many columns, rows that repeat a pattern are cleared at once.
    Sections(usize),
    /// In each column, the two rows that agree furthest are added first, as de Brugière and others do.
    Pairs { may_swap: bool, deadline: Deadline<'a> },
}

struct Work {
    matrix: Bits,
    xors: Vec<Xor>,
    /// Rows never move. Those that are pivots come first here.
    order: Vec<usize>,
}

/// `None` if the deadline passes.
pub(super) fn route(matrix: &Bits, clearing: Clearing<'_>) -> Option<Route> {
    let rows = Work::cleared(matrix.clone(), clearing)?;
    // Rows are only added to later ones, so this triangle stays one, and has its pivots in place.
    let cols = Work::cleared(Bits::from_fn(matrix.size, |row, col| rows.matrix.get(rows.order[col], row)), clearing)?;
    let mut ends = vec![0; matrix.size];
    rows.order.iter().enumerate().for_each(|(col, &row)| ends[row] = col);
    Some(Route::from_both_sides(rows.xors, &cols.xors, ends))
}

impl Work {
    fn cleared(matrix: Bits, clearing: Clearing<'_>) -> Option<Self> {
        let size = matrix.size;
        let mut work = Self { matrix, xors: Vec::new(), order: (0..size).collect() };
        for col in 0..size {
            match clearing {
                Clearing::Sections(width) => {
                    if col % width == 0 {
                        work.clear_repeats(col..size.min(col + width));
                    }
                    let ones = work.ones_from_pivot(col, false);
                    ones[1..].iter().for_each(|&place| work.xor(place, col));
                }
                Clearing::Pairs { deadline, .. } if deadline.has_passed() => return None,
                Clearing::Pairs { may_swap, .. } => work.clear_by_pairs(col, may_swap),
            }
        }
        Some(work)
    }

    fn xor(&mut self, target: usize, source: usize) {
        let xor = (self.order[target] as u32, self.order[source] as u32);
        self.matrix.xor(xor);
        self.xors.push(xor);
    }

    fn clear_repeats(&mut self, section: std::ops::Range<usize>) {
        let mut first_with = vec![None; 1 << section.len()];
        for place in section.start..self.matrix.size {
            let pattern =
                section.clone().fold(0, |bits, col| 2 * bits + usize::from(self.matrix.get(self.order[place], col)));
            match first_with[pattern] {
                Some(first) if pattern != 0 => self.xor(place, first),
                _ => first_with[pattern] = Some(place),
            }
        }
    }

    /// The places with a 1 in a column, from the diagonal on, once the diagonal has been given one.
    fn ones_from_pivot(&mut self, col: usize, may_swap: bool) -> Vec<usize> {
        let mut ones: Vec<usize> =
            (col..self.matrix.size).filter(|&place| self.matrix.get(self.order[place], col)).collect();
        if ones[0] != col && may_swap {
            self.order.swap(col, std::mem::replace(&mut ones[0], col));
        } else if ones[0] != col {
            self.xor(col, ones[0]);
            ones.insert(0, col);
        }
        ones
    }

    /// Sorted, the rows are the leaves of a trie. Each fork keeps the earlier of its two rows, deepest fork first.
    fn clear_by_pairs(&mut self, col: usize, may_swap: bool) {
        let mut ones = self.ones_from_pivot(col, may_swap);
        let words =
            |place: usize| self.matrix.row(self.order[place])[col / 64..].iter().map(|word| word.reverse_bits());
        ones.sort_unstable_by(|&a, &b| words(a).cmp(words(b)));
        let agreement = |pair: &[usize]| {
            let mut differences = words(pair[0]).zip(words(pair[1])).map(|(a, b)| a ^ b).enumerate();
            let (word, difference) = differences.find(|found| found.1 != 0).expect("independent rows differ");
            64 * word + difference.leading_zeros() as usize + 1
        };
        let forks: Vec<usize> = ones.windows(2).map(agreement).chain([0]).collect();
        let mut waiting: Vec<(usize, usize)> = Vec::new();
        for (mut place, fork) in ones.into_iter().zip(forks) {
            while let Some((other, _)) = waiting.pop_if(|earlier| earlier.1 > fork) {
                self.xor(place.max(other), place.min(other));
                place = place.min(other);
            }
            waiting.push((place, fork));
        }
    }
}
