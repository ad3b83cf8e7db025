//! Strassen's recursion above the products that fit in memory.

use super::*;
use crate::kernel::Sign;
use crate::reference::{SeededRng, fields};

fn multiply_adds(fixture: &Fixture, a: &LazyMatrix, b: &LazyMatrix) -> f64 {
    fixture.engine.plan(&fixture.job, &|run| run.product(a, b)).unwrap().multiply_adds
}

#[test]
fn products_are_right_here_and_on_workers() {
    for (seed, field) in fields().into_iter().enumerate() {
        let rng = &mut SeededRng::new(seed as u64);
        let side = if field == Field::GF2 { 160 } else { 64 };
        let fixture = || {
            let disk = Simulated::default();
            let fixture = Fixture::on(&disk, field, tight(field), 1e9).with_instant_store();
            if seed % 2 == 0 { fixture } else { fixture.with_workers(&disk) }
        };
        let [rows, depth, cols] = [(); 3].map(|()| side - rng.below(2));
        let [a, b, c] =
            [(rows, depth), (depth, cols), (rows, cols)].map(|(rows, cols)| Naive::random(field, rows, cols, rng));
        let [x, y, z] = [&a, &b, &c].map(on_file);
        assert!(multiply_adds(&fixture(), &x, &y) < (rows * depth * cols) as f64, "{field} has no recursion");
        assert!(fixture().matrix(|run| run.accumulate(&z, Sign::Minus, &x, &y)) == c.zip(&a.times(&b), Field::sub));
    }
}

#[test]
fn a_slow_store_or_a_zero_block_keeps_the_classical_product() {
    let field = Field::any(251, 1);
    let dense = Naive::random(field, 64, 64, &mut SeededRng::new(1));
    let upper = Naive::from_fn(field, 64, 64, |row, col| if col < row { 0 } else { dense.entries[row][col] });
    let (dense, upper) = (on_file(&dense), on_file(&upper));
    let classical = 64_f64.powi(3);
    assert_eq!(multiply_adds(&Fixture::new(field, tight(field)), &dense, &dense), classical);
    assert_eq!(multiply_adds(&Fixture::new(field, tight(field)).with_instant_store(), &dense, &upper), classical);
}

#[test]
fn a_disk_without_room_for_the_recursion_keeps_the_classical_product() {
    let field = Field::any(251, 1);
    let a = Naive::random(field, 64, 64, &mut SeededRng::new(1));
    let lazy = on_file(&a);
    let fixture = |free_bytes| {
        let mut disk = Simulated::default();
        disk.free_bytes = free_bytes;
        Fixture::on(&disk, field, tight(field), 1e9).with_instant_store()
    };
    let roomy = fixture(None);
    let fastest = roomy.engine.plan(&roomy.job, &|run| run.product(&lazy, &lazy)).unwrap();
    assert!(fastest.has_stored_strassen);
    let cramped = fixture(Some(fastest.scratch_bytes as u64 - 1));
    assert_eq!(multiply_adds(&cramped, &lazy, &lazy), 64_f64.powi(3));
    assert!(
        cramped.engine.plan_reusing(&cramped.job, &|run| run.product(&lazy, &lazy), 1.0).unwrap().has_stored_strassen
    );
    let product = cramped.matrix(|run| {
        run.product(&lazy, &lazy).inspect(|_| assert!(run.is_dry_run() || !run.plan.borrow().has_stored_strassen))
    });
    assert!(product == a.times(&a));
}
