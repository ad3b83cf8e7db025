//! Matrices of integers: how rational ones become such, and bounds on what is made of them.

use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::Rationals;
use crate::dense::Grid;
use crate::domain::{heap_bytes, short_integer};
use crate::engine::Engine;
use crate::error::Result;
use crate::store::{LazyMatrix, Reservation, Workspace, walk_entries};

pub(super) fn least_common_multiple(common: &mut UBig, next: &UBig) {
    let remainder = &*common % next;
    if !remainder.is_zero() {
        *common *= next / remainder.gcd(next);
    }
}

/// The binary logarithm of a number that is not zero, to within 2^-39.
fn log2(number: &UBig) -> f64 {
    let shift = number.bit_len().saturating_sub(48);
    (number >> shift).to_f64().value().log2() + shift as f64
}

/// The bits of a numerator and its denominator, and one more.
pub(super) fn bits_of_fraction(numerator: &IBig, denominator: &UBig) -> f64 {
    (numerator.bit_len() + denominator.bit_len() + 1) as f64
}

/// [`bits_of_fraction`] for an integer of this magnitude, which is not zero.
pub(super) fn bits_of_short(magnitude: u64) -> f64 {
    f64::from(magnitude.ilog2() + 3)
}

/// What is known of a matrix whose rows have each been multiplied by their least common denominator, their scale.
pub(super) struct Lengths {
    /// The scales that are not 1, each after the number of its row. They have to fit in memory.
    scales: Vec<(usize, UBig)>,
    memory: Reservation,
    /// The logarithm of the product of the lengths of the rows that are not zero.
    log_of_volume: f64,
    /// No entry's magnitude is above 2 to this power.
    pub(super) longest: usize,
    cols: usize,
    /// The bits of all numerators and denominators as they were, and one more for each.
    pub(super) total_bits: f64,
}

/// The sum of the squares in a row is `squares` times 4 to the power `exponent`, and so within the range of a float.
#[derive(Default)]
struct Row {
    number: usize,
    scale: Option<UBig>,
    squares: f64,
    exponent: f64,
    largest: f64,
}

impl Row {
    fn add(&mut self, logarithm: f64) {
        if self.squares == 0.0 || logarithm > self.exponent {
            let shrinking = (logarithm - self.exponent).abs();
            self.squares *= (-2.0 * shrinking).exp2();
            self.largest *= (-shrinking).exp2();
            self.exponent = logarithm;
        }
        self.add_relative((logarithm - self.exponent).exp2());
    }

    fn add_relative(&mut self, magnitude: f64) {
        self.squares += magnitude * magnitude;
        self.largest = self.largest.max(magnitude);
    }
}

impl Lengths {
    pub(super) fn of(matrix: &LazyMatrix, engine: &Engine, workspace: &Workspace) -> Result<Self> {
        let (scales, memory, room) = (Vec::new(), workspace.memory.reserve(0), workspace.memory.available() / 2);
        let mut lengths = Self { scales, memory, log_of_volume: 0.0, longest: 0, cols: matrix.cols(), total_bits: 0.0 };
        let mut held = 0;
        let mut row = Row::default();
        walk_entries(matrix, workspace, |entry| {
            if entry.row != row.number {
                // A `Vec` grows by doubling.
                let bytes =
                    row.scale.as_ref().map_or(0, |scale| 2 * size_of::<(usize, UBig)>() + heap_bytes(scale.bit_len()));
                lengths.memory.grow(bytes);
                held += bytes;
                if held > room {
                    let needed = 2.0 * held as f64 * matrix.rows() as f64 / entry.row as f64;
                    lengths.memory = workspace.memory.reserve(0);
                    return Err(engine.needs_memory("over Q, the list of the rows' denominators", needed as usize));
                }
                lengths.add(std::mem::replace(&mut row, Row { number: entry.row, ..Row::default() }));
            }
            if let Some(magnitude) = short_integer(entry.value).map(i64::unsigned_abs) {
                lengths.total_bits += bits_of_short(magnitude);
                let magnitude = magnitude as f64;
                if row.exponent == 0.0 {
                    row.add_relative(magnitude)
                } else {
                    row.add(magnitude.log2())
                }
                return Ok(());
            }
            workspace.progress.require_wanted()?;
            let (numerator, denominator) = matrix.fraction(entry.value)?;
            lengths.total_bits += bits_of_fraction(&numerator, &denominator);
            row.add(log2(&numerator.unsigned_abs()) - log2(&denominator));
            if !denominator.is_one() {
                least_common_multiple(row.scale.get_or_insert(UBig::ONE), &denominator);
            }
            Ok(())
        })?;
        lengths.add(row);
        Ok(lengths)
    }

    fn add(&mut self, Row { number, scale, squares, exponent, largest }: Row) {
        /// More than all the roundings in a row add up to.
        const SLACK: f64 = 1e-4;
        if squares > 0.0 {
            let common = exponent + scale.as_ref().map_or(0.0, log2) + SLACK;
            self.log_of_volume += common + squares.log2() / 2.0;
            self.longest = self.longest.max((common + largest.log2()) as usize + 1);
            self.scales.extend(scale.map(|scale| (number, scale)));
        }
    }

    /// No minor's magnitude is above 2 to this power, by Hadamard's bound.
    pub(super) fn minor_bits(&self) -> usize {
        self.log_of_volume as usize + 2
    }

    /// No sum of the magnitudes in a row is above 2 to this power.
    pub(super) fn norm_bits(&self) -> usize {
        self.longest + self.cols.next_power_of_two().ilog2() as usize
    }

    /// No entry's numerator or denominator was longer than this.
    pub(super) fn longest_with_scale(&self) -> usize {
        self.scales().map(UBig::bit_len).fold(self.longest, usize::max)
    }

    pub(super) fn scale(&self, row: usize) -> &UBig {
        static ONE: UBig = UBig::ONE;
        self.scales.binary_search_by_key(&row, |(row, _)| *row).map_or(&ONE, |place| &self.scales[place].1)
    }

    pub(super) fn scales(&self) -> impl Iterator<Item = &UBig> {
        self.scales.iter().map(|(_, scale)| scale)
    }

    /// The least common denominator of all entries.
    pub(super) fn denominator(&self) -> UBig {
        let mut common = UBig::ONE;
        self.scales().for_each(|scale| least_common_multiple(&mut common, scale));
        common
    }
}

/// No minor of a matrix with its rows made whole is longer than this.
pub(in crate::algorithms) fn hadamard_bits(matrix: &LazyMatrix, engine: &Engine) -> Result<usize> {
    Ok(Lengths::of(matrix, engine, &engine.workspace.unreported())?.minor_bits())
}

impl Rationals<'_, '_> {
    pub(super) fn lengths(&self, matrix: &LazyMatrix) -> Result<Lengths> {
        Lengths::of(matrix, self.engine(), &self.quiet())
    }

    /// The matrix with each row multiplied by its least common denominator.
    pub(super) fn whole_rows(&self, matrix: &LazyMatrix) -> Result<(LazyMatrix, Lengths)> {
        let lengths = self.lengths(matrix)?;
        let is_whole = lengths.scales.is_empty();
        Ok((if is_whole { matrix.clone() } else { self.whole_multiple(matrix, |row| lengths.scale(row))? }, lengths))
    }

    /// The matrix with each row multiplied by a common denominator of it.
    pub(super) fn whole_multiple<'s>(
        &self,
        matrix: &LazyMatrix,
        scale: impl Fn(usize) -> &'s UBig + Sync,
    ) -> Result<LazyMatrix> {
        self.mapped(matrix, |(row, _), word| {
            let (numerator, denominator) = matrix.fraction(word)?;
            Ok(RBig::from(numerator * (scale(row) / denominator)))
        })
    }

    /// All entries of a matrix of integers. The caller has seen to the memory.
    pub(super) fn load_integers<T: Clone + Default>(
        &self,
        matrix: &LazyMatrix,
        convert: impl Fn(IBig) -> T,
    ) -> Result<Grid<T>> {
        let mut grid = Grid::zeros(matrix.rows(), matrix.cols());
        walk_entries(matrix, &self.quiet(), |entry| {
            let integer = short_integer(entry.value)
                .map_or_else(|| matrix.fraction(entry.value).map(|parts| parts.0), |short| Ok(short.into()))?;
            grid[(entry.row, entry.col)] = convert(integer);
            Ok(())
        })?;
        Ok(grid)
    }
}
