//! The iterative method against elimination by the book, in memory, out of core and on workers.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use super::*;
use crate::error::ErrorKind;
use crate::kernel::ViewMut;
use crate::store::fs::simulated::Fault;

const FIELDS: [(u64, u32); 8] =
    [(2, 1), (3, 1), (31, 1), (65521, 1), (2_147_483_647, 1), ((1 << 61) - 1, 1), (2, 8), (3, 2)];

/// Its products are so quick that only the memory or the workers cut them into tasks.
fn fixture(disk: &Simulated, field: Field, place: Place, checkpoint_seconds: f64) -> Fixture {
    let mut fixture = Fixture::on(disk, field, ROOMY, checkpoint_seconds);
    fixture.engine.granularity.rate_a_thread = Some(1e20);
    if place == Place::Workers { fixture.with_workers(disk) } else { fixture }
}

/// On disk, the memory is little more than the generator's smallest step takes.
fn iterated<T>(
    fixture: &Fixture,
    (place, sequences): (Place, Option<usize>),
    prepare: impl Fn(Survey<'_>) -> Result<Option<Prepared<T>>>,
) -> Result<T> {
    let engine = &fixture.engine;
    let survey = Survey { engine, method: Method::Iterative, sequences, tuning: Tuning::USUAL };
    let prepared = prepare(survey)?.expect("the method is forced");
    let SparseWay::Iteration(sizes) = prepared.forecast.way else { panic!("it does not iterate") };
    let memory = &engine.workspace.memory;
    let left = 60_000 + 30 * (3 * sizes.vectors).pow(2) * fixture.job.field().entry_bits() / 8;
    let _taken = (place == Place::Disk).then(|| memory.reserve(memory.available() - left));
    let plan = engine.plan_sparse(&fixture.job, prepared.forecast);
    Ok(engine.run_in_phases(&fixture.job, &plan, &*prepared.algorithm)?.0)
}

fn vectors(fixture: &Fixture, how: (Place, Option<usize>), a: &Naive, limit: usize) -> Result<Naive> {
    let found = iterated(fixture, how, |survey| kernel(survey, &a.lazy(), false, Answer::Any, limit))?;
    Ok(Naive::of(a.field, found.to_small_block()?.view()))
}

fn rank_of(matrix: &Naive) -> usize {
    matrix.eliminate().0.len()
}

fn assert_kernel(a: &Naive, found: &Naive, limit: usize) {
    let count = limit.min(a.cols - rank_of(a));
    assert_eq!((found.rows(), rank_of(found)), (count, count), "{}x{} over {}", a.rows(), a.cols, a.field);
    assert!(a.times(&found.transposed()).entries.iter().flatten().all(|&entry| entry == 0));
}

#[test]
fn it_finds_as_many_kernel_vectors_as_there_are_and_the_same_ones_anywhere() {
    for (seed, (prime, degree)) in FIELDS.into_iter().cycle().take(48).enumerate() {
        let (field, rng) = (Field::any(prime, degree), &mut SeededRng::new(seed as u64));
        let most = if field == Field::GF2 { 500 } else { 110 };
        let a = patterned(field, (1 + rng.below(most), 1 + rng.below(most)), rng);
        let (limit, sequences) = ([1, 5, 70, usize::MAX][rng.below(4)], [None, Some(1), Some(3)][rng.below(3)]);
        let found_in =
            |place| vectors(&fixture(&Simulated::default(), field, place, 1e9), (place, sequences), &a, limit);
        let found = found_in(Place::Memory).unwrap();
        assert_kernel(&a, &found, limit);
        assert_eq!(found_in([Place::Disk, Place::Workers][seed / FIELDS.len() % 2]).unwrap(), found);
    }
}

#[test]
fn repeated_eigenvalues_jordan_blocks_and_empty_matrices_do_not_defeat_it() {
    for field in [Field::GF2, Field::any(3, 1), Field::any(65521, 1)] {
        let pattern = |rows, cols, has: fn(usize, usize) -> bool| {
            Naive::from_fn(field, rows, cols, |row, col| has(row, col).into())
        };
        let awkward = [
            pattern(300, 300, |row, col| row / 2 == col / 2),
            pattern(300, 300, |row, col| row / 3 == col / 3 && row != col),
            pattern(300, 300, |row, col| col == row + 1 || col == row + 2),
            pattern(150, 400, |row, col| col % 150 == row || col == row + 1),
            pattern(
                600,
                200,
                |row, col| if row % 3 == 0 { col == row / 3 || col == (row / 3 + 1) % 200 } else { col < 2 },
            ),
            pattern(40, 90, |_, _| true),
            pattern(7, 9, |_, _| false),
            pattern(0, 3, |_, _| false),
            pattern(3, 0, |_, _| false),
        ];
        for (a, limit) in awkward.iter().flat_map(|a| [(a, 0), (a, 3), (a, usize::MAX)]) {
            let fixture = fixture(&Simulated::default(), field, Place::Memory, 1e9);
            assert_kernel(a, &vectors(&fixture, (Place::Memory, None), a, limit).unwrap(), limit);
        }
    }
}

#[test]
fn it_solves_what_can_be_solved_and_names_the_first_side_that_cannot() {
    let mut refused = 0;
    for (seed, (prime, degree)) in FIELDS.into_iter().cycle().take(32).enumerate() {
        let (field, rng) = (Field::any(prime, degree), &mut SeededRng::new(100 + seed as u64));
        let a = patterned(field, (1 + rng.below(100), 1 + rng.below(100)), rng);
        let mut b = a.times(&Naive::random(field, a.cols, 1 + rng.below(12), rng));
        let (spoilt, is_left) = (rng.below(2 * b.cols), rng.below(2) == 0);
        b.entries.iter_mut().flat_map(|row| row.iter_mut().skip(spoilt)).for_each(|entry| *entry = rng.element(field));
        let both = Naive::read(&LazyMatrix::beside(&[a.lazy(), b.lazy()]));
        let failing =
            (0..b.cols).find(|side| rank_of(&Naive::read(&both.lazy().col_range(0..a.cols + side + 1))) > rank_of(&a));

        let turn = |matrix: &Naive| if is_left { matrix.transposed() } else { matrix.clone() };
        let place = [Place::Memory, Place::Disk, Place::Workers][seed % 3];
        let fixture = fixture(&Simulated::default(), field, place, 1e9);
        let system = (&turn(&a).lazy(), &turn(&b).lazy());
        match iterated(&fixture, (place, None), |survey| solve(survey, system, is_left, Answer::Any, true)) {
            Ok((x, _)) => assert_eq!(a.times(&turn(&Naive::read(&x))), b),
            Err(error) => {
                assert_eq!((error.kind(), error.failing_side()), (ErrorKind::NoAnswer, failing), "{error}");
                refused += 1;
            }
        }
    }
    assert!(refused >= 4);
}

#[test]
fn a_flipped_bit_is_noticed_and_changes_no_answer() {
    static ITERATIONS: AtomicUsize = AtomicUsize::new(0);
    static FAULTY: AtomicUsize = AtomicUsize::new(0);
    fn flip(mut vectors: ViewMut<'_>) {
        let (iteration, faulty) = (ITERATIONS.fetch_add(1, SeqCst), FAULTY.load(SeqCst));
        let (row, col) = (iteration * 37 % vectors.rows(), iteration % vectors.cols());
        if faulty == iteration || faulty == usize::MAX {
            vectors.set(row, col, u64::from(vectors.view().get(row, col) == 0));
        }
    }
    for field in [Field::GF2, Field::any(65521, 1)] {
        let a = scattered(field, (500, 560), 20, &mut SeededRng::new(5));
        let with_fault = |at: usize| {
            let mut fixture = Fixture::new(field, ROOMY);
            fixture.engine.disturbance = Some(flip);
            ITERATIONS.store(0, SeqCst);
            FAULTY.store(at, SeqCst);
            (vectors(&fixture, (Place::Memory, Some(1)), &a, 4), fixture.notices.lock().unwrap().clone())
        };
        let (expected, notices) = with_fault(usize::MAX - 1);
        let (expected, iterations) = (expected.unwrap(), ITERATIONS.load(SeqCst));
        assert_kernel(&a, &expected, 4);
        assert_eq!(notices, "");
        for at in (0..iterations).rev().step_by(iterations.div_ceil(9)) {
            let (found, notices) = with_fault(at);
            assert!(notices.contains("failed their check") && found.unwrap() == expected, "at {at} of {iterations}");
        }
        assert_eq!(with_fault(usize::MAX).0.unwrap_err().kind(), ErrorKind::Environment);
    }
}

#[test]
fn an_iteration_resumes_even_if_it_fits_in_memory() {
    let field = Field::any(251, 1);
    let a = scattered(field, (150, 152), 9, &mut SeededRng::new(6));
    let job = |disk: &Simulated, place: Place| {
        let fixture = fixture(disk, field, place, 1e-9);
        let outcome = vectors(&fixture, (place, Some(2)), &a, 3);
        fixture.engine.conclude(&outcome.as_ref().map(drop).map_err(Clone::clone));
        (outcome, fixture.notices.lock().unwrap().clone())
    };
    // With one thread, the operations come in the same order every time.
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        let whole = Simulated::default();
        let expected = job(&whole, Place::Memory).0.unwrap();
        assert_kernel(&a, &expected, 3);
        let (points, mut resumed) = ((0..whole.operations()).step_by(whole.operations().div_ceil(15)), 0);
        for (number, at) in points.clone().enumerate() {
            let disk = Simulated::default();
            disk.arm(Some((at, Fault::PowerCut)));
            assert!(job(&disk, Place::Memory).0.ok().is_none_or(|found| found == expected));
            disk.reboot(false);
            disk.arm(None);
            let (outcome, notices) = job(&disk, [Place::Memory, Place::Disk, Place::Workers][number % 3]);
            assert_eq!(outcome.unwrap(), expected, "after a cut at {at}");
            assert!(disk.paths().is_empty(), "after a cut at {at}");
            resumed += usize::from(notices.contains("resuming") && !notices.contains("afresh"));
        }
        assert!(resumed >= points.count() / 2, "only {resumed} runs resumed");
    });
}
