//! Large products over a field that has planes. The operands are evaluated once, into scratch memory, and the threads
//! and Strassen's recursion work on the planes.

use std::sync::Arc;

use super::shared::{SharedMultiplier, for_each_band};
use super::strassen::{Operands, in_two_parts};
use crate::domain::Field;
use crate::kernel::{Packing, PlaneProduct, Planes, Sign, Threads, Traits, ViewMut};
use crate::parallel;
use crate::progress::Progress;

pub(super) struct SharedPlanes {
    planes: Arc<Planes>,
    /// Products and sums of planes.
    pub(super) shared: SharedMultiplier,
    /// Each batch of planes passes over all entries once more. With fewer planes in one, that would cost too much.
    least_batch: usize,
    /// Scratch memory up to this is asked for whenever it saves a batch.
    cheap_bytes: usize,
    progress: Arc<Progress>,
}

impl SharedPlanes {
    pub(super) fn new(planes: Arc<Planes>, field: Field, packing: Packing, progress: Arc<Progress>) -> Self {
        let shared = SharedMultiplier::new(planes.multiplier.clone(), planes.bits, progress.clone());
        // These planes take half of the room of the entries.
        let least_batch = (field.entry_bits() / planes.bits / 2).clamp(1, planes.count);
        let cheap_bytes = if packing == Packing::ROOMY { 32 << 20 } else { 0 };
        Self { planes, shared, least_batch, cheap_bytes, progress }
    }

    #[cfg(test)]
    pub(super) fn make_tiny(&mut self) {
        // Trits come in whole strips.
        self.shared.make_tiny(if self.planes.bits == 2 { self.planes.chunk } else { 8 });
    }

    /// Those of the field, given those of its kernel.
    pub(super) fn traits(&self, of_kernel: Traits) -> Traits {
        let Traits { strassen_from, rate, .. } = self.shared.traits;
        Traits { strassen_from, rate: rate / self.planes.count as f64, ..of_kernel }
    }

    pub(super) fn pay_for(&self, rows: usize, depth: usize, cols: usize) -> bool {
        rows.min(depth).min(cols) >= self.planes.least_side
    }

    fn scratch_for(&self, batch: usize, rows: usize, depth: usize, cols: usize) -> usize {
        let [padded_depth, padded_cols] = [depth, cols].map(|len| len.next_multiple_of(self.planes.chunk));
        self.planes.bytes(batch, rows, depth, cols).saturating_add(self.shared.scratch(rows, padded_depth, padded_cols))
    }

    /// The largest batch that fits, made as even as can be.
    fn batch_within(&self, bytes: usize, rows: usize, depth: usize, cols: usize) -> Option<usize> {
        let batches = (1..=self.planes.count.div_ceil(self.least_batch)).map(|count| self.planes.count.div_ceil(count));
        batches.into_iter().find(|&batch| self.scratch_for(batch, rows, depth, cols) <= bytes)
    }

    pub(super) fn scratch(&self, rows: usize, depth: usize, cols: usize) -> usize {
        let batch = self.batch_within(self.cheap_bytes, rows, depth, cols);
        self.scratch_for(batch.unwrap_or(self.least_batch), rows, depth, cols)
    }

    /// `direct` takes the parts that are still too large for `scratch` when they are too small for planes.
    pub(super) fn product(&self, direct: &SharedMultiplier, (c, a, b): Operands<'_>, sign: Sign, scratch: &mut [u8]) {
        let (rows, depth, cols) = (c.rows(), a.cols(), c.cols());
        if self.progress.is_cancelled() || a.is_zero() || b.is_zero() {
            return self.progress.skip(rows as f64 * depth as f64 * cols as f64);
        }
        let Some(batch) = self.batch_within(scratch.len(), rows, depth, cols) else {
            let unit = self.shared.traits.unit;
            if rows.max(depth).max(cols) < 2 * (self.planes.least_side.max(4 * unit) + unit) {
                return direct.strassen(c, sign, a, b, scratch, 1.0);
            }
            return in_two_parts((c, a, b), unit, &mut |part| self.product(direct, part, sign, scratch));
        };
        let (area, scratch) = scratch.split_at_mut(self.planes.bytes(batch, rows, depth, cols));
        let padding = |len: usize| len as f64 / len.next_multiple_of(self.planes.chunk) as f64;
        let weight = padding(depth) * padding(cols) / self.planes.count as f64;
        self.planes.multiply((c, a, b), sign, batch, area, &mut Pool { shared: &self.shared, scratch, weight });
    }
}

struct Pool<'a> {
    shared: &'a SharedMultiplier,
    scratch: &'a mut [u8],
    /// The progress that a multiply-add of planes makes.
    weight: f64,
}

impl Threads for Pool<'_> {
    fn for_each_band(&self, matrix: ViewMut<'_>, visit: &(dyn Fn(usize, ViewMut<'_>) + Sync)) {
        for_each_band(matrix, visit);
    }

    /// Each thread takes whole planes, as long as there are enough for all and they need no scratch memory.
    fn multiply(&mut self, sign: Sign, mut products: Vec<PlaneProduct<'_>>) {
        let Self { shared, weight, .. } = *self;
        let (_, a, b) = products[0];
        let in_turn = match shared.levels(a.rows(), a.cols(), b.cols()) {
            0 => products.len() % parallel::threads(),
            _ => products.len(),
        };
        for (c, a, b) in products.drain(..in_turn) {
            shared.strassen(c, sign, a, b, self.scratch, weight);
        }
        parallel::for_each(products.into_iter(), |(c, a, b)| shared.multiply_here(c, sign, a, b, weight));
    }
}
