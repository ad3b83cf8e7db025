//! What the jobs of one session share: the budget, the kernels, the cluster and the journals.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use super::budget::{Budget, Resources};
use super::executor::{Cluster, Executor};
use super::journal::Journal;
use super::plan::Granularity;
use crate::dense::Dense;
use crate::domain::Field;
use crate::error::{Error, ErrorKind, Message, Result, Setting, message};
use crate::kernel::Backend;
use crate::progress::Progress;
use crate::store::fs::{FileSystem, parent};
use crate::store::{LazyMatrix, Lease, LeaseTerms, Quota, ScratchDir, Workspace, format_bytes};
use crate::sync::lock;

/// Gives the row that the recipe of this name makes of some images modulo one prime.
pub(crate) type ImageMaker = fn(&Engine, &str, &[LazyMatrix]) -> Result<LazyMatrix>;

/// What becomes of the workers between the jobs of a session.
#[derive(Default)]
pub(super) enum Crew {
    /// The workers end with their job.
    #[default]
    Leaving,
    /// The workers are to stay when the present job has ended.
    Staying,
    /// The workers wait for another job, whose files have to be in the one directory that they see.
    Idle(Arc<ScratchDir>, Box<dyn Executor>),
}

impl Crew {
    pub(super) fn take_idle(&mut self) -> Option<Box<dyn Executor>> {
        match std::mem::take(self) {
            Self::Idle(_, executor) => return Some(executor),
            other => *self = other,
        }
        None
    }
}

/// Plans and runs the jobs of one session, and holds what they share.
pub(crate) struct Engine {
    pub(crate) workspace: Workspace,
    pub(crate) backend: Backend,
    pub(crate) resources: Resources,
    pub(crate) budget: Budget,
    pub(crate) granularity: Granularity,
    /// Where the tasks go, if not to the thread pool.
    pub(crate) cluster: Option<Arc<dyn Cluster>>,
    /// Without it, only a lock keeps other runs out of the scratch directory.
    pub(crate) lease_terms: Option<LeaseTerms>,
    /// A worker needs it for the tasks of a job over Q, whose algorithms the engine does not know.
    pub(crate) image_maker: Option<ImageMaker>,
    /// Whether every job is so small that its algorithm may hold a few copies of its matrices, and take no steps.
    pub(crate) has_only_small_jobs: bool,
    /// Stands for faulty memory: it may change the vectors after each iteration.
    #[cfg(test)]
    pub(crate) disturbance: Option<fn(crate::kernel::ViewMut<'_>)>,
    pub(super) crew: Mutex<Crew>,
    /// Each phase checks the disks, but one warning is enough.
    pub(super) has_warned_of_disk: AtomicBool,
    /// The regular file that the result will replace.
    pub(super) target: Option<PathBuf>,
    pub(super) dense: Mutex<Option<Arc<Dense>>>,
    pub(super) journals: Mutex<Vec<Arc<Journal>>>,
}

impl Engine {
    pub(crate) fn new(
        resources: Resources,
        backend: Backend,
        fs: Arc<dyn FileSystem>,
        target: Option<&Path>,
        notify: Box<dyn Fn(Message) + Send + Sync>,
    ) -> Self {
        let budget = Budget::new(resources.memory, resources.threads);
        let scratch = resources.scratch.clone().or_else(|| target.map(|target| parent(target).into()));
        let scratch = scratch.unwrap_or_else(crate::store::temporary_directory);
        Self {
            workspace: Workspace {
                fs,
                scratch,
                memory: Quota::new(budget.matrices),
                progress: Arc::default(),
                reads_ahead: false,
                notify: notify.into(),
            },
            backend,
            resources,
            budget,
            granularity: Granularity::USUAL,
            cluster: None,
            lease_terms: None,
            image_maker: None,
            has_only_small_jobs: false,
            #[cfg(test)]
            disturbance: None,
            has_warned_of_disk: false.into(),
            crew: Mutex::default(),
            target: target.map(Path::to_owned),
            dense: Mutex::default(),
            journals: Mutex::default(),
        }
    }

    /// With tiles and thresholds so small that `memory` bytes make small matrices go out of core.
    #[cfg(test)]
    pub(crate) fn tiny(mut self, field: Field, memory: usize) -> Self {
        self.budget = Budget { matrices: memory, overhead: 0, ..self.budget };
        self.workspace.memory = Quota::new(memory);
        self.granularity = Granularity {
            side: 8,
            tile_bytes: 32,
            spare_rows: 1,
            index_bytes: 1,
            task_bytes: 0,
            least_bytes: 0,
            least_task_seconds: 0.0,
            ..Granularity::USUAL
        };
        self.dense = Mutex::new(Some(Arc::new(Dense::tiny(field, &self.backend))));
        self
    }

    /// With a store so fast that Strassen's recursion over it always pays.
    #[cfg(test)]
    pub(crate) fn with_instant_store(self) -> Self {
        Self { granularity: Granularity { bytes_a_second: f64::INFINITY, ..self.granularity }, ..self }
    }

    /// A tiny engine as another back end would make it.
    #[cfg(test)]
    pub(crate) fn with_unit(self, unit: usize) -> Self {
        let field = lock(&self.dense).as_ref().expect("it is tiny").field;
        Self { dense: Mutex::new(Some(Arc::new(Dense::tiny(field, &self.backend).with_base_case(unit)))), ..self }
    }

    pub(crate) fn progress(&self) -> &Progress {
        &self.workspace.progress
    }

    /// Makes room for the next stage of the work, if the budget is so small that the program's own code counts.
    /// Only a session that has the process to itself may ask for this.
    pub(crate) fn make_room(&self) {
        const ROOMY_BYTES: usize = 256 << 20;
        if self.resources.memory <= ROOMY_BYTES {
            crate::host::release_used_code();
        }
    }

    /// The threads that the budget has room for.
    pub(crate) fn threads(&self) -> usize {
        self.budget.threads
    }

    pub(crate) fn dense(&self, field: Field) -> Arc<Dense> {
        let mut cached = lock(&self.dense);
        let known = cached.take().filter(|dense| dense.field == field);
        cached.insert(known.unwrap_or_else(|| self.new_dense(field).into())).clone()
    }

    fn new_dense(&self, field: Field) -> Dense {
        Dense::new(field, &self.backend, self.budget.packing, self.workspace.progress.clone())
    }

    /// Kernels for one thread among many, which report no progress but are cancelled with the job.
    pub(crate) fn unreported_dense(&self, field: Field) -> Dense {
        Dense::new(field, &self.backend, self.budget.packing, self.progress().unreported().into())
    }

    /// From now on the dense recursions over this field stop here, and not where the kernel would have it.
    pub(crate) fn use_base_case(&self, field: Field, size: usize) {
        *lock(&self.dense) = Some(self.new_dense(field).with_base_case(size).into());
    }

    /// Has the workers of the first job stay for a check of its result.
    pub(crate) fn keep_workers(&self) {
        *lock(&self.crew) = Crew::Staying;
    }

    /// Workers see only the scratch directory of the first job, so no others are started for a later one.
    pub(crate) fn cluster_for_next_job(&self) -> Option<&Arc<dyn Cluster>> {
        self.cluster.as_ref().filter(|_| lock(&self.journals).is_empty() || self.directory_of_idle_workers().is_some())
    }

    pub(super) fn directory_of_idle_workers(&self) -> Option<Arc<ScratchDir>> {
        if let Crew::Idle(directory, _) = &*lock(&self.crew) { Some(directory.clone()) } else { None }
    }

    fn leases(&self) -> Vec<Arc<Lease>> {
        lock(&self.journals).iter().filter_map(|journal| journal.lease()).collect()
    }

    /// Asks for the right to publish these temporary files, and says whether a lease has given it.
    pub(crate) fn announce(&self, temporaries: &[PathBuf]) -> Result<bool> {
        let leases = self.leases();
        let announced = leases.iter().try_for_each(|lease| lease.announce(temporaries));
        announced.map(|()| !leases.is_empty()).map_err(|error| self.explain(Error::io("announce the result", &error)))
    }

    /// Whatever fails after a takeover fails because of it.
    pub(crate) fn explain(&self, error: Error) -> Error {
        match self.leases().iter().any(|lease| lease.was_taken()) {
            true => Error::environment("another run has taken over this job, since this one was silent for too long"),
            false => error,
        }
    }

    /// The refusal of work that needs `bytes` more than are in use now, and cannot go out of core.
    pub(crate) fn needs_memory(&self, what: impl Into<Message>, bytes: usize) -> Error {
        let Resources { memory, threads, .. } = &self.resources;
        let quota = &self.workspace.memory;
        let needed = bytes.saturating_add(quota.limit() - quota.available());
        // With more memory, more of an input may be kept in it.
        let least = Budget::least(*memory, *threads, |budget| budget.matrices - budget.matrices / 4 >= needed);
        Error::input(message!(
            "{} works in memory, and needs about {} for this matrix; give {}",
            what,
            format_bytes(bytes as f64),
            Setting::Memory.to(format_args!("{least}M"))
        ))
        .with_memory_needed(least << 20)
    }

    /// The multiply-adds a second that are expected of one thread.
    pub(crate) fn rate_a_thread(&self, field: Field) -> f64 {
        self.granularity.rate_a_thread.unwrap_or_else(|| 0.75 * self.dense(field).traits.rate)
    }

    /// Ends all work in such a way that the same command can resume it, and says where the checkpoint is, if any.
    pub(crate) fn suspend(&self) -> Option<PathBuf> {
        let kept: Vec<PathBuf> = lock(&self.journals).iter().filter_map(|journal| journal.suspend()).collect();
        kept.into_iter().next()
    }

    /// The most that the scratch directory has held, as seen whenever a file was finished.
    pub(crate) fn peak_scratch_bytes(&self) -> u64 {
        lock(&self.journals).iter().map(|journal| journal.peak_bytes()).sum()
    }

    /// Says where the checkpoint is, if one is kept. Results that lie in scratch files can no longer be read after this.
    pub(crate) fn conclude(&self, outcome: &Result<()>) -> Option<PathBuf> {
        *lock(&self.crew) = Crew::Leaving;
        let journals = lock(&self.journals).clone();
        let kept = journals.iter().filter_map(|journal| match outcome.as_ref().map_err(Error::kind) {
            Err(ErrorKind::Environment | ErrorKind::Cancelled) => journal.suspend(),
            // A mended input or flag can take up what is committed, but a short job should leave nothing behind.
            Err(ErrorKind::Input) => journal.close(),
            Ok(()) | Err(ErrorKind::NoAnswer | ErrorKind::ClosedPipe) => {
                journal.finish(outcome.is_ok());
                None
            }
        });
        kept.min()
    }
}
