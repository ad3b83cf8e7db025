//! The commands whose result is a value, a verdict or a picture.

use std::io::Write;
use std::path::Path;

use serde_json::{Value, json};

use super::args::Two;
use super::context::Context;
use super::report;
use crate::cluster::WorkerReport;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{self, Format, Need};
use crate::kernel::Backend;
use crate::tiled::{self, Check};

pub(super) fn rank(context: &mut Context<'_>, path: &Path) -> Result<()> {
    let matrix = context.read(&[path])?.remove(0);
    let Some(pivots) = context.compute(matrix.field(), None, "", |run| tiled::rank_profile(run, &matrix))? else {
        return Ok(());
    };
    if !context.options.json {
        return context.print(&format!("{}\n", pivots.rank()), &Value::Null);
    }
    // As a `Value`, the lists would take more memory than the plan has for them.
    #[derive(serde::Serialize)]
    struct Profile {
        rank: usize,
        pivot_rows: Vec<usize>,
        pivot_cols: Vec<usize>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        workers: Vec<WorkerReport>,
    }
    let profile = Profile {
        rank: pivots.rank(),
        pivot_rows: pivots.rows.sorted().iter().collect(),
        pivot_cols: pivots.cols.iter().collect(),
        workers: context.workers(),
    };
    context.stream(|output| {
        serde_json::to_writer(&mut *output, &profile)?;
        writeln!(output)
    })
}

pub(super) fn determinant(context: &mut Context<'_>, path: &Path) -> Result<()> {
    let matrix = context.read(&[path])?.remove(0);
    let value = context.compute(matrix.field(), None, "", |run| tiled::determinant(run, &matrix))?;
    value.map_or(Ok(()), |value| context.print(&format!("{value}\n"), &json!({ "det": value.to_string() })))
}

pub(super) fn characteristic_polynomial(context: &mut Context<'_>, path: &Path) -> Result<()> {
    let matrix = context.read(&[path])?.remove(0);
    let factors = context.compute(matrix.field(), None, "", |run| tiled::characteristic_polynomial(run, &matrix))?;
    factors.map_or(Ok(()), |factors| print_coefficients(context, &factors.coefficients()?))
}

pub(super) fn print_coefficients(context: &mut Context<'_>, coefficients: &[impl ToString]) -> Result<()> {
    let words: Vec<String> = coefficients.iter().map(ToString::to_string).collect();
    context.print(&(words.join(" ") + "\n"), &json!({ "charpoly": words }))
}

/// The exit code gives the verdict. `--json` prints it as well, whichever it is.
fn conclude(context: &mut Context<'_>, verdict: Result<&str>, details: Value) -> Result<()> {
    if verdict.as_ref().is_err_and(|error| error.kind() != ErrorKind::NoAnswer) {
        return verdict.map(drop);
    }
    if context.options.json {
        context.print("", &report::joined([json!({ "ok": verdict.is_ok() }), details]))?;
    }
    verdict.map(|remark| {
        if std::io::IsTerminal::is_terminal(&std::io::stderr()) {
            context.console.remark(remark)
        }
    })
}

pub(super) fn verify(context: &mut Context<'_>, Two { a, b }: &Two, rhs: Option<&Path>, is_exact: bool) -> Result<()> {
    let inputs = context.read(&[a.as_path(), b].into_iter().chain(rhs).collect::<Vec<_>>())?;
    let check = if is_exact { Check::Exact } else { Check::fresh()? };
    let outcome = context.compute(inputs[0].field(), None, &format!("{check:?}"), |run| {
        tiled::verify(run, &inputs[0], &inputs[1], inputs.get(2), check)
    });
    outcome
        .transpose()
        .map_or(Ok(()), |verdict| conclude(context, verdict.map(|()| "the check holds"), json!({ "exact": is_exact })))
}

pub(super) fn diff(context: &mut Context<'_>, Two { a, b }: &Two) -> Result<()> {
    let inputs = context.read(&[a, b])?;
    let (a, b, names) = (&inputs[0], &inputs[1], [0, 1].map(|index| context.inputs[index].name.clone()));
    if a.whole() != b.whole() {
        let verdict = Error::no_answer(format!(
            "the shapes differ: {} is {}, and {} is {}",
            names[0],
            a.shape(),
            names[1],
            b.shape()
        ));
        return conclude(context, Err(verdict), json!({}));
    }
    match context.compute(a.field(), None, "", |run| tiled::first_difference(run, a, b))? {
        None => Ok(()),
        Some(None) => conclude(context, Ok("the matrices are equal"), json!({})),
        Some(Some((row, col))) => {
            let (first, second) = (a.entry(row, col)?, b.entry(row, col)?);
            let verdict = Error::no_answer(format!(
                "the first difference is at row {row}, column {col}: {} has {first}, and {} has {second}",
                names[0], names[1]
            ));
            conclude(
                context,
                Err(verdict),
                json!({ "row": row, "col": col, "first": first.to_string(), "second": second.to_string() }),
            )
        }
    }
}

pub(super) fn check(context: &mut Context<'_>, path: &Path) -> Result<()> {
    context.reading.need = Need::Checksums;
    context.read(&[path])?;
    if let Some(file) = &context.inputs[0].unchecked {
        let progress = &context.engine.workspace.progress;
        progress.begin("checking", Some(1.0));
        file.check(|share| progress.advance(share))?;
    }
    let remark = match context.inputs[0].format {
        Format::Gfm => "every checksum holds".into(),
        other => format!("it reads as {other} to its end"),
    };
    conclude(context, Ok(&remark), json!({}))
}

pub(super) fn info(context: &mut Context<'_>, path: &Path) -> Result<()> {
    context.reading.need = Need::Header;
    let (matrix, format) = (context.read(&[path])?.remove(0), context.inputs[0].format);
    let modulus = matrix.field().modulus().map(|modulus| format!("poly    {modulus}\n")).unwrap_or_default();
    let text = format!(
        "rows    {}\ncols    {}\nfield   {}\n{modulus}format  {format}\n",
        matrix.rows(),
        matrix.cols(),
        matrix.field()
    );
    context.print(&text, &report::describe(&matrix, format))
}

pub(super) fn show(context: &mut Context<'_>, path: &Path) -> Result<()> {
    let matrix = context.read(&[path])?.remove(0);
    let window = rustix::termios::tcgetwinsize(std::io::stdout())
        .ok()
        .filter(|window| context.is_terminal() && window.ws_col > 0);
    let (height, width) =
        window.map_or((24, 80), |window| (usize::from(window.ws_row).min(200), usize::from(window.ws_col).min(500)));
    let corners = formats::corners(&matrix, height.saturating_sub(4), width)?;
    let value = report::joined([report::describe(&matrix, context.inputs[0].format), json!({ "corners": corners })]);
    context.print(&format!("{} matrix over {}\n{corners}", matrix.shape(), matrix.field().full_name()), &value)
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
    let matrix = context.read(&[path])?.remove(0);
    let bins = pixels.min(matrix.rows()) * pixels.min(matrix.cols());
    if context.compute(matrix.field(), None, "", |run| run.reserve(size_of::<f32>() * bins).map(drop))?.is_none() {
        return Ok(());
    }
    let mut target = context.take_target();
    let name = target.name.clone();
    formats::plot(&matrix, pixels, &mut target, &name, &context.engine.workspace)?;
    target.publish()?;
    context.report(report::describe(&matrix, Format::Png))
}

pub(super) fn backends(context: &mut Context<'_>) -> Result<()> {
    let (available, in_use) = (Backend::available(), context.engine.backend.name);
    let line = |backend: &Backend| {
        format!(
            "{:12} {}{}\n",
            backend.name,
            backend.description,
            if backend.name == in_use { " (in use)" } else { "" }
        )
    };
    let names: Vec<&str> = available.iter().map(|backend| backend.name).collect();
    context.print(&available.iter().map(line).collect::<String>(), &json!({ "backends": names, "backend": in_use }))
}
