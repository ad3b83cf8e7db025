//! Systems and kernels of any shape.
//!
//! The first columns, as far as each has a unit for a pivot modulo every prime, are eliminated on the engine. What
//! they leave, which of a random matrix is a few rows or columns, is brought to Howell form in memory.

use super::howell::HowellForm;
use super::parts::{Residues, image};
use super::squares::eliminated;
use crate::algorithms::{blocked, load};
use crate::dense::{Grid, Pivots, Selection};
use crate::error::{Error, Result};
use crate::kernel::Sign;
use crate::store::LazyMatrix;

/// The Howell form of a matrix, but for the entries of `top` above the pivots of `rest`.
struct Reduced {
    /// The rows whose pivots are the first columns, without those columns, in which they are the identity.
    top: LazyMatrix,
    /// The other rows, without those columns too.
    rest: HowellForm,
}

impl Residues<'_, '_> {
    /// Units are looked for in the first `cols` columns.
    fn reduced(&self, matrix: &LazyMatrix, cols: usize) -> Result<Reduced> {
        let images: Vec<_> = self.parts.iter().map(|part| image(matrix, part.field())).collect();
        let profile =
            |image: &LazyMatrix| self.phase(image.field(), |run| blocked::rank_profile(run, &image.col_range(0..cols)));
        let profiles = images.iter().map(profile).collect::<Result<Vec<_>>>()?;
        let leading = |pivots: &Pivots| pivots.cols.iter().zip(0..).take_while(|(col, place)| col == place).count();
        let first = Selection::from(0..profiles.iter().map(leading).min().unwrap_or(0));
        let (mut tops, mut complements) = (Vec::new(), Vec::new());
        for (image, pivots) in images.iter().zip(profiles) {
            let pivots = Pivots { rows: pivots.rows.at(&first), cols: first.clone() };
            let [top, complement] = self.phase(image.field(), |run| eliminated(run, image, &pivots))?;
            tops.push(top);
            complements.push(complement);
        }
        let (top, rest) = (self.joined(&tops)?, self.joined(&complements)?);
        self.phases.keep(complements);
        if rest.rows() == 0 {
            return Ok(Reduced { top, rest: HowellForm { rows: Grid::zeros(0, rest.cols()), pivot_cols: Vec::new() } });
        }
        let rest = load(self.phases.engine, &rest)?;
        self.euclid().require_matrices(2, rest.shape())?;
        Ok(Reduced { top, rest: self.euclid().howell_form(rest.grid().clone())? })
    }

    /// The unknowns past the first columns, which are `values` at the pivots of `rest` and else zero.
    fn at_pivots(&self, rest: &HowellForm, values: Grid<u64>, unknowns: usize) -> Result<LazyMatrix> {
        let pivot_cols: Selection = rest.pivot_cols.iter().copied().collect();
        Ok(self
            .phases
            .known_by_entries(&LazyMatrix::of_grid(self.ring(), values)?)?
            .select_rows(&pivot_cols.inverse(unknowns)))
    }

    /// Of all solutions it gives the least, comparing the last unknown first. Over a field that sets the free ones to 0.
    pub(crate) fn solve(&self, a: &LazyMatrix, b: &LazyMatrix) -> Result<LazyMatrix> {
        let Reduced { top, rest } = self.reduced(&LazyMatrix::beside(&[a.clone(), b.clone()]), a.cols())?;
        let unknowns = a.cols() - top.rows();
        if let Some(failing) = rest.pivot_cols.iter().find_map(|col| col.checked_sub(unknowns)) {
            let refusal = Error::no_answer(format!("the system has no solution modulo {}", self.whole.order()));
            return Err(refusal.with_failing_side(failing));
        }
        let right = Grid::from_fn(rest.rows.rows, b.cols(), |row, col| rest.rows[(row, unknowns + col)]);
        let later = self.at_pivots(&rest, self.euclid().substituted(&rest, right)?, unknowns)?;
        let (terms, right) = (top.col_range(0..unknowns), top.col_range(unknowns..top.cols()));
        let first = self.phase(self.whole, |run| run.accumulate(&right, Sign::Minus, &terms, &later))?;
        Ok(LazyMatrix::stack(&[first, later]))
    }

    /// The rows of [`Residues::kernel`]: one for each column that has no unit for a pivot, counting from the last.
    pub(crate) fn kernel_rows(&self, matrix: &LazyMatrix) -> Result<usize> {
        let Reduced { top, rest } = self.reduced(&matrix.rotated(), matrix.cols())?;
        Ok(top.cols() - rest.pivots().filter(|&(_, pivot)| pivot == 1).count())
    }

    /// Generators of the rows x with `matrix`·xᵀ = 0, in Howell form. On the matrix rotated by 180°, each is the least
    /// vector that ends in its own column with as little as it can have there.
    pub(crate) fn kernel(&self, matrix: &LazyMatrix) -> Result<LazyMatrix> {
        let (whole, euclid) = (self.whole, self.euclid());
        let Reduced { top, rest } = self.reduced(&matrix.rotated(), matrix.cols())?;
        euclid.require_matrices(5, (1, top.cols()))?;
        let mut own_entries = vec![1; top.cols()];
        rest.pivots().for_each(|(col, pivot)| own_entries[col] = euclid.annihilator(pivot));
        let (own_cols, own_entries): (Vec<usize>, Vec<u64>) =
            own_entries.into_iter().enumerate().filter(|&(_, entry)| entry != 0).unzip();
        euclid.require_matrices(1, (rest.pivot_cols.len(), own_cols.len()))?;
        let right = Grid::from_fn(rest.pivot_cols.len(), own_cols.len(), |row, vector| {
            whole.neg(whole.mul(rest.rows[(row, own_cols[vector])], own_entries[vector]))
        });
        let at_pivots = self.at_pivots(&rest, euclid.substituted(&rest, right)?, top.cols())?.transposed();
        let ones = LazyMatrix::ones(whole, own_cols.into_iter().collect(), top.cols());
        self.phase(whole, |run| {
            let own_entries = own_entries.clone();
            let later =
                run.sum(&at_pivots, Sign::Plus, &run.scaled_rows(&ones, move |rows| Ok(own_entries[rows].to_vec())));
            let zeros = LazyMatrix::zeros(whole, later.rows(), top.rows());
            let first = run.accumulate(&zeros, Sign::Minus, &later, &top.transposed())?;
            Ok(LazyMatrix::beside(&[first, later]).rotated())
        })
    }
}
