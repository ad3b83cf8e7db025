//! A sparse square matrix that is applied again and again to a strip of vectors, and checked all the while.
//!
//! The check is an identity. With c random and cⱼ = c·Bʲ, some iterations W ← B·W + Dⱼ change c·W in a way that the cⱼ
//! foretell. A fault in the vectors, the entries or the arithmetic spreads, and meets the dense cⱼ.

use std::sync::{Arc, Mutex};

use super::cuts::Cuts;
use super::run::Run;
use super::task::OperatorFacts;
use crate::dense::{Block, Dense, footprint, split_off_block};
use crate::domain::Field;
use crate::error::Result;
use crate::kernel::{Buffer, CACHE_LINE, STRIP_BYTES, Sign, View, ViewMut, record_bytes, transpose};
use crate::store::{LazyMatrix, Listing, Reservation, fingerprint, unique_name};
use crate::sync::lock;

/// The most iterations from one check to the next.
pub(super) const CHECKED_ITERATIONS: usize = 8;
/// A fault passes a check about once in 2 to this power times. Whoever has an answer checks that exactly.
const CHECK_BITS: usize = 12;

/// B = `mixing`·`matrix`. The `projection` observes `matrix` times the vectors.
pub(crate) struct Operator {
    /// The matrix, the mixing and the projection.
    pub(super) factors: [LazyMatrix; 3],
    pub(super) facts: OperatorFacts,
    /// All its memory, and the bytes of that in which entries may stay.
    memory: Mutex<Option<(Reservation, usize)>>,
    prepared: Mutex<Option<Arc<CutOperator>>>,
}

pub(super) struct CutOperator {
    cuts: [Cuts; 3],
    /// The rows of c₀, then those of c₁, and so on.
    checks: Block,
}

fn check_rows(field: Field) -> usize {
    CHECK_BITS.div_ceil(field.order().ilog2() as usize).min(STRIP_BYTES[1] * 8 / field.entry_bits())
}

impl Operator {
    /// The factors have so many `entries` together, and one thread takes these seconds for a cache line of vectors.
    pub(crate) fn new(factors: [LazyMatrix; 3], entries: usize, seconds: f64) -> Arc<Self> {
        Self::with_facts(factors, OperatorFacts { name: fingerprint(unique_name()), entries, seconds })
    }

    pub(super) fn with_facts(factors: [LazyMatrix; 3], facts: OperatorFacts) -> Arc<Self> {
        Arc::new(Self { factors, facts, memory: Mutex::default(), prepared: Mutex::default() })
    }

    /// The time of a narrower strip, as a share of that of a cache line.
    pub(crate) fn share_of_time(strip_bytes: usize) -> f64 {
        0.35 + 0.65 * strip_bytes as f64 / CACHE_LINE as f64
    }

    /// The memory of the checks, and that of the lists by which the entries are cut.
    pub(crate) fn least_bytes(field: Field, (rows, cols): (usize, usize)) -> usize {
        footprint((CHECKED_ITERATIONS + 1) * check_rows(field), cols, field.entry_bits())
            + Cuts::list_bytes(rows.max(cols))
    }

    /// The further memory with which no entry streams.
    pub(crate) fn entry_bytes(field: Field, (rows, cols): (usize, usize), entries: usize) -> usize {
        Cuts::bytes(entries, rows + cols, field.entry_bits())
    }

    pub(super) fn shape(&self) -> (usize, usize) {
        self.factors[0].shape()
    }

    /// The work area that preparing takes at least.
    pub(super) fn least_work_bytes(&self) -> usize {
        let (rows, cols) = self.shape();
        STRIP_BYTES[1] * (rows + cols) + 2 * CACHE_LINE
    }

    /// Sets its memory aside, once. Out of core, that is what the step which `needs` the rest can spare.
    pub(super) fn claim_memory(&self, run: &Run<'_>, needs: impl FnOnce(usize) -> Option<usize>) -> Result<()> {
        let mut memory = lock(&self.memory);
        if memory.is_none() {
            let least = Self::least_bytes(run.field(), self.shape());
            let of_entries = Self::entry_bytes(run.field(), self.shape(), self.facts.entries);
            let available = run.available().checked_sub(least).ok_or_else(|| run.out_of_memory())?;
            let spare =
                || available - needs(available).unwrap_or(available).saturating_add(available / 32).min(available);
            let room = if run.is_out_of_core { spare().min(of_entries) } else { of_entries };
            run.release_work_area();
            *memory = Some((run.reserve(least + room)?, room));
        }
        Ok(())
    }

    /// Has the entries cut afresh for the next use.
    pub(super) fn distrust(&self) {
        lock(&self.prepared).take();
    }

    /// Cuts the entries when they are first needed, to suit strips of this width.
    pub(super) fn prepared(
        &self,
        run: &Run<'_>,
        dense: &Dense,
        strip_bytes: usize,
        work: &mut [u8],
    ) -> Result<Arc<CutOperator>> {
        if let Some(prepared) = lock(&self.prepared).clone() {
            return Ok(prepared);
        }
        let workspace = run.workspace().unreported();
        let mut room = lock(&self.memory).as_ref().map_or(0, |memory| memory.1);
        let spare = (run.available() / 2).min(self.facts.entries * record_bytes(dense.bits()));
        let mut larger = (spare > work.len()).then(|| Buffer::zeroed(spare)).transpose()?;
        let mut cut = |factor: &LazyMatrix| {
            let (listing, records) = (Listing::of(factor, &workspace.progress)?, larger.as_deref_mut().unwrap_or(work));
            Cuts::new(&listing, (strip_bytes, run.granularity()), records, &mut room, &workspace)
        };
        // The small factors come first, so that they stay in memory.
        let [matrix, mixing, projection] = &self.factors;
        let (projection, mixing) = (cut(projection)?, cut(mixing)?);
        let cuts = [cut(matrix)?, mixing, projection];
        drop(larger);
        crate::host::release_free_heap();
        let prepared = Arc::new(CutOperator { checks: self.checks(dense, &cuts, work)?, cuts });
        Ok(lock(&self.prepared).insert(prepared).clone())
    }

    fn checks(&self, dense: &Dense, [matrix, mixing, _]: &[Cuts; 3], work: &mut [u8]) -> Result<Block> {
        let ((rows, cols), count, bits) = (self.shape(), check_rows(dense.field), dense.bits());
        let (mut vectors, work) = split_off_block(work, cols, STRIP_BYTES[1] * 8 / bits, bits);
        let mut images = split_off_block(work, rows, vectors.cols(), bits).0;
        vectors.clear();
        for (row, col) in (0..cols).flat_map(|row| (0..count).map(move |col| (row, col))) {
            let word = twox_hash::XxHash3_64::oneshot_with_seed(col as u64, &row.to_le_bytes());
            vectors.set(row, col, ((u128::from(word) * dense.field.order()) >> 64) as u64);
        }
        let mut checks = Block::zeros((CHECKED_ITERATIONS + 1) * count, cols, bits)?;
        for power in 0..=CHECKED_ITERATIONS {
            if power > 0 {
                mixing.multiply_transposed(dense, images.reborrow(), vectors.view())?;
                matrix.multiply_transposed(dense, vectors.reborrow(), images.view())?;
            }
            transpose(
                checks.view_mut().into_rows(power * count..(power + 1) * count),
                vectors.view().col_range(0..count),
            );
        }
        Ok(checks)
    }
}

impl CutOperator {
    /// One iteration. `images` is room for the matrix times the vectors, and `term` takes their projection.
    pub(super) fn iterate(
        &self,
        dense: &Dense,
        (vectors, mut images): (ViewMut<'_>, ViewMut<'_>),
        addend: Option<View<'_>>,
        term: ViewMut<'_>,
    ) -> Result<()> {
        let [matrix, mixing, projection] = &self.cuts;
        matrix.multiply(dense, images.reborrow(), vectors.view(), None)?;
        projection.multiply(dense, term, images.view(), None)?;
        mixing.multiply(dense, vectors, images.view(), addend)
    }

    /// Zeros, for [`CutOperator::foretell`] to add to.
    pub(super) fn blank_checksum(&self, cols: usize) -> Block {
        Block::small(self.checks.view().rows() / (CHECKED_ITERATIONS + 1), cols, self.checks.view().bits())
    }

    /// Adds or subtracts what `vectors` will contribute to c₀·W after so many more iterations.
    pub(super) fn foretell(
        &self,
        dense: &Dense,
        expected: &mut Block,
        sign: Sign,
        iterations: usize,
        vectors: View<'_>,
    ) {
        let count = expected.view().rows();
        let checks = self.checks.view().row_range(iterations * count..(iterations + 1) * count);
        dense.product(expected.view_mut(), sign, checks, vectors, &mut []);
    }
}
