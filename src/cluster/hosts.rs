//! The names of hosts, from a flag or a file.

use std::io::Read;
use std::path::Path;

use crate::error::{Error, Message, Result, Setting, message, quoted};

const MAX_HOSTS: usize = 4096;
/// A larger number after a host is more likely a port, for a command that takes the place of ssh.
const MAX_SLOTS: u32 = 1024;
const MAX_FILE_BYTES: u64 = 16 << 20;

fn checked(name: &str) -> Result<String> {
    let is_url = name.starts_with("ssh://");
    let is_allowed =
        |letter: char| letter.is_ascii_alphanumeric() || "._-@:%+".contains(letter) || is_url && "/[]".contains(letter);
    let problem = match name {
        _ if name.starts_with('-') || name.contains("@-") => {
            message!("starts with `-`, so ssh would take it for an option; put options in {}", Setting::Ssh)
        }
        _ if !name.chars().all(is_allowed) => {
            "is no host name; write it like node1, user@node1 or ssh://node1:2222".into()
        }
        _ => return Ok(name.into()),
    };
    Err(Error::input(message!("the host {} {}", quoted(name), problem)))
}

fn counted(hosts: Vec<String>) -> Result<Vec<String>> {
    match hosts.len() {
        0 => Err(Error::input("it names no host")),
        1..=MAX_HOSTS => Ok(hosts),
        count => Err(Error::input(format!("it names {count} hosts, and the limit is {MAX_HOSTS}"))),
    }
}

/// Commas between brackets belong to a range.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut is_in_range = false;
    let is_separator = move |letter: char| {
        is_in_range = letter == '[' || is_in_range && letter != ']';
        letter.is_whitespace() || letter == ',' && !is_in_range
    };
    text.split(is_separator).filter(|word| !word.is_empty())
}

/// Removes the count from a host like MPI's `node1:4`. An IPv6 address has more colons.
fn without_slots(word: &str) -> &str {
    let is_count = |slots: &str| slots.parse().is_ok_and(|slots| (1..=MAX_SLOTS).contains(&slots));
    word.split_once(':').filter(|(host, slots)| !host.is_empty() && is_count(slots)).map_or(word, |(host, _)| host)
}

/// The hosts of one word, which may have Slurm's ranges, as in `rack[1-2]node[01-16,20]`.
fn expanded(word: &str) -> Result<Vec<String>> {
    if word.starts_with("ssh://") {
        return Ok(vec![checked(word)?]);
    }
    let refusal = || {
        Error::input(format!("{} is no list of at most {MAX_HOSTS} hosts; write it like node[01-16,20]", quoted(word)))
    };
    let (mut names, mut rest) = (vec![String::new()], word);
    while let Some((before, after)) = rest.split_once('[') {
        let (ranges, after) = after.split_once(']').ok_or_else(refusal)?;
        let numbers =
            numbers_in(ranges).filter(|numbers| numbers.len() * names.len() <= MAX_HOSTS && word.len() < 1 << 16);
        let numbers = numbers.ok_or_else(refusal)?;
        names =
            names.iter().flat_map(|name| numbers.iter().map(move |number| format!("{name}{before}{number}"))).collect();
        rest = after;
    }
    names.iter().map(|name| checked(&format!("{name}{rest}"))).collect()
}

/// Lists the numbers of ranges like `01-03,7`, each as wide as the start of its range.
fn numbers_in(ranges: &str) -> Option<Vec<String>> {
    let mut numbers = Vec::new();
    for range in ranges.split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let [start, end] = [first, last].map(|end| end.parse::<u32>().ok().filter(|_| end.len() <= 10));
        let (start, end) = (start?, end?);
        (start <= end && numbers.len() + ((end - start) as usize) < MAX_HOSTS).then_some(())?;
        numbers.extend((start..=end).map(|number| format!("{number:0width$}", width = first.len())));
    }
    Some(numbers)
}

/// A host that is named twice gets two workers. `source` is what messages call the list.
pub(crate) fn hosts_in_list(list: &str, source: impl Into<Message>) -> Result<Vec<String>> {
    let add = |mut hosts: Vec<String>, word| {
        hosts.extend(expanded(word)?);
        counted(hosts)
    };
    words(list).try_fold(Vec::new(), add).and_then(counted).map_err(|error| error.in_setting(source))
}

/// Batch systems name a host once for each core, or add a count. It gets one worker all the same.
pub(crate) fn hosts_in_file(path: &Path) -> Result<Vec<String>> {
    let mut text = String::new();
    let read = std::fs::File::open(path).and_then(|file| {
        encoding_rs_io::DecodeReaderBytesBuilder::new()
            .encoding(Some(encoding_rs::UTF_8))
            .bom_override(true)
            .build(file)
            .take(MAX_FILE_BYTES)
            .read_to_string(&mut text)
    });
    match read {
        Ok(bytes) if bytes as u64 == MAX_FILE_BYTES => Err(Error::input("it is larger than the limit of 16 MiB")),
        Ok(_) => hosts_in_text(&text),
        Err(error) => Err(Error::opening("it", &error)),
    }
    .map_err(|error| error.in_setting(Setting::Hostfile.to(path.display())))
}

fn hosts_in_text(text: &str) -> Result<Vec<String>> {
    let mut hosts = Vec::new();
    let mut seen = std::collections::HashSet::new();
    for (index, line) in text.replace("\r\n", "\n").split(['\n', '\r']).enumerate() {
        let named = hosts_in_line(line.split('#').next().unwrap_or_default());
        let named = named.map_err(|error| error.at(format_args!("line {}", index + 1)))?;
        hosts.extend(named.into_iter().filter(|host| seen.insert(host.clone())));
        if hosts.len() > MAX_HOSTS {
            break;
        }
    }
    counted(hosts)
}

fn hosts_in_line(line: &str) -> Result<Vec<String>> {
    let mut words = words(line);
    let Some(host) = words.next().map(without_slots) else { return Ok(Vec::new()) };
    let is_count = |word: &str| word.parse::<u32>().is_ok();
    match words.filter(|word| !word.contains('=')).collect::<Vec<_>>()[..] {
        [] => expanded(host),
        [count] if is_count(count) => expanded(host),
        // Grid Engine adds the queue, and the processors that the job is bound to.
        [count, queue, ..] if is_count(count) && queue.contains('@') => expanded(host),
        [.., word] => Err(Error::input(format!("{} follows the host; write one host a line", quoted(word)))),
    }
}

#[test]
fn host_files_are_read_as_batch_systems_and_people_write_them() {
    let text = "# the lab\r\na slots=4\r\n\r\n  me@b  # fast\ra\nssh://[::1]:2222";
    assert_eq!(hosts_in_text(text).unwrap(), ["a", "me@b", "ssh://[::1]:2222"]);
    let text = "a:4\nme@b:2 binding=rr\nc 8\nd 16 all.q@d UNDEFINED\nfe80::1\nr[1-2]n[09-10,3]:8";
    let hosts = ["a", "me@b", "c", "d", "fe80::1", "r1n09", "r1n10", "r1n3", "r2n09", "r2n10", "r2n3"];
    assert_eq!(hosts_in_text(text).unwrap(), hosts);
    for (text, cause) in [
        ("a\n-oProxyCommand=x", "line 2"),
        ("a b", "one host"),
        ("a 4 b 4", "one host"),
        ("n[4-1]", "no list"),
        ("n[1-4", "no list"),
        ("n[1-999][1-999]", "no list"),
        ("a;b", "no host"),
        ("#", "no host"),
    ] {
        assert!(hosts_in_text(text).unwrap_err().to_string().contains(cause), "{text}");
    }
    assert_eq!(hosts_in_list("a, b[1,2],a,c:4,", "").unwrap(), ["a", "b1", "b2", "a", "c:4"]);
}
