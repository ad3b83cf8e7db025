//! Each ring against schoolbook arithmetic on fractions.

mod entrywise;
mod incremental;
mod orders;
mod rationals;
#[cfg(feature = "reals")]
mod reals;
mod residues;
mod resuming;
mod sparse_rationals;

use std::sync::Arc;

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::blocked::tests::{Fixture, ROOMY};
use super::rational::Tuning;
use super::*;
use crate::dense::Grid;
use crate::domain::{Field, Number, Ring, with_number_type};
use crate::engine::{Engine, Estimate, Phases, Resources};
use crate::error::ErrorKind;
use crate::error::Result;
use crate::kernel::Backend;
use crate::reference::SeededRng;
use crate::store::LazyMatrix;
use crate::store::fs::simulated::Simulated;

type Matrix = Grid<RBig>;

fn engine() -> Engine {
    let resources = Resources { memory: 1 << 30, threads: 2, scratch: Some("/".into()), checkpoint_seconds: 1e9 };
    Engine::new(resources, Backend::available().remove(0), Arc::new(Simulated::default()), None, Box::new(|_| ()))
}

fn times(a: &Matrix, b: &Matrix) -> Matrix {
    Grid::from_fn(a.rows, b.cols, |row, col| {
        (0..a.cols).fold(RBig::ZERO, |sum, inner| sum + &a[(row, inner)] * &b[(inner, col)])
    })
}

fn identity(size: usize) -> Matrix {
    Grid::diagonal(size, |_| RBig::ONE)
}

/// The reduced echelon form, its pivot columns, and for a square the determinant.
fn eliminate(matrix: &Matrix) -> (Matrix, Vec<usize>, RBig) {
    let mut work = matrix.clone();
    let mut pivots = Vec::new();
    let mut determinant = RBig::ONE;
    for col in 0..matrix.cols {
        let rank = pivots.len();
        let Some(found) = (rank..matrix.rows).find(|&row| !work[(row, col)].is_zero()) else { continue };
        work.swap_rows(rank, found);
        let pivot = work[(rank, col)].clone();
        determinant *= if found == rank { pivot.clone() } else { -&pivot };
        work = Grid::from_fn(work.rows, work.cols, |row, other| {
            let unit = &work[(rank, other)] / &pivot;
            if row == rank { unit } else { &work[(row, other)] - &work[(row, col)] * unit }
        });
        pivots.push(col);
    }
    let is_regular = pivots.len() == matrix.rows;
    (work, pivots, if is_regular { determinant } else { RBig::ZERO })
}

fn cofactors(matrix: &Matrix) -> Matrix {
    let without = |gone: usize| complement(&[gone], matrix.rows);
    Grid::from_fn(matrix.rows, matrix.rows, |row, col| {
        eliminate(&matrix.select_rows(&without(col)).select_cols(&without(row))).2
            * RBig::from(1 - 2 * ((row + col) % 2) as i8)
    })
}

/// Small or long integers, fractions, few entries, a low rank, or multiples of the first primes that are tried.
fn awkward(rows: usize, cols: usize, rng: &mut SeededRng) -> Matrix {
    let primes = (1 << 55..).filter_map(Field::of_prime).take(2).map(Field::characteristic).chain([65521, 65519]);
    let (unlucky, kind): (UBig, _) = (primes.map(UBig::from).product(), rng.below(6));
    if kind == 0 {
        let rank = rng.below(rows.min(cols) + 1);
        return times(&awkward(rows, rank, rng), &awkward(rank, cols, rng));
    }
    Grid::from_fn(rows, cols, |_, col| {
        let small = RBig::from(rng.below(19) as i8 - 9);
        match kind {
            1 => small,
            2 => small * RBig::from(IBig::from(rng.below(usize::MAX)).pow(2)),
            3 => small / RBig::from(1 + rng.below(30)),
            4 => small * RBig::from(u8::from(rng.below(4) == 0)),
            _ if col % 3 == 0 => small * &unlucky,
            _ => small / if rng.below(9) == 0 { unlucky.clone().into() } else { RBig::ONE },
        }
    })
}

fn complement(taken: &[usize], bound: usize) -> Vec<usize> {
    (0..bound).filter(|number| !taken.contains(number)).collect()
}

fn lazy(ring: Ring, matrix: &Matrix) -> LazyMatrix {
    with_number_type!(ring, T => {
        let entry = |row, col| T::from_rational(matrix[(row, col)].clone(), ring).unwrap();
        LazyMatrix::of_grid(ring, Grid::from_fn(matrix.rows, matrix.cols, entry)).unwrap()
    })
}

fn read(matrix: &LazyMatrix) -> Matrix {
    let words = matrix.to_small_block().unwrap();
    Grid::from_fn(matrix.rows(), matrix.cols(), |row, col| matrix.rational(words.view().get(row, col)).unwrap())
}

/// Runs phases as a session does. With `is_stored` they are planned to go out of core.
fn in_phases<T>(fixture: &Fixture, is_stored: bool, algorithm: impl Fn(&Phases<'_>) -> Result<T>) -> Result<T> {
    let estimate =
        Estimate { has_tasks: true, memory_bytes: if is_stored { 1e30 } else { 0.0 }, ..Estimate::default() };
    let plan = fixture.engine.plan_by_estimate(&fixture.job, estimate);
    fixture.engine.run_in_phases(&fixture.job, &plan, &algorithm).map(|(result, _)| result)
}

/// Runs a test with no plan, in memory, out of core with room for a prime's work or without, or on workers.
fn in_some_place(choice: u64, field: Field, test: impl Fn(&Phases<'_>)) {
    let disk = Simulated::default();
    let fixture = |memory| Fixture::on(&disk, field, memory, 1e9);
    let (fixture, is_stored) = match choice % 7 {
        0 | 1 => return test(&Phases::unplanned(&engine())),
        2 => (fixture(ROOMY), false),
        3 => (fixture(ROOMY), true),
        4 => (fixture(ROOMY).with_workers(&disk), true),
        5 => (fixture(1 << 20).with_instant_checkpoints(), true),
        _ => (fixture(1 << 20).with_instant_checkpoints().with_workers(&disk), true),
    };
    in_phases(&fixture, is_stored, |phases| {
        test(phases);
        Ok(())
    })
    .unwrap();
}

fn is_upper(matrix: &Matrix) -> bool {
    (0..matrix.rows).all(|row| matrix.row(row).iter().position(|entry| !entry.is_zero()) == Some(row))
}
