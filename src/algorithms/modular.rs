//! The integers modulo n. Euclid's algorithm on rows makes a triangle without dividing, and so without any unit.

use rayon::prelude::*;

use super::Algebra;
use crate::dense::Grid;
use crate::domain::integers::{add_mod, gcd, inverse_mod, mul_mod};
use crate::domain::{Number, Ring};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::parallel;

pub(crate) struct Residues<'a> {
    pub(crate) engine: &'a Engine,
    pub(crate) modulus: u64,
}

impl Residues<'_> {
    fn mul(&self, a: u64, b: u64) -> u64 {
        mul_mod(a, b, self.modulus)
    }

    /// With Shoup's precomputed quotient, which leaves no division for each entry.
    fn add_multiple(&self, target: &mut [u64], factor: u64, source: &[u64]) {
        let modulus = self.modulus;
        let wide = u128::from;
        let scaled = ((wide(factor) << 64) / wide(modulus)) as u64;
        for (sum, &term) in target.iter_mut().zip(source).filter(|_| factor != 0) {
            let near = wide(factor) * wide(term) - ((wide(scaled) * wide(term)) >> 64) * wide(modulus);
            *sum = add_mod(*sum, if near >= wide(modulus) { near - wide(modulus) } else { near } as u64, modulus);
        }
    }

    /// Clears a column below the row `top`, where the rows are zero to its left. Returns whether the determinant of
    /// the row operations is −1 and not 1.
    fn clear_below(&self, matrix: &mut Grid<u64>, top: usize, col: usize) -> Result<bool> {
        let ring = self.ring();
        let mut is_odd = false;
        self.progress().require_wanted()?;
        // The ideal of the pivot grows with each row that is merged, so that happens at most 64 times.
        for row in top + 1..matrix.rows {
            let is_in_ideal = matrix[(row, col)].is_multiple_of(gcd(matrix[(top, col)], self.modulus));
            while !is_in_ideal && matrix[(row, col)] != 0 {
                let [pivot_row, other] = matrix.two_rows(top, row);
                self.add_multiple(pivot_row, (pivot_row[col] / other[col]).negated(ring), other);
                pivot_row.swap_with_slice(other);
                is_odd = !is_odd;
            }
        }
        let (pivot_row, rest) = matrix.row_and_rest(top);
        let (common, reciprocal) = self.divisor_and_reciprocal(pivot_row[col]);
        rest.with_min_len(16).for_each(|row| {
            let factor = self.mul(row[col] / common, reciprocal).negated(ring);
            self.add_multiple(&mut row[col..], factor, &pivot_row[col..]);
        });
        self.progress().advance(1.0);
        Ok(is_odd)
    }

    /// The greatest divisor that an entry shares with the modulus, and a factor that turns the entry into that.
    fn divisor_and_reciprocal(&self, entry: u64) -> (u64, u64) {
        let common = gcd(entry, self.modulus);
        (common, inverse_mod(entry / common, self.modulus / common).expect("the common factor is gone"))
    }

    /// Clears the square on the left below its diagonal. Returns the determinant of the row operations, 1 or −1.
    fn make_triangle(&self, matrix: &mut Grid<u64>) -> Result<u64> {
        self.progress().begin("computing", Some(matrix.rows as f64));
        let is_odd =
            (0..matrix.rows).try_fold(false, |is_odd, col| Ok(is_odd != self.clear_below(matrix, col, col)?))?;
        Ok(if is_odd { self.modulus - 1 } else { 1 })
    }

    /// The Howell form, and its pivot columns. Each pivot divides the modulus and exceeds the entries above it. The
    /// rows from any column on span all vectors of the row space that are zero before that column.
    fn howell_form(&self, mut matrix: Grid<u64>) -> Result<(Grid<u64>, Vec<usize>)> {
        let (ring, cols) = (self.ring(), matrix.cols);
        let mut pivot_cols = Vec::new();
        self.progress().begin("computing", Some(cols as f64));
        for col in 0..cols {
            let top = pivot_cols.len();
            if top == matrix.rows {
                break;
            }
            self.clear_below(&mut matrix, top, col)?;
            let old = matrix.row(top).to_vec();
            if old[col] == 0 {
                continue;
            }
            let (pivot, reciprocal) = self.divisor_and_reciprocal(old[col]);
            // This multiple has the pivot. With the multiple that has none, it spans the old row, since the reciprocal
            // and the other factor have no common divisor.
            let times = |factor: u64| old.iter().map(move |&entry| self.mul(entry, factor));
            let (pivot_row, beyond): (Vec<u64>, Vec<u64>) =
                (times(reciprocal).collect(), times(self.modulus / pivot).collect());
            matrix.row_mut(top).copy_from_slice(&pivot_row);
            if beyond.iter().any(|&entry| entry != 0) {
                self.require_matrices(2, (matrix.rows + 1, cols))?;
                matrix.entries.extend(beyond);
                matrix.rows += 1;
            }
            matrix.entries[..top * cols].par_chunks_mut(cols).with_min_len(16).for_each(|row| {
                let factor = (row[col] / pivot).negated(ring);
                self.add_multiple(&mut row[col..], factor, &pivot_row[col..]);
            });
            pivot_cols.push(col);
        }
        Ok((matrix.select_rows(&Vec::from_iter(0..pivot_cols.len())), pivot_cols))
    }

    /// The Howell form of the pairs (A·x, x).
    fn graph_of(&self, matrix: &Grid<u64>) -> Result<(Grid<u64>, Vec<usize>)> {
        self.require_matrices(4, (matrix.cols, matrix.rows + matrix.cols))?;
        self.howell_form(Grid::beside(&[&matrix.transposed(), &self.identity(matrix.cols)]))
    }

    /// If U·A is the triangle T, the adjugate of A is that of T times U, over the determinant of U. Row i of the
    /// adjugate of T is back substitution with each division replaced by a product of the other pivots.
    fn adjugate_and_determinant(&self, matrix: &Grid<u64>) -> Result<(Grid<u64>, u64)> {
        let size = matrix.rows;
        self.require_matrices(5, matrix.shape())?;
        let mut both = Grid::beside(&[matrix, &self.identity(size)]);
        let sign = self.make_triangle(&mut both)?;
        // Row i here is that of the adjugate of T, but for the pivots before i.
        let mut rows = Grid::<u64>::zeros(size, size);
        let mut later_pivots = 1;
        for row in (0..size).rev() {
            self.progress().require_wanted()?;
            let (own, below) = rows.entries[row * size..].split_at_mut(size);
            parallel::for_each(own.chunks_mut(256).enumerate(), |(chunk, own)| {
                let left = 256 * chunk;
                let mut between = 1;
                self.add_multiple(own, later_pivots, &both.row(row)[size + left..]);
                for (other, terms) in (row + 1..size).zip(below.chunks(size)) {
                    self.add_multiple(own, self.mul(both[(row, other)], between).negated(self.ring()), &terms[left..]);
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
        Ok((rows, earlier_pivots))
    }
}

impl Algebra for Residues<'_> {
    type Element = u64;

    fn ring(&self) -> Ring {
        Ring::Residues(self.modulus.into())
    }

    fn engine(&self) -> &Engine {
        self.engine
    }

    fn product(&self, a: &Grid<u64>, b: &Grid<u64>) -> Result<Grid<u64>> {
        self.require_matrices(1, (a.rows, b.cols))?;
        let mut product = Grid::zeros(a.rows, b.cols);
        product.entries.par_chunks_mut(b.cols.max(1)).enumerate().try_for_each(|(row, sums)| {
            a.row(row).iter().enumerate().for_each(|(inner, &factor)| self.add_multiple(sums, factor, b.row(inner)));
            self.progress().require_wanted()
        })?;
        Ok(product)
    }

    fn determinant(&self, matrix: &Grid<u64>) -> Result<u64> {
        self.require_matrices(1, matrix.shape())?;
        let mut triangle = matrix.clone();
        let sign = self.make_triangle(&mut triangle)?;
        Ok((0..matrix.rows).fold(sign, |product, place| self.mul(product, triangle[(place, place)])))
    }

    fn kernel(&self, matrix: &Grid<u64>) -> Result<Grid<u64>> {
        let (form, pivot_cols) = self.graph_of(matrix)?;
        let first = pivot_cols.partition_point(|&col| col < matrix.rows);
        Ok(form.select(&Vec::from_iter(first..form.rows), &Vec::from_iter(matrix.rows..form.cols)))
    }

    fn free_variables(&self, matrix: &Grid<u64>) -> Result<Option<usize>> {
        Ok(Some(self.kernel(matrix)?.rows))
    }

    /// Of all solutions it gives the least, comparing the last unknown first. Over a field that sets the free ones to 0.
    fn solve(&self, a: &Grid<u64>, b: &Grid<u64>) -> Result<Grid<u64>> {
        let ring = self.ring();
        let (form, pivot_cols) = self.graph_of(&a.select_cols(&Vec::from_iter((0..a.cols).rev())))?;
        self.require_matrices(3, (b.cols, form.cols))?;
        // Each row stays a pair (A·x − b, x).
        let mut pairs = Grid::beside(&[&b.transposed().map(|entry| entry.negated(ring)), &Grid::zeros(b.cols, a.cols)]);
        pairs.entries.par_chunks_mut(form.cols.max(1)).try_for_each(|pair| {
            for (row, &col) in pivot_cols.iter().enumerate() {
                let factor = (pair[col] / form[(row, col)]).negated(ring);
                self.add_multiple(&mut pair[col..], factor, &form.row(row)[col..]);
            }
            self.progress().require_wanted()
        })?;
        if (0..b.cols).any(|vector| pairs.row(vector)[..a.rows].iter().any(|&entry| entry != 0)) {
            return Err(Error::no_answer(format!("the system has no solution modulo {}", self.modulus)));
        }
        Ok(Grid::from_fn(a.cols, b.cols, |unknown, vector| pairs[(vector, form.cols - 1 - unknown)]))
    }

    fn adjugate(&self, matrix: &Grid<u64>) -> Result<Grid<u64>> {
        Ok(self.adjugate_and_determinant(matrix)?.0)
    }

    fn inverse(&self, matrix: &Grid<u64>) -> Result<Grid<u64>> {
        let (adjugate, determinant) = self.adjugate_and_determinant(matrix)?;
        let modulus = self.modulus;
        let reciprocal = inverse_mod(determinant, modulus).ok_or_else(|| {
            Error::no_answer(format!(
                "the matrix is not invertible modulo {modulus}: its determinant {determinant} has the common factor {} with {modulus}",
                gcd(determinant, modulus)
            ))
        })?;
        Ok(adjugate.map(|&entry| self.mul(entry, reciprocal)))
    }
}
