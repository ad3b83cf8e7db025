//! MeatAxe text, as in the ATLAS of group representations.

use crate::domain::{Field, FieldSpec};
use crate::error::{Error, Result, quoted};
use crate::formats::common::{Scanner, Sink, Values, data_lines, index, is_blank, push_number};
use crate::store::{FlatWriter, LazyMatrix, Loaded, Sorter, Workspace, check_dimensions};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// A digit an entry.
    Packed,
    /// The column of each row's single 1.
    Permutation,
    Elements,
    /// Integers, to be reduced.
    Integers,
}

#[derive(Clone, Copy)]
pub(in crate::formats) struct Header {
    mode: Mode,
    /// Permutations and integer matrices name none.
    pub(in crate::formats) field: Option<Field>,
    rows: u64,
    cols: u64,
    /// Four bare numbers could also be a row.
    pub(in crate::formats) is_numeric: bool,
    line: u64,
}

/// A header has two places for the mode and six for each other number, so numbers from 100,000 on touch.
fn fixed_width_numbers(line: &str) -> Option<[u64; 4]> {
    let mode_end = line.len().checked_sub(18).filter(|end| (1..=2).contains(end) && line.trim().contains(' '))?;
    let number = |start: usize, end: usize| line.get(start..end)?.trim_start().parse().ok();
    let side = |place: usize| number(mode_end + 6 * place, mode_end + 6 * place + 6);
    Some([number(0, mode_end)?, side(0)?, side(1)?, side(2)?])
}

impl Header {
    /// `None` if there is no header, and an error if a line is meant as one but is unsound. A title may stand
    /// above a header in words.
    pub(in crate::formats) fn of(sample: &str) -> Option<Result<Self>> {
        let (number, line) = data_lines(sample).next()?;
        let numbers: Option<Vec<u64>> = line.split_whitespace().take(5).map(|word| word.parse().ok()).collect();
        if let Some(numbers) = numbers {
            let [mode, order, rows, cols] = numbers.try_into().ok().or_else(|| fixed_width_numbers(line))?;
            let field = || order.to_string().parse().ok();
            let (mode, field, cols) = match mode {
                1 if order <= 9 => (Mode::Packed, Some(field()?), cols),
                2 => (Mode::Permutation, Some(field()?), cols),
                3 | 4 | 6 => (Mode::Elements, Some(field()?), cols),
                5 => (Mode::Integers, Some(field()?), cols),
                12 if (order, cols) == (1, 1) => (Mode::Permutation, None, rows),
                _ => return None,
            };
            return Some(Ok(Self { mode, field, rows, cols, is_numeric: true, line: number }));
        }
        let mut worded = data_lines(sample).take(20).take_while(|(_, line)| line.contains(char::is_alphabetic));
        worded.find_map(|(number, line)| Self::in_words(number, line))
    }

    fn in_words(number: u64, line: &str) -> Option<Result<Self>> {
        let line = line.trim().to_lowercase();
        let joined = line.split('=').map(str::trim).collect::<Vec<_>>().join("=");
        let value = |keys: &[&str]| {
            joined
                .split_whitespace()
                .find_map(|word| word.split_once('=').filter(|(key, _)| keys.contains(key))?.1.parse::<u128>().ok())
        };
        let rows = value(&["rows", "nor", "degree", "deg"])?;
        let cols = value(&["cols", "noc", "degree", "deg"])?;
        let [rows, cols] = [rows, cols].map(|side| u64::try_from(side).unwrap_or(u64::MAX));
        let header = |mode, field| Self { mode, field, rows, cols, is_numeric: false, line: number };
        match line.split([' ', '\t', '-']).next()? {
            "permutation" => Some(Ok(header(Mode::Permutation, None))),
            "integer" => Some(Ok(header(Mode::Integers, None))),
            "matrix" => {
                let field = value(&["field"])?.to_string().parse::<Field>().map_err(|error| error.at_line(number));
                Some(
                    field.map(|field| {
                        header(if field.order() <= 9 { Mode::Packed } else { Mode::Elements }, Some(field))
                    }),
                )
            }
            _ => None,
        }
    }

    pub(in crate::formats) fn spec(&self) -> FieldSpec {
        self.field.map(FieldSpec::from).unwrap_or_default()
    }
}

pub(in crate::formats) fn read(
    scanner: &mut Scanner,
    header: &Header,
    values: Values,
    workspace: &Workspace,
) -> Result<Loaded> {
    let field = values.require_field("a MeatAxe file")?;
    scanner.skip_to_line(header.line)?;
    let (rows, cols) = check_dimensions(header.rows, header.cols).map_err(|error| scanner.located(error))?;
    scanner.skip_line()?;
    let more = |scanner: &mut Scanner, row: usize| match scanner.skip_space(b"#")? {
        Some(_) => Ok(()),
        None => Err(scanner.error(format!(
            "the file ends in row {} of the {rows} that its header says; it may be truncated",
            row + 1
        ))),
    };
    let element = |value: u64| if value <= field.largest() { Ok(value) } else { Err(values.out_of_range(value)) };
    let integers = if values.is_named && header.field.is_some() {
        Values::new(Some(Field::any(field.characteristic(), 1)))
    } else {
        values.clone()
    };
    let loaded = if header.mode == Mode::Permutation {
        let mut sorter = Sorter::new(workspace, rows, cols)?;
        for row in 0..rows {
            more(scanner, row)?;
            sorter.push(row, index(scanner, "the column", cols)?, 1)?;
        }
        sorter.finish(field, &|_| Ok(1))?
    } else {
        let mut flat = FlatWriter::new(workspace, field);
        let mut batch = Vec::new();
        for row in 0..if cols > 0 { rows } else { 0 } {
            let mut missing = cols;
            while missing > 0 {
                more(scanner, row)?;
                batch.clear();
                match header.mode {
                    Mode::Packed => {
                        batch.extend(scanner.digits(missing.min(4096)).iter().map(|digit| u64::from(digit - b'0')))
                    }
                    Mode::Integers => batch.push(scanner.entry(&integers)?),
                    _ => batch.push(scanner.count("an entry")?),
                }
                if batch.is_empty() {
                    return Err(
                        scanner.error(format!("row {} has fewer than the {cols} digits that the header says", row + 1))
                    );
                }
                batch.iter().try_for_each(|&value| element(value).map(drop)).map_err(|error| scanner.located(error))?;
                flat.extend(&batch)?;
                missing -= batch.len();
            }
            if header.mode == Mode::Packed {
                // A remark may follow a row. More digits, or nothing but numbers, mean that the header is wrong.
                let rest = scanner.rest_of_line()?;
                if !rest.trim().is_empty()
                    && (!rest.bytes().next().is_some_and(|byte| is_blank(byte) || byte == b'#')
                        || !rest.contains(|letter: char| letter.is_alphabetic() || letter == '#'))
                {
                    return Err(scanner.error(format!(
                        "{} follows the {cols} digits of row {}",
                        quoted(rest.trim()),
                        row + 1
                    )));
                }
            }
        }
        flat.finish(rows, cols)?
    };
    match scanner.skip_space(b"#")? {
        None => Ok(loaded),
        Some(_) => {
            Err(scanner
                .error(format!("more follows the {rows} rows that the header says, but a file holds one matrix")))
        }
    }
}

pub(in crate::formats) fn missing_header() -> Error {
    Error::input("line 1: a MeatAxe file starts like `matrix field=2 rows=3 cols=4` or `1 2 3 4`")
}

pub(in crate::formats) fn write(matrix: &LazyMatrix, sink: &mut Sink<'_>) -> Result<()> {
    let field = matrix.field();
    let is_packed = field.order() <= 9;
    let digits = field.largest().ilog10() as usize + 1;
    let per_line = if is_packed { 80 } else { 80 / (digits + 1) };
    sink.put(format!("matrix field={} rows={} cols={}\n", field.order(), matrix.rows(), matrix.cols()).as_bytes())?;
    sink.put_rows(matrix, |text, row, (_, left), _| {
        for col in 0..row.cols() {
            push_number(text, row.get(0, col));
            let ends_line = (left + col + 1) % per_line == 0 || left + col + 1 == matrix.cols();
            text.extend(if ends_line { Some(b'\n') } else { (!is_packed).then_some(b' ') });
        }
    })
}
