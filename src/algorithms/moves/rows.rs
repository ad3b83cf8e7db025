//! Row moves over a finite field, on the kernels.

use std::sync::Arc;

use super::{Move, Rows};
use crate::dense::{Block, Dense};
use crate::domain::Field;
use crate::error::Result;
use crate::kernel::Sign;
use crate::progress::Progress;
use crate::store::{LazyMatrix, Reservation};

pub(crate) struct FieldRows {
    dense: Arc<Dense>,
    block: Block,
}

impl FieldRows {
    /// The caller has reserved the memory.
    pub(crate) fn load(dense: Arc<Dense>, matrix: &LazyMatrix) -> Result<Self> {
        Ok(Self { dense, block: matrix.to_block()? })
    }

    pub(super) fn field(&self) -> Field {
        self.dense.field
    }

    pub(crate) fn into_matrix(self, reservation: Option<Reservation>) -> LazyMatrix {
        LazyMatrix::resident(self.dense.field, self.block, reservation)
    }
}

impl Clone for FieldRows {
    fn clone(&self) -> Self {
        Self { dense: self.dense.clone(), block: Block::small_copy(self.block.view()) }
    }
}

impl Rows for FieldRows {
    type Scalar = u64;

    fn len(&self) -> usize {
        self.block.view().rows()
    }

    fn entry(&self, row: usize, col: usize) -> u64 {
        self.block.view().get(row, col)
    }

    fn quotient(&self, numerator: &u64, denominator: &u64) -> u64 {
        self.field().mul(*numerator, self.field().inverse(*denominator))
    }

    fn negated(&self, value: &u64) -> u64 {
        self.field().neg(*value)
    }

    fn apply(&mut self, &Move { target, source, kept, added }: &Move<u64>) {
        let target = target as usize;
        let source = source as usize;
        let mut rows = self.block.view_mut();
        if rows.cols() == 0 {
            return;
        }
        self.dense.scale(rows.row_range(target..target + 1), kept);
        if added != 0 {
            let (upper, lower) = rows.split_rows(target.max(source));
            let upper = upper.into_rows(target.min(source)..target.min(source) + 1);
            let lower = lower.into_rows(0..1);
            let (sum, term) = if target < source { (upper, lower) } else { (lower, upper) };
            match added {
                1 => self.dense.add_here(sum, Sign::Plus, term.view()),
                _ => self.dense.add_multiples(sum, Sign::Plus, &[added], term.view()),
            }
        }
    }

    fn swap(&mut self, first: usize, second: usize) {
        let held = Block::small_copy(self.block.view().row_range(first..first + 1));
        self.block.view_mut().copy_row(first, second);
        self.block.view_mut().row_range(second..second + 1).copy_from(held.view());
    }

    fn progress(&self) -> &Progress {
        &self.dense.progress
    }
}
