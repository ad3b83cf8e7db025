//! Every operation against the dense method and the schoolbook, on every field, pattern and path.

use std::cell::Cell;

use dashu_ratio::RBig;

use super::*;
use crate::algorithms::Rationals;
use crate::algorithms::blocked::tests::on_file;
use crate::algorithms::blocked::{self, Check};
use crate::dense::Grid;
use crate::domain::Ring;
use crate::engine::{Phases, Run};
use crate::error::ErrorKind;
use crate::reference::fields;

struct Case<'a> {
    a: Naive,
    setting: (Place, Tuning),
    /// How many runs went out of core, and how many had a dense remainder.
    tally: &'a Cell<[usize; 2]>,
}

impl Case<'_> {
    fn sparsely<T, U>(
        &self,
        prepare: impl Fn(Survey<'_>) -> Result<Option<Prepared<T>>>,
        read: impl FnOnce(T) -> U,
    ) -> Result<U> {
        let fixture = fixture(&Simulated::default(), self.a.field, self.setting.0);
        let (result, course) = run_in(&fixture, self.setting, self.a.rows() + self.a.cols, prepare)?;
        let [stored, dense] = self.tally.get();
        let has_remainder = matches!(course.way, Some(SparseWay::Elimination(reduction)) if reduction.remainder.0 > 0);
        self.tally.set([stored + usize::from(course.is_out_of_core), dense + usize::from(has_remainder)]);
        Ok(read(result))
    }

    fn matrix(&self, prepare: impl Fn(Survey<'_>) -> Result<Option<Prepared<LazyMatrix>>>) -> Result<Naive> {
        self.sparsely(prepare, |matrix| Naive::read(&matrix))
    }

    fn agrees(
        &self,
        prepare: impl Fn(Survey<'_>) -> Result<Option<Prepared<LazyMatrix>>>,
        densely: impl Fn(&Run<'_>) -> Result<LazyMatrix>,
    ) {
        let fixture = Fixture::on(&Simulated::default(), self.a.field, ROOMY, 1e9);
        let expected = fixture.engine.run_at_once(self.a.field, densely).map(|matrix| Naive::read(&matrix));
        let in_words = |outcome: Result<Naive>| outcome.map_err(|error| error.to_string());
        assert_eq!(in_words(self.matrix(prepare)), in_words(expected), "{:?} on {:?}", self.setting, self.a);
    }
}

fn for_each_case(seed: u64, is_square: bool, check: impl Fn(&Case<'_>, &mut SeededRng)) {
    let rng = &mut SeededRng::new(seed);
    let tally = &Cell::new([0; 2]);
    for field in fields() {
        let rounds = if field.order() <= 3 { 4 } else { 1 };
        for tuning in TUNINGS.into_iter().cycle().take(rounds * TUNINGS.len()) {
            let most = if field.degree() > 1 && field.characteristic() > 2 { 25 } else { 70 };
            let rows = rng.below(most);
            let a = patterned(field, (rows, if is_square { rows } else { rng.below(most) }), rng);
            let place = [Place::Memory, Place::Memory, Place::Disk, Place::Workers][rng.below(4)];
            check(&Case { a, setting: (place, tuning), tally }, rng);
        }
    }
    assert!(tally.get()[0] > 10, "too few runs went out of core: {tally:?}");
}

#[test]
fn ranks_and_profiles_are_the_schoolbook_s() {
    for_each_case(1, false, |case, _| {
        let (pivots, _) = case.a.eliminate();
        let mut profile = [|pivot: &(usize, usize)| pivot.0, |pivot: &(usize, usize)| pivot.1]
            .map(|number| pivots.iter().map(number).collect::<Vec<_>>());
        profile[0].sort_unstable();
        let a = on_file(&case.a);
        assert!(
            case.sparsely(|survey| independent_rows(survey, &a), |rows| rows).unwrap().iter().eq(profile[0].clone())
        );
        for wanted in [None, Some(profile)] {
            let found = case.sparsely(|survey| rank(survey, &a, wanted.is_some()), |found| (found.rank, found.profile));
            assert_eq!(found.unwrap(), (pivots.len(), wanted), "{:?} on {:?}", case.setting, case.a);
        }
    });
}

#[test]
fn determinants_and_inverses_are_right() {
    for_each_case(2, true, |case, _| {
        let a = case.a.lazy();
        let repaired = case.sparsely(|survey| repair(survey, &a), |repair| Naive::read(&repair.matrix)).unwrap();
        assert_ne!(repaired.determinant(), 0);
        for square in [&case.a, &repaired] {
            let a = square.lazy();
            let found = case.sparsely(|survey| determinant(survey, &a), |value| value).unwrap();
            assert_eq!(found, square.determinant(), "{:?} on {square:?}", case.setting);
            case.agrees(|survey| invert(survey, &a), |run| blocked::invert(run, &a));
        }
    });
}

#[test]
fn canonical_results_are_those_of_the_dense_method() {
    for_each_case(3, false, |case, rng| {
        let (field, a) = (case.a.field, case.a.lazy());
        assert_eq!(
            case.matrix(|survey| matrix_alone(rref(survey, &a))).unwrap(),
            case.a.eliminate().1,
            "{:?}",
            case.setting
        );
        let is_left = rng.below(2) == 0;
        let oriented = if is_left { case.a.transposed() } else { case.a.clone() };
        let canonical = Answer::Canonical;
        case.agrees(
            |survey| kernel(survey, &a, is_left, canonical, usize::MAX),
            |run| blocked::kernel(run, &oriented.lazy()),
        );

        let width = [1, 3, 40][rng.below(3)];
        let within = oriented.times(&scattered(field, (oriented.cols, width), 2, rng));
        for b in [within, scattered(field, (oriented.rows(), width), 1, rng)] {
            let b = if is_left { b.transposed().lazy() } else { b.lazy() };
            case.agrees(
                |survey| matrix_alone(solve(survey, (&a, &b), is_left, canonical, true)),
                |run| Ok(blocked::solve_with_rank(run, &a, &b, is_left)?.0),
            );
        }
        let repaired = case.sparsely(|survey| repair(survey, &a), |repair| Naive::read(&repair.matrix)).unwrap();
        let fixture = Fixture::on(&Simulated::default(), field, ROOMY, 1e9);
        let expected = fixture.engine.run_at_once(field, |run| blocked::repair(run, &a)).unwrap();
        assert_eq!(repaired, Naive::read(&expected.matrix));
    });
}

#[test]
fn any_answers_are_right_and_the_same_on_workers() {
    for_each_case(4, false, |case, rng| {
        let (field, a) = (case.a.field, case.a.lazy());
        let [here, there] = [Place::Memory, Place::Workers].map(|place| Case {
            a: case.a.clone(),
            setting: (place, case.setting.1),
            tally: case.tally,
        });
        let nullity = case.a.cols - case.a.eliminate().0.len();
        for limit in [usize::MAX, rng.below(5)] {
            let [basis, again] = [&here, &there]
                .map(|case| case.matrix(|survey| kernel(survey, &a, false, Answer::Any, limit)).unwrap());
            assert_eq!((basis.rows(), basis.eliminate().0.len()), (limit.min(nullity), limit.min(nullity)));
            assert!(case.a.times(&basis.transposed()).entries.iter().flatten().all(|&entry| entry == 0));
            assert_eq!(basis, again);
        }
        let b = case.a.times(&Naive::random(field, case.a.cols, 2, rng));
        let [x, again] = [&here, &there].map(|case| {
            case.matrix(|survey| matrix_alone(solve(survey, (&a, &b.lazy()), false, Answer::Any, true))).unwrap()
        });
        assert_eq!((case.a.times(&x), x), (b, again));
    });
}

#[test]
fn products_and_checks_are_right() {
    for_each_case(5, false, |case, rng| {
        let field = case.a.field;
        let b = scattered(field, (case.a.cols, 1 + rng.below(70)), [1, 70][rng.below(2)], rng);
        let c = scattered(field, (b.cols, 1 + rng.below(9)), 2, rng);
        let factors = [&case.a, &b, &c].map(Naive::lazy);
        let mut product = case.a.times(&b);
        assert_eq!(case.matrix(|survey| multiply(survey, &factors)).unwrap(), product.times(&c));
        let holds = |expected: &Naive, check| {
            let expected = expected.lazy();
            let outcome =
                case.sparsely(|survey| verify(survey, &factors[0], &factors[1], Some(&expected), check), drop);
            outcome.inspect_err(|error| assert_eq!(error.kind(), ErrorKind::NoAnswer, "{error}")).is_ok()
        };
        let check = [Check::Exact, Check::Randomised([7; 32])][rng.below(2)];
        assert!(holds(&product, check));
        if let Some(entry) = product.entries.last_mut().and_then(|row| row.last_mut()) {
            *entry = field.add(*entry, 1);
            assert!(!holds(&product, check));
        }
    });
}

#[test]
fn the_rank_over_q_is_the_certified_one() {
    let rng = &mut SeededRng::new(6);
    for tuning in TUNINGS.into_iter().cycle().take(30) {
        // Modulo 3 the rank is often lower.
        let pattern = patterned(Field::any(3, 1), (rng.below(25), rng.below(25)), rng);
        let scales: Vec<RBig> =
            (0..pattern.rows()).map(|row| RBig::from(row + 1) / RBig::from(1 + rng.below(9))).collect();
        let entry = |row: usize, col: usize| RBig::from([0, 1, -1][pattern.entries[row][col] as usize]) * &scales[row];
        let grid = Grid::from_fn(pattern.rows(), pattern.cols, entry);
        let fixture = fixture(&Simulated::default(), Field::any(2, 64), Place::Memory);
        let matrix = LazyMatrix::of_grid(Ring::Rationals, grid).unwrap();
        let expected = Rationals::new(&Phases::unplanned(&fixture.engine)).rank(&matrix, true).unwrap();
        for wants_profile in [false, true] {
            let prepare = |survey: Survey<'_>| rank_over_rationals(survey, &matrix, wants_profile);
            let (found, _) = run_in(&fixture, (Place::Memory, tuning), 0, prepare).unwrap();
            assert_eq!(
                (found.rank, found.profile),
                (expected.rank, expected.profile.clone().filter(|_| wants_profile))
            );
        }
    }
}
