//! Writes a gfm file front to back. Threads encode stretches of tiles side by side, and write them in turn.

use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::sync::mpsc;

use super::framing::{Head, Kind, RAW_ALIGNMENT, Tally};
use super::numbers::write_numbers;
use super::tile::Encoder;
use super::{Header, TILE_BYTES};
use crate::dense::Block;
use crate::error::{Error, Result};
use crate::kernel::View;
use crate::parallel::in_order;
use crate::store::fs::Sequential;
use crate::store::{Entry, LazyMatrix, Rect, Spool, Workspace};

/// The tiles that a thread reads and encodes at once.
const STRETCH_TILES: usize = 8;
const LISTED_ENTRIES: usize = 1 << 14;

#[derive(Clone, Copy)]
pub(crate) struct Style {
    pub(crate) tile_bytes: usize,
    pub(crate) may_compress: bool,
    /// Whether the bytes count as the progress of the present stage.
    pub(crate) is_a_stage: bool,
}

impl Style {
    /// The style of every file that a user sees.
    pub(crate) const CANONICAL: Self = Self { tile_bytes: TILE_BYTES, may_compress: true, is_a_stage: true };
}

/// The matrix to write, which is borrowed when it lies in memory.
#[derive(Clone, Copy)]
pub(crate) enum ToWrite<'a> {
    LazyMatrix(&'a LazyMatrix),
    View(crate::domain::Field, View<'a>),
}

/// Gives the digest of the file. `failure` words an error of `output`.
pub(crate) fn write(
    content: ToWrite<'_>,
    style: Style,
    workspace: &Workspace,
    output: &mut (dyn Write + Send),
    failure: &(dyn Fn(io::Error) -> Error + Sync),
) -> Result<u64> {
    let (field, rows, cols) = match content {
        ToWrite::LazyMatrix(matrix) if matrix.domain().finite().is_none() => {
            let workspace = if style.is_a_stage { workspace } else { &workspace.unreported() };
            return write_numbers(matrix, workspace, output, failure);
        }
        ToWrite::LazyMatrix(matrix) => (matrix.field(), matrix.rows(), matrix.cols()),
        ToWrite::View(field, view) => (field, view.rows(), view.cols()),
    };
    let header = Header::new(field, rows, cols, style.tile_bytes);
    let mut records = Records {
        output: BufWriter::with_capacity(4 * style.tile_bytes + 4096, output),
        tally: Tally::new(&header),
        index: BufWriter::new(Spool::holding(workspace, 4 * style.tile_bytes)),
        header: &header,
    };
    records.output.write_all(&header.encode()).map_err(failure)?;
    let mut groups = TileGroups { content, header: &header, next_tile: 0, stride: STRETCH_TILES };
    std::thread::scope(|scope| {
        let mut upcoming = ReadAhead::default();
        if let (ToWrite::LazyMatrix(matrix), true) = (content, workspace.reads_ahead && style.is_a_stage) {
            let (sender, bands) = mpsc::sync_channel::<usize>(1);
            let height = header.tile_rows;
            let band = move |band: usize| matrix.row_range((band * height).min(rows)..((band + 1) * height).min(rows));
            // Without the thread, the tiles are simply read when they are needed.
            let _ = std::thread::Builder::new()
                .spawn_scoped(scope, move || bands.iter().for_each(|number| band(number).prefetch()));
            upcoming.sender = Some(sender);
        }
        in_order(
            || {
                upcoming.send_after(groups.next_tile / header.tiles_across().max(1));
                groups.next()
            },
            || Stretch {
                encoder: Encoder::new(&header, style.may_compress),
                copy: None,
                heads: Vec::new(),
                payloads: Vec::new(),
            },
            |stretch, group| {
                stretch.heads.clear();
                stretch.payloads.clear();
                match group {
                    TileGroup::Dense(tiles) => stretch.encode(content, &header, tiles)?,
                    TileGroup::Sparse(entries) => stretch.encode_entries(&header, entries),
                }
                Ok(())
            },
            |stretch| {
                let before = records.tally.tile;
                records.append(stretch).map_err(failure)?;
                if style.is_a_stage {
                    workspace.progress.require_wanted()?;
                    workspace.progress.advance((records.tally.tile - before) as f64 / header.tile_count() as f64);
                }
                Ok(())
            },
        )
    })?;
    records.finish().map_err(failure)
}

/// Tells a thread which row of tiles to have the system fetch.
#[derive(Default)]
struct ReadAhead {
    sender: Option<mpsc::SyncSender<usize>>,
    asked_for: usize,
}

impl ReadAhead {
    /// A thread that is behind is not waited for.
    fn send_after(&mut self, band: usize) {
        if band >= self.asked_for {
            self.asked_for = band + 1;
            self.sender.iter().for_each(|sender| _ = sender.try_send(band + 1));
        }
    }
}

/// Cuts the tiles into groups. Where the matrix can list its entries, the strides double, so that a sparse matrix
/// costs what its entries cost.
struct TileGroups<'a> {
    content: ToWrite<'a>,
    header: &'a Header,
    next_tile: usize,
    stride: usize,
}

enum TileGroup {
    /// Tiles within one row of tiles.
    Dense(Range<usize>),
    /// All the entries of some tiles.
    Sparse(Vec<Entry>),
}

impl TileGroups<'_> {
    fn next(&mut self) -> Result<Option<TileGroup>> {
        let start = self.next_tile;
        let across = self.header.tiles_across();
        let count = self.header.tile_count();
        if start == count {
            return Ok(None);
        }
        let in_row = |stride: usize| (start + stride).min((start + 1).next_multiple_of(across));
        while let ToWrite::LazyMatrix(matrix) = self.content {
            let is_whole_rows = start.is_multiple_of(across) && self.stride >= across;
            let end =
                if is_whole_rows { count.min(start + self.stride / across * across) } else { in_row(self.stride) };
            let rect = hull(self.header, &(start..end));
            if let Some(mut entries) = matrix.part(&rect).few_entries(LISTED_ENTRIES)? {
                let growth = if entries.len() < LISTED_ENTRIES / 3 { 2 } else { 1 };
                (self.next_tile, self.stride) = (end, (growth * self.stride).min(count));
                entries.iter_mut().for_each(|entry| {
                    (entry.row, entry.col) = (entry.row + rect.rows.start, entry.col + rect.cols.start)
                });
                return Ok(Some(TileGroup::Sparse(entries)));
            }
            if end - start <= STRETCH_TILES {
                break;
            }
            self.stride = ((end - start) / 2).max(STRETCH_TILES);
        }
        self.next_tile = in_row(STRETCH_TILES);
        Ok(Some(TileGroup::Dense(start..self.next_tile)))
    }
}

/// The rectangle that `tiles` cover. They must lie within one row of tiles, or be whole rows of them.
fn hull(header: &Header, tiles: &Range<usize>) -> Rect {
    let first = header.tile_rect(tiles.start);
    let last = header.tile_rect(tiles.end - 1);
    Rect::new(first.rows.start..last.rows.end, first.cols.start..last.cols.end)
}

struct Stretch {
    encoder: Encoder,
    copy: Option<Block>,
    /// The heads of the tiles that are not zero, each with the range of its bytes within `payloads`.
    heads: Vec<(Head, Range<usize>)>,
    payloads: Vec<u8>,
}

impl Stretch {
    fn encode(&mut self, content: ToWrite<'_>, header: &Header, tiles: Range<usize>) -> Result<()> {
        let mut held = self.copy.take();
        let rect = hull(header, &tiles);
        let part = std::cell::OnceCell::new();
        let entries = match content {
            ToWrite::View(_, view) => view.part(rect.rows.clone(), rect.cols.clone()),
            ToWrite::LazyMatrix(matrix) => match part.get_or_init(|| matrix.part(&rect)).view() {
                Some(view) => view,
                None => {
                    let rows = header.tile_rows.min(header.rows);
                    let cols = (STRETCH_TILES * header.tile_cols).min(header.cols);
                    let copy = held.get_or_insert_with(|| Block::small(rows, cols, matrix.bits()));
                    let within = rect.within(&rect);
                    matrix.read(
                        rect.rows.start,
                        rect.cols.start,
                        copy.view_mut().into_part(within.rows.clone(), within.cols.clone()),
                    )?;
                    copy.view().part(within.rows, within.cols)
                }
            },
        };
        for tile in tiles {
            let kind =
                self.encoder.encode(entries.col_range(header.tile_rect(tile).within(&rect).cols), &mut self.payloads);
            self.add_head(header, tile, kind);
        }
        self.copy = held;
        Ok(())
    }

    fn encode_entries(&mut self, header: &Header, entries: Vec<Entry>) {
        let bits = header.field().entry_bits();
        let across = header.tiles_across();
        let within_tile = |Entry { row, col, value }| {
            (
                row / header.tile_rows * across + col / header.tile_cols,
                Entry { row: row % header.tile_rows, col: col % header.tile_cols, value },
            )
        };
        let mut placed: Vec<(usize, Entry)> = entries.into_iter().map(within_tile).collect();
        placed.sort_unstable();
        for group in placed.chunk_by(|a, b| a.0 == b.0) {
            let tile = group[0].0;
            let entries = group.iter().map(|(_, entry)| *entry).collect::<Vec<_>>();
            let Rect { rows, cols } = header.tile_rect(tile);
            let kind =
                self.encoder.encode_entries(&entries, (cols.len(), bits, header.raw_bytes(tile)), &mut self.payloads);
            let kind = kind.unwrap_or_else(|| {
                let mut dense = Block::small(rows.len(), cols.len(), bits);
                entries.iter().for_each(|entry| dense.view_mut().set(entry.row, entry.col, entry.value));
                self.encoder.encode(dense.view(), &mut self.payloads)
            });
            self.add_head(header, tile, kind);
        }
    }

    /// Adds the head for the payload that was appended last.
    fn add_head(&mut self, header: &Header, tile: usize, kind: Kind) {
        let bytes = self.heads.last().map_or(0, |(_, bytes)| bytes.end)..self.payloads.len();
        if kind != Kind::Zeros {
            self.heads.push((Head::new(header, tile, kind, bytes.len(), &self.payloads[bytes.clone()]), bytes));
        }
    }
}

struct Records<'a> {
    header: &'a Header,
    output: BufWriter<&'a mut (dyn Write + Send)>,
    tally: Tally,
    index: BufWriter<Spool>,
}

impl Records<'_> {
    fn append(&mut self, stretch: &Stretch) -> io::Result<()> {
        stretch.heads.iter().try_for_each(|(head, bytes)| {
            self.zeros_until(head.tile)?;
            self.record(*head, &stretch.payloads[bytes.clone()])
        })
    }

    fn zeros_until(&mut self, end: usize) -> io::Result<()> {
        let start = self.tally.tile;
        if start < end {
            self.record(Head::new(self.header, start, Kind::Zeros, end - start, &[]), &[])
        } else {
            Ok(())
        }
    }

    fn record(&mut self, head: Head, payload: &[u8]) -> io::Result<()> {
        self.output.write_all(&head.encode())?;
        self.output.write_all(&[0; RAW_ALIGNMENT as usize][..head.padding(self.tally.offset)])?;
        self.output.write_all(payload)?;
        self.tally.count(head).map_or(Ok(()), |entry| self.index.write_all(&entry))
    }

    fn finish(mut self) -> io::Result<u64> {
        self.zeros_until(self.header.tile_count())?;
        let index = self.index.into_inner().map_err(io::IntoInnerError::into_error)?.finish();
        io::copy(&mut Sequential::new(index)?, &mut self.output)?;
        self.output.write_all(&self.tally.footer().encode(self.header))?;
        self.output.flush().map(|()| self.tally.footer().digest)
    }
}
