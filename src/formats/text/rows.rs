//! Reads the body of a table, line by line.

use super::frames::Labels;
use super::heads::{Count, Head};
use super::layout::Layout;
use super::lines::{EMPTY_CELL, Spacing, header_setting};
use crate::error::Result;
use crate::formats::common::{
    Content, Context, Input, Notation, Reader, Reading, Scanner, Values, choose, footer, is_blank, is_number,
    is_prompt, read_packed,
};
use crate::formats::format::Format;
use crate::store::{FlatWriter, LazyMatrix, Loaded, fingerprint};

const BATCH: usize = 4096;

struct Body<'a> {
    scanner: Scanner,
    layout: &'a Layout,
    values: Values,
    /// Entries in the form in which the scanner's fast path delivers them.
    batch: Vec<[u64; 1]>,
    flat: FlatWriter,
    /// The cell that is being read.
    word: Vec<u8>,
    separator: Option<u8>,
    /// The blank that the fast path expects between entries.
    blank: u8,
    spacing: Spacing,
    /// The shape that pandas prints below the rows.
    footer: Option<(usize, usize)>,
}

pub(super) fn prepare<'a>(_: &mut Input, Context { options, workspace }: Context<'a>) -> Option<Result<Reader<'a>>> {
    Some(Ok(Box::new(move |input, values| {
        let layout = &Layout::of(input, options, &values)?;
        let body = Body {
            scanner: input.scanner()?,
            layout,
            flat: FlatWriter::new(workspace, values.domain),
            values,
            batch: Vec::new(),
            word: Vec::new(),
            separator: layout.separator,
            blank: b' ',
            spacing: Spacing::default(),
            footer: None,
        };
        let is_csv = layout.separator.is_some() && options.format != Some(Format::Text);
        Ok(Content::new(if is_csv { Format::Csv } else { Format::Text }, body.read(options.header)?))
    })))
}

impl Body<'_> {
    fn len(&self) -> usize {
        self.flat.len() + self.batch.len()
    }

    fn flush(&mut self) -> Result<()> {
        self.flat.extend(self.batch.as_flattened()).map(|()| self.batch.clear())
    }

    fn read(mut self, header: Option<bool>) -> Result<Loaded> {
        let Layout { first_line, head_line, ref notation, .. } = *self.layout;
        self.scanner.skip_to_line(first_line)?;
        self.scanner.skip_bytes(self.layout.frame.prefix)?;
        let mut readings: Vec<_> = self.layout.heads.iter().cloned().map(Head::reading).collect();
        let (count, last_line) = self.read_lines(&mut readings)?;
        // Where the head could be a row too, the question about it settles its order as well.
        let is_vouched_for = header == Some(true) || readings.iter().filter(|head| head.outcome.is_ok()).count() > 1;
        let shaped = |Reading { meaning, choice, outcome }: Reading<Head>| {
            let shape = |head: Head| head.shape(&count, is_vouched_for).map(|shape| (head, shape));
            Reading { meaning, choice, outcome: outcome.and_then(shape).map_err(|error| error.at_line(last_line)) }
        };
        let (head, (rows, cols)) = choose(readings.into_iter().map(shaped), header.map(header_setting))
            .map_err(|error| error.at_line(head_line))?;
        let (evidence, rest) = (&self.scanner.evidence, self.flat.finish(rows, cols)?);
        let mut top: Vec<[u64; 1]> = Vec::new();
        match head {
            Head::Size(m, n) if (m, n) != (rows as u64, cols as u64) => evidence.warn(format!(
                "its header `{m} {n}` is taken for the length and dimension of a code, so it is {rows}x{cols}"
            )),
            Head::Size(m, n) | Head::Declared(m, n) => evidence.note(format!("a header gives the size {m}x{n}")),
            Head::Names(_) => evidence.note("the first line numbers the columns"),
            Head::None => self.spacing.report(evidence),
            Head::Row(numbers) => {
                self.spacing.report(evidence);
                if rows > 3 && numbers[1..] == [rows as u64] {
                    evidence.warn("it is read as rows, though it could list the edges that its first line counts");
                }
                // These are whole entries, even above packed rows.
                let notation = if *notation == Notation::Packed { &Notation::Numbers } else { notation };
                let read = |number: &u64| notation.read(number.to_string().as_bytes(), &self.values, &mut top);
                numbers.iter().try_for_each(read).map_err(|error| error.at_line(head_line))?;
            }
        }
        if let Some((m, n)) = self.footer.filter(|&shape| shape != (rows + usize::from(!top.is_empty()), cols)) {
            return Err(self.scanner.error(format!("its footer says {m}x{n}; save the frame with to_csv")));
        } else if top.is_empty() {
            return Ok(rest);
        }
        let first = LazyMatrix::from_fn(self.values.domain, (1, cols), |_, col| top[col][0]);
        Ok(Loaded { matrix: LazyMatrix::stack(&[first, rest.matrix]), digest: fingerprint((rest.digest, top)), ..rest })
    }

    /// Whether the next line is a prompt or a footer.
    fn is_at_remark(&mut self) -> Result<bool> {
        let line = self.scanner.upcoming(48)?.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let Some(line) = str::from_utf8(line).ok().filter(|line| line.len() < 48) else { return Ok(false) };
        self.footer = self.footer.or(footer(line));
        Ok(is_prompt(line) || footer(line).is_some())
    }

    /// Goes on for as long as any reading is left. Also returns the last line with entries.
    fn read_lines(&mut self, readings: &mut [Reading<Head>]) -> Result<(Count, u64)> {
        let mut count = Count::default();
        let mut last_line = self.layout.head_line.max(1);
        while readings.iter().any(|reading| reading.outcome.is_ok())
            && let Some(first) = self.scanner.skip_space(b"")?
        {
            if b"#%`".contains(&first) || !first.is_ascii_digit() && self.is_at_remark()? {
                self.skip_comment(count.width)?;
                continue;
            }
            let number = self.scanner.line;
            self.read_line()?;
            if let width @ 1.. = self.len() - count.entries {
                let (first_line, first) =
                    if count.rows == 0 { (number, width) } else { (count.first_line, count.width) };
                let is_ragged = count.is_ragged || width != first;
                count = Count {
                    rows: count.rows + 1,
                    entries: self.len(),
                    first_line,
                    width: first,
                    last_width: width,
                    is_ragged,
                };
                last_line = number;
                self.spacing.see(number, self.scanner.line);
                for reading in &mut *readings {
                    if let Ok(Err(error)) = reading.outcome.as_ref().map(|head| head.admit(&count)) {
                        reading.outcome = Err(self.scanner.located(error));
                    }
                }
            }
            self.scanner.skip_line()?;
        }
        self.flush().map(|()| (count, last_line))
    }

    /// Skips a comment. Where rows have labels, `#3,1,0` may instead be a row whose label starts like one.
    fn skip_comment(&mut self, cols: usize) -> Result<()> {
        if let Some(separator) = self.separator.filter(|_| self.layout.frame.labels != Labels::None && cols > 0) {
            let line = self.scanner.upcoming(1 << 16)?.split(|&byte| byte == b'\n').next().unwrap_or_default();
            let mut cells = line.split(|&byte| byte == separator).skip(1).map(String::from_utf8_lossy);
            if cells.clone().count() == cols && cells.all(|cell| is_number(&cell)) {
                return Err(self.scanner.error("this is a comment, or a row whose label starts like one; mend it"));
            }
        }
        self.scanner.skip_line()
    }

    /// A run may be longer than any word.
    fn read_packed_cell(&mut self) -> Result<()> {
        self.scanner.skip_while(|byte| byte == b'"')?;
        while let Some(byte) = self.scanner.peek()?.filter(|&byte| !is_blank(byte) && !b"\n#,;|\"".contains(&byte)) {
            let digits = if byte.is_ascii_digit() { self.scanner.digits(BATCH) } else { &[byte] };
            read_packed(digits, &self.values, &mut self.batch).map_err(|error| self.scanner.located(error))?;
            self.flush()?;
        }
        self.scanner.skip_while(|byte| byte == b'"').map(drop)
    }

    /// Stops before the end of the line or its comment.
    fn read_line(&mut self) -> Result<()> {
        let mut separator = self.separator;
        let largest = self.values.largest;
        let start = self.len();
        let mut needs_label = self.layout.frame.labels != Labels::None;
        // The separators since the last cell, and how many there have to be.
        let mut gaps = 0;
        let mut expected_gaps = self.layout.indent;
        loop {
            match self.scanner.skip_while(|byte| is_blank(byte) || byte == b'|')? {
                None | Some(b'\n' | b'#') => return Ok(()),
                Some(byte @ (b',' | b';')) => {
                    if self.layout.is_separator_unseen && self.len() == 1 {
                        (separator, self.separator, expected_gaps) = (Some(byte), Some(byte), 1);
                    }
                    gaps += if Some(byte) == separator { 1 } else { usize::MAX >> 32 };
                    self.scanner.skip()?;
                    continue;
                }
                Some(_) => {}
            }
            if gaps != expected_gaps {
                return Err(self.scanner.error(match separator.is_some() && gaps < usize::MAX >> 32 && (gaps > 0 || self.len() == start) {
                    true => EMPTY_CELL,
                    false => "separators are mixed, so that a decimal comma, a group of digits or the end of a row could be meant; use one kind, or brackets",
                }));
            }
            (gaps, expected_gaps) = (0, usize::from(separator.is_some()));
            let before = self.batch.len();
            if !needs_label && self.layout.notation == Notation::Numbers {
                self.scanner.plain_records([separator.unwrap_or(self.blank)], [0..=largest], &mut self.batch);
            }
            if self.batch.len() > before {
                gaps = expected_gaps;
            } else {
                self.read_cell(std::mem::take(&mut needs_label))?;
            }
            if self.batch.len() >= BATCH {
                self.flush()?;
            }
        }
    }

    fn read_cell(&mut self, is_label: bool) -> Result<()> {
        const NO_LABEL: &str = "this row has no label, unlike those above";
        let (notation, takes_numbers) = (&self.layout.notation, self.layout.frame.labels == Labels::Any);
        if is_label && let Some(end) = self.layout.label_end {
            let is_word = !is_number(&String::from_utf8_lossy(self.scanner.word_until(|byte| byte == end)?));
            let is_label = self.scanner.peek()? == Some(end) && (is_word || takes_numbers);
            return if is_label { self.scanner.skip() } else { Err(self.scanner.error(NO_LABEL)) };
        } else if !is_label
            && *notation == Notation::Packed
            && !matches!(self.scanner.peek()?, Some(b'-' | b'+' | b'=' | b':'))
        {
            return self.read_packed_cell();
        }
        let blanks_end_it = !is_label || self.separator.is_none();
        let mut is_quoted = false;
        let mut ends = |byte: u8| {
            is_quoted ^= byte == b'"';
            !is_quoted && (b",;#|".contains(&byte) || blanks_end_it && is_blank(byte))
        };
        self.word.clear();
        self.word.extend_from_slice(self.scanner.word_until(&mut ends)?);
        // A quoted label may span lines, and a sum may have blanks in it.
        let is_open =
            |word: &[u8]| is_label && word.starts_with(b"\"") && memchr::memchr_iter(b'"', word).count() % 2 == 1;
        let may_be_sum = !is_label && matches!(notation, Notation::Polynomials(_));
        while self.word.len() < 4096
            && (is_open(&self.word) && self.scanner.take("\n")?
                || may_be_sum && self.scanner.continues_sum(&self.word)?)
        {
            self.word.extend_from_slice(self.scanner.word_until(&mut ends)?);
        }
        let is_rule = self.word.len() >= 3 && self.word.iter().all(|byte| b"-+:=".contains(byte));
        if is_open(&self.word) {
            return Err(self.scanner.error("the quote of a label is not closed"));
        } else if is_label && !takes_numbers && notation.is_entry(&String::from_utf8_lossy(&self.word)) {
            return Err(self.scanner.error(NO_LABEL));
        } else if !is_label && !is_rule {
            notation.read(&self.word, &self.values, &mut self.batch).map_err(|error| self.scanner.located(error))?;
            self.blank = if self.scanner.peek()? == Some(b'\t') { b'\t' } else { self.blank };
        }
        Ok(())
    }
}
