//! What the steps of one run share: memory, the journal, and the figures of the plan.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use super::engine::{Engine, Grain, Plan};
use super::journal::{self, Finding, Journal, Step};
use crate::dense::{Block, Dense, carve, footprint};
use crate::error::{Error, Result};
use crate::field::Field;
use crate::kernel::{Buffer, View, ViewMut, row_bytes, spans};
use crate::store::fs::{Advice, Appender};
use crate::store::gfm::{self, Content, GfmFile, Style};
use crate::store::{Lease, Ledger, Rect, Source, Stored};

pub(crate) struct Run<'a> {
    engine: &'a Engine,
    pub(super) dense: Arc<Dense>,
    memory: Arc<Ledger>,
    /// Whether every result goes to the scratch directory, and so into the checkpoint.
    pub(super) is_out_of_core: bool,
    mode: Mode,
    steps: Cell<usize>,
    /// Reused from step to step, since fresh pages are slow to touch.
    arena: RefCell<Option<Buffer>>,
    pub(super) plan: RefCell<Plan>,
}

enum Mode {
    /// Steps only take stock, and return placeholders.
    Rehearsal {
        scratch: Arc<Ledger>,
        fits: Cell<bool>,
    },
    Real {
        journal: Arc<Journal>,
        will_commit: bool,
    },
}

/// How a step is cut to fit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cut {
    /// The cells of the result.
    pub(super) rows: usize,
    pub(super) cols: usize,
    /// How much of the operands is loaded at a time.
    pub(super) depth: usize,
    /// The memory for operands and temporaries, without the cell's own.
    pub(super) work_bytes: usize,
    pub(super) read_bytes: f64,
}

/// A step whose result is computed in independent cells.
pub(super) trait CellStep {
    fn shape(&self) -> (usize, usize);

    fn multiply_adds_per_entry(&self) -> f64;

    /// A cut that keeps to `bytes`, which hold the cell as well unless the result `is_resident`.
    fn cut(&self, run: &Run<'_>, bytes: usize, is_resident: bool) -> Option<Cut>;

    /// Whether the cell is known to be zero.
    fn is_zero(&self, cell: &Rect) -> Result<bool>;

    fn compute(&self, run: &Run<'_>, cell: &Rect, cut: Cut, target: ViewMut<'_>, work: &mut [u8]) -> Result<()>;
}

impl<'a> Run<'a> {
    fn new(engine: &'a Engine, field: Field, memory: Arc<Ledger>, is_out_of_core: bool, mode: Mode) -> Self {
        let plan = RefCell::new(Plan { is_out_of_core, ..Plan::default() });
        Self {
            engine,
            dense: engine.dense(field),
            memory,
            is_out_of_core,
            mode,
            steps: Cell::new(0),
            arena: RefCell::new(None),
            plan,
        }
    }

    pub(super) fn rehearsal(engine: &'a Engine, field: Field, memory: usize, is_out_of_core: bool) -> Self {
        let mode = Mode::Rehearsal { scratch: Ledger::new(usize::MAX), fits: Cell::new(true) };
        Self::new(engine, field, Ledger::new(memory), is_out_of_core, mode)
    }

    pub(super) fn real(
        engine: &'a Engine,
        field: Field,
        journal: Arc<Journal>,
        is_out_of_core: bool,
        seconds: f64,
    ) -> Self {
        let mode = Mode::Real { journal, will_commit: seconds > engine.resources.checkpoint_seconds / 2.0 };
        Self::new(engine, field, engine.workspace.memory.clone(), is_out_of_core, mode)
    }

    /// What a rehearsal found, unless the memory did not suffice.
    pub(super) fn into_plan(self) -> Option<Plan> {
        let Mode::Rehearsal { scratch, fits } = &self.mode else { return None };
        fits.get().then(|| Plan {
            memory_bytes: self.memory.peak() as f64,
            scratch_bytes: scratch.peak() as f64,
            ..*self.plan.borrow()
        })
    }

    pub(crate) fn field(&self) -> Field {
        self.dense.field
    }

    pub(super) fn is_rehearsal(&self) -> bool {
        matches!(self.mode, Mode::Rehearsal { .. })
    }

    pub(super) fn grain(&self) -> Grain {
        self.engine.grain
    }

    pub(super) fn available(&self) -> usize {
        self.memory.available()
    }

    /// The room for a resident result and its step. Some is held back, so that a later step can always work.
    pub(super) fn room_beside(&self, result_bytes: usize) -> Option<usize> {
        let reserve = (self.memory.limit() / 8).min(16 << 20);
        self.available().checked_sub(result_bytes).filter(|&room| room >= reserve && !self.is_out_of_core)
    }

    /// The multiply-adds that may pass between two chances to commit.
    pub(super) fn work_between_commits(&self) -> f64 {
        if self.is_out_of_core {
            self.engine.rate(self.field()) * self.engine.resources.checkpoint_seconds / 2.0
        } else {
            f64::MAX
        }
    }

    pub(super) fn out_of_memory(&self) -> Error {
        if let Mode::Rehearsal { fits, .. } = &self.mode {
            fits.set(false);
        }
        Error::environment("the memory budget is too small for this step; run the command again with a larger --memory")
    }

    /// Whether a result may go to the scratch directory. A plan to stay in memory must not count on that.
    pub(super) fn may_spill(&self) -> bool {
        self.is_out_of_core || !self.is_rehearsal()
    }

    /// Sets memory aside for lists of this many row and column numbers, in all the copies that are made of them.
    pub(super) fn reserve_indexes(&self, count: usize) -> Result<Lease> {
        let per_index = if self.grain().side < 64 { 1 } else { 96 };
        self.reserve(count.saturating_mul(per_index))
    }

    pub(crate) fn reserve(&self, bytes: usize) -> Result<Lease> {
        if bytes > self.available() {
            return Err(self.out_of_memory());
        }
        let lease = self.memory.lease(bytes);
        self.arena.borrow_mut().take_if(|arena| arena.len() > self.available());
        Ok(lease)
    }

    pub(super) fn with_work_area<T>(&self, bytes: usize, work: impl FnOnce(&mut [u8]) -> Result<T>) -> Result<T> {
        let kept = self.arena.take().filter(|arena| arena.len() >= bytes);
        let size = if self.is_out_of_core { self.available().max(bytes) } else { bytes };
        let _lease = self.reserve(bytes)?;
        let mut arena = kept.map_or_else(|| Buffer::zeroed(size), Ok)?;
        let outcome = work(&mut arena[..bytes]);
        self.arena.replace(self.is_out_of_core.then_some(arena));
        outcome
    }

    /// Stands for a result in a rehearsal, and holds its place in memory or on disk.
    pub(super) fn placeholder(&self, rows: usize, cols: usize, resident: Option<Lease>) -> Stored {
        let bytes = rows.saturating_mul(row_bytes(cols, self.dense.bits()));
        let lease = resident.unwrap_or_else(|| {
            self.plan.borrow_mut().written_bytes += bytes as f64;
            match &self.mode {
                Mode::Rehearsal { scratch, .. } => scratch.lease(bytes),
                Mode::Real { .. } => unreachable!("only a rehearsal has placeholders"),
            }
        });
        Stored::new(self.field(), rows, cols, Placeholder { _lease: lease })
    }

    /// Adds a finished step to the plan, and to the progress shown.
    pub(super) fn count(&self, multiply_adds: f64, read_bytes: f64) {
        let mut plan = self.plan.borrow_mut();
        plan.multiply_adds += multiply_adds;
        plan.read_bytes += read_bytes;
        if !self.is_rehearsal() {
            self.engine.workspace.progress.settle(plan.multiply_adds);
        }
    }

    pub(super) fn skip(&self, multiply_adds: f64) {
        self.engine.workspace.progress.skip(multiply_adds);
    }

    pub(super) fn journal(&self) -> &Journal {
        match &self.mode {
            Mode::Real { journal, .. } => journal,
            Mode::Rehearsal { .. } => unreachable!("a rehearsal records nothing"),
        }
    }

    /// The next step's number, and what an earlier run did of it.
    pub(super) fn begin_step(&self) -> Result<(usize, Option<Step>)> {
        let number = self.steps.replace(self.steps.get() + 1);
        Ok((number, if self.is_rehearsal() { None } else { self.journal().begin(number)? }))
    }

    /// Writes a finished cell to a file of its own, unless it is zero.
    pub(super) fn save(&self, rect: &Rect, entries: View<'_>) -> Result<Option<journal::Cell>> {
        if entries.is_zero() {
            return Ok(None);
        }
        let (directory, name, file) = self.journal().create_file()?;
        let mut output = Appender::new(file.clone(), matches!(self.mode, Mode::Real { will_commit: true, .. }));
        let style = Style { tile_bytes: self.grain().tile_bytes, may_compress: false, is_a_stage: false };
        let content = Content::View(self.field(), entries);
        let written =
            gfm::write(content, style, &self.engine.workspace, &mut output, &|error| directory.failure(&error));
        let saved = written
            .and_then(|()| GfmFile::from_handle(file.clone(), &name))
            .inspect_err(|_| directory.discard(&name))?;
        file.advise(0..output.len, Advice::Complete);
        Ok(Some(journal::Cell { rect: rect.clone(), file: name, digest: saved.digest(), bytes: output.len }))
    }

    /// A step that looks for a place in a matrix. A rehearsal finds none.
    pub(super) fn search(
        &self,
        read_bytes: f64,
        find: impl FnOnce() -> Result<Option<(usize, usize)>>,
    ) -> Result<Option<(usize, usize)>> {
        self.count(0.0, read_bytes);
        match self.begin_step()? {
            _ if self.is_rehearsal() => Ok(None),
            (_, Some(Step { finding: Some(Finding::Place(place)), .. })) => Ok(place),
            (number, _) => {
                let place = find()?;
                self.journal().record(number, None, Some(Finding::Place(place)), &[]).map(|()| place)
            }
        }
    }

    pub(super) fn in_cells(&self, step: &dyn CellStep) -> Result<Stored> {
        let (rows, cols) = step.shape();
        if rows == 0 || cols == 0 {
            return Ok(Stored::zeros(self.field(), rows, cols));
        }
        let (number, earlier) = self.begin_step()?;
        let whole = Rect::new(0..rows, 0..cols);
        let cost = |rect: &Rect| rect.rows.len() as f64 * rect.cols.len() as f64 * step.multiply_adds_per_entry();
        let result_bytes = footprint(rows, cols, self.dense.bits());
        let resident = self.room_beside(result_bytes).and_then(|room| step.cut(self, room, true));
        let cut = resident.or_else(|| step.cut(self, self.available(), false).filter(|_| self.may_spill()));
        let cut = cut.ok_or_else(|| self.out_of_memory())?;
        let lease = resident.map(|_| self.reserve(result_bytes)).transpose()?;
        let cell_bytes = if resident.is_some() { 0 } else { footprint(cut.rows, cut.cols, self.dense.bits()) };

        let result = if self.is_rehearsal() {
            self.reserve(cell_bytes + cut.work_bytes)?;
            self.placeholder(rows, cols, lease)
        } else if resident.is_some() {
            let mut result = Block::zeros(rows, cols, self.dense.bits())?;
            self.with_work_area(cut.work_bytes, |work| {
                result.view_mut().into_blocks(cut.rows, cut.cols).try_for_each(|(top, left, target)| {
                    let cell = Rect::under(top, left, target.view());
                    if step.is_zero(&cell)? { Ok(()) } else { step.compute(self, &cell, cut, target, work) }
                })
            })?;
            Stored::resident(self.field(), result, lease)
        } else {
            let unfinished = earlier.map_or_else(|| vec![whole.clone()], |earlier| earlier.pending);
            self.skip(cost(&whole) - unfinished.iter().map(cost).sum::<f64>());
            let cells = unfinished.iter().flat_map(|rect| {
                spans(rect.rows.clone(), cut.rows)
                    .flat_map(|rows| spans(rect.cols.clone(), cut.cols).map(move |cols| Rect::new(rows.clone(), cols)))
            });
            let pending: Vec<Rect> = cells.collect();
            for (place, cell) in pending.iter().enumerate() {
                let saved = if step.is_zero(cell)? {
                    self.skip(cost(cell));
                    None
                } else {
                    self.with_work_area(cell_bytes + cut.work_bytes, |area| {
                        let (target, work) = carve(area, cut.rows, cut.cols, self.dense.bits());
                        let mut target = target.into_part(0..cell.rows.len(), 0..cell.cols.len());
                        step.compute(self, cell, cut, target.reborrow(), work)?;
                        self.save(cell, target.view())
                    })?
                };
                self.journal().record(number, saved, None, &pending[place + 1..])?;
            }
            self.journal().matrix(number, self.field(), rows, cols)?
        };
        self.count(cost(&whole), cut.read_bytes);
        Ok(result)
    }

    /// The entries where they lie, or else loaded into the start of `area`.
    pub(super) fn fetch<'b>(&self, matrix: &'b Stored, area: &'b mut [u8]) -> Result<View<'b>> {
        if let Some(view) = matrix.view() {
            return Ok(view);
        }
        let mut copy = carve(area, matrix.rows(), matrix.cols(), matrix.bits()).0;
        matrix.load(copy.reborrow())?;
        Ok(copy.into_view())
    }

    /// Has the system read `next` from the disk while `work` computes.
    pub(super) fn prefetching<T>(&self, next: &[Stored], work: impl FnOnce() -> T) -> T {
        if next.iter().map(Stored::raw_bytes).sum::<f64>() < 1e6 {
            return work();
        }
        std::thread::scope(|scope| {
            // Without the thread, the tiles are simply read when they are needed.
            let _ = std::thread::Builder::new().spawn_scoped(scope, || next.iter().for_each(Stored::prefetch));
            work()
        })
    }
}

struct Placeholder {
    _lease: Lease,
}

impl Source for Placeholder {
    fn read(&self, _: usize, _: usize, _: ViewMut<'_>) -> Result<()> {
        unreachable!("algorithms read entries only in steps, and a rehearsal runs none")
    }
}
