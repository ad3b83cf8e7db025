//! A job's working directory: immutable files of tiles, and the manifest that makes some of them a checkpoint.

use std::collections::BTreeSet;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use serde::Serialize;
use serde::de::DeserializeOwned;
use twox_hash::XxHash3_64;

use super::fs::{Appender, FileSystem, Handle, Sequential, parent};
use super::unique_name;
use crate::error::{Error, Result};

const MANIFEST: &str = "manifest";
const PREFIX: &str = "tiles-";

/// Removed, with its files, when dropped, unless it is kept.
pub(crate) struct ScratchDir {
    fs: Arc<dyn FileSystem>,
    path: PathBuf,
    is_kept: AtomicBool,
    is_removed: AtomicBool,
    _lock: Box<dyn Send + Sync>,
}

pub(crate) enum Claim {
    Granted(Arc<ScratchDir>),
    /// Another run is using the directory.
    Busy,
}

impl ScratchDir {
    pub(crate) fn claim(fs: &Arc<dyn FileSystem>, path: &Path) -> Result<Claim> {
        let failure = |error| {
            Error::io(format_args!("use {} for scratch files (choose a place with --scratch)", path.display()), &error)
        };
        fs.create_directory(path).map_err(failure)?;
        let Some(lock) = fs.lock_directory(path).map_err(|error| {
            // This succeeds only if the directory is empty.
            let _ = fs.remove_directory(path);
            failure(error)
        })?
        else {
            return Ok(Claim::Busy);
        };
        Ok(Claim::Granted(Arc::new(Self {
            fs: fs.clone(),
            path: path.into(),
            is_kept: false.into(),
            is_removed: false.into(),
            _lock: lock,
        })))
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

    pub(crate) fn create_file(&self) -> Result<(String, Arc<dyn Handle>)> {
        let name = format!("{PREFIX}{}", unique_name());
        let file = self.fs.create(&self.path.join(&name)).map_err(|error| self.failure(&error))?;
        Ok((name, file))
    }

    pub(crate) fn open_file(&self, name: &str) -> io::Result<Arc<dyn Handle>> {
        self.fs.open(&self.path.join(name))
    }

    /// Space is only wasted if this fails, and the next sweep of the directory tries again.
    pub(crate) fn discard(&self, name: &str) {
        let _ = self.fs.remove(&self.path.join(name));
    }

    /// Removes the files of tiles that are not in `wanted`. Files that gfmat did not make are never touched.
    pub(crate) fn retain(&self, wanted: &BTreeSet<&str>) {
        let names = self.fs.list(&self.path).unwrap_or_default();
        names
            .iter()
            .filter(|name| name.starts_with(PREFIX) && !wanted.contains(name.as_str()))
            .for_each(|name| self.discard(name));
    }

    pub(crate) fn clear(&self) {
        // A manifest that cannot be removed keeps its files, and so stays a sound checkpoint.
        if self.fs.remove(&self.path.join(MANIFEST)).is_ok() || !self.has_manifest() {
            self.retain(&BTreeSet::new());
        }
    }

    /// Acts only once: afterwards the name may be another run's.
    pub(crate) fn remove(&self) {
        if !self.is_removed.swap(true, SeqCst) {
            self.clear();
            let _ = self.fs.remove_directory(&self.path);
        }
    }

    /// In doubt, the answer is yes.
    pub(crate) fn has_manifest(&self) -> bool {
        !self.open_file(MANIFEST).is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
    }

    /// Replaces the manifest, after making the files that it newly names durable. It is JSON, then its checksum.
    pub(crate) fn commit<'a>(&self, manifest: &impl Serialize, new_files: impl Iterator<Item = &'a str>) -> Result<()> {
        let (temporary, file) = self.create_file()?;
        let write = || -> io::Result<()> {
            new_files.into_iter().try_for_each(|name| self.open_file(name)?.sync())?;
            let mut writer = BufWriter::new(Appender::new(file.clone(), false));
            serde_json::to_writer(&mut writer, manifest)?;
            writer.flush()?;
            writer.write_all(&checksum(&file, file.len()?)?)?;
            writer.flush()?;
            file.sync()?;
            // The files' names must be durable before a manifest that needs them can be.
            self.fs.sync_directory(&self.path)?;
            self.fs.rename(&self.path.join(&temporary), &self.path.join(MANIFEST))?;
            self.fs.sync_directory(&self.path)?;
            self.fs.sync_directory(parent(&self.path))
        };
        write().map_err(|error| {
            self.discard(&temporary);
            self.failure(&error)
        })
    }

    /// `None` if there is no manifest; an error of the kind `InvalidData` if it is damaged or of another release.
    pub(crate) fn manifest<T: DeserializeOwned>(&self) -> io::Result<Option<T>> {
        let file = match self.open_file(MANIFEST) {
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
        if !self.is_kept.load(SeqCst) {
            self.remove();
        }
    }
}
