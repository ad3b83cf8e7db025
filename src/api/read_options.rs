//! What the options say about an input.

use super::Domain;
use crate::error::{Error, Result, quoted};
use crate::formats::{self, Format};
use crate::named::Named;

fn named<T: Named>(name: &str) -> Result<T> {
    let known: Vec<&str> = T::VARIANTS.iter().map(|variant| variant.names[0]).collect();
    T::from_name(name).ok_or_else(|| Error::input(format!("{} is none of {}", quoted(name), known.join(", "))))
}

/// Settles what a file leaves in doubt. Each method is as the flag of the same name.
///
/// ```
/// # use gfmat::{DiskMatrix, Limits, ReadOptions};
/// # let directory = tempfile::tempdir()?;
/// let path = directory.path().join("a");
/// std::fs::write(&path, "0 2\n1\n")?;
/// let options = ReadOptions::default().format("lists")?;
/// let a = DiskMatrix::open_with(&path, &options, &Limits::default())?.load()?;
/// assert_eq!(a.to_rows(), [[1, 0, 1], [0, 1, 0]]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ReadOptions(pub(super) formats::ReadOptions);

impl ReadOptions {
    /// The field or ring of a file that names none. It is an error if it contradicts the file.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Field, Limits, ReadOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a");
    /// std::fs::write(&path, "8 -1\n")?;
    /// let options = ReadOptions::default().field("7".parse::<Field>()?);
    /// let a = DiskMatrix::open_with(&path, &options, &Limits::default())?.load()?;
    /// assert_eq!(a.to_rows(), [[1, 6]]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn field(self, domain: impl Domain) -> Self {
        Self(formats::ReadOptions { field: domain.into_any().0.into(), ..self.0 })
    }

    /// The format, as `--from` takes it. Only `raw` and `lists` cannot be told from the content.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Limits, ReadOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a");
    /// std::fs::write(&path, [0b101])?;
    /// let options = ReadOptions::default().format("raw")?.size(1, 3);
    /// let a = DiskMatrix::open_with(&path, &options, &Limits::default())?.load()?;
    /// assert_eq!(a.to_rows(), [[1, 0, 1]]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn format(self, name: &str) -> Result<Self> {
        Ok(Self(formats::ReadOptions { format: Some(named(name)?), ..self.0 }))
    }

    /// The shape of an input that does not say its own.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Limits, ReadOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a");
    /// std::fs::write(&path, "0\n")?;
    /// let options = ReadOptions::default().format("lists")?.size(1, 2);
    /// let a = DiskMatrix::open_with(&path, &options, &Limits::default())?.load()?;
    /// assert_eq!(a.to_rows(), [[1, 0]]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn size(self, rows: usize, cols: usize) -> Self {
        Self(formats::ReadOptions { size: Some((rows, cols)), ..self.0 })
    }

    /// Whether the first line of a text is a header, where it could also be a row.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Limits, ReadOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a");
    /// std::fs::write(&path, "2 2\n1 0\n0 1\n")?;
    /// let options = ReadOptions::default().header(true);
    /// let a = DiskMatrix::open_with(&path, &options, &Limits::default())?.load()?;
    /// assert_eq!(a.to_rows(), [[1, 0], [0, 1]]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn header(self, has_header: bool) -> Self {
        Self(formats::ReadOptions { header: Some(has_header), ..self.0 })
    }

    /// How a text writes its entries: `numbers`, `packed`, `hex` or `polynomials`.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Limits, ReadOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a");
    /// std::fs::write(&path, "# GF(256)\n10 20\n")?;
    /// let options = ReadOptions::default().entries("hex")?;
    /// let a = DiskMatrix::open_with(&path, &options, &Limits::default())?.load()?;
    /// assert_eq!(a.to_rows(), [[16, 32]]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn entries(self, style: &str) -> Result<Self> {
        Ok(Self(formats::ReadOptions { entries: Some(named(style)?), ..self.0 }))
    }

    /// Takes no field from the titles and comments of a text.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Field, Limits, ReadOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a");
    /// std::fs::write(&path, "# was mod 3\n1 0\n")?;
    /// let options = ReadOptions::default().field(Field::GF2).ignore_comments();
    /// let a = DiskMatrix::open_with(&path, &options, &Limits::default())?.load()?;
    /// assert_eq!(a.to_rows(), [[1, 0]]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn ignore_comments(self) -> Self {
        Self(formats::ReadOptions { ignores_comments: true, ..self.0 })
    }

    /// The matrix to take from a file of several.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Limits, ReadOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a");
    /// std::fs::write(&path, r#"{"G": [[1, 1]], "H": [[0, 1]]}"#)?;
    /// let options = ReadOptions::default().member("H");
    /// let a = DiskMatrix::open_with(&path, &options, &Limits::default())?.load()?;
    /// assert_eq!(a.to_rows(), [[0, 1]]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn member(self, name: impl Into<String>) -> Self {
        Self(formats::ReadOptions { member: Some(name.into()), ..self.0 })
    }

    /// The side of the blocks in a bare table of shifts. It implies the format `qc`.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Limits, ReadOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a");
    /// std::fs::write(&path, "1 -1\n")?;
    /// let options = ReadOptions::default().lift(2);
    /// let a = DiskMatrix::open_with(&path, &options, &Limits::default())?.load()?;
    /// assert_eq!(a.to_rows(), [[0, 1, 0, 0], [1, 0, 0, 0]]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn lift(self, side: usize) -> Self {
        Self(formats::ReadOptions { lift: Some(side), format: Some(Format::Qc), ..self.0 })
    }

    /// The number of the first column in the format `lists`.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Limits, ReadOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a");
    /// std::fs::write(&path, "2\n")?;
    /// let options = ReadOptions::default().format("lists")?.first_index(1);
    /// let a = DiskMatrix::open_with(&path, &options, &Limits::default())?.load()?;
    /// assert_eq!(a.to_rows(), [[0, 1]]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn first_index(self, index: u64) -> Self {
        Self(formats::ReadOptions { first_index: index, ..self.0 })
    }

    pub(super) fn over(domain: Option<impl Domain>) -> Self {
        domain.into_iter().fold(Self::default(), Self::field)
    }
}
