//! Pivots that the pattern alone gives.
//!
//! They come in an order for substitution: among the pivot columns, a pivot's row has only its own and earlier ones.

use crate::kernel::{PREFETCHED_ROWS, SparseRows};
use crate::parallel;

#[derive(Clone, Copy)]
pub(super) struct Pivot {
    pub(super) row: u32,
    pub(super) col: u32,
}

/// Rows with more unknowns than this are not told apart.
const MOST_UNKNOWNS: usize = 32;
/// A longer row would be searched again for each of its unknowns.
const LONGEST_CANDIDATE: usize = 256;
/// The rows, and the entries of their columns, that are looked at to choose a column to set aside.
const CANDIDATES: usize = 16;
const LOOKS: usize = 384;

/// Many pivots, wherever they lie. Either side of the matrix may be the better one to peel, so both are tried.
pub(super) fn anywhere(matrix: &SparseRows) -> Vec<Pivot> {
    let transposed = matrix.transposed();
    let sides = [(matrix, &transposed), (&transposed, matrix)];
    let mut found = parallel::map(2, &|side| Peeling::new(sides[side].0, sides[side].1).finish());
    if found[1].len() > found[0].len() {
        return found[1].iter().rev().map(|pivot| Pivot { row: pivot.col, col: pivot.row }).collect();
    }
    found.swap_remove(0)
}

/// Pivots that are the first entries of their rows. Their columns are among the first independent ones, and the
/// Schur complement has the rest of those.
pub(super) fn leading(matrix: &SparseRows) -> Vec<Pivot> {
    let mut lightest: Vec<Option<u32>> = vec![None; matrix.cols()];
    for row in 0..matrix.rows() {
        let cols = matrix.columns_of(row);
        let Some(&first) = cols.iter().min() else { continue };
        let rival = &mut lightest[first as usize];
        if rival.is_none_or(|rival| matrix.columns_of(rival as usize).len() > cols.len()) {
            *rival = Some(row as u32);
        }
    }
    lightest.iter().enumerate().rev().filter_map(|(col, &row)| Some(Pivot { row: row?, col: col as u32 })).collect()
}

#[derive(Clone, Copy)]
struct Unknowns {
    count: u32,
    /// The XOR of their columns, which names the last one without a look at the row.
    sum: u32,
}

/// Inactivation, as in the decoders of sparse codes. A row with one unknown left is the pivot of that column. Where
/// there is no such row, a column is set aside, and counts as known from then on.
struct Peeling<'a> {
    rows: &'a SparseRows,
    cols: &'a SparseRows,
    is_known: Vec<bool>,
    unknowns: Vec<Unknowns>,
    /// The rows by their number of unknowns. A row stays behind in its old stack, and is skipped there.
    stacks: [Vec<u32>; MOST_UNKNOWNS + 1],
}

impl<'a> Peeling<'a> {
    fn new(rows: &'a SparseRows, cols: &'a SparseRows) -> Self {
        let of_row =
            |cols: &[u32]| Unknowns { count: cols.len() as u32, sum: cols.iter().fold(0, |sum, col| sum ^ col) };
        let unknowns: Vec<Unknowns> = (0..rows.rows()).map(|row| of_row(rows.columns_of(row))).collect();
        let mut stacks = [const { Vec::new() }; MOST_UNKNOWNS + 1];
        for (row, left) in unknowns.iter().enumerate().filter(|(_, left)| left.count > 0) {
            stacks[MOST_UNKNOWNS.min(left.count as usize)].push(row as u32);
        }
        stacks[MOST_UNKNOWNS].sort_by_key(|&row| std::cmp::Reverse(unknowns[row as usize].count));
        Self { rows, cols, is_known: vec![false; rows.cols()], unknowns, stacks }
    }

    fn finish(mut self) -> Vec<Pivot> {
        let mut pivots = Vec::new();
        // Going in waves keeps the chains of substitutions short, and with them the vectors of a kernel.
        let mut wave = Vec::new();
        while let Some((count, row)) = self.lightest_row() {
            if count == 1 {
                wave.clear();
                std::mem::swap(&mut wave, &mut self.stacks[1]);
                wave.chunks(PREFETCHED_ROWS).for_each(|rows| self.take_pivots(rows, &mut pivots));
            } else if self.is_candidate(row) {
                self.make_known(self.best_to_set_aside(count));
            } else {
                let others: Vec<u32> = self.unknowns_of(row).skip(1).collect();
                others.into_iter().for_each(|col| self.make_known(col));
            }
        }
        pivots
    }

    /// Takes as pivots those of the rows that still have their one unknown.
    fn take_pivots(&mut self, rows: &[u32], pivots: &mut Vec<Pivot>) {
        let last_unknown = |left: Unknowns| (left.count == 1).then_some(left.sum);
        self.cols.prefetch(rows.iter().filter_map(|&row| last_unknown(self.unknowns[row as usize])), &self.unknowns);
        for &row in rows {
            if let Some(col) = last_unknown(self.unknowns[row as usize]) {
                pivots.push(Pivot { row, col });
                self.make_known(col);
            }
        }
    }

    fn stack_of(&self, row: u32) -> usize {
        MOST_UNKNOWNS.min(self.unknowns[row as usize].count as usize)
    }

    fn is_candidate(&self, row: u32) -> bool {
        self.rows.columns_of(row as usize).len() <= LONGEST_CANDIDATE
    }

    /// Finds a row with the fewest unknowns: the one that changed last, so that the known part grows in one place.
    fn lightest_row(&mut self) -> Option<(usize, u32)> {
        for count in 1..=MOST_UNKNOWNS {
            while let Some(&row) = self.stacks[count].last() {
                if self.stack_of(row) == count {
                    return Some((count, row));
                }
                self.stacks[count].pop();
            }
        }
        None
    }

    fn unknowns_of(&self, row: u32) -> impl Iterator<Item = u32> {
        self.rows.columns_of(row as usize).iter().copied().filter(|&col| !self.is_known[col as usize])
    }

    fn make_known(&mut self, col: u32) {
        self.is_known[col as usize] = true;
        for &row in self.cols.columns_of(col as usize) {
            let left = &mut self.unknowns[row as usize];
            *left = Unknowns { count: left.count - 1, sum: left.sum ^ col };
            if (1..MOST_UNKNOWNS as u32).contains(&left.count) {
                self.stacks[left.count as usize].push(row);
            }
        }
    }

    /// Among the unknowns of some of the lightest rows, the one that brings the most rows close to being pivots.
    fn best_to_set_aside(&self, count: usize) -> u32 {
        let recent = self.stacks[count].iter().rev().take(8 * CANDIDATES).copied();
        let (mut best, mut candidates, mut looks) = ((-1.0, 0), 0, 0);
        // As an adapter, the test of a row is not inlined, which costs a tenth of a graph's rank.
        for row in recent {
            if self.stack_of(row) != count || !self.is_candidate(row) {
                continue;
            }
            for col in self.unknowns_of(row) {
                let all = self.cols.columns_of(col as usize);
                let some = &all[..all.len().min(LOOKS / 4)];
                // No row has fewer than two unknowns now.
                let distance = |&row: &u32| (self.unknowns[row as usize].count - 1) as f32;
                let sum: f32 = some.iter().map(distance).map(|distance| 1.0 / (distance * distance)).sum();
                let score = sum * all.len() as f32 / some.len() as f32;
                if score > best.0 {
                    best = (score, col);
                }
                looks += some.len();
                if looks >= LOOKS {
                    return best.1;
                }
            }
            candidates += 1;
            if candidates == CANDIDATES {
                break;
            }
        }
        best.1
    }
}
