//! Writes out the matrix of a program, where that is sparse.
//!
//! A row is one output, with each variable replaced by its line until only inputs are left. The columns are the rows of
//! the transposed program. One of the two can be far cheaper, so a sample of each decides.

use std::collections::BinaryHeap;
use std::sync::Arc;

use super::program::{Program, Variable, ZERO, times};
use crate::error::{Error, Result};
use crate::kernel::{SparseRows, spans};
use crate::parallel::{self, in_order};
use crate::progress::Progress;

/// To substitute one term.
const TERM_SECONDS: f64 = 25e-9;
/// One row in this many is in the sample.
const SAMPLED: usize = 64;
/// The terms in one job of a thread.
const JOB_TERMS: usize = 1 << 15;

/// A program and its transpose.
pub(super) struct BothWays([Arc<Program>; 2]);

/// A way to write out a program that promises to be cheap enough.
pub(super) struct Expansion {
    program: Arc<Program>,
    /// Whether its rows are the columns that are wanted.
    pub(super) is_transposed: bool,
    pub(super) expected_entries: usize,
    expected_terms: usize,
    most_terms: usize,
}

impl BothWays {
    pub(super) fn new(program: Arc<Program>) -> Self {
        let transposed = program.transposed().into();
        Self([program, transposed])
    }

    pub(super) fn forward(&self) -> &Arc<Program> {
        &self.0[0]
    }

    /// Finding that there is no way within `seconds` takes a small part of them.
    pub(super) fn expansion(&self, seconds: f64) -> Option<Expansion> {
        let most_terms = (seconds / TERM_SECONDS).min(1e18) as usize;
        let sampled = parallel::map(2, &|side| {
            let program = self.0[side].clone();
            let (expected_terms, expected_entries) = sample(&program, most_terms)?;
            // A sample can miss the heaviest rows.
            let most_terms = most_terms.saturating_mul(2);
            Some(Expansion { program, is_transposed: side == 1, expected_entries, expected_terms, most_terms })
        });
        sampled.into_iter().flatten().min_by_key(|expansion| expansion.expected_terms)
    }
}

/// The terms and entries that all rows are expected to take, unless those terms are too many.
fn sample(program: &Program, most_terms: usize) -> Option<(usize, usize)> {
    let rows = program.outputs.len();
    let count = rows.div_ceil(SAMPLED).max(rows.min(4)).max(1);
    let scale = rows.div_ceil(count).max(1);
    let mut expander = Expander::new(program);
    for (number, stretch) in spans(0..rows, scale).enumerate() {
        // The place varies, since structured matrices have periods.
        let row = stretch.start + (number.wrapping_mul(0x9e37_79b9) >> 8) % stretch.len();
        expander.append_row(program.outputs[row], most_terms / scale)?;
    }
    Some((expander.terms * scale, expander.rows.count() * scale))
}

impl Expansion {
    /// Hands over the rows in order, some at a time, with the number of the first. Gives up, and returns `false`, if
    /// they are too costly after all, or if those in hand have more than `most_entries`.
    pub(super) fn for_each_stretch(
        &self,
        most_entries: usize,
        progress: &Progress,
        mut take: impl FnMut(usize, &SparseRows) -> Result<bool> + Send,
    ) -> Result<bool> {
        let program = &*self.program;
        let rows = program.outputs.len();
        let stretch = (rows as f64 * JOB_TERMS as f64 / self.expected_terms.max(1) as f64).clamp(1.0, 4096.0);
        let mut jobs = spans(0..rows, stretch as usize);
        let mut terms = 0_usize;
        let mut has_given_up = false;
        progress.begin("expanding", Some(rows as f64));
        let outcome = in_order(
            || Ok(jobs.next()),
            || (Expander::new(program), None),
            |(expander, first), job| {
                expander.restart();
                let mut append = |row: usize| {
                    expander.append_row(program.outputs[row], self.most_terms).is_some()
                        && expander.rows.count() <= most_entries
                };
                *first = job.clone().all(&mut append).then_some(job.start);
                progress.require_wanted()
            },
            |(expander, first)| {
                terms = terms.saturating_add(expander.terms);
                progress.advance(expander.rows.rows() as f64);
                has_given_up = match first.filter(|_| terms <= self.most_terms) {
                    Some(first) => !take(first, &expander.rows)?,
                    None => true,
                };
                // Only an error ends the threads' work.
                if has_given_up { Err(Error::cancelled()) } else { Ok(()) }
            },
        );
        if has_given_up { Ok(false) } else { outcome.map(|()| true) }
    }

    /// The matrix itself, unless it has more than `most_entries`.
    pub(super) fn collect(&self, most_entries: usize, progress: &Progress) -> Result<Option<SparseRows>> {
        let mut all = SparseRows::new(self.program.inputs, self.program.lines.bits());
        let is_complete = self.for_each_stretch(most_entries, progress, |_, rows| {
            (0..rows.rows()).for_each(|row| all.push_row(rows.row(row)));
            Ok(all.count() <= most_entries)
        })?;
        Ok(is_complete.then(|| if self.is_transposed { all.transposed() } else { all }))
    }
}

struct Expander<'a> {
    program: &'a Program,
    /// The factor of each variable in the row in hand. Those that are not zero are also in `pending`.
    factors: Vec<u64>,
    pending: BinaryHeap<Variable>,
    rows: SparseRows,
    /// The work that has gone into `rows`.
    terms: usize,
}

impl<'a> Expander<'a> {
    fn new(program: &'a Program) -> Self {
        let rows = SparseRows::new(program.inputs, program.lines.bits());
        Self { program, factors: vec![0; program.lines.cols()], pending: BinaryHeap::new(), rows, terms: 0 }
    }

    fn restart(&mut self) {
        self.pending.drain().for_each(|variable| self.factors[variable as usize] = 0);
        self.rows = SparseRows::new(self.program.inputs, self.program.lines.bits());
        self.terms = 0;
    }

    /// The latest variable goes first, since no later one can add to its factor.
    fn append_row(&mut self, output: Variable, most_terms: usize) -> Option<()> {
        let Program { field, inputs, ref lines, .. } = *self.program;
        if output != ZERO {
            self.factors[output as usize] = 1;
            self.pending.push(output);
        }
        while let Some(variable) = self.pending.pop() {
            let factor = std::mem::take(&mut self.factors[variable as usize]);
            if factor == 0 {
                continue;
            }
            let Some(line) = (variable as usize).checked_sub(1 + inputs) else {
                self.rows.push(variable - 1, factor);
                continue;
            };
            self.terms += lines.columns_of(line).len();
            if self.terms > most_terms {
                return None;
            }
            for (earlier, value) in lines.row(line) {
                let sum = &mut self.factors[earlier as usize];
                if *sum == 0 {
                    self.pending.push(earlier);
                    *sum = times(field, factor, value);
                } else {
                    *sum = field.add(*sum, times(field, factor, value));
                }
            }
        }
        self.rows.end_row();
        Some(())
    }
}
