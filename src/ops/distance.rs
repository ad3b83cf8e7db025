//! The distance of a code.

use super::dispatch::common_domain;
use crate::algorithms::distance::{Code, Distance, DistanceSearch};
use crate::algorithms::missing;
use crate::domain::Domain;
use crate::error::Result;
use crate::session::Job;
use crate::shapes;
use crate::store::LazyMatrix;

/// The lightest word that is found in the row space of A, or in its kernel, and outside the row space of `modulo`.
pub(super) fn distance(a: &LazyMatrix, modulo: Option<&LazyMatrix>, search: DistanceSearch) -> Result<Job<Distance>> {
    let field = match common_domain(modulo.into_iter().chain([a]))? {
        Domain::Field(field) => field,
        Domain::Ring(ring) => return Err(missing("distance", &ring.to_string(), "finite fields")),
    };
    shapes::require_one_space(a.shape(), modulo.unwrap_or(a).shape())?;
    let (a, modulo) = (a.clone(), modulo.cloned());
    let code = Job::in_steps(field, move |run| Code::of(run, &a, search.is_of_checks, modulo.as_ref()));
    Ok(code.then(move |code, engine| search.run(engine, &code)))
}
