//! From one matrix to the next. Mostly only the last column changes, by a multiple of one column of U·P.

use std::io;

use dashu_int::UBig;

use super::numerals::count_up;
use super::{Coordinates, Group};
use crate::dense::{Block, Dense};
use crate::domain::Field;
use crate::error::Result;
use crate::kernel::Sign;
use crate::parallel;

/// What a thread formats at a time.
const CHUNK_BYTES: usize = 1 << 20;
/// With fewer lines in a chunk, finding its start would take longer than spelling it.
const LINES_WORTH_A_THREAD: usize = 1000;

impl Group {
    /// The length of a line whose entries have this many digits.
    pub(crate) fn line_bytes(&self, digits: usize) -> usize {
        self.size * ((digits + 1) * self.size + 2) + 2
    }

    pub(crate) fn rows_at(&self, dense: &Dense, index: &UBig) -> Result<Vec<Vec<u64>>> {
        let mut line = Vec::new();
        Walk::starting_at(self, dense, index)?.format_line(&mut line);
        Ok(serde_json::from_slice(&line).expect("a line is a JSON array of rows"))
    }

    /// Passes on `count` lines from the index `start`, in stretches, each with its number of lines.
    pub(crate) fn list(
        &self,
        dense: &Dense,
        start: &UBig,
        count: u128,
        mut write: impl FnMut(&[u8], usize) -> io::Result<()>,
    ) -> io::Result<()> {
        let chunk = CHUNK_BYTES.div_ceil(self.line_bytes(self.field.largest().ilog10() as usize + 1));
        let threads = if chunk >= LINES_WORTH_A_THREAD { rayon::current_num_threads() } else { 1 };
        let mut lanes: Vec<(Option<Walk>, Vec<u8>)> = (0..threads).map(|_| (None, Vec::new())).collect();
        for first in (0..count).step_by(threads * chunk) {
            let lines =
                |lane: usize| (count - first).saturating_sub((lane * chunk) as u128).min(chunk as u128) as usize;
            let format_line = |(lane, (kept, text)): (usize, &mut (Option<Walk>, Vec<u8>))| -> Result<()> {
                text.clear();
                if lines(lane) == 0 {
                    return Ok(());
                }
                let afresh = || Walk::starting_at(self, dense, &(start + first + lane * chunk));
                // Out here, the two share no cache line with those of another thread.
                let mut walk = kept.take().filter(|_| threads == 1).map_or_else(afresh, Ok)?;
                let mut own_text = std::mem::take(text);
                for _ in 0..lines(lane) {
                    walk.format_line(&mut own_text);
                    walk.advance();
                }
                (*kept, *text) = (Some(walk), own_text);
                Ok(())
            };
            parallel::try_for_each(lanes.iter_mut().enumerate(), format_line).map_err(io::Error::other)?;
            lanes.iter().enumerate().try_for_each(|(lane, (_, text))| write(text, lines(lane)))?;
        }
        Ok(())
    }
}

pub(super) struct Walk {
    field: Field,
    size: usize,
    place: Coordinates,
    /// U·P, and the matrix itself, column by column.
    flag: Vec<u64>,
    entries: Vec<u64>,
    /// The matrix as a JSON array and a line feed, but for the last column and those from `stale` on.
    line: Vec<u8>,
    stale: usize,
}

impl Walk {
    /// `index` is below the group's order.
    pub(super) fn starting_at(group: &Group, dense: &Dense, index: &UBig) -> Result<Self> {
        let field = group.field;
        let size = group.size;
        let place = group.coordinates(index);
        let mut walk =
            Self { field, size, place, flag: vec![0; size * size], entries: Vec::new(), line: Vec::new(), stale: 0 };
        walk.set_flag();
        // All three are transposed.
        let new = || Block::zeros(size, size, dense.bits());
        let mut flag = new()?;
        let mut triangle = new()?;
        let mut product = new()?;
        let mut upper = walk.place.upper.iter();
        let mut flag = flag.view_mut();
        let mut triangle = triangle.view_mut();
        for col in 0..size {
            (0..size).for_each(|row| flag.set(col, row, walk.flag[col * size + row]));
            (0..col).zip(&mut upper).for_each(|(row, &entry)| triangle.set(col, row, entry));
            triangle.set(col, col, walk.place.diagonal[col] + 1);
        }
        dense.product(product.view_mut(), Sign::Plus, triangle.view(), flag.view(), &mut []);
        walk.entries = (0..size * size).map(|place| product.view().get(place / size, place % size)).collect();
        Ok(walk)
    }

    fn set_flag(&mut self) {
        let (mut untaken, mut free): (Vec<usize>, _) = ((0..self.size).collect(), self.place.free.iter());
        self.flag.fill(0);
        for (col, &count) in self.place.cell.iter().enumerate() {
            let column = &mut self.flag[col * self.size..][..self.size];
            untaken[..count].iter().zip(&mut free).for_each(|(&row, &entry)| column[row] = entry);
            column[untaken.remove(count)] = 1;
        }
    }

    /// Steps to the next matrix. After the last comes the first.
    pub(super) fn advance(&mut self) {
        let field = self.field;
        let size = self.size;
        let largest = self.field.largest();
        let mut digits = self.place.upper.iter_mut().rev();
        for col in (1..size).rev() {
            self.stale = self.stale.min(col);
            for (row, digit) in (0..col).rev().zip(&mut digits) {
                let old = std::mem::replace(digit, if *digit == largest { 0 } else { *digit + 1 });
                let sums = &mut self.entries[col * size..][..size];
                let terms = &self.flag[row * size..][..size];
                if largest == 1 {
                    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum ^= term);
                } else {
                    let change = field.sub(*digit, old);
                    sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = field.add(*sum, field.mul(change, term)));
                }
                if old != largest {
                    return;
                }
            }
        }
        // Now B is diagonal.
        if !count_up(&mut self.place.diagonal, |_| largest - 1) {
            if !count_up(&mut self.place.free, |_| largest) {
                count_up(&mut self.place.cell, |col| size - 1 - col);
                self.place.free.resize(self.place.cell.iter().sum(), 0);
            }
            self.set_flag();
        }
        for (place, (entry, &unscaled)) in self.entries.iter_mut().zip(&self.flag).enumerate() {
            *entry = field.mul(unscaled, self.place.diagonal[place / size] + 1);
        }
        self.stale = 0;
    }

    /// Appends the matrix to `text`.
    pub(super) fn format_line(&mut self, text: &mut Vec<u8>) {
        let size = self.size;
        let stale = std::mem::replace(&mut self.stale, self.size);
        if self.field.largest() >= 10 || self.line.is_empty() || size == 0 {
            self.format_afresh();
            return text.extend_from_slice(&self.line);
        }
        // While every entry is one digit, each has a fixed place.
        let put_col = |line: &mut [u8], col: usize| {
            for (row, &entry) in self.entries[col * size..][..size].iter().enumerate() {
                line[2 + 2 * col + row * (2 * size + 2)] = b'0' + entry as u8;
            }
        };
        // The last column goes in after the copy, which would otherwise have to wait for those bytes.
        (stale..size - 1).for_each(|col| put_col(&mut self.line, col));
        let start = text.len();
        text.extend_from_slice(&self.line);
        put_col(&mut text[start..], size - 1);
    }

    fn format_afresh(&mut self) {
        let size = self.size;
        self.line.clear();
        self.line.push(b'[');
        for row in 0..size {
            self.line.extend_from_slice(if row == 0 { b"[" } else { b",[" });
            for col in 0..size {
                self.line.extend_from_slice(itoa::Buffer::new().format(self.entries[col * size + row]).as_bytes());
                self.line.push(if col + 1 == size { b']' } else { b',' });
            }
        }
        self.line.extend_from_slice(b"]\n");
    }
}
