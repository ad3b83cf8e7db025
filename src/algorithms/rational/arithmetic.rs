//! Products, powers and checks.

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::Rationals;
use super::context::{Q, Tuning, integer_bytes};
use super::integers::Lengths;
use super::random_primes::random_primes;
use super::recipes::Recipe;
use crate::algorithms::algebra::require_memory;
use crate::algorithms::blocked::{self, Check, Products, square_and_multiply};
use crate::algorithms::entrywise;
use crate::dense::Grid;
use crate::error::{ErrorKind, Result};
use crate::store::LazyMatrix;

impl Tuning {
    /// The memory for multiplying out, if that is the better way. `lengths` are of the rows of A and the columns of B.
    pub(super) fn direct_product_bytes(self, [rows, depth, cols]: [usize; 3], [a, b]: [&Lengths; 2]) -> Option<f64> {
        let bytes = |rows: usize, cols: usize, bits| integer_bytes(rows as f64 * cols as f64, bits);
        let operands = bytes(rows, depth, a.longest) + bytes(depth, cols, b.longest);
        let is_thin = rows.min(depth).min(cols) < self.modular_product_from;
        is_thin.then(|| operands + 2.0 * bytes(rows, cols, a.norm_bits() + b.longest))
    }
}

impl Products for Rationals<'_, '_> {
    fn product(&self, a: &LazyMatrix, b: &LazyMatrix) -> Result<LazyMatrix> {
        Rationals::product(self, a, b)
    }

    fn first_difference(&self, a: &LazyMatrix, b: &LazyMatrix) -> Result<Option<(usize, usize)>> {
        entrywise::first_difference(&[a.clone(), b.clone()], &self.quiet())
    }
}

impl Rationals<'_, '_> {
    pub(crate) fn product(&self, a: &LazyMatrix, b: &LazyMatrix) -> Result<LazyMatrix> {
        let sides @ [rows, _, cols] = [a.rows(), a.cols(), b.cols()];
        let (a, of_rows) = self.whole_rows(a)?;
        let (b, of_cols) = self.whole_rows(&b.transposed())?;
        if of_rows.longest == 0 || of_cols.longest == 0 {
            return Ok(LazyMatrix::zeros(Q, rows, cols));
        }
        let divided = |row, col, whole: IBig| RBig::from_parts(whole, of_rows.scale(row) * of_cols.scale(col));
        if let Some(bytes) = self.tuning.direct_product_bytes(sides, [&of_rows, &of_cols])
            && self.phases.has_room_for(bytes)?
        {
            let (a, b) = (self.load_integers(&a, |entry| entry)?, self.load_integers(&b, |entry| entry)?);
            let progress = self.progress();
            let terms = |row, col| a.row(row).iter().zip(b.row(col)).take_while(|_| !progress.is_cancelled());
            let entry = |row, col| divided(row, col, terms(row, col).map(|(a, b)| a * b).sum());
            return LazyMatrix::of_grid(Q, Grid::in_parallel((rows, cols), progress, entry)?);
        }
        let bits = of_rows.norm_bits() + of_cols.longest;
        self.by_remainders(Recipe::Product, &[a, b.transposed()], bits, |place, whole| {
            divided(place / cols, place % cols, whole)
        })
    }

    pub(crate) fn power(&self, matrix: &LazyMatrix, exponent: &IBig) -> Result<LazyMatrix> {
        /// Entries of this many bits that double their length with a squaring will go on doing so.
        const LONG_BITS: f64 = 65536.0;
        if exponent.is_zero() {
            return Ok(LazyMatrix::identity(Q, matrix.rows()));
        }
        let base = if *exponent < IBig::ZERO { self.inverse(matrix)? } else { matrix.clone() };
        square_and_multiply(&base, exponent, |a, b, squarings_left| {
            let power = self.product(a, b)?;
            if squarings_left > 0
                && let after = self.lengths(&power)?
                && after.longest_with_scale() as f64 > LONG_BITS
                && after.total_bits > 1.9 * self.lengths(a)?.total_bits
            {
                require_memory(self.engine(), Q, after.total_bits / 2.0 * 2_f64.powi(squarings_left as i32))?;
            }
            Ok(power)
        })
    }

    /// See [`blocked::verify`]. The random test is made modulo random primes.
    pub(crate) fn verify(&self, all: &[LazyMatrix], check: Check) -> Result<()> {
        if matches!(check, Check::Exact) {
            return blocked::verify(self, &all[0], &all[1], all.get(2), check);
        }
        // A prime hides an error only if it divides a certain number that is not zero.
        for field in random_primes(all, &self.quiet())? {
            let images: Vec<_> = all.iter().map(|matrix| matrix.image(field)).collect();
            let verify = |check| {
                self.phases
                    .run("checking", field, &|run| blocked::verify(run, &images[0], &images[1], images.get(2), check))
            };
            // Multiplying out names the row too.
            verify(check).map_err(|error| match error.kind() {
                ErrorKind::NoAnswer => verify(Check::Exact).err().unwrap_or(error),
                _ => error,
            })?;
        }
        Ok(())
    }
}
