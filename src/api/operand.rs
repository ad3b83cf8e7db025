//! What all three kinds of matrix come down to, and how a job is run on them.

use std::fmt;
use std::path::Path;

use super::Limits;
use crate::domain::Domain;
use crate::error::{Error, Result};
use crate::formats::{self, Format, Opened, ReadOptions};
use crate::ops::{self, Accuracy};
use crate::session::{Handle, Job, Outcome};
use crate::store::LazyMatrix;

/// A matrix with the limits of its operations. This type and [`Sealed`] are public only in name: nothing outside this
/// crate can reach them.
#[derive(Clone)]
pub struct Operand {
    pub(super) handle: Handle,
    pub(super) limits: Limits,
    pub(super) accuracy: Accuracy,
}

pub trait Sealed: Sized {
    fn operand(&self) -> Operand;
    fn from_operand(operand: Operand) -> Result<Self>;
}

impl Operand {
    pub(super) fn new(matrix: LazyMatrix, limits: &Limits) -> Self {
        Self::of_handle(Handle::new(matrix, None), limits)
    }

    pub(super) fn of_handle(handle: Handle, limits: &Limits) -> Self {
        Self { handle, limits: limits.clone(), accuracy: Accuracy::default() }
    }

    /// Runs a job that has no operands, and holds its result.
    pub(super) fn made_by(job: Job<LazyMatrix>, limits: &Limits) -> Result<Self> {
        let Outcome { value, digest, .. } = limits.runner().run(&[] as &[Handle], None, |_| Ok(job))?;
        Ok(Self::of_handle(Handle::new(value, digest), limits))
    }

    pub(super) fn matrix(&self) -> &LazyMatrix {
        &self.handle.matrix
    }

    /// Runs a job that gives no matrix, on this one alone.
    pub(super) fn evaluate<T: Send + 'static>(&self, job: Job<T>) -> Result<T> {
        Ok(self.limits.runner().run(std::slice::from_ref(&self.handle), None, |_| Ok(job))?.value)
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
            _ => Ok(Self::of_handle(Handle::of_input(input), limits)),
        }
    }

    pub(super) fn open(path: &Path, options: &ReadOptions, wants_ring: bool, limits: &Limits) -> Result<Self> {
        Self::of_input(&limits.session()?.open(&[path], options)?[0], wants_ring, limits)
    }

    pub(super) fn parse(bytes: &[u8], options: &ReadOptions, wants_ring: bool) -> Result<Self> {
        let limits = Limits::default();
        Self::of_input(&limits.session()?.parse("the input", bytes, options)?, wants_ring, &limits)
    }

    pub(super) fn save(&self, path: &Path) -> Result<()> {
        ops::save(self.limits.runner(), self.matrix(), path, None)
    }

    pub(super) fn to_bytes(&self, format: Format) -> Result<Vec<u8>> {
        ops::to_bytes(self.limits.runner(), self.matrix(), format)
    }

    /// Shows the whole matrix in the text format.
    pub(super) fn display(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&String::from_utf8_lossy(&self.to_bytes(Format::Text).map_err(|_| fmt::Error)?))
    }

    pub(super) fn title(&self) -> String {
        self.matrix().title()
    }

    /// Shows the shape, the field and the corners.
    pub(super) fn debug(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}\n{}", self.title(), formats::corners(self.matrix(), 20, 80).map_err(|_| fmt::Error)?)
    }
}
