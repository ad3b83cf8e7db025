//! Runs tasks on a Dask cluster, through `dask_bridge.py`. Dask places and retries them among the admitted workers.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::process::Command;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::link::{Heard, Link, Streams};
use super::protocol::{self, Reply, Request};
use super::worker_list::{Listener, TICK, WorkerList};
use super::{Settings, own_directory};
use crate::engine::{Cluster, Event, Executor, TaskMessage, Vacancy, WorkerPool};
use crate::error::{Error, Result, Setting, message, quoted, quoted_at_length};
use crate::store::ScratchDir;

/// Takes the bridge from its first line of input, and imports nothing from the current directory.
const LOADER: &str = "import sys; sys.path[:] = filter(None, sys.path); import json; \
    exec(compile(json.loads(sys.stdin.readline()), 'gfmat-dask-bridge', 'exec'))";
/// The exit code of a bridge that cannot import Dask.
const LACKS_DASK: i32 = 69;
/// A cluster without workers may be waiting in a queue. It gets this many timeouts.
const TIMEOUTS_FOR_A_WORKER: u32 = 3;
const MOST_WORKERS_ASKED_FOR: usize = 256;
/// How many attempts in a row may fail without a worker to blame.
const MOST_UNEXPLAINED_FAILURES: usize = 8;

/// A cluster that is reached through a Dask scheduler.
pub(crate) struct Dask {
    address: String,
    python: OsString,
    settings: Settings,
}

impl Dask {
    pub(crate) fn new(address: &str, settings: Settings) -> Result<Self> {
        if address.trim().is_empty() {
            return Err(Error::input(message!(
                "{} needs the scheduler's address, such as tcp://head:8786, or its scheduler file",
                Setting::Dask
            )));
        }
        let python = std::env::var_os("GFMAT_PYTHON").filter(|name| !name.is_empty());
        let python = python.or_else(|| Some(crate::host::Interpreter::get()?.executable.clone()));
        Ok(Self { address: address.into(), python: python.unwrap_or("python3".into()), settings })
    }
}

impl Cluster for Dask {
    fn expected_workers(&self) -> usize {
        1
    }

    fn connect(&self, directory: &Arc<ScratchDir>) -> Result<Box<dyn Executor>> {
        let worker_list = WorkerList::new(&self.settings, directory, false)?;
        let (sender, inbox) = mpsc::channel();
        let timeout = self.settings.timeout;
        let link = Streams::of(Command::new(&self.python).args(["-c", LOADER]))
            .and_then(|ends| Link::open(ends, 0, sender, None));
        let link = link.map_err(|error| {
            let python = self.python.display();
            Error::launching(format_args!("{python} on this host"), &error, "name a Python with GFMAT_PYTHON")
        })?;
        link.send(protocol::encode(&include_str!("dask_bridge.py")));
        let setup = json!({
            "address": self.address,
            "gfmat": self.settings.remote_gfmat,
            "own_directory": own_directory(),
            "timeout": timeout.as_secs_f64(),
            "pulse": protocol::pulse(timeout).as_secs_f64(),
        });
        link.send(setup.to_string());
        let mut bridge = Bridge {
            names: (self.address.clone(), self.python.display().to_string()),
            worker_list,
            link,
            inbox,
            workers: BTreeMap::new(),
            attempts: BTreeMap::new(),
            next_attempt: 0,
            last_staffed: Instant::now(),
            has_said_waiting: false,
            unexplained_failures: 0,
            workers_asked_for: 1,
        };
        bridge.gather()?;
        Ok(Box::new(bridge))
    }
}

#[derive(Serialize)]
enum ToBridge {
    /// The lines for a fresh `gfmat worker`, on any of these Dask workers.
    Submit {
        number: usize,
        lines: Vec<String>,
        workers: Vec<String>,
        priority: f64,
    },
    Cancel {
        number: usize,
    },
    /// Has an adaptive cluster start about this many workers.
    Demand {
        workers: usize,
    },
}

#[derive(Deserialize)]
enum FromBridge {
    Workers(BTreeMap<String, SeenWorker>),
    Answer {
        number: usize,
        worker: String,
        seconds: f64,
        reply: String,
    },
    /// Dask has given up on an attempt.
    Trouble {
        number: usize,
        worker: Option<String>,
        message: String,
    },
}

#[derive(Deserialize)]
struct SeenWorker {
    /// It differs between two processes at one address.
    id: String,
    /// When the scheduler last heard from the worker, on the scheduler's clock.
    last_seen: f64,
    attempts: Vec<usize>,
}

struct Worker {
    number: usize,
    id: String,
    /// Whether it is given up only until it shows life again.
    is_away: bool,
    last_seen: f64,
    /// When `last_seen` changed.
    last_heard: Instant,
}

struct Attempt {
    /// `None` for a handshake.
    task: Option<usize>,
    workers: Vec<String>,
}

/// The executor for Dask: the coordinator's end of the link to `dask_bridge.py`.
struct Bridge {
    /// The scheduler's address and the Python interpreter, for messages.
    names: (String, String),
    worker_list: WorkerList,
    link: Link,
    inbox: Receiver<Heard>,
    workers: BTreeMap<String, Worker>,
    attempts: BTreeMap<usize, Attempt>,
    next_attempt: usize,
    last_staffed: Instant,
    has_said_waiting: bool,
    unexplained_failures: usize,
    workers_asked_for: usize,
}

impl Bridge {
    fn submit(&mut self, task: Option<usize>, lines: Vec<String>, workers: Vec<String>, priority: f64) {
        let number = self.next_attempt;
        self.link.send(protocol::encode(&ToBridge::Submit { number, lines, workers: workers.clone(), priority }));
        self.attempts.insert(number, Attempt { task, workers });
        self.next_attempt += 1;
    }

    fn failure(&mut self, grace: Duration) -> Error {
        let exit_report = self.link.close(grace);
        let (address, python) = &self.names;
        let last_line = quoted_at_length(exit_report.errors.trim_end().lines().next_back().unwrap_or("no answer"));
        Error::environment(if exit_report.status.and_then(|status| status.code()) == Some(LACKS_DASK) {
            format!(
                "{python} on this host lacks Dask ({last_line}); run `{python} -m pip install 'dask[distributed]'`, or name another Python with GFMAT_PYTHON"
            )
        } else {
            format!(
                "cannot use the Dask scheduler at {address} ({last_line}); check that it runs, with the same Python and Dask as {python}"
            )
        })
    }

    fn hear(&mut self, message: FromBridge) -> Result<()> {
        match message {
            FromBridge::Workers(sightings) => self.review(&sightings),
            FromBridge::Answer { number, worker, seconds, reply } => {
                let Some(Attempt { task, .. }) = self.attempts.remove(&number) else { return Ok(()) };
                self.take_answer(task, self.workers[&worker].number, seconds, &reply)
            }
            FromBridge::Trouble { number, worker, message } => {
                let Some(Attempt { task, workers }) = self.attempts.remove(&number) else { return Ok(()) };
                self.worker_list.events.extend(task.map(Event::Lost));
                match worker.as_ref().or(workers.first().filter(|_| task.is_none())) {
                    Some(worker) => self.worker_list.give_up(self.workers[worker].number, &message),
                    None => self.unexplained_failures += 1,
                }
                if self.unexplained_failures > MOST_UNEXPLAINED_FAILURES {
                    return Err(Error::environment(format!(
                        "Dask fails task after task ({}); see its logs",
                        quoted_at_length(&message)
                    )));
                }
                Ok(())
            }
        }
    }

    fn take_answer(&mut self, task: Option<usize>, worker: usize, seconds: f64, reply: &str) -> Result<()> {
        let complaint = match (protocol::decode(reply), task) {
            (Ok(Reply::Done(outcome, traffic)), Some(task)) => {
                self.worker_list.credit(worker, seconds, traffic);
                self.worker_list.events.push_back(Event::Done(task, outcome));
                self.unexplained_failures = 0;
                return Ok(());
            }
            (Ok(Reply::Ready(welcome)), None) => self.worker_list.admit(worker, welcome).err(),
            (Ok(Reply::Failed { is_input: true, complaint }), _) => return Err(Error::input(complaint.into_message())),
            (Ok(Reply::Failed { complaint, .. }), _) => Some(complaint.into_message()),
            _ => Some(format!("its gfmat sent {}", quoted(reply)).into()),
        };
        if let Some(complaint) = complaint {
            self.worker_list.give_up(worker, complaint);
        }
        self.worker_list.events.extend(task.map(Event::Lost));
        Ok(())
    }

    /// Gives up the workers that have left or fallen silent, for which Dask itself waits minutes, and greets those that
    /// are new or back.
    fn review(&mut self, sightings: &BTreeMap<String, SeenWorker>) -> Result<()> {
        let timeout = self.worker_list.settings.timeout;
        let mut arrivals = Vec::new();
        for (address, worker) in &mut self.workers {
            let absence = match sightings.get(address) {
                None => "it has left the Dask cluster".into(),
                Some(seen) if seen.id != worker.id && !worker.is_away => "it has restarted".into(),
                Some(seen) if seen.id != worker.id || seen.last_seen != worker.last_seen => {
                    arrivals.extend(std::mem::take(&mut worker.is_away).then(|| address.clone()));
                    (worker.id, worker.last_seen, worker.last_heard) =
                        (seen.id.clone(), seen.last_seen, Instant::now());
                    continue;
                }
                Some(_) if worker.last_heard.elapsed() > timeout => {
                    format!("no heartbeat for {} s", timeout.as_secs_f64())
                }
                Some(_) => continue,
            };
            worker.is_away = true;
            self.worker_list.give_up(worker.number, &absence);
        }
        for (address, SeenWorker { id, last_seen, .. }) in sightings {
            if !self.workers.contains_key(address) {
                let number = self.worker_list.enlist(address);
                let worker = Worker {
                    number,
                    id: id.clone(),
                    is_away: false,
                    last_seen: *last_seen,
                    last_heard: Instant::now(),
                };
                self.workers.insert(address.clone(), worker);
                arrivals.push(address.clone());
            }
        }
        for address in arrivals {
            self.submit(None, vec![self.worker_list.hello(true)], vec![address], f64::from(u32::MAX));
        }
        let is_greeted = |address: &String| {
            self.attempts.values().any(|attempt| attempt.task.is_none() && attempt.workers[0] == *address)
        };
        let is_gone = |address: &String| {
            let worker = &self.workers[address];
            worker.is_away || self.worker_list.is_gone(worker.number) && !is_greeted(address)
        };
        let stranded =
            self.attempts.iter().filter(|(_, attempt)| attempt.workers.iter().all(is_gone)).map(|(number, _)| number);
        let stuck =
            sightings.iter().filter(|(address, _)| is_gone(address)).flat_map(|(_, sighting)| &sighting.attempts);
        let abandoned = stranded.chain(stuck).copied().collect::<Vec<_>>();
        let are_all_gone = sightings.keys().all(|address| is_gone(address) && !self.workers[address].is_away);
        for number in abandoned {
            self.link.send(protocol::encode(&ToBridge::Cancel { number }));
            self.worker_list
                .events
                .extend(self.attempts.remove(&number).and_then(|attempt| attempt.task).map(Event::Lost));
        }
        if sightings.is_empty() && !std::mem::replace(&mut self.has_said_waiting, true) {
            (self.worker_list.settings.notify)(
                format!("the Dask cluster at {} has no workers; waiting for one", self.names.0).into(),
            );
        }
        if are_all_gone && !sightings.is_empty() { Err(self.worker_list.none_left()) } else { Ok(()) }
    }
}

impl Executor for Bridge {
    fn worker_pool(&self) -> WorkerPool {
        self.worker_list.worker_pool()
    }

    /// Tasks wait here and not in Dask, since their urgency changes with every panel.
    fn vacancy(&self) -> Option<Vacancy> {
        let running = self.attempts.values().filter(|attempt| attempt.task.is_some()).count();
        (running < self.worker_list.live_count()).then_some(Vacancy { kept: None })
    }

    fn note_backlog(&mut self, tasks: usize) {
        // Between two panels there is little to do for a moment, and an adaptive cluster should not shrink for that.
        let workers = tasks.min(MOST_WORKERS_ASKED_FOR);
        if workers > self.workers_asked_for {
            self.workers_asked_for = workers;
            self.link.send(protocol::encode(&ToBridge::Demand { workers }));
        }
    }

    fn start(&mut self, task: usize, task_message: &TaskMessage, _: f64, priority: f64) {
        let live = self.workers.iter().filter(|(_, worker)| self.worker_list.is_live(worker.number));
        let workers = live.map(|(address, _)| address.clone()).collect();
        self.submit(
            Some(task),
            vec![self.worker_list.hello(false), protocol::encode(&Request::TaskMessage(task_message))],
            workers,
            priority.log2(),
        );
    }

    fn next_event(&mut self) -> Result<Event> {
        self.await_event()
    }
}

impl Listener for Bridge {
    fn worker_list(&mut self) -> &mut WorkerList {
        &mut self.worker_list
    }

    fn listen(&mut self) -> Result<()> {
        let timeout = self.worker_list.settings.timeout;
        match self.inbox.recv_timeout(TICK) {
            // Libraries may print too.
            Ok((_, Some(line))) => protocol::decode(&line).map_or(Ok(()), |message| self.hear(message))?,
            Ok((_, None)) => return Err(self.failure(Duration::from_secs(1))),
            Err(_) if self.link.silence() > timeout => return Err(self.failure(Duration::ZERO)),
            Err(_) => {}
        }
        if self.worker_list.live_count() > 0 {
            self.last_staffed = Instant::now();
        } else if self.last_staffed.elapsed() > TIMEOUTS_FOR_A_WORKER * timeout {
            let (address, seconds) = (&self.names.0, (TIMEOUTS_FOR_A_WORKER * timeout).as_secs_f64());
            return Err(Error::environment(message!(
                "the Dask cluster at {address} has had no free worker for {seconds} s; start some, or wait longer with {}",
                Setting::WorkerTimeout
            )));
        }
        Ok(())
    }
}

impl Drop for Bridge {
    fn drop(&mut self) {
        self.link.close(Duration::from_secs(1));
    }
}
