//! Arrays that a program holds. Their numbers become entries by the same rules as those of a file.

use std::borrow::Cow;
use std::ops::Range;

use dashu_ratio::RBig;

use super::common::{Values, rational};
use crate::dense::{AnyGrid, Block, Grid};
use crate::domain::{Domain, Field, Number, Ring, Scalar, with_number_type};
use crate::error::{Error, Result, quoted};
use crate::kernel::{ViewMut, spans};
use crate::parallel;
use crate::progress::Progress;
use crate::shapes::Shape;
use crate::store::{LazyMatrix, Rect, check_dimensions};

/// The entries that one thread takes at a time, and after which a cancellation is noticed.
const BAND_ENTRIES: usize = 1 << 18;

/// A number, before it is known as an element of anything.
pub(crate) enum Numeral {
    Signed(i64),
    Unsigned(u64),
    Float(f64),
    Exact(RBig),
    Text(String),
}

/// A type of the machine that arrays are made of.
pub(crate) trait Primitive: Copy + Send + Sync + 'static {
    /// The least and the greatest number, if all are whole.
    const RANGE: Option<(i64, u64)>;

    fn numeral(self) -> Numeral;
    /// Whether it is a whole number from 0 to `largest`. `false` is always a safe answer.
    fn is_within(self, largest: u64) -> bool;
    fn to_word(self) -> u64;
    fn from_word(word: u64) -> Self;
}

macro_rules! primitives {
    ($($variant:ident: $($type:ty),+;)+) => {$($(
        impl Primitive for $type {
            const RANGE: Option<(i64, u64)> = Some((Self::MIN as i64, Self::MAX as u64));

            fn numeral(self) -> Numeral {
                Numeral::$variant(self.into())
            }

            #[inline(always)]
            fn is_within(self, largest: u64) -> bool {
                // Comparing in the type's own width lets the loops around this use vectors.
                (0..=Self::try_from(largest).unwrap_or(Self::MAX)).contains(&self)
            }

            #[inline(always)]
            fn to_word(self) -> u64 {
                self as u64
            }

            #[inline(always)]
            fn from_word(word: u64) -> Self {
                word as Self
            }
        }
    )+)+};
}

primitives! {
    Unsigned: u8, u16, u32, u64;
    Signed: i8, i16, i32, i64;
}

impl Primitive for f64 {
    const RANGE: Option<(i64, u64)> = None;

    fn numeral(self) -> Numeral {
        Numeral::Float(self)
    }

    fn is_within(self, largest: u64) -> bool {
        f64::from(self as u32) == self && self.to_word() <= largest
    }

    fn to_word(self) -> u64 {
        (self as u32).into()
    }

    fn from_word(word: u64) -> Self {
        word as Self
    }
}

fn at_place(row: usize, col: usize) -> impl Fn(Error) -> Error {
    move |error| error.at(format_args!("row {row}, column {col}"))
}

/// Packs a row as if each number were its own element, and says whether that is so.
fn pack_plainly<T: Primitive>(numbers: &[T], field: Field, row: &mut [u8]) -> bool {
    #[inline(always)]
    fn words<T: Primitive, const BYTES: usize>(numbers: &[T], largest: u64, row: &mut [u8]) -> bool {
        row.as_chunks_mut::<BYTES>().0.iter_mut().zip(numbers).fold(true, |is_plain, (entry, &number)| {
            entry.copy_from_slice(&number.to_word().to_le_bytes()[..BYTES]);
            is_plain & number.is_within(largest)
        })
    }
    let largest = field.largest();
    match field.entry_bits() {
        1 => numbers.chunks(256).zip(row.chunks_mut(32)).fold(true, |is_plain, (numbers, packed)| {
            let mut bytes = [0; 256];
            let are_bits = words::<T, 1>(numbers, 1, &mut bytes);
            for (packed, eight) in packed.iter_mut().zip(bytes.as_chunks().0) {
                // The product has the lowest bit of each of the eight bytes in its top byte.
                *packed = (u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
            }
            is_plain & are_bits
        }),
        8 => words::<T, 1>(numbers, largest, row),
        16 => words::<T, 2>(numbers, largest, row),
        32 => words::<T, 4>(numbers, largest, row),
        _ => words::<T, 8>(numbers, largest, row),
    }
}

const BITS_AS_BYTES: [[u8; 8]; 256] = {
    let (mut table, mut place) = ([[0; 8]; 256], 0);
    while place < 8 * 256 {
        table[place / 8][place % 8] = ((place / 8) >> (place % 8) & 1) as u8;
        place += 1;
    }
    table
};

fn unpack<T: Primitive>(row: &[u8], bits: usize, numbers: &mut [T]) {
    #[inline(always)]
    fn words<T: Primitive, const BYTES: usize>(row: &[u8], numbers: &mut [T]) {
        for (number, entry) in numbers.iter_mut().zip(row.as_chunks::<BYTES>().0) {
            let mut word = [0; 8];
            word[..BYTES].copy_from_slice(entry);
            *number = T::from_word(u64::from_le_bytes(word));
        }
    }
    match bits {
        1 => {
            for (numbers, packed) in numbers.chunks_mut(256).zip(row.chunks(32)) {
                let mut bytes = [0; 256];
                let eights = bytes.as_chunks_mut().0.iter_mut();
                eights.zip(packed).for_each(|(eight, &byte)| *eight = BITS_AS_BYTES[usize::from(byte)]);
                words::<T, 1>(&bytes, numbers);
            }
        }
        8 => words::<T, 1>(row, numbers),
        16 => words::<T, 2>(row, numbers),
        32 => words::<T, 4>(row, numbers),
        _ => words::<T, 8>(row, numbers),
    }
}

fn band_height(cols: usize) -> usize {
    (BAND_ENTRIES / cols.max(1)).max(1)
}

/// A matrix in memory. `fill` is given bands of zeros, each with its first row and its columns, on all threads.
fn filled(
    field: Field,
    (rows, cols): Shape,
    progress: &Progress,
    fill: impl Fn(usize, Range<usize>, ViewMut<'_>) -> Result<()> + Sync,
) -> Result<LazyMatrix> {
    check_dimensions(rows as u64, cols as u64)?;
    let mut block = Block::zeros(rows, cols, field.entry_bits())?;
    let fill_if_wanted = |(top, left, band): (usize, usize, ViewMut<'_>)| {
        progress.require_wanted().and_then(|()| fill(top, left..left + band.cols(), band))
    };
    match rows.saturating_mul(cols) {
        0 => {}
        1..=BAND_ENTRIES => fill_if_wanted((0, 0, block.view_mut()))?,
        _ => parallel::try_for_each(block.view_mut().into_blocks(band_height(cols), BAND_ENTRIES), fill_if_wanted)?,
    }
    Ok(LazyMatrix::resident(field, block, None))
}

/// Gives the numbers in some columns of a row.
type NumeralsOf<'a> = dyn Fn(usize, Range<usize>) -> Vec<Numeral> + Sync + 'a;

/// Makes matrices over one field or ring.
pub(crate) struct ArrayReader {
    domain: Domain,
    values: Values,
}

impl ArrayReader {
    /// Takes numbers into the named domain. If there is none, only 0 and 1 are taken, and make it GF(2).
    pub(crate) fn over(named: Option<Domain>) -> Self {
        let field = if let Some(Domain::Field(field)) = named { Some(field) } else { None };
        Self { domain: named.unwrap_or(Domain::GF2), values: Values::new(field) }
    }

    pub(crate) fn domain(&self) -> Domain {
        self.domain
    }

    /// Converts a number to an element of a finite field.
    pub(crate) fn element(&self, numeral: Numeral) -> Result<u64> {
        match numeral {
            Numeral::Signed(value) => self.values.of_signed(value),
            Numeral::Unsigned(value) => self.values.of_unsigned(value),
            Numeral::Float(value) => self.values.of_float(value),
            Numeral::Exact(value) => self.values.of_word(value.to_string().as_bytes()),
            Numeral::Text(word) => self.values.of_word(word.as_bytes()),
        }
    }

    /// Refuses entries that are all runs of digits of one length, if those are far more likely rows than numbers.
    pub(crate) fn refuse_packed_rows<'a>(&self, mut numerals: impl Iterator<Item = &'a Numeral>) -> Result<()> {
        let (Domain::Field(field), Some(first @ Numeral::Text(example))) = (self.domain, numerals.next()) else {
            return Ok(());
        };
        let is_element = |digit: u8| digit.is_ascii_digit() && u64::from(digit - b'0') <= field.largest();
        let mut is_padded = false;
        let are_runs = [first].into_iter().chain(numerals).all(|numeral| {
            let Numeral::Text(word) = numeral else { return false };
            is_padded |= word.starts_with('0');
            word.len() == example.len() && word.bytes().all(is_element)
        });
        if are_runs && example.len() > 1 && (field == Field::GF2 || is_padded && field.order() <= 10) {
            return Err(Error::input(format!(
                "{} looks like a row of digits, but stands where one entry does; give the rows as a flat list of strings, or the entries as integers",
                quoted(example)
            )));
        }
        Ok(())
    }

    /// Converts a number to its exact value, which a ring has yet to reduce or round.
    pub(crate) fn rational(&self, numeral: Numeral) -> Result<RBig> {
        let (value, written) = match numeral {
            Numeral::Signed(value) => return Ok(value.into()),
            Numeral::Unsigned(value) => return Ok(value.into()),
            Numeral::Exact(value) => return Ok(value),
            Numeral::Float(value) if value.is_finite() => (value.to_rational(), Err(value)),
            Numeral::Float(value) => {
                return Err(Error::input(format!(
                    "`{value}` is not a number of {}; replace it",
                    self.domain.full_name()
                )));
            }
            Numeral::Text(word) => (rational(&word)?, Ok(word)),
        };
        // A fraction is a quotient in Z/n too, but a decimal there is a mistake.
        if let Domain::Ring(ring @ Ring::Residues(_)) = self.domain
            && !value.is_int()
            && !written.as_ref().is_ok_and(|word| word.contains('/'))
        {
            let word = quoted(&written.unwrap_or_else(|float| float.to_string()));
            return Err(Error::input(format!("{word} is not a whole number, so {ring} does not hold it")));
        }
        Ok(value)
    }

    /// The exact sum of numbers. As in a file, each has to be an entry by itself.
    pub(crate) fn sum<T: Primitive>(&self, mut terms: impl Iterator<Item = T>) -> Result<Numeral> {
        let plus = |sum: RBig, term: T| {
            if let Domain::Field(_) = self.domain {
                self.element(term.numeral())?;
            }
            Ok(sum + self.rational(term.numeral())?)
        };
        terms.try_fold(RBig::ZERO, plus).map(Numeral::Exact)
    }

    pub(crate) fn scalar(&self, numeral: Numeral) -> Result<Scalar> {
        match self.domain {
            Domain::Field(field) => Ok(Scalar::Finite(field, self.element(numeral)?)),
            Domain::Ring(ring) => Scalar::of_rational(ring, self.rational(numeral)?),
        }
    }

    /// Builds a matrix from the numbers in each stretch of a row.
    pub(crate) fn read<'a, T: Primitive>(
        &self,
        shape: Shape,
        numbers_of: impl Fn(usize, Range<usize>) -> Cow<'a, [T]> + Sync,
        progress: &Progress,
    ) -> Result<LazyMatrix> {
        let Domain::Field(field) = self.domain else {
            return self.read_each(
                shape,
                &|row, cols| numbers_of(row, cols).iter().map(|number| number.numeral()).collect(),
                progress,
            );
        };
        filled(field, shape, progress, |top, cols, band| self.read_into(band, (top, cols.start), &numbers_of))
    }

    /// Overwrites `target`, which is over a finite field, with the numbers from the given corner on.
    pub(crate) fn read_into<'a, T: Primitive>(
        &self,
        mut target: ViewMut<'_>,
        (top, left): (usize, usize),
        numbers_of: impl Fn(usize, Range<usize>) -> Cow<'a, [T]>,
    ) -> Result<()> {
        let field = self.domain.field().expect("the caller has looked");
        for row in 0..target.rows() {
            let numbers = numbers_of(top + row, left..left + target.cols());
            if !pack_plainly(&numbers, field, target.row_mut(row)) {
                target.row_mut(row).fill(0);
                for (col, number) in numbers.iter().enumerate() {
                    target.set(row, col, self.element(number.numeral()).map_err(at_place(top + row, left + col))?);
                }
            }
        }
        Ok(())
    }

    /// Whether each number of a type is an element of the finite field.
    pub(crate) fn takes_every<T: Primitive>(&self) -> bool {
        let ends = |(least, most)| [Numeral::Signed(least), Numeral::Unsigned(most)];
        T::RANGE.is_some_and(|range| ends(range).into_iter().all(|end| self.element(end).is_ok()))
    }

    /// Builds a matrix from numbers of any kind, which are converted one by one.
    pub(crate) fn read_each(
        &self,
        shape: Shape,
        numerals_of: &NumeralsOf<'_>,
        progress: &Progress,
    ) -> Result<LazyMatrix> {
        let ring = match self.domain {
            Domain::Ring(ring) => ring,
            Domain::Field(field) => {
                return filled(field, shape, progress, |top, cols, mut band| {
                    for row in 0..band.rows() {
                        for (col, numeral) in numerals_of(top + row, cols.clone()).into_iter().enumerate() {
                            progress.require_wanted()?;
                            band.set(row, col, self.element(numeral).map_err(at_place(top + row, cols.start + col))?);
                        }
                    }
                    Ok(())
                });
            }
        };
        if ring == Ring::Reals(None) {
            return self.grid(ring, shape, numerals_of, progress, |numeral| match numeral {
                Numeral::Float(value) if value.is_finite() => Ok(value),
                other => f64::from_rational(self.rational(other)?, ring),
            });
        }
        with_number_type!(ring, T => {
            self.grid(ring, shape, numerals_of, progress, |numeral| T::from_rational(self.rational(numeral)?, ring))
        })
    }

    fn grid<T: Number>(
        &self,
        ring: Ring,
        (rows, cols): Shape,
        numerals_of: &NumeralsOf<'_>,
        progress: &Progress,
        number: impl Fn(Numeral) -> Result<T> + Sync,
    ) -> Result<LazyMatrix> {
        check_dimensions(rows as u64, cols as u64)?;
        let mut grid = Grid::<T>::zeros(rows, cols);
        parallel::try_for_each(grid.entries.chunks_mut(cols.max(1)).enumerate(), |(row, entries)| {
            let numerals = spans(0..cols, BAND_ENTRIES).flat_map(|stretch| numerals_of(row, stretch));
            for ((col, entry), numeral) in entries.iter_mut().enumerate().zip(numerals) {
                progress.require_wanted()?;
                *entry = number(numeral).map_err(at_place(row, col))?;
            }
            Ok(())
        })?;
        LazyMatrix::of_grid(ring, grid)
    }

    /// About how many times as long as over a finite field it takes to read a number of the machine.
    pub(crate) fn effort(&self) -> f64 {
        match self.domain {
            Domain::Ring(Ring::Reals(Some(digits))) => 64.0 + f64::from(digits),
            Domain::Ring(Ring::Rationals) => 16.0,
            _ => 1.0,
        }
    }

    /// The memory of one matrix, at the least.
    pub(crate) fn least_bytes(&self, (rows, cols): Shape) -> f64 {
        match self.domain {
            Domain::Field(field) => rows as f64 * (cols as f64 * field.entry_bits() as f64 / 8.0).ceil(),
            Domain::Ring(ring) => AnyGrid::least_bytes(ring, (rows, cols)) as f64,
        }
    }
}

/// Which bit of a byte is its first entry, in rows of GF(2) that have eight entries a byte.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BitOrder {
    Lowest,
    Highest,
}

impl BitOrder {
    /// Between this order and that of a matrix, either way.
    fn copy(self, target: &mut [u8], source: &[u8]) {
        target.copy_from_slice(source);
        if self == Self::Highest {
            target.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
    }

    /// `bytes_of` gives a stretch of a row, which has just the bytes that its entries need.
    pub(crate) fn read<'a>(
        self,
        shape: Shape,
        bytes_of: impl Fn(usize, Range<usize>) -> Cow<'a, [u8]> + Sync,
        progress: &Progress,
    ) -> Result<LazyMatrix> {
        filled(Field::GF2, shape, progress, |top, cols, mut band| {
            let padding = !band.view().last_byte_mask();
            for row in 0..band.rows() {
                self.copy(band.row_mut(row), &bytes_of(top + row, cols.start / 8..cols.end.div_ceil(8)));
                if band.row_mut(row).last().is_some_and(|last| last & padding != 0) {
                    let message =
                        "a bit past its last column is set; check the number of columns, and the order of bits";
                    return Err(Error::input(message).at(format_args!("row {}", top + row)));
                }
            }
            Ok(())
        })
    }

    pub(crate) fn write(self, matrix: &LazyMatrix, bytes: &mut [u8], progress: &Progress) -> Result<()> {
        let own = u8::MAX >> (matrix.cols().wrapping_neg() % 8);
        let own = if self == Self::Highest { own.reverse_bits() } else { own };
        write_rows(matrix, bytes, 8, progress, |row, target| self.copy(target, row))?;
        let width = matrix.cols().div_ceil(8).max(1);
        bytes.chunks_mut(width).for_each(|row| row[width - 1] &= own);
        Ok(())
    }
}

/// Writes all entries, row by row, as numbers of a type that holds them.
pub(crate) fn write<T: Primitive>(matrix: &LazyMatrix, numbers: &mut [T], progress: &Progress) -> Result<()> {
    let bits = matrix.bits();
    write_rows(matrix, numbers, 1, progress, |row, target| unpack(row, bits, target))
}

/// Writes the matrix to `target`, of which each row has an equal share.
fn write_rows<T: Send>(
    matrix: &LazyMatrix,
    target: &mut [T],
    entries_a_number: usize,
    progress: &Progress,
    convert: impl Fn(&[u8], &mut [T]) + Sync,
) -> Result<()> {
    if target.is_empty() {
        return Ok(());
    }
    let width = target.len() / matrix.rows();
    // Wide bands are cut across, so that neither a copy nor the wait for a cancellation grows.
    let write_band = |rows: Range<usize>, target: &mut [T]| {
        for cols in spans(0..matrix.cols(), BAND_ENTRIES) {
            progress.require_wanted()?;
            let copy;
            let band = match matrix.view() {
                Some(whole) => whole.part(rows.clone(), cols.clone()),
                None => {
                    copy = matrix.part(&Rect::new(rows.clone(), cols.clone())).to_small_block()?;
                    copy.view()
                }
            };
            let places = cols.start / entries_a_number..cols.end.div_ceil(entries_a_number);
            for (row, target) in target.chunks_mut(width).enumerate() {
                convert(band.row(row), &mut target[places.clone()]);
            }
        }
        Ok(())
    };
    // A file is read a tile at a time, and lower bands would each decode the same tiles again.
    let height = band_height(matrix.cols()).next_multiple_of(if matrix.view().is_some() { 1 } else { 256 });
    if height >= matrix.rows() {
        return write_band(0..matrix.rows(), target);
    }
    parallel::try_for_each(target.chunks_mut(height * width).enumerate(), |(band, target)| {
        write_band(band * height..band * height + target.len() / width, target)
    })
}
