//! Solves a square system of integers for a few columns, by Dixon's p-adic lifting. It works in memory.

use dashu_base::BitTest;
use dashu_int::{IBig, UBig};
use rayon::prelude::*;

use super::Rationals;
use super::context::integer_bytes;
use super::integers::Lengths;
use super::recover::Recovery;
use crate::algorithms::blocked;
use crate::dense::Grid;
use crate::domain::{Field, residue};
use crate::error::Result;
use crate::parallel;
use crate::store::LazyMatrix;

/// Products of entries up to this length with digits can be summed in 128 bits.
pub(super) const SHORT_BITS: usize = 40;

/// The memory for lifting a solution to its full length. `a` is of the system's square.
pub(super) fn lifting_bytes(a: &Lengths, recovery: Recovery) -> f64 {
    let ((size, cols), bits) = (recovery.shape, recovery.lifted_bits());
    let entries = (size as f64).powi(2);
    let of_matrix = if a.longest <= SHORT_BITS { 8.0 * entries } else { integer_bytes(entries, a.longest) };
    // The inverse is copied once.
    of_matrix + 16.0 * entries + integer_bytes(3.0 * size as f64 * cols as f64, bits)
}

/// One column of the solution, as far as it is known, and what it leaves of the right side over the modulus.
struct Lifted {
    solution: Vec<UBig>,
    remainder: Vec<IBig>,
}

enum Entries {
    Short(Grid<i64>),
    Long(Grid<IBig>),
}

struct Lifter {
    field: Field,
    matrix: Entries,
    inverse: Grid<u64>,
}

impl Lifter {
    /// Finds the next digit of each entry, which counts `unit`.
    fn step(&self, Lifted { solution, remainder }: &mut Lifted, unit: &UBig) {
        let size = self.inverse.rows;
        let prime = self.field.characteristic();
        let residues: Vec<u64> = remainder.iter().map(|entry| residue(entry, prime)).collect();
        let digit = |row: usize| {
            // The prime has 56 bits, so a chunk's products do not overflow.
            let chunks = self.inverse.row(row).chunks(1 << 15).zip(residues.chunks(1 << 15));
            let dot =
                |a: &[u64], b: &[u64]| a.iter().zip(b).map(|(&a, &b)| u128::from(a) * u128::from(b)).sum::<u128>();
            chunks.fold(0, |sum, (a, b)| (sum + dot(a, b)) % u128::from(prime)) as u64
        };
        let rows_a_task = (1 << 15) / size.max(1) + 1;
        let digits: Vec<u64> = (0..size).into_par_iter().with_min_len(rows_a_task).map(digit).collect();
        let rows = solution.par_iter_mut().zip(remainder).enumerate();
        rows.with_min_len(if matches!(self.matrix, Entries::Short(_)) { rows_a_task } else { 4 }).for_each(
            |(row, (solution, remainder))| {
                *solution += unit * digits[row];
                *remainder -= match &self.matrix {
                    Entries::Short(short) => short
                        .row(row)
                        .iter()
                        .zip(&digits)
                        .map(|(&a, &b)| i128::from(a) * i128::from(b))
                        .sum::<i128>()
                        .into(),
                    Entries::Long(long) => long.row(row).iter().zip(&digits).map(|(a, &b)| a * b).sum::<IBig>(),
                };
                *remainder /= prime;
            },
        );
    }
}

impl Rationals<'_, '_> {
    /// X with `a`·X = `b`, where `a` is invertible over `field`, one of the large primes. `None` if memory is lacking.
    pub(super) fn lifted(
        &self,
        (a, lengths): (&LazyMatrix, &Lengths),
        (b, recovery): (&LazyMatrix, Recovery),
        field: Field,
    ) -> Result<Option<LazyMatrix>> {
        let bytes = lifting_bytes(lengths, recovery);
        if bytes > self.engine().workspace.memory.available() as f64 {
            return Ok(None);
        }
        let progress = self.progress();
        progress.begin("lifting", Some(recovery.lifted_bits() as f64));
        let inverse =
            self.engine().run_unplanned(field, |run| blocked::invert(run, &a.image(field))?.to_small_block())?;
        let _memory = self.engine().workspace.memory.reserve(bytes as usize);
        let inverse = Grid::from_fn(a.rows(), a.cols(), move |row, col| inverse.view().get(row, col));
        let matrix = match lengths.longest {
            ..=SHORT_BITS => Entries::Short(self.load_integers(a, |entry| entry.try_into().expect("it is short"))?),
            _ => Entries::Long(self.load_integers(a, |entry| entry)?),
        };
        let lifter = Lifter { field, matrix, inverse };
        let right = self.load_integers(&b.transposed(), |entry| entry)?;
        let start = |col: usize| Lifted { solution: vec![UBig::ZERO; b.rows()], remainder: right.row(col).to_vec() };
        let mut cols: Vec<Lifted> = (0..b.cols()).map(start).collect();
        let mut modulus = UBig::ONE;
        let mut bits = recovery.bits_for(0, 0);
        loop {
            while modulus.bit_len() <= bits {
                let step = |col| progress.require_wanted().map(|()| lifter.step(col, &modulus));
                parallel::try_for_each(cols.iter_mut(), step)?;
                modulus *= field.characteristic();
                progress.settle(modulus.bit_len() as f64);
            }
            let entry = |place: usize| cols[place % cols.len()].solution[place / cols.len()].clone();
            if let Some(solution) = recovery.attempt(self, &modulus, &UBig::ONE, &|_| Ok(Box::new(entry)))? {
                return Ok(Some(solution));
            }
            bits += bits / 4;
        }
    }
}
