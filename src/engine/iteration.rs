//! The step that applies a sparse operator many times. Each column goes its own way, so a cell is a strip of them.

use std::ops::Range;
use std::sync::Arc;

use super::cells::{Allowance, CellBuffers, CellStep};
use super::operator::{CHECKED_ITERATIONS, CutOperator, Operator};
use super::run::Run;
use super::task::{Blocking, Task, TaskKind};
use crate::dense::{Dense, footprint, split_off_block};
use crate::error::{Error, Message, Result, message};
use crate::kernel::{CACHE_LINE, LEAST_STRIP_BYTES, Sign, View, ViewMut, spans, transpose};
use crate::store::{LazyMatrix, Rect, fingerprint};

/// How often a strip is begun before its host is taken to be faulty.
const ATTEMPTS: usize = 3;

/// Some vectors W, of whole words, and what iteration j does to them: W ← B·W + `basis`·Fⱼᵀ.
#[derive(Clone, Hash)]
pub(crate) struct Chain {
    pub(crate) vectors: LazyMatrix,
    pub(crate) basis: LazyMatrix,
    /// The Fⱼ, side by side.
    pub(crate) factors: LazyMatrix,
}

impl Chain {
    /// Vectors to which nothing is added.
    pub(crate) fn of(vectors: LazyMatrix) -> Self {
        Self {
            basis: vectors.col_range(0..0),
            factors: LazyMatrix::zeros(vectors.domain(), vectors.cols(), 0),
            vectors,
        }
    }

    fn part(&self, cols: Range<usize>) -> Self {
        Self {
            vectors: self.vectors.col_range(cols.clone()),
            basis: self.basis.clone(),
            factors: self.factors.row_range(cols),
        }
    }
}

impl Run<'_> {
    /// The vectors of the chains, side by side, after `count` iterations. Below them stands the projection that each
    /// iteration has made, from the first on.
    pub(crate) fn iterate(&self, operator: &Arc<Operator>, chains: Vec<Chain>, count: usize) -> Result<LazyMatrix> {
        let step = Iteration::new(self, operator.clone(), chains, count);
        if self.is_dry_run() || self.worker_pool().is_none() {
            step.claim_memory(self)?;
        }
        self.in_cells(&step)
    }

    /// The most iterations for a step, if each takes a thread these seconds on a strip.
    pub(crate) fn iterations_a_step(&self, seconds: f64) -> usize {
        let threads = self.worker_pool().map_or(self.engine().threads(), |pool| pool.threads);
        ((self.engine().resources.checkpoint_seconds / 2.0 * threads as f64 / seconds) as usize).max(1)
    }

    /// How many tasks can run at once, when all workers have started.
    pub(crate) fn hands(&self) -> usize {
        let expected = self.engine().cluster.as_ref().map_or(1, |cluster| cluster.expected_workers());
        self.worker_pool().map_or(1, |pool| pool.workers.max(expected).max(1))
    }
}

pub(super) struct Iteration {
    operator: Arc<Operator>,
    chains: Vec<Chain>,
    count: usize,
    multiply_adds_a_column: f64,
}

/// The buffers in which a strip is iterated.
struct Strip<'a> {
    vectors: ViewMut<'a>,
    terms: ViewMut<'a>,
    images: ViewMut<'a>,
    basis: View<'a>,
    factors: View<'a>,
    /// Room for the Fⱼᵀ of a batch of iterations, and for what they add.
    batch: [ViewMut<'a>; 2],
}

impl Iteration {
    pub(super) fn new(run: &Run<'_>, operator: Arc<Operator>, chains: Vec<Chain>, count: usize) -> Self {
        let (Chain { vectors, basis, .. }, bits) = (&chains[0], run.dense.bits());
        let strip_bytes = (vectors.cols() * bits / 8).min(CACHE_LINE);
        let seconds = operator.facts.seconds * Operator::share_of_time(strip_bytes) / (strip_bytes * 8 / bits) as f64;
        let multiply_adds_a_column = count as f64 * (seconds * run.rate_a_thread() + basis.entries());
        Self { operator, chains, count, multiply_adds_a_column }
    }

    pub(super) fn claim_memory(&self, run: &Run<'_>) -> Result<()> {
        self.operator.claim_memory(run, |bytes| {
            let blocking = self.blocking(run, Allowance { bytes, is_resident: false, multiply_adds: f64::MAX })?;
            Some(blocking.bytes(run.dense.bits()))
        })
    }

    /// The parts of the chains within some columns.
    fn chains_within(&self, cols: &Range<usize>) -> Vec<Chain> {
        let mut left = 0;
        let within = |chain: &Chain| {
            let own = left..left + chain.vectors.cols();
            left = own.end;
            let both = own.start.max(cols.start)..own.end.min(cols.end);
            (!both.is_empty()).then(|| chain.part(both.start - own.start..both.end - own.start))
        };
        self.chains.iter().filter_map(within).collect()
    }

    /// The shapes of the images, the basis, the factors and a batch, for a strip of this width.
    fn buffers(&self, cols: usize) -> [(usize, usize); 5] {
        let (basis, line) = (&self.chains[0].basis, CACHE_LINE * 8 / self.chains[0].basis.bits());
        let added = if basis.cols() == 0 { 0 } else { line.min(CHECKED_ITERATIONS * cols) };
        let factors = (cols, self.count * basis.cols());
        [(self.operator.shape().0, cols), basis.shape(), factors, (basis.cols(), added), (basis.rows(), added)]
    }

    /// Whether every check has held.
    fn attempt(
        &self,
        run: &Run<'_>,
        dense: &Dense,
        chain: &Chain,
        target: ViewMut<'_>,
        work: &mut [u8],
    ) -> Result<bool> {
        let (cols, bits) = (target.cols(), target.bits());
        let prepared = self.operator.prepared(run, dense, cols * bits / 8, work)?;
        let mut rest = work;
        let [images, mut basis, mut factors, stacked, added] = self.buffers(cols).map(|(rows, cols)| {
            let block;
            (block, rest) = split_off_block(std::mem::take(&mut rest), rows, cols, bits);
            block
        });
        let (mut vectors, terms) = target.split_rows(chain.vectors.rows());
        chain.vectors.load(vectors.reborrow())?;
        chain.basis.load(basis.reborrow())?;
        chain.factors.load(factors.reborrow())?;
        let strip =
            Strip { vectors, terms, images, basis: basis.view(), factors: factors.view(), batch: [stacked, added] };
        self.checked_iterations(run, dense, &prepared, strip)
    }

    fn checked_iterations(
        &self,
        run: &Run<'_>,
        dense: &Dense,
        prepared: &CutOperator,
        strip: Strip<'_>,
    ) -> Result<bool> {
        let Strip { mut vectors, mut terms, mut images, basis, factors, batch: [mut stacked, mut added] } = strip;
        let (cols, depth, term_rows) = (vectors.cols(), basis.cols(), terms.rows() / self.count);
        let batches = spans(0..self.count, if depth == 0 { CHECKED_ITERATIONS } else { added.cols() / cols });
        let mut expected = None;
        // An empty batch has the last one checked.
        for batch in batches.chain(std::iter::once(self.count..self.count)) {
            // Both checks see the vectors in this order, so that no fault can come between them unseen.
            let mut next = prepared.blank_checksum(cols);
            prepared.foretell(dense, &mut next, Sign::Plus, batch.len(), vectors.view());
            if let Some(expected) = &mut expected {
                prepared.foretell(dense, expected, Sign::Minus, 0, vectors.view());
                if !expected.view().is_zero() {
                    run.progress()
                        .advance(-self.multiply_adds_a_column * (cols * batch.start) as f64 / self.count as f64);
                    return Ok(false);
                }
            }
            let own = |iteration: usize| (iteration - batch.start) * cols..(iteration - batch.start + 1) * cols;
            if depth > 0 && !batch.is_empty() {
                for iteration in batch.clone() {
                    transpose(
                        stacked.col_range(own(iteration)),
                        factors.col_range(iteration * depth..(iteration + 1) * depth),
                    );
                }
                added.clear();
                dense.product(added.reborrow(), Sign::Plus, basis, stacked.view(), &mut []);
            }
            for iteration in batch.clone() {
                let addend = (depth > 0).then(|| added.view().col_range(own(iteration)));
                addend.inspect(|&addend| {
                    prepared.foretell(dense, &mut next, Sign::Plus, batch.end - iteration - 1, addend)
                });
                let term = terms.row_range(iteration * term_rows..(iteration + 1) * term_rows);
                prepared.iterate(dense, (vectors.reborrow(), images.reborrow()), addend, term)?;
                #[cfg(test)]
                run.engine().disturbance.inspect(|disturb| disturb(vectors.reborrow()));
                run.progress().advance(self.multiply_adds_a_column * cols as f64 / self.count as f64);
            }
            expected = Some(next);
        }
        Ok(true)
    }

    fn compute_strip(&self, run: &Run<'_>, chain: &Chain, mut target: ViewMut<'_>, work: &mut [u8]) -> Result<()> {
        let dense = run.engine().unreported_dense(run.field());
        for _ in 0..ATTEMPTS {
            if self.attempt(run, &dense, chain, target.reborrow(), work)? {
                return Ok(());
            }
            run.progress().require_wanted()?;
            (run.workspace().notify)(
                "some iterations have failed their check, and are repeated; this host's memory may be faulty".into(),
            );
            self.operator.distrust();
        }
        Err(Error::environment(message!(
            "the same iterations have failed their check {} times; test this host's memory, or {} on another",
            ATTEMPTS.to_string(),
            Message::try_again()
        )))
    }
}

impl CellStep for Iteration {
    fn shape(&self) -> (usize, usize) {
        let cols = self.chains.iter().map(|chain| chain.vectors.cols()).sum();
        (self.operator.shape().1 + self.count * self.operator.factors[2].rows(), cols)
    }

    fn multiply_adds_per_entry(&self) -> f64 {
        self.multiply_adds_a_column / self.shape().0 as f64
    }

    fn signature(&self) -> u64 {
        fingerprint(("iteration", &self.operator.factors, &self.chains, self.count))
    }

    /// The widest strip that fits, and leaves no worker without one.
    fn blocking(&self, run: &Run<'_>, room: Allowance) -> Option<Blocking> {
        let ((rows, all), bits) = (self.shape(), run.dense.bits());
        let widest = self.chains[0].vectors.cols().min(all / run.hands());
        let widths = std::iter::successors(Some(CACHE_LINE), |bytes| (*bytes > LEAST_STRIP_BYTES).then_some(bytes / 2));
        let widths = widths.filter(|&bytes| bytes * 8 / bits <= widest || bytes == LEAST_STRIP_BYTES);
        // A worker has yet to set the memory of the checks aside.
        let of_checks = Operator::least_bytes(run.field(), self.operator.shape());
        let bytes = room.bytes.checked_sub(if run.schedule().is_some() { of_checks } else { 0 })?;
        let read_bytes = self.chains.iter().map(|chain| chain.vectors.raw_bytes() + chain.basis.raw_bytes()).sum();
        widths
            .map(|bytes| {
                let cols = bytes * 8 / bits;
                let buffers: usize = self.buffers(cols).iter().map(|&(rows, cols)| footprint(rows, cols, bits)).sum();
                let work_bytes = buffers.max(self.operator.least_work_bytes());
                Blocking { rows, cols, depth: 0, work_bytes, read_bytes, keeps_left: false }
            })
            // A narrower strip costs more than going out of core does.
            .take(if room.is_resident { 1 } else { usize::MAX })
            .find(|blocking| bytes >= if room.is_resident { blocking.work_bytes } else { blocking.bytes(bits) })
    }

    fn compute(&self, run: &Run<'_>, cell: &Rect, CellBuffers { mut target, work, .. }: CellBuffers<'_>) -> Result<()> {
        for chain in self.chains_within(&cell.cols) {
            let mut done = 0;
            while done < chain.vectors.cols() {
                let (cols, strip) = (1 << (chain.vectors.cols() - done).ilog2(), target);
                let own;
                (own, target) = strip.split_cols(cols);
                self.compute_strip(run, &chain.part(done..done + cols), own, work)?;
                done += cols;
            }
        }
        Ok(())
    }

    fn part(&self, cell: &Rect) -> Box<dyn CellStep> {
        Box::new(Self { operator: self.operator.clone(), chains: self.chains_within(&cell.cols), ..*self })
    }

    fn task(&self, blocking: Blocking) -> Option<Task> {
        let of_chains = self.chains.iter().flat_map(|chain| [&chain.vectors, &chain.basis, &chain.factors]);
        let operands: Vec<LazyMatrix> = self.operator.factors.iter().chain(of_chains).cloned().collect();
        let operation = TaskKind::Iteration { operator: self.operator.facts, count: self.count, blocking };
        Some(Task { field: operands[0].field(), operation, operands })
    }
}
