//! Reads any rectangle of a gfm file, through its index.
//!
//! A record's checksum depends on its tile's number, so a damaged index leads to an error, never to a wrong tile.

use std::io::{self, BufReader};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::framing::{FOOTER_BYTES, Footer, HEAD_BYTES, Head, INDEX_ENTRY_BYTES, INDEX_SPACING};
use super::tile::{Decoder, Tile};
use super::{HEADER_BYTES, Header, damaged, scan, word_at};
use crate::error::{Error, ErrorKind, Result};
use crate::kernel::ViewMut;
use crate::store::fs::{Advice, Bytes, Handle, Sequential};
use crate::store::{List, Rect, Source, Stored};

/// How much of a file one thread holds at a time.
const WINDOW_BYTES: u64 = 640 << 10;

/// Scratch files are opened for each read, since a job may have more of them than a process may keep open.
pub(crate) type Opener = Box<dyn Fn() -> io::Result<Arc<dyn Handle>> + Send + Sync>;

pub(crate) struct GfmFile {
    open: Opener,
    name: String,
    /// Damage to a scratch file is no fault of the input.
    is_scratch: bool,
    header: Header,
    footer: Footer,
    /// Where the records end and the index starts.
    index_start: u64,
}

impl GfmFile {
    pub(crate) fn from_handle(file: Arc<dyn Handle>, name: &str) -> Result<Self> {
        Self::open(Box::new(move || Ok(file.clone())), name, false)
    }

    /// Reads the header and the footer, and no tile.
    pub(crate) fn open(open: Opener, name: &str, is_scratch: bool) -> Result<Self> {
        let read_ends = || {
            let file = open().map_err(|error| Error::reading(&error))?;
            let len = file.len().map_err(|error| Error::reading(&error))?;
            let header = Header::decode(&bytes_of(&*file, 0..len.min(HEADER_BYTES as u64))?)?;
            let footer_start = len - FOOTER_BYTES as u64;
            let footer = Footer::decode(&header, &bytes_of(&*file, footer_start..len)?)?;
            let index_start = footer_start.checked_sub(footer.index_entries.saturating_mul(INDEX_ENTRY_BYTES as u64));
            let index_start = index_start.filter(|&start| start >= HEADER_BYTES as u64);
            Ok((header, footer, index_start.ok_or_else(|| damaged("its index does not fit in it"))?))
        };
        let (header, footer, index_start) = read_ends().map_err(|error| blame(error, name, is_scratch))?;
        Ok(Self { open, name: name.into(), is_scratch, header, footer, index_start })
    }

    pub(crate) fn header(&self) -> &Header {
        &self.header
    }

    /// Differs between any two files that hold different matrices.
    pub(crate) fn digest(&self) -> u64 {
        self.footer.digest
    }

    pub(crate) fn stored_bytes(&self) -> u64 {
        self.index_start
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// Gives the file a further name, under which other hosts see all of it.
    pub(crate) fn link(&self, path: &Path) -> io::Result<()> {
        let file = (self.open)()?;
        file.sync().and_then(|()| file.link(path))
    }

    pub(crate) fn matrix(self: &Arc<Self>) -> Stored {
        Stored::shared(self.header.field, self.header.rows, self.header.cols, self.clone())
    }

    /// Checks every byte. `advance` is told each share of the tiles that is done.
    pub(crate) fn check(&self, advance: impl Fn(f64)) -> Result<()> {
        self.with_file(|file| {
            let input = Sequential::new(file.clone()).map_err(|error| Error::reading(&error))?;
            let count = |_: &[u8], share: f64| {
                advance(share);
                Ok(())
            };
            scan(&mut BufReader::with_capacity(WINDOW_BYTES as usize, input), count).map(drop)
        })
    }

    fn with_file<T>(&self, act: impl FnOnce(&Arc<dyn Handle>) -> Result<T>) -> Result<T> {
        let file = (self.open)().map_err(|error| Error::reading(&error));
        file.and_then(|file| act(&file)).map_err(|error| blame(error, &self.name, self.is_scratch))
    }

    /// The last indexed record at or before `tile`, as its first tile and its offset, and the next one's offset.
    fn locate(&self, file: &dyn Handle, tile: usize) -> Result<(usize, Range<u64>)> {
        const ENTRY: u64 = INDEX_ENTRY_BYTES as u64;
        let entries = |range: Range<u64>| {
            bytes_of(file, self.index_start + range.start * ENTRY..self.index_start + range.end * ENTRY)
        };
        let mut range = 0..self.footer.index_entries;
        while range.end - range.start > 256 {
            let middle = range.start.midpoint(range.end);
            if word_at(&entries(middle..middle + 1)?, 0) <= tile as u64 {
                range.start = middle
            } else {
                range.end = middle
            }
        }
        let page = entries(range.start..self.footer.index_entries.min(range.end + 1))?;
        let page = page.as_chunks::<INDEX_ENTRY_BYTES>().0;
        let after = page.partition_point(|entry| word_at(entry, 0) <= tile as u64);
        let end = page.get(after).map_or(self.index_start, |entry| word_at(entry, 8));
        let found = after.checked_sub(1).map(|at| (word_at(&page[at], 0) as usize, word_at(&page[at], 8)..end));
        let found =
            found.filter(|(first, span)| *first <= tile && span.start < span.end && span.end <= self.index_start);
        found.ok_or_else(|| damaged("its index does not match its tiles"))
    }

    /// A cursor at the record that holds `tile`. It expects to go on to the byte `expected_end`.
    fn seek<'a>(&'a self, file: &'a dyn Handle, tile: usize, expected_end: u64) -> Result<(Cursor<'a>, Head)> {
        let (first, span) = self.locate(file, tile)?;
        // The records up to the next indexed one all start this near.
        let expected_end = expected_end.max(span.start + INDEX_SPACING + HEAD_BYTES as u64);
        let mut cursor =
            Cursor { gfm: self, file, offset: span.start, expected_end, window: Bytes::Borrowed(&[]), window_start: 0 };
        let mut head = cursor.head(first)?;
        while head.next_tile() <= tile {
            head = cursor.advance(head)?;
        }
        Ok((cursor, head))
    }

    /// The tiles that `rect` touches, in runs of consecutive numbers.
    fn tile_runs(&self, rect: &Rect) -> impl Iterator<Item = Range<usize>> {
        let (Rect { rows, cols }, across) = (self.header.tiles_under(rect), self.header.tiles_across());
        let together = if cols.len() == across { rows.len() } else { 1 };
        rows.step_by(together).map(move |row| row * across + cols.start..(row + together - 1) * across + cols.end)
    }
}

fn blame(error: Error, name: &str, is_scratch: bool) -> Error {
    match error.kind() {
        ErrorKind::Input if is_scratch => Error::environment(format!(
            "the scratch file {name} is damaged, so the disk or the memory may be failing; run the command again"
        )),
        _ => error.at(name),
    }
}

fn bytes_of(file: &dyn Handle, range: Range<u64>) -> Result<Bytes<'_>> {
    file.bytes(range).map_err(|error| Error::reading(&error))
}

struct Cursor<'a> {
    gfm: &'a GfmFile,
    file: &'a dyn Handle,
    /// Of the present record.
    offset: u64,
    expected_end: u64,
    window: Bytes<'a>,
    window_start: u64,
}

impl Cursor<'_> {
    fn bytes(&mut self, start: u64, len: usize) -> Result<&[u8]> {
        let (end, limit) = (start + len as u64, self.gfm.index_start);
        if end > limit {
            return Err(damaged("a tile is missing"));
        }
        if end > self.window_start + self.window.len() as u64 {
            self.window = Bytes::Borrowed(&[]);
            let ahead = if start < self.expected_end {
                (start + WINDOW_BYTES).min(self.expected_end)
            } else {
                start + INDEX_SPACING
            };
            self.window = bytes_of(self.file, start..ahead.clamp(end, limit))?;
            self.window_start = start;
        }
        Ok(&self.window[(start - self.window_start) as usize..][..len])
    }

    fn head(&mut self, tile: usize) -> Result<Head> {
        Head::decode(&self.gfm.header, tile, self.bytes(self.offset, HEAD_BYTES)?)
    }

    fn advance(&mut self, head: Head) -> Result<Head> {
        self.offset += (HEAD_BYTES + head.body_bytes(self.offset)) as u64;
        self.head(head.next_tile())
    }

    fn payload(&mut self, head: Head) -> Result<&[u8]> {
        let (header, offset) = (&self.gfm.header, self.offset);
        head.verified(header, offset, self.bytes(offset + HEAD_BYTES as u64, head.body_bytes(offset))?)
    }
}

impl Source for GfmFile {
    fn read(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        let (wanted, mut decoder) = (Rect::under(top, left, target.view()), Decoder::default());
        self.with_file(|file| {
            for tiles in self.tile_runs(&wanted) {
                let (mut cursor, mut head) =
                    self.seek(&**file, tiles.start, self.locate(&**file, tiles.end - 1)?.1.end)?;
                for tile in tiles {
                    if tile == head.next_tile() {
                        head = cursor.advance(head)?;
                    }
                    let (payload, covered) = (cursor.payload(head)?, self.header.tile_rect(tile));
                    let common = covered.intersect(&wanted);
                    let (from, to) = (common.within(&covered), common.within(&wanted));
                    match decoder.decode(&self.header, head, payload)? {
                        Tile::Rows(rows) => {
                            target.row_range(to.rows).copy_cols(to.cols.start, rows.row_range(from.rows), from.cols)
                        }
                        Tile::List(entries) => {
                            target.row_range(to.rows).clear_cols(to.cols);
                            let entries = entries.filter(|entry| common.contains(entry));
                            entries.for_each(|entry| target.set(entry.row - top, entry.col - left, entry.value));
                        }
                    }
                }
            }
            Ok(())
        })
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        self.list(rect, &mut |_| false)
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        let (Rect { rows, cols }, across) = (self.header.tiles_under(rect), self.header.tiles_across());
        let mut decoder = Decoder::default();
        self.with_file(|file| {
            let (mut cursor, mut head) = self.seek(&**file, rows.start * across + cols.start, 0)?;
            loop {
                if head.kind.has_rows() {
                    return Ok(false);
                }
                if let Tile::List(entries) = decoder.decode(&self.header, head, cursor.payload(head)?)?
                    && !entries.filter(|entry| rect.contains(entry)).all(&mut *list)
                {
                    return Ok(false);
                }
                let (row, col) = (head.next_tile() / across, head.next_tile() % across);
                let tile =
                    if col < cols.end { row * across + col.max(cols.start) } else { (row + 1) * across + cols.start };
                if tile / across >= rows.end {
                    return Ok(true);
                }
                if tile == head.next_tile() {
                    head = cursor.advance(head)?
                } else {
                    (cursor, head) = self.seek(&**file, tile, 0)?
                }
            }
        })
    }

    fn file(&self) -> Option<&GfmFile> {
        Some(self)
    }

    fn prefetch(&self, rect: &Rect) {
        // A failure will come again, and be reported, when the tiles are read.
        let _ = self.with_file(|file| {
            self.tile_runs(rect).try_for_each(|tiles| {
                let (first, last) = (self.locate(&**file, tiles.start)?.1, self.locate(&**file, tiles.end - 1)?.1);
                file.advise(first.start..last.end, Advice::WillRead);
                Ok(())
            })
        });
    }
}
