//! Steps whose result is computed in independent cells: in memory if it fits, and else as a task for each cell.

use std::ops::Range;

use super::manifest::StepId;
use super::run::Run;
use super::task::{Blocking, Cell, Task, TaskOutcome};
use crate::dense::{Block, footprint, split_off_block};
use crate::error::Result;
use crate::kernel::{ViewMut, spans};
use crate::store::{LazyMatrix, Rect, Reservation};

/// The limits on memory and work that a [`Blocking`] has to keep to.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    /// The memory to work in. It has to hold the cell as well, unless the whole result stays in memory (`is_resident`).
    pub(crate) bytes: usize,
    pub(crate) is_resident: bool,
    pub(crate) multiply_adds: f64,
}

/// The memory in which one cell is computed.
pub(crate) struct CellBuffers<'a> {
    pub(crate) blocking: Blocking,
    pub(crate) target: ViewMut<'a>,
    pub(crate) work: &'a mut [u8],
    /// What will be read next, once the cell is done.
    pub(crate) upcoming: &'a [LazyMatrix],
}

/// A step whose result splits into cells that can be computed independently.
pub(crate) trait CellStep {
    fn shape(&self) -> (usize, usize);

    fn multiply_adds_per_entry(&self) -> f64;

    /// A hash of the operation and its operands, by which a resumed run recognises the step.
    fn signature(&self) -> u64;

    fn blocking(&self, run: &Run<'_>, room: Allowance) -> Option<Blocking>;

    /// Whether the cell is known to be zero.
    fn is_zero(&self, _cell: &Rect) -> Result<bool> {
        Ok(false)
    }

    /// What the computation of a cell starts by reading.
    fn first_reads(&self, _cell: &Rect, _blocking: Blocking) -> Vec<LazyMatrix> {
        Vec::new()
    }

    fn compute(&self, run: &Run<'_>, cell: &Rect, buffers: CellBuffers<'_>) -> Result<()>;

    /// This step on the operands of one cell alone.
    fn part(&self, cell: &Rect) -> Box<dyn CellStep>;

    /// The step in the form in which a worker takes it, if one can.
    fn task(&self, _blocking: Blocking) -> Option<Task> {
        None
    }

    fn whole(&self) -> Rect {
        Rect::new(0..self.shape().0, 0..self.shape().1)
    }

    fn cost(&self, rect: &Rect) -> f64 {
        rect.rows.len() as f64 * rect.cols.len() as f64 * self.multiply_adds_per_entry()
    }
}

impl Blocking {
    fn cells(self, (rows, cols): (usize, usize)) -> Vec<Rect> {
        let of_band = |rows: Range<usize>| spans(0..cols, self.cols).map(move |cols| Rect::new(rows.clone(), cols));
        spans(0..rows, self.rows).flat_map(of_band).collect()
    }

    /// The memory for computing one cell, including the cell itself.
    pub(super) fn bytes(self, bits: usize) -> usize {
        footprint(self.rows, self.cols, bits).saturating_add(self.work_bytes)
    }
}

fn reads_after(step: &dyn CellStep, cells: &[Rect], place: usize, blocking: Blocking) -> Option<Vec<LazyMatrix>> {
    cells.get(place + 1).map(|next| step.first_reads(next, blocking))
}

impl Run<'_> {
    pub(crate) fn in_cells(&self, step: &dyn CellStep) -> Result<LazyMatrix> {
        let (rows, cols) = step.shape();
        let whole = step.whole();
        if whole.is_empty() {
            return Ok(LazyMatrix::zeros(self.field(), rows, cols));
        }
        let (id, earlier) = self.begin_step(step.signature())?;
        let result_bytes = footprint(rows, cols, self.dense.bits());
        let in_memory = |bytes| step.blocking(self, Allowance { bytes, is_resident: true, multiply_adds: f64::MAX });
        let resident = self.room_beside(result_bytes).and_then(in_memory);
        let room = Allowance {
            bytes: self.task_bytes(),
            is_resident: false,
            multiply_adds: self.task_work(step.cost(&whole)),
        };
        let blocking = resident.or_else(|| step.blocking(self, room).filter(|_| self.may_spill()));
        let blocking = blocking.ok_or_else(|| self.out_of_memory())?;
        let reservation = resident.map(|_| self.reserve(result_bytes)).transpose()?;

        let result = if self.is_dry_run() {
            self.reserve(if resident.is_some() { blocking.work_bytes } else { blocking.bytes(self.dense.bits()) })?;
            self.plan.borrow_mut().has_tasks |= resident.is_none();
            self.placeholder(rows, cols, reservation)
        } else if resident.is_some() {
            self.in_memory(step, blocking, reservation)?
        } else {
            let unfinished =
                earlier.map_or_else(|| vec![whole.clone()], |earlier| earlier.pending.into_iter().rev().collect());
            self.skip(step.cost(&whole) - unfinished.iter().map(|rect| step.cost(rect)).sum::<f64>());
            self.as_tasks(id, step, blocking, unfinished)?
        };
        self.count(step.cost(&whole), blocking.read_bytes);
        Ok(result.known_as(id.signature))
    }

    fn in_memory(
        &self,
        step: &dyn CellStep,
        blocking: Blocking,
        reservation: Option<Reservation>,
    ) -> Result<LazyMatrix> {
        let (rows, cols) = step.shape();
        let cells = blocking.cells(step.shape());
        let mut result = Block::zeros(rows, cols, self.dense.bits())?;
        self.with_work_area(blocking.work_bytes, |work| {
            for (place, cell) in cells.iter().enumerate() {
                if !step.is_zero(cell)? {
                    let target = result.view_mut().into_part(cell.rows.clone(), cell.cols.clone());
                    let upcoming = &reads_after(step, &cells, place, blocking).unwrap_or_default();
                    step.compute(self, cell, CellBuffers { blocking, target, work, upcoming })?;
                }
            }
            Ok(())
        })?;
        Ok(LazyMatrix::resident(self.field(), result, reservation))
    }

    /// The thread pool takes the tasks at once and in order. Workers take them later, so their results are promises.
    fn as_tasks(
        &self,
        id: StepId,
        step: &dyn CellStep,
        blocking: Blocking,
        unfinished: Vec<Rect>,
    ) -> Result<LazyMatrix> {
        let number = id.number;
        let keep_alive = self.journal().expect(id, &unfinished);
        let mut left: Vec<Rect> = unfinished.into_iter().rev().collect();
        let mut promised = Vec::new();
        let mut next = self.next_cell(number, step, blocking, &mut left)?;
        while let Some(cell) = next {
            next = self.next_cell(number, step, blocking, &mut left)?;
            if let Some((mut schedule, task)) =
                self.schedule().and_then(|schedule| Some((schedule, step.part(&cell).task(blocking)?)))
            {
                promised.push(schedule.promise(number, &cell, task, step.cost(&cell), &keep_alive)?);
            } else {
                let upcoming = next.as_ref().map(|next| step.first_reads(next, blocking)).unwrap_or_default();
                let cells = self.save_cells(&*step.part(&cell), Some(blocking), &upcoming)?;
                self.journal().record(number, Some(&cell), &TaskOutcome { cells, panel: None })?;
            }
        }
        Ok(self.journal().matrix(number, self.field(), step.shape(), promised))
    }

    /// Takes the next cell that may not be zero from the rectangles that are `left`, the last of which comes first.
    /// They are halved only as far as needed, so a huge result that is mostly zero takes neither time nor memory.
    fn next_cell(
        &self,
        number: usize,
        step: &dyn CellStep,
        blocking: Blocking,
        left: &mut Vec<Rect>,
    ) -> Result<Option<Rect>> {
        while let Some(rect) = left.pop() {
            self.progress().require_wanted()?;
            if step.is_zero(&rect)? {
                self.skip(step.cost(&rect));
                self.journal().record(number, Some(&rect), &TaskOutcome::default())?;
            } else if let Some((first, second)) = rect.halves(blocking.rows, blocking.cols) {
                self.journal().divide(number, &rect, [second.clone(), first.clone()]);
                left.extend([second, first]);
            } else {
                return Ok(Some(rect));
            }
        }
        Ok(None)
    }

    /// Does a task. It is one cell, unless there is no blocking, or this process lacks the memory for it.
    pub(crate) fn save_cells(
        &self,
        step: &dyn CellStep,
        blocking: Option<Blocking>,
        upcoming: &[LazyMatrix],
    ) -> Result<Vec<Cell>> {
        let bits = self.dense.bits();
        let room = Allowance { bytes: self.available(), is_resident: false, multiply_adds: f64::MAX };
        let blocking =
            blocking.filter(|blocking| blocking.bytes(bits) <= room.bytes).or_else(|| step.blocking(self, room));
        let blocking = blocking.ok_or_else(|| self.out_of_memory())?;
        let cells = blocking.cells(step.shape());
        let mut saved = Vec::new();
        for (place, cell) in cells.iter().enumerate() {
            if step.is_zero(cell)? {
                continue;
            }
            let next = reads_after(step, &cells, place, blocking);
            saved.extend(self.with_work_area(blocking.bytes(bits), |area| {
                let (target, work) = split_off_block(area, blocking.rows, blocking.cols, bits);
                let mut target = target.into_part(0..cell.rows.len(), 0..cell.cols.len());
                let upcoming = next.as_deref().unwrap_or(upcoming);
                step.compute(self, cell, CellBuffers { blocking, target: target.reborrow(), work, upcoming })?;
                self.save(cell, target.view())
            })?);
        }
        Ok(saved)
    }
}
