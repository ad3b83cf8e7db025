//! Strassen–Winograd on matrices in the store. A sum of quadrants is a lazy operand, and each of the seven products is
//! an ordinary step, so checkpoints and workers need nothing new.

use super::cells::{Allowance, CellStep};
use super::product::Product;
use super::run::Run;
use crate::error::Result;
use crate::kernel::Sign::{self, Minus, Plus};
use crate::kernel::spans;
use crate::store::{LazyMatrix, Rect};

/// Each level doubles the files that a read touches, and nests one more temporary.
const MOST_LEVELS: usize = 3;
/// The seven products have 14 quadrants of each operand in them, and 13 of results.
const OPERAND_TERMS: f64 = 14.0 / 7.0;
const RESULT_TERMS: f64 = 13.0 / 7.0;
/// Rates are rough, so a level must promise more than this.
const LEAST_GAIN: f64 = 1.03;

impl Run<'_> {
    /// The levels of the recursion that are best for a product. They decide the later steps, so they are remembered.
    pub(super) fn levels_in_store(&self, product: &Product) -> Result<usize> {
        let Product { a, b, .. } = product;
        if !self.is_out_of_core || a.rows().min(a.cols()).min(b.cols()) < 4 * self.granularity().side {
            return Ok(0);
        }
        let mut levels = 0;
        while levels < MOST_LEVELS
            && self.seconds_with(product, levels + 1) * LEAST_GAIN < self.seconds_with(product, levels)
        {
            levels += 1;
        }
        // Sums would fill in the zero blocks that the classical product skips.
        let is_wanted = levels > 0 && !self.plan.borrow().spares_disk && !has_zero_block(a)? && !has_zero_block(b)?;
        self.remembered(if is_wanted { levels } else { 0 })
    }

    /// What the planner expects of a product with so many levels above those that fit in memory.
    fn seconds_with(&self, Product { a, b, .. }: &Product, levels: usize) -> f64 {
        let [rows, depth, cols] = [a.rows(), a.cols(), b.cols()].map(|len| (0..levels).fold(len, |len, _| half(len)));
        let zeros = |rows, cols| LazyMatrix::zeros(self.field(), rows, cols);
        let leaf = Product { c: zeros(rows, cols), sign: Plus, a: zeros(rows, depth), b: zeros(depth, cols) };
        let work = leaf.cost(&leaf.whole());
        let room = Allowance { bytes: self.task_bytes(), is_resident: false, multiply_adds: self.task_work(work) };
        let Some(blocking) = leaf.best_blocks(self, room) else { return f64::INFINITY };
        let (levels, written) = (levels as i32, leaf.c.raw_bytes());
        let read = (blocking.read_bytes - written) * OPERAND_TERMS.powi(levels) + written * RESULT_TERMS.powi(levels);
        7_f64.powi(levels) * leaf.seconds(self, &blocking, read)
    }

    pub(super) fn in_levels(&self, product: &Product, levels: usize) -> Result<LazyMatrix> {
        if levels == 0 {
            return self.in_cells(product);
        }
        let earlier_levels = std::mem::take(&mut self.plan.borrow_mut().strassen_levels);
        let earlier_read_bytes = self.plan.borrow().read_bytes;
        let result = self.seven_products(product, levels - 1);
        let mut plan = self.plan.borrow_mut();
        // The steps have counted a sum of quadrants as one.
        plan.read_bytes += (plan.read_bytes - earlier_read_bytes) * (OPERAND_TERMS - 1.0);
        plan.has_stored_strassen = true;
        plan.strassen_levels = earlier_levels.max(plan.strassen_levels + 1);
        result
    }

    /// Each product is added to a sum of earlier results, so only three are stored besides the four quadrants.
    fn seven_products(&self, Product { c, sign, a, b }: &Product, levels: usize) -> Result<LazyMatrix> {
        let [[c11, c12, c21, c22], [a11, a12, a21, a22], [b11, b12, b21, b22]] = [c, a, b].map(quadrants);
        let sum = |first: &LazyMatrix, terms: &[(Sign, &LazyMatrix)]| {
            terms.iter().fold(first.clone(), |sum, &(sign, term)| self.sum(&sum, sign, term))
        };
        let step = |c: &LazyMatrix, factor: Sign, a: &LazyMatrix, b: &LazyMatrix| {
            self.in_levels(&Product { c: c.clone(), sign: *sign * factor, a: a.clone(), b: b.clone() }, levels)
        };
        let s1 = sum(&a21, &[(Plus, &a22)]);
        let s2 = sum(&s1, &[(Minus, &a11)]);
        let t1 = sum(&b12, &[(Minus, &b11)]);
        let t2 = sum(&t1, &[(Minus, &b22)]);

        let u1 = step(&LazyMatrix::zeros(self.field(), c11.rows(), c11.cols()), Plus, &a11, &b11)?;
        let top_left = step(&sum(&c11, &[(Plus, &u1)]), Plus, &a12, &b21)?;
        let u2 = step(&u1, Minus, &s2, &t2)?;
        drop(u1);
        let u3 = step(&u2, Plus, &sum(&a11, &[(Minus, &a21)]), &sum(&b22, &[(Minus, &b12)]))?;
        let bottom_right = step(&sum(&c22, &[(Plus, &u3)]), Plus, &s1, &t1)?;
        // What the last product added to its quadrant belongs in this one too.
        let before = sum(&c12, &[(Plus, &u2), (Plus, &bottom_right), (Minus, &c22), (Minus, &u3)]);
        let top_right = step(&before, Minus, &sum(&s2, &[(Minus, &a12)]), &b22)?;
        drop((before, u2));
        let bottom_left = step(&sum(&c21, &[(Plus, &u3)]), Plus, &a22, &sum(&t2, &[(Plus, &b21)]))?;
        let halves = [[top_left, top_right], [bottom_left, bottom_right]].map(|pair| LazyMatrix::beside(&pair));
        Ok(LazyMatrix::stack(&halves).part(&c.whole()))
    }
}

/// Bits are read fastest from the start of a byte.
fn half(len: usize) -> usize {
    len.div_ceil(2).next_multiple_of(8)
}

/// All of one shape: the later ones are filled up with zeros.
fn quadrants(matrix: &LazyMatrix) -> [LazyMatrix; 4] {
    let (rows, cols) = (half(matrix.rows()), half(matrix.cols()));
    let zeros = |rows, cols| LazyMatrix::zeros(matrix.field(), rows, cols);
    let wide = LazyMatrix::beside(&[matrix.clone(), zeros(matrix.rows(), 2 * cols - matrix.cols())]);
    let even = LazyMatrix::stack(&[wide, zeros(2 * rows - matrix.rows(), 2 * cols)]);
    [(0, 0), (0, cols), (rows, 0), (rows, cols)]
        .map(|(top, left)| even.part(&Rect::new(top..top + rows, left..left + cols)))
}

/// Whether one of sixteen blocks is known to be zero.
fn has_zero_block(matrix: &LazyMatrix) -> Result<bool> {
    let quarters = |len: usize| spans(0..len, len.div_ceil(4));
    for rows in quarters(matrix.rows()) {
        for cols in quarters(matrix.cols()) {
            if matrix.is_zero_in(&Rect::new(rows.clone(), cols))? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
