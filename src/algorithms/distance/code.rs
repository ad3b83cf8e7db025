//! A code in systematic form, and the check of a witness against the matrices that the code was made of.

use crate::algorithms::blocked::{self, echelon_form, kernel_basis, pivots_and_combinations};
use crate::dense::{Block, Selection, footprint};
use crate::engine::{Engine, Run};
use crate::error::{Error, Result};
use crate::kernel::Sign;
use crate::store::LazyMatrix;

/// The tableaux besides that of each thread: the first, and that of a proof.
pub(super) const SHARED_COPIES: usize = 2;

/// The generator (I | P) of a code, with tags that tell which of its words lie outside another space.
pub(crate) struct Code {
    /// The columns of I, and those of P. Both ascend.
    pub(super) information: Selection,
    pub(super) others: Selection,
    pub(super) redundancy: LazyMatrix,
    /// A word is outside the other space just if its combination of these rows is not zero. Without such a space they
    /// have no columns.
    pub(super) tags: LazyMatrix,
    matrix: LazyMatrix,
    is_of_checks: bool,
    modulo: Option<LazyMatrix>,
}

impl Code {
    /// The row space of `matrix`, or its kernel. It must have a word that is not zero, nor in the row space of `modulo`.
    pub(crate) fn of(
        run: &Run<'_>,
        matrix: &LazyMatrix,
        is_of_checks: bool,
        modulo: Option<&LazyMatrix>,
    ) -> Result<Self> {
        let cols = matrix.cols();
        let (pivots, free) = pivots_and_combinations(run, matrix)?;
        let (generator, information) = match is_of_checks {
            true => (kernel_basis(run, &pivots, &free), pivots.complement(cols)),
            false => (echelon_form(pivots.len(), &pivots, free), pivots),
        };
        let mut tags = generator.col_range(0..0);
        if let Some(modulo) = modulo {
            let (pivots, free) = pivots_and_combinations(run, modulo)?;
            let (at_pivots, elsewhere) =
                (generator.select_cols(&pivots), generator.select_cols(&pivots.complement(cols)));
            let remainders = run.accumulate(&elsewhere, Sign::Minus, &at_pivots, &free)?;
            tags = remainders.select_cols(&blocked::rank_profile(run, &remainders)?.cols);
        }
        // A dry run takes every rank to be full, so it cannot tell.
        if !run.is_dry_run() && (generator.rows() == 0 || modulo.is_some() && tags.cols() == 0) {
            let lack =
                if generator.rows() == 0 { "has no word but zero" } else { "has no word outside the other space" };
            return Err(Error::no_answer(format!("the code {lack}, and so no distance")));
        }
        let others = information.complement(cols);
        let (redundancy, matrix, modulo) = (generator.select_cols(&others), matrix.clone(), modulo.cloned());
        let code = Self { information, others, redundancy, tags, matrix, is_of_checks, modulo };
        run.reserve_whole("distance", code.tableau_bytes().saturating_mul(SHARED_COPIES + 1))?;
        Ok(code)
    }

    /// The memory of one copy of the tableau, and of the lists that go with it.
    pub(super) fn tableau_bytes(&self) -> usize {
        let (rows, cols) = (self.redundancy.rows(), self.redundancy.cols() + self.tags.cols());
        footprint(rows, cols, self.redundancy.bits()).saturating_add(64 * (rows + self.matrix.cols()))
    }

    /// Makes a row of some entries, and checks it without the tableau that has found it.
    pub(super) fn checked_word(&self, engine: &Engine, entries: &[(usize, u64)]) -> Result<LazyMatrix> {
        let field = self.matrix.field();
        let mut row = Block::zeros(1, self.matrix.cols(), field.entry_bits())?;
        entries.iter().for_each(|&(col, entry)| row.view_mut().set(0, col, entry));
        let word = LazyMatrix::resident(field, row, None);
        let is_sound = engine.run_unplanned(field, |run| {
            // The last row is independent of the others just if it is a pivot row.
            let is_outside = |space: &LazyMatrix| {
                let rows = blocked::independent_rows(run, &LazyMatrix::stack(&[space.clone(), word.clone()]))?;
                Ok::<_, Error>(rows.iter().last() == Some(space.rows()))
            };
            let is_in_code = match self.is_of_checks {
                true => run.first_nonzero(&run.product(&self.matrix, &word.transposed())?)?.is_none(),
                false => !is_outside(&self.matrix)?,
            };
            Ok(is_in_code && is_outside(self.modulo.as_ref().unwrap_or(&word.row_range(0..0)))?)
        })?;
        match is_sound {
            true => Ok(word),
            false => Err(Error::environment(
                "the word that was found fails its check; the memory may be failing, or gfmat has a bug",
            )),
        }
    }
}
