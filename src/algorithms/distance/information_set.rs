//! A set of columns whose entries decide a word, with the generator that is the identity there.

use std::sync::Arc;

use super::code::{Code, SHARED_COPIES};
use crate::domain::Field;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::kernel::{Tableau, Term};

/// A word's columns and entries that are not zero, in order. The first entry is 1.
pub(super) type Word = Vec<(usize, u64)>;

pub(super) struct InformationSet {
    pub(super) field: Field,
    pub(super) tableau: Box<dyn Tableau>,
    /// The code's column for each row of the tableau, and for each of its columns.
    pub(super) inside: Vec<usize>,
    pub(super) outside: Vec<usize>,
    /// How many threads have room for a copy.
    pub(super) copies: usize,
}

impl Clone for InformationSet {
    fn clone(&self) -> Self {
        Self { tableau: self.tableau.duplicate(), inside: self.inside.clone(), outside: self.outside.clone(), ..*self }
    }
}

impl InformationSet {
    pub(super) fn of(engine: &Engine, code: &Code) -> Result<Self> {
        let (field, bytes) = (code.redundancy.field(), code.tableau_bytes());
        let copies = (engine.workspace.memory.available() / bytes).saturating_sub(SHARED_COPIES).max(1);
        if u32::try_from(code.information.len().max(code.others.len()) + 1).is_err() {
            return Err(Error::input("distance takes codes of fewer than 2^32 columns; puncture or shorten this one"));
        }
        let (redundancy, tags) = (code.redundancy.to_block()?, code.tags.to_block()?);
        let tableau = Arc::new(engine.unreported_dense(field)).tableau(redundancy.view(), tags.view());
        Ok(Self {
            field,
            tableau,
            inside: code.information.iter().collect(),
            outside: code.others.iter().collect(),
            copies,
        })
    }

    pub(super) fn exchange(&mut self, row: usize, col: usize) {
        self.tableau.exchange(row, col);
        std::mem::swap(&mut self.inside[row], &mut self.outside[col]);
    }

    /// The word that is this sum of distinct rows.
    pub(super) fn word(&self, terms: &[Term]) -> Word {
        let field = self.field;
        let entry = |col: usize| {
            terms.iter().fold(0, |sum, &(row, factor)| field.add(sum, field.mul(factor, self.tableau.get(row, col))))
        };
        let inside = terms.iter().map(|&(row, factor)| (self.inside[row], factor));
        let outside = self.outside.iter().enumerate().map(|(col, &place)| (place, entry(col)));
        let mut word: Word = inside.chain(outside).filter(|&(_, entry)| entry != 0).collect();
        word.sort_unstable();
        let reciprocal = field.inverse(word[0].1);
        word.into_iter().map(|(col, entry)| (col, field.mul(entry, reciprocal))).collect()
    }

    /// About the seconds of one pass over a row, on one thread. They depend on the code alone.
    pub(super) fn seconds_a_row(&self) -> f64 {
        let (field, cols) = (self.field, self.outside.len() as f64);
        match (field.entry_bits(), field.characteristic(), field.degree()) {
            (1, ..) => 1e-9 + cols * 3e-12,
            (bits, 2, _) => 2e-8 + cols * bits as f64 * 1e-10,
            (_, _, degree) => 2e-8 + cols * f64::from(degree * degree) * 5e-10,
        }
    }
}
