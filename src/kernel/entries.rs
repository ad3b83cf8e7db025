//! Reading, writing and moving entries, whatever their field.

use std::ops::Range;

use super::view::{View, ViewMut};

#[inline(always)]
pub(crate) fn get(row: &[u8], bits: usize, col: usize) -> u64 {
    fn word<const BYTES: usize>(row: &[u8], col: usize) -> u64 {
        let mut bytes = [0; 8];
        bytes[..BYTES].copy_from_slice(&row[col * BYTES..][..BYTES]);
        u64::from_le_bytes(bytes)
    }
    match bits {
        1 => u64::from(row[col / 8] >> (col % 8) & 1),
        8 => word::<1>(row, col),
        16 => word::<2>(row, col),
        32 => word::<4>(row, col),
        _ => word::<8>(row, col),
    }
}

#[inline(always)]
pub(crate) fn set(row: &mut [u8], bits: usize, col: usize, value: u64) {
    fn word<const BYTES: usize>(row: &mut [u8], col: usize, value: u64) {
        row[col * BYTES..][..BYTES].copy_from_slice(&value.to_le_bytes()[..BYTES]);
    }
    match bits {
        1 => row[col / 8] = row[col / 8] & !(1 << (col % 8)) | (value as u8) << (col % 8),
        8 => word::<1>(row, col, value),
        16 => word::<2>(row, col, value),
        32 => word::<4>(row, col, value),
        _ => word::<8>(row, col, value),
    }
}

/// The first entries of a row.
#[inline(always)]
pub(crate) fn get_all(row: &[u8], bits: usize, values: &mut [u64]) {
    #[inline(always)]
    fn words<const BYTES: usize>(row: &[u8], values: &mut [u64]) {
        for (value, entry) in values.iter_mut().zip(row.as_chunks::<BYTES>().0) {
            *value = get(entry, 8 * BYTES, 0);
        }
    }
    match bits {
        1 => {
            let (whole, rest) = values.as_chunks_mut::<8>();
            let spread = |byte: u8| std::array::from_fn::<u64, 8, _>(|bit| u64::from(byte) >> bit & 1);
            whole.iter_mut().zip(row).for_each(|(values, &byte)| *values = spread(byte));
            rest.iter_mut().zip(8 * whole.len()..).for_each(|(value, col)| *value = get(row, 1, col));
        }
        8 => words::<1>(row, values),
        16 => words::<2>(row, values),
        32 => words::<4>(row, values),
        _ => words::<8>(row, values),
    }
}

/// Sets consecutive entries.
#[inline(always)]
pub(crate) fn set_all(row: &mut [u8], bits: usize, start: usize, values: &[u64]) {
    #[inline(always)]
    fn words<const BYTES: usize>(row: &mut [u8], start: usize, values: &[u64]) {
        for (entry, value) in row.as_chunks_mut::<BYTES>().0[start..start + values.len()].iter_mut().zip(values) {
            entry.copy_from_slice(&value.to_le_bytes()[..BYTES]);
        }
    }
    match bits {
        1 => {
            for (index, group) in values.chunks(64).enumerate() {
                let word = group.iter().enumerate().fold(0, |word, (bit, value)| word | value << bit);
                copy(row, start + 64 * index, &word.to_le_bytes(), 0, group.len(), 1);
            }
        }
        8 => words::<1>(row, start, values),
        16 => words::<2>(row, start, values),
        32 => words::<4>(row, start, values),
        _ => words::<8>(row, start, values),
    }
}

/// Sets the first `cols` entries of a row to the images of another's. The entries of each are bits or bytes,
/// and the image of zero is zero.
pub(crate) fn look_up(
    images: &[u8; 256],
    (source, from): (&[u8], usize),
    (target, to): (&mut [u8], usize),
    cols: usize,
) {
    const LOW_BITS: u64 = 0x0101_0101_0101_0101;
    let image = |byte: u8| images[usize::from(byte)];
    let whole = if from == to && to == 1 { 0 } else { cols / 8 };
    match (from, to) {
        (8, 8) => target.iter_mut().zip(&source[..8 * whole]).for_each(|(new, &old)| *new = image(old)),
        (8, _) => target.iter_mut().zip(&source.as_chunks::<8>().0[..whole]).for_each(|(bits, bytes)| {
            // The product gathers the lowest bit of each byte in its top byte.
            *bits = (u64::from_le_bytes(bytes.map(image)).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
        }),
        _ => target.as_chunks_mut::<8>().0.iter_mut().zip(&source[..whole]).for_each(|(bytes, &bits)| {
            // Each byte keeps its own bit of the eight, and the sum carries that to its top.
            let spread = ((u64::from(bits) * LOW_BITS) & 0x8040_2010_0804_0201) + 0x7f * LOW_BITS;
            *bytes = ((spread >> 7 & LOW_BITS) * u64::from(images[1])).to_le_bytes();
        }),
    }
    (8 * whole..cols).for_each(|col| set(target, to, col, image(get(source, from, col) as u8).into()));
}

/// The first `cols` bits of a row, in words that were zero.
#[inline(always)]
pub(super) fn read_bits(row: &[u8], cols: usize, words: &mut [u64]) {
    let (whole, rest) = row.as_chunks();
    words.iter_mut().zip(whole).for_each(|(word, bytes)| *word = u64::from_le_bytes(*bytes));
    if !rest.is_empty() {
        words[whole.len()] = rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
    }
    if !cols.is_multiple_of(64) {
        words[cols / 64] &= (1 << (cols % 64)) - 1;
    }
}

/// Sets the first `cols` bits of a row.
#[inline(always)]
pub(super) fn write_bits(row: &mut [u8], cols: usize, words: &[u64]) {
    let (whole, rest) = row.split_at_mut(cols / 64 * 8);
    whole.as_chunks_mut().0.iter_mut().zip(words).for_each(|(bytes, word)| *bytes = word.to_le_bytes());
    for (place, byte) in rest.iter_mut().enumerate() {
        let own = (((1_u64 << (cols % 64)) - 1) >> (8 * place)) as u8;
        *byte = *byte & !own | (words[cols / 64] >> (8 * place)) as u8 & own;
    }
}

/// The non-zero entries among some columns of a row.
pub(crate) fn count_nonzero(row: &[u8], bits: usize, cols: Range<usize>) -> usize {
    let count_each = |cols: Range<usize>| cols.filter(|&col| get(row, bits, col) != 0).count();
    let whole_bytes = cols.start.div_ceil(8)..cols.end / 8;
    match bits {
        1 if !whole_bytes.is_empty() => {
            let in_bytes: usize = row[whole_bytes.clone()].iter().map(|byte| byte.count_ones() as usize).sum();
            count_each(cols.start..whole_bytes.start * 8) + in_bytes + count_each(whole_bytes.end * 8..cols.end)
        }
        8 => row[cols].iter().filter(|&&entry| entry != 0).count(),
        _ => count_each(cols),
    }
}

/// Copies `count` entries between rows, from and to any column.
#[inline]
pub(crate) fn copy(target: &mut [u8], to: usize, source: &[u8], from: usize, count: usize, bits: usize) {
    let mut to = to * bits;
    let mut from = from * bits;
    let mut count = count * bits;
    let head = (to.wrapping_neg() % 8).min(count);
    if head > 0 {
        copy_within_byte(target, to, source, from, head);
        (to, from, count) = (to + head, from + head, count - head);
    }
    let whole = count / 8;
    let shift = from % 8;
    if whole > 0 {
        let body = &mut target[to / 8..][..whole];
        let rest = &source[from / 8..];
        if shift == 0 {
            body.copy_from_slice(&rest[..whole]);
        } else {
            for ((byte, low), high) in body.iter_mut().zip(rest).zip(&rest[1..=whole]) {
                *byte = low >> shift | high << (8 - shift);
            }
        }
    }
    if !count.is_multiple_of(8) {
        copy_within_byte(target, to + whole * 8, source, from + whole * 8, count % 8);
    }
}

fn copy_within_byte(target: &mut [u8], to: usize, source: &[u8], from: usize, count: usize) {
    let pair = u16::from_le_bytes([source[from / 8], source[(from + count - 1) / 8]]);
    let mask = ((1 << count) - 1) << (to % 8);
    target[to / 8] = target[to / 8] & !mask | ((pair >> (from % 8)) as u8) << (to % 8) & mask;
}

/// Whether no entry of a packed run of them exceeds `largest`.
pub(crate) fn all_at_most(bytes: &[u8], bits: usize, largest: u64) -> bool {
    let greatest = match bits {
        _ if largest == u64::MAX >> (64 - bits) => return true,
        8 => bytes.iter().copied().max().map(u64::from),
        16 => bytes.as_chunks().0.iter().map(|&entry| u16::from_le_bytes(entry)).max().map(u64::from),
        32 => bytes.as_chunks().0.iter().map(|&entry| u32::from_le_bytes(entry)).max().map(u64::from),
        _ => bytes.as_chunks().0.iter().map(|&entry| u64::from_le_bytes(entry)).max(),
    };
    greatest.is_none_or(|greatest| greatest <= largest)
}

/// The first byte that is not zero. Whole blocks are tested at once, which the compiler vectorises.
pub(crate) fn first_nonzero_byte(bytes: &[u8]) -> Option<usize> {
    let (blocks, _) = bytes.as_chunks::<64>();
    let skipped = 64 * blocks.iter().take_while(|block| block.iter().fold(0, |any, byte| any | byte) == 0).count();
    bytes[skipped..].iter().position(|&byte| byte != 0).map(|offset| skipped + offset)
}

impl View<'_> {
    #[inline(always)]
    pub(crate) fn get(&self, row: usize, col: usize) -> u64 {
        debug_assert!(col < self.cols());
        get(self.row(row), self.bits(), col)
    }

    /// Replaces the content of `entries` with one column.
    pub(crate) fn column_into(&self, col: usize, entries: &mut Vec<u64>) {
        entries.resize(self.rows(), 0);
        self.read_column(col, entries);
    }

    pub(super) fn read_column(&self, col: usize, entries: &mut [u64]) {
        let rows = entries.iter_mut().zip((0..self.rows()).map(|row| self.row(row)));
        // Naming the common widths takes the choice of width out of the loop.
        match self.bits() {
            1 => rows.for_each(|(entry, row)| *entry = get(row, 1, col)),
            8 => rows.for_each(|(entry, row)| *entry = get(row, 8, col)),
            bits => rows.for_each(|(entry, row)| *entry = get(row, bits, col)),
        }
    }

    /// The first column of `row`, from `from` on, whose entry is not zero.
    #[inline]
    pub(crate) fn next_nonzero(&self, row: usize, from: usize) -> Option<usize> {
        // In a dense row it is nearly always the very next entry.
        if from < self.cols() && self.get(row, from) != 0 { Some(from) } else { self.search_nonzero(row, from) }
    }

    fn search_nonzero(&self, row: usize, from: usize) -> Option<usize> {
        let bytes = self.row(row);
        let bits = self.bits();
        let on_byte = if bits == 1 { from.next_multiple_of(8).min(self.cols()) } else { from };
        if let Some(col) = (from..on_byte).find(|&col| get(bytes, bits, col) != 0) {
            return Some(col);
        }
        let skipped = (on_byte * bits).div_ceil(8);
        let byte = skipped + first_nonzero_byte(bytes.get(skipped..)?)?;
        Some((byte * 8 + bytes[byte].trailing_zeros() as usize) / bits).filter(|&col| col < self.cols())
    }

    /// Rows, columns and values, row by row.
    pub(crate) fn nonzero_entries(&self) -> impl Iterator<Item = (usize, usize, u64)> + '_ {
        (0..self.rows()).flat_map(move |row| {
            let cols = std::iter::successors(self.next_nonzero(row, 0), move |col| self.next_nonzero(row, col + 1));
            cols.map(move |col| (row, col, self.get(row, col)))
        })
    }

    pub(crate) fn count_nonzero(&self) -> usize {
        (0..self.rows()).map(|row| count_nonzero(self.row(row), self.bits(), 0..self.cols())).sum()
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.is_empty() || (0..self.rows()).all(|row| self.next_nonzero(row, 0).is_none())
    }
}

impl ViewMut<'_> {
    #[inline(always)]
    pub(crate) fn set(&mut self, row: usize, col: usize, value: u64) {
        debug_assert!(col < self.cols());
        let bits = self.bits();
        set(self.row_mut(row), bits, col, value);
    }

    pub(crate) fn clear(&mut self) {
        match self.as_bytes_mut() {
            Some(bytes) => bytes.fill(0),
            None => self.clear_cols(0..self.cols()),
        }
    }

    /// Zeroes any range of columns, on a byte or not.
    pub(crate) fn clear_cols(&mut self, cols: Range<usize>) {
        let bits = self.bits();
        let per_byte = (8 / bits).max(1);
        let first_whole = cols.start.next_multiple_of(per_byte).min(cols.end);
        let end_of_whole = (cols.end / per_byte * per_byte).max(first_whole);
        for row in 0..if cols.is_empty() { 0 } else { self.rows() } {
            let row = self.row_mut(row);
            row[first_whole * bits / 8..end_of_whole * bits / 8].fill(0);
            (cols.start..first_whole).chain(end_of_whole..cols.end).for_each(|col| set(row, bits, col, 0));
        }
    }

    pub(crate) fn copy_from(&mut self, source: View<'_>) {
        let is_a_word = (self.rows(), self.cols() * self.bits()) == (source.rows(), 64) && source.cols() == self.cols();
        if let Some(bytes) = self.as_bytes_mut().filter(|_| is_a_word) {
            return source.read_pieces::<8>((0, 1), 0, bytes.as_chunks_mut().0);
        }
        assert_eq!(self.cols(), source.cols());
        self.copy_cols(0, source, 0..source.cols());
    }

    /// Copies any range of `source`'s columns to those that start at `to`.
    pub(crate) fn copy_cols(&mut self, to: usize, source: View<'_>, cols: Range<usize>) {
        assert!(self.rows() == source.rows() && to + cols.len() <= self.cols() && cols.end <= source.cols());
        for row in 0..if cols.is_empty() { 0 } else { self.rows() } {
            copy(self.row_mut(row), to, source.row(row), cols.start, cols.len(), source.bits());
        }
    }

    pub(crate) fn copy_row(&mut self, to: usize, from: usize) {
        if to != from {
            let (mut upper, mut lower) = self.reborrow().split_rows(to.max(from));
            let mut upper = upper.row_range(to.min(from)..to.min(from) + 1);
            let mut lower = lower.row_range(0..1);
            if to < from { upper.copy_from(lower.view()) } else { lower.copy_from(upper.view()) }
        }
    }

    /// Puts `value` on the main diagonal.
    pub(crate) fn set_diagonal(&mut self, value: u64) {
        (0..self.rows().min(self.cols())).for_each(|index| self.set(index, index, value));
    }
}

#[test]
fn a_table_maps_bits_and_bytes_and_spares_the_rest_of_a_row() {
    let source: Vec<u8> = (0..=255_u8).map(|byte| byte.wrapping_mul(167) ^ 0x5a).collect();
    for (from, to, cols) in [(8, 8, 256), (8, 8, 21), (8, 1, 256), (8, 1, 21), (1, 8, 256), (1, 8, 21), (1, 1, 21)] {
        let images = std::array::from_fn(|word| if to == 1 { word as u8 % 3 % 2 } else { (word * 201) as u8 });
        let mut target = [0xff; 257];
        look_up(&images, (&source, from), (&mut target, to), cols);
        assert!((0..cols).all(|col| get(&target, to, col) == u64::from(images[get(&source, from, col) as usize])));
        assert_eq!(get(&target, to, cols), (1 << to) - 1);
    }
}
