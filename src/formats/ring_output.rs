//! Writes matrices over Q, Z/n and R, in the foreign formats that can hold them.

use std::io::Write;
use std::ops::Range;

use dashu_ratio::RBig;

use super::common::{Sink, push_number, ring_line, with_compression};
use super::format::{Compression, Format};
use super::mtx;
#[cfg(feature = "numpy")]
use super::numpy::{npy, npz};
use crate::domain::Ring;
use crate::error::{Error, Result};
use crate::kernel::spans;
use crate::parallel::in_order;
use crate::store::{Entry, LazyMatrix, Workspace, bands, walk_dense, walk_entries};

/// `name` stands for `output` in messages.
pub(super) fn write(
    matrix: &LazyMatrix,
    (format, compression): (Format, Option<Compression>),
    output: &mut (dyn Write + Send),
    name: &str,
    workspace: &Workspace,
) -> Result<()> {
    let Survey { count, batch, has_long_integers } = Survey::of(matrix, format, workspace)?;
    with_compression(compression, output, name, workspace, |sink| match format {
        Format::Text => write_text(matrix, b' ', batch, sink),
        Format::Csv => write_text(matrix, b',', batch, sink),
        Format::Mtx => {
            if has_long_integers {
                mtx::warn_of_long_integers(sink);
            }
            let kind = if matches!(matrix.ring(), Ring::Reals(_)) { "real" } else { "integer" };
            let (rows, cols) = matrix.shape();
            sink.put(format!("%%MatrixMarket matrix coordinate {kind} general\n{rows} {cols} {count}\n").as_bytes())?;
            write_triples(matrix, batch, sink)
        }
        Format::Sms => {
            sink.put(format!("{} {} M\n", matrix.rows(), matrix.cols()).as_bytes())?;
            write_triples(matrix, batch, sink)?;
            sink.put(b"0 0 0\n")
        }
        #[cfg(feature = "numpy")]
        Format::Npy => write_npy(matrix, batch, sink),
        #[cfg(feature = "numpy")]
        Format::Npz => npz::write(sink, |sink| write_npy(matrix, batch, sink)),
        _ => unreachable!("the caller has refused the other formats"),
    })
}

/// What one pass over the entries tells, before any is written.
struct Survey {
    /// The entries that are not zero.
    count: u64,
    /// How many entries a thread writes out at a time.
    batch: usize,
    /// Whether a format of integers has to hold any beyond 64 bits with a sign, which over Q only mtx can.
    has_long_integers: bool,
}

impl Survey {
    /// Refuses an entry that the format cannot hold.
    fn of(matrix: &LazyMatrix, format: Format, workspace: &Workspace) -> Result<Self> {
        let is_of_integers =
            matches!(format, Format::Mtx | Format::Npy | Format::Npz) && !matches!(matrix.ring(), Ring::Reals(_));
        let (mut count, mut longest, mut has_long_integers, mut bytes) = (0, 1, false, Vec::new());
        workspace.progress.begin("writing", Some(2.0));
        walk_entries(matrix, workspace, |Entry { row, col, value }| {
            bytes.clear();
            matrix.encode(value, &mut bytes)?;
            (count, longest) = (count + 1, longest.max(bytes.len()));
            if !is_of_integers {
                return Ok(());
            }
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
        Ok(Self { count, batch: ((128 << 10) / (longest + 16)).max(1), has_long_integers })
    }
}

/// `put_entry` appends what stands for a word, and is told whether that ends its row. It runs on all threads.
fn put_entries(
    matrix: &LazyMatrix,
    batch: usize,
    sink: &mut Sink<'_>,
    put_entry: impl Fn(&mut Vec<u8>, u64, bool) -> Result<()> + Sync,
) -> Result<()> {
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

fn write_text(matrix: &LazyMatrix, separator: u8, batch: usize, sink: &mut Sink<'_>) -> Result<()> {
    if matrix.whole().is_empty() {
        return sink.put(format!("{} size: {}\n", ring_line(matrix.ring()), matrix.shape_text()).as_bytes());
    } else if separator == b' ' {
        sink.put(format!("{}\n", ring_line(matrix.ring())).as_bytes())?;
    }
    put_entries(matrix, batch, sink, |text, word, ends_row| {
        text.extend_from_slice(matrix.format_entry(word)?.as_bytes());
        text.push(if ends_row { b'\n' } else { separator });
        Ok(())
    })
}

fn write_triples(matrix: &LazyMatrix, batch: usize, sink: &mut Sink<'_>) -> Result<()> {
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
fn write_npy(matrix: &LazyMatrix, batch: usize, sink: &mut Sink<'_>) -> Result<()> {
    let kind = match matrix.ring() {
        Ring::Reals(_) => "<f8",
        Ring::Residues(modulus) if modulus > 1 << 63 => "<u8",
        _ => "<i8",
    };
    npy::write_header(kind, matrix.shape(), sink)?;
    put_entries(matrix, batch, sink, |bytes, word, _| match matrix.ring() {
        Ring::Reals(_) => matrix.encode(word, bytes),
        _ => {
            let whole = i128::try_from(matrix.rational(word)?.numerator()).expect("the entries were checked");
            bytes.extend_from_slice(&whole.to_le_bytes()[..8]);
            Ok(())
        }
    })
}
