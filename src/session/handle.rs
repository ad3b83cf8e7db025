//! A matrix as a program holds it from one operation to the next.

use crate::domain::Field;
use crate::error::Result;
use crate::formats::Opened;
use crate::kernel::View;
use crate::store::{LazyMatrix, Workspace, digest_of_entries, fingerprint};

/// A result that refers to a longer chain of operands is copied.
const DEEPEST: usize = 8;

/// A matrix of any domain, with what is known of how it was made.
#[derive(Clone)]
pub(crate) struct Handle {
    pub(crate) matrix: LazyMatrix,
    /// The digest stands for the entries, so that a checkpoint is taken up only for the same ones.
    digest: Option<u64>,
    /// The depth counts the operations since the entries were last copied. Sums and slices refer to their operands,
    /// and in a loop such a chain would grow without end.
    depth: usize,
}

impl Handle {
    /// Holds a matrix that refers to no other.
    pub(crate) fn new(matrix: LazyMatrix, digest: Option<u64>) -> Self {
        Self { matrix, digest, depth: 0 }
    }

    pub(crate) fn of_input(input: &Opened) -> Self {
        Self::new(input.matrix(), Some(input.loaded.digest))
    }

    /// Holds the matrix at this `place` among the results of a job on `operands`. The digest is that of the job.
    pub(crate) fn of_result(matrix: LazyMatrix, place: usize, digest: Option<u64>, operands: &[Self]) -> Self {
        let depths = operands.iter().map(|operand| operand.depth + 1);
        let depth = if is_in_memory(&matrix) { 0 } else { depths.max().unwrap_or(0) };
        Self { matrix, digest: digest.map(|digest| fingerprint((digest, place))), depth }
    }

    pub(crate) fn is_too_deep(&self) -> bool {
        self.depth > DEEPEST
    }

    /// Holds a copy of the entries in their place. The copy refers to no other matrix.
    pub(crate) fn with_copy(self, copy: LazyMatrix) -> Self {
        Self::new(copy, self.digest)
    }

    /// Returns the digest that came with the matrix, or else hashes its entries if they are in memory.
    pub(super) fn digest(&self, workspace: &Workspace) -> Result<Option<u64>> {
        match self.digest.or_else(|| self.matrix.digest_in_memory()) {
            None if self.matrix.grid_in_memory().is_some() => digest_of_entries(&self.matrix, workspace).map(Some),
            digest => Ok(digest),
        }
    }
}

fn is_in_memory(matrix: &LazyMatrix) -> bool {
    matrix.view().is_some() || matrix.grid_in_memory().is_some()
}

/// What a front can give as an operand. Making a handle may allocate, so the shortcuts ask only for the entries.
pub(crate) trait ToHandle {
    fn to_handle(&self) -> Handle;

    /// Returns the field and the packed entries, if the matrix is over a finite field and lies in memory.
    fn packed(&self) -> Option<(Field, View<'_>)>;
}

impl ToHandle for LazyMatrix {
    fn to_handle(&self) -> Handle {
        Handle::new(self.clone(), None)
    }

    fn packed(&self) -> Option<(Field, View<'_>)> {
        self.domain().field().zip(self.view())
    }
}

impl ToHandle for Handle {
    fn to_handle(&self) -> Handle {
        self.clone()
    }

    fn packed(&self) -> Option<(Field, View<'_>)> {
        self.matrix.packed()
    }
}
