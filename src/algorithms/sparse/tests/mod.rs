mod iterative;
mod operations;
mod parts;
mod resuming;

use super::*;
use crate::algorithms::blocked::Method;
use crate::algorithms::blocked::tests::{Fixture, ROOMY};
use crate::domain::Field;
use crate::engine::{RunReport, SparseWay};
use crate::error::Result;
use crate::reference::{Naive, SeededRng};
use crate::store::LazyMatrix;
use crate::store::fs::simulated::Simulated;

/// Sketches so tight that they often lose rank, and complements that are always or never written out.
/// An elimination row by row is left out, always finished, or given up on the way.
const TUNINGS: [Tuning; 7] = {
    let tight = Tuning {
        spare: 2,
        least_sketch: 0.0,
        expansion_share: 0.0,
        places_an_entry: 1.0,
        kernel_penalty: 0.0,
        row_effort: 0.0,
        least_row_gain: 0.0,
        tries_rows_first: false,
    };
    [
        tight,
        Tuning { kernel_penalty: 1e12, ..tight },
        Tuning { expansion_share: 1e9, kernel_penalty: 1e12, ..tight },
        Tuning { expansion_share: 30.0, places_an_entry: 3.0, kernel_penalty: 30.0, ..tight },
        Tuning { row_effort: 1e9, ..tight },
        Tuning { row_effort: 12.0, tries_rows_first: true, ..tight },
        Tuning::USUAL,
    ]
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Place {
    Memory,
    Disk,
    Workers,
}

fn fixture(disk: &Simulated, field: Field, place: Place) -> Fixture {
    let fixture = Fixture::on(disk, field, ROOMY, 0.0);
    if matches!(place, Place::Workers) { fixture.with_workers(disk) } else { fixture }
}

/// On disk, the memory that the survey has left is cut to what a narrow strip of each variable needs.
fn run_in<T>(
    fixture: &Fixture,
    (place, tuning): (Place, Tuning),
    lines: usize,
    prepare: impl Fn(Survey<'_>) -> Result<Option<Prepared<T>>>,
) -> Result<(T, RunReport)> {
    let engine = &fixture.engine;
    let prepared =
        prepare(Survey { engine, method: Method::Sparse, sequences: None, tuning })?.expect("the method is forced");
    let memory = &engine.workspace.memory;
    let left = 3000 + 96 * lines;
    let _taken = matches!(place, Place::Disk).then(|| memory.reserve(memory.available() - left));
    engine.run_in_phases(&fixture.job, &engine.plan_sparse(&fixture.job, prepared.forecast), &*prepared.algorithm)
}

/// Leaves out what comes with a matrix.
fn matrix_alone<T: 'static>(
    prepared: Result<Option<Prepared<(LazyMatrix, T)>>>,
) -> Result<Option<Prepared<LazyMatrix>>> {
    Ok(prepared?.map(|prepared| prepared.then(|(matrix, _), _| Ok(matrix))))
}

fn nonzero(field: Field, rng: &mut SeededRng) -> u64 {
    [1, field.neg(1), rng.element(field).max(1)][rng.below(3)]
}

fn scattered(field: Field, (rows, cols): (usize, usize), a_row: usize, rng: &mut SeededRng) -> Naive {
    Naive::from_fn(field, rows, cols, |_, _| if rng.below(cols) < a_row { nonzero(field, rng) } else { 0 })
}

/// One of the patterns that people have, perhaps with dense lines, shuffled or transposed.
fn patterned(field: Field, (rows, cols): (usize, usize), rng: &mut SeededRng) -> Naive {
    let mut matrix = match rng.below(7) {
        0 => scattered(field, (rows, cols), 1 + rng.below(6), rng),
        1 => {
            let ends: Vec<_> = (0..cols).map(|_| [rng.below(rows.max(1)), rng.below(rows.max(1))]).collect();
            let entry = |row, [from, to]: [usize; 2]| field.sub((row == from).into(), (row == to).into());
            Naive::from_fn(field, rows, cols, |row, col| entry(row, ends[col]))
        }
        2 => Naive::from_fn(field, rows, cols, |row, col| {
            if (col + rows * cols - row) % cols < 4 { nonzero(field, rng) } else { 0 }
        }),
        3 => {
            let side = 2 + rng.below(6);
            Naive::from_fn(field, rows, cols, |row, col| if row / side == col / side { rng.element(field) } else { 0 })
        }
        4 => {
            let rank = 1 + rng.below(rows.min(cols) + 1);
            scattered(field, (rows, rank), 3, rng).times(&scattered(field, (rank, cols), 5, rng))
        }
        5 => Naive::awkward(field, rows, cols, rng),
        _ => Naive::from_fn(
            field,
            rows,
            cols,
            |row, col| {
                if row == col || rng.below(cols) < 3 { nonzero(field, rng) } else { 0 }
            },
        ),
    };
    if rng.below(4) == 0 {
        let (dense_row, dense_col) = (rng.below(rows + 1), rng.below(cols + 1));
        let old = matrix;
        let entry = |row: usize, col: usize| {
            if row == dense_row || col == dense_col { rng.element(field) } else { old.entries[row][col] }
        };
        matrix = Naive::from_fn(field, rows, cols, entry);
    }
    if rng.below(2) == 0 {
        matrix = matrix.pick(&rng.shuffled(rows), &rng.shuffled(cols));
    }
    if rng.below(2) == 0 { matrix.transposed() } else { matrix }
}
