//! The unit of work out of core: a pure function from matrices to new files. Running it twice is harmless.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::dense::{Coefficients, Pivots, Selection, Side, Triangle};
use crate::domain::Field;
use crate::error::Result;
use crate::kernel::Sign;
use crate::store::{Describer, Description, LazyMatrix, Rect, SharedFile};

/// What a task computes from its operands.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum TaskKind {
    /// C ± A·B. The task's operands are C, A and B, in this order.
    Product { sign: Sign, blocking: Blocking },
    /// The task's operands are the matrix to solve for, and the square that holds the triangles.
    TriangularSolve { side: Side, triangles: Vec<Triangle>, blocking: Blocking },
    /// Finds the pivots of a panel. The task's one operand is the panel's columns.
    Pivot { wanted: PivotBlockForm },
    /// The task's operands are matrices over Q, and its result has a row for each prime.
    Images { work: ImageWork, blocking: Blocking },
    /// The task's operands are the three factors of the operator, and then the three matrices of each chain.
    Iteration { operator: OperatorFacts, count: usize, blocking: Blocking },
    /// The task's one operand is a series, whose terms have `width` columns.
    Approximants { width: usize, degrees: Vec<usize>, blocking: Blocking },
    /// The task's operands are the two factors.
    PolynomialProduct { terms: ProductTerms, blocking: Blocking },
}

/// What is known of an operator besides its factors.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct OperatorFacts {
    /// By this a worker knows the operator of its last task again.
    pub(crate) name: u64,
    pub(crate) entries: usize,
    /// What one thread takes to apply it to a cache line of vectors.
    pub(crate) seconds: f64,
}

/// The terms that are wanted of a product of polynomials.
#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub(crate) struct ProductTerms {
    pub(crate) sizes: Coefficients,
    pub(crate) powers: Range<usize>,
}

/// One algorithm, to be run modulo each of some primes of one width.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ImageWork {
    pub(crate) recipe: String,
    pub(crate) primes: Vec<u64>,
    /// The length of the row that each prime gives, and what making it takes.
    pub(crate) cols: usize,
    pub(crate) bytes: usize,
    pub(crate) multiply_adds: f64,
}

/// An operation and its operands, which hold only what this task needs of them.
pub(crate) struct Task {
    /// The field of the result.
    pub(crate) field: Field,
    pub(crate) operation: TaskKind,
    pub(crate) operands: Vec<LazyMatrix>,
}

/// A part of a result that is not zero.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cell {
    pub(crate) rect: Rect,
    pub(crate) file: SharedFile,
}

/// What a finished task reports.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct TaskOutcome {
    /// The saved cells, placed relative to the corner of the task's own result.
    pub(crate) cells: Vec<Cell>,
    pub(crate) panel: Option<Panel>,
}

/// The sizes of the blocks in which a step is computed, so that it fits in memory.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Blocking {
    /// `rows` and `cols` are the shape of one cell of the result.
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    /// How much of the operands is loaded at a time.
    pub(crate) depth: usize,
    /// The memory for operands and temporaries, without the cell's own.
    pub(crate) work_bytes: usize,
    pub(crate) read_bytes: f64,
    /// Whether all of a product's left operand is in memory besides, and stays there for the next cell of its rows.
    pub(crate) keeps_left: bool,
}

/// What pivoting found in the first `width` columns of a matrix.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Panel {
    pub(crate) width: usize,
    pub(crate) pivots: Pivots,
    /// The product of the pivots.
    pub(crate) determinant: u64,
}

impl Panel {
    /// The outcome that a plan expects: every pivot is where it is first looked for.
    pub(crate) fn expected(rows: usize, width: usize) -> Self {
        let diagonal = Selection::from(0..rows.min(width));
        Self { width, pivots: Pivots { rows: diagonal.clone(), cols: diagonal }, determinant: 1 }
    }

    /// Where the square lies in the buffer.
    pub(crate) fn corner(&self) -> Rect {
        Rect::new(0..self.pivots.rank(), 0..self.pivots.rank())
    }

    pub(crate) fn cost(&self, wanted: PivotBlockForm) -> f64 {
        let rank = self.pivots.rank() as f64;
        let width = self.width as f64;
        rank * rank * if wanted == PivotBlockForm::Inverse && rank == width { width } else { width / 2.0 - rank / 6.0 }
    }
}

/// What to make of the square where the pivot rows meet the pivot columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum PivotBlockForm {
    /// L and U in one.
    Factors,
    /// The inverse if every column has a pivot, and the factors otherwise.
    Inverse,
}

/// A task as it is sent to a worker, with descriptions in place of its operands.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct TaskMessage {
    /// The characteristic, the degree and the tail of the modulus.
    field: (u64, u32, u64),
    pub(crate) operation: TaskKind,
    pub(crate) operands: Vec<Description>,
    /// Stands for the left operand of a product, if the worker is to keep it. It may have it from its last task.
    pub(crate) kept: Option<u64>,
}

impl Task {
    pub(crate) fn task_message(&self, describer: &mut dyn Describer, kept: Option<u64>) -> Result<TaskMessage> {
        let field = self.field;
        Ok(TaskMessage {
            field: (field.characteristic(), field.degree(), field.modulus_tail()),
            operation: self.operation.clone(),
            operands: self.operands.iter().map(|operand| operand.describe(describer)).collect::<Result<_>>()?,
            kept,
        })
    }
}

impl TaskMessage {
    pub(super) fn field(&self) -> Result<Field> {
        let (characteristic, degree, tail) = self.field;
        let residues = Field::of_residues(characteristic.into());
        if (degree, tail) == (1, residues.modulus_tail()) && characteristic != 1 {
            Ok(residues)
        } else {
            Field::from_parts(characteristic, degree, tail)
        }
    }

    /// Whether the result is zero whatever the files hold.
    pub(crate) fn is_void(&self) -> bool {
        let is_zero = |operand: usize| self.operands[operand].is_zero();
        match self.operation {
            TaskKind::Product { .. } => is_zero(0) && (is_zero(1) || is_zero(2)),
            TaskKind::TriangularSolve { .. } => is_zero(0),
            TaskKind::PolynomialProduct { .. } => is_zero(0) || is_zero(1),
            TaskKind::Pivot { .. }
            | TaskKind::Images { .. }
            | TaskKind::Iteration { .. }
            | TaskKind::Approximants { .. } => false,
        }
    }
}
