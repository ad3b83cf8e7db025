//! What the machine, a batch system and the parent process allow.

mod interpreter;
mod memory;
mod system;

pub(crate) use interpreter::Interpreter;
pub(crate) use memory::{address_space_left, economise_address_space, memory_limit, own_figure, release_used_code};
#[cfg(feature = "python")]
pub(crate) use system::at_exit;
pub(crate) use system::{is_ignored, release_free_heap, start_in_own_session};

/// Lets both ends of a pipe work in larger steps. Anything else, or a refusal, changes nothing.
pub(crate) fn enlarge_pipe(_file: &std::fs::File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(_file, 1 << 20);
}

/// Raises the limit as far as this process may. If it stays, what runs into it is reported.
pub(crate) fn allow_more_open_files() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let files = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files });
}

/// A word that differs between users, and between hosts that share a directory.
pub(crate) fn user_and_host() -> String {
    let host = twox_hash::XxHash3_64::oneshot(rustix::system::uname().nodename().to_bytes());
    format!("{}-{:08x}", rustix::process::geteuid().as_raw(), host as u32)
}

/// Whether no process of this host has the number.
pub(crate) fn has_ended(process: u32) -> bool {
    let process = i32::try_from(process).ok().and_then(rustix::process::Pid::from_raw);
    process.is_some_and(|process| rustix::process::test_kill_process(process) == Err(rustix::io::Errno::SRCH))
}
