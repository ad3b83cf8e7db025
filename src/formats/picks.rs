//! Lists of row or column numbers, as a flag or a file gives them.

use std::io::Read;
use std::ops::Range;

use dashu_ratio::RBig;

use super::common::{Input, rational};
use crate::error::{Error, Result, Setting, message, quoted};
use crate::store::{Workspace, format_bytes};

/// What the numbers of a list take in memory, for each byte of its text.
const BYTES_A_BYTE: usize = 32;

/// Numbers and ranges, in any order and with repeats. A range may lack its end.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Picks(Vec<(usize, Option<usize>)>);

fn parse_one(word: &str) -> Result<(usize, Option<usize>)> {
    // NumPy saves 3 as 3.0e+00.
    let number = |digits: &str| {
        let is_decimal = digits.starts_with(|first: char| first.is_ascii_digit()) && !digits.contains('/');
        let exact = || rational(digits).ok().filter(RBig::is_int).and_then(|whole| whole.numerator().try_into().ok());
        is_decimal.then(|| digits.parse::<usize>().ok().or_else(exact))?
    };
    let bound = |part: &str| if part.is_empty() { Some(None) } else { number(part).map(Some) };
    let range = match word.split_once(':') {
        Some((start, end)) => bound(start).zip(bound(end)).map(|(start, end)| (start.unwrap_or(0), end)),
        None => number(word).map(|start| (start, Some(start.saturating_add(1)))),
    };
    range.ok_or_else(|| {
        Error::input(format!(
            "{} is no number or range; count from 0, and write START:END without END, like 7,0,2:4 or 5: or @FILE",
            quoted(word)
        ))
    })
}

impl Picks {
    /// Commas, semicolons or blanks stand between them, and `# ` starts a comment.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let mut picks = Self::default();
        let has_lines = text.contains('\n');
        for (number, line) in text.lines().enumerate() {
            let place = |error: Error| if has_lines { error.at_line(number as u64 + 1) } else { error };
            line.split('\r').try_for_each(|line| picks.add_line(line)).map_err(place)?;
        }
        Ok(picks)
    }

    fn add_line(&mut self, line: &str) -> Result<()> {
        // A spreadsheet's `#N/A` is no comment.
        let line = line.split("# ").next().unwrap_or_default().trim();
        for item in line.split([',', ';']).filter(|_| !matches!(line, "" | "#")) {
            let words = || item.split_whitespace().map(|word| word.trim_matches('"'));
            // `3 : 9` would otherwise be three items, of which the second is everything.
            let is_open = |word: &str| word.starts_with(':') || word.ends_with(':');
            match words().count() {
                0 => return Err(Error::input("a number is missing beside a comma; add it, or remove the comma")),
                2.. if words().any(is_open) => {
                    return Err(Error::input(
                        "a range has no blanks within it, and an open one needs commas around it",
                    ));
                }
                _ => words().try_for_each(|word| parse_one(word).map(|pick| self.0.push(pick)))?,
            }
        }
        Ok(())
    }

    /// Reads picks from a file: as `parse` takes them, as a JSON list, or as a JSON object with a list under `key`.
    pub(crate) fn read(mut input: Input, key: &str, workspace: &Workspace) -> Result<Self> {
        let name = input.name.clone();
        let most = workspace.memory.available() / BYTES_A_BYTE;
        let mut read = || {
            let mut bytes = Vec::new();
            input.stream()?.take(most as u64 + 1).read_to_end(&mut bytes).map_err(|error| Error::reading(&error))?;
            if bytes.len() > most {
                let limit = format_bytes(most as f64);
                return Err(Error::input(message!(
                    "a list may have {limit} in this budget; raise {}, or use ranges",
                    Setting::Memory
                )));
            }
            let text =
                std::str::from_utf8(&bytes).map_err(|_| Error::input("a list is plain text; save it as UTF-8"))?;
            let text = text.trim_start_matches('\u{feff}');
            if text.trim_start().starts_with(['[', '{']) { Self::from_json(text, key) } else { Self::parse(text) }
        };
        read().map_err(|error| error.at(&name))
    }

    fn from_json(text: &str, key: &str) -> Result<Self> {
        let whole: serde_json::Value =
            serde_json::from_str(text).map_err(|error| Error::input(format!("{error}; give a list like [0, 2]")))?;
        let list = whole.as_array().or_else(|| whole.get(key)?.as_array());
        let list =
            list.ok_or_else(|| Error::input(format!("it has no list `{key}`, as `gfmat rank --json` prints")))?;
        let number = |item: &serde_json::Value| {
            let number = item.as_u64().map(|number| (number as usize, Some((number as usize).saturating_add(1))));
            number.ok_or_else(|| Error::input(format!("{} is no number from 0 up", quoted(&item.to_string()))))
        };
        list.iter().map(number).collect::<Result<_>>().map(Self)
    }

    /// The picked ranges, with open ends closed at a side of this length.
    pub(crate) fn ranges(&self, len: usize) -> Vec<Range<usize>> {
        self.0.iter().map(|&(start, end)| start..end.unwrap_or(len)).collect()
    }
}

#[test]
fn every_character_of_a_list_counts() {
    let ranges = |text: &str| Picks::parse(text).map(|picks| picks.ranges(9)).map_err(|error| error.to_string());
    assert_eq!(ranges("7,0, 2:4,7,:1,5:").unwrap(), [7..8, 0..1, 2..4, 7..8, 0..1, 5..9]);
    assert_eq!(ranges("# pivots\r\n3 1:2\r\n\r4 # last\n").unwrap(), [3..4, 1..2, 4..5]);
    assert_eq!(ranges("\"3\";1.000e+00").unwrap(), [3..4, 1..2]);
    assert!(ranges("").unwrap().is_empty());
    for text in [
        "-1",
        "+1",
        "1.5",
        "1-3",
        "1:2:3",
        "3 : 9",
        "3: 9",
        "1,,2",
        "1,",
        "#N/A",
        "True",
        "4/2",
        "99999999999999999999",
    ] {
        assert!(ranges(text).is_err(), "{text}");
    }
    assert!(ranges("1\nx\n").unwrap_err().starts_with("line 2"));
}
