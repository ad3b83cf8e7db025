//! A matrix on disk, over a finite field.

use std::fmt;
use std::path::Path;

use super::operand::{Operand, Sealed};
use super::{Generator, Limits, Matrix, Operations, ReadOptions};
use crate::domain::{Domain, Field};
use crate::error::Result;
use crate::formats::{self, Need};
use crate::ops::{self, Operation};
use crate::shapes;

/// A matrix of any size, in a file or in scratch files. [`Operations`] has its algebra.
///
/// A result is temporary until it is saved. Cloning copies no entries.
///
/// ```
/// use gfmat::{DiskMatrix, Limits, Operations};
///
/// # let directory = tempfile::tempdir()?;
/// let (a, b) = (directory.path().join("a.txt"), directory.path().join("b.gfm"));
/// std::fs::write(&a, "1 1\n0 1\n")?;
/// let matrix = DiskMatrix::open(&a, None, &Limits::default().memory(64 << 20))?;
/// matrix.invert()?.save(&b)?;
/// assert!(matrix.is_inverse(&DiskMatrix::open(&b, None, &Limits::default())?)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct DiskMatrix(Operand);

impl DiskMatrix {
    /// Opens a file of any format but raw. `field` is as `--field`: needed where the file names none and holds
    /// more than bits, and an error if it contradicts the file.
    ///
    /// ```
    /// use gfmat::{DiskMatrix, Limits, Operations};
    ///
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a.csv");
    /// std::fs::write(&path, "1,2\n3,-1\n")?;
    /// assert!(DiskMatrix::open(&path, None, &Limits::default()).is_err());
    /// assert_eq!(DiskMatrix::open(&path, Some("7".parse()?), &Limits::default())?.rank()?, 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn open(path: impl AsRef<Path>, field: Option<Field>, limits: &Limits) -> Result<Self> {
        Self::open_with(path, &ReadOptions::over(field), limits)
    }

    /// Replaces a file atomically. Its extension gives the format, as for `-o`; without one it is gfm.
    ///
    /// ```
    /// use gfmat::{Field, Limits, Matrix};
    ///
    /// # let directory = tempfile::tempdir()?;
    /// let matrix = Matrix::identity(Field::GF2, 3)?.to_disk_matrix(&Limits::default());
    /// matrix.save(directory.path().join("a.mtx.gz"))?;
    /// assert!(matrix.save(directory.path().join("a.docx")).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.0.save(path.as_ref())
    }

    /// Reads the whole matrix into memory.
    ///
    /// ```
    /// use gfmat::{Field, Limits, Matrix};
    ///
    /// let matrix = Matrix::random(Field::GF2, 5, 70, 1)?;
    /// assert_eq!(matrix.to_disk_matrix(&Limits::default()).load()?, matrix);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn load(&self) -> Result<Matrix> {
        Matrix::from_operand(self.operand())
    }

    /// Opens a file that needs more than its field to be settled.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Limits, Operations, ReadOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a.dem");
    /// std::fs::write(&path, "error(0.1) D0 D1 L0\n")?;
    /// let options = ReadOptions::default().member("observables");
    /// assert_eq!(DiskMatrix::open_with(&path, &options, &Limits::default())?.rows(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn open_with(path: impl AsRef<Path>, options: &ReadOptions, limits: &Limits) -> Result<Self> {
        Operand::open(path.as_ref(), &options.0, false, limits).map(Self)
    }

    /// Checks every checksum of a gfm file, or that another file reads to its end. It may be over any field or ring.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Field, Limits, Matrix, ReadOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a.gfm");
    /// Matrix::identity(Field::GF2, 3)?.save(&path)?;
    /// DiskMatrix::check(&path, &ReadOptions::default(), &Limits::default())?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn check(path: impl AsRef<Path>, options: &ReadOptions, limits: &Limits) -> Result<()> {
        let mut session = limits.session()?;
        let inputs =
            session.open(&[path.as_ref()], &formats::ReadOptions { need: Need::Checksums, ..options.0.clone() })?;
        session.check(&inputs[0])
    }

    /// The matrix that a [`Generator`] describes. Most kinds take no room until they are saved.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Field, Generator, Kind, Limits, Operations};
    /// let vast = Generator::new(Kind::Random, 1_000_000, 1_000_000);
    /// assert_eq!(DiskMatrix::generate(Field::GF2, &vast, &Limits::default())?.rows(), 1_000_000);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn generate(field: Field, generator: &Generator, limits: &Limits) -> Result<Self> {
        Operand::made_by(Operation::Generate(Domain::Field(field), generator.0).job(&[])?, limits).map(Self)
    }

    /// The matrix that [`Matrix::from_entries`] would give, in no more room than the entries take.
    ///
    /// ```
    /// # use gfmat::{DiskMatrix, Field, Limits, Operations};
    /// let entries = [(5, 999_999, 1), (7, 7, 1)];
    /// let a = DiskMatrix::from_entries(Field::GF2, 1_000_000, 1_000_000, entries, &Limits::default())?;
    /// assert_eq!(a.trace()?, 1);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn from_entries(
        field: Field,
        rows: usize,
        cols: usize,
        entries: impl IntoIterator<Item = (usize, usize, u64)>,
        limits: &Limits,
    ) -> Result<Self> {
        let job = Operation::FromEntries(field, (rows, cols), entries.into_iter().collect()).job(&[])?;
        Operand::made_by(job, limits).map(Self)
    }

    /// Reads one entry. For many, load a slice.
    ///
    /// ```
    /// # use gfmat::{Field, Limits, Matrix};
    /// let a = Matrix::identity(Field::GF2, 9)?;
    /// assert_eq!(a.to_disk_matrix(&Limits::default()).entry(8, 8)?, 1);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn entry(&self, row: usize, col: usize) -> Result<u64> {
        shapes::require_within(self.0.matrix().shape(), row, col)?;
        self.0.matrix().entry(row, col)
    }

    /// This matrix under other limits, which its results inherit.
    ///
    /// ```
    /// # use gfmat::{Field, Limits, Matrix, Operations};
    /// let a = Matrix::identity(Field::GF2, 9)?;
    /// let starved = a.to_disk_matrix(&Limits::default().memory(1000));
    /// assert_eq!(starved.with_limits(&Limits::default()).rank()?, 9);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn with_limits(&self, limits: &Limits) -> Self {
        Self(Operand { limits: limits.clone(), ..self.operand() })
    }
}

impl Matrix {
    /// This matrix as a [`DiskMatrix`], for operations that keep to `limits`, and for saving.
    ///
    /// ```
    /// use gfmat::{Field, Limits, Matrix, Operations};
    ///
    /// let matrix = Matrix::identity(Field::GF2, 100)?.to_disk_matrix(&Limits::default().memory(64 << 20));
    /// assert_eq!(matrix.rank()?, 100);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn to_disk_matrix(&self, limits: &Limits) -> DiskMatrix {
        DiskMatrix(Operand::of_handle(self.operand().handle, limits))
    }
}

impl Sealed for DiskMatrix {
    fn operand(&self) -> Operand {
        self.0.clone()
    }

    fn from_operand(operand: Operand) -> Result<Self> {
        Ok(Self(Operand { handle: ops::keep(operand.limits.runner(), operand.handle)?, ..operand }))
    }
}

impl Operations for DiskMatrix {}

impl fmt::Debug for DiskMatrix {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.title())
    }
}
