//! What algorithms call to multiply and to copy: one step, or several by Strassen's recursion.

use super::product::Product;
use super::run::Run;
use crate::dense::Selection;
use crate::error::Result;
use crate::kernel::Sign;
use crate::store::LazyMatrix;

impl Run<'_> {
    pub(crate) fn product(&self, a: &LazyMatrix, b: &LazyMatrix) -> Result<LazyMatrix> {
        self.accumulate(&LazyMatrix::zeros(self.field(), a.rows(), b.cols()), Sign::Plus, a, b)
    }

    /// `c ± a·b`.
    pub(crate) fn accumulate(&self, c: &LazyMatrix, sign: Sign, a: &LazyMatrix, b: &LazyMatrix) -> Result<LazyMatrix> {
        assert_eq!((c.rows(), a.cols(), c.cols()), (a.rows(), b.rows(), b.cols()));
        let product = Product { c: c.clone(), sign, a: a.clone(), b: b.clone() };
        self.in_levels(&product, self.levels_in_store(&product)?)
    }

    /// A copy that no longer refers to the matrices that `matrix` is composed of.
    pub(crate) fn copy(&self, matrix: &LazyMatrix) -> Result<LazyMatrix> {
        self.accumulate(matrix, Sign::Plus, &matrix.col_range(0..0), &matrix.row_range(0..0))
    }

    /// Prepares a matrix for writing, which happens in small blocks. If one of the `orders` takes rows or columns
    /// from all over a file, that would be slow, so the matrix is first copied in large blocks.
    pub(crate) fn gathered(&self, matrix: LazyMatrix, orders: &[&Selection]) -> Result<LazyMatrix> {
        let near = 4 * self.granularity().side;
        let is_scattered = |order: &&Selection| {
            order.runs().iter().filter(|run| run.from.abs_diff(run.to) > near).count() > order.len() / near
        };
        if self.is_out_of_core && orders.iter().any(is_scattered) { self.copy(&matrix) } else { Ok(matrix) }
    }
}
