//! Starts `gfmat worker` on each node of a Slurm allocation, as a job step of its own.

use std::process::Command;
use std::sync::Arc;

use super::hosts::hosts_in_list;
use super::link::{ExitReport, Streams};
use super::pool::{Launched, Launcher};
use super::{Settings, WorkerLimits, own_directory};
use crate::error::{Error, Message, Result, Setting, message, quoted};

struct Srun {
    /// Each with the processors that the allocation has there.
    nodes: Vec<(String, usize)>,
    remote_gfmat: Option<String>,
}

/// The allocation that this process runs in.
pub(crate) fn over_slurm(settings: Settings) -> Result<Launched> {
    let variable = |name: &str| {
        std::env::var(name).map_err(|_| {
            Error::input(message!(
                "{} works inside an allocation, and {name} is not set; use sbatch or salloc",
                Setting::Slurm
            ))
        })
    };
    let names = hosts_in_list(&variable("SLURM_JOB_NODELIST")?, "SLURM_JOB_NODELIST")?;
    let counts = variable("SLURM_JOB_CPUS_PER_NODE")?;
    let processors = processors_by_node(&counts, names.len()).ok_or_else(|| {
        Error::input(format!(
            "SLURM_JOB_CPUS_PER_NODE is {}, which does not fit {} nodes",
            quoted(&counts),
            names.len()
        ))
    })?;
    let launcher =
        Srun { nodes: names.into_iter().zip(processors).collect(), remote_gfmat: settings.remote_gfmat.clone() };
    let settings = Settings { limits: WorkerLimits { has_allocation: true, ..settings.limits }, ..settings };
    Ok(Launched { launcher: Arc::new(launcher), settings })
}

/// Parses the processors of each node from a text like `32(x2),16`.
fn processors_by_node(text: &str, nodes: usize) -> Option<Vec<usize>> {
    let mut all = Vec::new();
    for group in text.split(',') {
        let (count, repeats) = group.strip_suffix(')').map_or(Some((group, "1")), |group| group.split_once("(x"))?;
        let repeats = repeats.parse().ok().filter(|&repeats| repeats <= nodes)?;
        all.extend(std::iter::repeat_n(count.parse::<usize>().ok()?, repeats));
    }
    (all.len() == nodes).then_some(all)
}

impl Launcher for Srun {
    fn hosts(&self) -> Vec<String> {
        self.nodes.iter().map(|(name, _)| name.clone()).collect()
    }

    fn launch(&self, host: usize) -> Result<Streams> {
        let (node, processors) = &self.nodes[host];
        let mut command = Command::new("srun");
        // The step shares the node with the coordinator, and with an earlier step that is still ending.
        command.args([
            "--nodes=1",
            "--ntasks=1",
            "--overlap",
            "--cpu-bind=none",
            "--mpi=none",
            "--export=ALL",
            "--job-name=gfmat",
        ]);
        command.args([format!("--nodelist={node}"), format!("--cpus-per-task={processors}")]);
        // srun takes these as options. They would contradict those above, or lead the streams elsewhere.
        for name in [
            "NTASKS_PER_NODE",
            "TRES_PER_TASK",
            "CPUS_PER_TASK",
            "LABELIO",
            "UNBUFFEREDIO",
            "STDINMODE",
            "STDOUTMODE",
            "STDERRMODE",
        ] {
            command.env_remove(format!("SLURM_{name}"));
        }
        match self.remote_gfmat.as_deref().map(|path| (path, path.strip_prefix("~/"))) {
            Some((_, Some(in_home))) => command.args(["sh", "-c", "exec \"$HOME/$0\" worker", in_home]),
            Some((path, None)) => command.args(["sh", "-c", "exec \"$0\" worker", path]),
            None => command.args(["sh", "-c", "PATH=\"$0:$PATH\" exec gfmat worker", &own_directory()]),
        };
        Streams::of(&mut command).map_err(|error| Error::launching("srun", &error, "put Slurm's commands on the PATH"))
    }

    fn diagnose(&self, exit_report: &ExitReport) -> Message {
        let cure = match exit_report.status.and_then(|status| status.code()) {
            Some(126 | 127) => message!("install gfmat there, or give its path with {}", Setting::RemoteGfmat),
            _ => "check that `srun --overlap true` works in this allocation".into(),
        };
        message!("{}; {}", exit_report.quote(), cure)
    }

    fn was_crowded_out(&self, exit_report: &ExitReport) -> bool {
        exit_report.errors.contains("Socket timed out")
    }
}

#[test]
fn processors_are_counted_as_slurm_writes_them() {
    assert_eq!(processors_by_node("32(x2),16", 3), Some(vec![32, 32, 16]));
    for wrong in ["32", "32(x99999999999),1", "", "4(x)", "a,b,c"] {
        assert_eq!(processors_by_node(wrong, 3), None);
    }
}
