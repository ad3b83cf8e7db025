//! Jobs over Q and Z/n whose file operations fail in turn, and whose workers are lost.

use super::*;
use crate::store::fs::simulated::Fault;

type Algorithm = fn(&Phases<'_>, &Matrix) -> Result<Matrix>;

/// Commits after every cell. With `is_by_phases` each prime is a phase, and else a part of a task.
fn job(
    disk: &Simulated,
    (is_by_phases, has_workers): (bool, bool),
    algorithm: Algorithm,
    matrix: &Matrix,
) -> (Result<Matrix>, String) {
    let mut fixture = Fixture::on(disk, Field::any(65521, 1), 1 << 20, 0.0);
    fixture.engine.granularity.least_task_seconds = if is_by_phases { 0.0 } else { 1e-4 };
    let fixture = if has_workers { fixture.with_workers(disk) } else { fixture };
    let outcome = in_phases(&fixture, true, |phases| algorithm(phases, matrix));
    fixture.engine.conclude(&outcome.as_ref().map(drop).map_err(Clone::clone));
    (outcome, fixture.notices.lock().unwrap().clone())
}

fn try_operations(algorithm: Algorithm, matrix: &Matrix, ways: &[(bool, bool)]) {
    let expected = algorithm(&Phases::unplanned(&engine()), matrix).unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for &way in ways {
        let whole = Simulated::default();
        assert_eq!(pool.install(|| job(&whole, way, algorithm, matrix)).0.unwrap(), expected);
        let mut resumed = 0;
        for share in 0..60 {
            let (at, fault) =
                (whole.operations() * share / 60, [Fault::PowerCut, Fault::Once, Fault::DiskFull][share % 3]);
            let disk = Simulated::default();
            disk.arm(Some((at, fault)));
            match pool.install(|| job(&disk, way, algorithm, matrix)).0 {
                Ok(found) => assert_eq!(found, expected),
                Err(error) => assert_eq!(error.kind(), ErrorKind::Environment, "{fault:?} at {at}: {error}"),
            }
            if fault == Fault::PowerCut {
                disk.reboot(share % 2 == 0);
            }
            disk.arm(None);
            let (outcome, notices) = pool.install(|| job(&disk, (way.0, way.1 && share % 4 > 0), algorithm, matrix));
            assert_eq!(
                outcome.map_err(|error| error.to_string()),
                Ok(expected.clone()),
                "{way:?} after {fault:?} at {at}"
            );
            assert!(
                !notices.contains("afresh") && disk.paths().is_empty(),
                "{way:?} after {fault:?} at {at}: {notices}"
            );
            resumed += usize::from(notices.contains("resuming"));
        }
        assert!(resumed > 30, "{way:?}: only {resumed} runs resumed");
    }
}

/// It fails where a scratch file does, which `read` would take for a bug.
fn entries(matrix: &LazyMatrix) -> Result<Matrix> {
    Ok(read(&LazyMatrix::of_shared_grid(load(&engine(), matrix)?.0)))
}

fn random(rows: usize, cols: usize) -> Matrix {
    let rng = &mut SeededRng::new(4);
    Grid::from_fn(rows, cols, |_, _| RBig::from(rng.below(36)))
}

#[test]
fn a_job_over_the_rationals_resumes() {
    let ways = [(false, false), (true, false), (false, true), (true, true)];
    let product_of_kernel: Algorithm = |phases, matrix| {
        let rationals = Rationals::tuned(phases, Tuning { modular_product_from: 1, fraction_free: 0.0 });
        let kernel = rationals.kernel(&lazy(Ring::Rationals, matrix))?;
        entries(&rationals.product(&kernel, &kernel.transposed())?)
    };
    try_operations(product_of_kernel, &random(4, 7), &ways);
    let polynomial: Algorithm = |phases, matrix| {
        let entries = Rationals::new(phases).characteristic_polynomial(&lazy(Ring::Rationals, matrix))?;
        Ok(Grid { rows: 1, cols: entries.len(), entries })
    };
    try_operations(polynomial, &random(5, 5), &ways[1..2]);
}

#[test]
fn images_are_reused_only_for_the_same_entries() {
    // Both take the same primes and steps, on operands of one shape that no step has made.
    fn square(phases: &Phases<'_>, matrix: &Matrix) -> Result<Matrix> {
        let rationals = Rationals::tuned(phases, Tuning { modular_product_from: 1, fraction_free: 0.0 });
        let matrix = lazy(Ring::Rationals, matrix);
        entries(&rationals.product(&matrix, &matrix)?)
    }
    let (first, disk) = (random(5, 5), Simulated::default());
    let then_fail: Algorithm = |phases, matrix| square(phases, matrix).and(Err(crate::Error::environment("cut")));
    assert!(job(&disk, (false, false), then_fail, &first).0.is_err());
    let second = first.transposed();
    let (outcome, notices) = job(&disk, (false, false), square, &second);
    assert!(notices.contains("other steps"), "{notices}");
    assert_eq!(outcome.unwrap(), times(&second, &second));
}

#[test]
fn a_job_over_residues_resumes() {
    let kernel_and_determinant: Algorithm = |phases, matrix| {
        let (residues, matrix) = (Residues::new(phases, 72), lazy(Ring::Residues(72), matrix));
        let kernel = residues.kernel(&matrix)?;
        let determinant = residues.determinant(&matrix.col_range(0..matrix.rows()))?;
        let mut kernel = entries(&kernel)?;
        kernel.entries[0] += RBig::from(determinant);
        Ok(kernel)
    };
    try_operations(kernel_and_determinant, &random(11, 14), &[(true, false), (true, true)]);
}
