//! What a coordinator and a worker say to each other: one JSON value a line.

use std::ffi::OsString;
use std::io::{self, BufRead, Read};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::engine::{TaskMessage, TaskOutcome};
use crate::error::{Error, Front, Message};

/// A worker's first line. Whatever comes before it is a login banner.
pub(super) const GREETING: &str = "gfmat worker";
/// The number goes up whenever a message, or the meaning of a task, changes.
pub(super) const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), " (protocol 4)");
const MAX_LINE_BYTES: u64 = 1 << 30;

/// What the user allows each worker. `None` is the default of the worker's own host.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct WorkerLimits {
    pub(crate) memory: Option<usize>,
    pub(crate) threads: Option<usize>,
    pub(crate) drop_cache: bool,
    /// Whether all the memory that its host allows is meant for this job, as in an allocation of Slurm's.
    pub(crate) has_allocation: bool,
}

/// The first line to a worker. Only `version` has to mean the same in every release.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Hello {
    pub(super) version: String,
    pub(super) directory: OsString,
    /// The name and the content of a file in the scratch directory, which the worker must be able to read.
    pub(super) probe: (String, String),
    /// Whether the worker should answer with a file of its own that has the same content.
    pub(super) wants_echo: bool,
    /// Whether pings will come. Over a network, their end may be the only sign that the coordinator is gone.
    pub(super) sends_pings: bool,
    pub(super) timeout: Duration,
    pub(super) limits: WorkerLimits,
}

/// What a coordinator sends after `Hello`. A worker answers its tasks in order, and reads ahead for one that waits.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Request<O = TaskMessage> {
    TaskMessage(O),
    Ping,
}

/// A worker's answer to `Hello`: its memory for matrices, its threads, and the file that it was asked to write.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Welcome {
    pub(super) bytes: usize,
    pub(super) threads: usize,
    pub(super) echo: Option<String>,
}

/// What a worker sends to its coordinator.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Reply {
    Ready(Welcome),
    /// A heartbeat, with the multiply-adds that the present task has done so far.
    Beat(f64),
    /// The present task has only its files left to sync, and the worker goes on to the next.
    Computed,
    /// With the bytes that the task has read and written.
    Done(TaskOutcome, [u64; 2]),
    /// `is_input` blames a bad input, which would fail on every host.
    Failed {
        is_input: bool,
        #[serde(flatten)]
        complaint: Complaint,
    },
}

/// Why a worker has failed. A coordinator must understand this from a worker of any release.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Complaint {
    /// In the words of the command.
    message: String,
    /// The message with its settings as data, for the coordinator's front to word. Older releases do not send it.
    parts: Option<Message>,
}

impl Complaint {
    pub(super) fn of(error: &Error) -> Self {
        Self { message: error.worded(Front::Command), parts: Some(error.message()) }
    }

    pub(super) fn into_message(self) -> Message {
        self.parts.unwrap_or_else(|| self.message.into())
    }
}

/// Heartbeats and pings come this often.
pub(super) fn pulse(timeout: Duration) -> Duration {
    (timeout / 8).min(Duration::from_secs(1))
}

/// How long a file that another host has made may take to appear. NFS may cache its absence for a minute.
pub(super) fn store_patience(timeout: Duration) -> Duration {
    timeout * 3
}

pub(super) fn encode(message: &impl Serialize) -> String {
    serde_json::to_string(message).expect("messages are plain data")
}

pub(super) fn decode<T: DeserializeOwned>(line: &str) -> serde_json::Result<T> {
    // A description nests as deeply as the recursion of an algorithm does.
    let mut deserializer = serde_json::Deserializer::from_str(line);
    deserializer.disable_recursion_limit();
    T::deserialize(&mut deserializer)
}

/// Reads a line without its end. Gives `None` once the stream ends, breaks or passes the limit, even within a line.
pub(super) fn read_line(input: &mut impl BufRead) -> Option<String> {
    let mut bytes = Vec::new();
    let read: io::Result<usize> = input.take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes);
    (read.is_ok() && bytes.ends_with(b"\n")).then(|| String::from_utf8_lossy(bytes.trim_ascii_end()).into_owned())
}
