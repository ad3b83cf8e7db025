//! A second coordinator that stands by.

use std::process::Child;

use crate::Shell;
use crate::workers::{INVERT, eventually, prepare};

/// The first run, whose workers hold back their answers from the ninth on while there is a file `hold`, and its standby.
fn start_both(shell: &Shell) -> [Child; 2] {
    let remote = prepare(shell, "(( ++answers < 9 )) || while [ -e hold ]; do touch held; sleep 0.1; done");
    let line = format!("exec {INVERT} -o b.gfm --hosts a --ssh \"sh -c 'eval \\$1'\" --worker-timeout 600");
    shell.run("touch hold");
    let first = shell.command(&format!("{line} {remote} 2> first")).spawn().unwrap();
    eventually("some work", || shell.path("held").exists());
    let standby = format!("exec {INVERT} -o b.gfm --standby --worker-timeout 3 --json > report 2> second");
    let second = shell.command(&standby).spawn().unwrap();
    eventually("the standby", || says(shell, "second", "standing by"));
    [first, second]
}

fn says(shell: &Shell, name: &str, words: &str) -> bool {
    std::fs::read_to_string(shell.path(name)).is_ok_and(|text| text.contains(words))
}

fn require_result(shell: &Shell) {
    shell.run("cmp b.gfm expected.gfm; test ! -e b.gfm.gfmat-scratch; ! ls -A | grep gfmat");
}

#[test]
fn it_takes_over_from_a_run_that_is_killed_or_interrupted() {
    for signal in ["KILL", "TERM"] {
        let shell = Shell::new();
        let [mut first, mut second] = start_both(&shell);
        shell.run(&format!("kill -{signal} {}", first.id()));
        assert!(second.wait().unwrap().success() && !first.wait().unwrap().success());
        assert!(says(&shell, "second", "resuming"));
        shell.run("rm hold");
        require_result(&shell);
    }
}

#[test]
fn a_run_that_was_only_stopped_publishes_nothing_when_it_wakes() {
    let shell = Shell::new();
    let [mut first, mut second] = start_both(&shell);
    shell.run(&format!("kill -STOP {}", first.id()));
    assert!(second.wait().unwrap().success() && says(&shell, "second", "resuming"));
    require_result(&shell);
    shell.run(&format!("rm b.gfm hold; kill -CONT {}", first.id()));
    assert!(first.wait().unwrap().code() == Some(3) && says(&shell, "first", "another run has taken over"));
    shell.run("test ! -e b.gfm; test ! -e b.gfm.gfmat-scratch");
}

#[test]
fn it_does_nothing_if_the_run_succeeds() {
    let shell = Shell::new();
    let [mut first, mut second] = start_both(&shell);
    shell.fails(3, &format!("{INVERT} -o b.gfm --hosts a"), &["another gfmat", "--standby"]);
    shell.run("rm hold");
    assert!(first.wait().unwrap().success() && second.wait().unwrap().success());
    assert!(says(&shell, "report", "\"done_elsewhere\":true") && !says(&shell, "second", "taking over"));
    require_result(&shell);
}

#[test]
fn with_nobody_to_wait_for_it_does_the_work() {
    let shell = Shell::new();
    prepare(&shell, ":");
    shell.run(&format!("{INVERT} -o b.gfm --standby"));
    require_result(&shell);
    shell.fails(2, &format!("{INVERT} --standby"), &["-o"]);
}
