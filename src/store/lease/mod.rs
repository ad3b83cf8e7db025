//! Lets one coordinator at a time commit to a scratch directory, on a file system whose locks cannot be trusted.
//!
//! A coordinator makes a directory of its own, and then links a record of it to the next free name `term-N`. Of two
//! rivals only one can do that. It renews a file in its directory as a heartbeat, and others time that on their own
//! clocks.
//!
//! All that must not happen after a takeover passes through the holder's directory: the manifest is renamed out of it,
//! and a result is announced in it. A successor begins by removing that directory. So it is the file server that refuses
//! a predecessor, wherever that one was stopped.

#[cfg(test)]
mod tests;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::fs::{FileSystem, is_gone};
use super::target::is_temporary;
use super::unique_name;
use super::workspace::TILES_PREFIX;
use crate::progress::Progress;
use crate::sync::lock;

const PULSE: Duration = Duration::from_millis(400);
const HOME_PREFIX: &str = "lease-";
/// The files of a holder's directory.
pub(super) const BEAT: &str = "beat";
const NEXT_BEAT: &str = "next-beat";
const DRAFT: &str = "draft";
const INTENT: &str = "intent";

/// The record of one term.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Holder {
    token: String,
    pub(super) job: Option<u64>,
    /// Names the host and the mount on which it holds the lock of the scratch directory, if it does.
    pub(super) lock: Option<String>,
}

impl Holder {
    pub(super) fn new(job: Option<u64>, lock: Option<String>) -> Self {
        Self { token: unique_name(), job, lock }
    }

    /// Its own directory. The token comes from a file, so only what gfmat could have written is used.
    pub(super) fn home(&self, scratch: &Path) -> PathBuf {
        let token: String = self.token.chars().filter(char::is_ascii_hexdigit).collect();
        scratch.join(format!("{HOME_PREFIX}{token}"))
    }
}

pub(super) fn read(fs: &dyn FileSystem, path: &Path) -> io::Result<Vec<u8>> {
    let file = fs.open(path)?;
    Ok(file.bytes(0..file.len()?.min(1 << 20))?.to_vec())
}

fn term(scratch: &Path, number: usize) -> PathBuf {
    scratch.join(format!("term-{number}"))
}

/// The holders so far, as far as this host sees them. A record that a power cut has damaged stands for nobody.
pub(super) fn holders(fs: &dyn FileSystem, scratch: &Path) -> io::Result<Vec<Holder>> {
    // Opening a directory makes an NFS client check what it has cached of its names.
    drop(fs.list(scratch));
    let mut all = Vec::new();
    loop {
        match read(fs, &term(scratch, all.len())) {
            Ok(record) => all.push(serde_json::from_slice(&record).unwrap_or_default()),
            Err(error) if is_gone(&error) => return Ok(all),
            Err(error) => return Err(error),
        }
    }
}

/// The right to commit to a scratch directory, and to publish its job's result.
pub(crate) struct Lease {
    fs: Arc<dyn FileSystem>,
    scratch: PathBuf,
    home: PathBuf,
    number: usize,
    is_lost: AtomicBool,
    /// Dropping it ends the heartbeat. The lock also gives the names in the holder's directory one user at a time.
    heart: Mutex<Option<Sender<()>>>,
}

impl Lease {
    /// Tries for the term with this number. The winner has yet to [`Lease::evict`] its predecessors.
    pub(super) fn win(
        fs: &Arc<dyn FileSystem>,
        scratch: &Path,
        number: usize,
        holder: &Holder,
    ) -> io::Result<Arc<Self>> {
        let home = holder.home(scratch);
        fs.create_directory(&home)?;
        let lease =
            Self { fs: fs.clone(), scratch: scratch.into(), home, number, is_lost: false.into(), heart: None.into() };
        let elect = || {
            let record = fs.create(&lease.home.join(DRAFT))?;
            record.write_at(0, &serde_json::to_vec(holder)?)?;
            record.sync()?;
            record.link(&term(scratch, number))
        };
        match elect() {
            // NFS may report a link that it has made as failed.
            Err(error) if holders(&**fs, scratch).ok().is_none_or(|all| all.get(number) != Some(holder)) => {
                lease.release();
                Err(error)
            }
            _ => Ok(lease.into()),
        }
    }

    /// Starts the heartbeat, which cancels the job once the lease is lost.
    pub(super) fn keep_alive(self: &Arc<Self>, progress: Arc<Progress>) -> io::Result<()> {
        let (heart, stopped) = mpsc::channel();
        *lock(&self.heart) = Some(heart);
        self.beat(0)?;
        let lease = Arc::downgrade(self);
        let beat = move || {
            for count in (1..).take_while(|_| stopped.recv_timeout(PULSE) == Err(RecvTimeoutError::Timeout)) {
                // Any other failure is only a missed beat.
                if lease.upgrade().is_some_and(|lease| lease.beat(count).is_err() && lease.is_lost()) {
                    return progress.cancel();
                }
            }
        };
        std::thread::Builder::new().stack_size(128 << 10).spawn(beat).map(drop)
    }

    /// No file stays open, since a network file system cannot remove the directory of one that is.
    fn beat(&self, count: u64) -> io::Result<()> {
        let heart = lock(&self.heart);
        if heart.is_none() {
            return Ok(());
        }
        self.write(NEXT_BEAT, count.to_string().as_bytes())?;
        self.fs.rename(&self.home.join(NEXT_BEAT), &self.home.join(BEAT))
    }

    /// Making a file always asks the server, so no cache can hide that the directory is gone.
    fn write(&self, name: &str, content: &[u8]) -> io::Result<()> {
        let path = self.home.join(name);
        let _ = self.fs.remove(&path);
        let file = self.fs.create(&path).inspect_err(|error| _ = self.is_lost.fetch_or(is_gone(error), SeqCst))?;
        file.write_at(0, content)
    }

    /// As if the process were stopped.
    #[cfg(test)]
    fn stop_heart(&self) {
        *lock(&self.heart) = Some(mpsc::channel().0);
    }

    fn is_lost(&self) -> bool {
        self.is_lost.load(SeqCst)
    }

    /// Whether a successor has it. A lease that was released is gone too, but was not taken.
    pub(crate) fn was_taken(&self) -> bool {
        let is_held = lock(&self.heart).is_some();
        is_held && self.confirm().is_err() && self.is_lost()
    }

    /// Succeeds only if no successor has begun its work.
    pub(super) fn confirm(&self) -> io::Result<()> {
        let _turn = lock(&self.heart);
        // A full disk refuses the file, but not for want of the directory.
        self.write(DRAFT, &[])
            .or_else(|error| if self.is_lost() { Err(error) } else { self.fs.list(&self.home).map(drop) })
    }

    /// Renames a file, unless a successor has begun. Without `to` it removes it.
    pub(super) fn rename(&self, from: &Path, to: Option<&Path>) -> io::Result<()> {
        let _turn = lock(&self.heart);
        let draft = self.home.join(DRAFT);
        self.fs.rename(from, &draft)?;
        to.map_or_else(|| self.fs.remove(&draft), |to| self.fs.rename(&draft, to))
    }

    /// Names the temporary files that are about to replace the targets. A successor removes them first.
    pub(crate) fn announce(&self, temporaries: &[PathBuf]) -> io::Result<()> {
        let _turn = lock(&self.heart);
        let names: Vec<_> = temporaries.iter().map(|path| path.as_os_str()).collect();
        self.write(DRAFT, &serde_json::to_vec(&names)?)?;
        self.fs.rename(&self.home.join(DRAFT), &self.home.join(INTENT))
    }

    /// Removes the directory of a predecessor, and says whether that one has already published its result.
    pub(super) fn evict(&self, predecessor: &Holder, patience: Duration) -> io::Result<bool> {
        self.clear(&predecessor.home(&self.scratch), patience)
    }

    fn clear(&self, home: &Path, patience: Duration) -> io::Result<bool> {
        let start = Instant::now();
        let mut has_published = false;
        loop {
            // An intent that appears after this look keeps the directory, and is read in the next round.
            let intent = read(&*self.fs, &home.join(INTENT)).ok();
            if let Some(intent) = intent.as_ref().filter(|_| home != self.home) {
                has_published |= self.withdraw(intent)?;
            }
            for name in [BEAT, NEXT_BEAT, DRAFT].into_iter().chain(intent.map(|_| INTENT)) {
                // A stopped process may hold the file open, and then it can be moved but not removed.
                let aside = self.scratch.join(format!("{}{}", TILES_PREFIX, unique_name()));
                let _ = self.fs.rename(&home.join(name), &aside).and_then(|()| self.fs.remove(&aside));
            }
            match self.fs.remove_directory(home) {
                Err(error) if !is_gone(&error) && start.elapsed() >= patience => return Err(error),
                Err(error) if !is_gone(&error) => drop(self.fs.list(home)),
                _ => return Ok(has_published),
            }
            std::thread::sleep(start.elapsed().min(PULSE));
        }
    }

    /// Removes the files that an intent names, and says whether all had left already.
    fn withdraw(&self, intent: &[u8]) -> io::Result<bool> {
        let names: Vec<std::ffi::OsString> = serde_json::from_slice(intent).unwrap_or_default();
        let mut have_all_left = !names.is_empty();
        for path in names.iter().map(Path::new).filter(|path| is_temporary(path)) {
            match self.fs.remove(path) {
                Err(error) if !is_gone(&error) => return Err(error),
                outcome => have_all_left &= outcome.is_err(),
            }
        }
        Ok(have_all_left)
    }

    /// Lets a successor begin at once.
    pub(super) fn release(&self) {
        lock(&self.heart).take();
        let _ = self.clear(&self.home, Duration::ZERO);
    }

    /// The same for a job that has ended, with all the records of its terms.
    pub(super) fn erase(&self) {
        // A run that was killed as it tried for a term has left its directory.
        let homes =
            self.fs.list(&self.scratch).unwrap_or_default().into_iter().filter(|name| name.starts_with(HOME_PREFIX));
        let strays: Vec<PathBuf> =
            homes.map(|name| self.scratch.join(name)).filter(|home| *home != self.home).collect();
        if (0..=self.number).rev().try_for_each(|number| self.rename(&term(&self.scratch, number), None)).is_ok() {
            strays.iter().for_each(|home| drop(self.clear(home, Duration::ZERO)));
        }
        self.release();
    }
}
