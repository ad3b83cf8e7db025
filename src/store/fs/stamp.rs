//! What a file's metadata says about which file it is, and about whether someone has written to it.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, SystemTime};

use crate::error::{Error, Message, message};

/// Identifies a regular file: it is the same for every name, link and descriptor of that file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    pub(crate) fn of(metadata: &Metadata) -> Option<Self> {
        metadata.is_file().then(|| Self { device: metadata.dev(), inode: metadata.ino() })
    }
}

/// The system sets a file's times before it changes the bytes. So if the stamp is the same after a read as when the
/// file was opened, that read saw nothing of a later write.
#[derive(Clone, Copy)]
pub(super) struct Stamp {
    pub(super) len: u64,
    modified: (i64, i64),
    /// Unlike `modified`, no program can set this back.
    status_changed: (i64, i64),
    links: u64,
}

impl Stamp {
    pub(super) fn of(metadata: &Metadata) -> Self {
        Self {
            len: metadata.len(),
            modified: (metadata.mtime(), metadata.mtime_nsec()),
            status_changed: (metadata.ctime(), metadata.ctime_nsec()),
            links: metadata.nlink(),
        }
    }

    /// Removing a name, or renaming another file over it, changes the status and leaves the bytes alone.
    pub(super) fn still_holds(self, now: Self) -> bool {
        (self.len, self.modified) == (now.len, now.modified)
            && (self.status_changed == now.status_changed || self.links != now.links)
    }

    /// File times advance in ticks, and a write in the tick of the last one leaves no trace. This waits that tick out.
    pub(super) fn settle(self) {
        const TICK: Duration = Duration::from_millis(10);
        let (seconds, nanoseconds) = self.status_changed;
        let changed = Duration::new(seconds.max(0) as u64, nanoseconds as u32);
        let age = SystemTime::UNIX_EPOCH.elapsed().ok().and_then(|now| now.checked_sub(changed));
        if let Some(rest) = age.and_then(|age| TICK.checked_sub(age)) {
            std::thread::sleep(rest);
        }
    }
}

/// The error for an input that was written to while in use. The caller adds the file's name.
pub(crate) fn changed_during_the_run() -> Error {
    Error::input(message!(
        "the file has changed since it was opened; {} once nothing writes to it",
        Message::try_again()
    ))
}
