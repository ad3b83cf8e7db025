//! One matrix over a finite field in a stack of column orders. These jobs work in memory, and give their results as rows.

use std::sync::Arc;

use super::dispatch::common_domain;
use super::preference::Preference;
use super::systems::naming_the_side;
use crate::algorithms::blocked;
use crate::algorithms::orders::{self, Orders};
use crate::dense::footprint;
use crate::engine::Run;
use crate::error::{Error, Result, Setting, message};
use crate::session::Job;
use crate::shapes;
use crate::store::LazyMatrix;

/// Returns a job that refuses early unless `rows` of results fit in memory, and then takes the `first` steps.
fn checked<T: 'static>(
    a: &LazyMatrix,
    orders: &Orders,
    (rows, sides): (usize, usize),
    first: impl Fn(&Run<'_>) -> Result<T> + Send + Sync + 'static,
) -> Result<Job<T>> {
    if let Some(ring) = a.domain().ring() {
        return Err(Error::input(message!(
            "a stack of {} is for finite fields; over {ring}, give one order at a time",
            Setting::PreferCols
        )));
    }
    let greatest = orders.cols.iter().max().map(|&col| col as usize..col as usize + 1);
    Preference(greatest.into_iter().collect()).require_within(a.cols())?;
    let a = a.clone();
    Ok(Job::in_steps(a.field(), move |run| {
        let of_results = footprint(rows, a.cols(), a.bits()).saturating_add(footprint(rows, a.rows(), a.bits()));
        let bytes = orders::memory_bytes(&a, sides, crate::parallel::threads()).saturating_add(of_results);
        run.reserve_whole(message!("a stack of {}", Setting::PreferCols), bytes).map(drop)?;
        first(run)
    }))
}

/// The reduced echelon form for each order, one below the other.
pub(crate) fn rref_in_orders(a: &LazyMatrix, orders: Arc<Orders>, is_trimmed: bool) -> Result<Job<LazyMatrix>> {
    let (same, rows) = (a.clone(), orders.count.saturating_mul(a.rows()));
    let height =
        move |run: &Run<'_>| Ok(if is_trimmed { blocked::rank_profile(run, &same)?.rank() } else { same.rows() });
    let (job, a) =
        (checked(a, &orders, (rows, 0), height)?.with_least_entries(rows as f64 * a.cols() as f64), a.clone());
    Ok(job.then(move |height, engine| {
        Ok(LazyMatrix::resident(a.field(), orders::rref(engine, &a, &orders, height)?, None))
    }))
}

/// Solves A·x = b for each row b of `sides`, which `count` places share equally. See [`orders::solve`].
pub(crate) fn solve_in_orders(
    a: &LazyMatrix,
    sides: &LazyMatrix,
    orders: Arc<Orders>,
    count: usize,
) -> Result<Job<(LazyMatrix, Vec<Option<Error>>)>> {
    let each = sides.rows() / count;
    common_domain([a, sides])?;
    shapes::require_system(a.shape(), (sides.cols(), each), false)?;
    let job = checked(a, &orders, (sides.rows(), each), |_| Ok(()))?
        .with_least_entries(sides.rows() as f64 * a.cols() as f64);
    let (a, sides) = (a.clone(), sides.clone());
    Ok(job.then(move |(), engine| {
        let (solutions, failures) = orders::solve(engine, &a, &sides, (&orders, count))?;
        let failures = failures.into_iter().map(|failure| failure.map(naming_the_side(each, false)));
        Ok((LazyMatrix::resident(a.field(), solutions, None), failures.collect()))
    }))
}
