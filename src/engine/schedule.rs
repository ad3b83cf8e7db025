//! The unfinished tasks of a run on workers, with their dependencies.
//!
//! A step returns at once, with promises for its cells, and a task depends on the promises that its operands touch.
//! The algorithm waits only for what it has to know, such as the next panel's pivots. The tasks that those need go
//! first, and the rest of the update keeps the other workers busy meanwhile.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use super::Engine;
use super::affinity::{AWAITED, Affinity, choose};
use super::executor::{Event, Executor, WorkerPool};
use super::journal::Journal;
use super::task::{Task, TaskKind, TaskOutcome};
use crate::error::{Error, Result, Setting, message};
use crate::kernel::ViewMut;
use crate::store::{
    Describer, Description, KeepAlive, LazyMatrix, List, Piece, Rect, Reservation, SharedCopies, SharedFile, Source,
    Workspace, fingerprint, unique_name,
};

/// How many steps may be unfinished at once. Each keeps the files of its operands.
const MOST_OPEN_STEPS: usize = 12;

/// Hands tasks to an executor once their operands are ready, the most urgent first.
pub(crate) struct Schedule {
    executor: Box<dyn Executor>,
    journal: Arc<Journal>,
    workspace: Workspace,
    shared_copies: SharedCopies,
    task_bytes: usize,
    /// The tasks by number, which is an order in which they could run.
    unfinished: BTreeMap<usize, Node>,
    /// The tasks that can start, by [`Node::rank`].
    ready: BTreeMap<(u64, usize), Affinity>,
    /// The multiply-adds that each running task has reported.
    running: BTreeMap<usize, f64>,
    next_task: usize,
    /// Workers may serve a second job, whose operands must not be taken for those of the first.
    salt: String,
    /// The step that the algorithm has reached, and the last one whose outcome it has waited for.
    step: usize,
    awaited_step: usize,
    awaited: Option<TaskOutcome>,
}

/// An unfinished task, and its place in the graph of dependencies.
struct Node {
    step: usize,
    /// Stands for the operand that its worker keeps.
    kept: Option<u64>,
    task: Task,
    cost: f64,
    /// `None` for a task that the algorithm waits for.
    cell: Option<(Rect, Arc<Promise>)>,
    unmet: usize,
    dependents: Vec<usize>,
    /// The chains of tasks that start here. One that more chains need is more urgent.
    weight: f64,
    _memory: Reservation,
}

impl Node {
    fn affinity(&self) -> Affinity {
        Affinity { step: self.step, kept: self.kept, weight: self.weight }
    }

    /// Sorts the heaviest first, and equals by age.
    fn rank(&self, number: usize) -> (u64, usize) {
        (!self.weight.to_bits(), number)
    }
}

/// Collects, while a task is described, the unfinished tasks whose results it needs.
struct Needs<'a> {
    shared_copies: &'a mut SharedCopies,
    tasks: BTreeSet<usize>,
}

impl Describer for Needs<'_> {
    fn awaits(&mut self, task: usize) {
        self.tasks.insert(task);
    }

    fn is_shared(&self, directory: &std::path::Path) -> bool {
        directory == self.shared_copies.directory()
    }

    fn share(&mut self, matrix: &LazyMatrix) -> Result<SharedFile> {
        self.shared_copies.share(matrix)
    }
}

impl Schedule {
    pub(crate) fn new(engine: &Engine, journal: Arc<Journal>, executor: Box<dyn Executor>) -> Result<Self> {
        journal.expect_workers();
        Ok(Self {
            executor,
            shared_copies: SharedCopies::new(journal.directory()?, &engine.workspace, engine.granularity.tile_bytes),
            journal,
            workspace: engine.workspace.clone(),
            task_bytes: engine.granularity.task_bytes,
            unfinished: BTreeMap::new(),
            ready: BTreeMap::new(),
            running: BTreeMap::new(),
            next_task: 0,
            salt: unique_name(),
            step: 0,
            awaited_step: 0,
            awaited: None,
        })
    }

    pub(super) fn into_executor(self) -> Box<dyn Executor> {
        self.executor
    }

    pub(crate) fn worker_pool(&self) -> WorkerPool {
        self.executor.worker_pool()
    }

    pub(crate) fn make_room_for(&mut self, step: usize) -> Result<()> {
        self.finish_before(step.saturating_sub(MOST_OPEN_STEPS))?;
        self.step = step;
        Ok(())
    }

    /// Adds the task for a cell of a step, and returns what stands for its result.
    pub(crate) fn promise(
        &mut self,
        step: usize,
        cell: &Rect,
        task: Task,
        cost: f64,
        keep_alive: &KeepAlive,
    ) -> Result<Piece> {
        let promise =
            Arc::new(Promise { task: self.next_task, result: OnceLock::new(), keep_alive: keep_alive.clone() });
        let matrix = LazyMatrix::shared(task.field, cell.rows.len(), cell.cols.len(), promise.clone());
        self.add(step, task, cost, Some((cell.clone(), promise)))?;
        Ok(Piece { top: cell.rows.start, left: cell.cols.start, matrix })
    }

    /// Runs a task that is a step of its own. Before it returns, all is finished that came before the last such
    /// task, or else the pivoting would run far ahead and keep every version of the matrix on the disk.
    pub(crate) fn await_task(&mut self, step: usize, task: Task, cost: f64) -> Result<TaskOutcome> {
        self.add(step, task, cost, None)?;
        self.work_until(|schedule| schedule.awaited.is_some())?;
        let outcome = self.awaited.take().expect("it has been waited for");
        let previous = std::mem::replace(&mut self.awaited_step, step);
        self.finish_before(previous).map(|()| outcome)
    }

    pub(crate) fn finish_before(&mut self, step: usize) -> Result<()> {
        self.work_until(|schedule| schedule.unfinished.values().next().is_none_or(|oldest| oldest.step >= step))
    }

    fn add(&mut self, step: usize, task: Task, cost: f64, cell: Option<(Rect, Arc<Promise>)>) -> Result<()> {
        if self.workspace.memory.available() < self.task_bytes {
            return Err(Error::environment(message!(
                "this job has more tasks than the memory budget can keep track of; run it again with a larger {}",
                Setting::Memory
            )));
        }
        let number = self.next_task;
        let mut needs = Needs { shared_copies: &mut self.shared_copies, tasks: BTreeSet::new() };
        task.task_message(&mut needs, None)?;
        let is_kept = matches!(task.operation, TaskKind::Product { blocking, .. } if blocking.keeps_left);
        let kept = cell.as_ref().filter(|_| is_kept).map(|(rect, _)| fingerprint((&self.salt, step, &rect.rows)));
        for needed in &needs.tasks {
            self.unfinished.get_mut(needed).expect("only unfinished tasks are awaited").dependents.push(number);
        }
        let unmet = needs.tasks.len();
        let _memory = self.workspace.memory.reserve(self.task_bytes);
        self.unfinished
            .insert(number, Node { step, kept, task, cost, cell, unmet, dependents: Vec::new(), weight: 0.0, _memory });
        self.next_task += 1;
        Ok(())
    }

    fn work_until(&mut self, is_enough: impl Fn(&Self) -> bool) -> Result<()> {
        if is_enough(self) {
            return Ok(());
        }
        self.weigh();
        while !is_enough(self) {
            self.workspace.progress.require_wanted()?;
            let held = self.running.keys().filter_map(|number| self.unfinished[number].kept);
            match self.executor.vacancy().and_then(|vacancy| choose(&self.ready, vacancy, held)) {
                Some(rank) => {
                    self.ready.remove(&rank);
                    self.start(rank.1)?;
                }
                None => {
                    self.executor.note_backlog(self.ready.len() + self.running.len());
                    let event = self.executor.next_event()?;
                    self.take_note(event)?;
                }
            }
        }
        Ok(())
    }

    fn weigh(&mut self) {
        self.ready.clear();
        let numbers: Vec<usize> = self.unfinished.keys().rev().copied().collect();
        for number in numbers {
            let node = &self.unfinished[&number];
            let own = if node.cell.is_some() { 1.0 } else { AWAITED };
            let weight = node.dependents.iter().fold(own, |sum, dependent| sum + self.unfinished[dependent].weight);
            let node = self.unfinished.get_mut(&number).expect("it has just been read");
            node.weight = weight;
            if node.unmet == 0 && !self.running.contains_key(&number) {
                self.ready.insert(node.rank(number), node.affinity());
            }
        }
    }

    fn start(&mut self, number: usize) -> Result<()> {
        let node = &self.unfinished[&number];
        let mut needs = Needs { shared_copies: &mut self.shared_copies, tasks: BTreeSet::new() };
        let task_message = node.task.task_message(&mut needs, node.kept)?;
        assert!(needs.tasks.is_empty(), "a task starts only when all that it needs is there");
        if task_message.is_void() {
            self.workspace.progress.skip(node.cost);
            return self.finish(number, TaskOutcome::default());
        }
        self.running.insert(number, 0.0);
        self.executor.start(number, &task_message, node.cost, node.weight);
        Ok(())
    }

    fn take_note(&mut self, event: Event) -> Result<()> {
        let (Event::Done(number, _) | Event::Lost(number) | Event::Progress(number, _)) = event else { return Ok(()) };
        let Some(reported) = self.running.remove(&number) else { return Ok(()) };
        let node = &self.unfinished[&number];
        let progress = &self.workspace.progress;
        match event {
            Event::Done(_, outcome) => {
                progress.advance(node.cost - reported);
                self.finish(number, outcome)?;
            }
            Event::Progress(_, done) => {
                progress.advance(done.min(node.cost) - reported);
                self.running.insert(number, done.min(node.cost));
            }
            _ => {
                progress.advance(-reported);
                self.ready.insert(node.rank(number), node.affinity());
            }
        }
        Ok(())
    }

    fn finish(&mut self, number: usize, outcome: TaskOutcome) -> Result<()> {
        let Node { step, task, cell, dependents, .. } = self.unfinished.remove(&number).expect("a task finishes once");
        self.journal.record(step, cell.as_ref().map(|(rect, _)| rect), &outcome)?;
        let field = task.field;
        drop(task);
        match cell {
            Some((rect, promise)) => {
                let directory = self.journal.directory()?;
                let pieces = outcome
                    .cells
                    .iter()
                    .map(|cell| self.journal.piece(cell, &directory, field, &promise.keep_alive))
                    .collect();
                promise
                    .result
                    .get_or_init(|| LazyMatrix::block_matrix(field, rect.rows.len(), rect.cols.len(), pieces));
            }
            None => self.awaited = Some(outcome),
        }
        for dependent in dependents {
            let node = self.unfinished.get_mut(&dependent).expect("it cannot have started");
            node.unmet -= 1;
            if node.unmet == 0 {
                self.ready.insert(node.rank(dependent), node.affinity());
            }
        }
        self.journal.free_before(self.step)
    }
}

/// The result of a task that may not have run yet.
struct Promise {
    task: usize,
    result: OnceLock<LazyMatrix>,
    keep_alive: KeepAlive,
}

impl Promise {
    fn kept(&self) -> &LazyMatrix {
        self.result.get().expect("entries are read only when all tasks are finished")
    }
}

impl Source for Promise {
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        self.kept().read(top, left, target)
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        self.result.get().map_or(Ok(false), |result| result.is_zero_in(rect))
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        self.kept().list_in(rect, list)
    }

    fn prefetch(&self, rect: &Rect) {
        self.kept().part(rect).prefetch();
    }

    fn describe(&self, rect: &Rect, describer: &mut dyn Describer) -> Result<Option<Description>> {
        let Some(result) = self.result.get() else {
            describer.awaits(self.task);
            return Ok(Some(Description::zeros(rect)));
        };
        result.part(rect).describe(describer).map(Some)
    }
}
