//! Output that appears whole or not at all.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Deref;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::fs::{Advice, Appender, FileId, FileSystem, is_gone, parent};
use super::unique_name;
use crate::error::{Error, Result};
use crate::sync::lock;

/// The files that an interrupt has to remove. The lock is never held while a file system is waited for.
static TEMPORARY_PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
/// An interrupt waits for this lock, which is held while a target is created or published.
static NO_INTERRUPT: Mutex<()> = Mutex::new(());

/// The path of a file that an interrupt removes, for as long as this value lives.
pub(super) struct TemporaryPath(PathBuf);

impl TemporaryPath {
    pub(super) fn new(path: PathBuf) -> Self {
        lock(&TEMPORARY_PATHS).push(path.clone());
        Self(path)
    }
}

impl Deref for TemporaryPath {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

impl Drop for TemporaryPath {
    fn drop(&mut self) {
        lock(&TEMPORARY_PATHS).retain(|path| *path != self.0);
    }
}

/// Removes the temporary files of a process that is about to end. No target is created or published after this.
pub(crate) fn remove_unpublished() {
    std::mem::forget(lock(&NO_INTERRUPT));
    let paths = lock(&TEMPORARY_PATHS).clone();
    paths.iter().for_each(|path| drop(std::fs::remove_file(path)));
}

/// Where a result is written: a file that is replaced once the result is complete, or a stream.
pub(crate) struct Target {
    /// What messages call the target.
    pub(crate) name: String,
    sink: Sink,
    guard: Option<Guard>,
}

/// Is asked before temporary files take the place of their targets, and may refuse. It says whether it has made sure
/// that no other run publishes them.
pub(crate) type Guard = Arc<dyn Fn(&[PathBuf]) -> Result<bool> + Send + Sync>;

pub(super) fn is_temporary(path: &Path) -> bool {
    path.file_name()
        .and_then(|name| name.to_str())
        .is_some_and(|name| name.starts_with(".gfmat-") && name.ends_with(".tmp"))
}

/// How the names of a target's temporary files begin.
fn temporary_prefix(target: &Path) -> String {
    format!(
        ".gfmat-{:016x}-",
        twox_hash::XxHash3_64::oneshot(target.file_name().unwrap_or_default().as_encoded_bytes())
    )
}

enum Sink {
    Stream(File),
    Replacement(Replacement),
    /// For a dry run: the file that would be replaced, if it is a regular one. It takes bytes and drops them.
    Nowhere(Option<PathBuf>),
}

/// A new file beside `path`, which takes its place once it is complete.
struct Replacement {
    fs: Arc<dyn FileSystem>,
    path: PathBuf,
    temporary: TemporaryPath,
    is_named: bool,
    appender: Appender,
}

impl Target {
    pub(crate) fn standard_output() -> Result<Self> {
        let file =
            io::stdout().as_fd().try_clone_to_owned().map_err(|error| Error::io("use standard output", &error))?;
        Ok(Self { name: "standard output".into(), sink: Sink::Stream(file.into()), guard: None })
    }

    /// Fails now, and not after the work, if the file cannot be made.
    pub(crate) fn create(fs: &Arc<dyn FileSystem>, path: &Path) -> Result<Self> {
        let sink = fs.replaceable_file(path).and_then(|file| match file {
            Some(file) => Replacement::new(fs, file).map(Sink::Replacement),
            None => File::options().append(true).open(path).map(Sink::Stream),
        });
        Self::new(path, sink)
    }

    /// Stands for a target in a dry run, and neither opens nor makes any file.
    pub(crate) fn pretend(fs: &Arc<dyn FileSystem>, path: &Path) -> Result<Self> {
        Self::new(path, fs.replaceable_file(path).map(Sink::Nowhere))
    }

    /// Stands for a target in a dry run, where its directory is one that the run would make.
    pub(crate) fn pretend_in_new_directory(path: &Path) -> Self {
        Self { name: path.display().to_string(), sink: Sink::Nowhere(None), guard: None }
    }

    fn new(path: &Path, sink: io::Result<Sink>) -> Result<Self> {
        let name = path.display().to_string();
        let sink = sink.map_err(|error| match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => {
                Error::input(format!("cannot write {name}: its directory does not exist; create that first"))
                    .caused_by(&error)
            }
            io::ErrorKind::IsADirectory => Error::input(format!("cannot write {name}: it is a directory; name a file")),
            _ => Error::io(format_args!("write {name}"), &error),
        })?;
        Ok(Self { name, sink, guard: None })
    }

    pub(crate) fn guarded_by(self, guard: Guard) -> Self {
        Self { guard: Some(guard), ..self }
    }

    /// The regular file that will be replaced. Anything else receives bytes as they are written.
    pub(crate) fn file(&self) -> Option<&Path> {
        match &self.sink {
            Sink::Replacement(replacement) => Some(&replacement.path),
            Sink::Nowhere(path) => path.as_deref(),
            Sink::Stream(_) => None,
        }
    }

    /// The regular file, if it exists, that will be replaced or written into.
    pub(crate) fn existing_file(&self) -> Option<FileId> {
        FileId::of(&self.stream().map(File::metadata).or_else(|| self.file().map(Path::metadata))?.ok()?)
    }

    /// The open file that receives bytes as they are written.
    pub(crate) fn stream(&self) -> Option<&File> {
        match &self.sink {
            Sink::Replacement(_) | Sink::Nowhere(_) => None,
            Sink::Stream(file) => Some(file),
        }
    }

    pub(crate) fn failure(&self, error: &io::Error) -> Error {
        Error::io(format_args!("write {}", self.name), error)
    }

    /// Does everything that can fail for lack of space.
    fn seal(&mut self) -> Result<()> {
        let Sink::Replacement(Replacement { appender, path, .. }) = &self.sink else { return Ok(()) };
        appender.file.inherit_permissions(path);
        appender.file.sync().map_err(|error| self.failure(&error))?;
        appender.file.advise(0..appender.len, Advice::Complete);
        Ok(())
    }

    pub(crate) fn publish(self) -> Result<()> {
        Self::publish_together(vec![self])
    }

    /// Writes all that the target is to hold, and publishes it.
    pub(crate) fn publish_with(mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes).map_err(|error| self.failure(&error))?;
        self.publish()
    }

    /// Publishes several targets. None is replaced before all are complete.
    pub(crate) fn publish_together(mut targets: Vec<Self>) -> Result<()> {
        targets.iter_mut().try_for_each(Self::seal)?;
        let guard = targets.iter().find_map(|target| target.guard.clone());
        let temporary = |target: &Self| {
            if let Sink::Replacement(file) = &target.sink { Some(file.temporary.to_path_buf()) } else { None }
        };
        let temporaries: Vec<PathBuf> = targets.iter().filter_map(temporary).collect();
        let mut for_each_file = |act: &dyn Fn(&mut Replacement) -> io::Result<()>| {
            targets.iter_mut().try_for_each(|target| {
                let Sink::Replacement(replacement) = &mut target.sink else { return Ok(()) };
                act(replacement).map_err(|error| target.failure(&error))
            })
        };
        // An interrupt waits, so that it cannot leave old and new files side by side.
        let no_interrupt = lock(&NO_INTERRUPT);
        for_each_file(&Replacement::take_name)?;
        let is_alone = guard.filter(|_| !temporaries.is_empty()).map_or(Ok(false), |guard| guard(&temporaries))?;
        for_each_file(&Replacement::take_place)?;
        drop(no_interrupt);
        for_each_file(&|Replacement { fs, path, .. }| {
            if is_alone {
                fs.remove_abandoned(parent(path), &temporary_prefix(path));
            }
            fs.sync_directory(parent(path))
        })
    }
}

impl Write for Target {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.sink {
            Sink::Stream(file) => file.write(bytes),
            Sink::Replacement(replacement) => {
                replacement.renew_if_lost().and_then(|()| replacement.appender.write(bytes))
            }
            Sink::Nowhere(_) => Ok(bytes.len()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Replacement {
    fn new(fs: &Arc<dyn FileSystem>, path: PathBuf) -> io::Result<Self> {
        // A run that was killed cannot have removed its temporary file. A lock tells that only on one host and mount.
        let disk = fs.disk(parent(&path)).map_or(0, |disk| disk.id);
        let prefix = format!("{}{}-{disk:x}-", temporary_prefix(&path), crate::host::user_and_host());
        fs.remove_abandoned(parent(&path), &prefix);
        let temporary = TemporaryPath::new(parent(&path).join(format!("{prefix}{}.tmp", unique_name())));
        let _no_interrupt = lock(&NO_INTERRUPT);
        let (file, is_named) = match fs.create_unnamed(parent(&path))? {
            Some(file) => (file, false),
            None => (fs.create(&temporary)?, true),
        };
        file.inherit_permissions(&path);
        Ok(Self { fs: fs.clone(), path, temporary, is_named, appender: Appender::new(file, true) })
    }

    /// While this run stood by, another may have published the target, and taken this empty file for abandoned.
    fn renew_if_lost(&mut self) -> io::Result<()> {
        if self.is_named && self.appender.len == 0 && self.fs.open(&self.temporary).is_err_and(|error| is_gone(&error))
        {
            self.appender = Appender::new(self.fs.create(&self.temporary)?, true);
        }
        Ok(())
    }

    fn take_name(&mut self) -> io::Result<()> {
        if !self.is_named {
            self.appender.file.link(&self.temporary)?;
            self.is_named = true;
        }
        Ok(())
    }

    fn take_place(&mut self) -> io::Result<()> {
        self.fs.rename(&self.temporary, &self.path)?;
        self.is_named = false;
        Ok(())
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        if self.is_named {
            // The failure that led here is the one to report.
            let _ = self.fs.remove(&self.temporary);
        }
    }
}
