//! The matrices of `gfmat gen`. `docs/generating.md` defines them: they must never change.

use super::random::{Stream, key, sparse, uniform};
use crate::dense::Triangle;
use crate::domain::Field;
use crate::engine::Run;
use crate::error::{Error, Result, Setting, message};
use crate::kernel::ViewMut;
use crate::named::{Named, named_enum};
use crate::store::{LazyMatrix, Rect, Reservation, Source};

named_enum! {
    /// A family of matrices.
    ///
    /// ```
    /// # use gfmat::{Generator, Kind, Matrix};
    /// let points = Matrix::generate("7".parse()?, &Generator::new(Kind::Vandermonde, 3, 3))?;
    /// assert_eq!(points.to_rows()[2], [1, 2, 4]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[non_exhaustive]
    pub enum Kind {
        /// Every entry uniform
        Random = "random",
        /// Uniform among the invertible matrices
        Invertible = "invertible",
        /// Ones on the diagonal
        Identity = "identity",
        /// No entry but 0
        Zero = "zero",
        /// Uniform among the permutation matrices
        Permutation = "permutation",
        /// Random below the diagonal, ones on it
        Lower = "lower",
        /// Random above the diagonal, ones on it
        Upper = "upper",
        /// 1 / (e(i) - e(rows + j)), where e(t) is the element numbered t
        Cauchy = "cauchy",
        /// e(i)^j
        Vandermonde = "vandermonde",
        /// 1 / e(i + j + 1)
        Hilbert = "hilbert",
    }
}

/// All that decides a generated matrix.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GenSpec {
    pub(crate) field: Field,
    pub(crate) kind: Kind,
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    pub(crate) rank: Option<usize>,
    pub(crate) density: Option<f64>,
    pub(crate) seed: u64,
}

/// A float has no hash, so this cannot be derived. The pattern makes the compiler ask for any new field.
impl std::hash::Hash for GenSpec {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        let Self { field, kind, rows, cols, rank, density, seed } = self;
        (field, kind, rows, cols, rank, density.map(f64::to_bits), seed).hash(state);
    }
}

/// What each key drawn from the seed is for.
const ENTRIES: u8 = 0;
const SHUFFLE: u8 = 1;
const PIVOTS: u8 = 2;
const LEFT_FACTOR: u8 = 3;
const RIGHT_FACTOR: u8 = 4;

impl GenSpec {
    pub(crate) fn uses_seed(&self) -> bool {
        matches!(self.kind, Kind::Random | Kind::Invertible | Kind::Permutation | Kind::Lower | Kind::Upper)
    }

    /// The expected size of the entries, as a share of their room in memory.
    pub(crate) fn fill(&self) -> f64 {
        let listed_bits = 16.0 + self.field.entry_bits() as f64;
        let dense = self.field.fill();
        let at_density = |density: f64| (density * listed_bits / self.field.entry_bits() as f64).min(dense);
        match (self.kind, self.rank) {
            (Kind::Zero, _) | (_, Some(0)) => 0.0,
            (Kind::Identity, _) => at_density(0.05 / self.cols.max(1) as f64),
            (Kind::Permutation, _) => at_density(1.0 / self.cols.max(1) as f64),
            (Kind::Lower | Kind::Upper, _) => self.density.map_or(dense, at_density) / 2.0,
            _ => self.density.map_or(dense, at_density),
        }
    }

    /// Makes the checks that do not depend on the field.
    pub(crate) fn check_flags(&self) -> Result<()> {
        let Self { kind, rows, cols, .. } = *self;
        let name = self.kind.name();
        let problem = match kind {
            _ if self.density.is_some_and(|density| !(0.0..=1.0).contains(&density)) => {
                "a density is from 0 to 1".into()
            }
            _ if self.rank.is_some() && kind != Kind::Random => {
                message!("{} goes with {}, not {name}", Setting::Rank, Setting::Kind.to("random"))
            }
            _ if self.rank > Some(rows.min(cols)) => {
                format!("the rank of a {rows}x{cols} matrix is at most {}", rows.min(cols)).into()
            }
            _ if self.density.is_some()
                && (self.rank.is_some() || !matches!(kind, Kind::Random | Kind::Lower | Kind::Upper)) =>
            {
                message!(
                    "{} goes with the kinds random, lower and upper, without {}; for a sparse invertible matrix, pipe a random one through `gfmat repair`",
                    Setting::Density,
                    Setting::Rank
                )
            }
            Kind::Invertible | Kind::Permutation if rows != cols => {
                message!("{} makes a square matrix, but {} is {rows}x{cols}", Setting::Kind.to(name), Setting::Size)
            }
            _ => return Ok(()),
        };
        Err(Error::input(problem))
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.check_flags()?;
        let Self { field, kind, rows, cols, .. } = *self;
        let (needed, what, present) = match kind {
            Kind::Vandermonde => (rows, "distinct points, so an order", field.order()),
            Kind::Cauchy => (rows + cols, "distinct points, so an order", field.order()),
            Kind::Hilbert => (rows + cols, "a characteristic", field.characteristic().into()),
            _ => return Ok(()),
        };
        if needed as u128 > present {
            return Err(Error::input(message!(
                "a {rows}x{cols} {} matrix needs {what} of at least {needed}, but that of {field} is {present}; choose a larger {}",
                kind.name(),
                Setting::Field
            )));
        }
        Ok(())
    }

    pub(crate) fn generate(&self, run: &Run<'_>) -> Result<LazyMatrix> {
        self.check()?;
        let Self { field, kind, rows, cols, seed, .. } = *self;
        let random = || match self.density {
            Some(density) => sparse(field, rows, cols, key(seed, ENTRIES), density),
            None => uniform(field, rows, cols, key(seed, ENTRIES)),
        };
        Ok(match (kind, self.rank) {
            (Kind::Random, None) => random(),
            (Kind::Random | Kind::Invertible, rank) => self.of_rank(run, rank.unwrap_or(rows))?,
            (Kind::Identity, _) => LazyMatrix::identity(field, rows.max(cols)).part(&Rect::new(0..rows, 0..cols)),
            (Kind::Zero, _) => LazyMatrix::zeros(field, rows, cols),
            (Kind::Permutation, _) => self.permutation(run)?,
            (Kind::Lower, _) => random().unit_triangle(Triangle::Lower),
            (Kind::Upper, _) => random().unit_triangle(Triangle::Upper),
            (Kind::Cauchy | Kind::Vandermonde | Kind::Hilbert, _) => LazyMatrix::new(field, rows, cols, Formula(*self)),
        })
    }

    fn permutation(&self, run: &Run<'_>) -> Result<LazyMatrix> {
        let _indexes = run.reserve_indexes(self.rows / 2)?;
        let mut order: Vec<usize> = (0..if run.is_dry_run() { 0 } else { self.rows }).collect();
        let mut stream = Stream::new(key(self.seed, SHUFFLE), 0);
        (1..order.len()).for_each(|index| order.swap(index, stream.below(index as u128 + 1) as usize));
        Ok(LazyMatrix::ones(self.field, order.into_iter().collect(), self.cols))
    }

    /// Elimination maps the matrices of a rank one to one onto their pivots and factors. Drawing those with the
    /// right odds and multiplying is therefore exactly uniform, and takes no trial and error.
    fn of_rank(&self, run: &Run<'_>, rank: usize) -> Result<LazyMatrix> {
        let Self { field, rows, cols, seed, .. } = *self;
        let indexes = run.reserve_indexes(rank / 3)?;
        let count = if run.is_dry_run() { 0 } else { rank };
        let pivot_rows = draw_pivots(field, rows, count, Stream::new(key(seed, PIVOTS), 0));
        let mut pivot_cols = draw_pivots(field, cols, count, Stream::new(key(seed, PIVOTS), 1));
        pivot_cols.sort_unstable();
        let mut values = Stream::new(key(seed, PIVOTS), 2);
        let pivots = pivot_cols.into_iter().map(|col| (col, 1 + values.below(field.order() - 1))).collect();
        let right = RightFactor { entries: uniform(field, rank, cols, key(seed, RIGHT_FACTOR)), pivots };
        let left = LeftFactor::new(uniform(field, rows, rank, key(seed, LEFT_FACTOR)), pivot_rows, indexes);
        run.product(&LazyMatrix::new(field, rows, rank, left), &LazyMatrix::new(field, rank, cols, right))
    }
}

/// Each pivot is where a random non-zero vector over the places not yet taken has its first non-zero entry.
fn draw_pivots(field: Field, places: usize, count: usize, mut stream: Stream) -> Vec<usize> {
    let mut skipped = Vec::new();
    let mut untouched = 0;
    let draw = |taken: usize| {
        let zeros = std::iter::repeat_with(|| stream.below(field.order())).take_while(|&entry| entry == 0).count();
        // A vector that is all zero is drawn again, which comes to counting on from the start.
        let offset = zeros % (places - taken);
        while skipped.len() <= offset {
            skipped.push(untouched);
            untouched += 1;
        }
        skipped.remove(offset)
    };
    (0..count).map(draw).collect()
}

/// P·L: column k has a 1 in its pivot row, zeros above that and in earlier pivot rows, and is random elsewhere.
struct LeftFactor {
    entries: LazyMatrix,
    pivot_rows: Vec<usize>,
    /// For the first rows, the column that each is the pivot of; `usize::MAX` for none.
    pivot_of: Vec<usize>,
    /// No column's pivot row is further than this below, or above, the diagonal.
    below: usize,
    above: usize,
    _indexes: Reservation,
}

impl LeftFactor {
    fn new(entries: LazyMatrix, pivot_rows: Vec<usize>, indexes: Reservation) -> Self {
        let mut pivot_of = vec![usize::MAX; pivot_rows.iter().max().map_or(0, |last| last + 1)];
        let mut below = 0;
        let mut above = 0;
        for (col, &row) in pivot_rows.iter().enumerate() {
            (pivot_of[row], below, above) =
                (col, below.max(row.saturating_sub(col)), above.max(col.saturating_sub(row)));
        }
        Self { entries, pivot_rows, pivot_of, below, above, _indexes: indexes }
    }
}

impl Source for LeftFactor {
    fn read(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        self.entries.read(top, left, target.reborrow())?;
        let end = left + target.cols();
        for (&own, (offset, _, mut line)) in self.pivot_of.iter().skip(top).zip(target.into_blocks(1, usize::MAX)) {
            let row = top + offset;
            let within = own.clamp(left, end);
            line.clear_cols(within - left..end - left);
            if (left..end).contains(&own) {
                line.set(0, own - left, 1);
            }
            let doubtful = row.saturating_sub(self.below).max(left)..within;
            doubtful.filter(|&col| self.pivot_rows[col] > row).for_each(|col| line.set(0, col - left, 0));
        }
        Ok(())
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        Ok(rect.rows.end + self.above <= rect.cols.start)
    }
}

/// An echelon form with the given pivot columns and values, random to their right.
struct RightFactor {
    entries: LazyMatrix,
    pivots: Vec<(usize, u64)>,
}

impl Source for RightFactor {
    fn read(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        self.entries.read(top, left, target.reborrow())?;
        let end = left + target.cols();
        for (&(col, value), (_, _, mut line)) in self.pivots[top..].iter().zip(target.into_blocks(1, usize::MAX)) {
            line.clear_cols(0..col.clamp(left, end) - left);
            if (left..end).contains(&col) {
                line.set(0, col - left, value);
            }
        }
        Ok(())
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        Ok(rect.cols.end <= self.pivots[rect.rows.start].0)
    }
}

/// The kinds whose entries follow from their place.
struct Formula(GenSpec);

impl Source for Formula {
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        let GenSpec { field, kind, rows, .. } = self.0;
        let mut values = Vec::new();
        for (down, right, mut line) in target.into_blocks(1, 4096) {
            let row = (top + down) as u64;
            let first = (left + right) as u64;
            let cols = first..first + line.cols() as u64;
            values.clear();
            match kind {
                Kind::Vandermonde => {
                    let powers =
                        std::iter::successors(Some(field.pow(row, first)), |&power| Some(field.mul(power, row)));
                    values.extend(powers.take(line.cols()));
                }
                Kind::Cauchy => values.extend(cols.map(|col| field.sub(row, rows as u64 + col))),
                _ => values.extend(cols.map(|col| row + col + 1)),
            }
            if kind != Kind::Vandermonde {
                field.invert_all(&mut values);
            }
            values.iter().enumerate().for_each(|(col, &value)| line.set(0, col, value));
        }
        Ok(())
    }
}
