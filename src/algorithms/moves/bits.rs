//! Square matrices over GF(2) as the searches see them, and the forms in which they find programs.

use super::{Move, Program, swaps_home};

/// The target and the source of an XOR.
pub(super) type Xor = (u32, u32);

#[derive(Clone)]
pub(super) struct Bits {
    pub(super) size: usize,
    words: Vec<u64>,
}

impl Bits {
    pub(super) fn from_fn(size: usize, is_set: impl Fn(usize, usize) -> bool) -> Self {
        let width = size.div_ceil(64);
        let mut words = vec![0; size * size.div_ceil(64)];
        for (row, col) in (0..size).flat_map(|row| (0..size).map(move |col| (row, col))) {
            words[row * width + col / 64] |= u64::from(is_set(row, col)) << (col % 64);
        }
        Self { size, words }
    }

    pub(super) fn row(&self, row: usize) -> &[u64] {
        &self.words[row * self.size.div_ceil(64)..][..self.size.div_ceil(64)]
    }

    pub(super) fn get(&self, row: usize, col: usize) -> bool {
        self.row(row)[col / 64] >> (col % 64) & 1 == 1
    }

    pub(super) fn xor(&mut self, (target, source): Xor) {
        let width = self.size.div_ceil(64);
        let rows = [target, source].map(|row| row as usize * width..(row as usize + 1) * width);
        let [target, source] = self.words.get_disjoint_mut(rows).expect("a row is not added to itself");
        target.iter_mut().zip(source).for_each(|(sum, term)| *sum ^= *term);
    }

    pub(super) fn transposed(&self) -> Self {
        Self::from_fn(self.size, |row, col| self.get(col, row))
    }

    /// Row and column i are this matrix's `labels[i]`.
    pub(super) fn relabelled(&self, labels: &[usize]) -> Self {
        Self::from_fn(self.size, |row, col| self.get(labels[row], labels[col]))
    }
}

/// XORs of rows that take a matrix to a permutation.
#[derive(Clone)]
pub(super) struct Route {
    pub(super) xors: Vec<Xor>,
    /// The column of each row's 1 at the end.
    pub(super) ends: Vec<usize>,
}

impl Route {
    /// Joins XORs of rows and of columns. If R·A·C is the permutation P, then R·A is P·C⁻¹, so the XORs of columns
    /// can be done last, in reverse, on the rows that P pairs with them.
    pub(super) fn from_both_sides(mut of_rows: Vec<Xor>, of_cols: &[Xor], ends: Vec<usize>) -> Self {
        let mut row_of = vec![0; ends.len()];
        (0..).zip(&ends).for_each(|(row, &col)| row_of[col] = row);
        of_rows
            .extend(of_cols.iter().rev().map(|&(target, source)| (row_of[source as usize], row_of[target as usize])));
        Self { xors: of_rows, ends }
    }

    /// The route for a matrix, from that for its [`Bits::relabelled`] form.
    pub(super) fn relabelled(mut self, labels: &[usize]) -> Self {
        self.xors.iter_mut().for_each(|xor| *xor = (labels[xor.0 as usize] as u32, labels[xor.1 as usize] as u32));
        let mut ends = vec![0; labels.len()];
        self.ends.iter().enumerate().for_each(|(row, &col)| ends[labels[row]] = labels[col]);
        Self { ends, ..self }
    }

    /// The route for a matrix, from one that takes its inverse to the identity.
    pub(super) fn reversed(mut self) -> Self {
        self.xors.reverse();
        self
    }

    /// Ends in the identity. A swap takes three XORs by itself, but only one more beside an XOR of the same two rows,
    /// so each XOR that joins two rows of one cycle is used to split that cycle.
    pub(super) fn without_swaps(self) -> Self {
        let mut homes = self.ends;
        let mut xors = Vec::with_capacity(self.xors.len());
        let mut places: Vec<usize> = (0..homes.len()).collect();
        for (target, source) in self.xors {
            let a = places[target as usize];
            let b = places[source as usize];
            let mut cycle = std::iter::successors(Some(homes[a]), |&row| Some(homes[row])).take_while(|&row| row != a);
            if cycle.any(|row| row == b) {
                xors.push((b as u32, a as u32));
                homes.swap(a, b);
                places.swap(target as usize, source as usize);
            }
            xors.push((a as u32, b as u32));
        }
        for (a, b) in swaps_home(homes).into_iter().map(|(a, b)| (a as u32, b as u32)) {
            xors.extend([(a, b), (b, a), (a, b)]);
        }
        Self { xors, ends: (0..places.len()).collect() }
    }

    pub(super) fn into_program(self) -> Program<u64> {
        let moves = self.xors.into_iter().map(|(target, source)| Move { target, source, kept: 1, added: 1 }).collect();
        Program { moves, swaps: swaps_home(self.ends), is_shortest: false }
    }
}
