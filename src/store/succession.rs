//! How a run comes to hold the lease of a scratch directory: at once, after its holder has fallen silent, or not at all.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use super::Workspace;
use super::fs::{is_gone, parent};
use super::lease::{BEAT, Holder, Lease, holders, read};
use crate::sync::lock;

const LOOK_EVERY: Duration = Duration::from_millis(200);
/// How many timeouts a host may take to see what another has done. NFS may cache a name's absence for a minute.
const TIMEOUTS_OF_LAG: u32 = 3;

/// How a run deals with others that want the same scratch directory.
#[derive(Clone)]
pub(crate) struct Rivalry {
    /// The silence after which a holder is taken for dead.
    pub(crate) timeout: Duration,
    /// Whether to wait for a holder that is alive, and not to give up.
    pub(crate) is_standby: bool,
    pub(crate) results: Arc<Results>,
}

impl Rivalry {
    /// Notes a file that the job will replace. A standby knows by those that the other run has succeeded.
    pub(crate) fn watch(&self, result: &Path) {
        if self.is_standby {
            lock(&self.results.0).push((result.into(), Results::version(result)));
        }
    }
}

type Version = Option<(u64, Option<SystemTime>)>;

/// The files that a job will replace, each as it was at the start. Times are only compared with each other.
#[derive(Default)]
pub(crate) struct Results(Mutex<Vec<(PathBuf, Version)>>);

impl Results {
    fn version(path: &Path) -> Version {
        // Opening, unlike a look at the name, makes a network file system ask its server.
        drop(std::fs::read_dir(parent(path)));
        let metadata = std::fs::File::open(path).and_then(|file| file.metadata()).ok()?;
        Some((metadata.len(), metadata.modified().ok()))
    }

    fn have_changed(&self) -> bool {
        lock(&self.0).iter().any(|(path, before)| Self::version(path).is_some_and(|now| Some(now) != *before))
    }
}

type DirectoryLock = Box<dyn Send + Sync>;

pub(super) enum Succession {
    /// There is no lease where the file system has no hard links. `is_done` says that a predecessor has published
    /// the result, and only its files are left to remove.
    Won {
        lock: Option<DirectoryLock>,
        lease: Option<Arc<Lease>>,
        is_done: bool,
    },
    Busy,
    /// Another run has finished the same job meanwhile.
    Done,
}

/// One run's attempt to get a scratch directory.
pub(super) struct Candidate<'a> {
    pub(super) workspace: &'a Workspace,
    pub(super) scratch: &'a Path,
    pub(super) rivalry: &'a Rivalry,
    pub(super) job: Option<u64>,
    pub(super) lock: Option<DirectoryLock>,
}

impl Candidate<'_> {
    /// A lock says something only to those on the same host and mount, and only if it does keep a second one out.
    fn lock_name(&self) -> Option<String> {
        let fs = &self.workspace.fs;
        let is_locked = self.lock.is_some() && matches!(fs.lock_directory(self.scratch), Ok(None));
        let disk = fs.disk(self.scratch).ok().filter(|_| is_locked)?;
        Some(format!("{}-{:x}", crate::host::user_and_host(), disk.id))
    }

    fn pause(&self) -> io::Result<()> {
        self.workspace.progress.require_wanted().map_err(io::Error::other)?;
        std::thread::sleep(LOOK_EVERY);
        Ok(())
    }

    /// `enter` makes the directory if it is missing, and tries to lock it.
    pub(super) fn contend(mut self, enter: impl Fn() -> io::Result<Option<DirectoryLock>>) -> io::Result<Succession> {
        let (fs, patience) = (&self.workspace.fs, TIMEOUTS_OF_LAG * self.rivalry.timeout);
        let mut ended: Option<Holder> = None;
        let mut since = Instant::now();
        loop {
            self.lock = None;
            self.lock = enter()?;
            if self.lock.is_none() && !self.rivalry.is_standby {
                return Ok(Succession::Busy);
            }
            let all = holders(&**fs, self.scratch)?;
            match all.last() {
                Some(last) if Some(last) != ended.as_ref() => {
                    if self.is_alive(last)? {
                        return Ok(Succession::Busy);
                    } else if self.has_finished(last, all.len())? {
                        return Ok(Succession::Done);
                    }
                    (ended, since) = (Some(last.clone()), Instant::now());
                    continue;
                }
                // Whoever has the lock is about to take the first term.
                None if self.lock.is_none() && since.elapsed() < self.rivalry.timeout => {
                    self.pause()?;
                    continue;
                }
                _ => {}
            }
            match Lease::win(fs, self.scratch, all.len(), &Holder::new(self.job, self.lock_name())) {
                Ok(lease) => return self.take_office(lease, &all),
                Err(_) if holders(&**fs, self.scratch)?.len() > all.len() => {}
                Err(error) => match error.kind() {
                    // A rival's record, or the removal of the directory, does not show here yet.
                    io::ErrorKind::AlreadyExists | io::ErrorKind::NotFound if since.elapsed() < patience => {
                        self.pause()?
                    }
                    io::ErrorKind::PermissionDenied if !all.is_empty() && since.elapsed() < patience => self.pause()?,
                    io::ErrorKind::PermissionDenied | io::ErrorKind::Unsupported
                        if all.is_empty() && !self.rivalry.is_standby =>
                    {
                        return Ok(Succession::Won { lock: self.lock, lease: None, is_done: false });
                    }
                    _ => return Err(error),
                },
            }
        }
    }

    fn take_office(self, lease: Arc<Lease>, predecessors: &[Holder]) -> io::Result<Succession> {
        let begin = || {
            lease.keep_alive(self.workspace.progress.clone())?;
            let mut is_done = false;
            // A predecessor may have been stopped before it had evicted its own.
            for holder in predecessors {
                is_done |= lease.evict(holder, TIMEOUTS_OF_LAG * self.rivalry.timeout)? && self.awaits(holder);
            }
            Ok(is_done && self.rivalry.results.have_changed())
        };
        let is_done = begin().inspect_err(|_: &io::Error| lease.release())?;
        if self.rivalry.is_standby && !predecessors.is_empty() && !is_done {
            (self.workspace.notify)("taking over from the other run");
        }
        Ok(Succession::Won { lock: self.lock, lease: Some(lease), is_done })
    }

    /// Whether the holder's result would be this run's too.
    fn awaits(&self, holder: &Holder) -> bool {
        self.rivalry.is_standby && self.job.is_some() && holder.job == self.job
    }

    /// Watches the heartbeat. A standby goes on until the holder is dead or has left.
    fn is_alive(&mut self, holder: &Holder) -> io::Result<bool> {
        let (fs, home) = (&self.workspace.fs, holder.home(self.scratch));
        let (mut last_beat, mut last_change) = (None, Instant::now());
        for look in 0.. {
            let beat = read(&**fs, &home.join(BEAT)).ok();
            if beat.is_none() && fs.list(&home).is_err_and(|error| is_gone(&error)) {
                break;
            }
            if self.lock.is_none() {
                self.lock = fs.lock_directory(self.scratch).ok().flatten();
            }
            if holder.lock.is_some() && holder.lock == self.lock_name() && beat.is_some() {
                break;
            } else if beat.is_some() && beat != last_beat {
                if last_beat.is_some() && !self.rivalry.is_standby {
                    return Ok(true);
                }
                (last_beat, last_change) = (beat, Instant::now());
            } else if last_change.elapsed() > self.rivalry.timeout {
                break;
            }
            if look == 0 {
                let waiting = match self.rivalry.is_standby {
                    true => "standing by".into(),
                    false => format!("waiting up to {} s for a sign of life", self.rivalry.timeout.as_secs_f64()),
                };
                (self.workspace.notify)(&format!("another run holds {}; {waiting}", self.scratch.display()));
                self.workspace.progress.begin("waiting", Some(1.0));
            }
            self.pause()?;
        }
        Ok(false)
    }

    /// Whether the holder of the last of `terms` has left with the result. That may show late here.
    fn has_finished(&self, holder: &Holder, terms: usize) -> io::Result<bool> {
        let start = Instant::now();
        // Only a job that has ended removes the records of its terms.
        while self.awaits(holder)
            && start.elapsed() < self.rivalry.timeout
            && holders(&*self.workspace.fs, self.scratch)?.len() < terms
        {
            if self.rivalry.results.have_changed() {
                return Ok(true);
            }
            self.pause()?;
        }
        Ok(false)
    }
}
