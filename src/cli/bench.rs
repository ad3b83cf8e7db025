//! `gfmat bench`: products and inverses in memory, beside the time that the bare instructions would take.

use serde_json::{Value, json};

use super::context::Context;
use crate::error::{Error, Result};
use crate::ops;

pub(super) fn run(context: &mut Context<'_>) -> Result<()> {
    /// The last two are 2^31 − 1 and 2^60 − 93.
    const FIELDS: [&str; 9] = ["2", "2^8", "2^16", "2^32", "3", "251", "65521", "2147483647", "1152921504606846883"];
    let backend = context.session.backend_name();
    let threads = rayon::current_num_threads();
    let fields = match context.reading.field.resolve()? {
        Some(field) => vec![field],
        None => FIELDS.iter().map(|name| name.parse()).collect::<Result<_>>()?,
    };
    if context.options.size.is_some_and(|(rows, cols)| rows != cols) {
        return Err(Error::input("bench times square matrices; give one number, such as --size 4000"));
    }
    let peak = ops::Peak::measure(&context.session);
    let mut text = format!("{backend} on {threads} threads");
    if let Some(peak) = &peak {
        text += &format!(", whose peak is {:.0} billion multiply-adds a second over GF(2)", peak.rate / 1e9);
    }
    text += &format!("\n{:24}{:>7}  {:36}{}\n", "field", "n", "product", "inverse");

    let mut results = Vec::new();
    for field in fields {
        let (size, [product, inverse]) =
            ops::time_field(&context.session, field, context.options.size.map(|size| size.0))?;
        let work = (size as f64).powi(3);
        let floor = peak.as_ref().and_then(|peak| peak.floor(field, size));
        let cell = |seconds: f64| {
            let ratio = floor.map_or_else(String::new, |floor| format!(" {:5.2} floors", seconds / floor));
            format!("{seconds:6.2} s {:8.1} G/s{ratio}", work / seconds / 1e9)
        };
        text += &format!("{:24}{size:7}  {:36}{}\n", field.to_string(), cell(product), cell(inverse));
        results.push(json!({ "field": field.to_string(), "n": size, "product_seconds": product, "inverse_seconds": inverse, "floor_seconds": floor }));
    }
    text += "G/s counts billions of the classical algorithm's n^3 multiply-adds. A floor is their time at the peak.\n";
    // A 512-bit `gf2p8affineqb` does 4,096 multiply-adds.
    let affines = peak.as_ref().filter(|peak| peak.is_of_gfni).map(|peak| peak.rate / 4096.0);
    context.print(&text, &json!({ "backend": backend, "threads": threads, "peak_per_second": peak.map(|peak| peak.rate), "affine_per_second": affines, "results": Value::Array(results) }))
}
