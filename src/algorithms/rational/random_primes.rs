//! Primes that no input can have been made to suit.

use super::integers::{bits_of_fraction, bits_of_short};
use crate::algorithms::blocked::{Stream, fresh_key};
use crate::domain::{Field, short_integer};
use crate::error::Result;
use crate::store::{LazyMatrix, Workspace, walk_entries};

/// The primes lie between 2^61 and 2^62, where there are more than 2^55.
pub(in crate::algorithms) const PRIME_BITS: u32 = 61;
const LOG_PRIMES: f64 = 55.0;

fn draw_field(stream: &mut Stream) -> Field {
    std::iter::repeat_with(|| (1 << PRIME_BITS) + stream.below(1 << PRIME_BITS))
        .find_map(Field::of_prime)
        .expect("it has no end")
}

/// Primes that divide no denominator of some matrices.
pub(in crate::algorithms) struct RandomPrimes {
    pub(in crate::algorithms) fields: Vec<Field>,
    /// Made whole, no minor of one of the matrices, and no entry of the product of two less a third, has more bits than
    /// all entries together, and one more for each.
    pub(in crate::algorithms) bits: f64,
}

impl RandomPrimes {
    /// Those of `count` draws that are such.
    pub(in crate::algorithms) fn draw(matrices: &[LazyMatrix], count: usize, workspace: &Workspace) -> Result<Self> {
        let mut stream = Stream::new(fresh_key()?, 0);
        let mut primes = Self { fields: (0..count).map(|_| draw_field(&mut stream)).collect(), bits: 0.0 };
        for matrix in matrices {
            walk_entries(matrix, workspace, |entry| {
                if let Some(whole) = short_integer(entry.value) {
                    primes.bits += bits_of_short(whole.unsigned_abs());
                    return Ok(());
                }
                let (numerator, denominator) = matrix.fraction(entry.value)?;
                primes.bits += bits_of_fraction(&numerator, &denominator);
                primes.fields.retain(|field| &denominator % field.characteristic() != 0);
                Ok(())
            })?;
        }
        Ok(primes)
    }

    /// So many all divide a given number of this length with a chance below 2^-65, unless it is zero.
    pub(in crate::algorithms) fn enough_for(bits: f64) -> usize {
        let unlucky = (bits / f64::from(PRIME_BITS)).max(1.0);
        (66.0 / (LOG_PRIMES - unlucky.log2())).ceil() as usize
    }
}

/// Enough primes to tell any of the numbers of [`RandomPrimes::bits`] from zero.
pub(in crate::algorithms) fn random_primes(matrices: &[LazyMatrix], workspace: &Workspace) -> Result<Vec<Field>> {
    let mut count = 2;
    loop {
        let RandomPrimes { fields, bits } = RandomPrimes::draw(matrices, count, workspace)?;
        count = RandomPrimes::enough_for(bits);
        if fields.len() >= count {
            return Ok(fields);
        }
    }
}
