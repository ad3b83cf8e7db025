//! Inverses and solutions, and the judgement of whether a product is what it should be.
//!
//! Each is tried on the matrix as it is. If the result overflows, or leaves an error that rounding does not explain,
//! it is tried again on the equilibrated matrix.

use faer::linalg::solvers::{DenseSolveCore, PartialPivLu, Solve};
use faer::traits::math_utils::{abs, eps, from_f64, is_finite, min_positive, sqrt, sqrt_min_positive, zero};
use faer::{Mat, MatRef};

use super::qr::Qr;
use super::scaling::divide_rows;
use super::{Real, Reals, largest_magnitude, log10, norm, residual, times};
use crate::algorithms::{Algebra, blocked};
use crate::error::{Error, Result};

/// Gaussian elimination with partial pivoting, of a square that is not empty.
pub(super) struct Lu<T> {
    pub(super) factors: PartialPivLu<T>,
    /// The first that is zero or not finite.
    pub(super) bad_pivot: Option<T>,
}

impl<T: Real> Lu<T> {
    pub(super) fn of(matrix: MatRef<'_, T>) -> Self {
        let factors = matrix.partial_piv_lu();
        let pivots = factors.U().diagonal().column_vector();
        let bad_pivot = pivots.iter().find(|&pivot| !is_finite(pivot) || !pivot.is_nonzero()).cloned();
        Self { factors, bad_pivot }
    }

    /// Frees the factors.
    fn into_bad_pivot(self) -> Option<T> {
        self.bad_pivot
    }

    /// Whether the elimination of `matrix` met numbers whose products or quotients can leave the range of the floats.
    pub(super) fn may_have_left_range(&self, matrix: MatRef<'_, T>) -> bool {
        let least = sqrt_min_positive::<T>() / eps::<T>();
        let most = from_f64::<T>(1.0) / &least;
        // What follows a pivot of zero is not finite, and means nothing.
        let is_extreme =
            |entry: &T| is_finite(entry) && entry.is_nonzero() && (abs(entry) < least || abs(entry) > most);
        self.bad_pivot.as_ref().is_some_and(|pivot| !is_finite(pivot))
            || [matrix, self.factors.L(), self.factors.U()]
                .iter()
                .any(|part| part.col_iter().any(|col| col.iter().any(is_extreme)))
    }
}

/// What may be a solution, and the rank of its matrix.
struct Attempt<T> {
    solution: Mat<T>,
    rank: usize,
}

fn smaller<T: Real>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

impl<T: Real> Reals<'_, T> {
    /// The inverse, unless a pivot is bad. Notes the condition number.
    pub(super) fn inverse_from(&self, lu: &Lu<T>, matrix: MatRef<'_, T>) -> Option<Mat<T>> {
        let inverse = lu.bad_pivot.is_none().then(|| self.rounded(lu.factors.inverse()))?;
        self.note(None, Some(log10(&norm(matrix)) + log10(&norm(inverse.as_ref()))));
        Some(inverse)
    }

    /// What rounding explains in each entry of `a`·`x`, times `slack`. Each column is judged alone. Of two bounds the
    /// smaller counts: one is blind to the sizes of the other rows of `a`, and one to the sizes of its columns.
    fn explained_errors(&self, a: MatRef<'_, T>, x: MatRef<'_, T>, slack: f64) -> impl Fn(usize, usize) -> T {
        let noise = from_f64::<T>(slack) * self.noise(a.shape());
        let sum = |terms: &mut dyn Iterator<Item = T>| terms.fold(zero::<T>(), |sum, term| sum + term);
        let row_sums: Vec<T> = a.row_iter().map(|row| sum(&mut row.iter().map(|entry| abs(entry) * &noise))).collect();
        let col_peaks: Vec<T> = a.col_iter().map(|col| largest_magnitude(col.iter()) * &noise).collect();
        let peaks: Vec<T> = x.col_iter().map(|col| largest_magnitude(col.iter())).collect();
        let weighted: Vec<T> = x
            .col_iter()
            .map(|col| sum(&mut col.iter().zip(&col_peaks).map(|(entry, peak)| abs(entry) * peak)))
            .collect();
        let underflow = min_positive::<T>() * noise;
        move |row, col| smaller(row_sums[row].clone() * &peaks[col], weighted[col].clone()) + &underflow
    }

    /// The first entry, row by row, that is off by more than is allowed, or is not finite.
    fn first_beyond(
        found: MatRef<'_, T>,
        expected: MatRef<'_, T>,
        allowed: impl Fn(usize, usize) -> T,
    ) -> Option<usize> {
        (0..found.nrows() * found.ncols()).find(|place| {
            let at = (place / found.ncols(), place % found.ncols());
            let error = abs(&(found[at].clone() - &expected[at]));
            !is_finite(&error) || error > allowed(at.0, at.1)
        })
    }

    /// Finds where `verify` fails. An entry of `product` = `a`·`x` may be off by what rounding explains, but never by a
    /// thousandth of the largest that is expected in its column.
    pub(super) fn first_failure(
        &self,
        a: MatRef<'_, T>,
        x: MatRef<'_, T>,
        product: MatRef<'_, T>,
        expected: MatRef<'_, T>,
    ) -> Option<usize> {
        let explained = self.explained_errors(a, x, 16.0);
        let caps: Vec<T> = expected.col_iter().map(|col| largest_magnitude(col.iter()) * from_f64::<T>(1e-3)).collect();
        Self::first_beyond(product, expected, |row, col| match &caps[col] {
            cap if cap.is_nonzero() => smaller(explained(row, col), cap.clone()),
            _ => explained(row, col),
        })
    }

    /// Through the equilibrated matrix, with one step of iterative refinement. `None` if that has a bad pivot.
    fn solve_equilibrated(&self, a: MatRef<'_, T>, b: MatRef<'_, T>) -> Result<Option<Mat<T>>> {
        let scaled = self.equilibrated(a)?;
        let lu = Lu::of(scaled.matrix.as_ref());
        if self.inverse_from(&lu, scaled.matrix.as_ref()).is_none() {
            return Ok(None);
        }
        let right_side = divide_rows(b, &scaled.row_scales);
        let first = lu.factors.solve(&right_side);
        let refined = &first + lu.factors.solve(right_side - times(scaled.matrix.as_ref(), first.as_ref()));
        Ok(Some(self.rounded(divide_rows(refined.as_ref(), &scaled.col_scales)))
            .filter(|solution| solution.is_all_finite()))
    }

    /// Inverts a square that is not empty.
    pub(super) fn best_inverse(&self, matrix: MatRef<'_, T>) -> Result<Mat<T>> {
        self.require_matrices(8, matrix.shape())?;
        let identity = Mat::<T>::identity(matrix.nrows(), matrix.nrows());
        // Notes the residual, and says whether `verify` would accept it.
        let judge = |inverse: &Mat<T>| {
            let product = times(matrix, inverse.as_ref());
            let holds = self.first_failure(matrix, inverse.as_ref(), product.as_ref(), identity.as_ref()).is_none();
            let scale = log10(&norm(matrix)) + log10(&norm(inverse.as_ref()));
            self.note(Some(residual(product, identity.as_ref(), scale)), self.accuracy.get().condition);
            holds
        };
        let lu = Lu::of(matrix);
        let mut inverse = self.inverse_from(&lu, matrix);
        let is_settled = inverse.as_ref().map_or_else(|| !lu.may_have_left_range(matrix), judge);
        let bad_pivot = lu.into_bad_pivot();
        let accuracy = self.accuracy.get();
        if !is_settled {
            let is_usable = inverse.as_ref().is_some_and(|inverse| inverse.is_all_finite());
            match self.solve_equilibrated(matrix, identity.as_ref())? {
                Some(second) if judge(&second) || !is_usable => inverse = Some(second),
                _ => self.accuracy.set(accuracy),
            }
        }
        let Some(inverse) = inverse else {
            bad_pivot.map(|pivot| pivot.normalised(self.ring)).transpose()?;
            return Err(blocked::singular(self.numerical_rank(matrix)?.min(matrix.nrows() - 1), matrix.nrows()));
        };
        Ok(inverse)
    }

    /// The first `count` columns that are clearly independent, or fewer.
    fn independent_cols(matrix: MatRef<'_, T>, count: usize) -> Vec<usize> {
        let mut basis = Mat::<T>::zeros(matrix.nrows(), count);
        let mut cols = Vec::new();
        for col in 0..matrix.ncols() {
            let known = basis.subcols(0, cols.len());
            let original = matrix.subcols(col, 1);
            // Orthogonalising twice is enough.
            let rest = (0..2).fold(original.to_owned(), |rest: Mat<T>, _| {
                &rest - times(known, times(known.transpose(), rest.as_ref()).as_ref())
            });
            let length = rest.norm_l2();
            if cols.len() < count && length > original.norm_l2() * sqrt(&eps::<T>()) {
                (0..matrix.nrows()).for_each(|row| basis[(row, cols.len())] = rest[(row, 0)].clone() / &length);
                cols.push(col);
            }
        }
        cols
    }

    /// Solves a system that is not square and regular, by least squares on the first independent columns. If it is not
    /// clear which those are, gives the solution of least norm.
    fn solve_any(&self, a: MatRef<'_, T>, b: MatRef<'_, T>) -> Result<Attempt<T>> {
        let rank = self.numerical_rank(a)?;
        let cols = Self::independent_cols(a, rank);
        let mut solution = Mat::zeros(a.ncols(), b.ncols());
        if cols.len() < rank {
            // Their product would lose what makes the residual small.
            let [scaled, left] = self.pseudoinverse_factors(a)?;
            solution = times(scaled.as_ref(), times(left.transpose(), b).as_ref());
        } else if rank > 0 {
            let independent = Mat::from_fn(a.nrows(), rank, |row, place| a[(row, cols[place])].clone());
            let factors = Qr::of(independent.as_ref());
            let first = factors.least_squares(b);
            let refined = &first + factors.least_squares((b - times(independent.as_ref(), first.as_ref())).as_ref());
            cols.iter().enumerate().for_each(|(place, &row)| solution.row_mut(row).copy_from(refined.row(place)));
        }
        Ok(Attempt { solution: self.rounded(solution), rank })
    }

    fn is_solution(&self, a: MatRef<'_, T>, x: MatRef<'_, T>, b: MatRef<'_, T>) -> bool {
        self.failing_side(a, x, b).is_none()
    }

    /// Notes the largest residual of any column, and gives a column whose residual rounding does not explain.
    fn failing_side(&self, a: MatRef<'_, T>, x: MatRef<'_, T>, b: MatRef<'_, T>) -> Option<usize> {
        let product = times(a, x);
        let norm_of_a = norm(a);
        let of_col = |col: usize| {
            let scale = norm_of_a.clone() * norm(x.subcols(col, 1)) + norm(b.subcols(col, 1));
            residual(product.subcols(col, 1).to_owned(), b.subcols(col, 1), log10(&scale))
        };
        self.note(Some((0..b.ncols()).map(of_col).fold(f64::NEG_INFINITY, f64::max)), self.accuracy.get().condition);
        // With guard digits, only the entries themselves are rounded.
        let slack = if self.ring.digits().is_some() { 4.0 } else { 100.0 };
        Self::first_beyond(product.as_ref(), b, self.explained_errors(a, x, slack)).map(|place| place % b.ncols())
    }

    /// A regular square has a solution whatever the residual, and gets the better of two. `None` if it is singular.
    fn solve_square(&self, a: MatRef<'_, T>, b: MatRef<'_, T>) -> Result<Option<Mat<T>>> {
        self.require_matrices(6, a.shape())?;
        let lu = Lu::of(a);
        let first = self.inverse_from(&lu, a).map(|_| self.rounded(lu.factors.solve(b)));
        if first.as_ref().map_or_else(|| !lu.may_have_left_range(a), |first| self.is_solution(a, first.as_ref(), b)) {
            return Ok(first);
        }
        let bad_pivot = lu.into_bad_pivot();
        let accuracy = self.accuracy.get();
        let is_usable = first.as_ref().is_some_and(|first| first.is_all_finite());
        match self.solve_equilibrated(a, b)? {
            Some(second) if self.is_solution(a, second.as_ref(), b) || !is_usable => Ok(Some(second)),
            _ => {
                self.accuracy.set(accuracy);
                bad_pivot.map(|pivot| pivot.normalised(self.ring)).transpose().map(|_| first)
            }
        }
    }

    pub(super) fn best_solution(&self, a: MatRef<'_, T>, b: MatRef<'_, T>) -> Result<Mat<T>> {
        self.require_matrices(6, (a.nrows().max(a.ncols()), b.ncols()))?;
        if a.nrows() == a.ncols()
            && a.nrows() > 0
            && let Some(solution) = self.solve_square(a, b)?
        {
            return Ok(solution);
        }
        let first = self.solve_any(a, b)?;
        let Some(failing) = self.failing_side(a, first.solution.as_ref(), b) else { return Ok(first.solution) };
        // A tolerance is meant for the matrix as it is.
        if self.tolerance.is_none() {
            let scaled = self.equilibrated(a)?;
            let second = self.solve_any(scaled.matrix.as_ref(), divide_rows(b, &scaled.row_scales).as_ref())?;
            let solution = self.rounded(divide_rows(second.solution.as_ref(), &scaled.col_scales));
            if self.is_solution(a, solution.as_ref(), b) {
                return Ok(solution);
            }
        }
        largest_magnitude(first.solution.col_iter().flat_map(|col| col.iter())).normalised(self.ring)?;
        let refusal = blocked::no_solution(first.rank, failing);
        let cure = "`gfmat pinv A | gfmat mul - B` gives least squares";
        Err(Error::no_answer(format!("{refusal}; {cure}")).with_failing_side(failing))
    }
}
