//! The reals, through faer, in f64 or in long floats. Each result is multiplied back, which gives its residual.

mod factors;
mod long;

use std::cell::Cell;

use dashu::base::BitTest;
use dashu::rational::RBig;
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::solvers::{DenseSolveCore, PartialPivLu, Solve, SolveLstsq};
use faer::linalg::svd::{ComputeSvdVectors, SvdParams, svd, svd_scratch};
use faer::traits::RealField;
use faer::traits::math_utils::{abs, eps, from_f64, is_finite, one, sqrt, zero};
use faer::{Mat, MatRef, Par};

use super::{Algebra, Factorisation, Factors, Rank};
use crate::error::{Error, Result};
use crate::field::Ring;
use crate::numbers::{Grid, Long, Number};
use crate::tiled::{self, Engine};

pub(crate) trait Real: Number + RealField {}
impl<T: Number + RealField> Real for T {}

/// Decimal logarithms, since long floats go beyond the range of f64.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Accuracy {
    /// Relative to the norms of the matrices.
    pub(crate) residual: Option<f64>,
    /// In the 1-norm, or from the singular values. For `eigen` it is that of the eigenvectors.
    pub(crate) condition: Option<f64>,
    /// Singular values up to this count as zero.
    pub(crate) tolerance: Option<f64>,
    /// Of the gap between 1 and the next float.
    pub(crate) epsilon: f64,
}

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
    Error::no_answer(format!("the iteration for the {what} does not converge; scale the matrix, or try other --digits"))
}

/// In descending order, with the thin U and V if there is room for them.
fn singular_values<T: Real>(matrix: MatRef<'_, T>, vectors: Option<[&mut Mat<T>; 2]>) -> Result<Vec<T>> {
    let ((rows, cols), threads) = (matrix.shape(), faer::get_global_parallelism());
    let wanted = if vectors.is_some() { ComputeSvdVectors::Thin } else { ComputeSvdVectors::No };
    // faer would shorten a tall matrix by a QR that drops small columns, and with them small singular values.
    let settings = SvdParams { qr_ratio_threshold: f64::INFINITY, ..<SvdParams as faer::Auto<T>>::auto() };
    let mut memory = MemBuffer::new(svd_scratch::<T>(rows, cols, wanted, wanted, threads, settings.into()));
    let (mut values, (left, right)) =
        (Diag::<T>::zeros(rows.min(cols)), vectors.map(|[left, right]| (left.as_mut(), right.as_mut())).unzip());
    let outcome = svd(matrix, values.as_mut(), left, right, threads, MemStack::new(&mut memory), settings.into());
    let values: Vec<T> = values.column_vector().iter().cloned().collect();
    if outcome.is_ok() && values.iter().all(is_finite) { Ok(values) } else { Err(not_converged("singular values")) }
}

impl<'a, T: Real> Reals<'a, T> {
    pub(crate) fn new(engine: &'a Engine, ring: Ring, tolerance: Option<RBig>) -> Result<Self> {
        ring.digits().into_iter().for_each(long::set_digits);
        faer::set_global_parallelism(if engine.threads() > 1 { Par::rayon(engine.threads()) } else { Par::Seq });
        let guard = if ring.digits().is_some() { 10_f64.powi(Long::GUARD_DIGITS as i32) } else { 1.0 };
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

    /// The logarithm of the largest relative residual that rounding explains.
    fn most_residual(&self, shape: (usize, usize)) -> f64 {
        log10(&self.noise(shape)) + if self.ring.digits().is_some() { 0.5 } else { 2.0 }
    }

    /// As it will be stored, so that a residual is that of what the user gets. What is not finite stays so.
    fn rounded(&self, mut matrix: Mat<T>) -> Mat<T> {
        for entry in matrix.col_iter_mut().flat_map(|col| col.iter_mut()) {
            entry.clone().settled(self.ring).into_iter().for_each(|settled| *entry = settled);
        }
        matrix
    }

    /// The matrix divided by a power of the radix near its largest entry, which rounds nothing, and that power.
    /// faer's iterations square entries, and would overflow or underflow without this.
    fn balanced(&self, matrix: MatRef<'_, T>) -> Result<(Mat<T>, T)> {
        let (radix, largest) = (if self.ring.digits().is_some() { 10_u8 } else { 2 }, log10(&matrix.norm_max()));
        let exponent = if largest.is_finite() { (largest / f64::from(radix).log10() * 0.999) as isize } else { 0 };
        let power = RBig::from(dashu::integer::UBig::from(radix).pow(exponent.unsigned_abs()));
        let scale = T::from_rational(if exponent < 0 { RBig::ONE / power } else { power }, self.ring)?;
        Ok((Mat::from_fn(matrix.nrows(), matrix.ncols(), |row, col| matrix[(row, col)].clone() / &scale), scale))
    }

    /// Of descending singular values, how many are above the tolerance.
    fn count_above_tolerance(&self, values: &[T], shape: (usize, usize)) -> usize {
        let largest = values.first().cloned().unwrap_or_default();
        let tolerance = self.tolerance.clone().unwrap_or_else(|| largest * self.noise(shape));
        self.accuracy.set(Accuracy { tolerance: Some(log10(&tolerance)), ..self.accuracy.get() });
        values.iter().take_while(|&value| *value > tolerance).count()
    }

    /// The factors and the inverse of a square that is not empty, unless a pivot is zero.
    fn inverted(&self, matrix: MatRef<'_, T>) -> Result<Option<(PartialPivLu<T>, Mat<T>)>> {
        self.require_matrices(6, matrix.shape())?;
        let factors = matrix.partial_piv_lu();
        let mut pivots = (0..matrix.nrows()).map(|place| factors.U()[(place, place)].clone());
        if let Some(pivot) = pivots.find(|pivot| !is_finite(pivot) || !pivot.is_nonzero()) {
            return pivot.settled(self.ring).map(|_| None);
        }
        let inverse = self.rounded(factors.inverse());
        let condition = log10(&norm(matrix)) + log10(&norm(inverse.as_ref()));
        self.note(None, Some(condition));
        Ok(Some((factors, inverse)))
    }

    /// The first `count` columns that are clearly independent, or fewer.
    fn independent_cols(matrix: MatRef<'_, T>, count: usize) -> Vec<usize> {
        let (mut basis, mut cols) = (Mat::<T>::zeros(matrix.nrows(), count), Vec::new());
        for col in 0..matrix.ncols() {
            let (known, original) = (basis.subcols(0, cols.len()), matrix.subcols(col, 1));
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

    /// V·S⁻¹ and U for the singular values above the tolerance. Notes the condition number.
    fn pseudoinverse_factors(&self, matrix: MatRef<'_, T>) -> Result<[Mat<T>; 2]> {
        let [left, values, right] = self.singular_value_factors(matrix)?;
        let values: Vec<T> = (0..values.nrows()).map(|place| values[(place, place)].clone()).collect();
        let rank = self.count_above_tolerance(&values, matrix.shape());
        self.note(None, values[..rank].last().map(|least| log10(&values[0]) - log10(least)));
        let scaled = Mat::from_fn(matrix.ncols(), rank, |row, col| right[(row, col)].clone() / &values[col]);
        Ok([scaled, left.subcols(0, rank).to_owned()])
    }

    /// For a system that is not square and regular: least squares on the first independent columns. If it is not
    /// clear which those are, the solution of least norm.
    fn solve_any(&self, a: &Grid<T>, b: &Grid<T>, rank: usize) -> Result<Mat<T>> {
        let (cols, mut solution) = (Self::independent_cols(view(a), rank), Mat::zeros(a.cols, b.cols));
        if cols.len() < rank {
            // Their product would lose what makes the residual small.
            let [scaled, left] = self.pseudoinverse_factors(view(a))?;
            return Ok(times(scaled.as_ref(), times(left.transpose(), view(b)).as_ref()));
        } else if rank > 0 {
            let basic = view(&a.select_cols(&cols)).qr().solve_lstsq(view(b));
            cols.iter().enumerate().for_each(|(place, &row)| solution.row_mut(row).copy_from(basic.row(place)));
        }
        Ok(solution)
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
        let product = grid(times(view(a), view(b)).as_ref());
        let overflow = product.entries.iter().find(|entry| !is_finite(*entry));
        overflow.cloned().map(|entry| entry.settled(self.ring)).transpose()?;
        Ok(product)
    }

    fn inverse(&self, matrix: &Grid<T>) -> Result<Grid<T>> {
        if matrix.entries.is_empty() {
            return Ok(matrix.clone());
        }
        let Some((_, inverse)) = self.inverted(view(matrix))? else {
            return Err(tiled::singular(self.rank(matrix, false)?.rank.min(matrix.rows - 1), matrix.rows));
        };
        let (condition, identity) = (self.accuracy.get().condition, Mat::<T>::identity(matrix.rows, matrix.rows));
        self.note(
            condition.map(|scale| residual(times(view(matrix), inverse.as_ref()), identity.as_ref(), scale)),
            condition,
        );
        Ok(grid(inverse.as_ref()))
    }

    fn determinant(&self, matrix: &Grid<T>) -> Result<T> {
        if matrix.entries.is_empty() {
            return Ok(one());
        }
        let Some((factors, _)) = self.inverted(view(matrix))? else { return Ok(zero()) };
        // The pivots are multiplied exactly, so that only the result itself can be out of range.
        let pivots = (0..matrix.rows).map(|place| factors.U()[(place, place)].to_rational().relax());
        let product = pivots.reduce(|product, pivot| product * pivot).expect("it is not empty").canonicalize();
        let is_odd = factors.P().arrays().0.iter().copied().collect::<crate::dense::Selection>().is_odd_permutation();
        let determinant = T::from_rational(if is_odd { -product } else { product }, self.ring)?;
        match abs(&determinant) >= faer::traits::math_utils::min_positive::<T>() {
            true => Ok(determinant),
            false => Err(Error::input(
                "the determinant is too small for these floats, but not 0; use --digits, or scale the matrix",
            )),
        }
    }

    /// An entry may be off by what rounding explains, but never by a thousandth of the largest that is expected.
    fn first_error(&self, a: &Grid<T>, b: &Grid<T>, expected: &Grid<T>) -> Result<Option<usize>> {
        let (product, largest) =
            (self.product(a, b)?, |matrix: &Grid<T>| matrix.entries.iter().map(abs).fold(zero::<T>(), larger));
        let scale = norm(view(a).transpose()) * largest(b);
        let (explained, cap) =
            (from_f64::<T>(16.0) * self.noise(a.shape()) * &scale, largest(expected) * from_f64::<T>(1e-3));
        let allowed = if cap.is_nonzero() && cap < explained { cap } else { explained };
        self.note(
            Some(residual(view(&product).to_owned(), view(expected), log10(&norm(view(a))) + log10(&norm(view(b))))),
            None,
        );
        Ok(product
            .entries
            .iter()
            .zip(&expected.entries)
            .position(|(found, expected)| abs(&(found.clone() - expected)) > allowed))
    }

    fn rank(&self, matrix: &Grid<T>, _: bool) -> Result<Rank> {
        self.require_matrices(3, matrix.shape())?;
        let ((balanced, scale), count) = (self.balanced(view(matrix))?, matrix.rows.min(matrix.cols));
        let values = if count == 0 { Vec::new() } else { singular_values(balanced.as_ref(), None)? };
        let values = values.into_iter().map(|value| (value * &scale).settled(self.ring)).collect::<Result<Vec<T>>>()?;
        Ok(Rank { rank: self.count_above_tolerance(&values, matrix.shape()), profile: None })
    }

    fn solve(&self, a: &Grid<T>, b: &Grid<T>) -> Result<Grid<T>> {
        self.require_matrices(4, (a.rows.max(a.cols), b.cols))?;
        let regular = if a.rows == a.cols && a.rows > 0 { self.inverted(view(a))? } else { None };
        let (solution, rank) = match regular {
            Some((factors, _)) => (factors.solve(view(b)), None),
            None => self.rank(a, false).and_then(|Rank { rank, .. }| Ok((self.solve_any(a, b, rank)?, Some(rank))))?,
        };
        let solution = grid(self.rounded(solution).as_ref());
        let scale = norm(view(a)) * norm(view(&solution)) + norm(view(b));
        let error = residual(times(view(a), view(&solution)), view(b), log10(&scale));
        self.note(Some(error), self.accuracy.get().condition);
        match rank.filter(|_| error > self.most_residual(a.shape())) {
            Some(rank) => Err(Error::no_answer(format!(
                "{}; `gfmat pinv A | gfmat mul - B` gives least squares",
                tiled::no_solution(rank)
            ))),
            None => Ok(solution),
        }
    }

    fn pseudoinverse(&self, matrix: &Grid<T>) -> Result<Grid<T>> {
        if matrix.entries.is_empty() {
            return Ok(matrix.transposed());
        }
        let [scaled, left] = self.pseudoinverse_factors(view(matrix))?;
        let (inverse, condition) =
            (self.rounded(times(scaled.as_ref(), left.transpose())), self.accuracy.get().condition);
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

    fn factor(&self, kind: Factorisation, matrix: &Grid<T>) -> Result<Factors<T>> {
        let matrices: Vec<Grid<T>> =
            self.checked_factors(kind, view(matrix))?.iter().map(|factor| grid(factor.as_ref())).collect();
        Ok(Factors { rank: (kind == Factorisation::Plu).then(|| matrices[2].rows), matrices })
    }
}
