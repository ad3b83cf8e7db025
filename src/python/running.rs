//! Runs an operation by the shortest way that its operands and options allow.

use std::path::Path;

use super::inputs::{Input, in_stack};
use super::limits::Limits;
use super::operations::{Request, Work};
use super::stored::Stored;
use super::threads::Threads;
use super::value::Value;
use crate::domain::{Domain, Field, Ring, Scalar};
use crate::error::{Error, Result};
use crate::formats::Format;
use crate::formats::array::BitOrder;
use crate::ops::{self, Operation};
use crate::parallel;
use crate::session::{Direct, Job, Listener, Origin, Session, report};
use crate::store::fs::Os;
use crate::store::{LazyMatrix, fingerprint, require_host_memory};

/// A result that refers to a longer chain of operands is copied.
const DEEPEST: usize = 8;
/// Over a ring, matrices of a stack with longer sides are each worth all the threads.
const SIDE_BESIDE_OTHERS: usize = 64;

/// What the matrices of a result are to become.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Array,
    Packed(BitOrder),
    Sparse,
    Stored,
}

fn longest_side<'a>(matrices: impl IntoIterator<Item = &'a LazyMatrix>) -> usize {
    matrices.into_iter().map(|matrix| matrix.rows().max(matrix.cols())).max().unwrap_or(0)
}

/// The field, if all are over the same one.
fn field_of(matrices: &[LazyMatrix]) -> Option<Field> {
    let Domain::Field(field) = matrices.first()?.domain() else { return None };
    matrices.iter().all(|matrix| matrix.domain() == Domain::Field(field)).then_some(field)
}

/// All that running needs, and nothing of Python.
pub(super) struct Runner {
    limits: Limits,
    listener: Listener,
    /// What each entry of a result will take in the caller's hands, be it zero or not.
    entry_bytes: f64,
}

impl Runner {
    pub(super) fn new(limits: Limits, threads: &Threads<'_>) -> Self {
        Self { limits, listener: threads.listener(), entry_bytes: 0.0 }
    }

    pub(super) fn with_entry_bytes(self, entry_bytes: f64) -> Self {
        Self { entry_bytes, ..self }
    }

    /// Refuses, before any work, `count` such results if they could not be handed over.
    fn require_room(&self, job: &Job<Value>, count: usize) -> Result<()> {
        require_host_memory("the result", count as f64 * job.outline().least_result_entries * self.entry_bytes)
    }

    /// `target` is the file that the session will replace.
    pub(super) fn session(&self, target: Option<&Path>) -> Result<Session> {
        let settings = self.limits.settings.clone();
        let os = Os::new(settings.drop_cache, settings.maps_inputs);
        Session::new(settings, self.listener.clone(), os, target)
    }

    /// For a job that only converts an operand or a result, and so needs no workers and no checkpoint.
    fn convert<T: Send + 'static>(&self, job: Job<T>) -> Result<T> {
        let settings = self.limits.settings.for_this_host_alone();
        Ok(Session::new(settings, self.listener.clone(), Os::default(), None)?.carry_out(job)?.value)
    }

    /// Whether the work is so small that it wants neither a session nor threads.
    pub(super) fn is_brief(&self, request: &Request, matrices: &[LazyMatrix]) -> Result<bool> {
        let is_plain = !self.limits.needs_session && matches!(request.work, Work::OfMatrices(_));
        let Some(field) = field_of(matrices).filter(|_| is_plain) else { return Ok(false) };
        Ok(Direct::over(field)?.is_small(longest_side(matrices)))
    }

    fn shortcut(&self, request: &Request, matrices: &[LazyMatrix]) -> Option<Result<Value>> {
        request.shortcut.filter(|_| !self.limits.needs_session)?(field_of(matrices)?, matrices)
    }

    /// On the calling thread, over a finite field.
    pub(super) fn run_directly(&self, request: &Request, matrices: &[LazyMatrix]) -> Result<Value> {
        let (Work::OfMatrices(job), Some(field)) = (&request.work, field_of(matrices)) else {
            unreachable!("only brief work comes here")
        };
        self.shortcut(request, matrices).unwrap_or_else(|| Direct::over(field)?.run(job(matrices)?))
    }

    pub(super) fn operand(&self, input: Input) -> Result<Stored> {
        Ok(match input {
            Input::One(stored) => stored,
            Input::Elements(field, shape, entries) => {
                let job = Operation::FromEntries(field, shape, entries).job::<LazyMatrix>(&[])?;
                Stored { digest: job.outline().identity(), ..self.convert(job)?.into() }
            }
            Input::Rationals(ring, shape, entries) => {
                self.convert(ops::from_ring_entries(ring, shape, entries)?)?.into()
            }
            Input::Stack(_) => unreachable!("a stack is taken apart first"),
        })
    }

    /// The value, and a digest that stands for it if the work may resume.
    pub(super) fn run(&self, request: &Request, operands: &[Stored]) -> Result<(Value, Option<u64>)> {
        let matrices: Vec<LazyMatrix> = operands.iter().map(|operand| operand.matrix.clone()).collect();
        if self.is_brief(request, &matrices)? {
            return Ok((self.run_directly(request, &matrices)?, None));
        } else if let Some(value) = self.shortcut(request, &matrices) {
            return Ok((value?, None));
        }
        let mut session = self.session(if let Work::Save(path, _) = &request.work { path.as_deref() } else { None })?;
        let job = match &request.work {
            Work::OfMatrices(job) => job(&matrices)?,
            Work::InSession(job) => job(&matrices, &session)?,
            Work::Save(..) if self.limits.is_dry_run => Operation::Convert.job(&matrices)?.map(Value::Matrix),
            Work::Save(path, to) => return Ok((save(&session, &matrices[0], path.as_deref(), *to)?, None)),
        };
        operands
            .iter()
            .for_each(|operand| session.add_origin(Origin::unnamed(operand.matrix.shape(), self.digest(operand))));
        if self.limits.is_dry_run {
            return Ok((Value::Plan(report::plan_as_json(&session.plan(job, None)?.plan).to_string()), None));
        }
        self.require_room(&job, 1)?;
        session.carry_out(job).map(|outcome| (outcome.value, outcome.digest))
    }

    fn digest(&self, operand: &Stored) -> Option<u64> {
        if !self.limits.settings.resumes {
            return None;
        }
        let digest = operand.digest.or_else(|| operand.matrix.digest_in_memory());
        if digest.is_none() && operand.matrix.domain().field().is_some() {
            (self.listener.warn)(
                "this job keeps no checkpoint, since an operand was made without --checkpoint-every; save it, and open that file",
            );
        }
        digest
    }

    /// Brings the matrices of a value into a form that needs a job. `depth` is that of the deepest operand.
    pub(super) fn finish(&self, (value, digest): (Value, Option<u64>), form: Form, depth: usize) -> Result<Value> {
        let mut count = 0;
        value.map_matrices(&mut |matrix| match (form, matrix.domain()) {
            // SciPy holds neither fractions nor long floats.
            (Form::Sparse, domain @ (Domain::Field(_) | Domain::Ring(Ring::Residues(_) | Ring::Reals(None)))) => {
                let entries = self.convert(ops::nonzero_entries(&matrix, Scalar::into_word))?;
                Ok(Value::Sparse(domain, matrix.shape(), entries))
            }
            (Form::Stored, _) => {
                count += 1;
                let digest = digest.map(|digest| fingerprint((digest, count)));
                Ok(Value::Stored(Stored { digest, ..self.held(matrix, depth + 1)? }.into()))
            }
            (_, Domain::Ring(_)) if matrix.grid_in_memory().is_none() => {
                Ok(Value::Matrix(LazyMatrix::of_shared_grid(self.convert(ops::whole_grid(&matrix))?)))
            }
            _ => Ok(Value::Matrix(matrix)),
        })
    }

    fn held(&self, matrix: LazyMatrix, depth: usize) -> Result<Stored> {
        let is_small = |field| Direct::over(field).map(|direct| direct.is_small(longest_side([&matrix])));
        if matrix.domain().field().map_or(Ok(false), is_small)? {
            // A copy does not keep its operands alive, and takes the short ways.
            return Ok(LazyMatrix::resident(matrix.field(), matrix.to_small_block()?, None).into());
        } else if matrix.view().is_some() || matrix.grid_in_memory().is_some() {
            return Ok(matrix.into());
        }
        Ok(if depth <= DEEPEST {
            Stored { depth, ..matrix.into() }
        } else {
            self.convert::<LazyMatrix>(Operation::Copy.job(&[matrix])?)?.into()
        })
    }

    /// One value for each of `count` places. `operands_at` gives the operands of a place.
    pub(super) fn run_stack(
        &self,
        request: &Request,
        count: usize,
        operands_at: &(dyn Fn(usize) -> Vec<LazyMatrix> + Sync),
    ) -> Result<Vec<Value>> {
        let first = operands_at(0);
        let side = longest_side(&first);
        if let (Work::OfMatrices(job), false) = (&request.work, self.limits.is_dry_run) {
            self.require_room(&job(&first).map_err(in_stack(0))?, count)?;
        }
        let progress = &self.listener.progress;
        let side_by_side = |run: &(dyn Fn(&[LazyMatrix]) -> Result<Value> + Sync)| {
            // Threads that all counted every small matrix would spend their time on that.
            let step = count.div_ceil(1000);
            progress.begin("computing", Some(count as f64));
            parallel::try_map(count, &|index| {
                progress.require_wanted()?;
                if index % step == 0 {
                    progress.advance(step as f64);
                }
                parallel::alone(|| run(&operands_at(index))).map_err(in_stack(index))
            })
        };
        match (&request.work, first[0].domain()) {
            _ if self.limits.is_dry_run => Err(Error::input("a stack has no plan; ask for that of one matrix")),
            (Work::OfMatrices(_), Domain::Field(field))
                if self.is_brief(request, &first)?
                    || !self.limits.needs_session
                        && count >= parallel::threads()
                        && ops::direct::is_direct(field, side) =>
            {
                side_by_side(&|matrices| self.run_directly(request, matrices))
            }
            (Work::OfMatrices(job), Domain::Ring(_)) if !self.limits.needs_session && side <= SIDE_BESIDE_OTHERS => {
                let session = self.session(None)?;
                side_by_side(&|matrices| session.run_beside(job(matrices)?))
            }
            _ => {
                let run = |index: usize| {
                    progress.require_wanted()?;
                    let operands: Vec<Stored> = operands_at(index).into_iter().map(Stored::from).collect();
                    Ok(self.run(request, &operands).map_err(in_stack(index))?.0)
                };
                (0..count).map(run).collect()
            }
        }
    }
}

fn save(session: &Session, matrix: &LazyMatrix, path: Option<&Path>, to: Option<Format>) -> Result<Value> {
    let Some(path) = path else {
        if !matrix.starts_sparse()? {
            require_host_memory("a pickle of this matrix", 2.0 * matrix.raw_bytes())?;
        }
        let mut bytes = Vec::new();
        session.write_to(matrix, (to.unwrap_or(Format::Gfm), None), &mut bytes, "memory")?;
        return Ok(Value::Bytes(bytes));
    };
    let converting = Operation::Convert.job::<LazyMatrix>(std::slice::from_ref(matrix))?;
    session.save(converting, matrix, path, to).map(|()| Value::Nothing)
}
