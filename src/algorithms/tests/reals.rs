//! R against exact arithmetic.

use super::*;
use crate::domain::BigFloat;

impl<T> Grid<T> {
    fn map<U>(&self, convert: impl Fn(&T) -> U) -> Grid<U> {
        Grid { rows: self.rows, cols: self.cols, entries: self.entries.iter().map(convert).collect() }
    }
}

/// Results are multiplied back in exact arithmetic, and may be off by 10^−`correct`.
fn check_reals<T: Number + faer::traits::RealField>(ring: Ring, correct: usize) {
    use Factorisation::{Bidiagonal, Cholesky, Eigen, Plu, Qr, Svd};
    let engine = engine();
    let rng = &mut SeededRng::new(2);
    let reals = Reals::<T>::new(&engine, ring, None).unwrap();
    let allowed = RBig::from_parts(1.into(), UBig::from(10_u8).pow(correct));
    let rounded = |matrix: &Matrix| matrix.map(|entry| T::from_rational(entry.clone(), ring).unwrap());
    let exact = |matrix: &Grid<T>| matrix.map(T::to_rational);
    let is_near = |a: &Matrix, b: &Matrix| {
        a.shape() == b.shape() && a.entries.iter().zip(&b.entries).all(|(a, b)| a - b < allowed && b - a < allowed)
    };
    for (rows, cols, rank) in [
        (1, 1, 1),
        (2, 2, 2),
        (1, 4, 1),
        (5, 1, 1),
        (3, 3, 0),
        (6, 6, 6),
        (7, 7, 4),
        (9, 4, 4),
        (4, 9, 3),
        (20, 20, 20),
    ] {
        let mut small =
            |rows, cols| Grid::from_fn(rows, cols, |_, _| RBig::from(rng.below(20) as i8 * 2 - 19) / RBig::from(16));
        let matrix = times(&small(rows, rank), &small(rank, cols));
        let wanted = small(cols, 2);
        let factors = |kind, matrix: &Matrix| {
            reals.factor(kind, &rounded(matrix)).unwrap().matrices.iter().map(exact).collect::<Vec<_>>()
        };
        assert_eq!(reals.rank(&rounded(&matrix), false).unwrap().rank, rank);
        let inverse = exact(&reals.pseudoinverse(&rounded(&matrix)).unwrap());
        let right = times(&matrix, &wanted);
        assert!(is_near(
            &inverse,
            &read(&Rationals::new(&Phases::unplanned(&engine)).pseudoinverse(&lazy(Ring::Rationals, &matrix)).unwrap())
        ));
        let solution = exact(&reals.solve(&rounded(&matrix), &rounded(&right)).unwrap());
        assert!(is_near(&times(&matrix, &solution), &right));

        let plu = factors(Plu, &matrix);
        assert!(is_near(&times(&times(&plu[0], &plu[1]), &plu[2]), &matrix) && plu[2].rows == rank);
        for (kind, band) in [(Qr, usize::MAX), (Bidiagonal, 1), (Svd, 0)] {
            let parts = factors(kind, &matrix);
            let right = parts.get(2).cloned().unwrap_or_else(|| identity(cols));
            assert!(is_near(&times(&times(&parts[0], &parts[1]), &right.transposed()), &matrix));
            assert!(
                [&parts[0], &right].iter().all(|side| is_near(&times(&side.transposed(), side), &identity(side.cols)))
            );
            let middle = if kind == Bidiagonal && rows < cols { parts[1].transposed() } else { parts[1].clone() };
            assert!((0..middle.rows).all(|row| {
                (0..middle.cols).all(|col| middle[(row, col)].is_zero() || col >= row && col - row <= band)
            }));
        }
        let gram = times(&matrix.transposed(), &matrix);
        for square in [&gram].into_iter().chain((rows == cols).then_some(&matrix)) {
            let eigen = factors(Eigen, square);
            assert!(
                is_near(&times(square, &eigen[0]), &times(&eigen[0], &eigen[1]))
                    && !eliminate(&eigen[0].map(|entry| entry.to_f64().value().to_rational())).2.is_zero()
            );
        }
        if rank == cols {
            let lower = &factors(Cholesky, &gram)[0];
            assert!(is_near(&times(lower, &lower.transposed()), &gram) && is_upper(&lower.transposed()));
        }
        if rank == rows && rows == cols {
            assert!(is_near(&exact(&reals.inverse(&rounded(&matrix)).unwrap()), &inverse));
            let ratio = reals.determinant(&rounded(&matrix)).unwrap().to_rational() / eliminate(&matrix).2;
            assert!(is_near(&Grid::diagonal(1, |_| ratio.clone()), &identity(1)));
        }
    }
}

#[test]
fn floats_are_near_the_rationals() {
    check_reals::<f64>(Ring::Reals(None), 7);
}

#[test]
fn long_floats_are_nearer() {
    with_digits(50, || {
        check_reals::<BigFloat>(Ring::Reals(Some(50)), 40);
        Ok(())
    })
    .unwrap();
}
