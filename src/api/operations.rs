//! The algebra that all matrices share. Each method converts its arguments, calls `ops`, and converts the result.

use std::ops::Range;
use std::path::Path;

use super::calls::{entry_of, matrix_in, matrix_of, parts_of, solution_of, value_of};
use super::domain::AnyDomain;
use super::operand::Sealed;
use super::{Domain, Plu, RankProfile};
use crate::domain::{Field, Scalar};
use crate::error::{Error, Result};
use crate::ops::{
    self, Answer, Choice, Difference, Factorisation, Factors, Method, Operation, Preference, Rank, Repaired,
};

/// Linear algebra on a [`Matrix`](crate::Matrix), a [`DiskMatrix`](crate::DiskMatrix) or a
/// [`RingMatrix`](crate::RingMatrix), with the words and the results of the command line.
///
/// Shapes or fields that do not match, and operations that a ring lacks, are errors of the kind
/// [`ErrorKind::Input`](crate::ErrorKind::Input).
///
/// ```
/// # use gfmat::{Matrix, Operations};
/// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
/// assert_eq!(a.mul(&a.invert()?)?, Matrix::identity(a.field(), 2)?);
/// # Ok::<(), gfmat::Error>(())
/// ```
pub trait Operations<D: Domain = Field>: Sealed {
    /// The field of the entries, or their ring.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert_eq!(a.field().order(), 7);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn field(&self) -> D {
        D::from_any(AnyDomain(self.operand().matrix().domain()))
    }

    /// The number of rows.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2, 3], [4, 5, 6]])?;
    /// assert_eq!(a.rows(), 2);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn rows(&self) -> usize {
        self.operand().matrix().rows()
    }

    /// The number of columns.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2, 3], [4, 5, 6]])?;
    /// assert_eq!(a.cols(), 3);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn cols(&self) -> usize {
        self.operand().matrix().cols()
    }

    /// The inverse. A singular matrix is an error of the kind `NoAnswer`.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
    /// assert_eq!(a.invert().unwrap_err().kind(), gfmat::ErrorKind::NoAnswer);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn invert(&self) -> Result<Self> {
        self.invert_by(Method::Auto)
    }

    /// A matrix of full rank that differs in the fewest entries.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
    /// assert_eq!(a.repair()?.to_rows(), [[0, 1, 2], [0, 2, 5], [1, 0, 1]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn repair(&self) -> Result<Self> {
        matrix_in(Operation::Repair, [self], |repaired: Repaired| repaired.matrix)
    }

    /// Whether `other` is the inverse, by a random test that errs with a chance below 2^-64.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert!(a.is_inverse(&a.invert()?)? && !a.is_inverse(&a)?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn is_inverse(&self, other: &Self) -> Result<bool> {
        value_of(Operation::Verify { is_exact: false }, [self, other]).map(|verdict: Result<()>| verdict.is_ok())
    }

    /// The rank.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
    /// assert_eq!(a.rank()?, 2);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn rank(&self) -> Result<usize> {
        value_of(Operation::Rank { wants_profile: false }, [self]).map(|found: Rank| found.rank)
    }

    /// The first independent rows and columns.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
    /// assert_eq!(a.rank_profile()?.rows, [0, 2]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn rank_profile(&self) -> Result<RankProfile> {
        let Rank { profile: found, .. } = value_of(Operation::Rank { wants_profile: true }, [self])?;
        let [rows, cols] = found.ok_or_else(|| Error::input("over R there is a rank, but no rank profile; use Q"))?;
        Ok(RankProfile { rows, cols })
    }

    /// The determinant.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert_eq!(a.det()?, 6);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn det(&self) -> Result<D::Entry> {
        value_of(Operation::Det, [self]).map(entry_of::<D>)
    }

    /// The reduced row echelon form, in the same shape.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
    /// assert_eq!(a.rref()?.to_rows(), [[1, 0, 1], [0, 1, 2], [0, 0, 0]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn rref(&self) -> Result<Self> {
        matrix_of(Operation::Rref { is_trimmed: false, preference: Preference::default() }, [self])
    }

    /// The rows x with A·xᵀ = 0, in reduced echelon form.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
    /// assert_eq!(a.kernel()?.to_rows(), [[1, 2, 6]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn kernel(&self) -> Result<Self> {
        matrix_of(Operation::Kernel { is_left: false, answer: Answer::Canonical, limit: None }, [self])
    }

    /// The rows x with x·A = 0, in reduced echelon form.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
    /// assert_eq!(a.left_kernel()?.to_rows(), [[1, 3, 0]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn left_kernel(&self) -> Result<Self> {
        matrix_of(Operation::Kernel { is_left: true, answer: Answer::Canonical, limit: None }, [self])
    }

    /// X with A·X = B, whose free variables are 0. If there is none, the error is of the kind `NoAnswer`.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2, 3], [4, 5, 6]])?;
    /// let b = Matrix::from_rows(a.field(), [[1], [0]])?;
    /// assert_eq!(a.mul(&a.solve(&b)?)?, b);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn solve(&self, b: &Self) -> Result<Self> {
        solution_of(self, b, false, Answer::Canonical)
    }

    /// X with X·A = B, whose free variables are 0. If there is none, the error is of the kind `NoAnswer`.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2, 3], [4, 5, 6]])?;
    /// let b = Matrix::from_rows(a.field(), [[5, 0, 2]])?;
    /// assert_eq!(a.solve_left(&b)?.to_rows(), [[1, 1]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn solve_left(&self, b: &Self) -> Result<Self> {
        solution_of(self, b, true, Answer::Canonical)
    }

    /// Any X with A·X = B. For a sparse matrix that is quicker than [`Operations::solve`].
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2, 3], [4, 5, 6]])?;
    /// assert_eq!(a.mul(&a.solve_any(&a)?)?, a);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn solve_any(&self, b: &Self) -> Result<Self> {
        solution_of(self, b, false, Answer::Any)
    }

    /// Any X with X·A = B.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2], [2, 4], [0, 1]])?;
    /// assert_eq!(a.solve_any_left(&a)?.mul(&a)?, a);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn solve_any_left(&self, b: &Self) -> Result<Self> {
        solution_of(self, b, true, Answer::Any)
    }

    /// The product, with `other` on the right.
    ///
    /// ```
    /// # use gfmat::{Field, Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert_eq!(a.mul(&a)?.to_rows(), [[0, 2], [3, 4]]);
    /// assert!(a.mul(&Matrix::identity(Field::GF2, 2)?).is_err());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn mul(&self, other: &Self) -> Result<Self> {
        matrix_of(Operation::Mul, [self, other])
    }

    /// The Kronecker product: each entry becomes a block, which is that entry times `other`.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2]])?;
    /// assert_eq!(a.kron(&a)?.to_rows(), [[1, 2, 2, 4]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn kron(&self, other: &Self) -> Result<Self> {
        matrix_of(Operation::Kron, [self, other])
    }

    /// The sum.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2, 3], [4, 5, 6]])?;
    /// assert_eq!(a.add(&a)?.to_rows(), [[2, 4, 6], [1, 3, 5]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn add(&self, other: &Self) -> Result<Self> {
        matrix_of(Operation::Add, [self, other])
    }

    /// The difference.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2, 3], [4, 5, 6]])?;
    /// assert_eq!(a.sub(&a)?, Matrix::zeros(a.field(), 2, 3)?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn sub(&self, other: &Self) -> Result<Self> {
        matrix_of(Operation::Sub, [self, other])
    }

    /// A power; a negative one is a power of the inverse.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert_eq!(a.pow(-2)?, a.mul(&a)?.invert()?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn pow(&self, exponent: i128) -> Result<Self> {
        matrix_of(Operation::Pow(exponent.into()), [self])
    }

    /// The transpose.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2, 3], [4, 5, 6]])?;
    /// assert_eq!(a.transpose()?.to_rows(), [[1, 4], [2, 5], [3, 6]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn transpose(&self) -> Result<Self> {
        matrix_of(Operation::Transpose, [self])
    }

    /// Some consecutive rows and columns.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2, 3], [4, 5, 6]])?;
    /// assert_eq!(a.slice(1..2, 1..3)?.to_rows(), [[5, 6]]);
    /// assert!(a.slice(0..3, 0..1).is_err());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn slice(&self, rows: Range<usize>, cols: Range<usize>) -> Result<Self> {
        matrix_of(Operation::Slice { rows: Choice::Keep(vec![rows]), cols: Choice::Keep(vec![cols]) }, [self])
    }

    /// This matrix with `other` below it.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert_eq!(a.stack(&a)?.rows(), 4);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn stack(&self, other: &Self) -> Result<Self> {
        matrix_of(Operation::Stack { is_beside: false }, [self, other])
    }

    /// This matrix with `other` to its right.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert_eq!(a.stack_beside(&a)?.to_rows(), [[2, 3, 2, 3], [1, 1, 1, 1]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn stack_beside(&self, other: &Self) -> Result<Self> {
        matrix_of(Operation::Stack { is_beside: true }, [self, other])
    }

    /// The first row and column, row by row, where two matrices of one shape differ.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert_eq!((a.first_difference(&a)?, a.first_difference(&a.transpose()?)?), (None, Some((0, 1))));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn first_difference(&self, other: &Self) -> Result<Option<(usize, usize)>> {
        let found: Option<Difference> = value_of(Operation::Diff, [self, other])?;
        Ok(found.map(|found| (found.row, found.col)))
    }

    /// The factors of the elimination, which takes each pivot from the earliest row that has one.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
    /// let factors = a.plu()?;
    /// assert_eq!(factors.p.mul(&factors.l)?.mul(&factors.u)?, a);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn plu(&self) -> Result<Plu<Self>> {
        let mut factors = self.factor(Factorisation::Plu)?;
        Ok(Plu::new(factors.remove(0), factors.remove(0), factors.remove(0)))
    }

    /// The inverse by a certain method.
    ///
    /// ```
    /// # use gfmat::{Matrix, Method, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert_eq!(a.invert_by(Method::Schur)?, a.invert()?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn invert_by(&self, method: Method) -> Result<Self> {
        matrix_of(Operation::Invert { method, base_case: None }, [self])
    }

    /// Whether this matrix times `x` is `b`, by a test like that of [`Operations::is_inverse`].
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert!(a.is_solution(&a, &a.pow(2)?)? && !a.is_solution(&a, &a)?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn is_solution(&self, x: &Self, b: &Self) -> Result<bool> {
        value_of(Operation::Verify { is_exact: false }, [self, x, b]).map(|verdict: Result<()>| verdict.is_ok())
    }

    /// The sum of the diagonal.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert_eq!(a.trace()?, 3);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn trace(&self) -> Result<D::Entry> {
        value_of(Operation::Trace, [self]).map(entry_of::<D>)
    }

    /// The coefficients of the characteristic polynomial, highest degree first.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert_eq!(a.charpoly()?, [1, 4, 6]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn charpoly(&self) -> Result<Vec<D::Entry>> {
        let coefficients: Vec<Scalar> = value_of(Operation::Charpoly, [self])?;
        Ok(coefficients.into_iter().map(entry_of::<D>).collect())
    }

    /// The coefficients of the minimal polynomial, highest degree first. It is exact.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// assert_eq!(Matrix::identity("7".parse()?, 3)?.minpoly()?, [1, 6]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn minpoly(&self) -> Result<Vec<D::Entry>> {
        let coefficients: Vec<Scalar> = value_of(Operation::Minpoly, [self])?;
        Ok(coefficients.into_iter().map(entry_of::<D>).collect())
    }

    /// The transposed matrix of cofactors, which a singular matrix has too.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2], [2, 4]])?;
    /// assert_eq!(a.adjugate()?.to_rows(), [[4, 5], [5, 1]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn adjugate(&self) -> Result<Self> {
        matrix_of(Operation::Adjugate, [self])
    }

    /// X with A·X·A = A and X·A·X = X, for any shape and rank; over Q and R, that of Moore and Penrose.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2], [2, 4]])?;
    /// assert_eq!(a.mul(&a.pinv()?)?.mul(&a)?, a);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn pinv(&self) -> Result<Self> {
        matrix_of(Operation::Pinv, [self])
    }

    /// Every entry times `factor`.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// assert_eq!(a.scale(3)?.to_rows(), [[6, 2], [3, 3]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn scale(&self, factor: D::Entry) -> Result<Self> {
        let factor = self.field().element_of(factor)?;
        matrix_of(Operation::Scale(factor.0), [self])
    }

    /// The factors, in the order in which the description of the [`Factorisation`] first names them.
    ///
    /// ```
    /// # use gfmat::{Factorisation, Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
    /// let factors = a.factor(Factorisation::Ldu)?;
    /// assert_eq!(factors[0].mul(&factors[1])?.mul(&factors[2])?, a);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn factor(&self, kind: Factorisation) -> Result<Vec<Self>> {
        Ok(parts_of(Operation::Factor(kind), [self], |factors: Factors<_>| (factors.matrices, ()))?.0)
    }

    /// The row, column and value of each entry that is not zero, row by row.
    ///
    /// ```
    /// # use gfmat::{Field, Matrix, Operations};
    /// assert_eq!(Matrix::identity(Field::GF2, 2)?.nonzero_entries()?, [(0, 0, 1), (1, 1, 1)]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn nonzero_entries(&self) -> Result<Vec<(usize, usize, D::Entry)>> {
        let a = self.operand();
        a.evaluate(ops::nonzero_entries(a.matrix(), entry_of::<D>))
    }

    /// Draws where the non-zero entries are, as a PNG whose longer side has at most `pixels`.
    ///
    /// ```
    /// # use gfmat::{Field, Matrix, Operations};
    /// # let directory = tempfile::tempdir()?;
    /// Matrix::identity(Field::GF2, 500)?.plot(directory.path().join("a.png"), 100)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    fn plot(&self, path: impl AsRef<Path>, pixels: usize) -> Result<()> {
        let a = self.operand();
        let target = a.limits.session()?.create(path.as_ref())?;
        let name = target.name.clone();
        a.evaluate(ops::plot(a.matrix(), pixels, target, name)?)?.publish()
    }
}
