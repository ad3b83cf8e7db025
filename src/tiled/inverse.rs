//! The inverse by block Gauss–Jordan elimination, in n³ multiply-adds, and its stand-ins for singular matrices.

use super::echelon::{Repair, rank_profile, repair_beside};
use super::front::Front;
use super::pivot::Square;
use super::run::Run;
use crate::dense::{Pivots, Selection};
use crate::error::{Error, Result};
use crate::kernel::Sign;
use crate::shapes::require_square;
use crate::store::Stored;

pub(super) fn require_rank(rank: usize, size: usize) -> Result<()> {
    if rank < size {
        return Err(singular(rank, size));
    }
    Ok(())
}

pub(crate) fn singular(rank: usize, size: usize) -> Error {
    Error::no_answer(format!("the matrix is singular: it has rank {rank}, not {size}"))
}

/// `purpose` is what only such a matrix has.
pub(crate) fn require_invertible(run: &Run<'_>, matrix: &Stored, purpose: &str) -> Result<()> {
    require_square(matrix.sides(), purpose)?;
    require_rank(rank_profile(run, matrix)?.rank(), matrix.rows())
}

enum Inversion {
    Done { inverse: Stored, determinant: u64 },
    Singular(Pivots),
}

impl Inversion {
    fn expect_done(self, size: usize) -> Result<(Stored, u64)> {
        match self {
            Self::Done { inverse, determinant } => Ok((inverse, determinant)),
            Self::Singular(pivots) => Err(singular(pivots.rank(), size)),
        }
    }
}

pub(crate) fn invert(run: &Run<'_>, matrix: &Stored) -> Result<Stored> {
    require_square(matrix.sides(), "an inverse")?;
    Ok(sweep(run, matrix)?.expect_done(matrix.rows())?.0)
}

/// Each sweep clears a panel from all other rows, and the columns that it frees take in more of the inverse.
/// The working matrix has the finished rows first, and the columns of the inverse last, in the order of their pivots.
fn sweep(run: &Run<'_>, matrix: &Stored) -> Result<Inversion> {
    let (field, size) = (matrix.field(), matrix.rows());
    let (mut front, mut working, mut finished) = (Front::new(run, matrix, size)?, matrix.clone(), 0);
    while let Some(split) = front.next_panel(Square::Inverse)? {
        let width = split.width;
        if split.pivots.rank() < width {
            drop(working);
            front.active = front.active.col_range(0..size - finished);
            front.finish(Some(split))?;
            return Ok(Inversion::Singular(front.pivots));
        }
        let pivot_rows = run.product(&split.square, &front.active.select(&split.pivots.rows, &(width..size).into()))?;
        let pivot_rows = Stored::beside(&[pivot_rows, split.square]);

        let mut other_rows = Selection::from(0..finished);
        other_rows.extend(&split.other_rows, finished);
        let others = working.select_rows(&other_rows);
        let kept = Stored::beside(&[others.col_range(width..size), Stored::zeros(field, size - width, width)]);
        let others = run.accumulate(&kept, Sign::Minus, &others.col_range(0..width), &pivot_rows)?;

        front.active = others.row_range(finished..size - width);
        working = Stored::stack(&[others.row_range(0..finished), pivot_rows, front.active.clone()]);
        finished += width;
    }
    let inverse = run.gathered(working.select_cols(&front.pivots.rows.inverse(size)), &[&front.pivots.rows])?;
    Ok(Inversion::Done { inverse, determinant: front.determinant() })
}

/// The transposed matrix of cofactors.
pub(crate) fn adjugate(run: &Run<'_>, matrix: &Stored) -> Result<Stored> {
    require_square(matrix.sides(), "an adjugate")?;
    let size = matrix.rows();
    let (unscaled, determinant) = match sweep(run, matrix)? {
        Inversion::Done { inverse, determinant } => (inverse, determinant),
        Inversion::Singular(pivots) if pivots.rank() + 1 < size => return Ok(Stored::zeros(run.field(), size, size)),
        // Of Sherman and Morrison's formula for undoing the repair, only the term of rank 1 is left.
        Inversion::Singular(pivots) => {
            let Repair { matrix, rows, cols, .. } = repair_beside(run, matrix, &pivots);
            let (inverse, determinant) = sweep(run, &matrix)?.expect_done(size)?;
            (run.product(&inverse.select_cols(&rows), &inverse.select_rows(&cols))?, determinant)
        }
    };
    Ok(run.scaled_rows(&unscaled, move |rows| Ok(vec![determinant; rows.len()])))
}

/// An invertible square of the greatest size within a matrix: its rows and columns, in any order, and its inverse.
pub(super) struct Minor {
    pub(super) rows: Selection,
    pub(super) cols: Selection,
    pub(super) inverse: Stored,
}

impl Minor {
    /// On the first independent rows and columns.
    pub(super) fn by_elimination(run: &Run<'_>, matrix: &Stored) -> Result<Self> {
        let Pivots { rows, cols } = rank_profile(run, matrix)?;
        let rows = rows.sorted();
        Ok(Self { inverse: invert(run, &matrix.select(&rows, &cols))?, rows, cols })
    }

    pub(super) fn rank(&self) -> usize {
        self.rows.len()
    }

    /// The inverse, spread over the transposed shape of `matrix`, with zeros between.
    pub(super) fn spread(self, run: &Run<'_>, matrix: &Stored) -> Result<Stored> {
        let spread = self.inverse.select(&self.cols.inverse(matrix.cols()), &self.rows.inverse(matrix.rows()));
        run.gathered(spread, &[&self.rows, &self.cols])
    }
}

/// X with A·X·A = A and X·A·X = X.
pub(crate) fn generalised_inverse(run: &Run<'_>, matrix: &Stored) -> Result<Stored> {
    Minor::by_elimination(run, matrix)?.spread(run, matrix)
}

impl Run<'_> {
    /// A matrix that is about to be written, which happens in small blocks. If one of the `orders` takes their rows
    /// or columns from all over a file, large blocks make a copy first.
    pub(super) fn gathered(&self, matrix: Stored, orders: &[&Selection]) -> Result<Stored> {
        let near = 4 * self.grain().side;
        let is_scattered = |order: &&Selection| {
            order.runs().iter().filter(|run| run.from.abs_diff(run.to) > near).count() > order.len() / near
        };
        if self.is_out_of_core && orders.iter().any(is_scattered) { self.copy(&matrix) } else { Ok(matrix) }
    }
}
