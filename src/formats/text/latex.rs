//! LaTeX's `pmatrix`, `bmatrix`, `array` and their like.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::listing::{self, Filling, Item, Visit};
use crate::error::{Error, Result, quoted};
use crate::formats::common::{Context, Input, Reader, Scanner, compile, could_change_it, not_a_number, refuse};

/// The start of a matrix, with the alignment of its columns.
static BEGIN: LazyLock<Regex> =
    LazyLock::new(|| compile(r"\\begin\{(?:\w*[mM]atrix\*?\}(?:\[[lcr|]+\])?|array\}\s*\{(?:[^{}]|\{[^{}]*\})*\})"));
/// What only sets type: delimiters, spaces and rules.
static DECORATION: LazyLock<Regex> = LazyLock::new(|| {
    compile(
        r"\\(?:left|right|[bB]igg?[lr]?)\s*(?:[()\[\].]|\\[{}])|\\(?:h?phantom\{[^{}]*\}|hline|displaystyle|q?quad|[,;:! ])|~",
    )
});
/// Where a formula starts or ends.
static BOUNDARY: LazyLock<Regex> =
    LazyLock::new(|| compile(r"\$|\\[\[\]()]|\\(?:begin|end)\{(?:equation|align|gather|displaymath)\*?\}"));
static FRACTION: LazyLock<Regex> =
    LazyLock::new(|| compile(r"\\[dt]?frac\s*(?:\{\s*(-?\d+)\s*\}|(\d))\s*(?:\{\s*(\d+)\s*\}|(\d))"));
static FONT: LazyLock<Regex> = LazyLock::new(|| compile(r"\\(?:math(?:tt|rm|bf|it)|text(?:tt|bf)?)\b"));

pub(super) fn prepare<'a>(input: &mut Input, context: Context<'a>) -> Option<Result<Reader<'a>>> {
    BEGIN.find(input.text().contains("\\begin{").then(|| input.text())?)?;
    listing::prepare(input, context, walk)
}

/// The next line without its comment, or `None` at the end.
fn next_line(scanner: &mut Scanner) -> Result<Option<String>> {
    Ok(scanner.next_line(b"%`")?.map(|line| format!("{} ", line.split('%').next().unwrap_or_default())))
}

fn entry(cell: &str) -> Result<String> {
    let bare = FRACTION.replace_all(&DECORATION.replace_all(cell, " "), "$1$2/$3$4").into_owned();
    let bare = FONT.replace_all(&bare, "").replace(['{', '}'], "");
    let words: Vec<&str> = bare.split_whitespace().collect();
    let are_apart = |pair: &[&str]| pair[0].ends_with(char::is_numeric) && pair[1].starts_with(char::is_numeric);
    match words.concat().replace("\\cdot", "*").replace('\\', "").as_str() {
        _ if bare.contains("dots") => Err(not_a_number("...")),
        _ if words.windows(2).any(are_apart) => {
            refuse(format!("{} is two numbers; put & between entries", quoted(cell.trim())))
        }
        "" => refuse("a cell is empty; write 0 where the entry is zero"),
        "*" => Ok("0".into()),
        word => Ok(word.into()),
    }
}

fn visit_row(row: &str, visit: Visit<'_>) -> Result<()> {
    // The space that `\\[2pt]` asks for is left at the start of the next row.
    let row = row.trim_start().strip_prefix('[').and_then(|rest| rest.split_once(']')).map_or(row, |(_, rest)| rest);
    if DECORATION.replace_all(row, "").trim().is_empty() {
        return Ok(());
    }
    row.split('&').try_for_each(|cell| visit(Item::Entry(entry(cell)?.as_bytes())))?;
    visit(Item::RowEnd)
}

fn walk(scanner: &mut Scanner, visit: Visit<'_>) -> Result<Filling> {
    // The formula so far, from its start or its last equals sign.
    let mut before = String::new();
    let mut is_in_formula = false;
    let mut rest = loop {
        let line = next_line(scanner)?.ok_or_else(|| Error::input("its matrix is in a comment; remove the %"))?;
        let begin = BEGIN.find(&line);
        let head = &line[..begin.map_or(line.len(), |begin| begin.start())];
        let start = BOUNDARY.find_iter(head).map(|mark| mark.end()).chain(head.rfind('=').map(|at| at + 1)).max();
        // Prose ends with its line, but a formula goes on.
        before = if start.is_none() && is_in_formula { before + head } else { head[start.unwrap_or(0)..].into() };
        is_in_formula = start.map_or(is_in_formula || head.contains('\\'), |_| !head.trim_end().ends_with([':', '.']));
        if let Some(begin) = begin {
            break line[begin.end()..].to_owned();
        }
    };
    if !DECORATION.replace_all(&before, "").trim_matches([' ', '&']).is_empty() {
        return Err(could_change_it(before.trim(), "before"));
    }
    loop {
        match [r"\\", r"\cr", r"\end{"].into_iter().filter_map(|mark| Some((rest.find(mark)?, mark))).min() {
            Some((at, mark)) => {
                visit_row(&rest[..at], visit)?;
                rest.drain(..at + mark.len());
                if mark == r"\end{" {
                    break;
                }
            }
            None => {
                rest += &next_line(scanner)?
                    .ok_or_else(|| Error::input("the text ends before `\\end`; it may be truncated"))?
            }
        }
    }
    let mut after = rest.split_once('}').map_or("", |(_, after)| after).to_owned();
    while let Some(line) = next_line(scanner)? {
        if BEGIN.is_match(&line) {
            return refuse("a second matrix starts here, but a file holds one");
        }
        after += if after.len() < 4096 { &line } else { "" };
    }
    let formula = DECORATION.replace_all(&after[..BOUNDARY.find(&after).map_or(after.len(), |end| end.start())], "");
    let formula = formula.trim_matches([' ', '.', ',']);
    let names_field = [r"\pmod", r"\bmod", r"\mod", r"\in"].iter().any(|start| formula.starts_with(start));
    if BEGIN.is_match(&after) || !formula.is_empty() && !names_field {
        return Err(could_change_it(after.trim(), "after"));
    }
    Ok(Filling::ROWS)
}
