//! How far the work has come, for whoever wants to show it, and whether it is still wanted.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::error::{Error, Result};

/// One stage of a job, such as reading, computing or writing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stage {
    pub(crate) name: &'static str,
    pub(crate) started: Instant,
    /// `None` while the end is unknown, as in a pipe; `done` then counts bytes.
    pub(crate) total: Option<f64>,
    pub(crate) done: f64,
    /// The part of `done` that took no time, which an estimate must not count as speed.
    pub(crate) skipped: f64,
    /// Whether `total` is a number of seconds, and the clock is the progress.
    is_timed: bool,
    /// Whether `total` and `done` are numbers of primes.
    pub(crate) counts_primes: bool,
}

impl Stage {
    fn new(name: &'static str, total: Option<f64>) -> Self {
        Self { name, started: Instant::now(), total, done: 0.0, skipped: 0.0, is_timed: false, counts_primes: false }
    }

    /// From 0 to 1, if its end is known.
    pub(crate) fn share(&self) -> Option<f64> {
        self.total.map(|total| if total > 0.0 { (self.done / total).clamp(0.0, 1.0) } else { 1.0 })
    }

    /// At the pace so far, once there has been enough of it to tell.
    pub(crate) fn seconds_left(&self) -> Option<f64> {
        let elapsed = self.started.elapsed().as_secs_f64();
        let worked = self.done - self.skipped;
        let left = self.total? - self.done;
        (elapsed > 0.5 && worked > 0.0 && left > 0.0).then(|| elapsed * left / worked)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Progress {
    stage: Mutex<Option<Stage>>,
    /// While it is set, the stages are only a part of this one: the work on as many more primes as it says.
    primes: Mutex<Option<(Stage, f64)>>,
    /// The live workers, and all that have been asked.
    workers: Mutex<Option<(usize, usize)>>,
    /// The weight of the lightest word that a search has found.
    weight: Mutex<Option<usize>>,
    /// Whether a search is to give the word that it has. Unlike a cancellation, that spoils no result.
    is_search_ended: AtomicBool,
    /// Once set, it stays set. So a check after some work tells whether any of that work may have been left out.
    is_cancelled: Arc<AtomicBool>,
}

impl Progress {
    /// For a part of the work that reports to nobody, but is cancelled with the whole.
    pub(crate) fn unreported(&self) -> Self {
        Self { is_cancelled: self.is_cancelled.clone(), ..Self::default() }
    }

    pub(crate) fn cancel(&self) {
        self.is_cancelled.store(true, SeqCst);
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(SeqCst)
    }

    pub(crate) fn require_wanted(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::cancelled()) } else { Ok(()) }
    }

    pub(crate) fn note_weight(&self, weight: usize) {
        *crate::sync::lock(&self.weight) = Some(weight);
    }

    pub(crate) fn weight(&self) -> Option<usize> {
        *crate::sync::lock(&self.weight)
    }

    /// Asks a search for the word that it has. Returns whether there is such a word, and this is the first request.
    pub(crate) fn end_search(&self) -> bool {
        self.weight().is_some() && !self.is_search_ended.swap(true, SeqCst)
    }

    pub(crate) fn is_search_ended(&self) -> bool {
        self.is_search_ended.load(SeqCst)
    }

    pub(crate) fn begin(&self, name: &'static str, total: Option<f64>) {
        *crate::sync::lock(&self.stage) = Some(Stage::new(name, total));
    }

    /// Says that the work to come is on `count` more primes, of `total` in all.
    pub(crate) fn begin_primes(&self, count: usize, total: usize) {
        let so_far = self.stage().filter(|stage| stage.counts_primes);
        let mut primes = crate::sync::lock(&self.primes);
        let done = primes.map_or(0.0, |(stage, count)| stage.done + count);
        let stage = so_far.unwrap_or(Stage::new("computing", None));
        *primes = Some((Stage { done, total: Some(total as f64), counts_primes: true, ..stage }, count as f64));
        drop(primes);
        self.begin("computing", Some(1.0));
    }

    pub(crate) fn end_primes(&self) {
        crate::sync::lock(&self.primes).take();
    }

    pub(crate) fn begin_timed(&self, name: &'static str, seconds: f64) {
        self.begin(name, Some(seconds));
        crate::sync::lock(&self.stage).iter_mut().for_each(|stage| stage.is_timed = true);
    }

    pub(crate) fn advance(&self, amount: f64) {
        if let Some(stage) = crate::sync::lock(&self.stage).as_mut() {
            stage.done += amount;
        }
    }

    /// Counts work that turned out to be needless, or was done by an earlier run.
    pub(crate) fn skip(&self, amount: f64) {
        if let Some(stage) = crate::sync::lock(&self.stage).as_mut() {
            stage.done += amount;
            stage.skipped += amount;
        }
    }

    /// Corrects the count at a point where it is known exactly.
    pub(crate) fn settle(&self, done: f64) {
        if let Some(stage) = crate::sync::lock(&self.stage).as_mut() {
            stage.done = done;
        }
    }

    pub(crate) fn count_workers(&self, live_of_all: Option<(usize, usize)>) {
        *crate::sync::lock(&self.workers) = live_of_all;
    }

    pub(crate) fn workers(&self) -> Option<(usize, usize)> {
        *crate::sync::lock(&self.workers)
    }

    pub(crate) fn stage(&self) -> Option<Stage> {
        let timed = |stage: Stage| Stage { done: stage.started.elapsed().as_secs_f64(), ..stage };
        let stage = crate::sync::lock(&self.stage).map(|stage| if stage.is_timed { timed(stage) } else { stage })?;
        let Some((primes, count)) = *crate::sync::lock(&self.primes) else { return Some(stage) };
        let in_primes = |done: f64| count * Stage { done, ..stage }.share().unwrap_or(0.0);
        Some(Stage {
            done: primes.done + in_primes(stage.done),
            skipped: primes.skipped + in_primes(stage.skipped),
            ..primes
        })
    }
}

#[test]
fn the_phases_of_many_primes_make_one_stage() {
    let progress = Progress::default();
    let shown = || progress.stage().map(|stage| (stage.counts_primes, stage.done, stage.skipped, stage.total)).unwrap();
    progress.begin_primes(4, 10);
    progress.begin("computing", Some(100.0));
    progress.skip(25.0);
    assert_eq!(shown(), (true, 1.0, 1.0, Some(10.0)));
    progress.begin_primes(2, 12);
    progress.advance(0.5);
    assert_eq!(shown(), (true, 5.0, 1.0, Some(12.0)));
    progress.end_primes();
    progress.begin("combining", Some(7.0));
    assert_eq!(shown(), (false, 0.0, 0.0, Some(7.0)));
}
