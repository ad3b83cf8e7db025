//! Whether the letters in plain rows are entries, or the names of rows and columns.

use super::lines::cells_with_sums;
use crate::error::Result;
use crate::formats::common::{
    EntryStyle, Notation, Spelling, Values, is_hex, is_number, is_polynomial, takes_hex, two_notations,
};

/// `a b c`, or `c1 c2 c3`.
pub(super) fn count_like_names(cells: &[&str]) -> bool {
    let position = |cell: &&str| {
        let stem = cell.trim_end_matches(|letter: char| letter.is_ascii_digit());
        match (cell[stem.len()..].parse::<u64>(), cell.as_bytes()) {
            (Ok(number), _) if !stem.is_empty() => Some((stem.to_owned(), number)),
            (_, &[letter]) if letter.is_ascii_alphabetic() => Some((String::new(), letter.into())),
            _ => None,
        }
    };
    let positions: Option<Vec<_>> = cells.iter().map(position).collect();
    let follows = |pair: &[(String, u64)]| pair[0].0 == pair[1].0 && pair[0].1.checked_add(1) == Some(pair[1].1);
    cells.len() > 1 && positions.is_some_and(|positions| positions.windows(2).all(follows))
}

/// Whether a first row or column could be names, and so is no evidence of the notation. `width` is that of a word
/// in the rest of the matrix.
fn could_be_names(cells: &[&str], width: usize, values: &Values, style: Option<EntryStyle>) -> Result<bool> {
    let is_name = |cell: &&str| !is_number(cell) && !cell.contains(['^', '+', '*', '$']);
    let repeats = (1..cells.len().min(50)).any(|place| cells[..place].contains(&cells[place]));
    // Over GF(16), `a b` is as likely a row as any other.
    let counts = count_like_names(cells) && (values.order() != Some(16) || cells[0].len() > 1);
    if !cells.iter().all(is_name) || repeats && cells.iter().all(|cell| is_polynomial(cell) || is_hex(cell)) {
        return Ok(false);
    } else if counts || !takes_hex(values) || !cells.iter().all(|cell| is_hex(cell)) || style.is_some() {
        return Ok(true);
    }
    match cells[0] {
        _ if width > 1 && cells.iter().all(|cell| cell.len() == width) => Ok(false),
        first if cells.len() > 1 && first.len() == 1 => {
            Err(two_notations(first, "a name, or a hexadecimal entry", "numbers", "hex"))
        }
        _ => Ok(true),
    }
}

/// Judges the notation by the lines that could be rows: those as wide as the last, and all below one of them.
pub(super) fn notation(lines: &[(u64, &str)], style: Option<EntryStyle>, values: &Values) -> Result<Notation> {
    let mut spelling = Spelling::default();
    let has_letters = || lines.iter().any(|(_, line)| line.bytes().any(|byte| byte > b'9' || byte == b'$'));
    if values.extension_field().is_some() && has_letters() {
        let cells_of = |(_, line): &(u64, &'_ str)| {
            cells_with_sums(line).into_iter().filter(|cell| !cell.is_empty()).map(String::from).collect::<Vec<_>>()
        };
        let owned: Vec<Vec<String>> = lines.iter().map(cells_of).collect();
        let all: Vec<Vec<&str>> = owned.iter().map(|cells| cells.iter().map(String::as_str).collect()).collect();
        let last = all.last().cloned().unwrap_or_default();
        let could_be_entry = |cell: &&str| is_number(cell) || is_hex(cell) || is_polynomial(cell);
        let is_row = |cells: &&Vec<&str>| !cells.is_empty() && cells[1..].iter().all(could_be_entry);
        let mut rows: Vec<&[&str]> =
            all.iter().filter(is_row).skip_while(|cells| cells.len() != last.len()).map(Vec::as_slice).collect();
        let width = last.last().map_or(0, |word| word.len());
        let first_cells: Vec<&str> = rows.iter().map(|cells| cells[0]).collect();
        // `g1 w` above `g2 0` is a labelled row, and no names of columns.
        if rows.len() > 1 && !count_like_names(&first_cells) && could_be_names(rows[0], width, values, style)? {
            rows.remove(0);
        }
        let first_col: Vec<&str> = rows.iter().map(|cells| cells[0]).collect();
        let has_labels = last.len() > 1 && rows.len() > 1 && could_be_names(&first_col, width, values, style)?;
        rows.iter().flat_map(|cells| &cells[usize::from(has_labels)..]).for_each(|word| spelling.see(word.as_bytes()));
    }
    spelling.by_letters(style, values)
}
