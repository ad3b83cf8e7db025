//! The command line: arguments, messages and progress. It knows no mathematics.

mod algebra;
mod args;
mod bench;
mod console;
mod context;
mod distance;
mod enumerate;
mod inspect;
mod manual;
mod moves;
mod options;
mod output;
mod overview;
mod report;
mod signals;
mod subspaces;
#[cfg(test)]
mod tests;
mod values;

use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;

use crate::error::{Error, ErrorKind, Front, Result, printable};
use crate::ops::{Answer, Operation};
use args::{Cli, Command};
use console::Console;
use context::Context;

/// The whole of the `gfmat` binary. It is no part of the library's interface.
pub fn run_command_line() -> ExitCode {
    run(&std::env::args_os().collect::<Vec<_>>()).into()
}

/// Runs a command as the only work of this process, and gives its exit code. The first argument is the program.
pub(crate) fn run(arguments: &[OsString]) -> u8 {
    let cli = parse_arguments(arguments);
    crate::host::economise_address_space();
    let console = Arc::new(Console::new(cli.options.quiet));
    let start = || Context::new(&cli, &console).and_then(Context::with_the_whole_process);
    let (outcome, context) = match (!matches!(cli.command, Command::Worker)).then(start) {
        Some(Ok(mut context)) => (carry_out(&cli.command, &mut context), Some(context)),
        Some(Err(error)) => (Err(error), None),
        None => (serve_as_worker(), None),
    };
    let _not_interrupted = signals::ending();
    let checkpoint = context.and_then(|context| context.session.conclude(&outcome));
    console.close();
    let Err(error) = outcome else { return 0 };
    let code = match error.kind() {
        ErrorKind::ClosedPipe => return 141,
        ErrorKind::Cancelled => 130,
        ErrorKind::NoAnswer => 1,
        ErrorKind::Input => 2,
        ErrorKind::Environment => 3,
    };
    console.say(&error.worded(Front::Command));
    checkpoint.inspect(|directory| console.say_where_checkpoint_is(directory));
    code
}

/// A complaint about the arguments quotes them, so it is made of arguments that are safe to show. Help is one too.
fn parse_arguments(arguments: &[OsString]) -> Cli {
    Cli::try_parse_from(arguments).unwrap_or_else(|error| {
        let shown = arguments.iter().map(|argument| printable(&argument.to_string_lossy()));
        overview::with_groups().try_get_matches_from(shown).err().unwrap_or(error).exit()
    })
}

fn serve_as_worker() -> Result<()> {
    if std::io::IsTerminal::is_terminal(&std::io::stdin()) {
        return Err(Error::input(
            "`gfmat worker` is not run by hand; `gfmat invert a.gfm -o b.gfm --hosts A,B` starts it",
        ));
    }
    crate::session::serve_as_worker();
    Ok(())
}

fn carry_out(command: &Command, context: &mut Context<'_>) -> Result<()> {
    match dispatch(command, context) {
        Err(error) if error.is_done_elsewhere() => {
            context.console.remark(&error.worded(Front::Command));
            context.report(serde_json::json!({ "done_elsewhere": true }))
        }
        outcome => outcome.map_err(|error| context.session.explain(error)),
    }
}

fn dispatch(command: &Command, context: &mut Context<'_>) -> Result<()> {
    match command {
        Command::Gen(arguments) => algebra::generate(context, arguments),
        Command::Invert(arguments) => algebra::invert(context, arguments),
        Command::Repair { input, changes } => algebra::repair(context, &input.a, changes.as_deref()),
        Command::Verify { inputs, rhs, exact } => inspect::verify(context, inputs, rhs.as_deref(), *exact),
        Command::Rank(input) => inspect::rank(context, &input.a),
        Command::Det(input) => inspect::scalar(context, &input.a, "det", Operation::Det),
        Command::Trace(input) => inspect::scalar(context, &input.a, "trace", Operation::Trace),
        Command::Rref(arguments) => subspaces::rref(context, arguments),
        Command::Basis { input, modulo } => subspaces::basis(context, &input.a, modulo.as_deref()),
        Command::Intersect(inputs) => context.transform(&inputs.paths(), Operation::Intersect),
        Command::Systematic { input, identity, order } => {
            subspaces::systematic(context, &input.a, *identity, order.as_deref())
        }
        Command::Kron(inputs) => context.transform(&inputs.paths(), Operation::Kron),
        &Command::Kernel { ref input, left, any, limit } => {
            context.transform(&[&input.a], Operation::Kernel { is_left: left, answer: Answer::any_if(any), limit })
        }
        Command::Solve(arguments) => subspaces::solve(context, arguments),
        Command::Mul(inputs) => context.transform(&inputs.paths(), Operation::Mul),
        Command::Add(inputs) => context.transform(&inputs.paths(), Operation::Add),
        Command::Sub(inputs) => context.transform(&inputs.paths(), Operation::Sub),
        Command::Pow(arguments) => algebra::pow(context, arguments),
        Command::Scale(arguments) => algebra::scale(context, arguments),
        Command::Transpose(input) => context.transform(&[&input.a], Operation::Transpose),
        Command::Slice(arguments) => subspaces::slice(context, arguments),
        Command::Stack { inputs, beside } => {
            context.transform(&inputs.paths(), Operation::Stack { is_beside: *beside })
        }
        Command::Diff(inputs) => inspect::diff(context, inputs),
        Command::Factor { kind, input } => algebra::factor(context, *kind, &input.a),
        Command::Charpoly(input) => inspect::polynomial(context, &input.a, "charpoly", Operation::Charpoly),
        Command::Minpoly(input) => inspect::polynomial(context, &input.a, "minpoly", Operation::Minpoly),
        Command::Distance(arguments) => distance::run(context, arguments),
        Command::Adjugate(input) => context.transform(&[&input.a], Operation::Adjugate),
        Command::Pinv(input) => context.transform(&[&input.a], Operation::Pinv),
        Command::Enumerate(arguments) => enumerate::run(context, arguments),
        Command::Moves(arguments) => moves::find(context, arguments),
        Command::Replay { moves, m } => moves::replay(context, moves, m.as_deref()),
        Command::Convert(input) => context.transform(&[&input.a], Operation::Convert),
        Command::Info(input) => inspect::info(context, &input.a),
        Command::Check(input) => inspect::check(context, &input.a),
        Command::Show(input) => inspect::show(context, &input.a),
        Command::Plot { input, pixels } => inspect::plot(context, &input.a, usize::from(*pixels)),
        Command::Backends => inspect::backends(context),
        Command::Bench => bench::run(context),
        Command::Completions { shell } => manual::completions(context, *shell),
        Command::Man => manual::pages(context),
        Command::Worker => unreachable!("a worker has no context"),
    }
}
