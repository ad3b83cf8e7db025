//! Elimination row by row, for systems whose echelon form is sparse.
//!
//! Pivot rows are kept reduced, so that a new row takes one step for each of its entries, and a row that vanishes leaves
//! nothing behind. A pivot row is brought up to date only when it is next used.

use std::cmp::Reverse;

use crate::dense::Selection;
use crate::domain::Field;
use crate::domain::integers::Reciprocal;
use crate::kernel::SparseRows;
use crate::progress::Progress;

/// A column, and the entry there.
pub(super) type Term = (u32, u64);

/// The memory of a pivot row besides its terms, and that of a column, the row in hand included.
const ROW_BYTES: usize = 64;
const COLUMN_BYTES: usize = 80;

/// What an attempt may take before it is given up.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    /// Multiply-adds.
    pub(super) effort: f64,
    pub(super) bytes: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    /// The pivot columns alone.
    Rank,
    /// The first independent rows too, for which the rows have to be taken as they come.
    Profiles,
    Form,
}

/// The pivots, in the order of their columns.
pub(super) struct RowForm {
    pub(super) cols: usize,
    pub(super) pivots: Vec<Pivot>,
    /// What is left of the allowance.
    pub(super) left: Allowance,
}

pub(super) struct Pivot {
    pub(super) col: u32,
    /// The row of the matrix that has brought it.
    pub(super) origin: u32,
    /// The rest of its row, in any order. For [`Goal::Form`] none of these is in a pivot column.
    pub(super) terms: Box<[Term]>,
    /// How many pivots had made rows stale when this row was last known not to be.
    stamp: u32,
}

impl RowForm {
    pub(super) fn pivot_cols(&self) -> Selection {
        self.pivots.iter().map(|pivot| pivot.col as usize).collect()
    }

    pub(super) fn independent_rows(&self) -> Selection {
        self.pivots.iter().map(|pivot| pivot.origin as usize).collect::<Selection>().sorted()
    }

    /// A basis of the kernel: for each free column, the vector that is 1 there and 0 in the other free ones.
    pub(super) fn kernel(&self, field: Field) -> SparseRows {
        let free = self.pivot_cols().complement(self.cols);
        let mut number_of = vec![0; self.cols];
        free.iter().zip(0..).for_each(|(col, number)| number_of[col] = number);
        let (number_of, ones) =
            (&number_of, free.iter().zip(0..).map(|(col, row)| (row, col as u32, 1)).collect::<Vec<_>>());
        let others = self.pivots.iter().flat_map(|pivot| {
            pivot.terms.iter().map(move |&(col, value)| (number_of[col as usize], pivot.col, field.neg(value)))
        });
        SparseRows::from_entries((free.len(), self.cols), field.entry_bits(), ones.iter().copied().chain(others))
    }
}

/// Sums of products, which are reduced only when they are read.
trait Sums: Copy {
    type Sum: Copy + Default + PartialEq;

    fn plus_product(self, sum: Self::Sum, a: u64, b: u64) -> Self::Sum;
    fn reduced(self, sum: Self::Sum) -> u64;
}

/// Declares the sums modulo a prime whose square fits a type.
macro_rules! wrapping_sums {
    ($name:ident, $sum:ty, |$reciprocal:ident, $value:ident| $reduced:expr) => {
        #[derive(Clone, Copy)]
        struct $name {
            reciprocal: Reciprocal,
            /// What a sum loses, modulo the prime, when it wraps around.
            lost: $sum,
        }

        impl $name {
            fn new(prime: u64) -> Self {
                Self { reciprocal: Reciprocal::of(prime), lost: (<$sum>::MAX % <$sum>::from(prime)) + 1 }
            }
        }

        impl Sums for $name {
            type Sum = $sum;

            #[inline(always)]
            fn plus_product(self, sum: $sum, a: u64, b: u64) -> $sum {
                let (sum, has_wrapped) = sum.overflowing_add(<$sum>::from(a) * <$sum>::from(b));
                sum + if has_wrapped { self.lost } else { 0 }
            }

            #[inline(always)]
            fn reduced(self, $value: $sum) -> u64 {
                let $reciprocal = self.reciprocal;
                $reduced
            }
        }
    };
}

wrapping_sums!(Narrow, u64, |reciprocal, sum| reciprocal.remainder(sum.into()));
wrapping_sums!(Wide, u128, |reciprocal, sum| {
    reciprocal.remainder(u128::from(reciprocal.remainder(sum >> 64)) << 64 | u128::from(sum as u64))
});

impl Sums for Field {
    type Sum = u64;

    #[inline(always)]
    fn plus_product(self, sum: u64, a: u64, b: u64) -> u64 {
        self.add(sum, self.mul(a, b))
    }

    #[inline(always)]
    fn reduced(self, sum: u64) -> u64 {
        sum
    }
}

const NO_PIVOT: u32 = u32::MAX;

struct Elimination<S: Sums> {
    field: Field,
    arithmetic: S,
    pivots: Vec<Pivot>,
    /// For each column, its place among the pivots, and whether a pivot row has ever had a term there.
    pivot_of: Vec<u32>,
    is_used: Vec<bool>,
    /// How many pivots were in a column that was used, and so may have made rows stale.
    stale_count: u32,
    sums: Vec<S::Sum>,
    /// The columns whose sum may not be zero. A sum that has cancelled may be listed again.
    touched: Vec<u32>,
    effort: f64,
    bytes: usize,
}

impl<S: Sums> Elimination<S> {
    /// Subtracts pivot rows, which must be up to date, from a row.
    fn remainder(&mut self, row: impl Iterator<Item = Term>) -> Vec<Term> {
        let (arithmetic, sums) = (self.arithmetic, &mut self.sums[..]);
        for (col, value) in row {
            let own = [(col, 1)];
            let (factor, terms) = match self.pivots.get(self.pivot_of[col as usize] as usize) {
                Some(pivot) => (self.field.neg(value), &pivot.terms[..]),
                None => (value, &own[..]),
            };
            self.effort += 1.0 + terms.len() as f64;
            for &(col, term) in terms {
                let sum = &mut sums[col as usize];
                if *sum == S::Sum::default() {
                    self.touched.push(col);
                }
                *sum = arithmetic.plus_product(*sum, factor, term);
            }
        }
        let entry = |col: u32| (col, arithmetic.reduced(std::mem::take(&mut sums[col as usize])));
        self.touched.drain(..).map(entry).filter(|&(_, value)| value != 0).collect()
    }

    /// Brings the pivot row of a column up to date, if there is one, and first all that it needs. `None` beyond `most`.
    fn refresh(&mut self, col: u32, most: Allowance) -> Option<()> {
        let is_stale = |this: &Self, place: u32| {
            this.pivots.get(place as usize).is_some_and(|pivot| pivot.stamp != this.stale_count)
        };
        if !is_stale(self, self.pivot_of[col as usize]) {
            return Some(());
        }
        // Each waiting row, with how many of its terms have been seen to. Terms lie beyond their pivot, so there is no circle.
        let mut waiting = vec![(self.pivot_of[col as usize] as usize, 0)];
        while let Some((place, seen)) = waiting.pop() {
            let places = || self.pivots[place].terms.iter().map(|&(col, _)| self.pivot_of[col as usize]);
            if let Some((offset, needed)) = places().enumerate().skip(seen).find(|&(_, needed)| is_stale(self, needed))
            {
                waiting.extend([(place, offset + 1), (needed as usize, 0)]);
                continue;
            }
            if places().any(|place| place != NO_PIVOT) {
                let old = std::mem::take(&mut self.pivots[place].terms);
                self.pivots[place].terms = self.remainder(old.iter().copied()).into();
                self.bytes = self.bytes - size_of_val(&*old) + size_of_val(&*self.pivots[place].terms);
            }
            self.effort += self.pivots[place].terms.len() as f64;
            self.pivots[place].stamp = self.stale_count;
            self.is_within(most).then_some(())?;
        }
        Some(())
    }

    fn is_within(&self, most: Allowance) -> bool {
        self.effort <= most.effort && self.bytes <= most.bytes
    }

    fn add(&mut self, matrix: &SparseRows, origin: u32, most: Allowance) -> Option<()> {
        matrix.columns_of(origin as usize).iter().try_for_each(|&col| self.refresh(col, most))?;
        let mut terms = self.remainder(matrix.row(origin as usize));
        if let Some(first) = (0..terms.len()).min_by_key(|&place| terms[place].0) {
            let (field, (col, pivot)) = (self.field, terms.swap_remove(first));
            let reciprocal = field.inverse(pivot);
            for (col, value) in &mut terms {
                (*value, self.is_used[*col as usize]) = (field.mul(*value, reciprocal), true);
            }
            self.stale_count += u32::from(self.is_used[col as usize]);
            self.pivot_of[col as usize] = self.pivots.len() as u32;
            self.bytes += ROW_BYTES + size_of_val(&terms[..]);
            self.pivots.push(Pivot { col, origin, terms: terms.into(), stamp: self.stale_count });
        }
        self.is_within(most).then_some(())
    }
}

/// Rows that start latest come first, and of those the shortest, so that few pivots make earlier rows stale.
fn simplest_first(matrix: &SparseRows) -> Vec<u32> {
    let key = |row: usize| (Reverse(matrix.columns_of(row).iter().min().copied()), matrix.columns_of(row).len() as u32);
    let mut keyed: Vec<_> = (0..matrix.rows()).map(|row| (key(row), row as u32)).collect();
    keyed.sort_unstable();
    keyed.into_iter().map(|(_, row)| row).collect()
}

/// Eliminates a matrix. `None` if that would take more than is allowed, or is cancelled.
pub(super) fn eliminate(
    field: Field,
    matrix: &SparseRows,
    goal: Goal,
    allowed: Allowance,
    progress: &Progress,
) -> Option<RowForm> {
    match (field.characteristic(), field.degree()) {
        (prime @ ..=0xffff_ffff, 1) => with_sums(Narrow::new(prime), field, matrix, goal, allowed, progress),
        (prime, 1) => with_sums(Wide::new(prime), field, matrix, goal, allowed, progress),
        _ => with_sums(field, field, matrix, goal, allowed, progress),
    }
}

fn with_sums<S: Sums>(
    arithmetic: S,
    field: Field,
    matrix: &SparseRows,
    goal: Goal,
    allowed: Allowance,
    progress: &Progress,
) -> Option<RowForm> {
    /// Rows seldom get cheaper, so an attempt that is ahead of its allowance by this share of it is given up at once.
    const HEAD_START: f64 = 1.0 / 32.0;
    const ROWS_A_REPORT: usize = 256;
    let (rows, cols) = matrix.shape();
    let bytes = COLUMN_BYTES * cols + 16 * rows;
    (bytes <= allowed.bytes).then_some(())?;
    let mut elimination = Elimination {
        field,
        arithmetic,
        pivots: Vec::new(),
        pivot_of: vec![NO_PIVOT; cols],
        is_used: vec![false; cols],
        stale_count: 0,
        sums: vec![S::Sum::default(); cols],
        touched: Vec::new(),
        effort: 0.0,
        bytes,
    };
    let order = if goal == Goal::Profiles { (0..rows as u32).collect() } else { simplest_first(matrix) };
    progress.begin("eliminating", Some(rows as f64));
    for (number, some) in order.chunks(ROWS_A_REPORT).enumerate() {
        let share = HEAD_START + ((number + 1) * ROWS_A_REPORT) as f64 / rows as f64;
        let so_far = Allowance { effort: allowed.effort * share.min(1.0), ..allowed };
        some.iter().try_for_each(|&row| elimination.add(matrix, row, so_far).filter(|()| !progress.is_cancelled()))?;
        progress.advance(some.len() as f64);
    }
    for col in (0..cols as u32).rev().filter(|_| goal == Goal::Form) {
        elimination.refresh(col, allowed).filter(|()| !progress.is_cancelled())?;
    }
    let Elimination { mut pivots, effort, bytes, .. } = elimination;
    pivots.sort_unstable_by_key(|pivot| pivot.col);
    Some(RowForm { cols, pivots, left: Allowance { effort: allowed.effort - effort, bytes: allowed.bytes - bytes } })
}

#[test]
fn a_path_is_reduced_within_a_few_steps_an_entry_and_given_up_with_less() {
    const ROWS: usize = 2000;
    let field = Field::GF2;
    let mut path = SparseRows::new(ROWS + 1, field.entry_bits());
    (0..ROWS as u32).for_each(|row| path.push_row([(row, 1), (row + 1, 1)].into_iter()));
    let within = |steps: f64, bytes: usize| {
        let allowed = Allowance { effort: steps * path.count() as f64, bytes };
        eliminate(field, &path, Goal::Form, allowed, &crate::reference::workspace(1 << 20).progress)
    };
    let form = within(8.0, 1 << 20).unwrap();
    assert!(form.pivots.len() == ROWS && form.pivots.iter().all(|pivot| *pivot.terms == [(ROWS as u32, 1)]));
    assert!(within(1.0, 1 << 20).is_none() && within(8.0, 120 * ROWS).is_none());
}
