//! Takes tasks to other hosts, over ssh or through Dask, and serves them there. Only descriptions cross the network.

mod dask;
mod hosts;
mod link;
mod pool;
mod protocol;
mod roster;
mod ssh;
#[cfg(test)]
mod tests;
mod worker;

use std::sync::{Arc, Mutex};
use std::time::Duration;

pub(crate) use dask::Dask;
pub(crate) use hosts::{hosts_in_file, hosts_in_list};
pub(crate) use protocol::Limits;
pub(crate) use roster::WorkerReport;
pub(crate) use ssh::Ssh;
pub(crate) use worker::serve;

use crate::progress::Progress;

/// What both kinds of cluster are told.
#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) limits: Limits,
    /// The binary on the workers' hosts. By default it is sought beside this one, then on the `PATH`.
    pub(crate) remote_gfmat: Option<String>,
    /// A worker that is silent for this long is given up.
    pub(crate) timeout: Duration,
    pub(crate) progress: Arc<Progress>,
    pub(crate) notify: Arc<dyn Fn(&str) + Send + Sync>,
    /// Filled in as the workers work.
    pub(crate) reports: Arc<Mutex<Vec<WorkerReport>>>,
}

/// The directory of this binary, which with a shared home is that of the workers' too.
fn own_directory() -> String {
    let path = std::env::current_exe().ok();
    path.as_deref().and_then(|path| path.parent()?.to_str()).unwrap_or("/usr/local/bin").into()
}
