//! Rough seconds and bytes, by which the sparse method chooses among its ways.
//!
//! They depend on the matrix alone. So the choices, and with them the answers of `--any`, are the same on every machine.

use crate::domain::Field;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::kernel::{STRIP_BYTES, SparseRows, row_bytes};
use crate::shapes::Shape;
use crate::store::Reservation;

/// To list an entry, and to search it for pivots.
pub(super) const ENTRY_SECONDS: f64 = 60e-9;
/// To build a term of a program.
pub(super) const BUILD_SECONDS: f64 = 10e-9;
/// To pass over a byte of a dense matrix.
const BYTE_SECONDS: f64 = 0.5e-9;

/// An elimination takes about this many times as long as its costs say. Those of an iteration are as they are.
pub(super) const ELIMINATION_SLACK: f64 = 3.0;

/// Where one way takes over from another. No setting changes a canonical result.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// A sketch exceeds the rank that it is meant for by this, and by one part in this.
    pub(super) spare: usize,
    /// No sketch is tried that costs less than this many times the smallest.
    pub(super) least_sketch: f64,
    /// The share of a dense step's time that may go into writing its result out as a sparse one.
    pub(super) expansion_share: f64,
    /// A matrix is sparse if at most one place in this many has an entry.
    pub(super) places_an_entry: f64,
    /// The larger this is, the fewer rank profiles are read from a kernel.
    pub(super) kernel_penalty: f64,
    /// The multiply-adds that an elimination row by row may take for each entry of the matrix.
    pub(super) row_effort: f64,
    /// It is tried only if the other methods would take this many times as long as a look at the entries.
    pub(super) least_row_gain: f64,
    /// Whether it is tried even before structural pivots are sought, since it has served a like matrix.
    pub(super) tries_rows_first: bool,
}

impl Tuning {
    pub(crate) const USUAL: Self = Self {
        spare: 32,
        least_sketch: 1.5,
        expansion_share: 0.5,
        places_an_entry: 16.0,
        kernel_penalty: 1.0,
        row_effort: 64.0,
        least_row_gain: 8.0,
        tries_rows_first: false,
    };
}

#[derive(Clone, Copy)]
pub(super) struct Costs {
    pub(super) field: Field,
    pub(super) tuning: Tuning,
    /// The dense multiply-adds a second of one thread.
    pub(super) rate: f64,
    /// The share of the entries that are not ±1, and so take a multiplication.
    multiplied: f64,
}

impl Costs {
    pub(super) fn new(field: Field, tuning: Tuning) -> Self {
        let over_prime_field = match field.characteristic() {
            2 => 1.2e13,
            3 => 1.5e12,
            prime if prime < 1 << 8 => 2.5e11,
            prime if prime < 1 << 16 => 6e10,
            prime if prime < 1 << 32 => 2e10,
            _ => 7e9,
        };
        let degree = f64::from(field.degree());
        Self { field, tuning, rate: over_prime_field / (degree * degree.sqrt()), multiplied: 1.0 }
    }

    pub(super) fn for_entries(self, entries: &SparseRows) -> Self {
        let minus_one = self.field.characteristic() - 1;
        let count = entries.entries().filter(|&(_, _, value)| value != 1 && value != minus_one).count();
        self.with_multiplied(count as f64 / entries.count().max(1) as f64)
    }

    pub(super) fn with_multiplied(self, multiplied: f64) -> Self {
        Self { multiplied, ..self }
    }

    /// These costs over another field of the same kind and size.
    pub(super) fn over(self, field: Field) -> Self {
        Self { field, ..self }
    }

    /// These costs at the rate of an engine, which only estimates that decide no answer may use.
    pub(super) fn on(self, engine: &Engine) -> Self {
        Self { rate: engine.rate_a_thread(self.field), ..self }
    }

    pub(super) fn bits(self) -> usize {
        self.field.entry_bits()
    }

    pub(super) fn strip_cols(self) -> usize {
        STRIP_BYTES[0] * 8 / self.bits()
    }

    pub(super) fn dense_bytes(self, (rows, cols): Shape) -> f64 {
        rows as f64 * row_bytes(cols, self.bits()) as f64
    }

    pub(super) fn product(self, rows: usize, depth: usize, cols: usize) -> f64 {
        let bytes = [(rows, depth), (depth, cols), (rows, cols)].map(|shape| self.dense_bytes(shape));
        rows as f64 * depth as f64 * cols as f64 / self.rate + bytes.iter().sum::<f64>() * BYTE_SECONDS
    }

    pub(super) fn elimination(self, (rows, cols): Shape) -> f64 {
        let (short, long) = (rows.min(cols) as f64, rows.max(cols) as f64);
        short * short * (long / 2.0 - short / 6.0) / self.rate + self.dense_bytes((rows, cols)) * BYTE_SECONDS
    }

    /// The seconds to run a program of this many terms and variables on some dense vectors.
    pub(super) fn passes(self, size: usize, vectors: usize) -> f64 {
        let (adding, multiplying) = match (self.field.characteristic(), self.field.degree()) {
            (2 | 3, 1) => (3e-9, 0.0),
            (2, degree) => (4e-9, 5e-9 * f64::from(degree)),
            (_, 1) => (4e-9, 12e-9),
            (_, degree) => (10e-9 * f64::from(degree), 100e-9 * f64::from(degree)),
        };
        let a_term = adding + self.multiplied * multiplying;
        size as f64 * vectors.div_ceil(self.strip_cols()) as f64 * a_term
    }

    /// The seconds to apply a matrix that has been cut for the caches to a cache line of vectors.
    pub(super) fn iteration(self, entries: usize, lines: usize) -> f64 {
        let share = if self.field.characteristic() == 2 { 0.5 } else { 0.6 };
        share * self.passes(entries + 8 * lines, 1)
    }

    /// The seconds to find the generator of so many `terms`, in squares of polynomials with up to `powers` terms.
    pub(super) fn generator(self, size: usize, terms: usize, powers: usize) -> f64 {
        // A root is exact on every machine, and a power is not. This is within a factor of two of Karatsuba's count.
        let products = 5.0 * powers as f64 * (powers as f64).sqrt() + terms as f64 * (terms as f64).sqrt() / 2.0;
        products * (self.product(size, size, size) + 0.5e-6)
    }

    /// The multiply-adds that an elimination row by row may take, if the other methods would take these seconds.
    pub(super) fn row_effort(self, entries: usize, seconds: f64, is_canonical: bool) -> f64 {
        let is_worth_trying = seconds >= self.tuning.least_row_gain * ENTRY_SECONDS * entries as f64;
        // A rank by sketches mostly takes far less than it might, so little is staked on it.
        let share = if is_canonical { 1.0 } else { 1.0 / 8.0 };
        if is_worth_trying { share * self.tuning.row_effort * entries as f64 } else { 0.0 }
    }

    /// The seconds to make a dense result, and later to write it.
    pub(super) fn dense_result(self, shape: Shape) -> f64 {
        4.0 * BYTE_SECONDS * self.dense_bytes(shape)
    }

    /// The most entries that a matrix of this shape may have to count as sparse.
    pub(super) fn most_entries(self, (rows, cols): Shape) -> f64 {
        rows as f64 * cols as f64 / self.tuning.places_an_entry
    }

    /// The memory of a sparse matrix and its pivots.
    pub(super) fn held_bytes(self, (rows, cols): Shape, entries: usize) -> usize {
        (4 + self.bits() / 8) * entries + 12 * rows + 4 * cols + 16 * rows.min(cols)
    }

    /// The memory of the programs and sketches that are made of it, of which a few exist at once.
    pub(super) fn working_bytes(self, (rows, cols): Shape, entries: usize) -> usize {
        let value_bytes = self.bits() / 8;
        (16 + 4 * value_bytes) * entries + (80 + 15 * value_bytes) * rows.max(cols) + 24 * rows.min(cols)
    }
}

/// What the narrowest strips of a program take, and the least that a dense step does.
pub(super) fn least_room(engine: &Engine, (rows, cols): Shape) -> usize {
    2 * STRIP_BYTES[1] * (rows + cols) + engine.granularity.least_bytes
}

/// Sets memory aside, if that leaves enough to run programs on a matrix of this shape.
pub(super) fn reserve(engine: &Engine, bytes: usize, shape: Shape) -> Result<Reservation> {
    let memory = &engine.workspace.memory;
    let needed = bytes + least_room(engine, shape);
    if needed > memory.available() {
        return Err(refusal(engine, needed));
    }
    Ok(memory.reserve(bytes))
}

pub(super) fn refusal(engine: &Engine, needed_bytes: usize) -> Error {
    engine.needs_memory("the sparse method", needed_bytes)
}
