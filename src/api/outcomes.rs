//! The results that have several parts.

/// The first independent rows and columns, ascending.
///
/// ```
/// # use gfmat::{Matrix, Operations};
/// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
/// let profile: gfmat::RankProfile = a.rank_profile()?;
/// assert_eq!((profile.rows, profile.cols), (vec![0, 2], vec![0, 1]));
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RankProfile {
    /// The rows that do not depend on earlier ones.
    pub rows: Vec<usize>,
    /// The columns that do not depend on earlier ones.
    pub cols: Vec<usize>,
}

/// The factors of A = P·L·U, for A of shape m×n and rank r.
///
/// ```
/// # use gfmat::{Matrix, Operations};
/// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
/// let gfmat::Plu { l, u, .. } = a.plu()?;
/// assert_eq!((l.cols(), u.rows()), (2, 2));
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plu<M> {
    /// An m×m permutation.
    pub p: M,
    /// m×r, lower triangular with ones on the diagonal.
    pub l: M,
    /// r×n, in echelon form.
    pub u: M,
    pub(super) memo: crate::ops::FactorMemo,
}

/// How far a result over R can be trusted. A figure that an operation does not find is `None`.
///
/// ```
/// # use gfmat::{Accuracy, Operations, Ring, RingMatrix};
/// let a = RingMatrix::from_rows(Ring::R, [[1.0, 0.0], [0.0, 0.001]])?;
/// let accuracy: Accuracy = a.invert()?.accuracy();
/// assert_eq!(accuracy.condition.map(f64::round), Some(1000.0));
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The error of the result when it is multiplied back, relative to the norms of the matrices.
    pub residual: Option<f64>,
    /// The condition number. For [`Factorisation::Eigen`](crate::Factorisation::Eigen) it is that of the eigenvectors.
    pub condition: Option<f64>,
    /// Singular values up to this have counted as zero.
    pub tolerance: Option<f64>,
}
