//! Plans a job, checks that it fits, and finds it a scratch directory.

use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};

use twox_hash::XxHash3_64;

use super::budget::{Budget, Resources};
use super::executor::Cluster;
use super::journal::{Journal, ScratchLocation};
use super::manifest::JobId;
use super::plan::{Estimate, Forecast, Iterations, JobSpec, Plan, SparseWay};
use super::run::Run;
use super::schedule::Schedule;
use super::state::Engine;
use crate::domain::Field;
use crate::error::{Error, Result, Setting, message};
use crate::store::fs::parent;
use crate::store::{Quota, Workspace, format_bytes};
use crate::sync::lock;

impl Engine {
    pub(crate) fn plan<T>(&self, job: &JobSpec, algorithm: &dyn Fn(&Run<'_>) -> Result<T>) -> Result<Plan> {
        self.plan_reusing(job, algorithm, 0.0)
    }

    /// Strassen's recursion over stored tiles takes more scratch space, so it is left out if the disk lacks that.
    /// `reused` bytes of scratch space are already on the disk.
    pub(crate) fn plan_reusing<T>(
        &self,
        job: &JobSpec,
        algorithm: &dyn Fn(&Run<'_>) -> Result<T>,
        reused: f64,
    ) -> Result<Plan> {
        let fastest = self.plan_with(job, algorithm, false)?;
        if fastest.has_stored_strassen
            && self.free_if_short(&self.workspace.scratch, fastest.scratch_bytes - reused).is_some()
        {
            return self.plan_with(job, algorithm, true);
        }
        Ok(fastest)
    }

    /// The free bytes of a directory's disk, if they are known to be too few.
    fn free_if_short(&self, directory: &Path, needed: f64) -> Option<u64> {
        self.workspace.fs.disk(directory).ok()?.free_bytes.filter(|&free| needed > free as f64)
    }

    fn plan_with<T>(
        &self,
        job: &JobSpec,
        algorithm: &dyn Fn(&Run<'_>) -> Result<T>,
        spares_disk: bool,
    ) -> Result<Plan> {
        let held = self.workspace.memory.limit() - self.workspace.memory.available();
        let dry_run = |budget: Budget, is_out_of_core: bool| -> Result<Option<Plan>> {
            let run = Run::dry_run(self, job.field(), budget.matrices.saturating_sub(held), is_out_of_core);
            run.plan.borrow_mut().spares_disk = spares_disk;
            let outcome = algorithm(&run).map(drop);
            let Some(plan) = run.into_plan().filter(|_| budget.matrices >= self.granularity.least_bytes) else {
                return Ok(None);
            };
            if !plan.is_cut_short {
                outcome?;
            }
            Ok(Some(Plan { memory_bytes: plan.memory_bytes + (held + budget.overhead) as f64, ..plan }))
        };
        let workers = self.cluster_for_next_job().map(|cluster| cluster.expected_workers());
        let plan = match if workers.is_some() { None } else { dry_run(self.budget, false)? } {
            Some(plan) => Some(plan),
            None => dry_run(self.budget, true)?,
        };
        let Some(plan) = plan else {
            let Resources { memory, threads, .. } = self.resources;
            let least = Budget::least(memory, threads, |budget| !matches!(dry_run(budget, true), Ok(None)));
            let given = format_bytes(memory as f64);
            return Err(Error::input(message!(
                "{given} of memory is too little for this job; the least that will do is {}",
                Setting::Memory.to(format_args!("{least}M"))
            ))
            .with_memory_needed(least << 20));
        };
        let written_bytes = plan.written_bytes + job.output_bytes;
        let workers = workers.filter(|_| plan.has_tasks);
        let rate = self.rate_a_thread(job.field()) * (self.threads() * workers.unwrap_or(1)) as f64;
        let seconds = plan.multiply_adds / rate + self.granularity.store_seconds(plan.read_bytes, written_bytes);
        // With two passes under way at once, there are three versions of a matrix for two.
        let scratch_bytes =
            if workers.is_some() { 1.5 * plan.scratch_bytes + job.unshared_bytes } else { plan.scratch_bytes };
        let is_out_of_core = plan.is_out_of_core && (plan.has_tasks || self.cluster.is_none());
        Ok(Plan {
            is_out_of_core,
            threads: self.threads(),
            workers,
            scratch_bytes,
            output_bytes: job.output_bytes,
            written_bytes,
            seconds,
            ..plan
        })
    }

    /// The memory, the multiply-adds and the seconds of an algorithm that has all the memory it can use.
    pub(crate) fn measure<T>(&self, field: Field, algorithm: impl Fn(&Run<'_>) -> Result<T>) -> Plan {
        let run = Run::dry_run(self, field, usize::MAX / 4, false);
        // A dry run fails only if it is cut short or lacks even this memory, and then its figures tell as much.
        let _ = algorithm(&run);
        let plan = run.into_plan().unwrap_or(Plan { memory_bytes: f64::MAX, ..Plan::default() });
        Plan { seconds: plan.multiply_adds / self.rate_a_thread(field) / self.threads() as f64, ..plan }
    }

    /// The plan of a job that cannot be run dry, since its steps depend on its numbers or it has none.
    pub(crate) fn plan_by_estimate(&self, job: &JobSpec, estimate: Estimate) -> Plan {
        let available = self.workspace.memory.available() as f64;
        let held = self.workspace.memory.limit() as f64 - available;
        let cluster = self.cluster_for_next_job().filter(|_| estimate.has_tasks);
        let workers = cluster.map(|cluster| cluster.expected_workers());
        let is_out_of_core = estimate.has_tasks && (estimate.memory_bytes > available || workers.is_some());
        let is_bounded = estimate.has_tasks || estimate.scratch_bytes > 0.0;
        let memory_bytes = if is_bounded { estimate.memory_bytes.min(available) } else { estimate.memory_bytes };
        let scratch_bytes =
            if is_out_of_core || estimate.memory_bytes > available { estimate.scratch_bytes } else { 0.0 };
        let output_bytes = job.output_bytes.max(estimate.output_bytes);
        let written_bytes = scratch_bytes + output_bytes;
        let shared_seconds = estimate.task_seconds / workers.unwrap_or(1) as f64 + estimate.local_seconds;
        Plan {
            is_out_of_core,
            threads: self.threads(),
            workers,
            memory_bytes: held + self.budget.overhead as f64 + memory_bytes,
            scratch_bytes,
            output_bytes,
            read_bytes: scratch_bytes,
            written_bytes,
            seconds: shared_seconds / self.threads() as f64
                + self.granularity.store_seconds(scratch_bytes, written_bytes),
            primes: estimate.primes,
            ..Plan::default()
        }
    }

    /// The plan of a sparse job, whose phases will be planned as they come.
    pub(crate) fn plan_sparse(&self, job: &JobSpec, forecast: Forecast) -> Plan {
        let available = self.workspace.memory.available() as f64;
        let is_out_of_core = forecast.dense_bytes > available;
        let workers = self.cluster_for_next_job().map(|cluster| cluster.expected_workers());
        let seconds = match forecast.way {
            SparseWay::Iteration(Iterations { sequences, .. }) => {
                forecast.most_seconds / workers.unwrap_or(1).clamp(1, sequences) as f64
            }
            // The rates are rough, and some of the work has one thread.
            _ => 3.0 * forecast.most_seconds,
        };
        let in_memory = Estimate::in_memory(forecast.dense_bytes.min(available), seconds);
        Plan {
            is_out_of_core,
            workers,
            scratch_bytes: if is_out_of_core { forecast.dense_bytes } else { 0.0 },
            sparse: Some(forecast),
            ..self.plan_by_estimate(job, in_memory)
        }
    }

    pub(super) fn new_journal(&self, job: &JobSpec) -> Arc<Journal> {
        // Only the first job of a command is the target's own; a check of its result comes second.
        let id = job.identity.filter(|_| lock(&self.journals).is_empty());
        let location = self.directory_of_idle_workers().map_or_else(|| self.location(id), ScratchLocation::Guest);
        let journal = Journal::new(&self.workspace, location, id, self.resources.checkpoint_seconds);
        let journal = Arc::new(journal.with_lease_terms(self.lease_terms.clone()));
        lock(&self.journals).push(journal.clone());
        journal
    }

    pub(super) fn connect(&self, cluster: &Arc<dyn Cluster>, journal: &Arc<Journal>) -> Result<Schedule> {
        self.workspace.progress.begin("starting", Some(1.0));
        let crew = lock(&self.crew).take_idle();
        Schedule::new(self, journal.clone(), crew.map_or_else(|| cluster.connect(&journal.directory()?), Ok)?)
    }

    /// Runs a small job in memory, with no plan and no checkpoint.
    pub(crate) fn run_at_once<T>(&self, field: Field, algorithm: impl FnOnce(&Run<'_>) -> Result<T>) -> Result<T> {
        let journal = Journal::new(&self.workspace, ScratchLocation::Private, None, f64::MAX);
        algorithm(&Run::real(self, field, journal.into(), false, 0.0, None))
    }

    /// Runs a job without a plan or progress of its own, while other jobs may share the memory budget.
    pub(crate) fn run_unplanned<T>(&self, field: Field, algorithm: impl FnOnce(&Run<'_>) -> Result<T>) -> Result<T> {
        let outcome = self.aside(self.workspace.unreported()).run_at_once(field, algorithm);
        self.workspace.progress.require_wanted().and(outcome)
    }

    /// An engine for one of several jobs that run side by side, and that has these bytes for its matrices.
    pub(crate) fn with_share(&self, bytes: usize) -> Self {
        self.aside(Workspace { memory: Quota::new(bytes), ..self.workspace.unreported() })
    }

    fn aside(&self, workspace: Workspace) -> Self {
        Self {
            workspace,
            resources: self.resources.clone(),
            backend: self.backend.clone(),
            cluster: None,
            lease_terms: None,
            has_warned_of_disk: false.into(),
            crew: Mutex::default(),
            target: None,
            dense: Mutex::default(),
            journals: Mutex::default(),
            ..*self
        }
    }

    fn location(&self, job: Option<JobId>) -> ScratchLocation {
        let scratch = &self.workspace.scratch;
        let Some(job) = job else { return ScratchLocation::Private };
        let Some(target) = &self.target else {
            let user = rustix::process::geteuid().as_raw();
            return ScratchLocation::Slots(scratch.join(format!("gfmat-scratch-{user}-{:016x}", job.identity)));
        };
        let name = target.file_name().and_then(|name| name.to_str()).filter(|name| name.len() < 200);
        ScratchLocation::OfTarget(match name.filter(|_| self.resources.scratch.is_none()) {
            Some(name) => scratch.join(format!("{name}.gfmat-scratch")),
            None => scratch
                .join(format!("gfmat-scratch-{:016x}", XxHash3_64::oneshot(target.as_os_str().as_encoded_bytes()))),
        })
    }

    /// `reused` bytes of scratch space are already on the disk.
    pub(crate) fn check_disks(&self, job: &JobSpec, plan: &Plan, reused: f64) -> Result<()> {
        let disk_of = |directory: &Path| self.workspace.fs.disk(directory).ok();
        let scratch = (self.workspace.scratch.as_path(), plan.scratch_bytes - reused, Setting::Scratch);
        let output = self.target.as_deref().map(|target| (parent(target), job.output_bytes, Setting::Output));
        // The result is written when only its own tiles are left in the scratch directory.
        let left_over = job.output_bytes.min(plan.scratch_bytes) - reused;
        let is_shared =
            |directory: &Path| disk_of(directory).map(|disk| disk.id) == disk_of(scratch.0).map(|disk| disk.id);
        let output = output.map(|(directory, bytes, cure)| {
            (directory, bytes + if is_shared(directory) { left_over } else { 0.0 }, cure)
        });
        for (directory, needed, cure) in output.into_iter().chain([scratch]) {
            let Some(free) = self.free_if_short(directory, needed) else { continue };
            let shortage = format!(
                "{} of disk space in {}, where {} is free",
                format_bytes(needed),
                directory.display(),
                format_bytes(free as f64)
            );
            let condition = match plan.primes {
                Some(_) => Some("if its numbers get as long as they can"),
                None => (job.is_sparse || plan.sparse.is_some()).then_some("if its zeros fill in"),
            };
            let Some(condition) = condition.filter(|_| job.output_bytes <= free as f64) else {
                return Err(Error::environment(message!(
                    "this job needs {shortage}; free some space, or choose another disk with {}",
                    cure
                )));
            };
            if !self.has_warned_of_disk.swap(true, SeqCst) {
                (self.workspace.notify)(format!("{condition}, this job needs up to {shortage}").into());
            }
        }
        Ok(())
    }
}
