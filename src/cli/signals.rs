//! Interrupts: keep the checkpoint, remove the rest, and end.

use std::sync::{Arc, Mutex, MutexGuard};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use super::console::Console;
use crate::error::{Error, Result};
use crate::tiled::Engine;

/// Held by whoever ends the process, so that an interrupt and the ordinary end do not both act.
pub(super) fn ending() -> MutexGuard<'static, ()> {
    static ENDING: Mutex<()> = Mutex::new(());
    crate::lock(&ENDING)
}

/// A job started with `nohup` must survive a hang-up. Where that cannot be seen, the signal is left alone.
fn is_hangup_ignored() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_none_or(|mask| mask >> (SIGHUP - 1) & 1 == 1)
}

pub(super) fn watch(engine: Arc<Engine>, console: Arc<Console>) -> Result<()> {
    let failure = |error| Error::io("watch for signals", &error);
    // Catching SIGXFSZ turns a file that is too large into an error of the write.
    let caught = [SIGINT, SIGTERM, SIGXFSZ].into_iter().chain((!is_hangup_ignored()).then_some(SIGHUP));
    let mut signals = Signals::new(caught).map_err(failure)?;
    let wait = move || {
        let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) else { return };
        let _ending = ending();
        crate::store::remove_unpublished();
        console.close();
        if let Some(directory) = engine.suspend() {
            console.say("interrupted");
            console.say_where_checkpoint_is(&directory);
        }
        std::process::exit(128 + signal);
    };
    std::thread::Builder::new().spawn(wait).map(drop).map_err(failure)
}
