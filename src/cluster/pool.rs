//! Workers at the ends of links. An idle one takes the next task, and a lost one's task is queued again.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use super::Settings;
use super::link::{ExitReport, Heard, Link, Streams};
use super::protocol::{self, GREETING, Reply, Request};
use super::worker_list::{Listener, TICK, WorkerList, WorkerState};
use crate::engine::{Event, Executor, TaskMessage, WorkerPool};
use crate::error::{Error, Result, quoted};
use crate::store::ScratchDir;

/// How long a child that has ended its output gets to end as well, and to say why.
const GRACE: Duration = Duration::from_millis(500);

struct Worker {
    link: Link,
    has_greeted: bool,
    has_banner: bool,
    task: Option<(usize, Instant)>,
}

/// The executor for ssh: one link to each worker.
pub(super) struct SshPool {
    worker_list: WorkerList,
    workers: Vec<Worker>,
    inbox: Receiver<Heard>,
    opened: Instant,
    /// Says why a worker never greeted, and what would cure that.
    diagnose: fn(&ExitReport) -> String,
}

impl SshPool {
    pub(super) fn connect(
        peers: impl Iterator<Item = (String, Result<Streams>)>,
        diagnose: fn(&ExitReport) -> String,
        settings: &Settings,
        directory: &Arc<ScratchDir>,
    ) -> Result<Self> {
        let mut worker_list = WorkerList::new(settings, directory, true)?;
        let mut workers = Vec::new();
        let (sender, inbox) = mpsc::channel();
        let ping = (protocol::encode(&Request::<()>::Ping), protocol::pulse(settings.timeout));
        for (host, ends) in peers {
            let link = Link::open(ends?, worker_list.enlist(&host), sender.clone(), Some(ping.clone()));
            let link = link.map_err(|error| Error::io(format_args!("start the threads for {host}"), &error))?;
            link.send(worker_list.hello(true));
            workers.push(Worker { link, has_greeted: false, has_banner: false, task: None });
        }
        let mut pool = Self { worker_list, workers, inbox, opened: Instant::now(), diagnose };
        pool.gather().map(|()| pool)
    }

    fn hear(&mut self, number: usize, line: &str) -> Result<()> {
        let worker = &mut self.workers[number];
        if !worker.has_greeted {
            worker.has_greeted = line == GREETING;
            if !worker.has_greeted && !line.is_empty() && !std::mem::replace(&mut worker.has_banner, true) {
                let cure = "ignoring it; to be rid of it, make the shell's start-up files print only on a terminal";
                self.worker_list
                    .remark(number, &format!("a login banner, {}, is on standard output; {cure}", quoted(line)));
            }
            return Ok(());
        }
        match (protocol::decode(line), worker.task) {
            (Ok(Reply::Beat(done)), task) => {
                self.worker_list.events.extend(task.map(|(task, _)| Event::Progress(task, done)))
            }
            (Ok(Reply::Ready(welcome)), None) => {
                self.worker_list.admit(number, welcome).unwrap_or_else(|reason| self.give_up(number, &reason));
            }
            (Ok(Reply::Done(outcome)), Some((task, since))) => {
                worker.task = None;
                self.worker_list.credit(number, since.elapsed().as_secs_f64());
                self.worker_list.events.push_back(Event::Done(task, outcome));
            }
            (Ok(Reply::Failed { is_input: true, message }), _) => return Err(Error::input(message)),
            (Ok(Reply::Failed { message, .. }), _) => self.give_up(number, &message),
            _ => self
                .give_up(number, &format!("it sent {}; let nothing else there write to standard output", quoted(line))),
        }
        Ok(())
    }

    fn give_up(&mut self, number: usize, reason: &str) {
        self.worker_list.give_up(number, reason);
        self.workers[number].link.close(Duration::ZERO);
        self.worker_list.events.extend(self.workers[number].task.take().map(|(task, _)| Event::Lost(task)));
    }

    fn idle(&self) -> Option<usize> {
        (0..self.workers.len()).find(|&number| self.worker_list.is_live(number) && self.workers[number].task.is_none())
    }
}

impl Executor for SshPool {
    fn worker_pool(&self) -> WorkerPool {
        self.worker_list.worker_pool()
    }

    fn has_room(&self) -> bool {
        self.idle().is_some()
    }

    fn start(&mut self, task: usize, task_message: &TaskMessage, _: f64) {
        let number = self.idle().expect("there is room");
        self.workers[number].link.send(protocol::encode(&Request::TaskMessage(task_message)));
        self.workers[number].task = Some((task, Instant::now()));
    }

    fn next_event(&mut self) -> Result<Event> {
        self.await_event()
    }
}

impl Listener for SshPool {
    fn worker_list(&mut self) -> &mut WorkerList {
        &mut self.worker_list
    }

    fn listen(&mut self) -> Result<()> {
        let timeout = self.worker_list.settings.timeout;
        if self.worker_list.live_count() == 0 && !self.worker_list.is_anyone_connecting() {
            return Err(self.worker_list.none_left());
        }
        match self.inbox.recv_timeout(TICK) {
            Ok((number, _)) if self.worker_list.standing(number) == WorkerState::Gone => {}
            Ok((number, Some(line))) => self.hear(number, &line)?,
            Ok((number, None)) => {
                let exit_report = self.workers[number].link.close(GRACE);
                let ended = || format!("its worker has ended ({})", exit_report.quote());
                self.give_up(
                    number,
                    &if self.workers[number].has_greeted { ended() } else { (self.diagnose)(&exit_report) },
                );
            }
            Err(_) => {}
        }
        for number in 0..self.workers.len() {
            let worker = &mut self.workers[number];
            let seconds = timeout.as_secs_f64();
            if self.worker_list.standing(number) == WorkerState::Gone {
                continue;
            } else if worker.has_greeted && worker.link.silence() > timeout {
                self.give_up(number, &format!("no heartbeat for {seconds} s"));
            } else if !worker.has_greeted && self.opened.elapsed() > timeout {
                let cause = (self.diagnose)(&worker.link.close(Duration::ZERO));
                self.give_up(number, &format!("no worker has answered in {seconds} s: {cause}"));
            }
        }
        Ok(())
    }
}

impl Drop for SshPool {
    /// Waiting for the workers to end keeps them from writing into a directory that is being removed.
    fn drop(&mut self) {
        self.workers.iter_mut().for_each(|worker| worker.link.dismiss());
        let start = Instant::now();
        self.workers.iter_mut().for_each(|worker| drop(worker.link.close(GRACE.saturating_sub(start.elapsed()))));
    }
}
