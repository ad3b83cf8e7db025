//! The sizes of a round, chosen by their cost. They depend on the matrix alone, since the answer depends on them.

use super::super::costs::Costs;
use crate::engine::{Iterations, Operator};
use crate::kernel::{CACHE_LINE, LEAST_STRIP_BYTES};
use crate::shapes::Shape;

/// While the vectors found do not span all, t samples bring nothing new with a chance below 4/q^t.
const CERTAIN_BITS: usize = 66;
/// With this much room in the kernel, as many samples as are wanted are very likely independent.
const LIKELY_BITS: usize = 20;
/// A round loses a sample for each long Jordan block at 0, and for each dimension that its mixing loses.
const LOST_SAMPLES: usize = 4;
const MOST_DEFAULT_SEQUENCES: usize = 64;

/// What is sought in a kernel.
#[derive(Clone, Copy, Debug, Hash)]
pub(in crate::algorithms::sparse) enum Wanted {
    /// Independent vectors, at most this many.
    Vectors(usize),
    /// Vectors that are independent in their last entries, of which there are this many.
    Solutions(usize),
}

/// The samples that tell what a chance of 2^-`bits` allows.
fn samples_worth(costs: Costs, bits: usize) -> usize {
    bits.div_ceil(costs.field.order().ilog2() as usize)
}

impl Wanted {
    /// The samples beyond the dimension of their span after which that is taken to be all.
    pub(super) fn idle_samples(costs: Costs) -> usize {
        samples_worth(costs, CERTAIN_BITS)
    }

    /// With this many unknowns more than equations, no further one is needed.
    pub(super) fn ample_surplus(self, costs: Costs) -> usize {
        match self {
            Self::Vectors(limit) => limit.saturating_add(samples_worth(costs, LIKELY_BITS)),
            Self::Solutions(_) => usize::MAX,
        }
    }

    /// The samples to draw for the rest, when `found` vectors have come of some earlier rounds.
    pub(super) fn samples(self, costs: Costs, (rows, cols): Shape, found: usize, is_first: bool) -> usize {
        let surplus = cols.saturating_sub(rows);
        let expected = match self {
            Self::Vectors(limit) if is_first && surplus >= self.ample_surplus(costs) => return limit,
            Self::Vectors(limit) => (limit - found).min(surplus.max(found).max(64)),
            Self::Solutions(count) => count - found,
        };
        expected + Self::idle_samples(costs) + LOST_SAMPLES
    }
}

#[derive(Clone, Copy, Debug)]
pub(in crate::algorithms::sparse) struct Blocks {
    /// Coppersmith's n, the vectors that are iterated, and his m, the projections of each.
    pub(super) vectors: usize,
    pub(super) projections: usize,
    sequences: usize,
    /// The combinations that the round makes.
    pub(super) samples: usize,
    /// The terms of the sequence, and the powers that its generator is expected to have.
    pub(super) terms: usize,
    pub(super) powers: usize,
    /// What one thread takes to apply the operator to a cache line of vectors, and for all rounds.
    pub(super) line_seconds: f64,
    pub(in crate::algorithms::sparse) seconds: f64,
    rounds: usize,
}

/// Each row of the matrix goes into this many of the square. One is enough unless rows have to share their places.
pub(super) fn mixing_weight((rows, cols): Shape, failures: usize) -> usize {
    match failures + usize::from(rows > cols) {
        0 => 1,
        level => ((cols.max(4).ilog2() as usize) << (level - 1).min(4)) | 1,
    }
}

impl Blocks {
    /// For the first round on a matrix of this shape and so many entries.
    pub(in crate::algorithms::sparse) fn first(
        costs: Costs,
        size: (Shape, usize),
        wanted: Wanted,
        sequences: Option<usize>,
    ) -> Self {
        Self::cheapest(costs, size, wanted.samples(costs, size.0, 0, true), sequences, 0)
    }

    pub(super) fn cheapest(
        costs: Costs,
        (shape @ (rows, cols), entries): (Shape, usize),
        samples: usize,
        sequences: Option<usize>,
        failures: usize,
    ) -> Self {
        let bits = costs.bits();
        let line_seconds = costs.iteration(entries + mixing_weight(shape, failures) * rows, rows + cols);
        let passes = |vectors: usize, strip: usize| {
            (vectors / strip) as f64 * Operator::share_of_time(strip * bits / 8) * line_seconds
        };
        let line = CACHE_LINE * 8 / bits;
        let sized = |sequences: usize, strip: usize, ratio: usize| {
            let (vectors, projections, rank) = (sequences * strip, ratio * sequences * strip, rows.min(cols));
            // Z spans all in about rank/n powers, and X has seen that in rank/m. Each failure adds an eighth.
            let [powers, seen] = [vectors, projections].map(|size| rank.div_ceil(size) * (8 + failures) / 8 + 3);
            let whole_strips =
                if samples > line { samples.next_multiple_of(line) } else { samples.next_power_of_two() };
            let drawn = whole_strips.clamp(LEAST_STRIP_BYTES * 8 / bits, vectors);
            let evaluating = passes(drawn, drawn.min(line)).max(passes(1, 1)) + costs.product(cols, vectors, drawn);
            let seconds = (powers + seen) as f64 * passes(vectors, strip)
                + costs.generator(vectors + projections, powers + seen, powers)
                + powers as f64 * evaluating;
            let rounds = samples.div_ceil(drawn).max(1);
            let (terms, seconds) = (powers + seen, rounds as f64 * seconds);
            Self { vectors, projections, sequences, samples: drawn, terms, powers, line_seconds, seconds, rounds }
        };
        let strips = (0..4).map(|halvings| line >> halvings);
        let counts: Vec<(usize, usize)> = match sequences {
            Some(count) => {
                // More vectors than unknowns would gain nothing.
                let count = count.min(cols * bits / (8 * LEAST_STRIP_BYTES)).max(1);
                strips.filter(|strip| count * strip >= 8).map(|strip| (count, strip)).collect()
            }
            None => {
                let several = (1..=MOST_DEFAULT_SEQUENCES.ilog2()).map(|log| (1 << log, line));
                strips.filter(|&strip| strip >= 8).map(|strip| (1, strip)).chain(several).collect()
            }
        };
        let choices = counts.into_iter().flat_map(|(count, strip)| [1, 2].map(|ratio| sized(count, strip, ratio)));
        // More sequences can use more hosts, which is worth a little more work.
        let price = |blocks: &Self| blocks.seconds * 0.98_f64.powi(blocks.sequences.ilog2() as i32);
        choices.min_by(|a, b| price(a).total_cmp(&price(b))).expect("a cache line has eight entries")
    }

    pub(super) fn iterations(self, remainder: Shape) -> Iterations {
        let count = self.rounds * (self.terms + self.powers);
        Iterations { remainder, count, sequences: self.sequences, vectors: self.vectors }
    }

    /// The most that the vectors and the generator's polynomials take at once.
    pub(super) fn dense_bytes(self, costs: Costs, cols: usize) -> f64 {
        let size = self.vectors + self.projections;
        let of_generator = costs.dense_bytes((size, self.terms * self.projections + 3 * self.powers * size / 2));
        of_generator.max(4.0 * costs.dense_bytes((cols, self.vectors)))
    }
}
