//! A similar tridiagonal matrix, by the two-sided Lanczos process.
//!
//! From generic vectors it runs without a breakdown until both sequences end together. They then span an invariant
//! subspace, and the next block starts in its complement. After a breakdown the block starts again from other vectors.

use dashu_base::{Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::context::Q;
use super::{Matrix, Rationals};
use crate::algorithms::blocked::{Stream, key};
use crate::algorithms::load;
use crate::dense::Grid;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::store::LazyMatrix;

type Vector = Vec<IBig>;
type Integers = Grid<IBig>;

fn dot(a: &[IBig], b: &[IBig]) -> IBig {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A right and a left vector. Each is orthogonal to the other side of all other pairs.
struct Pair {
    sides: [Vector; 2],
    /// Their product, which is not zero.
    overlap: IBig,
}

/// The multiple of `vector`, less its parts along one side of `pairs`, that has the smallest whole entries.
fn project(mut vector: Vector, pairs: &[Pair], side: usize, progress: &Progress) -> Result<Vector> {
    for Pair { sides, overlap } in pairs {
        progress.require_wanted()?;
        let (part, scale) = RBig::from_parts_signed(dot(&sides[1 - side], &vector), overlap.clone()).into_parts();
        vector.iter_mut().zip(&sides[side]).for_each(|(entry, term)| *entry = &*entry * &scale - &part * term);
        let nonzero = vector.iter().filter(|entry| !entry.is_zero()).map(|entry| entry.unsigned_abs());
        let content = nonzero.reduce(|common, next| common.gcd(next)).unwrap_or(UBig::ONE);
        vector.iter_mut().for_each(|entry| *entry /= &content);
    }
    Ok(vector)
}

fn times(matrix: &Integers, vector: &[IBig], progress: &Progress) -> Result<Vector> {
    Ok(Grid::in_parallel((matrix.rows, 1), progress, |row, _| dot(matrix.row(row), vector))?.entries)
}

/// `None` after a breakdown. `matrices` are the matrix and its transpose.
fn block(matrices: &[Integers; 2], mut sides: [Vector; 2], progress: &Progress) -> Result<Option<Vec<Pair>>> {
    let mut pairs: Vec<Pair> = Vec::new();
    while pairs.is_empty() || sides.iter().flatten().any(|entry| !entry.is_zero()) {
        let overlap = dot(&sides[0], &sides[1]);
        if overlap.is_zero() {
            return Ok(None);
        }
        pairs.push(Pair { sides, overlap });
        let last = &pairs[pairs.len() - 1];
        let recent = &pairs[pairs.len().saturating_sub(2)..];
        let next = |side: usize| project(times(&matrices[side], &last.sides[side], progress)?, recent, side, progress);
        sides = [next(0)?, next(1)?];
    }
    Ok(Some(pairs))
}

impl Rationals<'_, '_> {
    /// S and T with A·S = S·T.
    pub(super) fn tridiagonal(&self, lazy: &LazyMatrix) -> Result<[Matrix; 2]> {
        let held = load(self.engine(), lazy)?;
        let matrix: &Matrix = held.grid();
        let (size, progress) = (matrix.rows, self.progress());
        if (0..size).all(|row| (0..size).all(|col| row.abs_diff(col) <= 1 || matrix[(row, col)].is_zero())) {
            return Ok([Grid::diagonal(size, |_| RBig::ONE), matrix.clone()]);
        }
        let scale = self.lengths(lazy)?.denominator();
        let integers = self.whole_multiple(lazy, |_| &scale)?;
        // Vector k holds determinants of k × k moments, which are k products deep.
        self.require_integers(6 * size * size, size * size * self.lengths(&integers)?.norm_bits() / 4)?;
        let whole = self.load_integers(&integers, |entry| entry)?;
        let matrices = [whole.clone(), whole.transposed()];
        let mut pairs = Vec::new();
        let mut stream = Stream::new(key(0, 0), 0);
        let mut breakdowns = 0;
        while pairs.len() < size {
            // A unit vector gives the shortest numbers. Each breakdown draws from a wider range, and so is less likely.
            let mut entry = |place: usize| match breakdowns {
                0 => IBig::from(u8::from(place == pairs.len())),
                _ => IBig::from(stream.below(1 << (breakdowns + 1).min(64))) - 1,
            };
            let starts: [Vector; 2] = [0, 1].map(|_| (0..size).map(&mut entry).collect());
            let [right, left] = starts;
            match block(
                &matrices,
                [project(right, &pairs, 0, progress)?, project(left, &pairs, 1, progress)?],
                progress,
            )? {
                Some(found) => {
                    pairs.extend(found);
                    breakdowns = 0;
                }
                None => breakdowns += 1,
            }
        }
        let images = pairs.iter().map(|pair| times(&whole, &pair.sides[0], progress)).collect::<Result<Vec<_>>>()?;
        let similar = Grid::in_parallel((size, size), progress, |row, col| match row.abs_diff(col) {
            0 | 1 => RBig::from_parts_signed(dot(&pairs[row].sides[1], &images[col]), &pairs[row].overlap * &scale),
            _ => RBig::ZERO,
        })?;
        let basis = Grid::from_fn(size, size, |row, col| RBig::from(pairs[col].sides[0][row].clone()));
        // Each entry of S·T has three terms.
        let holds = Grid::in_parallel((size, size), progress, |row, col| {
            let terms =
                (col.saturating_sub(1)..size.min(col + 2)).map(|inner| &basis[(row, inner)] * &similar[(inner, col)]);
            terms.fold(RBig::ZERO, |sum, term| sum + term) * &scale == RBig::from(images[col][row].clone())
        })?;
        if holds.entries.contains(&false) || self.rank(&LazyMatrix::of_grid(Q, basis.clone())?, false)?.rank < size {
            return Err(Error::no_answer(
                "the tridiagonal matrix fails its check; the memory may be failing, or gfmat has a bug",
            ));
        }
        Ok([basis, similar])
    }
}
