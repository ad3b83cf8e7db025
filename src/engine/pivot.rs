//! Finds the pivots of as many columns as the memory can take, however far down they lie.

use super::manifest::{Finding, Step};
use super::run::Run;
use super::task::{Panel, PivotBlockForm, Task, TaskKind, TaskOutcome};
use crate::dense::{Block, Pivots, Selection, footprint, split_off_block};
use crate::error::Result;
use crate::kernel::{ViewMut, even_size, row_bytes};
use crate::store::{LazyMatrix, fingerprint};

/// The size of a panel's buffer, and of the temporaries beside it.
#[derive(Clone, Copy)]
struct Layout {
    width: usize,
    /// The rows in memory at once.
    capacity: usize,
    scratch_bytes: usize,
}

impl Run<'_> {
    /// Takes at least one column of `matrix`, which is not empty and is part of an elimination of `size` pivots.
    pub(crate) fn pivot(
        &self,
        matrix: &LazyMatrix,
        wanted: PivotBlockForm,
        size: usize,
    ) -> Result<(Panel, LazyMatrix)> {
        let (id, earlier) = self.begin_step(fingerprint(("pivot", matrix, wanted)))?;
        let number = id.number;
        let saved_square = |panel: &Panel| {
            self.journal()
                .matrix(number, self.field(), (panel.pivots.rank(), panel.pivots.rank()), Vec::new())
                .known_as(id.signature)
        };
        if let Some(Step { finding: Some(Finding::Panel(panel)), .. }) = earlier {
            self.skip(panel.cost(wanted));
            self.count(panel.cost(wanted), 0.0);
            let square = saved_square(&panel);
            return Ok((panel, square));
        }

        let resident = self.layout(matrix.rows(), matrix.cols(), wanted, |buffer_bytes| self.room_beside(buffer_bytes));
        let narrower = || self.narrower_layout(matrix, wanted, self.task_bytes(), self.panel_work(size));
        let layout = resident.or_else(|| narrower().filter(|_| self.may_spill()));
        let Layout { width, capacity, scratch_bytes } = layout.ok_or_else(|| self.out_of_memory())?;
        let columns = matrix.col_range(0..width);
        let buffer_bytes = footprint(capacity, width, matrix.bits());
        let reservation = resident.map(|_| self.reserve(buffer_bytes)).transpose()?;
        let expected = Panel::expected(matrix.rows(), width);
        let rank = width.min(matrix.rows());

        let (panel, square) = if self.is_dry_run() {
            self.reserve(scratch_bytes + if resident.is_some() { 0 } else { buffer_bytes })?;
            let mut plan = self.plan.borrow_mut();
            (plan.panel_cols, plan.has_tasks) = (plan.panel_cols.max(width), plan.has_tasks || resident.is_none());
            plan.strassen_levels = plan.strassen_levels.max(self.dense.strassen_levels(rank / 2, rank / 2, rank / 2));
            drop(plan);
            (expected, self.placeholder(rank, rank, reservation))
        } else if resident.is_some() {
            let mut buffer = Block::zeros(capacity, width, matrix.bits())?;
            let panel = self.with_work_area(scratch_bytes, |scratch| {
                self.eliminate(&columns, wanted, buffer.view_mut(), scratch)
            })?;
            let square = LazyMatrix::resident(self.field(), buffer, reservation).part(&panel.corner());
            (panel, square)
        } else {
            let _keep_alive = self.journal().expect(id, &[]);
            let task =
                Task { field: self.field(), operation: TaskKind::Pivot { wanted }, operands: vec![columns.clone()] };
            let outcome = match self.schedule() {
                Some(mut schedule) => schedule.await_task(number, task, expected.cost(wanted))?,
                None => self
                    .save_panel(&columns, wanted)
                    .and_then(|outcome| self.journal().record(number, None, &outcome).map(|()| outcome))?,
            };
            let panel = outcome.panel.expect("pivoting gives a panel");
            let square = saved_square(&panel);
            (panel, square)
        };
        self.count(panel.cost(wanted), columns.row_range(0..rank).raw_bytes());
        Ok((panel, square))
    }

    /// Does a task. It takes all the columns, unless this process has less memory than the one that chose them.
    pub(crate) fn save_panel(&self, columns: &LazyMatrix, wanted: PivotBlockForm) -> Result<TaskOutcome> {
        let layout = self.narrower_layout(columns, wanted, self.available(), f64::MAX);
        let Layout { width, capacity, scratch_bytes } = layout.ok_or_else(|| self.out_of_memory())?;
        self.with_work_area(footprint(capacity, width, columns.bits()) + scratch_bytes, |area| {
            let (mut buffer, scratch) = split_off_block(area, capacity, width, columns.bits());
            let panel = self.eliminate(&columns.col_range(0..width), wanted, buffer.reborrow(), scratch)?;
            let square = panel.corner();
            let cell = self.save(&square, buffer.view().part(square.rows.clone(), square.cols.clone()))?;
            Ok(TaskOutcome { cells: cell.into_iter().collect(), panel: Some(panel) })
        })
    }

    /// `room` gives the memory that is left beside a buffer of some size.
    fn layout(
        &self,
        rows: usize,
        width: usize,
        wanted: PivotBlockForm,
        room: impl Fn(usize) -> Option<usize>,
    ) -> Option<Layout> {
        let dense = &self.dense;
        let rank = rows.min(width);
        // Every round repeats the work on the pivot rows, so it should bring at least half as many new ones.
        let least_rows = rows.min(width + (width / 2).max(self.granularity().spare_rows));
        let ample_rows = rows.min(width + (3 * width).max(((4 << 20) / row_bytes(width, dense.bits())).min(1 << 15)));
        let is_ample_cheap = room(footprint(ample_rows, width, dense.bits()).saturating_mul(4)).is_some();
        let capacity = if is_ample_cheap { ample_rows } else { least_rows };
        // The inverses of the diagonal blocks of both triangles go on the heap.
        let room = room(footprint(capacity, width, dense.bits()))?
            .checked_sub(2 * footprint(rank, dense.traits.unit, dense.bits()))?;
        let (least, most) = match wanted {
            PivotBlockForm::Inverse => (dense.least_inverse_scratch(rank), dense.inverse_scratch(rank)),
            PivotBlockForm::Factors => (0, dense.factor_scratch(rank)),
        };
        (least <= room).then_some(Layout { width, capacity, scratch_bytes: most.min(room).max(least) })
    }

    /// The widest panel that fits in `bytes`, and takes no more than `multiply_adds`.
    fn narrower_layout(
        &self,
        matrix: &LazyMatrix,
        wanted: PivotBlockForm,
        bytes: usize,
        multiply_adds: f64,
    ) -> Option<Layout> {
        let alignment = self.granularity().side;
        let mut width = matrix.cols();
        loop {
            let rank = width.min(matrix.rows()) as f64;
            let is_quick = width <= alignment || rank * rank * width as f64 <= multiply_adds;
            // A tenth of the memory is kept for temporaries, without which the dense code crawls.
            let room = |buffer_bytes: usize| {
                bytes.checked_sub(buffer_bytes).filter(|&room| width <= alignment || room >= buffer_bytes / 10)
            };
            if let Some(layout) = self.layout(matrix.rows(), width, wanted, room).filter(|_| is_quick) {
                return Some(layout);
            }
            if width <= alignment {
                return None;
            }
            width = even_size(matrix.cols(), (width / 16 * 15).min(width - 1), alignment);
        }
    }

    /// Each round factors the pivot rows so far together with the next rows that are not zero.
    /// The last round leaves the square in the corner of `buffer`. The inverse of a dense panel needs no factors, and
    /// is found at the first try.
    fn eliminate(
        &self,
        columns: &LazyMatrix,
        wanted: PivotBlockForm,
        mut buffer: ViewMut<'_>,
        scratch: &mut [u8],
    ) -> Result<Panel> {
        let width = columns.cols();
        let capacity = buffer.rows();
        let is_nearly_square = columns.rows() <= width + width / 4;
        let mut round_rows =
            if is_nearly_square { capacity } else { capacity.min(width + self.granularity().spare_rows) };
        let mut pivots = Pivots::default();
        let mut next_row = 0;
        let mut tries_inverse = wanted == PivotBlockForm::Inverse;
        while next_row < columns.rows() && pivots.rank() < width {
            let mut rows = pivots.rows.sorted();
            let kept = rows.len();
            // New rows go below the factors, which stay valid in case there are none.
            self.load_nonzero_rows(columns, &mut next_row, buffer.row_range(kept..round_rows), &mut rows)?;
            if rows.len() > kept {
                if std::mem::take(&mut tries_inverse) && rows.len() >= width {
                    let loaded = buffer.row_range(0..rows.len());
                    if let Some((found, determinant)) = self.dense.invert_top_rows(loaded, scratch) {
                        return Ok(Panel {
                            width,
                            pivots: Pivots { rows: rows.at(&found.rows), ..found },
                            determinant,
                        });
                    }
                    columns.select_rows(&rows).load(buffer.row_range(0..rows.len()))?;
                }
                columns.select_rows(&pivots.rows.sorted()).load(buffer.row_range(0..kept))?;
                pivots = self.dense.factor(buffer.row_range(0..rows.len()), scratch);
                pivots.rows = rows.at(&pivots.rows);
            }
            round_rows = capacity;
        }
        let rank = pivots.rank();
        let determinant = self.dense.product_of_pivots(buffer.view(), rank);
        if wanted == PivotBlockForm::Inverse && rank == width {
            self.dense.invert_factors(buffer.row_range(0..rank), scratch);
        }
        Ok(Panel { width, pivots, determinant })
    }

    /// Fills `target` as far as the rows last, and adds the number of each row that it takes to `numbers`.
    fn load_nonzero_rows(
        &self,
        columns: &LazyMatrix,
        next_row: &mut usize,
        mut target: ViewMut<'_>,
        numbers: &mut Selection,
    ) -> Result<()> {
        let mut filled = 0;
        // Small loads would read the same tiles again and again.
        while *next_row < columns.rows() && (filled == 0 || target.rows() - filled > target.rows() / 8) {
            self.progress().require_wanted()?;
            // Doubling passes any number of zero rows in a few looks.
            let mut stride = target.rows();
            while *next_row + stride < columns.rows() && columns.row_range(*next_row..*next_row + stride).is_zero()? {
                (*next_row, stride) =
                    (*next_row + stride, (2 * stride).min((columns.rows() - *next_row) / 4).max(stride));
            }
            let start = filled;
            let count = (target.rows() - filled).min(columns.rows() - *next_row);
            let part = columns.row_range(*next_row..*next_row + count);
            if !part.is_zero()? {
                self.prefetching(std::slice::from_ref(&part), || part.load(target.row_range(start..start + count)))?;
                for offset in 0..count {
                    if target.view().next_nonzero(start + offset, 0).is_some() {
                        target.copy_row(filled, start + offset);
                        numbers.push(*next_row + offset..*next_row + offset + 1);
                        filled += 1;
                    }
                }
            }
            *next_row += count;
        }
        Ok(())
    }
}
