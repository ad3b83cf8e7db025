//! Matrices from a seed or a formula.

use super::dispatch::{on_grids, over_reals};
use crate::algorithms::blocked::GenSpec;
use crate::algorithms::{self, Algebra, Rationals, Residues};
use crate::dense::Grid;
use crate::domain::{Domain, Ring, with_number_type};
use crate::engine::Phases;
use crate::error::Result;
use crate::session::Job;
use crate::store::{LazyMatrix, check_dimensions};

/// The field in `spec` plays no part.
pub(super) fn generate(domain: Domain, spec: GenSpec) -> Result<Job<LazyMatrix>> {
    let shape = check_dimensions(spec.rows as u64, spec.cols as u64)?;
    let entries = shape.0 as f64 * shape.1 as f64;
    spec.check_flags()?;
    Ok(match domain {
        Domain::Field(field) => {
            let spec = GenSpec { field, ..spec };
            spec.check()?;
            Job::in_steps(field, move |run| spec.generate(run)).giving_matrix_of_fill(entries, Some(spec.fill()))
        }
        Domain::Ring(ring @ Ring::Reals(_)) => over_reals!(ring, shape, [], |algebra| {
            let is_invertible = |square: &Grid<_>| Ok(algebra.rank(square, false)?.rank == square.rows);
            LazyMatrix::of_grid(ring, algorithms::generate(algebra.engine(), ring, spec, is_invertible)?)
        })
        .giving_matrix(entries),
        Domain::Ring(ring) => on_grids(ring, shape, move |execution| {
            let phases = Phases::unplanned(execution.engine);
            let is_invertible = |square: LazyMatrix| match ring {
                Ring::Residues(modulus) => Residues::new(&phases, modulus).is_invertible(&square),
                _ => Ok(Rationals::new(&phases).rank(&square, false)?.rank == square.rows()),
            };
            with_number_type!(ring, T => {
                let of_grid = |square: &Grid<T>| is_invertible(LazyMatrix::of_grid(ring, square.clone())?);
                LazyMatrix::of_grid(ring, algorithms::generate(execution.engine, ring, spec, of_grid)?)
            })
        })
        .giving_matrix(entries),
    })
}
