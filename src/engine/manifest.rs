//! The steps of a job as a checkpoint holds them.

use std::sync::{Arc, Weak};

use serde::{Deserialize, Serialize};

use super::task::{Cell, Panel};
use crate::store::{KeepAlive, Rect, SharedFile};

/// Tells which job a checkpoint belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct JobId {
    /// A hash of the command, and of the names and shapes of its inputs.
    pub(crate) command: u64,
    /// A hash of the command and the contents of its inputs.
    pub(crate) identity: u64,
}

/// What a resumed run recognises a step by.
#[derive(Clone, Copy)]
pub(crate) struct StepId {
    /// The step's place in the algorithm.
    pub(crate) number: usize,
    /// A hash of the step's operation and operands.
    pub(crate) signature: u64,
}

/// What a step found out, besides its matrix.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Finding {
    Panel(Panel),
    Place(Option<(usize, usize)>),
    Size(usize),
    Numbers(Vec<usize>),
}

/// The record of one step: what is finished, and what is left.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Step {
    pub(crate) signature: Option<u64>,
    pub(crate) finding: Option<Finding>,
    /// The parts of the result that are still to be computed, the next one last.
    pub(crate) pending: Vec<Rect>,
    /// The finished parts that are not zero.
    pub(crate) cells: Vec<Cell>,
    /// Nothing needs the result any more, and its files are gone.
    pub(crate) is_superseded: bool,
    /// Alive while some matrix refers to the result.
    #[serde(skip)]
    pub(crate) in_use: Weak<()>,
}

/// The content of a checkpoint: which job it belongs to, and that job's steps.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// This and `command` come from the [`JobId`]. A job without one never commits.
    pub(crate) identity: Option<u64>,
    pub(crate) command: Option<u64>,
    /// Whether phases in memory came before the first step, which a resumed run has to repeat.
    #[serde(default)]
    pub(crate) began_in_memory: bool,
    /// The number of those phases.
    #[serde(default)]
    pub(crate) first_phase: usize,
    pub(crate) steps: Vec<Step>,
}

impl Step {
    pub(crate) fn keep_alive(&mut self) -> KeepAlive {
        let keep_alive = self.in_use.upgrade().unwrap_or_default();
        self.in_use = Arc::downgrade(&keep_alive);
        keep_alive
    }
}

impl Manifest {
    pub(crate) fn of(job: Option<JobId>) -> Self {
        Self { identity: job.map(|job| job.identity), command: job.map(|job| job.command), ..Self::default() }
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = &SharedFile> {
        self.steps.iter().flat_map(|step| &step.cells).map(|cell| &cell.file)
    }

    /// Makes room for the step if it is new.
    pub(crate) fn enter(&mut self, id: StepId) -> &mut Step {
        self.steps.resize_with(self.steps.len().max(id.number + 1), Step::default);
        self.steps[id.number].signature = Some(id.signature);
        &mut self.steps[id.number]
    }
}
