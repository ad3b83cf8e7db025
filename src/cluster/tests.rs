//! The real protocol between threads, each with its own lagging view of the store.

use std::io::{PipeWriter, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::link::{ExitReport, Streams};
use super::pool::{Launched, Launcher};
use super::protocol::VERSION;
use super::*;
use crate::algorithms::blocked::invert;
use crate::domain::Field;
use crate::engine::{Engine, JobSpec, Resources, Run};
use crate::error::{ErrorKind, Front, Message, Result};
use crate::kernel::Backend;
use crate::reference::{Naive, SeededRng};
use crate::store::ScratchDir;
use crate::store::fs::lagging::Lagging;
use crate::store::fs::simulated::{Fault, Simulated};
use crate::sync::lock;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Host {
    Sound,
    /// Its answer with this number, from 1, is where its line ends.
    DiesAt(usize),
    /// From that answer on it says nothing for longer than the timeout, and then goes on.
    HangsAt(usize),
    /// The worker dies as with `DiesAt`, but its host can be reached again.
    RestartsAt(usize),
    /// Its first logins are dropped.
    Crowded(usize),
    WithBanner,
    WithOwnDisk,
}

/// A worker's output, as its host lets it through.
struct GatedOutput {
    pipe: Option<PipeWriter>,
    host: Host,
    answers: usize,
}

const TIMEOUT: Duration = Duration::from_secs(4);

impl Write for GatedOutput {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        if bytes.starts_with(b"{\"Done") {
            self.answers += 1;
            self.pipe.take_if(|_| [Host::DiesAt(self.answers), Host::RestartsAt(self.answers)].contains(&self.host));
            if self.host == Host::HangsAt(self.answers) {
                std::thread::sleep(TIMEOUT * 3 / 2);
            }
        }
        self.pipe.as_mut().map_or(Ok(bytes.len()), |pipe| pipe.write(bytes))
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

fn field() -> Field {
    Field::any(2, 8)
}

fn engine(server: &Simulated) -> Engine {
    let resources = Resources { memory: 1 << 30, threads: 1, scratch: None, checkpoint_seconds: 0.01 };
    let backend = Backend::available().remove(0);
    let fs = Arc::new(Lagging::new(server, 5));
    Engine::new(resources, backend, fs, Some(Path::new("/out.gfm")), Box::new(|_| ())).tiny(field(), 1 << 20)
}

struct Fixture {
    server: Simulated,
    hosts: Vec<Host>,
    launches: Mutex<Vec<usize>>,
}

impl Launcher for Fixture {
    fn hosts(&self) -> Vec<String> {
        self.hosts.iter().map(|host| format!("{host:?}")).collect()
    }

    fn diagnose(&self, _: &ExitReport) -> Message {
        "no route".into()
    }

    fn was_crowded_out(&self, _: &ExitReport) -> bool {
        self.hosts.iter().any(|host| matches!(host, Host::Crowded(_)))
    }

    fn launch(&self, number: usize) -> Result<Streams> {
        let host = self.hosts[number];
        let earlier = lock(&self.launches).iter().filter(|&&known| known == number).count();
        lock(&self.launches).push(number);
        let is_reached = match host {
            Host::DiesAt(_) | Host::HangsAt(_) => earlier == 0,
            Host::Crowded(drops) => earlier >= drops,
            _ => true,
        };
        if !is_reached {
            return Ok(Streams { input: Box::new(std::io::sink()), output: Box::new(std::io::empty()), child: None });
        }
        let (worker_input, input) = std::io::pipe().unwrap();
        let (output, mut pipe) = std::io::pipe().unwrap();
        let server = if host == Host::WithOwnDisk { Simulated::default() } else { self.server.clone() };
        if host == Host::WithBanner {
            pipe.write_all(b"Welcome!\nNo line end \xff").unwrap();
        }
        let throat = GatedOutput { pipe: Some(pipe), host, answers: 0 };
        std::thread::spawn(move || serve(worker_input, throat, |_| Ok(engine(&server)), || ()));
        Ok(Streams { input: Box::new(input), output: Box::new(output), child: None })
    }
}

/// Inverts a matrix and checks the inverse. Returns the outcome, the notices and each worker's tasks.
fn invert_on(server: &Simulated, hosts: &[Host]) -> (Result<()>, String, Vec<usize>) {
    let mut engine = engine(server);
    let notices = Arc::new(Mutex::new(String::new()));
    let noted = notices.clone();
    let settings = Settings {
        limits: WorkerLimits::default(),
        remote_gfmat: None,
        timeout: TIMEOUT,
        progress: engine.workspace.progress.clone(),
        notify: Arc::new(move |notice| *lock(&noted) += &(notice.worded(Front::Command) + "\n")),
        reports: Arc::default(),
    };
    let launcher = Arc::new(Fixture { server: server.clone(), hosts: hosts.into(), launches: Mutex::default() });
    engine.cluster = Some(Arc::new(Launched { launcher, settings: settings.clone() }));
    let matrix = Naive::invertible(field(), 45, &mut SeededRng::new(1));
    let job = JobSpec {
        domain: field().into(),
        identity: Some(crate::engine::JobId { command: 1, identity: 1 }),
        output_bytes: 0.0,
        is_sparse: false,
        unshared_bytes: 0.0,
    };
    let lazy = matrix.lazy();
    let identity = Naive::identity(field(), 45);
    let algorithm = |run: &Run<'_>| invert(run, &lazy);
    let outcome = engine.run(&job, &engine.plan(&job, &algorithm).unwrap(), &algorithm);
    let outcome = outcome.map(|inverse| assert!(matrix.times(&Naive::read(&inverse)) == identity));
    engine.conclude(&outcome);
    (outcome, lock(&notices).clone(), lock(&settings.reports).iter().map(|report| report.tasks).collect())
}

#[test]
fn a_store_that_lags_changes_nothing_and_is_left_clean() {
    let server = Simulated::default();
    let (outcome, notices, tasks) = invert_on(&server, &[Host::Sound; 3]);
    assert!(outcome.is_ok() && notices.is_empty(), "{outcome:?} {notices}");
    assert!(tasks.iter().all(|&count| count > 0) && server.paths().is_empty(), "{tasks:?} {:?}", server.paths());
}

#[test]
fn the_tasks_of_dead_and_hung_workers_run_again() {
    let (outcome, notices, tasks) = invert_on(&Simulated::default(), &[Host::DiesAt(2), Host::HangsAt(1), Host::Sound]);
    assert!(outcome.is_ok() && tasks[..2] == [1, 0], "{outcome:?} {tasks:?}");
    assert!(
        notices.contains("DiesAt(2): lost: its worker has ended") && notices.contains("HangsAt(1): lost: no heartbeat"),
        "{notices}"
    );
}

#[test]
fn a_host_is_tried_again_after_a_dropped_login_and_after_a_loss() {
    let (outcome, notices, _) = invert_on(&Simulated::default(), &[Host::Crowded(1)]);
    assert!(outcome.is_ok() && notices.is_empty(), "{outcome:?} {notices}");
    let (outcome, notices, _) = invert_on(&Simulated::default(), &[Host::RestartsAt(5); 2]);
    assert!(outcome.is_ok() && notices.contains("it is back"), "{outcome:?} {notices}");
}

#[test]
fn a_host_that_never_finishes_a_task_is_not_tried_for_ever() {
    let (outcome, notices, _) = invert_on(&Simulated::default(), &[Host::RestartsAt(1)]);
    assert!(
        outcome.unwrap_err().to_string().contains("no worker is left") && notices.contains("it is back"),
        "{notices}"
    );
}

#[test]
fn a_banner_is_passed_over_and_an_unshared_directory_is_named() {
    let (outcome, notices, _) = invert_on(&Simulated::default(), &[Host::WithBanner, Host::WithOwnDisk]);
    assert!(outcome.is_ok() && notices.contains("WithBanner: a login banner, `Welcome!`"), "{notices}");
    assert!(notices.contains("WithOwnDisk: skipped: it does not see") && notices.contains("--scratch"), "{notices}");
}

#[test]
fn with_no_worker_left_the_checkpoint_stays() {
    let server = Simulated::default();
    let error = invert_on(&server, &[Host::DiesAt(9), Host::DiesAt(5)]).0.unwrap_err();
    assert!(error.kind() == ErrorKind::Environment && error.to_string().contains("no worker is left"), "{error}");
    assert!(server.get("/out.gfm.gfmat-scratch/manifest").is_some());
}

#[test]
fn a_full_disk_that_shows_late_is_reported_with_its_cure() {
    let server = Simulated::default();
    server.arm(Some((400, Fault::DiskFull)));
    let (outcome, notices, _) = invert_on(&server, &[Host::Sound; 2]);
    let error = outcome.unwrap_err();
    assert!(
        error.kind() == ErrorKind::Environment && format!("{notices}{error}").contains("free some space"),
        "{error}"
    );
}

#[test]
fn a_worker_refuses_another_release() {
    let (mut output, pipe) = std::io::pipe().unwrap();
    serve(&b"{\"version\": \"9.9\", \"news\": 1}\n"[..], pipe, |_| unreachable!(), || ());
    let said = std::io::read_to_string(&mut output).unwrap();
    assert!(said.contains("Failed") && said.contains("9.9") && said.contains(VERSION), "{said}");
}

#[test]
fn a_worker_opens_only_files_of_the_job() {
    let server = Simulated::default();
    ["/secret", "/job/notes", "/job/tiles-0a"].into_iter().for_each(|path| server.put(path, b""));
    let directory = ScratchDir::visit(&(Arc::new(server.clone()) as _), Path::new("/job"));
    for name in ["/secret", "../secret", "tiles-0a/../../secret", "notes"] {
        assert!(directory.open_file(name).is_err());
        directory.discard(name);
    }
    assert!(directory.open_file("tiles-0a").is_ok() && server.paths().len() == 3);
}
