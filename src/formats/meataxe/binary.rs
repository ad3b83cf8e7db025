//! The binary file of the C MeatAxe: the order, the rows and the columns in 32 bits each, and then the rows.
//!
//! A byte holds as many base-q digits as fit, the first entry highest, and each row starts a byte.

use std::io::{BufReader, Read};

use crate::domain::{Field, FieldSpec};
use crate::error::{Error, Result, Setting, message};
use crate::formats::common::{Values, read_stretches};
use crate::store::{FlatWriter, Loaded, Sorter, Workspace};

const HEADER_BYTES: usize = 12;

#[derive(Clone, Copy)]
pub(in crate::formats) struct Header {
    /// `None` for a permutation, whose order is given as −1, and which has the image of each point in 32 bits.
    field: Option<Field>,
    rows: usize,
    cols: usize,
}

fn entries_a_byte(field: Field) -> usize {
    256_u128.ilog(field.order()) as usize
}

impl Header {
    /// The file has no signature, so only its length confirms this.
    pub(in crate::formats) fn of(sample: &[u8]) -> Option<Self> {
        let words = sample.get(..HEADER_BYTES)?.as_chunks::<4>().0;
        let [order, rows, cols] = [0, 1, 2].map(|place| i32::from_le_bytes(words[place]));
        let rows = usize::try_from(rows).ok()?;
        match (order, usize::try_from(cols).ok()?) {
            (-1, 1) => Some(Self { field: None, rows, cols: rows }),
            (2..=256, cols) => Some(Self { field: Some(order.to_string().parse().ok()?), rows, cols }),
            _ => None,
        }
    }

    pub(in crate::formats) fn file_bytes(self) -> u64 {
        (HEADER_BYTES + self.rows * self.field.map_or(4, |field| self.cols.div_ceil(entries_a_byte(field)))) as u64
    }

    pub(in crate::formats) fn spec(self) -> FieldSpec {
        self.field.map(FieldSpec::from).unwrap_or_default()
    }

    pub(in crate::formats) fn refuse_length(self, len: u64) -> Error {
        if len == (HEADER_BYTES + 2 * self.rows * self.cols) as u64 {
            return Error::input("it is from a MeatAxe built for big fields, with 16 bits an entry; print it with zpr");
        }
        let (rows, cols, bytes) = (self.rows, self.cols, self.file_bytes());
        Error::input(message!(
            "it starts like a binary MeatAxe matrix of {rows}x{cols}, which takes {bytes} bytes, but has {len}; it may be truncated, or hold several. Bare entries need {} and {}",
            Setting::From.to("raw"),
            Setting::Size
        ))
    }
}

pub(in crate::formats) fn read(
    input: impl Read,
    header: Header,
    values: Values,
    workspace: &Workspace,
) -> Result<Loaded> {
    let mut input = BufReader::new(input);
    input.read_exact(&mut [0; HEADER_BYTES]).map_err(|error| Error::reading(&error))?;
    let Header { field: Some(field), rows, cols } = header else {
        return read_permutation(input, header.rows, values, workspace);
    };
    let order = field.order() as u64;
    let per_byte = entries_a_byte(field);
    let digits_of = |byte: u64| (0..per_byte as u32).rev().map(|place| byte / order.pow(place) % order).collect();
    let table: Vec<Vec<u64>> = (0..order.pow(per_byte as u32)).map(digits_of).collect();
    let mut flat = FlatWriter::new(workspace, field);
    let mut entries = Vec::new();
    read_stretches(&mut input, (rows, cols.div_ceil(per_byte)), 8, |row, bytes, _| {
        let damaged =
            || Error::input(format!("row {row} has a byte that packs no entries of {field}; the file may be damaged"));
        entries.clear();
        for &byte in bytes.iter() {
            entries.extend_from_slice(table.get(usize::from(byte)).ok_or_else(damaged)?);
        }
        let (own, padding) = entries.split_at(entries.len().min((row + 1) * cols - flat.len()));
        if padding.iter().any(|&entry| entry != 0) { Err(damaged()) } else { flat.extend(own) }
    })?;
    flat.finish(rows, cols)
}

/// Points count from 1 up to version 2.3, and from 0 since, so whichever end is missing tells.
fn read_permutation(mut input: impl Read, degree: usize, values: Values, workspace: &Workspace) -> Result<Loaded> {
    let mut sorter = Sorter::new(workspace, degree, degree + 1)?;
    let mut first_point = 1;
    let mut last_point = 0;
    for row in 0..degree {
        let mut bytes = [0; 4];
        input.read_exact(&mut bytes).map_err(|error| Error::reading(&error))?;
        let image = u32::from_le_bytes(bytes) as usize;
        first_point = image.min(first_point);
        last_point = image.max(last_point);
        if last_point >= degree + first_point {
            return Err(Error::input(format!(
                "the image of point {row} is beyond the degree {degree}; the file may be damaged"
            )));
        }
        sorter.push(row, image, 1)?;
    }
    let loaded = sorter.finish(values.domain, &|_| Ok(1))?;
    Ok(Loaded { matrix: loaded.matrix.col_range(first_point..first_point + degree), ..loaded })
}
