//! Tells, without holding its entries, that a matrix has too few structural pivots to be worth the search for them.
//!
//! The method of `--any` must not depend on the memory, so this has to do where the entries would not fit.

use super::peeling::Weights;
use crate::error::Result;
use crate::progress::Progress;
use crate::store::{Entry, Listing};

/// With fewer entries a line, a random pattern leaves a small remainder.
pub(super) const LEAST_MEAN_WEIGHT: usize = 24;
/// With more, it leaves about this share of its lines.
pub(super) const REMAINDER_SHARE: f64 = 0.5;

/// Whether no triangle starts in it, and it is either like a sieve's matrix or has no neighbourhoods.
pub(super) fn lacks_structure(listing: &Listing, weights: &Weights, progress: &Progress) -> Result<bool> {
    let sides = [&weights.rows, &weights.cols];
    let has_singletons = |side: &Vec<u32>| side.iter().filter(|&&weight| weight <= 1).count() > side.len() / 100;
    Ok(!sides.into_iter().any(has_singletons)
        && (sides.into_iter().any(|side| has_a_long_tail(side)) || is_scattered(listing, progress)?))
}

/// A few dense lines beside a band or a mesh make no such tail.
fn has_a_long_tail(weights: &[u32]) -> bool {
    let mut weights = weights.to_vec();
    let [median, heavy] = [2, 20].map(|parts| {
        let place = weights.len() - 1 - weights.len() / parts;
        *weights.select_nth_unstable(place).1
    });
    heavy >= 4 * median
}

/// Whether other rows share three columns with one of a few samples no more often than they would by chance.
fn is_scattered(listing: &Listing, progress: &Progress) -> Result<bool> {
    const SAMPLES: usize = u8::BITS as usize;
    let (rows, cols) = listing.matrix.shape();
    let (step, mut samples_at) = (rows.div_ceil(SAMPLES), vec![0_u8; cols]);
    listing.for_each(progress, |Entry { row, col, .. }| {
        samples_at[col] |= u8::from(row % step == step / 2) << (row / step)
    })?;
    // The samples that each row has met at least once, twice and three times.
    let mut met = vec![[0_u8; 3]; rows];
    listing.for_each(progress, |Entry { row, col, .. }| {
        let ([once, twice, thrice], samples) = (met[row], samples_at[col]);
        met[row] = [once | samples, twice | once & samples, thrice | twice & samples];
    })?;
    let shared = (listing.count as f64 / rows as f64).powi(2) / cols as f64;
    let by_chance = (SAMPLES * rows) as f64 * shared.powi(3) / 6.0;
    Ok(met.iter().filter(|met| met[2] != 0).count() as f64 <= (2 * SAMPLES) as f64 + 2.0 * by_chance)
}
