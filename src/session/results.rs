//! Labels the files that a command will write, so that a standby can tell whether another run has written them.

use std::ffi::OsString;
use std::hash::Hash;
use std::path::{Path, PathBuf};

use super::Session;
use super::job::Planned;
use crate::store::{ExpectedResult, Target, fingerprint};

/// Where one result of a command goes.
pub(crate) struct Destination {
    /// The last part of the name that the user gave, which may decide the format.
    name: Option<OsString>,
    /// `None` for a stream.
    file: Option<PathBuf>,
}

impl Destination {
    pub(crate) fn of(target: &Target) -> Self {
        Self { name: Path::new(&target.name).file_name().map(Into::into), file: target.file().map(Into::into) }
    }
}

impl Session {
    /// Says where the results of the first job go. `presentation` is whatever else decides their bytes.
    /// No other run can stand in for one that has no identity, or that writes to a stream.
    pub(crate) fn expect_results<T>(
        &self,
        planned: &Planned<T>,
        presentation: impl Hash,
        destinations: &[Destination],
    ) {
        let expected = |(place, Destination { name, file }): (usize, &Destination)| {
            let (path, home) = (file.clone()?, destinations[0].file.as_deref()?.parent()?);
            let whereabouts = (place, name, path.strip_prefix(home).unwrap_or(&path));
            Some(ExpectedResult {
                label: fingerprint((planned.spec.identity?.identity, &presentation, whereabouts)),
                path,
            })
        };
        let results: Option<Vec<_>> = destinations.iter().enumerate().map(expected).collect();
        self.engine
            .lease_terms
            .iter()
            .for_each(|lease_terms| drop(lease_terms.results.set(results.clone().unwrap_or_default())));
    }
}
