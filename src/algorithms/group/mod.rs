//! The invertible matrices in one fixed order. `docs/methods.md` defines it: it must never change.
//!
//! Each is U·P·B in exactly one way. Column j of U·P has a 1 in its pivot's row, and above that a free entry in each
//! row that no earlier column has taken. The numbers of those rows are the Lehmer code of P, and name its Bruhat cell.

mod numerals;
#[cfg(test)]
mod tests;
mod walk;

use dashu_base::DivRem;
use dashu_int::UBig;

use crate::dense::{Block, Dense};
use crate::domain::Field;
use crate::error::{Error, Result, Setting, message};
use crate::kernel::ViewMut;

/// The most bits in the entries of one matrix, which is also about the length of an index.
const MAX_BITS: f64 = (1 << 22) as f64;

/// GL(n, q).
#[derive(Clone, Debug)]
pub(crate) struct Group {
    field: Field,
    size: usize,
    /// The number of products U·P.
    flags: UBig,
    /// The number of B's diagonals, and of what lies above them.
    diagonals: UBig,
    uppers: UBig,
}

/// The digits of an index, each list from the most significant on.
struct Coordinates {
    /// For each column of U·P, its number of free entries.
    cell: Vec<usize>,
    free: Vec<u64>,
    /// Each is 1 less than the entry.
    diagonal: Vec<u64>,
    upper: Vec<u64>,
}

impl Group {
    pub(crate) fn new(field: Field, size: usize) -> Result<Self> {
        let largest = (MAX_BITS / (field.order() as f64).log2()).sqrt() as usize;
        if size > largest {
            return Err(Error::input(message!(
                "over {field}, matrices are enumerated up to {}",
                Setting::Size.to(largest)
            )));
        }
        let order = UBig::from(field.order());
        let diagonals = UBig::from(field.largest()).pow(size);
        let uppers = order.pow(above_diagonal(size));
        let group = Self { field, size, flags: UBig::ONE, diagonals, uppers };
        Ok(Self { flags: (1..=size).map(|count| group.lines(count)).product(), ..group })
    }

    pub(crate) fn order(&self) -> UBig {
        &self.flags * &self.diagonals * &self.uppers
    }

    pub(crate) fn field(&self) -> Field {
        self.field
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// The memory that a walk needs, or the search for an index.
    pub(crate) fn memory_bytes(&self) -> usize {
        80 * self.size * self.size
    }

    /// 1 + q + … with `count` terms: the choices for a column whose pivot is among that many rows.
    fn lines(&self, count: usize) -> UBig {
        (self.power(count) - UBig::ONE) / UBig::from(self.field.largest())
    }

    fn power(&self, exponent: usize) -> UBig {
        UBig::from(self.field.order()).pow(exponent)
    }

    /// The flags before a cell. `choose` gives a column's number of free entries from the column, the flags skipped
    /// so far, and the flags that each choice for this column stands for.
    fn descend(&self, mut choose: impl FnMut(usize, &UBig, &UBig) -> usize) -> UBig {
        let mut skipped = UBig::ZERO;
        let mut weight = self.flags.clone();
        for col in 0..self.size {
            weight /= self.lines(self.size - col);
            let free = choose(col, &skipped, &weight);
            skipped += self.lines(free) * &weight;
            weight *= self.power(free);
        }
        skipped
    }

    fn coordinates(&self, index: &UBig) -> Coordinates {
        let order = self.field.order();
        let mut cell = Vec::new();
        let (rest, upper) = index.div_rem(&self.uppers);
        let (flag, diagonal) = rest.div_rem(&self.diagonals);
        let skipped = self.descend(|_, skipped, weight| {
            let choice = (&flag - skipped) / weight;
            // The greatest count whose lines do not exceed the choice.
            cell.push((choice * UBig::from(order - 1) + UBig::ONE).ilog(&UBig::from(order)));
            cell[cell.len() - 1]
        });
        Coordinates {
            free: numerals::digits(flag - skipped, order, cell.iter().sum()),
            diagonal: numerals::digits(diagonal, order - 1, self.size),
            upper: numerals::digits(upper, order, above_diagonal(self.size)),
            cell,
        }
    }

    fn index(&self, Coordinates { cell, free, diagonal, upper }: &Coordinates) -> UBig {
        let order = self.field.order();
        let flag = self.descend(|col, _, _| cell[col]) + numerals::value(free, order);
        (flag * &self.diagonals + numerals::value(diagonal, order - 1)) * &self.uppers + numerals::value(upper, order)
    }

    /// The index of an invertible matrix, which `load` writes. Upside down, U·P and B are the factors of elimination.
    pub(crate) fn index_of(&self, dense: &Dense, load: impl FnOnce(ViewMut<'_>) -> Result<()>) -> Result<UBig> {
        let size = self.size;
        let mut matrix = Block::zeros(size, size, dense.bits())?;
        let mut factors = Block::zeros(size, size, dense.bits())?;
        load(matrix.view_mut())?;
        for (row, _, mut line) in factors.view_mut().into_blocks(1, usize::MAX) {
            line.copy_from(matrix.view().row_range(size - 1 - row..size - row));
        }
        let pivot_rows: Vec<usize> = dense.factor(factors.view_mut(), &mut []).rows.iter().collect();
        assert_eq!(pivot_rows.len(), size, "the caller has checked the rank");
        let factors = factors.view();
        let mut cell = Vec::new();
        let mut free = Vec::new();
        for col in 0..size {
            let mut later: Vec<usize> = (col + 1..size).filter(|&step| pivot_rows[step] > pivot_rows[col]).collect();
            later.sort_unstable_by_key(|&step| std::cmp::Reverse(pivot_rows[step]));
            cell.push(later.len());
            free.extend(later.into_iter().map(|step| factors.get(step, col)));
        }
        let diagonal = (0..size).map(|place| factors.get(place, place) - 1).collect();
        let upper = (0..size).flat_map(|col| (0..col).map(move |row| factors.get(row, col))).collect();
        Ok(self.index(&Coordinates { cell, free, diagonal, upper }))
    }
}

fn above_diagonal(size: usize) -> usize {
    size * size.saturating_sub(1) / 2
}
