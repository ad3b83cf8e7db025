//! The Python that has loaded gfmat, if one has.

use std::ffi::OsString;
use std::sync::OnceLock;

static INTERPRETER: OnceLock<Interpreter> = OnceLock::new();

pub(crate) struct Interpreter {
    pub(crate) executable: OsString,
    /// Where the package has put the `gfmat` command.
    pub(crate) command_directory: String,
    /// What counts against `--memory`. That is nothing if the process is a user's program, and not the command.
    pub(crate) resident_bytes: usize,
}

impl Interpreter {
    /// Records the interpreter that gfmat runs in. Only the first call counts.
    #[cfg(feature = "python")]
    pub(crate) fn register(self) {
        INTERPRETER.get_or_init(|| self);
    }

    pub(crate) fn get() -> Option<&'static Self> {
        INTERPRETER.get()
    }
}
