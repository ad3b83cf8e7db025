//! What a job over Q is expected to take, from its operation and the length of its entries.
//!
//! It is taken that the rank is full, and that numbers get as long as Hadamard's bound lets them, as random ones do.

use super::context::{Tuning, integer_bytes};
use super::integers::Lengths;
use super::lifting::{SHORT_BITS, lifting_bytes};
use super::recover::Recovery;
use super::remainders::{ENTRY_SECONDS, PRIME_SECONDS, large_primes, primes, primes_for};
use super::systems::suits_lifting;
use crate::engine::{Engine, Estimate};
use crate::error::Result;
use crate::store::LazyMatrix;

/// Measured on one thread: a step of a loop over the words of a long number.
const WORD_SECONDS: f64 = 1e-9;
/// Eliminations reach about this share of the rate of a product.
const ELIMINATION_SHARE: f64 = 0.5;

/// The part of a job that decides its cost.
#[derive(Clone)]
pub(crate) enum Demand {
    /// The echelon form of a matrix, or a system with its right-hand side beside it.
    Echelon(LazyMatrix),
    Rank(LazyMatrix),
    Determinant(LazyMatrix),
    Polynomial(LazyMatrix),
    /// The first two factors stand for any others.
    Product(Vec<LazyMatrix>),
    Power(LazyMatrix, f64),
    /// A random test on all of these.
    Check(Vec<LazyMatrix>),
}

/// Multiplying two numbers of this length. From 32 words on that takes less than quadratic time.
fn product_seconds(bits: f64) -> f64 {
    let words = bits / 64.0 + 1.0;
    20e-9 + WORD_SECONDS * words.powi(2).min(4.0 * words.powf(1.6))
}

struct Tally<'a> {
    engine: &'a Engine,
    estimate: Estimate,
}

impl Tally<'_> {
    fn hold(&mut self, bytes: f64) {
        self.estimate.memory_bytes = self.estimate.memory_bytes.max(bytes);
    }

    fn fits(&self, bytes: f64) -> bool {
        bytes <= self.engine.workspace.memory.available() as f64
    }

    /// An elimination modulo a large prime, which finds the pivots.
    fn pivoting(&mut self, (rows, cols): (usize, usize)) {
        let (short, long) = (rows.min(cols) as f64, rows.max(cols) as f64);
        let rate = self.engine.rate_a_thread(large_primes().next().expect("there is one"));
        self.estimate.task_seconds += short * short * (long - short / 3.0) / 2.0 / rate / ELIMINATION_SHARE;
        self.estimate.local_seconds += 10.0 * ENTRY_SECONDS * short * long;
        self.estimate.scratch_bytes += 16.0 * short * long;
        self.hold(12.0 * short * long);
    }

    /// Images up to a modulus of `bits`, of operands with so many entries and bits in all.
    fn images(&mut self, bits: f64, multiply_adds: f64, (entries, total_bits): (f64, f64), results: f64) {
        let count = primes_for(bits);
        // A large prime takes about as long for each of its bits as two small ones.
        let as_small = count.max(bits / 8.0 - 4800.0);
        let computing = multiply_adds / self.engine.rate_a_thread(primes().next().expect("there is one"));
        // A number that is no word has to be fetched and divided.
        let an_entry = if total_bits > 52.0 * entries { 20.0 * ENTRY_SECONDS } else { ENTRY_SECONDS };
        let reducing = PRIME_SECONDS + an_entry * entries + 3.0 * WORD_SECONDS * total_bits / 64.0;
        self.estimate.task_seconds += as_small * computing + count * reducing;
        self.estimate.primes = Some(self.estimate.primes.unwrap_or(0) + count as usize);
        self.estimate.scratch_bytes += results * bits / 7.0;
        self.hold(4.0 * entries + results * bits / 7.0 + integer_bytes(2.0 * results, bits as usize));
        self.estimate.local_seconds += results * (count * 8.0 * WORD_SECONDS + 3.0 * product_seconds(bits));
    }

    /// Bringing the entries of a result to lowest terms, and writing them. Their parts have these lengths.
    fn fractions(&mut self, count: f64, (numerator, denominator): (f64, f64)) {
        let words = numerator.min(denominator) / 64.0;
        let reducing = (150.0 * words + 2.0 * words * words) * WORD_SECONDS;
        self.estimate.local_seconds += count * (500e-9 + reducing.min(40.0 * product_seconds(64.0 * words)));
        let bytes = count * (4.0 + (numerator + denominator) / 8.0);
        self.estimate.output_bytes = self.estimate.output_bytes.max(bytes);
        self.estimate.scratch_bytes += bytes;
    }

    /// Returns whether there is room for it.
    fn lifting(&mut self, size: usize, cols: usize, lengths: &Lengths, bits: f64) -> bool {
        let bytes = lifting_bytes(lengths, Recovery::new(lengths, lengths, (size, cols)));
        self.hold(bytes);
        if self.fits(bytes) {
            let a_term = if lengths.longest <= SHORT_BITS { 1.5 } else { 40.0 + lengths.longest as f64 / 32.0 };
            let a_step = size as f64 * (size as f64 * a_term + bits / 32.0) * WORD_SECONDS;
            self.estimate.local_seconds += 2.2 * bits / 55.0 * cols as f64 * a_step;
        }
        self.fits(bytes)
    }

    fn fraction_free(&mut self, size: usize, cols: usize, bits: f64) -> bool {
        let is_taken = Tuning::USUAL.has_long_minors(size, bits as usize);
        if is_taken {
            self.estimate.local_seconds +=
                (size * size) as f64 * (size / 2 + cols) as f64 * 2.0 * product_seconds(bits);
        }
        is_taken
    }

    fn echelon(&mut self, matrix: &LazyMatrix, lengths: &Lengths) {
        self.pivoting(matrix.shape());
        let size = matrix.rows().min(matrix.cols());
        let cols = matrix.cols() - size;
        let (n, results) = (size as f64, size as f64 * cols as f64);
        let bits = lengths.minor_bits() as f64;
        if results == 0.0 {
            return;
        }
        let is_lifted = |tally: &mut Self| suits_lifting(size, cols) && tally.lifting(size, cols, lengths, bits);
        if !self.fraction_free(size, cols, bits) && !is_lifted(self) {
            self.lifting(size, 1, lengths, bits);
            let multiply_adds = n * n * (n / 3.0 + cols as f64) / ELIMINATION_SHARE;
            self.images(bits, multiply_adds, (matrix.entries(), lengths.total_bits), results);
        }
        self.fractions(results, (bits, bits));
    }

    fn determinant(&mut self, matrix: &LazyMatrix, lengths: &Lengths) {
        let (size, bits) = (matrix.rows(), lengths.minor_bits() as f64);
        if !self.fraction_free(size, 0, bits) {
            self.pivoting(matrix.shape());
            // The determinant of a random matrix is below the bound by about 0.72 bits a row.
            let rest = if self.lifting(size, 1, lengths, bits) { bits.min(0.72 * size as f64) } else { bits };
            self.images(
                rest,
                (size as f64).powi(3) / 3.0 / ELIMINATION_SHARE,
                (matrix.entries(), lengths.total_bits),
                1.0,
            );
        }
    }

    /// `growth` is how many times as long as they are now the entries of the operands will be.
    fn product(&mut self, sides @ [rows, depth, cols]: [usize; 3], lengths @ [a, b]: [&Lengths; 2], growth: f64) {
        let [rows, depth, cols] = [rows, depth, cols].map(|side| side as f64);
        let bits = growth * (a.norm_bits() + b.longest) as f64;
        match Tuning::USUAL.direct_product_bytes(sides, lengths).filter(|&bytes| self.fits(bytes)) {
            Some(_) => self.estimate.local_seconds += rows * depth * cols * product_seconds(bits / 2.0),
            None => self.images(
                bits,
                rows * depth * cols,
                (depth * (rows + cols), growth * (a.total_bits + b.total_bits)),
                rows * cols,
            ),
        }
        let scale_bits =
            |lengths: &Lengths| lengths.scales().map(dashu_base::BitTest::bit_len).max().unwrap_or(0) as f64;
        self.fractions(rows * cols, (bits, growth * (scale_bits(a) + scale_bits(b))));
    }
}

impl Demand {
    pub(crate) fn inverse(matrix: &LazyMatrix) -> Self {
        Self::Echelon(LazyMatrix::beside(&[matrix.clone(), LazyMatrix::identity(matrix.domain(), matrix.rows())]))
    }

    /// It takes a pass over the operands.
    pub(crate) fn estimate(&self, engine: &Engine) -> Result<Estimate> {
        let workspace = &engine.workspace;
        let lengths = |matrix: &LazyMatrix| {
            workspace.progress.begin("surveying", Some(1.0));
            Lengths::of(matrix, engine, workspace)
        };
        let mut tally =
            Tally { engine, estimate: Estimate { has_tasks: true, primes: Some(1), ..Estimate::default() } };
        match self {
            Self::Echelon(matrix) => tally.echelon(matrix, &lengths(matrix)?),
            Self::Rank(matrix) => tally.pivoting(matrix.shape()),
            Self::Determinant(matrix) => tally.determinant(matrix, &lengths(matrix)?),
            Self::Polynomial(matrix) => {
                let (size, lengths) = (matrix.rows() as f64, lengths(matrix)?);
                let bits = lengths.minor_bits() as f64 + size;
                tally.images(bits, 5.0 * size.powi(3), (matrix.entries(), lengths.total_bits), size);
            }
            Self::Product(factors) => {
                let (first, second) = (lengths(&factors[0])?, lengths(&factors[1].transposed())?);
                for pair in factors.windows(2) {
                    tally.product([factors[0].rows(), pair[1].rows(), pair[1].cols()], [&first, &second], 1.0);
                }
            }
            Self::Power(matrix, exponent) => {
                let lengths = lengths(matrix)?;
                // The entries of a high power are most likely short, since no memory would hold them otherwise.
                let mut growth = if *exponent < 1e6 { exponent / 2.0 } else { 1.0 };
                let products = exponent.log2().clamp(1.0, 1e4) as usize;
                for _ in 0..products {
                    tally.product([matrix.rows(); 3], [&lengths; 2], growth);
                    growth = (growth / 2.0).max(1.0);
                }
            }
            Self::Check(all) => {
                for matrix in all {
                    tally.estimate.local_seconds +=
                        20.0 * ENTRY_SECONDS * (matrix.entries() + lengths(matrix)?.total_bits / 64.0);
                }
                tally.estimate.primes = Some(2);
            }
        }
        Ok(tally.estimate)
    }
}
