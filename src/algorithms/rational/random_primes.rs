//! Primes that no input can have been made to suit.

use super::integers::{bits_of_fraction, bits_of_short};
use crate::algorithms::blocked::{Stream, fresh_key};
use crate::domain::{Field, short_integer};
use crate::error::Result;
use crate::store::{LazyMatrix, Workspace, walk_entries};

/// The primes lie between 2^61 and 2^62, where there are more than 2^55.
const PRIME_BITS: u32 = 61;
const LOG_PRIMES: f64 = 55.0;

fn draw_field(stream: &mut Stream) -> Field {
    std::iter::repeat_with(|| (1 << PRIME_BITS) + stream.below(1 << PRIME_BITS))
        .find_map(Field::of_prime)
        .expect("it has no end")
}

/// Primes that divide no denominator. They are so many that all divide a given minor of one of the matrices, or an
/// entry of the product of two less a third, with a chance below 2^-65, unless that is zero.
pub(in crate::algorithms) fn random_primes(matrices: &[LazyMatrix], workspace: &Workspace) -> Result<Vec<Field>> {
    let mut stream = Stream::new(fresh_key()?, 0);
    let mut count = 2;
    loop {
        let mut fields: Vec<Field> = (0..count).map(|_| draw_field(&mut stream)).collect();
        // Made whole, no such number has more bits than all entries together, and one more for each.
        let mut bits = 0.0;
        for matrix in matrices {
            walk_entries(matrix, workspace, |entry| {
                if let Some(whole) = short_integer(entry.value) {
                    bits += bits_of_short(whole.unsigned_abs());
                    return Ok(());
                }
                let (numerator, denominator) = matrix.fraction(entry.value)?;
                bits += bits_of_fraction(&numerator, &denominator);
                fields.retain(|field| &denominator % field.characteristic() != 0);
                Ok(())
            })?;
        }
        let unlucky = (bits / f64::from(PRIME_BITS)).max(1.0);
        count = (66.0 / (LOG_PRIMES - unlucky.log2())).ceil() as usize;
        if fields.len() >= count {
            return Ok(fields);
        }
    }
}
