//! A job's working directory: immutable files of tiles, and the manifest that makes some of them a checkpoint.
//!
//! Jobs with the same target take turns in one directory. Each has a manifest of its own, and spares the others' files.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;
use twox_hash::XxHash3_64;

use super::fs::{Appender, FileSystem, Handle, Sequential, parent};
use super::unique_name;
use crate::error::{Error, Result};
use crate::host;
use crate::sync::lock;

const MANIFEST: &str = "manifest";
const PREFIX: &str = "tiles-";

/// The directories of this process that no later run could use.
static PRIVATE: Mutex<Vec<Weak<ScratchDir>>> = Mutex::new(Vec::new());

/// For a process that ends without dropping all that it holds, as Python may.
pub(crate) extern "C" fn remove_private_directories() {
    // After a `fork`, a thread that does not exist may hold the lock, so nobody waits for it.
    let Ok(all) = PRIVATE.try_lock() else { return };
    all.iter().filter_map(Weak::upgrade).for_each(|directory| directory.remove_unless_kept());
}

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
    _lock: Option<Box<dyn Send + Sync>>,
}

pub(crate) enum Claim {
    Granted(Arc<ScratchDir>),
    /// Another run is using the directory.
    Busy,
}

impl ScratchDir {
    /// The directory starts out as kept, since it may hold an earlier run's work.
    pub(crate) fn claim(fs: &Arc<dyn FileSystem>, path: PathBuf) -> Result<Claim> {
        let attempt = || fs.create_directory(&path).and_then(|()| fs.lock_directory(&path));
        // A run that is just ending may remove the directory between the two calls.
        let is_gone =
            |outcome: &io::Result<_>| outcome.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::NotFound);
        match std::iter::repeat_with(attempt).take(3).find(|outcome| !is_gone(outcome)).unwrap_or_else(attempt) {
            Ok(Some(lock)) => Ok(Claim::Granted(Self::new(fs, path, Some(lock)))),
            Ok(None) => Ok(Claim::Busy),
            Err(error) => {
                // This succeeds only if the directory is empty.
                let _ = fs.remove_directory(&path);
                let action = format!("use {} for scratch files (choose a place with --scratch)", path.display());
                Err(Error::io(action, &error))
            }
        }
    }

    /// A new directory within `place`, under a name that no other job takes even where locks do not work.
    /// Those that dead processes of this host have left are removed first.
    pub(crate) fn private(fs: &Arc<dyn FileSystem>, place: &Path) -> Result<Arc<Self>> {
        let prefix = format!("gfmat-scratch-{}-", host::user_and_host());
        for name in fs.list(place).unwrap_or_default() {
            let owner = name.strip_prefix(&prefix).and_then(|rest| rest.split_once('-')?.0.parse().ok());
            if owner.is_some_and(host::has_ended)
                && let Ok(Claim::Granted(abandoned)) = Self::claim(fs, place.join(name))
            {
                abandoned.remove();
            }
        }
        loop {
            let name = format!("{prefix}{}-{}", std::process::id(), unique_name());
            if let Claim::Granted(directory) = Self::claim(fs, place.join(name))? {
                directory.set_kept(false);
                if let Ok(mut all) = PRIVATE.try_lock() {
                    all.retain(|known| known.strong_count() > 0);
                    all.push(Arc::downgrade(&directory));
                }
                return Ok(directory);
            }
        }
    }

    /// A directory that a coordinator has claimed. A visitor removes nothing but its own unfinished files.
    pub(crate) fn visit(fs: &Arc<dyn FileSystem>, path: &Path) -> Arc<Self> {
        Self::new(fs, path.into(), None)
    }

    fn new(fs: &Arc<dyn FileSystem>, path: PathBuf, lock: Option<Box<dyn Send + Sync>>) -> Arc<Self> {
        Arc::new(Self {
            fs: fs.clone(),
            path,
            is_kept: true.into(),
            is_removed: false.into(),
            process: std::process::id(),
            manifest: OnceLock::new(),
            spared: Mutex::default(),
            patience: OnceLock::new(),
            _lock: lock,
        })
    }

    pub(crate) fn expect_other_hosts(&self, patience: Duration) {
        self.patience.get_or_init(|| patience);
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

    /// No name is used twice, so no host can have cached anything about it.
    pub(super) fn new_name() -> String {
        format!("{PREFIX}{}", unique_name())
    }

    pub(crate) fn create_file(&self) -> Result<(String, Arc<dyn Handle>)> {
        let name = Self::new_name();
        let file = self.fs.create(&self.path.join(&name)).map_err(|error| self.failure(&error))?;
        Ok((name, file))
    }

    /// Names come from other processes and from files, so one that gfmat cannot have made leads nowhere.
    fn path_of(&self, name: &str) -> io::Result<PathBuf> {
        let is_ours = is_manifest(name) || is_numbered(name, PREFIX);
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
        let may_lag = [io::ErrorKind::NotFound, io::ErrorKind::StaleNetworkFileHandle];
        retry(patience, attempt, |error| may_lag.contains(&error.kind()))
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
        if self.fs.remove(&self.path.join(manifest)).is_ok() {
            lock(&self.spared).remove(manifest);
        }
    }

    /// Removes the files of tiles that are neither `wanted` nor spared. Files that gfmat did not make are never touched.
    pub(crate) fn retain(&self, wanted: &BTreeSet<&str>) {
        let spared = lock(&self.spared);
        let is_needed = |name: &str| wanted.contains(name) || spared.values().any(|files| files.contains(name));
        let names = self.fs.list(&self.path).unwrap_or_default();
        names.iter().filter(|name| name.starts_with(PREFIX) && !is_needed(name)).for_each(|name| self.discard(name));
    }

    pub(crate) fn clear(&self) {
        // A manifest that cannot be removed keeps its files, and so stays a sound checkpoint.
        if self.fs.remove(&self.path.join(self.own_manifest())).is_ok() || !self.has_manifest() {
            self.retain(&BTreeSet::new());
        }
    }

    /// Removes the directory, but only once: afterwards its name may be another run's.
    pub(crate) fn remove(&self) {
        if !self.is_removed.swap(true, SeqCst) {
            // The last files of other hosts may show late.
            let patience = self.patience.get().map_or(Duration::ZERO, |&patience| patience.min(Duration::from_secs(3)));
            let attempt = || {
                self.clear();
                if lock(&self.spared).is_empty() { self.fs.remove_directory(&self.path) } else { Ok(()) }
            };
            let _ = retry(patience, attempt, |error| error.kind() == io::ErrorKind::DirectoryNotEmpty);
        }
    }

    fn remove_unless_kept(&self) {
        if !self.is_kept.load(SeqCst) && self.process == std::process::id() {
            self.remove();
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
            self.fs.rename(&self.path.join(&temporary), &self.path.join(self.own_manifest()))?;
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
