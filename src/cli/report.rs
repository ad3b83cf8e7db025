//! What `--json` and `--dry-run` print.

use std::time::Duration;

use serde_json::{Value, json};

use crate::domain::Domain;
use crate::error::steers_terminal;
use crate::formats::Format;
use crate::session::{Plan, Reduction};
use crate::shapes::{Shape, format_shape};
use crate::store::format_bytes;

/// One object with the keys of several.
pub(super) fn joined(objects: impl IntoIterator<Item = Value>) -> Value {
    let keys = |object| if let Value::Object(map) = object { map } else { serde_json::Map::new() };
    Value::Object(objects.into_iter().flat_map(keys).collect())
}

/// JSON escapes only some of the characters that steer a terminal, and names of files can hold any.
pub(super) fn to_line(value: &Value) -> String {
    let escaped =
        |letter: char| if steers_terminal(letter) { format!("\\u{:04x}", u32::from(letter)) } else { letter.into() };
    value.to_string().chars().map(escaped).collect()
}

pub(super) fn describe((rows, cols): Shape, domain: Domain, format: Format) -> Value {
    let (name, modulus, digits) = match domain {
        Domain::Field(field) => (field.to_string(), field.modulus(), None),
        Domain::Ring(ring) => (ring.to_string(), None, ring.digits()),
    };
    json!({ "rows": rows, "cols": cols, "field": name, "poly": modulus, "digits": digits, "format": format.to_string() })
}

/// `sparse` is there if that is the method, and holds a reduction if it eliminates.
pub(super) fn method(sparse: Option<Option<Reduction>>) -> Value {
    match sparse {
        None => json!({ "method": "dense" }),
        Some(None) => json!({ "method": "sparse" }),
        Some(Some(Reduction { structural_pivots, remainder: (rows, cols) })) => json!({
            "method": "sparse",
            "structural_pivots": structural_pivots,
            "remainder_rows": rows,
            "remainder_cols": cols,
        }),
    }
}

fn least_seconds(plan: &Plan) -> f64 {
    plan.sparse.map_or(plan.seconds, |forecast| (forecast.least_seconds / plan.threads as f64).min(plan.seconds))
}

pub(super) fn plan_as_json(plan: &Plan) -> Value {
    let figures = json!({
        "out_of_core": plan.is_out_of_core,
        "threads": plan.threads,
        "memory_bytes": plan.memory_bytes as u64,
        "scratch_bytes": plan.scratch_bytes as u64,
        "output_bytes": plan.output_bytes as u64,
        "bytes_read": plan.read_bytes as u64,
        "bytes_written": plan.written_bytes as u64,
        "estimated_seconds": plan.seconds,
        "least_seconds": least_seconds(plan),
    });
    joined([figures, method(plan.sparse.map(|forecast| forecast.reduction))])
}

pub(super) fn plan_as_text(plan: &Plan, backend: &str) -> String {
    let [least, most] = [least_seconds(plan), plan.seconds]
        .map(|seconds| indicatif::HumanDuration(Duration::from_secs_f64(seconds.clamp(1.0, 1e15))).to_string());
    let [rows, depth, cols] = plan.block;
    let method = plan.sparse.map(|forecast| match forecast.reduction {
        Some(Reduction { structural_pivots, remainder }) => {
            format!("sparse: {structural_pivots} structural pivots leave {}", format_shape(remainder))
        }
        None => "sparse".into(),
    });
    let mode = match (plan.is_out_of_core, plan.sparse) {
        (false, _) => "in memory",
        (true, None) => "out of core, with checkpoints",
        (true, Some(_)) => "out of core if its dense parts turn out large; the figures are for that case",
    };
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
        ("time", if least == most { format!("about {most}") } else { format!("from {least} to {most}") }),
    ];
    lines.iter().filter(|(_, value)| !value.is_empty()).map(|(name, value)| format!("{name:9} {value}\n")).collect()
}
