//! One round: the sequence X·A·Bⁱ·Z with B = L·A, its generator, and the combinations Σ Bⁱ·Z·Gᵢ that A should annul.

use super::blocks::{Blocks, mixing_weight};
use super::generator::Generator;
use crate::algorithms::blocked::{Stream, key, uniform};
use crate::engine::{Chain, Operator, Run};
use crate::error::Result;
use crate::kernel::spans;
use crate::shapes::Shape;
use crate::store::{LazyMatrix, Sorter, Workspace};

/// The rows of A·Bⁱ·Z that go into one projection. It is odd, so that over GF(2) a vector of ones is seen.
const PROJECTED_ROWS: usize = 31;

pub(crate) struct Round {
    /// A, L and X.
    factors: [LazyMatrix; 3],
    entries: usize,
    start: LazyMatrix,
    blocks: Blocks,
}

/// The combinations as columns, and G₀ᵀ, by which they depend on the part of Z that lies in the kernel.
pub(crate) struct Combinations {
    pub(super) vectors: LazyMatrix,
    pub(super) leading: LazyMatrix,
}

/// A matrix with ±1 at the places that `draw` gives, which add up where they meet.
fn signs(
    like: &LazyMatrix,
    (rows, cols): Shape,
    (stream, workspace): (&mut Stream, &Workspace),
    draw: impl FnOnce(&mut Stream, &mut dyn FnMut(&mut Stream, usize, usize) -> Result<()>) -> Result<()>,
) -> Result<LazyMatrix> {
    let (field, mut sorter) = (like.field(), Sorter::new(workspace, rows, cols)?);
    if rows > 0 && cols > 0 {
        draw(stream, &mut |stream, row, col| sorter.push(row, col, [1, field.neg(1)][stream.below(2) as usize]))?;
    }
    let sum = sorter.finish(field, &|terms| Ok(terms.iter().fold(0, |sum, term| field.add(sum, term.value))))?;
    Ok(sum.matrix.known_as(sum.digest))
}

impl Round {
    /// After some `failures`, L and X get denser.
    pub(super) fn new(
        (matrix, entries): (&LazyMatrix, usize),
        blocks: Blocks,
        (seed, failures): (u64, usize),
        workspace: &Workspace,
    ) -> Result<Self> {
        let ((rows, cols), stream) = (matrix.shape(), &mut Stream::new(key(seed, 0), 0));
        let weight = mixing_weight((rows, cols), failures);
        // The rows are dealt out evenly, since a place that got none would cost a dimension.
        let mixing = signs(matrix, (cols, rows), (stream, workspace), |stream, put| {
            let mut places: Vec<u32> = (0..rows.max(cols)).map(|place| (place % cols) as u32).collect();
            (0..weight).flat_map(|_| 0..rows).try_for_each(|row| {
                let other = row + stream.below((places.len() - row) as u128) as usize;
                places.swap(row, other);
                put(stream, places[row] as usize, row)
            })
        })?;
        let projected = (PROJECTED_ROWS << failures.min(8)) | 1;
        let projection = signs(matrix, (blocks.projections, rows), (stream, workspace), |stream, put| {
            (0..blocks.projections * projected).try_for_each(|draw| {
                let row = stream.below(rows as u128) as usize;
                put(stream, draw / projected, row)
            })
        })?;
        Ok(Self {
            factors: [matrix.clone(), mixing, projection],
            entries: entries + weight * rows + projected * blocks.projections,
            start: uniform(matrix.field(), cols, blocks.vectors, key(seed, 1)),
            blocks,
        })
    }

    /// The round for 64 vectors, if a thread takes `line_seconds` for an iteration on a cache line of them.
    #[cfg(any(test, feature = "simulator"))]
    pub(crate) fn simulated(
        (matrix, entries): (&LazyMatrix, usize),
        sequences: usize,
        line_seconds: f64,
        workspace: &Workspace,
    ) -> Result<Self> {
        use super::super::costs::{Costs, Tuning};
        let costs = Costs::new(matrix.field(), Tuning::USUAL).with_multiplied(0.0);
        let mut blocks = Blocks::cheapest(costs, (matrix.shape(), entries), 64, Some(sequences), 0);
        blocks.line_seconds = line_seconds;
        Self::new((matrix, entries), blocks, (0, 0), workspace)
    }

    /// The powers are evaluated in one stretch for each worker, from the vectors that the sequence had at its start.
    pub(crate) fn run(&self, run: &Run<'_>) -> Result<Combinations> {
        let Blocks { vectors, projections, samples, terms, powers, line_seconds, .. } = self.blocks;
        let (field, size) = (run.field(), self.start.rows());
        let stretches = run.remembered(run.hands().min(powers))?;
        let in_time = run.iterations_a_step(line_seconds);
        // A step's projections and factors take less memory than its vectors do.
        let in_memory = (size / 4 / projections).max(16);
        let steps = run.remembered(powers.div_ceil(stretches).div_ceil(in_time.min(in_memory)))?;
        let count = powers.div_ceil(stretches * steps);
        let stretch = steps * count;

        let operator = Operator::new(self.factors.clone(), self.entries, line_seconds);
        let (mut state, mut bases, mut sequence) = (self.start.clone(), Vec::new(), Vec::new());
        for step in spans(0..terms, count) {
            if step.start.is_multiple_of(stretch) && step.start < powers {
                bases.push(state.clone());
            }
            let both = run.iterate(&operator, vec![Chain::of(state)], step.len())?;
            sequence.push(run.copy(&both.row_range(size..both.rows()))?);
            state = both.row_range(0..size);
        }
        drop((operator, state));

        let sequence = LazyMatrix::stack(&std::mem::take(&mut sequence)).transposed();
        let generator = Generator::of(run, sequence, projections, samples)?;

        let [matrix, mixing, projection] = self.factors.clone();
        let operator = Operator::new([matrix, mixing, projection.row_range(0..0)], self.entries, line_seconds);
        bases.truncate(generator.powers().div_ceil(stretch));
        let last = bases.len() - 1;
        let mut state = LazyMatrix::zeros(field, size, bases.len() * samples);
        // The last stretch takes any powers beyond those that were expected.
        let longest = (generator.powers() - last * stretch).max(if last > 0 { stretch } else { 0 });
        for step in spans(0..longest, count).rev() {
            let chain = |(number, basis): (usize, &LazyMatrix)| Chain {
                vectors: state.col_range(number * samples..(number + 1) * samples),
                basis: basis.clone(),
                factors: match number == last || step.start < stretch {
                    true => generator.factors_of(number * stretch + step.start..number * stretch + step.end),
                    false => LazyMatrix::zeros(field, samples, step.len() * vectors),
                },
            };
            state = run.iterate(&operator, bases.iter().enumerate().map(chain).collect(), step.len())?;
        }
        drop(operator);
        let sums = LazyMatrix::stack(&vec![LazyMatrix::identity(field, samples); bases.len()]);
        Ok(Combinations { vectors: run.product(&state, &sums)?, leading: generator.factors_of(0..1) })
    }
}
