//! When a search has to end.

use std::time::{Duration, Instant};

use crate::progress::Progress;

/// It comes early if the job is cancelled.
#[derive(Clone, Copy)]
pub(super) struct Deadline<'a> {
    end: Instant,
    progress: &'a Progress,
}

impl<'a> Deadline<'a> {
    pub(super) fn after(time: Duration, progress: &'a Progress) -> Self {
        Self { end: Instant::now() + time, progress }
    }

    pub(super) fn time_left(self) -> Duration {
        if self.progress.is_cancelled() { Duration::ZERO } else { self.end.saturating_duration_since(Instant::now()) }
    }

    pub(super) fn has_passed(self) -> bool {
        self.time_left().is_zero()
    }
}
