//! A line of a text by itself: its cells, and whether it looks like a row, a title or neither.

use crate::error::{Error, Message, Result, Setting, message, quoted};
use crate::formats::common::{Evidence, Meaning, Notation, is_among, is_number, mentions_in};

pub(super) const EMPTY_CELL: &str = "a cell is empty, here or in the first row; write 0 where the entry is zero";
/// Words that a number follows in a title, and that are no slip for an entry.
const NUMBERED_TITLES: &str =
    "matrix example table figure exercise problem case test round layer step block generator code sheet page";

pub(super) fn header_setting(has_header: bool) -> Message {
    Setting::Header.to(if has_header { "yes" } else { "no" })
}

/// Whether the cells count up from 0 or from 1.
pub(super) fn counts_up<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let mut numbers = cells.map(|cell| cell.parse::<u64>().ok());
    let first = numbers.next().flatten().filter(|&first| first <= 1);
    first.is_some_and(|first| (first + 1..).zip(numbers).all(|(next, found)| found == Some(next)))
}

pub(super) fn separator_of(line: &str) -> Option<u8> {
    let unquoted = line.trim_end_matches([',', ';', ' ', '\t']).split('"').step_by(2);
    [b';', b','].into_iter().find(|&separator| unquoted.clone().any(|part| part.contains(char::from(separator))))
}

/// A name such as `Row 1`, whose number is no entry.
fn is_numbered_name(text: &str) -> bool {
    let words: Vec<&str> = text.split_whitespace().collect();
    matches!(&words[..], [names @ .., _] if !names.is_empty()
        && names.iter().all(|name| name.starts_with(char::is_alphabetic) && !is_number(name)))
}

/// What ends the first cell, if that has blanks in it.
pub(super) fn label_end(line: &str) -> Option<u8> {
    let line = line.trim_start();
    let ends = ['\t', ':'];
    let end = line.find(ends).filter(|&end| is_numbered_name(&line[..end]) && !line[..end].contains(['"', '|']))?;
    Some(line.as_bytes()[end])
}

fn cells(line: &str, separator: Option<u8>) -> Vec<&str> {
    if let (None, Some(end)) = (separator, label_end(line)) {
        let (label, rest) = line.trim_start().split_once(char::from(end)).unwrap_or_default();
        // `Col 2` is one name, but `w 1` and `z2 1` are two entries.
        let starts_with_word = |cell: &str| cell.trim().chars().take(2).all(char::is_alphabetic);
        let rest = rest.split('\t').flat_map(|cell| match is_numbered_name(cell) && starts_with_word(cell) {
            true => vec![cell.trim()],
            false => plain_cells(cell, None),
        });
        return [label].into_iter().chain(rest).collect();
    }
    // The corner of a table in Markdown.
    let is_corner_empty = line.trim_start().strip_prefix("| ").is_some_and(|rest| rest.trim_start().starts_with('|'));
    (is_corner_empty && separator.is_none()).then_some("").into_iter().chain(plain_cells(line, separator)).collect()
}

fn plain_cells(line: &str, separator: Option<u8>) -> Vec<&str> {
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

/// The words of a line, where blanks around an operator do not end one, as in Sage's `a^2 + 1`.
pub(super) fn cells_with_sums(line: &str) -> Vec<&str> {
    let separator = separator_of(line);
    let offset = |cell: &str| cell.as_ptr().addr() - line.as_ptr().addr();
    let is_operator = |cell: &str| ["+", "-", "*"].contains(&cell);
    let mut joined: Vec<&str> = Vec::new();
    let mut is_open = false;
    for cell in cells(line, separator) {
        match joined.last_mut() {
            Some(last)
                if separator.is_none() && !last.is_empty() && !cell.is_empty() && (is_open || is_operator(cell)) =>
            {
                *last = &line[offset(last)..offset(cell) + cell.len()];
            }
            _ => joined.push(cell),
        }
        is_open = is_operator(cell);
    }
    joined
}

#[derive(Clone)]
pub(super) struct Line<'a> {
    pub(super) number: u64,
    pub(super) text: &'a str,
    pub(super) cells: Vec<&'a str>,
    pub(super) numbers: usize,
    pub(super) words: usize,
    pub(super) notation: &'a Notation,
}

impl<'a> Line<'a> {
    pub(super) fn new((number, text): (u64, &'a str), notation: &'a Notation) -> Self {
        // The commonest line has a shortcut, without which a look at the sample takes longer than a small inverse.
        let mark = if text.contains(',') { b',' } else { b' ' };
        if text.bytes().fold(true, |is_plain, byte| is_plain & (byte.is_ascii_digit() | (byte == mark))) {
            let cells: Vec<&str> = text.split(|letter| letter == char::from(mark)).collect();
            if !cells.contains(&"") {
                return Self { number, text, numbers: cells.len(), words: 0, cells, notation };
            }
        }
        let has_sums = matches!(notation, Notation::Polynomials(_));
        let cells = if has_sums { cells_with_sums(text) } else { cells(text, separator_of(text)) };
        let mut counts = [0; 2];
        for cell in &cells {
            // Only a cell with neither letters nor digits alone can be several numbers.
            let is_one = cell.bytes().all(|byte| byte.is_ascii_digit())
                || cell.contains(|mark: char| mark.is_alphabetic() || mark == '$');
            let tokens = cell.split(|mark| !is_one && " \t,".contains(mark)).filter(|token| !token.is_empty());
            tokens.for_each(|token| counts[usize::from(notation.is_entry(token))] += 1);
        }
        Self { number, text, cells, numbers: counts[1], words: counts[0], notation }
    }

    pub(super) fn is_indented(&self) -> bool {
        self.text.starts_with([' ', '\t'])
    }

    /// The numbers of a line that could be a size: one or two, whole and not zero.
    pub(super) fn size(&self) -> Option<Vec<u64>> {
        self.counts().filter(|sides| sides.len() <= 2 && !sides.contains(&0))
    }

    pub(super) fn counts(&self) -> Option<Vec<u64>> {
        self.cells.iter().map(|cell| cell.parse().ok().filter(|_| cell.len() == 1 || !cell.starts_with('0'))).collect()
    }

    pub(super) fn is_labelled_row(&self) -> bool {
        let is_label = |cell: &&str| !self.notation.is_entry(cell) && !is_symbolic(cell);
        self.words == 1 && self.numbers > 0 && self.cells.iter().find(|cell| !cell.is_empty()).is_some_and(is_label)
    }

    pub(super) fn is_bits(&self) -> bool {
        self.text.trim_end_matches([',', ';']).bytes().all(|byte| b"01 \t\"".contains(&byte))
    }

    /// `Matrix 1`, or `Example 2.1:`.
    pub(super) fn is_numbered_title(&self) -> bool {
        let words: Vec<&str> =
            self.text.trim_end_matches([',', ';', ':']).split(' ').filter(|word| !word.is_empty()).collect();
        matches!(words[..], [name, number] if is_among(&name.to_lowercase(), NUMBERED_TITLES)
            && is_number(number) && (number.len() <= 2 || !number.bytes().all(|byte| b"01".contains(&byte))))
    }

    /// Between tabs, `1 500` is one cell of a spreadsheet.
    pub(super) fn refuse_grouped_digits(&self) -> Result<()> {
        let is_grouped = |cell: &&str| {
            let (first, rest) = cell.trim().trim_start_matches('-').split_once(' ').unwrap_or_default();
            matches!(first.parse(), Ok(1..1000_u16))
                && rest.split(' ').all(|group| group.len() == 3 && group.parse::<u16>().is_ok())
        };
        let has_tabs = self.text.trim().contains('\t') && !self.is_bits();
        let Some(cell) = self.text.split('\t').find(is_grouped).filter(|_| has_tabs).map(quoted) else { return Ok(()) };
        let cure = "put tabs between entries, and nothing in them";
        Err(Error::in_line(self.number, format!("{cell} could be several entries, or one with grouped digits; {cure}")))
    }

    /// The error for a line with a word in it that stands above rows without any. The flag that skips it is named
    /// only if the line is unlikely to be a row, since that row would be lost.
    pub(super) fn title_or_row(&self, row: &Self) -> Error {
        let is_word = |cell: &&&str| !cell.is_empty() && !self.notation.is_entry(cell);
        let word = self.cells.iter().find(is_word).unwrap_or(&self.text);
        let is_name =
            *word == self.cells[0] && word.len() > 1 && word.chars().all(char::is_alphabetic) && !is_symbolic(word);
        let is_title = is_name && !self.text.contains('=') && self.cells.len() <= row.cells.len();
        let cure = if is_title {
            message!("skip a title with {}", Setting::Header.to("yes"))
        } else {
            "put # before a title".into()
        };
        let hint =
            if is_symbolic(word) || word.len() == 1 { ". Polynomials and bare hex need their field" } else { "" };
        let doubt = "is not a number, so the line is a title, or a row with a slip";
        Error::in_line(self.number, message!("{} {doubt}; {}, or mend the row{hint}", quoted(word), cure))
    }

    /// The most numbers that follow each other without a word between them.
    fn longest_run(&self) -> usize {
        let words = self.cells.iter().flat_map(|cell| cell.split([' ', '\t', ','])).filter(|word| !word.is_empty());
        let are_entries: Vec<bool> = words.map(|word| self.notation.is_entry(word)).collect();
        are_entries.split(|is_entry| !is_entry).map(<[bool]>::len).max().unwrap_or(0)
    }

    /// Whether it starts with a word and names a field, as no row does.
    fn is_about_the_field(&self) -> bool {
        let is_field = |meaning: &Meaning| matches!(meaning, Meaning::Domain(_));
        self.words > 0
            && self.text.trim_start().starts_with(char::is_alphabetic)
            && (!self.notation.is_entry(self.cells[0]) || self.cells.get(1) == Some(&"="))
            && mentions_in(self.number, self.text).iter().any(|mention| is_field(&mention.meaning))
    }

    /// A title is what cannot be a row with a slip in it. `row` is one of the rows below.
    pub(super) fn is_title(&self, row: &Self, header: Option<bool>) -> bool {
        let width = row.numbers + row.words;
        let stem = |line: &Self| {
            let label = line.cells.first()?.trim_end_matches(':');
            Some(label.trim_end_matches(|letter: char| letter.is_ascii_digit())).filter(|stem| stem.len() < label.len())
        };
        let is_parameter = self.cells.len() == 3 && self.cells[1] == "=" && width > 1;
        if row.words == 0 && (self.is_numbered_title() || is_parameter) {
            return true;
        } else if header != Some(true)
            && self.cells.len() > 1
            && row.is_labelled_row()
            && stem(row).is_some_and(|label| stem(self) == Some(label))
        {
            // `r1` above `r2` labels a row, whatever follows it.
            return false;
        } else if self.is_about_the_field() && self.longest_run() < row.numbers {
            return true;
        }
        // Columns have different names, but a row may well have one generator all along.
        let is_one_letter =
            self.cells.len() > 1 && self.cells.iter().all(|cell| *cell == self.cells[0] && cell.len() <= 3);
        let is_symbolic_row = is_one_letter
            || self.cells.iter().all(|cell| is_symbolic(cell))
            || self.cells.iter().any(|cell| cell.contains(['^', '+']));
        if self.cells.len() == width && header.map_or(is_symbolic_row, |is_header| !is_header) {
            return false;
        }
        let is_mistyped_bits =
            self.cells.len() == 1 && 2 * self.text.matches(['0', '1']).count() > self.text.trim().len();
        // Above long runs of digits, the short number of `Checks mod 3` is none of them.
        let has_room =
            |run: &&str| self.cells.iter().any(|cell| self.notation.is_entry(cell) && cell.len() + 1 >= run.len());
        let holds_a_row = self.numbers >= width
            && self.longest_run() >= width
            && row.cells.last().is_some_and(|run| width > 2 || self.words == 1 || has_room(&run.trim()));
        let could_be_row =
            self.numbers > 0 && (self.numbers > self.words || holds_a_row || self.numbers + self.words == width);
        self.text.contains(char::is_alphabetic) && self.words > 0 && !could_be_row && !is_mistyped_bits
    }
}

/// Bare hex, a polynomial or `sqrt(2)`: an entry in a notation that is not read, rather than a name.
fn is_symbolic(cell: &str) -> bool {
    cell.contains(['^', '+'])
        || cell.strip_suffix(')').and_then(|call| call.split_once('(')).is_some_and(|(_, argument)| is_number(argument))
        || cell.len() > 1 && cell.bytes().all(|byte| byte.is_ascii_hexdigit()) && !cell.ends_with(char::is_numeric)
}

/// The lines between rows. Where they differ, one matrix may end and another begin.
#[derive(Default)]
pub(super) struct Spacing {
    last_line: Option<u64>,
    first_gap: Option<u64>,
    uneven_at: Option<u64>,
}

impl Spacing {
    /// Takes in a row from its first line to its last.
    pub(super) fn see(&mut self, first: u64, last: u64) {
        let Some(gap) = self.last_line.replace(last).map(|previous| first - previous) else { return };
        self.uneven_at = self.uneven_at.or((*self.first_gap.get_or_insert(gap) != gap).then_some(first));
    }

    pub(super) fn report(&self, evidence: &Evidence) {
        if let Some(line) = self.uneven_at {
            evidence.warn(format!(
                "its rows are spaced unevenly up to line {line}; if it holds several matrices, they are stacked"
            ));
        }
    }
}
