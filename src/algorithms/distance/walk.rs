//! The search for light words, by random walks over information sets.
//!
//! A *trial* exchanges a few pivots, as Canteaut and Chabaud do, and then weighs every row, and those sums of two rows
//! that cancel in a small window, as Stern does.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::information_set::InformationSet;
use super::search::{Search, Task};
use crate::algorithms::blocked::{Stream, key};
use crate::error::Result;
use crate::kernel::Buckets;

/// Each walk starts from the first information set, and is one task.
const TRIALS_A_WALK: u64 = 256;
/// What a trial costs besides its pairs, in pairs for each row.
const PAIRS_OF_EQUAL_COST: usize = 8;

/// The trials of a search that is given no bound: about a second of one thread, but never too few to mean anything.
pub(super) fn usual_trials(set: &InformationSet) -> u64 {
    const PASSES_A_TRIAL: f64 = 16.0;
    let seconds = PASSES_A_TRIAL * set.inside.len() as f64 * set.seconds_a_row();
    (seconds.recip() as u64).clamp(1000, 100_000)
}

/// Goes on until there have been `trials` in all. Those that were made before must be whole walks, or all of them.
pub(super) fn walk(search: &Search<'_>, first: &InformationSet, trials: u64, seed: u64) -> Result<()> {
    let (before, progress) = (search.trials(), search.progress());
    match search.time.filter(|_| trials == u64::MAX) {
        Some(time) => progress.begin_timed("searching", time.as_secs_f64()),
        None => progress.begin("searching", (trials < u64::MAX).then_some(trials.saturating_sub(before) as f64)),
    }
    let (made, first_enough) = (AtomicU64::new(before), AtomicU64::new(u64::MAX));
    let walk_once = |(): &mut (), mut task: Task<'_>| {
        let start = before + task.index * TRIALS_A_WALK;
        let mut walk = Walk { set: first.clone(), random: Stream::new(key(seed, 0), start), lightest_row: usize::MAX };
        for trial in start..trials.min(start.saturating_add(TRIALS_A_WALK)) {
            if task.is_needless() {
                break;
            }
            walk.make_trial(&mut task);
            made.fetch_add(1, Relaxed);
            progress.advance(1.0);
            if task.below <= search.enough {
                first_enough.fetch_min(trial + 1, Relaxed);
            }
        }
    };
    search.share(trials.saturating_sub(before).div_ceil(TRIALS_A_WALK), || (), walk_once)?;
    // The trials that other threads made beyond the deciding one do not count.
    search.set_trials(made.into_inner().min(first_enough.into_inner()));
    Ok(())
}

struct Walk {
    set: InformationSet,
    random: Stream,
    /// The least weight of a row so far. It stands for that of the words sought, since unlike the weight of the search it
    /// does not depend on other threads.
    lightest_row: usize,
}

impl Walk {
    fn make_trial(&mut self, task: &mut Task<'_>) {
        let (rows, cols) = (self.set.inside.len(), self.set.outside.len());
        if cols == 0 {
            return;
        }
        // An exchange takes in a column of a given word about once in so many times.
        for _ in 0..cols.div_ceil(self.lightest_row).clamp(4, rows.max(4)) {
            let row = self.random.below(rows as u128) as usize;
            if let Some(col) = self.set.tableau.pick(row, self.random.below(1 << 32) as u32) {
                self.set.exchange(row, col);
            }
        }
        let row = self.set.tableau.lightest_completion(&[], usize::MAX).expect("some row counts");
        self.lightest_row = self.lightest_row.min(row.weight + 1);
        if row.weight + 1 < task.below {
            task.offer(self.set.word(&row.terms));
        }
        // Each column of the window halves the pairs, but loses the words that are not zero there. The heavier those
        // are, the narrower is the best window.
        let leeway = (cols * 3 / 5).saturating_sub(self.lightest_row).max(1);
        let pairs =
            (rows * PAIRS_OF_EQUAL_COST * self.lightest_row / leeway).clamp(rows, rows * Buckets::MOST_PARTNERS / 4);
        let key_bits = (rows * rows / 2 / pairs).max(1).ilog2();
        let start = self.random.below(cols as u128) as usize;
        if let Some(pair) = self.set.tableau.lightest_pair(start, key_bits, task.below.saturating_sub(2)) {
            task.offer(self.set.word(&pair.terms));
        }
    }
}
