//! What all matrices share for row spaces, and for picking rows and columns.

use super::calls::{matrix_in, matrix_of, parts_of, value_of};
use super::{Domain, Operations};
use crate::domain::Field;
use crate::error::Result;
use crate::ops::{Answer, Choice, Operation, Preference, Selection, Solution, System};
use crate::store::LazyMatrix;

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
        matrix_of(Operation::Slice { rows: Choice::Keep(ranges(rows)), cols: Choice::ALL }, [self])
    }

    /// These columns, in this order and with any repeats.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// assert_eq!(Matrix::from_rows("7".parse()?, [[1, 2, 3]])?.select_cols([2, 0])?.to_rows(), [[3, 1]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn select_cols(&self, cols: impl IntoIterator<Item = usize>) -> Result<Self> {
        matrix_of(Operation::Slice { rows: Choice::ALL, cols: Choice::Keep(ranges(cols)) }, [self])
    }

    /// All rows but these.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// assert_eq!(Matrix::from_rows("7".parse()?, [[1], [2], [3]])?.drop_rows([1])?.to_rows(), [[1], [3]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn drop_rows(&self, rows: impl IntoIterator<Item = usize>) -> Result<Self> {
        matrix_of(Operation::Slice { rows: Choice::Drop(ranges(rows)), cols: Choice::ALL }, [self])
    }

    /// All columns but these.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// assert_eq!(Matrix::from_rows("7".parse()?, [[1, 2, 3]])?.drop_cols(0..2)?.to_rows(), [[3]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn drop_cols(&self, cols: impl IntoIterator<Item = usize>) -> Result<Self> {
        matrix_of(Operation::Slice { rows: Choice::ALL, cols: Choice::Drop(ranges(cols)) }, [self])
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
        matrix_in(Operation::Basis, [self], |(basis, _): (_, Selection)| basis)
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
        matrix_in(Operation::Basis, [self, other], |(basis, _): (_, Selection)| basis)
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
        matrix_of(Operation::Kernel { is_left: false, answer: Answer::Any, limit }, [self])
    }

    /// Any basis of the [`Operations::left_kernel`], or at most `limit` rows of one.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations, Subspaces};
    /// let a = Matrix::from_rows("7".parse()?, [[1], [2], [3]])?;
    /// assert_eq!(a.any_left_kernel(Some(1))?.mul(&a)?.to_rows(), [[0]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn any_left_kernel(&self, limit: Option<usize>) -> Result<Self> {
        matrix_of(Operation::Kernel { is_left: true, answer: Answer::Any, limit }, [self])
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
        matrix_of(Operation::Intersect, [self, other])
    }

    /// The reduced row echelon form without its rows of zeros.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// assert_eq!(Matrix::from_rows("7".parse()?, [[2, 4], [1, 2]])?.rref_trimmed()?.to_rows(), [[1, 2]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn rref_trimmed(&self) -> Result<Self> {
        matrix_of(Operation::Rref { is_trimmed: true, preference: Preference::default() }, [self])
    }

    /// The reduced row echelon form whose pivots are sought in these columns first, in this order, and then in the
    /// others. The columns stay where they are, and the rows come in the order of their pivots.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2, 3], [4, 5, 6]])?;
    /// assert_eq!(a.rref_preferring([2, 1])?.to_rows(), [[6, 0, 1], [2, 1, 0]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn rref_preferring(&self, cols: impl IntoIterator<Item = usize>) -> Result<Self> {
        matrix_of(Operation::Rref { is_trimmed: false, preference: Preference(ranges(cols)) }, [self])
    }

    /// The X with A·X = `b` that is zero but for the pivot columns of [`Subspaces::rref_preferring`].
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// let a = Matrix::from_rows("7".parse()?, [[1, 2]])?;
    /// assert_eq!(a.solve_preferring(&a.select_cols([0])?, [1])?.to_rows(), [[0], [4]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn solve_preferring(&self, b: &Self, cols: impl IntoIterator<Item = usize>) -> Result<Self> {
        let system = System { is_left: false, answer: Answer::Canonical, counts_free_variables: false };
        let operation = Operation::SolvePreferring(system, Preference(ranges(cols)));
        matrix_in(operation, [self, b], |solution: Solution| solution.matrix)
    }

    /// How many entries of each row are not zero.
    ///
    /// ```
    /// # use gfmat::{Matrix, Subspaces};
    /// assert_eq!(Matrix::from_rows("7".parse()?, [[1, 0, 3], [0, 0, 0]])?.row_weights()?, [2, 0]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    fn row_weights(&self) -> Result<Vec<usize>> {
        value_of(Operation::RowWeights, [self])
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
        let operation = Operation::RrefWithTransform { is_trimmed: false, preference: Preference::default() };
        let (mut both, ()) = parts_of(operation, [self], |both: [LazyMatrix; 2]| (both.into(), ()))?;
        Ok((both.remove(0), both.remove(0)))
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

    /// The trimmed echelon form as (P | I), and the columns of this matrix in their new order.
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
    let split = |(form, order): (_, Selection)| (vec![form], order);
    let (mut forms, order) = parts_of(Operation::Systematic { is_identity_right }, [a], split)?;
    Ok((forms.remove(0), order.iter().collect()))
}
