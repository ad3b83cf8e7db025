//! The reals, through faer, in f64 or in long floats. Each result is multiplied back, which gives its residual.

mod big_float;
mod determinant;
mod factors;
mod power;
mod qr;
mod scaling;
mod systems;

use dashu_int::IBig;
use std::cell::Cell;
use std::ops::Range;

use dashu_base::BitTest;
use dashu_ratio::RBig;
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::svd::{ComputeSvdVectors, SvdParams, svd, svd_scratch};
use faer::traits::RealField;
use faer::traits::math_utils::{abs, eps, from_f64, is_finite, zero};
use faer::{Mat, MatRef};

use super::{Accuracy, Algebra, Factorisation, Factors, Rank};
use crate::dense::Grid;
use crate::domain::{BigFloat, Number, Ring};
use crate::engine::Engine;
use crate::error::{Error, Result, Setting, message};
use crate::kernel::spans;

pub(crate) use big_float::with_digits;

pub(crate) trait Real: Number + RealField {}
impl<T: Number + RealField> Real for T {}

pub(crate) struct Reals<'a, T> {
    engine: &'a Engine,
    ring: Ring,
    /// The gap between 1 and the next float that can be stored.
    epsilon: T,
    tolerance: Option<T>,
    accuracy: Cell<Accuracy>,
}

fn log10<T: Real>(value: &T) -> f64 {
    if !is_finite(value) {
        return f64::INFINITY;
    } else if !value.is_nonzero() {
        return f64::NEG_INFINITY;
    }
    let (numerator, denominator) = abs(value).to_rational().into_parts();
    let [above, below] = [numerator, denominator.into()].map(|part| {
        let shift = part.bit_len().saturating_sub(64);
        (part >> shift).to_f64().value().log10() + shift as f64 * std::f64::consts::LOG10_2
    });
    above - below
}

fn view<T>(grid: &Grid<T>) -> MatRef<'_, T> {
    MatRef::from_row_major_slice(&grid.entries, grid.rows, grid.cols)
}

fn grid<T: Real>(matrix: MatRef<'_, T>) -> Grid<T> {
    Grid::from_fn(matrix.nrows(), matrix.ncols(), |row, col| matrix[(row, col)].clone())
}

fn larger<T: Real>(a: T, b: T) -> T {
    // A NaN has to win, so that it is noticed.
    if a >= b || !is_finite(&a) { a } else { b }
}

/// The largest sum of magnitudes in a column.
fn norm<T: Real>(matrix: MatRef<'_, T>) -> T {
    matrix.col_iter().map(|col| col.iter().fold(zero::<T>(), |sum, entry| sum + abs(entry))).fold(zero(), larger)
}

fn largest_magnitude<'a, T: Real>(entries: impl Iterator<Item = &'a T>) -> T {
    entries.map(abs).fold(zero(), larger)
}

fn times<T: Real>(a: MatRef<'_, T>, b: MatRef<'_, T>) -> Mat<T> {
    a * b
}

/// The logarithm of the norm of `found` − `expected`, less that of `scale`.
fn residual<T: Real>(found: Mat<T>, expected: MatRef<'_, T>, scale: f64) -> f64 {
    match log10(&norm((found - expected).as_ref())) {
        f64::NEG_INFINITY => f64::NEG_INFINITY,
        error => error - scale,
    }
}

fn not_converged(what: &str) -> Error {
    Error::no_answer(message!(
        "the iteration for the {what} does not converge; scale the matrix, or try other {}",
        Setting::Digits
    ))
}

/// Returns the singular values in descending order, and fills in the thin U and V if there is room for them.
fn singular_values<T: Real>(matrix: MatRef<'_, T>, vectors: Option<[&mut Mat<T>; 2]>) -> Result<Vec<T>> {
    let (rows, cols) = matrix.shape();
    let threads = faer::get_global_parallelism();
    let wanted = if vectors.is_some() { ComputeSvdVectors::Thin } else { ComputeSvdVectors::No };
    // faer would shorten a tall matrix by a QR that drops small columns, and with them small singular values.
    let settings = SvdParams { qr_ratio_threshold: f64::INFINITY, ..<SvdParams as faer::Auto<T>>::auto() };
    let mut memory = MemBuffer::new(svd_scratch::<T>(rows, cols, wanted, wanted, threads, settings.into()));
    let mut values = Diag::<T>::zeros(rows.min(cols));
    let (left, right) = vectors.map(|[left, right]| (left.as_mut(), right.as_mut())).unzip();
    let outcome = svd(matrix, values.as_mut(), left, right, threads, MemStack::new(&mut memory), settings.into());
    let values: Vec<T> = values.column_vector().iter().cloned().collect();
    if outcome.is_ok() && values.iter().all(is_finite) { Ok(values) } else { Err(not_converged("singular values")) }
}

impl<'a, T: Real> Reals<'a, T> {
    pub(crate) fn new(engine: &'a Engine, ring: Ring, tolerance: Option<RBig>) -> Result<Self> {
        let guard = if ring.digits().is_some() { 10_f64.powi(BigFloat::GUARD_DIGITS as i32) } else { 1.0 };
        let epsilon = eps::<T>() * from_f64::<T>(guard);
        let accuracy = Cell::new(Accuracy { epsilon: log10(&epsilon), ..Accuracy::default() });
        let tolerance = tolerance.map(|tolerance| T::from_rational(tolerance, ring)).transpose()?;
        Ok(Self { engine, ring, epsilon, tolerance, accuracy })
    }

    fn note(&self, residual: Option<f64>, condition: Option<f64>) {
        self.accuracy.set(Accuracy { residual, condition, ..self.accuracy.get() });
    }

    /// What rounding can add up to in a matrix of this shape, relative to its norm.
    /// With guard digits, that is only the rounding of the entries themselves.
    fn noise(&self, (rows, cols): (usize, usize)) -> T {
        let growth = if self.ring.digits().is_some() { (rows.min(cols) as f64).sqrt() } else { rows.max(cols) as f64 };
        from_f64::<T>(growth) * &self.epsilon
    }

    /// Rounds a matrix as it will be stored, so that a residual is of what the user gets. What is not finite stays so.
    fn rounded(&self, mut matrix: Mat<T>) -> Mat<T> {
        for entry in matrix.col_iter_mut().flat_map(|col| col.iter_mut()) {
            entry.clone().normalised(self.ring).into_iter().for_each(|normalised| *entry = normalised);
        }
        matrix
    }

    /// Counts the singular values, given in descending order, that are above the tolerance.
    fn count_above_tolerance(&self, values: &[T], shape: (usize, usize)) -> usize {
        let largest = values.first().cloned().unwrap_or_default();
        let tolerance = self.tolerance.clone().unwrap_or_else(|| largest * self.noise(shape));
        self.accuracy.set(Accuracy { tolerance: Some(log10(&tolerance)), ..self.accuracy.get() });
        values.iter().take_while(|&value| *value > tolerance).count()
    }

    fn numerical_rank(&self, matrix: MatRef<'_, T>) -> Result<usize> {
        self.require_matrices(3, matrix.shape())?;
        let (balanced, scale) = self.balanced(matrix)?;
        let is_empty = matrix.nrows() == 0 || matrix.ncols() == 0;
        let values = if is_empty { Vec::new() } else { singular_values(balanced.as_ref(), None)? };
        let values =
            values.into_iter().map(|value| (value * &scale).normalised(self.ring)).collect::<Result<Vec<T>>>()?;
        Ok(self.count_above_tolerance(&values, matrix.shape()))
    }

    /// V·S⁻¹ and U for the singular values above the tolerance. Notes the condition number.
    fn pseudoinverse_factors(&self, matrix: MatRef<'_, T>) -> Result<[Mat<T>; 2]> {
        let [left, values, right] = self.singular_value_factors(matrix)?;
        let values: Vec<T> = (0..values.nrows()).map(|place| values[(place, place)].clone()).collect();
        let rank = self.count_above_tolerance(&values, matrix.shape());
        self.note(None, values[..rank].last().map(|least| log10(&values[0]) - log10(least)));
        let scaled = Mat::from_fn(matrix.ncols(), rank, |row, col| right[(row, col)].clone() / &values[col]);
        Ok([scaled, left.subcols(0, rank).to_owned()])
    }
}

impl<T: Real> Algebra for Reals<'_, T> {
    type Element = T;

    fn ring(&self) -> Ring {
        self.ring
    }

    fn engine(&self) -> &Engine {
        self.engine
    }

    fn accuracy(&self) -> Accuracy {
        self.accuracy.get()
    }

    fn product(&self, a: &Grid<T>, b: &Grid<T>) -> Result<Grid<T>> {
        self.require_matrices(2, (a.rows, b.cols))?;
        // faer cannot be stopped, so it gets a block of the result at a time that takes a fraction of a second.
        let multiply_adds = self.ring.digits().map_or(16e9, |digits| 2e5 / (1.0 + f64::from(digits) / 100.0).powf(1.6));
        let entries = (multiply_adds / a.cols as f64).clamp(1.0, 1e18) as usize;
        let height = entries.isqrt().max(entries / b.cols.max(1)).min(a.rows.max(1));
        let width = entries / height;
        let mut product = Grid { rows: a.rows, cols: b.cols, entries: Vec::with_capacity(a.rows * b.cols) };
        for rows in spans(0..a.rows, height) {
            let left = view(a).subrows(rows.start, rows.len());
            let block = |cols: Range<usize>| {
                self.progress().require_wanted().map(|()| times(left, view(b).subcols(cols.start, cols.len())))
            };
            let band: Vec<Mat<T>> = spans(0..b.cols, width).map(block).collect::<Result<_>>()?;
            for row in 0..rows.len() {
                band.iter().for_each(|block| product.entries.extend(block.row(row).iter().cloned()));
            }
        }
        let overflow = product.entries.iter().find(|entry| !is_finite(*entry));
        overflow.cloned().map(|entry| entry.normalised(self.ring)).transpose()?;
        Ok(product)
    }

    fn inverse(&self, matrix: &Grid<T>) -> Result<Grid<T>> {
        if matrix.entries.is_empty() {
            return Ok(matrix.clone());
        }
        Ok(grid(self.best_inverse(view(matrix))?.as_ref()))
    }

    fn determinant(&self, matrix: &Grid<T>) -> Result<T> {
        self.rounded_determinant(view(matrix))
    }

    fn first_error(&self, a: &Grid<T>, b: &Grid<T>, expected: &Grid<T>) -> Result<Option<usize>> {
        let product = self.product(a, b)?;
        let scale = log10(&norm(view(a))) + log10(&norm(view(b)));
        self.note(Some(residual(view(&product).to_owned(), view(expected), scale)), None);
        Ok(self.first_failure(view(a), view(b), view(&product), view(expected)))
    }

    fn power(&self, matrix: &Grid<T>, exponent: &IBig) -> Result<Grid<T>> {
        self.power_with_condition(matrix, exponent)
    }

    fn rank(&self, matrix: &Grid<T>, _: bool) -> Result<Rank> {
        Ok(Rank { rank: self.numerical_rank(view(matrix))?, profile: None })
    }

    fn solve(&self, a: &Grid<T>, b: &Grid<T>) -> Result<Grid<T>> {
        Ok(grid(self.best_solution(view(a), view(b))?.as_ref()))
    }

    fn pseudoinverse(&self, matrix: &Grid<T>) -> Result<Grid<T>> {
        if matrix.entries.is_empty() {
            return Ok(matrix.transposed());
        }
        let [scaled, left] = self.pseudoinverse_factors(view(matrix))?;
        let inverse = self.rounded(times(scaled.as_ref(), left.transpose()));
        let condition = self.accuracy.get().condition;
        let again = match matrix.rows < matrix.cols {
            true => times(times(view(matrix), inverse.as_ref()).as_ref(), view(matrix)),
            false => times(view(matrix), times(inverse.as_ref(), view(matrix)).as_ref()),
        };
        self.note(
            Some(residual(again, view(matrix), log10(&norm(view(matrix))) + condition.unwrap_or(0.0))),
            condition,
        );
        Ok(grid(inverse.as_ref()))
    }

    fn factor(&self, kind: Factorisation, matrix: &Grid<T>) -> Result<Factors<Grid<T>>> {
        let matrices: Vec<Grid<T>> =
            self.checked_factors(kind, view(matrix))?.iter().map(|factor| grid(factor.as_ref())).collect();
        self.accuracy.set(Accuracy { is_of_eigenvectors: kind == Factorisation::Eigen, ..self.accuracy.get() });
        Ok(Factors { rank: (kind == Factorisation::Plu).then(|| matrices[2].rows), matrices })
    }
}
