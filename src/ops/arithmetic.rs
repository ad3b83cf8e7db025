//! Sums, products and powers.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::IBig;

use super::dispatch::{common_domain, over_rationals, over_reals, over_residues};
use crate::algorithms::{Algebra, Demand, blocked, entrywise, load, sparse};
use crate::domain::{Domain, Field, Ring, Scalar};
use crate::engine::{Engine, Estimate, Run};
use crate::error::Result;
use crate::kernel::Sign;
use crate::session::Job;
use crate::shapes;
use crate::store::{LazyMatrix, check_dimensions};

/// The product of at least two factors.
pub(super) fn multiply(factors: &[LazyMatrix]) -> Result<Job<LazyMatrix>> {
    let domain = common_domain(factors)?;
    factors.windows(2).try_for_each(|pair| shapes::require_conformable(pair[0].shape(), pair[1].shape()))?;
    let shape = (factors[0].rows(), factors[factors.len() - 1].cols());
    let is_zero = factors.iter().any(|factor| factor.entries() == 0.0);
    let factors = factors.to_vec();
    let job = match domain {
        Domain::Field(field) => {
            let same = factors.clone();
            Job::in_steps(field, move |run| blocked::multiply(run, &factors))
                .or_sparse(move |survey| sparse::multiply(survey, &same))
        }
        Domain::Ring(Ring::Residues(modulus)) => {
            Job::in_steps(Field::of_residues(modulus), move |run| blocked::multiply(run, &factors))
        }
        Domain::Ring(Ring::Rationals) => {
            over_rationals(Demand::Product(factors.clone()), move |rationals| blocked::multiply(rationals, &factors))
        }
        Domain::Ring(ring) => over_reals!(ring, shape, [], |algebra| {
            let factor = |place: usize| load(algebra.engine(), &factors[place]);
            let first = algebra.product(factor(0)?.grid(), factor(1)?.grid())?;
            let all =
                (2..factors.len()).try_fold(first, |product, next| algebra.product(&product, factor(next)?.grid()))?;
            LazyMatrix::of_grid(ring, all)
        }),
    };
    let entries = shape.0 as f64 * shape.1 as f64;
    Ok(job.giving_matrix_of_at_least(entries, if is_zero { 0.0 } else { entries }))
}

/// Each entry of `a` becomes a block, which is that entry times `b`.
pub(super) fn kronecker(a: &LazyMatrix, b: &LazyMatrix) -> Result<Job<LazyMatrix>> {
    let domain = common_domain([a, b])?;
    let side = |first: usize, second: usize| (first as u64).saturating_mul(second as u64);
    check_dimensions(side(a.rows(), b.rows()), side(a.cols(), b.cols()))?;
    let both = [a.clone(), b.clone()];
    let job = match domain {
        Domain::Field(field) => Job::in_steps(field, move |run| Ok(run.kronecker(&both[0], &both[1]))),
        Domain::Ring(ring) => {
            let same = both.clone();
            let estimate = move |engine: &Engine| {
                let bytes = entrywise::kronecker_bytes(&same, &engine.workspace)?;
                Ok(Estimate { memory_bytes: bytes, scratch_bytes: bytes, ..Estimate::default() })
            };
            Job::without_steps(ring, estimate, move |execution| {
                entrywise::kronecker(&both[0], &both[1], &execution.engine.workspace)
            })
        }
    };
    // Zeros in either factor leave room in a file, so the size of the inputs is all that is certain.
    Ok(job.giving_matrix_of_at_least(a.entries() * b.entries(), a.entries().max(b.entries())))
}

/// The first term, plus or minus each of the others.
pub(super) fn sum(terms: &[LazyMatrix], sign: Sign) -> Result<Job<LazyMatrix>> {
    let domain = common_domain(terms)?;
    terms.iter().try_for_each(|term| shapes::require_equal(terms[0].shape(), term.shape()))?;
    let (entries, terms) = (terms[0].entries(), terms.to_vec());
    let job = match domain {
        Domain::Field(field) => {
            Job::in_steps(field, move |run| Ok(run.sum(&terms[0], sign, &balanced_sum(run, &terms[1..]))))
        }
        Domain::Ring(_) => Job::in_one_pass(domain, move |engine| entrywise::sum(&terms, sign, &engine.workspace)),
    };
    Ok(job.giving_matrix(entries))
}

/// A lazy sum holds a temporary at each level while it is read, so many terms must not make a chain.
fn balanced_sum(run: &Run<'_>, terms: &[LazyMatrix]) -> LazyMatrix {
    match terms.split_at(terms.len() / 2) {
        ([], [only]) => only.clone(),
        (first, second) => run.sum(&balanced_sum(run, first), Sign::Plus, &balanced_sum(run, second)),
    }
}

/// Every entry times `factor`.
pub(super) fn scale(a: &LazyMatrix, factor: Scalar) -> Result<Job<LazyMatrix>> {
    let (entries, a) = (a.entries(), a.clone());
    let job = match factor {
        _ if factor.domain() != a.domain() => return Err(a.domain().mixed_with(factor.domain())),
        Scalar::Finite(field, factor) => {
            Job::in_steps(field, move |run| Ok(run.scaled_rows(&a, move |rows| Ok(vec![factor; rows.len()]))))
        }
        Scalar::Ring(ring, factor) => {
            Job::in_one_pass(ring, move |engine| entrywise::scaled(&a, &factor, &engine.workspace))
        }
    };
    Ok(job.giving_matrix(entries))
}

pub(super) fn power(a: &LazyMatrix, exponent: IBig) -> Result<Job<LazyMatrix>> {
    shapes::require_square(a.shape(), "powers")?;
    let (entries, a) = (a.entries(), a.clone());
    let job = match a.domain() {
        Domain::Field(_) => Job::in_steps(a.field(), move |run| blocked::power(run, &a, &exponent)),
        Domain::Ring(Ring::Residues(modulus)) => {
            let eliminations = 4.5 * (&exponent).unsigned_abs().bit_len() as f64;
            over_residues(modulus, (a.shape(), eliminations), move |residues| residues.power(&a, &exponent))
        }
        Domain::Ring(Ring::Rationals) => {
            let demand = match exponent.to_f64().value() {
                ..0.0 => Demand::inverse(&a),
                exponent => Demand::Power(a.clone(), exponent),
            };
            over_rationals(demand, move |rationals| rationals.power(&a, &exponent))
        }
        Domain::Ring(ring) => {
            over_reals!(ring, a.shape(), [a], |algebra| LazyMatrix::of_grid(ring, algebra.power(a.grid(), &exponent)?))
        }
    };
    Ok(job.giving_matrix(entries))
}
