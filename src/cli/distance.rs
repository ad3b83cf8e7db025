//! `gfmat distance`.

use std::path::Path;
use std::time::Duration;

use serde_json::json;

use super::args::DistanceArgs;
use super::context::{Context, MatrixTarget};
use crate::error::{Error, Result};
use crate::formats::Format;
use crate::ops::{Distance, DistanceSearch, Operation};

pub(super) fn run(context: &mut Context<'_>, arguments: &DistanceArgs) -> Result<()> {
    let &DistanceArgs { ref input, checks, ref modulo, exact, trials, seconds, until, seed, ref word } = arguments;
    let time = seconds.map(Duration::from_secs_f64);
    let search = DistanceSearch { is_of_checks: checks, is_exact: exact, trials, time, until, seed };
    let word_target = word.as_ref().map(|path| context.matrix_target(path, "--word")).transpose()?;
    let paths: Vec<&Path> = [&input.a].into_iter().chain(modulo).map(AsRef::as_ref).collect();
    let operands = context.read_all(&paths)?;
    let domain = operands[0].domain();
    word_target.iter().filter_map(|word| word.format).try_for_each(|format| format.require_domain(domain))?;
    if context.inputs[0].format == Format::Dem && (!checks || modulo.is_none()) {
        context.console.remark(
            "for the distance of the circuit, run `gfmat kernel A --member observables | gfmat distance A --checks --modulo -`",
        );
    }
    let Some(found) = context.apply::<Distance>(Operation::Distance(search), &operands)? else { return Ok(()) };
    let Distance { word, support, is_exact, trials } = found;
    if let Some(MatrixTarget { mut target, format, compression }) = word_target {
        let format = format.unwrap_or_else(|| context.output_format(domain));
        context.session.write(&word, (format, compression), &mut target)?;
        target.publish()?;
    }
    let weight = support.len();
    context.print(
        &format!("{weight}\n"),
        &json!({ "weight": weight, "exact": is_exact, "trials": trials, "support": support }),
    )?;
    if !is_exact {
        context
            .console
            .remark(&format!("{weight} is an upper bound on the distance: the least weight in {trials} trials"));
    }
    if context.session.progress().is_search_ended() { Err(Error::cancelled()) } else { Ok(()) }
}
