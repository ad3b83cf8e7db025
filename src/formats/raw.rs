//! Rows of little-endian entries, or of bits from the lowest up, and nothing else.

use std::io::{self, BufReader, Read};

use super::output::Sink;
use super::values::Values;
use crate::error::{Error, Result};
use crate::kernel::{View, entries, row_bytes, spans};
use crate::store::{FlatWriter, Loaded, Stored, Workspace};

/// Visits the rows of a stream in stretches, each with its row and its number of entries. Nothing may follow them.
pub(super) fn read_stretches(
    input: &mut impl Read,
    (rows, cols): (usize, usize),
    bits: usize,
    mut visit: impl FnMut(usize, &mut [u8], usize) -> Result<()>,
) -> Result<()> {
    let mut bytes = Vec::new();
    for row in 0..if cols > 0 { rows } else { 0 } {
        for stretch in spans(0..cols, 8192) {
            bytes.resize(row_bytes(stretch.len(), bits), 0);
            input.read_exact(&mut bytes).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => Error::input(format!(
                    "it ends in row {row} of a {rows}x{cols} matrix; it may be truncated, or of another size"
                )),
                _ => Error::reading(&error),
            })?;
            visit(row, &mut bytes, stretch.len())?;
        }
    }
    Ok(())
}

pub(super) fn read(
    input: impl Read,
    size: Option<(usize, usize)>,
    values: Values,
    workspace: &Workspace,
) -> Result<Loaded> {
    values.require_field("raw input")?;
    let (rows, cols) = size
        .ok_or_else(|| Error::input("raw input does not say its shape; give it with --size, such as --size 100x200"))?;
    let (field, mut input, mut flat) = (values.field, BufReader::new(input), FlatWriter::new(workspace, values.field));
    let bits = field.entry_bits();
    read_stretches(&mut input, (rows, cols), bits, |row, bytes, count| {
        let stretch = View::packed(bytes, 1, count, bits);
        if bytes[bytes.len() - 1] & !stretch.last_byte_mask() != 0 {
            return Err(Error::input(format!(
                "row {row}: the bits after its last entry are not zero; check --size and --field, and that the lowest bit comes first"
            )));
        }
        if entries::all_at_most(bytes, bits, field.largest()) {
            return flat.extend_packed(bytes, count);
        }
        let reduced: Result<Vec<u64>> = (0..count).map(|col| values.of_unsigned(stretch.get(0, col))).collect();
        flat.extend(&reduced.map_err(|error| error.at(format_args!("row {row}")))?)
    })?;
    if input.read(&mut [0]).map_err(|error| Error::reading(&error))? > 0 {
        return Err(Error::input(format!(
            "it is longer than a {rows}x{cols} matrix over {field}; check --size and --field"
        )));
    }
    flat.finish(rows, cols)
}

/// Appends a stretch of a row, with the bits after it cleared.
pub(super) fn push_row(bytes: &mut Vec<u8>, row: View<'_>) {
    bytes.extend_from_slice(row.row(0));
    *bytes.last_mut().expect("a stretch is not empty") &= row.last_byte_mask();
}

pub(super) fn write(matrix: &Stored, sink: &mut Sink<'_>) -> Result<()> {
    sink.put_rows(matrix, |bytes, row, _, _| push_row(bytes, row))
}
