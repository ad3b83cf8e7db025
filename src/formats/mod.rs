//! Other people's files, one format a module. All of them stream.

mod alist;
mod detect;
#[cfg(fuzzing)]
pub(crate) mod fuzz;
mod gap;
mod input;
mod lines;
mod meataxe;
mod mtx;
mod npy;
mod npz;
mod output;
mod pbm;
mod picture;
mod png;
mod raw;
mod scanner;
mod scipy;
mod sms;
mod tables;
#[cfg(test)]
mod tests;
mod text;
mod values;
mod words;

use std::fmt::{self, Display};
use std::path::Path;

use clap::ValueEnum;
pub(crate) use detect::{Need, Opened, ReadOptions, read_all};
pub(crate) use input::Input;
pub(crate) use lines::{Lines, element};
pub(crate) use output::{Compression, write};
pub(crate) use picture::{corners, plot, table_corners};
pub(crate) use tables::{ring_line, write_table};
pub(crate) use text::field_line;
pub(crate) use values::rational;

use crate::error::{Error, Result, quoted};
use crate::field::Field;
use crate::store::check_dimensions;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    /// gfmat's own: tiled, compressed and checksummed
    Gfm,
    /// A row a line, entries between blanks
    #[value(alias = "txt")]
    Text,
    /// A row a line, entries between commas
    Csv,
    /// Matrix Market
    Mtx,
    /// The sparse format of LinBox and SpaSM
    Sms,
    /// MacKay's format for LDPC codes
    Alist,
    /// MeatAxe text
    Meataxe,
    /// A list of lists for GAP
    #[value(alias = "g")]
    Gap,
    /// A NumPy array
    Npy,
    /// NumPy arrays or a SciPy sparse matrix, zipped
    Npz,
    /// A portable bitmap; 1 is black
    Pbm,
    /// A black and white picture; 1 is black
    Png,
    /// Rows of little-endian entries, and nothing else
    Raw,
}

impl Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.to_possible_value().expect("no format is hidden").get_name())
    }
}

impl Format {
    /// What a name such as `a.mtx.gz` says. An extension that is no format's is an error.
    pub(crate) fn of_path(path: &Path) -> (Result<Option<Self>>, Option<Compression>) {
        let extension = |path: &Path| path.extension().map(|extension| extension.to_string_lossy().to_lowercase());
        let compression = match extension(path).as_deref() {
            Some("gz") => Some(Compression::Gzip),
            Some("zst") => Some(Compression::Zstd),
            _ => None,
        };
        let inner = if compression.is_some() { extension(&path.with_extension("")) } else { extension(path) };
        let unknown = |name: &str| {
            Error::input(format!("the extension {} names no format; use one such as .gfm or .txt", quoted(name)))
        };
        (inner.map(|name| Self::from_str(&name, true).map_err(|_| unknown(&name))).transpose(), compression)
    }

    pub(crate) fn extension(self) -> String {
        match self {
            Self::Text => "txt".into(),
            Self::Gap => "g".into(),
            _ => self.to_string(),
        }
    }

    pub(crate) fn is_binary(self) -> bool {
        matches!(self, Self::Gfm | Self::Npy | Self::Npz | Self::Pbm | Self::Png | Self::Raw)
    }

    /// Refuses a field that the format cannot hold, before any work is done.
    pub(crate) fn require_field(self, field: Field) -> Result<()> {
        let problem = match self {
            Self::Alist | Self::Pbm | Self::Png if field != Field::GF2 => "holds only bits",
            Self::Meataxe | Self::Gap if !field.is_conway() => "knows only Conway's modulus",
            _ => return Ok(()),
        };
        Err(Error::input(format!(
            "{self} {problem}, so it cannot hold a matrix over {}; choose gfm, text or mtx",
            field.full_name()
        )))
    }
}

/// Reads `N` or `RxC`.
pub(crate) fn parse_size(text: &str) -> Result<(usize, usize)> {
    let (rows, cols) = text.split_once(['x', 'X', '×']).unwrap_or((text, text));
    match [rows, cols].map(|side| side.trim().replace('_', "").parse()) {
        [Ok(rows), Ok(cols)] => check_dimensions(rows, cols),
        _ => Err(Error::input(format!("{} is not a size; write it like 1000 or 30x70", quoted(text)))),
    }
}
