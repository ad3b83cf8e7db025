//! Takes tasks to other hosts, through ssh, Slurm or Dask, and serves them there. Only descriptions cross the network.

mod dask;
mod hosts;
mod link;
mod pool;
mod protocol;
mod settings;
mod slurm;
mod ssh;
#[cfg(test)]
mod tests;
mod worker;
mod worker_list;

pub(crate) use dask::Dask;
pub(crate) use hosts::{hosts_in_file, hosts_in_list};
pub(crate) use protocol::WorkerLimits;
pub(crate) use settings::{Settings, WorkerReport};
pub(crate) use slurm::over_slurm;
pub(crate) use ssh::over_ssh;
pub(crate) use worker::serve;

/// The directory of the `gfmat` command. With a shared home, the workers' command is there too.
fn own_directory() -> String {
    if let Some(python) = crate::host::Interpreter::get() {
        return python.command_directory.clone();
    }
    let path = std::env::current_exe().ok();
    path.as_deref().and_then(|path| path.parent()?.to_str()).unwrap_or("/usr/local/bin").into()
}
