//! Workers of a real Dask cluster on loopback.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use crate::Shell;
use crate::workers::{INVERT, leave_out, prepare, workers_end_with_their_coordinator};

/// It lasts until its input ends.
const CLUSTER: &str = "
import distributed, sys
with distributed.LocalCluster(host='127.0.0.1', n_workers=int(sys.argv[1]), threads_per_worker=1,
                              dashboard_address=None, silence_logs=100) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
";

struct Cluster {
    process: Child,
    flag: String,
}

fn python() -> String {
    std::env::var("GFMAT_PYTHON").unwrap_or("python3".into())
}

fn has_dask() -> bool {
    let is_there =
        Command::new(python()).args(["-c", "import distributed"]).output().is_ok_and(|output| output.status.success());
    if !is_there {
        leave_out("dask[distributed] in python3, or in the Python that GFMAT_PYTHON names");
    }
    is_there
}

impl Cluster {
    fn start(workers: usize) -> Option<Self> {
        has_dask().then_some(())?;
        let mut command = Command::new(python());
        command
            .args(["-c", CLUSTER, &workers.to_string()])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut cluster = Self { process: command.spawn().unwrap(), flag: "--dask ".into() };
        cluster.flag += &BufReader::new(cluster.process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Some(cluster)
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // Waiting closes its input.
        let _ = self.process.wait();
    }
}

#[test]
fn dask_survives_a_lost_process_a_dead_worker_and_a_hung_one() {
    let (Some(cluster), shell) = (Cluster::start(3), Shell::new()) else { return };
    let mischief = "if mkdir first; then kill -KILL $$; continue; elif mkdir second; then kill -KILL $PPID; \
        elif mkdir third; then echo $PPID > stopped; kill -STOP $PPID; fi";
    let remote = prepare(&shell, mischief);
    let target = r#"'a $HOME; `b`'"'"'s.gfm'"#;
    let script = format!(
        "trap 'kill -KILL $(cat stopped)' EXIT; {INVERT} -o {target} {} {remote} --worker-timeout 12 --json; cmp {target} expected.gfm",
        cluster.flag
    );
    let (report, errors) = shell.expect(0, &script);
    assert!(errors.contains("has left the Dask cluster") && errors.contains("no heartbeat"), "{errors}");
    let report: serde_json::Value = serde_json::from_str(&report).unwrap();
    let busy = report["workers"].as_array().unwrap().iter().filter(|worker| crate::figure(worker, "tasks") > 0.0);
    assert!(busy.count() > 1, "{report}");
}

#[test]
fn dask_workers_end_with_their_coordinator_and_name_a_missing_binary() {
    let (Some(cluster), shell) = (Cluster::start(1), Shell::new()) else { return };
    workers_end_with_their_coordinator(&shell, &cluster.flag);
    shell.fails(
        3,
        &format!("{INVERT} -o b.gfm {} --remote-gfmat /no/gfmat", cluster.flag),
        &["127.0.0.1", "--remote-gfmat"],
    );
    shell.run(&format!("gfmat rank a.gfm {}", cluster.flag));
}

#[test]
fn dask_workers_iterate_to_the_same_vectors() {
    let (Some(cluster), shell) = (Cluster::start(2), Shell::new()) else { return };
    let line = "gfmat kernel a.gfm --any --limit 3 --method iterative --sequences 2";
    shell.run(&format!("gfmat gen --size 2000x2100 --density 0.01 --seed 1 -o a.gfm; {line} -o here.gfm"));
    // So short a job goes to the workers only if it outlasts a checkpoint.
    let report = shell.json(&format!("{line} -o there.gfm --checkpoint-every 0.0005 {}", cluster.flag));
    assert!(
        report["workers"].as_array().unwrap().iter().any(|worker| crate::figure(worker, "tasks") > 0.0),
        "{report}"
    );
    shell.run("cmp here.gfm there.gfm");
}

/// Runs a script beside the matrices of `prepare`, with the words of a command that inverts as `invert`.
fn with_python(mischief: &str, script: &str) {
    let (true, shell) = (has_dask(), Shell::new()) else { return };
    let invert = format!("{INVERT} -o b.gfm {} --json", prepare(&shell, mischief));
    let start = format!("import distributed, json, os, shlex, subprocess, sys, time\ninvert = shlex.split({invert:?})");
    let cluster =
        "distributed.LocalCluster(host='127.0.0.1', n_workers=0, threads_per_worker=1, dashboard_address=None)";
    std::fs::write(
        shell.path("job.py"),
        format!("{start}\nif __name__ == '__main__':\n with {cluster} as cluster:{script}"),
    )
    .unwrap();
    shell.run(&format!("timeout 300 {} job.py; cmp b.gfm expected.gfm", python()));
}

#[test]
fn a_worker_that_restarts_at_its_address_is_admitted_again() {
    let script = "
        import socket
        with socket.create_server(('127.0.0.1', 0)) as probe:
            port = str(probe.getsockname()[1])
        worker = [sys.executable, '-m', 'distributed.cli.dask_worker', cluster.scheduler_address, '--no-nanny']
        worker += ['--no-dashboard', '--nthreads', '1', '--host', '127.0.0.1', '--worker-port', port, '--death-timeout', '30']
        job = subprocess.Popen([*invert, '--dask', cluster.scheduler_address], stdout=subprocess.PIPE)
        subprocess.run(worker)
        with subprocess.Popen(worker) as second:
            report = job.communicate()[0]
            second.kill()
        assert [(each['returns'], each['failure']) for each in json.loads(report)['workers']] == [(1, None)], report";
    with_python("if mkdir once; then kill -KILL $PPID; continue; fi", script);
}

#[test]
fn an_adaptive_cluster_without_workers_is_found_by_its_file_and_grows() {
    let script = "
        cluster.adapt(minimum=0, maximum=2, interval='200ms')
        with distributed.Client(cluster) as client:
            client.write_scheduler_file('scheduler')
        job = subprocess.Popen([*invert, '--dask', 'scheduler'])
        while len(cluster.worker_spec) < 2:
            assert job.poll() is None
            time.sleep(0.1)
        open('grown', 'w').close()
        assert job.wait() == 0";
    // The first answer is that of the only task there is so far.
    with_python("mkdir once || until [ -e grown ]; do sleep 0.1; done", script);
}

#[test]
fn a_missing_package_scheduler_or_worker_is_no_hang() {
    let (Some(cluster), shell) = (Cluster::start(0), Shell::new()) else { return };
    shell.run(&format!("gfmat gen --size 9 -o a.gfm; {} -m venv --without-pip bare", python()));
    shell.fails(
        3,
        &format!("GFMAT_PYTHON=bare/bin/python gfmat rank a.gfm {}", cluster.flag),
        &["pip install 'dask[distributed]'"],
    );
    shell.fails(3, "gfmat rank a.gfm --dask tcp://127.0.0.1:1 --worker-timeout 4", &["scheduler at tcp://127.0.0.1:1"]);
    shell.fails(3, &format!("gfmat rank a.gfm {} --worker-timeout 5", cluster.flag), &["no free worker"]);
}
