//! The sparse method over Q against schoolbook arithmetic on fractions.

use super::*;
use crate::algorithms::blocked::Method;
use crate::algorithms::sparse::{self, ByPrimes, Survey};
use crate::dense::Selection;

fn echelon_form(matrix: &Matrix, memory: usize) -> Result<(Matrix, Selection)> {
    let (fixture, operand) = (Fixture::new(Field::GF2, memory), lazy(Ring::Rationals, matrix));
    let job = ByPrimes {
        operands: vec![operand.clone()],
        demand: Demand::Echelon(operand.clone()),
        over_field: Box::new(|survey, images| sparse::rref(survey, &images[0])),
        densely: Arc::new(move |rationals| rationals.rref(&operand)),
    };
    let survey =
        Survey { engine: &fixture.engine, method: Method::Sparse, sequences: None, tuning: sparse::Tuning::USUAL };
    let prepared = job.prepare(survey).map(|prepared| prepared.expect("the method is forced"));
    let found = prepared.and_then(|prepared| (prepared.algorithm)(&Phases::unplanned(&fixture.engine)));
    found.map(|(form, pivots)| (read(&form), pivots))
}

#[test]
fn sparse_echelon_forms_over_q_match_the_schoolbook() {
    for seed in 0..60 {
        let rng = &mut SeededRng::new(seed);
        let full = awkward(rng.below(16), rng.below(16), rng);
        let kept: Vec<bool> = (0..full.rows * full.cols).map(|_| seed % 3 == 0 || rng.below(4) == 0).collect();
        let matrix = Grid::from_fn(full.rows, full.cols, |row, col| match kept[row * full.cols + col] {
            true => full[(row, col)].clone(),
            false => RBig::ZERO,
        });
        let (form, pivots) = echelon_form(&matrix, ROOMY).unwrap();
        let expected = eliminate(&matrix);
        assert_eq!((form, pivots.iter().collect::<Vec<_>>()), (expected.0, expected.1), "seed {seed}");
    }
}

/// Unknown i is 1/base^(rows − i) times the last, so the answer is far longer than the system.
#[test]
fn an_answer_that_outgrows_the_memory_is_refused_with_a_budget() {
    const ROWS: usize = 120;
    let base = RBig::from(UBig::from(3_u8).pow(200));
    let matrix = Grid::from_fn(ROWS, ROWS + 1, |row, col| match col.wrapping_sub(row) {
        0 => base.clone(),
        1 => -RBig::ONE,
        _ => RBig::ZERO,
    });
    let (form, _) = echelon_form(&matrix, ROOMY).unwrap();
    assert!((0..ROWS).all(|row| &form[(row, ROWS)] * base.pow((ROWS - row) as isize) == -RBig::ONE));
    assert!(echelon_form(&matrix, 300_000).unwrap_err().memory_needed().is_some());
}
