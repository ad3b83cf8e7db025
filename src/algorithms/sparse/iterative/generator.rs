//! The linear recurrences of a sequence of matrices, by halving its length as the PM-basis algorithm does.

use std::ops::Range;

use crate::dense::Selection;
use crate::engine::Run;
use crate::error::Result;
use crate::store::{LazyMatrix, Piece, Rect};

/// Rows f of polynomials with Σ fⱼ·aₜ₋ⱼ = 0, where aₜ is a term of the sequence, for every t from the row's degree on.
pub(super) struct Generator {
    /// Each term has `width` columns.
    polynomials: LazyMatrix,
    width: usize,
    /// Ascending.
    degrees: Vec<usize>,
}

/// A series whose terms have `width` columns, in the work of cancelling it.
struct Halving<'a, 'b> {
    run: &'a Run<'b>,
    width: usize,
    /// Up to this many terms are taken one by one. That is quadratic, so it grows only as the root of all.
    least_terms: usize,
}

/// The degrees before and after some terms bound those of the polynomials that cancel them.
fn most_terms(before: &[usize], after: &[usize], cancelled: usize) -> usize {
    (after.iter().max().unwrap_or(&0) - before.iter().min().unwrap_or(&0)).min(cancelled) + 1
}

/// The first columns of each term, which has `size` of them.
fn first_cols(polynomials: &LazyMatrix, size: usize, count: usize) -> LazyMatrix {
    let mut cols = Selection::default();
    (0..polynomials.cols()).step_by(size).for_each(|left| cols.push(left..left + count));
    polynomials.select_cols(&cols)
}

impl Halving<'_, '_> {
    /// Squares of polynomials, each of which cancels half of what those before it have left, and the degrees after all.
    /// Only the first `live` rows of the series have more than a constant term.
    fn factors(
        &self,
        mut series: LazyMatrix,
        mut live: usize,
        mut degrees: Vec<usize>,
    ) -> Result<(Vec<LazyMatrix>, Vec<usize>)> {
        let (size, mut factors) = (series.rows(), Vec::new());
        loop {
            let terms = series.cols() / self.width;
            let first = if terms <= self.least_terms { terms } else { terms / 2 };
            let head = series.col_range(0..first * self.width);
            let (factor, after) = if first <= self.least_terms {
                let (basis, after) = self.run.approximants(&head, self.width, &degrees)?;
                (basis.col_range(0..most_terms(&degrees, &after, first) * size), after)
            } else {
                let (parts, after) = self.factors(head, live, degrees.clone())?;
                (self.product(parts, most_terms(&degrees, &after, first))?, after)
            };
            degrees = after;
            factors.push(factor);
            if first == terms {
                return Ok((factors, degrees));
            }
            let factor = &factors[factors.len() - 1];
            // Constant terms reach only as far as the factor does.
            let depth = if factor.cols() / size <= first { live } else { size };
            let operands = (&first_cols(factor, size, depth), &series.row_range(0..depth));
            (series, live) = (self.run.polynomial_product(operands, self.width, first..terms)?, size);
        }
    }

    /// The product of the factors, the last one leftmost, as far as its first terms.
    fn product(&self, mut factors: Vec<LazyMatrix>, terms: usize) -> Result<LazyMatrix> {
        let mut product = factors.pop().expect("there is a factor");
        while let Some(factor) = factors.pop() {
            let size = factor.rows();
            let len = (product.cols() / size + factor.cols() / size - 1).min(terms);
            product = self.run.polynomial_product((&product, &factor), size, 0..len)?;
        }
        Ok(product)
    }
}

impl Generator {
    /// The `count` recurrences of least degree. The terms of `sequence` lie side by side, and have `width` columns.
    pub(super) fn of(run: &Run<'_>, sequence: LazyMatrix, width: usize, count: usize) -> Result<Self> {
        let (field, (rows, cols)) = (run.field(), sequence.shape());
        let (size, terms) = (rows + width, cols / width);
        // The further rows stand for the remainders, whose degrees have to be lower.
        let ones =
            LazyMatrix::beside(&[LazyMatrix::identity(field, width), LazyMatrix::zeros(field, width, cols - width)]);
        let series = LazyMatrix::stack(&[sequence, ones]);
        let halving = Halving { run, width, least_terms: terms.isqrt().max(2) };
        let (mut factors, degrees) =
            halving.factors(series, rows, (0..size).map(|row| usize::from(row >= rows)).collect())?;

        let mut order: Vec<usize> = (0..size).collect();
        order.sort_by_key(|&row| degrees[row]);
        order.truncate(count);
        let degrees: Vec<usize> = order.iter().map(|&row| degrees[row]).collect();
        let last = factors.pop().expect("there is a factor");
        factors.push(last.select_rows(&order.into_iter().collect()));
        let whole = halving.product(factors, degrees[count - 1] + 1)?;
        Ok(Self { polynomials: run.copy(&first_cols(&whole, size, rows))?, width: rows, degrees })
    }

    /// One more than the highest degree.
    pub(super) fn powers(&self) -> usize {
        self.degrees.last().map_or(0, |degree| degree + 1)
    }

    /// What multiplies these powers of the operator, from the highest down, as Horner's rule takes them.
    /// The term of a row's degree goes with the power 0.
    pub(super) fn factors_of(&self, powers: Range<usize>) -> LazyMatrix {
        let (width, stored, mut top) = (self.width, self.polynomials.cols() / self.width, 0);
        let pieces = self.degrees.chunk_by(PartialEq::eq).filter_map(|alike| {
            let (rows, beyond) = (top..top + alike.len(), alike[0] + 1);
            top = rows.end;
            let terms = beyond.saturating_sub(powers.end)..beyond.saturating_sub(powers.start).min(stored);
            (!terms.is_empty()).then(|| Piece {
                top: rows.start,
                left: powers.end.saturating_sub(beyond) * width,
                matrix: self.polynomials.part(&Rect::new(rows, terms.start * width..terms.end * width)),
            })
        });
        LazyMatrix::block_matrix(self.polynomials.domain(), self.degrees.len(), powers.len() * width, pieces.collect())
    }
}
