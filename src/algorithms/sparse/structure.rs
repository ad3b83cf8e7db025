//! The part of an elimination that needs no dense arithmetic: triangles, and the sparse complements between them.

use std::sync::Arc;

use super::costs::{Costs, ENTRY_SECONDS, reserve};
use super::expansion::BothWays;
use super::level::Level;
use super::load::MOST_LINES;
use super::pivots;
use super::program::{Builder, Program, Variable};
use super::sketch::Ladder;
use crate::engine::{Engine, Reduction};
use crate::error::Result;
use crate::kernel::SparseRows;
use crate::store::Reservation;

/// Beyond this, each level has taken so few pivots that the dense engine had better take the rest.
const MOST_LEVELS: usize = 48;

/// What every part of a sparse elimination goes by.
#[derive(Clone, Copy)]
pub(super) struct Policy {
    pub(super) costs: Costs,
    /// Whether the answer depends on the pivots. A lack of memory is then an error, and no reason to take another way.
    pub(super) is_reproducible: bool,
}

impl Policy {
    /// The matrix of a program, if it is sparse and can be had in `seconds`, and be searched for pivots in as many.
    pub(super) fn written_out(
        self,
        engine: &Engine,
        program: &BothWays,
        seconds: f64,
    ) -> Result<Option<(SparseRows, Reservation)>> {
        let costs = self.costs;
        let (shape, size) = (program.forward().shape(), program.forward().size());
        let seconds = seconds * costs.tuning.expansion_share;
        let Some(expansion) = program.expansion(seconds) else { return Ok(None) };
        let worthwhile = costs.most_entries(shape).min(seconds / ENTRY_SECONDS).min(8.0 * size as f64 + 1e6) as usize;
        if expansion.expected_entries > worthwhile {
            return Ok(None);
        }
        let most_entries = worthwhile.min(2 * expansion.expected_entries + size);
        // The job has working memory for a matrix as large as the one that it started from.
        let bytes = |entries: usize| {
            costs.held_bytes(shape, entries) + costs.working_bytes((0, 0), entries.saturating_sub(size))
        };
        let at_most = match reserve(engine, bytes(most_entries), shape) {
            Err(_) if !self.is_reproducible => return Ok(None),
            reserved => reserved?,
        };
        let matrix = expansion.collect(most_entries, engine.progress())?;
        drop(at_most);
        Ok(matrix.map(|matrix| {
            let reservation = engine.workspace.memory.reserve(bytes(matrix.count()));
            (matrix, reservation)
        }))
    }
}

/// Each level's matrix is the Schur complement of the one before.
#[derive(Clone)]
pub(super) struct Structure {
    policy: Policy,
    levels: Vec<Arc<(Level, Reservation)>>,
    /// The complement of the last level.
    complement: Arc<BothWays>,
}

impl Structure {
    pub(super) fn new(engine: &Engine, policy: Policy, matrix: Arc<SparseRows>, memory: Reservation) -> Result<Self> {
        Self::with_level(engine, policy, Vec::new(), matrix, memory)?.settled(engine)
    }

    /// Adds levels for as long as that is cheaper than even the smallest sketch.
    pub(super) fn settled(mut self, engine: &Engine) -> Result<Self> {
        loop {
            let ladder = self.ladder();
            match self.deepened(engine, ladder.seconds_at(ladder.sizes()[0]))? {
                Some(deeper) => self = deeper,
                None => return Ok(self),
            }
        }
    }

    fn with_level(
        engine: &Engine,
        policy: Policy,
        mut levels: Vec<Arc<(Level, Reservation)>>,
        matrix: Arc<SparseRows>,
        memory: Reservation,
    ) -> Result<Self> {
        engine.workspace.progress.begin("pivoting", Some(1.0));
        let pivots = pivots::anywhere(&matrix);
        engine.workspace.progress.require_wanted()?;
        let level = Level::new(policy.costs.field, matrix, pivots);
        let complement = BothWays::new(level.complement().into()).into();
        levels.push((level, memory).into());
        Ok(Self { policy, levels, complement })
    }

    /// Adds one more level, if the complement is sparse and writing it out is cheaper than these seconds.
    pub(super) fn deepened(&self, engine: &Engine, seconds: f64) -> Result<Option<Self>> {
        let (rows, cols) = self.complement().shape();
        let lines: usize = self.levels().map(|level| level.matrix.rows() + level.matrix.cols()).sum();
        if self.complement().is_zero() || self.levels.len() == MOST_LEVELS || lines + rows + cols > MOST_LINES {
            return Ok(None);
        }
        let Some((matrix, memory)) = self.policy.written_out(engine, &self.complement, seconds)? else {
            return Ok(None);
        };
        Self::with_level(engine, self.policy, self.levels.clone(), matrix.into(), memory).map(Some)
    }

    pub(super) fn levels(&self) -> impl DoubleEndedIterator<Item = &Level> {
        self.levels.iter().map(|level| &level.0)
    }

    pub(super) fn matrix(&self) -> &Arc<SparseRows> {
        &self.levels[0].0.matrix
    }

    pub(super) fn complement(&self) -> &Arc<Program> {
        self.complement.forward()
    }

    pub(super) fn ladder(&self) -> Ladder {
        let complement = self.complement();
        let shape = if complement.is_zero() { (0, 0) } else { complement.shape() };
        Ladder { costs: self.policy.costs, shape, program_size: complement.size() }
    }

    pub(super) fn reduction(&self) -> Reduction {
        Reduction {
            structural_pivots: self.levels().map(|level| level.pivots.len()).sum(),
            remainder: self.ladder().shape,
        }
    }

    /// Turns A·x + `offsets` = 0 into the same for each complement. Returns the offsets of all, and first these.
    pub(super) fn forward(&self, builder: &mut Builder, offsets: Vec<Variable>) -> Vec<Vec<Variable>> {
        let mut all = vec![offsets];
        for (number, level) in self.levels().enumerate() {
            let unknowns = level.substitute(builder, &[], &all[number]);
            all.push(level.residuals(builder, &unknowns, &all[number]));
        }
        all
    }

    /// All of x, given the unknowns of the last complement, and the offsets of the levels if there are any.
    pub(super) fn backward(
        &self,
        builder: &mut Builder,
        free: Vec<Variable>,
        offsets: &[Vec<Variable>],
    ) -> Vec<Variable> {
        self.levels.iter().enumerate().rev().fold(free, |free, (number, level)| {
            level.0.substitute(builder, &free, offsets.get(number).map_or(&[], Vec::as_slice))
        })
    }
}
