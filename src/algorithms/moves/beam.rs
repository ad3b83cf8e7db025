//! A beam search over GF(2) that adds rows or columns so as to make a matrix and its inverse sparse.
//!
//! The cost is a sum over all rows and columns of both, of a function of their weight. It is 0 just for a permutation.

use std::collections::HashSet;

use rayon::prelude::*;
use twox_hash::XxHash3_64;

use super::bits::{Bits, Route};
use super::deadline::Deadline;

pub(super) const MAX_SIZE: usize = 256;
/// The best steps of each matrix that compete for the next beam.
const CHILDREN: usize = 8;
/// The low bits of a table's entry count ones, and the others add up costs.
const COUNT_BITS: u32 = 10;

#[derive(Clone, Copy)]
pub(super) struct Beam<'a> {
    /// A line of weight w costs (w^exponent − 1) / exponent, or the logarithm of w for 0.
    pub(super) exponent: f64,
    pub(super) width: usize,
    pub(super) most_moves: usize,
    pub(super) deadline: Deadline<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Step {
    parent: u32,
    is_on_cols: bool,
    target: u8,
    source: u8,
}

/// The rows of the matrix and of its transposed inverse, then the columns of both. Adding line j to line i of the one
/// adds line i to line j of the other.
#[derive(Clone)]
struct Node<const BYTES: usize> {
    lines: Vec<[u8; BYTES]>,
    cost: i64,
}

fn weight(line: &[u8]) -> usize {
    line.iter().map(|byte| byte.count_ones() as usize).sum()
}

fn for_each_one(line: &[u8], mut visit: impl FnMut(usize)) {
    for (index, word) in line.as_chunks().0.iter().enumerate() {
        let mut word = u32::from_le_bytes(*word);
        while word != 0 {
            visit(32 * index + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
}

impl<const BYTES: usize> Node<BYTES> {
    fn new(matrix: &Bits, inverse: &Bits, costs: &[i64]) -> Self {
        let line = |words: &[u64]| {
            std::array::from_fn(|byte| words.get(byte / 8).map_or(0, |word| word.to_le_bytes()[byte % 8]))
        };
        let parts = [matrix, &inverse.transposed(), &matrix.transposed(), inverse];
        let lines: Vec<[u8; BYTES]> =
            parts.iter().flat_map(|part| (0..part.size).map(|row| line(part.row(row)))).collect();
        Self { cost: lines.iter().map(|line| costs[weight(line)]).sum(), lines }
    }

    /// Where the lines of one of the two matrices start, and those that cross them.
    fn starts(&self, is_on_cols: bool, matrix: usize) -> (usize, usize) {
        let size = self.lines.len() / 4;
        ((2 * usize::from(is_on_cols) + matrix) * size, (2 * usize::from(!is_on_cols) + matrix) * size)
    }

    fn after(&self, step: Step, cost: i64) -> Self {
        let mut lines = self.lines.clone();
        let i = usize::from(step.target);
        let j = usize::from(step.source);
        for (matrix, target, source) in [(0, i, j), (1, j, i)] {
            let (own, crossing) = self.starts(step.is_on_cols, matrix);
            let term = lines[own + source];
            lines[own + target].iter_mut().zip(term).for_each(|(sum, byte)| *sum ^= byte);
            for_each_one(&term, |place| lines[crossing + place][target / 8] ^= 1 << (target % 8));
        }
        Self { lines, cost }
    }

    /// A hash of the rows that does not depend on their order.
    fn fingerprint(&self) -> u64 {
        self.lines[..self.lines.len() / 4].iter().fold(0, |sum, row| sum.wrapping_add(XxHash3_64::oneshot(row)))
    }

    /// A crossing line gains a 1 where only the source has one, and loses one where the target has it too. The first
    /// part depends on the source alone, and the second is a sum over their common ones, looked up a byte at a time.
    fn best_steps(&self, parent: u32, costs: &[i64], tables: &mut [[[i64; 256]; BYTES]; 2]) -> [(i64, Step); CHILDREN] {
        let size = self.lines.len() / 4;
        let weights = self.lines.iter().map(|line| weight(line)).collect::<Vec<_>>();
        let mut best = [(i64::MAX, Step { parent, is_on_cols: false, target: 0, source: 0 }); CHILDREN];
        for is_on_cols in [false, true] {
            // For each line, the change of cost that is due to it alone: as the target, and as the source.
            let mut as_target = vec![self.cost; size];
            let mut as_source = vec![0; size];
            let owns = [0, 1].map(|matrix| self.starts(is_on_cols, matrix).0);
            for (matrix, table) in tables.iter_mut().enumerate() {
                let (own, crossing) = self.starts(is_on_cols, matrix);
                let crossing = &weights[crossing..][..size];
                for (place, &weight) in crossing.iter().enumerate() {
                    let (known, new) = table[place / 8].split_at_mut(1 << (place % 8));
                    let term = ((costs[weight - 1] - costs[weight + 1]) << COUNT_BITS) + 1;
                    new.iter_mut().zip(known).for_each(|(sum, without)| *sum = *without + term);
                }
                let gains: Vec<i64> = crossing.iter().map(|&weight| costs[weight + 1] - costs[weight]).collect();
                let (replaced, added) =
                    if matrix == 0 { (&mut as_target, &mut as_source) } else { (&mut as_source, &mut as_target) };
                for line in 0..size {
                    replaced[line] -= costs[weights[own + line]];
                    for_each_one(&self.lines[own + line], |place| added[line] += gains[place]);
                }
            }
            for (i, j) in (0..size).flat_map(|i| (0..i).map(move |j| (i, j))) {
                let mut shared = 0;
                for (table, own) in tables.iter().zip(owns) {
                    let a = &self.lines[own + i];
                    let b = &self.lines[own + j];
                    let sum: i64 = (0..BYTES).map(|byte| table[byte][usize::from(a[byte] & b[byte])]).sum();
                    let common = (sum & ((1 << COUNT_BITS) - 1)) as usize;
                    shared += (sum >> COUNT_BITS) + costs[weights[own + i] + weights[own + j] - 2 * common];
                }
                for (target, source) in [(i, j), (j, i)] {
                    let cost = shared + as_target[target] + as_source[source];
                    if cost < best[CHILDREN - 1].0 {
                        let place = best.partition_point(|step| step.0 <= cost);
                        best[place..].rotate_right(1);
                        best[place] = (cost, Step { parent, is_on_cols, target: target as u8, source: source as u8 });
                    }
                }
            }
        }
        best
    }
}

impl Beam<'_> {
    /// The memory for each unit of width.
    pub(super) fn bytes_a_node(size: usize, most_moves: usize) -> usize {
        size * size.next_power_of_two().max(32) + size_of::<Step>() * most_moves + 1024
    }

    /// `None` if the search stalls, or runs out of moves or time.
    pub(super) fn route(self, matrix: &Bits, inverse: &Bits) -> Option<Route> {
        match matrix.size {
            ..=32 => self.search::<4>(matrix, inverse),
            33..=64 => self.search::<8>(matrix, inverse),
            65..=128 => self.search::<16>(matrix, inverse),
            _ => self.search::<32>(matrix, inverse),
        }
    }

    fn costs(self, size: usize) -> Vec<i64> {
        let cost = |weight: f64| {
            if self.exponent == 0.0 { weight.ln() } else { (weight.powf(self.exponent) - 1.0) / self.exponent }
        };
        (0..=size + 1).map(|weight| (cost(weight.max(1) as f64) * 1e9) as i64).collect()
    }

    fn search<const BYTES: usize>(self, matrix: &Bits, inverse: &Bits) -> Option<Route> {
        let costs = self.costs(matrix.size);
        let mut beam = vec![Node::<BYTES>::new(matrix, inverse, &costs)];
        let mut history = Vec::<Vec<Step>>::new();
        // A step can be undone, so the matrices of the last levels are kept out.
        let mut seen = [HashSet::from([beam[0].fingerprint()]), HashSet::new()];
        let mut record = (beam[0].cost, 0);
        while beam[0].cost > 0 {
            if history.len() >= self.most_moves.min(record.1 + matrix.size) || self.deadline.has_passed() {
                return None;
            }
            let expand = |tables: &mut Box<_>, (parent, node): (usize, &Node<BYTES>)| {
                node.best_steps(parent as u32, &costs, tables)
            };
            let new_tables = || Box::new([[[0; 256]; BYTES]; 2]);
            let steps: Vec<_> = beam.par_iter().enumerate().with_min_len(4).map_init(new_tables, expand).collect();
            let mut steps = steps.into_flattened();
            steps.sort_unstable();
            if history.len() % 6 == 5 {
                seen.swap(0, 1);
                seen[0].clear();
            }
            let children = steps.into_iter().map(|(cost, step)| (beam[step.parent as usize].after(step, cost), step));
            let is_new = |(node, _): &(Node<BYTES>, Step)| {
                let fingerprint = node.fingerprint();
                !seen[1].contains(&fingerprint) && seen[0].insert(fingerprint)
            };
            let (next, taken): (Vec<_>, Vec<_>) = children.filter(is_new).take(self.width).unzip();
            history.push(taken);
            record = record.min((next.first()?.cost, history.len()));
            beam = next;
        }
        let mut sides = [Vec::new(), Vec::new()];
        let mut place = 0;
        for level in history.iter().rev() {
            let Step { parent, is_on_cols, target, source } = level[place];
            sides[usize::from(is_on_cols)].insert(0, (target.into(), source.into()));
            place = parent as usize;
        }
        let mut ends = Vec::new();
        let [of_rows, of_cols] = sides;
        beam[0].lines[..matrix.size].iter().for_each(|row| for_each_one(row, |col| ends.push(col)));
        Some(Route::from_both_sides(of_rows, &of_cols, ends))
    }
}
