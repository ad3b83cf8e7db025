//! Products and checks in which some factor is sparse.

use super::context::Context;
use super::costs::{BUILD_SECONDS, Costs};
use super::load::{Loading, MOST_LINES, load};
use super::program::Program;
use super::structure::Policy;
use super::survey::{Prepared, Survey};
use crate::algorithms::blocked::{self, Check, Products};
use crate::engine::{Forecast, SparseWay};
use crate::error::Result;
use crate::kernel::SparseRows;
use crate::store::{LazyMatrix, Reservation};

/// To load an entry and make a term of it. No pivots are sought.
const TERM_SECONDS: f64 = 3.0 * BUILD_SECONDS;

struct SparseFactor {
    matrix: LazyMatrix,
    entries: SparseRows,
    _memory: Reservation,
}

struct WithSparseFactors<'a, 'b> {
    context: Context<'a, 'b>,
    factors: &'a [SparseFactor],
}

impl WithSparseFactors<'_, '_> {
    fn entries_of(&self, matrix: &LazyMatrix) -> Option<&SparseRows> {
        self.factors.iter().find(|factor| factor.matrix.is_same(matrix)).map(|factor| &factor.entries)
    }

    fn times(&self, entries: &SparseRows, other: &LazyMatrix) -> Result<LazyMatrix> {
        self.context.apply("computing", Program::of_matrix(self.context.field(), entries), other)
    }

    /// The entries of a sparse matrix that is no factor of the job, such as an earlier product.
    fn unsurveyed(&self, matrix: &LazyMatrix) -> Result<Option<SparseRows>> {
        let (costs, workspace) = (self.context.costs(), &self.context.engine().workspace);
        let room = (workspace.memory.available() / 2).saturating_sub(32 * (matrix.rows() + matrix.cols()));
        let most = (room / costs.working_bytes((0, 0), 1)).min(costs.most_entries(matrix.shape()) as usize);
        if most == 0 || self.context.phases.is_out_of_core() || matrix.rows() + matrix.cols() > MOST_LINES {
            return Ok(None);
        }
        Ok(if let Loading::Done(entries) = load(matrix, workspace, most, most)? { Some(entries) } else { None })
    }
}

impl Products for WithSparseFactors<'_, '_> {
    fn product(&self, a: &LazyMatrix, b: &LazyMatrix) -> Result<LazyMatrix> {
        let on_the_right = |entries: &SparseRows| {
            let transposed = self.times(&entries.transposed(), &a.transposed())?;
            transposed.transposed().for_walking(&self.context.engine().workspace)
        };
        if let Some(entries) = self.entries_of(a) {
            self.times(entries, b)
        } else if let Some(entries) = self.entries_of(b) {
            on_the_right(entries)
        } else if let Some(entries) = self.unsurveyed(a)? {
            self.times(&entries, b)
        } else if let Some(entries) = self.unsurveyed(b)? {
            on_the_right(&entries)
        } else {
            self.context.phase("computing", |run| run.product(a, b))
        }
    }

    fn first_difference(&self, a: &LazyMatrix, b: &LazyMatrix) -> Result<Option<(usize, usize)>> {
        self.context.phase("comparing", |run| blocked::first_difference(run, a, b))
    }
}

/// Each matrix comes with the number of vectors that it will be multiplied by. `None` if none is sparse enough.
fn with_sparse_factors<T: 'static>(
    survey: Survey<'_>,
    matrices: &[(&LazyMatrix, usize)],
    algorithm: impl Fn(&WithSparseFactors<'_, '_>) -> Result<T> + Send + Sync + 'static,
) -> Result<Option<Prepared<T>>> {
    let policy = Policy { costs: Costs::new(matrices[0].0.field(), survey.tuning), is_reproducible: false };
    let (costs, threads) = survey.pace(policy);
    let mut forecast = Forecast { way: SparseWay::Product, least_seconds: 0.0, most_seconds: 0.0, dense_bytes: 0.0 };
    let mut factors = Vec::new();
    for (loaded, &(matrix, vectors)) in matrices.iter().enumerate() {
        let (rows, cols) = matrix.shape();
        let dense_seconds = costs.product(rows, cols, vectors);
        // The passes are not lost, so they may take more than the survey's share.
        let entry_seconds = TERM_SECONDS + costs.passes(1, vectors) / threads / 4.0;
        let bytes = |entries: usize| 2 * costs.held_bytes((rows.max(cols), 0), entries);
        let found =
            survey.entries(matrix, policy, (entry_seconds, dense_seconds / threads), matrices.len() - loaded, bytes)?;
        let terms = found.as_ref().map(|(entries, _)| entries.count() + rows + cols);
        forecast.least_seconds += terms.map_or(0.0, |terms| terms as f64 * TERM_SECONDS);
        forecast.most_seconds +=
            terms.map_or(0.0, |terms| terms as f64 * 2.0 * TERM_SECONDS + costs.passes(terms, vectors));
        forecast.dense_bytes = forecast.dense_bytes.max(costs.dense_bytes((rows.min(cols), vectors)));
        factors.extend(found.map(|(entries, _memory)| SparseFactor { matrix: matrix.clone(), entries, _memory }));
    }
    Ok((!factors.is_empty()).then(|| {
        Prepared::new(forecast, move |phases| {
            algorithm(&WithSparseFactors { context: Context { phases, policy }, factors: &factors })
        })
    }))
}

pub(crate) fn multiply(survey: Survey<'_>, factors: &[LazyMatrix]) -> Result<Option<Prepared<LazyMatrix>>> {
    let vectors = |place: usize| match factors.get(place + 1) {
        Some(next) => next.cols(),
        None => factors[place.saturating_sub(1)].rows(),
    };
    let matrices: Vec<_> = factors.iter().enumerate().map(|(place, factor)| (factor, vectors(place))).collect();
    let factors = factors.to_vec();
    with_sparse_factors(survey, &matrices, move |products| blocked::multiply(products, &factors))
}

/// See [`blocked::verify`].
pub(crate) fn verify(
    survey: Survey<'_>,
    a: &LazyMatrix,
    b: &LazyMatrix,
    expected: Option<&LazyMatrix>,
    check: Check,
) -> Result<Option<Prepared<()>>> {
    let matrices = match check {
        Check::Exact => [(a, b.cols()), (b, a.rows())],
        Check::Randomised(_) => [a, b].map(|matrix| (matrix, Check::vectors(a.field()))),
    };
    let (a, b, expected) = (a.clone(), b.clone(), expected.cloned());
    with_sparse_factors(survey, &matrices, move |products| blocked::verify(products, &a, &b, expected.as_ref(), check))
}
