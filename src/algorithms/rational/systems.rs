//! Square systems of integers, and their determinants.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::Rationals;
use super::context::Q;
use super::integers::Lengths;
use super::lifting::lifting_bytes;
use super::recipes::Recipe;
use super::recover::Recovery;
use super::remainders::{Remainders, centred};
use crate::algorithms::blocked::{Stream, key};
use crate::domain::Field;
use crate::error::Result;
use crate::store::LazyMatrix;

/// For each bit of the answer, a column takes n² scalar steps by lifting, and an elimination n³ steps of a kernel.
pub(super) fn suits_lifting(rows: usize, cols: usize) -> bool {
    const ROWS_FOR_A_LIFTED_COLUMN: usize = 50;
    cols <= 1 + rows / ROWS_FOR_A_LIFTED_COLUMN
}

/// Small numbers with no pattern. No result depends on them, only its speed.
fn arbitrary_column(rows: usize) -> LazyMatrix {
    let mut stream = Stream::new(key(0, 0), 0);
    let entries: Vec<u8> = (0..rows).map(|_| 1 + stream.below(255) as u8).collect();
    LazyMatrix::from_fn(Q, (rows, 1), |row, _| entries[row].into())
}

impl Rationals<'_, '_> {
    /// X with `a`·X = `b`, where `a` is invertible over `field`, one of the large primes.
    pub(super) fn solve_square(&self, a: &LazyMatrix, b: &LazyMatrix, field: Field) -> Result<LazyMatrix> {
        if b.whole().is_empty() {
            return Ok(b.clone());
        }
        let lengths = self.lengths(a)?;
        let recovery = Recovery::new(&lengths, &self.lengths(b)?, b.shape());
        if let Some(solution) = self.fraction_free_solution(a, b, recovery.numerator_bits())? {
            return Ok(solution);
        }
        if suits_lifting(b.rows(), b.cols())
            && self.phases.has_room_for(lifting_bytes(&lengths, recovery))?
            && let Some(solution) = self.lifted((a, &lengths), (b, recovery), field)?
        {
            return Ok(solution);
        }
        // One mixture of the columns shows their denominator and their length, and so what all of them will take.
        let sample = self.lifted_column((a, &lengths), &self.product(b, &arbitrary_column(b.cols()))?, field)?;
        let sample = sample.map(|column| self.lengths(&column.transposed())).transpose()?;
        self.solve_by_primes(&[a.clone(), b.clone()], recovery, sample)
    }

    fn lifted_column(
        &self,
        a: (&LazyMatrix, &Lengths),
        column: &LazyMatrix,
        field: Field,
    ) -> Result<Option<LazyMatrix>> {
        self.lifted(a, (column, Recovery::new(a.1, &self.lengths(column)?, column.shape())), field)
    }

    /// Without a sample the primes grow from few, in case the answer is short. Once they tell the determinant, that is
    /// the denominator.
    fn solve_by_primes(
        &self,
        a_and_b: &[LazyMatrix],
        recovery: Recovery,
        sample: Option<Lengths>,
    ) -> Result<LazyMatrix> {
        let enough = recovery.bits_for(recovery.numerator_bits(), recovery.determinant_bits);
        let mut denominator = sample.as_ref().map_or(UBig::ONE, Lengths::denominator);
        let mut bits = recovery.bits_for(sample.as_ref().map_or(0, |sample| sample.longest), denominator.bit_len());
        let mut remainders = Remainders::new(self, Recipe::Solution, a_and_b)?;
        loop {
            remainders.extend(self, (bits, if sample.is_some() { bits } else { enough }), |_, _| true)?;
            let (combined, modulus) = (remainders.combined(&|_| 1), &remainders.modulus);
            if sample.is_none() && bits > recovery.determinant_bits {
                let tags = remainders.tag_place();
                denominator = centred(combined.band(tags..tags + 1)?(tags), modulus).unsigned_abs();
            }
            if let Some(solution) = recovery.attempt(self, modulus, &denominator, &|places| combined.band(places))? {
                return Ok(solution);
            }
            bits = if bits < enough { enough.min(bits + bits / 4) } else { bits + bits / 4 };
        }
    }

    /// The denominator of a solution is nearly all of the determinant, so few primes are needed for the rest.
    fn integer_determinant(&self, matrix: &LazyMatrix, lengths: &Lengths) -> Result<RBig> {
        if matrix.rows() == 0 {
            return Ok(RBig::ONE);
        } else if let Some(determinant) = self.fraction_free_determinant(matrix, lengths.minor_bits())? {
            return Ok(determinant.into());
        }
        let Some(field) = self.prime_unless_singular(matrix)? else { return Ok(RBig::ZERO) };
        let solution = self.lifted_column((matrix, lengths), &arbitrary_column(matrix.rows()), field)?;
        let divisor =
            solution.map_or(Ok(UBig::ONE), |column| self.lengths(&column).map(|found| found.denominator()))?;
        let bits = (lengths.minor_bits() + 3).saturating_sub(divisor.bit_len()).max(2);
        let mut remainders = Remainders::new(self, Recipe::Determinant, std::slice::from_ref(matrix))?;
        let known = |field: Field| &divisor % field.characteristic();
        remainders.extend(self, (bits, bits), |field, _| known(field) != 0)?;
        let whole = self
            .integers_of(&remainders, &|field| field.inverse(known(field)), |_, rest: IBig| (rest * &divisor).into())?;
        whole.rational(whole.entry(0, 0)?)
    }

    pub(crate) fn determinant(&self, matrix: &LazyMatrix) -> Result<RBig> {
        let (integers, lengths) = self.whole_rows(matrix)?;
        Ok(self.integer_determinant(&integers, &lengths)? / RBig::from(lengths.scales().product::<UBig>()))
    }
}
