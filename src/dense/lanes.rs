//! Stacks of small matrices, a batch at a time. Each matrix has a lane of the vectors to itself.
//!
//! All lanes take the same steps, so no rows are swapped: one that lacks its pivot gains the rows below until it has one.

use super::lent::{Lent, LentWork, fetch, widen};
use super::{Block, Dense};
use crate::error::{Error, Result};
use crate::kernel::{LaneLine, Sign, View, ViewMut, entries, transpose, zeros_of};
use crate::parallel;
use crate::progress::Progress;
use crate::shapes::Shape;

const ZEROS: LaneLine = [0; _];
const BATCHES_A_TASK: usize = 16;

impl Dense {
    /// The shape of each result, if matrices of these shapes fit together and are small enough to gain by lanes.
    pub(crate) fn shape_in_lanes(&self, work: LentWork, shapes: &[Shape]) -> Option<Shape> {
        let longest = if self.bits() <= 16 { 32 } else { 12 };
        let is_small = |&(rows, cols): &Shape| rows.min(cols) > 0 && rows.max(cols) <= longest;
        match (work, shapes) {
            _ if !self.kernel.has_lanes() || !shapes.iter().all(is_small) => None,
            (LentWork::Rank, [_]) => Some((1, 1)),
            (LentWork::Det, [a]) if a.0 == a.1 => Some((1, 1)),
            (LentWork::Invert | LentWork::InvertOrZero, &[a]) if a.0 == a.1 => Some(a),
            (LentWork::Solve, &[a, b]) if a == (b.0, b.0) => Some(b),
            (LentWork::Mul, [a, b]) if a.1 == b.0 => Some((a.0, b.1)),
            _ => None,
        }
    }

    /// Each row of an operand is a matrix of its shape, and each row of `target` becomes a result. The entries of `target`
    /// may be wider than the field's. A singular matrix, where that has no answer, is an error that does not name it.
    pub(crate) fn in_lanes(
        &self,
        work: LentWork,
        operands: &[(&dyn Lent, Shape)],
        target: ViewMut<'_>,
        progress: &Progress,
    ) -> Result<()> {
        let (bits, lanes) = (self.bits(), 8 * size_of::<LaneLine>() / self.bits());
        parallel::try_for_each(target.into_blocks(BATCHES_A_TASK * lanes, usize::MAX), |(first, _, share)| {
            let (mut room, mut results) = (Vec::new(), Block::small(lanes, share.cols(), bits));
            for (top, _, mut target) in share.into_blocks(lanes, usize::MAX) {
                progress.require_wanted()?;
                let (count, mut batches) = (target.rows(), Vec::new());
                for &(operand, (rows, cols)) in operands {
                    let matrices = fetch(operand, first + top..first + top + count, 0..rows * cols, bits, &mut room)?;
                    batches.push(Batch { dense: self, lines: lines_of(matrices), cols });
                }
                let lines = match work {
                    LentWork::Rank => {
                        let ranks = batches.remove(0).ranks();
                        (0..count).for_each(|lane| target.set(lane, 0, ranks[lane]));
                        continue;
                    }
                    LentWork::Det => vec![batches.remove(0).determinants()],
                    LentWork::Mul => batches[0].times(&batches[1]),
                    LentWork::Invert => batches[0].unique_solutions(&batches[0].identity(), count)?,
                    LentWork::InvertOrZero => batches[0].inverses_or_zeros(),
                    LentWork::Solve => batches[0].unique_solutions(&batches[1], count)?,
                };
                let mut results = results.view_mut().into_rows(0..count);
                transpose(
                    results.reborrow(),
                    View::new(lines.as_flattened(), lines.len(), count, size_of::<LaneLine>(), bits),
                );
                widen(target, results.view());
            }
            Ok(())
        })
    }
}

/// Lanes without a matrix are zero.
fn lines_of(matrices: View<'_>) -> Vec<LaneLine> {
    let mut lines = vec![ZEROS; matrices.cols()];
    let bytes = lines.as_flattened_mut();
    transpose(ViewMut::new(bytes, matrices.cols(), matrices.rows(), size_of::<LaneLine>(), matrices.bits()), matrices);
    lines
}

/// Matrices side by side, row by row.
struct Batch<'a> {
    dense: &'a Dense,
    lines: Vec<LaneLine>,
    cols: usize,
}

impl Batch<'_> {
    fn rows(&self) -> usize {
        self.lines.len() / self.cols
    }

    fn where_zero(&self, line: LaneLine) -> LaneLine {
        zeros_of(line, self.dense.bits())
    }

    fn identity(&self) -> Self {
        let mut lines = vec![ZEROS; self.lines.len()];
        lines.iter_mut().step_by(self.cols + 1).for_each(|line| *line = self.where_zero(ZEROS));
        Self { lines, ..*self }
    }

    fn add_products(&self, target: &mut [LaneLine], sign: Sign, factors: &LaneLine, source: &[LaneLine]) {
        self.dense.kernel.add_lane_products(target, sign, factors, source);
    }

    fn product(&self, a: &LaneLine, b: LaneLine) -> LaneLine {
        let mut product = [ZEROS];
        self.add_products(&mut product, Sign::Plus, a, &[b]);
        product[0]
    }

    /// The line with 1 in place of each 0.
    fn without_zeros(&self, mut line: LaneLine) -> LaneLine {
        let ones = self.where_zero(line);
        line.iter_mut().zip(ones).for_each(|(byte, one)| *byte |= one);
        line
    }

    /// Where the line has 0, so that nothing depends on it, the result has 1.
    fn inverses(&self, line: LaneLine) -> LaneLine {
        let (field, bits, mut line) = (self.dense.field, self.dense.bits(), self.without_zeros(line));
        if bits >= 32 && field.degree() == 1 {
            let entries = &mut [0; size_of::<LaneLine>() / 4][..8 * line.len() / bits];
            entries::get_all(&line, bits, entries);
            field.invert_all(entries);
            entries::set_all(&mut line, bits, 0, entries);
            return line;
        }
        let exponent = field.largest() - 1;
        (0..exponent.checked_ilog2().unwrap_or(0)).rev().fold(line, |power, bit| {
            let square = self.product(&power, power);
            if exponent >> bit & 1 == 1 { self.product(&line, square) } else { square }
        })
    }

    fn times(&self, other: &Self) -> Vec<LaneLine> {
        let mut product = vec![ZEROS; self.rows() * other.cols];
        for (sums, factors) in product.chunks_mut(other.cols).zip(self.lines.chunks(self.cols)) {
            for (factor, terms) in factors.iter().zip(other.lines.chunks(other.cols)) {
                self.add_products(sums, Sign::Plus, factor, terms);
            }
        }
        product
    }

    /// Takes off the rows what clears the column of a pivot, but leaves that column itself. `from_pivot` is the end of
    /// the pivot's row. Returns what follows the pivot there, divided by it.
    fn subtract_multiples<'r>(
        &self,
        from_pivot: &[LaneLine],
        rows: impl Iterator<Item = &'r mut [LaneLine]>,
    ) -> Vec<LaneLine> {
        let mut scaled = vec![ZEROS; from_pivot.len() - 1];
        self.add_products(&mut scaled, Sign::Plus, &self.inverses(from_pivot[0]), &from_pivot[1..]);
        for row in rows {
            let (factors, rest) =
                row[self.cols - from_pivot.len()..].split_first_mut().expect("the pivot has a column");
            self.add_products(rest, Sign::Minus, factors, &scaled);
        }
        scaled
    }

    /// Makes the pivot of a square's column 1, and clears the column in the rows from `first` on, as far as later
    /// columns can tell. Returns what the pivot was.
    fn clear_column(&mut self, col: usize, first: usize) -> LaneLine {
        let (width, mut lines) = (self.cols, std::mem::take(&mut self.lines));
        let (above, rest) = lines.split_at_mut(col * width);
        let (own, below) = rest.split_at_mut(width);
        for row in below.chunks(width) {
            let lacking = self.where_zero(own[col]);
            if lacking == ZEROS {
                break;
            }
            self.add_products(&mut own[col..], Sign::Plus, &lacking, &row[col..]);
        }
        let others = above.chunks_mut(width).skip(first).chain(below.chunks_mut(width));
        let (pivots, scaled) = (own[col], self.subtract_multiples(&own[col..], others));
        own[col + 1..].copy_from_slice(&scaled);
        self.lines = lines;
        pivots
    }

    fn determinants(mut self) -> LaneLine {
        (0..self.cols).fold(self.where_zero(ZEROS), |product, col| {
            let pivots = self.clear_column(col, col);
            self.product(&product, pivots)
        })
    }

    /// The first `count` lanes have matrices.
    fn unique_solutions(&self, right: &Self, count: usize) -> Result<Vec<LaneLine>> {
        let (solutions, is_singular) = self.solutions(right);
        match entries::count_nonzero(&is_singular, self.dense.bits(), 0..count) {
            0 => Ok(solutions),
            _ => Err(Error::no_answer("a matrix of the stack is singular")),
        }
    }

    fn inverses_or_zeros(&self) -> Vec<LaneLine> {
        let (inverses, is_singular) = self.solutions(&self.identity());
        let mut kept = vec![ZEROS; inverses.len()];
        self.add_products(&mut kept, Sign::Plus, &self.where_zero(is_singular), &inverses);
        kept
    }

    /// The solutions, and a line with 1 where the matrix is singular, so that they mean nothing.
    fn solutions(&self, right: &Self) -> (Vec<LaneLine>, LaneLine) {
        let rows = self.lines.chunks(self.cols).zip(right.lines.chunks(right.cols));
        let lines = rows.flat_map(|(left, right)| [left, right]).collect::<Vec<_>>().concat();
        let mut both = Self { lines, cols: self.cols + right.cols, ..*self };
        let mut is_singular = ZEROS;
        for col in 0..self.cols {
            let lacking = self.where_zero(both.clear_column(col, 0));
            is_singular.iter_mut().zip(lacking).for_each(|(byte, one)| *byte |= one);
        }
        (both.lines.chunks(both.cols).map(|row| &row[self.cols..]).collect::<Vec<_>>().concat(), is_singular)
    }

    /// Each column takes the first row that is not zero there, and clears itself in all rows, that one too.
    fn ranks(mut self) -> Vec<u64> {
        let (width, bits, mut lines) = (self.cols, self.dense.bits(), std::mem::take(&mut self.lines));
        let [mut ranks, mut found] = [(); 2].map(|()| vec![0; 8 * size_of::<LaneLine>() / bits]);
        for col in 0..width {
            let mut chosen = vec![ZEROS; width - col];
            for row in lines.chunks(width) {
                let taken = self.product(&self.where_zero(chosen[0]), self.where_zero(self.where_zero(row[col])));
                if taken != ZEROS {
                    self.add_products(&mut chosen, Sign::Plus, &taken, &row[col..]);
                }
            }
            self.subtract_multiples(&chosen, lines.chunks_mut(width));
            entries::get_all(&chosen[0], bits, &mut found);
            ranks.iter_mut().zip(&found).for_each(|(rank, &pivot)| *rank += u64::from(pivot != 0));
        }
        ranks
    }
}
