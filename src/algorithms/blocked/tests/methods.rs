//! The other ways to an inverse, the factorisations, and what singular matrices have in place of an inverse.

use super::algebra::{each_setting, shapes};
use super::*;
use crate::error::ErrorKind;
use crate::reference::{SeededRng, fields};

fn is_upper(matrix: &Naive) -> bool {
    (0..matrix.cols).all(|row| matrix.entries[row].iter().position(|&entry| entry != 0) == Some(row))
}

fn has_unit_diagonal(matrix: &Naive) -> bool {
    (0..matrix.cols).all(|row| matrix.entries[row][row] == 1)
}

/// A square matrix whose rank is one less than full.
fn nearly_invertible(field: Field, size: usize, rng: &mut SeededRng) -> Naive {
    let mut left = Naive::invertible(field, size, rng);
    let gone = rng.below(size);
    left.entries.iter_mut().for_each(|row| row[gone] = 0);
    left.times(&Naive::invertible(field, size, rng))
}

#[test]
fn quadrants_give_the_inverse_or_the_rank() {
    each_setting(|fixture, field, side, rng| {
        let size = side - rng.below(9);
        for (matrix, method, base_case) in [
            (Naive::invertible(field, rng.below(12), rng), Method::Schur, Some(1)),
            (Naive::invertible(field, size, rng), Method::Schur, Some(side / 6)),
            (Naive::awkward(field, size, size, rng), Method::Schur, Some(side / 4)),
            (Naive::invertible(field, size, rng), Method::Auto, None),
        ] {
            let lazy = on_file(&matrix);
            let rank = matrix.eliminate().0.len();
            match fixture().run(|run| method.invert(run, &lazy, base_case)) {
                Ok(inverse) => assert!(matrix.times(&Naive::read(&inverse)) == Naive::identity(field, matrix.cols)),
                Err(error) => {
                    assert!(rank < matrix.cols && error.to_string().contains(&format!("rank {rank},")), "{error}")
                }
            }
        }
    });
}

#[test]
fn singular_quadrants_cost_no_more_than_a_few_products() {
    // Swapping the two halves of each index makes the quadrants singular at every level.
    let field = "7".parse().unwrap();
    let size = 256;
    let matrix = Naive::from_fn(field, size, size, |row, col| u64::from(col == row % 16 * 16 + row / 16));
    let lazy = matrix.lazy();
    let (inverse, work) = Fixture::new(field, ROOMY)
        .run(|run| Method::Schur.invert(run, &lazy, Some(1)).map(|inverse| (inverse, run.plan.borrow().multiply_adds)))
        .unwrap();
    assert!(Naive::read(&inverse) == matrix.transposed() && work < 2.0 * (size as f64).powi(3), "{work}");
}

#[test]
fn row_operations_give_the_inverse_or_the_rank_and_need_the_memory() {
    for (field, seed) in fields().into_iter().zip(0..) {
        let rng = &mut SeededRng::new(seed);
        let by_rows = |matrix: &Naive, memory: usize| {
            let lazy = on_file(matrix);
            Fixture::new(field, memory).run(|run| Method::GaussJordan.invert(run, &lazy, None))
        };
        for size in [0, 1, 9, 37] {
            let matrix = Naive::invertible(field, size, rng);
            assert!(matrix.times(&Naive::read(&by_rows(&matrix, ROOMY).unwrap())) == Naive::identity(field, size));
        }
        let matrix = nearly_invertible(field, 20, rng);
        assert!(by_rows(&matrix, ROOMY).err().unwrap().to_string().contains("rank 19,"));
        let refusal = by_rows(&matrix, 50).err().unwrap();
        assert!(refusal.kind() == ErrorKind::Input && refusal.to_string().contains("works in memory"));
    }
}

#[test]
fn triangular_factorisations_have_their_shapes_and_multiply_back() {
    each_setting(|fixture, field, side, rng| {
        for ((rows, cols), turn) in shapes(side * 2 / 3, rng).into_iter().zip(rng.below(3)..) {
            let matrix = Naive::awkward(field, rows, cols, rng);
            let lazy = on_file(&matrix);
            let algorithm = [leu, ldu, bruhat][turn % 3];
            let (factors, rank) = fixture().run(|run| algorithm(run, &lazy)).unwrap();
            let [left, middle, right] = factors.map(|factor| Naive::read(&factor));
            assert!(left.times(&middle).times(&right) == matrix && is_upper(&right) && has_unit_diagonal(&left));
            assert!(is_upper(&if turn % 3 == 2 { left } else { left.transposed() }));
            let entries: Vec<u64> = middle.entries.concat().into_iter().filter(|&entry| entry != 0).collect();
            assert_eq!([entries.len(), middle.eliminate().0.len(), matrix.eliminate().0.len()], [rank; 3]);
            assert!(if turn % 3 == 1 { has_unit_diagonal(&right) } else { entries.iter().all(|&entry| entry == 1) });
        }
    });
}

#[test]
fn generalised_inverses_undo_what_can_be_undone() {
    each_setting(|fixture, field, side, rng| {
        for (rows, cols) in shapes(side, rng) {
            let a = Naive::awkward(field, rows, cols, rng);
            let lazy = on_file(&a);
            let x = fixture().matrix(|run| generalised_inverse(run, &lazy));
            assert!(a.times(&x).times(&a) == a && x.times(&a).times(&x) == x);
        }
    });
}

#[test]
fn adjugates_hold_the_cofactors() {
    each_setting(|fixture, field, side, rng| {
        let size = 1 + rng.below(side * 2 / 3);
        for matrix in [Naive::awkward(field, size, size, rng), nearly_invertible(field, size, rng)] {
            let lazy = on_file(&matrix);
            let without = |gone: usize| (0..size).filter(|&kept| kept != gone).collect::<Vec<_>>();
            let found = fixture().matrix(|run| adjugate(run, &lazy));
            let determinant = matrix.determinant();
            let scalar = Naive::from_fn(field, size, size, |row, col| if row == col { determinant } else { 0 });
            assert!(matrix.times(&found) == scalar && found.times(&matrix) == scalar);
            // Those products fix it up to a factor, which one entry settles.
            let place = found.entries.concat().iter().position(|&entry| entry != 0);
            assert_eq!(place.is_some(), matrix.eliminate().0.len() + 1 >= size);
            let (row, col) = place.map_or((0, 0), |place| (place / size, place % size));
            let minor = matrix.pick(&without(col), &without(row)).determinant();
            assert_eq!(found.entries[row][col], if (row + col) % 2 == 1 { field.neg(minor) } else { minor });
        }
    });
}

/// The coefficients of det(x·I − A), highest degree first, by Berkowitz's method, which never divides.
fn berkowitz(a: &Naive) -> Vec<u64> {
    let field = a.field;
    (0..a.cols).fold(vec![1], |before, last| {
        let leading: Vec<usize> = (0..last).collect();
        let block = a.pick(&leading, &leading);
        let row = a.pick(&[last], &leading);
        let columns = std::iter::successors(Some(a.pick(&leading, &[last])), |column| Some(block.times(column)));
        let products = columns.take(last).map(|column| field.neg(row.times(&column).entries[0][0]));
        let terms: Vec<u64> = [1, field.neg(a.entries[last][last])].into_iter().chain(products).collect();
        let coefficient = |place: usize| {
            before
                .iter()
                .take(place + 1)
                .enumerate()
                .fold(0, |sum, (from, &old)| field.add(sum, field.mul(old, terms[place - from])))
        };
        (0..last + 2).map(coefficient).collect()
    })
}

#[test]
fn characteristic_polynomials_are_right_for_derogatory_matrices_too() {
    each_setting(|fixture, field, side, rng| {
        let size = rng.below(side / 2);
        let block = 1 + rng.below(4);
        let small = Naive::random(field, block, block, rng);
        let repeated = Naive::from_fn(field, size, size, |row, col| match (row / block).cmp(&(col / block)) {
            std::cmp::Ordering::Equal => small.entries[row % block][col % block],
            order => u64::from(order.is_lt() && rng.below(size) == 0),
        });
        for matrix in [Naive::awkward(field, size, size, rng), repeated] {
            let lazy = on_file(&matrix);
            let fixture = fixture();
            let found = fixture
                .run(|run| characteristic_polynomial(run, &lazy))
                .unwrap()
                .coefficients(&fixture.engine.dense(field))
                .unwrap();
            assert_eq!(found, berkowitz(&matrix));
        }
    });
}

#[test]
fn a_long_sequence_gives_the_polynomial_of_its_companion_matrix() {
    let field = "3".parse::<Field>().unwrap();
    let size = 300;
    let rng = &mut SeededRng::new(4);
    let lower: Vec<u64> = (0..size).map(|_| rng.element(field)).collect();
    let companion = Naive::from_fn(field, size, size, |row, col| {
        if row + 1 == size { field.neg(lower[col]) } else { u64::from(col == row + 1) }
    });
    let lazy = companion.lazy();
    let found = Fixture::new(field, ROOMY).run(|run| characteristic_polynomial(run, &lazy)).unwrap();
    assert!(
        found
            .coefficients(&Fixture::new(field, ROOMY).engine.dense(field))
            .unwrap()
            .into_iter()
            .rev()
            .eq(lower.into_iter().chain([1]))
    );
}
