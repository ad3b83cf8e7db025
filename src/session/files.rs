//! Opens inputs and writes results.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Job, Origin, Session};
use crate::error::{Error, Result};
use crate::formats::{self, Compression, Format, Input, Opened, Picks, ReadOptions};
use crate::named::Named;
use crate::store::{Guard, LazyMatrix, Target, walk};

impl Session {
    /// Opens a file as bytes. The path `-` is standard input.
    pub(crate) fn open_bytes(&mut self, path: &Path) -> Result<Input> {
        self.take_standard_input(&[path])?;
        self.open_allowed(path)
    }

    /// Opens a list of rows or columns. See [`Picks::read`].
    pub(crate) fn open_picks(&mut self, path: &Path, key: &str) -> Result<Picks> {
        Picks::read(self.open_bytes(path)?, key, &self.engine.workspace)
    }

    fn take_standard_input(&mut self, paths: &[&Path]) -> Result<()> {
        for _ in paths.iter().filter(|&&path| path == Path::new("-")) {
            if std::mem::replace(&mut self.has_taken_standard_input, true) {
                return Err(Error::input("standard input can be only one of the inputs; name a file for the other"));
            }
        }
        Ok(())
    }

    fn open_allowed(&self, path: &Path) -> Result<Input> {
        let input = Input::open(path, &self.os, &self.engine.workspace)?;
        match self.no_inputs.iter().find(|(file, _)| Some(*file) == input.file_id) {
            Some((_, refusal)) => Err(Error::input(refusal).at(&input.name)),
            None => Ok(input),
        }
    }

    /// Opens bytes that a program has in memory, as an input of this name.
    pub(crate) fn open_in_memory(&self, name: &str, bytes: &[u8]) -> Result<Input> {
        Input::from_stream(name, Box::new(std::io::Cursor::new(bytes.to_vec())), &self.engine.workspace)
    }

    /// Reads the operands of the job, over one field or ring.
    pub(crate) fn open(&mut self, paths: &[&Path], options: &ReadOptions) -> Result<Vec<Opened>> {
        self.take_standard_input(paths)?;
        let inputs = self.on_threads(|| {
            formats::read_all(paths.iter().map(|path| self.open_allowed(path)), options, &self.engine.workspace)
        })?;
        self.origins.extend(inputs.iter().map(|input| Origin {
            name: input.name.clone(),
            shape: input.loaded.matrix.shape(),
            digest: Some(input.loaded.digest),
            bytes: input.loaded.bytes,
            raw_bytes: input.loaded.matrix.raw_bytes(),
            is_gfm_file: input.unchecked.is_some(),
        }));
        Ok(inputs)
    }

    pub(crate) fn parse(&self, name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Opened> {
        let input = std::iter::once(self.open_in_memory(name, bytes));
        Ok(formats::read_all(input, options, &self.engine.workspace)?.remove(0))
    }

    /// Reads whatever of an input has not been checked as it was opened.
    pub(crate) fn check(&self, input: &Opened) -> Result<()> {
        let Some(file) = &input.unchecked else { return Ok(()) };
        let progress = &self.listener.progress;
        progress.begin("checking", Some(1.0));
        self.on_threads(|| file.check(|share| progress.advance(share)))
    }

    /// Refuses any input that `target` would destroy. Only a whole new matrix may take the place of an input.
    pub(crate) fn keep_inputs_from(&mut self, target: &Target, is_matrix: bool) {
        let refusal = match target.stream() {
            Some(_) => format!("it is an input, and {} would be written into it; name another file", target.name),
            None if is_matrix => return,
            None => format!(
                "it is an input, and what goes to {} is no matrix that could replace it; name another file",
                target.name
            ),
        };
        self.no_inputs.extend(target.existing_file().map(|file| (file, refusal)));
    }

    pub(crate) fn create(&self, path: &Path) -> Result<Target> {
        Ok(self.guarded(Target::create(&self.engine.workspace.fs, path)?))
    }

    /// Lets a target be published only while no other run has taken over.
    pub(crate) fn guarded(&self, target: Target) -> Target {
        let engine = self.engine.clone();
        let guard: Guard = Arc::new(move |temporaries| engine.announce(temporaries));
        target.guarded_by(guard)
    }

    /// Replaces a file with a matrix that a program holds. `converting` is the job that stands for that.
    /// Without `to`, the extension gives the format, and without one of those it is gfm.
    pub(crate) fn save(
        &self,
        converting: Job<LazyMatrix>,
        matrix: &LazyMatrix,
        path: &Path,
        to: Option<Format>,
    ) -> Result<()> {
        let (by_extension, compression) = Format::of_path(path);
        let format = (to.map_or(by_extension, |to| Ok(Some(to)))?.unwrap_or(Format::Gfm), compression);
        // Planning refuses too little memory, before the file is touched.
        self.plan(converting, Some(format))?;
        let mut target = self.create(path)?;
        self.write(matrix, format, &mut target)?;
        self.listener.progress.require_wanted()?;
        target.publish()
    }

    /// Writes a matrix to a target, which the caller then publishes.
    pub(crate) fn write(
        &self,
        matrix: &LazyMatrix,
        format: (Format, Option<Compression>),
        target: &mut Target,
    ) -> Result<()> {
        let workspace = &self.engine.workspace;
        if target.stream().is_some() && self.origins.iter().any(|origin| origin.is_gfm_file) {
            // What has gone down a pipe cannot be taken back, so a damaged tile has to show before.
            workspace.progress.begin("checking", Some(1.0));
            self.on_threads(|| walk(matrix, workspace, &mut |_| Ok(())))?;
        }
        let name = target.name.clone();
        self.write_to(matrix, format, target, &name)
    }

    /// Writes a matrix to any output, which messages call `name`.
    pub(crate) fn write_to(
        &self,
        matrix: &LazyMatrix,
        format: (Format, Option<Compression>),
        output: &mut (dyn Write + Send),
        name: &str,
    ) -> Result<()> {
        self.on_threads(|| formats::write(matrix, format, output, name, &self.engine.workspace))
    }
}

/// The files that `factor plu` has left in a directory, whatever their format.
pub(crate) fn factor_files(directory: &Path) -> Result<[PathBuf; 3]> {
    let files_of = |letter: char| {
        let paths =
            Format::VARIANTS.iter().map(move |format| directory.join(format!("{letter}.{}", format.value.extension())));
        paths.filter(|path| path.exists()).collect::<Vec<_>>()
    };
    let refusal = |why: String| {
        Error::input(format!("{why}; run `gfmat factor plu` with an empty directory for `-o`")).at(directory.display())
    };
    let only_file = |letter: char| match &files_of(letter)[..] {
        [only] => Ok(only.clone()),
        [] => Err(refusal(format!("it has no factor {letter}"))),
        _ => Err(refusal(format!("it has the factor {letter} in several formats, which may differ"))),
    };
    let files = [only_file('P')?, only_file('L')?, only_file('U')?];
    // Other factorisations have an L or a U too, and may have replaced these.
    match "EDW".chars().find(|&letter| !files_of(letter).is_empty()) {
        Some(letter) => Err(refusal(format!("it has a factor {letter} of another factorisation too"))),
        None => Ok(files),
    }
}
