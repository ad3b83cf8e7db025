//! Reads any dialect that can list its entries: once to see how they are written, and once for their values.

use super::surroundings::Surroundings;
use crate::error::{Result, Setting, message, quoted};
use crate::formats::common::{
    Clues, Context, Elements, Input, Notation, Reader, Scanner, Separation, Spelling, listed_once, reader, refuse,
};
use crate::formats::format::Format;
use crate::store::{FlatWriter, Sorter, check_dimensions};

#[derive(Clone, Copy)]
pub(super) enum Item<'a> {
    Entry(&'a [u8]),
    RowEnd,
    /// An entry with its row and its column, from 0.
    At(u64, u64, &'a [u8]),
}

pub(super) type Visit<'a> = &'a mut dyn FnMut(Item<'_>) -> Result<()>;

/// How the listed entries fill the matrix.
#[derive(Clone, Copy)]
pub(super) enum Filling {
    /// Each listed row is a row, or a column. A single list is cut to the sides that are given.
    Lines { rows: Option<usize>, cols: Option<usize>, by_rows: bool },
    /// The shape if it is given, and whether entries at one place add up.
    Places(Option<(u64, u64)>, bool),
}

impl Filling {
    pub(super) const ROWS: Self = Self::Lines { rows: None, cols: None, by_rows: true };
    pub(super) const COLS: Self = Self::Lines { rows: None, cols: None, by_rows: false };
}

/// Counts the rows that are listed, and holds them to one length.
#[derive(Default)]
struct Tally {
    rows: usize,
    cols: usize,
    width: usize,
}

impl Tally {
    fn end_row(&mut self) -> Result<()> {
        let Self { rows, cols, width } = std::mem::replace(self, Self { cols: self.width, width: 0, ..*self });
        self.rows += 1;
        let ragged = || format!("this row has {width} entries, but the first has {cols}; all rows need as many");
        if rows > 0 && width != cols { refuse(ragged()) } else { Ok(()) }
    }

    /// `count` lines of `length` entries, where either may be given.
    fn cut(self, count: Option<usize>, length: Option<usize>) -> Result<(usize, usize)> {
        let Self { rows, cols, .. } = self;
        let other = |side: usize| (rows * cols).checked_div(side).unwrap_or(0);
        let count = count.or(length.map(other)).unwrap_or(rows);
        let length = length.unwrap_or(if count == rows { cols } else { other(count) });
        if count.checked_mul(length) != Some(rows * cols) || rows > 1 && count != rows {
            return refuse(format!("it asks for {count} rows of {length}, but lists {rows} of {cols}; list them all"));
        }
        check_dimensions(count as u64, length as u64)
    }
}

/// What the first pass finds.
#[derive(Default)]
pub(super) struct Survey {
    pub(super) spelling: Spelling,
    /// The spelling of the entries if each is taken as a row, as in `["101", "011"]`.
    as_strings: Spelling,
    has_unquoted: bool,
    rows: usize,
    elements: Elements,
    /// The least shape that holds the places.
    least: (u64, u64),
    pub(super) around: Surroundings,
    /// Whether only blanks stand between the entries.
    pub(super) lacks_commas: bool,
}

/// Makes one pass through the whole input.
pub(super) fn pass<T>(input: &mut Input, walk: impl FnOnce(&mut Scanner) -> Result<T>) -> Result<T> {
    let mut scanner = input.file().and_then(|_| input.scanner())?;
    walk(&mut scanner).map_err(|error| scanner.located(error))
}

impl Survey {
    pub(super) fn see(&mut self, item: Item<'_>) -> Result<()> {
        if let Item::At(row, col, _) = item {
            self.least = (self.least.0.max(row.saturating_add(1)), self.least.1.max(col.saturating_add(1)));
        }
        match item {
            Item::RowEnd => {
                self.rows += 1;
                self.spelling.end_row();
            }
            Item::Entry([b'"' | b'\'', text @ .., b'"' | b'\'']) => {
                [&mut self.spelling, &mut self.as_strings].into_iter().for_each(|spelling| spelling.see(text));
                self.as_strings.end_row();
            }
            Item::Entry([b'"' | b'\'', ..]) => return refuse("a string has several words; write rows without quotes"),
            Item::Entry(word) | Item::At(_, _, word) => {
                self.has_unquoted = true;
                self.elements.see(word)?.unwrap_or_else(|| self.spelling.see(word));
            }
        }
        Ok(())
    }

    /// Declares the field, and returns the second pass.
    pub(super) fn reader<'a>(
        mut self,
        input: &mut Input,
        Context { options, workspace }: Context<'a>,
        filling: Filling,
        walk: impl FnOnce(&mut Scanner, Visit<'_>) -> Result<()> + 'a,
    ) -> Result<Reader<'a>> {
        let Surroundings { field, factor, reduces_integers, .. } = std::mem::take(&mut self.around);
        self.elements.declare(&field, &options.field, factor.as_deref(), &input.evidence)?;
        reader(if self.elements.are_gap() { Format::Gap } else { Format::Text }, move |input, values| {
            let are_strings = !self.has_unquoted && self.rows <= 1;
            let (spelling, separation) = match are_strings {
                true => (&self.as_strings, Separation::Quotes),
                false => (&self.spelling, if self.lacks_commas { Separation::Brackets } else { Separation::Commas }),
            };
            let mut evaluate = self.elements.evaluator(&values, factor.as_deref())?;
            let clues = Clues { style: options.entries, values: &values, evidence: &input.evidence };
            let notation = if evaluate.is_none() { spelling.notation(clues, separation)? } else { Notation::Numbers };
            let could_be_reduced = reduces_integers && notation == Notation::Numbers;
            let mut entries = Vec::new();
            let mut read = |word: &[u8], entries: &mut Vec<[u64; 1]>| {
                entries.clear();
                if let Some(evaluate) = &mut evaluate {
                    return evaluate(word).map(|value| entries.push([value]));
                }
                notation.read(word, &values, entries)?;
                if could_be_reduced && field.order().is_some_and(|(prime, _)| entries[0][0] >= prime) {
                    let (word, cure) = (
                        quoted(&String::from_utf8_lossy(word)),
                        message!("keep only the brackets and give {}", Setting::Field),
                    );
                    return refuse(message!(
                        "Sage and Magma reduce {word}; if it numbers an element of {field}, {}",
                        cure
                    ));
                }
                Ok(())
            };
            match filling {
                Filling::Places(own, adds_up) => {
                    let (m, n) = check_dimensions(self.least.0, self.least.1)?;
                    let shape = own.map(|(rows, cols)| check_dimensions(rows, cols)).transpose()?.or(options.size);
                    let (rows, cols) = shape.unwrap_or((m, n));
                    if shape.is_none() {
                        input.evidence.warn(message!(
                            "it has no shape, and {m}x{n} is the least that fits; {} gives another",
                            Setting::Size
                        ));
                    } else if m > rows || n > cols {
                        return refuse(format!(
                            "its entries reach to {m}x{n}, beyond its shape of {rows}x{cols}; mend that"
                        ));
                    }
                    let mut sorter = Sorter::new(workspace, rows, cols)?;
                    let mut visit = |item: Item<'_>| {
                        let Item::At(row, col, word) = item else { return Ok(()) };
                        match read(word, &mut entries).map(|()| entries.as_flattened())? {
                            [0] if adds_up => Ok(()),
                            &[value] => sorter.push(row as usize, col as usize, value),
                            _ => refuse("a place holds one entry, so its digits are not packed"),
                        }
                    };
                    pass(input, |scanner| walk(scanner, &mut visit))?;
                    sorter.finish(values.domain, &|terms| if adds_up { values.sum(terms) } else { listed_once(terms) })
                }
                Filling::Lines { rows, cols, by_rows } => {
                    let (mut flat, mut tally) = (FlatWriter::new(workspace, values.domain), Tally::default());
                    let words_are_rows = are_strings && notation == Notation::Packed;
                    let mut visit = |item: Item<'_>| {
                        if let Item::Entry(word) = item {
                            read(word, &mut entries).and_then(|()| flat.extend(entries.as_flattened()))?;
                            tally.width += entries.len();
                        }
                        if matches!(item, Item::Entry(_)) == words_are_rows { tally.end_row() } else { Ok(()) }
                    };
                    pass(input, |scanner| walk(scanner, &mut visit))?;
                    // The end of the text ends a row too.
                    (tally.width > 0).then(|| tally.end_row()).transpose()?;
                    match by_rows {
                        true => tally.cut(rows, cols).and_then(|(rows, cols)| flat.finish(rows, cols)),
                        false => tally.cut(cols, rows).and_then(|(cols, rows)| flat.finish_by_columns(rows, cols)),
                    }
                }
            }
        })
    }
}

/// `walk` goes through the whole text, and refuses whatever it cannot account for.
pub(super) fn prepare<'a>(
    input: &mut Input,
    context: Context<'a>,
    walk: impl Fn(&mut Scanner, Visit<'_>) -> Result<Filling> + 'a,
) -> Option<Result<Reader<'a>>> {
    let mut survey = Survey::default();
    let filling = pass(input, |scanner| walk(scanner, &mut |item| survey.see(item)));
    let again = move |scanner: &mut Scanner, visit: Visit<'_>| walk(scanner, visit).map(drop);
    Some(filling.and_then(|filling| survey.reader(input, context, filling, again)))
}
