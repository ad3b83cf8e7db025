//! The other hosts of a job.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::cluster::{self, Dask};
use crate::engine::Cluster;
use crate::error::{Error, Result, Setting, message};

/// The hosts that the user has named, and how to reach them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hosts {
    pub(crate) list: Option<String>,
    pub(crate) file: Option<PathBuf>,
    pub(crate) ssh: Option<String>,
    pub(crate) dask: Option<String>,
    pub(crate) is_slurm: bool,
    pub(crate) is_standby: bool,
    pub(crate) remote_gfmat: Option<String>,
    pub(crate) timeout_seconds: Option<f64>,
}

impl Hosts {
    pub(super) fn timeout(&self) -> Result<Duration> {
        let seconds = Some(self.timeout_seconds.unwrap_or(40.0)).filter(|seconds| (1.0..=1e6).contains(seconds));
        seconds
            .map(Duration::from_secs_f64)
            .ok_or_else(|| Error::input(message!("{} takes from 1 to 1000000 seconds", Setting::WorkerTimeout)))
    }

    /// `None` if no host is named. None is contacted yet.
    pub(super) fn cluster(&self, settings: cluster::Settings) -> Result<Option<Arc<dyn Cluster>>> {
        let hosts = match (&self.list, &self.file, &self.dask, self.is_slurm) {
            (Some(list), None, None, false) => cluster::hosts_in_list(list, Setting::Hosts)?,
            (None, Some(path), None, false) => cluster::hosts_in_file(path)?,
            (None, None, ..) if self.ssh.is_some() => {
                return Err(Error::input(message!(
                    "{} goes with {} or {}",
                    Setting::Ssh,
                    Setting::Hosts,
                    Setting::Hostfile
                )));
            }
            (None, None, Some(address), false) => return Ok(Some(Arc::new(Dask::new(address, settings)?))),
            (None, None, None, true) => return Ok(Some(Arc::new(cluster::over_slurm(settings)?))),
            (None, None, None, false)
                if self.remote_gfmat.is_none() && (self.timeout_seconds.is_none() || self.is_standby) =>
            {
                return Ok(None);
            }
            (None, None, None, false) => {
                return Err(Error::input(message!(
                    "{} and {} go with {}, {}, {} or {}",
                    Setting::RemoteGfmat,
                    Setting::WorkerTimeout,
                    Setting::Hosts,
                    Setting::Hostfile,
                    Setting::Slurm,
                    Setting::Dask
                )));
            }
            _ => {
                return Err(Error::input(message!(
                    "give only one of {}, {}, {} and {}",
                    Setting::Hosts,
                    Setting::Hostfile,
                    Setting::Slurm,
                    Setting::Dask
                )));
            }
        };
        Ok(Some(Arc::new(cluster::over_ssh(hosts, self.ssh.as_deref(), settings)?)))
    }
}
