//! A sparse matrix as bytes that are read front to back, with indices of 16 bits.
//!
//! A *run* is the entries of one row within a band of columns: the row, their columns, and their values. Runs of
//! one length form a group, so that the processor can foresee where each ends. A group starts with four numbers of
//! 32 bits: the first column of the band, the columns to fetch in order beforehand, the length of its runs, and their
//! number. Over GF(2) no value is stored.

use std::ops::Range;

use super::entries;
use super::strips::Index;

/// About so many entries ahead, a run is announced.
const AHEAD: usize = 24;

/// The rows, and the columns of a band, that 16 bits can number.
pub(crate) const MOST_RUN_LINES: usize = 1 << 16;

/// The room of an entry that has yet to be encoded: its row, its column and its value.
pub(crate) fn record_bytes(bits: usize) -> usize {
    4 + bits / 8
}

#[inline]
pub(crate) fn write_record(record: &mut [u8], bits: usize, (row, col): (usize, usize), value: u64) {
    record[..4].copy_from_slice(&((row | col << 16) as u32).to_le_bytes());
    if bits > 1 {
        entries::set(&mut record[4..], bits, 0, value);
    }
}

/// Appends the runs of some records, whose rows are below `rows` and whose columns count from the start of `band`.
pub(crate) fn encode_runs(bytes: &mut Vec<u8>, records: &[u8], bits: usize, rows: usize, band: Range<usize>) {
    let (value_bytes, records) = (bits / 8, records.chunks_exact(record_bytes(bits)));
    let row_of = |record: &[u8]| [record[0], record[1]].get();
    // For each row the length of its run, and later where its next column and its next value go.
    let mut places = vec![[0_u32; 2]; rows];
    records.clone().for_each(|record| places[row_of(record)][0] += 1);
    let mut runs: Vec<(u32, u16)> = (0..rows).map(|row| (places[row][0], row as u16)).filter(|run| run.0 > 0).collect();
    runs.sort_unstable();
    let start = bytes.len();
    let mut preloaded = if 2 * records.len() >= band.len() { band.len() } else { 0 };
    for group in runs.chunk_by(|a, b| a.0 == b.0) {
        let len = group[0].0;
        bytes.extend(
            [band.start as u32, std::mem::take(&mut preloaded) as u32, len, group.len() as u32]
                .map(u32::to_le_bytes)
                .as_flattened(),
        );
        for &(_, row) in group {
            bytes.extend(row.to_le_bytes());
            let first = (bytes.len() - start) as u32;
            places[usize::from(row)] = [first, first + 2 * len];
            bytes.resize(bytes.len() + len as usize * (2 + value_bytes), 0);
        }
    }
    let bytes = &mut bytes[start..];
    for record in records {
        let [col, value] = &mut places[row_of(record)];
        bytes[*col as usize..][..2].copy_from_slice(&record[2..4]);
        *col += 2;
        if bits > 1 {
            bytes[*value as usize..][..value_bytes].copy_from_slice(&record[4..]);
            *value += value_bytes as u32;
        }
    }
}

/// Runs of one length in one band.
#[derive(Clone, Copy)]
pub(super) struct Group<'a> {
    pub(super) left: usize,
    pub(super) preloaded: usize,
    pub(super) count: usize,
    len: usize,
    run_bytes: usize,
    /// How far ahead lies the run that is announced.
    ahead: usize,
    /// Its runs, and all that follows them.
    bytes: &'a [u8],
}

impl<'a> Group<'a> {
    /// Takes the first group off `bytes`.
    #[inline(always)]
    pub(super) fn split_off(bytes: &mut &'a [u8], bits: usize) -> Option<Self> {
        let (head, rest) = bytes.split_first_chunk::<16>()?;
        let number = |place: usize| entries::get(head, 32, place) as usize;
        let (len, count) = (number(2), number(3));
        let run_bytes = 2 + len * (2 + bits / 8);
        *bytes = rest.get(run_bytes.checked_mul(count)?..)?;
        let ahead = (AHEAD / len.max(1) + 1) * run_bytes;
        Some(Self { left: number(0), preloaded: number(1), count, len, run_bytes, ahead, bytes: rest })
    }

    /// The row of a run, its columns as counted from `left`, and its values.
    #[inline(always)]
    pub(super) fn run(self, number: usize) -> (usize, &'a [[u8; 2]], &'a [u8]) {
        let run = &self.bytes[number * self.run_bytes..][..self.run_bytes];
        let (cols, values) = run[2..].split_at(2 * self.len);
        ([run[0], run[1]].get(), cols.as_chunks().0, values)
    }

    /// The row and the first column of a run that comes soon after this one, or else any numbers.
    #[inline(always)]
    pub(super) fn upcoming(self, number: usize) -> (usize, usize) {
        let start = number * self.run_bytes + self.ahead;
        match self.bytes.get(start..start + 4) {
            Some(&[a, b, c, d]) => ([a, b].get(), [c, d].get()),
            _ => (0, 0),
        }
    }
}

/// Visits the row, the column and the value of each entry.
#[inline]
pub(crate) fn decode_runs(mut bytes: &[u8], bits: usize, mut visit: impl FnMut(usize, usize, u64)) {
    while let Some(group) = Group::split_off(&mut bytes, bits) {
        for number in 0..group.count {
            let (row, cols, values) = group.run(number);
            for (place, col) in cols.iter().enumerate() {
                visit(row, group.left + col.get(), if bits == 1 { 1 } else { entries::get(values, bits, place) });
            }
        }
    }
}
