//! Workers in this thread that do what real ones may: finish in any order, get lost, and have less memory than they say.

use super::*;
use crate::engine::Vacancy;
use crate::reference::SeededRng;
use crate::store::ScratchDir;

pub(super) struct UnreliableWorkers {
    pub(super) disk: Simulated,
    pub(super) field: Field,
    pub(super) memory: usize,
}

struct Shift {
    worker_pool: WorkerPool,
    workers: [Engine; 2],
    directory: Arc<ScratchDir>,
    /// The running tasks, each as the text of the message that would cross the network.
    running: Vec<(usize, String)>,
    rng: SeededRng,
}

impl Cluster for UnreliableWorkers {
    fn expected_workers(&self) -> usize {
        3
    }

    fn connect(&self, directory: &Arc<ScratchDir>) -> Result<Box<dyn Executor>> {
        let workers = [4, 1].map(|share| Fixture::on(&self.disk, self.field, share * self.memory, 0.0).engine);
        Ok(Box::new(Shift {
            worker_pool: WorkerPool { workers: 3, bytes: 2 * self.memory, threads: 1, keeps_operands: true },
            directory: ScratchDir::visit(&workers[0].workspace.fs, directory.path()),
            workers,
            running: Vec::new(),
            rng: SeededRng::new(self.memory as u64),
        }))
    }
}

impl Executor for Shift {
    fn worker_pool(&self) -> WorkerPool {
        self.worker_pool
    }

    fn vacancy(&self) -> Option<Vacancy> {
        (self.running.len() < 7).then_some(Vacancy { kept: None })
    }

    fn start(&mut self, task: usize, task_message: &TaskMessage, _: f64, _: f64) {
        self.running.push((task, serde_json::to_string(task_message).unwrap()));
    }

    fn next_event(&mut self) -> Result<Event> {
        let (task, task_message) = self.running.swap_remove(self.rng.below(self.running.len()));
        let mut runner = TaskRunner::new(&self.workers[self.rng.below(2)], self.directory.clone());
        let outcome = runner.perform(serde_json::from_str(&task_message).unwrap(), 0)?;
        self.directory.take_unsynced()()?;
        Ok(if self.rng.below(8) == 0 { Event::Lost(task) } else { Event::Done(task, outcome) })
    }
}
