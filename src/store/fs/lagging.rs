//! One host's view of a network file system that promises close-to-open consistency and no more.
//!
//! Other hosts see a file's bytes only once its writer has synced or closed it, and a full disk shows no sooner. A
//! name that another host has made is missing the first few times that it is looked for. Locks exclude nobody.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::simulated::Simulated;
use super::{Bytes, Disk, FileSystem, Handle};
use crate::sync::lock;

pub(crate) struct Lagging {
    server: Simulated,
    /// How often each name has yet to be looked for.
    misses: Mutex<BTreeMap<PathBuf, usize>>,
    lag: usize,
}

struct Unflushed {
    on_server: Arc<dyn Handle>,
    bytes: Mutex<Vec<u8>>,
}

impl Lagging {
    pub(crate) fn new(server: &Simulated, lag: usize) -> Self {
        Self { server: server.clone(), misses: Mutex::default(), lag }
    }

    fn look_for(&self, path: &Path) -> io::Result<()> {
        let mut misses = lock(&self.misses);
        let left = misses.entry(path.into()).or_insert(self.lag);
        left.checked_sub(1).map_or(Ok(()), |fewer| {
            *left = fewer;
            Err(ErrorKind::NotFound.into())
        })
    }

    fn learn(&self, path: &Path) {
        lock(&self.misses).insert(path.into(), 0);
    }
}

impl FileSystem for Lagging {
    fn open(&self, path: &Path) -> io::Result<Arc<dyn Handle>> {
        self.look_for(path).and_then(|()| self.server.open(path))
    }

    fn create(&self, path: &Path) -> io::Result<Arc<dyn Handle>> {
        self.learn(path);
        Ok(Arc::new(Unflushed { on_server: self.server.create(path)?, bytes: Mutex::default() }))
    }

    fn create_unnamed(&self, _: &Path) -> io::Result<Option<Arc<dyn Handle>>> {
        Ok(None)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.learn(to);
        self.server.rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.look_for(path).and_then(|()| self.server.remove(path))
    }

    fn remove_abandoned(&self, _: &Path, _: &str) {}

    fn create_directory(&self, path: &Path) -> io::Result<()> {
        self.server.create_directory(path)
    }

    fn remove_directory(&self, path: &Path) -> io::Result<()> {
        self.server.remove_directory(path)
    }

    fn sync_directory(&self, path: &Path) -> io::Result<()> {
        self.server.sync_directory(path)
    }

    fn list(&self, directory: &Path) -> io::Result<Vec<String>> {
        Ok(self
            .server
            .list(directory)?
            .into_iter()
            .filter(|name| self.look_for(&directory.join(name)).is_ok())
            .collect())
    }

    fn lock_directory(&self, _: &Path) -> io::Result<Option<Box<dyn Send + Sync>>> {
        Ok(Some(Box::new(())))
    }

    fn replaceable_file(&self, path: &Path) -> io::Result<Option<PathBuf>> {
        self.server.replaceable_file(path)
    }

    fn disk(&self, directory: &Path) -> io::Result<Disk> {
        self.server.disk(directory)
    }
}

impl Unflushed {
    fn flush(&self) -> io::Result<()> {
        let flushed = self.on_server.len()?;
        self.on_server.write_at(flushed, &lock(&self.bytes)[flushed as usize..])
    }
}

impl Handle for Unflushed {
    fn len(&self) -> io::Result<u64> {
        Ok(lock(&self.bytes).len() as u64)
    }

    fn bytes(&self, range: Range<u64>) -> io::Result<Bytes<'_>> {
        let bytes = lock(&self.bytes);
        Ok(Bytes::Owned(bytes.get(range.start as usize..range.end as usize).ok_or(ErrorKind::UnexpectedEof)?.into()))
    }

    fn write_at(&self, _: u64, bytes: &[u8]) -> io::Result<()> {
        lock(&self.bytes).extend_from_slice(bytes);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        self.flush().and_then(|()| self.on_server.sync())
    }

    fn link(&self, path: &Path) -> io::Result<()> {
        self.on_server.link(path)
    }
}

impl Drop for Unflushed {
    /// Closing sends the bytes too, but nobody hears of a failure.
    fn drop(&mut self) {
        let _ = self.flush();
    }
}
