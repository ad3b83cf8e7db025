//! A file system in memory that fails on demand, and forgets in a power cut all that was not synced.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use super::{Bytes, Disk, FileSystem, Handle, parent};
use crate::sync::lock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// This one operation fails.
    Once,
    /// From here on nothing can be written, though files can be read and removed.
    DiskFull,
    /// From here on everything fails.
    PowerCut,
}

#[derive(Default)]
struct FileBytes {
    written: Vec<u8>,
    synced: Vec<u8>,
    handles: usize,
}

/// `None` is a directory.
type Node = Option<Arc<Mutex<FileBytes>>>;

#[derive(Default)]
struct State {
    names: BTreeMap<PathBuf, Node>,
    synced_names: BTreeMap<PathBuf, Node>,
    locked: BTreeSet<PathBuf>,
    operations: usize,
    fault: Option<(usize, Fault)>,
}

#[derive(Clone, Default)]
pub(crate) struct Simulated {
    state: Arc<Mutex<State>>,
    pub(crate) has_unnamed_files: bool,
    pub(crate) free_bytes: Option<u64>,
}

struct SimulatedFile(Simulated, Arc<Mutex<FileBytes>>);

struct DirectoryLock(Simulated, PathBuf);

impl Drop for SimulatedFile {
    fn drop(&mut self) {
        lock(&self.1).handles -= 1;
    }
}

impl Drop for DirectoryLock {
    fn drop(&mut self) {
        lock(&self.0.state).locked.remove(&self.1);
    }
}

impl Simulated {
    fn operate(&self, needs_space: bool) -> io::Result<MutexGuard<'_, State>> {
        let mut state = lock(&self.state);
        state.operations += 1;
        match state.fault {
            Some((at, Fault::Once)) if state.operations == at + 1 => Err(io::Error::other("injected fault")),
            Some((at, Fault::DiskFull)) if state.operations > at && needs_space => Err(ErrorKind::StorageFull.into()),
            Some((at, Fault::PowerCut)) if state.operations > at => Err(io::Error::other("no power")),
            _ => Ok(state),
        }
    }

    fn handle(&self, content: Arc<Mutex<FileBytes>>) -> Arc<dyn Handle> {
        lock(&content).handles += 1;
        Arc::new(SimulatedFile(self.clone(), content))
    }

    /// Counts operations from here, and lets the one with this number, from 0, meet the fault.
    pub(crate) fn arm(&self, fault: Option<(usize, Fault)>) {
        let mut state = lock(&self.state);
        (state.operations, state.fault) = (0, fault);
    }

    pub(crate) fn operations(&self) -> usize {
        lock(&self.state).operations
    }

    /// Loses unsynced bytes. A journal may well have saved unsynced names, so both cases are worth trying.
    pub(crate) fn reboot(&self, keeps_names: bool) {
        let mut state = lock(&self.state);
        let names = if keeps_names { state.names.clone() } else { state.synced_names.clone() };
        let is_reachable = |path: &PathBuf| parent(path) == Path::new("/") || names.contains_key(parent(path));
        state.names = names.clone().into_iter().filter(|(path, _)| is_reachable(path)).collect();
        for mut content in state.names.values().flatten().map(|content| lock(content)) {
            content.written = content.synced.clone();
        }
        (state.synced_names, state.fault) = (state.names.clone(), None);
    }

    /// Stores a durable file, without counting an operation.
    pub(crate) fn put(&self, path: &str, bytes: &[u8]) {
        let mut state = lock(&self.state);
        let content = Arc::new(Mutex::new(FileBytes { written: bytes.into(), synced: bytes.into(), handles: 0 }));
        state.names.insert(path.into(), Some(content.clone()));
        state.synced_names.insert(path.into(), Some(content));
    }

    pub(crate) fn get(&self, path: &str) -> Option<Vec<u8>> {
        Some(lock(lock(&self.state).names.get(Path::new(path))?.as_ref()?).written.clone())
    }

    pub(crate) fn paths(&self) -> Vec<String> {
        lock(&self.state).names.keys().map(|path| path.display().to_string()).collect()
    }
}

impl State {
    fn add(&mut self, path: &Path, node: Node) -> io::Result<()> {
        if parent(path) != Path::new("/") && !self.names.contains_key(parent(path)) {
            return Err(ErrorKind::NotFound.into());
        }
        if self.names.contains_key(path) {
            return Err(ErrorKind::AlreadyExists.into());
        }
        self.names.insert(path.into(), node);
        Ok(())
    }

    fn children<'a>(&'a self, directory: &'a Path) -> impl Iterator<Item = &'a PathBuf> {
        self.names.keys().filter(move |path| parent(path) == directory)
    }
}

impl FileSystem for Simulated {
    fn open(&self, path: &Path) -> io::Result<Arc<dyn Handle>> {
        Ok(self.handle(self.operate(false)?.names.get(path).cloned().flatten().ok_or(ErrorKind::NotFound)?))
    }

    fn create(&self, path: &Path) -> io::Result<Arc<dyn Handle>> {
        let content = Arc::<Mutex<FileBytes>>::default();
        self.operate(true)?.add(path, Some(content.clone())).map(|()| self.handle(content))
    }

    fn create_unnamed(&self, _: &Path) -> io::Result<Option<Arc<dyn Handle>>> {
        self.operate(true).map(|_| self.has_unnamed_files.then(|| self.handle(Arc::default())))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut state = self.operate(false)?;
        if parent(to) != Path::new("/") && !state.names.contains_key(parent(to)) {
            return Err(ErrorKind::NotFound.into());
        }
        let node = state.names.remove(from).ok_or(ErrorKind::NotFound)?;
        state.names.insert(to.into(), node);
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        Ok(self.operate(false)?.names.remove(path).map(drop).ok_or(ErrorKind::NotFound)?)
    }

    fn remove_abandoned(&self, directory: &Path, prefix: &str) {
        let Ok(mut state) = self.operate(false) else { return };
        let is_ours =
            |path: &Path| parent(path) == directory && path.file_name().unwrap().to_string_lossy().starts_with(prefix);
        state
            .names
            .retain(|path, node| !is_ours(path) || node.as_ref().is_none_or(|content| lock(content).handles > 0));
    }

    fn create_directory(&self, path: &Path) -> io::Result<()> {
        let mut state = self.operate(true)?;
        if state.names.contains_key(path) { Ok(()) } else { state.add(path, None) }
    }

    fn remove_directory(&self, path: &Path) -> io::Result<()> {
        let mut state = self.operate(false)?;
        if state.children(path).next().is_some() {
            return Err(ErrorKind::DirectoryNotEmpty.into());
        }
        Ok(state.names.remove(path).map(drop).ok_or(ErrorKind::NotFound)?)
    }

    fn sync_directory(&self, directory: &Path) -> io::Result<()> {
        let mut state = self.operate(false)?;
        let present: Vec<_> = state.children(directory).map(|path| (path.clone(), state.names[path].clone())).collect();
        state.synced_names.retain(|path, _| parent(path) != directory);
        state.synced_names.extend(present);
        Ok(())
    }

    fn list(&self, directory: &Path) -> io::Result<Vec<String>> {
        let state = self.operate(false)?;
        if directory != Path::new("/") && !state.names.contains_key(directory) {
            return Err(ErrorKind::NotFound.into());
        }
        Ok(state.children(directory).map(|path| path.file_name().unwrap().to_string_lossy().into_owned()).collect())
    }

    fn lock_directory(&self, path: &Path) -> io::Result<Option<Box<dyn Send + Sync>>> {
        let is_free = self.operate(false)?.locked.insert(path.into());
        Ok(is_free.then(|| Box::new(DirectoryLock(self.clone(), path.into())) as _))
    }

    fn replaceable_file(&self, path: &Path) -> io::Result<Option<PathBuf>> {
        self.operate(false).map(|_| Some(path.into()))
    }

    fn disk(&self, _: &Path) -> io::Result<Disk> {
        self.operate(false).map(|_| Disk { id: 0, free_bytes: self.free_bytes })
    }
}

impl Handle for SimulatedFile {
    fn len(&self) -> io::Result<u64> {
        self.0.operate(false).map(|_| lock(&self.1).written.len() as u64)
    }

    fn bytes(&self, range: Range<u64>) -> io::Result<Bytes<'_>> {
        drop(self.0.operate(false)?);
        Ok(Bytes::Owned(
            lock(&self.1).written.get(range.start as usize..range.end as usize).ok_or(ErrorKind::UnexpectedEof)?.into(),
        ))
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        drop(self.0.operate(true)?);
        let written = &mut lock(&self.1).written;
        assert_eq!(offset, written.len() as u64, "files are only appended to");
        written.extend_from_slice(bytes);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        drop(self.0.operate(false)?);
        let mut content = lock(&self.1);
        content.synced = content.written.clone();
        Ok(())
    }

    fn link(&self, path: &Path) -> io::Result<()> {
        self.0.operate(true)?.add(path, Some(self.1.clone()))
    }
}
