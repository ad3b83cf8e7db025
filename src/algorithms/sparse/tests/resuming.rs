//! A sparse job whose dense phases are out of core loses its power, at points all through its run.

use super::*;
use crate::store::fs::simulated::Fault;

#[test]
fn a_sparse_job_resumes() {
    let field = Field::any(7, 1);
    let rng = &mut SeededRng::new(1);
    let a = scattered(field, (115, 100), 12, rng).times(&scattered(field, (100, 120), 12, rng));
    let job = |disk: &Simulated, place: Place| {
        let fixture = fixture(disk, field, place);
        let outcome =
            run_in(&fixture, (place, TUNINGS[0]), 170, |survey| kernel(survey, &a.lazy(), false, Answer::Any, 3))
                .and_then(|(result, _)| Ok(Naive::of(field, result.to_small_block()?.view())));
        fixture.engine.conclude(&outcome.as_ref().map(drop).map_err(Clone::clone));
        (outcome, fixture.notices.lock().unwrap().clone())
    };
    // With one thread, the operations come in the same order every time.
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        let expected = job(&Simulated::default(), Place::Memory).0.unwrap();
        assert_eq!(expected.eliminate().0.len(), 3);
        assert!(a.times(&expected.transposed()).entries.iter().flatten().all(|&entry| entry == 0));
        let whole = Simulated::default();
        assert_eq!(job(&whole, Place::Disk).0.unwrap(), expected);
        let points = (0..whole.operations()).step_by(whole.operations().div_ceil(12));
        let mut resumed = 0;
        for (number, at) in points.clone().enumerate() {
            let disk = Simulated::default();
            disk.arm(Some((at, Fault::PowerCut)));
            assert!(job(&disk, Place::Disk).0.ok().is_none_or(|found| found == expected));
            disk.reboot(false);
            disk.arm(None);
            let place = [Place::Disk, Place::Disk, Place::Disk, Place::Workers, Place::Memory][number % 5];
            let (outcome, notices) = job(&disk, place);
            assert_eq!(outcome.unwrap(), expected, "after a cut at {at}");
            assert!(disk.paths().is_empty(), "after a cut at {at}");
            resumed += usize::from(notices.contains("resuming") && !notices.contains("afresh"));
        }
        assert!(resumed >= points.count() / 3, "only {resumed} runs resumed");
    });
}
