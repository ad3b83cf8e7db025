//! Plans and runs jobs.

use super::job::{Execution, Job, JobSummary, Output, Planned, Planner};
use super::{Origin, Session, accuracy};
use crate::algorithms::Accuracy;
use crate::algorithms::blocked::Method;
use crate::domain::{Domain, Field, Ring};
use crate::engine::{JobId, JobSpec};
use crate::error::{Error, Result, Setting, message};
use crate::formats::{Compression, Format};
use crate::store::fingerprint;
use crate::sync::lock;

/// A job's value, with what is known of it.
pub(crate) struct Outcome<T> {
    pub(crate) value: T,
    /// Stands for the job and its operands, and so for the value.
    pub(crate) digest: Option<u64>,
    pub(crate) accuracy: Accuracy,
}

impl Session {
    /// Plans and runs a job whose result a program will hold. A failure says where its checkpoint is.
    pub(crate) fn carry_out<T: Send + 'static>(&mut self, job: Job<T>) -> Result<Outcome<T>> {
        let planned = self.plan(job, None)?;
        match self.run(planned) {
            Ok(value) => Ok(Outcome { value, digest: self.job_id.map(|id| id.identity), accuracy: self.accuracy() }),
            Err(error) => {
                let error = self.explain(error);
                let checkpoint = self.conclude(&Err(error.clone()));
                Err(error.with_checkpoint(checkpoint))
            }
        }
    }

    /// Runs one of many small jobs over a ring, without a plan. Several threads may do so at once.
    #[cfg(feature = "python")]
    pub(crate) fn run_beside<T>(&self, job: Job<T>) -> Result<T> {
        let execution = Execution::new(&self.engine, self.settings.tolerance.as_ref());
        let result = job.run_unplanned(&execution)?;
        accuracy::warn(*lock(&execution.accuracy), &self.listener);
        Ok(result)
    }

    /// Refuses a job that cannot succeed, without computing. `format` is that in which a matrix will be written.
    pub(crate) fn plan<T>(&self, job: Job<T>, format: Option<(Format, Option<Compression>)>) -> Result<Planned<T>> {
        let summary = job.summary;
        let JobSummary { domain, output, method, base_case, .. } = summary;
        if self.settings.tolerance.is_some() && !matches!(domain, Domain::Ring(Ring::Reals(_))) {
            return Err(Error::input(message!(
                "exact arithmetic needs no tolerance; {} goes with {}",
                Setting::Tolerance,
                Setting::Field.to("R")
            )));
        }
        if let Some((format, _)) = format.filter(|_| summary.gives_a_matrix()) {
            format.require_domain(domain)?;
            format.require_rows(summary.least_result_rows)?;
        }
        let method = if method == Method::Auto { self.settings.method.unwrap_or(method) } else { method };
        let sequences = self.settings.sequences;
        let dense = JobSpec {
            domain,
            identity: self.identify(&summary, "dense"),
            output_bytes: format.map_or(0.0, |format| self.output_bytes(output, domain, format)),
            is_sparse: self.has_sparse_inputs(),
            unshared_bytes: self.origins.iter().filter(|origin| !origin.is_gfm_file).map(|origin| origin.bytes).sum(),
        };
        base_case.inspect(|&size| self.engine.use_base_case(dense.field(), size));
        let planner = Planner {
            engine: &self.engine,
            method,
            sequences,
            dense,
            sparse: JobSpec {
                identity: self.identify(&summary, ("sparse", method == Method::Iterative, sequences)),
                ..dense
            },
        };
        self.on_threads(|| job.plan(&planner))
    }

    /// Whether the disks have room. Running a job checks that too.
    pub(crate) fn check_disks<T>(&self, Planned { plan, spec, .. }: &Planned<T>) -> Result<()> {
        self.engine.check_disks(spec, plan, 0.0)
    }

    pub(crate) fn run<T: Send>(&mut self, planned: Planned<T>) -> Result<T> {
        self.announce(&planned);
        let execution = Execution::new(&self.engine, self.settings.tolerance.as_ref());
        let outcome = self.on_threads(|| (planned.work)(&execution));
        // After a cancellation products are left out, so that not even an error can be trusted.
        let result = self.listener.progress.require_wanted().and(outcome)?;
        let found = *lock(&execution.accuracy);
        if self.accuracy.is_none() {
            accuracy::tell(found, &self.listener);
            self.accuracy = Some(found);
            self.run_report = *lock(&execution.report);
        }
        Ok(result)
    }

    fn announce<T>(&mut self, Planned { plan, spec, .. }: &Planned<T>) {
        self.listener.progress.begin("computing", Some(1.0));
        if self.plan.is_some() {
            return;
        }
        self.plan = Some(*plan);
        self.job_id = spec.identity;
        if self.engine.cluster.is_some() && plan.workers.is_none() {
            (self.listener.remark)("this job has no tasks for other hosts, so it runs here".into());
        }
    }

    /// `way` is whatever else decides the steps of the job.
    fn identify(&self, job: &JobSummary, way: impl std::hash::Hash + Copy) -> Option<JobId> {
        let arguments = (job.identity.filter(|_| self.settings.resumes)?, &self.settings.tolerance);
        let operation = (env!("CARGO_PKG_VERSION"), arguments, way, job.domain);
        let names: Vec<_> = self.origins.iter().map(|origin| (&origin.name, origin.shape)).collect();
        let contents = self.origins.iter().map(|origin| Some((origin.digest?, origin.shape)));
        let contents = contents.collect::<Option<Vec<_>>>()?;
        Some(JobId { command: fingerprint((operation, names)), identity: fingerprint((operation, contents)) })
    }

    fn input_fill(&self) -> f64 {
        let sum = |size: fn(&Origin) -> f64| self.origins.iter().map(size).sum::<f64>();
        sum(|origin| origin.bytes) / sum(|origin| origin.raw_bytes)
    }

    fn has_sparse_inputs(&self) -> bool {
        self.input_fill() < 0.1
    }

    fn output_bytes(
        &self,
        output: Output,
        domain: Domain,
        (format, compression): (Format, Option<Compression>),
    ) -> f64 {
        let (entries, fill) = match output {
            Output::Small => return 0.0,
            Output::Text { bytes } => return bytes,
            Output::Matrix { entries, fill } => (entries, fill),
        };
        // The result of sparse inputs is taken to compress as well as they did.
        let fill = fill.unwrap_or_else(|| {
            if self.has_sparse_inputs() { self.input_fill() } else { domain.finite().map_or(1.0, Field::fill) }
        });
        let entry_bytes = domain.entry_bits() as f64 / 8.0;
        match format {
            _ if compression.is_some() => entries * entry_bytes * fill,
            Format::Text | Format::Csv | Format::Gap => entries * 2.0,
            Format::Npy => entries * entry_bytes.ceil(),
            Format::Raw | Format::Pbm | Format::Meataxe => entries * entry_bytes,
            _ => entries * entry_bytes * fill,
        }
    }
}
