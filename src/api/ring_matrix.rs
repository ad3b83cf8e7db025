//! A matrix in memory, over Q, Z/n or R.

use std::fmt;
use std::ops::Index;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use dashu_ratio::RBig;

use super::element::or_panic;
use super::operand::{Operand, Sealed};
use super::row_cache::RowCache;
use super::{Accuracy, Element, Generator, Limits, Numeric, Operations, ReadOptions, Ring};
use crate::dense::AnyGrid;
use crate::domain::{Domain, Number, Scalar, with_number_type};
use crate::error::{Error, Result};
use crate::ops::{self, Kind, Operation, Rank};
use crate::shapes;
use crate::store::LazyMatrix;

/// A matrix in memory, over a [`Ring`]. [`Operations`] has its algebra; what a ring lacks is an error that says which have it.
///
/// Cloning is cheap: the entries are copied only when a clone is changed.
///
/// ```
/// # use gfmat::{Generator, Kind, Operations, Ring, RingMatrix};
/// let hilbert = RingMatrix::generate(Ring::Q, &Generator::new(Kind::Hilbert, 3, 3))?;
/// assert_eq!(hilbert.det()?.to_string(), "1/2160");
/// let key = RingMatrix::from_rows(Ring::modulo(26)?, [[3, 3], [2, 5]])?;
/// assert_eq!(key.invert()?, RingMatrix::from_rows(key.field(), [[15, 17], [20, 9]])?);
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone)]
pub struct RingMatrix {
    grid: Arc<AnyGrid>,
    limits: Limits,
    accuracy: ops::Accuracy,
    unpacked: RowCache<Element>,
}

impl RingMatrix {
    /// A matrix of zeros.
    ///
    /// ```
    /// # use gfmat::{Ring, RingMatrix};
    /// assert!(RingMatrix::zeros(Ring::Q, 2, 3)?[(1, 2)].is_zero());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn zeros(ring: Ring, rows: usize, cols: usize) -> Result<Self> {
        Self::generate(ring, &Generator::new(Kind::Zero, rows, cols))
    }

    /// The identity.
    ///
    /// ```
    /// # use gfmat::{Ring, RingMatrix};
    /// assert_eq!(RingMatrix::identity(Ring::R, 2)?.to_f64_vec(), [1.0, 0.0, 0.0, 1.0]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn identity(ring: Ring, size: usize) -> Result<Self> {
        Self::generate(ring, &Generator::new(Kind::Identity, size, size))
    }

    /// The matrix that a [`Generator`] describes.
    ///
    /// ```
    /// # use gfmat::{Generator, Kind, Operations, Ring, RingMatrix};
    /// let a = RingMatrix::generate(Ring::Q, &Generator::new(Kind::Random, 5, 7).rank(2))?;
    /// assert_eq!(a.rank()?, 2);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn generate(ring: Ring, generator: &Generator) -> Result<Self> {
        let job = Operation::Generate(Domain::Ring(ring.0), generator.0).job(&[])?;
        Self::from_operand(Operand::made_by(job, &Limits::default())?)
    }

    /// The matrix whose entries a function gives, from their row and column. They are reduced in Z/n, and rounded in R.
    ///
    /// ```
    /// # use gfmat::{Generator, Kind, Ring, RingMatrix};
    /// let a = RingMatrix::from_fn(Ring::Q, 2, 2, |row, col| format!("1/{}", row + col + 1))?;
    /// assert_eq!(a, RingMatrix::generate(Ring::Q, &Generator::new(Kind::Hilbert, 2, 2))?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn from_fn<T: Numeric>(
        ring: Ring,
        rows: usize,
        cols: usize,
        mut entry: impl FnMut(usize, usize) -> T,
    ) -> Result<Self> {
        let mut matrix = Self::zeros(ring, rows, cols)?;
        for place in 0..rows * cols {
            matrix.set(place / cols, place % cols, entry(place / cols, place % cols))?;
        }
        Ok(matrix)
    }

    /// A matrix with these rows, which are equally long.
    ///
    /// ```
    /// # use gfmat::{Ring, RingMatrix};
    /// let a = RingMatrix::from_rows(Ring::Q, [["1/2", "0.25"], ["-3", "1e2"]])?;
    /// assert_eq!(a[(0, 1)].to_string(), "1/4");
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn from_rows<T: Numeric, Row: AsRef<[T]>>(ring: Ring, rows: impl AsRef<[Row]>) -> Result<Self> {
        let rows = rows.as_ref();
        let shape = shapes::of_rows(rows.iter().map(|row| row.as_ref().len()))?;
        Self::from_fn(ring, shape.0, shape.1, |row, col| &rows[row].as_ref()[col])
    }

    /// Makes a matrix from all entries, row by row.
    ///
    /// ```
    /// # use gfmat::{Ring, RingMatrix};
    /// let a = RingMatrix::from_slice(Ring::R, 1, 2, &[0.5, -2.0])?;
    /// assert_eq!(a.to_f64_vec(), [0.5, -2.0]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn from_slice(ring: Ring, rows: usize, cols: usize, entries: &[impl Numeric]) -> Result<Self> {
        shapes::require_count((rows, cols), entries.len())?;
        Self::from_fn(ring, rows, cols, |row, col| &entries[row * cols + col])
    }

    /// Makes a matrix from the row, column and value of some entries, in any order. Those at one place add up, and all
    /// others are zero.
    ///
    /// ```
    /// # use gfmat::{Ring, RingMatrix};
    /// let a = RingMatrix::from_entries(Ring::Q, 1, 2, [(0, 1, "1/2"), (0, 1, "1/4")])?;
    /// assert_eq!(a.to_f64_vec(), [0.0, 0.75]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn from_entries<T: Numeric>(
        ring: Ring,
        rows: usize,
        cols: usize,
        entries: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self> {
        let mut matrix = Self::zeros(ring, rows, cols)?;
        for (row, col, value) in entries {
            shapes::require_within((rows, cols), row, col)?;
            matrix.set_rational(row, col, matrix.grid.rational(row, col) + value.exactly()?.0)?;
        }
        Ok(matrix)
    }

    /// The rank over Q of the matrix that [`RingMatrix::from_entries`] would give, which may be too large to hold.
    ///
    /// ```
    /// # use gfmat::{Limits, RingMatrix};
    /// let path = (1..100_000).flat_map(|edge| [(edge, edge - 1, 1), (edge, edge, -1)]);
    /// assert_eq!(RingMatrix::rank_of_entries(100_000, 100_000, path, &Limits::default())?, 99_999);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn rank_of_entries<T: Numeric>(
        rows: usize,
        cols: usize,
        entries: impl IntoIterator<Item = (usize, usize, T)>,
        limits: &Limits,
    ) -> Result<usize> {
        let entries = entries.into_iter().map(|(row, col, value)| Ok((row, col, value.exactly()?.0)));
        let listed = ops::from_ring_entries(Ring::Q.0, (rows, cols), entries.collect::<Result<_>>()?)?;
        let operand = Operand::made_by(listed, limits)?;
        let job = Operation::Rank { wants_profile: false }.job::<Rank>(std::slice::from_ref(operand.matrix()))?;
        Ok(operand.evaluate(job)?.rank)
    }

    /// Reads a file. `ring` is as `--field`: needed where the file names none, and an error if it contradicts the file.
    ///
    /// ```
    /// # use gfmat::{Ring, RingMatrix};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a.csv");
    /// std::fs::write(&path, "0.5,2\n")?;
    /// assert_eq!(RingMatrix::open(&path, Some(Ring::Q))?[(0, 0)].to_string(), "1/2");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn open(path: impl AsRef<Path>, ring: Option<Ring>) -> Result<Self> {
        Self::open_with(path, &ReadOptions::over(ring), &Limits::default())
    }

    /// Reads a file that needs more than its ring to be settled.
    ///
    /// ```
    /// # use gfmat::{Limits, ReadOptions, Ring, RingMatrix};
    /// # let directory = tempfile::tempdir()?;
    /// let path = directory.path().join("a.txt");
    /// std::fs::write(&path, "1 2\n3 4\n")?;
    /// let options = ReadOptions::default().field(Ring::R).header(false);
    /// assert_eq!(RingMatrix::open_with(&path, &options, &Limits::default())?.to_f64_vec().len(), 4);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn open_with(path: impl AsRef<Path>, options: &ReadOptions, limits: &Limits) -> Result<Self> {
        Self::from_operand(Operand::open(path.as_ref(), &options.0, true, limits)?)
    }

    /// Replaces a file atomically. Its extension gives the format, as for `-o`; without one it is gfm.
    ///
    /// ```
    /// # use gfmat::{Ring, RingMatrix};
    /// # let directory = tempfile::tempdir()?;
    /// let a = RingMatrix::from_rows(Ring::Q, [[2, 0], [1, 3]])?;
    /// a.save(directory.path().join("a.gfm"))?;
    /// assert_eq!(RingMatrix::open(directory.path().join("a.gfm"), None)?, a);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.operand().save(path.as_ref())
    }

    /// One entry; `None` outside the matrix.
    ///
    /// ```
    /// # use gfmat::{Ring, RingMatrix};
    /// let a = RingMatrix::from_rows(Ring::Q, [[2, 0], [1, 3]])?;
    /// assert_eq!((a.get(1, 1), a.get(2, 0)), (Some(Ring::Q.element(3)?), None));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn get(&self, row: usize, col: usize) -> Option<Element> {
        (row < self.grid.rows && col < self.grid.cols).then(|| self.element(row, col))
    }

    /// Changes one entry.
    ///
    /// ```
    /// # use gfmat::{Ring, RingMatrix};
    /// let mut a = RingMatrix::zeros(Ring::modulo(26)?, 1, 1)?;
    /// a.set(0, 0, -1)?;
    /// assert_eq!(a[(0, 0)].to_u64(), Some(25));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn set(&mut self, row: usize, col: usize, value: impl Numeric) -> Result<()> {
        shapes::require_within(self.grid.shape(), row, col)?;
        self.set_rational(
            row,
            col,
            value.exactly().map_err(|error| error.at(format_args!("row {row}, column {col}")))?.0,
        )
    }

    /// All entries, row by row.
    ///
    /// ```
    /// # use gfmat::{Ring, RingMatrix};
    /// let a = RingMatrix::from_rows(Ring::Q, [[2, 0], [1, 3]])?;
    /// assert_eq!(a.to_rows()[1][1], Ring::Q.element(3)?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn to_rows(&self) -> Vec<Vec<Element>> {
        (0..self.grid.rows).map(|row| (0..self.grid.cols).map(|col| self.element(row, col)).collect()).collect()
    }

    /// The nearest float to each entry, row by row in one list.
    ///
    /// ```
    /// # use gfmat::{Ring, RingMatrix};
    /// let a = RingMatrix::from_rows(Ring::Q, [[2, 0], [1, 3]])?;
    /// assert_eq!(a.to_f64_vec(), [2.0, 0.0, 1.0, 3.0]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn to_f64_vec(&self) -> Vec<f64> {
        let grid = &self.grid;
        match grid.ring == Ring::R.0 {
            true => grid.grid::<f64>().entries.clone(),
            false => (0..grid.rows * grid.cols)
                .map(|place| grid.rational(place / grid.cols, place % grid.cols).to_f64().value())
                .collect(),
        }
    }

    /// This matrix under other limits, which its results inherit. The result of an operation is held in memory, so one
    /// that does not fit the limits is refused.
    ///
    /// ```
    /// # use gfmat::{Limits, Operations, Ring, RingMatrix};
    /// let a = RingMatrix::from_rows(Ring::Q, [[2, 0], [1, 3]])?;
    /// assert!(a.with_limits(&Limits::default().memory(1000)).invert().is_err());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn with_limits(&self, limits: &Limits) -> Self {
        let mut same = self.clone();
        same.limits = limits.clone();
        same.limits.settings.tolerance = self.limits.settings.tolerance.clone();
        same
    }

    /// Over R, has singular values up to this count as zero, in place of what rounding explains.
    ///
    /// ```
    /// # use gfmat::{Operations, Ring, RingMatrix};
    /// let a = RingMatrix::from_rows(Ring::R, [[1.0, 0.0], [0.0, 1e-9]])?;
    /// assert_eq!((a.rank()?, a.with_tolerance(1e-6)?.rank()?), (2, 1));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn with_tolerance(&self, tolerance: impl Numeric) -> Result<Self> {
        let tolerance = tolerance.exactly()?.0;
        if tolerance < RBig::ZERO {
            return Err(Error::input("a tolerance is from 0 up"));
        }
        let mut same = self.clone();
        same.limits.settings.tolerance = Some(tolerance);
        Ok(same)
    }

    /// How far this matrix can be trusted, if it is the result of an operation over R.
    ///
    /// ```
    /// # use gfmat::{Operations, Ring, RingMatrix};
    /// let a = RingMatrix::from_rows(Ring::R, [[2, 3], [1, 1]])?;
    /// assert!(a.invert()?.accuracy().residual.unwrap() < 1e-15);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn accuracy(&self) -> Accuracy {
        let found = self.accuracy;
        let [residual, condition, tolerance] = [found.residual, found.condition, found.tolerance]
            .map(|logarithm| logarithm.map(|power| 10_f64.powf(power)));
        Accuracy { residual, condition, tolerance }
    }

    fn element(&self, row: usize, col: usize) -> Element {
        Element(Scalar::Ring(self.grid.ring, self.grid.rational(row, col)))
    }

    fn set_rational(&mut self, row: usize, col: usize, value: RBig) -> Result<()> {
        let grid = &mut self.grid;
        let ring = grid.ring;
        with_number_type!(ring, T => {
            let number = T::from_rational(value, ring).map_err(|error| error.at(format_args!("row {row}, column {col}")))?;
            if Arc::get_mut(grid).is_none() {
                *grid = AnyGrid::new(ring, grid.grid::<T>().clone())?.into();
            }
            Arc::get_mut(grid).expect("a fresh copy is not shared").grid_mut()[(row, col)] = number;
        });
        if !self.unpacked.is_empty() {
            self.unpacked.set(row, col, self.element(row, col));
        }
        self.accuracy = ops::Accuracy::default();
        Ok(())
    }
}

impl Sealed for RingMatrix {
    fn operand(&self) -> Operand {
        Operand { accuracy: self.accuracy, ..Operand::new(LazyMatrix::of_shared_grid(self.grid.clone()), &self.limits) }
    }

    fn from_operand(operand: Operand) -> Result<Self> {
        let grid = ops::load_grid(operand.limits.runner(), operand.matrix())?;
        Ok(Self { grid, limits: operand.limits, accuracy: operand.accuracy, unpacked: RowCache::default() })
    }
}

impl Operations<Ring> for RingMatrix {}

impl PartialEq for RingMatrix {
    fn eq(&self, other: &Self) -> bool {
        let ring = self.grid.ring;
        ring == other.grid.ring && with_number_type!(ring, T => self.grid.grid::<T>() == other.grid.grid::<T>())
    }
}

impl Eq for RingMatrix {}

/// `a[(row, col)]`, which panics outside the matrix. It keeps a copy of each row that it has touched;
/// [`RingMatrix::get`] does not.
impl Index<(usize, usize)> for RingMatrix {
    type Output = Element;

    #[track_caller]
    fn index(&self, (row, col): (usize, usize)) -> &Element {
        let grid = &self.grid;
        or_panic(shapes::require_within(grid.shape(), row, col));
        &self.unpacked.row(row, grid.rows, || (0..grid.cols).map(|col| self.element(row, col)).collect())[col]
    }
}

/// Shows the whole matrix in the text format, which parses back to the same matrix.
impl fmt::Display for RingMatrix {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.operand().display(formatter)
    }
}

/// Reads any text that a file could hold and that names its ring, such as `matrix(QQ, [[1/2, 3]])`.
impl FromStr for RingMatrix {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::from_operand(Operand::parse(text.as_bytes(), &ReadOptions::default().0, true)?)
    }
}

/// Shows the shape, the ring and the corners.
impl fmt::Debug for RingMatrix {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.operand().debug(formatter)
    }
}
