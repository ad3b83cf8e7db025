//! Interrupts: keep the checkpoint, remove the rest, and end.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXCPU, SIGXFSZ};
use signal_hook::iterator::Signals;

use super::console::Console;
use crate::error::{Error, Result};
use crate::progress::Progress;

/// Held by whoever ends the process, so that an interrupt and the ordinary end do not both act.
pub(super) fn ending() -> MutexGuard<'static, ()> {
    static ENDING: Mutex<()> = Mutex::new(());
    crate::sync::lock(&ENDING)
}

/// A signal that the parent has set to be ignored, as under `nohup`, stays so. The first Ctrl-C in a search only
/// ends that, so that its word is still printed.
pub(super) fn watch(
    suspend: impl Fn() -> Option<PathBuf> + Send + 'static,
    progress: Arc<Progress>,
    console: Arc<Console>,
) -> Result<()> {
    let failure = |error| Error::io("watch for signals", &error);
    // Catching SIGXFSZ turns a file that is too large into an error of the write.
    let caught =
        [SIGINT, SIGTERM, SIGHUP, SIGXCPU, SIGXFSZ].into_iter().filter(|&signal| !crate::host::is_ignored(signal));
    let mut signals = Signals::new(caught).map_err(failure)?;
    let wait = move || {
        let is_fatal = |&signal: &i32| signal != SIGXFSZ && !(signal == SIGINT && progress.end_search());
        let Some(signal) = signals.forever().find(is_fatal) else { return };
        let _ending = ending();
        crate::store::remove_unpublished();
        console.close();
        if let Some(directory) = suspend() {
            console.say("interrupted");
            console.say_where_checkpoint_is(&directory);
        }
        std::process::exit(128 + signal);
    };
    std::thread::Builder::new().spawn(wait).map(drop).map_err(failure)
}
