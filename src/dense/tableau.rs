//! The tableau of a search for light words, over any field.

use std::sync::Arc;

use super::{Block, Dense};
use crate::kernel::{Buckets, Sign, Sum, Tableau, Term, View, ViewMut, entries};

impl Dense {
    /// Makes a tableau of a code's redundancy and of its tags, of which there may be none.
    pub(crate) fn tableau(self: &Arc<Self>, redundancy: View<'_>, tags: View<'_>) -> Box<dyn Tableau> {
        self.kernel.tableau_of_bits(redundancy, tags).unwrap_or_else(|| {
            let (cols, width) = (redundancy.cols(), redundancy.cols() + tags.cols());
            let mut rows = Block::small(redundancy.rows(), width.next_multiple_of(32 * 8 / self.bits()), self.bits());
            rows.view_mut().copy_cols(0, redundancy, 0..cols);
            rows.view_mut().copy_cols(cols, tags, 0..tags.cols());
            Box::new(Entries::new(Layout { dense: self.clone(), cols, has_tags: tags.cols() > 0 }, rows))
        })
    }
}

/// What the columns of a row mean: first the redundancy, then the tags, and zeros up to a whole vector.
#[derive(Clone)]
struct Layout {
    dense: Arc<Dense>,
    cols: usize,
    has_tags: bool,
}

impl Layout {
    /// The weight of a row's redundancy, if that is less than `below` and the word counts.
    fn weight_below(&self, row: View<'_>, below: usize) -> Option<usize> {
        let weight = entries::count_nonzero(row.row(0), row.bits(), 0..self.cols);
        (weight < below && (!self.has_tags || row.next_nonzero(0, self.cols).is_some())).then_some(weight)
    }

    fn add_multiple(&self, target: ViewMut<'_>, factor: u64, row: View<'_>) {
        self.dense.kernel.add_multiples(target, Sign::Plus, &[factor], row);
    }

    /// Writes `base` + `factor`·`row` over `sum`, and weighs it as [`Layout::weight_below`] does.
    fn weigh_sum(
        &self,
        mut sum: ViewMut<'_>,
        base: View<'_>,
        (factor, row): (u64, View<'_>),
        below: usize,
    ) -> Option<usize> {
        sum.row_mut(0).copy_from_slice(base.row(0));
        self.add_multiple(sum.reborrow(), factor, row);
        self.weight_below(sum.view(), below)
    }

    /// The factors among which one makes `base` + factor·`row` lightest.
    fn list_factors(&self, base: View<'_>, row: View<'_>, factors: &mut Vec<u64>) {
        let field = self.dense.field;
        factors.clear();
        if field.largest() <= self.cols as u64 + 2 {
            return factors.extend(1..=field.largest());
        }
        let shared = || (0..self.cols).filter(|&col| base.get(0, col) != 0 && row.get(0, col) != 0);
        factors.extend(shared().map(|col| row.get(0, col)));
        field.invert_all(factors);
        factors
            .iter_mut()
            .zip(shared())
            .for_each(|(factor, col)| *factor = field.neg(field.mul(*factor, base.get(0, col))));
        // All other factors cancel nothing. At most one factor makes the tags vanish, unless all do, so two are enough.
        factors.extend([1, 2]);
    }
}

struct Entries {
    layout: Layout,
    rows: Block,
    /// Two rows for sums.
    spare: Block,
    factors: Vec<u64>,
    buckets: Buckets,
}

impl Entries {
    fn new(layout: Layout, rows: Block) -> Self {
        let spare = Block::small(2, rows.view().cols(), rows.view().bits());
        Self { layout, rows, spare, factors: Vec::new(), buckets: Buckets::default() }
    }
}

fn row_of(rows: &Block, row: usize) -> View<'_> {
    rows.view().row_range(row..row + 1)
}

impl Tableau for Entries {
    fn duplicate(&self) -> Box<dyn Tableau> {
        Box::new(Self::new(self.layout.clone(), Block::small_copy(self.rows.view())))
    }

    fn get(&self, row: usize, col: usize) -> u64 {
        self.rows.view().get(row, col)
    }

    fn pick(&self, row: usize, draw: u32) -> Option<usize> {
        let own = row_of(&self.rows, row).col_range(0..self.layout.cols);
        let skipped = (u64::from(draw) * own.count_nonzero() as u64) >> 32;
        own.nonzero_entries().nth(skipped as usize).map(|(_, col, _)| col)
    }

    fn exchange(&mut self, row: usize, col: usize) {
        let (field, pivot) = (self.layout.dense.field, self.get(row, col));
        let reciprocal = field.inverse(pivot);
        let mut term = self.spare.view_mut().into_rows(0..1);
        term.clear();
        self.layout.add_multiple(term.reborrow(), reciprocal, row_of(&self.rows, row));
        // With 1 + 1/pivot in the column, the subtraction leaves the row's own column of I there, as it becomes.
        term.set(0, col, field.add(reciprocal, 1));
        self.rows.view().column_into(col, &mut self.factors);
        self.factors[row] = field.sub(pivot, 1);
        self.layout.dense.kernel.add_multiples(self.rows.view_mut(), Sign::Minus, &self.factors, term.view());
    }

    fn lightest_completion(&mut self, terms: &[Term], mut below: usize) -> Option<Sum<1>> {
        let (layout, mut lightest) = (&self.layout, None);
        let (mut base, mut sum) = self.spare.view_mut().split_rows(1);
        base.clear();
        terms.iter().for_each(|&(row, factor)| layout.add_multiple(base.reborrow(), factor, row_of(&self.rows, row)));
        for row in terms.last().map_or(0, |&(row, _)| row + 1)..self.rows.view().rows() {
            let last = row_of(&self.rows, row);
            if terms.is_empty() {
                if let Some(weight) = layout.weight_below(last, below) {
                    (below, lightest) = (weight, Some(Sum { weight, terms: [(row, 1)] }));
                }
                continue;
            }
            layout.list_factors(base.view(), last, &mut self.factors);
            for &factor in &self.factors {
                if let Some(weight) = layout.weigh_sum(sum.reborrow(), base.view(), (factor, last), below) {
                    (below, lightest) = (weight, Some(Sum { weight, terms: [(row, factor)] }));
                }
            }
        }
        lightest
    }

    fn lightest_pair(&mut self, start: usize, key_bits: u32, mut below: usize) -> Option<Sum<2>> {
        let (layout, rows, mut lightest) = (&self.layout, self.rows.view(), None);
        let field = layout.dense.field;
        // A factor makes any two rows agree in one column, so that one tells none apart.
        let width = (1 + key_bits / field.order().ilog2()) as usize;
        let window = start.min(layout.cols.saturating_sub(width))..(start + width).min(layout.cols);
        let entries = |row: usize| window.clone().map(move |col| rows.get(row, col));
        let leading = |row: usize| entries(row).find(|&entry| entry != 0).unwrap_or(1);
        self.factors.clear();
        self.factors.extend((0..rows.rows()).map(leading));
        field.invert_all(&mut self.factors);
        let reciprocals = &self.factors;
        let key = |row: usize| {
            let mix =
                |hash: u64, entry| (hash ^ field.mul(entry, reciprocals[row])).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            entries(row).fold(1, mix).unbounded_shr(64 - key_bits) as usize
        };
        let mut sum = self.spare.view_mut().into_rows(0..1);
        self.buckets.for_each_pair((0..rows.rows()).map(key), key_bits, |first, second| {
            let factor = field.neg(field.mul(leading(first), reciprocals[second]));
            let [base, last] = [first, second].map(|row| rows.row_range(row..row + 1));
            if let Some(weight) = layout.weigh_sum(sum.reborrow(), base, (factor, last), below) {
                (below, lightest) = (weight, Some(Sum { weight, terms: [(first, 1), (second, factor)] }));
            }
        });
        lightest
    }
}
