//! Quasi-cyclic codes: AFF3CT's `.qc`, and the bare tables of shifts that standards print.
//!
//! A shift s stands for the Z×Z block whose row i has its 1 in column (i + s) mod Z, and −1 for a block of zeros.

use super::common::{Context, Input, ReadOptions, Values, data_lines, uncommented};
use crate::error::{Error, Result, Setting, message, quoted};
use crate::store::{Loaded, Sorter, check_dimensions};

const MAX_LIFT: usize = 1 << 24;
const MAX_ONES: u64 = 1 << 30;

/// `None` is a block of zeros, which IEEE's standards print as a dash.
fn shifts(line: &str) -> impl Iterator<Item = Result<Option<u64>>> {
    let words = line.split([' ', '\t', ',', ';', '[', ']', '|', '"']).filter(|word| !word.is_empty());
    words.map(|word| match word {
        "-1" | "-" | "—" => Ok(None),
        _ => word.parse().map(Some).map_err(|_| {
            Error::input(format!("{} is no shift; write a whole number, or -1 for a block of zeros", quoted(word)))
        }),
    })
}

/// The columns and the rows of the base matrix, and the lift.
fn header(line: &str) -> Option<[usize; 3]> {
    let numbers: Option<Vec<usize>> =
        shifts(line).take(4).map(|shift| Some(shift.ok()?? as usize).filter(|&number| number > 0)).collect();
    numbers?.try_into().ok()
}

/// What the first lines of a text have in common with a `.qc` file.
pub(super) struct Resemblance {
    /// Whether its header is as long as its rows, so that all of it is a matrix too.
    pub(super) is_also_rows: bool,
    /// Whether it has −1, and a shift that is no bit, and a lift above all shifts.
    pub(super) has_shifts: bool,
    /// Whether an empty line follows the header, as in AFF3CT's files.
    pub(super) has_gap: bool,
}

pub(super) fn resemblance(input: &Input) -> Option<Resemblance> {
    let mut lines = data_lines(input.text());
    let (header_line, first) = lines.next()?;
    let [cols, rows, lift] = header(first)?;
    let lines: Vec<_> = lines.take(rows.saturating_add(2).min(400)).collect();
    let whole = &lines[..lines.len().saturating_sub(usize::from(!input.is_short()))];
    let table =
        whole.iter().map(|(_, line)| shifts(line).collect::<Result<Vec<_>>>().ok().filter(|row| row.len() == cols));
    let table: Vec<Option<u64>> = table.collect::<Option<Vec<_>>>()?.concat();
    let is_whole = input.is_short() && lines.len() < 400;
    if table.is_empty() || is_whole && !(rows..=rows.saturating_add(1)).contains(&lines.len()) {
        return None;
    }
    let largest = table.iter().flatten().max().copied().unwrap_or(0);
    Some(Resemblance {
        is_also_rows: cols == 3,
        has_shifts: table.contains(&None) && (2..lift as u64).contains(&largest),
        has_gap: lines[0].0 > header_line + 1,
    })
}

/// Other programs put the same three numbers in another order. Rows that are three wide could all be a matrix, unless
/// it would be over GF(2).
pub(super) fn refuse_other_orders(input: &Input, options: &ReadOptions) -> Result<()> {
    let mut lines = data_lines(input.text()).take(400);
    let Some((number, [first, second, third])) = lines.next().and_then(|(number, line)| Some((number, header(line)?)))
    else {
        return Ok(());
    };
    let Ok(table) = lines.map(|(_, line)| shifts(line).collect()).collect::<Result<Vec<Vec<_>>>>() else {
        return Ok(());
    };
    let (rows, cols) = (table.len(), table.first().map_or(0, Vec::len));
    let orders = [
        [second, first, third],
        [third, second, first],
        [second, third, first],
        [first, third, second],
        [third, first, second],
    ];
    let fits = |&[m, n, lift]: &[usize; 3]| {
        (m, n) == (cols, rows) && table.iter().flatten().flatten().all(|&shift| shift < lift as u64)
    };
    let is_over_bits = !options.field.is_named() || options.field.order() == Some((2, 1));
    let has_shifts = table.iter().flatten().any(|shift| shift.is_none_or(|shift| is_over_bits && shift > 1));
    if has_shifts && (cols != 3 || is_over_bits) && (first, second) != (cols, rows) && orders.iter().any(fits) {
        let cure = "write its columns, rows and lift in that order";
        return Err(Error::in_line(
            number,
            format!("this seems to be the header of a quasi-cyclic code (qc) in another order; {cure}"),
        ));
    }
    Ok(())
}

/// A blank cell often stands for a block of zeros, and dropping it would move the shifts after it.
fn refuse_empty_cells(text: &str) -> Result<()> {
    let text = text.trim_end_matches([' ', '\t', '\r', ',', ';', '|', ']']).trim_start_matches([' ', '\t', '|']);
    let has_empty_cell = |mark: char| text.split(mark).any(|cell| cell.trim().is_empty());
    match !text.is_empty() && [',', ';', '\t', '|'].into_iter().any(has_empty_cell) {
        true => Err(Error::input("a cell is empty; write -1 for a block of zeros")),
        false => Ok(()),
    }
}

/// Passes on each row of numbers, which ends with its line or its bracket. Titles may stand above them.
fn walk(input: &mut Input, mut visit: impl FnMut(&[Option<u64>]) -> Result<()>) -> Result<()> {
    let mut scanner = input.scanner()?;
    let mut has_begun = false;
    let mut row = Vec::new();
    let mut depth = 0;
    while scanner.skip_space(b"#%`")?.is_some() {
        let line = scanner.rest_of_line()?;
        let content = uncommented(&line);
        let is_title = || {
            content
                .split([' ', '\t', ',', ';'])
                .find(|word| !word.is_empty())
                .is_some_and(|word| word.starts_with(char::is_alphabetic))
                && !content.contains("-1")
        };
        if !has_begun && is_title() {
            scanner.evidence.note(format!("line {} is skipped: {}", scanner.line, quoted(content.trim())));
            continue;
        }
        // Semicolons end rows as in MATLAB, unless they are all that separates shifts.
        let has_row_ends = content.split(';').any(|part| shifts(part).nth(1).is_some());
        let mut take = |part: &str| {
            depth = (depth + part.matches('[').count()).saturating_sub(part.matches(']').count());
            shifts(part).try_for_each(|shift| shift.map(|shift| row.push(shift)))?;
            // NumPy breaks a long row inside its brackets.
            if row.is_empty() || depth > 1 { Ok(()) } else { visit(&std::mem::take(&mut row)) }
        };
        let mut parts = content.split_inclusive(|mark| mark == ']' || mark == ';' && has_row_ends);
        refuse_empty_cells(content)
            .and_then(|()| parts.try_for_each(&mut take))
            .map_err(|error| scanner.located(error))?;
        has_begun = true;
        scanner.forget_filler();
    }
    if depth > 0 {
        Err(scanner.error("the text ends before its last bracket is closed; it may be truncated"))
    } else {
        Ok(())
    }
}

/// The lines of numbers in a text.
#[derive(Default)]
struct Survey {
    first: Vec<Option<u64>>,
    lines: usize,
    /// Of all lines but the first.
    width: Option<usize>,
    blocks: u64,
    ends_in_bits: bool,
}

impl Survey {
    fn of(input: &mut Input) -> Result<Self> {
        let mut survey = Self::default();
        walk(input, |row| {
            if survey.lines == 0 {
                survey.first = row.into();
            } else if let Some(width) = survey.width.replace(row.len()).filter(|&width| width != row.len()) {
                return Err(Error::input(format!(
                    "this row has {} shifts, but those above have {width}; all need the same number",
                    row.len()
                )));
            }
            survey.lines += 1;
            survey.blocks += row.iter().flatten().count() as u64;
            survey.ends_in_bits = row.iter().all(|shift| matches!(shift, Some(0 | 1)));
            Ok(())
        })?;
        Ok(survey)
    }

    /// The lines of the base matrix, its columns, and the lift.
    fn base(&self, Context { options, .. }: Context<'_>) -> Result<(std::ops::Range<usize>, usize, usize)> {
        let header = match self.first[..] {
            [Some(cols), Some(rows), Some(lift)] if options.header != Some(false) => {
                Some([cols, rows, lift].map(|number| number as usize))
            }
            _ => None,
        };
        // A line of bits after the rows says which columns are punctured, and is no part of the matrix.
        let fits = |&[cols, rows, _]: &[usize; 3]| {
            self.width == Some(cols) && (self.lines - 1 == rows || self.ends_in_bits && self.lines - 2 == rows)
        };
        let is_table = self.lines > 0 && self.width.is_none_or(|width| width == self.first.len());
        match (header.filter(fits), options.lift) {
            (Some([.., own]), Some(lift)) if is_table && options.header.is_none() && own == lift => Err(Error::input(
                message!(
                    "the first line could be a header, or a row of shifts; say which with {} or {}",
                    Setting::Header.to("yes"),
                    Setting::Header.to("no")
                ),
            )),
            (Some([.., own]), Some(lift)) if own != lift && (!is_table || options.header.is_some()) => {
                Err(Error::input(message!(
                    "its header gives the lift {own}, but {} is {lift}; leave the flag out",
                    Setting::Lift
                )))
            }
            (Some([cols, rows, own]), lift) if lift.is_none_or(|lift| lift == own) => Ok((1..rows + 1, cols, own)),
            (_, Some(lift)) if is_table => Ok((0..self.lines, self.first.len(), lift)),
            _ => Err(Error::input(match (header, self.width) {
                (Some([cols, rows, _]), Some(width)) if !is_table => {
                    format!("its header says {rows} rows of {cols} shifts, but {} lines of {width} follow; it may be truncated", self.lines - 1).into()
                }
                _ if is_table => message!(
                    "it has no header of columns, rows and lift that fits it; give the size of a block with {}",
                    Setting::Lift
                ),
                _ => "its first line is neither a header of columns, rows and lift, nor as long as the rows below; mend it".into(),
            })),
        }
    }
}

pub(super) fn read(input: &mut Input, values: Values, context: Context<'_>) -> Result<Loaded> {
    input.file()?;
    let survey = Survey::of(input)?;
    let (lines, cols, lift) = survey.base(context)?;
    if !(1..=MAX_LIFT).contains(&lift) {
        return Err(Error::input(format!("the lift is {lift}, but the limit is from 1 to {MAX_LIFT}")));
    } else if survey.blocks.saturating_mul(lift as u64) > MAX_ONES {
        return Err(Error::input(format!("it stands for more than the limit of {MAX_ONES} ones")));
    }
    let shape = check_dimensions((lines.len() as u64).saturating_mul(lift as u64), cols as u64 * lift as u64)?;
    input.evidence.note(format!("it is a table of {}x{cols} shifts, lifted by {lift}", lines.len()));
    if lines.end < survey.lines {
        input.evidence.note("its last line, which says what is punctured, is skipped");
    }
    let mut sorter = Sorter::new(context.workspace, shape.0, shape.1)?;
    let mut number = 0;
    walk(input, |row| {
        for offset in (0..lift).filter(|_| lines.contains(&number)) {
            for (block, shift) in
                row.iter().enumerate().filter_map(|(block, shift)| Some((block, (*shift)? as usize % lift)))
            {
                sorter.push((number - lines.start) * lift + offset, block * lift + (offset + shift) % lift, 1)?;
            }
        }
        number += 1;
        Ok(())
    })?;
    sorter.finish(values.domain, &|_| Ok(1))
}
