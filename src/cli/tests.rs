//! Messages name real flags, and commands that differ in one argument share an identity only if they write alike.

use std::path::Path;
use std::sync::Arc;

use clap::{CommandFactory, Parser};

use super::args::Cli;
use super::console::Console;
use super::context::Context;
use crate::error::{Front, Setting};
use crate::reference::SeededRng;

/// Each family is a list of slots, and a command takes one choice from each. `@` stands for its own directory.
const FAMILIES: &[&[&[&str]]] = &[
    &[&["rref", "basis", "systematic", "kernel", "transpose", "pinv", "repair", "convert"], WIDE, FORMATS],
    &[&["invert", "adjugate", "pinv", "pow 2", "pow 3", "pow -2", "transpose"], &["< s.txt", "< t.txt"], FIELDS],
    &[&["det", "trace", "charpoly", "minpoly", "rank"], &["< s.txt", "< t.txt"], &["", "--json"], FIELDS],
    &[&["rref"], WIDE, &["", "--trim"], &["", "--transform @/t.txt", "--transform @/t.npy"], FORMATS],
    &[&["systematic"], WIDE, &["", "--identity right"], &["", "--order @/order"], FORMATS],
    &[&["repair"], WIDE, &["", "--changes @/changes", "--changes @/other"], FORMATS],
    &[&["kernel --any"], WIDE, &["", "--left"], &["", "--limit 1", "--limit 2"], &["", "--method sparse"]],
    &[&["solve", "mul", "add", "sub", "kron", "intersect", "stack", "stack --beside"], SQUARES, FIELDS, FORMATS],
    &[&["solve"], SQUARES, &["", "--left"], &["", "--any"]],
    &[&["basis < s.txt"], &["", "--modulo ./row.txt"], FIELDS],
    &[&["slice"], WIDE, &["", "--rows 0,1", "--rows 1,0", "--drop-rows 0,1"], &["", "--cols 1:3", "--drop-cols 1:3"]],
    &[&["factor plu", "factor leu", "factor ldu", "factor bruhat"], WIDE, &["", "--to text"]],
    &[&["moves < s.txt"], &["", "--free-permutation"], &["", "--to qasm"]],
    &[
        &["gen"],
        &["--size 6", "--size 7"],
        &["--seed 1", "--seed 2"],
        &["", "--kind lower", "--kind invertible", "--rank 2", "--rank 3", "--density 0.3", "--density 0.6"],
        &["", "--field 7", "--field 256", "--field 256 --poly 0x11b"],
    ],
    &[&["convert < head.txt"], &["--header yes", "--header no"], &["--field 7", "--field 11"]],
];
const WIDE: &[&str] = &["< a.txt", "< b.txt"];
const SQUARES: &[&str] = &["< s.txt < t.txt", "< t.txt < s.txt", "< s.txt < s.txt"];
const FIELDS: &[&str] = &["", "--field 3", "--field 4"];
const FORMATS: &[&str] = &["", "--to gfm", "--to npy", "--to mtx"];

const INPUTS: [(&str, &str); 6] = [
    ("a.txt", "01101\n01101\n00111\n01010\n"),
    ("b.txt", "01101\n11001\n10100\n00011\n"),
    ("s.txt", "010\n101\n100\n"),
    ("t.txt", "110\n011\n001\n"),
    ("row.txt", "010\n"),
    ("head.txt", "2 2\n1 0\n0 1\n"),
];

/// The label and the bytes of each file that a command writes. `< NAME` and `./NAME` stand for an input.
fn results_of(line: &str, inputs: &Path) -> Vec<(u64, Vec<u8>)> {
    let own = tempfile::tempdir().unwrap();
    let line = format!("gfmat {} -q -o @/out", line.replace("< ", "./"));
    let mut words: Vec<String> = line.split_whitespace().map(String::from).collect();
    // The exponent of `pow` follows its matrix.
    if words[1] == "pow" {
        words.swap(2, 3);
    }
    let placed = |word: &String| {
        word.replace("./", &format!("{}/", inputs.display())).replace('@', own.path().to_str().unwrap())
    };
    let cli = Cli::parse_from(words.iter().map(placed));
    let mut context = Context::new(&cli, &Arc::new(Console::new(true))).unwrap();
    super::carry_out(&cli.command, &mut context).unwrap_or_else(|error| panic!("{line}: {error}"));
    let results = context.session.engine.lease_terms.as_ref().unwrap().results();
    assert!(!results.is_empty(), "{line} has no identity");
    results.iter().map(|result| (result.label, std::fs::read(&result.path).unwrap())).collect()
}

#[test]
fn commands_that_differ_in_one_argument_have_other_identities_whenever_their_results_differ() {
    let inputs = tempfile::tempdir().unwrap();
    for (name, text) in INPUTS {
        let spaced =
            |row: &str| row.replace(' ', "").chars().flat_map(|digit| [digit, ' ']).chain(['\n']).collect::<String>();
        std::fs::write(inputs.path().join(name), text.lines().map(spaced).collect::<String>()).unwrap();
    }
    let rng = &mut SeededRng::new(1);
    for family in FAMILIES {
        let mut differing = 0;
        for round in 0..8 * family.len() {
            let mut words: Vec<&str> = family.iter().map(|choices| choices[rng.below(choices.len())]).collect();
            let first = words.join(" ");
            let slot = round % family.len();
            let others: Vec<&str> = family[slot].iter().copied().filter(|&other| other != words[slot]).collect();
            words[slot] = others.get(rng.below(others.len().max(1))).unwrap_or(&words[slot]);
            let second = words.join(" ");
            let [ours, theirs] = [&first, &second].map(|line| results_of(line, inputs.path()));
            assert!(first != second || ours == theirs, "`{first}` has no one identity");
            for ((label, bytes), (other_label, other_bytes)) in
                ours.iter().flat_map(|a| theirs.iter().map(move |b| (a, b)))
            {
                assert!(label != other_label || bytes == other_bytes, "`{first}` would pass for `{second}`");
            }
            differing += usize::from(ours.iter().map(|result| &result.1).ne(theirs.iter().map(|result| &result.1)));
        }
        assert!(differing >= 8, "{family:?} hardly ever gives different results");
    }
}

#[test]
fn every_setting_that_a_message_names_is_a_flag() {
    let command = Cli::command();
    let arguments = || command.get_subcommands().chain([&command]).flat_map(|command| command.get_arguments());
    let long = arguments().filter_map(|argument| Some(format!("--{}", argument.get_long()?)));
    let short = arguments().filter_map(|argument| Some(format!("-{}", argument.get_short()?)));
    let flags: Vec<String> = long.chain(short).collect();
    for setting in Setting::ALL {
        assert!(flags.iter().any(|flag| flag == setting.name(Front::Command)), "{setting:?}");
    }
}
