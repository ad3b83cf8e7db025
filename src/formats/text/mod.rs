//! Plain text and CSV.

pub(super) mod brackets;
mod layout;
mod lines;
pub(super) mod octave;
pub(super) mod panels;
mod prompts;
mod rows;
mod surroundings;
mod tokens;

pub(super) use layout::Layout;
pub(super) use lines::data_lines;
pub(super) use rows::read;
pub(super) use tokens::find_opening;

use super::output::{Sink, push_number};
use crate::error::Result;
use crate::field::Field;
use crate::store::Stored;

/// The comment that names a field, without the end of its line.
pub(crate) fn field_line(field: Field) -> String {
    let modulus = field.modulus().map(|modulus| format!(" poly: {modulus}")).unwrap_or_default();
    format!("# field: {}{modulus}", field.short_name())
}

pub(super) fn write(matrix: &Stored, separator: u8, sink: &mut Sink<'_>) -> Result<()> {
    let (field, is_empty) = (matrix.field(), matrix.whole().is_empty());
    // Rows of bits cannot pass for a header, and a spreadsheet would show a comment as a cell.
    if is_empty || field != Field::GF2 && separator == b' ' {
        let size = if is_empty { format!(" size: {}", matrix.shape()) } else { String::new() };
        sink.put(format!("{}{size}\n", field_line(field)).as_bytes())?;
    }
    sink.put_rows(matrix, |text, row, _, ends_row| {
        for col in 0..row.cols() {
            push_number(text, row.get(0, col));
            text.push(if ends_row && col + 1 == row.cols() { b'\n' } else { separator });
        }
    })
}
