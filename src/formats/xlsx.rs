//! A sheet of an Excel workbook as CSV, with the values that it stores, whatever way they are displayed.

use std::fmt::Display;
use std::io::BufReader;
use std::sync::Arc;

use calamine::{DataRef, Reader, SheetType, Xlsx};

use super::common::members;
use crate::error::{Error, Result, Setting, message, quoted};
use crate::store::fs::{Handle, Sequential};
use crate::store::{Spool, Workspace, format_bytes};

/// Excel's own limits on rows and columns.
const MOST_PLACES: (u32, u32) = (1 << 20, 1 << 14);
/// Up to this magnitude, a whole number has kept all its digits in a cell.
const EXACT_NUMBERS: f64 = 1e15;

type Workbook = Xlsx<BufReader<Sequential>>;

fn unsound(error: impl Display) -> Error {
    Error::input(format!("it is not a sound xlsx file ({}); save the sheet as CSV", quoted(&error.to_string())))
}

fn open(file: &Arc<dyn Handle>, workspace: &Workspace) -> Result<Workbook> {
    let bytes = || Sequential::new(file.clone()).map(BufReader::new).map_err(|error| Error::reading(&error));
    // Only the sheets are streamed. The strings and the styles are held, in more memory than their text takes.
    let mut archive = zip::ZipArchive::new(bytes()?).map_err(unsound)?;
    let held = ["xl/sharedStrings.xml", "xl/styles.xml", "xl/workbook.xml"];
    let held: f64 = held.iter().filter_map(|name| Some(archive.by_name(name).ok()?.size() as f64)).sum();
    if 4.0 * held > workspace.memory.available() as f64 {
        let size = format_bytes(held);
        return Err(Error::input(message!(
            "its strings and styles take {size}; raise {}, or save the sheet as CSV",
            Setting::Memory
        )));
    }
    Xlsx::new(bytes()?).map_err(unsound)
}

/// A name such as `AB12`.
fn cell_name((row, col): (u32, u32)) -> String {
    let digits = std::iter::successors(Some(col), |col| (col / 26).checked_sub(1));
    let letters: Vec<char> = digits.map(|col| char::from(b'A' + (col % 26) as u8)).collect();
    format!("cell {}{}", letters.iter().rev().collect::<String>(), u64::from(row) + 1)
}

/// The cell as CSV has it, which is empty for an empty one.
fn cell_text(value: &DataRef<'_>, has_formula: bool) -> Result<String> {
    let in_quotes = |text: &str| match text.trim() {
        "" => String::new(),
        text => format!("\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " ")),
    };
    let obstacle = match value {
        DataRef::Empty if has_formula => {
            "a formula has no saved value; open the file in a spreadsheet program, and save it"
        }
        DataRef::Float(number) if number.abs() >= EXACT_NUMBERS => {
            "a number is 10^15 or more, but a cell keeps only 15 digits; enter it as text"
        }
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => {
            "it holds a date or a time, as a fraction such as 1/2 may have become; enter it as text"
        }
        DataRef::Error(_) => "it holds an error; mend its formula",
        DataRef::Empty => return Ok(String::new()),
        DataRef::Int(number) => return Ok(number.to_string()),
        DataRef::Float(number) => return Ok(number.to_string()),
        DataRef::Bool(is_true) => return Ok(u8::from(*is_true).to_string()),
        DataRef::String(text) => return Ok(in_quotes(text)),
        DataRef::SharedString(text) => return Ok(in_quotes(text)),
    };
    Err(Error::input(obstacle))
}

/// Visits the cells that are not empty, row by row.
fn walk(
    workbook: &mut Workbook,
    sheet: &str,
    workspace: &Workspace,
    mut visit: impl FnMut((u32, u32), &str) -> Result<()>,
) -> Result<()> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(unsound)?;
    let mut last = None;
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(unsound)? {
        workspace.progress.require_wanted()?;
        if last.replace(cell.pos) >= Some(cell.pos) || cell.pos.0 >= MOST_PLACES.0 || cell.pos.1 >= MOST_PLACES.1 {
            return Err(unsound(format_args!("{} is out of place", cell_name(cell.pos))));
        }
        let text = cell_text(&cell.value, cell.formula.is_some()).map_err(|error| error.at(cell_name(cell.pos)))?;
        if !text.is_empty() {
            visit(cell.pos, &text)?;
        }
    }
    Ok(())
}

/// Converts a sheet to CSV, in which each line has the number of its row. Empty columns on the left are dropped.
pub(super) fn to_csv(file: &Arc<dyn Handle>, wanted: Option<&str>, workspace: &Workspace) -> Result<Arc<dyn Handle>> {
    let mut workbook = open(file, workspace)?;
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    // A new workbook may come with several empty sheets.
    let mut candidates = Vec::new();
    for name in &names {
        let mut cells = workbook.worksheet_cells_reader(name).map_err(unsound)?;
        let mut values = std::iter::from_fn(|| cells.next_cell_with_formula_metadata().transpose());
        if values.any(|cell| !cell.is_ok_and(|cell| cell.value == DataRef::Empty && cell.formula.is_none())) {
            candidates.push(name);
        }
    }
    if candidates.is_empty() {
        return Err(Error::input("all its sheets are empty"));
    }
    let sheet = candidates[members::pick(&candidates, wanted)?];

    // The first line has to be as wide as the widest, and holding the cells would not keep to the budget.
    let (mut left, mut right) = (u32::MAX, 0);
    walk(&mut workbook, sheet, workspace, |(_, col), _| {
        (left, right) = (left.min(col), right.max(col));
        Ok(())
    })?;
    let mut csv = Spool::new(workspace);
    let mut repeat_then = |filler: &[(&str, u32)], text: &str| {
        filler.iter().try_for_each(|&(mark, count)| csv.append(mark.repeat(count as usize).as_bytes()))?;
        csv.append(text.as_bytes())
    };
    // Before the first cell, the line counts as full.
    let mut last: Option<(u32, u32)> = None;
    walk(&mut workbook, sheet, workspace, |(row, col), text| match last.replace((row, col)) {
        Some((same, before)) if same == row => repeat_then(&[(",", col - before)], text),
        last => {
            let (above, end) = last.unwrap_or((0, right));
            repeat_then(&[(",", right - end), ("\n", row - above), (",", col - left)], text)
        }
    })?;
    repeat_then(&[(",", last.map_or(0, |(_, end)| right - end))], "\n")?;
    Ok(csv.finish())
}
