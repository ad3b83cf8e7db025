//! What every kernel offers to the code above it.

use super::view::{View, ViewMut};

/// Whether a term is added or subtracted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Sign {
    Plus,
    Minus,
}

impl std::ops::Neg for Sign {
    type Output = Self;

    fn neg(self) -> Self {
        if self == Self::Plus { Self::Minus } else { Self::Plus }
    }
}

impl std::ops::Mul for Sign {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if self == other { Self::Plus } else { Self::Minus }
    }
}

/// What the algorithms above need to know of a kernel to feed it well.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Traits {
    /// Dimensions that are multiples of this waste nothing. Itself a multiple of 8.
    pub(crate) unit: usize,
    /// The largest block of the result, as rows and columns, that is computed from one packing.
    pub(crate) block: (usize, usize),
    /// A block with fewer rows than this is slower, so threads should rather share out the columns.
    pub(crate) least_rows: usize,
    /// Strassen's step pays when every dimension is at least this.
    pub(crate) strassen_from: usize,
    /// Roughly the multiply-adds a second on one core, for estimates.
    pub(crate) rate: f64,
}

/// Products and sums of blocks, on the calling thread.
pub(crate) trait Multiplier: Send + Sync {
    fn traits(&self) -> Traits;

    /// Whether the bytes of such a product decide its time, and not its multiply-adds. It then has no best block.
    fn is_thin(&self, _rows: usize, _depth: usize, _cols: usize) -> bool {
        false
    }

    /// `c ± a·b`, into `c`.
    fn multiply(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>);

    /// `target ± source`, into `target`.
    fn add(&self, target: ViewMut<'_>, sign: Sign, source: View<'_>);
}

/// The row operation of an elimination, on the calling thread.
pub(crate) trait RowOperation: Send + Sync {
    /// Adds or subtracts `factors[i]` times the single row of `source` in row i of `target`.
    fn add_multiples(&self, target: ViewMut<'_>, sign: Sign, factors: &[u64], source: View<'_>);
}
