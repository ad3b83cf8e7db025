//! What all matrices share for row spaces, and for picking rows and columns.

use super::calls::{of_one, of_two};
use super::{Domain, Operations};
use crate::domain::Field;
use crate::error::Result;
use crate::ops::{self, Answer, Choice};

/// Row spaces, and choices of rows and columns. Whatever has [`Operations`] has these too.
///
/// ```
/// # use gfmat::{Field, Matrix, Operations, Subspaces};
/// let checks = Matrix::from_rows(Field::GF2, [[1, 1, 1, 1]])?;
/// assert_eq!(checks.kernel()?.basis_modulo(&checks)?.rows(), 2);
/// # Ok::<(), gfmat::Error>(())
/// ```
pub trait Subspaces<D: Domain = Field>: Operations<D> {
    /// These rows, in this order and with any repeats.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2], [3, 4]])?;
    /// assert_eq!(a.select_rows([1, 0, 1])?.to_rows(), [[3, 4], [1, 2], [3, 4]]);
    /// assert!(a.select_rows([2]).is_err());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn select_rows(&self, rows: impl IntoIterator<Item = usize>) -> Result<Self> {
        of_one(self, |a| ops::slice(a, Choice::Keep(ranges(rows)), Choice::ALL))
    }

    /// The same for columns.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// assert_eq!(Matrix::from_rows("7".parse()?, [[1, 2, 3]])?.select_cols([2, 0])?.to_rows(), [[3, 1]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn select_cols(&self, cols: impl IntoIterator<Item = usize>) -> Result<Self> {
        of_one(self, |a| ops::slice(a, Choice::ALL, Choice::Keep(ranges(cols))))
    }

    /// All rows but these.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// assert_eq!(Matrix::from_rows("7".parse()?, [[1], [2], [3]])?.drop_rows([1])?.to_rows(), [[1], [3]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn drop_rows(&self, rows: impl IntoIterator<Item = usize>) -> Result<Self> {
        of_one(self, |a| ops::slice(a, Choice::Drop(ranges(rows)), Choice::ALL))
    }

    /// All columns but these.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// assert_eq!(Matrix::from_rows("7".parse()?, [[1, 2, 3]])?.drop_cols(0..2)?.to_rows(), [[3]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn drop_cols(&self, cols: impl IntoIterator<Item = usize>) -> Result<Self> {
        of_one(self, |a| ops::slice(a, Choice::ALL, Choice::Drop(ranges(cols))))
    }

    /// The first independent rows, as they stand.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
    /// assert_eq!(a.basis()?.to_rows(), [[0, 1, 2], [1, 0, 1]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn basis(&self) -> Result<Self> {
        of_one(self, |a| Ok(ops::basis(a, None)?.map(|(basis, _)| basis)))
    }

    /// The first rows that are independent of each other and of the rows of `other`.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
    /// assert_eq!(a.basis_modulo(&a.select_rows([1])?)?.to_rows(), [[1, 0, 1]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn basis_modulo(&self, other: &Self) -> Result<Self> {
        of_two(self, other, |a, b| Ok(ops::basis(a, Some(b))?.map(|(basis, _)| basis)))
    }

    /// Any basis of the [`Operations::kernel`], or at most `limit` rows of one. Of a sparse matrix that is quicker.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations, Subspaces};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2, 3]])?;
    /// assert_eq!((a.any_kernel(None)?.rows(), a.any_kernel(Some(1))?.rows()), (2, 1));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn any_kernel(&self, limit: Option<usize>) -> Result<Self> {
        of_one(self, |a| ops::kernel(a, false, Answer::Any, limit))
    }

    /// The same on the left.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations, Subspaces};
    /// let a = Matrix::from_rows("7".parse()?, [[1], [2], [3]])?;
    /// assert_eq!(a.any_left_kernel(Some(1))?.mul(&a)?.to_rows(), [[0]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn any_left_kernel(&self, limit: Option<usize>) -> Result<Self> {
        of_one(self, |a| ops::kernel(a, true, Answer::Any, limit))
    }

    /// The intersection of the row spaces, as a trimmed echelon form.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 0, 0], [0, 2, 0], [0, 0, 3]])?;
    /// assert_eq!(a.drop_rows([0])?.intersect(&a.drop_rows([2])?)?.to_rows(), [[0, 1, 0]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn intersect(&self, other: &Self) -> Result<Self> {
        of_two(self, other, ops::intersect)
    }

    /// The reduced row echelon form without its rows of zeros.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// assert_eq!(Matrix::from_rows("7".parse()?, [[2, 4], [1, 2]])?.rref_trimmed()?.to_rows(), [[1, 2]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn rref_trimmed(&self) -> Result<Self> {
        of_one(self, |a| ops::rref(a, true))
    }

    /// The reduced row echelon form, and an invertible T that gives it as T·A.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations, Subspaces};
    /// let a = Matrix::from_rows("7".parse()?, [[2, 4], [1, 2]])?;
    /// let (form, transform) = a.rref_with_transform()?;
    /// assert_eq!(transform.mul(&a)?, form);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn rref_with_transform(&self) -> Result<(Self, Self)> {
        let a = self.operand();
        let mut both = a.derive_all(&[], ops::rref_with_transform(&a.matrix, false)?.map(Vec::from))?;
        Ok((Self::from_operand(both.remove(0))?, Self::from_operand(both.remove(0))?))
    }

    /// The trimmed echelon form as (I | P), and the columns of this matrix in their new order.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// let (form, order) = Matrix::from_rows("7".parse()?, [[1, 2, 0], [0, 0, 3]])?.systematic()?;
    /// assert_eq!((form.to_rows(), order), (vec![vec![1, 0, 2], vec![0, 1, 0]], vec![0, 2, 1]));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn systematic(&self) -> Result<(Self, Vec<usize>)> {
        systematic(self, false)
    }

    /// The same as (P | I).
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// let (form, order) = Matrix::from_rows("7".parse()?, [[1, 2, 0], [0, 0, 3]])?.systematic_right()?;
    /// assert_eq!((form.to_rows(), order), (vec![vec![2, 1, 0], vec![0, 0, 1]], vec![1, 0, 2]));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn systematic_right(&self) -> Result<(Self, Vec<usize>)> {
        systematic(self, true)
    }
}

impl<D: Domain, M: Operations<D>> Subspaces<D> for M {}

fn ranges(numbers: impl IntoIterator<Item = usize>) -> Vec<std::ops::Range<usize>> {
    numbers.into_iter().map(|number| number..number.saturating_add(1)).collect()
}

fn systematic<D: Domain, M: Operations<D>>(a: &M, is_identity_right: bool) -> Result<(M, Vec<usize>)> {
    let a = a.operand();
    let job = ops::systematic(&a.matrix, is_identity_right)?.map(|(form, order)| (vec![form], order));
    let (mut forms, order) = a.derive_with(&[], job)?;
    Ok((M::from_operand(forms.remove(0))?, order.iter().collect()))
}
