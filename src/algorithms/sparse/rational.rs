//! The rank over Q, as the greatest of its ranks modulo a few random primes.
//!
//! A prime gives too small a rank, or later pivots, only if it divides a certain minor that is not zero.

use std::cmp::Reverse;

use super::context::Context;
use super::echelon::{demand_of_rank, rank_of};
use super::factors::Factors;
use super::structure::Policy;
use super::survey::{Prepared, Survey};
use crate::algorithms::Rank;
use crate::algorithms::rational::random_primes;
use crate::error::Result;
use crate::kernel::SparseRows;
use crate::store::{LazyMatrix, walk_entries};

pub(crate) fn rank_over_rationals(
    survey: Survey<'_>,
    matrix: &LazyMatrix,
    wants_profile: bool,
) -> Result<Option<Prepared<Rank>>> {
    let shape = matrix.shape();
    let fields = random_primes(std::slice::from_ref(matrix), &survey.engine.workspace)?;
    let first = matrix.image(fields[0]);
    let demand = demand_of_rank(shape, wants_profile);
    let (matrix, count) = (matrix.clone(), fields.len() as f64);
    let prepared = survey.elimination(&first, demand, move |context, structure| {
        let mut best = rank_of(context, Factors::new(context, structure)?, wants_profile)?;
        for &field in &fields[1..] {
            if best.rank == shape.0.min(shape.1) && !wants_profile {
                break;
            }
            let mut entries = SparseRows::new(shape.1, field.entry_bits());
            let quiet = context.engine().workspace.unreported();
            walk_entries(&matrix.image(field), &quiet, |entry| {
                (entries.rows()..entry.row).for_each(|_| entries.end_row());
                entries.push(entry.col as u32, entry.value);
                Ok(())
            })?;
            (entries.rows()..shape.0).for_each(|_| entries.end_row());
            let entries = if demand.is_transposed { entries.transposed() } else { entries };
            let policy = Policy { costs: context.costs().over(field), ..context.policy };
            let context = Context { policy, ..context };
            let next = rank_of(context, context.factors_of(entries.into())?, wants_profile)?;
            best =
                std::cmp::max_by(best, next, |a, b| (a.rank, Reverse(&a.profile)).cmp(&(b.rank, Reverse(&b.profile))));
        }
        Ok(best)
    })?;
    Ok(prepared.map(|mut prepared| {
        prepared.forecast.most_seconds *= count;
        prepared
    }))
}
