//! Looks at a matrix before its job is planned, and chooses between the dense method and the sparse one.

use std::sync::Arc;

use super::by_rows::Allowance;
use super::context::{Algorithm, Context};
use super::costs::{Costs, ELIMINATION_SLACK, ENTRY_SECONDS, Tuning, least_room, refusal, reserve};
use super::iterative::{Blocks, Wanted};
use super::load::{Loading, MOST_LINES, is_skewed, load};
use super::row_results::{Attempt, Rest};
use super::sketch::Ladder;
use super::structure::{Policy, Structure};
use crate::algorithms::blocked::Method;
use crate::engine::{Engine, Forecast, Phases, Reduction, SparseWay};
use crate::error::{Error, Result, Setting, message};
use crate::kernel::SparseRows;
use crate::shapes::Shape;
use crate::store::{LazyMatrix, Reservation};

/// Dense work that is quicker than this is not worth a look.
const LEAST_SECONDS: f64 = 0.002;
/// The look may take this share of the dense method's time, which is lost if that is chosen after all.
const SURVEY_SHARE: f64 = 1.0 / 12.0;
/// That share, if some lines are far heavier than most. The light ones then give many structural pivots.
const SKEWED_SURVEY_SHARE: f64 = 0.5;

#[derive(Clone, Copy)]
pub(crate) struct Survey<'a> {
    pub(crate) engine: &'a Engine,
    /// What the user has chosen. The iterative method counts as no choice for a job that lacks it.
    pub(crate) method: Method,
    pub(crate) sequences: Option<usize>,
    pub(crate) tuning: Tuning,
}

/// A job by the sparse method, with what the survey has found.
pub(crate) struct Prepared<T> {
    pub(crate) forecast: Forecast,
    /// Whether an elimination row by row has already done the work.
    pub(super) is_by_rows: bool,
    pub(crate) algorithm: Box<Algorithm<T>>,
}

impl<T: 'static> Prepared<T> {
    pub(super) fn new(
        forecast: Forecast,
        algorithm: impl Fn(&Phases<'_>) -> Result<T> + Send + Sync + 'static,
    ) -> Self {
        Self { forecast, is_by_rows: false, algorithm: Box::new(algorithm) }
    }

    /// Adds work on the result.
    pub(crate) fn then<U>(self, more: impl Fn(T, &Engine) -> Result<U> + Send + Sync + 'static) -> Prepared<U> {
        let Self { forecast, is_by_rows, algorithm } = self;
        Prepared { forecast, is_by_rows, algorithm: Box::new(move |phases| more(algorithm(phases)?, phases.engine)) }
    }
}

/// What is wanted of an elimination.
#[derive(Clone, Copy, Default)]
pub(super) struct Demand {
    /// Whether it is the transpose that is eliminated.
    pub(super) is_transposed: bool,
    /// The right-hand sides or kernel vectors, at least.
    pub(super) vectors: usize,
    /// Whether the first independent columns are needed.
    pub(super) is_canonical: bool,
    pub(super) is_reproducible: bool,
    /// What the iterative method would seek, if it may take over.
    pub(super) iterated: Option<Wanted>,
}

impl Demand {
    /// What the iterative method would take on a matrix, if it may, in the costs of an elimination.
    pub(super) fn rival_seconds(self, structure: &Structure) -> f64 {
        let size = (structure.matrix().shape(), structure.matrix().count());
        self.iterated.map_or(f64::INFINITY, |wanted| {
            Blocks::first(structure.ladder().costs, size, wanted, None).seconds / ELIMINATION_SLACK
        })
    }
}

impl Survey<'_> {
    pub(super) fn is_forced(self) -> bool {
        self.method == Method::Sparse
    }

    /// The entries of a matrix with room for `bytes` of them, if they are few enough. Loading and using one takes
    /// `entry_seconds`, and the dense method `dense_seconds` in all. A refusal asks for enough to load `like_it`
    /// such matrices, which are those that the job has yet to load.
    pub(super) fn entries(
        self,
        matrix: &LazyMatrix,
        policy: Policy,
        (entry_seconds, dense_seconds): (f64, f64),
        like_it: usize,
        bytes: impl Fn(usize) -> usize,
    ) -> Result<Option<(SparseRows, Reservation)>> {
        let workspace = &self.engine.workspace;
        if !self.is_forced() && dense_seconds < LEAST_SECONDS {
            return Ok(None);
        } else if matrix.rows() + matrix.cols() > MOST_LINES {
            let refusal =
                Error::input(format!("the sparse method takes at most {MOST_LINES} rows and columns together"));
            if self.is_forced() {
                return Err(refusal);
            }
            warn_of_dense_method(self.engine, dense_seconds, &refusal);
            return Ok(None);
        }
        let worthwhile = policy.costs.most_entries(matrix.shape()).min(SURVEY_SHARE * dense_seconds / entry_seconds);
        let most = if self.is_forced() { usize::MAX } else { worthwhile as usize };
        let room = workspace.memory.available().saturating_sub(bytes(0)) / (bytes(1) - bytes(0));
        workspace.progress.begin("surveying", Some(1.0));
        let (entries, count) = match load(matrix, workspace, most, room)? {
            Loading::Dense => return Ok(None),
            Loading::TooLarge(count) => (None, count),
            Loading::Done(entries) => {
                let count = entries.count();
                (Some(entries), count)
            }
        };
        if let Some(found) = entries.zip(reserve(self.engine, bytes(count), matrix.shape()).ok()) {
            return Ok(Some(found));
        }
        let needed = like_it * bytes(count) + least_room(self.engine, matrix.shape());
        let refusal = refusal(self.engine, needed);
        if self.is_forced() {
            return Err(refusal);
        } else if policy.is_reproducible {
            let what = message!("unlike {}, the sparse method", Setting::Method.to("iterative"));
            return Err(self.engine.needs_memory(what, needed));
        }
        warn_of_dense_method(self.engine, dense_seconds, &refusal);
        Ok(None)
    }

    /// The costs by which to choose the method, and the threads that the dense one is taken to have.
    pub(super) fn pace(self, policy: Policy) -> (Costs, f64) {
        let costs = policy.costs;
        if policy.is_reproducible { (costs, 4.0) } else { (costs.on(self.engine), self.engine.threads() as f64) }
    }

    /// `None` if the dense method is the better one.
    pub(super) fn elimination<T: 'static>(
        self,
        matrix: &LazyMatrix,
        demand: Demand,
        algorithm: impl Fn(Context<'_, '_>, Structure) -> Result<T> + Send + Sync + 'static,
    ) -> Result<Option<Prepared<T>>> {
        self.by_rows_or_structure(matrix, demand, |_| Ok(None), algorithm)
    }

    /// Tries `by_rows` within an allowance if the structure leaves much to do, unless the answer has to be
    /// reproducible. `None` if that is given up, and the dense method is the better of the others.
    pub(super) fn by_rows_or_structure<T: 'static>(
        self,
        matrix: &LazyMatrix,
        demand: Demand,
        by_rows: impl Fn(Attempt<'_>) -> Result<Rest<T>>,
        algorithm: impl Fn(Context<'_, '_>, Structure) -> Result<T> + Send + Sync + 'static,
    ) -> Result<Option<Prepared<T>>> {
        let costs = Costs::new(matrix.field(), self.tuning);
        let policy = Policy { costs, is_reproducible: demand.is_reproducible };
        let (pace, threads) = self.pace(policy);
        let (rows, cols) = matrix.shape();
        let (short, long) = (rows.min(cols), rows.max(cols));
        let dense_seconds =
            |shape: Shape| pace.elimination(shape) + pace.product(short, short, demand.vectors) * 2.0 / 3.0;
        // With more than a few entries a line, the dense method is likely to find all pivots in the first square.
        let with_few_entries =
            (8.0 * long as f64 * ENTRY_SECONDS / SURVEY_SHARE).min(dense_seconds((rows, cols)) / threads);
        let mut allowed = with_few_entries.max(dense_seconds((short, short)) / threads);
        // The first independent columns take a second elimination, which uses up what is gained.
        if allowed >= LEAST_SECONDS && !demand.is_canonical && is_skewed(matrix)? {
            allowed *= SKEWED_SURVEY_SHARE / SURVEY_SHARE;
        }

        let shape = if demand.is_transposed { (cols, rows) } else { (rows, cols) };
        let bytes = |entries: usize| {
            let held = costs.held_bytes(shape, entries);
            // A second elimination, and lists of the pivots.
            let for_order = if demand.is_canonical { held + 64 * long } else { 0 };
            held + for_order + costs.working_bytes(shape, entries)
        };
        let Some((entries, memory)) = self.entries(matrix, policy, (ENTRY_SECONDS, allowed), 1, bytes)? else {
            return Ok(None);
        };
        let (policy, entries) = (Policy { costs: costs.for_entries(&entries), ..policy }, Arc::new(entries));
        let turned: Arc<SparseRows> = if demand.is_transposed { entries.transposed().into() } else { entries.clone() };
        let attempt = |rival_seconds: f64, way: SparseWay| -> Result<Option<Prepared<T>>> {
            let effort = costs.row_effort(entries.count(), rival_seconds, demand.is_canonical);
            if effort <= entries.count() as f64 || demand.is_reproducible {
                return Ok(None);
            }
            let allowed = Allowance { effort, bytes: self.engine.workspace.memory.available() / 2 };
            let rest = by_rows(Attempt {
                engine: self.engine,
                field: costs.field,
                given: &entries,
                matrix: &turned,
                allowed,
            })?;
            self.engine.progress().require_wanted()?;
            let seconds = ENTRY_SECONDS * entries.count() as f64;
            Ok(rest.map(|rest| Prepared {
                forecast: Forecast { way, least_seconds: seconds, most_seconds: seconds, dense_bytes: 0.0 },
                is_by_rows: true,
                algorithm: Box::new(move |phases| {
                    phases.note(way);
                    rest(phases)
                }),
            }))
        };
        let untouched = SparseWay::Elimination(Reduction { structural_pivots: 0, remainder: shape });
        if self.tuning.tries_rows_first
            && let Some(prepared) = attempt(f64::INFINITY, untouched)?
        {
            return Ok(Some(prepared));
        }
        let structure = Structure::new(self.engine, policy, turned.clone(), memory)?;
        let sparse_seconds = forecast(&structure, self.pace(policy).0, demand).most_seconds;
        let rival_seconds = if self.is_forced() { sparse_seconds } else { sparse_seconds.min(dense_seconds(shape)) };
        // Every sparse elimination reports the structural pivots, whether it has used them or not.
        if let Some(prepared) = attempt(rival_seconds / threads, SparseWay::Elimination(structure.reduction()))? {
            return Ok(Some(prepared));
        }
        if !self.is_forced() && sparse_seconds > dense_seconds(shape) {
            return Ok(None);
        }
        let forecast = forecast(&structure, policy.costs.on(self.engine), demand);
        Ok(Some(Prepared::new(forecast, move |phases| algorithm(Context { phases, policy }, structure.clone()))))
    }
}

/// Says why a job that takes the dense method these seconds does not take the sparse one, unless that is little.
pub(super) fn warn_of_dense_method(engine: &Engine, seconds: f64, refusal: &Error) {
    let units = [(86400.0, "days"), (3600.0, "hours"), (60.0, "minutes"), (5.0, "seconds")];
    if let Some((_, unit)) = units.into_iter().find(|&(least, _)| seconds >= 2.0 * least) {
        (engine.workspace.notify)(message!("taking the dense method, which may take {unit}: {}", refusal.message()));
    }
}

/// From a remainder of low rank and sparse results, to one of full rank and dense results.
fn forecast(structure: &Structure, costs: Costs, demand: Demand) -> Forecast {
    let matrix = structure.matrix();
    let (rival_seconds, mut sizes) = (demand.rival_seconds(structure), structure.ladder().sizes());
    let hopeless = sizes.iter().position(|&size| !structure.ladder().is_worth_trying(size, rival_seconds));
    sizes.truncate(hopeless.map_or(usize::MAX, |place| place.max(1)));
    let ladder = Ladder { costs, ..structure.ladder() };
    let largest = ladder.shape_at(sizes[sizes.len() - 1]);
    let rank = largest.0.min(largest.1);
    let searching = ENTRY_SECONDS * matrix.count() as f64;
    let eliminating = searching + sizes.iter().map(|&size| ladder.seconds_at(size)).sum::<f64>();
    let terms = matrix.count() + matrix.rows() + matrix.cols();
    let solving = costs.passes(terms, demand.vectors) * 2.0 + costs.product(rank, rank, demand.vectors);
    Forecast {
        way: SparseWay::Elimination(structure.reduction()),
        least_seconds: (searching + ladder.seconds_at(sizes[0])) / 2.0,
        most_seconds: eliminating * if demand.is_canonical { 3.0 } else { 1.0 }
            + hopeless.map_or(solving, |_| rival_seconds),
        dense_bytes: 3.0 * costs.dense_bytes(largest) + costs.dense_bytes((matrix.cols() + 2 * rank, demand.vectors)),
    }
}
