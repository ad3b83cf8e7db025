//! From a solution modulo a large number to the rational one, with a proof that costs nothing more.
//!
//! If A·n ≡ d·b modulo M, and both sides are too small to differ by M, they are equal. So the work ends as soon as the
//! answer itself fits, however far below its worst case that is. Each column has its own denominator d.

use std::ops::Range;
use std::sync::Mutex;

use dashu_base::{BitTest, Gcd};
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::Rationals;
use super::context::integer_bytes;
use super::euclid::denominator_of;
use super::integers::{Lengths, least_common_multiple};
use super::remainders::{Band, centred};
use crate::error::Result;
use crate::store::LazyMatrix;
use crate::sync::lock;

/// A residue this many bits shorter than the modulus is taken for an integer, until the proof says otherwise.
const MARGIN_BITS: usize = 48;

/// What proves an X with A·X = B, for a square of integers A and integers B.
#[derive(Clone, Copy)]
pub(super) struct Recovery {
    pub(super) shape: (usize, usize),
    norm_bits: usize,
    right_bits: usize,
    /// Of the determinant of A.
    pub(super) determinant_bits: usize,
}

/// The entries of a column so far: their least common denominator, and a power of 2 that is above their magnitudes.
struct Column {
    denominator: UBig,
    magnitude: isize,
}

impl Recovery {
    pub(super) fn new(a: &Lengths, b: &Lengths, shape: (usize, usize)) -> Self {
        Self { shape, norm_bits: a.norm_bits(), right_bits: b.longest, determinant_bits: a.minor_bits() }
    }

    /// No numerator is longer than this, by Cramer's rule.
    pub(super) fn numerator_bits(self) -> usize {
        self.determinant_bits + self.right_bits + self.shape.0.next_power_of_two().ilog2() as usize
    }

    /// The length of a modulus that proves numerators over a denominator, of these lengths.
    pub(super) fn bits_for(self, numerator_bits: usize, denominator_bits: usize) -> usize {
        (numerator_bits + self.norm_bits).max(denominator_bits + self.right_bits) + 2 * MARGIN_BITS
    }

    /// The length of a modulus that tells any solution, if nothing is known of its denominator.
    pub(super) fn lifted_bits(self) -> usize {
        self.bits_for(self.numerator_bits() + self.determinant_bits, 0)
    }

    /// The fraction with this residue, if it is short over `denominator` or over a multiple, which that then becomes.
    /// The denominator stays prime to the modulus, so the fraction has the residue in lowest terms too.
    fn fraction(self, residue: &UBig, modulus: &UBig, denominator: &mut UBig) -> Option<RBig> {
        let scaled = residue * &*denominator % modulus;
        let mut numerator = centred(scaled.clone(), modulus);
        if numerator.bit_len() + MARGIN_BITS > modulus.bit_len() {
            let factor = denominator_of(&scaled, modulus, self.numerator_bits())?;
            if !(&factor).gcd(modulus).is_one() {
                return None;
            }
            numerator = centred(scaled * &factor % modulus, modulus);
            *denominator *= factor;
        }
        Some(RBig::from_parts(numerator, denominator.clone()))
    }

    /// Adds an entry to its column, and tells whether the proof of that still holds.
    fn admits(self, column: &mut Column, entry: &RBig, modulus: &UBig) -> bool {
        least_common_multiple(&mut column.denominator, entry.denominator());
        let magnitude = entry.numerator().bit_len() as isize - entry.denominator().bit_len() as isize + 1;
        column.magnitude = column.magnitude.max(magnitude);
        let sides = (column.magnitude + self.norm_bits as isize).max(self.right_bits as isize) as usize;
        column.denominator.bit_len() + sides + 3 <= modulus.bit_len()
    }

    /// Returns X if the modulus proves it. `likely` is the first denominator to try, and is prime to the modulus.
    pub(super) fn attempt<'a>(
        self,
        rationals: &Rationals<'_, '_>,
        modulus: &UBig,
        likely: &UBig,
        band: &dyn Fn(Range<usize>) -> Result<Band<'a>>,
    ) -> Result<Option<LazyMatrix>> {
        // Neighbouring columns share a denominator if there are too many. That only makes the proof ask for more.
        let room = rationals.engine().workspace.memory.available() as f64 / 8.0;
        let fitting = (room / integer_bytes(2.0, modulus.bit_len())) as usize;
        let (cols, together) = (self.shape.1, self.shape.1.div_ceil(fitting.max(1)));
        let new_column = |_| Mutex::new(Column { denominator: UBig::ONE, magnitude: isize::MIN / 2 });
        let columns: Vec<_> = (0..cols.div_ceil(together)).map(new_column).collect();
        let shared = Mutex::new(likely.clone());
        let entry = |likely: &mut UBig, place: usize, residue: UBig| {
            if residue.is_zero() {
                return (self.right_bits + 4 <= modulus.bit_len()).then_some(RBig::ZERO);
            }
            let (column, before) = (&columns[place % cols / together], likely.bit_len());
            let of_column = || {
                let mut denominator = lock(column).denominator.clone();
                self.fraction(&residue, modulus, &mut denominator)
            };
            let entry = self.fraction(&residue, modulus, likely).or_else(of_column)?;
            if likely.bit_len() > before {
                lock(&shared).clone_from(likely);
            }
            self.admits(&mut lock(column), &entry, modulus).then_some(entry)
        };
        rationals.combine(self.shape, modulus, band, || lock(&shared).clone(), entry)
    }
}
