//! Row moves, as `gfmat moves` finds them and `gfmat replay` applies them.

use std::fmt;
use std::time::Duration;

use super::calls::{parts_of_job, value_of};
use super::{Domain, Element, Operations};
use crate::domain::FieldSpec;
use crate::error::Result;
use crate::ops::{self, MoveList, Operation};

/// Row moves that take an invertible matrix to the identity, over a finite field or Q. Over GF(2) a move is one XOR, or
/// one CNOT gate. It is displayed as the list that `gfmat moves` writes.
///
/// ```
/// # use gfmat::{Matrix, Moves, Operations};
/// let a = Matrix::from_rows("7".parse()?, [[2, 3], [1, 1]])?;
/// let moves = Moves::of(&a)?;
/// assert_eq!(moves.apply(&Matrix::identity(a.field(), 2)?)?, a.invert()?);
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Moves(ops::Moves);

/// Row `target` becomes `kept` times itself plus `added` times row `source`.
///
/// ```
/// # use gfmat::{Field, Matrix, Move, Moves};
/// let a = Matrix::from_rows(Field::GF2, [[1, 1], [0, 1]])?;
/// let step: Move = Moves::of(&a)?.iter().next().unwrap();
/// assert_eq!((step.target, step.source, step.added.to_u64()), (0, 1, Some(1)));
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Move {
    /// The row that changes.
    pub target: usize,
    /// The row that is added.
    pub source: usize,
    /// The factor of the target row, which is never 0.
    pub kept: Element,
    /// The factor of the source row, which is 0 if the two rows are the same.
    pub added: Element,
}

impl Moves {
    /// The moves of Gauss–Jordan elimination.
    ///
    /// ```
    /// # use gfmat::{Field, Matrix, Moves};
    /// let a = Matrix::from_rows(Field::GF2, [[1, 1], [0, 1]])?;
    /// assert_eq!(Moves::of(&a)?.iter().len(), 1);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn of<D: Domain>(matrix: &impl Operations<D>) -> Result<Self> {
        value_of(Operation::Moves { search_time: None, may_swap: false }, [matrix]).map(Self)
    }

    /// Searches for few moves, for at most about this long. If they `may_swap`, they may end in swaps, which cost nothing.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use gfmat::{Field, Matrix, Moves};
    /// let a = Matrix::from_rows(Field::GF2, [[0, 1], [1, 0]])?;
    /// let moves = Moves::search(&a, Duration::from_secs(1), true)?;
    /// assert_eq!((moves.iter().len(), moves.swaps().len()), (0, 1));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn search(matrix: &impl Operations, time: Duration, may_swap: bool) -> Result<Self> {
        // The end of the search has to be a time that the clock can tell.
        let time = time.min(Duration::from_secs(1 << 40));
        value_of(Operation::Moves { search_time: Some(time), may_swap }, [matrix]).map(Self)
    }

    /// The moves, in order.
    ///
    /// ```
    /// # use gfmat::{Field, Matrix, Moves};
    /// let a = Matrix::from_rows(Field::GF2, [[1, 1], [0, 1]])?;
    /// assert!(Moves::of(&a)?.iter().all(|step| !step.kept.is_zero()));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Move> + DoubleEndedIterator {
        (0..self.0.len()).map(|index| {
            let step = self.0.get(index);
            Move {
                target: step.target as usize,
                source: step.source as usize,
                kept: Element(step.kept),
                added: Element(step.added),
            }
        })
    }

    /// The pairs of rows that are swapped after the moves.
    ///
    /// ```
    /// # use gfmat::{Field, Matrix, Moves};
    /// let a = Matrix::from_rows(Field::GF2, [[1, 1], [0, 1]])?;
    /// assert!(Moves::of(&a)?.swaps().is_empty());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn swaps(&self) -> &[(usize, usize)] {
        self.0.swaps()
    }

    /// Whether it is proved that no fewer moves will do.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use gfmat::{Field, Matrix, Moves};
    /// let a = Matrix::from_rows(Field::GF2, [[1, 1], [0, 1]])?;
    /// assert!(Moves::search(&a, Duration::from_secs(1), false)?.is_shortest());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn is_shortest(&self) -> bool {
        self.0.is_shortest()
    }

    /// What the moves make of a matrix with as many rows.
    ///
    /// ```
    /// # use gfmat::{Field, Matrix, Moves};
    /// let a = Matrix::from_rows(Field::GF2, [[1, 1], [0, 1]])?;
    /// assert_eq!(Moves::of(&a)?.apply(&a)?, Matrix::identity(Field::GF2, 2)?);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn apply<D: Domain, M: Operations<D>>(&self, matrix: &M) -> Result<M> {
        Self::replay(&self.to_string(), matrix)
    }

    /// Applies to a matrix a list of moves as text, whose lines are `I J K1 K2` or `swap I J`.
    ///
    /// ```
    /// # use gfmat::{Field, Matrix, Moves};
    /// let a = Matrix::from_rows(Field::GF2, [[1, 1], [0, 1]])?;
    /// assert_eq!(Moves::replay("swap 0 1", &a)?.to_rows(), [[0, 1], [1, 1]]);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn replay<D: Domain, M: Operations<D>>(list: &str, matrix: &M) -> Result<M> {
        let list = MoveList::open(matrix.operand().limits.session()?.open_in_memory("the list", list.as_bytes())?)?;
        let (mut replayed, ()) = parts_of_job([matrix], false, |all| {
            let field = list.settle_field(&FieldSpec::from(all[0].domain()))?;
            Ok(ops::replay(list, all.first(), &field, None)?.map(|result| (vec![result], ())))
        })?;
        Ok(replayed.remove(0))
    }

    /// Over GF(2), the circuit that maps x to A·x, in OpenQASM 2.
    ///
    /// ```
    /// # use gfmat::{Field, Matrix, Moves};
    /// let a = Matrix::from_rows(Field::GF2, [[1, 1], [0, 1]])?;
    /// assert!(Moves::of(&a)?.to_qasm()?.ends_with("cx q[1],q[0];\n"));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn to_qasm(&self) -> Result<String> {
        self.0.to_qasm()
    }
}

impl fmt::Display for Moves {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.to_list())
    }
}
