//! A CNF file of XOR lines, as CryptoMiniSat takes them. The matrix is that of the system, with its right-hand side.

use super::common::{Scanner, is_blank};
use crate::domain::Field;
use crate::error::{Result, quoted};
use crate::store::{Loaded, Sorter, Workspace, check_dimensions};

const COMMENT: &[u8] = b"c";

/// Graphs and other problems of DIMACS count too, so that they are refused by their name.
pub(super) fn is_dimacs(sample: &str) -> bool {
    let first = sample.lines().map(str::trim_start).find(|line| !line.is_empty() && !line.starts_with('c'));
    let words: Vec<&str> = first.unwrap_or_default().split_whitespace().take(4).collect();
    let is_kind = |word: &str| word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_lowercase());
    matches!(words[..], ["p", kind, size, count] if is_kind(kind) && size.parse::<u64>().is_ok() && count.parse::<u64>().is_ok())
}

pub(super) fn read(scanner: &mut Scanner, workspace: &Workspace) -> Result<Loaded> {
    scanner.skip_space(COMMENT)?;
    let mut word = || -> Result<String> {
        scanner.skip_while(is_blank)?;
        Ok(String::from_utf8_lossy(scanner.word_until(is_blank)?).into_owned())
    };
    match [word()?, word()?].each_ref().map(String::as_str) {
        ["p", "cnf"] => {}
        ["p", kind] => {
            return Err(scanner.error(format!(
                "it is a DIMACS problem of the kind {}, but only XOR lines under `p cnf` are a matrix; convert it to mtx",
                quoted(kind)
            )));
        }
        _ => return Err(scanner.error("a DIMACS file starts like `p cnf 3 2`, with its variables and its lines")),
    }
    let variables = scanner.count("the number of variables")?;
    let lines = scanner.count("the number of XOR lines")?;
    let (rows, cols) = check_dimensions(lines, variables.saturating_add(1)).map_err(|error| scanner.located(error))?;
    let mut sorter = Sorter::new(workspace, rows, cols)?;
    let mut row = 0;
    while let Some(first) = scanner.skip_space(COMMENT)? {
        if first != b'x' {
            return Err(scanner.error(
                "this is no XOR line, and an ordinary clause is not linear; remove it, and lower the count in `p cnf`",
            ));
        } else if row == rows {
            return Err(scanner.error(format!("there are more XOR lines than the {rows} that `p cnf` says; mend that")));
        }
        scanner.skip()?;
        let side = read_line(scanner, variables, |col| sorter.push(row, col, 1))?;
        if side {
            sorter.push(row, cols - 1, 1)?;
        }
        row += 1;
    }
    if row < rows {
        return Err(
            scanner.error(format!("the file ends after {row} XOR lines, but `p cnf` says {rows}; it may be truncated"))
        );
    }
    sorter.finish(Field::GF2, &|mentions| Ok(mentions.len() as u64 % 2))
}

/// Visits the column of each literal up to the closing 0, and gives the right-hand side.
fn read_line(scanner: &mut Scanner, variables: u64, mut visit: impl FnMut(usize) -> Result<()>) -> Result<bool> {
    let mut side = true;
    loop {
        scanner.skip_space(b"")?;
        let is_negated = scanner.take("-")?;
        match scanner.count("a variable, or the 0 that closes an XOR line,")? {
            0 if !is_negated => return Ok(side),
            variable if (1..=variables).contains(&variable) => visit(variable as usize - 1)?,
            other => {
                return Err(scanner.error(format!("a variable is {other}, but must be from 1 to {variables}")));
            }
        }
        side ^= is_negated;
    }
}
