//! Work that threads do side by side.
//!
//! rayon's machinery is compiled anew for each closure that it is given, so closures reach it as `dyn` from here.

use std::cell::Cell;
use std::sync::{Condvar, Mutex, OnceLock, PoisonError};

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::sync::lock;

thread_local!(static IS_ALONE: Cell<bool> = const { Cell::new(false) });

/// Runs `work` so that the functions here stay on the calling thread, and no pool is started or woken.
pub(crate) fn alone<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_ALONE.set(self.0);
        }
    }
    let _restore = Restore(IS_ALONE.replace(true));
    work()
}

/// The threads that share the items of [`for_each`].
pub(crate) fn threads() -> usize {
    if IS_ALONE.get() { 1 } else { rayon::current_num_threads() }
}

/// The values at `0..count`.
pub(crate) fn map<T: Send>(count: usize, value: &(dyn Fn(usize) -> T + Sync)) -> Vec<T> {
    if IS_ALONE.get() { (0..count).map(value).collect() } else { (0..count).into_par_iter().map(value).collect() }
}

/// The values at `0..count`, which may fail. The error is that of the least index, and little is begun past that.
#[cfg(feature = "python")]
pub(crate) fn try_map<T: Send>(count: usize, value: &(dyn Fn(usize) -> Result<T> + Sync)) -> Result<Vec<T>> {
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::Relaxed;

    let first_failure = AtomicUsize::new(usize::MAX);
    let outcomes = map(count, &|index| {
        (index < first_failure.load(Relaxed))
            .then(|| value(index).inspect_err(|_| _ = first_failure.fetch_min(index, Relaxed)))
    });
    outcomes.into_iter().map_while(|outcome| outcome).collect()
}

pub(crate) fn join<A: Send, B: Send>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> B + Send) -> (A, B) {
    if IS_ALONE.get() { (first(), second()) } else { rayon::join(first, second) }
}

fn for_each_index(count: usize, visit: &(dyn Fn(usize) + Sync)) {
    if count == 1 { visit(0) } else { (0..count).into_par_iter().with_max_len(1).for_each(visit) }
}

/// For items that are each worth a task of their own.
pub(crate) fn for_each<T: Send>(items: impl Iterator<Item = T>, visit: impl Fn(T) + Sync) {
    if threads() == 1 {
        return items.for_each(visit);
    }
    let items: Vec<Mutex<Option<T>>> = items.map(|item| Mutex::new(Some(item))).collect();
    for_each_index(items.len(), &|index| {
        let item = lock(&items[index]).take();
        visit(item.expect("each index comes once"));
    });
}

/// Visits items as [`for_each`] does, but begins none after one has failed.
pub(crate) fn try_for_each<T: Send>(
    items: impl Iterator<Item = T>,
    visit: impl Fn(T) -> Result<()> + Sync,
) -> Result<()> {
    let failure = OnceLock::new();
    for_each(items, |item| {
        if failure.get().is_none()
            && let Err(error) = visit(item)
        {
            failure.get_or_init(|| error);
        }
    });
    failure.into_inner().map_or(Ok(()), Err)
}

/// Runs `work` on a pool, or else on the current one.
pub(crate) fn within<T: Send>(pool: Option<&rayon::ThreadPool>, work: impl FnOnce() -> T + Send) -> T {
    fn run(pool: Option<&rayon::ThreadPool>, work: &mut (dyn FnMut() + Send)) {
        match pool {
            Some(pool) => pool.install(work),
            None => rayon::scope(|_| work()),
        }
    }
    let mut work = Some(work);
    let mut outcome = None;
    run(pool, &mut || outcome = work.take().map(|work| work()));
    outcome.expect("the work has run")
}

fn on_every_thread(serve: &(dyn Fn() + Sync)) {
    if IS_ALONE.get() {
        return serve();
    }
    rayon::scope(|scope| {
        (1..rayon::current_num_threads()).for_each(|_| scope.spawn(|_| serve()));
        serve();
    });
}

/// Each thread takes the `next` job, does `work` on it in a state of its own, then waits for its turn to `deliver`.
/// Memory is thus one state a thread. The error of the earliest job wins. None of the closures may use rayon.
pub(crate) fn in_order<Job, State>(
    next: impl FnMut() -> Result<Option<Job>> + Send,
    new_state: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, Job) -> Result<()> + Sync,
    deliver: impl FnMut(&mut State) -> Result<()> + Send,
) -> Result<()> {
    let jobs = Mutex::new((0, next));
    let turns = Turns { state: Mutex::new((0, None)), changed: Condvar::new() };
    let deliver = Mutex::new(deliver);
    let serve = || {
        let _on_panic = StopOthers(&turns);
        let mut state = None;
        loop {
            let mut jobs = lock(&jobs);
            let Some(job) = (jobs.1)().transpose() else { return };
            let number = jobs.0;
            jobs.0 += 1;
            drop(jobs);
            let state = state.get_or_insert_with(&new_state);
            let outcome = job.and_then(|job| work(state, job));
            if !turns.take(number, || outcome.and_then(|()| lock(&deliver)(state))) {
                return;
            }
        }
    };
    on_every_thread(&serve);
    lock(&turns.state).1.take().map_or(Ok(()), Err)
}

struct Turns {
    /// Whose turn it is, and the failure that ended them.
    state: Mutex<(u64, Option<Error>)>,
    changed: Condvar,
}

impl Turns {
    /// Returns whether the work goes on.
    fn take(&self, number: u64, act: impl FnOnce() -> Result<()>) -> bool {
        let waiting =
            self.changed.wait_while(lock(&self.state), |(turn, failure)| *turn != number && failure.is_none());
        let mut state = waiting.unwrap_or_else(PoisonError::into_inner);
        if state.1.is_none() {
            *state = (number + 1, act().err());
            self.changed.notify_all();
        }
        state.1.is_none()
    }
}

/// Without this, a panic would leave the other threads waiting for a turn that never ends.
struct StopOthers<'a>(&'a Turns);

impl Drop for StopOthers<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            lock(&self.0.state).1 = Some(Error::environment("a thread panicked"));
            self.0.changed.notify_all();
        }
    }
}
