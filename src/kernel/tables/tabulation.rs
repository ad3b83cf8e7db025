//! What differs between the primes that are multiplied by tables.

use crate::kernel::Sign;
use crate::kernel::isa::{Cpu, Lanes, Vector};

/// The bytes of a vector. Tables of wider ones would not fit a first-level cache.
pub(in crate::kernel) const VECTOR: usize = 32;

/// One row of a strip: two vectors, and one cache line.
pub(super) type Strip = [u8; 2 * VECTOR];
pub(in crate::kernel) type Pair<C> = [Vector<C>; 2];

/// Tables take at most 24 KiB. Any 16-bit offset from one of them stays within this, so no choice needs a check.
pub(super) type Tables = [u8; (24 + 64) << 10];

/// Entries in pairs of vectors, and their sums.
pub(in crate::kernel) trait StripSums: Copy + Send + Sync + 'static {
    type Cpu: Cpu;
    /// The room of an entry.
    const BITS: usize;
    const COLS: usize = 16 * VECTOR / Self::BITS;

    fn cpu(self) -> Self::Cpu;

    fn add(self, x: Pair<Self::Cpu>, sign: Sign, y: Pair<Self::Cpu>) -> Pair<Self::Cpu>;

    #[inline(always)]
    fn zero(self) -> Pair<Self::Cpu> {
        [self.cpu().lanes().splat(0); 2]
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> Pair<Self::Cpu> {
        let bytes = &bytes[..2 * VECTOR];
        [self.cpu().lanes().load(bytes), self.cpu().lanes().load(&bytes[VECTOR..])]
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8], pair: Pair<Self::Cpu>) {
        let bytes = &mut bytes[..2 * VECTOR];
        self.cpu().lanes().store(bytes, pair[0]);
        self.cpu().lanes().store(&mut bytes[VECTOR..], pair[1]);
    }
}

/// A product goes in steps. Each tables some rows of B, and adds to every row of sums what that row of A chooses.
pub(in crate::kernel) trait Tabulation: StripSums {
    /// The rows of B in a step.
    const STEP_ROWS: usize;
    /// What one row of A chooses in a step.
    const CHOICE_BYTES: usize;
    /// Roughly the multiply-adds a second with 256-bit vectors.
    const RATE: f64;
    /// The rows, and the depth and columns, from which a step of Strassen's pays if its sums are folded in.
    const FOLDED_FROM: (usize, usize);

    /// Which row of B is number `index` of a step. It may lie past the last.
    fn row_of(steps: usize, step: usize, index: usize) -> usize;

    /// The choices of a row of A for all steps. `row` goes on with zeros, and `choices` with a strip to spare.
    fn choose(self, row: &[u8], steps: usize, choices: &mut [u8]);

    fn step(self, sums: &mut [Strip], choices: &[u8], rows: &[Strip], tables: &mut Tables);

    /// The entries that finished sums stand for.
    #[inline(always)]
    fn reduced(self, sums: Pair<Self::Cpu>) -> Pair<Self::Cpu> {
        sums
    }
}
