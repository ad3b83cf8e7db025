//! Copies from the map of a file that its owner may truncate at any moment.
//!
//! Touching a page beyond the end of a file raises SIGBUS. While a thread copies, the handler puts zeros in place of
//! its map and notes that, so that the copy runs to its end and is then thrown away.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::mem::transmute;
use std::sync::OnceLock;
use std::sync::atomic::{Ordering, compiler_fence};

use memmap2::Mmap;

thread_local! {
    /// The address and the length of the map that this thread is copying. The handler clears it.
    static COPYING: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
}

/// What handled SIGBUS before, or `None` if the handler could not be installed.
static PREVIOUS: OnceLock<Option<libc::sigaction>> = OnceLock::new();

extern "C" fn on_bus_error(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    let (start, len) = COPYING.get();
    // SAFETY: the system passes a valid `info`. The pages that are replaced are those of a map which this thread alone
    // holds and only copies from. `mmap`, `sigaction` and `raise` are bare system calls, which a handler may make.
    // The flags of the previous handler say which signature it has.
    unsafe {
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        if (start..start + len).contains(&((*info).si_addr() as usize))
            && libc::mmap(start as *mut c_void, len, libc::PROT_READ, flags, -1, 0) != libc::MAP_FAILED
        {
            return COPYING.set((0, 0));
        }
        // Any other fault goes to whoever would have had it.
        let previous = PREVIOUS.get().copied().flatten().unwrap_or_else(|| std::mem::zeroed());
        match previous.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::sigaction(signal, &previous, std::ptr::null_mut());
                libc::raise(signal);
            }
            handler if previous.sa_flags & libc::SA_SIGINFO != 0 => {
                transmute::<usize, extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void)>(handler)(
                    signal, info, context,
                );
            }
            handler => transmute::<usize, extern "C" fn(c_int)>(handler)(signal),
        }
    }
}

/// Takes over SIGBUS, and returns whether it is still ours. A host may install a handler of its own at any time.
fn is_guarded() -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and the handler has the signature that `SA_SIGINFO` asks for.
    unsafe {
        let (mut action, mut found): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        (action.sa_sigaction, action.sa_flags) =
            (on_bus_error as *const () as usize, libc::SA_SIGINFO | libc::SA_ONSTACK);
        PREVIOUS.get_or_init(|| (libc::sigaction(libc::SIGBUS, &action, &mut found) == 0).then_some(found));
        libc::sigaction(libc::SIGBUS, std::ptr::null(), &mut found) == 0 && found.sa_sigaction == action.sa_sigaction
    }
}

/// Copies the map that `map` makes. `None` if the file has become too short, or if that would not be noticed.
pub(super) fn copy(map: impl FnOnce() -> Option<Mmap>) -> Option<Vec<u8>> {
    let map = is_guarded().then(map)??;
    let offset = map.as_ptr() as usize % rustix::param::page_size();
    let mut bytes = Vec::with_capacity(map.len());
    COPYING.set((map.as_ptr() as usize - offset, map.len() + offset));
    compiler_fence(Ordering::SeqCst);
    // SAFETY: both ranges are valid for this length. The source may change meanwhile, so no reference to it is made,
    // and the caller checks the copy.
    unsafe {
        std::ptr::copy_nonoverlapping(map.as_ptr(), bytes.as_mut_ptr(), map.len());
        bytes.set_len(map.len());
    }
    compiler_fence(Ordering::SeqCst);
    (COPYING.replace((0, 0)) != (0, 0)).then_some(bytes)
}

#[test]
fn a_truncated_file_gives_no_copy_and_no_signal() {
    let file = tempfile::tempfile().unwrap();
    let content: Vec<u8> = (0..1_u32 << 20).map(|place| (place % 251) as u8).collect();
    std::io::Write::write_all(&mut &file, &content).unwrap();
    // SAFETY: the map is only given to `copy`.
    let map = || unsafe { memmap2::MmapOptions::new().offset(100).len(900_000).map(&file) }.unwrap();
    assert!(copy(|| Some(map())).is_some_and(|bytes| bytes == content[100..900_100]));
    let maps = [map(), map()];
    file.set_len(300_000).unwrap();
    assert!(maps.into_iter().all(|map| copy(|| Some(map)).is_none()));
}

/// The test starts itself again, since a handler is the whole process's and the fault ends that.
#[test]
fn any_other_bus_error_goes_to_the_handler_of_the_host() {
    use std::os::unix::process::ExitStatusExt;
    const HANDLER: &str = "GFMAT_TEST_BUS_HANDLER";
    extern "C" fn plain(_: c_int) {
        // SAFETY: a handler may end the process.
        unsafe { libc::_exit(41) }
    }
    extern "C" fn informed(_: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
        // SAFETY: the system passes a valid `info`, and a handler may end the process.
        unsafe { libc::_exit(if (*info).si_signo == libc::SIGBUS { 42 } else { 1 }) }
    }
    let Ok(handler) = std::env::var(HANDLER) else {
        let ending = |handler: &str| {
            let name = "store::fs::guarded_copy::any_other_bus_error_goes_to_the_handler_of_the_host";
            let mut child = std::process::Command::new(std::env::current_exe().unwrap());
            let status = child.args(["--exact", name]).env(HANDLER, handler).output().unwrap().status;
            (status.code(), status.signal())
        };
        let expected = [(Some(41), None), (Some(42), None), (None, Some(libc::SIGBUS))];
        return assert_eq!(["plain", "informed", "none"].map(ending), expected);
    };
    let no_core = rustix::process::Rlimit { current: Some(0), maximum: Some(0) };
    rustix::process::setrlimit(rustix::process::Resource::Core, no_core).unwrap();
    let file = tempfile::tempfile().unwrap();
    file.set_len(1 << 16).unwrap();
    // SAFETY: each handler has the signature that its flags ask for, and the read is meant to fault.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = match &*handler {
            "plain" => (plain as *const () as usize, 0),
            "informed" => (informed as *const () as usize, libc::SA_SIGINFO),
            _ => (libc::SIG_DFL, 0),
        };
        libc::sigaction(libc::SIGBUS, &action, std::ptr::null_mut());
        assert!(is_guarded());
        let map = Mmap::map(&file).unwrap();
        file.set_len(0).unwrap();
        map.as_ptr().read_volatile();
    }
}
