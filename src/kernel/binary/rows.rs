//! Row operations over GF(2^k), on entries as they are stored.

use crate::domain::Field;
use crate::kernel::isa::Lanes;
use crate::kernel::{View, ViewMut, entries, spans};

#[inline(always)]
pub(super) fn xor_bytes(target: &mut [u8], source: &[u8]) {
    for (sum, term) in target.iter_mut().zip(source) {
        *sum ^= term;
    }
}

#[inline(always)]
pub(super) fn add<L: Lanes>(lanes: L, mut target: ViewMut<'_>, source: View<'_>) {
    assert_eq!((target.rows(), target.cols()), (source.rows(), source.cols()));
    let mask = source.last_byte_mask();
    for row in 0..source.rows() {
        let target = target.row_mut(row);
        let source = source.row(row);
        let whole = source.len() / L::BYTES * L::BYTES;
        for (sums, terms) in target.chunks_exact_mut(L::BYTES).zip(source.chunks_exact(L::BYTES)) {
            lanes.store(sums, lanes.xor(lanes.load(sums), lanes.load(terms)));
        }
        xor_bytes(&mut target[whole..], &source[whole..]);
        if mask != u8::MAX {
            target[source.len() - 1] ^= source[source.len() - 1] & !mask;
        }
    }
}

/// Adds to one row of bits those rows of `source` for which the row `choice` has a 1.
#[inline(always)]
pub(super) fn add_chosen<L: Lanes>(lanes: L, mut target: ViewMut<'_>, choice: View<'_>, source: View<'_>) {
    for cols in spans(0..choice.cols(), 64) {
        let mut word = [0];
        entries::read_bits(choice.col_range(cols.clone()).row(0), cols.len(), &mut word);
        while word[0] != 0 {
            let row = cols.start + word[0].trailing_zeros() as usize;
            add(lanes, target.reborrow(), source.row_range(row..row + 1));
            word[0] &= word[0] - 1;
        }
    }
}

/// Tables the multiples of a piece of the row for each nibble of a factor, then adds those that each factor selects.
#[inline(always)]
pub(super) fn add_multiples<L: Lanes>(lanes: L, field: Field, target: ViewMut<'_>, factors: &[u64], source: View<'_>) {
    assert_eq!((target.rows(), target.cols(), 1), (factors.len(), source.cols(), source.rows()));
    match field.degree() {
        1 if source.cols() == PANEL_BITS => add_selected(lanes, target, factors, source.row(0)),
        1 => add_tabled::<L, 1, 2>(lanes, field, target, factors, source),
        2..=8 => add_tabled::<L, 2, 16>(lanes, field, target, factors, source),
        9..=16 => add_tabled::<L, 4, 16>(lanes, field, target, factors, source),
        17..=32 => add_tabled::<L, 8, 16>(lanes, field, target, factors, source),
        _ => add_tabled::<L, 16, 16>(lanes, field, target, factors, source),
    }
}

/// The width of a panel over GF(2), whose elimination is a serial stretch and so has a loop of its own.
pub(super) const PANEL_BITS: usize = 512;

#[inline(always)]
fn add_selected<L: Lanes>(lanes: L, mut target: ViewMut<'_>, factors: &[u64], source: &[u8]) {
    let source = *source.first_chunk::<{ PANEL_BITS / 8 }>().expect("the caller has checked the width");
    for (row, &factor) in factors.iter().enumerate() {
        let row = &mut target.row_mut(row)[..source.len()];
        let mask = lanes.splat(factor.wrapping_neg());
        for (sums, terms) in row.chunks_exact_mut(L::BYTES).zip(source.chunks_exact(L::BYTES)) {
            lanes.store(sums, lanes.xor(lanes.load(sums), lanes.and(lanes.load(terms), mask)));
        }
    }
}

#[inline(always)]
fn add_tabled<L: Lanes, const TABLES: usize, const ENTRIES: usize>(
    lanes: L,
    field: Field,
    mut target: ViewMut<'_>,
    factors: &[u64],
    source: View<'_>,
) {
    let bytes = source.row(0);
    let mut tables = [[lanes.splat(0); ENTRIES]; TABLES];
    for piece in spans(0..bytes.len(), L::BYTES) {
        let mut power = [0; 64];
        power[..piece.len()].copy_from_slice(&bytes[piece.clone()]);
        if piece.end == bytes.len() {
            power[piece.len() - 1] &= source.last_byte_mask();
        }
        for table in &mut tables {
            for bit in 0..ENTRIES.ilog2() {
                let known = 1 << bit;
                let multiple = lanes.load(&power);
                for index in 0..known {
                    table[known + index] = lanes.xor(table[index], multiple);
                }
                if ENTRIES > 2 {
                    times_x(&mut power[..L::BYTES], field, TABLES * 4);
                }
            }
        }
        for (row, &factor) in factors.iter().enumerate() {
            let mut multiple = lanes.splat(0);
            for (place, table) in tables.iter().enumerate() {
                multiple = lanes.xor(multiple, table[(factor >> (4 * place)) as usize % ENTRIES]);
            }
            add_vector(lanes, &mut target.row_mut(row)[piece.clone()], multiple);
        }
    }
}

/// Adds as much of the vector as `target` has room for.
#[inline(always)]
fn add_vector<L: Lanes>(lanes: L, target: &mut [u8], vector: L::Vector) {
    if target.len() >= L::BYTES {
        lanes.store(target, lanes.xor(lanes.load(target), vector));
    } else {
        let mut bytes = [0; 64];
        lanes.store(&mut bytes, vector);
        xor_bytes(target, &bytes);
    }
}

/// Multiplies entries of `bits` bits by x, a word of them at a time.
#[inline(always)]
pub(in crate::kernel) fn times_x(entries: &mut [u8], field: Field, bits: usize) {
    for bytes in entries.as_chunks_mut().0 {
        *bytes = word_times_x(u64::from_le_bytes(*bytes), field, bits).to_le_bytes();
    }
}

/// The word that has the lowest bit of each entry set.
#[inline(always)]
pub(super) fn lowest_bits(bits: usize) -> u64 {
    match bits {
        1 => u64::MAX,
        8 => 0x0101_0101_0101_0101,
        16 => 0x0001_0001_0001_0001,
        32 => 0x0000_0001_0000_0001,
        _ => 1,
    }
}

#[inline(always)]
pub(super) fn word_times_x(word: u64, field: Field, bits: usize) -> u64 {
    let (ones, top) = (lowest_bits(bits), field.degree() - 1);
    let overflows = word >> top & ones;
    let selected = (overflows << (bits - 1) << 1).wrapping_sub(overflows);
    (word ^ overflows << top) << 1 ^ selected & (ones * field.modulus_tail())
}
