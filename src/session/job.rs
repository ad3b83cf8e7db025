//! An operation whose operands have been checked. Planning it returns what is then run.

use std::sync::Mutex;

use dashu_ratio::RBig;

use crate::algorithms::Accuracy;
use crate::algorithms::blocked::Method;
use crate::algorithms::sparse::{Prepared, Survey, Tuning};
use crate::domain::{Domain, Field, Ring};
use crate::engine::{Engine, Estimate, JobSpec, Phases, Plan, Run, RunReport};
use crate::error::{Error, ErrorKind, Result, Setting, message};
use crate::sync::lock;

type Work<T> = Box<dyn FnOnce(&Execution<'_>) -> Result<T> + Send>;
/// Without a planner it gives work that stays in memory, and no plan.
type Prepare<T> = Box<dyn FnOnce(Option<&Planner<'_>>) -> Result<(Option<(JobSpec, Plan)>, Work<T>)> + Send>;

/// Work that gives a `T`.
pub(crate) struct Job<T> {
    pub(super) summary: JobSummary,
    prepare: Prepare<T>,
}

/// What is known of a job before it is planned.
#[derive(Clone, Copy)]
pub(crate) struct JobSummary {
    /// A hash of the operation and its arguments, but not of the operands. Without one, the job never resumes.
    pub(super) identity: Option<u64>,
    /// How many entries the result has at least, zeros included.
    pub(crate) least_result_entries: f64,
    pub(crate) least_result_rows: usize,
    pub(crate) domain: Domain,
    pub(super) output: Output,
    pub(super) base_case: Option<usize>,
    /// The method that the caller has chosen for this job, whatever the settings say.
    pub(super) method: Method,
}

/// What will be written, for the check of the disk.
#[derive(Clone, Copy)]
pub(super) enum Output {
    /// A value or a verdict.
    Small,
    /// `fill` is the share of their room in memory that the entries take in a gfm file, if that is known.
    Matrix {
        entries: f64,
        fill: Option<f64>,
    },
    Text {
        bytes: f64,
    },
}

/// What a session knows that planning needs.
pub(super) struct Planner<'a> {
    pub(super) engine: &'a Engine,
    pub(super) method: Method,
    pub(super) sequences: Option<usize>,
    /// The job by the dense method and by the sparse one, whose checkpoints differ.
    pub(super) dense: JobSpec,
    pub(super) sparse: JobSpec,
}

/// A job's plan, and the work that carries it out.
pub(crate) struct Planned<T> {
    pub(crate) plan: Plan,
    pub(super) spec: JobSpec,
    pub(super) work: Work<T>,
}

/// What a running job has at hand.
pub(crate) struct Execution<'a> {
    pub(crate) engine: &'a Engine,
    pub(crate) tolerance: Option<&'a RBig>,
    /// Where a job over R leaves how far its result can be trusted.
    pub(crate) accuracy: Mutex<Accuracy>,
    /// Where a job of several phases leaves how it has gone.
    pub(super) report: Mutex<Option<RunReport>>,
}

impl<'a> Execution<'a> {
    pub(super) fn new(engine: &'a Engine, tolerance: Option<&'a RBig>) -> Self {
        Self { engine, tolerance, accuracy: Mutex::default(), report: Mutex::default() }
    }
}

/// The work of running phases by a plan.
fn by_plan<T>(
    spec: JobSpec,
    plan: Plan,
    algorithm: impl Fn(&Phases<'_>) -> Result<T> + Send + 'static,
) -> (Option<(JobSpec, Plan)>, Work<T>) {
    let work = move |execution: &Execution<'_>| {
        let (result, report) = execution.engine.run_in_phases(&spec, &plan, &algorithm)?;
        *lock(&execution.report) = Some(report);
        Ok(result)
    };
    (Some((spec, plan)), Box::new(work))
}

impl<T: 'static> Job<T> {
    fn new(domain: Domain, prepare: Prepare<T>) -> Self {
        let summary = JobSummary {
            identity: None,
            least_result_entries: 0.0,
            least_result_rows: 0,
            domain,
            output: Output::Small,
            base_case: None,
            method: Method::Auto,
        };
        Self { summary, prepare }
    }

    /// A job of one phase over a finite field or Z/n. Its plan is a dry run of the algorithm itself.
    pub(crate) fn in_steps(field: Field, algorithm: impl Fn(&Run<'_>) -> Result<T> + Send + Sync + 'static) -> Self {
        let prepare: Prepare<T> = Box::new(move |planner| {
            let Some(&Planner { engine, dense: spec, .. }) = planner else {
                return Ok((None, Box::new(move |execution| execution.engine.run_at_once(field, algorithm))));
            };
            let plan = engine.plan(&spec, &algorithm)?;
            Ok((Some((spec, plan)), Box::new(move |execution| execution.engine.run(&spec, &plan, &algorithm))))
        });
        Self::new(field.into(), prepare)
    }

    /// A job whose phases depend on its numbers, so that its plan is an estimate.
    pub(crate) fn in_phases(
        ring: Ring,
        estimate: impl FnOnce(&Engine) -> Result<Estimate> + Send + 'static,
        algorithm: impl Fn(&Phases<'_>) -> Result<T> + Send + 'static,
    ) -> Self {
        let prepare: Prepare<T> = Box::new(move |planner| {
            let Some(&Planner { engine, dense, method, .. }) = planner else {
                return Ok((None, Box::new(move |execution| algorithm(&Phases::unplanned(execution.engine)))));
            };
            let estimate = estimate(engine)?;
            if method == Method::Sparse && estimate.task_seconds + estimate.local_seconds > 0.0 {
                return Err(Error::input(message!(
                    "over {ring}, this has no sparse method; leave out {}",
                    Setting::Method
                )));
            }
            // The length of a number is not known in advance, so only a result over Z/n is sure to take its room.
            let is_sized = estimate.has_tasks && dense.domain.finite().is_some();
            let output_bytes = if is_sized { dense.output_bytes } else { 0.0 };
            let spec = JobSpec { is_sparse: dense.is_sparse && estimate.has_tasks, output_bytes, ..dense };
            Ok(by_plan(spec, engine.plan_by_estimate(&dense, estimate), algorithm))
        });
        Self::new(ring.into(), prepare)
    }

    /// Work that has no steps, and so no checkpoint and no tasks for workers.
    pub(crate) fn without_steps(
        ring: Ring,
        estimate: impl FnOnce(&Engine) -> Result<Estimate> + Send + 'static,
        work: impl FnOnce(&Execution<'_>) -> Result<T> + Send + 'static,
    ) -> Self {
        Job::in_phases(ring, estimate, |_| Ok(())).after(|outcome, execution| outcome.and_then(|()| work(execution)))
    }

    /// Work that only passes over its operands, and takes about as long as reading and writing them.
    pub(crate) fn in_one_pass(
        domain: impl Into<Domain>,
        work: impl FnOnce(&Engine) -> Result<T> + Send + 'static,
    ) -> Self {
        match domain.into() {
            Domain::Field(field) => Job::in_steps(field, |_| Ok(())).then(|(), engine| work(engine)),
            Domain::Ring(ring) => {
                Job::in_phases(ring, |_| Ok(Estimate::default()), |_| Ok(())).then(|(), engine| work(engine))
            }
        }
    }

    /// Adds a sparse method, which `survey` may take up when the job is planned.
    pub(crate) fn or_sparse(
        self,
        survey: impl FnOnce(Survey<'_>) -> Result<Option<Prepared<T>>> + Send + 'static,
    ) -> Self {
        let Self { summary, prepare: densely } = self;
        let prepare: Prepare<T> = Box::new(move |planner| {
            if let Some(&Planner {
                engine,
                method: method @ (Method::Auto | Method::Sparse | Method::Iterative),
                sequences,
                sparse: spec,
                ..
            }) = planner
                && let Some(Prepared { forecast, algorithm, .. }) =
                    survey(Survey { engine, method, sequences, tuning: Tuning::USUAL })?
            {
                return Ok(by_plan(spec, engine.plan_sparse(&spec, forecast), algorithm));
            }
            densely(planner)
        });
        Self { summary, prepare }
    }

    /// Gives the job the hash of its operation, by which its checkpoints are known.
    pub(crate) fn with_identity(mut self, identity: Option<u64>) -> Self {
        self.summary.identity = identity;
        self
    }

    pub(crate) fn with_method(mut self, method: Method) -> Self {
        self.summary.method = method;
        self
    }

    /// A job with the same plan, which makes its own outcome of this one's.
    fn after<U>(self, more: impl FnOnce(Result<T>, &Execution<'_>) -> Result<U> + Send + 'static) -> Job<U> {
        let Self { summary, prepare } = self;
        let prepare: Prepare<U> = Box::new(move |planner| {
            let (planned, work) = prepare(planner)?;
            Ok((planned, Box::new(move |execution| more(work(execution), execution))))
        });
        Job { summary, prepare }
    }

    /// Adds work on the result. A dry run leaves that out.
    pub(crate) fn then<U>(self, more: impl FnOnce(T, &Engine) -> Result<U> + Send + 'static) -> Job<U> {
        self.after(|outcome, execution| more(outcome?, execution.engine))
    }

    pub(crate) fn map<U>(self, convert: impl FnOnce(T) -> U + Send + 'static) -> Job<U> {
        self.after(|outcome, _| outcome.map(convert))
    }

    pub(crate) fn map_error(self, convert: impl FnOnce(Error) -> Error + Send + 'static) -> Self {
        self.after(|outcome, _| outcome.map_err(convert))
    }

    /// Makes an answer of no a result like any other.
    pub(crate) fn into_verdict(self) -> Job<Result<T>> {
        self.after(|outcome, _| match outcome {
            Err(error) if error.kind() != ErrorKind::NoAnswer => Err(error),
            verdict => Ok(verdict),
        })
    }

    /// Says that the result is a matrix of this many entries.
    pub(crate) fn giving_matrix(self, entries: f64) -> Self {
        self.giving_matrix_of_fill(entries, None)
    }

    pub(crate) fn giving_matrix_of_fill(mut self, entries: f64, fill: Option<f64>) -> Self {
        self.summary.output = Output::Matrix { entries, fill };
        self.with_least_entries(entries)
    }

    /// Says that the result is a matrix of at least `least` entries, zeros included, and about `stored` that take room
    /// in a file.
    pub(crate) fn giving_matrix_of_at_least(self, least: f64, stored: f64) -> Self {
        self.giving_matrix(stored).with_least_entries(least)
    }

    /// Says how many rows the result has at least, so that a format which holds fewer is refused before the work.
    pub(crate) fn with_least_rows(mut self, rows: usize) -> Self {
        self.summary.least_result_rows = rows;
        self
    }

    /// Says how many entries a result has that is never written to a file.
    pub(crate) fn with_least_entries(mut self, entries: f64) -> Self {
        self.summary.least_result_entries = entries;
        self
    }

    pub(crate) fn giving_text(mut self, bytes: f64) -> Self {
        self.summary.output = Output::Text { bytes };
        self
    }

    /// Has the dense recursions stop at this size, and not where the kernel would have it.
    pub(crate) fn with_base_case(mut self, size: Option<usize>) -> Self {
        self.summary.base_case = size;
        self
    }
}

impl<T> Job<T> {
    pub(crate) fn summary(&self) -> &JobSummary {
        &self.summary
    }

    pub(super) fn plan(self, planner: &Planner<'_>) -> Result<Planned<T>> {
        let (planned, work) = (self.prepare)(Some(planner))?;
        let (spec, plan) = planned.expect("a planner makes a plan");
        Ok(Planned { plan, spec, work })
    }

    /// Runs a small job in memory, with no checkpoint and no workers.
    pub(super) fn run_unplanned(self, execution: &Execution<'_>) -> Result<T> {
        (self.prepare)(None)?.1(execution)
    }
}

impl JobSummary {
    /// For a job without operands, this stands for its result.
    pub(crate) fn identity(&self) -> Option<u64> {
        self.identity
    }

    pub(crate) fn gives_a_matrix(&self) -> bool {
        matches!(self.output, Output::Matrix { .. })
    }
}
