//! One matrix in many orders of its columns, as decoders and searches eliminate it. Each thread takes whole orders.

use std::sync::Mutex;

use super::blocked::{no_solution, rank_of_solvable};
use crate::dense::{Block, Dense, Selection, gather_cols};
use crate::domain::Field;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::kernel::{View, ViewMut, transpose};
use crate::parallel;
use crate::store::LazyMatrix;
use crate::sync::lock;

/// Lists of preferred columns, all equally long.
pub(crate) struct Orders {
    pub(crate) count: usize,
    /// The lists, one after the other.
    pub(crate) cols: Vec<u32>,
}

impl Orders {
    /// Every column once, with those of one list first. A single list serves every index.
    fn completed(&self, index: usize, cols: usize) -> impl Iterator<Item = usize> {
        let len = self.cols.len() / self.count;
        let preferred = self.cols[index % self.count * len..][..len].iter().map(|&col| col as usize);
        let mut is_taken = vec![false; cols];
        preferred.chain(0..cols).filter(move |&col| !std::mem::replace(&mut is_taken[col], true))
    }
}

/// The memory that work on this matrix takes besides its results, if each order has so many right-hand sides.
#[cfg(feature = "python")]
pub(crate) fn memory_bytes(a: &LazyMatrix, sides: usize, threads: usize) -> usize {
    use crate::dense::footprint;
    let (rows, cols) = (a.rows(), a.cols() + sides);
    let copy = footprint(rows, cols, a.bits()).max(footprint(cols, rows, a.bits()));
    copy.saturating_add(32 * cols).saturating_mul(2 + 4 * threads)
}

/// Gives each of `count` orders its equal share of the rows of `results`.
fn for_each_order(
    (engine, field): (&Engine, Field),
    results: ViewMut<'_>,
    count: usize,
    work: impl Fn(&Dense, usize, ViewMut<'_>) -> Result<()> + Sync,
) -> Result<()> {
    let (progress, height) = (engine.progress(), results.rows() / count);
    progress.begin("computing", Some(count as f64));
    let shares = Mutex::new((0, Some(results)));
    let next = || {
        let (index, rest) = &mut *lock(&shares);
        let (share, later) = rest.take().filter(|_| *index < count)?.split_rows(height);
        (*index, *rest) = (*index + 1, Some(later));
        Some((*index - 1, share))
    };
    parallel::try_for_each(0..parallel::threads().min(engine.threads()).min(count), |_| {
        let dense = engine.unreported_dense(field);
        std::iter::from_fn(next).try_for_each(|(index, share)| {
            parallel::alone(|| work(&dense, index, share))?;
            progress.advance(1.0);
            progress.require_wanted()
        })
    })
}

/// Overwrites `target` with some rows of `columns`, and then all of `sides`, as its columns.
fn set_columns(target: ViewMut<'_>, columns: View<'_>, chosen: &[usize], sides: View<'_>) {
    let mut rows = Block::small(target.cols(), target.rows(), target.bits());
    let (mut own, mut rest) = rows.view_mut().split_rows(chosen.len());
    chosen.iter().enumerate().for_each(|(place, &col)| own.row_mut(place).copy_from_slice(columns.row(col)));
    rest.copy_from(sides);
    transpose(target, rows.view());
}

/// The reduced echelon forms, one below the other, each with its first `height` rows.
pub(crate) fn rref(engine: &Engine, a: &LazyMatrix, orders: &Orders, height: usize) -> Result<Block> {
    let (columns, (rows, cols)) = (a.transposed().to_block()?, a.shape());
    let mut forms = Block::zeros(orders.count * height, cols, a.bits())?;
    for_each_order((engine, a.field()), forms.view_mut(), orders.count, |dense, index, form| {
        let order: Vec<usize> = orders.completed(index, cols).collect();
        let mut arranged = Block::small(rows, cols, a.bits());
        set_columns(arranged.view_mut(), columns.view(), &order, columns.view().row_range(0..0));
        dense.reduce(arranged.view_mut())?;
        gather_cols(form, arranged.view().row_range(0..height), Selection::from_iter(order).inverse(cols).runs());
        Ok(())
    })?;
    Ok(forms)
}

/// Solves A·x = b for each row b of `sides`, of which each of `count` places has an equal share. Returns the x as rows, and
/// for each place why it has none. Its rows are zero then.
pub(crate) fn solve(
    engine: &Engine,
    a: &LazyMatrix,
    sides: &LazyMatrix,
    (orders, count): (&Orders, usize),
) -> Result<(Block, Vec<Option<Error>>)> {
    let (columns, sides) = (a.transposed().to_block()?, sides.to_block()?);
    let sparse = SparseColumns::of(columns.view());
    let mut solutions = Block::zeros(sides.view().rows(), a.cols(), a.bits())?;
    let failures = Mutex::new(vec![None; count]);
    for_each_order((engine, a.field()), solutions.view_mut(), count, |dense, index, mut x| {
        let sides = sides.view().row_range(index * x.rows()..(index + 1) * x.rows());
        let order = || orders.completed(index, a.cols());
        let verdict = match sparse.as_ref().and_then(|sparse| sparse.solve(order(), sides, x.reborrow())) {
            Some(verdict) => verdict,
            None => solve_on_prefixes(dense, columns.view(), order(), sides, x)?,
        };
        lock(&failures)[index] = verdict.err();
        Ok(())
    })?;
    Ok((solutions, std::mem::take(&mut lock(&failures))))
}

/// Eliminates ever more of the first columns, until those span the right-hand sides.
fn solve_on_prefixes(
    dense: &Dense,
    columns: View<'_>,
    mut order: impl Iterator<Item = usize>,
    sides: View<'_>,
    mut solutions: ViewMut<'_>,
) -> Result<Result<()>> {
    /// With this many columns more than rows, a random matrix almost always has its full rank.
    const SPARE_COLS: usize = 8;
    let mut chosen: Vec<usize> = order.by_ref().take(columns.cols() + SPARE_COLS).collect();
    loop {
        let width = chosen.len();
        let mut system = Block::small(columns.cols(), width + sides.rows(), dense.bits());
        set_columns(system.view_mut(), columns, &chosen, sides);
        let pivots = dense.reduce(system.view_mut())?.cols;
        let Err(refusal) = rank_of_solvable(&pivots, width) else {
            for (row, place) in pivots.iter().enumerate() {
                (0..sides.rows())
                    .for_each(|side| solutions.set(side, chosen[place], system.view().get(row, width + side)));
            }
            return Ok(Ok(()));
        };
        // Dependent columns add nothing, so only the pivots are kept.
        chosen = pivots.iter().map_while(|place| chosen.get(place).copied()).collect();
        let rank = chosen.len();
        chosen.extend(order.by_ref().take(2 * width));
        if chosen.len() == rank {
            return Ok(Err(refusal));
        }
    }
}

/// The columns of a sparse matrix over GF(2), each as the rows of its ones.
struct SparseColumns {
    rows: usize,
    starts: Vec<usize>,
    ones: Vec<u32>,
}

impl SparseColumns {
    /// `None` unless the lists are shorter than the packed `columns`, and the square of a column is no larger than all.
    fn of(columns: View<'_>) -> Option<Self> {
        let (cols, rows) = (columns.rows(), columns.cols());
        if columns.bits() > 1 || rows == 0 || rows > 2 * cols || columns.count_nonzero() > cols * (rows / 32).max(4) {
            return None;
        }
        let (mut starts, mut ones) = (vec![0; cols + 1], Vec::new());
        for (col, row, _) in columns.nonzero_entries() {
            ones.push(row as u32);
            starts[col + 1] += 1;
        }
        (0..cols).for_each(|col| starts[col + 1] += starts[col]);
        Some(Self { rows, starts, ones })
    }

    /// Takes the columns one by one, and keeps the product T of all row operations so far. A new column is then reduced
    /// by adding a few columns of T. `None` if T fills in so much that a dense elimination is faster.
    fn solve(
        &self,
        order: impl Iterator<Item = usize>,
        sides: View<'_>,
        mut solutions: ViewMut<'_>,
    ) -> Option<Result<()>> {
        let (rows, words) = (self.rows, self.rows.div_ceil(64));
        let flip = |bits: &mut [u64], row: usize| bits[row / 64] ^= 1 << (row % 64);
        let add = |sum: &mut [u64], term: &[u64]| sum.iter_mut().zip(term).for_each(|(sum, term)| *sum ^= term);
        // T times each right-hand side, and then the column of T for each pivot row. Its other columns are unit vectors.
        let mut images = vec![0; sides.rows() * words];
        sides.nonzero_entries().for_each(|(side, row, _)| flip(&mut images[side * words..], row));
        let mut place_of = vec![usize::MAX; rows];
        let (mut is_free, mut reduced, mut pivots) = (vec![u64::MAX; words], vec![0; words], Vec::new());
        let first_free = |bits: &[u64], is_free: &[u64]| {
            let word = bits.iter().zip(is_free).position(|(bits, is_free)| bits & is_free != 0)?;
            Some(64 * word + (bits[word] & is_free[word]).trailing_zeros() as usize)
        };
        let first_failing = |images: &[u64], is_free: &[u64]| {
            images.chunks(words).take(sides.rows()).position(|side| first_free(side, is_free).is_some())
        };
        let mut failing = first_failing(&images, &is_free);
        let mut effort_left = rows * rows * (2 + rows / 1024);
        for col in order {
            if failing.is_none() {
                break;
            }
            reduced.fill(0);
            for &row in &self.ones[self.starts[col]..self.starts[col + 1]] {
                match place_of[row as usize] {
                    usize::MAX => flip(&mut reduced, row as usize),
                    place => add(&mut reduced, &images[place..place + words]),
                }
            }
            let Some(pivot) = first_free(&reduced, &is_free) else { continue };
            flip(&mut reduced, pivot);
            for image in images.chunks_exact_mut(words).filter(|image| image[pivot / 64] >> (pivot % 64) & 1 == 1) {
                add(image, &reduced);
                effort_left = effort_left.checked_sub(words)?;
            }
            flip(&mut reduced, pivot);
            flip(&mut is_free, pivot);
            place_of[pivot] = images.len();
            images.extend(&reduced);
            pivots.push((pivot, col));
            failing = first_failing(&images, &is_free);
        }
        if let Some(side) = failing {
            return Some(Err(no_solution(pivots.len(), side)));
        }
        for (side, image) in images.chunks(words).take(sides.rows()).enumerate() {
            pivots.iter().for_each(|&(row, col)| solutions.set(side, col, image[row / 64] >> (row % 64) & 1));
        }
        Some(Ok(()))
    }
}
