//! The ways to a result, of which an inverse has the most. All give the same matrix.

use super::inverse::{invert, require_rank};
use super::schur::Schur;
use crate::dense::footprint;
use crate::engine::Run;
use crate::error::{Result, Setting, message};
use crate::named::named_enum;
use crate::store::LazyMatrix;

named_enum! {
    /// A way to eliminate or multiply. All give the same canonical result. `Plu`, `Schur` and `GaussJordan` only invert.
    ///
    /// ```
    /// # use gfmat::{Matrix, Method, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert_eq!(a.invert_by(Method::GaussJordan)?, a.invert_by(Method::Schur)?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[non_exhaustive]
    pub enum Method {
        /// Dense or sparse, as the entries suggest
        Auto = "auto",
        /// Elimination in place, by recursion on columns
        Plu = "plu",
        /// Recursion on quadrants and Schur complements
        Schur = "schur",
        /// Classical row operations, in memory
        GaussJordan = "gauss-jordan",
        /// Treat zeros like any other entry
        Dense = "dense",
        /// Work on the non-zero entries, until what remains is dense
        Sparse = "sparse",
        /// Only multiply by the matrix, to find any kernel vectors or any solution
        Iterative = "iterative",
    }
}

impl Method {
    /// Whether the base case is that of the dense recursions, and so a setting of the engine.
    pub(crate) fn is_elimination(self) -> bool {
        !matches!(self, Self::Schur | Self::GaussJordan)
    }

    pub(crate) fn only_inverts(self) -> bool {
        matches!(self, Self::Plu | Self::Schur | Self::GaussJordan)
    }

    /// The sparse method is not here: the session chooses it before the job is planned.
    pub(crate) fn invert(self, run: &Run<'_>, matrix: &LazyMatrix, base_case: Option<usize>) -> Result<LazyMatrix> {
        match self {
            Self::Auto | Self::Plu | Self::Dense | Self::Sparse | Self::Iterative => invert(run, matrix),
            Self::GaussJordan => gauss_jordan(run, matrix),
            Self::Schur => {
                let _indexes = run.reserve_indexes(matrix.rows())?;
                // Out of core every product is a file, so the recursion stops where they would get small.
                let usual = if run.is_out_of_core { 4 * run.granularity().side } else { 2 * run.dense.traits.unit };
                let unit = run.remembered(run.dense.traits.unit)?;
                let minor = Schur { run, base_case: base_case.unwrap_or(usual).max(1), unit }.largest_minor(matrix)?;
                require_rank(minor.rank(), matrix.rows())?;
                minor.spread(run, matrix)
            }
        }
    }
}

fn gauss_jordan(run: &Run<'_>, matrix: &LazyMatrix) -> Result<LazyMatrix> {
    let size = matrix.rows();
    let bytes = footprint(size, size, matrix.bits()).saturating_add(size.saturating_mul(run.granularity().index_bytes));
    let reservation =
        run.reserve_whole(message!("{}, unlike the other methods,", Setting::Method.to("gauss-jordan")), bytes)?;
    let inverse = if run.is_dry_run() {
        run.placeholder(size, size, Some(reservation))
    } else {
        let mut square = matrix.to_block()?;
        let pivot_rows = run.dense.gauss_jordan(square.view_mut());
        require_rank(pivot_rows.len(), size)?;
        LazyMatrix::resident(matrix.field(), square, Some(reservation)).select(&pivot_rows, &pivot_rows.inverse(size))
    };
    run.count((size as f64).powi(3), matrix.raw_bytes());
    Ok(inverse)
}
