//! One matrix in many column orders, against the schoolbook on each permuted copy.

use crate::algorithms::blocked::tests::{Fixture, ROOMY};
use crate::algorithms::orders::{Orders, rref, solve};
use crate::domain::Field;
use crate::reference::{Naive, SeededRng, fields};

const COUNT: usize = 5;

/// Lists with repeats, and each of them as a permutation.
fn random_orders(cols: usize, rng: &mut SeededRng) -> (Orders, Vec<Vec<usize>>) {
    let len = rng.below(2 * cols + 1);
    let lists: Vec<Vec<usize>> = (0..COUNT).map(|_| (0..len).map(|_| rng.below(cols)).collect()).collect();
    let completed = |list: &Vec<usize>| {
        let mut order: Vec<usize> = (0..cols).collect();
        order.sort_by_key(|col| list.iter().position(|other| other == col).unwrap_or(usize::MAX));
        order
    };
    (
        Orders { count: COUNT, cols: lists.concat().iter().map(|&col| col as u32).collect() },
        lists.iter().map(completed).collect(),
    )
}

fn numbers(count: usize) -> Vec<usize> {
    (0..count).collect()
}

/// Matrices over all fields, and over GF(2) some with so few ones a column that they take the sparse way, or give it up.
fn matrices(rng: &mut SeededRng) -> Vec<Naive> {
    let mut all: Vec<Naive> =
        fields().into_iter().map(|field| Naive::awkward(field, rng.below(14), rng.below(70), rng)).collect();
    for round in 0..16 {
        let (rows, weight) = if round == 0 { (400, 11) } else { (1 + rng.below(140), 1 + round % 3) };
        let cols = rows / 2 + 1 + rng.below(2 * rows) + if round == 0 { rows } else { 0 };
        let mut a = Naive::from_fn(Field::GF2, rows, cols, |_, _| 0);
        (0..cols * weight).for_each(|one| a.entries[rng.below(rows)][one % cols] = 1);
        all.push(a);
    }
    all
}

#[test]
fn each_order_has_the_form_of_its_permuted_matrix() {
    let rng = &mut SeededRng::new(1);
    for a in matrices(rng).into_iter().filter(|a| a.rows() < 100) {
        let ((orders, permutations), rows) = (random_orders(a.cols, rng), a.rows());
        let forms = rref(&Fixture::new(a.field, ROOMY).engine, &a.lazy(), &orders, rows).unwrap();
        for (index, order) in permutations.iter().enumerate() {
            let form = Naive::of(a.field, forms.view().row_range(index * rows..(index + 1) * rows));
            assert_eq!(form.pick(&numbers(rows), order), a.pick(&numbers(rows), order).eliminate().1);
        }
    }
}

#[test]
fn each_order_has_the_solution_of_its_permuted_matrix() {
    let (rng, mut verdicts) = (&mut SeededRng::new(2), [0; 2]);
    for a in matrices(rng) {
        let (field, rows, each) = (a.field, a.rows(), 1 + rng.below(2));
        let (orders, permutations) = random_orders(a.cols, rng);
        let density = [2, 40][rng.below(2)];
        let unknowns =
            Naive::from_fn(
                field,
                COUNT * each,
                a.cols,
                |_, _| if rng.below(density) == 0 { rng.element(field) } else { 0 },
            );
        let mut sides = unknowns.times(&a.transposed());
        sides.entries[2 * each - 1] = Naive::random(field, 1, rows, rng).entries.remove(0);
        let engine = Fixture::new(field, ROOMY).engine;
        let (solutions, failures) = solve(&engine, &a.lazy(), &sides.lazy(), (&orders, COUNT)).unwrap();
        for (index, order) in permutations.iter().enumerate() {
            let entry = |row: usize, col: usize| {
                order
                    .get(col)
                    .map_or_else(|| sides.entries[index * each + col - a.cols][row], |&col| a.entries[row][col])
            };
            let (pivots, form) = Naive::from_fn(field, rows, a.cols + each, entry).eliminate();
            let failing =
                pivots.iter().enumerate().find_map(|(rank, pivot)| Some((rank, pivot.1.checked_sub(a.cols)?)));
            assert_eq!(failures[index].as_ref().and_then(|error| error.rank().zip(error.failing_side())), failing);
            let mut expected = Naive::from_fn(field, each, a.cols, |_, _| 0);
            for (row, pivot) in pivots.iter().enumerate().filter(|_| failing.is_none()) {
                (0..each).for_each(|side| expected.entries[side][order[pivot.1]] = form.entries[row][a.cols + side]);
            }
            assert_eq!(Naive::of(field, solutions.view().row_range(index * each..(index + 1) * each)), expected);
            verdicts[usize::from(failing.is_none())] += 1;
        }
    }
    assert!(verdicts[0] > 10 && verdicts[1] > 100, "{verdicts:?}");
}
