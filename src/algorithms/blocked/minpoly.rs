//! The minimal polynomial, exactly, from the same Krylov sequences as the characteristic one.
//!
//! Let W be the subspace that one round's sequences span. For each, take a column u that is 1 on its last row and 0 on
//! all other rows of that round. Every vector of W but 0 is told from 0 by some Aᵏ·u. So a polynomial kills A if it
//! kills those columns and the quotient by W, and the minimal one is the least common multiple of theirs.

use super::charpoly::{Relations, Round, Rounds, monic, of_each_round};
use super::echelon::solve;
use super::random::{key, uniform};
use crate::dense::{Dense, Selection};
use crate::domain::least_common_multiple;
use crate::engine::Run;
use crate::error::Result;
use crate::kernel::Sign;
use crate::store::LazyMatrix;

pub(crate) fn minimal_polynomial(run: &Run<'_>, matrix: &LazyMatrix) -> Result<Rounds> {
    // If a round spans the whole space, its own vectors will do in place of the columns.
    let relations = of_each_round(run, matrix, |round, likely_len| match round.basis.rows() == round.matrix.rows() {
        true => Ok(round.relations),
        false => {
            let columns = telling_columns(run, &round)?;
            Ok(Round::of(run, &run.copy(&round.matrix.transposed())?, columns.transposed(), likely_len)?.relations)
        }
    })?;
    Ok(Rounds { relations, passes: 1.5, polynomial: of_all_rounds })
}

fn of_all_rounds(all: &[Relations], dense: &Dense) -> Result<Vec<u64>> {
    let mut multiple = vec![1];
    for relations in all {
        let divisor = relations.popov(dense)?.annihilator()?;
        dense.progress.require_wanted()?;
        multiple = least_common_multiple(dense.field, &multiple, &monic(dense.field, &divisor));
    }
    multiple.reverse();
    Ok(multiple)
}

/// The columns u. What is free in them is random, so that their sequences are about equally long.
fn telling_columns(run: &Run<'_>, Round { matrix, basis, relations }: &Round) -> Result<LazyMatrix> {
    let (field, degrees) = (run.field(), &relations.degrees);
    let rows = (0..).flat_map(|power| (0..degrees.len()).map(move |vector| (power, vector)));
    let rows = rows.filter(|&(power, vector)| power < degrees[vector]).take(basis.rows());
    // A row that is not the last of its sequence gets a column past the end.
    let ends: Selection =
        rows.map(|(power, vector)| if power + 1 == degrees[vector] { vector } else { degrees.len() }).collect();
    let wanted = LazyMatrix::ones(field, ends.counted_within(0..degrees.len()), degrees.len());
    let random = uniform(field, matrix.rows(), degrees.len(), key(0, 1));
    let correction = solve(run, basis, &run.accumulate(&wanted, Sign::Minus, basis, &random)?)?;
    run.copy(&run.sum(&random, Sign::Plus, &correction))
}
