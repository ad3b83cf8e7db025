//! What the steps of one run share: memory, the journal, and the figures of the plan.

use std::cell::{Cell, RefCell, RefMut};
use std::sync::Arc;

use super::executor::WorkerPool;
use super::journal::Journal;
use super::manifest::{Finding, Step, StepId};
use super::plan::{Granularity, Plan};
use super::schedule::Schedule;
use super::state::Engine;
use super::task;
use crate::dense::{Dense, split_off_block};
use crate::domain::Field;
use crate::error::{Error, Message, Result, Setting, message};
use crate::kernel::{Buffer, View, ViewMut, row_bytes};
use crate::progress::Progress;
use crate::store::gfm::ToWrite;
use crate::store::{LazyMatrix, Quota, Rect, Reservation, ScratchDir, Source, Syncing, Workspace, fingerprint};

/// A dry run stops once it has passed both limits. Such a job can only finish by skipping zeros, which no plan counts on.
const PLANNED_STEPS: usize = 256;
const PLANNED_SECONDS: f64 = 366.0 * 86400.0;

/// One execution of an algorithm, dry or real. The algorithm asks it for steps.
pub(crate) struct Run<'a> {
    engine: &'a Engine,
    pub(crate) dense: Arc<Dense>,
    memory: Arc<Quota>,
    /// Whether every result goes to the scratch directory, and so into the checkpoint.
    pub(crate) is_out_of_core: bool,
    mode: Mode,
    steps: Cell<usize>,
    /// The work area. It is reused from step to step, since fresh pages are slow to touch.
    arena: RefCell<Option<Buffer>>,
    pub(crate) plan: RefCell<Plan>,
}

enum Mode {
    /// Steps only take stock, and return placeholders.
    DryRun { scratch: Arc<Quota>, fits: Cell<bool>, worker_pool: Option<WorkerPool> },
    Real {
        journal: Arc<Journal>,
        syncing: Syncing,
        /// The tasks that workers have yet to finish. Without a schedule, tasks run on the thread pool.
        schedule: Option<Box<RefCell<Schedule>>>,
    },
    /// No algorithm runs here, only the tasks that a coordinator sends.
    Worker(Arc<ScratchDir>),
}

impl<'a> Run<'a> {
    fn new(engine: &'a Engine, field: Field, memory: Arc<Quota>, is_out_of_core: bool, mode: Mode) -> Self {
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

    pub(crate) fn dry_run(engine: &'a Engine, field: Field, memory: usize, is_out_of_core: bool) -> Self {
        let worker_pool = engine.cluster_for_next_job().map(|cluster| WorkerPool {
            workers: cluster.expected_workers(),
            bytes: usize::MAX,
            threads: engine.threads(),
            keeps_operands: false,
        });
        let mode = Mode::DryRun { scratch: Quota::new(usize::MAX), fits: Cell::new(true), worker_pool };
        Self::new(engine, field, Quota::new(memory), is_out_of_core, mode)
    }

    pub(crate) fn real(
        engine: &'a Engine,
        field: Field,
        journal: Arc<Journal>,
        is_out_of_core: bool,
        seconds: f64,
        schedule: Option<Schedule>,
    ) -> Self {
        let syncing =
            if seconds > engine.resources.checkpoint_seconds / 2.0 { Syncing::Later } else { Syncing::Unlikely };
        let mode = Mode::Real { journal, syncing, schedule: schedule.map(|schedule| Box::new(schedule.into())) };
        Self::new(engine, field, engine.workspace.memory.clone(), is_out_of_core, mode)
    }

    pub(crate) fn of_worker(engine: &'a Engine, field: Field, directory: Arc<ScratchDir>) -> Self {
        Self::new(engine, field, engine.workspace.memory.clone(), true, Mode::Worker(directory))
    }

    /// What a dry run found, unless the memory did not suffice.
    pub(crate) fn into_plan(self) -> Option<Plan> {
        let Mode::DryRun { scratch, fits, .. } = &self.mode else { return None };
        fits.get().then(|| Plan {
            memory_bytes: self.memory.peak() as f64,
            scratch_bytes: scratch.peak() as f64,
            ..*self.plan.borrow()
        })
    }

    pub(crate) fn field(&self) -> Field {
        self.dense.field
    }

    pub(crate) fn is_dry_run(&self) -> bool {
        matches!(self.mode, Mode::DryRun { .. })
    }

    /// See [`Engine::has_only_small_jobs`].
    pub(crate) fn is_small(&self) -> bool {
        self.engine.has_only_small_jobs
    }

    pub(crate) fn granularity(&self) -> Granularity {
        self.engine.granularity
    }

    pub(crate) fn workspace(&self) -> &Workspace {
        &self.engine.workspace
    }

    pub(super) fn progress(&self) -> &'a Progress {
        self.engine.progress()
    }

    pub(super) fn rate_a_thread(&self) -> f64 {
        self.engine.rate_a_thread(self.field())
    }

    pub(crate) fn available(&self) -> usize {
        self.memory.available()
    }

    /// The room for a resident result and its step. Some is held back, so that a later step can always work.
    pub(crate) fn room_beside(&self, result_bytes: usize) -> Option<usize> {
        self.available().checked_sub(result_bytes).filter(|&room| room >= self.held_back() && !self.is_out_of_core)
    }

    pub(super) fn held_back(&self) -> usize {
        (self.memory.limit() / 8).min(16 << 20)
    }

    pub(super) fn engine(&self) -> &'a Engine {
        self.engine
    }

    pub(super) fn worker_pool(&self) -> Option<WorkerPool> {
        match &self.mode {
            Mode::DryRun { worker_pool, .. } => *worker_pool,
            _ => self.schedule().map(|schedule| schedule.worker_pool()),
        }
    }

    /// The memory of whoever will do a task.
    pub(crate) fn task_bytes(&self) -> usize {
        match self.worker_pool().filter(|_| !self.is_dry_run()) {
            // A worker holds the task's description, and lists of rows like those that are held here.
            Some(WorkerPool { bytes, .. }) => {
                bytes - (bytes / 128 + self.memory.limit() - self.available()).min(bytes / 4)
            }
            None => self.available(),
        }
    }

    /// The most multiply-adds for a task: `share` of some work, but not too few to be worth sending, and few enough
    /// to leave a chance to commit in time.
    fn limited_work(&self, share: impl FnOnce(f64) -> f64) -> f64 {
        let worker_pool = self.worker_pool();
        let rate =
            self.rate_a_thread() * worker_pool.map_or(self.engine.threads(), |worker_pool| worker_pool.threads) as f64;
        let shared = worker_pool
            .filter(|worker_pool| worker_pool.workers > 1)
            .map_or(f64::MAX, |worker_pool| share(worker_pool.workers as f64));
        let in_time =
            if self.is_out_of_core { rate * self.engine.resources.checkpoint_seconds / 2.0 } else { f64::MAX };
        shared.max(rate * self.granularity().least_task_seconds).min(in_time)
    }

    /// What all who take tasks need for some work. Workers share one store, so for them reading is no faster than writing.
    pub(super) fn seconds_of(&self, multiply_adds: f64, read_bytes: f64, written_bytes: f64) -> f64 {
        let (threads, store_seconds) = match self.worker_pool() {
            Some(pool) => {
                (pool.workers.max(1) * pool.threads, self.granularity().store_seconds(0.0, read_bytes + written_bytes))
            }
            None => (self.engine.threads(), self.granularity().store_seconds(read_bytes, written_bytes)),
        };
        multiply_adds / self.rate_a_thread() / threads as f64 + store_seconds
    }

    /// A step has a few tasks for each worker, so that fast ones can do more.
    pub(crate) fn task_work(&self, of_step: f64) -> f64 {
        self.limited_work(|workers| of_step / (3.0 * workers))
    }

    /// From one panel to the next, about four tasks of a panel's size have to follow each other. The update that
    /// they overlap has (size / width)² such tasks, and should keep each worker busy for twice as long.
    pub(crate) fn panel_work(&self, size: usize) -> f64 {
        self.limited_work(|workers| (size as f64 / (8.0 * workers).sqrt()).powi(3))
    }

    pub(crate) fn out_of_memory(&self) -> Error {
        if let Mode::DryRun { fits, .. } = &self.mode {
            fits.set(false);
        }
        Error::environment(message!(
            "the memory budget is too small for this step; {} with a larger {}",
            Message::try_again(),
            Setting::Memory
        ))
    }

    /// Whether a result may go to the scratch directory. A plan to stay in memory must not count on that.
    pub(crate) fn may_spill(&self) -> bool {
        self.is_out_of_core || !self.is_dry_run()
    }

    /// Sets memory aside for lists of this many row and column numbers, in all the copies that are made of them.
    pub(crate) fn reserve_indexes(&self, count: usize) -> Result<Reservation> {
        self.reserve(count.saturating_mul(self.granularity().index_bytes))
    }

    /// Fails unless there is room for bytes that grow as a side does, and so shrink like indexes when tiles are tiny.
    pub(crate) fn require_room_like_indexes(&self, bytes: usize) -> Result<()> {
        self.reserve_indexes(bytes.div_ceil(Granularity::USUAL.index_bytes)).map(drop)
    }

    pub(crate) fn reserve(&self, bytes: usize) -> Result<Reservation> {
        if bytes > self.available() {
            return Err(self.out_of_memory());
        }
        let reservation = self.memory.reserve(bytes);
        self.arena.borrow_mut().take_if(|arena| arena.len() > self.available());
        Ok(reservation)
    }

    /// Memory for work that cannot go out of core, and that `what` names.
    pub(crate) fn reserve_whole(&self, what: impl Into<Message>, bytes: usize) -> Result<Reservation> {
        if bytes > self.available() {
            return Err(self.engine.needs_memory(what, bytes));
        }
        self.reserve(bytes)
    }

    /// After a cancellation the dense code leaves products out, so nothing that it has computed may be kept.
    fn require_wanted(&self) -> Result<()> {
        self.engine.workspace.progress.require_wanted()
    }

    pub(crate) fn with_work_area<T>(&self, bytes: usize, work: impl FnOnce(&mut [u8]) -> Result<T>) -> Result<T> {
        let kept = self.arena.take().filter(|arena| arena.len() >= bytes);
        let size = if self.is_out_of_core { self.available().max(bytes) } else { bytes };
        let _reservation = self.reserve(bytes)?;
        let mut arena = kept.map_or_else(|| Buffer::zeroed(size), Ok)?;
        let outcome = work(&mut arena[..bytes]);
        self.arena.replace(self.is_out_of_core.then_some(arena));
        self.require_wanted().and(outcome)
    }

    /// Before others take memory that this run does not hear of.
    pub(super) fn release_work_area(&self) {
        self.arena.take();
    }

    /// Stands for a result in a dry run, and holds its place in memory or on disk.
    pub(crate) fn placeholder(&self, rows: usize, cols: usize, resident: Option<Reservation>) -> LazyMatrix {
        let bytes = rows.saturating_mul(row_bytes(cols, self.dense.bits()));
        let reservation = resident.unwrap_or_else(|| {
            self.plan.borrow_mut().written_bytes += bytes as f64;
            match &self.mode {
                Mode::DryRun { scratch, .. } => scratch.reserve(bytes),
                _ => unreachable!("only a dry run has placeholders"),
            }
        });
        LazyMatrix::new(self.field(), rows, cols, Placeholder { _reservation: reservation })
    }

    /// Adds a finished step to the plan, and to the progress shown.
    pub(crate) fn count(&self, multiply_adds: f64, read_bytes: f64) {
        let mut plan = self.plan.borrow_mut();
        plan.multiply_adds += multiply_adds;
        plan.read_bytes += read_bytes;
        if matches!(self.mode, Mode::Real { schedule: None, .. }) {
            self.engine.workspace.progress.settle(plan.multiply_adds);
        }
    }

    pub(crate) fn skip(&self, multiply_adds: f64) {
        self.engine.workspace.progress.skip(multiply_adds);
    }

    pub(crate) fn journal(&self) -> &Journal {
        match &self.mode {
            Mode::Real { journal, .. } => journal,
            _ => unreachable!("only a real run records its steps"),
        }
    }

    pub(crate) fn schedule(&self) -> Option<RefMut<'_, Schedule>> {
        let Mode::Real { schedule, .. } = &self.mode else { return None };
        schedule.as_ref().map(|schedule| schedule.borrow_mut())
    }

    pub(super) fn into_schedule(self) -> Option<Schedule> {
        let Mode::Real { schedule, .. } = self.mode else { return None };
        schedule.map(|schedule| schedule.into_inner())
    }

    /// After this, every result so far can be read.
    pub(crate) fn finish_tasks(&self) -> Result<()> {
        self.schedule().map_or(Ok(()), |mut schedule| schedule.finish_before(usize::MAX))
    }

    /// Numbers the next step, and finds what an earlier run did of it.
    pub(crate) fn begin_step(&self, signature: u64) -> Result<(StepId, Option<Step>)> {
        self.require_wanted()?;
        let id = StepId { number: self.steps.replace(self.steps.get() + 1), signature };
        if self.is_dry_run() && id.number >= PLANNED_STEPS {
            let mut plan = self.plan.borrow_mut();
            if self.seconds_of(plan.multiply_adds, plan.read_bytes, plan.written_bytes) > PLANNED_SECONDS {
                plan.is_cut_short = true;
                return Err(Error::cancelled());
            }
        }
        self.schedule().map_or(Ok(()), |mut schedule| schedule.make_room_for(id.number))?;
        Ok((id, if self.is_dry_run() { None } else { self.journal().begin(id)? }))
    }

    /// A size that depends on this host and decides later steps. A resumed run gets that of the first run.
    pub(crate) fn remembered(&self, size: usize) -> Result<usize> {
        match self.begin_step(fingerprint("size"))? {
            _ if self.is_dry_run() => Ok(size),
            (_, Some(Step { finding: Some(Finding::Size(earlier)), .. })) => Ok(earlier),
            (id, _) => self.journal().record_finding(id, Finding::Size(size)).map(|()| size),
        }
    }

    /// Writes a finished cell to a file of its own, unless it is zero.
    pub(crate) fn save(&self, rect: &Rect, entries: View<'_>) -> Result<Option<task::Cell>> {
        if entries.is_zero() {
            return Ok(None);
        }
        let (directory, syncing) = match &self.mode {
            Mode::Worker(directory) => (directory.clone(), Syncing::Behind),
            Mode::Real { journal, schedule: Some(_), .. } => (journal.directory()?, Syncing::Now),
            Mode::Real { journal, syncing, .. } => (journal.directory()?, *syncing),
            Mode::DryRun { .. } => unreachable!("a dry run computes nothing"),
        };
        let content = ToWrite::View(self.field(), entries);
        let file = directory.save(content, self.granularity().tile_bytes, syncing, &self.engine.workspace)?;
        Ok(Some(task::Cell { rect: rect.clone(), file }))
    }

    /// A step that looks for a place in a matrix. A dry run finds none.
    pub(crate) fn search(
        &self,
        matrix: &LazyMatrix,
        find: impl FnOnce() -> Result<Option<(usize, usize)>>,
    ) -> Result<Option<(usize, usize)>> {
        self.count(0.0, matrix.raw_bytes());
        match self.begin_step(fingerprint(("search", matrix)))? {
            _ if self.is_dry_run() => Ok(None),
            (_, Some(Step { finding: Some(Finding::Place(place)), .. })) => Ok(place),
            (id, _) => {
                let place = self.finish_tasks().and_then(|()| find())?;
                self.journal().record_finding(id, Finding::Place(place)).map(|()| place)
            }
        }
    }

    /// A step that reads some numbers from a matrix. A dry run gets the `expected` ones.
    pub(super) fn learn(
        &self,
        matrix: &LazyMatrix,
        expected: Vec<usize>,
        read: impl FnOnce() -> Result<Vec<usize>>,
    ) -> Result<Vec<usize>> {
        match self.begin_step(fingerprint(("numbers", matrix)))? {
            _ if self.is_dry_run() => Ok(expected),
            (_, Some(Step { finding: Some(Finding::Numbers(numbers)), .. })) => Ok(numbers),
            (id, _) => {
                let numbers = self.finish_tasks().and_then(|()| read())?;
                self.journal().record_finding(id, Finding::Numbers(numbers.clone())).map(|()| numbers)
            }
        }
    }

    /// The entries where they lie, or else loaded into the start of `area`.
    pub(crate) fn fetch<'b>(&self, matrix: &'b LazyMatrix, area: &'b mut [u8]) -> Result<View<'b>> {
        if let Some(view) = matrix.view() {
            return Ok(view);
        }
        let mut copy = split_off_block(area, matrix.rows(), matrix.cols(), matrix.bits()).0;
        matrix.load(copy.reborrow())?;
        Ok(copy.into_view())
    }

    /// Has the system read `next` from the disk while `work` computes.
    pub(crate) fn prefetching<T>(&self, next: &[LazyMatrix], work: impl FnOnce() -> T) -> T {
        if next.iter().filter(|matrix| matrix.view().is_none()).map(LazyMatrix::raw_bytes).sum::<f64>() < 1e6 {
            return work();
        }
        std::thread::scope(|scope| {
            // Without the thread, the tiles are simply read when they are needed.
            let _ = std::thread::Builder::new().spawn_scoped(scope, || next.iter().for_each(LazyMatrix::prefetch));
            work()
        })
    }
}

struct Placeholder {
    _reservation: Reservation,
}

impl Source for Placeholder {
    fn read(&self, _: usize, _: usize, _: ViewMut<'_>) -> Result<()> {
        unreachable!("algorithms read entries only in steps, and a dry run runs none")
    }
}
