//! The record of a run's steps. Committed to the scratch directory, it is a checkpoint.
//!
//! A run resumes by starting its algorithm afresh: each step that the journal holds returns at once. So all that
//! an algorithm learns from entries, and every choice that depends on the budget or the host, has to come from a step.
//! Should a run still come to another step than the one that was recorded, it diverges, and has to start afresh.

use std::collections::BTreeSet;
use std::io;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::manifest::{Finding, JobId, Manifest, Step, StepId};
use super::task::{Cell, TaskOutcome};
use crate::domain::Field;
use crate::error::{Error, ErrorKind, Message, Result, Setting, message};
use crate::kernel::ViewMut;
use crate::store::gfm::GfmFile;
use crate::store::{
    Describer, Description, KeepAlive, LazyMatrix, Lease, LeaseTerms, Piece, Rect, ScratchDir, Source, Workspace,
};
use crate::sync::lock;

/// Where the scratch directory is.
pub(crate) enum ScratchLocation {
    /// The directory that belongs to a target. One run at a time may use it.
    OfTarget(PathBuf),
    /// Runs without a target take the first free one of this name with a number added.
    Slots(PathBuf),
    /// A job that never resumes has a name that no other has.
    Private,
    /// That of an earlier job of the same run, which removes it in the end. This job commits nothing.
    Guest(Arc<ScratchDir>),
}

struct State {
    directory: Option<Arc<ScratchDir>>,
    manifest: Manifest,
    /// The files that the manifest on disk names.
    committed: BTreeSet<String>,
    last_commit: Instant,
    stored_bytes: u64,
    peak_bytes: u64,
    /// The manifests of this command on inputs that have changed since. They go once this run has succeeded.
    outdated: Vec<String>,
    has_diverged: bool,
    is_closed: bool,
}

/// Records the steps of one run, and commits them to the scratch directory as a checkpoint.
pub(crate) struct Journal {
    workspace: Workspace,
    location: ScratchLocation,
    job: Option<JobId>,
    checkpoint_seconds: f64,
    lease_terms: Option<LeaseTerms>,
    has_workers: AtomicBool,
    state: Mutex<State>,
}

impl Journal {
    pub(crate) fn new(
        workspace: &Workspace,
        location: ScratchLocation,
        job: Option<JobId>,
        checkpoint_seconds: f64,
    ) -> Self {
        let state = State {
            directory: None,
            manifest: Manifest::default(),
            committed: BTreeSet::new(),
            last_commit: Instant::now(),
            stored_bytes: 0,
            peak_bytes: 0,
            outdated: Vec::new(),
            has_diverged: false,
            is_closed: false,
        };
        Self {
            workspace: workspace.clone(),
            location,
            job,
            checkpoint_seconds,
            lease_terms: None,
            has_workers: false.into(),
            state: Mutex::new(state),
        }
    }

    pub(crate) fn with_lease_terms(self, lease_terms: Option<LeaseTerms>) -> Self {
        Self { lease_terms, ..self }
    }

    pub(crate) fn lease(&self) -> Option<Arc<Lease>> {
        lock(&self.state).directory.as_ref()?.lease()
    }

    pub(super) fn expect_workers(&self) {
        self.has_workers.store(true, SeqCst);
    }

    /// A cell as a piece of its result. A coordinator of workers does not wait for the store to learn where it has zeros.
    pub(super) fn piece(
        &self,
        cell: &Cell,
        directory: &Arc<ScratchDir>,
        field: Field,
        keep_alive: &KeepAlive,
    ) -> Piece {
        let Rect { rows, cols } = &cell.rect;
        let matrix =
            directory.matrix(&cell.file, field, (rows.len(), cols.len()), keep_alive, self.has_workers.load(SeqCst));
        Piece { top: rows.start, left: cols.start, matrix }
    }

    /// `None` if another run is working on the same target.
    fn claim(&self) -> Result<Option<Arc<ScratchDir>>> {
        let Workspace { fs, scratch, .. } = &self.workspace;
        let granted = |path| match &self.lease_terms {
            Some(lease_terms) => ScratchDir::claim_with_lease(&self.workspace, path, lease_terms),
            None => ScratchDir::claim(fs, path),
        };
        match &self.location {
            ScratchLocation::OfTarget(path) => granted(path.clone()),
            ScratchLocation::Slots(stem) => {
                (0_u64..).find_map(|slot| granted(stem.with_extension(slot.to_string())).transpose()).transpose()
            }
            ScratchLocation::Private => ScratchDir::private(fs, scratch).map(Some),
            ScratchLocation::Guest(_) => unreachable!("a guest claims nothing"),
        }
    }

    /// Where an earlier run of this job would have left its checkpoint.
    fn usual_path(&self) -> Option<PathBuf> {
        match &self.location {
            ScratchLocation::OfTarget(path) => Some(path.clone()),
            ScratchLocation::Slots(stem) => Some(stem.with_extension("0")),
            ScratchLocation::Private | ScratchLocation::Guest(_) => None,
        }
    }

    fn busy(&self) -> Error {
        Error::environment(message!(
            "another gfmat is working on this target in {}; let it finish, wait for it with {}, or choose another {}",
            self.usual_path().unwrap_or_default().display().to_string(),
            Setting::Standby,
            Setting::Output
        ))
    }

    /// The one that the job's files are in. Only that of `state` is this job's to clear and to remove.
    fn present_directory<'a>(&'a self, state: &'a State) -> Option<&'a Arc<ScratchDir>> {
        if let ScratchLocation::Guest(directory) = &self.location { Some(directory) } else { state.directory.as_ref() }
    }

    fn directory_in(&self, state: &mut State) -> Result<Arc<ScratchDir>> {
        if state.is_closed {
            // Only an interrupt closes a journal under a running step, and it is about to end the process.
            return Err(Error::environment("the run was interrupted"));
        }
        if let Some(directory) = self.present_directory(state) {
            return Ok(directory.clone());
        }
        let directory = self.claim()?.ok_or_else(|| self.busy())?;
        // This run is under way, so it is too late to take up any checkpoint that has appeared.
        self.move_in(&directory, false, state)?;
        directory.clear();
        directory.set_kept(false);
        Ok(directory)
    }

    /// Makes a claimed directory this job's, and returns its checkpoint there if it `may_resume`.
    /// A standby whose results are published ends here, and removes the directory as after any success.
    fn move_in(&self, directory: &Arc<ScratchDir>, may_resume: bool, state: &mut State) -> Result<Option<Manifest>> {
        let earlier = self.survey(directory, self.job.filter(|_| may_resume || directory.is_done()), state)?;
        state.directory = Some(directory.clone());
        if directory.is_done() { Err(Error::done_elsewhere()) } else { Ok(earlier) }
    }

    /// Returns the checkpoint of `wanted`, and has the directory spare those of all other jobs.
    fn survey(&self, directory: &ScratchDir, wanted: Option<JobId>, state: &mut State) -> Result<Option<Manifest>> {
        let place = directory.path().display();
        let unreadable = |error| Error::io(format_args!("read the checkpoint in {place}"), &error);
        let mut own = None;
        for name in directory.manifest_names().map_err(unreadable)? {
            match directory.manifest::<Manifest>(&name) {
                Ok(None) => {}
                Ok(Some(manifest))
                    if own.is_none() && wanted.is_some_and(|job| manifest.identity == Some(job.identity)) =>
                {
                    directory.use_manifest(&name);
                    own = Some(manifest);
                }
                Ok(Some(manifest)) => {
                    directory.spare(&name, manifest.files().map(|file| file.name.clone()).collect());
                    let is_outdated = self.job.is_some_and(|job| manifest.command == Some(job.command));
                    let fate = if is_outdated {
                        "it goes once this run has succeeded"
                    } else {
                        "it stays until you delete it"
                    };
                    (self.workspace.notify)(
                        format!("{place} has a checkpoint of another command or input; {fate}").into(),
                    );
                    state.outdated.extend(is_outdated.then_some(name));
                }
                Err(error) if matches!(error.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof) => {
                    self.report_damage(directory);
                    directory.discard(&name);
                }
                Err(error) => return Err(unreadable(error)),
            }
        }
        Ok(own)
    }

    fn report_damage(&self, directory: &ScratchDir) {
        (self.workspace.notify)(
            format!("starting afresh: the checkpoint in {} is damaged", directory.path().display()).into(),
        );
    }

    /// Takes up an earlier run's checkpoint, if it is of the same job and intact.
    pub(crate) fn resume(&self, needs_directory: bool) -> Result<bool> {
        let is_missing =
            |path: PathBuf| self.workspace.fs.list(&path).is_err_and(|error| error.kind() == io::ErrorKind::NotFound);
        lock(&self.state).manifest = Manifest::of(self.job.filter(|_| needs_directory));
        if matches!(self.location, ScratchLocation::Guest(_))
            || !needs_directory && self.usual_path().is_none_or(is_missing)
        {
            return Ok(false);
        }
        // This may wait for another run, and an interrupt must be able to end that.
        let Some(directory) = self.claim()? else {
            return if needs_directory { Err(self.busy()) } else { Ok(false) };
        };
        let mut state = lock(&self.state);
        let earlier = self.move_in(&directory, true, &mut state)?;
        // An interrupt must be able to end the run while the files are checked.
        drop(state);
        let is_intact = earlier.as_ref().map(|manifest| self.is_intact(&directory, manifest)).transpose()?;
        let mut state = lock(&self.state);
        directory.set_kept(false);
        let Some(manifest) = earlier.filter(|_| is_intact == Some(true)) else {
            is_intact.inspect(|_| self.report_damage(&directory));
            directory.clear();
            return Ok(false);
        };
        (self.workspace.notify)(format!("resuming from the checkpoint in {}", directory.path().display()).into());
        directory.retain(&manifest.files().map(|file| file.name.as_str()).collect());
        state.committed = manifest.files().map(|file| file.name.clone()).collect();
        state.stored_bytes = manifest.files().map(|file| file.bytes).sum();
        state.manifest = manifest;
        state.last_commit = Instant::now();
        Ok(true)
    }

    pub(crate) fn began_in_memory(&self) -> bool {
        lock(&self.state).manifest.began_in_memory
    }

    /// Whether the steps of a checkpoint start with the phase of this number.
    pub(crate) fn resumes_at(&self, phase: usize) -> bool {
        let manifest = &lock(&self.state).manifest;
        manifest.first_phase == phase && !manifest.steps.is_empty()
    }

    /// For a run that began in memory, and goes on out of core with the phase of this number.
    pub(crate) fn start_checkpoints(&self, first_phase: usize) {
        let manifest = &mut lock(&self.state).manifest;
        *manifest = Manifest {
            began_in_memory: true,
            first_phase,
            steps: std::mem::take(&mut manifest.steps),
            ..Manifest::of(self.job)
        };
    }

    /// If the run has diverged, gives up the checkpoint and returns `true`.
    pub(crate) fn restart_if_diverged(&self) -> bool {
        let mut state = lock(&self.state);
        if !std::mem::take(&mut state.has_diverged) {
            return false;
        }
        (self.workspace.notify)("starting afresh: the checkpoint has other steps than this run takes".into());
        state.directory.iter().for_each(|directory| directory.clear());
        state.manifest.steps.clear();
        state.committed.clear();
        state.stored_bytes = 0;
        true
    }

    fn is_intact(&self, directory: &Arc<ScratchDir>, manifest: &Manifest) -> Result<bool> {
        let progress = &self.workspace.progress;
        progress.begin("checking", Some(manifest.files().map(|file| file.bytes as f64).sum()));
        for expected in manifest.files() {
            let name = directory.path().join(&expected.name).display().to_string();
            let file = match directory.open_file(&expected.name) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(false),
                file => file.map_err(|error| Error::reading(&error).at(&name))?,
            };
            let digest = GfmFile::from_handle(file, &name).and_then(|file| {
                file.check(|share| progress.advance(share * expected.bytes as f64)).map(|()| file.digest())
            });
            match digest {
                Ok(digest) if digest == expected.digest => {}
                Err(error) if error.kind() != ErrorKind::Input => return Err(error),
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    pub(crate) fn peak_bytes(&self) -> u64 {
        lock(&self.state).peak_bytes
    }

    pub(crate) fn stored_bytes(&self) -> f64 {
        lock(&self.state).stored_bytes as f64
    }

    pub(crate) fn directory(&self) -> Result<Arc<ScratchDir>> {
        self.directory_in(&mut lock(&self.state))
    }

    /// What an earlier run did of this step. If work is left, the files that nothing refers to are freed first.
    pub(crate) fn begin(&self, StepId { number, signature }: StepId) -> Result<Option<Step>> {
        let mut state = lock(&self.state);
        let step = state.manifest.steps.get(number).cloned();
        if step.as_ref().is_some_and(|step| step.signature != Some(signature)) {
            state.has_diverged = true;
            return Err(Error::environment("the run has diverged from its checkpoint"));
        }
        drop(state);
        if step.as_ref().is_none_or(|step| !step.pending.is_empty()) {
            self.free_before(number)?;
        }
        Ok(step)
    }

    /// Deletes the results that nothing refers to. Later steps may be an earlier run's, and not yet taken up.
    pub(crate) fn free_before(&self, number: usize) -> Result<()> {
        let mut state = lock(&self.state);
        let mut dead = Vec::new();
        for step in state.manifest.steps.iter_mut().take(number).filter(|step| step.in_use.strong_count() == 0) {
            step.is_superseded = true;
            dead.extend(step.cells.drain(..).map(|cell| cell.file));
        }
        state.stored_bytes -= dead.iter().map(|file| file.bytes).sum::<u64>();
        if dead.iter().any(|file| state.committed.contains(&file.name)) {
            self.commit(&mut state)?;
        }
        state.directory.iter().for_each(|directory| dead.iter().for_each(|file| directory.discard(&file.name)));
        Ok(())
    }

    /// Notes the cells that a step has still to compute.
    pub(crate) fn expect(&self, id: StepId, pending: &[Rect]) -> KeepAlive {
        let mut state = lock(&self.state);
        let step = state.manifest.enter(id);
        step.pending = pending.iter().rev().cloned().collect();
        step.keep_alive()
    }

    /// Replaces a pending rectangle by its two halves.
    pub(crate) fn divide(&self, number: usize, rect: &Rect, halves: [Rect; 2]) {
        let pending = &mut lock(&self.state).manifest.steps[number].pending;
        if let Some(place) = pending.iter().rposition(|pending| pending == rect) {
            pending.splice(place..=place, halves);
        }
    }

    /// Notes the outcome of a task, which is either one of the pending cells or the whole step.
    pub(crate) fn record(&self, number: usize, cell: Option<&Rect>, outcome: &TaskOutcome) -> Result<()> {
        let mut state = lock(&self.state);
        state.stored_bytes += outcome.cells.iter().map(|cell| cell.file.bytes).sum::<u64>();
        state.peak_bytes = state.peak_bytes.max(state.stored_bytes);
        let step = &mut state.manifest.steps[number];
        let (top, left) = cell.map_or((0, 0), |cell| (cell.rows.start, cell.cols.start));
        step.cells.extend(
            outcome.cells.iter().map(|part| Cell { rect: part.rect.moved(top, left), file: part.file.clone() }),
        );
        step.finding = outcome.panel.clone().map(Finding::Panel);
        if let Some(place) = step.pending.iter().rposition(|pending| Some(pending) == cell) {
            step.pending.remove(place);
        }
        self.commit_if_due(&mut state)
    }

    /// Notes the outcome of a step that has no matrix.
    pub(crate) fn record_finding(&self, id: StepId, finding: Finding) -> Result<()> {
        let mut state = lock(&self.state);
        state.manifest.enter(id).finding = Some(finding);
        self.commit_if_due(&mut state)
    }

    /// Commits once half the checkpoint interval has passed, since the next task may take the other half.
    fn commit_if_due(&self, state: &mut State) -> Result<()> {
        let is_due = state.last_commit.elapsed().as_secs_f64() >= self.checkpoint_seconds / 2.0;
        if is_due { self.commit(state) } else { Ok(()) }
    }

    fn commit(&self, state: &mut State) -> Result<()> {
        if state.manifest.identity.is_some() {
            let files = state.manifest.files().map(|file| file.name.clone()).collect::<BTreeSet<_>>();
            self.directory_in(state)?
                .commit(&state.manifest, files.difference(&state.committed).map(String::as_str))?;
            (state.committed, state.last_commit) = (files, Instant::now());
        }
        Ok(())
    }

    /// The result of a step: its finished cells, and `pieces` for the pending ones.
    pub(crate) fn matrix(
        &self,
        number: usize,
        field: Field,
        (rows, cols): (usize, usize),
        mut pieces: Vec<Piece>,
    ) -> LazyMatrix {
        let mut state = lock(&self.state);
        let directory = self.present_directory(&state).cloned();
        let step = &mut state.manifest.steps[number];
        if step.is_superseded {
            return LazyMatrix::new(field, rows, cols, Superseded);
        }
        let keep_alive = step.keep_alive();
        match directory {
            Some(directory) => {
                pieces.extend(step.cells.iter().map(|cell| self.piece(cell, &directory, field, &keep_alive)))
            }
            None if step.cells.is_empty() => {}
            None => return LazyMatrix::new(field, rows, cols, Superseded),
        }
        // A result without files has to be known as in use too, or a resumed run would find it superseded.
        if pieces.is_empty() {
            LazyMatrix::new(field, rows, cols, ZeroResult(keep_alive))
        } else {
            LazyMatrix::block_matrix(field, rows, cols, pieces)
        }
    }

    /// Commits the work so far, and closes the journal.
    pub(crate) fn suspend(&self) -> Option<PathBuf> {
        let mut state = lock(&self.state);
        if !state.manifest.steps.is_empty() && state.directory.is_some() {
            // On a full disk this may fail too, and then the checkpoint before it stands.
            let _ = self.commit(&mut state);
        }
        drop(state);
        self.close()
    }

    /// Keeps the directory, and says where it is, if it holds a checkpoint of this job. No step succeeds after this.
    pub(crate) fn close(&self) -> Option<PathBuf> {
        let mut state = lock(&self.state);
        state.is_closed = true;
        let directory =
            state.directory.clone().filter(|directory| !directory.lease().is_some_and(|lease| lease.was_taken()))?;
        let has_checkpoint = directory.has_manifest();
        directory.set_kept(has_checkpoint);
        if has_checkpoint {
            directory.release()
        } else {
            directory.remove()
        }
        has_checkpoint.then(|| directory.path().into())
    }

    /// Removes the files of a job that has its answer.
    pub(crate) fn finish(&self, has_succeeded: bool) {
        let mut state = lock(&self.state);
        state.is_closed = true;
        let Some(directory) = state.directory.take() else { return };
        if let (true, Some(lease), Some(lease_terms)) = (has_succeeded, directory.lease(), &self.lease_terms) {
            lease.give_receipt(lease_terms.results().iter().map(|result| result.label).collect());
        }
        state.outdated.iter().filter(|_| has_succeeded).for_each(|name| directory.give_up(name));
        directory.remove();
    }
}

/// Stands for a result whose files were deleted since nothing needed it. Reading it is an error.
struct Superseded;

impl Source for Superseded {
    fn read(&self, _: usize, _: usize, _: ViewMut<'_>) -> Result<()> {
        Err(Error::environment(message!(
            "the checkpoint lacks tiles that this run needs; delete its directory and {}",
            Message::try_again()
        )))
    }
}

struct ZeroResult(#[expect(dead_code, reason = "held, not read")] KeepAlive);

impl Source for ZeroResult {
    fn read(&self, _: usize, _: usize, mut target: ViewMut<'_>) -> Result<()> {
        target.clear();
        Ok(())
    }

    fn is_zero(&self, _: &Rect) -> Result<bool> {
        Ok(true)
    }

    fn describe(&self, rect: &Rect, _: &mut dyn Describer) -> Result<Option<Description>> {
        Ok(Some(Description::zeros(rect)))
    }
}
