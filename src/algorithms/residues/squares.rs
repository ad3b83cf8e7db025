//! The determinant, the inverse and what is made of them.

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::parts::{Part, Residues, converted, image};
use crate::algorithms::blocked;
use crate::algorithms::entrywise::entry_by_entry;
use crate::algorithms::{Rationals, load};
use crate::dense::Pivots;
use crate::domain::{Ring, residue};
use crate::engine::Run;
use crate::error::{Error, ErrorKind, Result};
use crate::kernel::Sign;
use crate::store::LazyMatrix;

/// With an invertible square of `matrix` in the pivots: the other columns as combinations of the square's, and what
/// those leave of the other rows, which is the Schur complement.
pub(super) fn eliminated(
    run: &Run<'_>,
    matrix: &LazyMatrix,
    Pivots { rows, cols }: &Pivots,
) -> Result<[LazyMatrix; 2]> {
    let (other_rows, other_cols) = (rows.complement(matrix.rows()), cols.complement(matrix.cols()));
    let solved = blocked::solve_uniquely(run, &matrix.select(rows, cols), &matrix.select(rows, &other_cols))?;
    let (combinations, _) =
        solved.ok_or_else(|| Error::environment("a pivot has vanished; the memory may be failing"))?;
    let corner = matrix.select(&other_rows, &other_cols);
    let complement = run.accumulate(&corner, Sign::Minus, &matrix.select(&other_rows, cols), &combinations)?;
    Ok([combinations, complement])
}

impl Residues<'_, '_> {
    /// Where no unit is left, all entries are multiples of the prime, and each row gives up one factor of it.
    fn determinant_modulo(&self, part: Part, matrix: &LazyMatrix) -> Result<u64> {
        let (field, size) = (part.field(), matrix.rows());
        let (pivots, minor) = self.phase(field, |run| blocked::largest_minor(run, matrix))?;
        let is_odd =
            pivots.rows.completed(size).is_odd_permutation() != pivots.cols.completed(size).is_odd_permutation();
        let minor = if is_odd { field.neg(minor) } else { minor };
        let rest = match size - pivots.rank() {
            0 => return Ok(minor),
            rest if rest >= part.exponent as usize => return Ok(0),
            rest => rest as u32,
        };
        let [_, complement] = self.phase(field, |run| eliminated(run, matrix, &pivots))?;
        let lower = Part { exponent: part.exponent - rest, ..part };
        let (prime, modulus) = (part.prime, lower.field().characteristic());
        let divided = converted(&complement, lower.field(), move |word| word / prime % modulus);
        Ok(field.mul(minor, prime.pow(rest) * self.determinant_modulo(lower, &divided)?))
    }

    pub(crate) fn determinant(&self, matrix: &LazyMatrix) -> Result<u64> {
        let of_part = |&part: &Part| self.determinant_modulo(part, &image(matrix, part.field()));
        Ok(self.joined_word(self.parts.iter().map(of_part).collect::<Result<Vec<_>>>()?))
    }

    pub(crate) fn inverse(&self, matrix: &LazyMatrix) -> Result<LazyMatrix> {
        let of_part = |part: &Part| {
            let image = image(matrix, part.field());
            self.phase(part.field(), |run| blocked::invert(run, &image))
        };
        match self.parts.iter().map(of_part).collect::<Result<Vec<_>>>() {
            Err(error) if error.kind() == ErrorKind::NoAnswer => {
                let (modulus, determinant) = (self.whole.order(), self.determinant(matrix)?);
                let common = self.euclid().divisor(determinant);
                Err(Error::no_answer(format!(
                    "the matrix is not invertible modulo {modulus}: its determinant {determinant} has the common factor {common} with {modulus}"
                )))
            }
            inverses => self.joined(&inverses?),
        }
    }

    /// It asks only the primes, which is far less work than a determinant.
    pub(crate) fn is_invertible(&self, matrix: &LazyMatrix) -> Result<bool> {
        self.parts.iter().try_fold(true, |so_far, &part| {
            let field = Part { exponent: 1, ..part }.field();
            let image = image(matrix, field);
            Ok(so_far && self.phase(field, |run| blocked::rank_profile(run, &image))?.rank() == matrix.rows())
        })
    }

    pub(crate) fn power(&self, matrix: &LazyMatrix, exponent: &IBig) -> Result<LazyMatrix> {
        let is_negative = *exponent < IBig::ZERO;
        let base = if is_negative { self.inverse(matrix)? } else { matrix.clone() };
        self.phase(self.whole, |run| {
            blocked::power(run, &base, &if is_negative { -exponent } else { exponent.clone() })
        })
    }

    /// Without an inverse, it works in memory.
    pub(crate) fn adjugate(&self, matrix: &LazyMatrix) -> Result<LazyMatrix> {
        if !self.is_invertible(matrix)? {
            return LazyMatrix::of_grid(self.ring(), self.euclid().adjugate(load(self.phases.engine, matrix)?.grid())?);
        }
        let (determinant, inverse) = (self.determinant(matrix)?, self.inverse(matrix)?);
        self.phase(self.whole, |run| Ok(run.scaled_rows(&inverse, move |rows| Ok(vec![determinant; rows.len()]))))
    }

    /// Highest degree first. Krylov sequences need a field, so a higher power of a prime takes that of the integers.
    pub(crate) fn characteristic_polynomial(&self, matrix: &LazyMatrix) -> Result<Vec<u64>> {
        let engine = self.phases.engine;
        let of_part = |&part: &Part| {
            let (field, image) = (part.field(), image(matrix, part.field()));
            if part.exponent == 1 {
                let rounds = self.phase(field, |run| blocked::characteristic_polynomial(run, &image))?;
                let coefficients = rounds.coefficients(&engine.dense(field));
                self.phases.keep(rounds);
                return coefficients;
            }
            let quiet = engine.workspace.unreported();
            let integers = entry_by_entry(&[image], Ring::Rationals, &quiet, |_, words| Ok(RBig::from(words[0])))?;
            let coefficients = Rationals::new(self.phases).characteristic_polynomial(&integers)?;
            Ok(coefficients.iter().map(|whole| residue(whole.numerator(), field.characteristic())).collect())
        };
        let all: Vec<Vec<u64>> = self.parts.iter().map(of_part).collect::<Result<_>>()?;
        Ok((0..=matrix.rows())
            .map(|place| self.joined_word(all.iter().map(|coefficients| coefficients[place])))
            .collect())
    }
}
