//! Distances against brute force and against published ones.

use std::sync::Arc;

use super::*;
use crate::algorithms::blocked::tests::{Fixture, ROOMY};
use crate::dense::Dense;
use crate::domain::Field;
use crate::error::ErrorKind;
use crate::kernel::Backend;
use crate::reference::{Naive, SeededRng, fields};

const EXACT: DistanceSearch =
    DistanceSearch { is_of_checks: false, is_exact: true, trials: None, time: None, until: None, seed: 0 };

fn find(search: DistanceSearch, a: &Naive, modulo: Option<&Naive>) -> Result<Distance> {
    let mut fixture = Fixture::new(a.field, ROOMY);
    fixture.engine.budget.threads = 8;
    let code =
        fixture.run_at_once(|run| Code::of(run, &a.lazy(), search.is_of_checks, modulo.map(Naive::lazy).as_ref()))?;
    search.run(&fixture.engine, &code)
}

fn weight(entries: &[u64]) -> usize {
    entries.iter().filter(|&&entry| entry != 0).count()
}

/// The least weight among all combinations of the rows that `counts` accepts.
fn brute_force(a: &Naive, counts: impl Fn(&Naive) -> bool) -> Option<usize> {
    let order = a.field.order() as u64;
    let mut least = None;
    for number in 1..order.pow(a.rows() as u32) {
        let word = Naive::from_fn(a.field, 1, a.rows(), |_, row| number / order.pow(row as u32) % order).times(a);
        let own = weight(&word.entries[0]);
        if own > 0 && least.is_none_or(|least| own < least) && counts(&word) {
            least = Some(own);
        }
    }
    least
}

fn is_outside(word: &Naive, space: &Naive) -> bool {
    let mut both = space.clone();
    both.entries.extend(word.entries.clone());
    both.eliminate().0.len() > space.eliminate().0.len()
}

#[test]
fn a_proved_distance_is_that_of_brute_force() {
    let (rng, mut proved) = (&mut SeededRng::new(1), 0);
    for (name, most_rows) in [("2", 11), ("2", 11), ("3", 7), ("4", 5), ("7", 4), ("9", 3), ("31", 3), ("2^7", 2)] {
        let field: Field = name.parse().unwrap();
        for round in 0..24 {
            let rows = 1 + rng.below(most_rows);
            let longest = if round % 6 == 0 && name == "2" { 700 } else { 3 * rows + 4 };
            let cols = 1 + rng.below(longest);
            let a = if round % 4 == 1 {
                Naive::awkward(field, rows, cols, rng)
            } else {
                Naive::random(field, rows, cols, rng)
            };
            let mut modulo = Naive::random(field, rng.below(rows + 1), rows, rng).times(&a);
            modulo.entries.extend(Naive::random(field, rng.below(2), cols, rng).entries);
            for modulo in [None, Some(&modulo)] {
                let expected = brute_force(&a, |word| modulo.is_none_or(|space| is_outside(word, space)));
                // Without trials the proof alone has to find the word.
                let found = find(DistanceSearch { trials: Some(round % 2 * 50), ..EXACT }, &a, modulo);
                let found = found.map(|found| (found.support.len(), found.is_exact)).map_err(|error| error.kind());
                assert_eq!(found, expected.map(|weight| (weight, true)).ok_or(ErrorKind::NoAnswer), "{name}, {round}");
                proved += usize::from(expected.is_some());
            }
        }
    }
    assert!(proved > 300);
}

#[test]
fn the_kernel_of_checks_has_the_distance_of_brute_force() {
    let rng = &mut SeededRng::new(2);
    for (name, cols) in [("2", 12), ("3", 8), ("4", 6), ("5", 5)].into_iter().cycle().take(24) {
        let field: Field = name.parse().unwrap();
        let checks = Naive::random(field, rng.below(cols + 2), cols, rng);
        let is_word = |word: &Naive| weight(&word.times(&checks.transposed()).entries[0]) == 0;
        let found = find(DistanceSearch { is_of_checks: true, ..EXACT }, &checks, None);
        assert_eq!(found.ok().map(|found| found.support.len()), brute_force(&Naive::identity(field, cols), is_word));
    }
}

#[test]
fn a_planted_word_is_found_over_every_field_and_reed_solomon_codes_meet_the_singleton_bound() {
    let rng = &mut SeededRng::new(3);
    for field in fields() {
        let mut a = Naive::random(field, 6, 40, rng);
        a.entries[0] = (0..40).map(|col| if col < 4 { 1.max(rng.element(field)) } else { 0 }).collect();
        let a = Naive::invertible(field, 6, rng).times(&a);
        let found = find(DistanceSearch { trials: Some(40), ..DistanceSearch::default() }, &a, None).unwrap();
        assert_eq!((found.support, found.is_exact, found.trials), (vec![0, 1, 2, 3], false, 40), "{field}");
        if field.order() > 10 {
            let vandermonde = Naive::from_fn(field, 3, 9, |row, col| field.pow(col as u64 + 1, row as u64));
            assert_eq!(find(DistanceSearch { trials: Some(1), ..EXACT }, &vandermonde, None).unwrap().support.len(), 7);
        }
    }
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let rng = &mut SeededRng::new(4);
    for (field, rows, cols) in [(Field::GF2, 90, 200), (Field::any(3, 1), 20, 50)] {
        let a = Naive::random(field, rows, cols, rng);
        let by_trials = DistanceSearch { trials: Some(1500), seed: 5, ..DistanceSearch::default() };
        let until = Some(find(by_trials, &a, None).unwrap().support.len() + 1);
        for search in [by_trials, DistanceSearch { until, ..by_trials }] {
            let found = [1, 2, 7].map(|threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                let found = pool.install(|| find(search, &a, None)).unwrap();
                (Naive::read(&found.word), found.trials)
            });
            assert!(found[0] == found[1] && found[0] == found[2]);
        }
    }
}

#[test]
fn a_code_of_few_words_is_proved_by_listing_them() {
    let a = Naive::random(Field::GF2, 4, 30_000, &mut SeededRng::new(7));
    let found = find(DistanceSearch { trials: Some(0), ..EXACT }, &a, None).unwrap();
    assert_eq!((Some(found.support.len()), found.is_exact), (brute_force(&a, |_| true), true));
}

#[test]
fn a_proof_of_years_is_refused_with_its_bound() {
    let a = Naive::random(Field::GF2, 150, 300, &mut SeededRng::new(5));
    let error = find(DistanceSearch { trials: Some(10), ..EXACT }, &a, None).err().unwrap();
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains("years"), "{error}");
}

#[test]
fn every_back_end_exchanges_and_weighs_as_the_schoolbook_does() {
    let rng = &mut SeededRng::new(6);
    let widths = [3, 64, 130, 330, 500, 600].map(|cols| (Field::GF2, cols));
    for backend in Backend::under_test() {
        for (field, cols) in widths.into_iter().chain(fields().into_iter().skip(1).map(|field| (field, 5))) {
            let (rows, dense) = (7, Arc::new(Dense::tiny(field, &backend)));
            let mut whole = Naive::random(field, rows, cols + 1, rng);
            let block = whole.block();
            let tags = whole.pick(&(0..rows).collect::<Vec<_>>(), &[cols]).block();
            let mut tableau = dense.tableau(block.view().col_range(0..cols), tags.view());
            for row in 0..rows {
                let Some(col) = tableau.pick(row, rng.below(1 << 32) as u32) else { continue };
                tableau.exchange(row, col);
                let (old, reciprocal) = (whole.entries.clone(), field.inverse(whole.entries[row][col]));
                whole = Naive::from_fn(field, rows, cols + 1, |i, j| {
                    let divided = field.mul(if j == col { 1 } else { old[row][j] }, reciprocal);
                    if i == row {
                        divided
                    } else {
                        field.sub(if j == col { 0 } else { old[i][j] }, field.mul(old[i][col], divided))
                    }
                });
            }
            assert!((0..rows).all(|row| (0..cols).all(|col| tableau.get(row, col) == whole.entries[row][col])));
            let counted = |entries: &[u64]| (entries[cols] != 0).then(|| weight(&entries[..cols]));
            let lightest = whole.entries.iter().filter_map(|row| counted(row)).min();
            assert_eq!(tableau.lightest_completion(&[], usize::MAX).map(|sum| sum.weight), lightest);
            for pair in (0..3).filter_map(|key_bits| tableau.lightest_pair(cols - 1, key_bits, usize::MAX)) {
                let mut factors = Naive::from_fn(field, 1, rows, |_, _| 0);
                pair.terms.iter().for_each(|&(row, factor)| factors.entries[0][row] = factor);
                assert_eq!(counted(&factors.times(&whole).entries[0]), Some(pair.weight));
            }
        }
    }
}
