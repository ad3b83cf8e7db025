//! Holds that no message outside `src/cli` spells a flag. It names a `Setting` instead, which each front words itself.

use std::path::Path;

use regex_lite::Regex;

/// What may spell flags: the command, the table of settings, and the last words of a command that has no memory left.
const EXEMPT: [&str; 3] = ["cli", "error/wording.rs", "allocator/mod.rs"];

fn collect_spelt_flags(root: &Path, path: &Path, found: &mut Vec<String>) {
    let name = path.strip_prefix(root).unwrap().to_str().unwrap();
    if EXEMPT.contains(&name) || path.file_stem().is_some_and(|stem| stem == "tests") {
        return;
    } else if path.is_dir() {
        return path.read_dir().unwrap().for_each(|entry| collect_spelt_flags(root, &entry.unwrap().path(), found));
    } else if !name.ends_with(".rs") {
        return;
    }
    // A command line stands between backticks, and the other options here are srun's.
    let passed_over = Regex::new(r"^\s*//.*|`[^`]*`|--[a-z-]+=|--overlap").unwrap();
    let flag = Regex::new(r"--[a-z]| -o\b|the command again").unwrap();
    let source = std::fs::read_to_string(path).unwrap();
    let lines = (1..).zip(source.lines()).take_while(|(_, line)| *line != "#[test]");
    let spelling = lines.filter(|(_, line)| flag.is_match(&passed_over.replace_all(line, "")));
    found.extend(spelling.map(|(number, line)| format!("{name}:{number}: {}", line.trim())));
}

#[test]
fn only_the_command_spells_flags() {
    let (root, mut found) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), Vec::new());
    collect_spelt_flags(&root, &root, &mut found);
    assert!(found.is_empty(), "use `message!`, as src/error.rs shows:\n{}", found.join("\n"));
}
