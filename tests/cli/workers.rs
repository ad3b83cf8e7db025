//! What the tests of ssh and Dask share, and what needs neither.

use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::{GFMAT, Shell};

/// The shortest interval makes the smallest tasks, so that a small matrix has many.
pub(crate) const INVERT: &str = "gfmat invert a.gfm --threads 1 --checkpoint-every 0";

/// Says what is left out, past the test runner's capture. With `GFMAT_TEST_EVERYTHING` set, nothing may be.
pub(crate) fn leave_out(needs: &str) {
    assert!(std::env::var_os("GFMAT_TEST_EVERYTHING").is_none(), "this test needs {needs}");
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    std::io::stderr().write_all(format!("LEFT OUT: {test} needs {needs}\n").as_bytes()).unwrap();
}

pub(crate) fn eventually(what: &str, holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "still waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A matrix, its inverse, and `--remote-gfmat` for a worker that runs `mischief` in place of giving an answer.
/// Unless that ends in `continue`, the answer follows. Workers note their process ids in `pids`.
pub(crate) fn prepare(shell: &Shell, mischief: &str) -> String {
    shell.run(
        "gfmat gen --field 2^8 --size 1600 --kind invertible --seed 1 -o a.gfm; gfmat invert a.gfm -o expected.gfm",
    );
    let script = format!(
        r#"#!/bin/bash
cd "$(dirname "$0")"; echo $$ >> pids
exec > >(while IFS= read -r line; do case $line in '{{"Done'*) {mischief};; esac; printf '%s\n' "$line"; done 2>&-)
exec "{GFMAT}" "$@"
"#
    );
    shell.run(&format!("cat > \"it's a worker\" <<'END'\n{script}END\nchmod +x \"it's a worker\"; touch pids"));
    format!("--remote-gfmat \"{}\"", shell.path("it's a worker").display())
}

pub(crate) fn live_workers(shell: &Shell) -> Vec<String> {
    let is_alive = |pid: &&str| std::fs::read_link(format!("/proc/{pid}/exe")).is_ok_and(|exe| exe == Path::new(GFMAT));
    std::fs::read_to_string(shell.path("pids")).unwrap().lines().filter(is_alive).map(String::from).collect()
}

/// Kills a coordinator whose workers never answer, once one has been given a task.
pub(crate) fn workers_end_with_their_coordinator(shell: &Shell, flags: &str) {
    let remote = prepare(shell, "touch answered; continue");
    let mut job = shell.command(&format!("exec {INVERT} -o b.gfm {flags} {remote}")).spawn().unwrap();
    eventually("a task", || shell.path("answered").exists());
    job.kill().and_then(|()| job.wait()).unwrap();
    eventually("the workers to end", || live_workers(shell).is_empty());
    shell.run("gfmat invert a.gfm -o b.gfm; cmp b.gfm expected.gfm; test ! -e b.gfm.gfmat-scratch");
}

#[test]
fn bad_flags_for_hosts_are_refused_before_anything_starts() {
    let shell = Shell::new();
    shell.run("gfmat gen --size 9 --kind invertible -o a.gfm; printf 'a\\nb c\\n' > hosts");
    for (flags, code, causes) in [
        ("--hosts -oProxyCommand=x", 2, &["starts with `-`"][..]),
        ("--hosts 'a,$(touch b)'", 2, &["no host name"]),
        ("--hosts ,", 2, &["no host"]),
        ("--hostfile hosts", 2, &["hosts: line 2"]),
        ("--hostfile missing", 2, &["missing"]),
        ("--hosts a --dask b", 2, &["only one"]),
        ("--hosts a --slurm", 2, &["only one"]),
        ("--ssh ssh", 2, &["--hosts"]),
        ("--hosts a --ssh \"'\"", 2, &["no command"]),
        ("--hosts a --ssh ./nothing", 3, &["./nothing", "--ssh"]),
    ] {
        shell.fails(code, &format!("gfmat invert a.gfm -o b.gfm {flags}"), causes);
    }
    shell.fails(3, "GFMAT_PYTHON=./nothing gfmat invert a.gfm -o b.gfm --dask tcp://127.0.0.1:1", &["GFMAT_PYTHON"]);
    assert_eq!(shell.files(), ["a.gfm", "hosts"]);
    assert!(shell.run("echo hello | gfmat worker").contains("started by --hosts"));
}

/// Stands in for ssh, so that every command is tried on worker processes on any machine.
#[test]
fn every_command_gives_the_same_bytes_on_workers() {
    let shell = Shell::new();
    shell.run(
        "gfmat gen --field 251 --size 700x1100 --rank 600 --seed 1 -o a.gfm; gfmat convert a.gfm -o a.npy
         gfmat gen --field 251 --size 700 --seed 2 | gfmat repair -o s.gfm",
    );
    let hosts = "--hosts a,b --ssh \"sh -c 'eval \\$1'\" --checkpoint-every 0 --threads 1 --scratch .";
    let commands = [
        "rank a.gfm",
        "det s.gfm",
        "rref a.npy --field 251",
        "kernel a.gfm",
        "kernel --left - < a.gfm",
        "solve s.gfm a.gfm",
        "mul s.gfm a.gfm",
        "pow s.gfm -2",
        "repair a.gfm",
        "invert s.gfm --verify",
        "transpose a.gfm",
        "gen --size 900 --kind invertible --seed 3",
    ];
    for command in commands {
        shell.run(&format!("gfmat {command} -o here; gfmat {command} -o there {hosts}; cmp here there; rm here there"));
    }
    shell.run(&format!("gfmat invert s.gfm | gfmat verify s.gfm --exact {hosts}"));
    shell.run(&format!("gfmat factor plu a.gfm -o here; gfmat factor plu a.gfm -o there {hosts}; diff -r here there"));
    assert_eq!(shell.json(&format!("gfmat rank a.gfm {hosts}"))["workers"][1]["host"], "b");
    shell.fails(1, &format!("gfmat slice a.gfm --cols :700 | gfmat invert {hosts}"), &["rank 600"]);
    shell.run("cp s.gfm bad.gfm; printf 'damage' | dd of=bad.gfm bs=1 seek=5000 conv=notrunc");
    shell.fails(2, &format!("gfmat det bad.gfm {hosts}"), &["bad.gfm", "damaged"]);
    assert_eq!(shell.files(), ["a.gfm", "a.npy", "bad.gfm", "here", "s.gfm", "there"]);
}

#[test]
fn jobs_over_rings_give_the_same_bytes_on_workers() {
    let shell = Shell::new();
    let hosts = "--hosts a,b --ssh \"sh -c 'eval \\$1'\" --threads 1 --scratch .";
    for ring in ["Q", "Z/72", "Z/2^64"] {
        shell.run(&format!(
            "gfmat gen --field {ring} --size 50 --kind invertible --seed 1 -o s.gfm; gfmat invert s.gfm -o long.gfm
             gfmat gen --field {ring} --size 50x70 --seed 2 -o a.gfm"
        ));
        let commands = [
            "det s.gfm",
            "kernel a.gfm",
            "solve s.gfm a.gfm",
            "mul long.gfm a.gfm",
            "charpoly s.gfm",
            "invert s.gfm --verify",
        ];
        for command in commands {
            shell.run(&format!(
                "gfmat {command} -o here; gfmat {command} -o there {hosts}; cmp here there; rm here there"
            ));
        }
        let report = shell.json(&format!("gfmat invert s.gfm -o long.gfm {hosts}"));
        assert!(report["workers"].as_array().unwrap().iter().any(|worker| worker["tasks"] != 0), "{report}");
    }
    assert_eq!(shell.files(), ["a.gfm", "long.gfm", "s.gfm"]);
}

#[test]
fn workers_check_the_inverse_that_they_have_computed() {
    let shell = Shell::new();
    prepare(&shell, ":");
    let hosts = "--hosts a,b --ssh \"sh -c 'eval \\$1'\"";
    let [plain, checked] = ["", "--verify"].map(|flag| shell.json(&format!("{INVERT} -o b.gfm {hosts} {flag}")));
    let added = crate::figure(&checked, "bytes_read") - crate::figure(&plain, "bytes_read");
    assert!(checked["verified"] == true && added < 1600.0 * 1600.0 / 2.0, "{plain} {checked}");
    shell.run("cmp b.gfm expected.gfm; test ! -e b.gfm.gfmat-scratch");
}

/// `tools/one-machine-slurm` tries the real srun.
#[test]
fn an_allocation_gives_the_nodes_their_processors_and_their_memory() {
    let shell = Shell::new();
    prepare(&shell, ":");
    shell.fails(2, &format!("env -u SLURM_JOB_NODELIST {INVERT} -o b.gfm --slurm"), &["inside an allocation"]);
    let srun = "#!/bin/sh\necho \"$*\" >> calls; until [ $1 = sh ]; do shift; done; exec \"$@\"";
    std::fs::write(shell.path("srun"), srun).unwrap();
    let allocation = "PATH=.:$PATH SLURM_JOB_NODELIST='n[1-2]' SLURM_JOB_CPUS_PER_NODE=8,4 SLURM_MEM_PER_NODE=100";
    let calls =
        shell.run(&format!("chmod +x srun; {allocation} {INVERT} -o b.gfm --slurm; cmp b.gfm expected.gfm; cat calls"));
    assert!(calls.contains("=n1 --cpus-per-task=8") && calls.contains("=n2 --cpus-per-task=4"), "{calls}");
}
