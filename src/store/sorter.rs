//! Sparse entries that arrive in any order, sorted in bounded memory into bands that can be read like tiles.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::Hasher;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use twox_hash::XxHash3_64;

use super::fs::{Handle, Sequential};
use super::{Entry, LazyMatrix, List, Loaded, Rect, Source, Spool, Workspace};
use crate::domain::Domain;
use crate::error::{Error, Result};
use crate::kernel::{ViewMut, spans};

const BAND_ROWS: usize = 256;
/// The runs that are merged at once.
const FAN_IN: usize = 64;

/// A key, then a value, both little-endian. Keys order entries by band, then column, then row.
type Record = [u8; 16];
const RECORD_BYTES: u64 = 16;

fn record(key: u64, value: u64) -> Record {
    (u128::from(key) | u128::from(value) << 64).to_le_bytes()
}

fn key_of(record: &Record) -> u64 {
    u128::from_le_bytes(*record) as u64
}

#[derive(Clone, Copy)]
struct Keys {
    col_bits: u32,
}

impl Keys {
    fn of(self, row: usize, col: usize) -> u64 {
        ((((row / BAND_ROWS) << self.col_bits) + col) * BAND_ROWS + row % BAND_ROWS) as u64
    }

    fn entry(self, record: &Record) -> Entry {
        let key = key_of(record) as usize;
        let value = (u128::from_le_bytes(*record) >> 64) as u64;
        let line = key / BAND_ROWS;
        Entry {
            row: (line >> self.col_bits) * BAND_ROWS + key % BAND_ROWS,
            col: line & ((1 << self.col_bits) - 1),
            value,
        }
    }
}

/// Files that go row by row are already in the order of their bands, which can then be sorted one by one, in cache.
fn sort(records: &mut [Record], keys: Keys) {
    let band = |record: &Record| (key_of(record) / BAND_ROWS as u64) >> keys.col_bits;
    let middle = records.len() / 2;
    if records.is_sorted_by_key(band) && crate::parallel::threads() == 1 {
        let mut spare = Vec::new();
        records.chunk_by_mut(|a, b| band(a) == band(b)).for_each(|band| sort_band(band, keys, &mut spare));
    } else if records.is_sorted_by_key(band) {
        records
            .par_chunk_by_mut(|a, b| band(a) == band(b))
            .for_each_init(Vec::new, |spare, band| sort_band(band, keys, spare));
    } else {
        let (lower, _, upper) = records.select_nth_unstable_by_key(middle, key_of);
        crate::parallel::join(|| lower.sort_unstable_by_key(key_of), || upper.sort_unstable_by_key(key_of));
    }
}

/// Sorts a band. If its rows are in order, a stable radix sort by column does, where that needs little memory.
fn sort_band(band: &mut [Record], keys: Keys, spare: &mut Vec<Record>) {
    const RADIX_BITS: u32 = 9;
    if !(1 << RADIX_BITS..1 << 16).contains(&band.len())
        || !band.is_sorted_by_key(|record| key_of(record) % BAND_ROWS as u64)
    {
        return band.sort_unstable_by_key(key_of);
    }
    for shift in (0..keys.col_bits).step_by(RADIX_BITS as usize) {
        let digit = |record: &Record| ((key_of(record) as usize / BAND_ROWS) >> shift) % (1 << RADIX_BITS);
        let mut places = [0; 1 << RADIX_BITS];
        band.iter().for_each(|record| places[digit(record)] += 1);
        places.iter_mut().fold(0, |start, place| start + std::mem::replace(place, start));
        band[..].clone_into(spare);
        for record in spare.iter() {
            band[places[digit(record)]] = *record;
            places[digit(record)] += 1;
        }
    }
}

/// Takes entries in any order and makes a matrix of them, by a merge sort that spills to disk if it must.
pub(crate) struct Sorter {
    workspace: Workspace,
    rows: usize,
    cols: usize,
    keys: Keys,
    unsorted: Vec<Record>,
    capacity: usize,
    /// Sorted runs of `capacity` records, but for the last.
    runs: Spool,
    spilled: u64,
}

/// Combines the entries of a place that is known to have only one.
pub(super) fn the_only_value(entries: &[Entry]) -> Result<u64> {
    Ok(entries[0].value)
}

impl Sorter {
    pub(crate) fn new(workspace: &Workspace, rows: usize, cols: usize) -> Result<Self> {
        let col_bits = cols.next_power_of_two().ilog2();
        if (rows.next_multiple_of(BAND_ROWS) as u128) << col_bits > 1 << 63 {
            return Err(Error::input(format!(
                "a {rows}x{cols} matrix is too large for a sparse format, which may have 2^62 places"
            )));
        }
        let capacity = (workspace.memory.available() / 4 / size_of::<Record>()).max(4);
        let runs = Spool::holding(workspace, 0);
        Ok(Self {
            workspace: workspace.clone(),
            rows,
            cols,
            keys: Keys { col_bits },
            unsorted: Vec::new(),
            capacity,
            runs,
            spilled: 0,
        })
    }

    #[inline]
    pub(crate) fn push(&mut self, row: usize, col: usize, value: u64) -> Result<()> {
        debug_assert!(row < self.rows && col < self.cols);
        self.unsorted.push(record(self.keys.of(row, col), value));
        if self.unsorted.len() == self.capacity { self.spill() } else { Ok(()) }
    }

    fn spill(&mut self) -> Result<()> {
        sort(&mut self.unsorted, self.keys);
        self.runs.append(self.unsorted.as_flattened())?;
        self.spilled += self.unsorted.len() as u64;
        self.unsorted.clear();
        Ok(())
    }

    /// Builds the matrix of entries that each have a place of their own.
    pub(crate) fn finish_distinct(self, domain: impl Into<Domain>) -> Result<LazyMatrix> {
        let Loaded { matrix, digest, .. } = self.finish(domain, &the_only_value)?;
        Ok(matrix.known_as(digest))
    }

    /// `combine` is given all that was pushed for one place, and returns the entry there.
    pub(crate) fn finish(
        mut self,
        domain: impl Into<Domain>,
        combine: &dyn Fn(&[Entry]) -> Result<u64>,
    ) -> Result<Loaded> {
        let keys = self.keys;
        let mut group = Vec::new();
        // Takes records in order, then `None`, and gives back each finished one.
        let mut combined = |next: Option<&Record>| -> Result<Option<Record>> {
            let next = next.map(|record| keys.entry(record));
            let mut finished = None;
            if let Some(&Entry { row, col, .. }) = group.first() {
                if next.is_none_or(|next| (next.row, next.col) != (row, col)) {
                    finished = Some(combine(&group)?)
                        .filter(|&value| value != 0)
                        .map(|value| record(keys.of(row, col), value));
                    group.clear();
                } else if group.len() == 1 << 12 {
                    group = vec![Entry { row, col, value: combine(&group)? }];
                }
            }
            group.extend(next);
            Ok(finished)
        };
        let mut hasher = XxHash3_64::new();
        let file = if self.spilled == 0 {
            let mut records = self.unsorted;
            let mut kept = 0;
            sort(&mut records, keys);
            let mut start = 0;
            while let Some(&first) = records.get(start) {
                let len = 1 + records[start + 1..].iter().take_while(|record| key_of(record) == key_of(&first)).count();
                let finished = if len == 1 {
                    Some(combine(&[keys.entry(&first)])?)
                        .filter(|&value| value != 0)
                        .map(|value| record(key_of(&first), value))
                } else {
                    records[start..start + len].iter().try_for_each(|record| combined(Some(record)).map(drop))?;
                    combined(None)?
                };
                if let Some(record) = finished {
                    (records[kept], kept) = (record, kept + 1);
                }
                start += len;
            }
            let reservation = self.workspace.memory.reserve(size_of_val(&records[..]));
            records.truncate(kept);
            hasher.write(records.as_flattened());
            Spool::adopt(records.into_flattened(), reservation)
        } else {
            self.spill()?;
            drop(self.unsorted);
            let failure = |error: io::Error| Spool::holding(&self.workspace, 0).failure(&error);
            let mut runs = self.runs.finish();
            let mut run_len = self.capacity;
            loop {
                let is_last = self.spilled as usize <= run_len * FAN_IN;
                let mut output = BufWriter::with_capacity(64 << 10, Spool::holding(&self.workspace, 0));
                let mut emit = |record: Option<&Record>| {
                    let Some(record) = (if is_last { combined(record)? } else { record.copied() }) else {
                        return Ok(());
                    };
                    if is_last {
                        hasher.write(&record);
                    }
                    output.write_all(&record).map_err(failure)
                };
                for group in spans(0..self.spilled as usize, run_len * FAN_IN) {
                    merge(&runs, spans(group, run_len), failure, |record| emit(Some(record)))?;
                }
                emit(None)?;
                (runs, run_len) =
                    (output.into_inner().map_err(|error| failure(error.into_error()))?.finish(), run_len * FAN_IN);
                if is_last {
                    break runs;
                }
            }
        };
        let bytes = file.len().map_err(unreadable)?;
        let matrix = LazyMatrix::new(domain, self.rows, self.cols, Sorted { file, count: bytes / RECORD_BYTES, keys });
        Ok(Loaded { digest: hasher.finish(), bytes: (bytes as f64 / 4.0).min(matrix.raw_bytes()), matrix })
    }
}

impl LazyMatrix {
    /// Prepares a matrix for being read row by row. A sparse one is sorted afresh, since each stretch of rows
    /// might otherwise search all the matrices that it is composed of.
    pub(crate) fn for_walking(self, workspace: &Workspace) -> Result<Self> {
        let (Ok(mut sorter), mut outcome) = (Sorter::new(workspace, self.rows(), self.cols()), Ok(())) else {
            return Ok(self);
        };
        let is_listed = self.list(&mut |entry| {
            outcome = sorter.push(entry.row, entry.col, entry.value);
            outcome.is_ok()
        })?;
        outcome?;
        if is_listed { Ok(sorter.finish_distinct(self.domain())?.with_pools(self.pools().clone())) } else { Ok(self) }
    }
}

fn merge(
    file: &Arc<dyn Handle>,
    runs: impl Iterator<Item = Range<usize>>,
    failure: impl Fn(io::Error) -> Error,
    mut emit: impl FnMut(&Record) -> Result<()>,
) -> Result<()> {
    let open = |run: Range<usize>| {
        let bytes = Sequential::part(file.clone(), run.start as u64 * RECORD_BYTES..run.end as u64 * RECORD_BYTES);
        (BufReader::with_capacity(16 << 10, bytes), run.len())
    };
    let (mut readers, mut heads): (Vec<_>, _) = (runs.map(open).collect(), BinaryHeap::new());
    let mut to_refill: Vec<usize> = (0..readers.len()).collect();
    loop {
        for run in to_refill.drain(..) {
            if let (reader, left @ 1..) = &mut readers[run] {
                let mut record = Record::default();
                reader.read_exact(&mut record).map_err(&failure)?;
                heads.push(Reverse((key_of(&record), run, record)));
                *left -= 1;
            }
        }
        let Some(Reverse((_, run, record))) = heads.pop() else { return Ok(()) };
        emit(&record)?;
        to_refill.push(run);
    }
}

fn unreadable(error: io::Error) -> Error {
    Error::io("read temporary data", &error)
}

struct Sorted {
    file: Arc<dyn Handle>,
    count: u64,
    keys: Keys,
}

impl Sorted {
    /// The first record, from `start` on, whose key is at least `key`.
    fn seek(&self, mut start: u64, key: u64) -> Result<u64> {
        let mut end = self.count;
        while start < end {
            let middle = start.midpoint(end);
            let bytes = self.file.bytes(middle * RECORD_BYTES..(middle + 1) * RECORD_BYTES).map_err(unreadable)?;
            if key_of(&bytes.as_chunks().0[0]) < key { start = middle + 1 } else { end = middle }
        }
        Ok(start)
    }
}

impl Source for Sorted {
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        super::read_listed(self, top, left, target)
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        self.list(rect, &mut |_| false)
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        let start_of = |row: usize| self.keys.of(row / BAND_ROWS * BAND_ROWS, rect.cols.start);
        let mut next = self.seek(0, start_of(rect.rows.start))?;
        'pages: while next < self.count {
            let page =
                self.file.bytes(next * RECORD_BYTES..self.count.min(next + 256) * RECORD_BYTES).map_err(unreadable)?;
            for entry in page.as_chunks().0.iter().map(|record| self.keys.entry(record)) {
                let band = entry.row / BAND_ROWS * BAND_ROWS + if entry.col < rect.cols.end { 0 } else { BAND_ROWS };
                if band >= rect.rows.end {
                    return Ok(true);
                }
                if !rect.cols.contains(&entry.col) {
                    next = self.seek(next, start_of(band))?;
                    continue 'pages;
                }
                if rect.rows.contains(&entry.row) && !list(entry) {
                    return Ok(false);
                }
                next += 1;
            }
        }
        Ok(true)
    }
}
