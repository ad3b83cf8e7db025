//! What reading and writing may use.

use std::path::PathBuf;
use std::sync::Arc;

use super::{Quota, fs};
use crate::error::Message;
use crate::progress::Progress;

/// The surroundings of all reading and writing: files, scratch space, memory, progress and notices.
#[derive(Clone)]
pub(crate) struct Workspace {
    pub(crate) fs: Arc<dyn fs::FileSystem>,
    /// Where data goes that does not fit in memory.
    pub(crate) scratch: PathBuf,
    /// The memory for matrices and their indexes.
    pub(crate) memory: Arc<Quota>,
    pub(crate) progress: Arc<Progress>,
    /// Whether a result's tiles come from other hosts, so that they are worth asking for before they are written.
    pub(crate) reads_ahead: bool,
    /// Tells the user something that is neither a result nor an error.
    pub(crate) notify: Arc<dyn Fn(Message) + Send + Sync>,
}

impl Workspace {
    /// For a part of the work that shows no progress of its own, but is cancelled with the whole.
    pub(crate) fn unreported(&self) -> Self {
        Self { progress: self.progress.unreported().into(), ..self.clone() }
    }
}

/// How the names of files in a scratch directory begin that are removed once nothing needs them.
pub(super) const TILES_PREFIX: &str = "tiles-";

/// A name that no other run picks.
pub(crate) fn unique_name() -> String {
    use std::hash::{BuildHasher, RandomState};
    format!("{:016x}", RandomState::new().hash_one(std::process::id()))
}

/// A temporary directory whose files do not count as memory.
pub(crate) fn temporary_directory() -> PathBuf {
    let candidates = [std::env::temp_dir(), "/var/tmp".into(), ".".into()];
    let is_on_disk = |directory: &&PathBuf| directory.is_dir() && !fs::is_in_memory(directory);
    candidates.iter().find(is_on_disk).unwrap_or(&candidates[0]).clone()
}
