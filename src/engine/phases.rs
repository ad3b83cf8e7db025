//! The one way to run a job: as a sequence of phases, each planned when its sizes are known. A dense job has one.
//!
//! Unless the plan is to go out of core, phases stay in memory, and out of the journal, until one does not fit or is
//! worth the workers' while. From then on all go through the store. So a resumed run repeats the early phases, and
//! finds all later steps in its checkpoint. The plan of a sparse job is only a bound, so that always starts in memory.

use std::any::Any;
use std::cell::{Cell, Ref, RefCell};
use std::sync::Arc;

use super::executor::Cluster;
use super::journal::Journal;
use super::plan::{JobSpec, Plan, SparseWay};
use super::run::Run;
use super::state::{Crew, Engine};
use crate::domain::Field;
use crate::error::Result;
use crate::store::{LazyMatrix, digest_of_entries};
use crate::sync::lock;

/// A phase goes to the workers if it is as long as this many of the shortest tasks.
const LEAST_TASKS: f64 = 10.0;

pub(crate) struct Phases<'a> {
    pub(crate) engine: &'a Engine,
    /// A small job has no plan, and so no checkpoint and no workers.
    planned: Option<PlannedJob>,
    is_out_of_core: Cell<bool>,
    /// The run whose steps are in the journal. It lasts from phase to phase.
    recorded: RefCell<Option<Run<'a>>>,
    /// The phases so far.
    count: Cell<usize>,
    way: Cell<Option<SparseWay>>,
    kept: RefCell<Vec<Box<dyn Any>>>,
}

struct PlannedJob {
    spec: JobSpec,
    seconds: f64,
    cluster: Option<Arc<dyn Cluster>>,
    journal: Arc<Journal>,
    /// The scratch space that a checkpoint already took when this run began.
    resumed_bytes: f64,
}

/// What only the run of a job could tell.
#[derive(Clone, Copy)]
pub(crate) struct RunReport {
    pub(crate) is_out_of_core: bool,
    /// How a sparse job has gone, unless it only multiplies.
    pub(crate) way: Option<SparseWay>,
}

impl Engine {
    /// The result may lie in scratch files. They go when it and the engine are dropped.
    pub(crate) fn run_in_phases<T>(
        &self,
        job: &JobSpec,
        plan: &Plan,
        algorithm: &dyn Fn(&Phases<'_>) -> Result<T>,
    ) -> Result<(T, RunReport)> {
        let cluster = self.cluster.clone().filter(|_| plan.workers.is_some());
        let journal = self.new_journal(job);
        let is_decided = plan.sparse.is_none();
        let is_resumed = journal.resume(is_decided && plan.is_out_of_core)?;
        let attempt = || {
            if is_decided {
                self.check_disks(job, plan, journal.stored_bytes())?;
            }
            let spec = JobSpec { output_bytes: 0.0, ..*job };
            let phases = Phases {
                planned: Some(PlannedJob {
                    spec,
                    seconds: plan.seconds,
                    cluster: cluster.clone(),
                    journal: journal.clone(),
                    resumed_bytes: journal.stored_bytes(),
                }),
                is_out_of_core: Cell::new(
                    is_decided && (plan.is_out_of_core || is_resumed && !journal.began_in_memory()),
                ),
                ..Phases::unplanned(self)
            };
            let result = algorithm(&phases)?;
            let report = RunReport { is_out_of_core: phases.is_out_of_core(), way: phases.way.get() };
            if let crew @ Crew::Staying = &mut *lock(&self.crew) {
                *crew = match phases.recorded.into_inner().and_then(Run::into_schedule) {
                    Some(schedule) => Crew::Idle(journal.directory()?, schedule.into_executor()),
                    None => Crew::Leaving,
                };
            }
            Ok((result, report))
        };
        attempt().or_else(|error| if journal.restart_if_diverged() { attempt() } else { Err(error) })
    }

    /// Runs a job whose only phase is the one that `plan` was made of.
    pub(crate) fn run<T>(&self, job: &JobSpec, plan: &Plan, algorithm: &dyn Fn(&Run<'_>) -> Result<T>) -> Result<T> {
        let only_phase = |phases: &Phases<'_>| {
            // What a checkpoint holds was not known when the plan looked at the free disk.
            let reused = phases.planned.as_ref().map_or(0.0, |planned| planned.resumed_bytes);
            let anew = (plan.spares_disk && reused > 0.0).then(|| self.plan_reusing(job, algorithm, reused));
            phases.run_recorded("computing", job.field(), anew.transpose()?.as_ref().unwrap_or(plan), algorithm)
        };
        self.run_in_phases(job, plan, &only_phase).map(|(result, _)| result)
    }
}

impl<'a> Phases<'a> {
    /// Phases that stay in memory, and may run beside those of other jobs.
    pub(crate) fn unplanned(engine: &'a Engine) -> Self {
        Self {
            engine,
            planned: None,
            is_out_of_core: false.into(),
            recorded: None.into(),
            count: 0.into(),
            way: None.into(),
            kept: RefCell::default(),
        }
    }

    /// Once it is, a resumed run has deleted the results that nothing referred to at its checkpoint. So a result may be
    /// read only by steps, unless it is given to [`Phases::keep`].
    pub(crate) fn is_out_of_core(&self) -> bool {
        self.is_out_of_core.get()
    }

    /// Gives a matrix that no step has made the lineage of its entries, so that no checkpoint takes it for another.
    pub(crate) fn known_by_entries(&self, matrix: &LazyMatrix) -> Result<LazyMatrix> {
        if self.planned.as_ref().is_none_or(|job| job.spec.identity.is_none()) {
            return Ok(matrix.clone());
        }
        Ok(matrix.clone().known_as(digest_of_entries(matrix, &self.engine.workspace.unreported())?))
    }

    /// Keeps the files of some results to the end of the job, so that a resumed run can read them again.
    pub(crate) fn keep(&self, results: impl Any) {
        if self.is_out_of_core() {
            self.kept.borrow_mut().push(Box::new(results));
        }
    }

    /// Whether work that takes `bytes` and cannot go out of core is to be done in place of some steps. A resumed run
    /// does none that the first one left out.
    pub(crate) fn has_room_for(&self, bytes: f64) -> Result<bool> {
        let fits = bytes <= self.engine.workspace.memory.available() as f64;
        Ok(self.remembered(fits.into())? != 0 && fits)
    }

    /// Whether each of `count` pieces of work, which `each` is the plan of, can be a task. None may outlast a
    /// checkpoint, or leave the other workers idle.
    pub(crate) fn suits_a_task(&self, each: &Plan, count: usize) -> Result<bool> {
        let engine = self.engine;
        let cluster = self.planned.as_ref().and_then(|job| job.cluster.as_ref());
        let is_short = !self.is_out_of_core() || each.seconds <= engine.resources.checkpoint_seconds / 2.0;
        let is_shared = cluster.is_none_or(|cluster| count >= cluster.expected_workers());
        let fits = 1.5 * each.memory_bytes <= engine.workspace.memory.available() as f64;
        let suits = fits && (each.seconds <= engine.granularity.least_task_seconds || is_short && is_shared);
        Ok(self.remembered(suits.into())? != 0)
    }

    /// Keeps the first way, which is that of the job's own matrix.
    pub(crate) fn note(&self, way: SparseWay) {
        self.way.set(self.way.get().or(Some(way)));
    }

    /// Plans and runs one phase. The progress bar shows its name.
    pub(crate) fn run<T>(
        &self,
        name: &'static str,
        field: Field,
        algorithm: &dyn Fn(&Run<'_>) -> Result<T>,
    ) -> Result<T> {
        self.run_phase(name, field, false, algorithm)
    }

    /// For a phase whose results are small beside its work. It has checkpoints if it is long, even if it fits in memory.
    pub(crate) fn run_resumably<T>(
        &self,
        name: &'static str,
        field: Field,
        algorithm: &dyn Fn(&Run<'_>) -> Result<T>,
    ) -> Result<T> {
        self.run_phase(name, field, true, algorithm)
    }

    fn run_phase<T>(
        &self,
        name: &'static str,
        field: Field,
        is_cheap_to_store: bool,
        algorithm: &dyn Fn(&Run<'_>) -> Result<T>,
    ) -> Result<T> {
        let engine = self.engine;
        let Some(PlannedJob { spec, cluster, journal, resumed_bytes, .. }) = &self.planned else {
            return engine.run_unplanned(field, algorithm);
        };
        let spec = JobSpec { domain: field.into(), ..*spec };
        let plan = engine.plan_reusing(&spec, algorithm, *resumed_bytes)?;
        let is_for_workers = cluster.is_some() && plan.seconds > LEAST_TASKS * engine.granularity.least_task_seconds;
        let number = self.count.replace(self.count.get() + 1);
        let is_long = plan.seconds > engine.resources.checkpoint_seconds || journal.resumes_at(number);
        let is_worth_storing = is_cheap_to_store && is_long && spec.identity.is_some();
        if !(plan.is_out_of_core || is_for_workers || is_worth_storing || self.is_out_of_core()) {
            engine.workspace.progress.begin(name, plan.total_work());
            return engine.run_at_once(field, algorithm);
        }
        engine.check_disks(&spec, &plan, journal.stored_bytes())?;
        if !self.is_out_of_core.replace(true) {
            journal.start_checkpoints(number);
        }
        self.run_recorded(name, field, &plan, algorithm)
    }

    /// A choice that depends on this host and decides later phases. A resumed run gets that of the first run.
    pub(crate) fn remembered(&self, choice: usize) -> Result<usize> {
        if !self.is_out_of_core() {
            return Ok(choice);
        }
        self.recorded_run(Field::GF2)?.remembered(choice)
    }

    fn run_recorded<T>(
        &self,
        name: &'static str,
        field: Field,
        plan: &Plan,
        algorithm: &dyn Fn(&Run<'_>) -> Result<T>,
    ) -> Result<T> {
        let run = self.recorded_run(field)?;
        run.plan.borrow_mut().spares_disk = plan.spares_disk;
        self.engine.workspace.progress.begin(name, plan.total_work());
        let result = algorithm(&run)?;
        run.finish_tasks()?;
        run.release_work_area();
        Ok(result)
    }

    /// The run, ready for a phase over `field`. The workers are started when it is first asked for.
    fn recorded_run(&self, field: Field) -> Result<Ref<'_, Run<'a>>> {
        let PlannedJob { seconds, cluster, journal, .. } = self.planned.as_ref().expect("only a planned job records");
        let engine = self.engine;
        match &mut *self.recorded.borrow_mut() {
            Some(run) => {
                run.dense = engine.dense(field);
                run.plan.take();
            }
            none => {
                let schedule = cluster.as_ref().map(|cluster| engine.connect(cluster, journal)).transpose()?;
                *none = Some(Run::real(engine, field, journal.clone(), self.is_out_of_core(), *seconds, schedule));
            }
        }
        Ok(Ref::map(self.recorded.borrow(), |run| run.as_ref().expect("it has just been made")))
    }
}
