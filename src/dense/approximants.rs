//! The rows of polynomials that cancel the first terms of a matrix of power series, found one term at a time.
//!
//! This is the M-basis algorithm of Giorgi, Jeannerod and Villard. Each row has a *degree*, which bounds those of its
//! polynomials. A row may take multiples only of rows whose degree is no higher, which keeps all degrees least.

use super::shared::for_each_band;
use super::{Block, Dense, split_off_block};
use crate::error::Result;
use crate::kernel::{Sign, View, ViewMut, transpose};

/// How one term is cancelled. The rows are put in `order`. The first of them are multiplied by x, and the others lose
/// their `combinations` of those.
struct Cancellation {
    order: Vec<usize>,
    combinations: Block,
}

impl Dense {
    /// `series` has terms of `width` columns, and is used up. `basis` becomes the square of polynomials that cancels
    /// them all, for which it has one term more. `scratch` holds a copy of either.
    pub(crate) fn approximants(
        &self,
        mut basis: ViewMut<'_>,
        (mut series, width): (ViewMut<'_>, usize),
        degrees: &mut Vec<usize>,
        scratch: &mut [u8],
    ) -> Result<()> {
        let (size, terms) = (series.rows(), series.cols() / width);
        let least = degrees.iter().copied().min().unwrap_or(0);
        basis.clear();
        basis.col_range(0..size).set_diagonal(1);
        for power in 0..terms {
            self.progress.require_wanted()?;
            let mut rest = series.col_range(power * width..terms * width);
            let cancellation = self.cancellation(rest.view().col_range(0..width), degrees)?;
            let raised = cancellation.combinations.view().cols();
            *degrees = (0..size).map(|row| degrees[cancellation.order[row]] + usize::from(row < raised)).collect();
            let len = (degrees.iter().max().unwrap_or(&0) - least).min(power + 1) + 1;
            self.cancel(rest.reborrow(), width, &cancellation, scratch);
            self.cancel(basis.col_range(0..len * size), size, &cancellation, scratch);
        }
        Ok(())
    }

    fn cancellation(&self, term: View<'_>, degrees: &[usize]) -> Result<Cancellation> {
        let mut by_degree: Vec<usize> = (0..term.rows()).collect();
        by_degree.sort_by_key(|&row| degrees[row]);
        let mut sorted = Block::small(term.rows(), term.cols(), self.bits());
        gather_rows(sorted.view_mut(), term, &by_degree);
        let mut form = Block::small(term.cols(), term.rows(), self.bits());
        transpose(form.view_mut(), sorted.view());
        let pivots = self.reduce(form.view_mut())?.cols;
        transpose(sorted.view_mut(), form.view());
        let others: Vec<usize> = pivots.complement(term.rows()).iter().collect();
        let mut combinations = Block::small(others.len(), pivots.len(), self.bits());
        gather_rows(combinations.view_mut(), sorted.view().col_range(0..pivots.len()), &others);
        Ok(Cancellation { order: pivots.iter().chain(others).map(|place| by_degree[place]).collect(), combinations })
    }

    /// What is multiplied by x loses its last term.
    fn cancel(&self, polynomials: ViewMut<'_>, width: usize, cancellation: &Cancellation, scratch: &mut [u8]) {
        let (rows, cols, combinations) = (polynomials.rows(), polynomials.cols(), cancellation.combinations.view());
        let mut ordered = split_off_block(scratch, rows, cols, self.bits()).0;
        gather_rows(ordered.reborrow(), polynomials.view(), &cancellation.order);
        let (pivots, others) = ordered.view().split_rows(combinations.cols());
        let (raised, mut reduced) = polynomials.split_rows(pivots.rows());
        for_each_band(raised, |top, mut band| {
            band.clear_cols(0..width);
            band.copy_cols(width, pivots.row_range(top..top + band.rows()), 0..cols - width);
        });
        for_each_band(reduced.reborrow(), |top, mut band| band.copy_from(others.row_range(top..top + band.rows())));
        self.product(reduced, Sign::Minus, combinations, pivots, &mut []);
    }
}

fn gather_rows(target: ViewMut<'_>, source: View<'_>, rows: &[usize]) {
    for_each_band(target, |top, band| {
        for (place, _, mut row) in band.into_blocks(1, usize::MAX) {
            row.copy_from(source.row_range(rows[top + place]..rows[top + place] + 1));
        }
    });
}
