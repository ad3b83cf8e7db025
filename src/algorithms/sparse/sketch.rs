//! Random sparse combinations of rows or columns, which keep a rank that is a little below their number.

use super::costs::{BUILD_SECONDS, Costs};
use crate::algorithms::blocked::{Stream, key};
use crate::kernel::SparseRows;
use crate::shapes::Shape;

/// Each line goes into this many combinations. With five, even lines that are all independent stay so until they are
/// 99% of the combinations.
const WEIGHT: usize = 5;

/// A matrix of `lines` rows and at most `size` columns. If that is no fewer, it is the identity.
pub(super) fn sketch(costs: Costs, lines: usize, size: usize, purpose: u8) -> SparseRows {
    let mut sketch = SparseRows::new(size.min(lines), costs.bits());
    if size >= lines {
        (0..lines as u32).for_each(|line| sketch.push_row(std::iter::once((line, 1))));
        return sketch;
    }
    // The draws are always the same, so that a job can resume. Whoever uses a sketch checks that it has kept the rank.
    let mut stream = Stream::new(key(size as u64, purpose), 0);
    for _ in 0..lines {
        // Each product takes its digit from the top of the word, and leaves the rest for the next.
        let mut word = stream.below(1 << 64);
        for draw in 0..WEIGHT {
            if draw == WEIGHT / 2 && size > 1 << 10 {
                word = stream.below(1 << 64);
            }
            let product = u128::from(word) * size as u128;
            word = product as u64;
            sketch.push((product >> 64) as u32, 1);
        }
        sketch.end_row();
    }
    sketch
}

/// The sizes in which to sketch a matrix whose rank is not known.
#[derive(Clone, Copy)]
pub(super) struct Ladder {
    pub(super) costs: Costs,
    pub(super) shape: Shape,
    /// That of the matrix's program.
    pub(super) program_size: usize,
}

impl Ladder {
    /// A size that very likely keeps this rank.
    pub(super) fn size_for(costs: Costs, rank: usize) -> usize {
        rank + rank / costs.tuning.spare + costs.tuning.spare
    }

    pub(super) fn shape_at(self, size: usize) -> Shape {
        (self.shape.0.min(size), self.shape.1.min(size))
    }

    pub(super) fn seconds_at(self, size: usize) -> f64 {
        let (rows, cols) = self.shape_at(size);
        let sketch_terms = |lines: usize| if lines > size { WEIGHT * lines } else { 0 };
        let terms = self.program_size + sketch_terms(self.shape.0) + sketch_terms(self.shape.1);
        BUILD_SECONDS * 2.0 * terms as f64 + self.costs.passes(terms, cols) + self.costs.elimination((rows, cols))
    }

    /// Unless even the whole is quicker than a rival, a size is only a bet on a low rank, and little is staked on it.
    pub(super) fn is_worth_trying(self, size: usize, rival_seconds: f64) -> bool {
        let enough = Self::size_for(self.costs, self.shape.0.min(self.shape.1));
        self.seconds_at(enough) <= rival_seconds || self.seconds_at(size) <= rival_seconds / 4.0
    }

    /// The sizes to try, up to one for any rank. Each costs a quarter of the next, so failures add a third at most.
    pub(super) fn sizes(self) -> Vec<usize> {
        let mut size = Self::size_for(self.costs, self.shape.0.min(self.shape.1));
        let mut sizes = vec![size];
        let least_seconds = self.costs.tuning.least_sketch * self.seconds_at(1);
        while size > 2 * self.costs.tuning.spare {
            size = size * 7 / 8;
            let seconds = self.seconds_at(size);
            if seconds < least_seconds {
                break;
            } else if seconds <= self.seconds_at(sizes[0]) / 4.0 || least_seconds == 0.0 && size <= sizes[0] / 2 {
                sizes.insert(0, size);
            }
        }
        sizes
    }
}
