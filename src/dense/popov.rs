//! The relations among Krylov sequences, as a polynomial matrix in Popov form, and Euclid's algorithm on it.
//!
//! With b starting vectors, entry t·b + i of a row is its factor of the i-th vector times A^t. Relation i ends in a 1 for
//! the power `degrees[i]` of its vector. A row is *reduced* if it has only lower powers of each vector, and all relations
//! are reduced but for their last entry. So multiplying a reduced row by x takes one thin product, and not one with A.

use super::{Block, Dense};
use crate::error::Result;
use crate::kernel::{Sign, View, ViewMut, entries, row_bytes, spans};

/// Rows are used in multiples of this, which the thin kernels take whole.
const UNIT_BYTES: usize = 256;

pub(crate) struct Popov<'a> {
    dense: &'a Dense,
    degrees: Vec<usize>,
    relations: Block,
}

/// A row of the module, and the polynomial by which it is a multiple of one fixed row, lowest degree first.
struct Multiple([Block; 2]);

/// The columns of rows and of polynomials that are in use.
type Widths = [usize; 2];

impl Multiple {
    fn views(&self, widths: Widths) -> [View<'_>; 2] {
        [0, 1].map(|part| self.0[part].view().col_range(0..widths[part]))
    }

    fn views_mut(&mut self, widths: Widths) -> [ViewMut<'_>; 2] {
        in_use(self.0.each_mut(), widths)
    }
}

fn in_use([rows, polynomials]: [&mut Block; 2], widths: Widths) -> [ViewMut<'_>; 2] {
    [rows.view_mut().split_cols(widths[0]).0, polynomials.view_mut().split_cols(widths[1]).0]
}

fn copy_row(targets: [ViewMut<'_>; 2], row: usize, sources: [View<'_>; 2]) {
    targets.into_iter().zip(sources).for_each(|(target, source)| target.into_rows(row..row + 1).copy_from(source));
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
    /// For each there are a relation and its copy, a polynomial, the two parts of a link, and two surviving rows.
    pub(crate) fn bytes(count: usize, size: usize, bits: usize) -> usize {
        (7 * count).saturating_mul(row_bytes(size, bits))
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

    /// Writes x times `source` over `target`. `carried` has the polynomial of each relation.
    fn multiple_times_x(&self, target: &mut Multiple, source: &Multiple, carried: &Block, widths: Widths) {
        let ([row, mut polynomial], [of_row, of_polynomial]) = (target.views_mut(widths), source.views(widths));
        let multiples = self.times_x(row, of_row);
        shift(polynomial.reborrow(), of_polynomial, 1);
        self.dense.kernel.multiply(polynomial, Sign::Minus, multiples.view(), carried.view().col_range(0..widths[1]));
    }

    /// Adds the relation that a reduced row is zero. Returns the least polynomial that killed the row before, but for
    /// a scalar. Polynomials are lowest degree first.
    fn kill(&mut self, row: View<'_>) -> Result<Vec<u64>> {
        let (dense, count, bits) = (self.dense, self.degrees.len(), self.dense.bits());
        let (mut known, room) = (1, 1 + self.degrees.iter().sum::<usize>());
        let zero = |popov: &Self| Ok(Multiple([popov.zeros(1, popov.len())?, popov.zeros(1, room)?]));
        let (mut carried, mut rest, mut monic) = (self.zeros(count, room)?, zero(self)?, zero(self)?);
        rest.0[0].view_mut().copy_cols(0, row, 0..row.cols());
        rest.0[1].view_mut().set(0, 0, 1);
        // The links are the last few rows x^k·monic. That of k lies at k modulo count + 1.
        let mut links = Vec::new();
        while let Some(last) = last_nonzero(rest.views([self.len(), 0])[0].row(0), bits) {
            // After a cancellation products are left out, and the rest is no longer reduced.
            dense.progress.require_wanted()?;
            // The rest becomes the relation of the sequence in which it ends, and shortens that by `gap`.
            let (sequence, gap) = (last % count, self.degrees[last % count] - last / count);
            known += gap;
            let widths = [self.len(), self.padded(known)];
            let inverse = dense.field.inverse(rest.0[0].view().get(0, last));
            dense.write_multiples(monic.views_mut(widths), inverse, rest.views(widths));
            while links.len() <= gap.min(count) {
                links.push(zero(self)?);
            }
            // Each link ends in a 1 for a power that is no longer reduced. The highest must be cleared first, and
            // memory holds only some, so the links are made anew for each stretch.
            let place = |power: usize| power % (count + 1);
            for powers in spans(0..gap, count).rev() {
                dense.progress.require_wanted()?;
                copy_row(links[0].views_mut(widths), 0, monic.views(widths));
                for power in 0..powers.end {
                    let [link, next] = links.get_disjoint_mut([place(power), place(power + 1)]).expect("they differ");
                    self.multiple_times_x(next, link, &carried, widths);
                }
                if powers.end == gap {
                    std::mem::swap(&mut rest, &mut links[place(gap)]);
                }
                for power in powers.rev() {
                    let (col, link) = (last + power * count, links[place(power)].views(widths));
                    dense.clear_column(col, in_use([&mut self.relations, &mut carried], widths), link);
                    dense.clear_column(col, rest.views_mut(widths), link);
                }
            }
            copy_row(in_use([&mut self.relations, &mut carried], widths), sequence, monic.views(widths));
            self.degrees[sequence] -= gap;
        }
        let mut polynomial = vec![0; known];
        entries::get_all(rest.0[1].view().row(0), bits, &mut polynomial);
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

    /// The characteristic polynomial, but for a scalar.
    pub(crate) fn determinant(mut self) -> Result<Vec<u64>> {
        let mut product = vec![1];
        while let Some(number) = self.generator() {
            let order = self.kill(self.vectors(&[number])?.view())?;
            product = self.dense.polynomial_product(&product, &order);
        }
        Ok(product)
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
            orders.push(quotient.kill(quotient.vectors(&[number])?.view())?);
            generators.push(number);
        }
        drop(quotient);
        let Some(mut product) = orders.into_iter().next() else { return Ok(vec![1]) };
        // Each further factor is what the first of the rows that have survived so far still needs.
        let mut survivors = self.times_polynomial(self.vectors(&generators[1..])?.view(), &product)?;
        while let Some(row) = (0..generators.len() - 1).find(|&row| survivors.view().next_nonzero(row, 0).is_some()) {
            let factor = self.copy()?.kill(survivors.view().row_range(row..row + 1))?;
            survivors = self.times_polynomial(survivors.view(), &factor)?;
            product = self.dense.polynomial_product(&product, &factor);
        }
        Ok(product)
    }
}

impl Dense {
    fn write_multiples(&self, targets: [ViewMut<'_>; 2], factor: u64, rows: [View<'_>; 2]) {
        let mut as_matrix = Block::small(1, 1, self.bits());
        as_matrix.view_mut().set(0, 0, factor);
        for (mut target, row) in targets.into_iter().zip(rows) {
            target.clear();
            self.kernel.multiply(target, Sign::Plus, as_matrix.view(), row);
        }
    }

    /// Takes off each row of the first matrix the multiple of the first term that clears a column, where that term has
    /// a 1. The second matrix loses the same multiples of the second term.
    fn clear_column(&self, col: usize, matrices: [ViewMut<'_>; 2], terms: [View<'_>; 2]) {
        let mut factors = Block::small(matrices[0].rows(), 1, self.bits());
        factors.view_mut().copy_cols(0, matrices[0].view(), col..col + 1);
        for (matrix, term) in matrices.into_iter().zip(terms).filter(|_| !factors.view().is_zero()) {
            self.kernel.multiply(matrix, Sign::Minus, factors.view(), term);
        }
    }

    /// Polynomials are lowest degree first.
    pub(crate) fn polynomial_product(&self, first: &[u64], second: &[u64]) -> Vec<u64> {
        let (long, short) = if first.len() < second.len() { (second, first) } else { (first, second) };
        let (bits, mut product) = (self.bits(), vec![0; long.len() + short.len() - 1]);
        let [mut sums, mut packed, mut shifted] = [(); 3].map(|()| Block::small(1, product.len(), bits));
        entries::set_all(packed.view_mut().row_mut(0), bits, 0, long);
        for (power, &factor) in short.iter().enumerate() {
            shift(shifted.view_mut(), packed.view(), power);
            self.kernel.add_multiples(sums.view_mut(), Sign::Plus, &[factor], shifted.view());
        }
        entries::get_all(sums.view().row(0), bits, &mut product);
        product
    }
}
