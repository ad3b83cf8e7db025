//! The characteristic polynomial, from Krylov sequences.
//!
//! The rows v, v·A, v·A², … span an invariant subspace, and their first dependence is its polynomial. The rest belongs
//! to the quotient by that subspace. A subspace of dimension d costs O(d·n²), so the whole is O(n³) for any vectors.

use super::echelon::{rank_profile, solve, solve_left};
use super::random::{key, uniform};
use super::run::Run;
use crate::dense::Pivots;
use crate::error::Result;
use crate::field::Field;
use crate::kernel::{Sign, spans};
use crate::shapes::require_square;
use crate::store::Stored;

/// A squaring of the matrix takes about as long as its size over this many products with a few rows.
const ROWS_FOR_A_THIN_PRODUCT: usize = 64;

/// Monic factors. Each is a row c of length d, and stands for x^d − Σ cᵢ·xⁱ.
pub(crate) struct Recurrences(Field, Vec<Stored>);

impl Recurrences {
    /// Those of the product, highest degree first.
    pub(crate) fn coefficients(&self) -> Result<Vec<u64>> {
        let (field, mut product) = (self.0, vec![1]);
        for recurrence in &self.1 {
            let (row, degree) = (recurrence.to_small_block()?, recurrence.cols());
            let mut next = [product.clone(), vec![0; degree]].concat();
            for (power, factor) in (0..degree).map(|power| (power, row.view().get(0, power))).filter(|term| term.1 != 0)
            {
                for (sum, &coefficient) in next[degree - power..].iter_mut().zip(&product) {
                    *sum = field.sub(*sum, field.mul(factor, coefficient));
                }
            }
            product = next;
        }
        Ok(product)
    }
}

pub(crate) fn characteristic_polynomial(run: &Run<'_>, matrix: &Stored) -> Result<Recurrences> {
    require_square(matrix.sides(), "a characteristic polynomial")?;
    let _indexes = run.reserve_indexes(matrix.rows())?;
    let (mut quotient, mut recurrences) = (matrix.clone(), Vec::new());
    while quotient.rows() > 0 {
        let (sequence, Pivots { cols, .. }) = dependent_sequence(run, &quotient, recurrences.len() as u64)?;
        let (degree, others) = (cols.len(), cols.complement(quotient.cols()));
        let (basis, next) = (sequence.row_range(0..degree), sequence.row_range(degree..degree + 1));
        let square = basis.select_cols(&cols);
        // The copy lets go of the larger matrix that the solution is a part of.
        recurrences.push(run.copy(&solve_left(run, &square, &next.select_cols(&cols))?)?);
        if others.len() == 0 {
            break;
        }
        let reduced = solve(run, &square, &basis.select_cols(&others))?;
        quotient = run.accumulate(
            &quotient.select(&others, &others),
            Sign::Minus,
            &quotient.select(&others, &cols),
            &reduced,
        )?;
    }
    Ok(Recurrences(matrix.field(), recurrences))
}

/// Doubles the sequence until its rows are dependent. The longer it is, the more rows each product adds.
fn dependent_sequence(run: &Run<'_>, matrix: &Stored, seed: u64) -> Result<(Stored, Pivots)> {
    let (field, size) = (matrix.field(), matrix.rows());
    // Any vector but zero is right, and a random one reaches furthest.
    let mut sequence = Stored::beside(&[uniform(field, 1, size - 1, key(seed, 0)), Stored::identity(field, 1)]);
    let (mut power, mut stride) = (matrix.clone(), 1);
    loop {
        let len = sequence.rows();
        if 2 * stride <= len && stride * size <= len * ROWS_FOR_A_THIN_PRODUCT {
            (power, stride) = (run.product(&power, &power)?, 2 * stride);
        }
        let mut last = sequence.row_range(len - stride..len);
        let mut parts = vec![sequence];
        for added in spans(len..(2 * len).min(size + 1), stride) {
            last = run.product(&last.row_range(0..added.len()), &power)?;
            parts.push(last.clone());
        }
        sequence = run.copy(&Stored::stack(&parts))?;
        drop((parts, last));
        let pivots = rank_profile(run, &sequence)?;
        if pivots.rank() < sequence.rows() {
            return Ok((sequence, pivots));
        }
    }
}
