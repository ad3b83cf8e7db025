//! Matrices in the brackets of Python, JSON, NumPy, NTL, Sage, Magma, MATLAB, Mathematica and GAP.
//!
//! The text is read twice, since what follows the last bracket can name the field, and what follows the first row
//! decides whether a line break ends one.

use super::data_lines;
use crate::error::{Error, Result, quoted};
use crate::field::FieldSpec;
use crate::formats::gap::{self, Elements, Span};
use crate::formats::scanner::{Scanner, is_blank};
use crate::formats::values::{Values, is_number};
use crate::store::{FlatWriter, Loaded, Workspace};

/// The line and the offset within it of the first bracket.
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
            let is_call = bracket != "(" && (before.ends_with(['(', ',', ':']) || before.ends_with("return"));
            (before.is_empty() || before.ends_with('=') || is_call) && !after.starts_with('"')
        };
        opening = opening.or_else(|| {
            line.match_indices(['[', '{', '(']).find(opens_value).map(|(offset, _)| Opening(number, offset))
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
    /// A line break between entries that stand in single brackets.
    LineEnd,
}

/// Passes on the tokens between the first bracket and the last, and returns the text before and after.
fn scan(
    scanner: &mut Scanner,
    Opening(line, offset): Opening,
    mut take: impl FnMut(Token<'_>) -> Result<()>,
) -> Result<(String, String)> {
    let mut before = Vec::new();
    while scanner.line < line {
        before.extend(scanner.rest_of_line()?.split('#').next().unwrap_or_default().bytes().take(1024));
        before.drain(..before.len().saturating_sub(1024));
        scanner.skip_line()?;
    }
    for _ in 0..offset {
        before.extend(scanner.peek()?);
        scanner.peek()?.map_or(Ok(()), |_| scanner.skip())?;
    }
    let (mut depth, mut entry_depth, mut is_nested, mut has_comma) = (0, None, false, false);
    loop {
        let next = scanner.skip_while(|byte| is_blank(byte) || byte == b'|')?;
        let outcome = match (next, depth) {
            (None, 1..) => Err(Error::input("the text ends before its last bracket is closed; it may be truncated")),
            (Some(b'#' | b'%' | b'`'), _) => {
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
            (Some(b';'), 1) if !is_nested => take(Token::Semicolon),
            (Some(b'\n'), 1) if !is_nested => take(Token::LineEnd),
            (Some(b','), 1..) if std::mem::replace(&mut has_comma, true) && (depth == 2 || !is_nested) => {
                Err(Error::input("an entry is missing before this comma"))
            }
            (Some(b'\n' | b','), _) | (Some(b';'), 1) => Ok(()),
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
                    _ if is_rule => Ok(()),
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
    Ok((String::from_utf8_lossy(&before).split_whitespace().collect(), after))
}

/// What the first reading found.
pub(in crate::formats) struct Survey {
    opening: Opening,
    /// Whether there is one pair of brackets, in which lines are rows, as in MATLAB.
    lines_are_rows: bool,
    /// The numbers in a call such as `matrix(GF(2), 2, 3, [...])`.
    shape: Vec<usize>,
    /// GAP's `*Z(5)` after the last bracket.
    factor: Option<String>,
    pub(in crate::formats) field: FieldSpec,
    /// The fields of the GAP elements, if there are any.
    pub(in crate::formats) span: Option<Span>,
}

/// The field in `GF(…)`, and the text without it.
fn take_field(text: &str) -> Result<(Option<FieldSpec>, String)> {
    let Some((head, (order, tail))) =
        text.split_once("GF(").and_then(|(head, rest)| Some((head, rest.split_once(')')?)))
    else {
        return Ok((None, text.into()));
    };
    if order.contains("modulus") {
        return Err(Error::input("a modulus inside GF(…) is not understood; remove it, and give --poly"));
    }
    // Magma and GAP write GF(2,8); Sage puts the generator's name there.
    let order = order
        .split(',')
        .take_while(|part| part.starts_with(|letter: char| letter.is_ascii_digit()))
        .collect::<Vec<_>>()
        .join("^");
    Ok((Some(FieldSpec::parse(Some(&order), None)?), format!("{head}{tail}")))
}

pub(in crate::formats) fn survey(scanner: &mut Scanner, opening: Opening) -> Result<Survey> {
    let (mut span, mut is_first_open, mut has_second_pair, mut has_semicolon) = (None, true, false, false);
    let (before, after) = scan(scanner, opening, |token| {
        match token {
            Token::Entry(word) => {
                has_second_pair |= !is_first_open;
                gap::widen(&mut span, word)?;
            }
            Token::Close => is_first_open = false,
            Token::Semicolon => has_semicolon = true,
            Token::LineEnd => {}
        }
        Ok(())
    })?;
    if has_second_pair && has_semicolon {
        return Err(scanner.error("a second matrix follows the first, but a file holds one"));
    }
    let (mut field, call) = take_field(&before)?;
    let arguments = call.rsplit_once('(').map_or("", |(_, arguments)| arguments).split(',');
    let shape = arguments.filter_map(|argument| argument.parse().ok()).collect();

    let (mut rest, mut factor) = (after.trim_matches([')', '}', ';', ',']), None);
    if let Some(scalar) = after.strip_prefix('*') {
        let scalar = scalar.trim_end_matches(';');
        let scalar = if scalar.matches(')').count() > scalar.matches('(').count() {
            &scalar[..scalar.len() - 1]
        } else {
            scalar
        };
        if gap::widen(&mut span, scalar.as_bytes()).map_err(|error| scanner.located(error))? {
            (rest, factor) = ("", Some(scalar.into()));
        }
    }
    for argument in rest.split(',').filter(|argument| !argument.is_empty()) {
        match argument.split_once('=') {
            Some(("order", order)) => field = Some(FieldSpec::parse(Some(order), None)?),
            Some(("dtype" | "shape" | "sparse", _)) => {}
            None if rest.contains("shape=(") && argument.trim_end_matches(')').parse::<u64>().is_ok() => {}
            _ => {
                return Err(scanner.error(format_args!(
                    "{} follows the last bracket, and could change the matrix; remove it",
                    quoted(&after)
                )));
            }
        }
    }
    Ok(Survey { opening, lines_are_rows: !has_second_pair, shape, factor, field: field.unwrap_or_default(), span })
}

pub(in crate::formats) fn read(
    scanner: &mut Scanner,
    survey: &Survey,
    values: Values,
    workspace: &Workspace,
) -> Result<Loaded> {
    let mut flat = FlatWriter::new(workspace, values.field);
    let mut elements = survey.span.map(|_| Elements::new(values.field, survey.factor.as_deref())).transpose()?;
    let (mut rows, mut cols, mut width) = (0, 0, 0);
    scan(scanner, survey.opening, |token| match token {
        Token::Entry(word) => {
            width += 1;
            flat.extend(&[elements.as_mut().map_or_else(|| values.of_word(word), |elements| elements.of_word(word))?])
        }
        Token::LineEnd if !survey.lines_are_rows || !survey.shape.is_empty() => Ok(()),
        _ if width == 0 => Ok(()),
        _ if rows > 0 && width != cols => Err(Error::input(format!(
            "this row has {width} entries, but the first has {cols}; all rows need the same number"
        ))),
        _ => {
            (rows, cols, width) = (rows + 1, width, 0);
            Ok(())
        }
    })?;
    let declared = match survey.shape[..] {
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
