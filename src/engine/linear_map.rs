//! The step that applies a linear map, which is not a stored matrix, to the columns of a matrix.

use std::sync::{Arc, Mutex};

use super::cells::{Allowance, CellBuffers, CellStep};
use super::run::Run;
use super::task::Blocking;
use crate::dense::{Dense, footprint};
use crate::error::Result;
use crate::kernel::{CACHE_LINE, STRIP_BYTES, ViewMut, even_size};
use crate::parallel;
use crate::store::{LazyMatrix, Rect, fingerprint};
use crate::sync::lock;

/// A map that works on a narrow strip of columns at a time. Only this process knows it, so it makes no tasks.
pub(crate) trait LinearMap: Send + Sync {
    fn output_count(&self) -> usize;

    /// The strips that it keeps while it works.
    fn variable_count(&self) -> usize;

    /// A hash that differs between any two maps.
    fn signature(&self) -> u64;

    /// `input` and `output` are at most `strip_bytes` wide, and `work` has that much for each variable.
    fn apply(
        &self,
        dense: &Dense,
        input: &LazyMatrix,
        output: ViewMut<'_>,
        work: &mut [u8],
        strip_bytes: usize,
    ) -> Result<()>;
}

impl Run<'_> {
    /// `seconds` is what one thread is expected to take for all of `input`.
    pub(crate) fn apply(&self, map: Arc<dyn LinearMap>, input: &LazyMatrix, seconds: f64) -> Result<LazyMatrix> {
        self.finish_tasks()?;
        let entries = (map.output_count() as f64 * input.cols() as f64).max(1.0);
        let multiply_adds_per_entry = seconds * self.rate_a_thread() / entries;
        self.in_cells(&Application { map, input: input.clone(), multiply_adds_per_entry })
    }
}

#[derive(Clone)]
struct Application {
    map: Arc<dyn LinearMap>,
    input: LazyMatrix,
    multiply_adds_per_entry: f64,
}

impl Application {
    fn bytes_a_thread(&self, strip_cols: usize) -> usize {
        (self.map.variable_count() * strip_cols * self.input.bits() / 8).next_multiple_of(CACHE_LINE)
    }
}

impl CellStep for Application {
    fn shape(&self) -> (usize, usize) {
        (self.map.output_count(), self.input.cols())
    }

    fn multiply_adds_per_entry(&self) -> f64 {
        self.multiply_adds_per_entry
    }

    fn signature(&self) -> u64 {
        fingerprint(("linear map", self.map.signature(), &self.input))
    }

    /// A cell has all the rows, and `depth` is the width of a strip. Wide strips gain more than further threads.
    fn blocking(&self, run: &Run<'_>, room: Allowance) -> Option<Blocking> {
        let (rows, cols) = self.shape();
        let bits = self.input.bits();
        let bytes = room.bytes.min(run.available());
        let [wide, narrow] = STRIP_BYTES.map(|strip_bytes| strip_bytes * 8 / bits);
        let widths = [wide, narrow].into_iter().skip(usize::from(cols <= narrow));
        let mut choices = widths.flat_map(|depth| {
            (1..=parallel::threads().min(cols.div_ceil(depth))).rev().map(move |threads| (depth, threads))
        });
        choices.find_map(|(depth, threads)| {
            let work_bytes = threads * self.bytes_a_thread(depth);
            let left = bytes.checked_sub(work_bytes)?;
            let is_too_wide = |width: usize| {
                let work = self.cost(&Rect::new(0..rows, 0..width));
                footprint(rows, width, bits) > left || width > threads * depth && work > room.multiply_adds
            };
            let mut width = cols;
            while !room.is_resident && is_too_wide(width) {
                width = (width > threads * depth).then(|| even_size(cols, width / 8 * 7, threads * depth))?;
            }
            Some(Blocking {
                rows,
                cols: width,
                depth,
                work_bytes,
                read_bytes: self.input.raw_bytes(),
                keeps_left: false,
            })
        })
    }

    fn is_zero(&self, cell: &Rect) -> Result<bool> {
        self.input.col_range(cell.cols.clone()).is_zero()
    }

    fn compute(&self, run: &Run<'_>, cell: &Rect, buffers: CellBuffers<'_>) -> Result<()> {
        let CellBuffers { blocking, target, work, .. } = buffers;
        let (dense, progress) = (&*run.dense, run.progress());
        let strips = Mutex::new(target.into_blocks(usize::MAX, blocking.depth));
        parallel::try_for_each(work.chunks_exact_mut(self.bytes_a_thread(blocking.depth)), |work| {
            loop {
                progress.require_wanted()?;
                let Some((_, left, output)) = lock(&strips).next() else { return Ok(()) };
                let cols = cell.cols.start + left..cell.cols.start + left + output.cols();
                let input = self.input.col_range(cols.clone());
                self.map.apply(dense, &input, output, work, blocking.depth * input.bits() / 8)?;
                progress.advance(self.cost(&Rect::new(cell.rows.clone(), cols)));
            }
        })
    }

    fn part(&self, cell: &Rect) -> Box<dyn CellStep> {
        Box::new(Self { input: self.input.col_range(cell.cols.clone()), ..self.clone() })
    }
}
