//! The relations among Krylov sequences, as a polynomial matrix in Popov form, and Euclid's algorithm on it.
//!
//! With b starting vectors, entry t·b + i of a row is its factor of the i-th vector times A^t. Relation i ends in a 1 for
//! the power `degrees[i]` of its vector. A row is *reduced* if it has only lower powers of each vector, and all relations
//! are reduced but for their last entry. So multiplying a reduced row by x takes one thin product, and not one with A.

use super::{Block, Dense};
use crate::error::Result;
use crate::kernel::{Sign, View, ViewMut, entries, row_bytes};

/// Rows are used in multiples of this, which the thin kernels take whole.
const UNIT_BYTES: usize = 256;

pub(crate) struct Popov<'a> {
    dense: &'a Dense,
    degrees: Vec<usize>,
    relations: Block,
}

/// Rows of the module, each of which equals a polynomial times one fixed row. The polynomials are lowest degree first.
struct Carrying {
    rows: Block,
    polynomials: Block,
}

fn last_nonzero(row: &[u8], bits: usize) -> Option<usize> {
    let chunk = row.chunks(64).rposition(|chunk| chunk.iter().fold(0, |any, byte| any | byte) != 0)?;
    let byte = row[..row.len().min(64 * (chunk + 1))].iter().rposition(|&byte| byte != 0)?;
    Some((8 * byte + row[byte].ilog2() as usize) / bits)
}

/// Writes `source`, moved some columns to the right, over `target`. What is lost at the end has to be zero.
fn shift(mut target: ViewMut<'_>, source: View<'_>, cols: usize) {
    target.clear_cols(0..cols);
    target.copy_cols(cols, source, 0..source.cols() - cols);
}

impl<'a> Popov<'a> {
    /// The most memory that so many sequences take in a space of this size, if none is much longer than the others.
    pub(crate) fn bytes(count: usize, size: usize, bits: usize) -> usize {
        (5 * count).saturating_mul(row_bytes(size, bits))
    }

    /// Row i of `combinations` gives the first dependent row of sequence i from the independent rows of all, which come
    /// power by power. The number of sequences is a multiple of 8.
    pub(crate) fn new(dense: &'a Dense, degrees: &[usize], combinations: View<'_>) -> Result<Self> {
        let (count, field) = (degrees.len(), dense.field);
        let mut popov = Self { dense, degrees: degrees.into(), relations: Block::small(0, 0, dense.bits()) };
        popov.relations = popov.zeros(count, popov.len())?;
        let places = (0..popov.len()).filter(|place| place / count < degrees[place % count]);
        let (places, mut relations) = (places.collect::<Vec<_>>(), popov.relations.view_mut());
        for (row, degree) in degrees.iter().enumerate() {
            places
                .iter()
                .enumerate()
                .for_each(|(col, &place)| relations.set(row, place, field.neg(combinations.get(row, col))));
            relations.set(row, degree * count + row, 1);
        }
        Ok(popov)
    }

    fn zeros(&self, rows: usize, cols: usize) -> Result<Block> {
        Block::zeros(rows, self.padded(cols), self.dense.bits())
    }

    fn padded(&self, cols: usize) -> usize {
        cols.next_multiple_of(8 * UNIT_BYTES / self.dense.bits())
    }

    /// The columns that the relations use.
    fn len(&self) -> usize {
        self.padded((self.degrees.iter().max().unwrap_or(&0) + 1) * self.degrees.len())
    }

    fn copy(&self) -> Result<Self> {
        let mut relations = self.zeros(self.degrees.len(), self.relations.view().cols())?;
        relations.view_mut().copy_from(self.relations.view());
        Ok(Self { relations, degrees: self.degrees.clone(), ..*self })
    }

    /// Writes x times the reduced rows of `source` over `target`. Returns the multiples of the relations that were
    /// taken off to reduce them.
    fn times_x(&self, mut target: ViewMut<'_>, source: View<'_>) -> Block {
        let count = self.degrees.len();
        shift(target.reborrow(), source, count);
        let mut multiples = Block::small(source.rows(), count, source.bits());
        for row in 0..source.rows() {
            let (mut multiples, entries) = (multiples.view_mut(), target.view().row(row));
            for (sequence, degree) in self.degrees.iter().enumerate() {
                multiples.set(row, sequence, entries::get(entries, source.bits(), degree * count + sequence));
            }
        }
        let relations = self.relations.view().col_range(0..source.cols());
        self.dense.product(target, Sign::Minus, multiples.view(), relations, &mut []);
        multiples
    }

    /// Adds the relation that a reduced row is zero. Returns `factor` times the least polynomial that killed the row
    /// before, but for a scalar. Polynomials are lowest degree first.
    fn kill(&mut self, row: View<'_>, factor: &[u64]) -> Result<Vec<u64>> {
        let (dense, count, bits) = (self.dense, self.degrees.len(), self.dense.bits());
        let (mut known, room) = (factor.len(), factor.len() + self.degrees.iter().sum::<usize>());
        let width = self.relations.view().cols();
        let carrying = |popov: &Self, rows| -> Result<_> {
            Ok(Carrying { rows: popov.zeros(rows, width)?, polynomials: popov.zeros(rows, room)? })
        };
        let (mut carried, mut rest, mut chain) = (self.zeros(count, room)?, carrying(self, 1)?, carrying(self, 2)?);
        rest.rows.view_mut().copy_cols(0, row, 0..row.cols());
        entries::set_all(rest.polynomials.view_mut().row_mut(0), bits, 0, factor);
        let mut len = self.len();
        while let Some(last) = last_nonzero(rest.rows.view().col_range(0..len).row(0), bits) {
            dense.progress.require_wanted()?;
            // The rest becomes the relation of the sequence in which it ends, and shortens that by `gap`.
            let (sequence, gap) = (last % count, self.degrees[last % count] - last / count);
            if chain.rows.view().rows() < gap {
                chain = carrying(self, gap)?;
            }
            known += gap;
            let used = self.padded(known);
            let (mut links, mut polynomials) = (
                chain.rows.view_mut().into_part(0..gap, 0..len),
                chain.polynomials.view_mut().into_part(0..gap, 0..used),
            );
            let (mut row, mut polynomial) =
                (rest.rows.view_mut().into_part(0..1, 0..len), rest.polynomials.view_mut().into_part(0..1, 0..used));
            let mut inverse = Block::small(1, 1, bits);
            inverse.view_mut().set(0, 0, dense.field.inverse(row.view().get(0, last)));
            for power in 0..gap {
                for (links, next) in [(&mut links, row.view()), (&mut polynomials, polynomial.view())] {
                    let mut link = links.row_range(power..power + 1);
                    link.clear();
                    dense.kernel.multiply(link, Sign::Plus, inverse.view(), next);
                }
                inverse.view_mut().set(0, 0, 1);
                let multiples = self.times_x(row.reborrow(), links.view().row_range(power..power + 1));
                shift(polynomial.reborrow(), polynomials.view().row_range(power..power + 1), 1);
                dense.kernel.multiply(
                    polynomial.reborrow(),
                    Sign::Minus,
                    multiples.view(),
                    carried.view().col_range(0..used),
                );
            }
            // Each link ends in a 1 for one of the powers that are no longer reduced.
            let (mut relations, mut carried) = (
                self.relations.view_mut().into_part(0..count, 0..len),
                carried.view_mut().into_part(0..count, 0..used),
            );
            for power in (0..gap).rev() {
                let both = [links.view(), polynomials.view()].map(|all| all.row_range(power..power + 1));
                dense.clear_column(last + power * count, [relations.reborrow(), carried.reborrow()], both);
                dense.clear_column(last + power * count, [row.reborrow(), polynomial.reborrow()], both);
            }
            relations.row_range(sequence..sequence + 1).copy_from(links.view().row_range(0..1));
            carried.row_range(sequence..sequence + 1).copy_from(polynomials.view().row_range(0..1));
            self.degrees[sequence] -= gap;
            len = self.len();
        }
        let mut polynomial = vec![0; known];
        entries::get_all(rest.polynomials.view().row(0), bits, &mut polynomial);
        Ok(polynomial)
    }

    /// The starting vectors with these numbers.
    fn vectors(&self, numbers: &[usize]) -> Result<Block> {
        let mut rows = self.zeros(numbers.len(), self.len())?;
        numbers.iter().enumerate().for_each(|(row, &number)| rows.view_mut().set(row, number, 1));
        Ok(rows)
    }

    /// The first starting vector that is not yet a combination of the others.
    fn generator(&self) -> Option<usize> {
        self.degrees.iter().position(|&degree| degree > 0)
    }

    /// `factor` times the characteristic polynomial, but for a scalar.
    pub(crate) fn times_determinant(mut self, mut factor: Vec<u64>) -> Result<Vec<u64>> {
        while let Some(number) = self.generator() {
            factor = self.kill(self.vectors(&[number])?.view(), &factor)?;
        }
        Ok(factor)
    }

    /// Reduced rows times a polynomial, by Horner's rule.
    fn times_polynomial(&self, rows: View<'_>, polynomial: &[u64]) -> Result<Block> {
        let (mut sums, mut next) = (self.zeros(rows.rows(), rows.cols())?, self.zeros(rows.rows(), rows.cols())?);
        let mut factor = Block::small(1, 1, rows.bits());
        for &coefficient in polynomial.iter().rev().filter(|_| !rows.is_zero()) {
            self.dense.progress.require_wanted()?;
            self.times_x(next.view_mut(), sums.view());
            factor.view_mut().set(0, 0, coefficient);
            for (row, _, sum) in next.view_mut().into_blocks(1, usize::MAX).filter(|_| coefficient != 0) {
                self.dense.kernel.multiply(sum, Sign::Plus, factor.view(), rows.row_range(row..row + 1));
            }
            std::mem::swap(&mut sums, &mut next);
        }
        Ok(sums)
    }

    /// The minimal polynomial, but for a scalar.
    pub(crate) fn annihilator(&self) -> Result<Vec<u64>> {
        let (mut quotient, mut orders, mut generators) = (self.copy()?, Vec::new(), Vec::new());
        while let Some(number) = quotient.generator() {
            orders.push(quotient.kill(quotient.vectors(&[number])?.view(), &[1])?);
            generators.push(number);
        }
        drop(quotient);
        let Some(mut product) = orders.into_iter().next() else { return Ok(vec![1]) };
        // Each further factor is what the first of the rows that have survived so far still needs.
        let mut survivors = self.times_polynomial(self.vectors(&generators[1..])?.view(), &product)?;
        while let Some(row) = (0..generators.len() - 1).find(|&row| survivors.view().next_nonzero(row, 0).is_some()) {
            let factor = self.copy()?.kill(survivors.view().row_range(row..row + 1), &[1])?;
            survivors = self.times_polynomial(survivors.view(), &factor)?;
            product = self.dense.polynomial_product(&product, &factor);
        }
        Ok(product)
    }
}

impl Dense {
    /// Takes off each row of the first matrix the multiple of the first term that clears a column, where that term has
    /// a 1. The second matrix loses the same multiples of the second term.
    fn clear_column(&self, col: usize, matrices: [ViewMut<'_>; 2], terms: [View<'_>; 2]) {
        let mut factors = Block::small(matrices[0].rows(), 1, self.bits());
        factors.view_mut().copy_cols(0, matrices[0].view(), col..col + 1);
        for (matrix, term) in matrices.into_iter().zip(terms).filter(|_| !factors.view().is_zero()) {
            self.kernel.multiply(matrix, Sign::Minus, factors.view(), term);
        }
    }

    fn polynomial_product(&self, long: &[u64], short: &[u64]) -> Vec<u64> {
        let (bits, mut product) = (self.bits(), vec![0; long.len() + short.len() - 1]);
        let [mut sums, mut shifted] = [(); 2].map(|()| Block::small(1, product.len(), bits));
        for (power, &factor) in short.iter().enumerate() {
            shifted.view_mut().clear();
            entries::set_all(shifted.view_mut().row_mut(0), bits, power, long);
            self.kernel.add_multiples(sums.view_mut(), Sign::Plus, &[factor], shifted.view());
        }
        entries::get_all(sums.view().row(0), bits, &mut product);
        product
    }
}
