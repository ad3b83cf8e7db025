//! From the domain of the operands to the algorithms for it.

use dashu_ratio::RBig;

use crate::algorithms::sparse::{Prepared, Survey};
use crate::algorithms::{Algebra, EXACT_FIELDS, Rationals, load, missing};
use crate::dense::{AnyGrid, Grid};
use crate::domain::{Domain, Ring};
use crate::engine::{Estimate, Run};
use crate::error::Result;
use crate::session::Job;
use crate::shapes::Shape;
use crate::store::LazyMatrix;

/// The field or ring of at least one matrix, if they are all over the same.
pub(super) fn common_domain<'a>(matrices: impl IntoIterator<Item = &'a LazyMatrix>) -> Result<Domain> {
    let mut domains = matrices.into_iter().map(LazyMatrix::domain);
    let first = domains.next().expect("there is an operand");
    domains.find(|&other| other != first).map_or(Ok(first), |other| Err(first.mixed_with(other)))
}

/// The job of an operation on a matrix over a finite field that has a dense method and a sparse one.
pub(super) fn either<T: 'static>(
    a: LazyMatrix,
    densely: impl Fn(&Run<'_>, &LazyMatrix) -> Result<T> + Send + Sync + 'static,
    sparsely: impl Fn(Survey<'_>, &LazyMatrix) -> Result<Option<Prepared<T>>> + Send + Sync + 'static,
) -> Job<T> {
    let same = a.clone();
    Job::in_steps(a.field(), move |run| densely(run, &a)).or_sparse(move |survey| sparsely(survey, &same))
}

/// A job that holds a few matrices of this shape in memory, and takes about as many steps as their product.
pub(super) fn on_grids<T: 'static>(
    ring: Ring,
    shape: Shape,
    work: impl FnOnce(&crate::session::Execution<'_>) -> Result<T> + Send + 'static,
) -> Job<T> {
    let depth = shape.0.min(shape.1) as f64;
    let seconds_a_step = match ring {
        // The numbers grow with the depth.
        Ring::Rationals => depth * 3e-10,
        Ring::Residues(_) => 3e-9,
        Ring::Reals(None) => 2e-10,
        Ring::Reals(Some(digits)) => 1e-6 * (1.0 + f64::from(digits) / 100.0).powf(1.6),
    };
    let seconds = shape.0 as f64 * shape.1 as f64 * depth * seconds_a_step;
    let estimate = Estimate::in_memory(6.0 * AnyGrid::least_bytes(ring, shape) as f64, seconds);
    Job::without_steps(ring, move |_| Ok(estimate), work)
}

/// A job that evaluates an expression in which a name stands for the [`Algebra`] of a ring, and the names in brackets
/// for the grids of those matrices.
/// It is a macro because each ring has entries of another type.
macro_rules! over_ring {
    ($ring:expr, $shape:expr, [$($matrix:ident),*], |$algebra:ident| $body:expr) => {{
        use $crate::algorithms;
        use $crate::domain::Ring;
        let ring = $ring;
        $crate::ops::dispatch::on_grids(ring, $shape, move |execution| {
            let engine = execution.engine;
            $(let $matrix = algorithms::load(engine, &$matrix)?;)*
            match ring {
                Ring::Rationals => {
                    $crate::ops::dispatch::evaluate(execution, algorithms::Rationals::new(engine), |$algebra| $body)
                }
                Ring::Residues(modulus) => {
                    $crate::ops::dispatch::evaluate(execution, algorithms::Residues { engine, modulus: modulus as u64 }, |$algebra| {
                        $body
                    })
                }
                #[cfg(feature = "reals")]
                Ring::Reals(None) => {
                    let reals = algorithms::Reals::<f64>::new(engine, ring, execution.tolerance.cloned())?;
                    $crate::ops::dispatch::evaluate(execution, reals, |$algebra| $body)
                }
                #[cfg(feature = "reals")]
                Ring::Reals(Some(digits)) => algorithms::with_digits(digits, || {
                    let tolerance = execution.tolerance.cloned();
                    let reals = algorithms::Reals::<$crate::domain::BigFloat>::new(engine, ring, tolerance)?;
                    $crate::ops::dispatch::evaluate(execution, reals, |$algebra| $body)
                }),
                #[cfg(not(feature = "reals"))]
                Ring::Reals(_) => Err($crate::error::Error::without_feature("reals")),
            }
        })
    }};
}

pub(super) use over_ring;

pub(super) fn evaluate<A: Algebra, T>(
    execution: &crate::session::Execution<'_>,
    algebra: A,
    work: impl FnOnce(&A) -> Result<T>,
) -> Result<T> {
    let outcome = work(&algebra);
    *crate::sync::lock(&execution.accuracy) = algebra.accuracy();
    outcome
}

/// The job of an operation that, of the rings, only Q has.
pub(super) fn over_rationals<T: 'static>(
    operation: &str,
    matrix: LazyMatrix,
    work: impl FnOnce(&Rationals<'_>, &Grid<RBig>) -> Result<T> + Send + 'static,
) -> Result<Job<T>> {
    if matrix.ring() != Ring::Rationals {
        return Err(missing(operation, &matrix.ring().to_string(), EXACT_FIELDS));
    }
    Ok(on_grids(Ring::Rationals, matrix.shape(), move |execution| {
        work(&Rationals::new(execution.engine), load(execution.engine, &matrix)?.grid())
    }))
}
