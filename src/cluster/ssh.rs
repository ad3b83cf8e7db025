//! Starts `gfmat worker` through the system's OpenSSH. Nothing but the binary's path goes through the remote shell.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use super::link::{ExitReport, Streams};
use super::pool::{Launched, Launcher};
use super::{Settings, own_directory};
use crate::error::{Error, Message, Result, Setting, message, quoted};

struct Ssh {
    hosts: Vec<String>,
    /// The program and its first arguments.
    words: Vec<String>,
    remote_gfmat: Option<String>,
}

/// `ssh` is split into words as a shell would do it, but nothing in it is expanded.
pub(crate) fn over_ssh(hosts: Vec<String>, ssh: Option<&str>, settings: Settings) -> Result<Launched> {
    let text = ssh.unwrap_or("ssh");
    let mut words = shlex::split(text).filter(|words| !words.is_empty()).ok_or_else(|| {
        Error::input(message!(
            "{} {} is no command; write it like {} 'ssh -p 2222'",
            Setting::Ssh,
            quoted(text),
            Setting::Ssh
        ))
    })?;
    if Path::new(&words[0]).ends_with("ssh") {
        // No terminal and no question, and nothing of what a configuration sets up for logins by hand.
        let options = ["BatchMode=yes", "RemoteCommand=none", "ClearAllForwardings=yes"];
        words.extend(options.into_iter().flat_map(|option| ["-o", option]).chain(["-T"]).map(String::from));
    }
    Ok(Launched { launcher: Arc::new(Ssh { hosts, words, remote_gfmat: settings.remote_gfmat.clone() }), settings })
}

impl Launcher for Ssh {
    fn hosts(&self) -> Vec<String> {
        self.hosts.clone()
    }

    fn launch(&self, host: usize) -> Result<Streams> {
        let host = &self.hosts[host];
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]).arg(host).arg(remote_command(self.remote_gfmat.as_deref()));
        // The ssh for a jump host gets none of the options. Without a terminal and a dialog it cannot ask either.
        command.env("SSH_ASKPASS_REQUIRE", "never").env_remove("DISPLAY");
        Streams::of(&mut command).map_err(|error| {
            let program = format!("{} for {host}", quoted(&self.words[0]));
            Error::launching(program, &error, message!("install OpenSSH, or name it with {}", Setting::Ssh))
        })
    }

    fn diagnose(&self, exit_report: &ExitReport) -> Message {
        let cure = cure_for_refusal(exit_report)
            .unwrap_or("check that `ssh HOST true` works, and asks for no password".into());
        message!("{}; {}", exit_report.quote(), cure)
    }

    /// A jump host that refuses, or cannot go on, closes the connection too, but then there is a cause.
    fn was_crowded_out(&self, exit_report: &ExitReport) -> bool {
        let has_cause = exit_report.says(&["ssh: connect to", "could not resolve", "connect failed", "prohibited"]);
        let signs = ["exchange_identification", "connection closed", "connection reset", "session open refused"];
        !has_cause && cure_for_refusal(exit_report).is_none() && exit_report.says(&signs)
    }
}

/// Quotes `text` so that it is one word in sh, csh and fish alike.
fn shell_word(text: &str) -> String {
    let escaped = |letter: char| if "'\\!".contains(letter) { format!("'\\{letter}'") } else { letter.into() };
    format!("'{}'", text.chars().map(escaped).collect::<String>())
}

fn remote_command(gfmat: Option<&str>) -> String {
    match gfmat.map(|path| (path, path.strip_prefix("~/"))) {
        Some((_, Some(in_home))) => format!("~/{} worker", shell_word(in_home)),
        Some((path, None)) => format!("{} worker", shell_word(path)),
        None => format!("sh -c 'PATH=\"$0:$PATH\" exec gfmat worker' {}", shell_word(&own_directory())),
    }
}

fn cure_for_refusal(exit_report: &ExitReport) -> Option<Message> {
    Some(match exit_report.status.and_then(|status| status.code()) {
        Some(126 | 127) => message!("install gfmat there, or give its path with {}", Setting::RemoteGfmat),
        _ if exit_report.says(&["command not found", "unrecognized subcommand", "glibc_"]) => {
            message!("install this release of gfmat there, or give its path with {}", Setting::RemoteGfmat)
        }
        _ if exit_report.says(&["host key verification"]) => {
            "log in once by hand, to check the host's key and that of any jump host".into()
        }
        _ if exit_report.says(&["permission denied", "password", "passphrase"]) => {
            "gfmat cannot type a password, so set up a key with ssh-copy-id, and ssh-add if it has a passphrase".into()
        }
        _ => return None,
    })
}

#[test]
fn a_path_stays_one_word_in_the_remote_shell() {
    let path = "/it's a $HOME; `b` \\ \"c\" !d *";
    let printed = Command::new("sh").args(["-c", &format!("printf '%s\\n' {}", remote_command(Some(path)))]).output();
    assert_eq!(String::from_utf8(printed.unwrap().stdout).unwrap(), format!("{path}\nworker\n"));
}
