//! The few calls of the C library that no crate of ours wraps.

#![allow(unsafe_code)]

/// Linux, macOS and the BSDs all answer this.
pub(super) fn physical_memory() -> Option<usize> {
    // SAFETY: the call takes no pointer and changes nothing.
    let [pages, page_bytes] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    usize::try_from(pages).ok()?.checked_mul(usize::try_from(page_bytes).ok()?)
}

/// Whether the parent has set the signal to be ignored, as `nohup` and a shell's `&` do.
pub(crate) fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and without a new action the call only fills in the old one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

/// glibc otherwise reserves 64 MiB of address space for each thread that allocates.
pub(super) fn use_one_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call takes no pointer, and affects only heaps that do not exist yet.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

/// glibc keeps freed blocks of up to 32 MiB resident, where they count against the budget.
pub(crate) fn release_free_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call takes no pointer, and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Takes a mapping out of the resident memory. What is used again comes back from the page cache.
pub(super) fn release_pages(addresses: std::ops::Range<usize>) {
    // SAFETY: the caller has found the range to be an unchanged, read-only mapping of the program's own file. That is
    // never unmapped, and keeps its content.
    unsafe { libc::madvise(addresses.start as *mut libc::c_void, addresses.len(), libc::MADV_DONTNEED) };
}

/// Has `hook` run as the process exits, after an interpreter has shut down.
#[cfg(feature = "python")]
pub(crate) fn at_exit(hook: extern "C" fn()) {
    // SAFETY: the hook takes no argument, and its code stays loaded, since Python never unloads a module.
    unsafe { libc::atexit(hook) };
}

/// The child will have no controlling terminal, and lead a process group.
pub(crate) fn start_in_own_session(command: &mut std::process::Command) {
    // SAFETY: the closure makes one system call, and neither allocates nor takes a lock.
    unsafe { std::os::unix::process::CommandExt::pre_exec(command, || Ok(rustix::process::setsid().map(drop)?)) };
}
