//! The steps on matrices of polynomials, whose terms lie side by side from the lowest up.

use std::ops::Range;

use super::cells::{Allowance, CellBuffers, CellStep};
use super::run::Run;
use super::task::{Blocking, ProductTerms, Task, TaskKind};
use crate::dense::{Coefficients, Dense, footprint, split_off_block};
use crate::error::Result;
use crate::kernel::{Sign, even_size, spans};
use crate::store::{LazyMatrix, Rect, fingerprint};

/// A basis of approximants ends in the binary digits of its degrees, of which there are this many.
pub(crate) const DEGREE_DIGITS: usize = 32;

impl Run<'_> {
    /// The terms of `a`·`b` with these powers. Those of `b` have `cols` columns.
    pub(crate) fn polynomial_product(
        &self,
        (a, b): (&LazyMatrix, &LazyMatrix),
        cols: usize,
        powers: Range<usize>,
    ) -> Result<LazyMatrix> {
        let sizes = Coefficients { depth: b.rows(), cols };
        let first = (powers.start + 1).saturating_sub(a.cols() / sizes.depth).min(b.cols() / cols);
        let b = b.col_range(first * cols..b.cols().min(powers.end * cols));
        let terms = ProductTerms { sizes, powers: powers.start - first..powers.end - first };
        self.in_cells(&PolynomialProduct::new(self, a.clone(), b, terms))
    }

    /// The square of polynomials that cancels a series with terms of `width` columns. Its rows start with these
    /// degrees, and it returns their new ones. See [`Dense::approximants`]. It is for few terms, and works in memory.
    pub(crate) fn approximants(
        &self,
        series: &LazyMatrix,
        width: usize,
        degrees: &[usize],
    ) -> Result<(LazyMatrix, Vec<usize>)> {
        let both = self.in_cells(&Approximants { series: series.clone(), width, degrees: degrees.into() })?;
        let end = both.cols() - DEGREE_DIGITS;
        let digits = both.col_range(end..both.cols());
        let expected = degrees.iter().map(|degree| degree + series.cols().div_ceil(series.rows())).collect();
        let degrees = self.learn(&digits, expected, || {
            let digits = digits.to_small_block()?;
            let degree = |row| (0..DEGREE_DIGITS).map(|digit| (digits.view().get(row, digit) as usize) << digit).sum();
            Ok((0..series.rows()).map(degree).collect())
        })?;
        Ok((both.col_range(0..end), degrees))
    }
}

/// A cell is a band of rows. It takes `depth` terms of each factor at a time.
#[derive(Clone)]
pub(super) struct PolynomialProduct {
    a: LazyMatrix,
    b: LazyMatrix,
    terms: ProductTerms,
    multiply_adds_a_row: f64,
}

impl PolynomialProduct {
    pub(super) fn new(run: &Run<'_>, a: LazyMatrix, b: LazyMatrix, terms: ProductTerms) -> Self {
        let product = Self { a, b, terms, multiply_adds_a_row: 0.0 };
        Self { multiply_adds_a_row: product.multiply_adds_a_row(&run.dense, usize::MAX), ..product }
    }

    fn lens(&self) -> (usize, usize) {
        (self.a.cols() / self.terms.sizes.depth, self.b.cols() / self.terms.sizes.cols)
    }

    fn multiply_adds_a_row(&self, dense: &Dense, most_terms: usize) -> f64 {
        let (sizes, (left, right)) = (self.terms.sizes, self.lens());
        let (short, long) = (left.min(right).max(1), left.max(right));
        let products =
            dense.coefficient_products(sizes, (short.min(most_terms), long)) * short.div_ceil(most_terms) as f64;
        products * sizes.depth as f64 * sizes.cols as f64
    }

    fn work_bytes(&self, dense: &Dense, rows: usize, len: usize) -> usize {
        let Coefficients { depth, cols } = self.terms.sizes;
        let blocks = [(rows, len * depth), (depth, len * cols), (rows, 2 * len * cols)];
        blocks.iter().map(|&(rows, cols)| footprint(rows, cols, dense.bits())).sum::<usize>()
            + dense.polynomial_scratch(self.terms.sizes, rows, len)
    }
}

impl CellStep for PolynomialProduct {
    fn shape(&self) -> (usize, usize) {
        (self.a.rows(), self.terms.powers.len() * self.terms.sizes.cols)
    }

    fn multiply_adds_per_entry(&self) -> f64 {
        self.multiply_adds_a_row / self.shape().1 as f64
    }

    fn signature(&self) -> u64 {
        fingerprint(("polynomial product", &self.a, &self.b, &self.terms))
    }

    /// Fewer terms at a time take more products, and fewer rows slower ones.
    fn blocking(&self, run: &Run<'_>, room: Allowance) -> Option<Blocking> {
        let ((all_rows, cols), dense, (left, right)) = (self.shape(), &*run.dense, self.lens());
        let in_time = ((room.multiply_adds / self.multiply_adds_a_row) as usize).max(dense.traits.unit);
        let bands =
            std::iter::successors(Some(all_rows.div_ceil(in_time)), |bands| (*bands < all_rows).then(|| 2 * bands));
        let choices = bands.map(|bands| even_size(all_rows, all_rows.div_ceil(bands), 1)).filter_map(|rows| {
            let bytes =
                room.bytes.checked_sub(if room.is_resident { 0 } else { footprint(rows, cols, dense.bits()) })?;
            let short = left.min(right).max(1);
            let len = (1..=short)
                .map(|parts| short.div_ceil(parts))
                .find(|&len| self.work_bytes(dense, rows, len) <= bytes)?;
            Some((self.multiply_adds_a_row(dense, len) * (1.0 + dense.traits.unit as f64 / rows as f64), rows, len))
        });
        let (_, rows, len) = choices.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let read_bytes =
            self.a.raw_bytes() + self.b.raw_bytes() * (all_rows.div_ceil(rows) * left.div_ceil(len)) as f64;
        Some(Blocking {
            rows,
            cols,
            depth: len,
            work_bytes: self.work_bytes(dense, rows, len),
            read_bytes,
            keeps_left: false,
        })
    }

    fn compute(&self, run: &Run<'_>, cell: &Rect, buffers: CellBuffers<'_>) -> Result<()> {
        let CellBuffers { blocking, mut target, work, .. } = buffers;
        let dense = run.engine().unreported_dense(run.field());
        let ProductTerms { sizes: sizes @ Coefficients { depth, cols }, ref powers } = self.terms;
        let ((left, right), len, bits) = (self.lens(), blocking.depth, dense.bits());
        let (of_a, work) = work.split_at_mut(footprint(blocking.rows, len * depth, bits));
        let (of_b, work) = work.split_at_mut(footprint(depth, len * cols, bits));
        let (mut product, scratch) = split_off_block(work, blocking.rows, 2 * len * cols, bits);
        let mut product = product.row_range(0..cell.rows.len());
        target.clear();
        for low in spans(0..left, len) {
            let a = self.a.part(&Rect::new(cell.rows.clone(), low.start * depth..low.end * depth));
            let a = run.fetch(&a, of_a)?;
            let needed = (powers.start + 1).saturating_sub(low.end)..right.min(powers.end.saturating_sub(low.start));
            for high in spans(needed, len) {
                let b = self.b.col_range(high.start * cols..high.end * cols);
                product.clear();
                dense.add_polynomial_product(product.reborrow(), (a, run.fetch(&b, of_b)?), sizes, scratch);
                let (start, end) = (low.start + high.start, low.end + high.end - 1);
                let from =
                    |origin: usize| (start.max(powers.start) - origin) * cols..(end.min(powers.end) - origin) * cols;
                dense.add_here(target.col_range(from(powers.start)), Sign::Plus, product.view().col_range(from(start)));
            }
            run.progress().advance(self.cost(cell) * low.len() as f64 / left as f64);
        }
        Ok(())
    }

    fn part(&self, cell: &Rect) -> Box<dyn CellStep> {
        Box::new(Self { a: self.a.row_range(cell.rows.clone()), ..self.clone() })
    }

    fn task(&self, blocking: Blocking) -> Option<Task> {
        let operation = TaskKind::PolynomialProduct { terms: self.terms.clone(), blocking };
        let operands = vec![self.a.clone(), self.b.clone()];
        Some(Task { field: self.a.field(), operation, operands })
    }
}

/// It has one cell.
#[derive(Clone, Hash)]
pub(super) struct Approximants {
    pub(super) series: LazyMatrix,
    pub(super) width: usize,
    pub(super) degrees: Vec<usize>,
}

impl CellStep for Approximants {
    fn shape(&self) -> (usize, usize) {
        let size = self.series.rows();
        (size, (self.series.cols() / self.width + 1) * size + DEGREE_DIGITS)
    }

    /// Copying the polynomials for each term takes about as long as the products do.
    fn multiply_adds_per_entry(&self) -> f64 {
        self.series.cols() as f64
    }

    fn signature(&self) -> u64 {
        fingerprint(("approximants", self))
    }

    fn blocking(&self, _: &Run<'_>, room: Allowance) -> Option<Blocking> {
        let ((rows, cols), bits) = (self.shape(), self.series.bits());
        // A copy of fewer columns may have more padding.
        let work_bytes = footprint(rows, self.series.cols(), bits) + footprint(rows, cols, bits) + 128 * rows;
        let blocking =
            Blocking { rows, cols, depth: 0, work_bytes, read_bytes: self.series.raw_bytes(), keeps_left: false };
        (room.bytes >= if room.is_resident { work_bytes } else { blocking.bytes(bits) }).then_some(blocking)
    }

    fn compute(&self, run: &Run<'_>, cell: &Rect, CellBuffers { target, work, .. }: CellBuffers<'_>) -> Result<()> {
        let (mut series, scratch) = split_off_block(work, self.series.rows(), self.series.cols(), self.series.bits());
        self.series.load(series.reborrow())?;
        let ((basis, mut digits), mut degrees) =
            (target.split_cols(cell.cols.len() - DEGREE_DIGITS), self.degrees.clone());
        run.engine().unreported_dense(run.field()).approximants(basis, (series, self.width), &mut degrees, scratch)?;
        for (row, degree) in degrees.into_iter().enumerate() {
            (0..DEGREE_DIGITS).for_each(|digit| digits.set(row, digit, (degree >> digit) as u64 & 1));
        }
        Ok(())
    }

    fn part(&self, _: &Rect) -> Box<dyn CellStep> {
        Box::new(self.clone())
    }

    fn task(&self, blocking: Blocking) -> Option<Task> {
        let operation = TaskKind::Approximants { width: self.width, degrees: self.degrees.clone(), blocking };
        Some(Task { field: self.series.field(), operation, operands: vec![self.series.clone()] })
    }
}
