//! The first lines of a text, from which its format and its layout are judged.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use regex_lite::Regex;

use super::{is_pari_result, is_prompt};

/// Compiles a pattern anew, for one that is put together at run time or kept in a `static`.
pub(crate) fn compile(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is sound")
}

/// Gives a constant pattern, which each thread compiles only once.
pub(crate) fn pattern(text: &'static str) -> Rc<Regex> {
    thread_local!(static COMPILED: RefCell<HashMap<&'static str, Rc<Regex>>> = RefCell::default());
    COMPILED.with_borrow_mut(|compiled| compiled.entry(text).or_insert_with(|| compile(text).into()).clone())
}

/// The numbers in whichever groups of the pattern match.
pub(crate) fn numbers_in<const N: usize>(groups: &'static str, text: &str) -> Option<[u64; N]> {
    let groups = pattern(groups).captures(text)?;
    let numbers: Vec<u64> = groups.iter().skip(1).flatten().filter_map(|group| group.as_str().parse().ok()).collect();
    numbers.try_into().ok()
}

/// The line up to a `#` that is not within a quoted cell.
pub(crate) fn uncommented(line: &str) -> &str {
    let (mut is_quoted, last_quote) = (false, line.contains('#').then(|| line.rfind('"')).flatten());
    let is_comment = |&(at, mark): &(usize, &str)| {
        is_quoted ^= mark == "\"";
        mark == "#" && (!is_quoted || last_quote < Some(at) || line[..at].trim_start() == "\"")
    };
    line.contains('#')
        .then(|| line.match_indices(['"', '#']).find(is_comment))
        .flatten()
        .map_or(line, |(at, _)| &line[..at])
}

/// The numbered lines that hold more than blanks, separators, rules, prompts and comments, without those comments.
pub(crate) fn data_lines(sample: &str) -> impl Iterator<Item = (u64, &str)> + Clone {
    let contents = sample.lines().map(|line| uncommented(line).trim_end());
    (1..).zip(contents).filter(|(_, line)| !is_comment(line.trim_start()) && !is_filler(line) && !is_prompt(line))
}

/// The shape in the `[2 rows x 3 columns]` that pandas prints below a frame.
pub(crate) fn footer(line: &str) -> Option<(usize, usize)> {
    let (rows, cols) = line.trim().strip_prefix('[')?.strip_suffix(" columns]")?.split_once(" rows x ")?;
    rows.parse().ok().zip(cols.parse().ok())
}

fn is_comment(line: &str) -> bool {
    line.starts_with(['%', '`']) && !is_pari_result(line)
        || line.starts_with("//")
        || line.starts_with("(*") && line.find("*)") == Some(line.len() - 2)
}

/// An empty row of a spreadsheet, a rule such as `|---|---|`, or a footer.
fn is_filler(line: &str) -> bool {
    footer(line).is_some()
        || line.chars().all(|letter| letter.is_whitespace() || ",;\"|".contains(letter))
        || (line.contains("---") || line.contains("===")) && line.chars().all(|letter| " \t-=|+:".contains(letter))
}

/// Whether the word is in a list with blanks between its words.
pub(crate) fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// Rewrites a text with its raised digits as an exponent, and its lowered ones on the line.
pub(crate) fn flattened(text: &str) -> String {
    let mut flat = String::new();
    let mut was_raised = false;
    for letter in text.replace("**", "^").chars() {
        let place = "⁰¹²³⁴⁵⁶⁷⁸⁹₀₁₂₃₄₅₆₇₈₉".chars().position(|digit| !letter.is_ascii() && digit == letter);
        let is_raised = matches!(place, Some(..10));
        flat.extend((is_raised && !was_raised).then_some('^'));
        flat.push(place.map_or(letter, |place| char::from(b'0' + place as u8 % 10)));
        was_raised = is_raised;
    }
    flat
}
