//! One invocation: its flags, its session, and the steps that all commands share: read, run, present.

use std::hash::Hash;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use serde_json::{Value, json};

use super::args::{Cli, Command};
use super::console::Console;
use super::options::Options;
use super::output::{Output, write_text};
use super::{report, signals};
use crate::domain::Domain;
use crate::error::{Error, Front, Result};
use crate::formats::{Compression, Format, Opened, ReadOptions};
use crate::ops::{Method, Operation, require_general_method};
use crate::session::{Destination, Job, Listener, Session, accuracy_figures};
use crate::store::fs::{FileSystem, Os, parent};
use crate::store::{LazyMatrix, Target};

pub(super) struct Context<'a> {
    command: &'a Command,
    pub(super) options: &'a Options,
    pub(super) session: Session,
    pub(super) console: Arc<Console>,
    pub(super) reading: ReadOptions,
    pub(super) inputs: Vec<Opened>,
    fs: Arc<dyn FileSystem>,
    output: Output,
    /// Where the results go: first that of `-o`, and then any others.
    destinations: Vec<Destination>,
    started: Instant,
}

pub(super) struct MatrixTarget {
    pub(super) target: Target,
    pub(super) format: Option<Format>,
    pub(super) compression: Option<Compression>,
}

impl<'a> Context<'a> {
    /// Everything that can be refused without reading an input is refused here.
    pub(super) fn new(cli: &'a Cli, console: &Arc<Console>) -> Result<Self> {
        let Cli { command, options } = cli;
        let started = Instant::now();
        if !matches!(command, Command::Invert(_)) {
            require_general_method(options.method)?;
        }
        let iterates = options.method == Method::Iterative || options.sequences.is_some();
        if iterates && !matches!(command, Command::Kernel { .. } | Command::Solve(_)) {
            return Err(Error::input("--method iterative and --sequences go only with kernel --any and solve --any"));
        }
        let reading = options.reading()?;
        let settings = options.settings()?;
        let os = Os::new(settings.drop_cache, settings.maps_inputs);
        let fs: Arc<dyn FileSystem> = Arc::new(os.clone());
        let output = Output::open(cli, &fs)?;
        output.target.iter().filter_map(Target::stream).for_each(crate::host::enlarge_pipe);

        let [for_warnings, for_remarks] = [console.clone(), console.clone()];
        let listener = Listener {
            progress: Arc::default(),
            warn: Arc::new(move |message| for_warnings.say(&message.worded(Front::Command))),
            remark: Arc::new(move |message| for_remarks.remark(&message.worded(Front::Command))),
        };
        let mut session = Session::new(settings, listener, os, output.anchor.as_deref())?;
        output.target.iter().for_each(|target| session.keep_inputs_from(target, command.writes_a_matrix()));
        Ok(Self {
            command,
            options,
            session,
            console: console.clone(),
            reading,
            inputs: Vec::new(),
            fs,
            destinations: output.target.iter().map(Destination::of).collect(),
            output,
            started,
        })
    }

    /// Takes over what a process has only one of: the global thread pool, the signals and the terminal.
    pub(super) fn with_the_whole_process(self) -> Result<Self> {
        self.session.start_threads()?;
        signals::watch(self.session.suspender(), self.session.progress(), self.console.clone())?;
        self.console.watch(self.session.progress());
        Ok(self)
    }

    /// Reads all the inputs of the command, over one field or ring.
    pub(super) fn read_all(&mut self, paths: &[&Path]) -> Result<Vec<LazyMatrix>> {
        self.session.engine.make_room();
        self.inputs = self.session.open(paths, &self.reading)?;
        let is_of_inputs = !matches!(self.command, Command::Enumerate(_) | Command::Replay { .. });
        let has_size = |size| self.inputs.iter().any(|input| input.loaded.matrix.shape() == size);
        if is_of_inputs && self.options.size.is_some_and(|size| !has_size(size)) {
            return Err(Error::input(
                "--size goes with gen, enumerate, replay, or an input that does not say its own shape; this one does",
            ));
        }
        Ok(self.inputs.iter().map(Opened::matrix).collect())
    }

    pub(super) fn read(&mut self, path: &Path) -> Result<LazyMatrix> {
        Ok(self.read_all(&[path])?.remove(0))
    }

    /// Runs a job. Under `--dry-run` it prints the plan instead, and returns `None`.
    pub(super) fn run<T: Send + 'static>(&mut self, job: Job<T>) -> Result<Option<T>> {
        let summary = *job.summary();
        let format = self.output_format(summary.domain);
        let planned = self.session.plan(job, Some((format, self.output.compression)))?;
        if summary.gives_a_matrix() {
            self.refuse_binary_on_terminal(format)?;
        }
        if !self.options.dry_run {
            self.session.expect_results(&planned, self.presentation(format), &self.destinations);
            self.session.engine.make_room();
            let outcome = self.session.run(planned);
            self.session.engine.make_room();
            return outcome.map(Some);
        }
        let text = match self.options.json {
            true => format!("{}\n", report::plan_as_json(&planned.plan)),
            false => report::plan_as_text(&planned.plan, self.session.backend_name()),
        };
        write_text(Target::standard_output()?, &text)?;
        self.session.check_disks(&planned).map(|()| None)
    }

    /// All that decides what a command writes, besides its operation, its inputs and the names of its targets.
    fn presentation(&self, format: Format) -> impl Hash {
        let is_json = self.options.json && !self.command.writes_a_matrix();
        let is_verified = matches!(self.command, Command::Invert(arguments) if arguments.verify);
        (format, self.output.compression, self.options.to, is_json, is_verified)
    }

    /// Runs an operation on these matrices. Under `--dry-run` it returns `None`.
    pub(super) fn apply<T: Send + 'static>(
        &mut self,
        operation: Operation,
        operands: &[LazyMatrix],
    ) -> Result<Option<T>> {
        self.run(operation.job(operands)?)
    }

    /// Reads these inputs, and runs an operation on them. Under `--dry-run` it returns `None`.
    pub(super) fn evaluate<T: Send + 'static>(&mut self, paths: &[&Path], operation: Operation) -> Result<Option<T>> {
        let operands = self.read_all(paths)?;
        self.apply(operation, &operands)
    }

    /// Runs a job, and writes its matrix.
    pub(super) fn produce(&mut self, job: Job<LazyMatrix>) -> Result<()> {
        self.run(job)?.map_or(Ok(()), |matrix| self.emit(&matrix, Vec::new(), json!({})))
    }

    /// The whole of a command that makes one matrix of its inputs.
    pub(super) fn transform(&mut self, paths: &[&Path], operation: Operation) -> Result<()> {
        let job = operation.job(&self.read_all(paths)?)?;
        self.produce(job)
    }

    pub(super) fn is_terminal(&self) -> bool {
        self.output.target.as_ref().and_then(Target::stream).is_some_and(IsTerminal::is_terminal)
    }

    pub(super) fn output_format(&self, domain: Domain) -> Format {
        self.output.format.unwrap_or(match self.inputs.first().map(|input| input.format) {
            _ if self.output.target.is_none() => Format::Gfm,
            _ if self.is_terminal() => Format::Text,
            // Matrix Market has no way to name a ring.
            Some(Format::Mtx) if matches!(domain, Domain::Ring(_)) => Format::Text,
            Some(format @ (Format::Text | Format::Mtx)) => format,
            None if matches!(self.command, Command::Replay { .. }) => Format::Text,
            _ => Format::Gfm,
        })
    }

    pub(super) fn refuse_binary_on_terminal(&self, format: Format) -> Result<()> {
        if format.is_binary() && self.is_terminal() {
            return Err(Error::input(format!("{format} is binary, and the output is a terminal; name a file with -o")));
        }
        Ok(())
    }

    pub(super) fn new_target(&mut self, path: &Path) -> Result<Target> {
        let target = match self.options.dry_run {
            true if self.output.target.is_none() && !parent(path).exists() => {
                Ok(Target::pretend_in_new_directory(path))
            }
            true => Target::pretend(&self.fs, path),
            false => self.session.create(path),
        }?;
        self.destinations.push(Destination::of(&target));
        Ok(target)
    }

    /// Where a flag sends a second result. It is opened before the inputs, and only once, since it may be a pipe.
    pub(super) fn second_target(&mut self, path: &Path, flag: &str) -> Result<Target> {
        let target = match path == Path::new("-") {
            true => Target::standard_output().inspect(|target| self.destinations.push(Destination::of(target)))?,
            false => self.new_target(path)?,
        };
        if self.collides_with(&target) {
            return Err(Error::input(format!("{flag} and the result would go to the same place; name another file")));
        }
        self.session.keep_inputs_from(&target, false);
        Ok(target)
    }

    /// Where a flag sends a matrix beside the result, and the format that its name asks for.
    pub(super) fn matrix_target(&mut self, path: &Path, flag: &str) -> Result<MatrixTarget> {
        let (format, compression) = Format::of_path(path);
        let format = format?;
        format.map(Format::require_written).transpose()?;
        Ok(MatrixTarget { target: self.second_target(path, flag)?, format, compression })
    }

    /// Where a flag sends a second result that is no matrix.
    pub(super) fn list_target(&mut self, path: &Path, flag: &str) -> Result<Target> {
        if Format::of_path(path).1.is_some() {
            return Err(Error::input(format!("only matrices are compressed; name a plain file for {flag}")));
        }
        self.second_target(path, flag)
    }

    /// Whether a second output would go where the result goes.
    fn collides_with(&self, other: &Target) -> bool {
        self.output
            .target
            .as_ref()
            .is_some_and(|own| own.name == other.name || own.file().is_some() && own.file() == other.file())
    }

    pub(super) fn take_target(&mut self) -> Target {
        if self.is_terminal() {
            self.console.close();
        }
        self.session.guarded(self.output.target.take().expect("a command has one result"))
    }

    /// Writes the result, publishes it together with `others`, and reports.
    pub(super) fn emit(&mut self, matrix: &LazyMatrix, mut others: Vec<Target>, details: Value) -> Result<()> {
        let format = self.output_format(matrix.domain());
        let mut target = self.take_target();
        self.session.write(matrix, (format, self.output.compression), &mut target)?;
        others.push(target);
        Target::publish_together(others)?;
        self.report(report::joined([report::describe(matrix.shape(), matrix.domain(), format), details]))
    }

    /// Over R, the residual, the condition number and the tolerance.
    pub(super) fn accuracy(&self) -> Value {
        let figures = accuracy_figures(self.session.accuracy());
        Value::Object(figures.map(|(name, figure)| (name.into(), json!(10_f64.powf(figure)))).collect())
    }

    fn method(&self) -> Value {
        report::method(self.session.sparse_method())
    }

    /// Under `--json`, says on standard error how a sparse job has gone, so that its value prints alike by any method.
    pub(super) fn report_method(&self) {
        if self.options.json && self.session.sparse_method().is_some() {
            self.console.print_line(&self.method().to_string());
        }
    }

    /// Under `--json`, a report of the run. It goes to standard error if the matrix has taken standard output.
    pub(super) fn report(&self, details: Value) -> Result<()> {
        if !self.options.json {
            return Ok(());
        }
        let seconds = json!({ "seconds": self.started.elapsed().as_secs_f64() });
        let line =
            report::to_line(&report::joined([details, self.accuracy(), self.method(), seconds, self.session.report()]));
        if self.options.output.as_deref().is_none_or(|path| path == Path::new("-") || path == Path::new("/dev/stdout"))
        {
            self.console.print_line(&line);
            return Ok(());
        }
        self.console.close();
        write_text(Target::standard_output()?, &format!("{line}\n"))
    }

    /// Writes a long result that is not a matrix.
    pub(super) fn stream(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let mut target = self.take_target();
        let mut output = BufWriter::with_capacity(64 << 10, &mut target);
        let written = write(&mut output).and_then(|()| output.flush());
        drop(output);
        written.map_err(|error| target.failure(&error))?;
        target.publish()
    }

    /// Prints a result that is not a matrix, in the form that was asked for.
    pub(super) fn print(&mut self, text: &str, value: &Value) -> Result<()> {
        let target = if self.options.dry_run { Target::standard_output()? } else { self.take_target() };
        if !self.options.json {
            return write_text(target, text);
        }
        let workers = self.session.workers();
        let workers = if workers.is_empty() { json!({}) } else { json!({ "workers": workers }) };
        write_text(
            target,
            &format!("{}\n", report::to_line(&report::joined([value.clone(), self.accuracy(), workers]))),
        )
    }
}
