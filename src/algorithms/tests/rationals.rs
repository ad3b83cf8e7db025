//! Q against schoolbook arithmetic on fractions.

use super::*;
use crate::algorithms::blocked::Check;

fn q(matrix: &Matrix) -> LazyMatrix {
    lazy(Ring::Rationals, matrix)
}

fn each_case(count: u64, test: impl Fn(&Rationals<'_, '_>, &mut SeededRng)) {
    let by_primes = Tuning { modular_product_from: 4, fraction_free: 0.0 };
    let tunings = [by_primes, Tuning::USUAL, by_primes, Tuning { fraction_free: 1e9, ..Tuning::USUAL }];
    for (seed, tuning) in (0..count).zip(tunings.into_iter().cycle()) {
        in_some_place(seed, Field::any(65521, 1), |phases| {
            test(&Rationals::tuned(phases, tuning), &mut SeededRng::new(seed))
        });
    }
}

#[test]
fn rational_squares_match_the_schoolbook() {
    each_case(240, |rationals, rng| {
        let size = rng.below(7);
        let matrix = awkward(size, size, rng);
        let (_, pivots, determinant) = eliminate(&matrix);
        assert_eq!(rationals.determinant(&q(&matrix)).unwrap(), determinant);
        assert_eq!(read(&rationals.adjugate(&q(&matrix)).unwrap()), cofactors(&matrix));
        match rationals.inverse(&q(&matrix)) {
            Ok(inverse) => assert_eq!(times(&matrix, &read(&inverse)), identity(size)),
            Err(error) => {
                assert!(pivots.len() < size && error.to_string().contains(&format!("rank {},", pivots.len())))
            }
        }
        let coefficients = rationals.characteristic_polynomial(&q(&matrix)).unwrap();
        for point in (0..=size).map(RBig::from) {
            let shifted =
                Grid::from_fn(size, size, |row, col| &point * &identity(size)[(row, col)] - &matrix[(row, col)]);
            assert_eq!(coefficients.iter().fold(RBig::ZERO, |sum, next| sum * &point + next), eliminate(&shifted).2);
        }
    });
}

#[test]
fn rational_echelon_forms_are_canonical() {
    each_case(240, |rationals, rng| {
        let matrix = awkward(rng.below(8), rng.below(8), rng);
        let (echelon, pivots, _) = eliminate(&matrix);
        assert_eq!(read(&rationals.rref(&q(&matrix)).unwrap().0), echelon);
        assert_eq!(rationals.rank(&q(&matrix), false).unwrap().rank, pivots.len());
        assert_eq!(
            rationals.rank(&q(&matrix), true).unwrap().profile.unwrap(),
            [eliminate(&matrix.transposed()).1, pivots.clone()]
        );

        let basis = read(&rationals.kernel(&q(&matrix)).unwrap());
        let (reduced, own_pivots, _) = eliminate(&basis);
        assert!(reduced == basis && own_pivots.len() == basis.rows && basis.rows + pivots.len() == matrix.cols);
        assert_eq!(times(&matrix, &basis.transposed()), Grid::zeros(matrix.rows, basis.rows));

        let mut solution = awkward(matrix.cols, rng.below(6), rng);
        complement(&pivots, matrix.cols).into_iter().for_each(|row| solution.row_mut(row).fill(RBig::ZERO));
        assert_eq!(read(&rationals.product(&q(&matrix), &q(&solution)).unwrap()), times(&matrix, &solution));
        assert_eq!(read(&rationals.solve(&q(&matrix), &q(&times(&matrix, &solution))).unwrap()), solution);
        let is_onto = rationals.solve(&q(&matrix), &q(&identity(matrix.rows))).map_err(|error| error.kind());
        assert_eq!(is_onto.err(), (pivots.len() < matrix.rows).then_some(ErrorKind::NoAnswer));

        let inverse = read(&rationals.pseudoinverse(&q(&matrix)).unwrap());
        let left = times(&inverse, &matrix);
        let right = times(&matrix, &inverse);
        assert!(times(&matrix, &left) == matrix && times(&left, &inverse) == inverse);
        assert!(left.transposed() == left && right.transposed() == right);
    });
}

#[test]
fn the_inverse_of_a_hilbert_matrix_has_its_published_sum() {
    let engine = engine();
    let size = 60;
    let hilbert = Grid::from_fn(size, size, |row, col| RBig::ONE / RBig::from(row + col + 1));
    let inverse = read(&Rationals::new(&Phases::unplanned(&engine)).inverse(&q(&hilbert)).unwrap());
    assert_eq!(inverse.entries.iter().fold(RBig::ZERO, |sum, entry| sum + entry), RBig::from(size * size));
}

#[test]
fn rational_factors_have_their_shapes_and_multiply_back() {
    use Factorisation::{Bruhat, Ldu, Leu, Plu};
    each_case(60, |rationals, rng| {
        let matrix = awkward(rng.below(7), rng.below(7), rng);
        for kind in [Plu, Leu, Ldu, Bruhat] {
            let Factors { matrices, rank } = rationals.factor(kind, &q(&matrix)).unwrap();
            let [left, middle, right] = &matrices[..] else { panic!("there are three") };
            assert!(times(&times(left, middle), right) == matrix && rank == Some(eliminate(&matrix).1.len()));
            if kind == Plu {
                assert!(times(left, &left.transposed()) == identity(matrix.rows) && is_upper(&middle.transposed()));
                continue;
            }
            assert!(is_upper(right) && is_upper(&if kind == Bruhat { left.clone() } else { left.transposed() }));
            assert_eq!(Some(middle.entries.iter().filter(|entry| !entry.is_zero()).count()), rank);
        }
    });
}

#[test]
fn every_square_has_a_similar_tridiagonal_one() {
    each_case(60, |rationals, rng| {
        let size = rng.below(7);
        let step = 2 + rng.below(2);
        // Nilpotent and cyclic shifts break the process down at once, and are derogatory.
        let shift =
            |modulus: usize| Grid::from_fn(size, size, |row, col| RBig::from(u8::from((row + step) % modulus == col)));
        for matrix in [awkward(size.min(5), size.min(5), rng), shift(usize::MAX), shift(size)] {
            let [basis, similar] = &rationals.factor(Factorisation::Tridiagonal, &q(&matrix)).unwrap().matrices[..]
            else {
                panic!("there are two")
            };
            assert!(times(&matrix, basis) == times(basis, similar) && !eliminate(basis).2.is_zero());
            assert!(
                (0..matrix.rows)
                    .all(|row| (0..matrix.rows).all(|col| row.abs_diff(col) < 2 || similar[(row, col)].is_zero()))
            );
        }
    });
}

#[test]
fn a_system_is_solved_by_primes_alone_where_lifting_has_no_room() {
    let rng = &mut SeededRng::new(3);
    let size = 40;
    let random = Grid::from_fn(size, size, |_, _| RBig::from(rng.below(201) as i64 - 100));
    let diagonal = Grid::diagonal(size, |place| RBig::from(1_000_003 + 2 * place));
    let hilbert = Grid::from_fn(size, size, |row, col| RBig::ONE / RBig::from(row + col + 1));
    for matrix in [random, diagonal, hilbert] {
        let fixture = Fixture::on(&Simulated::default(), Field::any(65521, 1), 24 * size * size, 1e9);
        let both = |phases: &Phases<'_>| {
            let rationals = Rationals::new(phases);
            Ok((
                rationals.solve(&q(&matrix), &q(&identity(size)).col_range(0..3))?,
                rationals.determinant(&q(&matrix))?,
            ))
        };
        let (solution, determinant) = in_phases(&fixture, true, both).unwrap();
        assert_eq!(times(&matrix, &read(&solution)), identity(size).select_cols(&[0, 1, 2]));
        assert_eq!(determinant, eliminate(&matrix).2);
    }
}

#[test]
fn a_check_finds_the_one_wrong_entry() {
    each_case(28, |rationals, rng| {
        let (a, b) = (awkward(3, 4, rng), awkward(4, 5, rng));
        let mut product = times(&a, &b);
        for check in [Check::Exact, Check::fresh().unwrap()] {
            rationals.verify(&[q(&a), q(&b), q(&product)], check).unwrap();
        }
        product[(2, 3)] += RBig::from(65521) / RBig::from(65519);
        for check in [Check::Exact, Check::fresh().unwrap()] {
            let error = rationals.verify(&[q(&a), q(&b), q(&product)], check).unwrap_err();
            assert!(error.kind() == ErrorKind::NoAnswer && error.to_string().contains("row 2, column 3"), "{error}");
        }
    });
}
