//! Runs one operation on each place of a stack of matrices, as Python gives them.

use super::Job;
use super::direct::Direct;
use super::runner::{Runner, Shortcut, field_and_side, longest_side, suits_shortcuts};
use crate::error::{Error, Result};
use crate::parallel;
use crate::store::LazyMatrix;

/// Over a ring, matrices of a stack with longer sides are each worth all the threads.
const SIDE_BESIDE_OTHERS: usize = 64;

/// Says in an error which matrix of a stack it is about.
pub(crate) fn in_stack(index: usize) -> impl Fn(Error) -> Error {
    move |error| error.at(format_args!("matrix {index} of the stack"))
}

impl Runner<'_> {
    /// Runs the same work for each of `count` places of a stack, whose operands all have the shapes of the first.
    /// The places share the threads, unless each is large enough for all of them.
    pub(crate) fn run_each<T: Send + 'static>(
        self,
        count: usize,
        operands_at: &(dyn Fn(usize) -> Vec<LazyMatrix> + Sync),
        shortcut: Option<Shortcut<T>>,
        job: &(dyn Fn(&[LazyMatrix]) -> Result<Job<T>> + Sync),
    ) -> Result<Vec<T>> {
        let progress = self.listener().progress;
        let side_by_side = |run: &(dyn Fn(&[LazyMatrix]) -> Result<T> + Sync)| {
            // Threads that all counted every small matrix would spend their time on that.
            let step = count.div_ceil(1000);
            progress.begin("computing", Some(count as f64));
            parallel::try_map(count, &|index| {
                progress.require_wanted()?;
                if index % step == 0 {
                    progress.advance(step as f64);
                }
                parallel::alone(|| run(&operands_at(index))).map_err(in_stack(index))
            })
        };
        let first = operands_at(0);
        if self.may_skip_plan() {
            if let Some((field, side)) = field_and_side(first.iter())
                && (Direct::over(field)?.is_small(side) || count >= parallel::threads() && suits_shortcuts(field, side))
            {
                return side_by_side(&|matrices| {
                    let value = shortcut.and_then(|shortcut| self.take(shortcut, matrices));
                    value.unwrap_or_else(|| Direct::over(field)?.run(job(matrices)?))
                });
            }
            if first[0].domain().ring().is_some() && first.iter().all(|a| longest_side(a) <= SIDE_BESIDE_OTHERS) {
                let session = self.session(None)?;
                return side_by_side(&|matrices| session.run_beside(job(matrices)?));
            }
        }
        let run = |index: usize| {
            progress.require_wanted()?;
            Ok(self.run(&operands_at(index), shortcut, job).map_err(in_stack(index))?.value)
        };
        (0..count).map(run).collect()
    }
}
