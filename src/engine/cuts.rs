//! A sparse matrix that is cut up for many products with strips of vectors. What does not fit streams from the disk.
//!
//! A *stripe* of rows is the work of one thread, and its sums stay in the last cache. It is cut into bands of columns,
//! whose vectors are fetched in order and then used from a near cache. Light rows get wider bands, in which they still
//! have several entries.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::plan::Granularity;
use crate::dense::Dense;
use crate::error::{Error, Result};
use crate::kernel::{
    Buffer, CACHE_LINE, EntryBatches, MOST_RUN_LINES, View, ViewMut, decode_runs, encode_runs, record_bytes, spans,
    write_record,
};
use crate::parallel;
use crate::store::fs::Handle;
use crate::store::{Listing, Spool, Workspace};
use crate::sync::lock;

/// The bytes of the vectors of a narrow band, and of a wide one. Measured: the first level of cache gains nothing.
const BAND_BYTES: [usize; 2] = [256 << 10, 1 << 20];
/// A narrow band is for rows that have this many entries in it.
const LEAST_RUN: usize = 4;
/// Each stripe fetches all vectors.
const STRIPES_A_THREAD: usize = 2;

pub(super) struct Cuts {
    bits: usize,
    stripes: Vec<Stripe>,
    /// It is one mapping, since the heap would keep the pages of many segments after they are freed.
    resident: Buffer,
    file: Arc<dyn Handle>,
}

struct Stripe {
    rows: Range<usize>,
    /// A band has 2 to this power of columns.
    band_log: u32,
    /// The numbers of its tiles, of which each band has one.
    tiles: Range<usize>,
    entries: usize,
    segments: Vec<Segment>,
}

/// Some runs of a stripe.
enum Segment {
    Resident(Range<usize>),
    Stored(Range<u64>),
}

/// Keeps segments in memory while there is room, and then on the disk.
struct Shelf {
    resident: Buffer,
    held: usize,
    spool: Spool,
    stored: u64,
}

impl Shelf {
    fn take(&mut self, runs: &mut Vec<u8>) -> Result<Segment> {
        let segment = if let Some(place) = self.resident.get_mut(self.held..self.held + runs.len()) {
            place.copy_from_slice(runs);
            self.held += runs.len();
            Segment::Resident(self.held - runs.len()..self.held)
        } else {
            self.spool.append(runs)?;
            self.stored += runs.len() as u64;
            Segment::Stored(self.stored - runs.len() as u64..self.stored)
        };
        runs.clear();
        Ok(segment)
    }
}

/// Rows that follow each other share a stripe while they suit one width of band.
fn stripes(weights: &[u32], cols: usize, strip_bytes: usize, granularity: Granularity) -> Vec<Stripe> {
    let most_lines = (granularity.side * granularity.side / 4).min(MOST_RUN_LINES);
    let [narrow, wide] =
        BAND_BYTES.map(|bytes| (bytes / strip_bytes * most_lines / MOST_RUN_LINES).clamp(2, most_lines));
    let entries = |rows: Range<usize>| weights[rows].iter().map(|&weight| weight as usize).sum::<usize>();
    let share = entries(0..weights.len()).div_ceil(STRIPES_A_THREAD * parallel::threads()).max(4 * most_lines);
    let mut stripes: Vec<Stripe> = Vec::new();
    for rows in spans(0..weights.len(), (most_lines / 1024).max(1)) {
        let count = entries(rows.clone());
        let is_heavy = count as f64 * narrow as f64 >= (LEAST_RUN * rows.len()) as f64 * cols as f64;
        let band_log = if is_heavy { narrow } else { wide }.ilog2();
        match stripes.last_mut() {
            Some(last)
                if band_log <= last.band_log && last.entries < share && rows.end - last.rows.start <= most_lines =>
            {
                (last.rows.end, last.entries) = (rows.end, last.entries + count);
            }
            last => {
                let first = last.map_or(0, |last| last.tiles.end);
                let tiles = first..first + cols.div_ceil(1 << band_log);
                stripes.push(Stripe { rows, band_log, tiles, entries: count, segments: Vec::new() });
            }
        }
    }
    stripes
}

impl Cuts {
    /// The memory with which nothing streams, about.
    pub(super) fn bytes(entries: usize, rows: usize, bits: usize) -> usize {
        entries * (2 + bits / 8) + 2 * entries.min(entries / LEAST_RUN + 8 * rows)
    }

    /// The memory of what is noted of each row and each tile while a square of this size is cut.
    pub(super) fn list_bytes(size: usize) -> usize {
        4 * size + 16 * (size / MOST_RUN_LINES) * (size * CACHE_LINE / BAND_BYTES[1])
    }

    /// Each pass over the entries sorts as many as `records` holds. `room` is the memory that is left for segments.
    pub(super) fn new(
        listing: &Listing,
        (strip_bytes, granularity): (usize, Granularity),
        records: &mut [u8],
        room: &mut usize,
        workspace: &Workspace,
    ) -> Result<Self> {
        let (progress, bits, (rows, cols)) = (&*workspace.progress, listing.matrix.bits(), listing.matrix.shape());
        let mut of_row = vec![0; rows];
        listing.for_each(progress, |entry| of_row[entry.row] += 1)?;
        let mut stripes = stripes(&of_row, cols, strip_bytes, granularity);
        stripes.iter().zip(0..).for_each(|(stripe, number)| of_row[stripe.rows.clone()].fill(number));
        let layouts: Vec<_> =
            stripes.iter().map(|stripe| (stripe.rows.start, stripe.band_log, stripe.tiles.start)).collect();
        let locate = |row: usize, col: usize| {
            let (top, band_log, first) = layouts[of_row[row] as usize];
            (first + (col >> band_log), (row - top, col % (1 << band_log)))
        };
        let mut starts = vec![0; stripes.last().map_or(0, |last| last.tiles.end) + 1];
        listing.for_each(progress, |entry| starts[locate(entry.row, entry.col).0 + 1] += 1)?;
        (1..starts.len()).for_each(|tile| starts[tile] += starts[tile - 1]);

        let (size, segment_bytes) = (record_bytes(bits), 4 * granularity.tile_bytes);
        let most = listing.count * (size + 1) + 64 * starts.len();
        let shelf = Shelf {
            resident: Buffer::zeroed(most.min(*room))?,
            held: 0,
            spool: Spool::holding(workspace, 0),
            stored: 0,
        };
        let shelf = Mutex::new(shelf);
        for pass in spans(0..listing.count, records.len() / size) {
            let mut next = starts.clone();
            listing.for_each(progress, |entry| {
                let (tile, place) = locate(entry.row, entry.col);
                if pass.contains(&next[tile]) {
                    write_record(&mut records[(next[tile] - pass.start) * size..], bits, place, entry.value);
                }
                next[tile] += 1;
            })?;
            parallel::try_for_each(stripes.iter_mut(), |stripe| {
                let mut runs = Vec::new();
                for (band, tile) in stripe.tiles.clone().enumerate() {
                    let in_pass = starts[tile].max(pass.start)..starts[tile + 1].min(pass.end);
                    for piece in spans(in_pass, 4 * segment_bytes / size) {
                        let piece = &records[(piece.start - pass.start) * size..(piece.end - pass.start) * size];
                        encode_runs(
                            &mut runs,
                            piece,
                            bits,
                            stripe.rows.len(),
                            band << stripe.band_log..cols.min((band + 1) << stripe.band_log),
                        );
                        if runs.len() >= segment_bytes {
                            stripe.segments.push(lock(&shelf).take(&mut runs)?);
                        }
                    }
                }
                stripe.segments.extend((!runs.is_empty()).then(|| lock(&shelf).take(&mut runs)).transpose()?);
                Ok(())
            })?;
        }
        let Shelf { resident, held, spool, .. } = shelf.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner);
        *room -= held;
        Ok(Self { bits, stripes, resident, file: spool.finish() })
    }

    fn for_each_segment(&self, stripe: &Stripe, mut visit: impl FnMut(&[u8])) -> Result<()> {
        stripe.segments.iter().try_for_each(|segment| {
            match segment {
                Segment::Resident(range) => visit(&self.resident[range.clone()]),
                Segment::Stored(range) => {
                    visit(&self.file.bytes(range.clone()).map_err(|error| Error::io("read temporary data", &error))?)
                }
            }
            Ok(())
        })
    }

    /// Writes the product with `input`, plus an addend if there is one, over `output`.
    pub(super) fn multiply(
        &self,
        dense: &Dense,
        mut output: ViewMut<'_>,
        input: View<'_>,
        addend: Option<View<'_>>,
    ) -> Result<()> {
        let mut parts = Vec::new();
        for stripe in &self.stripes {
            let own;
            (own, output) = output.split_rows(stripe.rows.len());
            parts.push((stripe, own));
        }
        // The threads start with the longest stripes. An entry in a wide band takes about twice as long.
        let narrowest = self.stripes.iter().map(|stripe| stripe.band_log).min();
        parts.sort_by_key(|(stripe, _)| stripe.entries << usize::from(Some(stripe.band_log) != narrowest));
        let parts = Mutex::new(parts);
        parallel::try_for_each(0..parallel::threads().min(self.stripes.len()), |_| {
            loop {
                let Some((stripe, mut output)) = lock(&parts).pop() else { return Ok(()) };
                dense.progress.require_wanted()?;
                match addend {
                    Some(addend) => output.copy_from(addend.row_range(stripe.rows.clone())),
                    None => output.clear(),
                }
                self.for_each_segment(stripe, |runs| dense.sparse().add_runs(output.reborrow(), runs, input))?;
            }
        })
    }

    /// Writes the product of the transpose with `input` over `output`, on one thread.
    pub(super) fn multiply_transposed(&self, dense: &Dense, mut output: ViewMut<'_>, input: View<'_>) -> Result<()> {
        output.clear();
        let mut batches = EntryBatches::new(dense.sparse(), output, input);
        self.stripes.iter().try_for_each(|stripe| {
            dense.progress.require_wanted()?;
            let mut push = |row: usize, col: usize, value: u64| batches.push(col, stripe.rows.start + row, value);
            self.for_each_segment(stripe, |runs| decode_runs(runs, self.bits, &mut push))
        })
    }
}
