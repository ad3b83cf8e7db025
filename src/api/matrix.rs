//! A matrix in memory, over a finite field.

use std::fmt;
use std::ops::Index;
use std::path::Path;
use std::str::FromStr;
use std::sync::{Arc, LazyLock};

use super::element::or_panic;
use super::operand::{Operand, Sealed};
use super::row_cache::RowCache;
use super::{Generator, Limits, Operations, ReadOptions};
use crate::dense::Block;
use crate::domain::{Domain, Field, Scalar};
use crate::error::{Error, Result};
use crate::formats::Format;
use crate::ops::{Computed, Kind, Method, Operation, Rank};
use crate::session::{Handle, ToHandle, View};
use crate::shapes;
use crate::store::{LazyMatrix, check_dimensions};

/// A matrix in memory, over one finite field. [`Operations`] has its algebra.
///
/// Cloning is cheap: the entries are copied only when a clone is changed. Operations run on the current rayon pool, and
/// take what memory they need; for limits, progress and cancelling, see [`Matrix::to_disk_matrix`].
///
/// ```
/// use gfmat::{Matrix, Operations};
///
/// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
/// assert_eq!(a.invert()?.to_rows(), [[6, 3], [1, 5]]);
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone)]
pub struct Matrix {
    field: Field,
    entries: Arc<Block>,
    unpacked: RowCache<u64>,
}

impl Matrix {
    /// A matrix of zeros.
    ///
    /// ```
    /// let zeros = gfmat::Matrix::zeros(gfmat::Field::GF2, 1, 3)?;
    /// assert_eq!(zeros.to_rows(), [[0, 0, 0]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn zeros(field: Field, rows: usize, cols: usize) -> Result<Self> {
        check_dimensions(rows as u64, cols as u64)?;
        Ok(Self::of_block(field, Block::zeros(rows, cols, field.entry_bits())?))
    }

    /// The identity.
    ///
    /// ```
    /// let identity = gfmat::Matrix::identity(gfmat::Field::GF2, 2)?;
    /// assert_eq!(identity.to_rows(), [[1, 0], [0, 1]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn identity(field: Field, size: usize) -> Result<Self> {
        check_dimensions(size as u64, size as u64)?;
        Self::load(&LazyMatrix::identity(field, size))
    }

    /// The uniformly random matrix that `gfmat gen` makes of this seed.
    ///
    /// ```
    /// let random = |seed| gfmat::Matrix::random(gfmat::Field::GF2, 20, 30, seed);
    /// assert_eq!(random(1)?, random(1)?);
    /// assert_ne!(random(1)?, random(2)?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn random(field: Field, rows: usize, cols: usize, seed: u64) -> Result<Self> {
        Self::generate(field, &Generator::new(Kind::Random, rows, cols).seed(seed))
    }

    /// A matrix with these rows, which are equally long and hold only elements of the field.
    ///
    /// ```
    /// use gfmat::{Field, Matrix};
    ///
    /// assert!(Matrix::from_rows(Field::GF2, [[1, 0], [1, 1]]).is_ok());
    /// assert!(Matrix::from_rows(Field::GF2, [[1, 2]]).is_err());
    /// assert!(Matrix::from_rows(Field::GF2, [vec![1, 0], vec![1]]).is_err());
    /// ```
    pub fn from_rows<Row: AsRef<[u64]>>(field: Field, rows: impl AsRef<[Row]>) -> Result<Self> {
        let rows = rows.as_ref();
        let shape = shapes::of_rows(rows.iter().map(|row| row.as_ref().len()))?;
        Self::from_fn(field, shape.0, shape.1, |row, col| rows[row].as_ref()[col])
    }

    /// All entries, row by row.
    ///
    /// ```
    /// let matrix = gfmat::Matrix::from_rows("256".parse()?, [[1, 255]])?;
    /// assert_eq!(matrix.to_rows(), [[1, 255]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn to_rows(&self) -> Vec<Vec<u64>> {
        let view = self.entries.view();
        (0..view.rows()).map(|row| (0..view.cols()).map(|col| view.get(row, col)).collect()).collect()
    }

    /// One entry; `None` outside the matrix.
    ///
    /// ```
    /// let identity = gfmat::Matrix::identity(gfmat::Field::GF2, 2)?;
    /// assert_eq!((identity.get(1, 1), identity.get(1, 2)), (Some(1), None));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn get(&self, row: usize, col: usize) -> Option<u64> {
        let view = self.entries.view();
        (row < view.rows() && col < view.cols()).then(|| view.get(row, col))
    }

    /// Changes one entry.
    ///
    /// ```
    /// let zeros = gfmat::Matrix::zeros("5".parse()?, 1, 2)?;
    /// let mut changed = zeros.clone();
    /// changed.set(0, 1, 4)?;
    /// assert_eq!((zeros.get(0, 1), changed.get(0, 1)), (Some(0), Some(4)));
    /// assert!(changed.set(0, 1, 5).is_err() && changed.set(1, 0, 0).is_err());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn set(&mut self, row: usize, col: usize, value: u64) -> Result<()> {
        shapes::require_within(self.shape(), row, col)?;
        require_element(self.field, row, col, value)?;
        if Arc::get_mut(&mut self.entries).is_none() {
            self.entries = Self::load(&self.lazy())?.entries;
        }
        Arc::get_mut(&mut self.entries).expect("a fresh copy is not shared").view_mut().set(row, col, value);
        self.unpacked.set(row, col, value);
        Ok(())
    }

    /// Writes a file as [`DiskMatrix::save`](crate::DiskMatrix::save) does.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("identity.txt");
    /// gfmat::Matrix::identity(gfmat::Field::GF2, 2)?.save(&path)?;
    /// assert_eq!(std::fs::read_to_string(&path)?, "1 0\n0 1\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Operand::new(self.lazy(), &Limits::default()).save(path.as_ref())
    }

    /// The matrix whose entries a function gives, from their row and column.
    ///
    /// ```
    /// # use gfmat::Matrix;
    /// let a = Matrix::from_fn("7".parse()?, 2, 2, |row, col| (2 * row + col) as u64)?;
    /// assert_eq!(a.to_vec(), [0, 1, 2, 3]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn from_fn(field: Field, rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> u64) -> Result<Self> {
        let mut matrix = Self::zeros(field, rows, cols)?;
        let mut view = Arc::get_mut(&mut matrix.entries).expect("a new matrix is not shared").view_mut();
        for row in 0..if cols > 0 { rows } else { 0 } {
            for col in 0..cols {
                let value = entry(row, col);
                require_element(field, row, col, value)?;
                view.set(row, col, value);
            }
        }
        Ok(matrix)
    }

    /// Makes a matrix from all entries, row by row, in any unsigned type.
    ///
    /// ```
    /// # use gfmat::Matrix;
    /// let a = Matrix::from_slice("256".parse()?, 2, 2, &[1_u8, 2, 3, 255])?;
    /// assert_eq!(a[(1, 1)], 255);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn from_slice<T: Copy + Into<u64>>(field: Field, rows: usize, cols: usize, entries: &[T]) -> Result<Self> {
        shapes::require_count((rows, cols), entries.len())?;
        Self::from_fn(field, rows, cols, |row, col| entries[row * cols + col].into())
    }

    /// All entries, row by row, in one list.
    ///
    /// ```
    /// # use gfmat::{Field, Matrix};
    /// assert_eq!(Matrix::identity(Field::GF2, 2)?.to_vec(), [1, 0, 0, 1]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn to_vec(&self) -> Vec<u64> {
        let view = self.entries.view();
        (0..view.rows() * view.cols()).map(|place| view.get(place / view.cols(), place % view.cols())).collect()
    }

    /// Makes a matrix from packed rows, as in the format `raw`. Over GF(2) a byte holds 8 entries, the lowest bit first,
    /// and each row starts a byte. Otherwise an entry is the least of 1, 2, 4 or 8 bytes that holds the field,
    /// little-endian.
    ///
    /// ```
    /// # use gfmat::{Field, Matrix};
    /// let a = Matrix::from_bytes(Field::GF2, 2, 3, &[0b101, 0b110])?;
    /// assert_eq!(a.to_rows(), [[1, 0, 1], [0, 1, 1]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn from_bytes(field: Field, rows: usize, cols: usize, bytes: &[u8]) -> Result<Self> {
        let options = ReadOptions::default().field(field).format("raw")?.size(rows, cols);
        Self::from_operand(Operand::parse(bytes, &options.0, false)?)
    }

    /// The packed rows, as [`Matrix::from_bytes`] takes them.
    ///
    /// ```
    /// # use gfmat::{Field, Matrix};
    /// assert_eq!(Matrix::identity(Field::GF2, 3)?.to_bytes()?, [1, 2, 4]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.operand().to_bytes(Format::Raw)
    }

    /// Makes a matrix from the row, column and value of some entries, in any order. Those at one place add up, and all
    /// others are zero. [`Operations::nonzero_entries`] is the way back.
    ///
    /// ```
    /// # use gfmat::Matrix;
    /// let a = Matrix::from_entries("7".parse()?, 2, 2, [(1, 0, 5), (0, 1, 1), (1, 0, 4)])?;
    /// assert_eq!(a.to_rows(), [[0, 1], [2, 0]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn from_entries(
        field: Field,
        rows: usize,
        cols: usize,
        entries: impl IntoIterator<Item = (usize, usize, u64)>,
    ) -> Result<Self> {
        let job = Operation::FromEntries(field, (rows, cols), entries.into_iter().collect()).job(&[])?;
        Self::from_operand(Operand::made_by(job, &Limits::in_memory())?)
    }

    /// The matrix that a [`Generator`] describes.
    ///
    /// ```
    /// # use gfmat::{Field, Generator, Kind, Matrix, Operations};
    /// let a = Matrix::generate(Field::GF2, &Generator::new(Kind::Invertible, 40, 40))?;
    /// assert_eq!(a.det()?, 1);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn generate(field: Field, generator: &Generator) -> Result<Self> {
        let job = Operation::Generate(Domain::Field(field), generator.0).job(&[])?;
        Self::from_operand(Operand::made_by(job, &Limits::in_memory())?)
    }

    /// Reads a file as [`DiskMatrix::open`](crate::DiskMatrix::open) does, into memory.
    ///
    /// ```
    /// # use gfmat::{Field, Matrix};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a.mtx");
    /// Matrix::identity(Field::GF2, 3)?.save(&path)?;
    /// assert_eq!(Matrix::open(&path, None)?, Matrix::identity(Field::GF2, 3)?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn open(path: impl AsRef<Path>, field: Option<Field>) -> Result<Self> {
        Self::from_operand(Operand::open(path.as_ref(), &ReadOptions::over(field).0, false, &Limits::default())?)
    }

    fn shape(&self) -> (usize, usize) {
        (self.entries.view().rows(), self.entries.view().cols())
    }

    pub(super) fn lazy(&self) -> LazyMatrix {
        LazyMatrix::resident(self.field, self.entries.clone(), None)
    }

    fn load(matrix: &LazyMatrix) -> Result<Self> {
        Ok(Self::of_block(matrix.field(), matrix.to_block()?))
    }

    /// Runs an operation that has a shortcut. `convert` brings what its job gives to the form that the shortcut gives.
    fn compute<T: 'static, const N: usize>(
        operation: Operation,
        operands: [&Self; N],
        convert: impl FnOnce(T) -> Result<Computed> + Send + 'static,
    ) -> Result<Computed> {
        static IN_MEMORY: LazyLock<Limits> = LazyLock::new(Limits::in_memory);
        let shortcut = operation.shortcut();
        let job = |matrices: &[LazyMatrix]| Ok(operation.job(matrices)?.then(|result, _| convert(result)));
        Ok(IN_MEMORY.runner().run(&operands, shortcut, job)?.value)
    }

    /// Runs an operation that has a shortcut and gives a matrix.
    fn block_of<const N: usize>(operation: Operation, operands: [&Self; N]) -> Result<Self> {
        let loaded = |matrix: LazyMatrix| Ok(Computed::Matrix(matrix.field(), matrix.to_block()?));
        let Computed::Matrix(field, entries) = Self::compute(operation, operands, loaded)? else {
            unreachable!("this operation gives a matrix")
        };
        Ok(Self::of_block(field, entries))
    }

    pub(super) fn of_block(field: Field, entries: Block) -> Self {
        Self { field, entries: Arc::new(entries), unpacked: RowCache::default() }
    }
}

fn require_element(field: Field, row: usize, col: usize, value: u64) -> Result<()> {
    match value <= field.largest() {
        true => Ok(()),
        false => Err(Error::input(format!("row {row}, column {col}: {value} is not an element of {field}"))),
    }
}

impl ToHandle for &Matrix {
    fn to_handle(&self) -> Handle {
        Handle::new(self.lazy(), None)
    }

    fn packed(&self) -> Option<(Field, View<'_>)> {
        Some((self.field, self.entries.view()))
    }
}

impl Sealed for Matrix {
    fn operand(&self) -> Operand {
        Operand::new(self.lazy(), &Limits::in_memory())
    }

    fn from_operand(operand: Operand) -> Result<Self> {
        Self::load(operand.matrix())
    }
}

impl Operations for Matrix {
    fn field(&self) -> Field {
        self.field
    }

    fn rows(&self) -> usize {
        self.shape().0
    }

    fn cols(&self) -> usize {
        self.shape().1
    }

    fn invert(&self) -> Result<Self> {
        Self::block_of(Operation::Invert { method: Method::Auto, base_case: None }, [self])
    }

    fn rank(&self) -> Result<usize> {
        let rank = |found: Rank| Ok(Computed::Rank(found.rank));
        let Computed::Rank(rank) = Self::compute(Operation::Rank { wants_profile: false }, [self], rank)? else {
            unreachable!("this operation gives a rank")
        };
        Ok(rank)
    }

    fn det(&self) -> Result<u64> {
        let field = self.field;
        let entry = move |determinant: Scalar| Ok(Computed::Entry(field, determinant.into_word()));
        let Computed::Entry(_, determinant) = Self::compute(Operation::Det, [self], entry)? else {
            unreachable!("this operation gives an entry")
        };
        Ok(determinant)
    }

    fn mul(&self, other: &Self) -> Result<Self> {
        Self::block_of(Operation::Mul, [self, other])
    }
}

impl PartialEq for Matrix {
    fn eq(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.entries.view(), other.entries.view());
        // The bits past the last column are always zero here.
        (self.field, ours.rows(), ours.cols()) == (other.field, theirs.rows(), theirs.cols())
            && (0..ours.rows()).all(|row| ours.row(row) == theirs.row(row))
    }
}

impl Eq for Matrix {}

/// `a[(row, col)]`, which panics outside the matrix. Over fields of more than 256 elements it keeps an unpacked copy
/// of each row that it has touched; [`Matrix::get`] does not.
impl Index<(usize, usize)> for Matrix {
    type Output = u64;

    #[track_caller]
    fn index(&self, (row, col): (usize, usize)) -> &u64 {
        static BYTES: [u64; 256] = {
            let mut bytes = [0; 256];
            let mut byte = 0;
            while byte < 256 {
                bytes[byte] = byte as u64;
                byte += 1;
            }
            bytes
        };
        or_panic(shapes::require_within(self.shape(), row, col));
        let view = self.entries.view();
        BYTES.get(view.get(row, col) as usize).unwrap_or_else(|| {
            &self.unpacked.row(row, view.rows(), || (0..view.cols()).map(|col| view.get(row, col)).collect())[col]
        })
    }
}

/// Shows the whole matrix in the text format, which parses back to the same matrix.
impl fmt::Display for Matrix {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.operand().display(formatter)
    }
}

/// Reads any text that a file could hold, such as `matrix(GF(7), [[1, 2], [3, 4]])`.
impl FromStr for Matrix {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::from_operand(Operand::parse(text.as_bytes(), &ReadOptions::default().0, false)?)
    }
}

/// Shows the shape, the field and the corners.
impl fmt::Debug for Matrix {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.operand().debug(formatter)
    }
}
