//! The first page of the help, which groups the commands by what a user wants to do.

use clap::CommandFactory;

use super::args::Cli;

const EXAMPLES: &str = "\
Examples:
  echo '[[1, 0, 1], [0, 1, 1], [1, 1, 0]]' | gfmat rank
  gfmat gen --field 2^8 --size 20k --seed 1 | gfmat repair -o a.gfm
  gfmat invert a.gfm -o b.gfm --memory 256M --verify
";

const GROUPS: [(&str, &[&str]); 8] = [
    ("Solve and invert", &["solve", "invert", "repair", "pinv", "adjugate", "factor"]),
    ("Find ranks and subspaces", &["rank", "rref", "kernel", "basis", "intersect", "systematic"]),
    ("Find invariants", &["det", "trace", "charpoly", "minpoly", "distance"]),
    ("Combine and cut", &["mul", "add", "sub", "scale", "pow", "kron", "transpose", "slice", "stack"]),
    ("Make and convert", &["gen", "convert", "enumerate"]),
    ("Look and check", &["info", "show", "plot", "check", "diff", "verify"]),
    ("Find row moves and circuits", &["moves", "replay"]),
    ("Set up", &["backends", "bench", "completions", "man", "worker"]),
];

/// clap has one list of commands, so the groups go into a template.
pub(super) fn with_groups() -> clap::Command {
    let root = Cli::command();
    let mut template = format!("{{about}}\n\n{{usage-heading}} {{usage}}\n\n{EXAMPLES}");
    for (title, names) in GROUPS {
        template += &format!("\n{title}:\n");
        for command in names.iter().filter_map(|name| root.find_subcommand(name)) {
            let about = command.get_about().map(ToString::to_string).unwrap_or_default();
            // The first clause is enough here, and the command's own help has the rest.
            let summary = about.split([';', ':']).next().unwrap_or_default();
            template += &format!("  {:12} {summary}\n", command.get_name());
        }
    }
    template += "\n`gfmat COMMAND --help` has the flags of a command, and an example.\n\n{all-args}{after-help}";
    root.help_template(template)
        .mut_subcommands(|command| command.hide(true))
        .override_usage("gfmat COMMAND [INPUT...] [-o OUT] [OPTIONS]")
}

#[test]
fn every_command_is_in_one_group() {
    let mut grouped: Vec<&str> = GROUPS.iter().flat_map(|(_, names)| names.iter().copied()).collect();
    let root = Cli::command();
    let mut all: Vec<&str> = root.get_subcommands().map(clap::Command::get_name).collect();
    grouped.sort_unstable();
    all.sort_unstable();
    assert_eq!(grouped, all);
}
