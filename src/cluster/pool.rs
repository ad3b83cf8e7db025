//! Workers at the ends of links. A lost one's tasks are queued again, and its host is tried again later.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use super::Settings;
use super::link::{ExitReport, Heard, Link, Streams};
use super::protocol::{self, GREETING, Reply, Request};
use super::worker_list::{Listener, TICK, WorkerList};
use crate::engine::{Cluster, Event, Executor, NEXT_TASK_AT, TaskMessage, Vacancy, WorkerPool};
use crate::error::{Error, Message, Result, message, quoted};
use crate::store::ScratchDir;

/// How long a child that has ended its output gets to end as well, and to say why.
const GRACE: Duration = Duration::from_millis(500);
/// By default sshd drops connections while more than 10 are logging in, and a jump host sees them all.
const MOST_LOGGING_IN: usize = 8;
/// A login that takes longer most likely goes to a host that is down, and must not hold up the others.
const USUAL_LOGIN: Duration = Duration::from_secs(5);
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// A host whose workers are lost this often in a row, with no task done, is not tried again.
const MOST_FRUITLESS_LOSSES: u32 = 3;

/// A way to start `gfmat worker` on some hosts, which are known by their numbers.
pub(super) trait Launcher: Send + Sync {
    fn hosts(&self) -> Vec<String>;

    fn launch(&self, host: usize) -> Result<Streams>;

    /// Why a worker never greeted, and what would cure that.
    fn diagnose(&self, exit_report: &ExitReport) -> Message;

    /// Whether it was turned away only because too many came at once.
    fn was_crowded_out(&self, exit_report: &ExitReport) -> bool;
}

struct Worker {
    link: Link,
    /// What is heard is marked with this, so that nothing of an earlier link is taken for this one's.
    serial: usize,
    launched: Instant,
    has_greeted: bool,
    /// The task that it works on, and perhaps its next, each with its multiply-adds.
    tasks: VecDeque<(usize, f64)>,
    /// Those whose files it is still syncing, each with the seconds that it took.
    computed: VecDeque<(usize, f64)>,
    busy_since: Instant,
    wants_next_task: bool,
    /// The operand that it will hold after those.
    kept: Option<u64>,
}

struct Host {
    worker: Option<Worker>,
    /// When to start a worker, unless the host is given up for good.
    due: Option<Instant>,
    /// The attempts since it last did a task, and those of them that were admitted.
    attempts: u32,
    fruitless_losses: u32,
    has_been_admitted: bool,
    has_banner: bool,
}

impl Host {
    /// The pause before the next attempt, which doubles with each.
    fn pause(&self) -> Duration {
        (FIRST_PAUSE * (1 << self.attempts.min(10))).min(LONGEST_PAUSE)
    }
}

/// The executor for ssh and Slurm: one link to each worker.
pub(super) struct LinkPool {
    worker_list: WorkerList,
    launcher: Arc<dyn Launcher>,
    hosts: Vec<Host>,
    inbox: (Sender<Heard>, Receiver<Heard>),
    /// The host of each link that was ever opened.
    links: Vec<usize>,
    last_staffed: Instant,
}

impl LinkPool {
    pub(super) fn connect(
        launcher: Arc<dyn Launcher>,
        settings: &Settings,
        directory: &Arc<ScratchDir>,
    ) -> Result<Self> {
        let mut worker_list = WorkerList::new(settings, directory, true)?;
        let now = Instant::now();
        let enlist = |name: &String| {
            worker_list.enlist(name);
            Host {
                worker: None,
                due: Some(now),
                attempts: 0,
                fruitless_losses: 0,
                has_been_admitted: false,
                has_banner: false,
            }
        };
        let hosts = launcher.hosts().iter().map(enlist).collect();
        let mut pool =
            Self { worker_list, launcher, hosts, inbox: mpsc::channel(), links: Vec::new(), last_staffed: now };
        pool.gather().map(|()| pool)
    }

    fn workers(&self) -> impl Iterator<Item = (usize, &Worker)> {
        self.hosts.iter().enumerate().filter_map(|(number, host)| Some((number, host.worker.as_ref()?)))
    }

    fn launch_those_due(&mut self) -> Result<()> {
        let logging_in =
            self.workers().filter(|(_, worker)| !worker.has_greeted && worker.launched.elapsed() < USUAL_LOGIN);
        let room = MOST_LOGGING_IN.saturating_sub(logging_in.count());
        let now = Instant::now();
        let is_due = |&number: &usize| self.hosts[number].due.is_some_and(|due| due <= now);
        let due: Vec<usize> = (0..self.hosts.len()).filter(is_due).take(room).collect();
        due.into_iter().try_for_each(|number| self.launch(number))
    }

    fn launch(&mut self, number: usize) -> Result<()> {
        let ping = (protocol::encode(&Request::<()>::Ping), protocol::pulse(self.worker_list.settings.timeout));
        let serial = self.links.len();
        let link = Link::open(self.launcher.launch(number)?, serial, self.inbox.0.clone(), Some(ping));
        let link = link.map_err(|error| Error::io("start the threads for a host", &error))?;
        link.send(self.worker_list.hello(true));
        self.links.push(number);
        let now = Instant::now();
        let host = &mut self.hosts[number];
        (host.due, host.attempts) = (None, host.attempts + 1);
        host.worker = Some(Worker {
            link,
            serial,
            launched: now,
            has_greeted: false,
            tasks: VecDeque::new(),
            computed: VecDeque::new(),
            busy_since: now,
            wants_next_task: false,
            kept: None,
        });
        Ok(())
    }

    fn hear(&mut self, number: usize, line: &str) -> Result<()> {
        let host = &mut self.hosts[number];
        let worker = host.worker.as_mut().expect("only a present worker is heard");
        if !worker.has_greeted {
            worker.has_greeted = line == GREETING;
            if !worker.has_greeted && !line.is_empty() && !std::mem::replace(&mut host.has_banner, true) {
                let cure = "ignoring it; to be rid of it, make the shell's start-up files print only on a terminal";
                self.worker_list
                    .remark(number, format!("a login banner, {}, is on standard output; {cure}", quoted(line)));
            }
            return Ok(());
        }
        match (protocol::decode(line), worker.tasks.front().copied()) {
            (Ok(Reply::Beat(_)), None) => {}
            (Ok(Reply::Beat(done)), Some((task, cost))) => {
                worker.wants_next_task = done >= NEXT_TASK_AT * cost;
                self.worker_list.events.push_back(Event::Progress(task, done));
            }
            (Ok(Reply::Ready(welcome)), None) => match self.worker_list.admit(number, welcome) {
                Ok(()) => host.has_been_admitted = true,
                Err(reason) => self.give_up(number, reason),
            },
            (Ok(Reply::Computed), Some((task, _))) => {
                let seconds = std::mem::replace(&mut worker.busy_since, Instant::now()).elapsed().as_secs_f64();
                worker.tasks.pop_front();
                worker.computed.push_back((task, seconds));
                worker.wants_next_task = false;
                self.worker_list.events.push_back(Event::Vacancy);
            }
            (Ok(Reply::Done(outcome, traffic)), _) if !worker.computed.is_empty() => {
                let (task, seconds) = worker.computed.pop_front().expect("it is not empty");
                (host.attempts, host.fruitless_losses) = (0, 0);
                self.worker_list.credit(number, seconds, traffic);
                self.worker_list.events.push_back(Event::Done(task, outcome));
            }
            (Ok(Reply::Failed { is_input: true, complaint }), _) => return Err(Error::input(complaint.into_message())),
            (Ok(Reply::Failed { complaint, .. }), _) => self.give_up(number, complaint.into_message()),
            _ => self
                .give_up(number, format!("it sent {}; let nothing else there write to standard output", quoted(line))),
        }
        Ok(())
    }

    fn dismiss(&mut self, number: usize) {
        let tasks = self.hosts[number]
            .worker
            .take()
            .into_iter()
            .flat_map(|worker| worker.computed.into_iter().chain(worker.tasks));
        self.worker_list.events.extend(tasks.map(|(task, _)| Event::Lost(task)));
    }

    /// Gives up a host for good, after a fault that another attempt would meet again.
    fn give_up(&mut self, number: usize, reason: impl Into<Message>) {
        self.dismiss(number);
        self.worker_list.give_up(number, reason);
    }

    fn try_again_later(&mut self, number: usize) {
        self.dismiss(number);
        let host = &mut self.hosts[number];
        // Hosts that were lost together should not all come back together.
        host.due = Some(Instant::now() + host.pause().mul_f64(0.75 + (number * 7 % 16) as f64 / 32.0));
    }

    /// The worker has ended, or has fallen silent.
    fn lose(&mut self, number: usize, reason: impl Into<Message>) {
        let was_live = self.worker_list.is_live(number);
        let host = &mut self.hosts[number];
        host.fruitless_losses += u32::from(was_live);
        if !host.has_been_admitted || host.fruitless_losses >= MOST_FRUITLESS_LOSSES {
            return self.give_up(number, reason);
        }
        self.worker_list.give_up(number, message!("{}; it will be tried again", reason));
        self.try_again_later(number);
    }

    fn note_end(&mut self, number: usize) {
        let worker = self.hosts[number].worker.as_mut().expect("only a present worker is heard");
        let (exit_report, has_greeted) = (worker.link.close(GRACE), worker.has_greeted);
        let is_early = self.hosts[number].pause() < self.worker_list.settings.timeout / 2;
        if has_greeted {
            self.lose(number, format!("its worker has ended ({})", exit_report.quote()));
        } else if is_early && self.launcher.was_crowded_out(&exit_report) {
            self.try_again_later(number);
        } else {
            self.lose(number, self.launcher.diagnose(&exit_report));
        }
    }

    fn note_silences(&mut self) {
        let timeout = self.worker_list.settings.timeout;
        let seconds = timeout.as_secs_f64();
        for number in 0..self.hosts.len() {
            let Some(worker) = &mut self.hosts[number].worker else { continue };
            if worker.has_greeted && worker.link.silence() > timeout {
                self.lose(number, format!("no heartbeat for {seconds} s"));
            } else if !worker.has_greeted && worker.launched.elapsed() > timeout {
                let cause = self.launcher.diagnose(&worker.link.close(Duration::ZERO));
                self.lose(number, message!("no worker has answered in {seconds} s: {}", cause));
            }
        }
    }

    /// Fails once no worker is live, unless hosts may still come back. They get one timeout to do so.
    fn require_hope(&mut self) -> Result<()> {
        if self.worker_list.live_count() > 0 {
            self.last_staffed = Instant::now();
            return Ok(());
        }
        let is_in_time = self.last_staffed.elapsed() <= self.worker_list.settings.timeout;
        let may_return = is_in_time && self.hosts.iter().any(|host| host.due.is_some() || host.worker.is_some());
        if may_return || self.worker_list.is_anyone_connecting() { Ok(()) } else { Err(self.worker_list.none_left()) }
    }

    /// An idle worker, or else one whose only task is well under way.
    fn vacant(&self) -> Option<(usize, &Worker)> {
        let live = self.workers().filter(|&(number, _)| self.worker_list.is_live(number));
        let vacant = live.filter(|(_, worker)| worker.tasks.len() <= usize::from(worker.wants_next_task));
        vacant.min_by_key(|(_, worker)| worker.tasks.len())
    }
}

impl Executor for LinkPool {
    fn worker_pool(&self) -> WorkerPool {
        WorkerPool { keeps_operands: true, ..self.worker_list.worker_pool() }
    }

    fn vacancy(&self) -> Option<Vacancy> {
        self.vacant().map(|(_, worker)| Vacancy { kept: worker.kept })
    }

    fn start(&mut self, task: usize, task_message: &TaskMessage, cost: f64, _: f64) {
        let number = self.vacant().expect("there is a vacancy").0;
        let worker = self.hosts[number].worker.as_mut().expect("it has just been found");
        worker.link.send(protocol::encode(&Request::TaskMessage(task_message)));
        if worker.tasks.is_empty() {
            worker.busy_since = Instant::now();
        }
        worker.tasks.push_back((task, cost));
        worker.kept = task_message.kept;
    }

    fn next_event(&mut self) -> Result<Event> {
        self.await_event()
    }
}

impl Listener for LinkPool {
    fn worker_list(&mut self) -> &mut WorkerList {
        &mut self.worker_list
    }

    fn listen(&mut self) -> Result<()> {
        self.require_hope()?;
        self.launch_those_due()?;
        if let Ok((serial, line)) = self.inbox.1.recv_timeout(TICK) {
            let number = self.links[serial];
            match line {
                _ if self.hosts[number].worker.as_ref().is_none_or(|worker| worker.serial != serial) => {}
                Some(line) => self.hear(number, &line)?,
                None => self.note_end(number),
            }
        }
        self.note_silences();
        Ok(())
    }
}

impl Drop for LinkPool {
    /// Waiting for the workers to end keeps them from writing into a directory that is being removed.
    fn drop(&mut self) {
        let mut links: Vec<Link> = self.hosts.iter_mut().filter_map(|host| Some(host.worker.take()?.link)).collect();
        links.iter_mut().for_each(Link::dismiss);
        let start = Instant::now();
        links.iter_mut().for_each(|link| drop(link.close(GRACE.saturating_sub(start.elapsed()))));
    }
}

/// Hosts on which a launcher starts the workers.
pub(crate) struct Launched {
    pub(super) launcher: Arc<dyn Launcher>,
    pub(super) settings: Settings,
}

impl Cluster for Launched {
    fn expected_workers(&self) -> usize {
        self.launcher.hosts().len()
    }

    fn connect(&self, directory: &Arc<ScratchDir>) -> Result<Box<dyn Executor>> {
        // Each host takes three descriptors.
        crate::host::allow_more_open_files();
        Ok(Box::new(LinkPool::connect(self.launcher.clone(), &self.settings, directory)?))
    }
}
