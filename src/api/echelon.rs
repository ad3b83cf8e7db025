//! An echelon form that takes rows as they arrive.

use std::fmt;

use super::Matrix;
use crate::domain::Field;
use crate::error::Result;
use crate::ops;
use crate::progress::Progress;
use crate::session::kernels_over;

/// The reduced row echelon form of all rows that have been added, over a finite field and in memory.
///
/// A row costs one pass over the form, where [`Operations::rref`](crate::Operations::rref) would start afresh.
///
/// ```
/// # use gfmat::{Echelon, Field};
/// let mut echelon = Echelon::new(Field::GF2, 3)?;
/// assert!(echelon.add(&[1_u8, 1, 0])? && echelon.add(&[0_u8, 1, 1])?);
/// assert!(!echelon.add(&[1_u8, 0, 1])?);
/// assert_eq!(echelon.matrix()?.to_rows(), [[1, 0, 1], [0, 1, 1]]);
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone)]
pub struct Echelon(ops::Echelon);

impl Echelon {
    /// A form without rows.
    ///
    /// ```
    /// assert_eq!(gfmat::Echelon::new("2^8".parse()?, 1400)?.rank(), 0);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn new(field: Field, cols: usize) -> Result<Self> {
        ops::Echelon::new(kernels_over(field)?, cols).map(Self)
    }

    /// The field of the entries.
    ///
    /// ```
    /// assert_eq!(gfmat::Echelon::new("7".parse()?, 3)?.field().order(), 7);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn field(&self) -> Field {
        self.0.field()
    }

    /// The length of a row.
    ///
    /// ```
    /// assert_eq!(gfmat::Echelon::new("7".parse()?, 3)?.cols(), 3);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn cols(&self) -> usize {
        self.0.cols()
    }

    /// How many of the rows were independent.
    ///
    /// ```
    /// let mut echelon = gfmat::Echelon::new("7".parse()?, 2)?;
    /// echelon.add(&[1_u8, 2])?;
    /// assert_eq!(echelon.rank(), 1);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn rank(&self) -> usize {
        self.0.rank()
    }

    /// The column of each row's pivot in [`Echelon::matrix`], ascending.
    ///
    /// ```
    /// let mut echelon = gfmat::Echelon::new("7".parse()?, 3)?;
    /// echelon.add(&[0_u8, 3, 1])?;
    /// assert_eq!(echelon.pivot_cols(), [1]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn pivot_cols(&self) -> Vec<usize> {
        self.0.pivot_cols()
    }

    /// Adds a row, and says whether the rank grew. A row that is refused changes nothing.
    ///
    /// ```
    /// let mut echelon = gfmat::Echelon::new("7".parse()?, 2)?;
    /// assert!(echelon.add(&[1_u8, 2])? && !echelon.add(&[2_u8, 4])?);
    /// assert!(echelon.add(&[1_u8, 7]).is_err());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn add<T: Copy + Into<u64>>(&mut self, row: &[T]) -> Result<bool> {
        Ok(self.add_rows(&Matrix::from_slice(self.field(), 1, row.len(), row)?)?[0])
    }

    /// Adds rows in their order, on all threads, and says of each whether the rank grew.
    ///
    /// ```
    /// # use gfmat::{Echelon, Matrix};
    /// let rows = Matrix::from_rows("7".parse()?, [[1, 2], [2, 4], [0, 1]])?;
    /// assert_eq!(Echelon::new("7".parse()?, 2)?.add_rows(&rows)?, [true, false, true]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn add_rows(&mut self, rows: &Matrix) -> Result<Vec<bool>> {
        self.0.add(&rows.lazy(), &Progress::default())
    }

    /// What is left of a row once the form has cleared its pivot columns. That is zero just if the form spans the row.
    ///
    /// ```
    /// let mut echelon = gfmat::Echelon::new("7".parse()?, 2)?;
    /// echelon.add(&[1_u8, 2])?;
    /// assert_eq!(echelon.reduce(&[2_u8, 5])?, [0, 1]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn reduce<T: Copy + Into<u64>>(&self, row: &[T]) -> Result<Vec<u64>> {
        Ok(self.reduce_rows(&Matrix::from_slice(self.field(), 1, row.len(), row)?)?.to_vec())
    }

    /// What [`Echelon::reduce`] leaves of each row.
    ///
    /// ```
    /// # use gfmat::{Echelon, Matrix};
    /// let mut echelon = Echelon::new("7".parse()?, 2)?;
    /// echelon.add(&[1_u8, 2])?;
    /// let rows = Matrix::from_rows("7".parse()?, [[2, 4], [2, 5]])?;
    /// assert_eq!(echelon.reduce_rows(&rows)?.to_rows(), [[0, 0], [0, 1]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn reduce_rows(&self, rows: &Matrix) -> Result<Matrix> {
        Ok(Matrix::of_block(self.field(), self.0.reduce(&rows.lazy(), &Progress::default())?))
    }

    /// The form so far, which has no rows of zeros.
    ///
    /// ```
    /// let mut echelon = gfmat::Echelon::new("7".parse()?, 2)?;
    /// echelon.add(&[2_u8, 4])?;
    /// assert_eq!(echelon.matrix()?.to_rows(), [[1, 2]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn matrix(&self) -> Result<Matrix> {
        Ok(Matrix::of_block(self.field(), self.0.form()?))
    }
}

impl fmt::Debug for Echelon {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "echelon form of rank {} in {} columns over {}", self.rank(), self.cols(), self.field())
    }
}
