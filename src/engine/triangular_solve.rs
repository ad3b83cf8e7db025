//! The step that solves with the triangles of a square of factors.

use std::ops::Range;

use super::cells::{Allowance, CellBuffers, CellStep};
use super::run::Run;
use super::task::{Blocking, Task, TaskKind};
use crate::dense::{Side, Triangle, footprint};
use crate::error::Result;
use crate::kernel::{Sign, even_size, spans};
use crate::store::{LazyMatrix, Rect, fingerprint};

impl Run<'_> {
    /// Multiplies `matrix`, on the given side, by the inverses of triangles of `square`, one after the other.
    pub(crate) fn triangular_solve(
        &self,
        matrix: &LazyMatrix,
        side: Side,
        triangles: &[Triangle],
        square: &LazyMatrix,
    ) -> Result<LazyMatrix> {
        self.in_cells(&TriangularSolve {
            matrix: matrix.clone(),
            side,
            triangles: triangles.into(),
            square: square.clone(),
        })
    }
}

/// The step that multiplies `matrix`, on one side, by the inverses of triangles of `square`.
#[derive(Clone)]
pub(crate) struct TriangularSolve {
    pub(crate) matrix: LazyMatrix,
    pub(crate) side: Side,
    pub(crate) triangles: Vec<Triangle>,
    pub(crate) square: LazyMatrix,
}

impl TriangularSolve {
    /// Rearranges a pair from (along the square, along the matrix's other side) into (rows, columns).
    fn oriented<T>(&self, shared: T, other: T) -> (T, T) {
        if self.side == Side::Left { (shared, other) } else { (other, shared) }
    }
}

impl CellStep for TriangularSolve {
    fn shape(&self) -> (usize, usize) {
        (self.matrix.rows(), self.matrix.cols())
    }

    fn signature(&self) -> u64 {
        fingerprint(("triangular solve", &self.matrix, self.side, &self.triangles, &self.square))
    }

    fn multiply_adds_per_entry(&self) -> f64 {
        self.triangles.len() as f64 * self.square.rows() as f64 / 2.0
    }

    /// A cell spans the square, which passes by in strips of `depth`.
    fn blocking(&self, run: &Run<'_>, Allowance { bytes, is_resident, multiply_adds }: Allowance) -> Option<Blocking> {
        let dense = &run.dense;
        let alignment = run.granularity().side;
        let size = self.square.rows();
        let length = self.oriented(self.matrix.cols(), self.matrix.rows()).0;
        let bytes_of = |(rows, cols): (usize, usize)| footprint(rows, cols, dense.bits());
        let mut span = length;
        // With few right-hand sides the time goes to reading, so a strip is one tile wide, and stays in the cache.
        let is_thin = length <= size / 64 && self.square.view().is_none();
        let mut depth = if is_thin { size.min(alignment * (8 / dense.bits()).max(1)) } else { size };
        loop {
            let strip_bytes = if self.square.view().is_some() { 0 } else { bytes_of(self.oriented(size, depth)) };
            let scratch = dense.product_scratch(size / 2, depth.min(size / 2), span.min(size));
            let work_bytes = strip_bytes.saturating_add(scratch);
            let (rows, cols) = self.oriented(size, span);
            let cell_bytes = if is_resident { 0 } else { bytes_of((rows, cols)) };
            // The dense solve keeps the inverses of its diagonal blocks on the heap.
            let fits =
                work_bytes.saturating_add(cell_bytes).saturating_add(bytes_of((depth, dense.traits.unit))) <= bytes;
            let is_quick =
                span <= alignment || size as f64 * span as f64 * self.multiply_adds_per_entry() <= multiply_adds;
            if fits && is_quick {
                let read_bytes = self.matrix.raw_bytes() + length.div_ceil(span) as f64 * self.square.raw_bytes();
                return Some(Blocking { rows, cols, depth, work_bytes, read_bytes, keeps_left: false });
            }
            let least = dense.traits.unit.min(alignment);
            if span > least && (fits || span > depth) {
                span = even_size(length, span / 8 * 7, least);
            } else if depth > least {
                depth = even_size(size, depth / 8 * 7, least);
            } else {
                return None;
            }
        }
    }

    fn is_zero(&self, cell: &Rect) -> Result<bool> {
        self.matrix.is_zero_in(cell)
    }

    fn first_reads(&self, cell: &Rect, _: Blocking) -> Vec<LazyMatrix> {
        vec![self.matrix.part(cell)]
    }

    fn part(&self, cell: &Rect) -> Box<dyn CellStep> {
        Box::new(Self { matrix: self.matrix.part(cell), ..self.clone() })
    }

    fn task(&self, blocking: Blocking) -> Option<Task> {
        let operation = TaskKind::TriangularSolve { side: self.side, triangles: self.triangles.clone(), blocking };
        Some(Task { field: self.matrix.field(), operation, operands: vec![self.matrix.clone(), self.square.clone()] })
    }

    fn compute(
        &self,
        run: &Run<'_>,
        cell: &Rect,
        CellBuffers { blocking, mut target, work, .. }: CellBuffers<'_>,
    ) -> Result<()> {
        let size = self.square.rows();
        let (strip_rows, strip_cols) = self.oriented(size, blocking.depth);
        let strip_bytes =
            if self.square.view().is_some() { 0 } else { footprint(strip_rows, strip_cols, target.bits()) };
        let (strip_area, scratch) = work.split_at_mut(strip_bytes);
        run.prefetching(std::slice::from_ref(&self.square), || self.matrix.part(cell).load(target.reborrow()))?;
        for &triangle in &self.triangles {
            let is_forward = (self.side == Side::Left) == (triangle == Triangle::Lower);
            let mut steps: Vec<Range<usize>> = spans(0..size, blocking.depth).collect();
            if !is_forward {
                steps.reverse();
            }
            for step in steps {
                // The strip is the diagonal block and the part of the triangle that it has to be cleared from.
                let reach = if is_forward { step.start..size } else { 0..step.end };
                let (rows, cols) = self.oriented(reach.clone(), step.clone());
                let strip = self.square.part(&Rect::new(rows, cols));
                let strip = run.fetch(&strip, strip_area)?;
                let (rows, cols) = self.oriented(reach.clone(), 0..self.oriented(target.cols(), target.rows()).0);
                let reached = target.part(rows, cols);
                let at = if is_forward { step.len() } else { step.start };
                let (strips, parts) = match self.side {
                    Side::Left => (strip.split_rows(at), reached.split_rows(at)),
                    Side::Right => (strip.split_cols(at), reached.split_cols(at)),
                };
                let ((diagonal, mut solved), (corner, rest)) = if is_forward {
                    ((strips.0, parts.0), (strips.1, parts.1))
                } else {
                    ((strips.1, parts.1), (strips.0, parts.0))
                };
                run.dense.triangular_solve(solved.reborrow(), self.side, triangle, diagonal, scratch);
                let (a, b) = self.oriented(corner, solved.view());
                run.dense.product(rest, Sign::Minus, a, b, scratch);
            }
        }
        Ok(())
    }
}
