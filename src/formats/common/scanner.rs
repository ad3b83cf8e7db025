//! Text, as words and lines. Every text format reads through this, so all take the same encodings and line ends.

use std::io::Read;
use std::ops::RangeInclusive;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{Evidence, Values};
use crate::error::{Error, Message, Result, Setting, message, quoted};

/// The longest word, and the longest number under the least budget. A row of packed bits is not bound by it.
pub(crate) const MAX_WORD_BYTES: usize = 1 << 20;
/// The longest stretch of blanks, empty lines and comments.
const MAX_FILLER_BYTES: usize = 64 << 20;
const CHUNK_BYTES: usize = 128 << 10;

pub(crate) type Stream = Box<dyn Read + Send>;

pub(crate) struct Scanner {
    /// Of the input. Every comment that is skipped goes there.
    pub(crate) evidence: Evidence,
    input: Stream,
    /// Normalised text: UTF-8, with plain blanks, minus signs and line feeds, and without colours.
    text: Vec<u8>,
    position: usize,
    /// Raw bytes whose meaning depends on those that follow.
    undecided: Vec<u8>,
    is_exhausted: bool,
    filler: usize,
    /// Numbers over Q have any length, so only the memory bounds them.
    most_number_bytes: usize,
    pub(crate) line: u64,
}

pub(crate) fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | 0x0b | 0x0c)
}

fn ends_plain_word(byte: u8) -> bool {
    is_blank(byte) || byte == b'\n'
}

/// A bit for each byte that is not a digit.
#[inline(always)]
fn non_digits(block: &[u8; 64]) -> u64 {
    const ONES: u64 = 0x0101_0101_0101_0101;
    block.as_chunks().0.iter().enumerate().fold(0, |bits, (index, bytes)| {
        let values = u64::from_le_bytes(*bytes) ^ (ONES * 0x30);
        let above_nine = (((values & (ONES * 0x7f)) + ONES * 0x76) | values) >> 7 & ONES;
        bits | above_nine.wrapping_mul(0x0102_0408_1020_4080) >> 56 << (8 * index)
    })
}

/// The number in eight digits or zero bytes, first digit lowest: neighbours are joined, then pairs, then fours.
#[inline(always)]
fn eight_digits(word: u64) -> u64 {
    let pairs = (word & 0x0f0f_0f0f_0f0f_0f0f).wrapping_mul(10 << 8 | 1) >> 8 & 0x00ff_00ff_00ff_00ff;
    let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

impl Scanner {
    /// `sample` is the start of `input`.
    pub(crate) fn new(input: Stream, sample: &[u8], evidence: Evidence) -> Self {
        let unmarked = match sample {
            [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(encoding_rs::UTF_16LE),
            [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some(encoding_rs::UTF_16BE),
            _ => None,
        };
        let input = DecodeReaderBytesBuilder::new().encoding(unmarked).utf8_passthru(true).strip_bom(true).build(input);
        Self {
            evidence,
            input: Box::new(input),
            text: Vec::new(),
            position: 0,
            undecided: Vec::new(),
            is_exhausted: false,
            filler: 0,
            most_number_bytes: MAX_WORD_BYTES,
            line: 1,
        }
    }

    /// Reading a number takes several copies of its digits.
    pub(crate) fn within(self, memory: usize) -> Self {
        Self { most_number_bytes: (memory / 8).max(MAX_WORD_BYTES), ..self }
    }

    /// Goes through the start of an input, for a first look.
    pub(crate) fn of(sample: &[u8]) -> Self {
        Self::new(Box::new(std::io::Cursor::new(sample.to_vec())), sample, Evidence::default())
    }

    pub(crate) fn decode(sample: &[u8]) -> String {
        let mut scanner = Self::of(sample);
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
        let count = self.input.by_ref().take(CHUNK_BYTES as u64).read_to_end(&mut self.text);
        self.is_exhausted = count.map_err(|error| Error::reading(&error))? < CHUNK_BYTES;
        if !self.text[start..].is_ascii() || memchr::memchr3(b'\r', 0x1a, 0x1b, &self.text[start..]).is_some() {
            self.normalise(start);
        }
        Ok(true)
    }

    fn normalise(&mut self, start: usize) {
        /// The longest colour code of a terminal.
        const LOOKAHEAD: usize = 64;
        const NOTHING: u8 = 0;
        let colour_code = |code: &[u8]| {
            let end = code.iter().take(LOOKAHEAD - 3).position(|byte| !(b'0'..=b';').contains(byte));
            end.filter(|&end| b"mK".contains(&code[end])).map_or(0, |end| end + 1)
        };
        let (mut from, mut to) = (start, start);
        while from < self.text.len() - if self.is_exhausted { 0 } else { LOOKAHEAD } {
            let (len, plain) = match self.text[from..] {
                [b'\r', b'\r', b'\n', ..] => (3, b'\n'),
                [b'\r', b'\n', ..] => (2, b'\n'),
                [b'\r', ..] => (1, b'\n'),
                // Colours, a space of no width, and the byte-order mark of a file that was joined on leave nothing.
                [0x1b, b'[', ref code @ ..] if colour_code(code) > 0 => (2 + colour_code(code), NOTHING),
                [0xe2, 0x80, 0x8b, ..] | [0xef, 0xbb, 0xbf, ..] => (3, NOTHING),
                // The end-of-file mark of DOS.
                [0x1a] => (1, b'\n'),
                // No-break, wide and thin spaces, then the minus sign and the en dash.
                [0xc2, 0xa0, ..] => (2, b' '),
                [0xe2, 0x80, 0x80..=0x8a | 0xaf, ..] | [0xe3, 0x80, 0x80, ..] => (3, b' '),
                [0xe2, 0x88, 0x92, ..] | [0xe2, 0x80, 0x93, ..] => (3, b'-'),
                // The pieces of tall brackets, the bar of a drawn table, and the full-width forms of ASCII.
                [0xe2, 0x8e, 0x9b..=0xa6, ..] => (3, b' '),
                [0xe2, 0x94, 0x82, ..] => (3, b'|'),
                [0xef, 0xbc, last @ 0x81..=0xbf, ..] => (3, last - 0x60),
                _ => (1, self.text[from]),
            };
            self.text[to] = plain;
            (from, to) = (from + len, to + usize::from(len == 1 || plain != NOTHING));
        }
        self.undecided = self.text.split_off(from);
        self.text.truncate(to);
    }

    #[inline]
    pub(crate) fn peek(&mut self) -> Result<Option<u8>> {
        while self.position == self.text.len() && self.refill()? {}
        Ok(self.text.get(self.position).copied())
    }

    /// The next `len` bytes, or all that are left.
    pub(crate) fn upcoming(&mut self, len: usize) -> Result<&[u8]> {
        while self.text.len() - self.position < len && self.refill()? {}
        Ok(&self.text[self.position..self.text.len().min(self.position + len)])
    }

    /// Says that the line which `rest_of_line` gave held entries.
    pub(crate) fn forget_filler(&mut self) {
        self.filler = 0;
    }

    pub(crate) fn skip_to_line(&mut self, line: u64) -> Result<()> {
        while self.line < line && self.peek()?.is_some() {
            self.skip_line()?;
        }
        Ok(())
    }

    /// Consumes the byte that `peek` gave, as filler.
    #[inline]
    pub(crate) fn skip(&mut self) -> Result<()> {
        self.line += u64::from(self.text[self.position] == b'\n');
        (self.position, self.filler) = (self.position + 1, self.filler + 1);
        if self.filler > MAX_FILLER_BYTES {
            Err(self.error("more than 64 MiB pass without an entry, which is the limit"))
        } else {
            Ok(())
        }
    }

    pub(crate) fn skip_bytes(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.peek()?.map_or(Ok(()), |_| self.skip()))
    }

    /// Skips while `is_skipped`, and peeks.
    #[inline]
    pub(crate) fn skip_while(&mut self, is_skipped: impl Fn(u8) -> bool) -> Result<Option<u8>> {
        loop {
            match self.peek()? {
                Some(byte) if is_skipped(byte) => self.skip()?,
                next => return Ok(next),
            }
        }
    }

    /// Skips the rest of the line, and its end.
    pub(crate) fn skip_line(&mut self) -> Result<()> {
        const CELL_ERRORS: [&str; 7] = ["#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"];
        let start = if self.peek()? == Some(b'#') { self.upcoming(8)? } else { b"" };
        if let Some(error) = CELL_ERRORS.iter().find(|error| start.starts_with(error.as_bytes())) {
            return Err(self.error(format!("`{error}` is a spreadsheet's error, not a comment; mend that cell")));
        }
        self.skip_to_line_end()?.map_or(Ok(()), |_| self.skip())
    }

    /// Skips a comment or a title, and peeks.
    pub(crate) fn skip_to_line_end(&mut self) -> Result<Option<u8>> {
        if self.peek()?.is_some_and(|byte| byte != b'\n') {
            let len = self.upcoming(800)?.split(|&byte| byte == b'\n').next().unwrap_or_default().len();
            self.evidence.search_remark(self.line, &String::from_utf8_lossy(&self.text[self.position..][..len]), false);
        }
        self.skip_while(|byte| byte != b'\n')
    }

    /// Consumes `expected`, if that comes next.
    pub(crate) fn take(&mut self, expected: &str) -> Result<bool> {
        let is_next = self.upcoming(expected.len())? == expected.as_bytes();
        self.skip_bytes(if is_next { expected.len() } else { 0 }).map(|()| is_next)
    }

    /// Whether a sum goes on after blanks, as in Sage's `a^2 + 1`; if so, they are skipped. `word` is the part so far.
    pub(crate) fn continues_sum(&mut self, word: &[u8]) -> Result<bool> {
        let is_operator = |byte: &u8| b"+-*".contains(byte);
        let next = self.upcoming(16)?;
        let continues = match next.iter().position(|&byte| byte != b' ').map(|start| (start, &next[start..])) {
            Some((1.., [first, second, ..])) => {
                is_operator(first) && *second == b' '
                    || word.len() > 1 && word.last().is_some_and(is_operator) && *first != b'\n'
            }
            _ => false,
        };
        if continues {
            self.skip_while(is_blank)?;
        }
        Ok(continues)
    }

    /// Skips blanks, line ends and comments that start with one of `marks`, and peeks.
    #[inline]
    pub(crate) fn skip_space(&mut self, marks: &[u8]) -> Result<Option<u8>> {
        loop {
            match self.skip_while(ends_plain_word)? {
                Some(byte) if marks.contains(&byte) => self.skip_line()?,
                next => return Ok(next),
            }
        }
    }

    /// Whether only blanks, or a comment, are left of the line.
    #[inline]
    pub(crate) fn is_at_line_end(&mut self, marks: &[u8]) -> Result<bool> {
        Ok(self.skip_while(is_blank)?.is_none_or(|byte| byte == b'\n' || marks.contains(&byte)))
    }

    /// Consumes up to a byte for which `ends` holds, or the end of the line.
    pub(crate) fn word_until(&mut self, mut ends: impl FnMut(u8) -> bool) -> Result<&[u8]> {
        let mut len = 0;
        loop {
            let rest = &self.text[self.position + len..];
            let found = rest.iter().position(|&byte| byte == b'\n' || ends(byte));
            len += found.unwrap_or(rest.len());
            if len > MAX_WORD_BYTES {
                let start = &self.text[self.position..][..4096];
                if !start.iter().all(|byte| byte.is_ascii_digit() || b"+-/. ".contains(byte)) {
                    return Err(self.error(format!("a word is beyond the limit of {MAX_WORD_BYTES} characters")));
                } else if len > self.most_number_bytes {
                    return Err(self.error(message!(
                        "a number is beyond the limit, an eighth of the budget; raise {}",
                        Setting::Memory
                    )));
                }
            }
            if found.is_some() || !self.refill()? {
                (self.position, self.filler) = (self.position + len, if len > 0 { 0 } else { self.filler });
                return Ok(&self.text[self.position - len..self.position]);
            }
        }
    }

    /// The rest of the line, without its end.
    pub(crate) fn rest_of_line(&mut self) -> Result<String> {
        let filler = self.filler;
        let line = String::from_utf8_lossy(self.word_until(|_| false)?).into_owned();
        self.filler = filler + line.len();
        Ok(line)
    }

    /// The next line that is neither empty nor a comment with one of `marks`. It counts as entries.
    pub(crate) fn next_line(&mut self, marks: &[u8]) -> Result<Option<String>> {
        let line = self.skip_space(marks)?.map(|_| self.word_until(|_| false)).transpose()?;
        Ok(line.map(|line| String::from_utf8_lossy(line).into_owned()))
    }

    /// Consumes a word of at most 19 digits, if that comes next.
    #[inline(always)]
    fn short_number(&mut self, ends: impl Fn(u8) -> bool) -> Option<u64> {
        let window = self.text[self.position..].first_chunk::<20>()?;
        let mut value = 0_u64;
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
    pub(crate) fn count(&mut self, what: &str) -> Result<u64> {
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
            true => self.error(format!("{what} is missing; the file may be truncated")),
            false => self.error(format!("{what} should be here, as a whole number, but there is {}", quoted(&word))),
        })
    }

    /// The next word of the line, as an entry.
    #[inline]
    pub(crate) fn entry(&mut self, values: &Values) -> Result<u64> {
        self.skip_while(is_blank)?;
        let value = match self.short_number(ends_plain_word) {
            Some(number) => values.of_unsigned(number),
            None => values.of_word(self.word_until(|byte| is_blank(byte) || byte == b'#')?),
        };
        value.map_err(|error| self.located(error))
    }

    /// The fast path: consumes numbers that are each followed by one byte, in records of `ends.len()`, for as long
    /// as those bytes are `ends` and the numbers are within `ranges`. The slow path deals with whatever stops it.
    #[inline]
    pub(crate) fn plain_records<const N: usize>(
        &mut self,
        ends: [u8; N],
        ranges: [RangeInclusive<u64>; N],
        records: &mut Vec<[u64; N]>,
    ) {
        const BLOCK: usize = 64;
        let text = &self.text[self.position..];
        let before = records.len();
        let mut record = [0; N];
        let mut filled = 0;
        let mut start = 0;
        let mut consumed = 0;
        // Finding all ends in a block at once leaves no branch that depends on the length of a number.
        'blocks: for (index, block) in
            text[..text.len().saturating_sub(8)].as_chunks::<BLOCK>().0.iter().take(256).enumerate()
        {
            let mut others = non_digits(block);
            while others != 0 {
                let end = index * BLOCK + others.trailing_zeros() as usize;
                others &= others - 1;
                let value = match end - start {
                    len @ 1..=8 => eight_digits(
                        u64::from_le_bytes(*text[start..].first_chunk().expect("8 bytes were held back"))
                            << (64 - 8 * len),
                    ),
                    9..=19 => text[start..end].iter().fold(0, |value, digit| 10 * value + u64::from(digit - b'0')),
                    _ => break 'blocks,
                };
                if text[end] != ends[filled] || !ranges[filled].contains(&value) {
                    break 'blocks;
                }
                (record[filled], filled, start) = (value, filled + 1, end + 1);
                if filled == N {
                    records.push(record);
                    (filled, consumed) = (0, start);
                }
            }
        }
        self.line += ((records.len() - before) * usize::from(ends[N - 1] == b'\n')) as u64;
        (self.filler, self.position) = (if consumed > 0 { 0 } else { self.filler }, self.position + consumed);
    }

    /// Consumes up to `most` digits, however many the buffer holds of them.
    pub(crate) fn digits(&mut self, most: usize) -> &[u8] {
        let len = self.text[self.position..].iter().take(most).take_while(|byte| byte.is_ascii_digit()).count();
        (self.position, self.filler) = (self.position + len, if len > 0 { 0 } else { self.filler });
        &self.text[self.position - len..self.position]
    }

    pub(crate) fn error(&self, message: impl Into<Message>) -> Error {
        Error::in_line(self.line, message)
    }

    pub(crate) fn located(&self, error: Error) -> Error {
        error.at_line(self.line)
    }
}
