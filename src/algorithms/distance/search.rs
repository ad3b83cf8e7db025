//! What the threads of a search share: the lightest word so far, and the reasons to stop.
//!
//! The work is numbered tasks, which the threads take in order. Of equally good words that of the earliest task counts,
//! so the result does not depend on the threads.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::information_set::{InformationSet, Word};
use crate::engine::Engine;
use crate::error::Result;
use crate::parallel;
use crate::progress::Progress;
use crate::sync::lock;

/// Which words are meant, and how long they are sought.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub(crate) struct DistanceSearch {
    /// Whether the code is the kernel of the matrix, and not its row space.
    pub(crate) is_of_checks: bool,
    pub(crate) is_exact: bool,
    pub(crate) trials: Option<u64>,
    pub(crate) time: Option<Duration>,
    pub(crate) until: Option<usize>,
    pub(crate) seed: u64,
}

pub(super) struct Search<'a> {
    pub(super) engine: &'a Engine,
    pub(super) threads: usize,
    started: Instant,
    pub(super) time: Option<Duration>,
    /// A word of this weight or less ends the search.
    pub(super) enough: usize,
    state: Mutex<State>,
}

struct State {
    lightest: Word,
    /// The task that has found it, counting all that were ever handed out.
    found_by: u64,
    handed_out: u64,
    trials: u64,
}

/// One task, which has only to beat the words of earlier ones.
pub(super) struct Task<'a> {
    search: &'a Search<'a>,
    /// Its number among those that are shared out together.
    pub(super) index: u64,
    number: u64,
    pub(super) below: usize,
}

impl Task<'_> {
    /// Takes a word that weighs less than [`Task::below`].
    pub(super) fn offer(&mut self, word: Word) {
        let (search, state) = (self.search, &mut *lock(&self.search.state));
        self.below = word.len();
        let rank = |word: &Word, task: u64| (word.len().max(search.enough), task);
        if rank(&word, self.number) <= rank(&state.lightest, state.found_by) {
            search.progress().note_weight(word.len());
            (state.lightest, state.found_by) = (word, self.number);
        }
    }

    pub(super) fn advance(&self, amount: f64) {
        self.search.progress().advance(amount);
    }

    /// Whether nothing that this task may yet find would count.
    pub(super) fn is_needless(&self) -> bool {
        let state = lock(&self.search.state);
        state.lightest.len() <= self.search.enough && state.found_by <= self.number || self.search.is_cut_short()
    }
}

impl<'a> Search<'a> {
    /// Starts from the lightest row, so that there is a witness however soon the search ends.
    pub(super) fn new(engine: &'a Engine, first: &InformationSet, wanted: &DistanceSearch) -> Self {
        let row = first.tableau.duplicate().lightest_completion(&[], usize::MAX).expect("some row counts");
        let lightest = first.word(&row.terms);
        engine.progress().note_weight(lightest.len());
        Self {
            engine,
            threads: parallel::threads().min(engine.threads()).min(first.copies),
            started: Instant::now(),
            time: wanted.time,
            enough: wanted.until.unwrap_or(0).max(1),
            state: Mutex::new(State { lightest, found_by: 0, handed_out: 0, trials: 0 }),
        }
    }

    pub(super) fn progress(&self) -> &Progress {
        self.engine.progress()
    }

    pub(super) fn weight(&self) -> usize {
        lock(&self.state).lightest.len()
    }

    pub(super) fn trials(&self) -> u64 {
        lock(&self.state).trials
    }

    pub(super) fn set_trials(&self, trials: u64) {
        lock(&self.state).trials = trials;
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Whether the time is over, or the user wants no more. Once it is so, it stays so.
    pub(super) fn is_cut_short(&self) -> bool {
        let progress = self.progress();
        progress.is_cancelled() || progress.is_search_ended() || self.time.is_some_and(|time| self.elapsed() >= time)
    }

    /// Does `count` tasks, each thread with a state of its own, unless the search ends first.
    pub(super) fn share<S>(
        &self,
        count: u64,
        new_state: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, Task<'_>) + Sync,
    ) -> Result<()> {
        let first = lock(&self.state).handed_out + 1;
        let next = || {
            let state = &mut *lock(&self.state);
            let (number, below) = (state.handed_out + 1, state.lightest.len());
            (number - first < count && below > self.enough && !self.is_cut_short()).then(|| {
                state.handed_out = number;
                Task { search: self, index: number - first, number, below }
            })
        };
        parallel::for_each(0..(self.threads as u64).min(count), |_| {
            let mut state = None;
            parallel::alone(|| {
                std::iter::from_fn(next).for_each(|task| work(state.get_or_insert_with(&new_state), task))
            });
        });
        self.progress().require_wanted()
    }

    /// Returns the lightest word, and the trials that were made.
    pub(super) fn finish(self) -> (Word, u64) {
        let state = &mut *lock(&self.state);
        (std::mem::take(&mut state.lightest), state.trials)
    }
}
