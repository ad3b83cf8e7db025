//! What a cluster is told, and what it tells of its workers.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde::Serialize;

use super::WorkerLimits;
use crate::error::Message;
use crate::progress::Progress;

/// What every kind of cluster is told.
#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) limits: WorkerLimits,
    /// The binary on the workers' hosts. By default it is sought beside this one, then on the `PATH`.
    pub(crate) remote_gfmat: Option<String>,
    /// A worker that is silent for this long is given up.
    pub(crate) timeout: Duration,
    pub(crate) progress: Arc<Progress>,
    pub(crate) notify: Arc<dyn Fn(Message) + Send + Sync>,
    /// One report for each worker, filled in as the job runs.
    pub(crate) reports: Arc<Mutex<Vec<WorkerReport>>>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct WorkerReport {
    pub(crate) host: String,
    pub(crate) tasks: usize,
    pub(crate) busy_seconds: f64,
    pub(crate) bytes_read: u64,
    pub(crate) bytes_written: u64,
    /// How often it has come back after it was lost.
    pub(crate) returns: usize,
    /// Why the worker was given up, unless it has come back since.
    pub(crate) failure: Option<String>,
}
