//! From the domain of the operands to the algorithms for it.

use std::sync::Arc;

use crate::algorithms::blocked::Method;
use crate::algorithms::sparse::{ByPrimes, Prepared, Survey};
use crate::algorithms::{Algebra, Demand, EXACT_FIELDS, Rationals, Residues, missing};
use crate::dense::AnyGrid;
use crate::domain::{Domain, Ring};
use crate::engine::{Estimate, Run};
use crate::error::{Error, Result, Setting, message};
use crate::session::{Execution, Job};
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

pub(super) fn over_rationals<T: 'static>(
    demand: Demand,
    algorithm: impl Fn(&Rationals<'_, '_>) -> Result<T> + Send + 'static,
) -> Job<T> {
    Job::in_phases(
        Ring::Rationals,
        move |engine| demand.estimate(engine),
        move |phases| algorithm(&Rationals::new(phases)),
    )
}

/// The job of an operation over Q whose canonical result is that of `over_field` on the images of its operands.
pub(super) fn either_over_rationals<T: PartialEq + Send + 'static, const N: usize>(
    (demand, operands): (Demand, [LazyMatrix; N]),
    densely: impl Fn(&Rationals<'_, '_>) -> Result<(LazyMatrix, T)> + Send + Sync + 'static,
    over_field: impl Fn(Survey<'_>, &[LazyMatrix]) -> Result<Option<Prepared<(LazyMatrix, T)>>> + Send + Sync + 'static,
) -> Job<(LazyMatrix, T)> {
    let densely = Arc::new(densely);
    let by_primes = ByPrimes {
        operands: operands.into(),
        demand: demand.clone(),
        over_field: Box::new(over_field),
        densely: densely.clone(),
    };
    over_rationals(demand, move |rationals| densely(rationals)).or_sparse(|survey| by_primes.prepare(survey))
}

/// Has a kernel or a system over a ring refuse the method that it has only over a finite field.
pub(super) fn without_iteration<T: 'static>(job: Job<T>) -> Job<T> {
    let domain = job.summary().domain;
    job.or_sparse(move |survey| match domain {
        Domain::Ring(ring) if survey.method == Method::Iterative => {
            Err(Error::input(message!("over {ring}, this has no iterative method; leave out {}", Setting::Method)))
        }
        _ => Ok(None),
    })
}

/// A job over Z/n that takes about `eliminations` of a matrix of this shape.
pub(super) fn over_residues<T: 'static>(
    modulus: u128,
    ((rows, cols), eliminations): (Shape, f64),
    algorithm: impl Fn(&Residues<'_, '_>) -> Result<T> + Send + 'static,
) -> Job<T> {
    let entries = rows as f64 * cols as f64;
    let multiply_adds = eliminations * entries * rows.min(cols) as f64 / 3.0;
    Job::in_phases(
        Ring::Residues(modulus),
        move |engine| Ok(Residues::estimate(engine, modulus, entries, multiply_adds)),
        move |phases| algorithm(&Residues::new(phases, modulus)),
    )
}

/// The refusal of an operation that only finite fields and Q have.
pub(super) fn only_over_exact_fields(operation: &str, ring: Ring) -> Error {
    missing(operation, &ring.to_string(), EXACT_FIELDS)
}

/// A job that holds a few matrices of this shape in memory, and takes about as many steps as their product.
pub(super) fn on_grids<T: 'static>(
    ring: Ring,
    shape: Shape,
    work: impl FnOnce(&Execution<'_>) -> Result<T> + Send + 'static,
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

/// A job over R that evaluates an expression in which a name stands for its [`Algebra`], and the names in brackets for
/// the grids of those matrices. It is a macro because each kind of float is another type.
#[cfg(feature = "reals")]
macro_rules! over_reals {
    ($ring:expr, $shape:expr, [$($matrix:ident),*], |$algebra:ident| $body:expr) => {{
        use $crate::algorithms;
        use $crate::ops::dispatch::{evaluate, on_grids};
        let ring: $crate::domain::Ring = $ring;
        on_grids(ring, $shape, move |execution| {
            let (engine, tolerance) = (execution.engine, execution.tolerance.cloned());
            $(let $matrix = algorithms::load(engine, &$matrix)?;)*
            match ring.digits() {
                None => evaluate(execution, algorithms::Reals::<f64>::new(engine, ring, tolerance)?, |$algebra| $body),
                Some(digits) => algorithms::with_digits(digits, || {
                    let reals = algorithms::Reals::<$crate::domain::BigFloat>::new(engine, ring, tolerance)?;
                    evaluate(execution, reals, |$algebra| $body)
                }),
            }
        })
    }};
}
#[cfg(not(feature = "reals"))]
macro_rules! over_reals {
    ($ring:expr, $shape:expr, $($rest:tt)*) => {
        $crate::ops::dispatch::on_grids($ring, $shape, |_| Err($crate::error::Error::without_feature("reals")))
    };
}
pub(super) use over_reals;

pub(super) fn evaluate<A: Algebra, T>(
    execution: &Execution<'_>,
    algebra: A,
    work: impl FnOnce(&A) -> Result<T>,
) -> Result<T> {
    let outcome = work(&algebra);
    *crate::sync::lock(&execution.accuracy) = algebra.accuracy();
    outcome
}
