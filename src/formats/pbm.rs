//! Portable bitmaps: P1 in digits, P4 in bits from the highest down. 1 is black.

use std::io::{BufRead, BufReader, Read};

use crate::domain::Field;
use crate::error::{Error, Result};
use crate::formats::common::{Scanner, Sink, Values, push_pixels, read_stretches};
use crate::kernel::entries;
use crate::store::{FlatWriter, LazyMatrix, Loaded, Workspace, check_dimensions};

/// Whether the text starts with `signature` and then a width, and not with names of columns.
pub(super) fn starts_with(sample: &[u8], signature: &[u8]) -> bool {
    let after = sample
        .strip_prefix(signature)
        .filter(|rest| rest.first().is_some_and(|byte| byte.is_ascii_whitespace() || *byte == b'#'));
    after.and_then(|rest| rest.trim_ascii_start().first()).is_some_and(|byte| byte.is_ascii_digit() || *byte == b'#')
}

pub(super) fn read_plain(scanner: &mut Scanner, values: Values, workspace: &Workspace) -> Result<Loaded> {
    scanner.skip_space(b"#")?;
    if scanner.word_until(|byte| !byte.is_ascii_alphanumeric())? != b"P1" {
        return Err(scanner.error("a bitmap starts with P1 or P4"));
    }
    let mut side = |what: &str| scanner.skip_space(b"#").and_then(|_| scanner.count(what));
    let cols = side("the width")?;
    let rows = side("the height")?;
    let (rows, cols) = check_dimensions(rows, cols)?;
    let mut flat = FlatWriter::new(workspace, values.domain);
    let expected = rows as u128 * cols as u128;
    while scanner.skip_space(b"#")?.is_some() {
        let pixels: Vec<u64> = scanner.digits(4096).iter().map(|digit| u64::from(digit - b'0')).collect();
        if pixels.is_empty() || pixels.iter().any(|&pixel| pixel > 1) {
            return Err(scanner.error("a pixel is neither 0 nor 1"));
        }
        flat.extend(&pixels)?;
        if flat.len() as u128 > expected {
            return Err(scanner.error(format!("there are more pixels than the {cols} by {rows} that the header says")));
        }
    }
    if (flat.len() as u128) < expected {
        return Err(scanner.error(format!(
            "the file ends after {} pixels, but its header says {cols} by {rows}; it may be truncated",
            flat.len()
        )));
    }
    flat.finish(rows, cols)
}

/// A number of the header, and the one blank after it.
fn read_side(input: &mut impl BufRead) -> Result<u64> {
    let mut side = None::<u64>;
    let mut is_comment = false;
    for byte in input.take(1 << 20).bytes() {
        match (byte.map_err(|error| Error::reading(&error))?, side) {
            (b'#', _) => is_comment = true,
            (byte, _) if is_comment && !b"\r\n".contains(&byte) => {}
            (digit @ b'0'..=b'9', _) => {
                side = Some(side.unwrap_or(0).saturating_mul(10).saturating_add((digit - b'0').into()))
            }
            (byte, Some(side)) if byte.is_ascii_whitespace() => return Ok(side),
            (byte, None) if byte.is_ascii_whitespace() => is_comment = false,
            _ => break,
        }
    }
    Err(Error::input("the header of a bitmap is P4, the width and the height"))
}

pub(super) fn read_packed(input: impl Read, values: Values, workspace: &Workspace) -> Result<Loaded> {
    let mut input = BufReader::new(input);
    input.read_exact(&mut [0; 2]).map_err(|error| Error::reading(&error))?;
    let cols = read_side(&mut input)?;
    let rows = read_side(&mut input)?;
    let (rows, cols) = check_dimensions(rows, cols)?;
    let mut flat = FlatWriter::new(workspace, values.domain);
    read_stretches(&mut input, (rows, cols), 1, |_, bytes, count| {
        bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        if values.domain == Field::GF2.into() {
            flat.extend_packed(bytes, count)
        } else {
            flat.extend(&(0..count).map(|col| entries::get(bytes, 1, col)).collect::<Vec<_>>())
        }
    })?;
    let mut rest = Vec::new();
    input.take(64).read_to_end(&mut rest).map_err(|error| Error::reading(&error))?;
    if !rest.trim_ascii().is_empty() {
        return Err(Error::input(format!(
            "more follows the {cols} by {rows} pixels that the header says, but a file holds one matrix"
        )));
    }
    flat.finish(rows, cols)
}

pub(super) fn write(matrix: &LazyMatrix, sink: &mut Sink<'_>) -> Result<()> {
    sink.put(format!("P4\n{} {}\n", matrix.cols(), matrix.rows()).as_bytes())?;
    sink.put_rows(matrix, |bytes, row, _, _| push_pixels(bytes, row, 0))
}
