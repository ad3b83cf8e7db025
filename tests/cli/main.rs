//! The real binary, as a shell runs it.

mod commands;
mod dask;
mod docs;
mod golden;
mod inputs;
mod library;
mod limits;
mod loops;
mod methods;
mod reals;
mod resources;
mod rings;
mod sparse;
mod ssh;
mod standby;
mod subspaces;
mod targets;
mod workers;

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Once};

use signal_hook::consts::SIGINT;
use signal_hook::flag::register_conditional_default;

const GFMAT: &str = env!("CARGO_BIN_EXE_gfmat");

/// A figure of a report. A comparison of options would also hold if the key were missing.
#[track_caller]
fn figure(report: &serde_json::Value, key: &str) -> f64 {
    report[key].as_f64().unwrap_or_else(|| panic!("{report} has no number for {key}"))
}

/// An empty directory in which scripts find `gfmat` on their path.
struct Shell(tempfile::TempDir);

impl Shell {
    fn new() -> Self {
        // Tests that are run in the background ignore SIGINT, and scripts would inherit that. They inherit no handler.
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| _ = register_conditional_default(SIGINT, Arc::new(true.into())).unwrap());
        Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, script: &str) -> Command {
        let path = format!("{}:{}", Path::new(GFMAT).parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("bash");
        command.args(["-eo", "pipefail", "-c", script]).current_dir(&self.0).env("PATH", path).stdin(Stdio::null());
        command
    }

    /// Standard output and standard error, after demanding an exit code.
    #[track_caller]
    fn expect(&self, code: i32, script: &str) -> (String, String) {
        let output = self.command(script).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(output.status.code() == Some(code) && !err.contains("panicked"), "{script}\n{}\n{err}", output.status);
        (out, err)
    }

    #[track_caller]
    fn run(&self, script: &str) -> String {
        self.expect(0, script).0
    }

    #[track_caller]
    fn json(&self, script: &str) -> serde_json::Value {
        serde_json::from_str(&self.run(&format!("{script} --json"))).unwrap()
    }

    #[track_caller]
    fn fails(&self, code: i32, script: &str, causes: &[&str]) {
        let (out, err) = self.expect(code, script);
        assert!(out.is_empty() && causes.iter().all(|cause| err.contains(cause)), "{script}\n{out}{err}");
    }

    /// Starts a job, and returns once a file of this name exists.
    #[track_caller]
    fn start_until(&self, line: &str, name: &str) -> Child {
        let mut job = self.command(&format!("exec {line}")).stderr(Stdio::piped()).spawn().unwrap();
        while !self.path(name).exists() {
            assert!(job.try_wait().unwrap().is_none(), "`{line}` ended without {name}");
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        job
    }

    fn files(&self) -> Vec<String> {
        let mut names: Vec<String> =
            self.0.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}
