//! A child process that is spoken to in lines. Nothing here blocks the caller, whatever the child does.

use std::io::{self, BufReader, Read, Write};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::protocol;
use crate::error::quoted_at_length;
use crate::sync::lock;

/// How much of a child's standard error is kept, from its end.
const KEPT_ERROR_BYTES: usize = 2000;

/// The streams of a peer, and its process if it has one.
pub(super) struct Streams {
    pub(super) input: Box<dyn Write + Send>,
    pub(super) output: Box<dyn Read + Send>,
    pub(super) child: Option<Child>,
}

impl Streams {
    /// The child gets a session of its own. So Ctrl-C reaches the coordinator alone, and where the child would ask on the
    /// terminal, and be stopped for that, it fails.
    pub(super) fn of(command: &mut Command) -> io::Result<Self> {
        crate::host::start_in_own_session(command);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let (input, output) = child.stdin.take().zip(child.stdout.take()).expect("both are pipes");
        Ok(Self { input: Box::new(input), output: Box::new(output), child: Some(child) })
    }
}

/// A link's number and a line from it. `None` means that its output has ended.
pub(super) type Heard = (usize, Option<String>);

/// A connection to one peer, whose streams are served by threads of their own.
pub(super) struct Link {
    outbox: Option<Sender<String>>,
    child: Option<Child>,
    last_heard: Arc<Mutex<Instant>>,
    errors: Arc<Mutex<Vec<u8>>>,
    drain: Option<JoinHandle<()>>,
}

/// How a child ended.
pub(super) struct ExitReport {
    /// `None` if it had to be killed.
    pub(super) status: Option<ExitStatus>,
    pub(super) errors: String,
}

impl ExitReport {
    /// Whether its standard error has one of these words, which are in lower case.
    pub(super) fn says(&self, words: &[&str]) -> bool {
        let errors = self.errors.to_lowercase();
        words.iter().any(|word| errors.contains(word))
    }

    /// The last lines of the child's standard error, or else its exit status, for a message.
    pub(super) fn quote(&self) -> String {
        let mut lines: Vec<&str> =
            self.errors.lines().map(str::trim).filter(|line| !line.is_empty()).rev().take(3).collect();
        lines.reverse();
        match self.status {
            _ if !lines.is_empty() => quoted_at_length(&lines.join(" ")),
            Some(status) => status.to_string(),
            None => "no message".into(),
        }
    }
}

fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    std::thread::Builder::new().stack_size(128 << 10).spawn(work)
}

impl Link {
    /// After the first line, `ping` is a line to send whenever none has gone for its interval.
    pub(super) fn open(
        ends: Streams,
        number: usize,
        inbox: Sender<Heard>,
        ping: Option<(String, Duration)>,
    ) -> io::Result<Self> {
        let Streams { mut input, output, mut child } = ends;
        let errors = child.as_mut().and_then(|child| child.stderr.take());
        let (outbox, lines) = mpsc::channel::<String>();
        let mut link = Self {
            outbox: Some(outbox),
            child,
            last_heard: Arc::new(Instant::now().into()),
            errors: Arc::default(),
            drain: None,
        };
        spawn(move || {
            let later = std::iter::from_fn(|| match &ping {
                Some((ping, interval)) => match lines.recv_timeout(*interval) {
                    Err(RecvTimeoutError::Timeout) => Some(ping.clone()),
                    line => line.ok(),
                },
                None => lines.recv().ok(),
            });
            // The reader notices a peer that is gone.
            let _ =
                lines.recv().into_iter().chain(later).try_for_each(|line| input.write_all((line + "\n").as_bytes()));
        })?;
        let last_heard = link.last_heard.clone();
        spawn(move || {
            let mut output = BufReader::new(output);
            while let Some(line) = protocol::read_line(&mut output) {
                *lock(&last_heard) = Instant::now();
                if inbox.send((number, Some(line))).is_err() {
                    return;
                }
            }
            let _ = inbox.send((number, None));
        })?;
        let kept = link.errors.clone();
        let drain = errors.map(|mut errors| {
            spawn(move || {
                let mut chunk = [0; KEPT_ERROR_BYTES];
                while let Ok(count @ 1..) = errors.read(&mut chunk) {
                    let mut kept = lock(&kept);
                    kept.extend_from_slice(&chunk[..count]);
                    let excess = kept.len().saturating_sub(KEPT_ERROR_BYTES);
                    kept.drain(..excess);
                }
            })
        });
        link.drain = drain.transpose()?;
        Ok(link)
    }

    pub(super) fn send(&self, line: String) {
        self.outbox.iter().zip([line]).for_each(|(outbox, line)| drop(outbox.send(line)));
    }

    pub(super) fn silence(&self) -> Duration {
        lock(&self.last_heard).elapsed()
    }

    /// Closes the child's input, which asks it to end.
    pub(super) fn dismiss(&mut self) {
        self.outbox = None;
    }

    /// Ends the child, by force if it takes longer than `grace`.
    pub(super) fn close(&mut self, grace: Duration) -> ExitReport {
        self.dismiss();
        let start = Instant::now();
        let mut status = None;
        if let Some(mut child) = self.child.take() {
            while start.elapsed() < grace
                && (status.is_none() || self.drain.as_ref().is_some_and(|drain| !drain.is_finished()))
            {
                std::thread::sleep(Duration::from_millis(2));
                status = child.try_wait().ok().flatten();
            }
            if status.is_none() {
                // The whole group, since a wrapper around ssh has children. It may have ended since, which is as good.
                let _ = rustix::process::kill_process_group(
                    rustix::process::Pid::from_child(&child),
                    rustix::process::Signal::KILL,
                );
                let _ = child.wait();
            }
        }
        ExitReport { status, errors: String::from_utf8_lossy(&lock(&self.errors)).into_owned() }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.close(Duration::ZERO);
    }
}
