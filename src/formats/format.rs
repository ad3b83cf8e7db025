//! The names of the formats, and what each can hold.

use std::fmt::{self, Display};
use std::path::Path;

use crate::domain::{Domain, Field, Ring};
use crate::error::{Error, Result, Setting, message, quoted};
use crate::named::{Named, named_enum};

named_enum! {
    pub(crate) enum Format {
        /// gfmat's own: tiled, compressed and checksummed
        Gfm = "gfm",
        /// A row a line, entries between blanks
        Text = "text" | "txt",
        /// A row a line, entries between commas
        Csv = "csv",
        /// Matrix Market
        Mtx = "mtx",
        /// The sparse format of LinBox and SpaSM
        Sms = "sms",
        /// MacKay's format for LDPC codes
        Alist = "alist",
        /// MeatAxe text; its binary files are read too
        Meataxe = "meataxe",
        /// A list of lists for GAP
        Gap = "gap" | "g",
        /// A NumPy array
        Npy = "npy",
        /// NumPy arrays or a SciPy sparse matrix, zipped
        Npz = "npz",
        /// A portable bitmap; 1 is black
        Pbm = "pbm",
        /// A black and white picture; 1 is black
        Png = "png",
        /// Rows of little-endian entries, and nothing else
        Raw = "raw",
        /// MATLAB's file of variables; read only
        Mat = "mat",
        /// The shifts of a quasi-cyclic code; read only
        Qc = "qc",
        /// A detector error model of Stim; read only
        Dem = "dem",
        /// A line for each row, with the columns of its ones; read only
        Lists = "lists",
        /// Matrix Market's lines of row, column and value, without the banner; read only
        Triples = "triples",
        /// Rutherford–Boeing and Harwell–Boeing; read only
        Rb = "rb" | "hb",
        /// The XOR lines of a CNF file; read only
        Dimacs = "dimacs" | "cnf",
        /// A Pauli string a line; read only
        Pauli = "pauli",
        /// A sheet of an Excel workbook; read only
        Xlsx = "xlsx",
        /// The sparse matrix of CADO-NFS for factoring
        Cado = "cado",
        /// The sparse matrix of CADO-NFS for logarithms; read only
        CadoDl = "cado-dl",
        /// The matrix of msieve; read only
        Msieve = "msieve",
        /// Up to 64 dependencies for msieve; written only
        Deps = "deps" | "dep",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Compression {
    Gzip,
    Zstd,
}

impl Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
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
        let plain = if compression.is_some() { &path.with_extension("") } else { path };
        match (extension(&plain.with_extension("")).as_deref(), extension(plain).as_deref()) {
            (Some("sparse"), Some("bin")) => return (Ok(Some(Self::Cado)), compression),
            (Some("dat"), Some("mat")) => return (Ok(Some(Self::Msieve)), compression),
            _ => {}
        }
        let unknown = |name: &str| {
            Error::input(format!("the extension {} names no format; use one such as .gfm or .txt", quoted(name)))
        };
        (extension(plain).map(|name| Self::from_name(&name).ok_or_else(|| unknown(&name))).transpose(), compression)
    }

    pub(crate) fn is_written(self) -> bool {
        !matches!(
            self,
            Self::Mat
                | Self::Qc
                | Self::Dem
                | Self::Lists
                | Self::Triples
                | Self::Rb
                | Self::Dimacs
                | Self::Pauli
                | Self::Xlsx
                | Self::CadoDl
                | Self::Msieve
        )
    }

    pub(crate) fn require_written(self) -> Result<()> {
        match self.is_written() {
            true => Ok(()),
            false => Err(Error::input(format!("gfmat reads {self}, but does not write it; choose gfm, text or mtx"))),
        }
    }

    pub(crate) fn extension(self) -> String {
        match self {
            Self::Text => "txt".into(),
            Self::Gap => "g".into(),
            Self::Cado => "sparse.bin".into(),
            Self::Deps => "dep".into(),
            _ => self.to_string(),
        }
    }

    pub(crate) fn is_binary(self) -> bool {
        matches!(self, Self::Gfm | Self::Npy | Self::Npz | Self::Pbm | Self::Png | Self::Raw | Self::Mat | Self::Xlsx)
            || matches!(self, Self::Cado | Self::CadoDl | Self::Msieve | Self::Deps)
    }

    /// Refuses a field or ring that the format cannot hold, before any work is done.
    pub(crate) fn require_domain(self, domain: Domain) -> Result<()> {
        self.require_written()?;
        match domain {
            _ if matches!(self, Self::Npy | Self::Npz) && !cfg!(feature = "numpy") => {
                Err(Error::without_feature("numpy"))
            }
            Domain::Field(field) => self.require_field(field),
            Domain::Ring(ring) => self.require_ring(ring),
        }
    }

    pub(crate) fn require_rows(self, rows: usize) -> Result<()> {
        if self != Self::Deps || rows <= 64 {
            return Ok(());
        }
        let (any, limit) = (Setting::Any, Setting::Limit.to(64));
        Err(Error::input(message!(
            "deps holds at most 64 rows; take a slice, or ask a kernel for {} and {}",
            any,
            limit
        )))
    }

    fn require_field(self, field: Field) -> Result<()> {
        let problem = match self {
            Self::Alist | Self::Pbm | Self::Png | Self::Cado | Self::Deps if field != Field::GF2 => "holds only bits",
            Self::Meataxe | Self::Gap if !field.is_conway() => "knows only Conway's modulus",
            _ => return Ok(()),
        };
        Err(Error::input(format!(
            "{self} {problem}, so it cannot hold a matrix over {}; choose gfm, text or mtx",
            field.full_name()
        )))
    }

    fn require_ring(self, ring: Ring) -> Result<()> {
        match self {
            Self::Gfm | Self::Text | Self::Csv | Self::Mtx | Self::Sms => Ok(()),
            Self::Npy | Self::Npz if ring.digits().is_none() => Ok(()),
            _ => {
                Err(Error::input(format!("{self} cannot hold a matrix over {}; choose gfm or text", ring.full_name())))
            }
        }
    }
}
