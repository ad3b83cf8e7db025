//! A finished sparse elimination, and what follows from it: the rank, the determinant, solutions and kernel vectors.

use std::sync::Arc;

use super::context::Context;
use super::program::{Builder, Program, ZERO};
use super::sketch::sketch;
use super::structure::Structure;
use crate::algorithms::blocked::{self, PluFactors, fresh_key, plu_factors, require_solved, uniform};
use crate::engine::SparseWay;
use crate::error::Result;
use crate::kernel::SparseRows;
use crate::store::LazyMatrix;

/// A sketch that has lost rank passes its check with a chance of 2^-72 at most, and no job has 2^8 of them.
const CHECK_BITS: usize = 72;

pub(super) struct Factors<'a, 'b> {
    context: Context<'a, 'b>,
    structure: Structure,
    /// `None` if the last complement is zero.
    core: Option<Core>,
}

/// With S for the last complement, `fold`·S·`spread` is an invertible square of the rank of S.
struct Core {
    fold: SparseRows,
    spread: SparseRows,
    /// Its minor is that square.
    factors: PluFactors,
}

impl Core {
    /// `None` if a sketch of this size loses rank.
    fn of_size(context: Context<'_, '_>, complement: &Arc<Program>, size: usize) -> Result<Option<Self>> {
        let (rows, cols) = complement.shape();
        let fold = sketch(context.costs(), rows, size, 0).transposed();
        let spread = sketch(context.costs(), cols, size, 1);
        let (mut builder, inputs) = Builder::new(context.field(), spread.cols());
        let spread_out = builder.product(&spread, &inputs);
        let images = builder.call(complement, &spread_out);
        let folded = builder.product(&fold, &images);
        let sketched = context.matrix_of(builder.finish(folded));
        let factors = context.phase("remainder", move |run| plu_factors(run, &sketched(run)?))?;

        let rank = factors.pivots.rank();
        let is_exact = rank == rows.min(cols) || size >= rows.max(cols);
        if !is_exact && rank + context.costs().tuning.spare / 4 >= size {
            return Ok(None);
        }
        let fold = fold.select_rows(factors.pivots.rows.iter());
        let core = Self { fold, spread: spread.select_cols(factors.pivots.cols.iter()), factors };
        Ok((is_exact || core.spans(context, complement)?).then_some(core))
    }

    /// Whether the columns of S·`spread` span those of S. If not, at most one random vector of S in q lies within them.
    fn spans(&self, context: Context<'_, '_>, complement: &Arc<Program>) -> Result<bool> {
        let field = context.field();
        let count = CHECK_BITS.div_ceil(field.order().ilog2() as usize);
        // Only one step reads them, so a resumed run may keep what another key has given.
        let vectors = uniform(field, complement.inputs, count, fresh_key()?).known_as("random vectors");
        let [fold, spread] = [&self.fold, &self.spread].map(|matrix| Arc::new(Program::of_matrix(field, matrix)));
        context.phase("confirming", |run| {
            let images = context.step(run, complement, &vectors)?;
            let weights = self.factors.solve_with_minor(run, &context.step(run, &fold, &images)?)?;
            let combinations = context.step(run, complement, &context.step(run, &spread, &weights)?)?;
            Ok(blocked::first_difference(run, &images, &combinations)?.is_none())
        })
    }
}

impl<'a, 'b> Factors<'a, 'b> {
    pub(super) fn new(context: Context<'a, 'b>, structure: Structure) -> Result<Self> {
        Ok(Self::against(context, structure, f64::INFINITY)?.expect("without a rival it is never given up"))
    }

    /// Tries ever larger sketches of the complement. Before each, it spends a part of the price on writing it out.
    /// It gives up where a rival that takes these seconds is the better bet.
    pub(super) fn against(
        context: Context<'a, 'b>,
        mut structure: Structure,
        rival_seconds: f64,
    ) -> Result<Option<Self>> {
        let core = 'levels: loop {
            if structure.complement().is_zero() {
                break None;
            }
            let ladder = structure.ladder();
            let sizes = ladder.sizes();
            // These end in the complement itself.
            let beyond = std::iter::successors(sizes.last().map(|size| 2 * size), |size| Some(2 * size));
            for (tries, size) in sizes.iter().copied().chain(beyond).enumerate() {
                if !ladder.is_worth_trying(size, rival_seconds) {
                    return Ok(None);
                } else if tries > 0
                    && let Some(deeper) = structure.deepened(context.engine(), ladder.seconds_at(size))?
                {
                    structure = deeper.settled(context.engine())?;
                    continue 'levels;
                }
                if let Some(core) = Core::of_size(context, structure.complement(), size)? {
                    break 'levels Some(core).filter(|core| core.fold.rows() > 0);
                }
            }
        };
        context.phases.note(SparseWay::Elimination(structure.reduction()));
        Ok(Some(Self { context, structure, core }))
    }

    pub(super) fn matrix(&self) -> &Arc<SparseRows> {
        self.structure.matrix()
    }

    fn core_rank(&self) -> usize {
        self.core.as_ref().map_or(0, |core| core.fold.rows())
    }

    pub(super) fn rank(&self) -> usize {
        self.structure.reduction().structural_pivots + self.core_rank()
    }

    /// The determinant of a square matrix. A complement of full rank was not sketched, but taken as it is.
    pub(super) fn determinant(&self) -> u64 {
        if self.rank() < self.matrix().rows() {
            return 0;
        }
        let of_core = self.core.as_ref().map_or(1, |core| core.factors.determinant);
        self.structure
            .levels()
            .fold(of_core, |product, level| self.context.field().mul(product, level.determinant_factor()))
    }

    /// Some X with A·X = `b`.
    pub(super) fn solve(&self, b: &LazyMatrix) -> Result<LazyMatrix> {
        let context = self.context;
        let (rows, cols) = self.matrix().shape();
        let weights = match &self.core {
            None => b.row_range(0..0),
            Some(core) => {
                // The offsets are −b and the core has to cancel them, so the two signs drop out.
                let (mut builder, inputs) = Builder::new(context.field(), rows);
                let remaining = self.structure.forward(&mut builder, inputs).pop().expect("there is a level");
                let folded = builder.product(&core.fold, &remaining);
                let folded = context.apply("solving", builder.finish(folded), b)?;
                context.phase("solving", |run| core.factors.solve_with_minor(run, &folded))?
            }
        };

        let (mut builder, inputs) = Builder::new(context.field(), weights.rows() + rows);
        let (of_weights, of_b) = inputs.split_at(weights.rows());
        let minus_b = builder.negated(of_b);
        let offsets = self.structure.forward(&mut builder, minus_b);
        let free = self.core.as_ref().map_or(Vec::new(), |core| builder.product(&core.spread, of_weights));
        let mut outputs = self.structure.backward(&mut builder, free, &offsets);
        if self.rank() < rows {
            let first = self.structure.levels().next().expect("there is a level");
            let residuals = first.residuals(&mut builder, &outputs, &offsets[0]);
            outputs.extend(residuals);
        }
        drop(offsets);
        let both = context.apply("solving", builder.finish(outputs), &LazyMatrix::stack(&[weights, b.clone()]))?;
        let residuals = both.row_range(cols..both.rows());
        context.phase("solving", |run| require_solved(run, &residuals, self.rank()))?;
        Ok(both.row_range(0..cols))
    }

    /// Independent rows x with A·xᵀ = 0: a basis, or `limit` of them.
    pub(super) fn kernel(&self, limit: usize) -> Result<LazyMatrix> {
        let (context, field) = (self.context, self.context.field());
        let count = limit.min(self.matrix().cols() - self.rank());
        if count == 0 {
            return Ok(LazyMatrix::zeros(field, 0, self.matrix().cols()));
        }
        // So many of the complement's columns have enough dependencies among themselves.
        let width = self.core_rank() + count;
        let dependencies = match &self.core {
            None => LazyMatrix::identity(field, count),
            Some(core) => {
                let complement = self.structure.complement();
                let (mut builder, mut inputs) = Builder::new(field, width);
                inputs.resize(complement.inputs, ZERO);
                let images = builder.call(complement, &inputs);
                let folded = builder.product(&core.fold, &images);
                let folded = context.matrix_of(builder.finish(folded));
                context
                    .phase("remainder", move |run| blocked::kernel(run, &folded(run)?))?
                    .row_range(0..count)
                    .transposed()
            }
        };
        let (mut builder, free) = Builder::new(field, width);
        let unknowns = self.structure.backward(&mut builder, free, &[]);
        Ok(context.apply("solving", builder.finish(unknowns), &dependencies)?.transposed())
    }
}
