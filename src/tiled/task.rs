//! The unit of work out of core: a pure function from stored matrices to new files. Running it twice is harmless.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::cells::Cut;
use super::divide::Division;
use super::pivot::{Panel, Square};
use super::product::Product;
use super::run::Run;
use crate::dense::{Side, Triangle};
use crate::error::Result;
use crate::field::Field;
use crate::kernel::Sign;
use crate::store::{Hold, Piece, Rect, ScratchDir, SharedFile, Stored};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Operation {
    /// Of C, A and B.
    Product { sign: Sign, cut: Cut },
    /// Of a matrix and a square of factors.
    Division { side: Side, triangles: Vec<Triangle>, cut: Cut },
    /// Of some columns.
    Pivot { wanted: Square },
}

/// The operands hold only what this task needs of them.
pub(super) struct Task {
    pub(super) operation: Operation,
    pub(super) operands: Vec<Stored>,
}

/// A part of a result that is not zero.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Cell {
    pub(super) rect: Rect,
    pub(super) file: SharedFile,
}

impl Cell {
    pub(super) fn piece(&self, directory: &Arc<ScratchDir>, field: Field, hold: &Hold) -> Piece {
        let Rect { rows, cols } = &self.rect;
        Piece {
            top: rows.start,
            left: cols.start,
            matrix: directory.matrix(&self.file, field, (rows.len(), cols.len()), hold),
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Outcome {
    /// Counted from the corner of the task's own result.
    pub(super) cells: Vec<Cell>,
    pub(super) panel: Option<Panel>,
}

impl Run<'_> {
    /// Runs a task on the thread pool of this process. `upcoming` is what the task after it reads first.
    pub(super) fn perform(&self, Task { operation, operands }: &Task, upcoming: &[Stored]) -> Result<Outcome> {
        let cells = match operation {
            &Operation::Product { sign, cut } => {
                self.save_cells(&Product { c: &operands[0], sign, a: &operands[1], b: &operands[2] }, cut, upcoming)?
            }
            Operation::Division { side, triangles, cut } => {
                let division = Division { matrix: &operands[0], side: *side, triangles, square: &operands[1] };
                self.save_cells(&division, *cut, upcoming)?
            }
            &Operation::Pivot { wanted } => return self.save_panel(&operands[0], wanted),
        };
        Ok(Outcome { cells, panel: None })
    }
}
