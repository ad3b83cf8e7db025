//! Every file operation of a whole job fails in turn, in every way.

use super::*;
use crate::error::{Error, ErrorKind};
use crate::reference::SeededRng;
use crate::store::Target;
use crate::store::fs::FileSystem;
use crate::store::fs::simulated::Fault;
use crate::store::gfm::{self, GfmFile, Style, ToWrite};

const OLD: &[u8] = b"the old target";
const TIGHT: usize = 700;

type Algorithm = fn(&Run<'_>, &LazyMatrix) -> Result<LazyMatrix>;

fn field() -> Field {
    Field::any(7, 1)
}

/// With one thread, the operations come in the same order every time.
fn serially(test: impl FnOnce() + Send) {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(test);
}

fn disk_with(matrix: &Naive, has_unnamed_files: bool) -> Simulated {
    let mut disk = Simulated::default();
    disk.has_unnamed_files = has_unnamed_files;
    disk.put("/in.gfm", &gfm_bytes(&matrix.lazy(), 128));
    disk.put("/out.gfm", OLD);
    disk
}

/// What the command line does, with a commit after every cell. Returns the outcome and the notices.
fn job(disk: &Simulated, memory: usize, algorithm: Algorithm) -> (Result<()>, String) {
    job_in(Fixture::on(disk, field(), memory, 0.0), disk, algorithm)
}

fn job_in(mut fixture: Fixture, disk: &Simulated, algorithm: Algorithm) -> (Result<()>, String) {
    let mut attempt = || {
        let mut target = Target::create(&fixture.engine.workspace.fs, Path::new("/out.gfm"))?;
        let input = Arc::new(GfmFile::from_handle(
            disk.open(Path::new("/in.gfm")).map_err(|error| Error::reading(&error))?,
            "in.gfm",
        )?);
        fixture.job.identity = Some(JobId { command: 1, identity: input.digest() });
        let result = fixture.run(|run| algorithm(run, &input.matrix()))?;
        let style = Style { tile_bytes: 128, ..Style::CANONICAL };
        gfm::write(ToWrite::LazyMatrix(&result), style, &fixture.engine.workspace, &mut target, &|error| {
            Error::io("write", &error)
        })?;
        target.publish()
    };
    let outcome = attempt();
    fixture.engine.conclude(&outcome);
    let notices = fixture.notices.lock().unwrap().clone();
    (outcome, notices)
}

/// The bytes of an undisturbed run in memory, and the operations of one out of core.
fn undisturbed(matrix: &Naive, algorithm: Algorithm) -> (Vec<u8>, usize) {
    let roomy = disk_with(matrix, false);
    let tight = disk_with(matrix, true);
    job(&roomy, ROOMY, algorithm).0.unwrap();
    job(&tight, TIGHT, algorithm).0.unwrap();
    assert!(roomy.get("/out.gfm") == tight.get("/out.gfm") && tight.paths() == ["/in.gfm", "/out.gfm"]);
    (roomy.get("/out.gfm").unwrap(), tight.operations())
}

fn try_every_operation(matrix: &Naive, algorithm: Algorithm, fault: Fault, keeps_names: bool) {
    let (expected, operations) = undisturbed(matrix, algorithm);
    let mut resumed = 0;
    for at in 0..operations {
        let disk = disk_with(matrix, at % 2 == 0);
        disk.arm(Some((at, fault)));
        let outcome = job(&disk, TIGHT, algorithm).0;
        if fault == Fault::PowerCut {
            disk.reboot(keeps_names);
        }
        disk.arm(None);
        let target = disk.get("/out.gfm").unwrap();
        assert!(target == expected || target == OLD && outcome.is_err(), "{fault:?} at {at}");
        if let Err(error) = outcome {
            assert_eq!(error.kind(), ErrorKind::Environment, "{fault:?} at {at}: {error}");
            assert!(fault != Fault::DiskFull || error.to_string().contains("free some space"), "{error}");
        }

        let (outcome, notices) = job(&disk, [TIGHT, 2 * TIGHT, ROOMY][at % 3], algorithm);
        assert!(outcome.is_ok() && disk.get("/out.gfm").unwrap() == expected, "after {fault:?} at {at}: {outcome:?}");
        assert!(!notices.contains("damaged"), "{fault:?} at {at} left a checkpoint that was not durable");
        assert_eq!(disk.paths(), ["/in.gfm", "/out.gfm"], "after {fault:?} at {at}");
        resumed += usize::from(notices.contains("resuming"));
    }
    assert!(resumed > operations / 2, "only {resumed} of {operations} runs resumed");
}

fn invertible() -> Naive {
    let rng = &mut SeededRng::new(5);
    let reversed: Vec<usize> = (0..19).rev().collect();
    let upper = Naive::from_fn(field(), 19, 19, |row, col| if col < row { 0 } else { rng.element(field()).max(1) });
    upper.pick(&reversed, &(0..19).collect::<Vec<_>>())
}

#[test]
fn any_operation_may_fail() {
    serially(|| try_every_operation(&invertible(), invert, Fault::Once, true));
}

#[test]
fn the_disk_may_fill_at_any_point() {
    serially(|| try_every_operation(&invertible(), invert, Fault::DiskFull, true));
}

#[test]
fn the_power_may_fail_at_any_point() {
    serially(|| {
        [false, true]
            .into_iter()
            .for_each(|keeps_names| try_every_operation(&invertible(), invert, Fault::PowerCut, keeps_names))
    });
}

#[test]
fn other_algorithms_resume_too() {
    let rng = &mut SeededRng::new(6);
    let low_rank = Naive::random(field(), 18, 11, rng).times(&Naive::random(field(), 11, 20, rng));
    serially(|| {
        try_every_operation(&low_rank, kernel, Fault::PowerCut, false);
        try_every_operation(&low_rank, |run, a| solve(run, a, &a.col_range(17..20)), Fault::PowerCut, false);
    });
}

#[test]
fn a_run_on_workers_resumes_on_workers_or_on_none() {
    let on_workers =
        |disk: &Simulated, memory| job_in(Fixture::on(disk, field(), memory, 0.0).with_workers(disk), disk, invert);
    serially(|| {
        let matrix = invertible();
        let mut resumed = 0;
        let expected = undisturbed(&matrix, invert).0;
        let whole = disk_with(&matrix, true);
        on_workers(&whole, TIGHT).0.unwrap();
        let cuts = (0..whole.operations()).step_by(3);
        for at in cuts.clone() {
            let disk = disk_with(&matrix, true);
            disk.arm(Some((at, Fault::PowerCut)));
            let _ = on_workers(&disk, TIGHT);
            disk.reboot(at % 5 == 0);
            let (outcome, notices) = if at % 2 == 0 { on_workers(&disk, 2 * TIGHT) } else { job(&disk, TIGHT, invert) };
            assert!(outcome.is_ok() && disk.get("/out.gfm").unwrap() == expected, "after a cut at {at}: {outcome:?}");
            assert!(!notices.contains("damaged") && disk.paths() == ["/in.gfm", "/out.gfm"], "after a cut at {at}");
            resumed += usize::from(notices.contains("resuming"));
        }
        assert!(resumed > cuts.len() / 2);
    });
}

/// A disk on which a run has stopped two thirds of the way.
#[test]
fn strassens_recursion_resumes_even_where_it_would_not_be_chosen() {
    let square: Algorithm = |run, a| run.product(a, a);
    let with_recursion =
        |disk: &Simulated| job_in(Fixture::on(disk, field(), TIGHT, 0.0).with_instant_store(), disk, square);
    serially(|| {
        let matrix = Naive::random(field(), 47, 47, &mut SeededRng::new(7));
        let (expected, classical_operations) = undisturbed(&matrix, square);
        let whole = disk_with(&matrix, true);
        with_recursion(&whole).0.unwrap();
        assert_ne!(whole.operations(), classical_operations);
        let mut resumed = 0;
        for at in (0..40).map(|share| whole.operations() * share / 40) {
            let disk = disk_with(&matrix, true);
            disk.arm(Some((at, Fault::PowerCut)));
            let _ = with_recursion(&disk);
            disk.reboot(false);
            let (outcome, notices) = job(&disk, [TIGHT, 2 * TIGHT, ROOMY][at % 3], square);
            assert!(outcome.is_ok() && disk.get("/out.gfm").unwrap() == expected, "after a cut at {at}: {outcome:?}");
            assert!(!notices.contains("damaged") && disk.paths() == ["/in.gfm", "/out.gfm"], "after a cut at {at}");
            resumed += usize::from(notices.contains("resuming"));
        }
        assert!(resumed > 20);
    });
}

fn interrupted(matrix: &Naive, operations: usize) -> Simulated {
    let disk = disk_with(matrix, true);
    disk.arm(Some((operations * 2 / 3, Fault::PowerCut)));
    assert!(job(&disk, TIGHT, invert).0.is_err());
    disk.reboot(false);
    disk
}

#[test]
fn a_damaged_scratch_file_is_never_used() {
    serially(|| {
        let matrix = invertible();
        let mut noticed = 0;
        let (expected, operations) = undisturbed(&matrix, invert);
        let files = interrupted(&matrix, operations).paths().len() - 3;
        for (file, tenth) in (0..files).flat_map(|file| (0..10).map(move |tenth| (file, tenth))) {
            let disk = interrupted(&matrix, operations);
            let path = &disk.paths()[3 + file];
            let manifest = disk.get("/out.gfm.gfmat-scratch/manifest").unwrap();
            let name = path.rsplit('/').next().unwrap();
            let is_checkpoint =
                name == "manifest" || String::from_utf8_lossy(&manifest).contains(&format!("\"{name}\""));
            let mut bytes = disk.get(path).unwrap();
            let place = bytes.len() * tenth / 10;
            bytes.get_mut(place).into_iter().for_each(|byte| *byte ^= 4);
            disk.put(path, &bytes);
            let (outcome, notices) = job(&disk, TIGHT, invert);
            assert!(outcome.is_ok() && disk.get("/out.gfm").unwrap() == expected, "{path}");
            assert_eq!(notices.contains("is damaged"), is_checkpoint, "{path}");
            noticed += usize::from(is_checkpoint);
        }
        assert!(noticed > 10, "the checkpoint names no file");
    });
}

#[test]
fn a_changed_input_starts_afresh() {
    serially(|| {
        let disk = interrupted(&invertible(), undisturbed(&invertible(), invert).1);
        let other = invertible().transposed();
        disk.put("/in.gfm", &gfm_bytes(&other.lazy(), 128));
        let (outcome, notices) = job(&disk, TIGHT, invert);
        assert!(outcome.is_ok() && notices.contains("another command or input") && !notices.contains("resum"));
        assert_eq!(disk.get("/out.gfm").unwrap(), undisturbed(&other, invert).0);
        assert_eq!(disk.paths(), ["/in.gfm", "/out.gfm"]);
    });
}

#[test]
fn a_second_run_on_a_target_is_refused_and_does_no_harm() {
    let matrix = invertible();
    let disk = disk_with(&invertible(), true);
    let first = Fixture::on(&disk, field(), TIGHT, 0.0);
    let inverse = first.run(|run| invert(run, &matrix.lazy())).unwrap();
    assert!(job(&disk, TIGHT, invert).0.unwrap_err().to_string().contains("another gfmat"));
    job(&disk, ROOMY, invert).0.unwrap();
    assert_eq!(matrix.times(&Naive::read(&inverse)), Naive::identity(field(), 19));
}

#[test]
fn a_job_too_large_for_the_disk_is_refused_before_it_starts() {
    let mut disk = disk_with(&invertible(), true);
    disk.free_bytes = Some(400);
    let error = job(&disk, TIGHT, invert).0.unwrap_err();
    assert!(error.kind() == ErrorKind::Environment && error.to_string().contains("400 bytes is free"), "{error}");
    assert!(disk.paths() == ["/in.gfm", "/out.gfm"] && disk.operations() < 30);
}

#[test]
fn a_step_is_reused_only_for_the_same_operands() {
    // Both take steps of the same shapes, under one identity.
    let on_transpose: Algorithm = |run, matrix| invert(run, &matrix.transposed());
    serially(|| {
        let disk = interrupted(&invertible(), undisturbed(&invertible(), invert).1);
        let (outcome, notices) = job(&disk, TIGHT, on_transpose);
        assert!(outcome.is_ok() && notices.contains("other steps"), "{outcome:?} {notices}");
        assert_eq!(disk.get("/out.gfm").unwrap(), undisturbed(&invertible(), on_transpose).0);
        assert_eq!(disk.paths(), ["/in.gfm", "/out.gfm"]);
    });
}

#[test]
fn quadrants_are_cut_as_in_the_first_run_whatever_the_kernel() {
    let by_quadrants: Algorithm = |run, matrix| Method::Schur.invert(run, matrix, Some(12));
    serially(|| {
        let matrix = Naive::invertible(field(), 70, &mut SeededRng::new(1));
        let (expected, operations) = undisturbed(&matrix, by_quadrants);
        for tenth in 1..10 {
            let disk = disk_with(&matrix, true);
            disk.arm(Some((operations * tenth / 10, Fault::PowerCut)));
            assert!(job(&disk, TIGHT, by_quadrants).0.is_err());
            disk.reboot(false);
            let mut fixture = Fixture::on(&disk, field(), 9 * TIGHT, 0.0);
            fixture.engine = fixture.engine.with_unit(16);
            let (outcome, notices) = job_in(fixture, &disk, by_quadrants);
            assert!(outcome.is_ok() && notices.contains("resuming") && !notices.contains("afresh"), "{notices}");
            assert_eq!(disk.get("/out.gfm").unwrap(), expected);
        }
    });
}

#[test]
fn jobs_without_a_checkpoint_share_no_directory_even_without_locks() {
    let server = Simulated::default();
    let fs: Arc<dyn FileSystem> = Arc::new(crate::store::fs::lagging::Lagging::new(&server, 0));
    // No process has this number.
    let abandoned = format!("/gfmat-scratch-{}-2000000000-0", crate::host::user_and_host());
    server.create_directory(Path::new(&abandoned)).unwrap();
    let [first, second] = [0, 1].map(|_| crate::store::ScratchDir::private(&fs, Path::new("/")).unwrap());
    assert!(first.path() != second.path() && server.paths().len() == 2 && !server.paths().contains(&abandoned));
    drop((first, second));
    assert!(server.paths().is_empty());
}
