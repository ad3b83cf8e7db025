//! What the user allows a job, and whom it tells how it is going.

use std::path::PathBuf;
use std::sync::Arc;

use dashu_ratio::RBig;

use super::Hosts;
use crate::algorithms::blocked::Method;
use crate::cluster::WorkerLimits;
use crate::engine::Resources;
use crate::error::{Error, Message, Result, Setting, message};
use crate::progress::Progress;

/// The generator of so many sequences is already more work than they are.
const MOST_SEQUENCES: usize = 1024;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Memory {
    /// A quarter of what the host allows.
    #[default]
    Usual,
    Bytes(usize),
    /// The caller has chosen to be in memory, so no step is sent to the disk.
    Unlimited,
}

/// What is left out has the default of the command line.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub(crate) memory: Memory,
    pub(crate) threads: Option<usize>,
    pub(crate) scratch: Option<PathBuf>,
    /// Whether a job that is cut short leaves a checkpoint, and looks for one as it starts.
    pub(crate) resumes: bool,
    pub(crate) checkpoint_seconds: Option<f64>,
    pub(crate) drop_cache: bool,
    /// Whether gfm inputs are mapped, for which gfmat takes over SIGBUS.
    pub(crate) maps_inputs: bool,
    pub(crate) hosts: Hosts,
    /// For the jobs that name no method themselves.
    pub(crate) method: Option<Method>,
    /// The parts of the iterative method that can run side by side.
    pub(crate) sequences: Option<usize>,
    /// Over R, singular values up to this count as zero.
    pub(crate) tolerance: Option<RBig>,
}

/// Whoever follows a job.
#[derive(Clone)]
pub(crate) struct Listener {
    pub(crate) progress: Arc<Progress>,
    /// For what the user has to know.
    pub(crate) warn: Arc<dyn Fn(Message) + Send + Sync>,
    /// For what the user may like to know.
    pub(crate) remark: Arc<dyn Fn(Message) + Send + Sync>,
}

impl Default for Listener {
    fn default() -> Self {
        Self { progress: Arc::default(), warn: Arc::new(|_| ()), remark: Arc::new(|_| ()) }
    }
}

impl Settings {
    pub(crate) fn checked(self) -> Result<Self> {
        if self.sequences.is_some_and(|count| !(1..=MOST_SEQUENCES).contains(&count)) {
            return Err(Error::input(message!("{} takes a number from 1 to {MOST_SEQUENCES}", Setting::Sequences)));
        }
        match self.scratch.as_ref().filter(|scratch| !scratch.is_dir()) {
            Some(scratch) => Err(Error::input(message!(
                "{} is not a directory; create it first",
                Setting::Scratch.to(scratch.display())
            ))),
            None => Ok(self),
        }
    }

    /// Keeps only the memory, threads and scratch, for a job that neither resumes nor has a choice of methods.
    pub(crate) fn for_this_host_alone(&self) -> Self {
        Self { memory: self.memory, threads: self.threads, scratch: self.scratch.clone(), ..Self::default() }
    }

    pub(super) fn resources(&self) -> Resources {
        let host = match self.memory {
            Memory::Usual => Resources::of_this_host(),
            Memory::Bytes(bytes) => Resources::of_this_host().with_memory(bytes),
            Memory::Unlimited => Resources {
                memory: usize::MAX / 4,
                threads: crate::parallel::threads(),
                scratch: Some(".".into()),
                checkpoint_seconds: f64::MAX,
            },
        };
        Resources {
            memory: host.memory,
            threads: self.threads.unwrap_or(host.threads),
            scratch: self.scratch.clone().or(host.scratch),
            checkpoint_seconds: self.checkpoint_seconds.unwrap_or(host.checkpoint_seconds),
        }
    }

    /// What holds for each worker too. Where nothing is said, a worker goes by its own host.
    pub(super) fn limits_of_workers(&self) -> WorkerLimits {
        let memory = if let Memory::Bytes(bytes) = self.memory { Some(bytes) } else { None };
        WorkerLimits { memory, threads: self.threads, drop_cache: self.drop_cache, has_allocation: false }
    }
}
