//! Systems that are solved with the factors of `plu`, which a user has kept, and so may have mixed up.

use std::sync::OnceLock;

use super::echelon::{no_solution, require_solved};
use crate::dense::{Block, Selection, Side, Triangle};
use crate::engine::{Run, first_nonzero_in};
use crate::error::{Error, Result};
use crate::kernel::{Sign, spans};
use crate::store::{LazyMatrix, Rect, Workspace, temporary_shape, walk_entries};

/// Where the pivots of A = P·L·U are.
struct PivotPlaces {
    /// The row of L that stands for each row of A.
    places: Selection,
    cols: Selection,
}

pub(crate) fn not_factors(why: &str) -> Error {
    Error::input(format!("these are not the factors of one matrix: {why}; make them again with `gfmat factor plu`"))
}

impl PivotPlaces {
    /// Checks all that the solution relies on. Of L and U it reads only the tiles at the edge of their zeros.
    fn of([p, l, u]: [&LazyMatrix; 3], workspace: &Workspace) -> Result<Self> {
        let places = permutation(p, workspace)?.ok_or_else(|| not_factors("P is no permutation"))?;
        let is_unit = |(_, values): (Selection, Vec<u64>)| values.iter().all(|&value| value == 1);
        if !staircase(&l.row_range(0..l.cols()).rotated())?.is_some_and(is_unit) {
            return Err(not_factors("L is not lower triangular with ones on its diagonal"));
        }
        let (cols, _) = staircase(u)?.ok_or_else(|| not_factors("U is not in echelon form, or has a row of zeros"))?;
        Ok(Self { places, cols })
    }
}

/// The column of each row's 1.
fn permutation(square: &LazyMatrix, workspace: &Workspace) -> Result<Option<Selection>> {
    let mut cols = Selection::default();
    let mut is_taken = vec![false; square.cols()];
    let mut is_sound = true;
    walk_entries(square, workspace, |entry| {
        is_sound &= entry.value == 1 && entry.row == cols.len() && !std::mem::replace(&mut is_taken[entry.col], true);
        if is_sound {
            cols.push(entry.col..entry.col + 1);
        }
        Ok(())
    })?;
    Ok((is_sound && cols.len() == square.rows()).then_some(cols))
}

/// The column and the value of each row's first entry, if those go strictly to the right.
fn staircase(matrix: &LazyMatrix) -> Result<Option<(Selection, Vec<u64>)>> {
    let (mut cols, mut values) = (Selection::default(), Vec::new());
    let mut next_col = 0;
    let (height, width) = temporary_shape(matrix.rows().min(256), matrix.cols(), matrix.bits());
    for rows in spans(0..matrix.rows(), height) {
        let band = matrix.row_range(rows);
        // A window that starts at a multiple of its width takes whole tiles.
        let start = next_col / (width / 4).max(1) * (width / 4).max(1);
        if first_nonzero_in(&band, Rect::new(0..band.rows(), 0..start))?.is_some() {
            return Ok(None);
        }
        let mut firsts: Vec<Option<(usize, u64)>> = vec![None; band.rows()];
        for window in spans(start..band.cols(), (width / 4).max(1)) {
            let part = band.col_range(window.clone());
            if firsts.iter().all(Option::is_some) {
                break;
            } else if !part.is_zero()? {
                let block = part.to_small_block()?;
                for (row, first) in firsts.iter_mut().enumerate().filter(|(_, first)| first.is_none()) {
                    *first =
                        block.view().next_nonzero(row, 0).map(|col| (window.start + col, block.view().get(row, col)));
                }
            }
        }
        for first in firsts {
            let Some((col, value)) = first.filter(|&(col, _)| col >= next_col) else { return Ok(None) };
            cols.push(col..col + 1);
            values.push(value);
            next_col = col + 1;
        }
    }
    Ok(Some((cols, values)))
}

/// The factors P, L and U, with what earlier solves have learnt of them.
pub(crate) struct StoredFactors {
    pub(crate) matrices: [LazyMatrix; 3],
    places: OnceLock<PivotPlaces>,
    /// Of small factors, for A·X = B and for X·A = B: what takes a right-hand side, as a row, to its solution and its
    /// residual.
    maps: [OnceLock<Block>; 2],
}

impl StoredFactors {
    pub(crate) fn new(matrices: [LazyMatrix; 3]) -> Self {
        Self { matrices, places: OnceLock::new(), maps: Default::default() }
    }

    /// Checks the factors, unless that has been done. `pattern` brings them to a finite field, and keeps 0 and 1 apart
    /// from all else.
    pub(crate) fn check(&self, pattern: fn(&LazyMatrix) -> LazyMatrix, workspace: &Workspace) -> Result<()> {
        if self.places.get().is_none() {
            let places = PivotPlaces::of(self.matrices.each_ref().map(pattern).each_ref(), workspace)?;
            self.places.get_or_init(|| places);
        }
        Ok(())
    }

    /// X with P·L·U·X = `b`, or on the left with X·P·L·U = `b`. Its free variables are 0.
    pub(crate) fn solve(&self, run: &Run<'_>, b: &LazyMatrix, is_left: bool) -> Result<LazyMatrix> {
        // A map takes as long as many right-hand sides, so it is made only for factors that come again.
        let has_come_before = self.places.get().is_some();
        self.check(LazyMatrix::clone, run.workspace())?;
        let turned = |matrix: &LazyMatrix| if is_left { matrix.clone() } else { matrix.transposed() };
        let rank = self.matrices[1].cols();
        if !run.is_small() || !has_come_before {
            let [solution, residuals] = self.substituted(run, b, is_left)?;
            let residuals = if is_left { residuals.transposed() } else { residuals };
            return require_solved(run, &residuals, rank).map(|()| solution);
        }
        let (sides, kept) = (turned(b).to_small_block()?, &self.maps[usize::from(is_left)]);
        let equations = sides.view().cols();
        let map = match kept.get() {
            Some(map) => map,
            None => {
                let parts = self.substituted(run, &LazyMatrix::identity(run.field(), equations), is_left)?;
                let map = LazyMatrix::beside(&parts.each_ref().map(turned)).to_small_block()?;
                kept.get_or_init(|| map)
            }
        };
        let (width, unknowns) = (map.view().cols(), map.view().cols() - (equations - rank));
        let mut images = Block::small(sides.view().rows(), width, run.dense.bits());
        run.dense.product(images.view_mut(), Sign::Plus, sides.view(), map.view(), &mut []);
        if let Some(failing) =
            (0..sides.view().rows()).find(|&side| images.view().next_nonzero(side, unknowns).is_some())
        {
            return Err(no_solution(rank, failing));
        }
        Ok(turned(&LazyMatrix::resident(run.field(), images, None).col_range(0..unknowns)))
    }

    /// The solution if there is one, and the residuals, which are zero just then. Both are linear in `b`.
    fn substituted(&self, run: &Run<'_>, b: &LazyMatrix, is_left: bool) -> Result<[LazyMatrix; 2]> {
        let [_, l, u] = &self.matrices;
        let PivotPlaces { places, cols } = self.places.get().expect("the factors have been checked");
        let (rows, rank) = l.shape();
        let _indexes = run.reserve_indexes(rows)?;
        let (lower, upper) = (l.row_range(0..rank), u.select_cols(cols));
        if is_left {
            let free = cols.complement(u.cols());
            let halfway = run.triangular_solve(&b.select_cols(cols), Side::Right, &[Triangle::Upper], &upper)?;
            let residuals = run.accumulate(&b.select_cols(&free), Sign::Minus, &halfway, &u.select_cols(&free))?;
            let solution = run.triangular_solve(&halfway, Side::Right, &[Triangle::Lower], &lower)?;
            Ok([solution.select_cols(&places.counted_within(0..rank)), residuals])
        } else {
            let b = b.select_rows(&places.inverse(rows));
            let halfway = run.triangular_solve(&b.row_range(0..rank), Side::Left, &[Triangle::Lower], &lower)?;
            let residuals =
                run.accumulate(&b.row_range(rank..rows), Sign::Minus, &l.row_range(rank..rows), &halfway)?;
            let solution = run.triangular_solve(&halfway, Side::Left, &[Triangle::Upper], &upper)?;
            Ok([solution.select_rows(&cols.inverse(u.cols())), residuals])
        }
    }
}
