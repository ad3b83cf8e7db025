//! The inverse, and what stands in for it where there is none.

use super::dispatch::{either, over_rationals, over_reals, over_residues};
use crate::algorithms::blocked::{self, Method};
use crate::algorithms::{Algebra, Demand, EXACT_RINGS, FIELDS, missing, missing_option, sparse};
use crate::domain::{Domain, Ring};
use crate::error::{Error, Result, Setting, message};
use crate::session::Job;
use crate::shapes::require_square;
use crate::store::LazyMatrix;

/// `base_case` is the size at which the recursion stops, if not where the kernel would have it.
pub(super) fn invert(a: &LazyMatrix, method: Method, base_case: Option<usize>) -> Result<Job<LazyMatrix>> {
    require_square(a.shape(), "an inverse")?;
    let (entries, a) = (a.entries(), a.clone());
    let job = match a.domain() {
        Domain::Field(_) => {
            if method == Method::Sparse && base_case.is_some() {
                return Err(Error::input(message!("{} goes with the dense methods; leave it out", Setting::BaseCase)));
            }
            either(a, move |run, a| method.invert(run, a, base_case), sparse::invert)
                .with_base_case(base_case.filter(|_| method.is_elimination()))
        }
        Domain::Ring(ring) if !method.is_elimination() || base_case.is_some() => {
            return Err(missing_option(
                message!("{} or {}", Setting::Method, Setting::BaseCase),
                &ring.to_string(),
                "finite fields",
            ));
        }
        Domain::Ring(Ring::Rationals) => over_rationals(Demand::inverse(&a), move |rationals| rationals.inverse(&a)),
        Domain::Ring(Ring::Residues(modulus)) => {
            over_residues(modulus, (a.shape(), 3.0), move |residues| residues.inverse(&a))
        }
        Domain::Ring(ring) => {
            over_reals!(ring, a.shape(), [a], |algebra| LazyMatrix::of_grid(ring, algebra.inverse(a.grid())?))
        }
    };
    let method = if method == Method::Auto && base_case.is_some() { Method::Plu } else { method };
    Ok(job.with_method(method).giving_matrix(entries))
}

pub(super) fn adjugate(a: &LazyMatrix) -> Result<Job<LazyMatrix>> {
    require_square(a.shape(), "an adjugate")?;
    let (entries, a) = (a.entries(), a.clone());
    let job = match a.domain() {
        Domain::Field(_) => Job::in_steps(a.field(), move |run| blocked::adjugate(run, &a)),
        Domain::Ring(Ring::Rationals) => over_rationals(Demand::inverse(&a), move |rationals| rationals.adjugate(&a)),
        Domain::Ring(Ring::Residues(modulus)) => {
            over_residues(modulus, (a.shape(), 5.0), move |residues| residues.adjugate(&a))
        }
        Domain::Ring(ring) => return Err(missing("adjugate", &ring.to_string(), EXACT_RINGS)),
    };
    Ok(job.giving_matrix(entries))
}

/// X with A·X·A = A and X·A·X = X; over Q and R, that of Moore and Penrose.
pub(super) fn pseudoinverse(a: &LazyMatrix) -> Result<Job<LazyMatrix>> {
    let (entries, a) = (a.entries(), a.clone());
    let job = match a.domain() {
        Domain::Field(_) => Job::in_steps(a.field(), move |run| blocked::generalised_inverse(run, &a)),
        Domain::Ring(Ring::Rationals) => {
            over_rationals(Demand::inverse(&a), move |rationals| rationals.pseudoinverse(&a))
        }
        Domain::Ring(ring @ Ring::Residues(_)) => return Err(missing("pinv", &ring.to_string(), FIELDS)),
        Domain::Ring(ring) => {
            over_reals!(ring, a.shape(), [a], |algebra| LazyMatrix::of_grid(ring, algebra.pseudoinverse(a.grid())?))
        }
    };
    Ok(job.giving_matrix(entries))
}
