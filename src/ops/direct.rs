//! The commonest operations on blocks in memory, for callers that make millions of them. They need not even a job.
//!
//! Each gives `None` for operands that are too large or do not fit together. The job then does the work, or says why not.

use crate::algorithms::blocked::singular;
use crate::dense::{Block, Dense, footprint};
use crate::domain::Field;
use crate::error::Result;
use crate::kernel::{Buffer, Sign, View};
use crate::parallel;
use crate::session::Direct;

/// Beyond this a plan takes no time worth saving, and it spares a lopsided matrix much work.
const MOST_BYTES: usize = 4 << 20;

pub(crate) fn is_direct(field: Field, longest_side: usize) -> bool {
    footprint(longest_side, longest_side, field.entry_bits()) <= MOST_BYTES
}

fn run<T: Send>(field: Field, longest_side: usize, work: impl FnOnce(&Dense) -> Result<T> + Send) -> Option<Result<T>> {
    is_direct(field, longest_side).then(|| {
        let direct = Direct::over(field)?;
        let dense = &*direct.dense;
        if direct.is_small(longest_side) || parallel::threads() == 1 {
            parallel::alone(|| work(dense))
        } else {
            parallel::within(None, || work(dense))
        }
    })
}

fn side_of_square(a: View<'_>) -> Option<usize> {
    Some(a.rows()).filter(|&rows| rows == a.cols() && rows > 0)
}

pub(crate) fn invert(field: Field, a: View<'_>) -> Option<Result<Block>> {
    let size = side_of_square(a)?;
    run(field, size, |dense| {
        let mut inverse = Block::zeros(size, size, dense.bits())?;
        let mut scratch = Buffer::zeroed(dense.inverse_scratch(size))?;
        dense.invert(a, inverse.view_mut(), &mut scratch).map_err(|rank| singular(rank, size))?;
        Ok(inverse)
    })
}

pub(crate) fn rank(field: Field, a: View<'_>) -> Option<Result<usize>> {
    let (rows, cols) = (a.rows(), a.cols());
    run(field, rows.max(cols), |dense| {
        let mut scratch = Buffer::zeroed(dense.factor_scratch(rows.min(cols)))?;
        Ok(dense.factor(Block::small_copy(a).view_mut(), &mut scratch).rank())
    })
}

pub(crate) fn determinant(field: Field, a: View<'_>) -> Option<Result<u64>> {
    let size = side_of_square(a)?;
    run(field, size, |dense| {
        let mut scratch = Buffer::zeroed(dense.factor_scratch(size))?;
        Ok(dense.determinant(Block::small_copy(a).view_mut(), &mut scratch))
    })
}

pub(crate) fn multiply(field: Field, a: View<'_>, b: View<'_>) -> Option<Result<Block>> {
    let (rows, cols) = (a.rows(), b.cols());
    let depth = Some(a.cols()).filter(|&depth| depth == b.rows())?;
    run(field, rows.max(depth).max(cols), |dense| {
        let mut product = Block::zeros(rows, cols, dense.bits())?;
        let mut scratch = Buffer::zeroed(dense.product_scratch(rows, depth, cols))?;
        dense.product(product.view_mut(), Sign::Plus, a, b, &mut scratch);
        Ok(product)
    })
}
