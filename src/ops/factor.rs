//! Factorisations.

use super::dispatch::{on_grids, over_reals};
use crate::algorithms::{Algebra, Factorisation, Factors, Rationals, blocked};
use crate::dense::Grid;
use crate::domain::{Domain, Number, Ring};
use crate::engine::Phases;
use crate::error::Result;
use crate::session::Job;
use crate::shapes::require_square;
use crate::store::LazyMatrix;

/// The factors come in the order of [`Factorisation::letters`].
pub(super) fn factor(a: &LazyMatrix, kind: Factorisation) -> Result<Job<Factors<LazyMatrix>>> {
    let (entries, a) = (a.entries(), a.clone());
    let [left_square, right_square] = [a.rows(), a.cols()].map(|side| (side as f64).powi(2));
    let least_entries = match kind {
        Factorisation::Plu => left_square,
        Factorisation::Leu | Factorisation::Ldu | Factorisation::Bruhat => left_square + entries + right_square,
        _ => 0.0,
    };
    let job = match a.domain() {
        Domain::Field(_) => {
            let algorithm = match kind {
                Factorisation::Plu => blocked::plu,
                Factorisation::Leu => blocked::leu,
                Factorisation::Ldu => blocked::ldu,
                Factorisation::Bruhat => blocked::bruhat,
                _ => return Err(kind.missing_in(&a.field().to_string())),
            };
            Job::in_steps(a.field(), move |run| algorithm(run, &a))
                .map(|(matrices, rank)| Factors { matrices: matrices.into(), rank: Some(rank) })
        }
        Domain::Ring(ring @ Ring::Rationals) => {
            if kind == Factorisation::Tridiagonal {
                require_square(a.shape(), "a similar matrix")?;
            }
            on_grids(ring, a.shape(), move |execution| {
                lazily(ring, Rationals::new(&Phases::unplanned(execution.engine)).factor(kind, &a)?)
            })
        }
        Domain::Ring(ring @ Ring::Residues(_)) => return Err(kind.missing_in(&ring.to_string())),
        Domain::Ring(ring) => {
            over_reals!(ring, a.shape(), [a], |algebra| lazily(ring, algebra.factor(kind, a.grid())?))
        }
    };
    Ok(job.giving_matrix_of_at_least(least_entries, entries))
}

fn lazily<T: Number>(ring: Ring, Factors { matrices, rank }: Factors<Grid<T>>) -> Result<Factors<LazyMatrix>> {
    let matrices = matrices.into_iter().map(|factor| LazyMatrix::of_grid(ring, factor));
    Ok(Factors { matrices: matrices.collect::<Result<_>>()?, rank })
}
