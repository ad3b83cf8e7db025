//! Text, as words and lines. Every text format reads through this, so all take the same encodings and line ends.

use std::fmt::Display;
use std::io::Read;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::input::Stream;
use super::values::Values;
use crate::error::{Error, ErrorKind, Result, quoted};

/// The longest number or word. A row of packed bits is not bound by it.
pub(super) const MAX_WORD_BYTES: usize = 64 << 10;
/// The longest stretch of blanks, empty lines and comments.
const MAX_FILLER_BYTES: usize = 64 << 20;
const CHUNK_BYTES: usize = 128 << 10;

pub(super) struct Scanner {
    input: Stream,
    /// Normalised text: UTF-8, with plain blanks, minus signs and line feeds.
    text: Vec<u8>,
    position: usize,
    /// Raw bytes whose meaning depends on those that follow.
    undecided: Vec<u8>,
    is_exhausted: bool,
    filler: usize,
    pub(super) line: u64,
}

pub(super) fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | 0x0b | 0x0c)
}

fn ends_plain_word(byte: u8) -> bool {
    is_blank(byte) || byte == b'\n'
}

impl Scanner {
    /// `sample` is the start of `input`.
    pub(super) fn new(input: Stream, sample: &[u8]) -> Self {
        let unmarked = match sample {
            [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(encoding_rs::UTF_16LE),
            [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some(encoding_rs::UTF_16BE),
            _ => None,
        };
        let input = DecodeReaderBytesBuilder::new().encoding(unmarked).utf8_passthru(true).strip_bom(true).build(input);
        Self {
            input: Box::new(input),
            text: Vec::new(),
            position: 0,
            undecided: Vec::new(),
            is_exhausted: false,
            filler: 0,
            line: 1,
        }
    }

    /// The start of an input as text, for a first look.
    pub(super) fn decode(sample: &[u8]) -> String {
        let mut scanner = Self::new(Box::new(std::io::Cursor::new(sample.to_vec())), sample);
        while scanner.refill().is_ok_and(|more| more) {}
        String::from_utf8_lossy(&scanner.text).into_owned()
    }

    /// Drops what has been consumed and reads on. Returns whether there was anything left to read.
    #[cold]
    fn refill(&mut self) -> Result<bool> {
        if self.is_exhausted {
            return Ok(false);
        }
        self.text.drain(..std::mem::take(&mut self.position));
        let start = self.text.len();
        self.text.append(&mut self.undecided);
        self.text.reserve(CHUNK_BYTES);
        let count = self
            .input
            .by_ref()
            .take(CHUNK_BYTES as u64)
            .read_to_end(&mut self.text)
            .map_err(|error| Error::reading(&error))?;
        self.is_exhausted = count < CHUNK_BYTES;
        if !self.text[start..].is_ascii() || memchr::memchr2(b'\r', 0x1a, &self.text[start..]).is_some() {
            self.normalise(start);
        }
        Ok(true)
    }

    fn normalise(&mut self, start: usize) {
        let (mut from, mut to) = (start, start);
        while from < self.text.len() - if self.is_exhausted { 0 } else { 2 } {
            let (len, plain) = match self.text[from..] {
                [b'\r', b'\r', b'\n', ..] => (3, b'\n'),
                [b'\r', b'\n', ..] => (2, b'\n'),
                [b'\r', ..] => (1, b'\n'),
                // The end-of-file mark of DOS.
                [0x1a] => (1, b'\n'),
                // No-break, wide and thin spaces, then the minus sign and the en dash.
                [0xc2, 0xa0, ..] => (2, b' '),
                [0xe2, 0x80, 0x80..=0x8a | 0xaf, ..] | [0xe3, 0x80, 0x80, ..] => (3, b' '),
                [0xe2, 0x88, 0x92, ..] | [0xe2, 0x80, 0x93, ..] => (3, b'-'),
                _ => (1, self.text[from]),
            };
            self.text[to] = plain;
            (from, to) = (from + len, to + 1);
        }
        self.undecided = self.text.split_off(from);
        self.text.truncate(to);
    }

    #[inline]
    pub(super) fn peek(&mut self) -> Result<Option<u8>> {
        while self.position == self.text.len() && self.refill()? {}
        Ok(self.text.get(self.position).copied())
    }

    /// Consumes the byte that `peek` gave, as filler.
    #[inline]
    pub(super) fn skip(&mut self) -> Result<()> {
        self.line += u64::from(self.text[self.position] == b'\n');
        (self.position, self.filler) = (self.position + 1, self.filler + 1);
        if self.filler > MAX_FILLER_BYTES {
            Err(self.error("more than 64 MiB pass without an entry, which is the limit"))
        } else {
            Ok(())
        }
    }

    /// Skips while `is_skipped`, and peeks.
    #[inline]
    pub(super) fn skip_while(&mut self, is_skipped: impl Fn(u8) -> bool) -> Result<Option<u8>> {
        loop {
            match self.peek()? {
                Some(byte) if is_skipped(byte) => self.skip()?,
                next => return Ok(next),
            }
        }
    }

    /// Skips the rest of the line, and its end.
    pub(super) fn skip_line(&mut self) -> Result<()> {
        self.skip_while(|byte| byte != b'\n')?.map_or(Ok(()), |_| self.skip())
    }

    /// Skips blanks, line ends and comments that start with one of `marks`, and peeks.
    #[inline]
    pub(super) fn skip_space(&mut self, marks: &[u8]) -> Result<Option<u8>> {
        loop {
            match self.skip_while(ends_plain_word)? {
                Some(byte) if marks.contains(&byte) => self.skip_line()?,
                next => return Ok(next),
            }
        }
    }

    /// Whether only blanks, or a comment, are left of the line.
    #[inline]
    pub(super) fn is_at_line_end(&mut self, marks: &[u8]) -> Result<bool> {
        Ok(self.skip_while(is_blank)?.is_none_or(|byte| byte == b'\n' || marks.contains(&byte)))
    }

    /// Consumes up to a byte for which `ends` holds, or the end of the line.
    pub(super) fn word_until(&mut self, mut ends: impl FnMut(u8) -> bool) -> Result<&[u8]> {
        let mut len = 0;
        loop {
            let rest = &self.text[self.position + len..];
            let found = rest.iter().position(|&byte| byte == b'\n' || ends(byte));
            len += found.unwrap_or(rest.len());
            if len > MAX_WORD_BYTES {
                return Err(self.error(format_args!("a word is longer than the limit of {MAX_WORD_BYTES} characters")));
            }
            if found.is_some() || !self.refill()? {
                (self.position, self.filler) = (self.position + len, if len > 0 { 0 } else { self.filler });
                return Ok(&self.text[self.position - len..self.position]);
            }
        }
    }

    /// The rest of the line, without its end.
    pub(super) fn rest_of_line(&mut self) -> Result<String> {
        let filler = self.filler;
        let line = String::from_utf8_lossy(self.word_until(|_| false)?).into_owned();
        self.filler = filler + line.len();
        Ok(line)
    }

    /// Consumes a word of at most 19 digits, if that comes next.
    #[inline(always)]
    fn short_number(&mut self, ends: impl Fn(u8) -> bool) -> Option<u64> {
        let (window, mut value) = (self.text[self.position..].first_chunk::<20>()?, 0_u64);
        for (len, &byte) in window.iter().enumerate() {
            if !byte.is_ascii_digit() {
                if len == 0 || !ends(byte) {
                    return None;
                }
                (self.position, self.filler) = (self.position + len, 0);
                return Some(value);
            }
            value = value.wrapping_mul(10).wrapping_add(u64::from(byte - b'0'));
        }
        None
    }

    /// The next word of the line, as a count or an index. `what` names it in a message.
    #[inline]
    pub(super) fn count(&mut self, what: &str) -> Result<u64> {
        self.skip_while(is_blank)?;
        match self.short_number(ends_plain_word) {
            Some(count) => Ok(count),
            None => self.unusual_count(what),
        }
    }

    #[cold]
    fn unusual_count(&mut self, what: &str) -> Result<u64> {
        let word = String::from_utf8_lossy(self.word_until(|byte| is_blank(byte) || byte == b'#')?).into_owned();
        word.parse().map_err(|_| match word.is_empty() {
            true => self.error(format_args!("{what} is missing; the file may be truncated")),
            false => {
                self.error(format_args!("{what} should be here, as a whole number, but there is {}", quoted(&word)))
            }
        })
    }

    /// The next word of the line, as an entry.
    #[inline]
    pub(super) fn entry(&mut self, values: &Values) -> Result<u64> {
        self.skip_while(is_blank)?;
        let value = match self.short_number(ends_plain_word) {
            Some(number) => values.of_unsigned(number),
            None => values.of_word(self.word_until(|byte| is_blank(byte) || byte == b'#')?),
        };
        value.map_err(|error| self.located(error))
    }

    /// The fast path of rows: appends entries that are short numbers in range, each followed by one `separator`.
    pub(super) fn plain_entries(&mut self, separator: u8, largest: u64, entries: &mut Vec<u64>) {
        let (mut value, mut start) = (0_u64, self.position);
        for (place, &byte) in self.text.iter().enumerate().take(self.position + (16 << 10)).skip(self.position) {
            if byte.is_ascii_digit() {
                value = value.wrapping_mul(10).wrapping_add(u64::from(byte - b'0'));
            } else if byte == separator && (1..20).contains(&(place - start)) && value <= largest {
                entries.push(value);
                (value, start) = (0, place + 1);
            } else {
                break;
            }
        }
        (self.filler, self.position) = (if start > self.position { 0 } else { self.filler }, start);
    }

    /// Consumes up to `most` digits, however many the buffer holds of them.
    pub(super) fn digits(&mut self, most: usize) -> &[u8] {
        let len = self.text[self.position..].iter().take(most).take_while(|byte| byte.is_ascii_digit()).count();
        (self.position, self.filler) = (self.position + len, if len > 0 { 0 } else { self.filler });
        &self.text[self.position - len..self.position]
    }

    pub(super) fn error(&self, message: impl Display) -> Error {
        self.located(Error::input(message.to_string()))
    }

    pub(super) fn located(&self, error: Error) -> Error {
        if error.kind() == ErrorKind::Input { error.at(format_args!("line {}", self.line)) } else { error }
    }
}
