//! Rounds, until the wanted vectors are found or are seen not to exist.

use std::sync::Arc;

use super::super::context::Context;
use super::super::costs::{Costs, ELIMINATION_SLACK, ENTRY_SECONDS};
use super::super::load::MOST_LINES;
use super::super::structure::Policy;
use super::super::survey::{Prepared, Survey};
use super::blocks::{Blocks, Wanted};
use super::choice::{LEAST_MEAN_WEIGHT, REMAINDER_SHARE, lacks_structure};
use super::peeling::{Peeled, Weights};
use super::round::{Combinations, Round};
use super::streamed::Streamed;
use crate::algorithms::blocked::{self, Method};
use crate::engine::{Engine, Forecast, Operator, Phases, Run, SparseWay};
use crate::error::{Error, Result, Setting, message};
use crate::kernel::Sign;
use crate::store::{LazyMatrix, Listing, Reservation, fingerprint};

/// A remainder that is quicker than this is not worth a look at whether to iterate.
const LEAST_RIVAL_SECONDS: f64 = 0.5;
/// By then the preconditioner is far denser than any matrix is known to need.
const MOST_FAILURES: usize = 16;

/// A kernel, and what is sought in it. The answer has a row for each vector, or for each solution.
#[derive(Clone)]
pub(in crate::algorithms::sparse) struct Problem {
    matrix: LazyMatrix,
    pub(in crate::algorithms::sparse) wanted: Wanted,
    sequences: Option<usize>,
}

/// A problem whose matrix has been peeled.
struct Search {
    problem: Problem,
    costs: Costs,
    core: Peeled,
    _memory: Reservation,
}

impl Problem {
    pub(in crate::algorithms::sparse) fn kernel(survey: Survey<'_>, a: LazyMatrix, limit: usize) -> Self {
        Self { wanted: Wanted::Vectors(limit.min(a.cols())), matrix: a, sequences: survey.sequences }
    }

    /// A solution is a kernel vector of (A | B) that ends in a negated unit vector.
    pub(in crate::algorithms::sparse) fn system(survey: Survey<'_>, a: LazyMatrix, b: LazyMatrix) -> Self {
        Self { wanted: Wanted::Solutions(b.cols()), matrix: LazyMatrix::beside(&[a, b]), sequences: survey.sequences }
    }

    /// The job, if the user has chosen this method, or the matrix plainly calls for it.
    pub(in crate::algorithms::sparse) fn at_once(&self, survey: Survey<'_>) -> Result<Option<Prepared<LazyMatrix>>> {
        let (engine, costs) = (survey.engine, Costs::new(self.matrix.field(), survey.tuning));
        let (progress, shape @ (rows, cols)) = (engine.progress(), self.matrix.shape());
        let is_forced = survey.method == Method::Iterative;
        let left = (REMAINDER_SHARE * rows.min(cols) as f64) as usize;
        // The remainder is eliminated once for its rank, and once more for its vectors.
        let rival_seconds = 2.0 * ELIMINATION_SLACK * costs.elimination((left, left));
        if is_forced && rows + cols > MOST_LINES {
            return Err(Error::input(format!(
                "the iterative method takes at most {MOST_LINES} rows and columns together"
            )));
        } else if !is_forced && (survey.is_forced() || rival_seconds < LEAST_RIVAL_SECONDS || rows + cols > MOST_LINES)
        {
            return Ok(None);
        }
        progress.begin("surveying", Some(1.0));
        let worthwhile = costs.most_entries(shape).min(rival_seconds / ENTRY_SECONDS) as usize;
        let Some(listing) = Listing::within(&self.matrix, if is_forced { usize::MAX } else { worthwhile }, progress)?
        else {
            return Ok(None);
        };
        let seconds = Blocks::first(costs, (shape, listing.count), self.wanted, self.sequences).seconds;
        if !is_forced && (listing.count < LEAST_MEAN_WEIGHT * rows.max(cols) || seconds > rival_seconds) {
            return Ok(None);
        }
        let weights = self.weigh(engine, &listing)?;
        if !is_forced && !lacks_structure(&listing, &weights, progress)? {
            return Ok(None);
        }
        let search = Search::new(engine, self.clone(), costs, listing, weights)?;
        Ok(Some(Prepared::new(search.forecast(), move |phases| search.run(phases))))
    }

    /// For an elimination that has been given up.
    pub(in crate::algorithms::sparse) fn solve(&self, context: Context<'_, '_>) -> Result<LazyMatrix> {
        let engine = context.engine();
        let listing = Listing::of(&self.matrix, engine.progress())?;
        let weights = self.weigh(engine, &listing)?;
        Search::new(engine, self.clone(), context.costs(), listing, weights)?.run(context.phases)
    }

    fn weigh(&self, engine: &Engine, listing: &Listing) -> Result<Weights> {
        let bytes = Weights::LINE_BYTES * (self.matrix.rows() + self.matrix.cols());
        if bytes > engine.workspace.memory.available() {
            return Err(engine.needs_memory("the iterative method", 3 * bytes));
        }
        engine.progress().begin("peeling", Some(1.0));
        Weights::of(listing, |_| true, engine.progress())
    }
}

impl Search {
    fn new(engine: &Engine, problem: Problem, costs: Costs, listing: Listing, weights: Weights) -> Result<Self> {
        let lines = problem.matrix.rows() + problem.matrix.cols();
        let costs = costs.with_multiplied(weights.multiplied as f64 / listing.count.max(1) as f64);
        let core = Peeled::of(listing.into(), weights, problem.wanted.ample_surplus(costs), engine.progress())?;
        Ok(Self { problem, costs, core, _memory: engine.workspace.memory.reserve(size_of::<u32>() * lines) })
    }

    fn blocks(&self, found: usize, rounds: usize, failures: usize) -> Blocks {
        let shape = self.core.matrix.shape();
        let samples = self.problem.wanted.samples(self.costs, shape, found, rounds == 0);
        Blocks::cheapest(self.costs, (shape, self.core.entries), samples, self.problem.sequences, failures)
    }

    fn forecast(&self) -> Forecast {
        let (blocks, shape) = (self.blocks(0, 0, 0), self.core.matrix.shape());
        let of_operator = Operator::least_bytes(self.costs.field, shape)
            + Operator::entry_bytes(self.costs.field, shape, self.core.entries);
        Forecast {
            way: SparseWay::Iteration(blocks.iterations(shape)),
            least_seconds: blocks.seconds,
            most_seconds: blocks.seconds,
            dense_bytes: blocks.dense_bytes(self.costs, shape.1) + of_operator as f64,
        }
    }

    fn run(&self, phases: &Phases<'_>) -> Result<LazyMatrix> {
        let context = Context { phases, policy: Policy { costs: self.costs, is_reproducible: true } };
        let (engine, cols) = (phases.engine, self.problem.matrix.cols());
        phases.note(self.forecast().way);
        let (count, telling) = match self.problem.wanted {
            Wanted::Vectors(limit) => (limit, 0..cols),
            Wanted::Solutions(count) => (count, cols - count..cols),
        };
        // Workers read the core by its tiles, which only a sorted one can give quickly.
        let core = self.core.matrix.clone();
        let core = if engine.cluster.is_some() { core.for_walking(&engine.workspace)? } else { core };
        let core = core.known_as(&self.core.matrix);
        let mut found = LazyMatrix::zeros(self.costs.field, 0, cols);
        let (mut samples, mut rounds, mut failures) = (0, 0, 0);
        while found.rows() < count && samples < found.rows() + Wanted::idle_samples(self.costs) {
            if failures > MOST_FAILURES {
                let other = Setting::Method.to("sparse");
                return Err(Error::environment(message!(
                    "the iterative method gets nowhere with this matrix; try {}",
                    other
                )));
            }
            let (blocks, seed) = (self.blocks(found.rows(), rounds, failures), fingerprint((self.core.digest, rounds)));
            let round = Round::new((&core, self.core.entries), blocks, (seed, failures), &engine.workspace)?;
            let combinations = phases.run_resumably("iterating", self.costs.field, &|run| round.run(run))?;
            drop(round);
            let (vectors, uniform) = self.checked(context, &combinations)?;
            found = context.phase("checking", |run| {
                let all = LazyMatrix::stack(&[found.clone(), vectors.clone()]);
                let independent = blocked::independent_rows(run, &all.col_range(telling.clone()))?;
                run.copy(&all.select_rows(&independent).row_range(0..independent.len().min(count)))
            })?;
            (samples, rounds) = (samples + uniform, rounds + 1);
            failures += usize::from(2 * uniform < blocks.samples);
        }
        match self.problem.wanted {
            Wanted::Vectors(_) => Ok(found),
            Wanted::Solutions(_) => context.phase("solving", |run| solutions(run, &found, telling.start)),
        }
    }

    /// The kernel vectors that a round has given, checked against the whole matrix, and how many are uniform samples.
    fn checked(&self, context: Context<'_, '_>, combinations: &Combinations) -> Result<(LazyMatrix, usize)> {
        let (embedding, whole) = (Arc::new(self.core.embedding()), self.core.whole());
        let seconds = ENTRY_SECONDS * whole.count as f64 / 4.0;
        context.phase("checking", |run| {
            let vectors = context.step(run, &embedding, &combinations.vectors)?;
            let images = run.apply(Arc::new(Streamed(whole.clone())), &vectors, seconds)?;
            let annulled = match run.first_nonzero(&images)? {
                Some(_) => blocked::kernel(run, &images)?,
                None => LazyMatrix::identity(run.field(), images.cols()),
            };
            let uniform = blocked::independent_rows(run, &run.product(&annulled, &combinations.leading)?)?.len();
            Ok((run.product(&annulled, &vectors.transposed())?, uniform))
        })
    }
}

/// The solutions as rows, from kernel vectors of (A | B) that span all there is of the part beyond the `unknowns`.
fn solutions(run: &Run<'_>, vectors: &LazyMatrix, unknowns: usize) -> Result<LazyMatrix> {
    let (field, count) = (run.field(), vectors.cols() - unknowns);
    let minus_one = run.sum(&LazyMatrix::zeros(field, count, count), Sign::Minus, &LazyMatrix::identity(field, count));
    let weights = blocked::solve_with_rank(run, &vectors.col_range(unknowns..vectors.cols()), &minus_one, true);
    let weights = weights.map_err(|error| match error.failing_side() {
        Some(side) => {
            Error::no_answer("the system has no solution: the other side lies outside the span of the matrix")
                .with_failing_side(side)
        }
        None => error,
    })?;
    run.product(&weights.0, &vectors.col_range(0..unknowns))
}
