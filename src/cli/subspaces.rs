//! The commands that pick rows and columns, span and meet row spaces, and solve.

use std::io::{BufWriter, Write};
use std::path::Path;

use serde_json::json;

use super::args::{End, RrefArgs, SliceArgs, SolveArgs, Two};
use super::context::{Context, MatrixTarget};
use super::values::PickList;
use crate::error::Result;
use crate::formats::{Need, Picks};
use crate::ops::{Answer, Choice, FactorMemo, Operation, Preference, Selection, Solution, System};
use crate::session::factor_files;
use crate::store::LazyMatrix;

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
    let a = context.read(&input.a)?;
    let (rows, cols) = (choice(row_list, rows.is_some(), a.rows()), choice(col_list, cols.is_some(), a.cols()));
    context.produce(Operation::Slice { rows, cols }.job(&[a])?)
}

/// Reads `--prefer-cols`, and returns what makes a preference of it once the number of columns is known.
fn read_preference(context: &mut Context<'_>, list: Option<&PickList>) -> Result<impl Fn(usize) -> Preference + use<>> {
    let picks = read_list(context, list, "pivot_cols")?.unwrap_or_default();
    Ok(move |cols| Preference(picks.ranges(cols)))
}

pub(super) fn rref(context: &mut Context<'_>, arguments: &RrefArgs) -> Result<()> {
    let &RrefArgs { ref input, trim: is_trimmed, ref transform, ref prefer_cols } = arguments;
    let second = transform.as_ref().map(|path| context.matrix_target(path, "--transform")).transpose()?;
    let preference = read_preference(context, prefer_cols.as_ref())?;
    let a = context.read(&input.a)?;
    let preference = preference(a.cols());
    let Some(MatrixTarget { mut target, format, compression }) = second else {
        return context.produce(Operation::Rref { is_trimmed, preference }.job(&[a])?);
    };
    let format = format.unwrap_or_else(|| context.output_format(a.domain()));
    format.require_domain(a.domain())?;
    let both = context.apply::<[LazyMatrix; 2]>(Operation::RrefWithTransform { is_trimmed, preference }, &[a])?;
    let Some([form, transform]) = both else { return Ok(()) };
    context.session.write(&transform, (format, compression), &mut target)?;
    context.emit(&form, vec![target], json!({}))
}

pub(super) fn systematic(context: &mut Context<'_>, path: &Path, identity: End, order: Option<&Path>) -> Result<()> {
    let mut list = order.map(|path| context.list_target(path, "--order")).transpose()?;
    let operation = Operation::Systematic { is_identity_right: identity == End::Right };
    let Some((form, cols)) = context.evaluate::<(LazyMatrix, Selection)>(&[path], operation)? else { return Ok(()) };
    if let Some(list) = &mut list {
        let mut output = BufWriter::new(&mut *list);
        let written = cols.iter().try_for_each(|col| writeln!(output, "{col}")).and_then(|()| output.flush());
        drop(output);
        written.map_err(|error| list.failure(&error))?;
    }
    context.emit(&form, list.into_iter().collect(), json!({}))
}

pub(super) fn basis(context: &mut Context<'_>, path: &Path, modulo: Option<&Path>) -> Result<()> {
    let paths: Vec<&Path> = [path].into_iter().chain(modulo).collect();
    let Some((basis, rows)) = context.evaluate::<(LazyMatrix, Selection)>(&paths, Operation::Basis)? else {
        return Ok(());
    };
    let rows: Vec<usize> = rows.iter().filter(|_| context.options.json).collect();
    context.emit(&basis, Vec::new(), json!({ "pivot_rows": rows }))
}

pub(super) fn solve(context: &mut Context<'_>, arguments: &SolveArgs) -> Result<()> {
    let &SolveArgs { inputs: Two { ref a, ref b }, left: is_left, any, ref prefer_cols } = arguments;
    let system = System { is_left, answer: Answer::any_if(any), counts_free_variables: context.options.json };
    let preference = read_preference(context, prefer_cols.as_ref())?;
    let factors = (a.is_dir() && a != Path::new("-")).then(|| factor_files(a)).transpose()?;
    let paths: Vec<&Path> = factors.as_ref().map_or(vec![a, b], |[p, l, u]| vec![p, l, u, b]);
    let operands = context.read_all(&paths)?;
    let preference = prefer_cols.as_ref().map(|_| preference(operands[0].cols()));
    let operation = Operation::solving(operands.len(), system, preference, FactorMemo::default)?;
    let solution: Option<Solution> = context.apply(operation, &operands)?;
    let Some(solution) = solution else { return Ok(()) };
    context.emit(&solution.matrix, Vec::new(), json!({ "free_variables": solution.free_variables }))
}
