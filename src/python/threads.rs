//! Where work runs: on the calling thread if it is brief, and else on a pool, while the caller waits for it or for Ctrl-C.
//!
//! rayon's global pool is never used, since a child of `fork` would wait for threads that it does not have.

use std::cell::OnceCell;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use rayon::ThreadPool;

use super::errors::without_panic;
use super::limits::Limits;
use crate::allocator::shortage;
use crate::error::{Error, Front, Message, Result, Setting, message};
use crate::parallel;
use crate::progress::Progress;
use crate::session::{Follower, Listener};
use crate::sync::lock;

const TICK: Duration = Duration::from_millis(50);
const BAR_AFTER: Duration = Duration::from_secs(1);
/// How long cancelled work gets to clean up. Work that cannot be cancelled is then left to end by itself.
const GRACE: Duration = Duration::from_millis(800);
/// Work on fewer entries takes less time than getting the GIL back from another thread would.
const ENTRIES_WITH_THE_GIL: f64 = 1024.0;
/// Converting fewer entries takes less time than waking a pool.
const ENTRIES_ALONE: f64 = (1 << 19) as f64;
const MOST_IDLE_POOLS: usize = 4;
const MOST_MESSAGES: usize = 1000;

/// Each call has a pool to itself, so a short one never waits for a long one. The process and the cores are those
/// that the pools were made for. This is locked only with the GIL held, and so never at a `fork`.
struct Idle {
    process: u32,
    cores: usize,
    pools: Vec<ThreadPool>,
}

static IDLE: Mutex<Idle> = Mutex::new(Idle { process: 0, cores: 1, pools: Vec::new() });

fn take_pool(_: Python<'_>, threads: Option<usize>) -> Result<ThreadPool> {
    let mut idle = lock(&IDLE);
    if idle.process != std::process::id() {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // The parent's pools have no threads here, and ending them could wait for a lock that one of those held.
        std::mem::forget(std::mem::replace(&mut *idle, Idle { process: std::process::id(), cores, pools: Vec::new() }));
    }
    let threads = threads.unwrap_or(idle.cores);
    if let Some(place) = idle.pools.iter().rposition(|pool| pool.current_num_threads() == threads) {
        return Ok(idle.pools.remove(place));
    }
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(8 << 20);
    builder.thread_name(|_| "gfmat".into()).build().map_err(|error| Error::starting_threads(&error))
}

/// The messages not yet passed on, each with whether it is a warning.
type Messages = Arc<Mutex<Vec<(bool, String)>>>;

/// Takes a job's progress and messages to the [`Threads`] of its call.
pub(super) struct Relay {
    progress: Arc<Progress>,
    messages: Messages,
}

impl Follower for Relay {
    fn listener(&self) -> Listener {
        let keeping = |is_warning: bool| {
            let messages = self.messages.clone();
            Arc::new(move |message: Message| {
                let mut messages = lock(&messages);
                if messages.len() < MOST_MESSAGES {
                    messages.push((is_warning, message.worded(Front::Python)));
                }
            })
        };
        Listener { progress: self.progress.clone(), warn: keeping(true), remark: keeping(false) }
    }
}

/// The threads of one call, and what they tell the caller.
pub(super) struct Threads<'py> {
    pub(super) py: Python<'py>,
    count: Option<usize>,
    is_quiet: bool,
    pub(super) progress: Arc<Progress>,
    messages: Messages,
    pool: OnceCell<ThreadPool>,
    /// How often memory had run out before this call.
    shortages: usize,
    /// An interrupt that has only ended a search, and is raised once its word is in hand.
    deferred: OnceCell<PyErr>,
}

impl<'py> Threads<'py> {
    pub(super) fn new(py: Python<'py>, limits: &Limits) -> Self {
        let (count, is_quiet) = (limits.settings.threads, limits.is_quiet);
        let (progress, messages, shortages) = (Arc::default(), Arc::default(), shortage::watch());
        Self { py, count, is_quiet, progress, messages, pool: OnceCell::new(), shortages, deferred: OnceCell::new() }
    }

    /// Fails after Ctrl-C, or once the system has refused memory.
    pub(super) fn require_wanted(&self) -> PyResult<()> {
        if shortage::count() != self.shortages {
            // Making the exception takes memory too.
            self.progress.cancel();
            shortage::release_reserve();
            let cure = message!("out of memory; give a smaller {}, or a smaller matrix", Setting::Memory);
            return Err(Error::out_of_memory(cure).into());
        }
        self.py.check_signals()
    }

    /// Raises an interrupt that was put off, with the result as its attribute `_found`.
    pub(super) fn unless_interrupted(&self, result: PyResult<Bound<'py, PyAny>>) -> PyResult<Bound<'py, PyAny>> {
        let Some(interrupt) = self.deferred.get() else { return result };
        drop(result.and_then(|found| interrupt.value(self.py).setattr("_found", found)));
        Err(interrupt.clone_ref(self.py))
    }

    pub(super) fn relay(&self) -> Relay {
        Relay { progress: self.progress.clone(), messages: self.messages.clone() }
    }

    fn pool(&self) -> Result<&ThreadPool> {
        if let Some(pool) = self.pool.get() {
            return Ok(pool);
        }
        let pool = take_pool(self.py, self.count)?;
        Ok(self.pool.get_or_init(|| pool))
    }

    /// Runs work on the calling thread. It is work on this many entries, and ends too soon for Ctrl-C to matter.
    pub(super) fn run_here<T: Send>(&self, entries: f64, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
        let work = || parallel::alone(|| without_panic(work));
        Ok(if entries <= ENTRIES_WITH_THE_GIL { work() } else { self.py.detach(work) }?)
    }

    /// Runs one pass over this many entries of a caller's array. It must end as soon as it is cancelled.
    pub(super) fn convert<T: Send>(
        &self,
        entries: f64,
        work: impl FnOnce(&Progress) -> Result<T> + Send,
    ) -> PyResult<T> {
        let progress = &*self.progress;
        if entries <= ENTRIES_ALONE {
            return self.run_here(entries, || work(progress));
        }
        let (sender, outcome) = mpsc::channel();
        self.pool()?.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(without_panic(|| work(progress)))));
            self.wait(outcome, false)
        })
    }

    /// Runs work of any length on the pool.
    pub(super) fn run<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> PyResult<T> {
        let (sender, outcome) = mpsc::channel();
        self.pool()?.spawn(move || drop(sender.send(without_panic(work))));
        self.wait(outcome, true)
    }

    /// The caller `may_abandon` work that borrows nothing from it.
    fn wait<T: Send>(&self, mut receiver: Receiver<Result<T>>, may_abandon: bool) -> PyResult<T> {
        let mut receive = |patience: Duration| {
            let receiver = &mut receiver;
            self.py.detach(move || receiver.recv_timeout(patience)).ok()
        };
        let started = Instant::now();
        let mut bar = None;
        let outcome = loop {
            if let Some(outcome) = receive(TICK) {
                break self.pass_on_messages().and_then(|()| Ok(outcome?));
            }
            if let Err(interrupt) = self.attend(started.elapsed() >= BAR_AFTER, &mut bar) {
                if self.progress.end_search() {
                    self.deferred.get_or_init(|| interrupt);
                    continue;
                }
                self.progress.cancel();
                match receive(GRACE) {
                    // Few exceptions refuse an attribute, and the interrupt matters more.
                    Some(Err(error)) => drop(interrupt.value(self.py).setattr("checkpoint", error.checkpoint())),
                    Some(Ok(_)) => {}
                    None if may_abandon => shortage::abandon_waiting_threads(),
                    None => {}
                }
                break Err(interrupt);
            }
        };
        let closed = bar.map(|bar| bar.call_method0("close")).transpose();
        outcome.and_then(|value| closed.map(|_| value))
    }

    fn attend(&self, is_bar_due: bool, bar: &mut Option<Bound<'py, PyAny>>) -> PyResult<()> {
        self.require_wanted()?;
        self.pass_on_messages()?;
        let Some(stage) = self.progress.stage().filter(|_| is_bar_due && !self.is_quiet) else { return Ok(()) };
        let bar = match bar {
            Some(bar) => bar,
            None => bar.insert(self.py.import("gfmat._progress")?.call_method0("new_bar")?),
        };
        let name =
            self.progress.weight().map_or(stage.name.into(), |weight| format!("weight {weight}, {}", stage.name));
        bar.call_method1("update", (name, stage.share(), stage.seconds_left(), self.progress.workers())).map(drop)
    }

    fn pass_on_messages(&self) -> PyResult<()> {
        let messages = std::mem::take(&mut *lock(&self.messages));
        messages
            .into_iter()
            .try_for_each(|message| self.py.import("gfmat._errors")?.call_method1("tell", message).map(drop))
    }
}

impl Drop for Threads<'_> {
    /// A pool may still be busy with cancelled work. Its threads end when that does.
    fn drop(&mut self) {
        if let Some(pool) = self.pool.take().filter(|_| !self.progress.is_cancelled()) {
            let pools = &mut lock(&IDLE).pools;
            pools.push(pool);
            pools.drain(..pools.len().saturating_sub(MOST_IDLE_POOLS));
        }
    }
}
