//! One sparse matrix and the triangle of its structural pivots.

use std::sync::Arc;

use super::pivots::Pivot;
use super::program::{Builder, Program, Variable, ZERO, times};
use crate::dense::is_odd_permutation;
use crate::domain::Field;
use crate::kernel::{PREFETCHED_ROWS, SparseRows};

pub(super) struct Level {
    field: Field,
    pub(super) matrix: Arc<SparseRows>,
    pub(super) pivots: Vec<Pivot>,
    /// −1 over the entry of each pivot.
    scales: Vec<u64>,
    /// The rows and columns of the Schur complement, ascending.
    other_rows: Vec<u32>,
    pub(super) free_cols: Vec<u32>,
}

fn others(taken: impl Iterator<Item = u32>, bound: usize) -> Vec<u32> {
    let mut is_taken = vec![false; bound];
    taken.for_each(|number| is_taken[number as usize] = true);
    (0..bound as u32).filter(|&number| !is_taken[number as usize]).collect()
}

impl Level {
    pub(super) fn new(field: Field, matrix: Arc<SparseRows>, pivots: Vec<Pivot>) -> Self {
        let negated_entry = |pivot: &Pivot| {
            let found = matrix.row(pivot.row as usize).find(|&(col, _)| col == pivot.col);
            field.neg(found.expect("a pivot is an entry").1)
        };
        let mut scales = Vec::with_capacity(pivots.len());
        for batch in pivots.chunks(PREFETCHED_ROWS) {
            matrix.prefetch::<()>(batch.iter().map(|pivot| pivot.row), &[]);
            scales.extend(batch.iter().map(negated_entry));
        }
        let is_own_inverse = |&scale: &u64| scale == 1 || scale == field.characteristic() - 1;
        for batch in scales.chunks_mut(1024).filter(|batch| !batch.iter().all(is_own_inverse)) {
            field.invert_all(batch);
        }
        let other_rows = others(pivots.iter().map(|pivot| pivot.row), matrix.rows());
        let free_cols = others(pivots.iter().map(|pivot| pivot.col), matrix.cols());
        Self { field, matrix, pivots, scales, other_rows, free_cols }
    }

    /// Solves the pivot rows of A·x + `offsets` = 0, given the free unknowns. Returns all of x. An empty list stands
    /// for zeros, here and below.
    pub(super) fn substitute(&self, builder: &mut Builder, free: &[Variable], offsets: &[Variable]) -> Vec<Variable> {
        let mut unknowns = vec![ZERO; self.matrix.cols()];
        self.free_cols.iter().zip(free).for_each(|(&col, &variable)| unknowns[col as usize] = variable);
        for (place, (pivot, &scale)) in self.pivots.iter().zip(&self.scales).enumerate() {
            if place.is_multiple_of(PREFETCHED_ROWS) {
                self.matrix
                    .prefetch(self.pivots[place..].iter().take(PREFETCHED_ROWS).map(|pivot| pivot.row), &unknowns);
            }
            // The pivot's own unknown is still zero, and so drops out.
            let terms = self.terms(pivot.row, &unknowns, offsets);
            unknowns[pivot.col as usize] =
                builder.line(terms.map(|(variable, value)| (variable, times(self.field, scale, value))));
        }
        unknowns
    }

    /// The other rows of A·x + `offsets`.
    pub(super) fn residuals(
        &self,
        builder: &mut Builder,
        unknowns: &[Variable],
        offsets: &[Variable],
    ) -> Vec<Variable> {
        self.other_rows.iter().map(|&row| builder.line(self.terms(row, unknowns, offsets))).collect()
    }

    fn terms(&self, row: u32, unknowns: &[Variable], offsets: &[Variable]) -> impl Iterator<Item = (Variable, u64)> {
        let products = self.matrix.row(row as usize).map(|(col, value)| (unknowns[col as usize], value));
        products.chain(offsets.get(row as usize).map(|&offset| (offset, 1)))
    }

    /// The Schur complement of the pivots.
    pub(super) fn complement(&self) -> Program {
        let (mut builder, free) = Builder::new(self.field, self.free_cols.len());
        if self.other_rows.is_empty() {
            return builder.finish(Vec::new());
        }
        let unknowns = self.substitute(&mut builder, &free, &[]);
        let residuals = self.residuals(&mut builder, &unknowns, &[]);
        builder.finish(residuals)
    }

    /// The determinant of a square matrix over that of its complement.
    pub(super) fn determinant_factor(&self) -> u64 {
        let field = self.field;
        let inverse = self.scales.iter().fold(1, |product, &scale| times(field, product, field.neg(scale)));
        let is_odd = |number: fn(&Pivot) -> u32, others: &[u32]| {
            let order = self.pivots.iter().map(number).chain(others.iter().copied());
            let order: Vec<u32> = order.collect();
            is_odd_permutation(order.len(), |place| order[place] as usize)
        };
        let changes_sign = is_odd(|pivot| pivot.row, &self.other_rows) != is_odd(|pivot| pivot.col, &self.free_cols);
        field.inverse(if changes_sign { field.neg(inverse) } else { inverse })
    }
}
