//! Reads any rectangle of a gfm file, through its index.
//!
//! A record's checksum depends on its tile's number, so a damaged index leads to an error, never to a wrong tile.
//!
//! That checksum does not tell two files of one shape apart, and a user may overwrite one with the other. So an input
//! is pinned first: the heads of all its records are checked against the digest in its footer, and a hash of the heads
//! in each stretch of the index, its pin, is kept. A tile that is read later belongs to that matrix, or is an error.

use std::hash::Hasher;
use std::io::{self, BufReader, BufWriter, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

use twox_hash::XxHash3_64;

use super::framing::{FOOTER_BYTES, Footer, HEAD_BYTES, Head, INDEX_ENTRY_BYTES, INDEX_SPACING, Kind, Tally};
use super::tile::{Decoder, Tile};
use super::{HEADER_BYTES, Header, damaged, scan, word_at};
use crate::error::{Error, ErrorKind, Message, Result, message};
use crate::kernel::ViewMut;
use crate::store::fs::{Advice, Bytes, Handle, Sequential, changed_during_the_run};
use crate::store::{LazyMatrix, List, Rect, Source, Spool, Workspace};
use crate::sync::lock;

/// How much of a file one thread holds at a time.
const WINDOW_BYTES: u64 = 640 << 10;
/// That of a dense file of 2 GiB.
const KEPT_INDEX_BYTES: u64 = 256 << 10;
const PIN_BYTES: u64 = 8;

/// Scratch files are opened for each read, since a job may have more of them than a process may keep open.
pub(crate) type Opener = Box<dyn Fn() -> io::Result<Arc<dyn Handle>> + Send + Sync>;

/// A gfm file whose header and footer have been read. Its tiles are read on demand.
pub(crate) struct GfmFile {
    open: Opener,
    name: String,
    /// Damage to a scratch file is no fault of the input.
    is_scratch: bool,
    header: Header,
    footer: Footer,
    /// Where the records end and the index starts.
    index_start: u64,
    /// One hash for each entry of the index, if the file is pinned.
    pins: Option<Opener>,
    /// A pinned file keeps a short index in memory, once it is read. Scratch files are too many for that.
    index: Mutex<Option<Arc<[u8]>>>,
}

/// The handles for one read.
struct Opened<'a> {
    gfm: &'a GfmFile,
    file: Arc<dyn Handle>,
    pins: Option<Arc<dyn Handle>>,
}

/// The records from one entry of the index up to the next.
struct Stretch {
    number: u64,
    first_tile: usize,
    bytes: Range<u64>,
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
        Ok(Self {
            open,
            name: name.into(),
            is_scratch,
            header,
            footer,
            index_start,
            pins: None,
            index: Mutex::default(),
        })
    }

    pub(crate) fn pinned(self, workspace: &Workspace) -> Result<Self> {
        let pins = self.pins(workspace)?;
        Ok(self.with_pins(Box::new(move || Ok(pins.clone()))))
    }

    /// The pins that it has, or else new ones. Making them reads the head of every record, and no payload that is long.
    pub(crate) fn pins(&self, workspace: &Workspace) -> Result<Arc<dyn Handle>> {
        if let Some(open) = &self.pins {
            return open().map_err(unreadable_pins);
        }
        let mut pins = BufWriter::new(Spool::holding(workspace, 256 << 10));
        workspace.progress.begin("opening", Some(self.index_start as f64));
        self.with_file(|opened| {
            let mut tally = Tally::new(&self.header);
            while tally.tile < self.header.tile_count() {
                let start = tally.offset;
                let mut cursor = Cursor::new(opened, 0, start, 0);
                cursor.enter_stretch(tally.tile)?;
                pins.write_all(&cursor.pin()).map_err(|error| pins.get_ref().failure(&error))?;
                for &head in &cursor.heads {
                    tally.count(head);
                }
                workspace.progress.advance((tally.offset - start) as f64);
            }
            if tally.footer() != self.footer || tally.offset != self.index_start {
                return Err(damaged("its tiles are not those that its footer stands for"));
            }
            Ok(())
        })?;
        pins.flush().map_err(|error| pins.get_ref().failure(&error))?;
        Ok(pins.into_parts().0.finish())
    }

    /// Takes over the pins that another process has made of the same file.
    pub(crate) fn with_pins(self, pins: Opener) -> Self {
        Self { pins: Some(pins), ..self }
    }

    /// The reads that pinning takes.
    pub(crate) fn stretches(&self) -> u64 {
        self.footer.index_entries
    }

    pub(crate) fn header(&self) -> &Header {
        &self.header
    }

    /// A hash that differs between any two files that hold different matrices.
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

    pub(crate) fn matrix(self: &Arc<Self>) -> LazyMatrix {
        LazyMatrix::shared(self.header.domain, self.header.rows, self.header.cols, self.clone())
    }

    /// Reads all of a file whose records hold numbers.
    pub(crate) fn numbers(&self, workspace: &Workspace) -> Result<LazyMatrix> {
        self.with_file(|opened| {
            let input = Sequential::new(opened.file.clone()).map_err(|error| Error::reading(&error))?;
            Ok(super::numbers::read_numbers(&self.header, &mut BufReader::new(input), true, workspace)?.matrix)
        })
    }

    /// Checks every byte. `advance` is told each share of the tiles that is done.
    pub(crate) fn check(&self, advance: impl Fn(f64)) -> Result<()> {
        self.with_file(|opened| {
            let input = Sequential::new(opened.file.clone()).map_err(|error| Error::reading(&error))?;
            let count = |_: &[u8], share: f64| {
                advance(share);
                Ok(())
            };
            scan(&mut BufReader::with_capacity(WINDOW_BYTES as usize, input), count).map(drop)
        })
    }

    fn with_file<T>(&self, act: impl FnOnce(&Opened<'_>) -> Result<T>) -> Result<T> {
        let attempt = || {
            let file = (self.open)().map_err(|error| Error::reading(&error))?;
            let pins = self.pins.as_ref().map(|open| open()).transpose().map_err(unreadable_pins)?;
            let opened = Opened { gfm: self, file, pins };
            act(&opened).map_err(|error| match opened.pins {
                // What looks like damage may be an overwrite that is under way, which a read of nothing reports.
                Some(_) if error.kind() == ErrorKind::Input => bytes_of(&*opened.file, 0..0).err().unwrap_or(error),
                _ => error,
            })
        };
        attempt().map_err(|error| {
            // The index may have been read during an overwrite.
            lock(&self.index).take();
            blame(error, &self.name, self.is_scratch)
        })
    }

    /// [`Source::list`], through at most `most_unlisted` compressed tiles of rows that are mostly zero.
    fn list_tiles(&self, rect: &Rect, mut most_unlisted: usize, list: &mut List<'_>) -> Result<bool> {
        let Rect { rows, cols } = self.header.tiles_under(rect);
        let across = self.header.tiles_across();
        let mut decoder = Decoder::default();
        self.with_file(|opened| {
            let mut cursor = opened.seek(rows.start * across + cols.start, 0)?;
            loop {
                let head = cursor.head();
                if head.kind.has_rows() {
                    if head.kind != Kind::CompressedRows || most_unlisted == 0 {
                        return Ok(false);
                    }
                    most_unlisted -= 1;
                }
                let tile = decoder.decode(&self.header, head, cursor.payload()?)?;
                let corner = self.header.tile_rect(head.tile);
                if !tile.list(&corner, &mut |entry| !rect.contains(&entry) || list(entry)) {
                    return Ok(false);
                }
                let row = head.next_tile() / across;
                let col = head.next_tile() % across;
                let tile =
                    if col < cols.end { row * across + col.max(cols.start) } else { (row + 1) * across + cols.start };
                if tile / across >= rows.end {
                    return Ok(true);
                }
                if tile == head.next_tile() { cursor.advance()? } else { cursor = opened.seek(tile, 0)? }
            }
        })
    }

    /// The tiles that `rect` touches, in runs of consecutive numbers.
    fn tile_runs(&self, rect: &Rect) -> impl Iterator<Item = Range<usize>> {
        let Rect { rows, cols } = self.header.tiles_under(rect);
        let across = self.header.tiles_across();
        let together = if cols.len() == across { rows.len() } else { 1 };
        rows.step_by(together).map(move |row| row * across + cols.start..(row + together - 1) * across + cols.end)
    }
}

fn blame(error: Error, name: &str, is_scratch: bool) -> Error {
    match error.kind() {
        ErrorKind::Input if is_scratch => Error::environment(message!(
            "the scratch file {name} is damaged, so the disk or the memory may be failing; {}",
            Message::try_again()
        )),
        _ => error.at(name),
    }
}

fn bytes_of(file: &dyn Handle, range: Range<u64>) -> Result<Bytes<'_>> {
    file.bytes(range).map_err(|error| Error::reading(&error))
}

fn unreadable_pins(error: io::Error) -> Error {
    Error::io("read temporary data", &error)
}

impl Opened<'_> {
    /// Pins judge by the content, so touching or renaming a pinned file does no harm.
    fn bytes(&self, range: Range<u64>) -> Result<Bytes<'_>> {
        let bytes = if self.pins.is_some() { self.file.snapshot(range) } else { self.file.bytes(range) };
        bytes.map_err(|error| Error::reading(&error))
    }

    fn locate(&self, tile: usize) -> Result<Stretch> {
        const ENTRY: u64 = INDEX_ENTRY_BYTES as u64;
        let GfmFile { index_start, footer, .. } = *self.gfm;
        let read = |range: Range<u64>| self.bytes(index_start + range.start * ENTRY..index_start + range.end * ENTRY);
        let mut kept = lock(&self.gfm.index).clone();
        if kept.is_none() && self.pins.is_some() && footer.index_entries * ENTRY <= KEPT_INDEX_BYTES {
            kept = Some(Arc::from(&*read(0..footer.index_entries)?));
            lock(&self.gfm.index).clone_from(&kept);
        }
        let entries = |range: Range<u64>| match &kept {
            Some(index) => Ok(Bytes::Borrowed(&index[(range.start * ENTRY) as usize..(range.end * ENTRY) as usize])),
            None => read(range),
        };
        let mut range = 0..footer.index_entries;
        while range.end - range.start > 256 {
            let middle = range.start.midpoint(range.end);
            if word_at(&entries(middle..middle + 1)?, 0) <= tile as u64 {
                range.start = middle
            } else {
                range.end = middle
            }
        }
        let page = entries(range.start..footer.index_entries.min(range.end + 1))?;
        let page = page.as_chunks::<INDEX_ENTRY_BYTES>().0;
        let after = page.partition_point(|entry| word_at(entry, 0) <= tile as u64);
        let end = page.get(after).map_or(index_start, |entry| word_at(entry, 8));
        let found = after.checked_sub(1).map(|at| Stretch {
            number: range.start + at as u64,
            first_tile: word_at(&page[at], 0) as usize,
            bytes: word_at(&page[at], 8)..end,
        });
        let is_sound = |found: &Stretch| found.first_tile <= tile && !found.bytes.is_empty() && end <= index_start;
        found.filter(is_sound).ok_or_else(|| damaged("its index does not match its tiles"))
    }

    /// A cursor at the record that holds `tile`. It expects to go on to the byte `expected_end`.
    fn seek(&self, tile: usize, expected_end: u64) -> Result<Cursor<'_>> {
        let stretch = self.locate(tile)?;
        let mut cursor = Cursor::new(self, stretch.number, stretch.bytes.start, expected_end);
        cursor.enter_stretch(stretch.first_tile)?;
        while cursor.head().next_tile() <= tile {
            cursor.advance()?;
        }
        Ok(cursor)
    }
}

struct Cursor<'a> {
    opened: &'a Opened<'a>,
    /// The number of the present stretch, its heads, and which of them is the present record's.
    stretch: u64,
    heads: Vec<Head>,
    place: usize,
    /// Where the present record starts in the file.
    offset: u64,
    expected_end: u64,
    window: Bytes<'a>,
    window_start: u64,
}

impl<'a> Cursor<'a> {
    fn new(opened: &'a Opened<'a>, stretch: u64, offset: u64, expected_end: u64) -> Self {
        let window = Bytes::Borrowed(&[]);
        Self { opened, stretch, heads: Vec::new(), place: 0, offset, expected_end, window, window_start: 0 }
    }

    fn bytes(&mut self, start: u64, len: usize) -> Result<&[u8]> {
        let end = start + len as u64;
        let limit = self.opened.gfm.index_start;
        if end > limit {
            return Err(damaged("a tile is missing"));
        }
        if start < self.window_start || end > self.window_start + self.window.len() as u64 {
            self.window = Bytes::Borrowed(&[]);
            let ahead = (start + WINDOW_BYTES).min(self.expected_end).max(start + INDEX_SPACING + HEAD_BYTES as u64);
            self.window = self.opened.bytes(start..ahead.clamp(end, limit))?;
            self.window_start = start;
        }
        Ok(&self.window[(start - self.window_start) as usize..][..len])
    }

    /// Reads the heads of the stretch that starts at the present offset, and checks them against its pin.
    fn enter_stretch(&mut self, mut tile: usize) -> Result<()> {
        let header = &self.opened.gfm.header;
        let mut offset = self.offset;
        self.heads.clear();
        self.place = 0;
        while offset < self.offset + INDEX_SPACING && tile < header.tile_count() {
            let head = Head::decode(header, tile, self.bytes(offset, HEAD_BYTES)?)?;
            offset += (HEAD_BYTES + head.body_bytes(offset)) as u64;
            tile = head.next_tile();
            self.heads.push(head);
        }
        let Some(pins) = &self.opened.pins else { return Ok(()) };
        let start = self.stretch * PIN_BYTES;
        if self.stretch >= self.opened.gfm.stretches()
            || *pins.bytes(start..start + PIN_BYTES).map_err(unreadable_pins)? != self.pin()
        {
            return Err(changed_during_the_run());
        }
        Ok(())
    }

    fn pin(&self) -> [u8; PIN_BYTES as usize] {
        let mut hasher = XxHash3_64::new();
        hasher.write(&self.heads[0].tile.to_le_bytes());
        self.heads.iter().for_each(|head| hasher.write(&head.encode()));
        hasher.finish().to_le_bytes()
    }

    fn head(&self) -> Head {
        self.heads[self.place]
    }

    /// Goes to the next record, which exists.
    fn advance(&mut self) -> Result<()> {
        let head = self.head();
        self.offset += (HEAD_BYTES + head.body_bytes(self.offset)) as u64;
        self.place += 1;
        if self.place < self.heads.len() {
            return Ok(());
        }
        self.stretch += 1;
        self.enter_stretch(head.next_tile())
    }

    fn payload(&mut self) -> Result<&[u8]> {
        let header = &self.opened.gfm.header;
        let head = self.head();
        let offset = self.offset;
        head.verified(header, offset, self.bytes(offset + HEAD_BYTES as u64, head.body_bytes(offset))?)
    }
}

impl Source for GfmFile {
    fn read(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        let wanted = Rect::under(top, left, target.view());
        let mut decoder = Decoder::default();
        self.with_file(|opened| {
            for tiles in self.tile_runs(&wanted) {
                let mut cursor = opened.seek(tiles.start, opened.locate(tiles.end - 1)?.bytes.end)?;
                for tile in tiles {
                    if tile == cursor.head().next_tile() {
                        cursor.advance()?;
                    }
                    let head = cursor.head();
                    let payload = cursor.payload()?;
                    let covered = self.header.tile_rect(tile);
                    let common = covered.intersect(&wanted);
                    let from = common.within(&covered);
                    let to = common.within(&wanted);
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
        self.list_tiles(rect, 0, &mut |_| false)
    }

    /// A few dense rows or columns make tiles that are no lists, and should not make the whole matrix dense.
    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        let Rect { rows, cols } = self.header.tiles_under(rect);
        self.list_tiles(rect, rows.len().saturating_mul(cols.len()) / 16, list)
    }

    fn as_any(&self) -> Option<&dyn std::any::Any> {
        Some(self)
    }

    fn prefetch(&self, rect: &Rect) {
        // A failure will come again, and be reported, when the tiles are read.
        let _ = self.with_file(|opened| {
            self.tile_runs(rect).try_for_each(|tiles| {
                let bytes = opened.locate(tiles.start)?.bytes.start..opened.locate(tiles.end - 1)?.bytes.end;
                if !bytes.is_empty() {
                    opened.file.advise(bytes, Advice::WillRead);
                }
                Ok(())
            })
        });
    }
}
