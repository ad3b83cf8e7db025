mod algebra;
mod faults;
mod generated;
mod methods;
mod stored_strassen;
mod subspaces;
mod worker_pool;

use std::path::Path;
use std::sync::{Arc, Mutex};

use super::echelon::solve;
use super::*;
use crate::domain::Field;
use crate::engine::*;
use crate::error::{Front, Message, Result};
use crate::kernel::Backend;
use crate::reference::{Naive, gfm_bytes, open_gfm};
use crate::store::LazyMatrix;
use crate::store::fs::simulated::Simulated;

pub(in crate::algorithms) const ROOMY: usize = 1 << 28;

/// An engine with tiny tiles and thresholds, on a simulated disk.
pub(in crate::algorithms) struct Fixture {
    pub(in crate::algorithms) engine: Engine,
    pub(in crate::algorithms) job: JobSpec,
    pub(in crate::algorithms) notices: Arc<Mutex<String>>,
}

impl Fixture {
    pub(in crate::algorithms) fn on(disk: &Simulated, field: Field, memory: usize, checkpoint_seconds: f64) -> Self {
        let resources = Resources { memory: 1 << 30, threads: 1, scratch: None, checkpoint_seconds };
        let notices = Arc::new(Mutex::new(String::new()));
        let notify = notices.clone();
        let notify = Box::new(move |notice: Message| notify.lock().unwrap().push_str(&notice.worded(Front::Command)));
        let mut engine = Engine::new(
            resources,
            Backend::available().remove(0),
            Arc::new(disk.clone()),
            Some(Path::new("/out.gfm")),
            notify,
        );
        engine.image_maker = Some(crate::algorithms::make_image);
        Self {
            engine: engine.tiny(field, memory),
            job: JobSpec {
                domain: field.into(),
                identity: Some(JobId { command: 1, identity: 1 }),
                output_bytes: 0.0,
                is_sparse: false,
                unshared_bytes: 0.0,
            },
            notices,
        }
    }

    pub(in crate::algorithms) fn new(field: Field, memory: usize) -> Self {
        Self::on(&Simulated::default(), field, memory, 1e9)
    }

    pub(in crate::algorithms) fn with_workers(mut self, disk: &Simulated) -> Self {
        let field = self.job.field();
        let memory = self.engine.workspace.memory.limit();
        self.engine.cluster = Some(Arc::new(worker_pool::UnreliableWorkers { disk: disk.clone(), field, memory }));
        self
    }

    /// No work is short enough to be one task then.
    pub(in crate::algorithms) fn with_instant_checkpoints(mut self) -> Self {
        self.engine.resources.checkpoint_seconds = 0.0;
        self
    }

    fn for_small_jobs(mut self) -> Self {
        self.engine.has_only_small_jobs = true;
        self
    }

    pub(in crate::algorithms) fn run_at_once<T>(&self, algorithm: impl FnOnce(&Run<'_>) -> Result<T>) -> Result<T> {
        self.engine.run_at_once(self.job.field(), algorithm)
    }

    fn with_instant_store(self) -> Self {
        Self { engine: self.engine.with_instant_store(), ..self }
    }

    fn run<T>(&self, algorithm: impl Fn(&Run<'_>) -> Result<T>) -> Result<T> {
        let outcome = self.engine.run(&self.job, &self.engine.plan(&self.job, &algorithm)?, &algorithm);
        let memory = &self.engine.workspace.memory;
        assert!(memory.peak() <= memory.limit());
        outcome
    }

    fn matrix(&self, algorithm: impl Fn(&Run<'_>) -> Result<LazyMatrix>) -> Naive {
        Naive::read(&self.run(algorithm).unwrap())
    }
}

/// Room for a few blocks of 16×16.
pub(in crate::algorithms) fn tight(field: Field) -> usize {
    1200 + 130 * field.entry_bits()
}

pub(in crate::algorithms) fn on_file(matrix: &Naive) -> LazyMatrix {
    open_gfm(&gfm_bytes(&matrix.lazy(), 32)).unwrap().matrix()
}
