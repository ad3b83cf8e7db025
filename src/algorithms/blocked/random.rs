//! Random entries that can be read in any order. `docs/generating.md` defines them: they must never change.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::domain::Field;
use crate::error::{Error, Result};
use crate::kernel::{ViewMut, entries};
use crate::store::{Entry, LazyMatrix, List, Rect, Source, read_listed};

pub(crate) type Key = [u8; 32];

const CHUNK_BYTES: usize = 1024;

/// Different purposes draw independent numbers from one seed.
pub(crate) fn key(seed: u64, purpose: u8) -> Key {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8] = purpose;
    key
}

/// A key that no input can have been made to suit.
pub(crate) fn fresh_key() -> Result<Key> {
    let mut key = [0; 32];
    getrandom::fill(&mut key).map_err(|error| Error::environment(format!("cannot draw random numbers: {error}")))?;
    Ok(key)
}

pub(crate) struct Stream(ChaCha8Rng);

impl Stream {
    pub(crate) fn new(key: Key, number: u64) -> Self {
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(number);
        Self(generator)
    }

    /// An exactly uniform number below `bound`, which is at most 2^64.
    pub(crate) fn below(&mut self, bound: u128) -> u64 {
        loop {
            let scaled = u128::from(self.0.next_u64()) * bound;
            if scaled as u64 as u128 >= bound || scaled as u64 as u128 >= (1 << 64) % bound {
                return (scaled >> 64) as u64;
            }
        }
    }
}

pub(crate) fn uniform(field: Field, rows: usize, cols: usize, key: Key) -> LazyMatrix {
    LazyMatrix::new(field, rows, cols, Uniform { field, cols, key }).known_as(("uniform", key))
}

/// Each entry is non-zero with probability `density`, and then uniform among the non-zero elements.
pub(super) fn sparse(field: Field, rows: usize, cols: usize, key: Key, density: f64) -> LazyMatrix {
    let threshold = (density * 2.0_f64.powi(64)) as u128;
    if threshold == 0 {
        return LazyMatrix::zeros(field, rows, cols);
    }
    // A chunk holds 32 to 64 entries on average, whatever the density.
    let chunk_log = (69 - threshold.ilog2()).clamp(7, 62);
    let square = |&chance: &u64| Some(((u128::from(chance) * u128::from(chance)) >> 64) as u64);
    let all_zero =
        std::iter::successors(Some(((1 << 64) - threshold) as u64), square).take(chunk_log as usize + 1).collect();
    LazyMatrix::new(field, rows, cols, Sparse { field, cols, key, chunk_log, all_zero })
}

/// The stretches of `rect` that lie in one row and one chunk: chunk, offset in it, row, column and length.
fn stretches(rect: Rect, cols: usize, chunk_len: usize) -> impl Iterator<Item = (u64, usize, usize, usize, usize)> {
    rect.rows.clone().enumerate().flat_map(move |(row, absolute_row)| {
        let first = absolute_row as u128 * cols as u128 + rect.cols.start as u128;
        let chunk = (first >> chunk_len.ilog2()) as u64;
        let offset = first as usize % chunk_len;
        let width = rect.cols.len();
        let starts = std::iter::once(0).chain((chunk_len - offset..width).step_by(chunk_len));
        starts.zip(chunk..).map(move |(col, chunk)| {
            let offset = (offset + col) % chunk_len;
            (chunk, offset, row, col, (chunk_len - offset).min(width - col))
        })
    })
}

struct Uniform {
    field: Field,
    cols: usize,
    key: Key,
}

impl Uniform {
    fn fill(&self, number: u64, chunk: &mut [u8; CHUNK_BYTES]) {
        let mut stream = Stream::new(self.key, number);
        let bits = self.field.entry_bits();
        let order = self.field.order();
        if self.field.characteristic() == 2 {
            stream.0.fill_bytes(chunk);
            let mask = u64::MAX / (u64::MAX >> (64 - bits)) * self.field.largest();
            chunk
                .as_chunks_mut()
                .0
                .iter_mut()
                .for_each(|word| *word = (u64::from_le_bytes(*word) & mask).to_le_bytes());
        } else if bits <= 16 {
            let (order, rejected) = (order as u64, ((1 << 32) % order) as u32);
            let mut accepted = std::iter::repeat_with(|| u64::from(stream.0.next_u32()) * order)
                .filter(|&scaled| scaled as u32 >= rejected);
            (0..CHUNK_BYTES * 8 / bits)
                .zip(&mut accepted)
                .for_each(|(index, scaled)| entries::set(chunk, bits, index, scaled >> 32));
        } else {
            (0..CHUNK_BYTES * 8 / bits).for_each(|index| entries::set(chunk, bits, index, stream.below(order)));
        }
    }
}

impl Source for Uniform {
    fn read(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        let bits = target.bits();
        let mut chunk = [0; CHUNK_BYTES];
        let mut held = None;
        for (number, offset, row, col, len) in
            stretches(Rect::under(top, left, target.view()), self.cols, CHUNK_BYTES * 8 / bits)
        {
            if held.replace(number) != Some(number) {
                self.fill(number, &mut chunk);
            }
            entries::copy(target.row_mut(row), col, &chunk, offset, len, bits);
        }
        Ok(())
    }
}

struct Sparse {
    field: Field,
    cols: usize,
    key: Key,
    chunk_log: u32,
    /// The chance, in units of 2^-64, that 2^j entries in a row are zero.
    all_zero: Vec<u64>,
}

impl Sparse {
    /// The offsets and values of a chunk's entries. Gaps are geometric, found without floating point.
    fn entries(&self, number: u64) -> Vec<(usize, u64)> {
        let mut stream = Stream::new(self.key, number);
        let mut entries = Vec::new();
        let mut offset = 0;
        loop {
            let draw = u128::from(stream.0.next_u64());
            let mut chance = 1 << 64;
            for (log, &factor) in self.all_zero.iter().enumerate().rev() {
                let longer = (chance * u128::from(factor)) >> 64;
                if longer > draw {
                    (chance, offset) = (longer, offset + (1 << log));
                }
            }
            if offset >> self.chunk_log != 0 {
                return entries;
            }
            entries.push((offset, 1 + stream.below(self.field.order() - 1)));
            offset += 1;
        }
    }
}

impl Source for Sparse {
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        read_listed(self, top, left, target)
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        self.list(rect, &mut |_| false)
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        let mut entries = Vec::new();
        let mut held = None;
        for (number, offset, row, col, len) in stretches(rect.clone(), self.cols, 1 << self.chunk_log) {
            if held.replace(number) != Some(number) {
                entries = self.entries(number);
            }
            let within = entries[entries.partition_point(|entry| entry.0 < offset)..]
                .iter()
                .take_while(|entry| entry.0 < offset + len);
            let row = rect.rows.start + row;
            let col = rect.cols.start + col;
            if !within.into_iter().all(|&(place, value)| list(Entry { row, col: col + (place - offset), value })) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
