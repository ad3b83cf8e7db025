//! The commands whose result is a value, a verdict or a picture.

use std::io::IsTerminal;
use std::path::Path;

use serde_json::{Value, json};

use super::args::Two;
use super::context::Context;
use super::report;
use crate::domain::{Domain, Ring, Scalar};
use crate::error::{Error, Result, printable};
use crate::formats::{self, Format, Need, Opened};
use crate::ops::{self, Difference, Operation, Rank};
use crate::session::WorkerReport;
use crate::shapes::format_shape;

pub(super) fn rank(context: &mut Context<'_>, path: &Path) -> Result<()> {
    let operation = Operation::Rank { wants_profile: context.options.json };
    let Some(found) = context.evaluate::<Rank>(&[path], operation)? else { return Ok(()) };
    context.report_method();
    let rank = found.rank;
    let Some([pivot_rows, pivot_cols]) = found.profile else {
        return context.print(&format!("{rank}\n"), &json!({ "rank": rank }));
    };
    // As a `Value`, the lists would take more memory than the plan has for them.
    #[derive(serde::Serialize)]
    struct Profile {
        rank: usize,
        pivot_rows: Vec<usize>,
        pivot_cols: Vec<usize>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        workers: Vec<WorkerReport>,
    }
    let profile = Profile { rank, pivot_rows, pivot_cols, workers: context.session.workers() };
    context.stream(|output| {
        serde_json::to_writer(&mut *output, &profile)?;
        writeln!(output)
    })
}

/// The whole of a command that prints one element, under this key in JSON.
pub(super) fn scalar(context: &mut Context<'_>, path: &Path, key: &str, operation: Operation) -> Result<()> {
    let Some(value) = context.evaluate(&[path], operation)?.as_ref().map(Scalar::to_string) else { return Ok(()) };
    context.report_method();
    context.print(&format!("{value}\n"), &json!({ key: value }))
}

/// Prints the coefficients of the polynomial that an operation gives.
pub(super) fn polynomial(context: &mut Context<'_>, path: &Path, key: &str, operation: Operation) -> Result<()> {
    let Some(coefficients) = context.evaluate::<Vec<Scalar>>(&[path], operation)? else { return Ok(()) };
    let words: Vec<String> = coefficients.iter().map(ToString::to_string).collect();
    context.print(&(words.join(" ") + "\n"), &json!({ key: words }))
}

/// The exit code gives the verdict. `--json` prints it as well, whichever it is.
fn conclude(context: &mut Context<'_>, verdict: Result<&str>, details: Value) -> Result<()> {
    if context.options.json {
        context.print("", &report::joined([json!({ "ok": verdict.is_ok() }), details]))?;
    }
    verdict.map(|remark| {
        if std::io::stderr().is_terminal() {
            context.console.remark(remark)
        }
    })
}

pub(super) fn verify(
    context: &mut Context<'_>,
    Two { a, b }: &Two,
    rhs: Option<&Path>,
    wants_exact: bool,
) -> Result<()> {
    let inputs = context.read_all(&[a.as_path(), b].into_iter().chain(rhs).collect::<Vec<_>>())?;
    let Some(verdict) = context.apply::<Result<()>>(Operation::Verify { is_exact: wants_exact }, &inputs)? else {
        return Ok(());
    };
    let is_exact = match inputs[0].domain() {
        Domain::Field(_) | Domain::Ring(Ring::Rationals) => wants_exact,
        Domain::Ring(ring) => !matches!(ring, Ring::Reals(_)),
    };
    conclude(context, verdict.map(|()| "the check holds"), json!({ "exact": is_exact }))
}

pub(super) fn diff(context: &mut Context<'_>, Two { a, b }: &Two) -> Result<()> {
    let inputs = context.read_all(&[a, b])?;
    let [a, b] = [0, 1].map(|index| context.inputs[index].name.clone());
    let [a_shape, b_shape] = [0, 1].map(|index| format_shape(inputs[index].shape()));
    if a_shape != b_shape {
        let complaint = format!("the shapes differ: {a} is {a_shape}, and {b} is {b_shape}");
        return conclude(context, Err(Error::no_answer(complaint)), json!({}));
    }
    let Some(outcome) = context.apply::<Option<Difference>>(Operation::Diff, &inputs)? else { return Ok(()) };
    let Some(difference) = outcome else { return conclude(context, Ok("the matrices are equal"), json!({})) };
    let [first, second] = difference.entries.each_ref().map(ToString::to_string);
    let details = json!({ "row": difference.row, "col": difference.col, "first": first, "second": second });
    conclude(context, Err(difference.as_error(&a, &b)), details)
}

pub(super) fn check(context: &mut Context<'_>, path: &Path) -> Result<()> {
    context.reading.need = Need::Checksums;
    context.read(path)?;
    context.session.check(&context.inputs[0])?;
    let remark = match context.inputs[0].format {
        Format::Gfm => "every checksum holds".into(),
        other => format!("it reads as {other} to its end"),
    };
    conclude(context, Ok(&remark), json!({}))
}

fn describe(input: &Opened) -> Value {
    report::describe(input.loaded.matrix.shape(), input.domain(), input.format)
}

pub(super) fn info(context: &mut Context<'_>, path: &Path) -> Result<()> {
    context.reading.need = Need::Header;
    context.read(path)?;
    let facts = report::info(&context.inputs[0]);
    let known = ["rows", "cols", "field", "poly", "digits", "format"].into_iter().filter(|key| !facts[key].is_null());
    let text: String = known.map(|key| format!("{key:8}{}\n", facts[key].to_string().trim_matches('"'))).collect();
    let reading: String =
        context.inputs[0].notes.iter().map(|note| format!("{:8}{}\n", "note", printable(note))).collect();
    context.print(&(text + &reading), &facts)
}

pub(super) fn show(context: &mut Context<'_>, path: &Path) -> Result<()> {
    context.reading.need = Need::SomeEntries;
    let a = context.read(path)?;
    let window = rustix::termios::tcgetwinsize(std::io::stdout())
        .ok()
        .filter(|window| context.is_terminal() && window.ws_col > 0);
    let height = window.map_or(24, |window| usize::from(window.ws_row).min(200));
    let width = window.map_or(80, |window| usize::from(window.ws_col).min(500));
    let corners = formats::corners(&a, height.saturating_sub(4), width)?;
    let text = format!("{}\n{corners}", a.title());
    context.print(&text, &report::joined([describe(&context.inputs[0]), json!({ "corners": corners })]))
}

pub(super) fn plot(context: &mut Context<'_>, path: &Path, pixels: usize) -> Result<()> {
    let named = context.options.output.as_deref().map_or((Ok(None), None), Format::of_path);
    if !matches!(
        (context.options.format(), named),
        (Some(Format::Png), (_, None)) | (None, (Ok(None | Some(Format::Png)), None))
    ) {
        return Err(Error::input("plot draws a PNG; name a file like -o picture.png"));
    }
    context.refuse_binary_on_terminal(Format::Png)?;
    let a = context.read(path)?;
    let target = context.take_target();
    let name = target.name.clone();
    let job = ops::plot(&a, pixels, target, name)?;
    let Some(target) = context.run(job)? else { return Ok(()) };
    target.publish()?;
    context.report(report::describe(a.shape(), a.domain(), Format::Png))
}

pub(super) fn backends(context: &mut Context<'_>) -> Result<()> {
    let available = ops::backends();
    let in_use = context.session.backend_name();
    let line = |&(name, description): &(&str, &str)| {
        format!("{name:12} {description}{}\n", if name == in_use { " (in use)" } else { "" })
    };
    let names: Vec<&str> = available.iter().map(|&(name, _)| name).collect();
    context.print(&available.iter().map(line).collect::<String>(), &json!({ "backends": names, "backend": in_use }))
}
