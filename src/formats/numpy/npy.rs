//! NumPy's `.npy`.

use std::io::{self, Read};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use crate::error::{Error, Result};
use crate::formats::common::{Sink, Values};
use crate::store::{FlatWriter, LazyMatrix, Loaded, Workspace, check_dimensions};

pub(in crate::formats) const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: usize = 4096;
const BATCH: usize = 8192;

/// An array that is read from front to back.
pub(in crate::formats) struct Array<R> {
    input: R,
    pub(in crate::formats) shape: Vec<u64>,
    pub(in crate::formats) is_by_columns: bool,
    kind: TypeChar,
    size: usize,
    is_big_endian: bool,
    /// The elements that were read, and those of the last batch as little-endian bytes.
    position: u64,
    bytes: Vec<u8>,
}

/// The header's bytes, once they are known to be small and plain enough for the parser.
fn bounded_header(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let invalid = |message: &str| io::Error::other(Error::input(message));
    let mut bytes = vec![0; 10];
    input.read_exact(&mut bytes)?;
    if !bytes.starts_with(MAGIC) {
        return Err(invalid("it does not start with the signature of an npy file"));
    }
    if bytes[6] > 1 {
        input.take(2).read_to_end(&mut bytes)?;
    }
    let start = bytes.len();
    let len = bytes[8..].iter().rev().fold(0, |len, &byte| len << 8 | usize::from(byte));
    if len > MAX_HEADER_BYTES {
        return Err(invalid("its header is longer than that of any matrix"));
    }
    bytes.resize(start + len, 0);
    input.read_exact(&mut bytes[start..])?;
    let text = String::from_utf8_lossy(&bytes[start..]);
    if text.matches(['(', '[', '{']).count() > 2 {
        return Err(invalid("it holds records, not numbers; save a plain array"));
    }
    let mut sides = text
        .rsplit('(')
        .next()
        .unwrap_or_default()
        .split(')')
        .next()
        .unwrap_or_default()
        .split(',')
        .filter(|side| !side.trim().is_empty());
    match sides.try_fold(8_u64, |product, side| {
        product.checked_mul(side.trim().trim_end_matches('L').parse::<u64>().ok()?.max(1))
    }) {
        Some(_) => Ok(bytes),
        None => Err(invalid("its header gives an impossible shape")),
    }
}

impl<R: Read> Array<R> {
    pub(in crate::formats) fn open(mut input: R) -> Result<Self> {
        let header = bounded_header(&mut input)
            .and_then(|bytes| NpyHeader::from_reader(&bytes[..]))
            .map_err(|error| Error::reading(&error))?;
        let dtype = match header.dtype() {
            DType::Plain(dtype) if !header.uses_pickled_array() => dtype,
            _ => {
                return Err(Error::input(
                    "it holds pickled objects, which are never loaded since they can run code; save an array of integers",
                ));
            }
        };
        let kind = dtype.type_char();
        let size = dtype.num_bytes().unwrap_or(0);
        let is_by_columns = header.order() == Order::Fortran;
        let is_big_endian = dtype.endianness() == Endianness::Big;
        Ok(Self {
            input,
            shape: header.shape().to_vec(),
            is_by_columns,
            kind,
            size,
            is_big_endian,
            position: 0,
            bytes: Vec::new(),
        })
    }

    pub(in crate::formats) fn len(&self) -> u64 {
        self.shape.iter().product()
    }

    pub(in crate::formats) fn holds_bools(&self) -> bool {
        self.kind == TypeChar::Bool
    }

    pub(in crate::formats) fn remaining(&self) -> u64 {
        self.len() - self.position
    }

    /// Reads up to `count` elements into `bytes`.
    fn fill(&mut self, count: usize) -> Result<()> {
        if !(1..=64).contains(&self.size) {
            return Err(Error::input(format!("its elements are {} bytes long, so they are not numbers", self.size)));
        }
        let count = (count as u64).min(self.remaining());
        self.bytes.resize(count as usize * self.size, 0);
        self.input.read_exact(&mut self.bytes).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Error::input(format!(
                "it has fewer than the {} entries that its header says; it may be truncated",
                self.shape.iter().product::<u64>()
            )),
            _ => Error::reading(&error),
        })?;
        self.position += count;
        if self.is_big_endian {
            self.bytes.chunks_exact_mut(self.size).for_each(<[u8]>::reverse);
        }
        Ok(())
    }

    /// The text of a string scalar.
    pub(in crate::formats) fn word(mut self) -> Result<String> {
        self.fill(1)?;
        Ok(self.bytes.iter().filter(|byte| byte.is_ascii_graphic()).map(|&byte| char::from(byte)).collect())
    }

    /// Where the element with this number stands in a block of the given shape.
    pub(in crate::formats) fn row_and_col(&self, place: u64, (rows, cols): (u64, u64)) -> (u64, u64) {
        if self.is_by_columns { (place % rows, place / rows) } else { (place / cols, place % cols) }
    }

    /// All of an array that is known to be short.
    pub(in crate::formats) fn signed_integers(mut self) -> Result<Vec<i64>> {
        if self.kind != TypeChar::Int || !(1..=8).contains(&self.size) {
            return Err(Error::input("the offsets of the diagonals are not signed integers; save the matrix again"));
        }
        self.fill(self.len() as usize)?;
        let widened = |bytes: &[u8]| {
            let mut word = [0; 8];
            word[8 - bytes.len()..].copy_from_slice(bytes);
            i64::from_le_bytes(word) >> (64 - 8 * bytes.len())
        };
        let integers = self.bytes.chunks_exact(self.size).map(widened).collect();
        self.finish().map(|()| integers)
    }

    /// Replaces `entries` by the next ones, which are none at the end.
    pub(in crate::formats) fn next_batch(&mut self, values: &Values, entries: &mut Vec<u64>) -> Result<()> {
        self.next_batch_unless(values, entries, |_| false)
    }

    /// Reads the next batch of entries, with 0 in the places that are padding.
    pub(in crate::formats) fn next_batch_unless(
        &mut self,
        values: &Values,
        entries: &mut Vec<u64>,
        is_padding: impl Fn(u64) -> bool,
    ) -> Result<()> {
        fn convert<const SIZE: usize>(
            bytes: &[u8],
            entries: &mut Vec<u64>,
            value: impl Fn([u8; SIZE]) -> Result<u64>,
        ) -> Result<()> {
            bytes.as_chunks().0.iter().try_for_each(|&element| value(element).map(|value| entries.push(value)))
        }
        let start = self.position;
        self.fill(BATCH)?;
        for place in (start..self.position).filter(|&place| is_padding(place)) {
            self.bytes[(place - start) as usize * self.size..][..self.size].fill(0);
        }
        entries.clear();
        let bytes = &self.bytes;
        let outcome = match (self.kind, self.size) {
            (TypeChar::Bool, 1) => convert(bytes, entries, |[byte]| Ok(u64::from(byte != 0))),
            (TypeChar::Uint, 1) => convert(bytes, entries, |[byte]| values.of_unsigned(byte.into())),
            (TypeChar::Uint, 2) => {
                convert(bytes, entries, |bytes| values.of_unsigned(u16::from_le_bytes(bytes).into()))
            }
            (TypeChar::Uint, 4) => {
                convert(bytes, entries, |bytes| values.of_unsigned(u32::from_le_bytes(bytes).into()))
            }
            (TypeChar::Uint, 8) => convert(bytes, entries, |bytes| values.of_unsigned(u64::from_le_bytes(bytes))),
            (TypeChar::Int, 1) => convert(bytes, entries, |bytes| values.of_signed(i8::from_le_bytes(bytes).into())),
            (TypeChar::Int, 2) => convert(bytes, entries, |bytes| values.of_signed(i16::from_le_bytes(bytes).into())),
            (TypeChar::Int, 4) => convert(bytes, entries, |bytes| values.of_signed(i32::from_le_bytes(bytes).into())),
            (TypeChar::Int, 8) => convert(bytes, entries, |bytes| values.of_signed(i64::from_le_bytes(bytes))),
            (TypeChar::Float, 2) => {
                convert(bytes, entries, |bytes| values.of_float(half_float(u16::from_le_bytes(bytes))))
            }
            (TypeChar::Float, 4) => convert(bytes, entries, |bytes| values.of_float(f32::from_le_bytes(bytes).into())),
            (TypeChar::Float, 8) => convert(bytes, entries, |bytes| values.of_float(f64::from_le_bytes(bytes))),
            (kind, size) => {
                return Err(Error::input(format!(
                    "its type {}{size} is no integer, bool, or float of up to 64 bits; convert it with astype",
                    kind.to_str()
                )));
            }
        };
        outcome.map_err(|error| match (start + entries.len() as u64, &self.shape[..]) {
            (place, &[rows, cols]) if rows * cols > 0 => {
                let (row, col) = self.row_and_col(place, (rows, cols));
                error.at(format_args!("row {row}, column {col}"))
            }
            (place, _) => error.at(format_args!("element {place}")),
        })
    }

    /// Reading to the end also tests the checksum of a compressed file.
    pub(in crate::formats) fn finish(mut self) -> Result<()> {
        match self.input.read(&mut [0]).map_err(|error| Error::reading(&error))? {
            0 => Ok(()),
            _ => Err(Error::input("more follows the array, but a file holds one matrix")),
        }
    }
}

/// IEEE 754 binary16.
fn half_float(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff);
    let magnitude = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2_f64.powi(-24),
        31 => f64::NAN,
        exponent => (1024.0 + fraction) * 2_f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

/// A vector is one row.
pub(in crate::formats) fn read(input: impl Read, values: Values, workspace: &Workspace) -> Result<Loaded> {
    let mut array = Array::open(input)?;
    let (rows, cols) = match array.shape[..] {
        [cols] => check_dimensions(1, cols)?,
        [rows, cols] => check_dimensions(rows, cols)?,
        _ => {
            return Err(Error::input(format!(
                "the array has the shape {:?}, but a matrix has two dimensions",
                array.shape
            )));
        }
    };
    let mut flat = FlatWriter::new(workspace, values.domain);
    let mut entries = Vec::new();
    let needs_no_change = array.kind == TypeChar::Uint
        && values.domain.field().is_some_and(|field| field.order() == 1 << (8 * array.size.min(9)));
    while array.remaining() > 0 {
        if needs_no_change {
            array.fill(8 * BATCH)?;
            flat.extend_packed(&array.bytes, array.bytes.len() / array.size)?;
        } else {
            array.next_batch(&values, &mut entries)?;
            flat.extend(&entries)?;
        }
    }
    let is_by_columns = array.is_by_columns;
    array.finish()?;
    if is_by_columns { flat.finish_by_columns(rows, cols) } else { flat.finish(rows, cols) }
}

/// `kind` is NumPy's name of the type, with its byte order.
pub(in crate::formats) fn write_header(kind: &str, (rows, cols): (usize, usize), sink: &mut Sink<'_>) -> Result<()> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({rows}, {cols}), }}");
    // The entries start at a multiple of 64 bytes, after the signature, the version and the length.
    let len = (10 + header.len() + 1).next_multiple_of(64) - 10;
    sink.put(&[MAGIC, &[1, 0], &(len as u16).to_le_bytes(), format!("{header:0$}\n", len - 1).as_bytes()].concat())
}

/// Writes the matrix in the smallest unsigned type that holds the field.
pub(in crate::formats) fn write(matrix: &LazyMatrix, sink: &mut Sink<'_>) -> Result<()> {
    let size = matrix.bits().div_ceil(8);
    write_header(&format!("{}u{size}", if size == 1 { '|' } else { '<' }), matrix.shape(), sink)?;
    sink.put_rows(matrix, |bytes, row, _, _| match row.bits() {
        1 => {
            let end = bytes.len() + row.cols();
            row.row(0).iter().for_each(|&byte| bytes.extend(std::array::from_fn::<u8, 8, _>(|bit| byte >> bit & 1)));
            bytes.truncate(end);
        }
        _ => bytes.extend_from_slice(row.row(0)),
    })
}
