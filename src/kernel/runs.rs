//! A sparse matrix as bytes that are read front to back, with indices of 16 bits.
//!
//! A *run* is the entries of one row within a band of columns: the row, their columns, and their values. Runs of
//! one length form a group, so that the processor can foresee where each ends. A group starts with three numbers of
//! 32 bits: the first column of the band, the length of its runs, and their number. Over GF(2) no value is stored.

use super::entries;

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

#[inline(always)]
fn index(bytes: [u8; 2]) -> usize {
    u16::from_le_bytes(bytes).into()
}

/// Appends the runs of some records, whose rows are below `rows` and whose columns count from `left`.
pub(crate) fn encode_runs(bytes: &mut Vec<u8>, records: &[u8], bits: usize, rows: usize, left: usize) {
    let (value_bytes, records) = (bits / 8, records.chunks_exact(record_bytes(bits)));
    let row_of = |record: &[u8]| index([record[0], record[1]]);
    // For each row the length of its run, and later where its next column and its next value go.
    let mut places = vec![[0_u32; 2]; rows];
    records.clone().for_each(|record| places[row_of(record)][0] += 1);
    let mut runs: Vec<(u32, u16)> = (0..rows).map(|row| (places[row][0], row as u16)).filter(|run| run.0 > 0).collect();
    runs.sort_unstable();
    let start = bytes.len();
    for group in runs.chunk_by(|a, b| a.0 == b.0) {
        let len = group[0].0;
        bytes.extend([left as u32, len, group.len() as u32].map(u32::to_le_bytes).as_flattened());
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

/// One group. Each of its runs is a row, with the columns, counted from `left`, and the values of its entries.
pub(super) struct Runs<I> {
    pub(super) left: usize,
    pub(super) runs: I,
}

#[inline(always)]
pub(super) fn groups(
    mut bytes: &[u8],
    bits: usize,
) -> impl Iterator<Item = Runs<impl Iterator<Item = (usize, impl Iterator<Item = (usize, u64)> + Clone)>>> {
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let (head, rest) = bytes.split_first_chunk::<12>()?;
            let [left, len, count] = [0, 1, 2].map(|place| u32::from_le_bytes(head.as_chunks().0[place]) as usize);
            let run_bytes = 2 + len * (2 + bits / 8);
            let body;
            (body, bytes) = rest.split_at_checked(run_bytes.checked_mul(count)?)?;
            let runs = body.chunks_exact(run_bytes).map(
                #[inline(always)]
                move |run| {
                    let (cols, values) = run[2..].split_at(2 * len);
                    let terms = cols.as_chunks().0.iter().enumerate().map(
                        #[inline(always)]
                        move |(place, &col)| {
                            (index(col), if bits == 1 { 1 } else { entries::get(values, bits, place) })
                        },
                    );
                    (index([run[0], run[1]]), terms)
                },
            );
            Some(Runs { left, runs })
        },
    )
}

/// Visits the row, the column and the value of each entry.
#[inline]
pub(crate) fn decode_runs(bytes: &[u8], bits: usize, mut visit: impl FnMut(usize, usize, u64)) {
    for Runs { left, runs } in groups(bytes, bits) {
        runs.for_each(|(row, terms)| terms.for_each(|(col, value)| visit(row, left + col, value)));
    }
}
