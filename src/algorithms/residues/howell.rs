//! Elimination over Z/n where no unit is left to be a pivot. Euclid's algorithm on rows makes a triangle without
//! dividing. It works in memory, an entry at a time.

use rayon::prelude::*;

use crate::algorithms::require_matrices;
use crate::dense::Grid;
use crate::domain::integers::Reciprocal;
use crate::domain::integers::{common_divisor, inverse_mod};
use crate::domain::{Field, Ring};
use crate::engine::Engine;
use crate::error::Result;
use crate::parallel;

pub(super) struct Euclid<'a> {
    pub(super) engine: &'a Engine,
    pub(super) residues: Field,
}

/// Each pivot divides the modulus and exceeds the entries above it. The rows from any column on span all vectors of
/// the row space that are zero before that column.
pub(super) struct HowellForm {
    pub(super) rows: Grid<u64>,
    pub(super) pivot_cols: Vec<usize>,
}

impl HowellForm {
    pub(super) fn pivots(&self) -> impl Iterator<Item = (usize, u64)> {
        self.pivot_cols.iter().enumerate().map(|(row, &col)| (col, self.rows[(row, col)]))
    }
}

impl Euclid<'_> {
    fn mul(&self, a: u64, b: u64) -> u64 {
        self.residues.mul(a, b)
    }

    pub(super) fn require_matrices(&self, count: usize, shape: (usize, usize)) -> Result<()> {
        require_matrices(self.engine, Ring::Residues(self.residues.order()), count, shape)
    }

    /// The greatest divisor that an entry shares with the modulus.
    pub(super) fn divisor(&self, entry: u64) -> u128 {
        if entry == 0 { self.residues.order() } else { common_divisor(entry, self.residues.characteristic()).into() }
    }

    /// The least multiple that makes a pivot zero, which for a unit is itself zero.
    pub(super) fn annihilator(&self, pivot: u64) -> u64 {
        (self.residues.order() / u128::from(pivot) % self.residues.order()) as u64
    }

    fn add_multiple(&self, target: &mut [u64], factor: u64, source: &[u64]) {
        let times_factor = Reciprocal::of(self.residues.characteristic()).times(factor);
        for (sum, &term) in target.iter_mut().zip(source).filter(|_| factor != 0) {
            *sum = self.residues.add(*sum, times_factor(term));
        }
    }

    /// Clears a column below the row `top`, where the rows are zero to its left. Returns whether the determinant of
    /// the row operations is −1 and not 1.
    fn clear_below(&self, matrix: &mut Grid<u64>, top: usize, col: usize) -> Result<bool> {
        let mut is_odd = false;
        self.engine.progress().require_wanted()?;
        // The ideal of the pivot grows with each row that is merged, so that happens at most 64 times.
        for row in top + 1..matrix.rows {
            let is_in_ideal = u128::from(matrix[(row, col)]).is_multiple_of(self.divisor(matrix[(top, col)]));
            while !is_in_ideal && matrix[(row, col)] != 0 {
                let [pivot_row, other] = matrix.two_rows(top, row);
                self.add_multiple(pivot_row, self.residues.neg(pivot_row[col] / other[col]), other);
                pivot_row.swap_with_slice(other);
                is_odd = !is_odd;
            }
        }
        let (pivot_row, rest) = matrix.row_and_rest(top);
        let Some((common, reciprocal)) = self.divisor_and_reciprocal(pivot_row[col]) else { return Ok(is_odd) };
        rest.with_min_len(16).for_each(|row| {
            let factor = self.residues.neg(self.mul(row[col] / common, reciprocal));
            self.add_multiple(&mut row[col..], factor, &pivot_row[col..]);
        });
        self.engine.progress().advance(1.0);
        Ok(is_odd)
    }

    /// For an entry that is not zero: its divisor, and a factor that turns the entry into that.
    fn divisor_and_reciprocal(&self, entry: u64) -> Option<(u64, u64)> {
        let common = (entry != 0).then(|| self.divisor(entry) as u64)?;
        let rest = (self.residues.order() / u128::from(common)) as u64;
        Some((common, inverse_mod(entry / common, rest).expect("the common factor is gone")))
    }

    /// Clears the square on the left below its diagonal. Returns the determinant of the row operations, 1 or −1.
    fn make_triangle(&self, matrix: &mut Grid<u64>) -> Result<u64> {
        self.engine.progress().begin("computing", Some(matrix.rows as f64));
        let is_odd =
            (0..matrix.rows).try_fold(false, |is_odd, col| Ok(is_odd != self.clear_below(matrix, col, col)?))?;
        Ok(if is_odd { self.residues.largest() } else { 1 })
    }

    pub(super) fn howell_form(&self, mut matrix: Grid<u64>) -> Result<HowellForm> {
        let cols = matrix.cols;
        let mut pivot_cols = Vec::new();
        self.engine.progress().begin("computing", Some(cols as f64));
        for col in 0..cols {
            let top = pivot_cols.len();
            if top == matrix.rows {
                break;
            }
            self.clear_below(&mut matrix, top, col)?;
            let Some((pivot, reciprocal)) = self.divisor_and_reciprocal(matrix[(top, col)]) else { continue };
            let old = matrix.row(top).to_vec();
            // This multiple has the pivot. With the multiple that has none, it spans the old row, since the reciprocal
            // and the other factor have no common divisor.
            let times = |factor: u64| old.iter().map(move |&entry| self.mul(entry, factor));
            let (pivot_row, beyond): (Vec<u64>, Vec<u64>) =
                (times(reciprocal).collect(), times(self.annihilator(pivot)).collect());
            matrix.row_mut(top).copy_from_slice(&pivot_row);
            if beyond.iter().any(|&entry| entry != 0) {
                self.require_matrices(2, (matrix.rows + 1, cols))?;
                matrix.entries.extend(beyond);
                matrix.rows += 1;
            }
            matrix.entries[..top * cols].par_chunks_mut(cols).with_min_len(16).for_each(|row| {
                let factor = self.residues.neg(row[col] / pivot);
                self.add_multiple(&mut row[col..], factor, &pivot_row[col..]);
            });
            pivot_cols.push(col);
        }
        Ok(HowellForm { rows: matrix.select_rows(&Vec::from_iter(0..pivot_cols.len())), pivot_cols })
    }

    /// The least X, comparing its last row first, whose product with the pivot columns of `form` is `right`. Each
    /// division is exact if the rows of the form and of `right` together are in Howell form.
    pub(super) fn substituted(&self, form: &HowellForm, mut right: Grid<u64>) -> Result<Grid<u64>> {
        let cols = right.cols;
        for (row, &pivot_col) in form.pivot_cols.iter().enumerate().rev().filter(|_| cols > 0) {
            self.engine.progress().require_wanted()?;
            let (above, own) = right.entries[..(row + 1) * cols].split_at_mut(row * cols);
            own.iter_mut().for_each(|entry| *entry /= form.rows[(row, pivot_col)]);
            above.par_chunks_mut(cols).with_min_len(16).enumerate().for_each(|(other, line)| {
                self.add_multiple(line, self.residues.neg(form.rows[(other, pivot_col)]), own);
            });
        }
        Ok(right)
    }

    /// If U·A is the triangle T, the adjugate of A is that of T times U, over the determinant of U. Row i of the
    /// adjugate of T is back substitution with each division replaced by a product of the other pivots.
    pub(super) fn adjugate(&self, matrix: &Grid<u64>) -> Result<Grid<u64>> {
        let size = matrix.rows;
        self.require_matrices(5, matrix.shape())?;
        let mut both = Grid::beside(&[matrix, &Grid::diagonal(size, |_| 1)]);
        let sign = self.make_triangle(&mut both)?;
        // Row i here is that of the adjugate of T, but for the pivots before i.
        let mut rows = Grid::<u64>::zeros(size, size);
        let mut later_pivots = 1;
        for row in (0..size).rev() {
            self.engine.progress().require_wanted()?;
            let (own, below) = rows.entries[row * size..].split_at_mut(size);
            parallel::for_each(own.chunks_mut(256).enumerate(), |(chunk, own)| {
                let left = 256 * chunk;
                let mut between = 1;
                self.add_multiple(own, later_pivots, &both.row(row)[size + left..]);
                for (other, terms) in (row + 1..size).zip(below.chunks(size)) {
                    self.add_multiple(own, self.residues.neg(self.mul(both[(row, other)], between)), &terms[left..]);
                    between = self.mul(between, both[(other, other)]);
                }
            });
            later_pivots = self.mul(later_pivots, both[(row, row)]);
        }
        let mut earlier_pivots = sign;
        for row in 0..size {
            rows.row_mut(row).iter_mut().for_each(|entry| *entry = self.mul(*entry, earlier_pivots));
            earlier_pivots = self.mul(earlier_pivots, both[(row, row)]);
        }
        Ok(rows)
    }
}
