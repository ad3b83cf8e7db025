//! A JSON object, or a dictionary of Python, that has a matrix among its keys.

use super::listing::{self, Filling, Item, Visit};
use crate::error::{Error, Result, quoted};
use crate::formats::common::{
    Context, Input, Meaning, Reader, Scanner, is_among, is_blank, is_number, members, refuse,
};

const MAX_DEPTH: usize = 64;
/// No more matrices than this are offered to `--member`, and no more numbers are held against their shapes.
const MOST_KEYS: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Value {
    /// Whether it is a string of bits.
    Number(bool),
    /// Its length, and whether it has only strings of bits.
    List(usize, bool),
    Matrix(usize, usize),
    /// Lists of numbers, of different lengths.
    Ragged,
    /// A list of matrices, or of objects that each have one.
    Several,
    Other,
}

#[derive(Default)]
struct Walker<'a> {
    /// The key whose entries are wanted, with those of the objects around it, and who takes them.
    wanted: Option<(&'a str, Visit<'a>)>,
    matrices: Vec<(String, Value)>,
    /// The numbers under keys such as `rows` and `shape`.
    sides: Vec<(String, String)>,
}

pub(super) fn prepare<'a>(input: &mut Input, context: Context<'a>) -> Option<Result<Reader<'a>>> {
    if !input.text().trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with(['"', '\''])) {
        return None;
    }
    match pick(input, context.options.member.as_deref()) {
        Ok(name) => listing::prepare(input, context, move |scanner, visit| {
            let mut walker = Walker { wanted: Some((&name, &mut |item| visit(item))), ..Walker::default() };
            walker.whole(scanner).map(|()| Filling::ROWS)
        }),
        Err(error) => Some(Err(error)),
    }
}

fn pick(input: &mut Input, member: Option<&str>) -> Result<String> {
    let mut survey = Walker::default();
    listing::pass(input, |scanner| survey.whole(scanner))?;
    let names: Vec<&str> = survey.matrices.iter().map(|(name, _)| name.as_str()).collect();
    if names.is_empty() {
        return refuse("no key of this object holds a matrix; put each row in brackets of its own");
    }
    let (name, value) = &survey.matrices[members::pick(&names, member)?];
    input.evidence.note(format!("the matrix is that of the key {}", quoted(name)));
    match *value {
        _ if member.is_none()
            && is_among(name.rsplit('.').next().unwrap_or_default(), "edges edge_list triples indices") =>
        {
            refuse(format!("{} seems to list places or edges; write them as Matrix Market", quoted(name)))
        }
        Value::Several => refuse(format!("{} holds a list of matrices; give each a key", quoted(name))),
        Value::Matrix(rows, cols) => survey.refuse_other_sides(name, rows, cols).map(|()| name.clone()),
        _ => Ok(name.clone()),
    }
}

fn malformed(expected: &str) -> Error {
    Error::input(format!("{expected} should come next in this JSON; it may be truncated"))
}

/// Reads a string, and returns it without its quotes.
fn string(scanner: &mut Scanner, quote: u8) -> Result<String> {
    scanner.skip()?;
    let mut is_escaped = false;
    let ends = |byte| {
        let was_escaped = std::mem::take(&mut is_escaped);
        is_escaped = byte == b'\\' && !was_escaped;
        byte == quote && !was_escaped
    };
    let text = String::from_utf8_lossy(scanner.word_until(ends)?).into_owned();
    scanner.peek()?.filter(|&byte| byte == quote).ok_or_else(|| malformed("a closing quote"))?;
    scanner.skip().map(|()| text)
}

/// Goes through what lies between an opening bracket and `close`.
fn each(scanner: &mut Scanner, close: &str, mut element: impl FnMut(&mut Scanner) -> Result<()>) -> Result<()> {
    scanner.skip()?;
    while scanner.skip_space(b"").and_then(|_| scanner.take(close)).map(|is_closed| !is_closed)? {
        element(scanner)?;
        if scanner.skip_space(b"")? != close.bytes().next() && !scanner.take(",")? {
            return Err(malformed(&format!("`,` or `{close}`")));
        }
    }
    Ok(())
}

impl Walker<'_> {
    fn whole(&mut self, scanner: &mut Scanner) -> Result<()> {
        self.value(scanner, "", 0, false)?;
        scanner.skip_space(b"`")?.map_or(Ok(()), |_| refuse("more follows the object, but a file holds one"))
    }

    /// Pairs of indices look like a matrix too, and only the shape beside them tells.
    fn refuse_other_sides(&self, name: &str, rows: usize, cols: usize) -> Result<()> {
        let object = &name[..name.rfind('.').map_or(0, |dot| dot + 1)];
        let mut of_shape = [rows, cols].into_iter();
        for (key, number) in &self.sides {
            let expected = match key.strip_prefix(object) {
                Some("shape") => of_shape.next(),
                Some(side) if !side.contains('.') => Some(if side.contains("row") { rows } else { cols }),
                _ => None,
            };
            if expected.is_some_and(|expected| *number != expected.to_string()) {
                let (name, key) = (quoted(name), quoted(key));
                return refuse(format!(
                    "{name} is {rows}x{cols}, but {key} has {number}; write the matrix out in rows"
                ));
            }
        }
        Ok(())
    }

    fn emit(&mut self, path: &str, item: Item<'_>) -> Result<()> {
        match &mut self.wanted {
            Some((wanted, visit)) if *wanted == path => visit(item),
            _ => Ok(()),
        }
    }

    fn value(&mut self, scanner: &mut Scanner, path: &str, depth: usize, is_element: bool) -> Result<Value> {
        let first = scanner.skip_space(b"")?;
        let word = match first {
            _ if depth > MAX_DEPTH => {
                return refuse(format!("brackets are nested beyond the limit of {MAX_DEPTH}"));
            }
            Some(b'{') => return self.object(scanner, path, depth, is_element).map(|()| Value::Other),
            Some(b'[') => return self.list(scanner, path, depth),
            Some(quote @ (b'"' | b'\'')) => string(scanner, quote)?,
            _ => match scanner.word_until(|byte| is_blank(byte) || b",]}".contains(&byte))? {
                [] => return Err(malformed("a value")),
                word => String::from_utf8_lossy(word).into_owned(),
            },
        };
        let is_bits =
            matches!(first, Some(b'"' | b'\'')) && word.len() > 1 && word.bytes().all(|byte| b"01".contains(&byte));
        self.emit(path, Item::Entry(if is_bits { format!("'{word}'") } else { word.clone() }.as_bytes()))?;
        let key = path.rsplit('.').next().unwrap_or_default();
        if self.wanted.is_none() && !is_element {
            scanner.evidence.search_remark(scanner.line, &format!("{key}: {word}"), true);
        }
        let is_side = is_among(key, "rows cols columns nrows ncols num_rows num_cols") && !is_element;
        if (is_side || key == "shape") && self.sides.len() < MOST_KEYS && word.parse::<u64>().is_ok() {
            self.sides.push((path.into(), word.clone()));
        }
        Ok(if is_number(&word) { Value::Number(is_bits) } else { Value::Other })
    }

    fn object(&mut self, scanner: &mut Scanner, path: &str, depth: usize, is_element: bool) -> Result<()> {
        each(scanner, "}", |scanner| {
            let quote = scanner.peek()?.filter(|byte| b"\"'".contains(byte)).ok_or_else(|| malformed("a key"))?;
            let key = string(scanner, quote)?;
            let path =
                if path.is_empty() { key } else { format!("{path}{}.{key}", if is_element { "[]" } else { "" }) };
            if scanner.skip_space(b"")?.is_none() || !scanner.take(":")? {
                return Err(malformed("a colon"));
            }
            let value = self.value(scanner, &path, depth + 1, false)?;
            // Coefficients come in either order.
            if let Value::List(2.., _) = value
                && path.rsplit('.').next().is_some_and(|key| key.contains("poly") || key == "modulus")
            {
                scanner.evidence.mention(scanner.line, "modulus", Meaning::Modulus(String::new()));
            }
            let is_matrix =
                matches!(value, Value::Matrix(..) | Value::Ragged | Value::Several | Value::List(2.., true));
            match self.matrices.iter().position(|(known, _)| is_matrix && *known == path) {
                Some(place) if path.contains("[]") => self.matrices[place].1 = Value::Several,
                Some(_) => return refuse(format!("the key {} comes twice; keep one", quoted(&path))),
                None if is_matrix && self.matrices.len() < MOST_KEYS => self.matrices.push((path, value)),
                None => {}
            }
            Ok(())
        })
    }

    fn list(&mut self, scanner: &mut Scanner, path: &str, depth: usize) -> Result<Value> {
        let mut whole = Value::List(0, true);
        each(scanner, "]", |scanner| {
            let element = self.value(scanner, path, depth + 1, true)?;
            whole = match (whole, element) {
                (Value::Several, _) | (_, Value::Matrix(..) | Value::Ragged | Value::Several) => Value::Several,
                (Value::List(len, are_bits), Value::Number(is_bits)) => Value::List(len + 1, are_bits && is_bits),
                (Value::List(0, _), Value::List(cols, _)) => Value::Matrix(1, cols),
                (Value::Matrix(rows, cols), Value::List(len, _)) if len == cols => Value::Matrix(rows + 1, cols),
                (Value::Matrix(..) | Value::Ragged, Value::List(..)) => Value::Ragged,
                _ => Value::Other,
            };
            Ok(())
        })?;
        if let Value::List(..) = whole {
            self.emit(path, Item::RowEnd)?;
        }
        Ok(whole)
    }
}
