//! Plain text, CSV, and what programs print.

mod assignments;
mod brackets;
mod frames;
mod heads;
mod json;
mod latex;
mod layout;
mod letters;
mod lines;
mod listing;
mod m4ri;
mod macaulay2;
mod octave;
mod panels;
mod r_call;
mod rows;
mod rules;
mod sparse_print;
mod surroundings;
mod tokens;
mod writer;

pub(super) use assignments::keep_member;
pub(super) use octave::saved_variable;
pub(super) use writer::write;

use super::common::{Context, FieldLine, Input, Reader, Reading, Scanner, choose, members};
use crate::error::{Error, ErrorKind, Message, Result, Setting, message};

/// `None` if the text lacks the marks of this dialect, and an error if it has them and breaks its grammar.
type Dialect = for<'a> fn(&mut Input, Context<'a>) -> Option<Result<Reader<'a>>>;

/// The dialect that takes any text which has the marks of no other.
const TABLE: &str = "a table";

/// A text is held to those dialects whose marks it has, in the first group that has any. The grammars further down
/// would pass over these marks as titles or comments.
const DIALECTS: [&[(&str, Dialect)]; 4] = [
    &[
        ("a variable that Octave has saved", octave::prepare),
        ("a JSON object", json::prepare),
        ("LaTeX", latex::prepare),
        ("a call of R", r_call::prepare),
        ("what Macaulay2 prints", macaulay2::prepare),
        ("a list of places and values", sparse_print::prepare),
        ("rules of Mathematica", rules::prepare),
        ("panels of columns", panels::prepare),
    ],
    &[("brackets, in which blanks may be zeros", m4ri::prepare)],
    &[("brackets", brackets::prepare)],
    &[(TABLE, rows::prepare)],
];

pub(super) fn prepare<'a>(input: &mut Input, context: Context<'a>) -> Result<Reader<'a>> {
    let field_line = FieldLine::find(input.text())?;
    if let Some(number) = field_line.number {
        input.evidence.declare(field_line.field.clone(), format!("line {number}"))?;
    }
    // Most texts have nothing but digits, and should not wait for a look at each dialect.
    let is_digits = |line: &str| line.bytes().all(|byte| byte.is_ascii_digit() || b" ,\t\n-.".contains(&byte));
    let body = input.text().split_inclusive('\n').skip(field_line.number.unwrap_or(0) as usize);
    let is_plain = field_line.number.is_none_or(|number| number == 1)
        && body.take(20).all(|line| line.len() > 1 && is_digits(line));
    let names = if is_plain {
        Vec::new()
    } else {
        assignments::sift(&mut Scanner::of(&input.sample), "", |_| Ok(())).unwrap_or_default()
    };
    let several = (names.len() > 1).then(|| members::pick(&names, context.options.member.as_deref()).err()).flatten();
    let explained = move |error: Error| several.clone().filter(|_| error.kind() == ErrorKind::Input).unwrap_or(error);
    let mut readings = |group: &&[(&'static str, Dialect)]| {
        let found = group.iter().filter_map(|&(name, dialect)| {
            Some(Reading::new(name, Message::default(), dialect(input, context)?.map(|read| (name, read))))
        });
        Some(found.collect::<Vec<_>>()).filter(|readings| !readings.is_empty())
    };
    let readings = DIALECTS[if is_plain { DIALECTS.len() - 1 } else { 0 }..].iter().find_map(&mut readings);
    let (name, read) = choose(readings.expect("a table has no marks"), None).map_err(&explained)?;
    if name != TABLE {
        input.evidence.note(format!("it is laid out as {name}"));
    }
    if names.len() > 1 {
        input.evidence.warn(message!(
            "it assigns several names, and all but one are taken for titles; {} picks one",
            Setting::Member
        ));
    }
    Ok(Box::new(move |input, values| read(input, values).map_err(explained)))
}
