//! The inner loops of sparse work: a sparse matrix, in each of its forms, times a strip of vectors.

use super::isa::{Cpu, prefetch};
use super::runs::Group;
use super::strips::{StripLoop, StripSums, Strips, Terms};
use super::{SparseRows, View, ViewMut};

/// The bytes of a variable: a cache line, or less for few vectors and for little memory.
pub(crate) const STRIP_BYTES: [usize; 2] = [64, 16];
/// [`SparseProducts::add_runs`] takes strips of any power of two from this up to a cache line.
pub(crate) const LEAST_STRIP_BYTES: usize = 8;
/// How many terms ahead their variables are asked for.
const AHEAD: usize = 24;

/// Each runs on the calling thread.
pub(crate) trait SparseProducts: Send + Sync {
    /// Each row defines a variable as a combination of earlier ones. `variables` has a strip of one of [`STRIP_BYTES`]
    /// for each column of `rows`, and the last of them are those that the rows define.
    fn substitute(&self, rows: &SparseRows, variables: &mut [u8], strip_bytes: usize);

    /// Adds the product of some entries, as row, column and value, and `input`. Its rows are one of [`STRIP_BYTES`] long.
    fn add_entries(&self, output: ViewMut<'_>, entries: &[(u32, u32, u64)], input: View<'_>);

    /// Adds the product of what [`encode_runs`](super::encode_runs) has written and `input`.
    fn add_runs(&self, output: ViewMut<'_>, runs: &[u8], input: View<'_>);
}

impl<C: Cpu> SparseProducts for Strips<C> {
    fn substitute(&self, rows: &SparseRows, variables: &mut [u8], strip_bytes: usize) {
        match strip_bytes {
            64 => self.run(Substitution::<64>(rows, variables)),
            _ => self.run(Substitution::<16>(rows, variables)),
        }
    }

    fn add_entries(&self, output: ViewMut<'_>, entries: &[(u32, u32, u64)], input: View<'_>) {
        match input.row_bytes() {
            64 => self.run(OfEntries::<64>(output, entries, input)),
            _ => self.run(OfEntries::<16>(output, entries, input)),
        }
    }

    fn add_runs(&self, output: ViewMut<'_>, runs: &[u8], input: View<'_>) {
        match input.row_bytes() {
            64 => self.run(OfRuns::<64>(output, runs, input)),
            32 => self.run(OfRuns::<32>(output, runs, input)),
            16 => self.run(OfRuns::<16>(output, runs, input)),
            _ => self.run(OfRuns::<LEAST_STRIP_BYTES>(output, runs, input)),
        }
    }
}

/// Takes entries one by one to [`SparseProducts::add_entries`]. The product is complete once it is dropped.
pub(crate) struct EntryBatches<'a> {
    products: &'a dyn SparseProducts,
    output: ViewMut<'a>,
    input: View<'a>,
    entries: Vec<(u32, u32, u64)>,
}

impl<'a> EntryBatches<'a> {
    const LEN: usize = 1024;

    pub(crate) fn new(products: &'a dyn SparseProducts, output: ViewMut<'a>, input: View<'a>) -> Self {
        Self { products, output, input, entries: Vec::with_capacity(Self::LEN) }
    }

    #[inline]
    pub(crate) fn push(&mut self, row: usize, col: usize, value: u64) {
        self.entries.push((row as u32, col as u32, value));
        if self.entries.len() == Self::LEN {
            self.flush();
        }
    }

    fn flush(&mut self) {
        self.products.add_entries(self.output.reborrow(), &self.entries, self.input);
        self.entries.clear();
    }
}

impl Drop for EntryBatches<'_> {
    fn drop(&mut self) {
        self.flush();
    }
}

struct Substitution<'a, const BYTES: usize>(&'a SparseRows, &'a mut [u8]);

impl<const BYTES: usize> StripLoop for Substitution<'_, BYTES> {
    #[inline(always)]
    fn run(self, sums: impl StripSums) {
        let Self(rows, variables) = self;
        let variables = &mut variables.as_chunks_mut::<BYTES>().0[..rows.cols()];
        let first = variables.len() - rows.rows();
        for row in 0..rows.rows() {
            for place in rows.places(row) {
                let upcoming = rows.column_at(place + AHEAD).unwrap_or(0);
                prefetch(variables.as_ptr().wrapping_add(upcoming as usize).cast());
            }
            let strips = View::packed(variables.as_flattened(), variables.len(), BYTES, 8).strips::<BYTES>();
            let (mut sum, factors) = ([0; BYTES], rows.values_of(row, sums.bits()));
            sums.add(&mut sum, Terms { strips, indices: rows.columns_of(row), factors });
            variables[first + row] = sum;
        }
    }
}

struct OfEntries<'a, 'b, const BYTES: usize>(ViewMut<'b>, &'a [(u32, u32, u64)], View<'a>);

impl<const BYTES: usize> StripLoop for OfEntries<'_, '_, BYTES> {
    #[inline(always)]
    fn run(self, sums: impl StripSums) {
        let Self(output, entries, input) = self;
        let (mut output, input) = (output.into_strips::<BYTES>(), input.strips::<BYTES>());
        for &(row, col, value) in entries {
            let Some(sum) = output.get_mut(row as usize) else { continue };
            sums.add(sum, Terms { strips: input, indices: &[col], factors: &value.to_le_bytes() });
        }
    }
}

struct OfRuns<'a, 'b, const BYTES: usize>(ViewMut<'b>, &'a [u8], View<'a>);

impl<const BYTES: usize> StripLoop for OfRuns<'_, '_, BYTES> {
    #[inline(always)]
    fn run(self, sums: impl StripSums) {
        let Self(output, mut bytes, input) = self;
        let (mut output, input) = (output.into_strips::<BYTES>(), input.strips::<BYTES>());
        while let Some(group) = Group::split_off(&mut bytes, sums.bits()) {
            let strips = input.from(group.left);
            strips.preload(group.preloaded);
            for number in 0..group.count {
                let (later_row, later_col) = group.upcoming(number);
                output.prefetch(later_row);
                strips.prefetch(later_col);
                let (row, indices, factors) = group.run(number);
                let Some(sum) = output.get_mut(row) else { continue };
                sums.add(sum, Terms { strips, indices, factors });
            }
        }
    }
}
