//! Bytes that arrive once and are read again later: in memory while they are few, then in a nameless file.

use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::fs::{Appender, Bytes, Handle};
use super::{Quota, Reservation, Workspace, unique_name};
use crate::error::Error;

/// A buffer of bytes that moves to a nameless file when it outgrows its share of the memory.
pub(crate) struct Spool {
    workspace: Workspace,
    memory_limit: usize,
    storage: Storage,
}

enum Storage {
    Memory(MemoryFile),
    Disk(Appender),
}

struct MemoryFile {
    bytes: Vec<u8>,
    reservation: Reservation,
}

impl Spool {
    /// A spool for an input. It leaves most of the memory to other inputs and to the work.
    pub(crate) fn new(workspace: &Workspace) -> Self {
        let storage = Storage::Memory(MemoryFile { bytes: Vec::new(), reservation: workspace.memory.reserve(0) });
        Self { workspace: workspace.clone(), memory_limit: workspace.memory.available() / 4, storage }
    }

    /// A spool with a small buffer, which counts as the process's own memory and not against the quota for matrices.
    pub(crate) fn holding(workspace: &Workspace, memory_limit: usize) -> Self {
        Self { memory_limit, ..Self::new(&Workspace { memory: Quota::new(memory_limit), ..workspace.clone() }) }
    }

    pub(crate) fn failure(&self, error: &io::Error) -> Error {
        Error::io(format_args!("keep temporary data in {}", self.workspace.scratch.display()), error)
    }

    pub(crate) fn append(&mut self, bytes: &[u8]) -> crate::error::Result<()> {
        self.write_all(bytes).map_err(|error| self.failure(&error))
    }

    /// Some of the bytes so far.
    pub(crate) fn bytes(&self, range: Range<u64>) -> crate::error::Result<Bytes<'_>> {
        let file: &dyn Handle = match &self.storage {
            Storage::Memory(file) => file,
            Storage::Disk(appender) => &*appender.file,
        };
        file.bytes(range).map_err(|error| Error::io("read temporary data", &error))
    }

    /// Takes over bytes whose memory is already counted.
    pub(super) fn adopt(bytes: Vec<u8>, reservation: Reservation) -> Arc<dyn Handle> {
        Arc::new(MemoryFile { bytes, reservation })
    }

    pub(crate) fn finish(self) -> Arc<dyn Handle> {
        match self.storage {
            Storage::Memory(file) => Arc::new(file),
            Storage::Disk(appender) => appender.file,
        }
    }

    fn nameless_file(&self) -> io::Result<Arc<dyn Handle>> {
        let Workspace { fs, scratch, .. } = &self.workspace;
        if let Some(file) = fs.create_unnamed(scratch)? {
            return Ok(file);
        }
        let path = scratch.join(format!(".gfmat-{}.tmp", unique_name()));
        let file = fs.create(&path)?;
        fs.remove(&path)?;
        Ok(file)
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Storage::Memory(file) = &mut self.storage {
            if file.bytes.len() + bytes.len() <= self.memory_limit && file.bytes.try_reserve(bytes.len()).is_ok() {
                file.bytes.extend_from_slice(bytes);
                file.reservation.grow(bytes.len());
                return Ok(bytes.len());
            }
            let held = std::mem::take(&mut file.bytes);
            let mut appender = Appender::new(self.nameless_file()?, false);
            appender.write_all(&held)?;
            self.storage = Storage::Disk(appender);
        }
        let Storage::Disk(appender) = &mut self.storage else { unreachable!("memory is handled above") };
        appender.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Handle for MemoryFile {
    fn len(&self) -> io::Result<u64> {
        Ok(self.bytes.len() as u64)
    }

    fn bytes(&self, range: Range<u64>) -> io::Result<Bytes<'_>> {
        let bytes = self.bytes.get(range.start as usize..range.end as usize);
        bytes.map(Bytes::Borrowed).ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
    }

    fn write_at(&self, _: u64, _: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn link(&self, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
