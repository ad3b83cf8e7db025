//! The inner loops of a search for light words, and their form for GF(2).

use super::isa::Cpu;
use super::{View, entries};

/// A row, and its factor in a sum.
pub(crate) type Term = (usize, u64);

/// The last terms of a sum of rows, and the weight of its redundancy.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sum<const TERMS: usize> {
    pub(crate) weight: usize,
    pub(crate) terms: [Term; TERMS],
}

/// The generator (I | P) of a code without its I, so that each row is the *redundancy* of one word. Rows may also have
/// *tags*, which are linear in the word. Then only words with a tag that is not zero count.
pub(crate) trait Tableau: Send + Sync {
    fn duplicate(&self) -> Box<dyn Tableau>;

    fn get(&self, row: usize, col: usize) -> u64;

    /// One of the columns in which a row is not zero. Each is as likely as the others if `draw` is uniform.
    fn pick(&self, row: usize, draw: u32) -> Option<usize>;

    /// The column of an entry that is not zero trades places with the row's own column of I.
    fn exchange(&mut self, row: usize, col: usize);

    /// The first lightest sum of `terms` and one later row, if its redundancy weighs less than `below`.
    fn lightest_completion(&mut self, terms: &[Term], below: usize) -> Option<Sum<1>>;

    /// The first lightest sum of two rows that cancel in a window of columns, as far as [`Buckets`] pairs them. The window
    /// has room for `2^key_bits` values, and lies near the column `start`.
    fn lightest_pair(&mut self, start: usize, key_bits: u32, below: usize) -> Option<Sum<2>>;
}

/// Finds rows that have the same key.
#[derive(Clone, Default)]
pub(crate) struct Buckets {
    /// The latest row with each key, and for each row the one before it. They count from 1, and 0 is none.
    latest: Vec<u32>,
    earlier: Vec<u32>,
}

impl Buckets {
    /// Most rows of a sparse tableau have the key 0, and pairing all of those would take most of the time.
    pub(crate) const MOST_PARTNERS: usize = 32;

    /// Visits each row with the latest earlier ones of its key, which is below `2^key_bits`.
    #[inline(always)]
    pub(crate) fn for_each_pair(
        &mut self,
        keys: impl Iterator<Item = usize>,
        key_bits: u32,
        mut visit: impl FnMut(usize, usize),
    ) {
        self.latest.clear();
        self.latest.resize(1 << key_bits, 0);
        self.earlier.clear();
        for (row, key) in keys.enumerate() {
            let mut partner = std::mem::replace(&mut self.latest[key], row as u32 + 1);
            self.earlier.push(partner);
            for _ in 0..Self::MOST_PARTNERS {
                let Some(other) = (partner as usize).checked_sub(1) else { break };
                visit(other, row);
                partner = self.earlier[other];
            }
        }
    }
}

pub(super) fn of_bits<C: Cpu>(cpu: C, redundancy: View<'_>, tags: View<'_>) -> Box<dyn Tableau> {
    match (redundancy.cols() + tags.cols()).div_ceil(64) {
        ..=2 => Box::new(Bits::<C, 2, true>::new(cpu, redundancy, tags)),
        3..=4 => Box::new(Bits::<C, 4, true>::new(cpu, redundancy, tags)),
        5..=6 => Box::new(Bits::<C, 6, true>::new(cpu, redundancy, tags)),
        7..=8 => Box::new(Bits::<C, 8, true>::new(cpu, redundancy, tags)),
        _ => Box::new(Bits::<C, 4, false>::new(cpu, redundancy, tags)),
    }
}

/// A row is pieces of `WORDS` words, or if it `IS_SHORT` just one. It holds the redundancy, and the tags right after that.
#[derive(Clone)]
struct Bits<C, const WORDS: usize, const IS_SHORT: bool> {
    cpu: C,
    pieces: Vec<[u64; WORDS]>,
    cols: usize,
    has_tags: bool,
    /// A row that has ones for the redundancy.
    is_redundancy: Vec<[u64; WORDS]>,
    sum: Vec<[u64; WORDS]>,
    chosen: Vec<u32>,
    buckets: Buckets,
}

/// The rows of a tableau of bits, for reading.
#[derive(Clone, Copy)]
struct Rows<'a, const WORDS: usize> {
    pieces: &'a [[u64; WORDS]],
    is_redundancy: &'a [[u64; WORDS]],
    has_tags: bool,
}

impl<'a, const WORDS: usize> Rows<'a, WORDS> {
    #[inline(always)]
    fn row(self, row: usize) -> &'a [[u64; WORDS]] {
        &self.pieces[row * self.is_redundancy.len()..][..self.is_redundancy.len()]
    }

    /// The weight of the sum of two rows' redundancy, if that is less than `below` and the word counts.
    #[inline(always)]
    fn weight_below(self, a: &[[u64; WORDS]], b: &[[u64; WORDS]], below: usize) -> Option<usize> {
        let (mut weight, mut tags) = (0, 0);
        for ((a, b), is_redundancy) in a.iter().zip(b).zip(self.is_redundancy) {
            for index in 0..WORDS {
                weight += ((a[index] ^ b[index]) & is_redundancy[index]).count_ones() as usize;
                tags |= (a[index] ^ b[index]) & !is_redundancy[index];
            }
        }
        (weight < below && (tags != 0 || !self.has_tags)).then_some(weight)
    }
}

#[inline(always)]
fn add<const WORDS: usize>(sum: &mut [[u64; WORDS]], term: &[[u64; WORDS]]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum = std::array::from_fn(|index| sum[index] ^ term[index]));
}

impl<C: Cpu, const WORDS: usize, const IS_SHORT: bool> Bits<C, WORDS, IS_SHORT> {
    fn new(cpu: C, redundancy: View<'_>, tags: View<'_>) -> Self {
        let (rows, cols, width) = (redundancy.rows(), redundancy.cols(), redundancy.cols() + tags.cols());
        let len = width.div_ceil(64 * WORDS).max(1);
        let (mut pieces, mut bytes) = (vec![[0; WORDS]; rows * len], vec![0; width.div_ceil(8)]);
        for (row, pieces) in pieces.chunks_mut(len).enumerate() {
            entries::copy(&mut bytes, 0, redundancy.row(row), 0, cols, 1);
            entries::copy(&mut bytes, cols, tags.row(row), 0, tags.cols(), 1);
            entries::read_bits(&bytes, width, pieces.as_flattened_mut());
        }
        let mut is_redundancy = vec![[0; WORDS]; len];
        entries::read_bits(&vec![u8::MAX; cols.div_ceil(8)], cols, is_redundancy.as_flattened_mut());
        let (sum, chosen, buckets) = (is_redundancy.clone(), vec![0; rows], Buckets::default());
        Self { cpu, pieces, cols, has_tags: tags.cols() > 0, is_redundancy, sum, chosen, buckets }
    }

    /// The pieces of a row. For a short one the compiler knows that.
    #[inline(always)]
    fn len(&self) -> usize {
        if IS_SHORT { 1 } else { self.sum.len() }
    }

    #[inline(always)]
    fn words_of(&self, row: usize) -> &[u64] {
        self.pieces[row * self.len()..][..self.len()].as_flattened()
    }
}

impl<C: Cpu, const WORDS: usize, const IS_SHORT: bool> Tableau for Bits<C, WORDS, IS_SHORT> {
    fn duplicate(&self) -> Box<dyn Tableau> {
        Box::new(self.clone())
    }

    fn get(&self, row: usize, col: usize) -> u64 {
        self.words_of(row)[col / 64] >> (col % 64) & 1
    }

    fn pick(&self, row: usize, draw: u32) -> Option<usize> {
        self.cpu.enabled(
            #[inline(always)]
            || {
                let words = || self.words_of(row).iter().zip(self.is_redundancy.as_flattened()).map(|(a, b)| a & b);
                let weight: u32 = words().map(u64::count_ones).sum();
                let mut skipped = ((u64::from(draw) * u64::from(weight)) >> 32) as u32;
                for (index, word) in words().enumerate() {
                    if skipped < word.count_ones() {
                        let rest = (0..skipped).fold(word, |word, _| word & (word - 1));
                        return Some(64 * index + rest.trailing_zeros() as usize);
                    }
                    skipped -= word.count_ones();
                }
                None
            },
        )
    }

    fn exchange(&mut self, row: usize, col: usize) {
        self.cpu.enabled(
            #[inline(always)]
            || {
                let len = self.len();
                let (term, pieces) = (&mut self.sum[..len], &mut self.pieces[..]);
                term.copy_from_slice(&pieces[row * len..][..len]);
                // Without its pivot, the row leaves the other rows' ones in the column, where they now mean the old one.
                term.as_flattened_mut()[col / 64] ^= 1 << (col % 64);
                // Listing the rows first spares a branch on each random bit.
                let (piece, word, mut count) = (col / 64 / WORDS % len, col / 64 % WORDS, 0);
                for (other, own) in pieces.chunks_exact(len).enumerate() {
                    self.chosen[count] = other as u32;
                    count += (own[piece][word] >> (col % 64) & 1) as usize;
                }
                for other in self.chosen[..count].iter().copied().chain([row as u32]) {
                    add(&mut pieces[other as usize * len..][..len], term);
                }
            },
        );
    }

    fn lightest_completion(&mut self, terms: &[Term], mut below: usize) -> Option<Sum<1>> {
        self.cpu.enabled(
            #[inline(always)]
            || {
                let (len, mut lightest) = (self.len(), None);
                let rows =
                    Rows { pieces: &self.pieces, is_redundancy: &self.is_redundancy[..len], has_tags: self.has_tags };
                let sum = &mut self.sum[..len];
                sum.fill([0; WORDS]);
                terms.iter().for_each(|&(row, _)| add(sum, rows.row(row)));
                let first = terms.last().map_or(0, |&(row, _)| row + 1);
                for (row, last) in (first..).zip(rows.pieces[first * len..].chunks_exact(len)) {
                    if let Some(weight) = rows.weight_below(sum, last, below) {
                        (below, lightest) = (weight, Some(Sum { weight, terms: [(row, 1)] }));
                    }
                }
                lightest
            },
        )
    }

    fn lightest_pair(&mut self, start: usize, key_bits: u32, mut below: usize) -> Option<Sum<2>> {
        // The window lies within one word, and within the redundancy.
        let word = start / 64;
        let room = (self.cols - 64 * word).min(64) as u32;
        let key_bits = key_bits.min(room);
        let shift = (start as u32 % 64).min(room - key_bits).min(63);
        self.cpu.enabled(
            #[inline(always)]
            || {
                let (len, mut lightest) = (self.len(), None);
                let rows =
                    Rows { pieces: &self.pieces, is_redundancy: &self.is_redundancy[..len], has_tags: self.has_tags };
                let key =
                    |row: &[[u64; WORDS]]| (row[word / WORDS % len][word % WORDS] >> shift) as usize % (1 << key_bits);
                self.buckets.for_each_pair(
                    rows.pieces.chunks_exact(len).map(key),
                    key_bits,
                    #[inline(always)]
                    |first, second| {
                        if let Some(weight) = rows.weight_below(rows.row(first), rows.row(second), below) {
                            (below, lightest) = (weight, Some(Sum { weight, terms: [(first, 1), (second, 1)] }));
                        }
                    },
                );
                lightest
            },
        )
    }
}
