//! Workers at the ends of links. An idle one takes the next task, and a lost one's task is queued again.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use super::Settings;
use super::link::{Ends, Epitaph, Heard, Link};
use super::protocol::{self, GREETING, Reply, Request};
use super::roster::{Listener, Roster, Standing};
use crate::error::{Error, Result, quoted};
use crate::store::ScratchDir;
use crate::tiled::{Crew, Event, Executor, Order};

/// How long a child that has ended its output gets to end as well, and to say why.
const GRACE: Duration = Duration::from_millis(500);

struct Worker {
    link: Link,
    has_greeted: bool,
    has_banner: bool,
    task: Option<(usize, Instant)>,
}

pub(super) struct Pool {
    roster: Roster,
    workers: Vec<Worker>,
    inbox: Receiver<Heard>,
    opened: Instant,
    /// Says why a worker never greeted, and what would cure that.
    diagnose: fn(&Epitaph) -> String,
}

impl Pool {
    pub(super) fn connect(
        peers: impl Iterator<Item = (String, Result<Ends>)>,
        diagnose: fn(&Epitaph) -> String,
        settings: &Settings,
        directory: &Arc<ScratchDir>,
    ) -> Result<Self> {
        let (mut roster, mut workers, (sender, inbox)) =
            (Roster::new(settings, directory, true)?, Vec::new(), mpsc::channel());
        let ping = (protocol::encode(&Request::<()>::Ping), protocol::pulse(settings.timeout));
        for (host, ends) in peers {
            let link = Link::open(ends?, roster.enlist(&host), sender.clone(), Some(ping.clone()));
            let link = link.map_err(|error| Error::io(format_args!("start the threads for {host}"), &error))?;
            link.send(roster.hello(true));
            workers.push(Worker { link, has_greeted: false, has_banner: false, task: None });
        }
        let mut pool = Self { roster, workers, inbox, opened: Instant::now(), diagnose };
        pool.gather().map(|()| pool)
    }

    fn hear(&mut self, number: usize, line: &str) -> Result<()> {
        let worker = &mut self.workers[number];
        if !worker.has_greeted {
            worker.has_greeted = line == GREETING;
            if !worker.has_greeted && !line.is_empty() && !std::mem::replace(&mut worker.has_banner, true) {
                let cure = "ignoring it; to be rid of it, make the shell's start-up files print only on a terminal";
                self.roster.remark(number, &format!("a login banner, {}, is on standard output; {cure}", quoted(line)));
            }
            return Ok(());
        }
        match (protocol::decode(line), worker.task) {
            (Ok(Reply::Beat(done)), task) => {
                self.roster.events.extend(task.map(|(task, _)| Event::Progress(task, done)))
            }
            (Ok(Reply::Ready(welcome)), None) => {
                self.roster.admit(number, welcome).unwrap_or_else(|reason| self.give_up(number, &reason));
            }
            (Ok(Reply::Done(outcome)), Some((task, since))) => {
                worker.task = None;
                self.roster.credit(number, since.elapsed().as_secs_f64());
                self.roster.events.push_back(Event::Done(task, outcome));
            }
            (Ok(Reply::Failed { is_input: true, message }), _) => return Err(Error::input(message)),
            (Ok(Reply::Failed { message, .. }), _) => self.give_up(number, &message),
            _ => self
                .give_up(number, &format!("it sent {}; let nothing else there write to standard output", quoted(line))),
        }
        Ok(())
    }

    fn give_up(&mut self, number: usize, reason: &str) {
        self.roster.give_up(number, reason);
        self.workers[number].link.close(Duration::ZERO);
        self.roster.events.extend(self.workers[number].task.take().map(|(task, _)| Event::Lost(task)));
    }

    fn idle(&self) -> Option<usize> {
        (0..self.workers.len()).find(|&number| self.roster.is_live(number) && self.workers[number].task.is_none())
    }
}

impl Executor for Pool {
    fn crew(&self) -> Crew {
        self.roster.crew()
    }

    fn has_room(&self) -> bool {
        self.idle().is_some()
    }

    fn start(&mut self, task: usize, order: &Order, _: f64) {
        let number = self.idle().expect("there is room");
        self.workers[number].link.send(protocol::encode(&Request::Order(order)));
        self.workers[number].task = Some((task, Instant::now()));
    }

    fn next_event(&mut self) -> Result<Event> {
        self.await_event()
    }
}

impl Listener for Pool {
    fn roster(&mut self) -> &mut Roster {
        &mut self.roster
    }

    fn listen(&mut self) -> Result<()> {
        let timeout = self.roster.settings.timeout;
        if self.roster.live_count() == 0 && !self.roster.is_anyone_connecting() {
            return Err(self.roster.none_left());
        }
        match self.inbox.recv_timeout(protocol::pulse(timeout)) {
            Ok((number, _)) if self.roster.standing(number) == Standing::Gone => {}
            Ok((number, Some(line))) => self.hear(number, &line)?,
            Ok((number, None)) => {
                let epitaph = self.workers[number].link.close(GRACE);
                let ended = || format!("its worker has ended ({})", epitaph.quote());
                self.give_up(
                    number,
                    &if self.workers[number].has_greeted { ended() } else { (self.diagnose)(&epitaph) },
                );
            }
            Err(_) => {}
        }
        for number in 0..self.workers.len() {
            let (worker, seconds) = (&mut self.workers[number], timeout.as_secs_f64());
            if self.roster.standing(number) == Standing::Gone {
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

impl Drop for Pool {
    /// Waiting for the workers to end keeps them from writing into a directory that is being removed.
    fn drop(&mut self) {
        self.workers.iter_mut().for_each(|worker| worker.link.dismiss());
        let start = Instant::now();
        self.workers.iter_mut().for_each(|worker| drop(worker.link.close(GRACE.saturating_sub(start.elapsed()))));
    }
}
