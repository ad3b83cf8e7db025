//! Lets one coordinator at a time commit to a scratch directory, on a file system whose locks cannot be trusted.
//!
//! A coordinator makes a directory of its own, and then links a record of it to the next free name `term-N`. Of two
//! rivals only one can do that. It renews a file in its directory as a heartbeat, and others time that on their own
//! clocks.
//!
//! All that must not happen after a takeover passes through the holder's directory: the manifest is renamed out of it,
//! and a result is announced in it. A successor begins by removing that directory. So it is the file server that refuses
//! a predecessor, wherever that one was stopped.
//!
//! The last heartbeat of a run that has succeeded carries its receipt. A standby leaves a mark in the scratch directory
//! until it has read that, and the holder stays for as long as there is a mark, within a limit.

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
use super::receipt::{Receipt, Version};
use super::target::{TemporaryPath, is_temporary};
use super::unique_name;
use super::workspace::TILES_PREFIX;
use crate::progress::Progress;
use crate::sync::lock;

const PULSE: Duration = Duration::from_millis(400);
/// How long a finished run waits for standbys to read its receipt. Only a standby that has died takes this long.
const FAREWELL: Duration = Duration::from_secs(10);
const MARK_PREFIX: &str = "standby-";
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
    /// Names the host and the mount on which it holds the lock of the scratch directory, if it does.
    pub(super) lock: Option<String>,
}

impl Holder {
    pub(super) fn new(lock: Option<String>) -> Self {
        Self { token: unique_name(), lock }
    }

    /// The holder's own directory. The token comes from a file, so only what gfmat could have written is used.
    pub(super) fn home(&self, scratch: &Path) -> PathBuf {
        let token: String = self.token.chars().filter(char::is_ascii_hexdigit).collect();
        scratch.join(format!("{HOME_PREFIX}{token}"))
    }
}

/// The content of a holder's file [`BEAT`].
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Beat {
    count: u64,
    pub(super) receipt: Option<Receipt>,
}

/// Tells the holder that a standby is watching, until it is dropped.
pub(super) struct Mark<'a> {
    fs: &'a dyn FileSystem,
    path: TemporaryPath,
}

impl<'a> Mark<'a> {
    /// Leaves a mark. If that fails, the standby may miss the receipt, and then does the work again.
    pub(super) fn leave(fs: &'a dyn FileSystem, scratch: &Path) -> Option<Self> {
        let path = scratch.join(format!("{MARK_PREFIX}{}", unique_name()));
        let mark = Self { fs, path: TemporaryPath::new(path) };
        fs.create(&mark.path).ok().map(|_| mark)
    }
}

impl Drop for Mark<'_> {
    fn drop(&mut self) {
        let _ = self.fs.remove(&self.path);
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
    last_beat: Mutex<Beat>,
    /// The versions of the files that have been announced.
    announced: Mutex<Vec<Version>>,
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
        let lease = Self {
            fs: fs.clone(),
            scratch: scratch.into(),
            home,
            number,
            is_lost: false.into(),
            heart: None.into(),
            last_beat: Mutex::default(),
            announced: Mutex::default(),
        };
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
        self.beat()?;
        let lease = Arc::downgrade(self);
        let beat = move || {
            while stopped.recv_timeout(PULSE) == Err(RecvTimeoutError::Timeout) {
                // Any other failure is only a missed beat.
                if lease.upgrade().is_some_and(|lease| lease.beat().is_err() && lease.is_lost()) {
                    return progress.cancel();
                }
            }
        };
        std::thread::Builder::new().stack_size(128 << 10).spawn(beat).map(drop)
    }

    /// Renews the heartbeat. No file stays open, since a network file system could not remove its directory.
    fn beat(&self) -> io::Result<()> {
        let heart = lock(&self.heart);
        if heart.is_none() {
            return Ok(());
        }
        let mut beat = lock(&self.last_beat);
        beat.count += 1;
        self.write(NEXT_BEAT, &serde_json::to_vec(&*beat)?)?;
        self.fs.rename(&self.home.join(NEXT_BEAT), &self.home.join(BEAT))
    }

    /// Making a file always asks the server, so no cache can hide that the directory is gone.
    fn write(&self, name: &str, content: &[u8]) -> io::Result<()> {
        let path = self.home.join(name);
        let _ = self.fs.remove(&path);
        let file = self.fs.create(&path).inspect_err(|error| _ = self.is_lost.fetch_or(is_gone(error), SeqCst))?;
        file.write_at(0, content)
    }

    /// Stops the heartbeat, as if the process were stopped.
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
        lock(&self.announced).extend(temporaries.iter().filter_map(|path| Version::of(path)));
        let names: Vec<_> = temporaries.iter().map(|path| path.as_os_str()).collect();
        self.write(DRAFT, &serde_json::to_vec(&names)?)?;
        self.fs.rename(&self.home.join(DRAFT), &self.home.join(INTENT))
    }

    /// Tells the standbys that the announced files are published, and are the results with these labels.
    pub(crate) fn give_receipt(&self, labels: Vec<u64>) {
        let versions = std::mem::take(&mut *lock(&self.announced));
        if versions.is_empty() {
            return;
        }
        lock(&self.last_beat).receipt = Some(Receipt { labels, versions });
        let start = Instant::now();
        while self.beat().is_ok() && !self.paths_with(MARK_PREFIX).is_empty() && start.elapsed() < FAREWELL {
            std::thread::sleep(PULSE / 4);
        }
    }

    fn paths_with(&self, prefix: &str) -> Vec<PathBuf> {
        let names = self.fs.list(&self.scratch).unwrap_or_default();
        names.iter().filter(|name| name.starts_with(prefix)).map(|name| self.scratch.join(name)).collect()
    }

    /// Removes the directory of a predecessor, and any result that it was about to publish.
    pub(super) fn evict(&self, predecessor: &Holder, patience: Duration) -> io::Result<()> {
        self.clear(&predecessor.home(&self.scratch), patience)
    }

    fn clear(&self, home: &Path, patience: Duration) -> io::Result<()> {
        let start = Instant::now();
        loop {
            // An intent that appears after this look keeps the directory, and is read in the next round.
            let intent = read(&*self.fs, &home.join(INTENT)).ok();
            if let Some(intent) = intent.as_ref().filter(|_| home != self.home) {
                self.withdraw(intent)?;
            }
            for name in [BEAT, NEXT_BEAT, DRAFT].into_iter().chain(intent.map(|_| INTENT)) {
                // A stopped process may hold the file open, and then it can be moved but not removed.
                let aside = self.scratch.join(format!("{}{}", TILES_PREFIX, unique_name()));
                let _ = self.fs.rename(&home.join(name), &aside).and_then(|()| self.fs.remove(&aside));
            }
            match self.fs.remove_directory(home) {
                Err(error) if !is_gone(&error) && start.elapsed() >= patience => return Err(error),
                Err(error) if !is_gone(&error) => drop(self.fs.list(home)),
                _ => return Ok(()),
            }
            std::thread::sleep(start.elapsed().min(PULSE));
        }
    }

    /// Removes the files that an intent names.
    fn withdraw(&self, intent: &[u8]) -> io::Result<()> {
        let names: Vec<std::ffi::OsString> = serde_json::from_slice(intent).unwrap_or_default();
        let mut temporaries = names.iter().map(Path::new).filter(|path| is_temporary(path));
        temporaries.try_for_each(|path| {
            self.fs.remove(path).or_else(|error| if is_gone(&error) { Ok(()) } else { Err(error) })
        })
    }

    /// Lets a successor begin at once.
    pub(super) fn release(&self) {
        lock(&self.heart).take();
        let _ = self.clear(&self.home, Duration::ZERO);
    }

    /// Releases the lease of a job that has ended, and removes all the records of its terms.
    pub(super) fn erase(&self) {
        // A run that was killed has left its directory if it was trying for a term, and its mark if it stood by.
        let (homes, marks) = (self.paths_with(HOME_PREFIX), self.paths_with(MARK_PREFIX));
        if (0..=self.number).rev().try_for_each(|number| self.rename(&term(&self.scratch, number), None)).is_ok() {
            homes.iter().filter(|home| **home != self.home).for_each(|home| drop(self.clear(home, Duration::ZERO)));
            marks.iter().for_each(|mark| drop(self.fs.remove(mark)));
        }
        self.release();
    }
}
