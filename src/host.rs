//! What the machine and its control groups allow.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

/// The physical memory, or a control group's lower limit.
pub(crate) fn memory_limit() -> usize {
    let read = |path: &str| read_to_string(path).unwrap_or_default();
    let total = read("/proc/meminfo").split_whitespace().nth(1).and_then(|kib| kib.parse::<usize>().ok());
    let physical = total.map_or(4 << 30, |kib| kib << 10);
    cgroup_limit(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup")).map_or(physical, |limit| limit.min(physical))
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

/// A temporary directory whose files do not count as memory.
pub(crate) fn temporary_directory() -> PathBuf {
    let candidates = [std::env::temp_dir(), "/var/tmp".into(), ".".into()];
    let is_on_disk = |directory: &&PathBuf| directory.is_dir() && !crate::store::fs::is_in_memory(directory);
    candidates.iter().find(is_on_disk).unwrap_or(&candidates[0]).clone()
}

/// Lets both ends of a pipe work in larger steps. Anything else, or a refusal, changes nothing.
pub(crate) fn enlarge_pipe(_file: &std::fs::File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(_file, 1 << 20);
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
