//! The library beside the command line, and what only a program can do: watch, cancel and resume.

use std::fmt::Display;
// With these in scope, `a.mul(&b)?` must still mean the method.
#[expect(unused_imports)]
use std::ops::{Add, Mul, Sub};
use std::time::Duration;

use gfmat::{
    DiskMatrix, Domain, Error, ErrorKind, Factorisation, Field, Generator, Kind, Limits, Matrix, Monitor, Moves,
    Operations, Result, Ring, RingMatrix, Subspaces,
};

use super::{GFMAT, Shell};

/// Each operation gives the text, or the kind of refusal, that its command gives.
fn assert_like_the_commands<D: Domain, M: Operations<D> + Display>(shell: &Shell, a: &M, b: &M) {
    let matrix = |outcome: Result<M>| outcome.map(|matrix| matrix.to_string());
    let line = |value: &dyn Display| format!("{value}\n");
    let joined = |values: Vec<D::Entry>| line(&values.iter().map(ToString::to_string).collect::<Vec<_>>().join(" "));
    let outcomes = [
        ("invert a", matrix(a.invert())),
        ("repair b", matrix(b.repair())),
        ("rank b", b.rank().map(|rank| line(&rank))),
        ("det a", a.det().map(|det| line(&det))),
        ("det b", b.det().map(|det| line(&det))),
        ("trace a", a.trace().map(|trace| line(&trace))),
        ("charpoly a", a.charpoly().map(joined)),
        ("rref b", matrix(b.rref())),
        ("rref b --prefer-cols 3,1,3", matrix(b.rref_preferring([3, 1, 3]))),
        ("solve b a --prefer-cols 4,2", matrix(b.solve_preferring(a, [4, 2]))),
        ("kernel b", matrix(b.kernel())),
        ("kernel b --left", matrix(b.left_kernel())),
        ("solve a b", matrix(a.solve(b))),
        ("solve b a --left", matrix(b.solve_left(a))),
        ("mul a b", matrix(a.mul(b))),
        ("add a a", matrix(a.add(a))),
        ("sub a b", matrix(a.sub(b))),
        ("pow a -3", matrix(a.pow(-3))),
        ("transpose b", matrix(b.transpose())),
        ("slice b --rows 1:3 --cols 2:5", matrix(b.slice(1..3, 2..5))),
        ("stack a a", matrix(a.stack(a))),
        ("stack a b --beside", matrix(a.stack_beside(b))),
        ("adjugate a", matrix(a.adjugate())),
        ("pinv b", matrix(b.pinv())),
        ("moves a", Moves::of(a).map(|moves| moves.to_string())),
    ];
    for (command, outcome) in outcomes {
        let code = outcome.as_ref().map_or_else(|error| if error.kind() == ErrorKind::NoAnswer { 1 } else { 2 }, |_| 0);
        let text = shell.expect(code, &format!("gfmat {command} --to text")).0;
        assert_eq!(outcome.unwrap_or_default(), text, "{command}");
        if code == 0 {
            let plan = shell.json(&format!("gfmat {command} --to text --dry-run"));
            assert!(super::figure(&plan, "memory_bytes") > 0.0, "{command}");
        }
    }
}

#[test]
fn the_library_and_the_commands_agree_on_every_domain() -> Result<()> {
    let shell = Shell::new();
    for field in ["2", "3^2", "Q", "Z/26", "R", "R --digits 30"] {
        shell.run(&format!(
            "gfmat gen --field {field} --size 4 --kind invertible --seed 1 > a; gfmat gen --field {field} --size 4x6 --seed 2 > b"
        ));
        let [a, b] = ["a", "b"].map(|name| shell.path(name));
        match field.parse::<Field>() {
            Ok(_) => assert_like_the_commands(&shell, &Matrix::open(a, None)?, &Matrix::open(b, None)?),
            Err(_) => assert_like_the_commands(&shell, &RingMatrix::open(a, None)?, &RingMatrix::open(b, None)?),
        }
    }
    Ok(())
}

/// A `Matrix` takes the direct path, alone or on the pool, and a `DiskMatrix` with a budget is always planned.
#[test]
fn the_direct_path_agrees_with_the_planned_one() -> Result<()> {
    // There are more fields here than a thread keeps at hand.
    for name in ["2", "4", "2^8", "2^32", "3", "9", "7", "49", "251", "65521", "2147483647"] {
        for size in [0, 1, 33, 64, 65, if name == "2" { 1100 } else { 270 }] {
            let drawn = Matrix::random(name.parse()?, size, size, 1)?;
            let low_rank = drawn.slice(0..size, 0..size / 2)?.mul(&drawn.slice(0..size / 2, 0..size)?)?;
            for a in [drawn.repair()?, low_rank] {
                let planned = a.to_disk_matrix(&Limits::default().memory(64 << 20));
                let in_memory = |outcome: Result<DiskMatrix>| outcome?.load();
                let described = |outcome: Result<Matrix>| outcome.map_err(|error| (error.to_string(), error.rank()));
                assert!(described(a.invert()) == described(in_memory(planned.invert())), "{name} {size}");
                assert!(a.mul(&a)? == in_memory(planned.mul(&planned))?, "{name} {size}");
                assert!(a.rref()? == in_memory(planned.rref())?, "{name} {size}");
                assert_eq!((a.rank()?, a.det()?), (planned.rank()?, planned.det()?), "{name} {size}");
            }
        }
    }
    Ok(())
}

#[test]
fn the_trace_is_the_sum_of_the_diagonal() -> Result<()> {
    for (field, size) in [("2", 0), ("2", 1500), ("3^2", 700), ("65521", 513)] {
        let field: Field = field.parse()?;
        let a = Matrix::random(field, size, size, 1)?;
        let sum = (0..size)
            .try_fold(field.element(0)?, |sum, place| Ok::<_, Error>(sum + field.element(a[(place, place)])?))?;
        assert_eq!(field.element(a.trace()?)?, sum);
    }
    // Added from the left in f64, this would be 0.
    let cancelling = RingMatrix::from_entries(Ring::R, 3, 3, [(0, 0, 1e20), (1, 1, 1.0), (2, 2, -1e20)])?;
    assert_eq!(cancelling.trace()?.to_f64(), 1.0);
    assert_eq!(Shell::new().json("echo '[[20, 1], [2, 9]]' | gfmat trace --field Z/26")["trace"], "3");
    Ok(())
}

#[test]
fn operators_and_indices_mean_what_the_methods_do() -> Result<()> {
    let field: Field = "65521".parse()?;
    let mut a = Matrix::random(field, 3, 3, 1)?;
    let b = Matrix::random(field, 3, 3, 2)?;
    assert_eq!(&a * (&b + &a), a.clone().mul(&b.add(&a)?)?);
    assert_eq!(&a - &b, &a + -&b);
    assert_eq!(&field.element(2)? * &a, &a + &a);
    let before = a.clone();
    assert_eq!(Some(a[(1, 2)]), a.get(1, 2));
    a.set(1, 2, 60000)?;
    assert_eq!((a[(1, 2)], Some(before[(1, 2)])), (60000, before.get(1, 2)));
    assert_eq!(a.to_string().parse::<Matrix>()?, a);
    assert_eq!(Matrix::from_bytes(field, 3, 3, &a.to_bytes()?)?, a);
    assert_eq!(Matrix::from_entries(field, 3, 3, a.nonzero_entries()?)?, a);

    let mut q = RingMatrix::from_rows(Ring::Q, [["1/2", "3"]])?;
    let before = q.clone();
    assert_eq!(q[(0, 0)].to_f64(), 0.5);
    q.set(0, 0, "1/4")?;
    assert_eq!([&q, &before].map(|matrix| matrix[(0, 0)].to_f64()), [0.25, 0.5]);
    assert_eq!((-&q).to_string().parse::<RingMatrix>()?.to_f64_vec(), [-0.25, -3.0]);
    Ok(())
}

#[test]
fn two_precisions_are_computed_with_side_by_side() {
    let residual = |digits: u32| {
        let hilbert = RingMatrix::generate(Ring::with_digits(digits)?, &Generator::new(Kind::Hilbert, 12, 12))?;
        hilbert.factor(Factorisation::Svd).map(|factors| factors[0].accuracy().residual.unwrap().log10())
    };
    let threads = [20, 90, 40].map(|digits| (f64::from(digits), std::thread::spawn(move || residual(digits))));
    for (digits, thread) in threads {
        assert!((thread.join().unwrap().unwrap() + digits).abs() < 3.0);
    }
}

fn large() -> Result<Matrix> {
    Matrix::generate("65521".parse()?, &Generator::new(Kind::Invertible, 1500, 1500))
}

/// Inverts, and cancels once this share of the work is done. The work may be quicker than its watcher.
fn invert_until(a: &Matrix, limits: Limits, share: f64) -> Result<Matrix> {
    let monitor = Monitor::new();
    let watched = a.to_disk_matrix(&limits.monitor(&monitor));
    let worker = std::thread::spawn(move || watched.invert());
    let is_due = || monitor.progress().is_some_and(|progress| progress.share.is_some_and(|done| done >= share));
    while !is_due() && !worker.is_finished() {
        std::thread::yield_now();
    }
    monitor.cancel();
    worker.join().unwrap()?.load()
}

#[test]
fn a_cancelled_job_gives_no_wrong_result_and_resumes() -> Result<()> {
    let shell = Shell::new();
    let a = large()?;
    let expected = a.invert()?;
    let out_of_core = Limits::default().memory(22 << 20).scratch(shell.path(""));
    for limits in [Limits::default(), out_of_core.clone()] {
        for share in [0.0, 0.1, 0.5, 0.9] {
            match invert_until(&a, limits.clone(), share) {
                Ok(inverse) => assert_eq!(inverse, expected),
                Err(error) => assert_eq!((error.kind(), error.checkpoint()), (ErrorKind::Cancelled, None)),
            }
            assert!(shell.files().is_empty());
        }
    }
    let resuming = out_of_core.checkpoint_every(Duration::ZERO);
    let cancelled = (0..20).find_map(|_| invert_until(&a, resuming.clone(), 0.4).err()).unwrap();
    assert!(cancelled.checkpoint().unwrap().is_dir());
    // Another matrix of the same shape must not take it up.
    assert_eq!(expected.to_disk_matrix(&resuming).invert()?.load()?, a);
    let monitor = Monitor::new();
    assert_eq!(a.to_disk_matrix(&resuming.monitor(&monitor)).invert()?.load()?, expected);
    assert!(monitor.take_messages()[0].starts_with("resuming") && shell.files().is_empty());
    Ok(())
}

#[test]
fn a_long_chain_of_sums_is_copied_on_the_way() -> Result<()> {
    // Reading through the whole chain would overflow the stack. The first size is small enough to need no plan.
    for (size, terms) in [(3, 20_000), (700, 300)] {
        let one =
            DiskMatrix::generate("65521".parse()?, &Generator::new(Kind::Identity, size, size), &Limits::default())?;
        let sum = (1..terms).try_fold(one.clone(), |sum, _| sum.add(&one))?;
        assert_eq!((sum.entry(2, 2)?, sum.entry(2, 1)?), (terms, 0));
    }
    Ok(())
}

#[test]
fn an_operand_without_a_digest_is_warned_of() -> Result<()> {
    let shell = Shell::new();
    let monitor = Monitor::new();
    let resuming = Limits::default().checkpoint_every(Duration::MAX).scratch(shell.path("")).monitor(&monitor);
    let generated = DiskMatrix::generate("7".parse()?, &Generator::new(Kind::Random, 700, 700), &Limits::default())?;
    generated.with_limits(&resuming).transpose()?.trace()?;
    generated.load()?.to_disk_matrix(&Limits::default()).with_limits(&resuming).trace()?;
    RingMatrix::from_rows(Ring::Q, [["1/2", "1e99"], ["3", "4"]])?.with_limits(&resuming).trace()?;
    assert_eq!(monitor.take_messages(), [""; 0]);
    generated.transpose()?.with_limits(&resuming).trace()?;
    assert!(monitor.take_messages()[0].contains("keeps no checkpoint"));
    Ok(())
}

#[test]
fn workers_take_the_results_of_earlier_operations() -> Result<()> {
    let shell = Shell::new();
    let monitor = Monitor::new();
    let limits = Limits::default().hosts(["a", "b"]).ssh("sh -c 'eval $1'").remote_gfmat(GFMAT);
    let limits = limits.threads(1).scratch(shell.path("")).monitor(&monitor);
    let a = DiskMatrix::generate("251".parse()?, &Generator::new(Kind::Invertible, 700, 700), &limits)?;
    let inverse = a.invert()?;
    assert_eq!(inverse.mul(&a)?.load()?, Matrix::identity(a.field(), 700)?);
    assert_eq!(monitor.take_messages(), [""; 0]);
    drop((a, inverse));
    assert!(shell.files().is_empty());
    Ok(())
}
