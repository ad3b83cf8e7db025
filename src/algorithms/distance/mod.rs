//! The distance of a code: the least weight of its words, or of those outside another space.
//!
//! `walk` finds light words by chance, and `proof` shows that there are no lighter ones. Both work on an
//! [`InformationSet`].

mod code;
mod information_set;
mod proof;
mod search;
#[cfg(test)]
mod tests;
mod walk;

pub(crate) use code::Code;
use information_set::InformationSet;
pub(crate) use search::DistanceSearch;
use search::Search;

use crate::engine::Engine;
use crate::error::Result;
use crate::store::LazyMatrix;

/// The trials that come before a short proof.
const TRIALS_BEFORE_A_PROOF: u64 = 256;
const LARGE_TABLEAU_BYTES: usize = 1 << 20;

#[derive(Clone)]
pub(crate) struct Distance {
    /// The witness, as one row. Its first entry that is not zero is 1.
    pub(crate) word: LazyMatrix,
    /// The columns in which the word is not zero. Their number is its weight.
    pub(crate) support: Vec<usize>,
    pub(crate) is_exact: bool,
    pub(crate) trials: u64,
}

impl DistanceSearch {
    pub(crate) fn run(&self, engine: &Engine, code: &Code) -> Result<Distance> {
        let first = InformationSet::of(engine, code)?;
        let search = Search::new(engine, &first, self);
        let walk_up_to = |trials: u64| walk::walk(&search, &first, self.trials.unwrap_or(trials), self.seed);
        let usual = walk::usual_trials(&first);
        let is_exact = if self.is_exact {
            walk_up_to(TRIALS_BEFORE_A_PROOF)?;
            proof::prove(&search, &first, || walk_up_to(usual))?
        } else {
            walk_up_to(if self.time.is_some() || self.until.is_some() { u64::MAX } else { usual })?;
            false
        };
        // The check may take all the memory.
        drop(first);
        if code.tableau_bytes() > LARGE_TABLEAU_BYTES {
            crate::host::release_free_heap();
        }
        let (entries, trials) = search.finish();
        let word = code.checked_word(engine, &entries)?;
        let support: Vec<usize> = entries.into_iter().map(|(col, _)| col).collect();
        Ok(Distance { word, is_exact: is_exact || support.len() == 1, support, trials })
    }
}
