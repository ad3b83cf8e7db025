//! A line for each row, with the columns of its ones. Each list may also stand in brackets, or after a label.

use super::common::{Context, Input, Scanner, Values, is_blank};
use crate::error::{Error, Result, Setting, message, quoted};
use crate::store::{Loaded, Sorter, check_dimensions};

enum Item {
    Column(u64),
    RowEnd,
    /// A row of zeros, or only space between the rows.
    EmptyLine,
}

fn is_punctuation(byte: u8) -> bool {
    is_blank(byte) || b",;\"".contains(&byte)
}

fn walk(scanner: &mut Scanner, first_index: u64, mut visit: impl FnMut(Item) -> Result<()>) -> Result<()> {
    let mut depth = 0;
    // Whether a row has begun, and whether its line has had anything at all.
    let mut is_open = false;
    let mut is_empty = true;
    while let Some(byte) = scanner.skip_while(is_punctuation)? {
        match byte {
            b'#' | b'%' => {
                scanner.skip_to_line_end()?;
            }
            b'[' | b'(' | b'{' if depth == 2 => {
                return Err(Error::input("brackets are three deep here, but lists have at most two"));
            }
            b']' | b')' | b'}' if depth == 0 => return Err(Error::input("this bracket closes nothing")),
            b'[' | b'(' | b'{' => {
                depth += 1;
                is_open = true;
                scanner.skip()?;
            }
            b']' | b')' | b'}' | b'\n' => {
                depth -= u8::from(byte != b'\n');
                if (byte != b'\n' || depth == 0) && std::mem::take(&mut is_open) {
                    visit(Item::RowEnd)?;
                } else if byte == b'\n' && is_empty && depth == 0 {
                    visit(Item::EmptyLine)?;
                }
                scanner.skip()?;
            }
            _ => {
                let word = scanner.word_until(|byte| is_punctuation(byte) || b"#[](){}".contains(&byte))?;
                let index = str::from_utf8(word).ok().and_then(|word| word.parse::<u64>().ok());
                match index.map(|index| index.checked_sub(first_index)) {
                    None if word.ends_with(b":") && !is_open => {}
                    None => {
                        return Err(Error::input(format!(
                            "{} is no number of a column; # starts a comment",
                            quoted(&String::from_utf8_lossy(word))
                        )));
                    }
                    Some(None) => {
                        return Err(Error::input(message!(
                            "a column is below {}; if that is padding, remove it",
                            Setting::FirstIndex.to(first_index)
                        )));
                    }
                    Some(Some(col)) => visit(Item::Column(col))?,
                }
                is_open = true;
            }
        }
        is_empty = byte == b'\n';
    }
    match depth {
        0 if is_open => visit(Item::RowEnd),
        0 => Ok(()),
        _ => Err(Error::input("the text ends before its last bracket is closed; it may be truncated")),
    }
}

pub(super) fn read(input: &mut Input, values: Values, Context { options, workspace }: Context<'_>) -> Result<Loaded> {
    input.file()?;
    let evidence = input.evidence.clone();
    let mut pass = |visit: &mut dyn FnMut(Item) -> Result<()>| {
        let mut scanner = input.scanner()?;
        walk(&mut scanner, options.first_index, visit).map_err(|error| scanner.located(error))
    };
    let mut width = 0;
    let mut lists = 0;
    let mut empty_lines = 0;
    let mut empty_at_end = 0;
    pass(&mut |item| {
        match item {
            Item::Column(col) if options.size.is_some_and(|(_, cols)| col >= cols as u64) => {
                let col = col + options.first_index;
                return Err(Error::input(message!(
                    "column {col} lies beyond {}; check that, and {}",
                    Setting::Size,
                    Setting::FirstIndex
                )));
            }
            Item::Column(col) => width = col.saturating_add(1).max(width),
            Item::RowEnd => (lists, empty_lines, empty_at_end) = (lists + 1, empty_lines + empty_at_end, 0),
            Item::EmptyLine => empty_at_end += 1,
        }
        Ok(())
    })?;
    let (rows, cols) = options.size.map_or_else(|| check_dimensions((lists + empty_lines) as u64, width), Ok)?;
    let counts_empty_lines = rows != lists;
    if counts_empty_lines && !(lists + empty_lines..=lists + empty_lines + empty_at_end).contains(&rows) {
        return Err(Error::input(message!("it has {lists} lists, but {} says {rows} rows; check that", Setting::Size)));
    } else if options.size.is_none() && lists == 0 {
        return Err(Error::input("there is no list: the input is empty, or holds only comments"));
    } else if options.size.is_none() && counts_empty_lines {
        evidence.warn(message!(
            "its {empty_lines} empty lines are read as rows of zeros; {} skips them",
            Setting::Size.to(format_args!("{lists}x{cols}"))
        ));
    }
    evidence.note(format!("its columns count from {}", options.first_index));
    let mut sorter = Sorter::new(workspace, rows, cols)?;
    let mut row = 0;
    pass(&mut |item| {
        match item {
            Item::Column(col) => sorter.push(row, col as usize, 1)?,
            Item::RowEnd => row += 1,
            Item::EmptyLine => row += usize::from(counts_empty_lines),
        }
        Ok(())
    })?;
    sorter.finish(values.domain, &|mentions| match mentions {
        [_] => Ok(1),
        _ => Err(Error::input(format!(
            "row {} lists column {} twice, which could mean 0 or 1; list it once",
            mentions[0].row,
            mentions[0].col as u64 + options.first_index
        ))),
    })
}
