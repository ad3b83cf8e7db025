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

/// The best seconds of a product of random matrices on one thread, given its rows, its depth and its columns. Returns the
/// bytes of its three matrices too.
#[cfg(feature = "simulator")]
pub fn time_product(field: Field, [rows, depth, cols]: [usize; 3]) -> Result<(f64, usize)> {
    use crate::kernel::{Backend, Packing};
    let dense = crate::dense::Dense::new(field, &Backend::from_environment()?, Packing::ROOMY, Default::default());
    let all = [(rows, depth, 1), (depth, cols, 2), (rows, cols, 3)]
        .map(|(rows, cols, seed)| uniform(field, rows, cols, key(seed, 0)));
    let (a, b, mut c) = (all[0].to_block()?, all[1].to_block()?, all[2].to_block()?);
    let mut scratch = Buffer::zeroed(dense.product_scratch(rows, depth, cols))?;
    let (begun, mut times) = (Instant::now(), Vec::new());
    while times.len() < 3 || begun.elapsed().as_secs_f64() < 0.1 {
        let start = Instant::now();
        crate::parallel::alone(|| dense.product(c.view_mut(), Sign::Plus, a.view(), b.view(), &mut scratch));
        times.push(start.elapsed().as_secs_f64());
    }
    Ok((times.into_iter().fold(f64::MAX, f64::min), all.iter().map(|matrix| matrix.raw_bytes() as usize).sum()))
}
