//! The options that every operation takes, and those of reading a file.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arguments::{Argument, for_each_option};
use super::field::FieldName;
use crate::error::Result;
use crate::formats::{ReadOptions, rational};
use crate::session::{Memory, Settings};
use crate::store::parse_bytes;

#[derive(Default)]
pub(super) struct Limits {
    pub(super) settings: Settings,
    pub(super) is_quiet: bool,
    pub(super) is_dry_run: bool,
}

impl Limits {
    pub(super) fn of(options: &Bound<'_, PyDict>) -> PyResult<Self> {
        let mut limits = Self::default();
        for_each_option(options, |option| limits.take(option))?;
        Ok(Self { settings: limits.settings.checked()?, ..limits })
    }

    fn take(&mut self, option: &Argument<'_, '_>) -> Result<bool> {
        let settings = &mut self.settings;
        let path = || option.read::<PathBuf>("a path");
        match option.name {
            // These options come as a `FieldName`.
            "field" | "mod" | "poly" | "digits" => return Ok(true),
            "threads" => settings.threads = Some(option.count_within(1, 4096)?),
            "quiet" => self.is_quiet = option.flag()?,
            // Results that lie there must still be found after the program has changed its directory.
            "scratch" => {
                settings.scratch = Some(std::path::absolute(path()?).map_err(|_| option.refusal("a directory"))?)
            }
            "map_inputs" => settings.maps_inputs = option.flag()?,
            "drop_cache" => settings.drop_cache = option.flag()?,
            "memory" => settings.memory = Memory::Bytes(bytes(option)?),
            "checkpoint_every" => (settings.resumes, settings.checkpoint_seconds) = (true, Some(option.seconds()?)),
            "method" => settings.method = Some(option.named()?),
            "sequences" => settings.sequences = Some(option.count()?),
            "tolerance" => {
                let tolerance = rational(&option.value.to_string()).ok().filter(|tolerance| *tolerance >= 0.into());
                settings.tolerance = Some(tolerance.ok_or_else(|| option.refusal("a number from 0 up"))?);
            }
            "dry_run" => self.is_dry_run = option.flag()?,
            "hosts" => {
                let list = option.read::<Vec<String>>("a list of hosts").map(|hosts| hosts.join(","));
                settings.hosts.list = Some(option.text().or(list)?);
            }
            "hostfile" => settings.hosts.file = Some(path()?),
            "ssh" => settings.hosts.ssh = Some(option.text()?),
            "slurm" => settings.hosts.is_slurm = option.flag()?,
            "dask" => settings.hosts.dask = Some(path()?.to_string_lossy().into()),
            "remote_gfmat" => settings.hosts.remote_gfmat = Some(path()?.to_string_lossy().into()),
            "worker_timeout" => settings.hosts.timeout_seconds = Some(option.seconds()?),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The limits, and how to read a file, from one set of options.
    pub(super) fn with_reading(options: &Bound<'_, PyDict>, field: &FieldName) -> PyResult<(Self, ReadOptions)> {
        let mut limits = Self::default();
        let mut reading = ReadOptions { field: field.spec.clone(), ..ReadOptions::default() };
        let mut first_index = None;
        for_each_option(options, |option| {
            match option.name {
                "from_" => reading.format = Some(option.named()?),
                "size" => reading.size = Some(option.size()?),
                "header" => reading.header = Some(option.flag()?),
                "entries" => reading.entries = Some(option.named()?),
                "ignore_comments" => reading.ignores_comments = option.flag()?,
                "member" => reading.member = Some(option.text()?),
                "lift" => reading.lift = Some(option.count()?),
                "first_index" => first_index = Some(option.count()? as u64),
                _ => return limits.take(option),
            }
            Ok(true)
        })?;
        Ok((Self { settings: limits.settings.checked()?, ..limits }, reading.settled(first_index)?))
    }
}

#[pyfunction]
pub(super) fn check_options(options: &Bound<'_, PyDict>) -> PyResult<()> {
    Limits::of(options).map(drop)
}

fn bytes(option: &Argument<'_, '_>) -> Result<usize> {
    parse_bytes(&option.value.to_string()).map_err(|_| option.refusal("a number of bytes, or a size like \"2G\""))
}
