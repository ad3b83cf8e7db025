//! The commands whose result is a matrix.

use std::io::{BufWriter, Write};
use std::path::Path;

use serde_json::json;

use super::args::{GenArgs, InvertArgs, WithNumber};
use super::context::Context;
use super::report;
use crate::domain::{Domain, Field, Ring};
use crate::error::{Error, Result, quoted};
use crate::formats::{self, Format};
use crate::ops::{Factorisation, Factors, GenSpec, Operation, Repaired};
use crate::store::{LazyMatrix, Target};

pub(super) fn generate(context: &mut Context<'_>, arguments: &GenArgs) -> Result<()> {
    let domain = context.reading.field.domain()?.unwrap_or(Domain::Field(Field::GF2));
    let (rows, cols) =
        context.options.size.ok_or_else(|| Error::input("gen needs a size, such as --size 1000 or --size 30x70"))?;
    let &GenArgs { kind, rank, density, seed } = arguments;
    // A drawn seed is short enough for JSON's numbers, and to type.
    let drawn = || {
        getrandom::u64()
            .map(|seed| seed >> 16)
            .map_err(|error| Error::environment(format!("cannot draw a seed: {error}; give --seed")))
    };
    let spec = GenSpec { field: Field::GF2, kind, rows, cols, rank, density, seed: seed.map_or_else(drawn, Ok)? };
    let job = Operation::Generate(domain, spec).job(&[])?;
    if seed.is_none() && spec.uses_seed() {
        context.console.say(&format!("seed {0}; --seed {0} gives this matrix again", spec.seed));
    }
    let Some(matrix) = context.run(job)? else { return Ok(()) };
    context.emit(&matrix, Vec::new(), json!({ "seed": spec.uses_seed().then_some(spec.seed) }))
}

pub(super) fn invert(context: &mut Context<'_>, arguments: &InvertArgs) -> Result<()> {
    let a = context.read(&arguments.input.a)?;
    let has_repair = matches!(a.domain(), Domain::Field(_) | Domain::Ring(Ring::Rationals));
    let cure = if has_repair { "; `gfmat repair` makes it invertible by changing the fewest entries" } else { "" };
    if arguments.verify {
        context.session.keep_workers();
    }
    let inverting = Operation::Invert { method: context.options.method, base_case: arguments.base_case.0 };
    let inverse = context.apply::<LazyMatrix>(inverting, std::slice::from_ref(&a));
    let Some(inverse) = inverse.map_err(|error| error.explained(cure))? else { return Ok(()) };
    if arguments.verify {
        let is_exact = !matches!(a.domain(), Domain::Ring(Ring::Reals(_)));
        let cause = if is_exact { "; the memory may be failing, or gfmat has a bug" } else { "" };
        let verdict = context.apply::<Result<()>>(Operation::Verify { is_exact: false }, &[a, inverse.clone()])?;
        verdict.transpose().map_err(|error| error.explained(format!(", so the inverse was not written{cause}")))?;
    }
    context.emit(&inverse, Vec::new(), json!({ "verified": arguments.verify }))
}

pub(super) fn pow(context: &mut Context<'_>, arguments: &WithNumber) -> Result<()> {
    let (path, exponent) = arguments.split();
    let malformed = |_| Error::input(format!("the exponent {} is not a whole number", quoted(&exponent)));
    context.transform(&[path], Operation::Pow(exponent.parse().map_err(malformed)?))
}

pub(super) fn scale(context: &mut Context<'_>, arguments: &WithNumber) -> Result<()> {
    let (path, factor) = arguments.split();
    let a = context.read(path)?;
    let factor = formats::scalar(&factor, a.domain(), context.reading.field.is_named())
        .map_err(|error| error.at("the factor"))?;
    context.produce(Operation::Scale(factor).job(&[a])?)
}

fn write_changes(repaired: &Repaired, target: &mut Target) -> Result<()> {
    let name = target.name.clone();
    let failure = |error| Error::io(format_args!("write {name}"), &error);
    let mut output = BufWriter::new(target);
    for change in repaired.changes() {
        let (row, col, old, new) = change?;
        writeln!(output, "{row} {col} {old} {new}").map_err(failure)?;
    }
    output.flush().map_err(failure)
}

pub(super) fn repair(context: &mut Context<'_>, path: &Path, changes: Option<&Path>) -> Result<()> {
    let mut list = changes.map(|path| context.list_target(path, "--changes")).transpose()?;
    let Some(repaired) = context.evaluate::<Repaired>(&[path], Operation::Repair)? else { return Ok(()) };
    list.iter_mut().try_for_each(|list| write_changes(&repaired, list))?;
    let details = json!({ "rank_before": repaired.rank_before, "changes": repaired.count() });
    context.emit(&repaired.matrix, list.into_iter().collect(), details)
}

/// The files of a factorisation appear together.
pub(super) fn factor(context: &mut Context<'_>, kind: Factorisation, path: &Path) -> Result<()> {
    let directory = context.options.output.as_deref().filter(|directory| *directory != Path::new("-"));
    let directory =
        directory.ok_or_else(|| Error::input("factor writes one file a factor; name their directory with -o"))?;
    let format = context.options.format().unwrap_or(Format::Gfm);
    let paths = kind.letters().chars().map(|letter| directory.join(format!("{letter}.{}", format.extension())));
    let mut targets: Vec<Target> = paths.map(|path| context.new_target(&path)).collect::<Result<_>>()?;
    let a = context.read(path)?;
    let Some(factors) = context.apply::<Factors<LazyMatrix>>(Operation::Factor(kind), std::slice::from_ref(&a))? else {
        return Ok(());
    };
    for (factor, target) in factors.matrices.iter().zip(&mut targets) {
        context.session.write(factor, (format, None), target)?;
    }
    let files: Vec<String> = targets.iter().map(|target| target.name.clone()).collect();
    Target::publish_together(targets)?;
    context.report(report::joined([
        report::describe(a.shape(), a.domain(), format),
        json!({ "rank": factors.rank, "files": files }),
    ]))
}
