//! Shortcuts for the commonest operations on blocks in memory, for callers that make millions of them.
//!
//! They need not even a job. The `Runner` decides when one is taken.

use dashu_base::BitTest;

use super::operation::Operation;
use crate::algorithms::blocked::{Method, singular};
use crate::dense::{Block, Dense};
use crate::domain::Field;
use crate::error::Result;
use crate::kernel::{Buffer, Sign, View};
use crate::session::Shortcut;

/// What a shortcut gives. Unlike a `LazyMatrix`, a block takes no allocation besides that of its entries.
pub(crate) enum Computed {
    Matrix(Field, Block),
    Rank(usize),
    Entry(#[cfg_attr(not(feature = "python"), expect(dead_code, reason = "the library knows its field"))] Field, u64),
}

impl Operation {
    /// Whether the arguments can make the work long or large, however small the operands are.
    pub(crate) fn is_open_ended(&self) -> bool {
        const LONGEST_EXPONENT_BITS: usize = 128;
        const MOST_CHOSEN: f64 = 4096.0;
        match self {
            Self::Distance(_) => true,
            Self::Invert { base_case, .. } => base_case.is_some(),
            Self::Moves { search_time, .. } => search_time.is_some(),
            Self::Pow(exponent) => exponent.bit_len() > LONGEST_EXPONENT_BITS,
            // Rows and columns may be chosen again and again.
            Self::Slice { rows, cols } => rows.kept_count().max(cols.kept_count()) > MOST_CHOSEN,
            _ => false,
        }
    }

    /// Returns what the operation is in a caller's own memory, if it can be done there.
    #[cfg(feature = "python")]
    pub(crate) fn lent_work(&self) -> Option<super::LentWork> {
        use super::{LentWork, System};
        Some(match self {
            Self::Det => LentWork::Det,
            Self::Invert { method: Method::Auto, base_case: None } => LentWork::Invert,
            Self::Mul => LentWork::Mul,
            Self::Rank { wants_profile: false } => LentWork::Rank,
            Self::Solve(System { is_left: false, counts_free_variables: false, .. }) => LentWork::Solve,
            _ => return None,
        })
    }

    /// Returns the shortcut of this operation, if it has one, for a front that takes results as a `T`.
    pub(crate) fn shortcut<T: From<Computed>>(&self) -> Option<Shortcut<T>> {
        Some(match self {
            Self::Det => |dense, all| Some(determinant(dense, only_square(all)?).map(T::from)),
            Self::Invert { method: Method::Auto, base_case: None } => {
                |dense, all| Some(invert(dense, only_square(all)?).map(T::from))
            }
            Self::Mul => |dense, all| match *all {
                [a, b] if a.cols() == b.rows() => Some(multiply(dense, a, b).map(T::from)),
                _ => None,
            },
            Self::Rank { wants_profile: false } => |dense, all| match *all {
                [a] => Some(rank(dense, a).map(T::from)),
                _ => None,
            },
            _ => return None,
        })
    }
}

fn only_square<'a>(all: &[View<'a>]) -> Option<View<'a>> {
    match *all {
        [a] if a.rows() == a.cols() && a.rows() > 0 => Some(a),
        _ => None,
    }
}

fn invert(dense: &Dense, a: View<'_>) -> Result<Computed> {
    let size = a.rows();
    let mut inverse = Block::zeros(size, size, dense.bits())?;
    let mut scratch = Buffer::zeroed(dense.inverse_scratch(size))?;
    dense.invert(a, inverse.view_mut(), &mut scratch).map_err(|rank| singular(rank, size))?;
    Ok(Computed::Matrix(dense.field, inverse))
}

fn rank(dense: &Dense, a: View<'_>) -> Result<Computed> {
    let mut scratch = Buffer::zeroed(dense.factor_scratch(a.rows().min(a.cols())))?;
    Ok(Computed::Rank(dense.factor(Block::small_copy(a).view_mut(), &mut scratch).rank()))
}

fn determinant(dense: &Dense, a: View<'_>) -> Result<Computed> {
    let mut scratch = Buffer::zeroed(dense.factor_scratch(a.rows()))?;
    Ok(Computed::Entry(dense.field, dense.determinant(Block::small_copy(a).view_mut(), &mut scratch)))
}

fn multiply(dense: &Dense, a: View<'_>, b: View<'_>) -> Result<Computed> {
    let mut product = Block::zeros(a.rows(), b.cols(), dense.bits())?;
    let mut scratch = Buffer::zeroed(dense.product_scratch(a.rows(), a.cols(), b.cols()))?;
    dense.product(product.view_mut(), Sign::Plus, a, b, &mut scratch);
    Ok(Computed::Matrix(dense.field, product))
}
