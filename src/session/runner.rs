//! The one choice of how to run a program's job. The first way that suits the operands and the settings is taken:
//!
//! | Way | Operands | Threads |
//! |---|---|---|
//! | In the caller's own arrays, without a job | From Python: a thin product, or a stack of small matrices, over a finite field | The caller's if they are small, else its pool |
//! | The operation's shortcut, without a job | Over one finite field, in memory, up to 4 MiB | The caller's if they are small, else its pool |
//! | The job without a plan | Over one finite field, and small | The caller's |
//! | The job with a plan, in a session of its own | Any | The caller's pool, within the budget |
//!
//! The command line always plans, since it reports the plan.

use std::path::Path;
use std::rc::Rc;

use super::direct::Direct;
use super::handle::ToHandle;
use super::running::Outcome;
use super::state::Origin;
use super::{Hosts, Job, Listener, Memory, Session, Settings};
use crate::algorithms::Accuracy;
use crate::dense::{Dense, footprint};
use crate::domain::{Domain, Field, Ring};
use crate::error::{Result, Setting, message};
use crate::kernel::View;
use crate::parallel;
use crate::store::LazyMatrix;
use crate::store::fs::Os;

/// For a larger operand a plan takes no time worth saving, and it spares a lopsided matrix much work.
const MOST_SHORTCUT_BYTES: usize = 4 << 20;

/// Computes what a job would, from packed entries in memory. It gives `None` if the operands do not fit together, and
/// the job then says why not.
pub(crate) type Shortcut<T> = fn(&Dense, &[View<'_>]) -> Option<Result<T>>;

/// Whoever follows a program's jobs. Only a job with a session asks for a listener, since making one allocates.
pub(crate) trait Follower: Sync {
    fn listener(&self) -> Listener;
}

/// Runs the jobs of the library and of Python.
#[derive(Clone, Copy)]
pub(crate) struct Runner<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) follower: Option<&'a dyn Follower>,
    /// Whether a job has to keep to the budget and heed the follower, however small its operands are.
    pub(crate) needs_session: bool,
}

pub(super) fn longest_side(matrix: &LazyMatrix) -> usize {
    matrix.rows().max(matrix.cols())
}

/// Returns the field and the longest side, if there are matrices and all are over one finite field.
pub(super) fn field_and_side<'m>(mut matrices: impl Iterator<Item = &'m LazyMatrix>) -> Option<(Field, usize)> {
    let first = matrices.next()?;
    matrices.try_fold((first.domain().field()?, longest_side(first)), |(field, side), matrix| {
        (matrix.domain() == first.domain()).then_some((field, side.max(longest_side(matrix))))
    })
}

pub(super) fn suits_shortcuts(field: Field, longest_side: usize) -> bool {
    footprint(longest_side, longest_side, field.entry_bits()) <= MOST_SHORTCUT_BYTES
}

/// Returns the engine that this thread keeps, if the matrices are so small that threads would not pay.
fn direct_if_small<'m>(matrices: impl Iterator<Item = &'m LazyMatrix>) -> Result<Option<Rc<Direct>>> {
    let Some((field, side)) = field_and_side(matrices) else { return Ok(None) };
    Ok(Some(Direct::over(field)?).filter(|direct| direct.is_small(side)))
}

/// Whether jobs on this matrix need neither a plan nor threads, unless the settings ask for them.
pub(crate) fn is_small(matrix: &LazyMatrix) -> Result<bool> {
    Ok(direct_if_small(std::iter::once(matrix))?.is_some())
}

fn unplanned<T>(value: T) -> Outcome<T> {
    Outcome { value, digest: None, accuracy: Accuracy::default() }
}

impl Runner<'_> {
    /// Rules out the short ways if the work is open-ended, which means that small operands do not bound it.
    pub(crate) fn for_work(self, is_open_ended: bool) -> Self {
        Self { needs_session: self.needs_session || is_open_ended, ..self }
    }

    /// Runs the work that `job` makes of the operands, or else its `shortcut`.
    pub(crate) fn run<T: Send + 'static>(
        self,
        operands: &[impl ToHandle],
        shortcut: Option<Shortcut<T>>,
        job: impl FnOnce(&[LazyMatrix]) -> Result<Job<T>>,
    ) -> Result<Outcome<T>> {
        let may_skip_plan = self.may_skip_plan();
        if let Some(value) = shortcut.filter(|_| may_skip_plan).and_then(|shortcut| self.take(shortcut, operands)) {
            return value.map(unplanned);
        }
        let matrices: Vec<_> = operands.iter().map(|operand| operand.to_handle().matrix).collect();
        let job = job(&matrices)?;
        if may_skip_plan && let Some(direct) = direct_if_small(matrices.iter())? {
            return direct.run(job).map(unplanned);
        }
        // Without operands, the operation alone decides the result.
        let identity = job.summary().identity().filter(|_| operands.is_empty());
        let outcome = self.session_with(operands)?.carry_out(job)?;
        Ok(Outcome { digest: outcome.digest.or(identity), ..outcome })
    }

    /// Whether [`Runner::run`] would stay on the calling thread, and end too soon for anyone to cancel it.
    #[cfg(feature = "python")]
    pub(crate) fn is_brief<'m>(self, operands: impl Iterator<Item = &'m LazyMatrix>) -> Result<bool> {
        Ok(self.may_skip_plan() && direct_if_small(operands)?.is_some())
    }

    /// Returns the kernels for work on a caller's own memory, unless the settings ask for what only a session gives.
    #[cfg(feature = "python")]
    pub(crate) fn kernels_for_lent(self, field: Field) -> Result<Option<std::sync::Arc<Dense>>> {
        self.may_skip_plan().then(|| super::direct::kernels_over(field)).transpose()
    }

    /// Returns the plan that a job on these operands would follow, without computing.
    #[cfg(feature = "python")]
    pub(crate) fn plan<T>(self, operands: &[impl ToHandle], job: Job<T>) -> Result<super::Plan> {
        Ok(self.session_with(operands)?.plan(job, None)?.plan)
    }

    /// Runs a job that only changes the form of an operand or a result, and so needs no workers and no checkpoint.
    pub(crate) fn convert<T: Send + 'static>(self, job: Job<T>) -> Result<T> {
        Ok(Runner { settings: &self.settings.for_this_host_alone(), ..self }.session(None)?.carry_out(job)?.value)
    }

    /// Starts a session, for reading and writing files. `target` is the file that the session will replace.
    pub(crate) fn session(self, target: Option<&Path>) -> Result<Session> {
        let os = Os::new(self.settings.drop_cache, self.settings.maps_inputs);
        Session::new(self.settings.clone(), self.listener(), os, target)
    }

    pub(super) fn listener(self) -> Listener {
        self.follower.map(Follower::listener).unwrap_or_default()
    }

    /// Whether the caller asks for nothing that only a session gives, or checks.
    pub(super) fn may_skip_plan(self) -> bool {
        let Settings { memory, resumes, method, tolerance, hosts, .. } = self.settings;
        let names_no_host = matches!(
            hosts,
            Hosts {
                list: None,
                file: None,
                ssh: None,
                dask: None,
                is_slurm: false,
                is_standby: false,
                remote_gfmat: None,
                timeout_seconds: None,
            }
        );
        let has_budget = matches!(memory, Memory::Bytes(_));
        names_no_host && !(self.needs_session || has_budget || *resumes || method.is_some() || tolerance.is_some())
    }

    /// Takes a shortcut, if the operands suit it.
    pub(super) fn take<T: Send>(self, shortcut: Shortcut<T>, operands: &[impl ToHandle]) -> Option<Result<T>> {
        let (field, first) = operands.first()?.packed()?;
        let views: &[View<'_>] = match operands {
            [_] => &[first],
            [_, second] => &[first, second.packed().filter(|&(other, _)| other == field)?.1],
            _ => return None,
        };
        let side = views.iter().map(|view| view.rows().max(view.cols())).max()?;
        let direct = match suits_shortcuts(field, side).then(|| Direct::over(field))? {
            Ok(direct) => direct,
            Err(error) => return Some(Err(error)),
        };
        let dense = &*direct.dense;
        if direct.is_small(side) || parallel::threads() == 1 {
            return parallel::alone(|| shortcut(dense, views));
        }
        // Only a session can keep to fewer threads than the caller's pool has.
        let may_use_pool = self.settings.threads.is_none_or(|threads| threads >= parallel::threads());
        may_use_pool.then(|| parallel::within(None, || shortcut(dense, views)))?
    }

    /// Starts a session that knows the operands of its job, so that the job can resume.
    fn session_with(self, operands: &[impl ToHandle]) -> Result<Session> {
        let mut session = self.session(None)?;
        let mut lacks_a_digest = false;
        for operand in operands {
            let handle = operand.to_handle();
            // Hashing the entries takes a pass, and only a checkpoint needs it.
            let hash = || session.on_threads(|| handle.digest(&session.engine.workspace.unreported()));
            let digest = self.settings.resumes.then(hash).transpose()?;
            // Over R a job has no steps, and so no checkpoint in any case.
            lacks_a_digest |= digest == Some(None) && !matches!(handle.matrix.domain(), Domain::Ring(Ring::Reals(_)));
            session.origins.push(Origin::unnamed(handle.matrix.shape(), digest.flatten()));
        }
        if lacks_a_digest {
            let warning = message!(
                "this job keeps no checkpoint, since an operand was made without {}; save it, and open that file",
                Setting::CheckpointEvery
            );
            (session.listener.warn)(warning);
        }
        Ok(session)
    }
}
