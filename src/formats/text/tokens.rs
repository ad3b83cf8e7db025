//! Finds the brackets of a matrix in a text, and splits what they hold into entries and the ends of rows.

use super::lines::Spacing;
use crate::domain::FieldSpec;
use crate::error::{Result, quoted};
use crate::formats::common::{
    MAX_WORD_BYTES, Meaning, Scanner, continues_statement, could_change_it, data_lines, is_among, is_blank, is_number,
    is_prompt, not_a_number, pattern, refuse,
};

/// Where the matrix starts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Opening {
    pub(super) line: u64,
    /// The opening brackets before the matrix's own, in that line.
    skipped: usize,
    /// Whether an entry may be an expression with blanks in it, as in GAP.
    has_expressions: bool,
}

/// `None` also if plain rows follow: then the brackets are part of a title, as in `[[7,1,3]] code`.
pub(super) fn find_opening(sample: &str) -> Option<Opening> {
    let mut depth = 0;
    let mut opening = None;
    for (number, line) in data_lines(sample) {
        let mut cells = line.split([' ', '\t', ',', ';']).filter(|cell| !cell.is_empty());
        if depth <= 0 && cells.all(is_number) {
            return None;
        }
        // Rust has brackets in the type before the value.
        let value = line
            .split_once('=')
            .filter(|(name, _)| name.contains(": [") || name.contains(": &"))
            .map_or(0, |(name, _)| name.len());
        let opens_value = |&(offset, bracket): &(usize, &str)| {
            let (before, after) = (line[..offset].trim_end(), line[offset + 1..].trim_start());
            let follows = |word: &str| before.strip_suffix(word).is_some_and(starts_value);
            let is_operand = before.ends_with(['(', ',', ':', '*', '-', '+', '!', '\\', '&', '>']) || follows("return");
            let is_text =
                after.strip_prefix('"').is_some_and(|text| bracket != "[" || !text.starts_with(char::is_numeric));
            let is_argument = match bracket {
                "[" => is_operand || offset < 1024 && before.rsplit(['=', ' ']).next().is_some_and(is_julia_type),
                "{" if before.ends_with(char::is_alphabetic) => follows("matrix") && after.starts_with('{'),
                _ => bracket == "{" && (is_operand || follows("MatrixForm[")),
            };
            offset >= value && !is_text && (is_argument || before.is_empty() || before.ends_with('='))
        };
        if opening.is_none() && !names_a_code(line) {
            let skipped = line.match_indices(['[', '{', '(']).position(|found| opens_value(&found));
            opening = skipped.map(|skipped| Opening { line: number, skipped, has_expressions: sample.contains("Z(") });
        }
        depth += line.matches(['[', '{', '(']).count() as i64 - line.matches([']', '}', ')']).count() as i64;
    }
    opening
}

/// Julia writes the type of the entries before the bracket.
pub(super) fn is_julia_type(word: &str) -> bool {
    let name = word.trim_start_matches("Rational{").trim_end_matches('}').trim_end_matches(char::is_numeric);
    ["Bool", "Int", "UInt", "BigInt", "Float"].contains(&name)
}

fn starts_value(before: &str) -> bool {
    before.trim_end().chars().next_back().is_none_or(|last| "=;>:".contains(last))
}

/// Magma puts `[7, 4, 3] Linear Code over GF(2)` above a generator matrix.
fn names_a_code(line: &str) -> bool {
    let words = line.strip_prefix('[').and_then(|rest| rest.split_once("] ")).map(|(_, words)| words.to_lowercase());
    words.is_some_and(|words| !words.starts_with(['%', '/']) && !words.contains('[') && words.contains("code"))
}

#[derive(Clone, Copy)]
pub(super) enum Token<'a> {
    Entry(&'a [u8]),
    /// A closing bracket around entries.
    Close,
    /// So many in a row.
    Semicolons(usize),
    Rule,
    /// A line break between entries that stand in single brackets.
    LineEnd,
    /// MATLAB's `...`, which takes the meaning from a line break.
    Continuation,
    /// The ring in Magma's `[GF(2) | 1, 0]`.
    Universe(&'a str),
}

/// The text around the brackets, the line in which each part meets them, and how the brackets stand.
#[derive(Default)]
pub(super) struct Margins {
    /// With its line breaks.
    pub(super) before: String,
    /// Without blanks.
    pub(super) after: String,
    pub(super) after_line: u64,
    /// That of the last row.
    pub(super) bracket: u8,
    pub(super) is_nested: bool,
    /// Between entries.
    pub(super) has_commas: bool,
    /// A blank, a comma or a line end, as the strongest mark between the brackets of two rows.
    pub(super) gap: Option<u8>,
    /// Whether blanks alone stand between the square brackets of two rows.
    pub(super) is_side_by_side: bool,
    /// Whether a line ends between the brackets of two rows.
    pub(super) has_line_gap: bool,
    pub(super) spacing: Spacing,
}

/// What may stand before the bracket of each row in a list. A call is closed after it.
const ROW_WRAPPERS: &str = "array([ np.array([ tensor([ vector([ Vector([ list([ GF([ vec![ &[";
const TWO_GAPS: &str = "these rows are set apart in two ways, as in a list of matrices; keep one matrix, and one way";

/// The state of a pass between the first bracket and the last.
#[derive(Default)]
struct Brackets {
    found: Margins,
    depth: usize,
    entry_depth: Option<usize>,
    row_line: u64,
    lacks_entry: bool,
    is_in_call: bool,
    is_c: Option<bool>,
    /// The last byte that was no blank, or 0 for a word.
    previous: u8,
    /// The strongest mark since a row was closed.
    gap: Option<u8>,
    word: Vec<u8>,
}

type Take<'a> = &'a mut dyn FnMut(Token<'_>) -> Result<()>;

/// Passes on the tokens between the first bracket and the last, and returns the text around them.
pub(super) fn scan(scanner: &mut Scanner, opening: Opening, take: Take<'_>) -> Result<Margins> {
    let mut state = Brackets::default();
    state.found.before = text_before(scanner, opening)?;
    loop {
        let is_apart = scanner.peek()?.is_some_and(is_blank);
        match (scanner.skip_while(|byte| is_blank(byte) || byte == b'|')?, state.depth) {
            (None, 1..) => return refuse("the text ends before its last bracket is closed; it may be truncated"),
            (Some(b'/' | b'('), 1..) if skip_block_comment(scanner)? => {}
            (Some(b'/'), 1..) if !scanner.upcoming(2)?.starts_with(b"//") => return Err(not_a_number("/")),
            (Some(b'#' | b'%' | b'`'), _) | (Some(b'/'), 1..) => drop(scanner.skip_to_line_end()?),
            (Some(b'[' | b'{' | b'('), 2..) => return refuse("brackets are three deep here, but a matrix has two"),
            (Some(b';'), 2..) => return refuse("a semicolon stands inside a row"),
            (Some(b'[' | b'{' | b'('), 0) if state.found.is_nested => break,
            (Some(mark @ (b'[' | b'{' | b'(' | b',' | b'\n')), _) | (Some(mark @ (b']' | b'}' | b')' | b';')), 1..) => {
                state.mark(scanner, mark, is_apart, take).and_then(|()| scanner.skip())?;
            }
            (Some(b'~' | b'\''), 0) if state.previous == b'\n' => return refuse("a stray mark follows; remove it"),
            (_, 0) => break,
            _ => state.word(scanner, opening, take)?,
        }
    }
    Ok(Margins { after_line: scanner.line, after: text_after(scanner)?, ..state.found })
}

impl Brackets {
    fn mark(&mut self, scanner: &mut Scanner, mark: u8, is_apart: bool, take: Take<'_>) -> Result<()> {
        let found = &mut self.found;
        let is_in_row = self.depth == 1 + usize::from(found.is_nested);
        self.previous = mark;
        self.gap = match mark {
            // A list of matrices, as Sage and Magma print it, differs from one matrix only in its gaps.
            b'[' | b'{' | b'(' if self.gap.is_some_and(|gap| *found.gap.get_or_insert(gap) != gap) => {
                return refuse(TWO_GAPS);
            }
            b'[' | b'{' | b'(' => {
                found.is_side_by_side |= self.gap == Some(b' ') && is_apart && mark == b'[';
                (found.bracket, found.is_nested) = (mark, found.is_nested || self.depth == 1);
                (self.depth, self.lacks_entry, self.row_line) = (self.depth + 1, true, scanner.line);
                None
            }
            b';' => {
                let count = scanner.upcoming(3)?.iter().take_while(|&&byte| byte == b';').count();
                take(Token::Semicolons(count)).and_then(|()| scanner.skip_bytes(count - 1))?;
                self.gap.map(|_| b',')
            }
            b',' if is_in_row && self.lacks_entry => return refuse("an entry is missing before this comma"),
            b',' => {
                (found.has_commas, self.lacks_entry) = (found.has_commas || is_in_row, true);
                self.gap.map(|_| b',')
            }
            b'\n' if is_in_row && !found.is_nested => take(Token::LineEnd).map(|()| None)?,
            b'\n' => {
                found.has_line_gap |= self.depth == 1 && self.gap.is_some();
                self.gap.map(|gap| if gap == b' ' { b'\n' } else { gap })
            }
            _ => {
                self.depth -= 1;
                is_in_row.then(|| take(Token::Close)).transpose()?;
                if !found.is_nested {
                    found.spacing.see(self.row_line, scanner.line);
                } else if std::mem::take(&mut self.is_in_call) {
                    let rest = String::from_utf8_lossy(scanner.word_until(|byte| byte == b')')?).replace(' ', "");
                    let order = rest.strip_prefix("],order=").map(|order| FieldSpec::parse(Some(order), None));
                    let is_named =
                        order.map(|field| scanner.evidence.declare(field?, "its rows")).transpose()?.is_some();
                    let is_typed = rest.strip_prefix("],dtype=").is_some_and(|kind| !kind.contains([',', '(']));
                    if rest != "]" && !is_typed && !is_named || scanner.peek()? != Some(b')') {
                        return Err(could_change_it(&rest, "after"));
                    }
                }
                Some(b' ')
            }
        };
        Ok(())
    }

    fn word(&mut self, scanner: &mut Scanner, opening: Opening, take: Take<'_>) -> Result<()> {
        let Self { found, word, .. } = self;
        let next = scanner.upcoming(if self.depth == 1 { 16 } else { 1 })?;
        let mut wrappers = ROW_WRAPPERS.split(' ').take_while(|_| next.len() > 1 && !next[0].is_ascii_digit());
        if let Some(wrapper) = wrappers.find(|wrapper| next.starts_with(wrapper.as_bytes())) {
            self.is_in_call = wrapper.contains('(');
            return scanner.skip_bytes(wrapper.len() - 1);
        }
        read_word(scanner, word, opening.has_expressions && self.depth == 2)?;
        let follows = std::mem::take(&mut self.previous);
        let is_python =
            || word == b"..." && found.before.rsplit('\n').next().is_some_and(|line| line.starts_with(">>>"));
        if word.is_empty() || follows == b'\n' && (continues_statement(word) || is_python()) {
            return Ok(());
        } else if follows == b'[' && word[0].is_ascii_alphabetic() && is_universe(scanner, word)? {
            return take(Token::Universe(&String::from_utf8_lossy(word)));
        }
        let is_continued = word.ends_with(b"...");
        if is_continued {
            word.truncate(word.len() - 3);
            skip_continuation(scanner, found.is_nested || word.is_empty() && follows == b'\n')?;
        }
        self.lacks_entry &= word.is_empty();
        strip_type(word);
        // A leading zero makes it octal in C, and means nothing in Mathematica.
        let sign = usize::from(word.starts_with(b"-"));
        if found.bracket == b'{' && matches!(word[sign..], [b'0', b'0'..=b'9', ..]) {
            let is_declared = || pattern(r"\w[\[\]]* +\w+ *(\[\w*\] *)*\w* *=?\s*$").is_match(&found.before);
            match *self.is_c.get_or_insert_with(|| found.before.contains(']') && is_declared()) {
                true => word.insert(sign + 1, b'o'),
                false => scanner.evidence.mention(scanner.line, "{0…", Meaning::Octal),
            }
        }
        match &word[..] {
            [] => {}
            // Sage draws the subdivisions of a matrix like this.
            [_, _, ..] if word.iter().all(|byte| b"-+".contains(byte)) => take(Token::Rule)?,
            _ if *self.entry_depth.get_or_insert(self.depth) != self.depth || found.is_nested != (self.depth == 2) => {
                return refuse(format!(
                    "{} stands outside the brackets of a row",
                    quoted(&String::from_utf8_lossy(word))
                ));
            }
            word => take(Token::Entry(word))?,
        }
        if is_continued { take(Token::Continuation).and_then(|()| scanner.skip_line()) } else { Ok(()) }
    }
}

fn text_before(scanner: &mut Scanner, Opening { line, mut skipped, .. }: Opening) -> Result<String> {
    let mut before = Vec::new();
    while scanner.line < line && scanner.peek()?.is_some() {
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
    Ok(String::from_utf8_lossy(&before).into_owned())
}

/// Reads the text after the matrix, without blanks, comments and prompts.
fn text_after(scanner: &mut Scanner) -> Result<String> {
    let mut after = String::new();
    while after.len() < 1024 && scanner.skip_space(b"#%`")?.is_some() {
        let line = scanner.rest_of_line()?;
        // PARI's prompt is known only here, since among plain rows it could be an unknown entry.
        if is_prompt(&line) || line.trim() == "?" {
            continue;
        }
        after.extend(line.split('#').next().unwrap_or_default().trim_end_matches('\\').split_whitespace());
        // Before the end of the statement these marks could be operators.
        if let Some(end) = [";%", ";//", ";/*"].iter().filter_map(|comment| after.find(comment)).min() {
            after.truncate(end + 1);
        }
    }
    Ok(after)
}

/// Skips a comment of C or Mathematica, if one comes next.
fn skip_block_comment(scanner: &mut Scanner) -> Result<bool> {
    let Some(end) = scanner.take("/*")?.then_some("*/").or(scanner.take("(*")?.then_some("*)")) else {
        return Ok(false);
    };
    while !scanner.take(end)? {
        scanner
            .peek()?
            .map_or_else(|| refuse("the text ends inside a comment; it may be truncated"), |_| scanner.skip())?;
    }
    Ok(true)
}

/// Joins what GAP breaks with a backslash, even inside a number, and the parts of an expression.
fn read_word(scanner: &mut Scanner, word: &mut Vec<u8>, is_expression: bool) -> Result<()> {
    const OPERATORS: &[u8] = b"*+-^";
    let mut open = 0;
    word.clear();
    while word.len() <= MAX_WORD_BYTES {
        word.extend_from_slice(scanner.word_until(|byte| {
            open += i32::from(byte == b'(') - i32::from(byte == b')');
            open < 0 || open == 0 && (is_blank(byte) || b",;[]{}#|".contains(&byte))
        })?);
        if word.last() == Some(&b'\\') && scanner.peek()? == Some(b'\n') {
            word.pop();
            scanner.skip()?;
            continue;
        }
        let is_space = |byte: u8| is_blank(byte) || byte == b'\n';
        if !is_expression && !word.is_empty() && scanner.peek()? == Some(b' ') && scanner.continues_sum(word)? {
            continue;
        } else if !is_expression || !scanner.peek()?.is_some_and(is_space) {
            return Ok(());
        }
        let next = scanner.skip_while(is_space)?;
        if open <= 0 && ![word.last().copied(), next].iter().flatten().any(|byte| OPERATORS.contains(byte)) {
            return Ok(());
        }
    }
    Err(scanner.error(format!("a word is longer than the limit of {MAX_WORD_BYTES} characters")))
}

/// Sage draws a bar after a first column too, but prints no commas.
fn is_universe(scanner: &mut Scanner, word: &[u8]) -> Result<bool> {
    Ok(scanner.skip_while(is_blank)? == Some(b'|')
        && !is_number(&String::from_utf8_lossy(word))
        && !word.starts_with(b"Z(")
        && (word.ends_with(b")") || scanner.upcoming(256)?.contains(&b',')))
}

/// Skips the remark that MATLAB allows after `...`, unless the dots stand for entries that were left out.
fn skip_continuation(scanner: &mut Scanner, is_elision: bool) -> Result<()> {
    let rest = scanner.rest_of_line()?;
    let is_remark = match rest.trim_start().chars().next() {
        None | Some('%' | '#') => true,
        Some(first) => first.is_alphabetic() && !rest.contains(']') && !rest.split_whitespace().all(is_number),
    };
    if is_remark && !is_elision { Ok(()) } else { Err(scanner.located(not_a_number("..."))) }
}

/// C, Python 2 and Rust mark the type of an integer after it, and Rust groups its digits.
fn strip_type(word: &mut Vec<u8>) {
    let is_number = matches!(word[..], [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..]);
    let end = word.iter().position(|byte| b"uULi".contains(byte)).unwrap_or(word.len());
    let is_of_rust = || is_among(&String::from_utf8_lossy(&word[end + 1..]), "8 16 32 64 128 size");
    if is_number && (word[end..].iter().all(|byte| b"uUL".contains(byte)) || is_of_rust()) {
        word.truncate(end);
        word.retain(|&byte| byte != b'_');
    }
}
