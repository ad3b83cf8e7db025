//! Replays the task graph of an inverse, or of block Wiedemann, on hosts that exist only as numbers. It is built for benchmarks alone.
//!
//! The planner and the schedule are the real ones. As a real worker does, a host keeps an operand, and while it computes
//! one task it reads for the next and writes the result of the last. All that move bytes share the store's bandwidth
//! evenly.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use super::blocked::invert;
use super::sparse::Round;
use crate::domain::Field;
use crate::engine::{
    Cell, Cluster, DEGREE_DIGITS, Engine, Event, Executor, JobSpec, NEXT_TASK_AT, Panel, Resources, Run, TaskKind,
    TaskMessage, TaskOutcome, Vacancy, WorkerPool,
};
use crate::error::Result;
use crate::kernel::{Backend, ViewMut};
use crate::store::fs::Os;
use crate::store::gfm::{TILE_BYTES, ToWrite};
use crate::store::{
    Describer, Description, Form, LazyMatrix, Rect, ScratchDir, SharedFile, Source, Syncing, Workspace,
};
use crate::sync::lock;

/// Equal hosts and their store. Rates are per second.
#[derive(Clone, Copy, Debug, serde::Deserialize)]
struct Model {
    size: usize,
    hosts: usize,
    memory: usize,
    threads: usize,
    product_rate: f64,
    inverse_rate: f64,
    link_bytes: f64,
    store_bytes: f64,
    /// The delay of each request, which moves at most `REQUEST_BYTES`, and of each task message and its answer.
    latency: f64,
    checkpoint_seconds: f64,
    /// With this, the job is to find 64 dependencies over GF(2), and not an inverse over GF(2^8).
    #[serde(default)]
    sieve: Option<Sieve>,
}

#[derive(Clone, Copy, Debug, serde::Deserialize)]
struct Sieve {
    entries: usize,
    sequences: usize,
    /// What a host takes to cut the entries, and for an iteration on a cache line of vectors.
    cutting_seconds: f64,
    line_seconds: f64,
}

const REQUEST_BYTES: f64 = (512 << 10) as f64;

/// What a simulation measured. `seconds` is elapsed time; `computing`, and `moving` bytes without computing, are
/// summed over the hosts.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
struct Tally {
    seconds: f64,
    computing: f64,
    moving: f64,
    bytes_read: f64,
    bytes_written: f64,
    /// The seconds in which the coordinator alone writes the result.
    writing: f64,
    tasks: usize,
    panel_cols: usize,
    peak_scratch_bytes: u64,
}

#[derive(Clone)]
struct Simulator {
    model: Model,
    tally: Arc<Mutex<Tally>>,
    hosts: Vec<Host>,
    /// What a host's budget leaves for matrices.
    matrix_bytes: usize,
    workspace: Workspace,
    directory: Option<Arc<ScratchDir>>,
}

#[derive(Clone, Default)]
struct Host {
    /// The task that it works on, and perhaps its next.
    tasks: VecDeque<Running>,
    kept: Option<u64>,
    /// The task before those, while its result goes to the store.
    behind: Option<Running>,
}

/// What is left of each part of a task.
#[derive(Clone)]
struct Running {
    task: usize,
    to_read: f64,
    /// The seconds of computing before the host asks for its next task, and after.
    to_compute: [f64; 2],
    to_write: f64,
    outcome: TaskOutcome,
}

impl Host {
    /// What is under way, each as the amount that is left and whether that is bytes or seconds. Any computing is first.
    fn activities(&mut self) -> Vec<(&mut f64, bool)> {
        let is_read = self.tasks.front().is_some_and(|running| running.to_read == 0.0);
        let mut all = Vec::new();
        for (place, Running { to_read, to_compute, .. }) in self.tasks.iter_mut().enumerate() {
            all.extend(
                to_compute
                    .iter_mut()
                    .find(|left| **left > 0.0)
                    .filter(|_| place == 0 && is_read)
                    .map(|left| (left, false)),
            );
            all.push((to_read, true));
        }
        all.extend(self.behind.iter_mut().map(|running| (&mut running.to_write, true)));
        all.retain(|(left, _)| **left > 0.0);
        all
    }

    /// Hands a computed task on to be written, and gives one that is written.
    fn take_finished(&mut self) -> Option<Running> {
        if self.behind.is_none() && self.tasks.front().is_some_and(|running| running.to_compute == [0.0; 2]) {
            self.behind = self.tasks.pop_front();
        }
        self.behind.take_if(|running| running.to_write == 0.0)
    }

    fn is_vacant(&self) -> bool {
        self.tasks.len() < 2 && self.tasks.iter().all(|running| running.to_compute[0] == 0.0)
    }
}

fn file(bytes: f64) -> SharedFile {
    SharedFile { name: "simulated".into(), digest: 0, bytes: bytes as u64, input: None }
}

/// A square that the workers are taken to share.
struct SimulatedInput(usize);

impl Source for SimulatedInput {
    fn read(&self, _: usize, _: usize, _: ViewMut<'_>) -> Result<()> {
        unreachable!("simulated workers read nothing")
    }

    fn describe(&self, rect: &Rect, _: &mut dyn Describer) -> Result<Option<Description>> {
        Ok(Some(Description { rows: self.0, cols: self.0, form: Form::File(file(0.0)) }.part(rect)))
    }
}

impl Model {
    fn field(&self) -> Field {
        if self.sieve.is_some() { Field::GF2 } else { Field::any(2, 8) }
    }

    /// For each of `sharers` hosts, whose threads each wait for one request at a time.
    fn bandwidth(&self, sharers: usize) -> f64 {
        let share = self.link_bytes.min(self.store_bytes / sharers as f64);
        1.0 / (1.0 / share + self.latency / REQUEST_BYTES / self.threads as f64)
    }
}

impl Cluster for Simulator {
    fn expected_workers(&self) -> usize {
        self.model.hosts
    }

    fn connect(&self, directory: &Arc<ScratchDir>) -> Result<Box<dyn Executor>> {
        Ok(Box::new(Self { directory: Some(directory.clone()), ..self.clone() }))
    }
}

/// How many entries of files there are behind each entry of a matrix.
fn reads_an_entry(matrix: &Description) -> f64 {
    let entries = |matrix: &Description| matrix.rows as f64 * matrix.cols as f64;
    match &matrix.form {
        Form::File(_) | Form::Numbers(_) => 1.0,
        Form::Ones(_) => 0.0,
        Form::BlockMatrix(pieces) => {
            pieces.iter().map(|(.., piece)| reads_an_entry(piece) * entries(piece)).sum::<f64>()
                / entries(matrix).max(1.0)
        }
        Form::Sum(first, _, second) => reads_an_entry(first) + reads_an_entry(second),
        Form::Part { of, .. }
        | Form::Select { from: of, .. }
        | Form::Transposed(of)
        | Form::Reversed { of, .. }
        | Form::Triangle { of, .. } => reads_an_entry(of),
    }
}

impl Simulator {
    /// The degrees at the end of a basis are the one result that the algorithm reads, so they have a real file.
    fn degrees_of(&self, basis: &Rect, degrees: impl Fn(usize) -> usize) -> Cell {
        let digit = |row, digit| (degrees(row) >> digit) as u64 & 1;
        let digits = LazyMatrix::from_fn(Field::GF2, (basis.rows.len(), DEGREE_DIGITS), digit);
        let directory = self.directory.as_ref().expect("it is connected");
        let file = directory.save(ToWrite::LazyMatrix(&digits), TILE_BYTES, Syncing::Unlikely, &self.workspace);
        let rect = Rect::new(basis.rows.clone(), basis.cols.end..basis.cols.end + DEGREE_DIGITS);
        Cell { rect, file: file.expect("the scratch directory has room") }
    }

    fn vacant(&self) -> Option<usize> {
        (0..self.hosts.len())
            .filter(|&host| self.hosts[host].is_vacant())
            .min_by_key(|&host| self.hosts[host].tasks.len())
    }

    /// Up to the next end of anything that is under way.
    fn advance(&mut self) {
        let mut tally = lock(&self.tally);
        let mut hosts: Vec<_> = self.hosts.iter_mut().map(Host::activities).collect();
        let bandwidth = self.model.bandwidth(hosts.iter().flatten().filter(|(_, is_bytes)| *is_bytes).count());
        let rate = |is_bytes: bool| if is_bytes { bandwidth } else { 1.0 };
        let ends = hosts.iter().flatten().map(|(left, is_bytes)| **left / rate(*is_bytes));
        let step = ends.reduce(f64::min).expect("the schedule waits only for a running task");
        tally.seconds += step;
        for (_, is_bytes) in hosts.iter().filter_map(|activities| activities.first()) {
            *if *is_bytes { &mut tally.moving } else { &mut tally.computing } += step;
        }
        for (left, is_bytes) in hosts.iter_mut().flatten() {
            **left = if **left / rate(*is_bytes) <= step { 0.0 } else { **left - step * rate(*is_bytes) };
        }
    }
}

impl Executor for Simulator {
    fn worker_pool(&self) -> WorkerPool {
        let Model { hosts: workers, threads, .. } = self.model;
        WorkerPool { workers, bytes: self.matrix_bytes, threads, keeps_operands: true }
    }

    fn vacancy(&self) -> Option<Vacancy> {
        self.vacant().map(|host| Vacancy { kept: self.hosts[host].kept })
    }

    fn start(&mut self, task: usize, TaskMessage { operation, operands, kept, .. }: &TaskMessage, cost: f64, _: f64) {
        let host = self.vacant().expect("there is a vacancy");
        let Description { rows, cols, .. } = operands[0];
        let (mut tally, entry_bytes) = (lock(&self.tally), self.model.field().entry_bits() as f64 / 8.0);
        let bytes =
            |operand: &Description| reads_an_entry(operand) * (operand.rows * operand.cols) as f64 * entry_bytes;
        let (mut to_read, mut seconds) = (operands.iter().map(bytes).sum::<f64>(), cost / self.model.product_rate);
        let (mut kept, mut outcome) = (*kept, TaskOutcome::default());
        let whole = |rows, cols| Rect::new(0..rows, 0..cols);
        let rect = match operation {
            TaskKind::Pivot { .. } => {
                tally.panel_cols = tally.panel_cols.max(cols);
                (to_read, seconds) =
                    (reads_an_entry(&operands[0]) * (cols * cols) as f64, cost / self.model.inverse_rate);
                outcome.panel.insert(Panel::expected(rows, cols)).corner()
            }
            TaskKind::Iteration { operator, count, .. } => {
                /// About what an entry of a sparse gfm file takes.
                const ENTRY_BYTES: f64 = 3.0;
                (to_read, kept) = (operands[3..].iter().map(bytes).sum(), Some(operator.name));
                if kept != self.hosts[host].kept {
                    to_read += ENTRY_BYTES * operator.entries as f64;
                    seconds += self.model.sieve.map_or(0.0, |sieve| sieve.cutting_seconds);
                }
                whole(
                    cols + count * operands[2].rows,
                    operands[3..].iter().step_by(3).map(|vectors| vectors.cols).sum(),
                )
            }
            TaskKind::Approximants { width, degrees, .. } => {
                let basis = whole(rows, (cols / width + 1) * rows);
                let total = degrees.iter().sum::<usize>() + cols;
                outcome.cells.push(self.degrees_of(&basis, |row| (total + row) / rows));
                basis
            }
            TaskKind::PolynomialProduct { terms, .. } => whole(rows, terms.powers.len() * terms.sizes.cols),
            _ => {
                to_read -= if kept.is_some() && kept == self.hosts[host].kept { bytes(&operands[1]) } else { 0.0 };
                whole(rows, cols)
            }
        };
        let to_write = (rect.rows.len() * rect.cols.len()) as f64 * entry_bytes;
        let to_compute = [NEXT_TASK_AT * seconds + self.model.latency, (1.0 - NEXT_TASK_AT) * seconds];
        outcome.cells.push(Cell { rect, file: file(to_write) });
        let host = &mut self.hosts[host];
        host.tasks.push_back(Running { task, to_read, to_compute, to_write, outcome });
        // The cuts of an operator outlast the tasks that come between its iterations.
        host.kept = kept.or(host.kept.filter(|_| self.model.sieve.is_some()));
        (tally.tasks, tally.bytes_read, tally.bytes_written) =
            (tally.tasks + 1, tally.bytes_read + to_read, tally.bytes_written + to_write);
    }

    fn next_event(&mut self) -> Result<Event> {
        let vacancies = |hosts: &[Host]| hosts.iter().filter(|host| host.is_vacant()).count();
        let before = vacancies(&self.hosts);
        loop {
            if let Some(Running { task, outcome, .. }) = self.hosts.iter_mut().find_map(Host::take_finished) {
                return Ok(Event::Done(task, outcome));
            } else if vacancies(&self.hosts) > before {
                return Ok(Event::Vacancy);
            }
            self.advance();
        }
    }
}

fn simulate(model: Model) -> Result<Tally> {
    let (field, size) = (model.field(), model.size);
    let resources = Resources {
        memory: model.memory,
        threads: model.threads,
        checkpoint_seconds: model.checkpoint_seconds,
        ..Resources::of_this_host()
    };
    let mut engine =
        Engine::new(resources, Backend::from_environment()?, Arc::new(Os::default()), None, Box::new(|_| ()));
    engine.granularity.rate_a_thread = Some(model.product_rate / model.threads as f64);
    let simulator = Simulator {
        model,
        tally: Arc::default(),
        hosts: vec![Host::default(); model.hosts],
        matrix_bytes: engine.budget.matrices,
        workspace: engine.workspace.clone(),
        directory: None,
    };
    engine.cluster = Some(Arc::new(simulator.clone()));
    let matrix = LazyMatrix::new(field, size, size, SimulatedInput(size));
    let job = JobSpec { domain: field.into(), identity: None, output_bytes: 0.0, is_sparse: true, unshared_bytes: 0.0 };
    let round = model.sieve.map(|Sieve { entries, sequences, line_seconds, .. }| {
        Round::simulated((&matrix, entries), sequences, line_seconds * model.threads as f64, &engine.workspace)
    });
    let round = round.transpose()?;
    let algorithm =
        |run: &Run<'_>| round.as_ref().map_or_else(|| invert(run, &matrix).map(drop), |round| round.run(run).map(drop));
    engine.run(&job, &engine.plan(&job, &algorithm)?, &algorithm)?;
    let tally = *lock(&simulator.tally);
    // The coordinator reads ahead, and the system writes behind, so the two go on at once.
    let writing = if round.is_some() { 8.0 * size as f64 } else { matrix.raw_bytes() } / model.bandwidth(2);
    Ok(Tally { seconds: tally.seconds + writing, writing, peak_scratch_bytes: engine.peak_scratch_bytes(), ..tally })
}

/// From a model in JSON to a tally in JSON, for `benches/run.py`. It is no part of the library's interface.
#[cfg(feature = "simulator")]
pub fn simulate_cluster(model: &str) -> Result<String> {
    let model = serde_json::from_str(model).map_err(|error| crate::error::Error::input(error.to_string()))?;
    Ok(serde_json::json!(simulate(model)?).to_string())
}

#[test]
fn pivoting_overlaps_the_update() {
    let size = 400_000;
    let rate = 1e11;
    let hosts = 16;
    let model = Model {
        size,
        hosts,
        memory: 8 << 30,
        threads: 64,
        product_rate: rate,
        inverse_rate: rate,
        link_bytes: 1e30,
        store_bytes: 1e30,
        latency: 0.0,
        checkpoint_seconds: 3000.0,
        sieve: None,
    };
    let tally = simulate(model).unwrap();
    assert!((tally.computing * rate / (size as f64).powi(3) - 1.0).abs() < 1e-6, "{tally:?}");
    // If the others waited for each panel, they would stand idle for this long.
    let panels = size as f64 * (tally.panel_cols as f64).powi(2) / rate;
    assert!(tally.seconds - tally.computing / (hosts as f64) < panels / 3.0, "{tally:?}");
    assert!(tally.peak_scratch_bytes <= 3 * (size * size) as u64, "{tally:?}");
}

#[test]
fn the_sequences_and_their_evaluation_run_side_by_side() {
    let sieve = Sieve { entries: 10_000_000, sequences: 4, cutting_seconds: 0.0, line_seconds: 10.0 };
    let seconds_on = |hosts: usize| {
        let (product_rate, sieve) = (1e14, Some(sieve));
        let (inverse_rate, link_bytes, store_bytes, latency, checkpoint_seconds) = (1.0, 1e30, 1e30, 0.0, 300.0);
        let (size, memory, threads) = (100_000, 8 << 30, 1);
        let model = Model {
            size,
            hosts,
            memory,
            threads,
            product_rate,
            inverse_rate,
            link_bytes,
            store_bytes,
            latency,
            checkpoint_seconds,
            sieve,
        };
        simulate(model).unwrap().seconds
    };
    // One host takes wider strips, which are quicker.
    assert!(seconds_on(1) > 1.8 * seconds_on(4));
}
