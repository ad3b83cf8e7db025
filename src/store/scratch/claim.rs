//! How a job gets its working directory: the one of its target, against other runs, or a private one.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};

use super::ScratchDir;
use crate::error::{Error, Result, Setting, message};
use crate::host;
use crate::store::fs::{FileSystem, is_gone};
use crate::store::succession::{Candidate, LeaseTerms, Office};
use crate::store::{Workspace, unique_name};

/// The directories of this process that no later run could use.
static PRIVATE: Mutex<Vec<Weak<ScratchDir>>> = Mutex::new(Vec::new());

/// Removes the private directories of a process that ends without dropping all that it holds, as Python may.
#[cfg(feature = "python")]
pub(crate) extern "C" fn remove_private_directories() {
    // After a `fork`, a thread that does not exist may hold the lock, so nobody waits for it.
    let Ok(all) = PRIVATE.try_lock() else { return };
    all.iter().filter_map(Weak::upgrade).for_each(|directory| directory.remove_unless_kept());
}

impl ScratchDir {
    /// `None` if another run is using the directory. It starts out as kept, since it may hold an earlier run's work.
    pub(crate) fn claim(fs: &Arc<dyn FileSystem>, path: PathBuf) -> Result<Option<Arc<Self>>> {
        let lock = enter(fs, &path).map_err(|error| unusable(fs, &path, &error))?;
        Ok(lock.map(|lock| Self::new(fs, path, Some(lock)).into()))
    }

    /// Claims a directory as [`Self::claim`] does, and against runs on other hosts too.
    pub(crate) fn claim_with_lease(
        workspace: &Workspace,
        path: PathBuf,
        lease_terms: &LeaseTerms,
    ) -> Result<Option<Arc<Self>>> {
        let fs = &workspace.fs;
        let candidate = Candidate { workspace, scratch: &path, lease_terms, lock: None, proof: None };
        let office = candidate.contend(|| enter(fs, &path));
        workspace.progress.require_wanted()?;
        Ok(office.map_err(|error| unusable(fs, &path, &error))?.map(|Office { lock, lease, is_done }| {
            let mut directory = Self::new(fs, path, lock);
            (directory.lease, directory.is_done) = (lease, is_done);
            directory.into()
        }))
    }

    /// A new directory within `place`, under a name that no other job takes even where locks do not work.
    /// Those that dead processes of this host have left are removed first.
    pub(crate) fn private(fs: &Arc<dyn FileSystem>, place: &Path) -> Result<Arc<Self>> {
        let prefix = format!("gfmat-scratch-{}-", host::user_and_host());
        for name in fs.list(place).unwrap_or_default() {
            let owner = name.strip_prefix(&prefix).and_then(|rest| rest.split_once('-')?.0.parse().ok());
            if owner.is_some_and(host::has_ended)
                && let Ok(Some(abandoned)) = Self::claim(fs, place.join(name))
            {
                abandoned.remove();
            }
        }
        loop {
            let name = format!("{prefix}{}-{}", std::process::id(), unique_name());
            if let Some(directory) = Self::claim(fs, place.join(name))? {
                directory.set_kept(false);
                if let Ok(mut all) = PRIVATE.try_lock() {
                    all.retain(|known| known.strong_count() > 0);
                    all.push(Arc::downgrade(&directory));
                }
                return Ok(directory);
            }
        }
    }
}

/// Makes the directory if it is missing, and locks it unless another process has.
fn enter(fs: &Arc<dyn FileSystem>, path: &Path) -> io::Result<Option<Box<dyn Send + Sync>>> {
    let attempt = || fs.create_directory(path).and_then(|()| fs.lock_directory(path));
    // A run that is just ending may remove the directory between the two calls.
    let has_missed = |outcome: &io::Result<_>| outcome.as_ref().is_err_and(is_gone);
    std::iter::repeat_with(attempt).take(3).find(|outcome| !has_missed(outcome)).unwrap_or_else(attempt)
}

fn unusable(fs: &Arc<dyn FileSystem>, path: &Path, error: &io::Error) -> Error {
    // This succeeds only if the directory is empty.
    let _ = fs.remove_directory(path);
    let path = path.display();
    Error::cannot(message!("use {path} for scratch files (choose a place with {})", Setting::Scratch), error)
}
