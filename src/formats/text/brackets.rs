//! Matrices in the brackets of Python, JSON, NumPy, NTL, Sage, Magma, MATLAB, Mathematica and GAP.
//!
//! The text is read twice, since what follows the last bracket can name the field, and what follows the first row
//! decides whether a line break ends one.

use super::data_lines;
use super::surroundings::Surroundings;
use crate::error::{Error, Result, quoted};
use crate::field::{Field, FieldSpec};
use crate::formats::gap::{self, Elements, Span};
use crate::formats::scanner::{Scanner, is_blank};
use crate::formats::values::{Values, is_number};
use crate::store::{FlatWriter, Loaded, Workspace};

/// The line of the matrix's first bracket, and the opening brackets before it there.
#[derive(Clone, Copy, Debug)]
pub(in crate::formats) struct Opening(u64, usize);

/// `None` also if plain rows follow: then the brackets are part of a title, as in `[[7,1,3]] code`.
pub(in crate::formats) fn find_opening(sample: &str) -> Option<Opening> {
    let (mut depth, mut opening) = (0, None);
    for (number, line) in data_lines(sample) {
        let mut cells = line.split([' ', '\t', ',', ';']).filter(|cell| !cell.is_empty());
        if depth <= 0 && cells.all(is_number) {
            return None;
        }
        let opens_value = |&(offset, bracket): &(usize, &str)| {
            let (before, after) = (line[..offset].trim_end(), line[offset + 1..].trim_start());
            let is_call =
                bracket != "(" && (before.ends_with(['(', ',', ':', '*', '-', '+', '!']) || before.ends_with("return"));
            (before.is_empty() || before.ends_with('=') || is_call) && !after.starts_with('"')
        };
        opening = opening.or_else(|| {
            line.match_indices(['[', '{', '('])
                .position(|found| opens_value(&found))
                .map(|skipped| Opening(number, skipped))
        });
        depth += line.matches(['[', '{', '(']).count() as i64 - line.matches([']', '}', ')']).count() as i64;
    }
    opening
}

enum Token<'a> {
    Entry(&'a [u8]),
    /// A closing bracket around entries.
    Close,
    Semicolon,
    Rule,
    /// A line break between entries that stand in single brackets.
    LineEnd,
}

/// Passes on the tokens between the first bracket and the last, and returns the text before and after.
fn scan(
    scanner: &mut Scanner,
    Opening(line, mut skipped): Opening,
    mut take: impl FnMut(Token<'_>) -> Result<()>,
) -> Result<(String, String)> {
    let mut before = Vec::new();
    while scanner.line < line {
        before.extend(scanner.rest_of_line()?.split('#').next().unwrap_or_default().bytes().take(1024));
        before.push(b'\n');
        before.drain(..before.len().saturating_sub(4096));
        scanner.skip_line()?;
    }
    while let Some(byte) = scanner.peek()?.filter(|byte| skipped > 0 || !b"[{(".contains(byte)) {
        skipped -= usize::from(b"[{(".contains(&byte));
        before.push(byte);
        scanner.skip()?;
    }
    let (mut depth, mut entry_depth, mut is_nested, mut has_comma) = (0, None, false, false);
    loop {
        let next = scanner.skip_while(|byte| is_blank(byte) || byte == b'|')?;
        let outcome = match (next, depth) {
            (None, 1..) => Err(Error::input("the text ends before its last bracket is closed; it may be truncated")),
            (Some(b'#' | b'%' | b'`'), _) | (Some(b'/'), 1..) => {
                scanner.skip_while(|byte| byte != b'\n')?;
                continue;
            }
            (Some(b'[' | b'{' | b'('), 2..) => {
                Err(Error::input("brackets are three deep here, but a matrix has at most two"))
            }
            (Some(b'[' | b'{' | b'('), _) if depth == 1 || !is_nested => {
                (depth, is_nested, has_comma) = (depth + 1, is_nested || depth == 1, true);
                Ok(())
            }
            (Some(b']' | b'}' | b')'), 1..) => {
                depth -= 1;
                if depth == 1 || !is_nested { take(Token::Close) } else { Ok(()) }
            }
            (Some(b';'), 1) => take(Token::Semicolon),
            (Some(b'\n'), 1) if !is_nested => take(Token::LineEnd),
            (Some(b','), 1..) if std::mem::replace(&mut has_comma, true) && (depth == 2 || !is_nested) => {
                Err(Error::input("an entry is missing before this comma"))
            }
            (Some(b'\n' | b','), _) => Ok(()),
            (_, 0) => break,
            (Some(b';'), _) => Err(Error::input("a semicolon stands inside a row")),
            _ => {
                let mut open = 0;
                let word = scanner.word_until(|byte| {
                    open += i32::from(byte == b'(') - i32::from(byte == b')');
                    open < 0 || open == 0 && (is_blank(byte) || b",;[]{}#|".contains(&byte))
                })?;
                // Sage draws the subdivisions of a matrix like this.
                let is_rule = word.len() > 1 && word.iter().all(|byte| b"-+".contains(byte));
                let is_astray = *entry_depth.get_or_insert(depth) != depth || is_nested != (depth == 2);
                has_comma = false;
                let outcome = match word {
                    _ if is_rule => take(Token::Rule),
                    b"..." => Values::new(None).of_word(word).map(drop),
                    _ if is_astray => Err(Error::input(format!(
                        "{} stands outside the brackets of a row",
                        quoted(&String::from_utf8_lossy(word))
                    ))),
                    _ => take(Token::Entry(word)),
                };
                outcome.map_err(|error| scanner.located(error))?;
                continue;
            }
        };
        outcome.map_err(|error| scanner.located(error))?;
        scanner.skip()?;
    }
    let mut after = String::new();
    while after.len() < 1024 && scanner.skip_space(b"#%`")?.is_some() {
        after.extend(scanner.rest_of_line()?.split('#').next().unwrap_or_default().split_whitespace());
    }
    Ok((String::from_utf8_lossy(&before).into_owned(), after))
}

/// What the first reading found.
pub(in crate::formats) struct Survey {
    opening: Opening,
    /// Whether there is one pair of brackets, in which lines are rows, as in MATLAB.
    lines_are_rows: bool,
    around: Surroundings,
    /// Whether the entries, read as bits, could be runs such as `0110`.
    looks_packed: bool,
    /// The fields of the GAP elements, if there are any.
    pub(in crate::formats) span: Option<Span>,
}

impl Survey {
    pub(in crate::formats) fn field(&self) -> &FieldSpec {
        &self.around.field
    }
}

pub(in crate::formats) fn survey(scanner: &mut Scanner, opening: Opening) -> Result<Survey> {
    let (mut span, mut pairs, mut semicolons, mut is_all_bits, mut has_runs) = (None, 0, 0, true, false);
    let (before, after) = scan(scanner, opening, |token| {
        match token {
            Token::Entry(word) => {
                (is_all_bits, has_runs) =
                    (is_all_bits && word.iter().all(|byte| b"01".contains(byte)), has_runs || word.len() > 1);
                gap::widen(&mut span, word)?;
            }
            Token::Close => pairs += 1,
            Token::Semicolon => semicolons += 1,
            Token::LineEnd | Token::Rule => {}
        }
        Ok(())
    })?;
    if pairs > 1 && semicolons > 0 && !(pairs - 1..=pairs).contains(&semicolons) {
        return Err(
            scanner.error("brackets and semicolons both end rows, as in a block matrix or two matrices; use one kind")
        );
    }
    let around = Surroundings::of(&before, &after).map_err(|error| scanner.located(error))?;
    if let Some(factor) = &around.factor {
        gap::widen(&mut span, factor.as_bytes()).map_err(|error| scanner.located(error))?;
    }
    Ok(Survey { opening, lines_are_rows: pairs == 1, around, looks_packed: is_all_bits && has_runs, span })
}

pub(in crate::formats) fn read(
    scanner: &mut Scanner,
    survey: &Survey,
    values: Values,
    workspace: &Workspace,
) -> Result<Loaded> {
    if survey.looks_packed && values.field == Field::GF2 {
        return Err(Error::input(
            "runs of 0 and 1 in brackets could be packed bits or numbers; remove the brackets, or put blanks between the bits",
        ));
    }
    let (mut flat, around) = (FlatWriter::new(workspace, values.field), &survey.around);
    let mut elements = survey.span.map(|_| Elements::new(values.field, around.factor.as_deref())).transpose()?;
    let (mut rows, mut cols, mut width, mut is_rule) = (0, 0, 0, false);
    scan(scanner, survey.opening, |token| match token {
        Token::Entry(word) => {
            width += 1;
            flat.extend(&[elements.as_mut().map_or_else(|| values.of_word(word), |elements| elements.of_word(word))?])
        }
        Token::Rule => {
            is_rule = true;
            Ok(())
        }
        Token::LineEnd if !survey.lines_are_rows || !around.shape.is_empty() => Ok(()),
        // Only a pair of brackets of its own makes an empty row.
        _ if width == 0
            && (survey.lines_are_rows || !matches!(token, Token::Close) || std::mem::take(&mut is_rule)) =>
        {
            Ok(())
        }
        _ if rows > 0 && width != cols => Err(Error::input(format!(
            "this row has {width} entries, but the first has {cols}; all rows need the same number"
        ))),
        _ => {
            (rows, cols, width) = (rows + 1, width, 0);
            Ok(())
        }
    })?;
    let declared = match around.shape[..] {
        [] if around.hints_at_shape && survey.lines_are_rows => {
            return Err(Error::input("a flat list follows what may be its shape; put each row in brackets of its own"));
        }
        [] => return flat.finish(rows, cols),
        [rows] => (rows, flat.len().checked_div(rows).unwrap_or(0)),
        [.., rows, cols] => (rows, cols),
    };
    if declared.0.checked_mul(declared.1) != Some(flat.len()) || rows > 1 && declared != (rows, cols) {
        return Err(scanner.error(format_args!(
            "the call asks for {}x{}, but its brackets hold {rows}x{cols} entries",
            declared.0, declared.1
        )));
    }
    let (rows, cols) = crate::formats::check_dimensions(declared.0 as u64, declared.1 as u64)?;
    flat.finish(rows, cols)
}
