//! An echelon form that grows, against the schoolbook's of all its rows.

use std::sync::Arc;

use crate::algorithms::Echelon;
use crate::algorithms::incremental::Thresholds;
use crate::dense::Dense;
use crate::kernel::Backend;
use crate::progress::Progress;
use crate::reference::{Naive, SeededRng, fields};

#[test]
fn rows_and_batches_give_the_form_of_all_that_was_added() {
    let (rng, progress) = (&mut SeededRng::new(1), &Progress::default());
    for (backend, field) in
        Backend::available().iter().flat_map(|backend| fields().into_iter().map(move |field| (backend, field)))
    {
        let dense = Arc::new(Dense::tiny(field, backend));
        for round in 0..4 {
            let (rows, cols) = (rng.below(60), rng.below(50));
            let a =
                if round == 0 { Naive::random(field, rows, cols, rng) } else { Naive::awkward(field, rows, cols, rng) };
            let thresholds =
                Thresholds { pending_rows: 1 + rng.below(6), band_rows: 7, chunk_bytes: field.entry_bits() };
            let mut echelon = Echelon::with_thresholds(dense.clone(), cols, thresholds).unwrap();
            let (all_cols, mut grew): (Vec<usize>, _) = ((0..cols).collect(), Vec::new());
            while grew.len() < rows {
                let batch = grew.len()..rows.min(grew.len() + [1, 1, 1, 0, 3, 17][rng.below(6)]);
                grew.extend(echelon.add(&a.lazy().row_range(batch), progress).unwrap());
                if rng.below(8) > 0 && grew.len() < rows {
                    continue;
                }
                let (pivots, form) = a.pick(&(0..grew.len()).collect::<Vec<_>>(), &all_cols).eliminate();
                let form = form.pick(&(0..pivots.len()).collect::<Vec<_>>(), &all_cols);
                assert_eq!(Naive::of(field, echelon.form().unwrap().view()), form);
                assert!((0..grew.len()).all(|row| grew[row] == pivots.iter().any(|pivot| pivot.0 == row)));

                let count = [1, 9][rng.below(2)];
                let tried = Naive::random(field, count, cols, rng);
                let spanned = tried.pick(&(0..count).collect::<Vec<_>>(), &echelon.pivot_cols()).times(&form);
                let left = Naive::of(field, echelon.reduce(&tried.lazy(), progress).unwrap().view());
                assert_eq!(left, tried.zip(&spanned, |field, a, b| field.sub(a, b)));
                echelon = echelon.clone();
            }
        }
    }
}
