//! Workers behind a real sshd, on loopback and with throwaway keys.

use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Child;

use crate::Shell;
use crate::workers::{INVERT, eventually, leave_out, live_workers, prepare, workers_end_with_their_coordinator};

const SSHD: &str = "/usr/sbin/sshd";

/// Every host name leads to it. Some names get a `ROLE`, or lack what logging in takes.
struct Server {
    process: Child,
    home: Shell,
}

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

impl Server {
    fn start() -> Option<Self> {
        if !Path::new(SSHD).exists() {
            leave_out("OpenSSH's server, as /usr/sbin/sshd");
            return None;
        }
        let home = Shell::new();
        let port = free_port();
        home.run(&format!(
            r#"ssh-keygen -q -t ed25519 -N '' -f host; ssh-keygen -q -t ed25519 -N '' -f id
            [ "$(id -u)" != 0 ] || mkdir -p /run/sshd
            echo "[127.0.0.1]:{port} $(cat host.pub)" > known
            printf '%s\n' 'ListenAddress 127.0.0.1:{port}' "HostKey \"$PWD/host\"" "AuthorizedKeysFile \"$PWD/id.pub\"" \
                'StrictModes no' 'UsePAM no' 'PidFile none' 'AcceptEnv ROLE' > server
            printf '%s\n' 'Host dies' 'SetEnv ROLE=dies' 'Host hangs' 'SetEnv ROLE=hangs' 'Host down' 'Port 1' \
                'Host stranger' 'UserKnownHostsFile /dev/null' 'Host keyless' 'PubkeyAuthentication no' \
                'Host beyond' 'ProxyJump stranger' 'Host behind*' 'ProxyJump gateway' 'Host tmux' 'RemoteCommand tmux' \
                'Host *' 'HostName 127.0.0.1' 'Port {port}' "IdentityFile \"$PWD/id\"" 'IdentitiesOnly yes' \
                'IdentityAgent none' "UserKnownHostsFile \"$PWD/known\"" > client"#
        ));
        let process = home.command(&format!("exec timeout 600 {SSHD} -D -f server -E log")).spawn().unwrap();
        eventually("sshd", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        Some(Self { process, home })
    }

    fn hosts(&self, hosts: &str) -> String {
        format!("--hosts {hosts} --ssh \"ssh -F '{}'\"", self.home.path("client").display())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.home.command(&format!("kill {}", self.process.id())).status();
        let _ = self.process.wait();
    }
}

#[test]
fn all_hosts_work_and_paths_stay_text() {
    let (Some(server), shell) = (Server::start(), Shell::new()) else { return };
    let remote = prepare(&shell, ":");
    let target = r#"'a $HOME; `b`'"'"'s.gfm'"#;
    // Without the flag, the binary is found in its own directory.
    for remote in [&remote, ""] {
        let report = shell.json(&format!("{INVERT} -o {target} {} {remote}", server.hosts("a,b,c")));
        shell.run(&format!("cmp {target} expected.gfm; test ! -e {target}.gfmat-scratch"));
        for (worker, host) in report["workers"].as_array().unwrap().iter().zip(["a", "b", "c"]) {
            assert!(worker["host"] == host && crate::figure(worker, "tasks") > 0.0, "{report}");
            assert!(
                crate::figure(worker, "busy_seconds") > 0.0 && worker.get("failure").unwrap().is_null(),
                "{report}"
            );
        }
    }
}

#[test]
fn dead_hung_and_unreachable_hosts_are_named_and_survived() {
    let (Some(server), shell) = (Server::start(), Shell::new()) else { return };
    let remote = prepare(&shell, "case $ROLE in dies) kill -KILL $$; continue;; hangs) kill -STOP $$; continue;; esac");
    let hosts = server.hosts("dies,hangs,down,a");
    let errors =
        shell.expect(0, &format!("{INVERT} -o b.gfm {hosts} {remote} --worker-timeout 8; cmp b.gfm expected.gfm")).1;
    live_workers(&shell).iter().for_each(|pid| drop(shell.command(&format!("kill -CONT {pid}")).status()));
    for notice in ["dies: lost: its worker has ended", "hangs: lost: no heartbeat", "down: skipped"] {
        assert!(errors.contains(notice), "{errors}");
    }
    eventually("the hung worker to end", || live_workers(&shell).is_empty());
}

#[test]
fn a_run_that_loses_every_host_resumes_on_others() {
    let (Some(server), shell) = (Server::start(), Shell::new()) else { return };
    let remote = prepare(&shell, "[ ! -e dead ] && (( ++answers < 6 )) || { touch dead; kill -KILL $$; continue; }");
    shell.fails(
        3,
        &format!("{INVERT} -o b.gfm {} {remote}", server.hosts("dies")),
        &["no worker is left", "the work so far"],
    );
    let errors = shell.expect(0, &format!("{INVERT} -o b.gfm {}; cmp b.gfm expected.gfm", server.hosts("a,b"))).1;
    assert!(errors.contains("resuming"), "{errors}");
}

#[test]
fn a_host_that_comes_back_is_used_again_whatever_its_remote_command() {
    let (Some(server), shell) = (Server::start(), Shell::new()) else { return };
    let remote = prepare(&shell, "if mkdir once; then kill -KILL $$; continue; fi");
    let worker = &shell.json(&format!("{INVERT} -o b.gfm {} {remote}", server.hosts("tmux")))["workers"][0];
    assert!(worker["returns"] == 1 && worker.get("failure").unwrap().is_null(), "{worker}");
    shell.run("cmp b.gfm expected.gfm");
}

#[test]
fn no_host_is_lost_behind_a_crowded_gateway() {
    let (Some(server), shell) = (Server::start(), Shell::new()) else { return };
    let remote = prepare(&shell, "until [ $(wc -l < pids) = 24 ]; do sleep 0.1; done");
    let errors = shell.expect(0, &format!("{INVERT} -o b.gfm {} {remote}", server.hosts("behind[1-24]"))).1;
    assert!(errors.lines().all(|line| line.contains("had not answered")), "{errors}");
    shell.run("cmp b.gfm expected.gfm");
}

#[test]
fn a_jump_host_asks_nothing_on_the_terminal() {
    let (Some(server), shell) = (Server::start(), Shell::new()) else { return };
    shell.run("gfmat gen --size 9 --kind invertible -o a.gfm");
    std::fs::write(shell.path("job"), format!("{INVERT} -o b.gfm {} --worker-timeout 600", server.hosts("beyond")))
        .unwrap();
    assert!(shell.expect(3, "timeout 100 script -qec 'sh job' /dev/null").0.contains("Host key verification failed"));
}

#[test]
fn workers_end_with_their_coordinator_over_ssh() {
    let (Some(server), shell) = (Server::start(), Shell::new()) else { return };
    workers_end_with_their_coordinator(&shell, &server.hosts("a,b"));
}

#[test]
fn a_host_that_cannot_be_used_gets_a_message_with_the_cure() {
    let (Some(server), shell) = (Server::start(), Shell::new()) else { return };
    shell.run("gfmat gen --size 9 --kind invertible -o a.gfm");
    for (host, flags, causes) in [
        ("keyless", "", ["keyless: skipped", "ssh-copy-id"]),
        ("stranger", "", ["stranger: skipped", "host's key"]),
        ("beyond", "", ["beyond: skipped", "jump host"]),
        ("bare", "--remote-gfmat /no/gfmat", ["bare: skipped", "--remote-gfmat"]),
    ] {
        shell.fails(3, &format!("{INVERT} -o b.gfm {} {flags}", server.hosts(host)), &causes);
    }
    assert_eq!(shell.files(), ["a.gfm"]);
}
