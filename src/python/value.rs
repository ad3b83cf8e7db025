//! What an operation gives, before it is a Python object.

use dashu_int::UBig;

use super::stored::Stored;
use crate::domain::{Domain, Scalar};
use crate::error::Result;
use crate::ops::{Computed, Moves};
use crate::shapes::Shape;
use crate::store::LazyMatrix;

pub(super) enum Value {
    Nothing,
    Count(usize),
    /// A NumPy array of counts.
    Counts(Vec<usize>),
    Flag(bool),
    Flags(Vec<bool>),
    Integer(UBig),
    Indices(Vec<usize>),
    Entry(Scalar),
    Vector(Domain, Vec<Scalar>),
    Matrix(LazyMatrix),
    Stored(Box<Stored>),
    /// The entries that are not zero. Over R, a value is the bits of an f64.
    Sparse(Domain, Shape, Vec<(usize, usize, u64)>),
    Bytes(Vec<u8>),
    Moves(Box<Moves>),
    Tuple(Vec<Self>),
    /// The plan of a dry run, as JSON.
    Plan(String),
}

impl From<Computed> for Value {
    fn from(computed: Computed) -> Self {
        match computed {
            Computed::Matrix(field, block) => Self::Matrix(LazyMatrix::resident(field, block, None)),
            Computed::Rank(rank) => Self::Count(rank),
            Computed::Entry(field, entry) => Self::Entry(Scalar::Finite(field, entry)),
        }
    }
}

impl Value {
    pub(super) fn map_matrices(self, convert: &mut dyn FnMut(LazyMatrix) -> Result<Self>) -> Result<Self> {
        match self {
            Self::Matrix(matrix) => convert(matrix),
            Self::Tuple(parts) => {
                parts.into_iter().map(|part| part.map_matrices(convert)).collect::<Result<_>>().map(Self::Tuple)
            }
            other => Ok(other),
        }
    }
}
