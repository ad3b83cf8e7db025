//! The operations whose result is a few numbers.

use dashu_ratio::RBig;

use super::dispatch::{either, either_over_rationals, over_rationals, over_reals, over_residues};
use crate::algorithms::sparse::Survey;
use crate::algorithms::{
    Algebra, Demand, EXACT_FIELDS, EXACT_RINGS, FIELDS, Rank, Rationals, blocked, entrywise, missing, sparse,
};
use crate::dense::Grid;
use crate::domain::{Domain, Ring, Scalar};
use crate::engine::Run;
use crate::error::Result;
use crate::session::Job;
use crate::shapes::require_square;
use crate::store::LazyMatrix;

/// With the first independent rows and columns, if they are wanted and the domain can tell them.
pub(super) fn rank(a: &LazyMatrix, wants_profile: bool) -> Result<Job<Rank>> {
    let a = a.clone();
    Ok(match a.domain() {
        Domain::Field(_) => either(
            a,
            move |run, a| {
                let pivots = blocked::rank_profile(run, a)?;
                let profile = || [pivots.rows.sorted().iter().collect(), pivots.cols.iter().collect()];
                Ok(Rank { rank: pivots.rank(), profile: (wants_profile && !run.is_dry_run()).then(profile) })
            },
            move |survey, a| sparse::rank(survey, a, wants_profile),
        ),
        Domain::Ring(Ring::Rationals) => {
            let same = a.clone();
            over_rationals(Demand::Rank(a.clone()), move |rationals| rationals.rank(&a, wants_profile))
                .or_sparse(move |survey| sparse::rank_over_rationals(survey, &same, wants_profile))
        }
        Domain::Ring(ring @ Ring::Residues(_)) => return Err(missing("rank", &ring.to_string(), FIELDS)),
        Domain::Ring(ring) => over_reals!(ring, a.shape(), [a], |algebra| algebra.rank(a.grid(), wants_profile)),
    })
}

pub(super) fn determinant(a: &LazyMatrix) -> Result<Job<Scalar>> {
    require_square(a.shape(), "a determinant")?;
    let a = a.clone();
    Ok(match a.domain() {
        Domain::Field(_) => {
            let field = a.field();
            either(a, blocked::determinant, sparse::determinant).map(move |value| Scalar::Finite(field, value))
        }
        Domain::Ring(ring @ Ring::Rationals) => {
            let given = (Demand::Determinant(a.clone()), [a.clone()]);
            let densely = move |rationals: &Rationals<'_, '_>| {
                let value = rationals.determinant(&a)?;
                Ok((LazyMatrix::of_grid(ring, Grid::from_fn(1, 1, |_, _| value.clone()))?, ()))
            };
            let over_field = |survey: Survey<'_>, a: &[LazyMatrix]| {
                let (field, prepared) = (a[0].field(), sparse::determinant(survey, &a[0])?);
                Ok(prepared
                    .map(|it| it.then(move |value, _| Ok((LazyMatrix::from_fn(field, (1, 1), |_, _| value), ())))))
            };
            either_over_rationals(given, densely, over_field).then(|(value, ()), _| value.scalar_at(0, 0))
        }
        Domain::Ring(ring @ Ring::Residues(modulus)) => {
            over_residues(modulus, (a.shape(), 2.0), move |residues| Scalar::of_number(ring, residues.determinant(&a)?))
        }
        Domain::Ring(ring) => {
            over_reals!(ring, a.shape(), [a], |algebra| Scalar::of_number(ring, algebra.determinant(a.grid())?))
        }
    })
}

pub(super) fn trace(a: &LazyMatrix) -> Result<Job<Scalar>> {
    require_square(a.shape(), "a trace")?;
    let a = a.clone();
    Ok(match a.domain() {
        Domain::Field(_) => Job::in_one_pass(a.field(), move |engine| {
            engine.workspace.progress.begin("reading", Some(a.rows() as f64));
            Ok(Scalar::Finite(a.field(), blocked::trace(&a, engine.progress())?))
        }),
        Domain::Ring(ring) => Job::in_one_pass(ring, move |engine| entrywise::trace(&a, &engine.workspace)),
    })
}

/// The coefficients, highest degree first.
pub(super) fn characteristic_polynomial(a: &LazyMatrix) -> Result<Job<Vec<Scalar>>> {
    require_square(a.shape(), "a characteristic polynomial")?;
    if let Domain::Ring(ring @ Ring::Residues(modulus)) = a.domain() {
        let a = a.clone();
        return Ok(over_residues(modulus, (a.shape(), 9.0), move |residues| {
            residues.characteristic_polynomial(&a)?.into_iter().map(|word| Scalar::of_number(ring, word)).collect()
        }));
    }
    let over_field = blocked::characteristic_polynomial;
    polynomial(("charpoly", EXACT_RINGS), a, over_field, |rationals, a| rationals.characteristic_polynomial(a))
}

/// The coefficients, highest degree first.
pub(super) fn minimal_polynomial(a: &LazyMatrix) -> Result<Job<Vec<Scalar>>> {
    require_square(a.shape(), "a minimal polynomial")?;
    let over_field = blocked::minimal_polynomial;
    polynomial(("minpoly", EXACT_FIELDS), a, over_field, |rationals, a| rationals.minimal_polynomial(a))
}

/// Over a finite field the steps find relations, which are reduced to the polynomial afterwards.
fn polynomial(
    (name, domains): (&str, &str),
    a: &LazyMatrix,
    over_field: fn(&Run<'_>, &LazyMatrix) -> Result<blocked::Rounds>,
    over_q: fn(&Rationals<'_, '_>, &LazyMatrix) -> Result<Vec<RBig>>,
) -> Result<Job<Vec<Scalar>>> {
    let a = a.clone();
    match a.domain() {
        Domain::Field(_) => {
            let field = a.field();
            Ok(Job::in_steps(field, move |run| over_field(run, &a)).then(move |rounds, engine| {
                engine.progress().begin("reducing", Some(rounds.work()));
                let coefficients = rounds.coefficients(&engine.dense(field))?;
                Ok(coefficients.into_iter().map(|value| Scalar::Finite(field, value)).collect())
            }))
        }
        Domain::Ring(ring @ Ring::Rationals) => Ok(over_rationals(Demand::Polynomial(a.clone()), move |rationals| {
            Ok(over_q(rationals, &a)?.into_iter().map(|value| Scalar::Ring(ring, value)).collect())
        })),
        Domain::Ring(ring) => Err(missing(name, &ring.to_string(), domains)),
    }
}
