//! What a run needs of whoever takes its tasks to other processes.

use std::sync::Arc;

use super::task::{TaskMessage, TaskOutcome};
use crate::error::Result;
use crate::store::ScratchDir;

/// A summary of the workers that are available now, by which tasks are sized.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WorkerPool {
    pub(crate) workers: usize,
    /// The least memory for matrices, and the fewest threads, that any of them has.
    pub(crate) bytes: usize,
    pub(crate) threads: usize,
    /// Whether a worker can hold an operand from one task to the next.
    pub(crate) keeps_operands: bool,
}

/// A worker asks for its next task when it has done this share of the present one, and reads for it meanwhile.
/// Asking earlier would make an urgent task wait longer.
pub(crate) const NEXT_TASK_AT: f64 = 0.3;

/// The worker that would get the next task.
#[derive(Clone, Copy)]
pub(crate) struct Vacancy {
    /// Stands for the operand that it holds.
    pub(crate) kept: Option<u64>,
}

/// What an executor reports. Tasks are named by their numbers.
pub(crate) enum Event {
    Done(usize, TaskOutcome),
    /// The task has to be started again. Nothing more will be heard of this attempt.
    Lost(usize),
    /// A running task has done this many multiply-adds so far.
    Progress(usize, f64),
    /// There may be room for another task.
    Vacancy,
}

/// Sends the tasks of one run to workers, and reports what becomes of them.
pub(crate) trait Executor: Send {
    fn worker_pool(&self) -> WorkerPool;

    fn vacancy(&self) -> Option<Vacancy>;

    /// Says how many tasks could run now, for a cluster that can grow.
    fn note_backlog(&mut self, _tasks: usize) {}

    /// `cost` is in multiply-adds. Where tasks queue, those of higher priority should go first.
    fn start(&mut self, task: usize, task_message: &TaskMessage, cost: f64, priority: f64);

    /// Blocks until something happens. It is an error if nothing ever will.
    fn next_event(&mut self) -> Result<Event>;
}

/// A way to reach workers, such as ssh or Dask. No worker starts before `connect`.
pub(crate) trait Cluster: Send + Sync {
    /// How many workers a plan should assume, since planning starts none.
    fn expected_workers(&self) -> usize;

    /// Returns once there is a worker that shares the directory. The workers end when the executor is dropped.
    fn connect(&self, directory: &Arc<ScratchDir>) -> Result<Box<dyn Executor>>;
}
