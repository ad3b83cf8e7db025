//! Solving with factors that have been kept.

use super::calls::matrix_in;
use super::{Domain, Operations, Plu};
use crate::error::Result;
use crate::ops::{Answer, Operation, Solution, System};

impl<M> Plu<M> {
    /// Factors that were saved and have been opened again. They are checked when they are first used.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations, Plu};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1], [2, 3]])?;
    /// let Plu { p, l, u, .. } = a.plu()?;
    /// assert!(Plu::new(p, u, l).solve(&a).is_err());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn new(p: M, l: M, u: M) -> Self {
        Self { p, l, u, memo: Default::default() }
    }

    /// What [`Operations::solve`] gives for P·L·U, in about the time of reading the factors.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
    /// let b = a.slice(0..3, 2..3)?;
    /// assert_eq!(a.plu()?.solve(&b)?, a.solve(&b)?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn solve<D: Domain>(&self, b: &M) -> Result<M>
    where
        M: Operations<D>,
    {
        self.solve_on(false, b)
    }

    /// What [`Operations::solve_left`] gives for P·L·U, in about the time of reading the factors.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let a = Matrix::from_rows("7".parse()?, [[0, 1, 2], [0, 2, 4], [1, 0, 1]])?;
    /// assert_eq!(a.plu()?.solve_left(&a)?, a.solve_left(&a)?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn solve_left<D: Domain>(&self, b: &M) -> Result<M>
    where
        M: Operations<D>,
    {
        self.solve_on(true, b)
    }

    fn solve_on<D: Domain>(&self, is_left: bool, b: &M) -> Result<M>
    where
        M: Operations<D>,
    {
        let system = System { is_left, answer: Answer::Canonical, counts_free_variables: false };
        matrix_in(
            Operation::SolveWithFactors(system, self.memo.clone()),
            [&self.p, &self.l, &self.u, b],
            |solution: Solution| solution.matrix,
        )
    }
}
