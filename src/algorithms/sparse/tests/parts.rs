//! The pivot searches, programs on every back end, and the choice of the method.

use std::sync::Arc;

use super::super::expansion::BothWays;
use super::super::load::{Loading, load};
use super::super::pivots;
use super::super::program::{Builder, Program};
use super::*;
use crate::dense::{Block, Dense};
use crate::engine::LinearMap;
use crate::kernel::{Backend, STRIP_BYTES, SparseRows};
use crate::reference::{fields, workspace};

fn entries_of(matrix: &Naive) -> SparseRows {
    let Loading::Done(entries) = load(&matrix.lazy(), &workspace(ROOMY), usize::MAX, usize::MAX).unwrap() else {
        panic!("there is no limit")
    };
    entries
}

#[test]
fn structural_pivots_form_a_triangle() {
    let rng = &mut SeededRng::new(1);
    for round in 0..300 {
        // Some rows are too long to be candidates.
        let shape = if round % 30 == 0 { (40, 600) } else { (rng.below(60), rng.below(60)) };
        let matrix = patterned(Field::any(5, 1), shape, rng);
        for found in [pivots::anywhere, pivots::leading].map(|search| search(&entries_of(&matrix))) {
            assert_eq!(found.is_empty(), matrix.entries.iter().flatten().all(|&entry| entry == 0));
            for (place, pivot) in found.iter().enumerate() {
                let row = &matrix.entries[pivot.row as usize];
                assert!(
                    row[pivot.col as usize] != 0 && found[place + 1..].iter().all(|later| row[later.col as usize] == 0)
                );
            }
        }
    }
}

#[test]
fn a_program_is_its_matrix_on_every_back_end() {
    let rng = &mut SeededRng::new(2);
    for field in fields() {
        let (a, b) = (scattered(field, (17, 23), 4, rng), scattered(field, (23, 11), 2, rng));
        let (mut builder, inputs) = Builder::new(field, b.cols);
        let halfway = builder.product(&entries_of(&b), &inputs);
        let outputs = builder.call(&Program::of_matrix(field, &entries_of(&a)), &halfway);
        let program = Arc::new(builder.finish(outputs));
        for (program, matrix) in [(Arc::new(program.transposed()), a.times(&b).transposed()), (program, a.times(&b))] {
            for (backend, strip_bytes) in
                Backend::available().iter().flat_map(|backend| STRIP_BYTES.map(|bytes| (backend, bytes)))
            {
                let whole = strip_bytes * 8 / field.entry_bits();
                let vectors = Naive::random(field, matrix.cols, whole - rng.below(2), rng);
                let mut output = Block::small(matrix.rows(), vectors.cols, field.entry_bits());
                let mut work = vec![0xff; program.variable_count() * strip_bytes];
                program
                    .apply(&Dense::tiny(field, backend), &vectors.lazy(), output.view_mut(), &mut work, strip_bytes)
                    .unwrap();
                assert_eq!(Naive::of(field, output.view()), matrix.times(&vectors), "{field} on {}", backend.name);
            }
            let both = BothWays::new(program);
            assert!(both.expansion(0.0).is_none());
            let expansion = both.expansion(1.0).unwrap();
            let progress = &Default::default();
            let mut written: Vec<_> = expansion.collect(usize::MAX, progress).unwrap().unwrap().entries().collect();
            written.sort_unstable();
            assert!(written.iter().copied().eq(entries_of(&matrix).entries()));
            assert!(expansion.collect(written.len() - 1, progress).unwrap().is_none());
        }
    }
}

#[test]
fn the_entries_decide_the_method() {
    let field = Field::any(65521, 1);
    let rng = &mut SeededRng::new(3);
    let fixture = fixture(&Simulated::default(), field, Place::Memory);
    let survey = Survey { engine: &fixture.engine, method: Method::Auto, sequences: None, tuning: Tuning::USUAL };
    let is_sparse = |matrix: Naive| kernel(survey, &matrix.lazy(), false, Answer::Any, 1).unwrap().is_some();
    assert!(is_sparse(scattered(field, (2000, 2000), 3, rng)));
    assert!(!is_sparse(scattered(field, (2000, 2000), 500, rng)));
    assert!(!is_sparse(scattered(field, (50, 50), 1, rng)));
}

#[test]
fn a_lack_of_memory_names_a_budget_or_leaves_the_job_to_the_dense_method() {
    let field = Field::any(65521, 1);
    let a = scattered(field, (2000, 2000), 3, &mut SeededRng::new(4)).lazy();
    let fixture = Fixture::on(&Simulated::default(), field, 100_000, 1e9);
    let survey = |method| Survey { engine: &fixture.engine, method, sequences: None, tuning: Tuning::USUAL };
    assert!(rank(survey(Method::Auto), &a, false).unwrap().is_none());
    let refusals =
        [rank(survey(Method::Sparse), &a, false).err(), kernel(survey(Method::Auto), &a, false, Answer::Any, 1).err()];
    assert!(
        refusals
            .into_iter()
            .all(|refusal| refusal.unwrap().worded(crate::error::Front::Command).contains("give --memory"))
    );
}
