//! The record of a run's steps. Committed to the scratch directory, it is a checkpoint.
//!
//! A run resumes by starting its algorithm afresh: each step that the journal holds returns at once. So all that
//! an algorithm learns from entries, and every choice that depends on the budget, has to come from a step.

use std::collections::BTreeSet;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, Weak};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::pivot::Panel;
use super::task::{Cell, Outcome};
use crate::error::{Error, ErrorKind, Result};
use crate::field::Field;
use crate::kernel::ViewMut;
use crate::lock;
use crate::store::gfm::GfmFile;
use crate::store::{
    Claim, Describer, Description, Hold, Piece, Rect, ScratchDir, SharedFile, Source, Stored, Workspace,
};

/// Where the scratch directory is.
pub(super) enum Home {
    /// One run at a time may use it.
    OfTarget(PathBuf),
    /// Runs without a target take the first free one of this name with a number added.
    Slots(PathBuf),
}

/// What a step found out, besides its matrix.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Finding {
    Panel(Panel),
    Place(Option<(usize, usize)>),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Step {
    pub(super) finding: Option<Finding>,
    /// The parts of the result that are still to be computed, the next one last.
    pub(super) pending: Vec<Rect>,
    /// The finished parts that are not zero.
    cells: Vec<Cell>,
    /// Nothing needs the result any more, and its files are gone.
    is_superseded: bool,
    /// Alive while some matrix refers to the result.
    #[serde(skip)]
    in_use: Weak<()>,
}

#[derive(Default, Serialize, Deserialize)]
struct Manifest {
    identity: Option<u64>,
    steps: Vec<Step>,
}

struct State {
    directory: Option<Arc<ScratchDir>>,
    manifest: Manifest,
    /// The files that the manifest on disk names.
    committed: BTreeSet<String>,
    last_commit: Instant,
    stored_bytes: u64,
    peak_bytes: u64,
    is_closed: bool,
}

pub(super) struct Journal {
    workspace: Workspace,
    home: Home,
    checkpoint_seconds: f64,
    state: Mutex<State>,
}

impl Step {
    fn hold(&mut self) -> Hold {
        let hold = self.in_use.upgrade().unwrap_or_default();
        self.in_use = Arc::downgrade(&hold);
        hold
    }
}

impl Manifest {
    fn files(&self) -> impl Iterator<Item = &SharedFile> {
        self.steps.iter().flat_map(|step| &step.cells).map(|cell| &cell.file)
    }

    fn step(&mut self, number: usize) -> &mut Step {
        self.steps.resize_with(self.steps.len().max(number + 1), Step::default);
        &mut self.steps[number]
    }
}

impl Journal {
    pub(super) fn new(workspace: &Workspace, home: Home, checkpoint_seconds: f64) -> Self {
        let state = State {
            directory: None,
            manifest: Manifest::default(),
            committed: BTreeSet::new(),
            last_commit: Instant::now(),
            stored_bytes: 0,
            peak_bytes: 0,
            is_closed: false,
        };
        Self { workspace: workspace.clone(), home, checkpoint_seconds, state: Mutex::new(state) }
    }

    fn claim(&self) -> Result<Option<Arc<ScratchDir>>> {
        for slot in 0.. {
            match (ScratchDir::claim(&self.workspace.fs, &self.path(slot))?, &self.home) {
                (Claim::Granted(directory), _) => return Ok(Some(directory)),
                (Claim::Busy, Home::OfTarget(_)) => break,
                (Claim::Busy, Home::Slots(_)) => {}
            }
        }
        Ok(None)
    }

    fn path(&self, slot: usize) -> PathBuf {
        match &self.home {
            Home::OfTarget(path) => path.clone(),
            Home::Slots(stem) => stem.with_extension(slot.to_string()),
        }
    }

    fn directory_in(&self, state: &mut State) -> Result<Arc<ScratchDir>> {
        if state.is_closed {
            // Only an interrupt closes a journal under a running step, and it is about to end the process.
            return Err(Error::environment("the run was interrupted"));
        }
        if state.directory.is_none() {
            state.directory = self.claim()?.inspect(|directory| directory.clear());
        }
        state.directory.clone().ok_or_else(|| {
            Error::environment(format!(
                "another gfmat is working on this target in {}; let it finish, or choose another -o",
                self.path(0).display()
            ))
        })
    }

    /// Takes up an earlier run's checkpoint, if it is of the same job and intact, and clears it away otherwise.
    pub(super) fn resume(&self, identity: Option<u64>, needs_directory: bool, notify: &dyn Fn(&str)) -> Result<bool> {
        let exists = !self.workspace.fs.list(&self.path(0)).is_err_and(|error| error.kind() == io::ErrorKind::NotFound);
        let mut state = lock(&self.state);
        state.directory = if exists || needs_directory { self.claim()? } else { None };
        state.manifest.identity = identity.filter(|_| needs_directory);
        let Some(directory) = state.directory.clone() else {
            return if needs_directory { self.directory_in(&mut state).map(|_| false) } else { Ok(false) };
        };
        // Whatever stops this run now, it must not take the earlier one's work with it.
        directory.set_kept(true);
        drop(state);
        let place = directory.path().display();
        let earlier = match directory.manifest::<Manifest>() {
            Ok(None) => None,
            Ok(Some(manifest)) if identity.is_none() || manifest.identity != identity => {
                notify(&format!("starting afresh: the checkpoint in {place} is of another command or input"));
                None
            }
            Ok(Some(manifest)) if self.is_intact(&directory, &manifest)? => Some(manifest),
            Err(error) if !matches!(error.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof) => {
                return Err(Error::io(format_args!("read the checkpoint in {place}"), &error));
            }
            _ => {
                notify(&format!("starting afresh: the checkpoint in {place} is damaged"));
                None
            }
        };
        let mut state = lock(&self.state);
        directory.set_kept(false);
        let Some(manifest) = earlier else {
            directory.clear();
            return Ok(false);
        };
        notify(&format!("resuming from the checkpoint in {place}"));
        directory.retain(&manifest.files().map(|file| file.name.as_str()).collect());
        state.committed = manifest.files().map(|file| file.name.clone()).collect();
        state.stored_bytes = manifest.files().map(|file| file.bytes).sum();
        (state.manifest, state.last_commit) = (manifest, Instant::now());
        Ok(true)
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

    pub(super) fn peak_bytes(&self) -> u64 {
        lock(&self.state).peak_bytes
    }

    pub(super) fn stored_bytes(&self) -> f64 {
        lock(&self.state).stored_bytes as f64
    }

    pub(super) fn directory(&self) -> Result<Arc<ScratchDir>> {
        self.directory_in(&mut lock(&self.state))
    }

    /// What an earlier run did of this step. If work is left, the files that nothing refers to are freed first.
    pub(super) fn begin(&self, number: usize) -> Result<Option<Step>> {
        let step = lock(&self.state).manifest.steps.get(number).cloned();
        if step.as_ref().is_none_or(|step| !step.pending.is_empty()) {
            self.free_before(number)?;
        }
        Ok(step)
    }

    /// Deletes the results that nothing refers to. Later steps may be an earlier run's, and not yet taken up.
    pub(super) fn free_before(&self, number: usize) -> Result<()> {
        let (mut state, mut dead) = (lock(&self.state), Vec::new());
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
    pub(super) fn expect(&self, number: usize, pending: &[Rect]) -> Hold {
        let mut state = lock(&self.state);
        let step = state.manifest.step(number);
        step.pending = pending.iter().rev().cloned().collect();
        step.hold()
    }

    /// Notes the outcome of a task, which is either one of the pending cells or the whole step.
    pub(super) fn record(&self, number: usize, cell: Option<&Rect>, outcome: &Outcome) -> Result<()> {
        let mut state = lock(&self.state);
        state.stored_bytes += outcome.cells.iter().map(|cell| cell.file.bytes).sum::<u64>();
        state.peak_bytes = state.peak_bytes.max(state.stored_bytes);
        let step = state.manifest.step(number);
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

    pub(super) fn record_place(&self, number: usize, place: Option<(usize, usize)>) -> Result<()> {
        let mut state = lock(&self.state);
        state.manifest.step(number).finding = Some(Finding::Place(place));
        self.commit_if_due(&mut state)
    }

    /// A task takes at most the other half of the interval.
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
    pub(super) fn matrix(
        &self,
        number: usize,
        field: Field,
        (rows, cols): (usize, usize),
        mut pieces: Vec<Piece>,
    ) -> Stored {
        let mut state = lock(&self.state);
        let directory = state.directory.clone();
        let step = state.manifest.step(number);
        if step.is_superseded {
            return Stored::new(field, rows, cols, Superseded);
        }
        let hold = step.hold();
        match directory {
            Some(directory) => pieces.extend(step.cells.iter().map(|cell| cell.piece(&directory, field, &hold))),
            None if step.cells.is_empty() => {}
            None => return Stored::new(field, rows, cols, Superseded),
        }
        // A result without files has to be known as in use too, or a resumed run would find it superseded.
        if pieces.is_empty() {
            Stored::new(field, rows, cols, ZeroResult(hold))
        } else {
            Stored::mosaic(field, rows, cols, pieces)
        }
    }

    /// Keeps the directory, and says where it is, if it holds a checkpoint. No step succeeds after this.
    pub(super) fn suspend(&self) -> Option<PathBuf> {
        let mut state = lock(&self.state);
        let directory = state.directory.clone()?;
        if !state.manifest.steps.is_empty() {
            // On a full disk this may fail too, and then the checkpoint before it stands.
            let _ = self.commit(&mut state);
        }
        state.is_closed = true;
        let has_checkpoint = directory.has_manifest();
        directory.set_kept(has_checkpoint);
        if !has_checkpoint {
            directory.remove();
        }
        has_checkpoint.then(|| directory.path().into())
    }

    pub(super) fn abandon(&self) {
        let mut state = lock(&self.state);
        state.is_closed = true;
        state.directory.take().inspect(|directory| directory.remove());
    }
}

struct Superseded;

impl Source for Superseded {
    fn read(&self, _: usize, _: usize, _: ViewMut<'_>) -> Result<()> {
        Err(Error::environment(
            "the checkpoint lacks tiles that this run needs; delete its directory and run the command again",
        ))
    }
}

struct ZeroResult(#[expect(dead_code, reason = "held, not read")] Hold);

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
