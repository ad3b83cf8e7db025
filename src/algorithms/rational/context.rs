//! What every algorithm over Q is a method of.

use dashu_int::IBig;
use dashu_ratio::RBig;

use crate::algorithms::algebra::require_memory;
use crate::algorithms::entrywise::entry_by_entry;
use crate::dense::Grid;
use crate::domain::{Ring, heap_bytes};
use crate::engine::{Engine, Phases};
use crate::error::Result;
use crate::progress::Progress;
use crate::store::{LazyMatrix, Reservation, Workspace};

pub(super) type Matrix = Grid<RBig>;
pub(super) const Q: Ring = Ring::Rationals;

pub(crate) struct Rationals<'a, 'b> {
    pub(super) phases: &'a Phases<'b>,
    pub(super) tuning: Tuning,
    /// For what malloc holds back of the many numbers that come and go.
    _slack: Reservation,
}

/// Where one method takes over from another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// A product with a side below this is multiplied out directly.
    pub(crate) modular_product_from: usize,
    /// The larger this is, the more systems are solved by fraction-free elimination.
    pub(crate) fraction_free: f64,
}

impl Tuning {
    pub(crate) const USUAL: Self = Self { modular_product_from: 48, fraction_free: 0.5 };
}

/// The memory of `count` integers of this length.
pub(super) fn integer_bytes(count: f64, bits: usize) -> f64 {
    count * (size_of::<IBig>() + heap_bytes(bits)) as f64
}

impl<'a, 'b> Rationals<'a, 'b> {
    pub(crate) fn new(phases: &'a Phases<'b>) -> Self {
        Self::tuned(phases, Tuning::USUAL)
    }

    pub(crate) fn tuned(phases: &'a Phases<'b>, tuning: Tuning) -> Self {
        let memory = &phases.engine.workspace.memory;
        Self { phases, tuning, _slack: memory.reserve((memory.available() / 16).min(4 << 20)) }
    }

    pub(super) fn engine(&self) -> &'a Engine {
        self.phases.engine
    }

    pub(crate) fn progress(&self) -> &'a Progress {
        self.engine().progress()
    }

    /// For passes that are short beside the work around them.
    pub(crate) fn quiet(&self) -> Workspace {
        self.engine().workspace.unreported()
    }

    /// Refuses work that holds `count` integers of this length, if the memory does not.
    pub(super) fn require_integers(&self, count: usize, bits: usize) -> Result<()> {
        require_memory(self.engine(), Q, integer_bytes(count as f64, bits))
    }

    /// A new matrix, with what `entry` makes of each place and word that is not zero.
    pub(super) fn mapped(
        &self,
        matrix: &LazyMatrix,
        entry: impl Fn((usize, usize), u64) -> Result<RBig> + Sync,
    ) -> Result<LazyMatrix> {
        entry_by_entry(std::slice::from_ref(matrix), Q, &self.quiet(), |place, words| entry(place, words[0]))
    }
}
