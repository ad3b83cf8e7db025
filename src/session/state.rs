//! The session itself: how it starts and ends, and what it knows meanwhile.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::{Listener, Memory, Settings};
use crate::algorithms::Accuracy;
use crate::cluster::{self, WorkerReport};
use crate::engine::{Engine, JobId, Plan, RunReport, SparseWay};
use crate::error::{Error, Result, Setting, message};
use crate::host::own_figure;
use crate::kernel::Backend;
use crate::progress::Progress;
use crate::shapes::Shape;
use crate::store::fs::{FileId, Os};
use crate::store::{LeaseTerms, format_bytes};

/// Where an operand comes from. That decides whose a checkpoint is, and how much disk a job is expected to take.
#[derive(Clone)]
pub(super) struct Origin {
    pub(super) name: String,
    pub(super) shape: Shape,
    /// The digest differs between any two matrices of different entries. Without one, a job never resumes.
    pub(super) digest: Option<u64>,
    /// The operand's size where it lies, and its size uncompressed.
    pub(super) bytes: f64,
    pub(super) raw_bytes: f64,
    /// Whether the operand is a gfm file on disk, which workers can read, and whose tiles are checked only as they are read.
    pub(super) is_gfm_file: bool,
}

impl Origin {
    /// Describes a matrix that a program holds. The matrix may be sparse, so a lack of disk shows only when it is written.
    pub(super) fn unnamed(shape: Shape, digest: Option<u64>) -> Self {
        Self { name: String::new(), shape, digest, bytes: 0.0, raw_bytes: 1.0, is_gfm_file: false }
    }
}

/// A session serves one operation, and perhaps a check of the result.
pub(crate) struct Session {
    pub(crate) engine: Arc<Engine>,
    pub(super) settings: Settings,
    pub(super) listener: Listener,
    pub(super) os: Os,
    pub(super) origins: Vec<Origin>,
    /// Files that must not be inputs, each with the reason.
    pub(super) no_inputs: Vec<(FileId, String)>,
    pub(super) has_taken_standard_input: bool,
    /// The plan and the next three fields describe the first job.
    pub(super) plan: Option<Plan>,
    pub(super) job_id: Option<JobId>,
    pub(super) accuracy: Option<Accuracy>,
    pub(super) run_report: Option<RunReport>,
    pub(super) workers: Arc<Mutex<Vec<WorkerReport>>>,
}

impl Session {
    /// `target` is the regular file that the result will replace, after which the scratch directory is named.
    pub(crate) fn new(settings: Settings, listener: Listener, os: Os, target: Option<&Path>) -> Result<Self> {
        let resources = settings.resources();
        if matches!(settings.memory, Memory::Bytes(asked) if asked > resources.memory) {
            let budget = format_bytes(resources.memory as f64);
            let warning = message!(
                "{} is more than `ulimit -v` or `ulimit -d` allows, so the budget is {budget}",
                Setting::Memory
            );
            (listener.warn)(warning);
        }
        let warn = listener.warn.clone();
        let notify = Box::new(move |message| warn(message));
        let mut engine = Engine::new(resources, Backend::from_environment()?, Arc::new(os.clone()), target, notify);
        engine.workspace.progress = listener.progress.clone();
        let workers = Arc::default();
        engine.cluster = settings.hosts.cluster(cluster::Settings {
            limits: settings.limits_of_workers(),
            remote_gfmat: settings.hosts.remote_gfmat.clone(),
            timeout: settings.hosts.timeout()?,
            progress: listener.progress.clone(),
            notify: listener.warn.clone(),
            reports: Arc::clone(&workers),
        })?;
        engine.workspace.reads_ahead = engine.cluster.is_some();
        let is_standby = settings.hosts.is_standby;
        if is_standby && target.is_none() {
            return Err(Error::input(message!(
                "{} finds the other run by its result; name a regular file with {}",
                Setting::Standby,
                Setting::Output
            )));
        }
        engine.lease_terms =
            Some(LeaseTerms { timeout: settings.hosts.timeout()?, is_standby, results: Arc::default() });
        Ok(Self {
            engine: Arc::new(engine),
            settings,
            listener,
            os,
            origins: Vec::new(),
            no_inputs: Vec::new(),
            has_taken_standard_input: false,
            plan: None,
            job_id: None,
            accuracy: None,
            run_report: None,
            workers,
        })
    }

    /// How far the result of the first job can be trusted, if it is not exact.
    pub(crate) fn accuracy(&self) -> Accuracy {
        self.accuracy.unwrap_or_default()
    }

    /// Runs on the caller's rayon pool, unless that has more threads than the budget has room for.
    pub(super) fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let threads = self.engine.threads();
        let pool = (threads < rayon::current_num_threads())
            .then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
        crate::parallel::within(pool.transpose().map_err(|error| Error::starting_threads(&error))?.as_ref(), work)
    }

    /// Says where the checkpoint is, if one is kept. Results that lie in scratch files can no longer be read after this.
    pub(crate) fn conclude(&self, outcome: &Result<()>) -> Option<PathBuf> {
        self.engine.conclude(outcome)
    }
}

/// What only a session that has the process to itself needs.
impl Session {
    pub(crate) fn start_threads(&self) -> Result<()> {
        start_threads(&self.engine)
    }

    /// A function for another thread that ends all work so that it can resume, and says where the checkpoint is.
    pub(crate) fn suspender(&self) -> impl Fn() -> Option<PathBuf> + Send + use<> {
        let engine = self.engine.clone();
        move || engine.suspend()
    }

    pub(crate) fn progress(&self) -> Arc<Progress> {
        self.listener.progress.clone()
    }

    /// Has the workers of the first job stay, and do a check of its result too.
    pub(crate) fn keep_workers(&self) {
        self.engine.keep_workers();
    }

    pub(crate) fn explain(&self, error: Error) -> Error {
        self.engine.explain(error)
    }

    pub(crate) fn workers(&self) -> Vec<WorkerReport> {
        crate::sync::lock(&self.workers).clone()
    }

    pub(crate) fn backend_name(&self) -> &'static str {
        self.engine.backend.name
    }

    /// How the first job has gone, unless it has taken the dense method.
    pub(crate) fn sparse_method(&self) -> Option<SparseWay> {
        self.plan?.sparse.and(self.run_report).map(|report| report.way.unwrap_or(SparseWay::Product))
    }

    /// What the run has taken so far.
    pub(crate) fn report(&self) -> serde_json::Value {
        let [read, written] = self.engine.workspace.fs.traffic();
        let is_planned_so = self.plan.is_some_and(|plan| plan.is_out_of_core);
        serde_json::json!({
            "backend": self.backend_name(),
            "threads": self.engine.threads(),
            "out_of_core": self.run_report.map_or(is_planned_so, |report| report.is_out_of_core),
            "peak_memory_bytes": own_figure("status", "VmHWM:").map(|kib| kib << 10),
            "peak_scratch_bytes": self.engine.peak_scratch_bytes(),
            "bytes_read": read,
            "bytes_mapped": self.os.bytes_mapped(),
            "bytes_written": written,
            "bytes_read_from_disk": own_figure("io", "read_bytes:"),
            "workers": self.workers(),
        })
    }
}

/// Makes rayon's global pool as large as the budget allows.
pub(super) fn start_threads(engine: &Engine) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(engine.threads()).use_current_thread().build_global();
    pool.map_err(|error| Error::starting_threads(&error))
}
