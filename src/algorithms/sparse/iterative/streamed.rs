//! A sparse matrix that multiplies vectors as its entries stream past.

use std::sync::Arc;

use crate::dense::Dense;
use crate::engine::LinearMap;
use crate::error::Result;
use crate::kernel::{EntryBatches, ViewMut};
use crate::store::{LazyMatrix, Listing, fingerprint};

pub(super) struct Streamed(pub(super) Arc<Listing>);

impl LinearMap for Streamed {
    fn output_count(&self) -> usize {
        self.0.matrix.rows()
    }

    fn variable_count(&self) -> usize {
        self.0.matrix.rows() + self.0.matrix.cols()
    }

    fn signature(&self) -> u64 {
        fingerprint(("streamed", &self.0.matrix))
    }

    fn apply(
        &self,
        dense: &Dense,
        input: &LazyMatrix,
        mut output: ViewMut<'_>,
        work: &mut [u8],
        strip_bytes: usize,
    ) -> Result<()> {
        let (count, bits) = (self.variable_count(), input.bits());
        let mut strips = ViewMut::new(work, count, strip_bytes * 8 / bits, strip_bytes, bits);
        strips.clear();
        let (mut vectors, mut images) = strips.split_rows(input.rows());
        input.read(0, 0, vectors.col_range(0..input.cols()))?;
        let mut batches = EntryBatches::new(dense.sparse(), images.reborrow(), vectors.view());
        self.0.for_each(&dense.progress, |entry| batches.push(entry.row, entry.col, entry.value))?;
        drop(batches);
        output.copy_from(images.view().col_range(0..input.cols()));
        Ok(())
    }
}
