//! What the first lines of a text say about how to read the rest.
//!
//! A line is dropped as a title only if it cannot be a row with a slip in it. In doubt it is read as a row,
//! which then fails with its line and the word.

use crate::error::{Error, Result};
use crate::field::FieldSpec;
use crate::formats::parse_size;
use crate::formats::values::is_number;

/// The lines that hold more than blanks, separators, rules and comments, without those comments, and their numbers.
pub(in crate::formats) fn data_lines(sample: &str) -> impl Iterator<Item = (u64, &str)> + Clone {
    let uncommented = sample.lines().map(|line| line.split('#').next().unwrap_or_default().trim_end());
    (1..).zip(uncommented).filter(|(_, line)| !line.trim_start().starts_with(['%', '`']) && !is_filler(line))
}

/// An empty row of a spreadsheet, or a rule such as `|---|---|`.
fn is_filler(line: &str) -> bool {
    line.chars().all(|letter| letter.is_whitespace() || ",;\"|".contains(letter))
        || line.contains("---") && line.chars().all(|letter| " \t-|+:".contains(letter))
}

#[derive(Clone, Debug, Default)]
pub(in crate::formats) struct Layout {
    /// What a `# field:` line says.
    pub(in crate::formats) field: FieldSpec,
    pub(super) declared_size: Option<(usize, usize)>,
    /// The number of the first line of the body.
    pub(super) first_line: u64,
    /// A comma or a semicolon; otherwise blanks separate.
    pub(in crate::formats) separator: Option<u8>,
    /// Empty cells before each row, as when a spreadsheet starts in column B.
    pub(super) indent: usize,
    pub(super) labels: Labels,
    /// Whether the body has only the digits 0 and 1, in runs that look like packed bits.
    pub(super) looks_packed: bool,
    pub(super) head: Head,
}

/// What the first cell of each row is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Labels {
    #[default]
    None,
    Any,
    /// Names; a number among them would be a sign that they are entries after all.
    Words,
}

/// Numbers that stand before the body.
#[derive(Clone, Debug, Default)]
pub(super) enum Head {
    #[default]
    None,
    Size(u64, u64),
    /// Two numbers above rows of two: the number of rows decides.
    SizeOrRow(u64, u64),
    /// `0,1,2,…` as pandas names columns, or a row.
    NamesOrRow(usize),
}

impl Head {
    /// The entries of a line that may yet turn out to be the first row.
    pub(super) fn width_as_row(&self) -> Option<usize> {
        match *self {
            Self::SizeOrRow(..) => Some(2),
            Self::NamesOrRow(names) => Some(names),
            Self::None | Self::Size(..) => None,
        }
    }
}

fn separator_of(line: &str) -> Option<u8> {
    let unquoted: String = line.trim_end_matches([',', ';', ' ', '\t']).split('"').step_by(2).collect();
    [b';', b','].into_iter().find(|&separator| unquoted.contains(char::from(separator)))
}

fn cells(line: &str, separator: Option<u8>) -> Vec<&str> {
    let mut is_quoted = false;
    let is_between = |letter: char| {
        is_quoted ^= letter == '"';
        !is_quoted
            && separator.map_or(letter.is_whitespace() || letter == '|', |separator| letter == char::from(separator))
    };
    let parts = line
        .trim_end_matches([',', ';', ' ', '\t'])
        .split(is_between)
        .filter(|cell| separator.is_some() || !cell.is_empty());
    parts.map(|cell| cell.trim().trim_matches('"')).collect()
}

struct Line<'a> {
    number: u64,
    text: &'a str,
    cells: Vec<&'a str>,
    numbers: usize,
    words: usize,
}

impl<'a> Line<'a> {
    fn new((number, text): (u64, &'a str)) -> Self {
        let cells = cells(text, separator_of(text));
        let tokens = cells.iter().flat_map(|cell| {
            if cell.contains(char::is_alphabetic) { vec![*cell] } else { cell.split([' ', '\t', ',']).collect() }
        });
        let (numbers, words): (Vec<&str>, Vec<&str>) =
            tokens.filter(|token| !token.is_empty()).partition(|token| is_number(token));
        Self { number, text, cells, numbers: numbers.len(), words: words.len() }
    }

    fn counts(&self) -> Option<Vec<u64>> {
        self.cells.iter().map(|cell| cell.parse().ok().filter(|_| cell.len() == 1 || !cell.starts_with('0'))).collect()
    }

    fn is_labelled_row(&self) -> bool {
        self.words == 1
            && self.numbers > 0
            && self
                .cells
                .iter()
                .find(|cell| !cell.is_empty())
                .is_some_and(|cell| !is_number(cell) && !is_symbolic(cell))
    }

    fn is_bits(&self) -> bool {
        self.text.trim_end_matches([',', ';']).bytes().all(|byte| b"01 \t\"".contains(&byte))
    }

    /// `width` is that of the rows below.
    fn is_title(&self, width: usize, header: Option<bool>) -> bool {
        let is_symbolic_row =
            self.cells.iter().all(|cell| is_symbolic(cell)) || self.cells.iter().any(|cell| cell.contains(['^', '+']));
        if self.cells.len() == width && header.map_or(is_symbolic_row, |is_header| !is_header) {
            return false;
        }
        let is_mistyped_bits =
            self.cells.len() == 1 && 2 * self.text.matches(['0', '1']).count() > self.text.trim().len();
        let could_be_row = self.numbers > 0
            && (self.numbers > self.words || self.numbers >= width || self.numbers + self.words == width);
        self.text.contains(char::is_alphabetic) && self.words > 0 && !could_be_row && !is_mistyped_bits
    }
}

impl Layout {
    /// `header` is what `--header` says. The last line of a sample that is not `complete` may be cut short.
    pub(in crate::formats) fn of(sample: &str, is_complete: bool, header: Option<bool>) -> Result<Self> {
        let mut layout = Self::default();
        let field_line = layout.read_field_line(sample)?;
        let mut lines: Vec<Line<'_>> =
            data_lines(sample).filter(|line| Some(line.0) > field_line).take(200).map(Line::new).collect();
        if !is_complete
            && lines.len() > 1
            && lines.last().is_some_and(|line| line.number == sample.lines().count() as u64)
        {
            lines.pop();
        }
        let Some(last) = lines.last() else { return Ok(layout) };
        let (width, mut body) = (last.numbers + last.words, &lines[..]);
        if field_line.is_none() {
            body = layout.skip_titles(body, width, header)?;
        }
        refuse_empty_tabbed_cells(sample, body)?;
        if field_line.is_none() {
            body = layout.take_head(body, header.filter(|_| body.len() == lines.len() || header == Some(false)));
        }
        let Some(first) = body.first() else { return Ok(Self { first_line: last.number + 1, ..layout }) };
        (layout.first_line, layout.separator) = (first.number, separator_of(first.text));
        layout.indent = if layout.labels == Labels::Any {
            0
        } else {
            first.cells.iter().take_while(|cell| cell.is_empty()).count()
        };
        let is_one_run_a_line = first.is_bits() && body.iter().all(|line| line.cells.len() == 1);
        layout.looks_packed = is_one_run_a_line && first.cells[0].len() > 1 || are_grouped_bits(body);
        Ok(layout)
    }

    /// Reads `# field: 2^8 poly: 0x11b size: 0x3`, which may go on in the next comments, and returns its line.
    fn read_field_line(&mut self, sample: &str) -> Result<Option<u64>> {
        let first_row =
            data_lines(sample).take(200).map(Line::new).find(|line| line.words == 0).map_or(200, |line| line.number);
        let comments = (1..first_row)
            .zip(sample.lines())
            .filter(|(_, line)| line.trim_start_matches([' ', '\t', '"']).starts_with('#'));
        let mut comments =
            comments.map(|(number, line)| (number, line.trim_matches([' ', '\t', '#', '"', ',', ';']).to_lowercase()));
        let has_key =
            |line: &str, key: &str| line.strip_prefix(key).is_some_and(|rest| rest.trim_start().starts_with(':'));
        if let Some((number, mut line)) = comments.find(|(_, line)| has_key(line, "field")) {
            line.extend(comments.filter(|(_, more)| has_key(more, "poly")).map(|(_, more)| format!(" {more}")));
            let value_of = |key: &str| {
                let rest = line.split_once(key)?.1.trim_start().strip_prefix(':')?;
                let end = ["poly", "size", "digits"].iter().filter_map(|next| rest.find(next)).min();
                Some(rest[..end.unwrap_or(rest.len())].trim_matches([' ', '\t', ',', ';']))
            };
            let at_line = |error: Error| error.at(format_args!("line {number}"));
            self.field = FieldSpec::parse(value_of("field"), value_of("poly")).map_err(at_line)?;
            self.declared_size = value_of("size").map(parse_size).transpose().map_err(at_line)?;
            return Ok(Some(number));
        }
        Ok(None)
    }

    /// Drops titles and names of columns, and learns from the latter whether rows have labels.
    fn skip_titles<'a, 'b>(
        &mut self,
        lines: &'a [Line<'b>],
        width: usize,
        header: Option<bool>,
    ) -> Result<&'a [Line<'b>]> {
        let titles = lines[..lines.len() - 1].iter().take_while(|line| line.is_title(width, header)).count();
        let (mut names, mut body) = (titles.checked_sub(1).map(|last| &lines[last]), &lines[titles..]);
        if let [first, second, ..] = body {
            // Above a column of labels, pandas and R leave the corner empty.
            let is_one_short = first.text.starts_with([' ', '\t']) && first.cells.len() + 1 == second.cells.len();
            let starts_empty = first.cells[0].is_empty() && first.cells.len() == second.cells.len();
            let names_count_up = counts_up(first.cells[usize::from(starts_empty)..].iter().copied());
            let has_corner = (is_one_short || starts_empty)
                && names_count_up
                && (are_labels(&body[1..]) || second.cells.len() > 3 && (starts_empty || first.text.starts_with('\t')));
            let is_size = first.cells.len() <= 2 && first.counts().is_some_and(|sides| !sides.contains(&0));
            if (has_corner || first.cells[0] == "Unnamed: 0") && header != Some(false)
                || header == Some(true) && titles == 0 && !is_size
            {
                (names, body) = (Some(first), &body[1..]);
            }
        }
        let (first, are_words) = (&body[0], body.iter().all(Line::is_labelled_row));
        let lacks_corner = |names: &Line<'_>| {
            names.cells.len() + 1 == first.cells.len()
                && (names.text.starts_with([' ', '\t', '"'])
                    || separator_of(names.text).is_some_and(|separator| separator_of(first.text) == Some(separator)))
        };
        let names_an_index =
            |names: &Line<'_>| ["index", "id", "row", "unnamed: 0"].contains(&names.cells[0].to_lowercase().as_str());
        self.labels = match names {
            Some(names)
                if names.cells[0].is_empty()
                    && !first.cells[0].is_empty()
                    && names.cells.len() == first.cells.len() =>
            {
                Labels::Any
            }
            _ if are_words && (body.len() > 1 || names.is_some()) => Labels::Words,
            Some(names)
                if (lacks_corner(names) || names_an_index(names) && names.cells.len() == first.cells.len())
                    && are_labels(body) =>
            {
                Labels::Any
            }
            Some(names) if lacks_corner(names) && header != Some(false) => {
                if header.is_none() && !names.text.starts_with(['\t', '"']) {
                    let line = names.number;
                    return Err(Error::input(format!(
                        "line {line} could be a title, or name all columns but a first one of labels; say which with --header no or --header yes"
                    )));
                }
                Labels::Any
            }
            _ => Labels::None,
        };
        Ok(body)
    }

    fn take_head<'a, 'b>(&mut self, lines: &'a [Line<'b>], header: Option<bool>) -> &'a [Line<'b>] {
        let (Some([first, second]), None | Some(true), Labels::None) = (lines.first_chunk(), header, self.labels)
        else {
            return lines;
        };
        let rest = &lines[1..];
        let is_uniform = rest.iter().all(|line| line.cells.len() == first.cells.len()) && header.is_none();
        let is_above_packed_rows =
            |size: u64| size > 1 && !first.is_bits() && second.is_bits() && second.cells[0].len() as u64 == size;
        let (head, skipped) = match (first.counts().as_deref(), second.counts().as_deref()) {
            _ if is_uniform && are_grouped_bits(lines) => (Head::None, 0),
            (Some([1]), Some(&[rows, cols])) => (Head::Size(rows, cols), 2),
            (Some(&[size @ (1..)]), _) if !is_uniform || is_above_packed_rows(size) => (Head::Size(size, size), 1),
            (Some(&[rows @ (1..), cols @ (1..)]), _) if is_uniform => (Head::SizeOrRow(rows, cols), 1),
            (Some(&[rows @ (1..), cols @ (1..)]), _)
                if second.cells.len() != 2 || !first.is_bits() || header.is_some() =>
            {
                (Head::Size(rows, cols), 1)
            }
            (Some(names @ [0, 1, 2, ..]), _)
                if is_uniform && first.text.contains([',', ';', '\t']) && counts_up(first.cells.iter().copied()) =>
            {
                (Head::NamesOrRow(names.len()), 1)
            }
            _ => (Head::None, 0),
        };
        self.head = head;
        &lines[skipped..]
    }
}

fn counts_up<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let numbers: Option<Vec<u64>> = cells.map(|cell| cell.parse().ok()).collect();
    numbers.is_some_and(|numbers| {
        numbers
            .first()
            .is_some_and(|&first| first <= 1 && numbers.iter().copied().eq(first..first + numbers.len() as u64))
    })
}

/// Whether the first column counts the rows, or names them.
fn are_labels(body: &[Line<'_>]) -> bool {
    counts_up(body.iter().map(|line| line.cells[0])) || body.iter().all(Line::is_labelled_row)
}

/// `0110`, or `1010 0110`.
fn are_grouped_bits(lines: &[Line<'_>]) -> bool {
    lines.iter().all(Line::is_bits) && lines.iter().flat_map(|line| &line.cells).any(|run| run.len() > 1)
}

/// Bare hex, or a polynomial: an entry in a notation that is not read, rather than a name.
fn is_symbolic(cell: &str) -> bool {
    cell.contains(['^', '+'])
        || cell.len() > 1 && cell.bytes().all(|byte| byte.is_ascii_hexdigit()) && !cell.ends_with(char::is_numeric)
}

/// Tabs count as blanks, but a spreadsheet puts the same number in every row, and nothing for an empty cell.
fn refuse_empty_tabbed_cells(sample: &str, body: &[Line<'_>]) -> Result<()> {
    let whole_lines = (1..).zip(sample.lines()).take_while(|line| line.0 <= body[body.len() - 1].number);
    let rows = whole_lines.filter(|line| body.binary_search_by_key(&line.0, |row| row.number).is_ok());
    let mut patterns =
        rows.map(|(number, line)| (number, line.split('\t').map(|cell| cell.trim().is_empty()).collect::<Vec<_>>()));
    let Some((_, first)) = patterns.next() else { return Ok(()) };
    match patterns.find(|(_, pattern)| pattern.len() == first.len() && *pattern != first) {
        Some((line, _)) => Err(Error::input(format!(
            "line {line}: a cell is empty, here or in the first row; write 0 where the entry is zero"
        ))),
        None => Ok(()),
    }
}
