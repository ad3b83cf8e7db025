//! Matrices whose entries take so little work that they are computed whenever they are read.

use std::ops::Range;
use std::sync::Arc;

use super::run::Run;
use crate::dense::{Dense, Triangle};
use crate::error::Result;
use crate::kernel::{Sign, ViewMut, entries};
use crate::store::{Describer, Description, Entry, Form, LazyMatrix, List, Rect, Source, temporary_shape};

impl Run<'_> {
    /// `first ± second`.
    pub(crate) fn sum(&self, first: &LazyMatrix, sign: Sign, second: &LazyMatrix) -> LazyMatrix {
        assert_eq!(first.whole(), second.whole());
        let sum = Sum { dense: self.dense.clone(), first: first.clone(), sign, second: second.clone() };
        LazyMatrix::new(first.field(), first.rows(), first.cols(), sum).known_as(("sum", first, sign, second))
    }

    /// `factors` gives the factor of each row in a range.
    pub(crate) fn scaled_rows(
        &self,
        matrix: &LazyMatrix,
        factors: impl Fn(Range<usize>) -> Result<Vec<u64>> + Send + Sync + 'static,
    ) -> LazyMatrix {
        let scaled = Scaled { dense: self.dense.clone(), from: matrix.clone(), factors };
        LazyMatrix::new(matrix.field(), matrix.rows(), matrix.cols(), scaled).known_as(("scaled", matrix))
    }
}

impl LazyMatrix {
    /// One triangle, and zeros in the other. A lower one has ones on the diagonal.
    pub(crate) fn triangle(&self, triangle: Triangle) -> Self {
        self.triangle_with(triangle, triangle == Triangle::Lower)
    }

    pub(crate) fn unit_triangle(&self, triangle: Triangle) -> Self {
        self.triangle_with(triangle, true)
    }

    pub(crate) fn triangle_with(&self, triangle: Triangle, is_unit: bool) -> Self {
        Self::new(self.field(), self.rows(), self.cols(), Triangular { from: self.clone(), triangle, is_unit })
            .known_as(("triangle", self, triangle, is_unit))
    }

    /// The matrix rotated by 180°: rows and columns are both in reverse order.
    pub(crate) fn rotated(&self) -> Self {
        self.reversed(true)
    }

    pub(crate) fn upside_down(&self) -> Self {
        self.reversed(false)
    }

    pub(super) fn reversed(&self, has_cols_reversed: bool) -> Self {
        let source = Reversed { from: self.clone(), has_cols_reversed };
        self.rearranged(self.rows(), self.cols(), source).known_as(("reversed", self, has_cols_reversed))
    }
}

struct Sum {
    dense: Arc<Dense>,
    first: LazyMatrix,
    sign: Sign,
    second: LazyMatrix,
}

impl Source for Sum {
    fn read(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        self.first.read(top, left, target.reborrow())?;
        let (height, width) = temporary_shape(target.rows(), target.cols(), target.bits());
        for (down, right, block) in target.into_blocks(height, width) {
            let term = self.second.part(&Rect::under(top + down, left + right, block.view()));
            match term.view() {
                Some(view) => self.dense.add_here(block, self.sign, view),
                None if term.is_zero()? => {}
                None => self.dense.add_here(block, self.sign, term.to_small_block()?.view()),
            }
        }
        Ok(())
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        Ok(self.first.is_zero_in(rect)? && self.second.is_zero_in(rect)?)
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        const LIMIT: usize = 1 << 13;
        let field = self.dense.field;
        let signed = |value: u64| if self.sign == Sign::Plus { value } else { field.neg(value) };
        if self.first.is_zero_in(rect)? {
            return self.second.list_in(rect, &mut |term| list(Entry { value: signed(term.value), ..term }));
        }
        let Some(mut entries) = self.first.part(rect).few_entries(LIMIT)? else { return Ok(false) };
        let Some(terms) = self.second.part(rect).few_entries(LIMIT)? else { return Ok(false) };
        entries.extend(terms.into_iter().map(|term| Entry { value: signed(term.value), ..term }));
        entries.sort_unstable();
        let sums = entries.chunk_by(|a, b| (a.row, a.col) == (b.row, b.col)).map(|terms| Entry {
            row: rect.rows.start + terms[0].row,
            col: rect.cols.start + terms[0].col,
            value: terms.iter().fold(0, |sum, term| field.add(sum, term.value)),
        });
        Ok(sums.filter(|sum| sum.value != 0).all(list))
    }

    fn prefetch(&self, rect: &Rect) {
        self.first.part(rect).prefetch();
        self.second.part(rect).prefetch();
    }

    fn describe(&self, rect: &Rect, describer: &mut dyn Describer) -> Result<Option<Description>> {
        let first = self.first.part(rect).describe(describer)?;
        let second = self.second.part(rect).describe(describer)?;
        Ok(Some(if second.is_zero() {
            first
        } else {
            Description::of(rect, Form::Sum(first.into(), self.sign, second.into()))
        }))
    }
}

struct Scaled<F> {
    dense: Arc<Dense>,
    from: LazyMatrix,
    factors: F,
}

impl<F: Fn(Range<usize>) -> Result<Vec<u64>> + Send + Sync> Source for Scaled<F> {
    fn read(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        self.from.read(top, left, target.reborrow())?;
        for (down, _, band) in target.into_blocks(4096, 4096) {
            let factors = (self.factors)(top + down..top + down + band.rows())?;
            band.into_blocks(1, usize::MAX).for_each(|(row, _, line)| self.dense.scale(line, factors[row]));
        }
        Ok(())
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        self.from.is_zero_in(rect)
    }
}

struct Triangular {
    from: LazyMatrix,
    triangle: Triangle,
    is_unit: bool,
}

impl Source for Triangular {
    fn read(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        self.from.read(top, left, target.reborrow())?;
        let cols = target.cols();
        for (row, _, mut line) in target.into_blocks(1, usize::MAX) {
            let within = |col: usize| col.saturating_sub(left).min(cols);
            let diagonal = top + row;
            line.clear_cols(if self.triangle == Triangle::Lower {
                within(diagonal + 1)..cols
            } else {
                0..within(diagonal)
            });
            if self.is_unit && (left..left + cols).contains(&diagonal) {
                line.set(0, diagonal - left, 1);
            }
        }
        Ok(())
    }

    fn is_zero(&self, Rect { rows, cols }: &Rect) -> Result<bool> {
        Ok(if self.triangle == Triangle::Lower { rows.end <= cols.start } else { cols.end <= rows.start })
    }

    fn describe(&self, rect: &Rect, describer: &mut dyn Describer) -> Result<Option<Description>> {
        if self.is_zero(rect)? {
            return Ok(Some(Description::zeros(rect)));
        }
        // The rectangle keeps its place, since that decides where the diagonal runs.
        let placed =
            Form::BlockMatrix(vec![(rect.rows.start, rect.cols.start, self.from.part(rect).describe(describer)?)]);
        let corner = Rect::new(0..rect.rows.end, 0..rect.cols.end);
        let of = Description::of(&corner, placed).into();
        let triangle = self.triangle;
        let is_unit = self.is_unit;
        Ok(Some(Description::of(&corner, Form::Triangle { of, triangle, is_unit }).part(rect)))
    }
}

/// The source that has the rows of another matrix in reverse order, and perhaps its columns too.
struct Reversed {
    from: LazyMatrix,
    has_cols_reversed: bool,
}

impl Reversed {
    fn original(&self, Rect { rows, cols }: &Rect) -> LazyMatrix {
        let (height, width) = self.from.shape();
        let cols = if self.has_cols_reversed { width - cols.end..width - cols.start } else { cols.clone() };
        self.from.part(&Rect::new(height - rows.end..height - rows.start, cols))
    }
}

/// Reverses the entries of a packed row, and returns the place that the last of its `cols` has come to.
fn reverse_row(bytes: &mut [u8], bits: usize, cols: usize) -> usize {
    match bits {
        1 => {
            bytes.reverse();
            bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        8 => bytes.reverse(),
        16 => bytes.as_chunks_mut::<2>().0.reverse(),
        32 => bytes.as_chunks_mut::<4>().0.reverse(),
        _ => bytes.as_chunks_mut::<8>().0.reverse(),
    }
    // The padding of a row of bits has come to its front.
    bytes.len() * 8 / bits - cols
}

impl Source for Reversed {
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        let (height, width) = temporary_shape(target.rows(), target.cols(), target.bits());
        for (down, right, mut block) in target.into_blocks(height, width) {
            let mut original = self.original(&Rect::under(top + down, left + right, block.view())).to_small_block()?;
            let mut original = original.view_mut();
            let (rows, cols, bits) = (block.rows(), block.cols(), block.bits());
            for row in 0..rows {
                let bytes = original.row_mut(rows - 1 - row);
                let first = if self.has_cols_reversed { reverse_row(bytes, bits, cols) } else { 0 };
                entries::copy(block.row_mut(row), 0, bytes, first, cols, bits);
            }
        }
        Ok(())
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        self.original(rect).is_zero()
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        self.original(rect).list(&mut |Entry { row, col, value }| {
            let col = if self.has_cols_reversed { rect.cols.end - 1 - col } else { rect.cols.start + col };
            list(Entry { row: rect.rows.end - 1 - row, col, value })
        })
    }

    fn prefetch(&self, rect: &Rect) {
        self.original(rect).prefetch();
    }

    fn describe(&self, rect: &Rect, describer: &mut dyn Describer) -> Result<Option<Description>> {
        let form = |of| Form::Reversed { of, has_cols_reversed: self.has_cols_reversed };
        Ok(Some(self.original(rect).describe(describer)?.rearranged(rect, form)))
    }
}
