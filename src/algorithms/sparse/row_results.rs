//! What the operations make of an elimination row by row. Each gives `None` if that is given up.

use super::by_rows::{Allowance, Goal, RowForm, eliminate};
use super::context::Algorithm;
use super::load::{Loading, MOST_LINES, load};
use crate::algorithms::Rank;
use crate::algorithms::blocked::rank_of_solvable;
use crate::dense::Selection;
use crate::domain::Field;
use crate::engine::Engine;
use crate::error::Result;
use crate::kernel::SparseRows;
use crate::shapes::Shape;
use crate::store::{LazyMatrix, Sorter};

/// The entries of a job's matrix, and what may be spent on them.
#[derive(Clone, Copy)]
pub(super) struct Attempt<'a> {
    pub(super) engine: &'a Engine,
    pub(super) field: Field,
    /// As the job has it, and as its demand has turned it.
    pub(super) given: &'a SparseRows,
    pub(super) matrix: &'a SparseRows,
    pub(super) allowed: Allowance,
}

/// A solution, and the rank of the matrix if that has been found on the way.
pub(super) type Solved = (LazyMatrix, Option<usize>);

/// The rest of a job whose elimination is done.
pub(super) type Rest<T> = Option<Box<Algorithm<T>>>;

/// The memory of a matrix with these entries and lines.
fn bytes_of(matrix: &SparseRows) -> usize {
    12 * matrix.count() + 8 * matrix.rows().max(matrix.cols())
}

fn sorted(
    engine: &Engine,
    field: Field,
    (rows, cols): Shape,
    mut entries: impl Iterator<Item = (usize, usize, u64)>,
) -> Result<LazyMatrix> {
    let mut sorter = Sorter::new(&engine.workspace, rows, cols)?;
    entries.try_for_each(|(row, col, value)| sorter.push(row, col, value))?;
    sorter.finish_distinct(field)
}

impl Attempt<'_> {
    fn eliminate(self, goal: Goal) -> Option<RowForm> {
        eliminate(self.field, self.matrix, goal, self.allowed, self.engine.progress())
    }

    /// The same attempt on another matrix, whose memory comes out of the allowance.
    fn on<T>(self, other: &SparseRows, work: impl FnOnce(Attempt<'_>) -> Result<Rest<T>>) -> Result<Rest<T>> {
        let Some(bytes) = self.allowed.bytes.checked_sub(bytes_of(other)) else {
            return Ok(None);
        };
        work(Attempt { matrix: other, allowed: Allowance { bytes, ..self.allowed }, ..self })
    }

    /// Leaves the job to build its result of a form, which stays in memory until then.
    fn building<T>(
        self,
        form: RowForm,
        build: impl Fn(&Engine, &RowForm) -> Result<T> + Send + Sync + 'static,
    ) -> Box<Algorithm<T>> {
        let memory = self.engine.workspace.memory.reserve(self.allowed.bytes - form.left.bytes);
        Box::new(move |phases| {
            let _held = &memory;
            build(phases.engine, &form)
        })
    }

    pub(super) fn rank(self, wants_profile: bool) -> Result<Rest<Rank>> {
        Ok(Self { matrix: self.given, ..self }.eliminate(if wants_profile { Goal::Profiles } else { Goal::Rank }).map(
            |form| {
                self.building(form, move |_, form| {
                    let profile = || [form.independent_rows(), form.pivot_cols()].map(|pivots| pivots.iter().collect());
                    Ok(Rank { rank: form.pivots.len(), profile: wants_profile.then(profile) })
                })
            },
        ))
    }

    pub(super) fn independent_rows(self) -> Result<Rest<Selection>> {
        Ok(Self { matrix: self.given, ..self }
            .eliminate(Goal::Profiles)
            .map(|form| self.building(form, |_, form| Ok(form.independent_rows()))))
    }

    /// What is `wanted` of the reduced echelon form in the shape of the matrix, and of its pivot columns.
    pub(super) fn rref<T: 'static>(self, wanted: fn(LazyMatrix, Selection) -> T) -> Result<Rest<T>> {
        let (field, shape) = (self.field, self.matrix.shape());
        let build = move |engine: &Engine, form: &RowForm| {
            let entries = form.pivots.iter().enumerate().flat_map(|(row, pivot)| {
                pivot.terms.iter().copied().chain([(pivot.col, 1)]).map(move |(col, value)| (row, col as usize, value))
            });
            Ok(wanted(sorted(engine, field, shape, entries)?, form.pivot_cols()))
        };
        Ok(self.eliminate(Goal::Form).map(|form| self.building(form, build)))
    }

    /// The kernel in reduced echelon form, which is a second elimination, of the basis that the first one gives.
    pub(super) fn kernel(self) -> Result<Rest<LazyMatrix>> {
        // The basis takes as much room as the form, beside which it is made.
        let half = Allowance { bytes: self.allowed.bytes / 2, ..self.allowed };
        let Some(form) = (Attempt { allowed: half, ..self }).eliminate(Goal::Form) else { return Ok(None) };
        let (basis, allowed) = (form.kernel(self.field), Allowance { effort: form.left.effort, ..self.allowed });
        drop(form);
        Attempt { allowed, ..self }.on(&basis, |attempt| attempt.rref(|form, _| form))
    }

    /// The solution whose free variables are 0, and the rank. `sides` has a column for each, on the left too.
    pub(super) fn solve(self, sides: &LazyMatrix, is_left: bool) -> Result<Rest<Solved>> {
        /// The memory of an entry while it is loaded and joined to the matrix.
        const ENTRY_BYTES: usize = 64;
        let (matrix, field, count) = (self.matrix, self.field, sides.cols());
        let most =
            (self.allowed.bytes / ENTRY_BYTES).saturating_sub(matrix.count() / 4).min(self.allowed.effort as usize);
        if most == 0 || count > MOST_LINES {
            return Ok(None);
        }
        let Loading::Done(right) = load(sides, &self.engine.workspace, most, most)? else { return Ok(None) };
        let (unknowns, mut both) = (matrix.cols(), SparseRows::new(matrix.cols() + count, matrix.bits()));
        for row in 0..matrix.rows() {
            both.push_row(matrix.row(row).chain(right.row(row).map(|(side, value)| (unknowns as u32 + side, value))));
        }
        drop(right);
        let build = move |engine: &Engine, form: &RowForm| {
            let rank = rank_of_solvable(&form.pivot_cols(), unknowns)?;
            let entries = form.pivots.iter().flat_map(|pivot| {
                pivot.terms.iter().filter_map(move |&(col, value)| {
                    let (unknown, side) = (pivot.col as usize, (col as usize).checked_sub(unknowns)?);
                    Some(if is_left { (side, unknown, value) } else { (unknown, side, value) })
                })
            });
            Ok((
                sorted(engine, field, if is_left { (count, unknowns) } else { (unknowns, count) }, entries)?,
                Some(rank),
            ))
        };
        self.on(&both, |attempt| Ok(attempt.eliminate(Goal::Form).map(|form| attempt.building(form, build))))
    }
}
