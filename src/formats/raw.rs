//! Rows of little-endian entries, or of bits from the lowest up, and nothing else.

use std::io::{BufReader, Read};

use crate::error::{Error, Result, Setting, message};
use crate::formats::common::{Sink, Values, push_row, read_stretches};
use crate::kernel::{View, entries};
use crate::store::{FlatWriter, LazyMatrix, Loaded, Workspace};

pub(super) fn read(
    input: impl Read,
    size: Option<(usize, usize)>,
    values: Values,
    workspace: &Workspace,
) -> Result<Loaded> {
    let field = values.require_field("raw input")?;
    let (rows, cols) = size.ok_or_else(|| {
        Error::input(message!(
            "raw input does not say its shape; give it with {}, such as {}",
            Setting::Size,
            Setting::Size.to("100x200")
        ))
    })?;
    let mut input = BufReader::new(input);
    let mut flat = FlatWriter::new(workspace, values.domain);
    let bits = field.entry_bits();
    read_stretches(&mut input, (rows, cols), bits, |row, bytes, count| {
        let stretch = View::packed(bytes, 1, count, bits);
        if bytes[bytes.len() - 1] & !stretch.last_byte_mask() != 0 {
            return Err(Error::input(message!(
                "row {row}: the bits after its last entry are not zero; check {} and {}, and that the lowest bit comes first",
                Setting::Size,
                Setting::Field
            )));
        }
        if entries::all_at_most(bytes, bits, field.largest()) {
            return flat.extend_packed(bytes, count);
        }
        let reduced: Result<Vec<u64>> = (0..count).map(|col| values.of_unsigned(stretch.get(0, col))).collect();
        flat.extend(&reduced.map_err(|error| error.at(format_args!("row {row}")))?)
    })?;
    if input.read(&mut [0]).map_err(|error| Error::reading(&error))? > 0 {
        return Err(Error::input(message!(
            "it is longer than a {rows}x{cols} matrix over {field}; check {} and {}",
            Setting::Size,
            Setting::Field
        )));
    }
    flat.finish(rows, cols)
}

pub(super) fn write(matrix: &LazyMatrix, sink: &mut Sink<'_>) -> Result<()> {
    sink.put_rows(matrix, |bytes, row, _, _| push_row(bytes, row))
}
