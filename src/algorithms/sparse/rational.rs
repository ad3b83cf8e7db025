//! The rank over Q, as the greatest of its ranks modulo a few random primes.
//!
//! A prime gives too small a rank, or later pivots, only if it divides a certain minor that is not zero.

use std::cmp::Reverse;
use std::sync::Arc;

use dashu_base::BitTest;
use dashu_ratio::RBig;

use super::context::Context;
use super::echelon::{demand_of_rank, rank_of};
use super::factors::Factors;
use super::structure::Policy;
use super::survey::{Prepared, Survey};
use crate::algorithms::Rank;
use crate::algorithms::blocked::{Stream, fresh_key};
use crate::dense::AnyGrid;
use crate::domain::Field;
use crate::error::Result;
use crate::kernel::{SparseRows, ViewMut};
use crate::store::{Entry, LazyMatrix, List, Rect, Source, read_listed};

/// The primes lie between 2^61 and 2^62, where there are more than 2^55.
const PRIME_BITS: u32 = 61;
const LOG_PRIMES: f64 = 55.0;

/// Draws a prime that divides no denominator.
fn draw_field(matrix: &AnyGrid, stream: &mut Stream) -> Field {
    loop {
        let candidate = (1 << PRIME_BITS) + stream.below(1 << PRIME_BITS);
        let divides = |(_, value): (usize, &RBig)| !value.is_int() && value.denominator() % candidate == 0;
        if let Some(field) = Field::of_prime(candidate).filter(|_| !matrix.nonzero_rationals().any(divides)) {
            return field;
        }
    }
}

fn residue(field: Field, value: &RBig) -> u64 {
    let prime = field.characteristic();
    let numerator = crate::domain::residue(value.numerator(), prime);
    if value.is_int() { numerator } else { field.mul(numerator, field.inverse(value.denominator() % prime)) }
}

/// So many that all are unlucky with a chance below 2^-65.
fn primes_needed(matrix: &AnyGrid) -> usize {
    // With its rows made whole, no minor has more bits than all entries together, and one more for each.
    let length = |(_, value): (usize, &RBig)| (value.numerator().bit_len() + value.denominator().bit_len() + 1) as f64;
    let minor_bits: f64 = matrix.nonzero_rationals().map(length).sum();
    let unlucky = (minor_bits / f64::from(PRIME_BITS)).max(1.0);
    (66.0 / (LOG_PRIMES - unlucky.log2())).ceil() as usize
}

/// A matrix over Q modulo a prime. Only the survey reads it, and as a whole.
struct Residues {
    matrix: Arc<AnyGrid>,
    field: Field,
}

impl Residues {
    fn entries(&self) -> impl Iterator<Item = Entry> {
        let cols = self.matrix.cols;
        let entries = self.matrix.nonzero_rationals();
        let entry =
            move |(place, value)| Entry { row: place / cols, col: place % cols, value: residue(self.field, value) };
        entries.map(entry).filter(|entry| entry.value != 0)
    }
}

impl Source for Residues {
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        read_listed(self, top, left, target)
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        Ok(self.entries().filter(|entry| rect.contains(entry)).all(list))
    }
}

pub(crate) fn rank_over_rationals(
    survey: Survey<'_>,
    matrix: &Arc<AnyGrid>,
    wants_profile: bool,
) -> Result<Option<Prepared<Rank>>> {
    let shape = matrix.shape();
    let mut stream = Stream::new(fresh_key()?, 0);
    let fields: Vec<Field> = (0..primes_needed(matrix)).map(|_| draw_field(matrix, &mut stream)).collect();
    let first = LazyMatrix::new(fields[0], shape.0, shape.1, Residues { matrix: matrix.clone(), field: fields[0] });
    let demand = demand_of_rank(shape, wants_profile);
    let (matrix, count) = (matrix.clone(), fields.len() as f64);
    let prepared = survey.elimination(&first, demand, move |context, structure| {
        let mut best = rank_of(context, Factors::new(context, structure)?, wants_profile)?;
        for &field in &fields[1..] {
            if best.rank == shape.0.min(shape.1) && !wants_profile {
                break;
            }
            let mut entries = SparseRows::new(shape.1, field.entry_bits());
            for entry in (Residues { matrix: matrix.clone(), field }).entries() {
                (entries.rows()..entry.row).for_each(|_| entries.end_row());
                entries.push(entry.col as u32, entry.value);
            }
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
