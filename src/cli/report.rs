//! What `--json` and `--dry-run` print.

use std::time::Duration;

use serde_json::Value;

use crate::error::steers_terminal;
use crate::session::report::least_seconds;
pub(super) use crate::session::report::{describe, info, joined, method, plan_as_json};
use crate::session::{Iterations, Plan, Reduction, SparseWay};
use crate::shapes::format_shape;
use crate::store::format_bytes;

/// JSON escapes only some of the characters that steer a terminal, and names of files can hold any.
pub(super) fn to_line(value: &Value) -> String {
    let escaped =
        |letter: char| if steers_terminal(letter) { format!("\\u{:04x}", u32::from(letter)) } else { letter.into() };
    value.to_string().chars().map(escaped).collect()
}

pub(super) fn plan_as_text(plan: &Plan, backend: &str) -> String {
    let [least, most] = [least_seconds(plan), plan.seconds]
        .map(|seconds| indicatif::HumanDuration(Duration::from_secs_f64(seconds.clamp(1.0, 1e15))).to_string());
    let [rows, depth, cols] = plan.block;
    let method = plan.sparse.map(|forecast| match forecast.way {
        SparseWay::Product => "sparse".into(),
        SparseWay::Elimination(Reduction { structural_pivots, remainder }) => {
            format!("sparse: {structural_pivots} structural pivots leave {}", format_shape(remainder))
        }
        SparseWay::Iteration(Iterations { remainder, count, sequences, vectors }) => format!(
            "iterative: {count} iterations on {}, with {sequences}x{} vectors",
            format_shape(remainder),
            vectors / sequences
        ),
    });
    let mode = match (plan.is_out_of_core, plan.sparse.map(|forecast| forecast.way)) {
        (false, Some(SparseWay::Iteration(_))) => "in memory, with checkpoints if it is long",
        (false, _) => "in memory",
        (true, None | Some(SparseWay::Iteration(_))) => "out of core, with checkpoints",
        (true, Some(_)) => "out of core if its dense parts turn out large; the figures are for that case",
    };
    let about = if plan.is_cut_short { "more than" } else { "about" };
    let lines = [
        ("method", method.unwrap_or_default()),
        ("mode", mode.into()),
        ("threads", format!("{} ({backend})", plan.threads)),
        (
            "workers",
            plan.workers.map_or_else(String::new, |workers| format!("{workers}, each taken to be like this host")),
        ),
        ("memory", format_bytes(plan.memory_bytes)),
        ("scratch", format_bytes(plan.scratch_bytes)),
        ("output", format_bytes(plan.output_bytes)),
        ("traffic", format!("{} read, {} written", format_bytes(plan.read_bytes), format_bytes(plan.written_bytes))),
        ("panels", if plan.panel_cols > 0 { format!("{} columns", plan.panel_cols) } else { String::new() }),
        ("products", if depth > 0 { format!("{rows}x{depth} by {depth}x{cols} at a time") } else { String::new() }),
        ("strassen", if plan.multiply_adds > 0.0 { format!("depth {}", plan.strassen_levels) } else { String::new() }),
        (
            "primes",
            plan.primes.map_or_else(String::new, |primes| {
                format!("{primes}; the figures are for a full rank, and numbers that grow as random ones do")
            }),
        ),
        ("time", if least == most { format!("{about} {most}") } else { format!("from {least} to {most}") }),
    ];
    lines.iter().filter(|(_, value)| !value.is_empty()).map(|(name, value)| format!("{name:9} {value}\n")).collect()
}
