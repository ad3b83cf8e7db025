//! Finds the pivots of as many columns as the memory can take, however far down they lie.

use serde::{Deserialize, Serialize};

use super::journal::{Finding, Step};
use super::run::Run;
use crate::dense::{Block, Pivots, Selection, carve, footprint};
use crate::error::Result;
use crate::kernel::{ViewMut, even_size, row_bytes};
use crate::store::{Rect, Stored};

/// The outcome for the first `width` columns of a matrix.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Panel {
    pub(super) width: usize,
    pub(super) pivots: Pivots,
    /// The product of the pivots.
    pub(super) determinant: u64,
}

/// What to make of the square where the pivot rows meet the pivot columns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Square {
    /// L and U in one.
    Factors,
    /// The inverse if every column has a pivot, and the factors otherwise.
    Inverse,
}

#[derive(Clone, Copy)]
struct Layout {
    width: usize,
    /// The rows in memory at once.
    capacity: usize,
    scratch_bytes: usize,
}

impl Run<'_> {
    /// Takes at least one column of `matrix`, which is not empty.
    pub(super) fn pivot(&self, matrix: &Stored, wanted: Square) -> Result<(Panel, Stored)> {
        let (number, earlier) = self.begin_step()?;
        let cost = |panel: &Panel| {
            let (rank, width) = (panel.pivots.rank() as f64, panel.width as f64);
            rank * rank * if wanted == Square::Inverse && rank == width { width } else { width / 2.0 - rank / 6.0 }
        };
        if let Some(Step { finding: Some(Finding::Panel(panel)), .. }) = earlier {
            let square = self.journal().matrix(number, self.field(), panel.pivots.rank(), panel.pivots.rank())?;
            self.skip(cost(&panel));
            self.count(cost(&panel), 0.0);
            return Ok((panel, square));
        }

        let room = |buffer_bytes| self.room_beside(buffer_bytes);
        let resident = self.layout(matrix.rows(), matrix.cols(), wanted, room);
        let layout = resident.or_else(|| self.narrower_layout(matrix, wanted).filter(|_| self.may_spill()));
        let Layout { width, capacity, scratch_bytes } = layout.ok_or_else(|| self.out_of_memory())?;
        let (columns, buffer_bytes) = (matrix.col_range(0..width), footprint(capacity, width, matrix.bits()));
        let lease = resident.map(|_| self.reserve(buffer_bytes)).transpose()?;
        let corner = |panel: &Panel| Rect::new(0..panel.pivots.rank(), 0..panel.pivots.rank());

        let (panel, square) = if self.is_rehearsal() {
            self.reserve(scratch_bytes + if resident.is_some() { 0 } else { buffer_bytes })?;
            let rank = width.min(matrix.rows());
            let mut plan = self.plan.borrow_mut();
            plan.panel_cols = plan.panel_cols.max(width);
            plan.strassen_levels = plan.strassen_levels.max(self.dense.strassen_levels(rank / 2, rank / 2, rank / 2));
            drop(plan);
            let pivots = Pivots { rows: (0..rank).into(), cols: (0..rank).into() };
            (Panel { width, pivots, determinant: 1 }, self.placeholder(rank, rank, lease))
        } else if resident.is_some() {
            let mut buffer = Block::zeros(capacity, width, matrix.bits())?;
            let panel = self.with_work_area(scratch_bytes, |scratch| {
                self.eliminate(&columns, wanted, buffer.view_mut(), scratch)
            })?;
            let square = Stored::resident(self.field(), buffer, lease).part(&corner(&panel));
            (panel, square)
        } else {
            let (panel, saved) = self.with_work_area(buffer_bytes + scratch_bytes, |area| {
                let (mut buffer, scratch) = carve(area, capacity, width, matrix.bits());
                let panel = self.eliminate(&columns, wanted, buffer.reborrow(), scratch)?;
                let square = corner(&panel);
                Ok((panel, self.save(&square, buffer.view().part(square.rows.clone(), square.cols.clone()))?))
            })?;
            self.journal().record(number, saved, Some(Finding::Panel(panel.clone())), &[])?;
            let square = self.journal().matrix(number, self.field(), panel.pivots.rank(), panel.pivots.rank())?;
            (panel, square)
        };
        self.count(cost(&panel), columns.row_range(0..width.min(matrix.rows())).raw_bytes());
        Ok((panel, square))
    }

    /// `room` gives the memory that is left beside a buffer of some size.
    fn layout(
        &self,
        rows: usize,
        width: usize,
        wanted: Square,
        room: impl Fn(usize) -> Option<usize>,
    ) -> Option<Layout> {
        let (dense, rank) = (&self.dense, rows.min(width));
        // Every round repeats the work on the pivot rows, so it should bring at least half as many new ones.
        let least_rows = rows.min(width + (width / 2).max(self.grain().spare_rows));
        let ample_rows = rows.min(width + (3 * width).max(((4 << 20) / row_bytes(width, dense.bits())).min(1 << 15)));
        let is_ample_cheap = room(footprint(ample_rows, width, dense.bits()).saturating_mul(4)).is_some();
        let capacity = if is_ample_cheap { ample_rows } else { least_rows };
        // The inverses of the diagonal blocks of both triangles go on the heap.
        let room = room(footprint(capacity, width, dense.bits()))?
            .checked_sub(2 * footprint(rank, dense.traits.unit, dense.bits()))?;
        let (least, most) = match wanted {
            Square::Inverse => (dense.least_inverse_scratch(rank), dense.inverse_scratch(rank)),
            Square::Factors => (0, dense.product_scratch(capacity.min(width) / 2, rank / 2, rank / 2)),
        };
        (least <= room).then_some(Layout { width, capacity, scratch_bytes: most.min(room).max(least) })
    }

    /// The widest panel that fits, and is done soon enough for the next checkpoint.
    fn narrower_layout(&self, matrix: &Stored, wanted: Square) -> Option<Layout> {
        let (grain, mut width) = (self.grain().side, matrix.cols());
        loop {
            let rank = width.min(matrix.rows()) as f64;
            let is_quick = width <= grain || rank * rank * width as f64 <= self.work_between_commits();
            // A tenth of the memory is kept for temporaries, without which the dense code crawls.
            let room = |buffer_bytes: usize| {
                self.available().checked_sub(buffer_bytes).filter(|&room| width <= grain || room >= buffer_bytes / 10)
            };
            if let Some(layout) = self.layout(matrix.rows(), width, wanted, room).filter(|_| is_quick) {
                return Some(layout);
            }
            if width <= grain {
                return None;
            }
            width = even_size(matrix.cols(), (width / 16 * 15).min(width - 1), grain);
        }
    }

    /// Each round factors the pivot rows so far together with the next rows that are not zero.
    /// The last round leaves the square in the corner of `buffer`.
    fn eliminate(
        &self,
        columns: &Stored,
        wanted: Square,
        mut buffer: ViewMut<'_>,
        scratch: &mut [u8],
    ) -> Result<Panel> {
        let (width, capacity) = (columns.cols(), buffer.rows());
        let is_nearly_square = columns.rows() <= width + width / 4;
        let mut round_rows = if is_nearly_square { capacity } else { capacity.min(width + self.grain().spare_rows) };
        let (mut pivots, mut next_row) = (Pivots::default(), 0);
        while next_row < columns.rows() && pivots.rank() < width {
            let mut rows = pivots.rows.sorted();
            let kept = rows.len();
            // New rows go below the factors, which stay valid in case there are none.
            self.load_nonzero_rows(columns, &mut next_row, buffer.row_range(kept..round_rows), &mut rows)?;
            if rows.len() > kept {
                columns.select_rows(&pivots.rows.sorted()).load(buffer.row_range(0..kept))?;
                pivots = self.dense.factor(buffer.row_range(0..rows.len()), scratch);
                pivots.rows = rows.at(&pivots.rows);
            }
            round_rows = capacity;
        }
        let (field, rank) = (self.field(), pivots.rank());
        let determinant = (0..rank).fold(1, |product, index| field.mul(product, buffer.view().get(index, index)));
        if wanted == Square::Inverse && rank == width {
            self.dense.invert_factors(buffer.row_range(0..rank), scratch);
        }
        Ok(Panel { width, pivots, determinant })
    }

    /// Fills `target` as far as the rows last, and adds the number of each row that it takes to `numbers`.
    fn load_nonzero_rows(
        &self,
        columns: &Stored,
        next_row: &mut usize,
        mut target: ViewMut<'_>,
        numbers: &mut Selection,
    ) -> Result<()> {
        let mut filled = 0;
        // Small loads would read the same tiles again and again.
        while *next_row < columns.rows() && (filled == 0 || target.rows() - filled > target.rows() / 8) {
            let (start, count) = (filled, (target.rows() - filled).min(columns.rows() - *next_row));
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
