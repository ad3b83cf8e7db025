//! How a run comes to hold the lease of a scratch directory: at once, after its holder has fallen silent, or not at all.

use std::io;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::Workspace;
use super::fs::is_gone;
use super::lease::{BEAT, Beat, Holder, Lease, Mark, holders, read};
use super::receipt::{ExpectedResult, Receipt};

const LOOK_EVERY: Duration = Duration::from_millis(200);
/// Files that still differ from their receipt after this have been changed since. A mistake only repeats the work.
const RESULTS_SHOW_WITHIN: Duration = Duration::from_secs(3);
/// How many timeouts a host may take to see what another has done. NFS may cache a name's absence for a minute.
const TIMEOUTS_OF_LAG: u32 = 3;

/// How a run deals with others that want the same scratch directory.
#[derive(Clone)]
pub(crate) struct LeaseTerms {
    /// The silence after which a holder is taken for dead.
    pub(crate) timeout: Duration,
    /// Whether to wait for a holder that is alive, and not to give up.
    pub(crate) is_standby: bool,
    /// The files that this run will replace. They are known once its job is planned.
    pub(crate) results: Arc<OnceLock<Vec<ExpectedResult>>>,
}

impl LeaseTerms {
    pub(crate) fn results(&self) -> &[ExpectedResult] {
        self.results.get().map_or(&[], Vec::as_slice)
    }
}

type DirectoryLock = Box<dyn Send + Sync>;

/// What a run has once the directory is its own.
pub(super) struct Office {
    pub(super) lock: Option<DirectoryLock>,
    /// There is no lease where the file system has no hard links.
    pub(super) lease: Option<Arc<Lease>>,
    /// Whether a predecessor has published this run's results, so that only the directory is left to remove.
    pub(super) is_done: bool,
}

/// One run's attempt to get a scratch directory.
pub(super) struct Candidate<'a> {
    pub(super) workspace: &'a Workspace,
    pub(super) scratch: &'a Path,
    pub(super) lease_terms: &'a LeaseTerms,
    pub(super) lock: Option<DirectoryLock>,
    /// The receipt of a run that has published this one's results.
    pub(super) proof: Option<Receipt>,
}

impl Candidate<'_> {
    /// A lock says something only to those on the same host and mount, and only if it does keep a second one out.
    fn lock_name(&self) -> Option<String> {
        let fs = &self.workspace.fs;
        let is_locked = self.lock.is_some() && matches!(fs.lock_directory(self.scratch), Ok(None));
        let disk = fs.disk(self.scratch).ok().filter(|_| is_locked)?;
        Some(format!("{}-{:x}", crate::host::user_and_host(), disk.id))
    }

    fn pause(&self) -> io::Result<()> {
        self.workspace.progress.require_wanted().map_err(io::Error::other)?;
        std::thread::sleep(LOOK_EVERY);
        Ok(())
    }

    /// `enter` makes the directory if it is missing, and tries to lock it. `None` if another run is using it.
    pub(super) fn contend(
        mut self,
        enter: impl Fn() -> io::Result<Option<DirectoryLock>>,
    ) -> io::Result<Option<Office>> {
        let (fs, patience) = (&self.workspace.fs, TIMEOUTS_OF_LAG * self.lease_terms.timeout);
        let mut ended: Option<Holder> = None;
        let mut since = Instant::now();
        loop {
            self.lock = None;
            self.lock = enter()?;
            if self.lock.is_none() && !self.lease_terms.is_standby {
                return Ok(None);
            }
            let all = holders(&**fs, self.scratch)?;
            match all.last() {
                Some(last) if Some(last) != ended.as_ref() => {
                    if self.is_alive(last)? {
                        return Ok(None);
                    }
                    (ended, since) = (Some(last.clone()), Instant::now());
                    continue;
                }
                // Whoever has the lock is about to take the first term.
                None if self.lock.is_none() && since.elapsed() < self.lease_terms.timeout => {
                    self.pause()?;
                    continue;
                }
                _ => {}
            }
            match Lease::win(fs, self.scratch, all.len(), &Holder::new(self.lock_name())) {
                Ok(lease) => return self.take_office(lease, &all, ended.is_some()).map(Some),
                Err(_) if holders(&**fs, self.scratch)?.len() > all.len() => {}
                Err(error) => match error.kind() {
                    // A rival's record, or the removal of the directory, does not show here yet.
                    io::ErrorKind::AlreadyExists | io::ErrorKind::NotFound if since.elapsed() < patience => {
                        self.pause()?
                    }
                    io::ErrorKind::PermissionDenied if !all.is_empty() && since.elapsed() < patience => self.pause()?,
                    io::ErrorKind::PermissionDenied | io::ErrorKind::Unsupported
                        if all.is_empty() && !self.lease_terms.is_standby =>
                    {
                        return Ok(Some(Office { lock: self.lock, lease: None, is_done: false }));
                    }
                    _ => return Err(error),
                },
            }
        }
    }

    fn take_office(self, lease: Arc<Lease>, predecessors: &[Holder], has_waited: bool) -> io::Result<Office> {
        let begin = || {
            lease.keep_alive(self.workspace.progress.clone())?;
            // A predecessor may have been stopped before it had evicted its own.
            predecessors.iter().try_for_each(|holder| lease.evict(holder, TIMEOUTS_OF_LAG * self.lease_terms.timeout))
        };
        begin().inspect_err(|_| lease.release())?;
        // Another standby may have had a term in between, and have replaced them.
        let is_done = self.proof.is_some_and(|receipt| receipt.is_in_place(self.lease_terms.results()));
        if self.lease_terms.is_standby && has_waited && !is_done {
            (self.workspace.notify)("taking over from the other run".into());
        }
        Ok(Office { lock: self.lock, lease: Some(lease), is_done })
    }

    /// Watches the heartbeat. A standby goes on until the holder is dead or has left.
    fn is_alive(&mut self, holder: &Holder) -> io::Result<bool> {
        let (fs, home) = (&self.workspace.fs, holder.home(self.scratch));
        let (mut last_beat, mut last_change) = (None, Instant::now());
        let mut mark = self.lease_terms.is_standby.then(|| Mark::leave(&**fs, self.scratch));
        for look in 0.. {
            let beat = read(&**fs, &home.join(BEAT)).ok();
            let receipt = beat.as_ref().and_then(|beat| serde_json::from_slice::<Beat>(beat).ok()?.receipt);
            if let Some(receipt) = receipt.filter(|_| mark.take().is_some())
                && self.is_proved_by(&receipt)?
            {
                self.proof = Some(receipt);
            }
            if beat.is_none() && fs.list(&home).is_err_and(|error| is_gone(&error)) {
                break;
            }
            if self.lock.is_none() {
                self.lock = fs.lock_directory(self.scratch).ok().flatten();
            }
            if holder.lock.is_some() && holder.lock == self.lock_name() && beat.is_some() {
                break;
            } else if beat.is_some() && beat != last_beat {
                if last_beat.is_some() && !self.lease_terms.is_standby {
                    return Ok(true);
                }
                (last_beat, last_change) = (beat, Instant::now());
            } else if last_change.elapsed() > self.lease_terms.timeout {
                break;
            }
            if look == 0 {
                let waiting = match self.lease_terms.is_standby {
                    true => "standing by".into(),
                    false => format!("waiting up to {} s for a sign of life", self.lease_terms.timeout.as_secs_f64()),
                };
                (self.workspace.notify)(format!("another run holds {}; {waiting}", self.scratch.display()).into());
                self.workspace.progress.begin("waiting", Some(1.0));
            }
            self.pause()?;
        }
        Ok(false)
    }

    /// Whether the run that has given this receipt has published all the results of this one. They may show late here.
    fn is_proved_by(&self, receipt: &Receipt) -> io::Result<bool> {
        let (results, start) = (self.lease_terms.results(), Instant::now());
        while receipt.covers(results) && start.elapsed() < RESULTS_SHOW_WITHIN {
            if receipt.is_in_place(results) {
                return Ok(true);
            }
            self.pause()?;
        }
        Ok(false)
    }
}

#[test]
fn a_receipt_counts_only_while_its_files_are_in_place() {
    let place = tempfile::tempdir().unwrap();
    let path = place.path().join("b.gfm");
    std::fs::write(&path, "ours").unwrap();
    let receipt = Receipt { labels: vec![1], versions: vec![super::receipt::Version::of(&path).unwrap()] };
    let results = Arc::new(vec![ExpectedResult { label: 1, path: path.clone() }].into());
    let lease_terms = &LeaseTerms { timeout: Duration::from_secs(5), is_standby: true, results };
    let workspace = &Workspace { fs: Arc::new(super::fs::Os::default()), ..crate::reference::workspace(1 << 20) };
    let is_done = || {
        let scratch = tempfile::tempdir().unwrap();
        let candidate =
            Candidate { workspace, scratch: scratch.path(), lease_terms, lock: None, proof: Some(receipt.clone()) };
        let office = candidate.contend(|| Ok(Some(Box::new(())))).unwrap().unwrap();
        office.lease.inspect(|lease| lease.release());
        office.is_done
    };
    assert!(is_done());
    std::fs::write(&path, "of a third run").unwrap();
    assert!(!is_done());
}
