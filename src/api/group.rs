//! The invertible matrices, as `gfmat enumerate` lists them.

use dashu_int::UBig;

use super::calls::value_of;
use super::operand::{Operand, Sealed};
use super::{Limits, Matrix, Operations};
use crate::domain::Field;
use crate::error::{Error, Result, quoted};
use crate::ops::{self, Group, Operation};

/// GL(n, q) in one fixed order, which is the same in every release. Its counts and indices are decimal texts, since they
/// may have a million digits.
///
/// ```
/// # use gfmat::{Field, GeneralLinearGroup, Operations};
/// let group = GeneralLinearGroup::new(Field::GF2, 3)?;
/// assert_eq!(group.iter().filter(|a| a.trace().is_ok_and(|trace| trace == 0)).count(), 56 + 24);
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct GeneralLinearGroup(Group);

impl GeneralLinearGroup {
    /// The invertible matrices of a size, whose entries may have up to 2^22 bits in all.
    ///
    /// ```
    /// # use gfmat::{Field, GeneralLinearGroup};
    /// assert!(GeneralLinearGroup::new(Field::GF2, 5000).is_err());
    /// ```
    pub fn new(field: Field, size: usize) -> Result<Self> {
        Group::new(field, size).map(Self)
    }

    /// How many matrices the group has.
    ///
    /// ```
    /// # use gfmat::{Field, GeneralLinearGroup};
    /// let group = GeneralLinearGroup::new(Field::GF2, 3)?;
    /// assert_eq!(group.order(), "168");
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn order(&self) -> String {
        self.0.order().to_string()
    }

    /// The matrix at an index, which counts from 0.
    ///
    /// ```
    /// # use gfmat::{Field, GeneralLinearGroup};
    /// let group = GeneralLinearGroup::new(Field::GF2, 3)?;
    /// assert!(group.matrix(167).is_ok() && group.matrix("168").is_err());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn matrix(&self, index: impl ToString) -> Result<Matrix> {
        let index = index.to_string();
        self.matrix_at(
            index.parse().map_err(|_| Error::input(format!("{} is no whole number from 0 up", quoted(&index))))?,
        )
    }

    /// The index of an invertible matrix in its group.
    ///
    /// ```
    /// # use gfmat::{Field, GeneralLinearGroup};
    /// let group = GeneralLinearGroup::new(Field::GF2, 3)?;
    /// assert_eq!(GeneralLinearGroup::index_of(&group.matrix(99)?)?, "99");
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn index_of(matrix: &impl Operations) -> Result<String> {
        value_of(Operation::IndexOf, [matrix]).map(|index: UBig| index.to_string())
    }

    /// All matrices of the group, in order. The iterator panics if there is no memory for one.
    ///
    /// ```
    /// # use gfmat::{Field, GeneralLinearGroup};
    /// let group = GeneralLinearGroup::new(Field::GF2, 3)?;
    /// assert_eq!(group.iter().count(), 168);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn iter(&self) -> impl Iterator<Item = Matrix> {
        let order = self.0.order();
        let indices = std::iter::successors(Some(UBig::ZERO), |index| Some(index + UBig::ONE));
        indices.take_while(move |index| *index < order).map(|index| super::element::or_panic(self.matrix_at(index)))
    }

    fn matrix_at(&self, index: UBig) -> Result<Matrix> {
        Matrix::from_operand(Operand::made_by(ops::nth_invertible(self.0.clone(), index)?, &Limits::in_memory())?)
    }
}
