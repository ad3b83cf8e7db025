//! Matrices over Q and R, whose entries have any length, and older files over Z/n. They are read and written front to back.

use std::io::{self, Read, Write};

use super::Header;
use super::framing::{Head, Kind, MAX_NUMBERS_BYTES, Tally, damaged_tile};
use super::scan::scan_records;
use crate::domain::{Number, Ring, put_count, take_count, with_number_type};
use crate::error::{Error, Result, Setting, message};
use crate::parallel::{self, in_order};
use crate::store::{Collector, Entry, LazyMatrix, Loaded, Pools, Spool, Workspace, bands, walk_entries};

/// A tile has at most this many entries, and fewer if they would take more than these bytes.
const TILE_ENTRIES: usize = 4096;
const TILE_BYTES: usize = 256 << 10;
/// However small the budget, a tile of this size is read.
const ALWAYS_READ_BYTES: usize = 2 << 20;
/// The most places in a tile of a sparse matrix, most of whose places take no room.
const SPARSE_TILE_ENTRIES: usize = 1 << 17;
/// A smaller matrix is never written as lists, so that readers of version 1 still open it.
const MOST_UNLISTED_PLACES: f64 = (1 << 20) as f64;
/// Payloads of about this size are decoded side by side.
const BATCH_BYTES: usize = 1 << 20;

/// The number of non-zero entries, and the bytes of the longest.
fn measure(matrix: &LazyMatrix, workspace: &Workspace) -> Result<(u64, usize)> {
    let (mut count, mut longest, mut bytes) = (0, 1, Vec::new());
    walk_entries(matrix, workspace, |entry| {
        bytes.clear();
        matrix.encode(entry.value, &mut bytes)?;
        (count, longest) = (count + 1, longest.max(bytes.len()));
        Ok(())
    })?;
    Ok((count, longest))
}

/// The tiles that are not zero, in order, each with its non-zero entries. A tile is whole rows or a stretch of one.
fn tiles<'a>(
    matrix: &'a LazyMatrix,
    header: &'a Header,
    workspace: &'a Workspace,
) -> impl FnMut() -> Result<Option<(usize, Vec<Entry>)>> {
    let tile_of = |entry: &Entry| entry.row / header.tile_rows * header.tiles_across() + entry.col / header.tile_cols;
    let mut bands = bands(std::slice::from_ref(matrix), workspace);
    let mut entries = Vec::new().into_iter().peekable();
    move || {
        let (mut tile, mut rect) = (Vec::<Entry>::new(), None);
        loop {
            while let Some(entry) =
                entries.next_if(|entry| rect.get_or_insert_with(|| header.tile_rect(tile_of(entry))).contains(entry))
            {
                tile.push(entry);
            }
            match entries.peek().is_none().then(|| bands.next()).flatten() {
                Some(band) => entries = band?.remove(0).into_iter().peekable(),
                None => return Ok(tile.first().map(tile_of).map(|number| (number, tile))),
            }
        }
    }
}

fn encode(matrix: &LazyMatrix, header: &Header, tile: usize, entries: &[Entry], payload: &mut Vec<u8>) -> Result<Kind> {
    let rect = header.tile_rect(tile);
    let places = rect.rows.len() * rect.cols.len();
    let is_list = header.has_lists_of_numbers() && entries.len() <= places / 4;
    let mut zero = Vec::new();
    matrix.encode(0, &mut zero)?;
    payload.clear();
    let mut next = 0;
    for entry in entries {
        let place = (entry.row - rect.rows.start) * rect.cols.len() + entry.col - rect.cols.start;
        match is_list {
            true => put_count((place - next) as u64, payload),
            false => (next..place).for_each(|_| payload.extend_from_slice(&zero)),
        }
        matrix.encode(entry.value, payload)?;
        next = place + 1;
    }
    (next..if is_list { 0 } else { places }).for_each(|_| payload.extend_from_slice(&zero));
    if payload.len() > MAX_NUMBERS_BYTES {
        return Err(Error::input("an entry takes more than 1 GiB, which is the limit of a gfm file"));
    }
    let compressed = (payload.len() >= 64).then(|| zstd::bulk::compress(payload, 1).ok()).flatten();
    let compressed = compressed.filter(|compressed| compressed.len() <= payload.len() - payload.len() / 8);
    let kinds =
        if is_list { [Kind::NumberList, Kind::CompressedNumberList] } else { [Kind::Numbers, Kind::CompressedNumbers] };
    Ok(compressed.map_or(kinds[0], |compressed| {
        *payload = compressed;
        kinds[1]
    }))
}

/// Gives the digest of the file.
pub(super) fn write_numbers(
    matrix: &LazyMatrix,
    workspace: &Workspace,
    output: &mut (dyn Write + Send),
    failure: &(dyn Fn(io::Error) -> Error + Sync),
) -> Result<u64> {
    workspace.progress.begin("writing", Some(2.0));
    let (count, longest) = measure(matrix, workspace)?;
    let is_sparse = matrix.entries() > MOST_UNLISTED_PLACES && 16.0 * count as f64 <= matrix.entries();
    let tile_entries = (TILE_BYTES / longest).clamp(1, if is_sparse { SPARSE_TILE_ENTRIES } else { TILE_ENTRIES });
    let header = Header::of_ring(matrix.ring(), matrix.shape(), tile_entries, is_sparse)?;
    output.write_all(&header.encode()).map_err(failure)?;
    let mut tally = Tally::new(&header);
    let mut index = io::BufWriter::new(Spool::holding(workspace, 256 << 10));
    // Puts the zeros before a tile, and then that tile, if it is not the end.
    let mut put = |tile: usize, record: Option<(Kind, &[u8])>| {
        let zeros = (tile > tally.tile).then_some((Kind::Zeros, tile - tally.tile, &[][..]));
        for (kind, size, payload) in
            zeros.into_iter().chain(record.map(|(kind, payload)| (kind, payload.len(), payload)))
        {
            let head = Head::new(&header, tally.tile, kind, size, payload);
            tally
                .count(head)
                .map_or(Ok(()), |entry| index.write_all(&entry))
                .map_err(|error| index.get_ref().failure(&error))?;
            output.write_all(&head.encode()).and_then(|()| output.write_all(payload)).map_err(failure)?;
        }
        Ok(())
    };
    // Tiles go to the threads in groups, since one of a sparse matrix may have a single entry.
    let mut next_tile = tiles(matrix, &header, workspace);
    let next_group = || {
        let (mut group, mut entries) = (Vec::new(), 0);
        while entries < tile_entries.min(TILE_ENTRIES)
            && let Some(tile) = next_tile()?
        {
            entries += tile.1.len();
            group.push(tile);
        }
        Ok((entries > 0).then_some(group))
    };
    let fill = |records: &mut Vec<(usize, Kind, Vec<u8>)>, group: Vec<(usize, Vec<Entry>)>| {
        let record = |(tile, entries): (usize, Vec<Entry>)| {
            let mut payload = Vec::new();
            encode(matrix, &header, tile, &entries, &mut payload).map(|kind| (tile, kind, payload))
        };
        group.into_iter().map(record).collect::<Result<_>>().map(|all| *records = all)
    };
    in_order(next_group, Vec::new, fill, |records| {
        records.iter().try_for_each(|(tile, kind, payload)| put(*tile, Some((*kind, payload))))
    })?;
    put(header.tile_count(), None)?;
    index.flush().map_err(|error| index.get_ref().failure(&error))?;
    let mut index = crate::store::fs::Sequential::new(index.into_parts().0.finish()).map_err(failure)?;
    io::copy(&mut index, output).and_then(|_| output.write_all(&tally.footer().encode(&header))).map_err(failure)?;
    Ok(tally.footer().digest)
}

/// `header` is the start of `input`, and names a ring. Without `keeps_entries` they are only checked.
pub(crate) fn read_numbers(
    header: &Header,
    input: &mut dyn Read,
    keeps_entries: bool,
    workspace: &Workspace,
) -> Result<Loaded> {
    let (ring, shape) = (header.domain.ring().expect("the caller has looked"), (header.rows, header.cols));
    let is_in_order = header.tile_rows == 1 || header.tiles_across() == 1;
    // A run of zeros takes no room in the file, so a large shape says nothing of how many entries will come.
    let is_dense =
        keeps_entries && is_in_order && !header.has_lists_of_numbers() && shape.0.saturating_mul(shape.1) <= 1 << 28;
    let mut collector =
        Collector::new(header.domain, if keeps_entries { shape } else { (0, 0) }, !is_dense, workspace)?;
    let pools = Pools::growing(workspace);
    let (mut batch, mut batch_bytes) = (Vec::new(), 0);
    let take = |_: &Header, head: Head, payload: &[u8]| {
        if head.kind != Kind::Zeros {
            let numbers = decompressed(header, head, payload, workspace.memory.available() / 4)?;
            batch_bytes += numbers.len();
            batch.push((head, numbers));
        }
        if batch_bytes < BATCH_BYTES.min(workspace.memory.available() / 128) && head.next_tile() < header.tile_count() {
            return Ok(());
        }
        with_number_type!(ring, T => {
            for numbers in parallel::map(batch.len(), &|place| decode::<T>(header, batch[place].0, &batch[place].1, ring)) {
                let entry = |(row, col, number)| pools.word_of::<T>(number).map(|value| Entry { row, col, value });
                collector.extend(&numbers?.into_iter().filter(|_| keeps_entries).map(entry).collect::<Result<Vec<_>>>()?)?;
            }
        });
        (batch, batch_bytes) = (Vec::new(), 0);
        Ok(())
    };
    scan_records(input, |_, _| Ok(()), take)?;
    let loaded = collector.finish()?.with_pools(pools);
    Ok(if keeps_entries { loaded } else { Loaded { matrix: LazyMatrix::zeros(ring, shape.0, shape.1), ..loaded } })
}

fn decompressed(header: &Header, head: Head, payload: &[u8], most_bytes: usize) -> Result<Vec<u8>> {
    if matches!(head.kind, Kind::Numbers | Kind::NumberList) {
        return Ok(payload.into());
    }
    let mut numbers = Vec::new();
    let most_bytes = most_bytes.clamp(ALWAYS_READ_BYTES, MAX_NUMBERS_BYTES);
    let decoder = zstd::Decoder::with_buffer(payload);
    decoder
        .and_then(|decoder| decoder.take(most_bytes as u64 + 1).read_to_end(&mut numbers))
        .map_err(|_| damaged_tile(header, head.tile, "does not decompress"))?;
    if numbers.len() > most_bytes {
        return Err(Error::input(message!("one of its tiles is too large for the budget; raise {}", Setting::Memory)));
    }
    Ok(numbers)
}

/// The non-zero entries of a tile, each with its row and its column.
fn decode<T: Number>(header: &Header, head: Head, mut bytes: &[u8], ring: Ring) -> Result<Vec<(usize, usize, T)>> {
    let rect = header.tile_rect(head.tile);
    let (places, is_list) =
        (rect.rows.len() * rect.cols.len(), matches!(head.kind, Kind::NumberList | Kind::CompressedNumberList));
    let damaged = || damaged_tile(header, head.tile, format_args!("holds no elements of {ring}"));
    let (mut entries, mut place) = (Vec::new(), 0_usize);
    while !bytes.is_empty() {
        let gap = if is_list { take_count(&mut bytes).ok_or_else(damaged)? } else { 0 };
        place = place.saturating_add(gap as usize);
        let number = T::decode(&mut bytes, ring).filter(|_| place < places).ok_or_else(damaged)?;
        if number.is_nonzero() {
            entries.push((
                rect.rows.start + place / rect.cols.len(),
                rect.cols.start + place % rect.cols.len(),
                number,
            ));
        }
        place += 1;
    }
    if is_list || place == places { Ok(entries) } else { Err(damaged()) }
}
