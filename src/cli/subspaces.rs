//! The commands that pick rows and columns, span and meet row spaces, and solve.

use std::io::{BufWriter, Write};
use std::path::Path;

use serde_json::json;

use super::args::{End, SliceArgs, Two};
use super::context::Context;
use super::values::PickList;
use crate::error::Result;
use crate::formats::{Format, Need, Picks};
use crate::ops::{self, Answer, Choice, System};
use crate::session::factor_files;

/// `key` is the list that a JSON object is taken to stand for.
fn read_list(context: &mut Context<'_>, list: Option<&PickList>, key: &str) -> Result<Option<Picks>> {
    let read = |list: &PickList| match list {
        PickList::Given(picks) => Ok(picks.clone()),
        PickList::InFile(path) => context.session.open_picks(path, key),
    };
    list.map(read).transpose()
}

pub(super) fn slice(context: &mut Context<'_>, arguments: &SliceArgs) -> Result<()> {
    let SliceArgs { input, rows, cols, drop_rows, drop_cols } = arguments;
    let row_list = read_list(context, rows.as_ref().or(drop_rows.as_ref()), "pivot_rows")?;
    let col_list = read_list(context, cols.as_ref().or(drop_cols.as_ref()), "pivot_cols")?;
    let choice = |list: Option<Picks>, is_kept: bool, len: usize| match list.unwrap_or_default().ranges(len) {
        ranges if is_kept => Choice::Keep(ranges),
        ranges => Choice::Drop(ranges),
    };
    context.reading.need = Need::SomeEntries;
    context.transform(&input.a, |a| {
        ops::slice(a, choice(row_list, rows.is_some(), a.rows()), choice(col_list, cols.is_some(), a.cols()))
    })
}

pub(super) fn rref(context: &mut Context<'_>, path: &Path, is_trimmed: bool, transform: Option<&Path>) -> Result<()> {
    let Some(transform_path) = transform else { return context.transform(path, |a| ops::rref(a, is_trimmed)) };
    let (format, compression) = Format::of_path(transform_path);
    let format = format?;
    format.map(Format::require_written).transpose()?;
    let mut target = context.second_target(transform_path, "--transform")?;
    let a = context.read(path)?;
    let format = format.unwrap_or_else(|| context.output_format(a.domain()));
    format.require_domain(a.domain())?;
    let Some([form, transform]) = context.run(ops::rref_with_transform(&a, is_trimmed)?)? else { return Ok(()) };
    context.session.write(&transform, (format, compression), &mut target)?;
    context.emit(&form, vec![target], json!({}))
}

pub(super) fn systematic(context: &mut Context<'_>, path: &Path, identity: End, order: Option<&Path>) -> Result<()> {
    let mut list = order.map(|path| context.list_target(path, "--order")).transpose()?;
    let job = ops::systematic(&context.read(path)?, identity == End::Right)?;
    let Some((form, cols)) = context.run(job)? else { return Ok(()) };
    if let Some(list) = &mut list {
        let mut output = BufWriter::new(&mut *list);
        let written = cols.iter().try_for_each(|col| writeln!(output, "{col}")).and_then(|()| output.flush());
        drop(output);
        written.map_err(|error| list.failure(&error))?;
    }
    context.emit(&form, list.into_iter().collect(), json!({}))
}

pub(super) fn basis(context: &mut Context<'_>, path: &Path, modulo: Option<&Path>) -> Result<()> {
    let inputs = context.read_all(&[path].into_iter().chain(modulo).collect::<Vec<_>>())?;
    let Some((basis, rows)) = context.run(ops::basis(&inputs[0], inputs.get(1))?)? else { return Ok(()) };
    let rows: Vec<usize> = rows.iter().filter(|_| context.options.json).collect();
    context.emit(&basis, Vec::new(), json!({ "pivot_rows": rows }))
}

pub(super) fn solve(context: &mut Context<'_>, Two { a, b }: &Two, is_left: bool, answer: Answer) -> Result<()> {
    let system = System { is_left, answer, counts_free_variables: context.options.json };
    let job = if a.is_dir() && a != Path::new("-") {
        let [p, l, u] = factor_files(a)?;
        let inputs = context.read_all(&[&p, &l, &u, b])?;
        ops::solve_with_factors([&inputs[0], &inputs[1], &inputs[2]], &inputs[3], system)?
    } else {
        let inputs = context.read_all(&[a, b])?;
        ops::solve(&inputs[0], &inputs[1], system)?
    };
    let Some(solution) = context.run(job)? else { return Ok(()) };
    context.emit(&solution.matrix, Vec::new(), json!({ "free_variables": solution.free_variables }))
}
