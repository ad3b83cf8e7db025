//! Who works for a job: the handshake, the losses, and what each worker has done.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::protocol::{self, Hello, VERSION, Welcome};
use super::{Settings, WorkerReport};
use crate::engine::{Event, WorkerPool};
use crate::error::{Error, Front, Message, Result, Setting, message};
use crate::store::{ScratchDir, unique_name};
use crate::sync::lock;

/// The longest that a listener waits before it looks at its clocks, and at whether the job is still wanted.
pub(super) const TICK: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum WorkerState {
    Connecting,
    Live { bytes: usize, threads: usize },
    Gone,
}

/// The state of each worker of a job, as both the ssh and the Dask executor keep it.
pub(super) struct WorkerList {
    pub(super) settings: Settings,
    /// What the run has yet to be told.
    pub(super) events: VecDeque<Event>,
    directory: Arc<ScratchDir>,
    hello: Hello,
    standings: Vec<WorkerState>,
    /// A summary of the live workers, or of the last ones while none is live.
    worker_pool: WorkerPool,
}

/// Whoever hears from the workers.
pub(super) trait Listener {
    fn worker_list(&mut self) -> &mut WorkerList;

    /// Takes in one message, if one comes soon, and gives up the workers that have been silent for too long.
    fn listen(&mut self) -> Result<()>;

    fn listen_if_wanted(&mut self) -> Result<()> {
        self.worker_list().settings.progress.require_wanted()?;
        self.listen()
    }

    /// Waits for one worker, and then for the others while they keep coming, so that the first tasks are sized for all of them.
    fn gather(&mut self) -> Result<()> {
        const BRIEFLY: Duration = Duration::from_secs(3);
        while self.worker_list().live_count() == 0 {
            self.listen_if_wanted()?;
        }
        let first = Instant::now();
        let (mut count, mut last) = (0, first);
        while self.worker_list().is_anyone_connecting()
            && last.elapsed() < BRIEFLY
            && first.elapsed() < self.worker_list().settings.timeout
        {
            self.listen_if_wanted()?;
            if self.worker_list().live_count() > count {
                (count, last) = (self.worker_list().live_count(), Instant::now());
            }
        }
        Ok(())
    }

    fn await_event(&mut self) -> Result<Event> {
        loop {
            match self.worker_list().events.pop_front() {
                Some(event) => return Ok(event),
                None => self.listen_if_wanted()?,
            }
        }
    }
}

impl WorkerList {
    pub(super) fn new(settings: &Settings, directory: &Arc<ScratchDir>, sends_pings: bool) -> Result<Self> {
        directory.expect_other_hosts(protocol::store_patience(settings.timeout));
        let path =
            std::path::absolute(directory.path()).map_err(|error| Error::io("find the current directory", &error))?;
        let token = unique_name();
        let hello = Hello {
            version: VERSION.into(),
            directory: path.into(),
            probe: (directory.leave_note(&token)?, token),
            wants_echo: true,
            sends_pings,
            timeout: settings.timeout,
            limits: settings.limits,
        };
        lock(&settings.reports).clear();
        let worker_pool = WorkerPool { workers: 1, bytes: 0, threads: 1, keeps_operands: false };
        Ok(Self {
            settings: settings.clone(),
            events: VecDeque::new(),
            directory: directory.clone(),
            hello,
            standings: Vec::new(),
            worker_pool,
        })
    }

    pub(super) fn hello(&self, wants_echo: bool) -> String {
        protocol::encode(&Hello { wants_echo, ..self.hello.clone() })
    }

    pub(super) fn enlist(&mut self, host: &str) -> usize {
        lock(&self.settings.reports).push(WorkerReport { host: host.into(), ..WorkerReport::default() });
        self.standings.push(WorkerState::Connecting);
        self.standings.len() - 1
    }

    pub(super) fn is_gone(&self, worker: usize) -> bool {
        self.standings[worker] == WorkerState::Gone
    }

    pub(super) fn is_live(&self, worker: usize) -> bool {
        matches!(self.standings[worker], WorkerState::Live { .. })
    }

    pub(super) fn live_count(&self) -> usize {
        (0..self.standings.len()).filter(|&worker| self.is_live(worker)).count()
    }

    pub(super) fn is_anyone_connecting(&self) -> bool {
        self.standings.contains(&WorkerState::Connecting)
    }

    pub(super) fn worker_pool(&self) -> WorkerPool {
        self.worker_pool
    }

    /// The worker has read the coordinator's file. It is admitted if its own can be read here; if not, this says why.
    pub(super) fn admit(&mut self, worker: usize, Welcome { bytes, threads, echo }: Welcome) -> Result<(), Message> {
        let echo = echo.unwrap_or_default();
        self.directory.confirm_note(&echo, &self.hello.probe.1, self.settings.timeout / 4).map_err(|error| {
            message!(
                "what it writes in {} is not seen here ({error}); give {} a directory that all hosts share",
                self.directory.path().display().to_string(),
                Setting::Scratch
            )
        })?;
        self.directory.discard(&echo);
        if self.standings[worker] == WorkerState::Gone {
            self.remark(worker, "it is back");
            let report = &mut lock(&self.settings.reports)[worker];
            (report.failure, report.returns) = (None, report.returns + 1);
        }
        self.set(worker, WorkerState::Live { bytes, threads });
        self.events.push_back(Event::Vacancy);
        Ok(())
    }

    pub(super) fn credit(&self, worker: usize, seconds: f64, [read, written]: [u64; 2]) {
        let report = &mut lock(&self.settings.reports)[worker];
        (report.tasks, report.busy_seconds) = (report.tasks + 1, report.busy_seconds + seconds);
        (report.bytes_read, report.bytes_written) = (report.bytes_read + read, report.bytes_written + written);
    }

    pub(super) fn remark(&self, worker: usize, text: impl Into<Message>) {
        let host = lock(&self.settings.reports)[worker].host.clone();
        (self.settings.notify)(message!("{host}: {}", text));
    }

    pub(super) fn give_up(&mut self, worker: usize, reason: impl Into<Message>) {
        if self.standings[worker] != WorkerState::Gone {
            let reason = reason.into();
            lock(&self.settings.reports)[worker].failure = Some(reason.worded(Front::Command));
            self.remark(worker, message!("{}: {}", if self.is_live(worker) { "lost" } else { "skipped" }, reason));
            self.set(worker, WorkerState::Gone);
        }
    }

    fn set(&mut self, worker: usize, standing: WorkerState) {
        self.standings[worker] = standing;
        let live = self.standings.iter().filter_map(|standing| match *standing {
            WorkerState::Live { bytes, threads } => {
                Some(WorkerPool { workers: 1, bytes, threads, keeps_operands: false })
            }
            _ => None,
        });
        let together = |a: WorkerPool, b: WorkerPool| WorkerPool {
            workers: a.workers + b.workers,
            bytes: a.bytes.min(b.bytes),
            threads: a.threads.min(b.threads),
            ..a
        };
        self.worker_pool = live.reduce(together).unwrap_or(self.worker_pool);
        self.settings.progress.count_workers(Some((self.live_count(), self.standings.len())));
    }

    pub(super) fn none_left(&self) -> Error {
        let reports = lock(&self.settings.reports);
        let mut hosts: Vec<&str> = reports.iter().take(8).map(|report| report.host.as_str()).collect();
        hosts.extend((reports.len() > 8).then_some("…"));
        Error::environment(message!(
            "no worker is left of {}; mend what is said above and {}, on these hosts, others or none",
            hosts.join(", "),
            Message::try_again()
        ))
    }
}

impl Drop for WorkerList {
    fn drop(&mut self) {
        while let Some(worker) = self.standings.iter().position(|&standing| standing == WorkerState::Connecting) {
            self.give_up(worker, "it had not answered when the job ended");
        }
        self.settings.progress.count_workers(None);
    }
}
