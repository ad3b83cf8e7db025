//! Rivals for one scratch directory, each with its own view of a store whose locks exclude nobody.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::{Holder, Lease};
use crate::store::fs::lagging::Lagging;
use crate::store::fs::simulated::Simulated;
use crate::store::{LeaseTerms, ScratchDir, Target, Workspace};

const SCRATCH: &str = "/out.gfmat-scratch";

fn host(server: &Simulated, lag: usize) -> Workspace {
    Workspace { fs: Arc::new(Lagging::new(server, lag)), ..crate::reference::workspace(1 << 20) }
}

fn claim(host: &Workspace, is_standby: bool, timeout: Duration) -> Option<Arc<ScratchDir>> {
    let lease_terms = LeaseTerms { timeout, is_standby, results: Arc::default() };
    ScratchDir::claim_with_lease(host, SCRATCH.into(), &lease_terms).unwrap()
}

/// A holder that was stopped, so that its heart no longer beats, and the run that has then taken over.
fn rivals(server: &Simulated, meanwhile: impl FnOnce(&Workspace, &Arc<ScratchDir>)) -> [Arc<ScratchDir>; 2] {
    let first = host(server, 0);
    let old = claim(&first, false, Duration::ZERO).unwrap();
    old.lease().unwrap().stop_heart();
    meanwhile(&first, &old);
    [old, claim(&host(server, 2), true, Duration::from_millis(500)).unwrap()]
}

#[test]
fn only_one_of_many_wins_a_term() {
    let server = Simulated::default();
    host(&server, 0).fs.create_directory(Path::new(SCRATCH)).unwrap();
    let wins = || Lease::win(&host(&server, 3).fs, Path::new(SCRATCH), 0, &Holder::new(None)).is_ok();
    let winners = std::thread::scope(|scope| [(); 8].map(|()| scope.spawn(wins)).map(|rival| rival.join().unwrap()));
    assert_eq!(winners.into_iter().filter(|&has_won| has_won).count(), 1);
}

#[test]
fn a_holder_that_is_alive_keeps_others_out_until_it_lets_go() {
    let server = Simulated::default();
    let long = Duration::from_secs(600);
    let holder = claim(&host(&server, 0), false, long).unwrap();
    assert!(claim(&host(&server, 2), false, long).is_none());
    let standby = std::thread::spawn({
        let host = host(&server, 2);
        move || claim(&host, true, long)
    });
    holder.commit(&"work", std::iter::empty()).unwrap();
    holder.release();
    let successor = standby.join().unwrap().unwrap();
    successor.commit(&"more work", std::iter::empty()).unwrap();
    assert!(holder.commit(&"late work", std::iter::empty()).is_err());
}

#[test]
fn a_holder_that_wakes_up_can_neither_commit_nor_remove_anything() {
    let server = Simulated::default();
    let [old, new] = rivals(&server, |_, old| old.commit(&"old", std::iter::empty()).unwrap());
    let tiles = new.leave_note("tiles").unwrap();
    new.commit(&"new", [tiles.as_str()].into_iter()).unwrap();

    assert!(old.commit(&"late", std::iter::empty()).is_err() && old.lease().unwrap().was_taken());
    old.clear();
    old.remove();
    assert_eq!(new.manifest::<String>("manifest").unwrap().unwrap(), "new");
    assert!(new.open_file(&tiles).is_ok() && !new.lease().unwrap().was_taken());
    new.expect_other_hosts(Duration::from_secs(3));
    new.remove();
    assert_eq!(server.paths(), [""; 0]);
}

#[test]
fn a_holder_that_is_stopped_anywhere_in_publishing_publishes_nothing_later() {
    for is_stopped_after_asking in [false, true] {
        let server = Simulated::default();
        let first = host(&server, 0);
        let lease = claim(&first, false, Duration::ZERO).map(|old| (old.lease().unwrap(), old)).unwrap();
        lease.0.stop_heart();
        let mut target = Target::create(&first.fs, Path::new("/out")).unwrap();
        target.write_all(b"late").unwrap();
        let second = host(&server, 0);
        let guard = move |temporaries: &[std::path::PathBuf]| {
            let early = is_stopped_after_asking.then(|| lease.0.announce(temporaries));
            assert!(claim(&second, true, Duration::from_millis(500)).is_some());
            let asked = early.unwrap_or_else(|| lease.0.announce(temporaries));
            assert_eq!(asked.is_ok(), is_stopped_after_asking);
            asked.map(|()| true).map_err(|error| crate::error::Error::io("ask", &error))
        };
        assert!(target.guarded_by(Arc::new(guard)).publish().is_err());
        assert_eq!(server.get("/out"), None);
    }
}
