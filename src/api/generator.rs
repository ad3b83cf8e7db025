//! What `gfmat gen` takes.

use crate::domain::Field;
use crate::ops::{GenSpec, Kind};

/// Describes a matrix to generate. The same one gives the same matrix as `gfmat gen`, in every release.
///
/// ```
/// # use gfmat::{Field, Generator, Kind, Matrix, Operations};
/// let generator = Generator::new(Kind::Random, 30, 50).rank(20).seed(1);
/// assert_eq!(Matrix::generate(Field::GF2, &generator)?.rank()?, 20);
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Generator(pub(super) GenSpec);

impl Generator {
    /// Describes a matrix of this family and shape, with the seed 0.
    ///
    /// ```
    /// # use gfmat::{Generator, Kind, Ring, RingMatrix};
    /// let hilbert = RingMatrix::generate(Ring::Q, &Generator::new(Kind::Hilbert, 2, 2))?;
    /// assert_eq!(hilbert[(1, 1)].to_string(), "1/3");
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn new(kind: Kind, rows: usize, cols: usize) -> Self {
        Self(GenSpec { field: Field::GF2, kind, rows, cols, rank: None, density: None, seed: 0 })
    }

    /// Sets the seed.
    ///
    /// ```
    /// # use gfmat::{Field, Generator, Kind, Matrix};
    /// let generator = Generator::new(Kind::Random, 9, 9).seed(5);
    /// assert_eq!(Matrix::generate(Field::GF2, &generator)?, Matrix::random(Field::GF2, 9, 9, 5)?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self(GenSpec { seed, ..self.0 })
    }

    /// Draws uniformly among the matrices of exactly this rank. That goes with [`Kind::Random`].
    ///
    /// ```
    /// # use gfmat::{Field, Generator, Kind, Matrix};
    /// assert!(Matrix::generate(Field::GF2, &Generator::new(Kind::Random, 3, 5).rank(4)).is_err());
    /// ```
    #[must_use]
    pub fn rank(self, rank: usize) -> Self {
        Self(GenSpec { rank: Some(rank), ..self.0 })
    }

    /// Sets the chance, from 0 to 1, that an entry is not zero.
    ///
    /// ```
    /// # use gfmat::{Field, Generator, Kind, Matrix};
    /// let full = Matrix::generate(Field::GF2, &Generator::new(Kind::Random, 1, 3).density(1.0))?;
    /// assert_eq!(full.to_vec(), [1, 1, 1]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn density(self, density: f64) -> Self {
        Self(GenSpec { density: Some(density), ..self.0 })
    }
}
