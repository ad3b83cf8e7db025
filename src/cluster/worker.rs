//! The remote end: it reads tasks from one stream, carries them out, and answers on another.

use std::io::{BufReader, Read, Write};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde::Deserialize;

use super::protocol::{self, Complaint, GREETING, Hello, Reply, Request, VERSION, Welcome, WorkerLimits};
use crate::engine::{Engine, TaskMessage, TaskRunner};
use crate::error::{Error, ErrorKind, Result, Setting, message};
use crate::store::ScratchDir;
use crate::sync::lock;

/// A task that neither computes nor moves a byte for this many timeouts is stuck, as on a dead file server.
const TIMEOUTS_TO_STALL: u32 = 15;

/// The worker's end of its connection to the coordinator.
struct Line<W> {
    output: Mutex<W>,
    last_heard: Mutex<Instant>,
    /// When the present task began.
    busy_since: Mutex<Option<Instant>>,
    /// When it began to sync the files of an earlier one.
    syncing_since: Mutex<Option<Instant>>,
    hang_up: fn(),
}

impl<W: Write> Line<W> {
    fn say(&self, text: &str) {
        let mut output = lock(&self.output);
        if output.write_all(format!("{text}\n").as_bytes()).and_then(|()| output.flush()).is_err() {
            (self.hang_up)();
        }
    }

    fn reply(&self, reply: Result<Reply>) {
        let failure = |error: Error| Reply::Failed {
            is_input: error.kind() == ErrorKind::Input,
            complaint: Complaint::of(&error),
        };
        self.say(&protocol::encode(&reply.unwrap_or_else(failure)));
    }
}

/// Serves one job. `hang_up` is called as soon as the coordinator is gone, even in the middle of a task.
pub(crate) fn serve(
    input: impl Read + Send + 'static,
    output: impl Write + Send + 'static,
    new_engine: impl FnOnce(WorkerLimits) -> Result<Engine>,
    hang_up: fn(),
) {
    let line = Arc::new(Line {
        output: Mutex::new(output),
        last_heard: Instant::now().into(),
        busy_since: None.into(),
        syncing_since: None.into(),
        hang_up,
    });
    // A banner may have left its last line open.
    line.say(&format!("\n{GREETING}"));
    let mut input = BufReader::new(input);
    let Some(first) = protocol::read_line(&mut input) else { return };
    let (hello, engine) =
        match understand(&first).and_then(|hello| new_engine(hello.limits).map(|engine| (hello, engine))) {
            Ok(normalised) => normalised,
            Err(error) => return line.reply(Err(Error::environment(error.message()))),
        };
    let task_messages = mpsc::channel();
    let upcoming = mpsc::channel();
    let last_of_upcoming = upcoming.0.clone();
    let listener = line.clone();
    std::thread::spawn(move || {
        let mut held = None;
        while let Some(text) = protocol::read_line(&mut input) {
            *lock(&listener.last_heard) = Instant::now();
            match protocol::decode(&text) {
                Ok(Request::Ping) => {}
                Ok(Request::<TaskMessage>::TaskMessage(task_message)) => {
                    if lock(&listener.busy_since).is_some() {
                        drop(upcoming.0.send(Some((task_message.clone(), held))));
                    }
                    held = task_message.kept;
                    drop(task_messages.0.send(Ok((task_message, text.len()))));
                }
                Err(error) => {
                    drop(task_messages.0.send(Err(Error::environment(format!("an order is garbled: {error}")))))
                }
            }
        }
        hang_up();
    });
    let (working, stopped) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(|| beat(&line, &hello, &engine, stopped));
        let directory = ScratchDir::visit(&engine.workspace.fs, Path::new(&hello.directory));
        directory.expect_other_hosts(protocol::store_patience(hello.timeout));
        let welcome = welcome(&hello, &engine, &directory);
        let is_welcome = welcome.is_ok();
        let (engine, for_reading) = (&engine, directory.clone());
        scope.spawn(move || {
            upcoming
                .1
                .iter()
                .map_while(|next| next)
                .for_each(|(next, held)| TaskRunner::read_ahead(engine, &for_reading, next, held));
        });
        let mut runner = TaskRunner::new(engine, directory.clone());
        // The results of one task go to the store while the next is computed.
        let (behind, unsynced) = mpsc::sync_channel::<Box<dyn FnOnce() -> Result<Reply> + Send>>(0);
        let line = &line;
        let finisher = scope.spawn(move || {
            for finish in unsynced {
                *lock(&line.syncing_since) = Some(Instant::now());
                line.reply(finish());
                *lock(&line.syncing_since) = None;
            }
        });
        line.reply(welcome.map(Reply::Ready));
        for task_message in std::iter::from_fn(|| is_welcome.then(|| task_messages.1.recv().ok()).flatten()) {
            engine.workspace.progress.begin("computing", None);
            *lock(&line.busy_since) = Some(Instant::now());
            let before = engine.workspace.fs.traffic();
            // The text, the description and the matrices made of it are all there at once.
            let outcome = task_message.and_then(|(task_message, bytes)| runner.perform(task_message, 4 * bytes));
            let after = engine.workspace.fs.traffic();
            let (traffic, sync) = ([0, 1].map(|way| after[way] - before[way]), directory.take_unsynced());
            engine.workspace.progress.settle(0.0);
            line.reply(Ok(Reply::Computed));
            let finish = move || outcome.and_then(|outcome| sync().map(|()| Reply::Done(outcome, traffic)));
            let _ = behind.send(Box::new(finish));
            *lock(&line.busy_since) = None;
        }
        drop((behind, last_of_upcoming.send(None)));
        drop((finisher.join(), working));
    });
}

fn understand(text: &str) -> Result<Hello> {
    #[derive(Deserialize)]
    struct Versioned {
        version: String,
    }
    let garbled = |_| {
        Error::environment(message!(
            "`gfmat worker` is started by {} and {}, and takes no other input",
            Setting::Hosts,
            Setting::Dask
        ))
    };
    let Versioned { version } = protocol::decode(text).map_err(garbled)?;
    if version != VERSION {
        return Err(Error::environment(message!(
            "its gfmat is {VERSION}, and this one is {version}; install the same on both, or name it with {}",
            Setting::RemoteGfmat
        )));
    }
    protocol::decode(text).map_err(garbled)
}

/// Proves that this host sees the coordinator's directory, and can write to it.
fn welcome(hello: &Hello, engine: &Engine, directory: &ScratchDir) -> Result<Welcome> {
    let (name, token) = &hello.probe;
    directory.confirm_note(name, token, hello.timeout / 4).map_err(|error| {
        Error::environment(message!(
            "it does not see the coordinator's files in {} ({error}); give {} a directory that all hosts share, under the same path and user",
            directory.path().display().to_string(),
            Setting::Scratch
        ))
    })?;
    let echo = hello.wants_echo.then(|| directory.leave_note(token)).transpose()?;
    Ok(Welcome { bytes: engine.workspace.memory.limit(), threads: engine.threads(), echo })
}

fn beat(line: &Line<impl Write>, hello: &Hello, engine: &Engine, stopped: mpsc::Receiver<()>) {
    let mut activity = ((0.0, [0; 2]), Instant::now());
    while stopped.recv_timeout(protocol::pulse(hello.timeout)) == Err(RecvTimeoutError::Timeout) {
        if hello.sends_pings && lock(&line.last_heard).elapsed() > hello.timeout {
            return (line.hang_up)();
        }
        let busy_since = *lock(&line.busy_since);
        let done = busy_since.and(engine.workspace.progress.stage()).map_or(0.0, |stage| stage.done);
        if activity.0 != (done, engine.workspace.fs.traffic()) {
            activity = ((done, engine.workspace.fs.traffic()), Instant::now());
        }
        if busy_since.or(*lock(&line.syncing_since)).map_or(Duration::ZERO, |since| since.max(activity.1).elapsed())
            < TIMEOUTS_TO_STALL * hello.timeout
        {
            line.reply(Ok(Reply::Beat(done)));
        }
    }
}
