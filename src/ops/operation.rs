//! An operation with all its arguments, as a value. Its hash is what checkpoints and standbys know it by.

use std::any::Any;
use std::ops::RangeInclusive;
use std::time::Duration;

use dashu_int::IBig;

use super::preference::Preference;
use super::rearrange::Choice;
use super::systems::{FactorMemo, System};
use super::{arithmetic, compare, distance, echelon, entries, factor, generate, group, invariants, inverse, moves};
use super::{rearrange, subspaces, systems};
use crate::algorithms::Factorisation;
use crate::algorithms::blocked::{GenSpec, Method};
use crate::algorithms::distance::DistanceSearch;
use crate::algorithms::sparse::Answer;
use crate::domain::{Domain, Field, Scalar};
use crate::error::{Error, Result, Setting, message};
use crate::kernel::Sign;
use crate::named::Named;
use crate::session::Job;
use crate::shapes::Shape;
use crate::store::{LazyMatrix, fingerprint};

/// The function that [`Operation::job`] calls for a variant says what its arguments mean, and what it gives.
#[derive(Clone, Debug, Hash)]
pub(crate) enum Operation {
    Add,
    Adjugate,
    /// A second operand is the space to work modulo.
    Basis,
    Charpoly,
    Convert,
    Copy,
    Det,
    Diff,
    /// A second operand is the space to work modulo.
    Distance(DistanceSearch),
    Factor(Factorisation),
    FromEntries(Field, Shape, Vec<(usize, usize, u64)>),
    Generate(Domain, GenSpec),
    IndexOf,
    Intersect,
    Invert {
        method: Method,
        base_case: Option<usize>,
    },
    Kernel {
        is_left: bool,
        answer: Answer,
        limit: Option<usize>,
    },
    Kron,
    Minpoly,
    Moves {
        search_time: Option<Duration>,
        may_swap: bool,
    },
    Mul,
    Pinv,
    Pow(IBig),
    Rank {
        wants_profile: bool,
    },
    Repair,
    Rref {
        is_trimmed: bool,
        preference: Preference,
    },
    RrefWithTransform {
        is_trimmed: bool,
        preference: Preference,
    },
    RowWeights,
    Scale(Scalar),
    Slice {
        rows: Choice,
        cols: Choice,
    },
    Solve(System),
    SolvePreferring(System, Preference),
    /// The operands are P, L, U and the right-hand side.
    SolveWithFactors(System, FactorMemo),
    Stack {
        is_beside: bool,
    },
    Sub,
    Systematic {
        is_identity_right: bool,
    },
    Trace,
    Transpose,
    /// A third operand is the expected product.
    Verify {
        is_exact: bool,
    },
}

/// Refuses a method that only inverts, for the front that is about to do something else.
pub(crate) fn require_general_method(method: Method) -> Result<()> {
    match method.only_inverts() {
        true => Err(Error::input(message!(
            "{} goes only with invert; choose auto, dense or sparse",
            Setting::Method.to(method.name())
        ))),
        false => Ok(()),
    }
}

impl Operation {
    /// The solve that suits so many operands: A and B, or three factors and B.
    pub(crate) fn solving(
        operands: usize,
        system: System,
        preference: Option<Preference>,
        memo: impl FnOnce() -> FactorMemo,
    ) -> Result<Self> {
        match (operands, preference) {
            (2, None) => Ok(Self::Solve(system)),
            (2, Some(preference)) => Ok(Self::SolvePreferring(system, preference)),
            (_, None) => Ok(Self::SolveWithFactors(system, memo())),
            (_, Some(_)) => Err(Error::input(message!(
                "factors have their pivots already; give {} the matrix itself",
                Setting::PreferCols
            ))),
        }
    }

    /// Checks the operands and returns the work, which has to give a `T`. No other job has an identity.
    pub(crate) fn job<T: 'static>(self, operands: &[LazyMatrix]) -> Result<Job<T>> {
        if !self.operand_counts().contains(&operands.len()) {
            return Err(Error::input(format!("this operation does not take {} matrices", operands.len())));
        }
        let identity = self.identity();
        let job: Box<Job<T>> = self.untyped_job(operands)?.downcast().expect("the front asks for what it gives");
        Ok(job.with_identity(identity))
    }

    fn untyped_job(self, all: &[LazyMatrix]) -> Result<Box<dyn Any>> {
        Ok(match self {
            Self::Add => Box::new(arithmetic::sum(all, Sign::Plus)?),
            Self::Adjugate => Box::new(inverse::adjugate(&all[0])?),
            Self::Basis => Box::new(subspaces::basis(&all[0], all.get(1))?),
            Self::Charpoly => Box::new(invariants::characteristic_polynomial(&all[0])?),
            Self::Convert => Box::new(rearrange::convert(&all[0])?),
            Self::Copy => Box::new(rearrange::copy(&all[0])?),
            Self::Det => Box::new(invariants::determinant(&all[0])?),
            Self::Diff => Box::new(compare::first_difference(&all[0], &all[1])?),
            Self::Distance(search) => Box::new(distance::distance(&all[0], all.get(1), search)?),
            Self::Factor(kind) => Box::new(factor::factor(&all[0], kind)?),
            Self::FromEntries(field, shape, listed) => Box::new(entries::from_entries(field, shape, listed)?),
            Self::Generate(domain, spec) => Box::new(generate::generate(domain, spec)?),
            Self::IndexOf => Box::new(group::index_of(&all[0])?),
            Self::Intersect => Box::new(subspaces::intersect(&all[0], &all[1])?),
            Self::Invert { method, base_case } => Box::new(inverse::invert(&all[0], method, base_case)?),
            Self::Kernel { is_left, answer, limit } => Box::new(echelon::kernel(&all[0], is_left, answer, limit)?),
            Self::Kron => Box::new(arithmetic::kronecker(&all[0], &all[1])?),
            Self::Minpoly => Box::new(invariants::minimal_polynomial(&all[0])?),
            Self::Moves { search_time, may_swap } => Box::new(moves::moves(&all[0], search_time, may_swap)?),
            Self::Mul => Box::new(arithmetic::multiply(all)?),
            Self::Pinv => Box::new(inverse::pseudoinverse(&all[0])?),
            Self::Pow(exponent) => Box::new(arithmetic::power(&all[0], exponent)?),
            Self::Rank { wants_profile } => Box::new(invariants::rank(&all[0], wants_profile)?),
            Self::Repair => Box::new(echelon::repair(&all[0])?),
            Self::Rref { is_trimmed, preference } => Box::new(subspaces::rref(&all[0], is_trimmed, &preference)?),
            Self::RrefWithTransform { is_trimmed, preference } => {
                Box::new(subspaces::rref_with_transform(&all[0], is_trimmed, &preference)?)
            }
            Self::RowWeights => Box::new(entries::row_weights(&all[0])),
            Self::Scale(factor) => Box::new(arithmetic::scale(&all[0], factor)?),
            Self::Slice { rows, cols } => Box::new(rearrange::slice(&all[0], rows, cols)?),
            Self::Solve(system) => Box::new(systems::solve(&all[0], &all[1], system)?),
            Self::SolvePreferring(system, preference) => {
                Box::new(systems::solve_preferring(&all[0], &all[1], system, &preference)?)
            }
            Self::SolveWithFactors(system, memo) => {
                Box::new(systems::solve_with_factors([&all[0], &all[1], &all[2]], &all[3], system, &memo)?)
            }
            Self::Stack { is_beside } => Box::new(rearrange::stack(all, is_beside)?),
            Self::Sub => Box::new(arithmetic::sum(all, Sign::Minus)?),
            Self::Systematic { is_identity_right } => Box::new(subspaces::systematic(&all[0], is_identity_right)?),
            Self::Trace => Box::new(invariants::trace(&all[0])?),
            Self::Transpose => Box::new(rearrange::transpose(&all[0])?),
            Self::Verify { is_exact } => Box::new(compare::verify(&all[0], &all[1], all.get(2), is_exact)?),
        })
    }

    fn operand_counts(&self) -> RangeInclusive<usize> {
        match self {
            Self::FromEntries(..) | Self::Generate(..) => 0..=0,
            Self::Basis | Self::Distance(_) => 1..=2,
            Self::Stack { .. } => 1..=usize::MAX,
            Self::Diff | Self::Intersect | Self::Kron | Self::Sub => 2..=2,
            Self::Solve(_) | Self::SolvePreferring(..) => 2..=2,
            Self::Verify { .. } => 2..=3,
            Self::Add | Self::Mul => 2..=usize::MAX,
            Self::SolveWithFactors(..) => 4..=4,
            Self::Adjugate | Self::Charpoly | Self::Convert | Self::Copy | Self::Det | Self::Factor(_) => 1..=1,
            Self::IndexOf | Self::Invert { .. } | Self::Kernel { .. } | Self::Minpoly | Self::Moves { .. } => 1..=1,
            Self::Pinv | Self::Pow(_) | Self::Rank { .. } | Self::Repair | Self::Scale(_) | Self::Slice { .. } => 1..=1,
            Self::Rref { .. } | Self::RrefWithTransform { .. } | Self::Systematic { .. } => 1..=1,
            Self::RowWeights | Self::Trace | Self::Transpose => 1..=1,
        }
    }

    /// A hash that differs between any two operations whose results can differ. `None` if no run repeats another.
    pub(crate) fn identity(&self) -> Option<u64> {
        match *self {
            // The test draws its vectors afresh.
            Self::Verify { is_exact: false } => None,
            Self::Distance(DistanceSearch { time: Some(_), .. }) => None,
            // All eliminations take the same steps to the same inverse, so any of them can resume another.
            Self::Invert { method, .. } if method.is_elimination() => {
                Some(fingerprint(Self::Invert { method: Method::Auto, base_case: None }))
            }
            _ => Some(fingerprint(self)),
        }
    }
}
