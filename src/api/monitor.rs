//! Watching and cancelling operations from another thread.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::error::{Front, Message};
use crate::progress;
use crate::session::{Follower, Listener};
use crate::sync::lock;

/// Messages that nobody takes must not fill the memory.
const MOST_MESSAGES: usize = 1000;

/// Follows the operations whose [`Limits`](crate::Limits) name it. Clones share one state, so give one to a thread that
/// draws a bar or waits for Ctrl-C. It suits one operation at a time.
///
/// ```
/// # use gfmat::{Field, Limits, Matrix, Monitor, Operations};
/// let a = Matrix::identity(Field::GF2, 9)?;
/// let monitor = Monitor::new();
/// let watched = a.to_disk_matrix(&Limits::default().monitor(&monitor));
/// let worker = std::thread::spawn(move || watched.rank());
/// println!("{:?}", monitor.progress());
/// assert_eq!(worker.join().unwrap()?, 9);
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Monitor {
    progress: Arc<progress::Progress>,
    messages: Arc<Mutex<Vec<String>>>,
}

/// How far an operation has come.
///
/// ```
/// # use gfmat::{Field, Limits, Matrix, Monitor, Operations};
/// let a = Matrix::identity(Field::GF2, 9)?;
/// let monitor = Monitor::new();
/// a.to_disk_matrix(&Limits::default().monitor(&monitor)).rank()?;
/// let progress: gfmat::Progress = monitor.progress().unwrap();
/// assert_eq!(progress.stage, "computing");
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// A word for people, such as `reading`, `computing` or `writing`.
    pub stage: &'static str,
    /// The share of the stage that is done, from 0 to 1, if its end is known.
    pub share: Option<f64>,
    /// The time that the stage will still take, at its pace so far.
    pub time_left: Option<Duration>,
    /// The weight of the lightest word so far, in a search for a distance.
    pub weight: Option<usize>,
}

impl Monitor {
    /// A monitor that has seen nothing yet.
    ///
    /// ```
    /// # use gfmat::Monitor;
    /// assert_eq!(Monitor::new().progress(), None);
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// The stage of the present operation, or the last stage of the one before.
    ///
    /// ```
    /// # use gfmat::Monitor;
    /// assert!(Monitor::new().progress().is_none());
    /// ```
    pub fn progress(&self) -> Option<Progress> {
        self.progress.stage().map(|stage| Progress {
            stage: stage.name,
            share: stage.share(),
            weight: self.progress.weight().filter(|_| matches!(stage.name, "searching" | "proving")),
            time_left: stage.seconds_left().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()),
        })
    }

    /// Ends the present operation, and all later ones under this monitor, with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    /// Most end within a moment; a factorisation over R first runs to its end.
    ///
    /// ```
    /// # use gfmat::{ErrorKind, Field, Limits, Matrix, Monitor, Operations};
    /// let a = Matrix::identity(Field::GF2, 9)?;
    /// let monitor = Monitor::new();
    /// monitor.cancel();
    /// let outcome = a.to_disk_matrix(&Limits::default().monitor(&monitor)).invert();
    /// assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn cancel(&self) {
        self.progress.cancel();
    }

    /// What the command line would have said on standard error since the last call: that a job resumes, that a worker
    /// was lost, that a file was read in a way that may surprise.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Limits, Monitor};
    /// # let directory = tempfile::tempdir()?;
    /// let monitor = Monitor::new();
    /// let path = directory.path().join("a.txt");
    /// std::fs::write(&path, "# mod 3\n1 0\n0 1\n")?;
    /// DiskMatrix::open(&path, None, &Limits::default().monitor(&monitor))?;
    /// assert!(monitor.take_messages()[0].contains("GF(3)"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn take_messages(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.messages))
    }
}

impl Follower for Monitor {
    fn listener(&self) -> Listener {
        let messages = self.messages.clone();
        let keep = Arc::new(move |message: Message| {
            let mut messages = lock(&messages);
            if messages.len() < MOST_MESSAGES {
                messages.push(message.worded(Front::Library));
            }
        });
        Listener { progress: self.progress.clone(), warn: keep.clone(), remark: keep }
    }
}
