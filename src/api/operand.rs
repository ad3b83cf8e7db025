//! What all three kinds of matrix come down to, and how a job is run on them.

use std::fmt;
use std::path::Path;

use super::Limits;
use crate::domain::Domain;
use crate::error::{Error, Result};
use crate::formats::{self, Format, Opened, ReadOptions};
use crate::ops::{Accuracy, Operation};
use crate::session::{Direct, Job, Origin, Outcome};
use crate::store::{LazyMatrix, fingerprint};

/// This and [`Sealed`] are public only in name: nothing outside this crate can reach them.
#[derive(Clone)]
pub struct Operand {
    pub(super) matrix: LazyMatrix,
    pub(super) limits: Limits,
    /// Stands for the entries, so that a checkpoint is taken up only for the same ones. Without it none is.
    pub(super) digest: Option<u64>,
    /// The operations since the entries were last copied. Sums and slices refer to their operands, and in a loop
    /// such a chain would grow without end.
    pub(super) depth: usize,
    pub(super) accuracy: Accuracy,
}

pub trait Sealed: Sized {
    fn operand(&self) -> Operand;
    fn from_operand(operand: Operand) -> Result<Self>;
}

/// Runs a job in a session of its own, unless its operands are small and in memory.
fn run<T: Send + 'static>(limits: &Limits, operands: &[Operand], job: Job<T>) -> Result<Outcome<T>> {
    let longest_side = operands.iter().map(|operand| operand.matrix.rows().max(operand.matrix.cols())).max();
    if let (Domain::Field(field), Some(side), true) = (job.outline().domain, longest_side, limits.is_in_memory()) {
        let direct = Direct::over(field)?;
        if direct.is_small(side) {
            return Ok(Outcome { value: direct.run(job)?, digest: None, accuracy: Accuracy::default() });
        }
    }
    let mut session = limits.session(None)?;
    operands.iter().for_each(|operand| session.add_origin(Origin::unnamed(operand.matrix.shape(), operand.digest)));
    session.carry_out(job)
}

impl Operand {
    pub(super) fn new(matrix: LazyMatrix, limits: &Limits) -> Self {
        Self { matrix, limits: limits.clone(), digest: None, depth: 0, accuracy: Accuracy::default() }
    }

    /// The result of a job that has no operands.
    pub(super) fn made_by(job: Job<LazyMatrix>, limits: &Limits) -> Result<Self> {
        let Outcome { value, digest, .. } = run(limits, &[], job)?;
        Ok(Self { digest, ..Self::new(value, limits) })
    }

    /// The value of a job, within the limits of its first operand.
    pub(super) fn evaluate<T: Send + 'static>(operands: &[Self], job: Job<T>) -> Result<T> {
        Ok(run(&operands[0].limits, operands, job)?.value)
    }

    /// The matrices that a job makes, within the limits of its first operand, and whatever else it gives.
    pub(super) fn derive_with<T: Send + 'static>(
        operands: &[Self],
        job: Job<(Vec<LazyMatrix>, T)>,
    ) -> Result<(Vec<Self>, T)> {
        let limits = &operands[0].limits;
        let Outcome { value: (matrices, more), digest, accuracy } = run(limits, operands, job)?;
        let depth = 1 + operands.iter().map(|operand| operand.depth).fold(0, usize::max);
        let operand = |(index, matrix): (usize, LazyMatrix)| Self {
            digest: digest.map(|digest| fingerprint((digest, index))),
            depth,
            accuracy,
            ..Self::new(matrix, limits)
        };
        Ok((matrices.into_iter().enumerate().map(operand).collect(), more))
    }

    pub(super) fn derive(&self, job: Job<LazyMatrix>) -> Result<Self> {
        Ok(Self::derive_with(std::slice::from_ref(self), job.map(|matrix| (vec![matrix], ())))?.0.remove(0))
    }

    fn of_input(input: &Opened, wants_ring: bool, limits: &Limits) -> Result<Self> {
        let name = &input.name;
        match input.domain() {
            Domain::Ring(ring) if !wants_ring => {
                Err(Error::input(format!("{name} is over {ring}; read it as a `RingMatrix`")))
            }
            Domain::Field(field) if wants_ring => Err(Error::input(format!(
                "{name} is over {field}; read it as a `Matrix` or a `DiskMatrix`, or name its ring"
            ))),
            _ => Ok(Self { digest: Some(input.loaded.digest), ..Self::new(input.matrix(), limits) }),
        }
    }

    pub(super) fn open(path: &Path, options: &ReadOptions, wants_ring: bool, limits: &Limits) -> Result<Self> {
        Self::of_input(&limits.session(None)?.open(&[path], options)?[0], wants_ring, limits)
    }

    pub(super) fn parse(bytes: &[u8], options: &ReadOptions, wants_ring: bool) -> Result<Self> {
        let limits = Limits::default();
        Self::of_input(&limits.session(None)?.parse("the input", bytes, options)?, wants_ring, &limits)
    }

    pub(super) fn save(&self, path: &Path) -> Result<()> {
        let converting = Operation::Convert.job::<LazyMatrix>(std::slice::from_ref(&self.matrix))?;
        self.limits.session(Some(path))?.save(converting, &self.matrix, path, None)
    }

    pub(super) fn to_bytes(&self, format: Format) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.limits.session(None)?.write_to(&self.matrix, (format, None), &mut bytes, "memory")?;
        Ok(bytes)
    }

    /// All of it, in the text format.
    pub(super) fn display(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&String::from_utf8_lossy(&self.to_bytes(Format::Text).map_err(|_| fmt::Error)?))
    }

    pub(super) fn title(&self) -> String {
        self.matrix.title()
    }

    /// The shape, the field and the corners.
    pub(super) fn debug(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}\n{}", self.title(), formats::corners(&self.matrix, 20, 80).map_err(|_| fmt::Error)?)
    }
}
