//! What can be taken off a system without holding its entries: unknowns that are zero, and those that are not needed.

use std::cmp::Reverse;
use std::sync::Arc;

use super::super::program::{Builder, Program, ZERO};
use crate::error::Result;
use crate::kernel::ViewMut;
use crate::progress::Progress;
use crate::store::{Entry, LazyMatrix, List, Listing, Rect, Source, read_listed};

/// A pass that takes off no more than one unknown in this many is the last.
const LEAST_GAIN: usize = 50;
const GONE: u32 = u32::MAX;

/// The entries of each line, among the columns that are left.
pub(super) struct Weights {
    pub(super) rows: Vec<u32>,
    pub(super) cols: Vec<u32>,
    /// The XOR of each row's columns, which names the only one.
    sums: Vec<u32>,
    /// The entries that are not ±1.
    pub(super) multiplied: usize,
    /// A hash of the entries, whatever their order.
    digest: u64,
}

impl Weights {
    /// The memory of a line while it is peeled.
    pub(super) const LINE_BYTES: usize = 20;

    pub(super) fn of(listing: &Listing, is_left: impl Fn(usize) -> bool, progress: &Progress) -> Result<Self> {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let (rows, cols) = listing.matrix.shape();
        let mut weights =
            Self { rows: vec![0; rows], cols: vec![0; cols], sums: vec![0; rows], multiplied: 0, digest: 0 };
        let minus_one = listing.matrix.field().characteristic() - 1;
        listing.for_each(progress, |Entry { row, col, value }| {
            if is_left(col) {
                weights.rows[row] += 1;
                weights.cols[col] += 1;
                weights.sums[row] ^= col as u32;
                weights.multiplied += usize::from(value != 1 && value != minus_one);
                let mixed = u128::from(((row << 32 | col) as u64).wrapping_mul(ODD) ^ value) * u128::from(ODD);
                weights.digest = weights.digest.wrapping_add(mixed as u64 ^ (mixed >> 64) as u64);
            }
        })?;
        Ok(weights)
    }
}

/// The rest of a matrix, with its heavy lines first. Each of its kernel vectors is one of the whole, with zeros added.
pub(super) struct Peeled {
    pub(super) matrix: LazyMatrix,
    pub(super) entries: usize,
    pub(super) digest: u64,
    source: Arc<Renumbered>,
}

/// The new number of each line that `is_kept`. Lines of like weight stay in their order, and so near their neighbours.
fn numbers(weights: &[u32], is_kept: impl Fn(usize) -> bool) -> (Vec<u32>, usize) {
    let mut kept: Vec<u32> = (0..weights.len() as u32).filter(|&line| is_kept(line as usize)).collect();
    kept.sort_by_key(|&line| Reverse(weights[line as usize].checked_ilog2()));
    let mut numbers = vec![GONE; weights.len()];
    kept.iter().zip(0..).for_each(|(&line, number)| numbers[line as usize] = number);
    (numbers, kept.len())
}

impl Peeled {
    /// An equation with one unknown makes that zero. Of the others, `surplus` more than the equations are enough.
    pub(super) fn of(listing: Arc<Listing>, mut weights: Weights, surplus: usize, progress: &Progress) -> Result<Self> {
        let (digest, mut is_left) = (weights.digest, vec![true; listing.matrix.cols()]);
        let mut before = is_left.len();
        loop {
            let single = weights.rows.iter().zip(&weights.sums).filter(|(weight, _)| **weight == 1);
            single.for_each(|(_, &col)| is_left[col as usize] = false);
            let mut left: Vec<u32> = (0..is_left.len() as u32).filter(|&col| is_left[col as usize]).collect();
            let enough = weights.rows.iter().filter(|&&weight| weight > 1).count().saturating_add(surplus);
            if left.len().saturating_sub(enough) > before / LEAST_GAIN {
                left.sort_unstable_by_key(|&col| (weights.cols[col as usize], col));
                left.drain(enough..).for_each(|col| is_left[col as usize] = false);
            }
            if before - left.len() <= before / LEAST_GAIN {
                break;
            }
            before = left.len();
            drop((left, weights));
            weights = Weights::of(&listing, |col| is_left[col], progress)?;
        }
        let entries =
            weights.cols.iter().zip(&is_left).map(|(&weight, &is_left)| weight as usize * usize::from(is_left));
        let (rows, height) = numbers(&weights.rows, |row| weights.rows[row] > 1);
        let (cols, width) = numbers(&weights.cols, |col| is_left[col]);
        let (domain, source) = (listing.matrix.domain(), Arc::new(Renumbered { listing, rows, cols }));
        let matrix = LazyMatrix::shared(domain, height, width, source.clone()).known_as(("core", digest, surplus));
        Ok(Self { matrix, entries: entries.sum(), digest, source })
    }

    pub(super) fn whole(&self) -> &Arc<Listing> {
        &self.source.listing
    }

    /// From its unknowns to those of the whole.
    pub(super) fn embedding(&self) -> Program {
        let (builder, inputs) = Builder::new(self.matrix.field(), self.matrix.cols());
        builder.finish(self.source.cols.iter().map(|&col| inputs.get(col as usize).copied().unwrap_or(ZERO)).collect())
    }
}

/// Any part of it takes a pass over all entries.
struct Renumbered {
    listing: Arc<Listing>,
    rows: Vec<u32>,
    cols: Vec<u32>,
}

impl Source for Renumbered {
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        read_listed(self, top, left, target)
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        self.listing.list(|entry| {
            let entry = Entry { row: self.rows[entry.row] as usize, col: self.cols[entry.col] as usize, ..entry };
            !rect.contains(&entry) || list(entry)
        })
    }
}
