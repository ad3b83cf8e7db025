//! Where the result goes, as `-o` and `--to` say.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::args::{Cli, Command};
use super::values::Written;
use crate::error::{Error, Result, message};
use crate::formats::{Compression, Format};
use crate::store::Target;
use crate::store::fs::FileSystem;

pub(super) struct Output {
    /// Until it is published. Commands that fill a directory have none.
    pub(super) target: Option<Target>,
    /// What `--to` or the extension says.
    pub(super) format: Option<Format>,
    pub(super) compression: Option<Compression>,
    /// The file that the scratch directory is named after.
    pub(super) anchor: Option<PathBuf>,
    _directory: Option<NewDirectory>,
}

/// A directory that this run made, and removes again if it stays empty.
struct NewDirectory(PathBuf);

impl Drop for NewDirectory {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir(&self.0);
    }
}

impl Output {
    pub(super) fn open(Cli { command, options }: &Cli, fs: &Arc<dyn FileSystem>) -> Result<Self> {
        if options.to == Some(Written::Qasm) && !matches!(command, Command::Moves(_)) {
            return Err(Error::input("a circuit is no matrix; `gfmat moves --to qasm` writes one"));
        }
        let plain = Self { target: None, format: options.format(), compression: None, anchor: None, _directory: None };
        let Some(path) = options.output.as_deref().filter(|path| *path != Path::new("-")) else {
            return Ok(Self { target: Some(Target::standard_output()?), ..plain });
        };
        if matches!(command, Command::Factor { .. } | Command::Man) {
            let anchor = std::path::absolute(path.join("factors"))
                .map_err(|error| Error::io("find the current directory", &error))?;
            let _directory = if options.dry_run { None } else { make_directory(path)? };
            return Ok(Self { anchor: Some(anchor), _directory, ..plain });
        }
        let (by_extension, compression) = Format::of_path(path);
        let format = match options.format() {
            None if command.writes_a_matrix() => {
                by_extension.map_err(|error| Error::input(message!("{}, or add --to", error.message())))?
            }
            given => given,
        };
        format.filter(|_| command.writes_a_matrix()).map(Format::require_written).transpose()?;
        if compression.is_some() && !command.writes_a_matrix() {
            return Err(Error::input(
                "only matrices are compressed; name a plain file, or pipe the output through gzip",
            ));
        }
        let target = if options.dry_run { Target::pretend(fs, path)? } else { Target::create(fs, path)? };
        Ok(Self { anchor: target.file().map(Path::to_owned), target: Some(target), format, compression, ..plain })
    }
}

fn make_directory(path: &Path) -> Result<Option<NewDirectory>> {
    match std::fs::create_dir(path) {
        Ok(()) => Ok(Some(NewDirectory(path.into()))),
        Err(_) if path.is_dir() => Ok(None),
        Err(error) => Err(Error::input(format!(
            "cannot make the directory {}: {error}; this command writes several files",
            path.display()
        ))),
    }
}

pub(super) fn write_text(target: Target, text: &str) -> Result<()> {
    target.publish_with(text.as_bytes())
}
