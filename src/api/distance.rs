//! The search for a code's lightest word.

use std::time::Duration;

use super::Operations;
use super::calls::parts_of;
use crate::error::Result;
use crate::ops::{self, Operation};

/// A search for the distance of a code over a finite field. Unless it is given an end, it makes from 1,000 to 100,000
/// trials: the fewer, the larger the code.
///
/// Its result does not depend on the threads, unless it is ended by [`DistanceSearch::time`].
///
/// ```
/// # use gfmat::{DistanceSearch, Field, Matrix};
/// let hamming = Matrix::from_rows(Field::GF2, [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])?;
/// let found = DistanceSearch::new().checks(true).exact(true).run(&hamming)?;
/// assert_eq!((found.weight, found.is_exact), (3, true));
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct DistanceSearch(ops::DistanceSearch);

/// The lightest word that a [`DistanceSearch`] has found. It has been checked against the matrices.
///
/// ```
/// # use gfmat::{Distance, DistanceSearch, Field, Matrix};
/// let found: Distance<Matrix> = DistanceSearch::new().run(&Matrix::from_rows(Field::GF2, [[1, 0, 1]])?)?;
/// assert_eq!((found.weight, found.support), (2, vec![0, 2]));
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Distance<M> {
    /// The weight of the word: an upper bound on the distance.
    pub weight: usize,
    /// Whether it is proved that no word is lighter.
    pub is_exact: bool,
    /// The information sets that were tried.
    pub trials: u64,
    /// The columns in which the word is not zero, ascending.
    pub support: Vec<usize>,
    /// The word, as one row.
    pub word: M,
}

impl DistanceSearch {
    /// A search of a row space, with the seed 0.
    ///
    /// ```
    /// # use gfmat::{DistanceSearch, Field, Matrix};
    /// let code = Matrix::from_rows(Field::GF2, [[1, 1, 1, 0], [0, 1, 1, 1]])?;
    /// assert_eq!(DistanceSearch::new().run(&code)?.weight, 2);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether the code is the kernel of the matrix, and not its row space.
    ///
    /// ```
    /// # use gfmat::{DistanceSearch, Field, Matrix};
    /// let code = Matrix::from_rows(Field::GF2, [[1, 1, 1, 0], [0, 1, 1, 1]])?;
    /// assert_eq!(DistanceSearch::new().checks(true).run(&code)?.support, [1, 2]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn checks(self, is_of_checks: bool) -> Self {
        Self(ops::DistanceSearch { is_of_checks, ..self.0 })
    }

    /// Whether to prove the bound. A proof that would take over an hour, or longer than [`DistanceSearch::time`], is
    /// refused early with an error that says how long.
    ///
    /// ```
    /// # use gfmat::{DistanceSearch, Field, Matrix};
    /// let code = Matrix::from_rows(Field::GF2, [[1, 1, 1, 0], [0, 1, 1, 1]])?;
    /// assert!(DistanceSearch::new().exact(true).run(&code)?.is_exact);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn exact(self, is_exact: bool) -> Self {
        Self(ops::DistanceSearch { is_exact, ..self.0 })
    }

    /// Stops after this many information sets.
    ///
    /// ```
    /// # use gfmat::{DistanceSearch, Field, Matrix};
    /// let code = Matrix::from_rows(Field::GF2, [[1, 1, 1, 0], [0, 1, 1, 1]])?;
    /// assert_eq!(DistanceSearch::new().trials(10).run(&code)?.trials, 10);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn trials(self, trials: u64) -> Self {
        Self(ops::DistanceSearch { trials: Some(trials), ..self.0 })
    }

    /// Stops after this time.
    ///
    /// ```
    /// # use gfmat::{DistanceSearch, Field, Matrix};
    /// let code = Matrix::from_rows(Field::GF2, [[1, 1, 1, 0], [0, 1, 1, 1]])?;
    /// assert!(DistanceSearch::new().time(std::time::Duration::from_millis(1)).run(&code)?.weight <= 3);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn time(self, time: Duration) -> Self {
        Self(ops::DistanceSearch { time: Some(time), ..self.0 })
    }

    /// Stops at a word of this weight or less. Without another end, the search goes on until it has one.
    ///
    /// ```
    /// # use gfmat::{DistanceSearch, Field, Matrix};
    /// let code = Matrix::from_rows(Field::GF2, [[1, 1, 1, 0], [0, 1, 1, 1]])?;
    /// assert_eq!(DistanceSearch::new().until(2).run(&code)?.weight, 2);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn until(self, weight: usize) -> Self {
        Self(ops::DistanceSearch { until: Some(weight), ..self.0 })
    }

    /// Another seed tries other information sets.
    ///
    /// ```
    /// # use gfmat::{DistanceSearch, Field, Matrix};
    /// let code = Matrix::from_rows(Field::GF2, [[1, 1, 1, 0], [0, 1, 1, 1]])?;
    /// assert_eq!(DistanceSearch::new().seed(7).run(&code)?.weight, 2);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn seed(self, seed: u64) -> Self {
        Self(ops::DistanceSearch { seed, ..self.0 })
    }

    /// Searches the words that are not zero. If there is none, the error is of the kind `NoAnswer`.
    ///
    /// ```
    /// # use gfmat::{DistanceSearch, Field, Matrix};
    /// assert!(DistanceSearch::new().run(&Matrix::zeros(Field::GF2, 2, 2)?).is_err());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn run<M: Operations>(&self, code: &M) -> Result<Distance<M>> {
        self.run_on([code])
    }

    /// Searches the words outside the row space of `other`, as the distance of a CSS code asks for.
    ///
    /// ```
    /// # use gfmat::{DistanceSearch, Field, Matrix};
    /// let checks = Matrix::from_rows(Field::GF2, [[1, 1, 1, 1]])?;
    /// assert_eq!(DistanceSearch::new().checks(true).run_modulo(&checks, &checks)?.weight, 2);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn run_modulo<M: Operations>(&self, code: &M, other: &M) -> Result<Distance<M>> {
        self.run_on([code, other])
    }

    fn run_on<M: Operations, const N: usize>(&self, operands: [&M; N]) -> Result<Distance<M>> {
        let split = |found: ops::Distance| (vec![found.word], (found.support, found.is_exact, found.trials));
        let (mut words, (support, is_exact, trials)) = parts_of(Operation::Distance(self.0), operands, split)?;
        Ok(Distance { weight: support.len(), is_exact, trials, support, word: words.remove(0) })
    }
}
