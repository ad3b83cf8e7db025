//! Standard error: messages, and the progress bar.

use std::io::{IsTerminal, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::error::printable;
use crate::progress::{Progress, Stage};
use crate::store::format_bytes;
use crate::sync::lock;

const BAR_LENGTH: u64 = 1000;

enum Bar {
    Unborn,
    Shown(ProgressBar),
    Closed,
}

pub(super) struct Console {
    is_quiet: bool,
    bar: Mutex<Bar>,
}

impl Console {
    pub(super) fn new(is_quiet: bool) -> Self {
        Self { is_quiet, bar: Mutex::new(Bar::Unborn) }
    }

    pub(super) fn say(&self, message: &str) {
        self.print_line(&format!("gfmat: {}", printable(message)));
    }

    /// Says something that `--quiet` hides.
    pub(super) fn remark(&self, message: &str) {
        if !self.is_quiet {
            self.say(message);
        }
    }

    pub(super) fn print_line(&self, line: &str) {
        // If standard error is closed, there is nobody left to tell.
        let print = || drop(std::io::stderr().write_all(format!("{line}\n").as_bytes()));
        match &*lock(&self.bar) {
            Bar::Shown(bar) => bar.suspend(print),
            _ => print(),
        }
    }

    pub(super) fn say_where_checkpoint_is(&self, directory: &Path) {
        self.say(&format!(
            "the work so far is in {}; run the same command to resume, or delete that directory",
            directory.display()
        ));
    }

    /// Removes the bar for good, as before anything is printed to the same terminal.
    pub(super) fn close(&self) {
        if let Bar::Shown(bar) = std::mem::replace(&mut *lock(&self.bar), Bar::Closed) {
            bar.finish_and_clear();
        }
    }

    /// Draws a bar on a terminal, from a second after the work has begun.
    pub(super) fn watch(self: &Arc<Self>, progress: Arc<Progress>) {
        const TICK: Duration = Duration::from_millis(200);
        if self.is_quiet || !std::io::stderr().is_terminal() {
            return;
        }
        let console = self.clone();
        // Without the thread there is no bar, and the work goes on.
        let _ = std::thread::Builder::new().spawn(move || {
            let stages = std::iter::repeat_with(|| {
                std::thread::sleep(TICK);
                progress.stage()
            });
            stages.flatten().skip(4).find(|stage| !console.draw(stage, progress.workers(), progress.weight()));
        });
    }

    /// Returns whether the bar is still wanted.
    fn draw(&self, stage: &Stage, workers: Option<(usize, usize)>, weight: Option<usize>) -> bool {
        let mut state = lock(&self.bar);
        if matches!(*state, Bar::Unborn) {
            *state = Bar::Shown(ProgressBar::new(BAR_LENGTH));
        }
        let Bar::Shown(bar) = &*state else { return false };
        let template =
            if stage.total.is_some() { "{prefix:9} [{bar:30.cyan}] {percent:>3}% {msg}" } else { "{prefix:9} {msg}" };
        bar.set_style(ProgressStyle::with_template(template).expect("the template is sound").progress_chars("=> "));
        bar.set_prefix(stage.name);
        bar.set_position(stage.total.map_or(0.0, |total| (stage.done / total).min(0.99) * BAR_LENGTH as f64) as u64);
        let left = match (stage.total, stage.seconds_left()) {
            (None, _) if weight.is_some() => format!("{} trials", stage.done),
            (None, _) => format_bytes(stage.done),
            (_, Some(seconds)) => format!("ETA {}", HumanDuration(Duration::from_secs_f64(seconds.min(1e15)))),
            (_, None) => String::new(),
        };
        let workers = workers.map_or_else(String::new, |(live, all)| format!("{live} of {all} workers  "));
        let primes = stage.total.filter(|_| stage.counts_primes);
        let primes = primes.map_or_else(String::new, |total| format!("{} of {total} primes  ", stage.done.floor()));
        let weight = weight.map_or_else(String::new, |weight| format!("weight {weight}  "));
        bar.set_message(workers + &primes + &weight + &left);
        true
    }
}
