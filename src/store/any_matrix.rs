//! A matrix over any field or ring, as the operations take and give it.

use std::sync::Arc;

use super::{LazyMatrix, Workspace};
use crate::dense::{AnyGrid, Grid};
use crate::domain::{Domain, Number, Ring, Scalar};
use crate::error::Result;
use crate::shapes::{Shape, format_shape};

/// A matrix of any domain. Cloning copies no entries.
#[derive(Clone)]
pub(crate) enum AnyMatrix {
    Finite(LazyMatrix),
    /// Over Q, Z/n and R, a matrix is always in memory.
    Ring(Arc<AnyGrid>),
}

impl AnyMatrix {
    /// Fails if a float has overflowed.
    pub(crate) fn of_grid<T: Number>(ring: Ring, grid: Grid<T>) -> Result<Self> {
        Ok(Self::Ring(AnyGrid::new(ring, grid)?.into()))
    }

    pub(crate) fn domain(&self) -> Domain {
        match self {
            Self::Finite(matrix) => Domain::Field(matrix.field()),
            Self::Ring(grid) => Domain::Ring(grid.ring),
        }
    }

    pub(crate) fn shape(&self) -> Shape {
        match self {
            Self::Finite(matrix) => matrix.shape(),
            Self::Ring(grid) => grid.shape(),
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.shape().0
    }

    pub(crate) fn cols(&self) -> usize {
        self.shape().1
    }

    pub(crate) fn entries(&self) -> f64 {
        self.rows() as f64 * self.cols() as f64
    }

    pub(crate) fn title(&self) -> String {
        format!("{} matrix over {}", format_shape(self.shape()), self.domain().full_name())
    }

    /// If the entries of a field lie in memory: a hash that differs between any two matrices of one shape and field.
    pub(crate) fn digest_in_memory(&self) -> Option<u64> {
        let Self::Finite(matrix) = self else { return None };
        let view = matrix.view()?;
        Some((0..view.rows()).fold(0, |digest, row| twox_hash::XxHash3_64::oneshot_with_seed(digest, view.row(row))))
    }

    /// See [`LazyMatrix::for_walking`].
    pub(crate) fn for_walking(self, workspace: &Workspace) -> Result<Self> {
        match self {
            Self::Finite(matrix) => matrix.for_walking(workspace).map(Self::Finite),
            Self::Ring(_) => Ok(self),
        }
    }

    pub(crate) fn entry(&self, row: usize, col: usize) -> Result<Scalar> {
        Ok(match self {
            Self::Finite(matrix) => Scalar::Finite(matrix.field(), matrix.entry(row, col)?),
            Self::Ring(grid) => Scalar::Ring(grid.ring, grid.entries.to_rational(row * grid.cols + col)),
        })
    }
}
