//! The limits on memory: the host's, a control group's, Slurm's and those of `ulimit`.

use std::fs::read_to_string;
use std::ops::Range;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

use super::system;

/// The least of all limits.
pub(crate) fn memory_limit() -> usize {
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = [
        system::physical_memory(),
        cgroup_limit(&groups, Path::new("/sys/fs/cgroup")),
        slurm_limit(|name| std::env::var(name).ok()),
        address_space_left(),
    ];
    limits.into_iter().flatten().min().unwrap_or(4 << 30)
}

/// `ulimit -v` and `ulimit -d`, each with the line of `/proc/self/status` that says how much of it is used.
fn address_limits() -> impl Iterator<Item = (usize, &'static str)> {
    // OpenBSD has no limit on the whole address space.
    let limits = [
        #[cfg(not(target_os = "openbsd"))]
        (Resource::As, "VmSize:"),
        (Resource::Data, "VmData:"),
    ];
    limits.into_iter().filter_map(|(resource, key)| Some((getrlimit(resource).current?.try_into().ok()?, key)))
}

/// A figure that Linux keeps about this process.
pub(crate) fn own_figure(file: &str, key: &str) -> Option<u64> {
    let text = read_to_string(format!("/proc/self/{file}")).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok())
}

/// What this process may still allocate, touched or not, if there is a limit to that.
pub(crate) fn address_space_left() -> Option<usize> {
    let used = |key: &str| own_figure("status", key).unwrap_or(0) as usize;
    address_limits().map(|(limit, key)| limit.saturating_sub(used(key) << 10)).min()
}

/// Has all threads share one heap under a limit on addresses. Only gfmat's own process calls this, before any thread.
pub(crate) fn economise_address_space() {
    if address_limits().next().is_some() {
        system::use_one_heap();
    }
}

/// Gives up the pages of gfmat's own code and constants that have been used so far.
///
/// Linux maps a program in pieces of up to 2 MiB, so that parsing the arguments and the inputs makes most of it
/// resident, and it would count against the budget to the end. Only gfmat's own process calls this.
pub(crate) fn release_used_code() {
    let maps = read_to_string("/proc/self/smaps").unwrap_or_default();
    unchanged_mappings(&maps, release_used_code as *const () as usize).into_iter().for_each(system::release_pages);
}

/// The read-only mappings of the file that is mapped at `address`, without those that relocation has written to.
fn unchanged_mappings(smaps: &str, address: usize) -> Vec<Range<usize>> {
    struct Mapping<'a> {
        addresses: Range<usize>,
        /// The device and the inode, which is 0 for memory without a file.
        file: (&'a str, &'a str),
        is_writable: bool,
        is_unchanged: bool,
    }
    let mut mappings: Vec<Mapping<'_>> = Vec::new();
    for line in smaps.lines() {
        match (&line.split_whitespace().collect::<Vec<_>>()[..], mappings.last_mut()) {
            (&["Anonymous:", kib, _], Some(mapping)) => mapping.is_unchanged = kib == "0",
            (&[bounds, permissions, _, device, inode, ..], _) if !bounds.ends_with(':') => {
                let mut bounds = bounds.split('-').map(|bound| usize::from_str_radix(bound, 16).unwrap_or(0));
                let addresses = bounds.next().unwrap_or(0)..bounds.next().unwrap_or(0);
                let is_writable = permissions.contains('w');
                mappings.push(Mapping { addresses, file: (device, inode), is_writable, is_unchanged: false });
            }
            _ => {}
        }
    }
    let is_own = |mapping: &&Mapping<'_>| mapping.addresses.contains(&address) && mapping.file.1 != "0";
    let own = mappings.iter().find(is_own).map(|mapping| mapping.file);
    mappings.retain(|mapping| Some(mapping.file) == own && !mapping.is_writable && mapping.is_unchanged);
    mappings.into_iter().map(|mapping| mapping.addresses).collect()
}

/// Slurm may enforce its limit by polling, without a control group. Its variables count MiB, and 0 is no limit.
fn slurm_limit(variable: impl Fn(&str) -> Option<String>) -> Option<usize> {
    let bytes = |name: &str| {
        let text = variable(name)?.trim().to_uppercase();
        let digits = text.trim_end_matches(char::is_alphabetic);
        let unit = text[digits.len()..].chars().next().unwrap_or('M');
        let shift = 10 * ("KMGT".find(unit)? + 1);
        digits.parse::<usize>().ok().filter(|&number| number > 0)?.checked_mul(1 << shift)
    };
    let count =
        |names: &[&str]| names.iter().find_map(|name| variable(name)?.parse::<usize>().ok()).unwrap_or(1).max(1);
    let limits = [
        bytes("SLURM_MEM_PER_NODE"),
        bytes("SLURM_MEM_PER_CPU")
            .map(|each| each.saturating_mul(count(&["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"]))),
        bytes("SLURM_MEM_PER_GPU").map(|each| each.saturating_mul(count(&["SLURM_GPUS_ON_NODE"]))),
    ];
    limits.into_iter().flatten().min()
}

/// The least limit on the way up from this process's group, in either version of the hierarchy.
fn cgroup_limit(membership: &str, root: &Path) -> Option<usize> {
    let mut files = Vec::new();
    for line in membership.lines() {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let (mount, names): (&str, &[&str]) = match controllers {
            "" => ("", &["memory.max", "memory.high"]),
            _ if controllers.split(',').any(|name| name == "memory") => ("memory", &["memory.limit_in_bytes"]),
            _ => continue,
        };
        for ancestor in Path::new(group.trim_start_matches('/')).ancestors() {
            files.extend(names.iter().map(|name| root.join(mount).join(ancestor).join(name)));
        }
    }
    files.iter().filter_map(|file| read_to_string(file).ok()?.trim().parse().ok()).min()
}

#[test]
fn the_least_limit_among_the_enclosing_groups_counts() {
    let root = tempfile::tempdir().unwrap();
    let limits = [
        ("job/step/memory.max", "max"),
        ("job/memory.max", "5000\n"),
        ("memory.high", "7000"),
        ("memory/memory.limit_in_bytes", "900"),
    ];
    for (file, limit) in limits {
        std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
        std::fs::write(root.path().join(file), limit).unwrap();
    }
    assert_eq!(cgroup_limit("0::/job/step\n", root.path()), Some(5000));
    assert_eq!(cgroup_limit("0::/\n", root.path()), Some(7000));
    // Inside a container the group's own directory is the root of the mount.
    assert_eq!(cgroup_limit("5:cpu:/a\n4:memory:/docker/1234\n", root.path()), Some(900));
    assert_eq!(cgroup_limit("", root.path()), None);
}

#[test]
fn slurm_gives_memory_by_the_node_or_by_the_processor() {
    let limit = |variables: &[(&str, &str)]| {
        slurm_limit(|name| variables.iter().find(|(known, _)| *known == name).map(|(_, value)| value.to_string()))
    };
    assert_eq!(limit(&[("SLURM_MEM_PER_NODE", "300")]), Some(300 << 20));
    assert_eq!(limit(&[("SLURM_MEM_PER_NODE", "2G")]), Some(2 << 30));
    assert_eq!(limit(&[("SLURM_MEM_PER_CPU", "100"), ("SLURM_CPUS_ON_NODE", "8")]), Some(800 << 20));
    assert_eq!(
        limit(&[("SLURM_MEM_PER_CPU", "100"), ("SLURM_CPUS_ON_NODE", "8"), ("SLURM_CPUS_PER_TASK", "2")]),
        Some(200 << 20)
    );
    assert_eq!(limit(&[("SLURM_MEM_PER_GPU", "100")]), Some(100 << 20));
    for nonsense in ["0", "", "much", "-1", "9X"] {
        assert_eq!(limit(&[("SLURM_MEM_PER_NODE", nonsense)]), None);
    }
}

#[test]
fn only_the_unchanged_pages_of_the_program_itself_are_given_up() {
    let mapping = |head: &str, kib: u32| format!("{head}\nRss: 8 kB\nAnonymous: {kib} kB\nVmFlags: rd mr mw me sd\n");
    let smaps = [
        mapping("1000-2000 r--p 00000000 fe:00 7 /bin/gfmat", 0),
        mapping("2000-5000 r-xp 00001000 fe:00 7 /bin/gfmat", 0),
        mapping("5000-6000 r--p 00004000 fe:00 7 /bin/gfmat", 4),
        mapping("6000-7000 rw-p 00005000 fe:00 7 /bin/gfmat", 0),
        mapping("8000-9000 r--p 00000000 fe:00 8 /a matrix.gfm", 0),
        mapping("a000-b000 r-xp 00000000 00:00 0", 0),
    ];
    assert_eq!(unchanged_mappings(&smaps.concat(), 0x3000), [0x1000..0x2000, 0x2000..0x5000]);
    assert_eq!(unchanged_mappings(&smaps.concat(), 0xa000), []);
}
