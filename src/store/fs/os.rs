//! The operating system's files. The only module that maps them.

#![allow(unsafe_code)]

use std::fs::{self, DirBuilder, File, Metadata, TryLockError};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::stamp::{Stamp, changed_during_the_run};
use super::{Advice, Bytes, Disk, FileSystem, Handle, guarded_copy, parent};

/// Below this, copying costs less than mapping.
const MAPPED_FROM: u64 = 64 << 10;
/// The map of an input has to be copied too, which for a single tile takes longer than a read.
const COPIED_FROM: u64 = 160 << 10;

/// The real file system.
#[derive(Clone, Default)]
pub(crate) struct Os {
    /// Whether data is evicted from the page cache after each use.
    drop_cache: bool,
    /// Whether inputs may be mapped too, for which the process has to handle SIGBUS.
    maps_inputs: bool,
    /// Bytes read, bytes written, and those of the former that came through a map.
    traffic: Arc<[AtomicU64; 3]>,
}

struct OsFile {
    file: File,
    /// A map of a network file can turn a lost server into a signal.
    may_map: bool,
    /// An input's metadata when it was opened, by which a later write is noticed.
    stamp: Option<Stamp>,
    os: Os,
}

impl Os {
    pub(crate) fn new(drop_cache: bool, maps_inputs: bool) -> Self {
        Self { drop_cache, maps_inputs, ..Self::default() }
    }

    pub(crate) fn bytes_mapped(&self) -> u64 {
        self.traffic[2].load(Relaxed)
    }

    fn adopt(&self, file: File) -> Arc<dyn Handle> {
        let may_map = !self.drop_cache && platform::is_local(&file);
        Arc::new(OsFile { file, may_map, stamp: None, os: self.clone() })
    }

    /// An input belongs to its user, who may overwrite or truncate it at any moment. So its bytes are always copied
    /// before they are used, and each read but a snapshot is followed by a look at its metadata.
    pub(crate) fn adopt_input(&self, file: File, metadata: &Metadata) -> Arc<dyn Handle> {
        /// A shorter file is read in a few microseconds, and is not worth waiting for.
        const SETTLED_FROM: u64 = 256 << 10;
        let stamp = Stamp::of(metadata);
        if stamp.len > SETTLED_FROM {
            stamp.settle();
        }
        let may_map = self.maps_inputs && !self.drop_cache && platform::is_local(&file);
        Arc::new(OsFile { file, may_map, stamp: Some(stamp), os: self.clone() })
    }
}

/// Whether files in this directory take up RAM.
pub(crate) fn is_in_memory(directory: &Path) -> bool {
    File::open(directory).is_ok_and(|directory| platform::is_in_memory(&directory))
}

/// The lock lasts as long as the file is open. Where there are no locks, no file ever counts as abandoned.
fn marked_as_in_use(file: File) -> File {
    let _ = file.try_lock();
    file
}

impl FileSystem for Os {
    fn open(&self, path: &Path) -> io::Result<Arc<dyn Handle>> {
        Ok(self.adopt(File::open(path)?))
    }

    fn create(&self, path: &Path) -> io::Result<Arc<dyn Handle>> {
        Ok(self.adopt(marked_as_in_use(File::create_new(path)?)))
    }

    fn create_unnamed(&self, directory: &Path) -> io::Result<Option<Arc<dyn Handle>>> {
        // Whatever went wrong will go wrong again, and be reported, when a named file is tried.
        Ok(platform::create_unnamed(directory).map(|file| self.adopt(marked_as_in_use(file))))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn remove_abandoned(&self, directory: &Path, prefix: &str) {
        /// A command that is run in a loop should not pay for a huge directory each time.
        const MOST_NAMES: usize = 5000;
        for entry in fs::read_dir(directory).into_iter().flatten().flatten().take(MOST_NAMES) {
            let is_ours = entry.file_name().as_encoded_bytes().starts_with(prefix.as_bytes())
                && entry.file_type().is_ok_and(|kind| kind.is_file());
            if is_ours && File::open(entry.path()).is_ok_and(|file| file.try_lock_shared().is_ok()) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }

    fn create_directory(&self, path: &Path) -> io::Result<()> {
        match DirBuilder::new().mode(0o700).create(path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
            outcome => outcome,
        }
    }

    fn remove_directory(&self, path: &Path) -> io::Result<()> {
        fs::remove_dir(path)
    }

    fn sync_directory(&self, path: &Path) -> io::Result<()> {
        match File::open(path).and_then(|directory| directory.sync_all()) {
            // Some file systems cannot sync a directory, and some directories cannot be opened.
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::InvalidInput | ErrorKind::Unsupported | ErrorKind::PermissionDenied
                ) =>
            {
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn list(&self, directory: &Path) -> io::Result<Vec<String>> {
        fs::read_dir(directory)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }

    fn lock_directory(&self, path: &Path) -> io::Result<Option<Box<dyn Send + Sync>>> {
        let directory = File::open(path)?;
        // Where locks do not work, unique names and checksums still keep two runs from mixing their tiles.
        if matches!(directory.try_lock(), Err(TryLockError::WouldBlock)) {
            return Ok(None);
        }
        let locked = directory.metadata()?;
        let named = fs::symlink_metadata(path)?;
        // In a directory that all users share, someone else may have prepared this name.
        let is_shared = fs::metadata(parent(path))?.mode() & 0o1002 == 0o1002;
        if !named.is_dir() || is_shared && named.uid() != rustix::process::geteuid().as_raw() {
            return Err(io::Error::new(ErrorKind::PermissionDenied, "it is not a directory of this user"));
        }
        Ok((locked.ino() == named.ino()).then(|| Box::new(directory) as _))
    }

    fn replaceable_file(&self, path: &Path) -> io::Result<Option<PathBuf>> {
        match fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(metadata) if !metadata.is_file() => return Ok(None),
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            _ if path.as_os_str().as_encoded_bytes().ends_with(b"/") => return Err(ErrorKind::IsADirectory.into()),
            _ => {}
        }
        // The kernel has just followed these links, so they end.
        let mut path = path.to_owned();
        loop {
            let directory = fs::canonicalize(parent(&path))?;
            // /dev/stdout leads here, and stands for an open file whatever that is called.
            if directory.starts_with("/proc") || directory == Path::new("/dev/fd") {
                return Ok(None);
            }
            match fs::read_link(&path) {
                Ok(destination) => path = directory.join(destination),
                Err(_) => return Ok(Some(directory.join(path.file_name().ok_or(ErrorKind::InvalidFilename)?))),
            }
        }
    }

    fn disk(&self, directory: &Path) -> io::Result<Disk> {
        let space = rustix::fs::statvfs(directory)?;
        let free_bytes = (space.f_blocks > 0).then(|| space.f_bavail.saturating_mul(space.f_frsize));
        Ok(Disk { id: fs::metadata(directory)?.dev(), free_bytes })
    }

    fn traffic(&self) -> [u64; 2] {
        [self.traffic[0].load(Relaxed), self.traffic[1].load(Relaxed)]
    }
}

impl OsFile {
    fn maps(&self, range: &Range<u64>) -> bool {
        self.may_map && range.end - range.start >= MAPPED_FROM
    }

    fn map(&self, range: Range<u64>) -> Option<memmap2::Mmap> {
        let len = range.end - range.start;
        // SAFETY: gfmat never changes a file that it has written; it replaces it. An input may change, so its map goes
        // only to `guarded_copy`. Populating turns a file that is too short, or a disk that fails, into an error here.
        let map = unsafe { memmap2::MmapOptions::new().offset(range.start).len(len as usize).map(&self.file) };
        map.ok().filter(platform::populate)
    }

    fn count_mapped(&self, len: usize) {
        for counter in [0, 2] {
            self.os.traffic[counter].fetch_add(len as u64, Relaxed);
        }
    }

    fn read(&self, range: Range<u64>) -> io::Result<Bytes<'_>> {
        let len = range.end - range.start;
        self.os.traffic[0].fetch_add(len, Relaxed);
        // Clearing the buffer first would cost half as much as the read.
        let mut bytes = Vec::with_capacity(len as usize);
        while bytes.len() < len as usize {
            let offset = range.start + bytes.len() as u64;
            match rustix::io::pread(&self.file, rustix::buffer::spare_capacity(&mut bytes), offset) {
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(_) | Err(rustix::io::Errno::INTR) => {}
                Err(error) => return Err(error.into()),
            }
        }
        bytes.truncate(len as usize);
        if self.os.drop_cache && len >= MAPPED_FROM {
            platform::evict(&self.file, range);
        }
        Ok(Bytes::Owned(bytes))
    }
}

impl Handle for OsFile {
    fn len(&self) -> io::Result<u64> {
        self.stamp.map_or_else(|| Ok(self.file.metadata()?.len()), |stamp| Ok(stamp.len))
    }

    fn bytes(&self, range: Range<u64>) -> io::Result<Bytes<'_>> {
        if let Some(map) = (self.stamp.is_none() && self.maps(&range)).then(|| self.map(range.clone())).flatten() {
            self.count_mapped(map.len());
            return Ok(Bytes::Mapped(map));
        }
        let bytes = self.read(range);
        match self.stamp {
            Some(stamp) if !stamp.still_holds(Stamp::of(&self.file.metadata()?)) => {
                Err(io::Error::other(changed_during_the_run()))
            }
            _ => bytes,
        }
    }

    fn snapshot(&self, range: Range<u64>) -> io::Result<Bytes<'_>> {
        let Some(copy) = (self.stamp.is_some() && self.maps(&range) && range.end - range.start >= COPIED_FROM)
            .then(|| guarded_copy::copy(|| self.map(range.clone())))
            .flatten()
        else {
            return self.read(range);
        };
        self.count_mapped(copy.len());
        Ok(Bytes::Owned(copy))
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.os.traffic[1].fetch_add(bytes.len() as u64, Relaxed);
        self.file.write_all_at(bytes, offset)
    }

    fn sync(&self) -> io::Result<()> {
        self.file.sync_all()
    }

    fn link(&self, path: &Path) -> io::Result<()> {
        platform::link(&self.file, path)
    }

    fn advise(&self, range: Range<u64>, advice: Advice) {
        match advice {
            Advice::WillRead => platform::read_ahead(&self.file, range),
            Advice::WillSync => platform::start_writeback(&self.file, range),
            Advice::Complete if self.os.drop_cache => {
                platform::finish_writeback(&self.file);
                platform::evict(&self.file, range);
            }
            Advice::Complete => {}
        }
    }

    fn inherit_permissions(&self, path: &Path) {
        // Not every file system has owners or modes, and only root may give a file away.
        if let Ok(old) = fs::metadata(path) {
            let _ = std::os::unix::fs::fchown(&self.file, None, Some(old.gid()));
            let _ = std::os::unix::fs::fchown(&self.file, Some(old.uid()), None);
            let _ = self.file.set_permissions(old.permissions());
            // After the mode, since setting that rewrites an access list.
            platform::copy_attributes(path, &self.file);
        }
    }
}

/// Hints may fail without harm, so their errors are dropped.
#[cfg(target_os = "linux")]
mod platform {
    use std::num::NonZeroU64;
    use std::os::fd::AsRawFd;

    use rustix::buffer::spare_capacity;
    use rustix::fs::{Advice, AtFlags, CWD, Mode, OFlags, XattrFlags, fadvise};

    use super::{File, Path, Range, io};

    fn kind(file: &File) -> u32 {
        rustix::fs::fstatfs(file).map_or(0, |status| status.f_type as u32)
    }

    pub(super) fn is_in_memory(file: &File) -> bool {
        // tmpfs and ramfs.
        [0x0102_1994, 0x8584_58f6].contains(&kind(file))
    }

    pub(super) fn is_local(file: &File) -> bool {
        // ext4, XFS, Btrfs, ZFS, F2FS, overlayfs and tmpfs.
        [0xef53, 0x5846_5342, 0x9123_683e, 0x2fc1_2fc1, 0xf2f5_2010, 0x794c_7630, 0x0102_1994].contains(&kind(file))
    }

    pub(super) fn populate(map: &memmap2::Mmap) -> bool {
        map.advise(memmap2::Advice::PopulateRead).is_ok()
    }

    fn own_path(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub(super) fn create_unnamed(directory: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(directory, flags, Mode::from_raw_mode(0o666)).ok()?);
        Path::new(&own_path(&file)).exists().then_some(file)
    }

    pub(super) fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, own_path(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    /// The access list is one of the extended attributes.
    pub(super) fn copy_attributes(from: &Path, to: &File) {
        const ACCESS_LIST: &str = "system.posix_acl_access";
        /// The kernel's limit on a value, and on the list of names.
        const MOST_BYTES: usize = 64 << 10;
        // The new file may have inherited an access list from its directory that the old file does not have.
        let _ = rustix::fs::fremovexattr(to, ACCESS_LIST);
        let mut names = Vec::with_capacity(MOST_BYTES);
        let _ = rustix::fs::listxattr(from, spare_capacity(&mut names));
        // Some attributes, such as signatures and capabilities, vouch for the old content and are not copied.
        let is_kept =
            |name: &&[u8]| name.starts_with(b"system.") || name.starts_with(b"user.") || *name == b"security.selinux";
        for name in names.split(|&byte| byte == 0).filter(is_kept) {
            let mut value = Vec::with_capacity(MOST_BYTES);
            if rustix::fs::getxattr(from, name, spare_capacity(&mut value)).is_ok() {
                let _ = rustix::fs::fsetxattr(to, name, &value, XattrFlags::empty());
            }
        }
    }

    pub(super) fn read_ahead(file: &File, range: Range<u64>) {
        // The kernel reads only so much for one call.
        const STEP: u64 = 128 << 10;
        for start in range.clone().step_by(STEP as usize) {
            let _ = fadvise(file, start, NonZeroU64::new(STEP.min(range.end - start)), Advice::WillNeed);
        }
    }

    pub(super) fn evict(file: &File, range: Range<u64>) {
        let _ = fadvise(file, range.start, NonZeroU64::new(range.end - range.start), Advice::DontNeed);
    }

    pub(super) fn start_writeback(file: &File, range: Range<u64>) {
        let start = range.start as _;
        let len = (range.end - range.start) as _;
        // SAFETY: the call takes no pointer, and the descriptor is open.
        unsafe { libc::sync_file_range(file.as_raw_fd(), start, len, libc::SYNC_FILE_RANGE_WRITE) };
    }

    pub(super) fn finish_writeback(file: &File) {
        // Not the flags that wait: they would consume a write error that a later sync has to report.
        start_writeback(file, 0..0);
        let _ = File::open(own_path(file)).and_then(|other| other.sync_data());
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    use super::{File, Path, Range, io};

    pub(super) fn is_in_memory(_: &File) -> bool {
        false
    }

    /// No file counts as local here: without a way to populate a map, reading is the safe choice.
    pub(super) fn is_local(_: &File) -> bool {
        false
    }

    pub(super) fn populate(_: &memmap2::Mmap) -> bool {
        false
    }

    pub(super) fn create_unnamed(_: &Path) -> Option<File> {
        None
    }

    pub(super) fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    #[cfg(target_vendor = "apple")]
    pub(super) fn copy_attributes(from: &Path, to: &File) {
        use std::os::fd::AsRawFd;
        let Ok(from) = File::open(from) else { return };
        let flags = libc::COPYFILE_ACL | libc::COPYFILE_XATTR;
        // SAFETY: both descriptors are open, and the call takes a null state for its default.
        unsafe { libc::fcopyfile(from.as_raw_fd(), to.as_raw_fd(), std::ptr::null_mut(), flags) };
    }

    #[cfg(not(target_vendor = "apple"))]
    pub(super) fn copy_attributes(_: &Path, _: &File) {}

    pub(super) fn read_ahead(_: &File, _: Range<u64>) {}

    pub(super) fn evict(_: &File, _: Range<u64>) {}

    pub(super) fn start_writeback(_: &File, _: Range<u64>) {}

    pub(super) fn finish_writeback(_: &File) {}
}
