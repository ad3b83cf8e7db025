//! A job's working directory: immutable files of tiles, and the manifest that makes some of them a checkpoint.
//!
//! Jobs with the same target take turns in one directory. Each has a manifest of its own, and spares the others' files.

mod claim;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;
use twox_hash::XxHash3_64;

use super::fs::{Appender, FileSystem, Handle, Sequential, is_gone, parent};
use super::lease::Lease;
use super::unique_name;
use super::workspace::TILES_PREFIX;
use crate::error::{Error, Result};
use crate::sync::lock;

#[cfg(feature = "python")]
pub(crate) use claim::remove_private_directories;

const MANIFEST: &str = "manifest";

/// A job's working directory. Dropping it removes the directory and its files, unless it is marked as kept.
pub(crate) struct ScratchDir {
    fs: Arc<dyn FileSystem>,
    path: PathBuf,
    is_kept: AtomicBool,
    is_removed: AtomicBool,
    /// A child of `fork` has a copy of this value, but the directory is still its parent's.
    process: u32,
    /// The name of this job's manifest.
    manifest: OnceLock<String>,
    /// The manifests of other jobs, each with its files.
    spared: Mutex<BTreeMap<String, BTreeSet<String>>>,
    /// Set once other hosts use the directory: how long a file that one of them has made may take to appear.
    patience: OnceLock<Duration>,
    unsynced: Mutex<Vec<Arc<dyn Handle>>>,
    _lock: Option<Box<dyn Send + Sync>>,
    lease: Option<Arc<Lease>>,
    /// Whether an earlier holder of the lease has published the results of this run.
    is_done: bool,
}

impl ScratchDir {
    pub(crate) fn lease(&self) -> Option<Arc<Lease>> {
        self.lease.clone()
    }

    pub(crate) fn is_done(&self) -> bool {
        self.is_done
    }

    /// Lets another run take up the directory, even while this process lasts.
    pub(crate) fn release(&self) {
        self.lease.iter().for_each(|lease| lease.release());
    }

    /// Renames a file, or without `to` removes it, unless another run has taken over.
    fn rename(&self, from: &str, to: Option<&str>) -> io::Result<()> {
        let (from, to) = (self.path.join(from), to.map(|to| self.path.join(to)));
        match (&self.lease, to) {
            (Some(lease), to) => lease.rename(&from, to.as_deref()),
            (None, Some(to)) => self.fs.rename(&from, &to),
            (None, None) => self.fs.remove(&from),
        }
    }

    /// A directory that a coordinator has claimed. A visitor removes nothing but its own unfinished files.
    pub(crate) fn visit(fs: &Arc<dyn FileSystem>, path: &Path) -> Arc<Self> {
        Self::new(fs, path.into(), None).into()
    }

    fn new(fs: &Arc<dyn FileSystem>, path: PathBuf, lock: Option<Box<dyn Send + Sync>>) -> Self {
        Self {
            fs: fs.clone(),
            path,
            is_kept: true.into(),
            is_removed: false.into(),
            process: std::process::id(),
            manifest: OnceLock::new(),
            spared: Mutex::default(),
            patience: OnceLock::new(),
            unsynced: Mutex::default(),
            _lock: lock,
            lease: None,
            is_done: false,
        }
    }

    pub(crate) fn expect_other_hosts(&self, patience: Duration) {
        self.patience.get_or_init(|| patience);
    }

    /// A task may make more files than a process can keep open, and those beyond a few are synced at once.
    pub(super) fn leave_unsynced(&self, file: Arc<dyn Handle>) -> io::Result<()> {
        const MOST_OPEN: usize = 16;
        let mut files = lock(&self.unsynced);
        if files.len() >= MOST_OPEN {
            return file.sync();
        }
        files.push(file);
        Ok(())
    }

    /// The work of syncing the files that have been left for it so far. Another thread may do that.
    pub(crate) fn take_unsynced(self: &Arc<Self>) -> impl FnOnce() -> Result<()> + Send + use<> {
        let (directory, files) = (self.clone(), std::mem::take(&mut *lock(&self.unsynced)));
        move || files.iter().try_for_each(|file| file.sync()).map_err(|error| directory.failure(&error))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn set_kept(&self, is_kept: bool) {
        self.is_kept.store(is_kept, SeqCst);
    }

    pub(crate) fn failure(&self, error: &io::Error) -> Error {
        Error::io(format_args!("write scratch files in {}", self.path.display()), error)
    }

    /// Names a new file. No name is used twice, so no host can have cached anything about it.
    pub(super) fn new_name() -> String {
        format!("{TILES_PREFIX}{}", unique_name())
    }

    pub(crate) fn create_file(&self) -> Result<(String, Arc<dyn Handle>)> {
        let name = Self::new_name();
        let file = self.fs.create(&self.path.join(&name)).map_err(|error| self.failure(&error))?;
        Ok((name, file))
    }

    /// Names come from other processes and from files, so one that gfmat cannot have made leads nowhere.
    fn path_of(&self, name: &str) -> io::Result<PathBuf> {
        let is_ours = is_manifest(name) || is_numbered(name, TILES_PREFIX);
        if is_ours { Ok(self.path.join(name)) } else { Err(io::Error::other("it is not a file of this job")) }
    }

    pub(crate) fn open_file(&self, name: &str) -> io::Result<Arc<dyn Handle>> {
        self.fs.open(&self.path_of(name)?)
    }

    /// Opens a file that is known to exist, though this host's view of the store may lag behind.
    pub(crate) fn await_file(&self, name: &str) -> io::Result<Arc<dyn Handle>> {
        self.await_file_for(name, self.patience.get().copied().unwrap_or_default())
    }

    fn await_file_for(&self, name: &str, patience: Duration) -> io::Result<Arc<dyn Handle>> {
        let attempt = || {
            self.open_file(name).or_else(|error| {
                if patience.is_zero() {
                    return Err(error);
                }
                // Opening a directory makes an NFS client check what it has cached of its names.
                [parent(&self.path), &self.path].into_iter().for_each(|directory| drop(self.fs.list(directory)));
                self.open_file(name)
            })
        };
        retry(patience, attempt, is_gone)
    }

    /// Writes a short text to a new file, for another host to find, and returns its name.
    pub(crate) fn leave_note(&self, text: &str) -> Result<String> {
        let (name, file) = self.create_file()?;
        file.write_at(0, text.as_bytes()).and_then(|()| file.sync()).map_err(|error| self.failure(&error))?;
        Ok(name)
    }

    /// Copies a file that only this process can read to a new file, for another host to find, and returns its name.
    pub(crate) fn leave_copy(&self, original: Arc<dyn Handle>) -> Result<String> {
        let (name, file) = self.create_file()?;
        let copy = || io::copy(&mut Sequential::new(original)?, &mut Appender::new(file.clone(), false));
        copy().and_then(|_| file.sync()).map_err(|error| self.failure(&error))?;
        Ok(name)
    }

    pub(crate) fn confirm_note(&self, name: &str, text: &str, patience: Duration) -> io::Result<()> {
        let file = self.await_file_for(name, patience)?;
        let is_same = *file.bytes(0..text.len() as u64)? == *text.as_bytes();
        if is_same { Ok(()) } else { Err(io::Error::other("it has another content")) }
    }

    /// Removes a file. A failure only wastes space, and the next sweep of the directory tries again.
    pub(crate) fn discard(&self, name: &str) {
        let _ = self.path_of(name).and_then(|path| self.fs.remove(&path));
    }

    /// The names that may be those of manifests. A listing may lag behind, so the usual one is always among them.
    pub(crate) fn manifest_names(&self) -> io::Result<BTreeSet<String>> {
        Ok(self.fs.list(&self.path)?.into_iter().filter(|name| is_manifest(name)).chain([MANIFEST.into()]).collect())
    }

    /// Says that an existing manifest is this job's.
    pub(crate) fn use_manifest(&self, name: &str) {
        self.manifest.get_or_init(|| name.into());
    }

    fn own_manifest(&self) -> &str {
        self.manifest.get_or_init(|| match lock(&self.spared).contains_key(MANIFEST) {
            true => format!("{MANIFEST}-{}", unique_name()),
            false => MANIFEST.into(),
        })
    }

    /// Keeps another job's checkpoint from being removed.
    pub(crate) fn spare(&self, manifest: &str, files: BTreeSet<String>) {
        lock(&self.spared).insert(manifest.into(), files);
    }

    /// Removes a manifest that was spared. Its files go with this job's.
    pub(crate) fn give_up(&self, manifest: &str) {
        if self.rename(manifest, None).is_ok() {
            lock(&self.spared).remove(manifest);
        }
    }

    /// Removes the files of tiles that are neither `wanted` nor spared. Files that gfmat did not make are never touched.
    pub(crate) fn retain(&self, wanted: &BTreeSet<&str>) {
        let spared = lock(&self.spared);
        let is_needed = |name: &str| wanted.contains(name) || spared.values().any(|files| files.contains(name));
        let names = self.fs.list(&self.path).unwrap_or_default();
        // If the lease holds after the listing, none of these files is a successor's.
        if self.lease.as_ref().is_some_and(|lease| lease.confirm().is_err()) {
            return;
        }
        names
            .iter()
            .filter(|name| name.starts_with(TILES_PREFIX) && !is_needed(name))
            .for_each(|name| self.discard(name));
    }

    pub(crate) fn clear(&self) {
        // A manifest that cannot be removed keeps its files, and so stays a sound checkpoint.
        if self.rename(self.own_manifest(), None).is_ok() || !self.has_manifest() {
            self.retain(&BTreeSet::new());
        }
    }

    /// Removes the directory, but only once: afterwards its name may be another run's.
    pub(crate) fn remove(&self) {
        if !self.is_removed.swap(true, SeqCst) {
            let patience = self.patience.get().map_or(Duration::ZERO, |&patience| patience.min(Duration::from_secs(3)));
            let has_other_jobs = || !lock(&self.spared).is_empty();
            // The last files of other hosts may show late, and can be removed only while the lease holds.
            let sweep = || {
                self.clear();
                let is_swept = self.fs.list(&self.path)?.iter().all(|name| !name.starts_with(TILES_PREFIX));
                if is_swept || has_other_jobs() { Ok(()) } else { Err(io::ErrorKind::DirectoryNotEmpty.into()) }
            };
            let attempt = || {
                if self.lease.is_none() {
                    self.clear();
                }
                if has_other_jobs() { Ok(()) } else { self.fs.remove_directory(&self.path) }
            };
            let may_pass = |error: &io::Error| error.kind() == io::ErrorKind::DirectoryNotEmpty;
            if let Some(lease) = &self.lease {
                if lease.was_taken() {
                    return;
                }
                let _ = retry(patience, sweep, may_pass);
                lease.erase();
            }
            let _ = retry(patience, attempt, may_pass);
        }
    }

    fn remove_unless_kept(&self) {
        match self.is_kept.load(SeqCst) {
            _ if self.process != std::process::id() => {}
            true => self.release(),
            false => self.remove(),
        }
    }

    /// Whether this job's manifest exists. If that cannot be told, the answer is yes.
    pub(crate) fn has_manifest(&self) -> bool {
        !self.open_file(self.own_manifest()).is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
    }

    /// Replaces the manifest, after making the files that it newly names durable. It is JSON, then its checksum.
    pub(crate) fn commit<'a>(&self, manifest: &impl Serialize, new_files: impl Iterator<Item = &'a str>) -> Result<()> {
        let (temporary, file) = self.create_file()?;
        let write = || -> io::Result<()> {
            new_files.into_iter().try_for_each(|name| self.await_file(name)?.sync())?;
            let mut writer = BufWriter::new(Appender::new(file.clone(), false));
            serde_json::to_writer(&mut writer, manifest)?;
            writer.flush()?;
            writer.write_all(&checksum(&file, file.len()?)?)?;
            writer.flush()?;
            file.sync()?;
            // The files' names must be durable before a manifest that needs them can be.
            self.fs.sync_directory(&self.path)?;
            self.rename(&temporary, Some(self.own_manifest()))?;
            self.fs.sync_directory(&self.path)?;
            self.fs.sync_directory(parent(&self.path))
        };
        write().map_err(|error| {
            self.discard(&temporary);
            self.failure(&error)
        })
    }

    /// `None` if there is no manifest; an error of the kind `InvalidData` if it is damaged or of another release.
    pub(crate) fn manifest<T: DeserializeOwned>(&self, name: &str) -> io::Result<Option<T>> {
        let file = match self.open_file(name) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            file => file?,
        };
        let len = file.len()?.checked_sub(8).ok_or(io::ErrorKind::InvalidData)?;
        if *file.bytes(len..len + 8)? != checksum(&file, len)? {
            return Err(io::ErrorKind::InvalidData.into());
        }
        Ok(Some(serde_json::from_reader(BufReader::new(Sequential::new(file)?.take(len)))?))
    }
}

fn is_numbered(name: &str, prefix: &str) -> bool {
    name.strip_prefix(prefix).is_some_and(|rest| rest.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

fn is_manifest(name: &str) -> bool {
    name == MANIFEST || is_numbered(name, "manifest-")
}

/// Tries again, at growing intervals, while `may_pass` holds of the error and the patience lasts.
fn retry<T>(
    patience: Duration,
    attempt: impl Fn() -> io::Result<T>,
    may_pass: impl Fn(&io::Error) -> bool,
) -> io::Result<T> {
    let start = Instant::now();
    loop {
        match attempt() {
            Err(error) if start.elapsed() < patience && may_pass(&error) => {
                std::thread::sleep((start.elapsed() / 4).min(Duration::from_secs(2)));
            }
            outcome => return outcome,
        }
    }
}

fn checksum(file: &Arc<dyn Handle>, len: u64) -> io::Result<[u8; 8]> {
    use std::hash::Hasher;
    const STEP: u64 = 256 << 10;
    let mut hasher = XxHash3_64::new();
    for start in (0..len).step_by(STEP as usize) {
        hasher.write(&file.bytes(start..len.min(start + STEP))?);
    }
    Ok(hasher.finish().to_le_bytes())
}

impl Drop for ScratchDir {
    fn drop(&mut self) {
        self.remove_unless_kept();
    }
}
