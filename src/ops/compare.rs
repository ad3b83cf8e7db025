//! Comparisons and checks.

use super::dispatch::{common_domain, over_rationals, over_reals};
use super::systems::as_fitting_vector;
use crate::algorithms::blocked::{self, Check};
use crate::algorithms::{Algebra, Demand, entrywise, load, sparse};
use crate::domain::{Domain, Field, Ring, Scalar};
use crate::error::{Error, Result};
use crate::session::Job;
use crate::shapes;
use crate::store::LazyMatrix;

pub(crate) struct Difference {
    pub(crate) row: usize,
    pub(crate) col: usize,
    pub(crate) entries: [Scalar; 2],
}

impl Difference {
    /// `a` and `b` are the names of the two matrices.
    pub(crate) fn as_error(&self, a: &str, b: &str) -> Error {
        let Self { row, col, entries: [first, second] } = self;
        Error::no_answer(format!(
            "the first difference is at row {row}, column {col}: {a} has {first}, and {b} has {second}"
        ))
    }
}

/// The first place, row by row, where two matrices of one shape differ.
pub(super) fn first_difference(a: &LazyMatrix, b: &LazyMatrix) -> Result<Job<Option<Difference>>> {
    let domain = common_domain([a, b])?;
    shapes::require_equal(a.shape(), b.shape())?;
    let both = [a.clone(), b.clone()];
    let place = match domain {
        Domain::Field(field) => Job::in_steps(field, move |run| blocked::first_difference(run, &both[0], &both[1])),
        Domain::Ring(ring) => {
            Job::in_one_pass(ring, move |engine| entrywise::first_difference(&both, &engine.workspace))
        }
    };
    let [a, b] = [a.clone(), b.clone()];
    let with_entries =
        move |(row, col)| Ok(Difference { row, col, entries: [a.scalar_at(row, col)?, b.scalar_at(row, col)?] });
    Ok(place.then(|place, _| place.map(with_entries).transpose()))
}

/// Whether `a`·`b` is `expected`, or without that the identity. The verdict of no says where they differ.
/// Unless it `is_exact`, the test over a finite field or Q is random, and errs with a chance below 2^-64.
pub(super) fn verify(
    a: &LazyMatrix,
    b: &LazyMatrix,
    expected: Option<&LazyMatrix>,
    is_exact: bool,
) -> Result<Job<Result<()>>> {
    let b = if expected.is_some() { as_fitting_vector(b, a.cols(), false) } else { b.clone() };
    let expected = expected.map(|expected| as_fitting_vector(expected, a.rows(), false));
    let all: Vec<_> = [a, &b].into_iter().chain(&expected).cloned().collect();
    let domain = common_domain(&all)?;
    shapes::require_comparable(a.shape(), b.shape(), expected.as_ref().map(LazyMatrix::shape))?;
    let check = if is_exact { Check::Exact } else { Check::fresh()? };
    let job = match domain {
        Domain::Field(field) => {
            let same = all.clone();
            Job::in_steps(field, move |run| blocked::verify(run, &all[0], &all[1], all.get(2), check))
                .or_sparse(move |survey| sparse::verify(survey, &same[0], &same[1], same.get(2), check))
        }
        Domain::Ring(Ring::Residues(modulus)) => Job::in_steps(Field::of_residues(modulus), move |run| {
            blocked::verify(run, &all[0], &all[1], all.get(2), Check::Exact)
        }),
        Domain::Ring(Ring::Rationals) => {
            let demand = if is_exact { Demand::Product(all[..2].to_vec()) } else { Demand::Check(all.clone()) };
            over_rationals(demand, move |rationals| rationals.verify(&all, check))
        }
        Domain::Ring(ring) => over_reals!(ring, a.shape(), [], |algebra| {
            let all = all.iter().map(|matrix| load(algebra.engine(), matrix)).collect::<Result<Vec<_>>>()?;
            let identity = if all.len() == 2 { Some(algebra.identity(all[0].rows)) } else { None };
            let expected = identity.as_ref().unwrap_or_else(|| all[2].grid());
            let Some(place) = algebra.first_error(all[0].grid(), all[1].grid(), expected)? else { return Ok(()) };
            let place = format!("at row {}, column {}", place / expected.cols, place % expected.cols);
            Err(blocked::failed_check(blocked::name_of_expected(identity.is_none()), &place))
        }),
    };
    Ok(job.into_verdict())
}
