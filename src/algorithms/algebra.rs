//! What the algorithms over Q, Z/n and R have in common.

use dashu_int::IBig;
use dashu_ratio::RBig;

use crate::dense::{AnyGrid, Grid};
use crate::domain::{Number, Ring};
use crate::engine::Engine;
use crate::error::{Error, Message, Result, Setting, message};
use crate::named::named_enum;
use crate::progress::Progress;
use crate::store::{HeldGrid, LazyMatrix};

named_enum! {
    /// A way to write a matrix as a product.
    ///
    /// ```
    /// # use gfmat::{Factorisation, Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1], [2, 3]])?;
    /// let factors = a.factor(Factorisation::Leu)?;
    /// assert_eq!(factors[1].to_rows(), [[0, 1], [1, 0]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[non_exhaustive]
    pub enum Factorisation {
        /// A = P·L·U, with P a permutation, L unit lower and U in echelon form
        Plu = "plu",
        /// A = L·E·U, with L lower and U upper, both invertible, and a 1 in E for each pivot
        Leu = "leu",
        /// A = L·D·U, with L and U unit triangular, and at most one entry in a row or column of D
        Ldu = "ldu",
        /// A = V·W·U, with V and U upper and invertible, and W like E
        Bruhat = "bruhat",
        /// Over Q: A·S = S·T, with S invertible and T tridiagonal
        Tridiagonal = "tridiagonal",
        /// Over R: A = L·Lᵀ, with L lower
        Cholesky = "cholesky",
        /// Over R: A = Q·R, with Q orthogonal and R upper
        Qr = "qr",
        /// Over R: A = U·B·Vᵀ, with U and V orthogonal and B bidiagonal
        Bidiagonal = "bidiagonal",
        /// Over R: A = U·S·Vᵀ, with the singular values in S
        Svd = "svd",
        /// Over R: A·V = V·D, with D diagonal but for a 2×2 block for each complex pair
        Eigen = "eigen",
    }
}

impl Factorisation {
    /// The names of the factors, in the order in which they are returned.
    pub(crate) fn letters(self) -> &'static str {
        match self {
            Self::Plu => "PLU",
            Self::Leu => "LEU",
            Self::Ldu => "LDU",
            Self::Bruhat => "VWU",
            Self::Tridiagonal => "ST",
            Self::Cholesky => "L",
            Self::Qr => "QR",
            Self::Bidiagonal => "UBV",
            Self::Svd => "USV",
            Self::Eigen => "VD",
        }
    }

    pub(crate) fn missing_in(self, name: &str) -> Error {
        let rings = match self {
            Self::Plu => FIELDS,
            Self::Leu | Self::Ldu | Self::Bruhat => EXACT_FIELDS,
            Self::Tridiagonal => "Q",
            _ => "R",
        };
        missing(&format!("factor {self:?}").to_lowercase(), name, rings)
    }
}

pub(crate) const FIELDS: &str = "finite fields, Q and R";
pub(crate) const EXACT_RINGS: &str = "finite fields, Q and Z/n";
pub(crate) const EXACT_FIELDS: &str = "finite fields and Q";

pub(crate) fn missing(operation: &str, name: &str, rings: &str) -> Error {
    missing_option(format!("`{operation}`").into(), name, rings)
}

/// The refusal of something that only other domains than the one of this name have.
pub(crate) fn missing_option(option: Message, name: &str, rings: &str) -> Error {
    Error::input(message!(
        "there is no {} over {name}, only over {rings}; {} names the ring of a file that names none",
        option,
        Setting::Field
    ))
}

/// The first independent rows and columns, where a ring can tell them.
pub(crate) struct Rank {
    pub(crate) rank: usize,
    pub(crate) profile: Option<[Vec<usize>; 2]>,
}

pub(crate) struct Factors<M> {
    pub(crate) matrices: Vec<M>,
    pub(crate) rank: Option<usize>,
}

/// The operations of R, for floats of either kind. They work in memory, and the caller has checked the shapes.
pub(crate) trait Algebra {
    type Element: Number;

    fn ring(&self) -> Ring;
    fn engine(&self) -> &Engine;
    /// How far the last result can be trusted.
    fn accuracy(&self) -> Accuracy;
    fn product(&self, a: &Grid<Self::Element>, b: &Grid<Self::Element>) -> Result<Grid<Self::Element>>;
    fn inverse(&self, matrix: &Grid<Self::Element>) -> Result<Grid<Self::Element>>;
    fn determinant(&self, matrix: &Grid<Self::Element>) -> Result<Self::Element>;
    fn power(&self, matrix: &Grid<Self::Element>, exponent: &IBig) -> Result<Grid<Self::Element>>;
    fn rank(&self, matrix: &Grid<Self::Element>, wants_profile: bool) -> Result<Rank>;
    fn solve(&self, a: &Grid<Self::Element>, b: &Grid<Self::Element>) -> Result<Grid<Self::Element>>;
    fn pseudoinverse(&self, matrix: &Grid<Self::Element>) -> Result<Grid<Self::Element>>;
    fn factor(&self, kind: Factorisation, matrix: &Grid<Self::Element>) -> Result<Factors<Grid<Self::Element>>>;

    /// The first entry, row by row, at which `a`·`b` is not `expected`.
    fn first_error(
        &self,
        a: &Grid<Self::Element>,
        b: &Grid<Self::Element>,
        expected: &Grid<Self::Element>,
    ) -> Result<Option<usize>>;

    /// Long loops ask it whether their work is still wanted.
    fn progress(&self) -> &Progress {
        self.engine().progress()
    }

    /// Refuses work that needs so many matrices beside its inputs, if the memory is not there.
    fn require_matrices(&self, count: usize, shape: (usize, usize)) -> Result<()> {
        require_matrices(self.engine(), self.ring(), count, shape)
    }

    fn identity(&self, size: usize) -> Grid<Self::Element> {
        let one = Self::Element::one(self.ring());
        Grid::diagonal(size, |_| one.clone())
    }
}

pub(super) fn integer<T: Number>(value: i64, ring: Ring) -> T {
    T::from_rational(RBig::from(value), ring).expect("every ring has the small integers")
}

/// Decimal logarithms, since long floats go beyond the range of f64.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Accuracy {
    /// Relative to the norms of the matrices.
    pub(crate) residual: Option<f64>,
    /// In the 1-norm, or from the singular values. For `eigen` it is that of the eigenvectors.
    pub(crate) condition: Option<f64>,
    /// Singular values up to this count as zero.
    pub(crate) tolerance: Option<f64>,
    /// Of the gap between 1 and the next float.
    pub(crate) epsilon: f64,
    pub(crate) is_of_eigenvectors: bool,
}

/// Refuses work over a ring that needs this much memory beside its inputs, if that is not there.
pub(crate) fn require_memory(engine: &Engine, ring: Ring, bytes: f64) -> Result<()> {
    match bytes > engine.workspace.memory.available() as f64 {
        true => Err(engine.needs_memory(format!("over {ring}, this part of the job"), bytes as usize)),
        false => Ok(()),
    }
}

/// Refuses work that needs so many matrices of short entries beside its inputs, if the memory is not there.
pub(crate) fn require_matrices(engine: &Engine, ring: Ring, count: usize, shape: (usize, usize)) -> Result<()> {
    require_memory(engine, ring, count as f64 * AnyGrid::least_bytes(ring, shape) as f64)
}

/// All entries of a matrix over a ring, for an algorithm that works in memory.
pub(crate) fn load(engine: &Engine, matrix: &LazyMatrix) -> Result<HeldGrid> {
    matrix.to_grid(&engine.workspace, |bytes| {
        engine.needs_memory(format!("over {}, this part of the job", matrix.ring()), bytes as usize)
    })
}
