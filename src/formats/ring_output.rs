//! Writes matrices over Q, Z/n and R, in the formats that can hold them.

use std::io::Write;
use std::ops::Range;

use dashu_ratio::RBig;

use super::common::{Sink, failure, push_number, ring_line, with_compression};
use super::format::{Compression, Format};
use super::mtx;
#[cfg(feature = "numpy")]
use super::numpy::{npy, npz};
use crate::domain::Ring;
use crate::error::{Error, Result};
use crate::kernel::spans;
use crate::parallel::in_order;
use crate::store::{Entry, LazyMatrix, Workspace, bands, gfm, walk_dense, walk_entries};

/// `name` stands for `output` in messages.
pub(super) fn write(
    matrix: &LazyMatrix,
    (format, compression): (Format, Option<Compression>),
    output: &mut (dyn Write + Send),
    name: &str,
    workspace: &Workspace,
) -> Result<()> {
    let has_long_integers = matches!(format, Format::Mtx | Format::Npy | Format::Npz)
        && !matches!(matrix.ring(), Ring::Reals(_))
        && require_integers(matrix, format, workspace)?;
    with_compression(compression, output, name, workspace, |sink| match format {
        Format::Gfm if matrix.domain().finite().is_some() => {
            let failed = |error| failure(name, &error);
            gfm::write(gfm::ToWrite::LazyMatrix(matrix), gfm::Style::CANONICAL, workspace, &mut sink.output, &failed)
                .map(drop)
        }
        Format::Gfm => {
            gfm::write_numbers(matrix, workspace, &mut sink.output, &|error| failure(name, &error)).map(drop)
        }
        Format::Text => write_text(matrix, b' ', sink),
        Format::Csv => write_text(matrix, b',', sink),
        Format::Mtx => {
            if has_long_integers {
                mtx::warn_of_long_integers(sink);
            }
            let kind = if matches!(matrix.ring(), Ring::Reals(_)) { "real" } else { "integer" };
            let (rows, cols) = matrix.shape();
            write_triples(matrix, sink, |count| {
                format!("%%MatrixMarket matrix coordinate {kind} general\n{rows} {cols} {count}\n")
            })
        }
        Format::Sms => {
            write_triples(matrix, sink, |_| format!("{} {} M\n", matrix.rows(), matrix.cols()))?;
            sink.put(b"0 0 0\n")
        }
        #[cfg(feature = "numpy")]
        Format::Npy => write_npy(matrix, sink),
        #[cfg(feature = "numpy")]
        Format::Npz => npz::write(sink, |sink| write_npy(matrix, sink)),
        _ => unreachable!("the caller has refused the other formats"),
    })
}

/// Returns whether any of them is beyond 64 bits with a sign, which over Q only mtx can hold.
fn require_integers(matrix: &LazyMatrix, format: Format, workspace: &Workspace) -> Result<bool> {
    let mut has_long_integers = false;
    walk_entries(matrix, workspace, |Entry { row, col, value }| {
        let number: RBig = matrix.rational(value)?;
        let is_long = i64::try_from(number.numerator()).is_err();
        has_long_integers |= is_long;
        if number.is_int() && (!is_long || format == Format::Mtx || matrix.ring() != Ring::Rationals) {
            return Ok(());
        }
        let kind = if number.is_int() { "integers beyond 64 bits" } else { "fractions" };
        Err(Error::input(format!(
            "{format} cannot hold {kind}, such as the entry at row {row}, column {col}; choose gfm, text, csv or sms"
        )))
    })?;
    Ok(has_long_integers)
}

/// How many entries a thread writes out at a time, and how many are not zero.
fn measure(matrix: &LazyMatrix, sink: &Sink<'_>) -> Result<(usize, u64)> {
    sink.workspace.progress.begin("writing", Some(2.0));
    let (count, longest) = gfm::measure(matrix, sink.workspace)?;
    Ok((((128 << 10) / (longest + 16)).max(1), count))
}

/// `put_entry` appends what stands for a word, and is told whether that ends its row. It runs on all threads.
fn put_entries(
    matrix: &LazyMatrix,
    sink: &mut Sink<'_>,
    put_entry: impl Fn(&mut Vec<u8>, u64, bool) -> Result<()> + Sync,
) -> Result<()> {
    let (batch, _) = measure(matrix, sink)?;
    walk_dense(matrix, sink.workspace, |_, left, band| {
        let mut jobs = spans(0..band.rows() * band.cols(), batch);
        let fill = |text: &mut Vec<u8>, places: Range<usize>| {
            text.clear();
            let mut places = places.map(|place| (place / band.cols(), place % band.cols()));
            places.try_for_each(|(row, col)| put_entry(text, band.get(row, col), left + col + 1 == matrix.cols()))
        };
        in_order(|| Ok(jobs.next()), Vec::new, fill, |text| sink.put(text))
    })
}

fn write_text(matrix: &LazyMatrix, separator: u8, sink: &mut Sink<'_>) -> Result<()> {
    if matrix.whole().is_empty() {
        return sink.put(format!("{} size: {}\n", ring_line(matrix.ring()), matrix.shape_text()).as_bytes());
    } else if separator == b' ' {
        sink.put(format!("{}\n", ring_line(matrix.ring())).as_bytes())?;
    }
    put_entries(matrix, sink, |text, word, ends_row| {
        text.extend_from_slice(matrix.format_entry(word)?.as_bytes());
        text.push(if ends_row { b'\n' } else { separator });
        Ok(())
    })
}

/// `header` is given the number of lines that follow it.
fn write_triples(matrix: &LazyMatrix, sink: &mut Sink<'_>, header: impl Fn(u64) -> String) -> Result<()> {
    let (batch, count) = measure(matrix, sink)?;
    sink.put(header(count).as_bytes())?;
    let fill = |text: &mut Vec<u8>, entries: &[Entry]| {
        text.clear();
        entries.iter().try_for_each(|entry| {
            for index in [entry.row, entry.col] {
                push_number(text, index as u64 + 1);
                text.push(b' ');
            }
            matrix.format_entry(entry.value).map(|number| text.extend(number.bytes().chain([b'\n'])))
        })
    };
    bands(std::slice::from_ref(matrix), sink.workspace).try_for_each(|band| {
        let band = band?;
        let mut jobs = band[0].chunks(batch);
        in_order(|| Ok(jobs.next()), Vec::new, fill, |text| sink.put(text))
    })
}

#[cfg(feature = "numpy")]
fn write_npy(matrix: &LazyMatrix, sink: &mut Sink<'_>) -> Result<()> {
    let kind = match matrix.ring() {
        Ring::Reals(_) => "<f8",
        Ring::Residues(modulus) if modulus > 1 << 63 => "<u8",
        _ => "<i8",
    };
    npy::write_header(kind, matrix.shape(), sink)?;
    put_entries(matrix, sink, |bytes, word, _| match matrix.ring() {
        Ring::Reals(_) => matrix.encode(word, bytes),
        _ => {
            let whole = i128::try_from(matrix.rational(word)?.numerator()).expect("the entries were checked");
            bytes.extend_from_slice(&whole.to_le_bytes()[..8]);
            Ok(())
        }
    })
}
