//! The inner loop of sparse work: linear combinations of short vectors that lie all over the memory.
//!
//! Each row of a sparse matrix defines a variable as a combination of earlier ones. A variable holds a strip of
//! entries, so one pass over the rows serves many right-hand sides. The time goes to cache misses, not to arithmetic.

use std::sync::Arc;

use super::binary::times_x;
use super::isa::{Cpu, prefetch};
use super::odd::{add_multiple, add_signed};
use super::{Multiplier, RowOperation, Sign, SparseRows, View, ViewMut};
use crate::domain::Field;
use crate::domain::integers::Reciprocal;

/// The bytes of a variable: a cache line, or less for few vectors and for little memory.
pub(crate) const STRIP_BYTES: [usize; 2] = [64, 16];
/// How many terms ahead their variables are asked for.
const AHEAD: usize = 24;

pub(super) trait Substitution: Send + Sync {
    /// `variables` has a strip for each column of `rows`, and the last of them are those that the rows define.
    fn substitute(&self, rows: &SparseRows, variables: &mut [u8], strip_bytes: usize);
}

pub(super) struct Strips<C> {
    pub(super) cpu: C,
    pub(super) field: Field,
    pub(super) reciprocal: Reciprocal,
    /// Odd extension fields have no loop of their own, and go through these.
    pub(super) general: (Arc<dyn Multiplier>, Arc<dyn RowOperation>),
}

impl<C: Cpu> Substitution for Strips<C> {
    fn substitute(&self, rows: &SparseRows, variables: &mut [u8], strip_bytes: usize) {
        match strip_bytes {
            64 => self.of_width::<64>(rows, variables),
            _ => self.of_width::<16>(rows, variables),
        }
    }
}

impl<C: Cpu> Strips<C> {
    fn of_width<const BYTES: usize>(&self, rows: &SparseRows, variables: &mut [u8]) {
        let variables = &mut variables.as_chunks_mut::<BYTES>().0[..rows.cols()];
        let field = self.field;
        let prime = field.characteristic();
        macro_rules! each_row {
            ($combine:expr) => {
                self.cpu.enabled(
                    #[inline(always)]
                    || each_row(rows, variables, $combine),
                )
            };
        }
        macro_rules! over_prime {
            ($bits:literal) => {
                each_row!(
                    #[inline(always)]
                    |row, known| of_prime(self.reciprocal, $bits, rows.row_of_bits(row, $bits), known)
                )
            };
        }
        match (prime, field.degree(), rows.bits()) {
            (2, 1, _) => each_row!(
                #[inline(always)]
                |row, known| of_bits(rows.columns_of(row), known)
            ),
            (2, _, bits) => each_row!(
                #[inline(always)]
                |row, known| of_binary(field, bits, rows.row(row), known)
            ),
            (_, 1, 8) => over_prime!(8),
            (_, 1, 16) => over_prime!(16),
            (_, 1, 32) => over_prime!(32),
            (_, 1, _) => over_prime!(64),
            (_, _, bits) => each_row(rows, variables, |row, known| self.of_extension(bits, rows.row(row), known)),
        }
    }

    fn of_extension<const BYTES: usize>(
        &self,
        bits: usize,
        terms: impl Iterator<Item = (u32, u64)>,
        known: &[[u8; BYTES]],
    ) -> [u8; BYTES] {
        let mut sum = [0; BYTES];
        let cols = BYTES * 8 / bits;
        for (variable, factor) in terms {
            let target = ViewMut::new(&mut sum, 1, cols, BYTES, bits);
            let term = View::packed(&known[variable as usize], 1, cols, bits);
            match factor {
                1 => self.general.0.add(target, Sign::Plus, term),
                _ if factor == self.field.characteristic() - 1 => self.general.0.add(target, Sign::Minus, term),
                _ => self.general.1.add_multiples(target, Sign::Plus, &[factor], term),
            }
        }
        sum
    }
}

#[inline(always)]
fn each_row<const BYTES: usize>(
    rows: &SparseRows,
    variables: &mut [[u8; BYTES]],
    combine: impl Fn(usize, &[[u8; BYTES]]) -> [u8; BYTES],
) {
    let first = variables.len() - rows.rows();
    for row in 0..rows.rows() {
        for place in rows.places(row) {
            let upcoming = rows.column_at(place + AHEAD).unwrap_or(0);
            prefetch(variables.as_ptr().wrapping_add(upcoming as usize).cast());
        }
        variables[first + row] = combine(row, variables);
    }
}

#[inline(always)]
fn xor_masked<const BYTES: usize>(sum: &mut [u8; BYTES], term: &[u8; BYTES], mask: u8) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum ^= term & mask;
    }
}

#[inline(always)]
fn of_bits<const BYTES: usize>(terms: &[u32], known: &[[u8; BYTES]]) -> [u8; BYTES] {
    let mut sum = [0; BYTES];
    for &variable in terms {
        xor_masked(&mut sum, &known[variable as usize], u8::MAX);
    }
    sum
}

/// Horner's rule on the bits of all factors at once. If all are 1, it is a plain sum.
#[inline(always)]
fn of_binary<const BYTES: usize>(
    field: Field,
    bits: usize,
    terms: impl Iterator<Item = (u32, u64)> + Clone,
    known: &[[u8; BYTES]],
) -> [u8; BYTES] {
    let mut sum = [0; BYTES];
    let mut any = 1_u64;
    for (_, factor) in terms.clone() {
        any |= factor;
    }
    let top = any.ilog2();
    for bit in (0..=top).rev() {
        if bit < top {
            times_x(&mut sum, field, bits);
        }
        for (variable, factor) in terms.clone() {
            xor_masked(&mut sum, &known[variable as usize], ((factor >> bit) as u8 & 1).wrapping_neg());
        }
    }
    sum
}

#[inline(always)]
fn of_prime<const BYTES: usize>(
    reciprocal: Reciprocal,
    bits: usize,
    terms: impl Iterator<Item = (u32, u64)>,
    known: &[[u8; BYTES]],
) -> [u8; BYTES] {
    let (prime, mut sum) = (reciprocal.modulus(), [0; BYTES]);
    for (variable, factor) in terms {
        let term = &known[variable as usize];
        if factor == 1 || factor == prime - 1 {
            add_signed(prime, bits, &mut sum, u64::from(factor == 1).wrapping_neg(), term);
        } else {
            add_multiple(reciprocal, bits, &mut sum, factor, term);
        }
    }
    sum
}
