//! What is told of a matrix, a method and a plan, under the keys of `--json`.

use serde_json::{Value, json};

use crate::domain::Domain;
use crate::engine::{Iterations, Plan, Reduction, SparseWay};
use crate::formats::{Format, Opened};
use crate::shapes::Shape;

/// One object with the keys of several.
pub(crate) fn joined(objects: impl IntoIterator<Item = Value>) -> Value {
    let keys = |object| if let Value::Object(map) = object { map } else { serde_json::Map::new() };
    Value::Object(objects.into_iter().flat_map(keys).collect())
}

pub(crate) fn describe((rows, cols): Shape, domain: Domain, format: Format) -> Value {
    let (name, modulus, digits) = domain.parts();
    json!({ "rows": rows, "cols": cols, "field": name, "poly": modulus, "digits": digits, "format": format.to_string() })
}

/// What `gfmat info` tells of a file.
pub(crate) fn info(input: &Opened) -> Value {
    joined([describe(input.loaded.matrix.shape(), input.domain(), input.format), json!({ "notes": input.notes })])
}

/// A job by the dense method has no sparse way.
pub(crate) fn method(way: Option<SparseWay>) -> Value {
    match way {
        None => json!({ "method": "dense" }),
        Some(SparseWay::Product) => json!({ "method": "sparse" }),
        Some(SparseWay::Elimination(Reduction { structural_pivots, remainder: (rows, cols) })) => json!({
            "method": "sparse",
            "structural_pivots": structural_pivots,
            "remainder_rows": rows,
            "remainder_cols": cols,
        }),
        Some(SparseWay::Iteration(Iterations { remainder: (rows, cols), count, sequences, .. })) => json!({
            "method": "iterative",
            "iterations": count,
            "sequences": sequences,
            "remainder_rows": rows,
            "remainder_cols": cols,
        }),
    }
}

pub(crate) fn least_seconds(plan: &Plan) -> f64 {
    plan.sparse.map_or(plan.seconds, |forecast| (forecast.least_seconds / plan.threads as f64).min(plan.seconds))
}

pub(crate) fn plan_as_json(plan: &Plan) -> Value {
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
        "cut_short": plan.is_cut_short,
        "primes": plan.primes,
    });
    joined([figures, method(plan.sparse.map(|forecast| forecast.way))])
}
