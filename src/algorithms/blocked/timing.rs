//! Times the dense algorithms alone, without reading or writing.

use std::time::Instant;

use super::random::{key, uniform};
use crate::dense::footprint;
use crate::domain::Field;
use crate::engine::Engine;
use crate::error::{Error, Result, Setting, message};
use crate::kernel::{Buffer, Sign};

/// The seconds of a product and of an inverse of random square matrices.
pub(crate) fn time_in_memory(engine: &Engine, field: Field, size: usize) -> Result<[f64; 2]> {
    let dense = engine.dense(field);
    let scratch_bytes = dense.inverse_scratch(size).max(dense.product_scratch(size, size, size));
    if footprint(size, size, dense.bits()).saturating_mul(3).saturating_add(scratch_bytes)
        > engine.workspace.memory.available()
    {
        return Err(Error::input(message!(
            "three matrices of size {size} do not fit in memory; give a smaller {} or a larger {}",
            Setting::Size,
            Setting::Memory
        )));
    }
    let random = |rows: usize, seed: u64| uniform(field, rows, size, key(seed, 0)).to_block();
    let mut a = random(size + engine.granularity.spare_rows, 1)?;
    let b = random(size, 2)?;
    let mut c = random(size, 3)?;
    let mut scratch = Buffer::zeroed(scratch_bytes)?;
    scratch.fill(0);
    engine.workspace.progress.begin("timing", Some(2.0 * (size as f64).powi(3)));
    let start = Instant::now();
    dense.product(c.view_mut(), Sign::Plus, a.view().row_range(0..size), b.view(), &mut scratch);
    let product = start.elapsed();
    // The spare rows make up for the rank that a random square may lack.
    dense.invert_top_rows(a.view_mut(), &mut scratch);
    Ok([product, start.elapsed() - product].map(|time| time.as_secs_f64()))
}
