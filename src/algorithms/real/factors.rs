//! The real factorisations. Orthogonal factors are thin: they have as many columns as the shorter side of the matrix.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::LltError;
use faer::linalg::svd::bidiag;
use faer::traits::math_utils::{abs, from_f64, is_finite, one, zero};
use faer::{Mat, MatRef, Side};

use super::qr::{Qr, reflect};
use super::systems::Lu;
use super::{Real, Reals, larger, log10, norm, not_converged, residual, singular_values, times};
use crate::algorithms::{Algebra, Factorisation};
use crate::error::{Error, Result, Setting, message};
use crate::shapes;

fn diagonal<T: Real>(size: usize, entry: impl Fn(usize) -> T) -> Mat<T> {
    Mat::from_fn(size, size, |row, col| if row == col { entry(row) } else { zero() })
}

/// The first place at which a square differs from its transpose by more than `allowed`.
fn asymmetry<T: Real>(matrix: MatRef<'_, T>, allowed: &T) -> Option<(usize, usize)> {
    let mut places = (0..matrix.nrows()).flat_map(|row| (0..row).map(move |col| (row, col)));
    places.find(|&(row, col)| abs(&(matrix[(row, col)].clone() - &matrix[(col, row)])) > *allowed)
}

impl<T: Real> Reals<'_, T> {
    /// A factorisation that does not multiply back is never returned.
    pub(super) fn checked_factors(&self, kind: Factorisation, matrix: MatRef<'_, T>) -> Result<Vec<Mat<T>>> {
        if matrix.nrows() == 0 || matrix.ncols() == 0 {
            return Err(Error::input(format!(
                "a real matrix of {} has no factors",
                shapes::format_shape(matrix.shape())
            )));
        }
        self.require_matrices(12, matrix.shape())?;
        let factors: Vec<Mat<T>> = match kind {
            Factorisation::Plu => self.plu(matrix)?.into(),
            Factorisation::Cholesky => vec![self.cholesky(matrix)?],
            Factorisation::Qr => Qr::of(matrix).thin_factors().into(),
            Factorisation::Bidiagonal if matrix.nrows() < matrix.ncols() => {
                let [right, middle, left] =
                    self.when_balanced(matrix.transpose(), |matrix| Ok(Self::bidiagonal(matrix)))?;
                vec![left, middle.transpose().to_owned(), right]
            }
            Factorisation::Bidiagonal => self.when_balanced(matrix, |matrix| Ok(Self::bidiagonal(matrix)))?.into(),
            Factorisation::Svd => self.singular_value_factors(matrix)?.into(),
            Factorisation::Eigen => self.when_balanced(matrix, Self::eigen)?.into(),
            _ => return Err(kind.missing_in("R")),
        };
        let factors: Vec<Mat<T>> = factors.into_iter().map(|factor| self.rounded(factor)).collect();
        let parts = factors.iter().map(Mat::as_ref).collect::<Vec<_>>();
        let scale = log10(&norm(matrix));
        let error = match (kind, &parts[..]) {
            (Factorisation::Eigen, &[vectors, values]) => {
                residual(times(matrix, vectors), times(vectors, values).as_ref(), scale + log10(&norm(vectors)))
            }
            (Factorisation::Plu, &[p, l, u]) => residual(times(p, times(l, u).as_ref()), matrix, scale),
            (_, &[left, middle, right]) => {
                residual(times(times(left, middle).as_ref(), right.transpose()), matrix, scale)
            }
            (_, &[q, r]) => residual(times(q, r), matrix, scale),
            _ => residual(times(parts[0], parts[0].transpose()), matrix, scale),
        };
        let usual = log10(&self.noise(matrix.shape()));
        if error.is_nan() || error > (usual + 2.0).max(usual / 2.0) {
            return Err(match kind {
                Factorisation::Svd | Factorisation::Eigen => not_converged("factors"),
                _ => Error::no_answer(message!(
                    "rounding or overflow has ruined the factors; scale the matrix, or give more {}",
                    Setting::Digits
                )),
            });
        }
        let condition = match kind {
            Factorisation::Eigen => Some(
                self.inverse_from(&Lu::of(parts[0]), parts[0])
                    .and(self.accuracy.get().condition)
                    .unwrap_or(f64::INFINITY),
            ),
            _ => None,
        };
        self.note(Some(error), condition);
        Ok(factors)
    }

    /// Factors the matrix at a safe scale. The second factor must be the one that has the scale of the matrix.
    fn when_balanced<const N: usize>(
        &self,
        matrix: MatRef<'_, T>,
        factor: fn(MatRef<'_, T>) -> Result<[Mat<T>; N]>,
    ) -> Result<[Mat<T>; N]> {
        let (balanced, scale) = self.balanced(matrix)?;
        let mut factors = factor(balanced.as_ref())?;
        for entry in factors[1].col_iter_mut().flat_map(|col| col.iter_mut()).filter(|entry| is_finite(&**entry)) {
            *entry *= &scale;
            entry.clone().normalised(self.ring)?;
        }
        Ok(factors)
    }

    pub(super) fn singular_value_factors(&self, matrix: MatRef<'_, T>) -> Result<[Mat<T>; 3]> {
        self.require_matrices(12, matrix.shape())?;
        self.when_balanced(matrix, |matrix| {
            let count = matrix.nrows().min(matrix.ncols());
            let mut left = Mat::zeros(matrix.nrows(), count);
            let mut right = Mat::zeros(matrix.ncols(), count);
            let values = singular_values(matrix, Some([&mut left, &mut right]))?;
            Ok([left, diagonal(count, |place| values[place].clone()), right])
        })
    }

    /// Factors with partial pivoting. faer needs a pivot in every column, so a matrix that lacks one is done here.
    fn plu(&self, matrix: MatRef<'_, T>) -> Result<[Mat<T>; 3]> {
        let (rows, cols) = matrix.shape();
        let negligible = matrix.norm_max() * self.noise(matrix.shape());
        self.require_matrices(2, (rows, rows))?;
        let permutation =
            |order: &[usize]| Mat::from_fn(rows, rows, |row, col| if order[col] == row { one() } else { zero() });
        let factors = matrix.partial_piv_lu();
        if (0..rows.min(cols)).all(|place| abs(&factors.U()[(place, place)]) > negligible) {
            return Ok([permutation(factors.P().arrays().0), factors.L().to_owned(), factors.U().to_owned()]);
        }
        let mut upper = matrix.to_owned();
        let mut lower = Mat::<T>::zeros(rows, rows.min(cols));
        let (mut order, mut rank): (Vec<usize>, _) = ((0..rows).collect(), 0);
        for col in 0..cols {
            let largest = (rank..rows).map(|row| abs(&upper[(row, col)])).fold(zero::<T>(), larger);
            let Some(pivot) = (rank..rows).find(|&row| largest > negligible && abs(&upper[(row, col)]) == largest)
            else {
                (rank..rows).for_each(|row| upper[(row, col)] = zero());
                continue;
            };
            order.swap(rank, pivot);
            faer::perm::swap_rows_idx(upper.as_mut(), rank, pivot);
            faer::perm::swap_rows_idx(lower.as_mut(), rank, pivot);
            (rank..rows).for_each(|row| lower[(row, rank)] = upper[(row, col)].clone() / &upper[(rank, col)]);
            (rank + 1..rows).for_each(|row| upper[(row, col)] = zero());
            for (later, row) in (col + 1..cols).flat_map(|later| (rank + 1..rows).map(move |row| (later, row))) {
                let term = lower[(row, rank)].clone() * &upper[(rank, later)];
                upper[(row, later)] -= term;
            }
            rank += 1;
        }
        Ok([permutation(&order), lower.subcols(0, rank).to_owned(), upper.subrows(0, rank).to_owned()])
    }

    fn cholesky(&self, matrix: MatRef<'_, T>) -> Result<Mat<T>> {
        shapes::require_square(matrix.shape(), "a Cholesky factor")?;
        if let Some((row, col)) =
            asymmetry(matrix, &(matrix.norm_max() * self.noise(matrix.shape()) * from_f64::<T>(4.0)))
        {
            return Err(Error::no_answer(format!(
                "the matrix is not positive definite: it is not symmetric at row {row}, column {col}"
            )));
        }
        let factors = matrix.llt(Side::Lower).map_err(|LltError::NonPositivePivot { index }| {
            Error::no_answer(format!(
                "the matrix is not positive definite: its leading minor of order {} is not positive at this precision",
                index + 1
            ))
        })?;
        Ok(factors.L().to_owned())
    }

    /// Bidiagonalises a matrix that is not wide.
    fn bidiagonal(matrix: MatRef<'_, T>) -> [Mat<T>; 3] {
        let (rows, cols) = matrix.shape();
        let threads = faer::get_global_parallelism();
        let mut work = matrix.to_owned();
        let block = (cols / 8).clamp(1, 32);
        let mut left_factors = Mat::zeros(block, cols);
        let mut right_factors = Mat::zeros(block, cols - 1);
        let mut memory = MemBuffer::new(bidiag::bidiag_in_place_scratch::<T>(rows, cols, threads, Default::default()));
        bidiag::bidiag_in_place(
            work.as_mut(),
            left_factors.as_mut(),
            right_factors.as_mut(),
            threads,
            MemStack::new(&mut memory),
            Default::default(),
        );
        let mut left = Mat::identity(rows, cols);
        let mut right = Mat::identity(cols, cols);
        reflect(work.as_ref(), left_factors.as_ref(), false, left.as_mut());
        reflect(work.get(..cols - 1, 1..).transpose(), right_factors.as_ref(), false, right.get_mut(1.., 1..));
        let middle =
            Mat::from_fn(
                cols,
                cols,
                |row, col| if col == row || col == row + 1 { work[(row, col)].clone() } else { zero() },
            );
        [left, middle, right]
    }

    /// A complex pair a ± bi takes the real and imaginary parts of one vector, and the block [a, b; −b, a].
    fn eigen(matrix: MatRef<'_, T>) -> Result<[Mat<T>; 2]> {
        shapes::require_square(matrix.shape(), "eigenvalues")?;
        let size = matrix.nrows();
        if asymmetry(matrix, &zero()).is_none() {
            let found = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| not_converged("eigenvalues"))?;
            return Ok([found.U().to_owned(), diagonal(size, |place| found.S()[place].clone())]);
        }
        let found = faer::linalg::solvers::Eigen::new_from_real(matrix).map_err(|_| not_converged("eigenvalues"))?;
        let mut vectors = Mat::<T>::zeros(size, size);
        let mut values = diagonal(size, |place| found.S()[place].re.clone());
        let mut col = 0;
        while col < size {
            let imaginary = found.S()[col].im.clone();
            let width = if imaginary.is_nonzero() && col + 1 < size { 2 } else { 1 };
            let part = |row: usize, part: usize| [&found.U()[(row, col)].re, &found.U()[(row, col)].im][part].clone();
            let length = Mat::from_fn(size, width, part).norm_l2();
            if !is_finite(&length) {
                return Err(Error::no_answer(message!(
                    "an eigenvector overflows, as can happen with a repeated eigenvalue; {} has the range to go on",
                    Setting::Digits.to(17)
                )));
            }
            for (row, offset) in (0..size).flat_map(|row| (0..width).map(move |offset| (row, offset))) {
                vectors[(row, col + offset)] = part(row, offset) / &length;
            }
            if width == 2 {
                (values[(col, col + 1)], values[(col + 1, col)]) = (imaginary.clone(), -imaginary);
            }
            col += width;
        }
        Ok([vectors, values])
    }
}
