//! The operations that eliminate. Each gives `None` if the dense method is the better one.
//!
//! A canonical result is the unique solution of a system in the first independent columns, so any pivots give it.

use std::sync::Arc;

use super::context::Context;
use super::factors::Factors;
use super::iterative::Problem;
use super::profile::{End, independent_cols};
use super::row_results::{Attempt, Solved};
use super::structure::Structure;
use super::survey::{Demand, Prepared, Survey};
use crate::algorithms::Rank;
use crate::algorithms::blocked::{Method, Repair, echelon_form, kernel_basis, repair_beside, singular};
use crate::dense::{Pivots, Selection};
use crate::error::{Error, Result, Setting, message};
use crate::kernel::SparseRows;
use crate::store::{LazyMatrix, Sorter};

/// Which of many right answers is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Answer {
    /// The one that the echelon form gives.
    Canonical,
    /// The quickest. It is the same for any threads, memory, back end and hosts.
    Any,
}

impl Answer {
    pub(crate) fn any_if(is_any: bool) -> Self {
        if is_any { Self::Any } else { Self::Canonical }
    }

    fn demand(self, is_transposed: bool, vectors: usize) -> Demand {
        Demand {
            is_transposed,
            vectors,
            is_canonical: self == Self::Canonical,
            is_reproducible: self == Self::Any,
            iterated: None,
        }
    }

    /// The problem for the iterative method, if that may be taken.
    fn iterated(self, survey: Survey<'_>, problem: impl FnOnce() -> Problem) -> Result<Option<Problem>> {
        match (self, survey.method) {
            (Self::Canonical, Method::Iterative) => Err(Error::input(message!(
                "{} gives no canonical answer, so it goes with {}, and without {}",
                Setting::Method.to("iterative"),
                Setting::Any,
                Setting::PreferCols
            ))),
            (Self::Any, Method::Auto | Method::Iterative) => Ok(Some(problem())),
            _ => Ok(None),
        }
    }
}

impl<'a, 'b> Context<'a, 'b> {
    /// A further elimination, whose memory the survey has set aside.
    pub(super) fn factors_of(self, matrix: Arc<SparseRows>) -> Result<Factors<'a, 'b>> {
        let memory = self.engine().workspace.memory.reserve(0);
        Factors::new(self, Structure::new(self.engine(), self.policy, matrix, memory)?)
    }

    /// `None` if the iterative method had better take over.
    fn factors_unless_slow(self, structure: Structure, demand: Demand) -> Result<Option<Factors<'a, 'b>>> {
        let rival_seconds = demand.rival_seconds(&structure);
        Factors::against(self, structure, rival_seconds)
    }

    fn independent_cols(self, factors: &Factors<'_, '_>, end: End) -> Result<Selection> {
        independent_cols(self, factors.matrix(), factors.rank(), end, || factors.kernel(usize::MAX))
    }

    /// The first independent rows and columns, both ascending.
    pub(super) fn profiles(self, factors: Factors<'_, '_>) -> Result<Pivots> {
        let cols = self.independent_cols(&factors, End::First)?;
        let transposed = Arc::new(factors.matrix().transposed());
        drop(factors);
        let kernel = || self.factors_of(transposed.clone())?.kernel(usize::MAX);
        Ok(Pivots { rows: independent_cols(self, &transposed, cols.len(), End::First, kernel)?, cols })
    }

    /// The elimination of some independent columns alone.
    fn within(self, factors: Factors<'a, 'b>, cols: &Selection) -> Result<Factors<'a, 'b>> {
        if cols.len() == factors.matrix().cols() {
            return Ok(factors);
        }
        let matrix = factors.matrix().select_cols(cols.iter());
        drop(factors);
        self.factors_of(matrix.into())
    }

    /// The independent columns from one end, and the others in terms of them.
    fn reduce(self, structure: Structure, end: End) -> Result<(Selection, LazyMatrix)> {
        let factors = Factors::new(self, structure)?;
        let cols = self.independent_cols(&factors, end)?;
        let free = factors.matrix().select_cols(cols.complement(factors.matrix().cols()).iter());
        if free.cols() == 0 {
            return Ok((cols, LazyMatrix::zeros(self.field(), factors.rank(), 0)));
        }
        let mut sorter = Sorter::new(&self.engine().workspace, free.rows(), free.cols())?;
        free.entries().try_for_each(|(row, col, value)| sorter.push(row as usize, col as usize, value))?;
        drop(free);
        let solution = self.within(factors, &cols)?.solve(&sorter.finish_distinct(self.field())?)?;
        Ok((cols, solution))
    }

    fn finished(self, result: LazyMatrix) -> Result<LazyMatrix> {
        result.for_walking(&self.engine().workspace)
    }
}

/// The rank is that of the transpose, and a complement is sketched fastest along its longer side.
pub(super) fn demand_of_rank((rows, cols): (usize, usize), wants_profile: bool) -> Demand {
    Demand { is_transposed: rows > cols && !wants_profile, is_canonical: wants_profile, ..Demand::default() }
}

pub(super) fn rank_of(context: Context<'_, '_>, factors: Factors<'_, '_>, wants_profile: bool) -> Result<Rank> {
    let rank = factors.rank();
    let pivots = wants_profile.then(|| context.profiles(factors)).transpose()?;
    Ok(Rank { rank, profile: pivots.map(|pivots| [pivots.rows.iter().collect(), pivots.cols.iter().collect()]) })
}

pub(crate) fn rank(survey: Survey<'_>, a: &LazyMatrix, wants_profile: bool) -> Result<Option<Prepared<Rank>>> {
    let by_rows = |attempt: Attempt<'_>| attempt.rank(wants_profile);
    survey.by_rows_or_structure(a, demand_of_rank(a.shape(), wants_profile), by_rows, move |context, structure| {
        rank_of(context, Factors::new(context, structure)?, wants_profile)
    })
}

pub(crate) fn determinant(survey: Survey<'_>, a: &LazyMatrix) -> Result<Option<Prepared<u64>>> {
    survey.elimination(a, Demand::default(), |context, structure| Ok(Factors::new(context, structure)?.determinant()))
}

pub(crate) fn repair(survey: Survey<'_>, a: &LazyMatrix) -> Result<Option<Prepared<Repair>>> {
    let original = a.clone();
    survey.elimination(a, Answer::Canonical.demand(false, 0), move |context, structure| {
        let pivots = context.profiles(Factors::new(context, structure)?)?;
        context.phase("repairing", |run| Ok(repair_beside(run, &original, &pivots)))
    })
}

pub(crate) fn invert(survey: Survey<'_>, a: &LazyMatrix) -> Result<Option<Prepared<LazyMatrix>>> {
    let size = a.rows();
    survey.elimination(a, Demand { vectors: size, ..Demand::default() }, move |context, structure| {
        let factors = Factors::new(context, structure)?;
        if factors.rank() < size {
            return Err(singular(factors.rank(), size));
        }
        factors.solve(&LazyMatrix::identity(context.field(), size))
    })
}

pub(crate) fn independent_rows(survey: Survey<'_>, a: &LazyMatrix) -> Result<Option<Prepared<Selection>>> {
    let by_rows = |attempt: Attempt<'_>| attempt.independent_rows();
    survey.by_rows_or_structure(a, Answer::Canonical.demand(true, 0), by_rows, |context, structure| {
        context.independent_cols(&Factors::new(context, structure)?, End::First)
    })
}

/// Prepares the reduced echelon form, with its pivot columns.
pub(crate) fn rref(survey: Survey<'_>, a: &LazyMatrix) -> Result<Option<Prepared<(LazyMatrix, Selection)>>> {
    let rows = a.rows();
    let (demand, by_rows) = (Answer::Canonical.demand(false, a.cols().saturating_sub(rows)), |attempt: Attempt<'_>| {
        attempt.rref(|form, cols| (form, cols))
    });
    survey.by_rows_or_structure(a, demand, by_rows, move |context, structure| {
        let (cols, free) = context.reduce(structure, End::First)?;
        Ok((context.finished(echelon_form(rows, &cols, free))?, cols))
    })
}

/// The rows x with A·xᵀ = 0, or on the left with x·A = 0. Only [`Answer::Any`] heeds the limit.
pub(crate) fn kernel(
    survey: Survey<'_>,
    a: &LazyMatrix,
    is_left: bool,
    answer: Answer,
    limit: usize,
) -> Result<Option<Prepared<LazyMatrix>>> {
    let turned = if is_left { a.transposed() } else { a.clone() };
    let vectors = limit.min(turned.cols().saturating_sub(turned.rows()));
    let problem = answer.iterated(survey, || Problem::kernel(survey, turned, limit))?;
    if let Some(prepared) = problem.as_ref().map_or(Ok(None), |problem| problem.at_once(survey))? {
        return Ok(Some(prepared));
    }
    let demand = Demand { iterated: problem.as_ref().map(|problem| problem.wanted), ..answer.demand(is_left, vectors) };
    let by_rows = |attempt: Attempt<'_>| attempt.kernel();
    survey.by_rows_or_structure(a, demand, by_rows, move |context, structure| {
        let basis = match answer {
            Answer::Any => match (context.factors_unless_slow(structure, demand)?, &problem) {
                (Some(factors), _) => factors.kernel(limit)?,
                (None, problem) => problem.as_ref().expect("it was the rival").solve(context)?,
            },
            // Each vector then starts at its free column, which is the echelon form.
            Answer::Canonical => {
                let (cols, free) = context.reduce(structure, End::Last)?;
                context.phase("solving", |run| Ok(kernel_basis(run, &cols, &free)))?
            }
        };
        context.finished(basis)
    })
}

/// X with A·X = B, or on the left with X·A = B. It comes with the rank of A, unless it was found by iterating. Only the
/// user's choice leads there if the job `needs_rank`.
pub(crate) fn solve(
    survey: Survey<'_>,
    (a, b): (&LazyMatrix, &LazyMatrix),
    is_left: bool,
    answer: Answer,
    needs_rank: bool,
) -> Result<Option<Prepared<Solved>>> {
    let turn = move |matrix: &LazyMatrix| if is_left { matrix.transposed() } else { matrix.clone() };
    let b = turn(b);
    let problem = answer.iterated(survey, || Problem::system(survey, turn(a), b.clone()))?;
    let problem = problem.filter(|_| !needs_rank || survey.method == Method::Iterative);
    if let Some(prepared) = problem.as_ref().map_or(Ok(None), |problem| problem.at_once(survey))? {
        return Ok(Some(prepared.then(move |rows, _| Ok((turn(&rows.transposed()), None)))));
    }
    let demand =
        Demand { iterated: problem.as_ref().map(|problem| problem.wanted), ..answer.demand(is_left, b.cols()) };
    let sides = b.clone();
    let by_rows = |attempt: Attempt<'_>| attempt.solve(&sides, is_left);
    survey.by_rows_or_structure(a, demand, by_rows, move |context, structure| {
        let Some(factors) = context.factors_unless_slow(structure, demand)? else {
            return Ok((turn(&problem.as_ref().expect("it was the rival").solve(context)?.transposed()), None));
        };
        let rank = factors.rank();
        let solution = match answer {
            Answer::Any => factors.solve(&b)?,
            Answer::Canonical => {
                let cols = context.independent_cols(&factors, End::First)?;
                let places = cols.inverse(factors.matrix().cols());
                context.within(factors, &cols)?.solve(&b)?.select_rows(&places)
            }
        };
        Ok((context.finished(turn(&solution))?, Some(rank)))
    })
}
