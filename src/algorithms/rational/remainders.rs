//! Images modulo many primes, and the integers that they tell.

use std::iter::Peekable;
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use dashu_base::BitTest;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::Rationals;
use super::context::Q;
use super::recipes::{Recipe, make_image};
use super::remainder_tree::{RemainderTree, product};
use crate::domain::Field;
use crate::engine::{ImageWork, Run};
use crate::error::Result;
use crate::kernel::{entries, spans};
use crate::parallel;
use crate::store::{FlatWriter, LazyMatrix, Pools};

/// Measured on one thread: an entry's way into an image, and what a prime costs besides its entries.
pub(super) const ENTRY_SECONDS: f64 = 1e-9;
pub(super) const PRIME_SECONDS: f64 = 2e-5;

/// Primes of 56 bits. There are 10^15 of them, so no input is a multiple of them all.
pub(super) fn large_primes() -> impl Iterator<Item = Field> + Send + Sync {
    (1 << 55..1 << 56).filter_map(Field::of_prime)
}

/// Those of 16 bits first, on which the kernels give the most bits a second.
pub(super) fn primes() -> impl Iterator<Item = Field> + Send + Sync {
    (1 << 13..1 << 16).rev().filter_map(Field::of_prime).chain(large_primes())
}

fn log2(field: Field) -> f64 {
    (field.characteristic() as f64).log2()
}

/// About how many of [`primes`] have a product of this length.
pub(super) fn primes_for(bits: f64) -> f64 {
    const OF_SHORT_PRIMES: (f64, f64) = (5514.0, 82_300.0);
    let (count, length) = OF_SHORT_PRIMES;
    let short = bits.min(length);
    // The short primes fall from 16 bits to 13.
    (short / (16.0 - (16.0 - length / count) * short / length) + (bits - short) / 55.0).ceil()
}

pub(super) fn centred(residue: UBig, modulus: &UBig) -> IBig {
    let below = modulus - &residue;
    if below < residue { -IBig::from(below) } else { residue.into() }
}

/// The residues of the entries at some places, which count row by row.
pub(super) type Band<'a> = Box<dyn Fn(usize) -> UBig + Sync + 'a>;

/// The images of one result.
pub(super) struct Remainders {
    recipe: Recipe,
    operands: Vec<LazyMatrix>,
    primes: Peekable<Box<dyn Iterator<Item = Field> + Send + Sync>>,
    /// Each has a row for each of some primes.
    batches: Vec<LazyMatrix>,
    lucky: Vec<Image>,
    pub(super) modulus: UBig,
}

struct Image {
    field: Field,
    tag: u64,
    batch: usize,
    row: usize,
}

pub(super) struct Combined<'a> {
    remainders: &'a Remainders,
    tree: RemainderTree,
}

impl Remainders {
    pub(super) fn new(rationals: &Rationals<'_, '_>, recipe: Recipe, operands: &[LazyMatrix]) -> Result<Self> {
        let operands =
            operands.iter().map(|operand| rationals.phases.known_by_entries(operand)).collect::<Result<_>>()?;
        let primes: Box<dyn Iterator<Item = Field> + Send + Sync> = Box::new(primes());
        let (batches, lucky) = (Vec::new(), Vec::new());
        Ok(Self { recipe, operands, primes: primes.peekable(), batches, lucky, modulus: UBig::ONE })
    }

    pub(super) fn shape(&self) -> (usize, usize) {
        self.recipe.shape(&self.operands)
    }

    /// The place of the tags, after those of the entries.
    pub(super) fn tag_place(&self) -> usize {
        self.shape().0 * self.shape().1
    }

    /// Adds primes until the product of the lucky ones is at least 2^`bits`. A prime is lucky if its tag is not 0 and
    /// `suits` agrees. The progress bar expects `final_bits` in the end.
    pub(super) fn extend(
        &mut self,
        rationals: &Rationals<'_, '_>,
        (bits, final_bits): (usize, usize),
        mut suits: impl FnMut(Field, u64) -> bool,
    ) -> Result<()> {
        while self.modulus.bit_len() <= bits {
            // A resumed run that has more memory or less may know more or less of the answer, but takes the same primes.
            let bits = rationals.phases.remembered(bits)?;
            let first = self.primes.next().expect("the primes do not run out");
            let mut fields = vec![first];
            let mut expected = self.modulus.bit_len() as f64 - 1.0 + log2(first);
            while let Some(field) =
                self.primes.next_if(|next| expected < bits as f64 && next.entry_bits() == first.entry_bits())
            {
                rationals.progress().require_wanted()?;
                fields.push(field);
                expected += log2(field);
            }
            let so_far = fields.len() + self.batches.iter().map(LazyMatrix::rows).sum::<usize>();
            let to_come = (primes_for(final_bits as f64) - primes_for(expected)).max(0.0) as usize;
            let mut fields = &fields[..];
            for batch in rationals.images(self.recipe, &self.operands, fields, so_far + to_come)? {
                let tags = batch.col_range(batch.cols() - 1..batch.cols()).to_small_block()?;
                for (row, &field) in fields.split_off(..batch.rows()).into_iter().flatten().enumerate() {
                    rationals.progress().require_wanted()?;
                    if let tag @ 1.. = tags.view().get(row, 0)
                        && suits(field, tag)
                    {
                        self.modulus *= field.characteristic();
                        self.lucky.push(Image { field, tag, batch: self.batches.len(), row });
                    }
                }
                self.batches.push(batch);
            }
        }
        Ok(())
    }

    /// Gives up the primes whose tags are below `least`, which have turned out to be unlucky.
    pub(super) fn keep_tags_from(&mut self, least: u64) {
        self.lucky.retain(|image| image.tag >= least);
        self.modulus = product(&self.fields());
    }

    fn fields(&self) -> Vec<Field> {
        self.lucky.iter().map(|image| image.field).collect()
    }

    /// `weight` is a factor for each image.
    pub(super) fn combined(&self, weight: &dyn Fn(Field) -> u64) -> Combined<'_> {
        Combined { remainders: self, tree: RemainderTree::new(&self.fields(), weight) }
    }
}

impl Combined<'_> {
    /// Reads these places of all images.
    pub(super) fn band(&self, places: Range<usize>) -> Result<Band<'_>> {
        let batches = &self.remainders.batches;
        let blocks =
            batches.iter().map(|batch| batch.col_range(places.clone()).to_block()).collect::<Result<Vec<_>>>()?;
        Ok(Box::new(move |place| {
            let remainder = |image: usize| {
                let Image { batch, row, .. } = self.remainders.lucky[image];
                let block = blocks[batch].view();
                entries::get(block.row(row), block.bits(), place - places.start)
            };
            self.tree.sum(&remainder) % &self.remainders.modulus
        }))
    }
}

impl Rationals<'_, '_> {
    /// The rows of a recipe for these primes, in batches. The progress bar counts up to `total` primes.
    fn images(
        &self,
        recipe: Recipe,
        operands: &[LazyMatrix],
        fields: &[Field],
        total: usize,
    ) -> Result<Vec<LazyMatrix>> {
        let (phases, engine) = (self.phases, self.engine());
        let images_over = |field: Field| operands.iter().map(|operand| operand.image(field)).collect::<Vec<_>>();
        let largest = *fields.iter().max_by_key(|field| field.characteristic()).expect("there is a prime");
        let each = engine.measure(largest, |run| recipe.steps(run, &images_over(largest)));
        if phases.suits_a_task(&each, fields.len())? {
            let (rows, cols) = recipe.shape(operands);
            let reducing = PRIME_SECONDS + ENTRY_SECONDS * operands.iter().map(LazyMatrix::entries).sum::<f64>();
            let work = ImageWork {
                recipe: recipe.name(),
                primes: fields.iter().map(|field| field.characteristic()).collect(),
                cols: rows * cols + 1,
                bytes: each.memory_bytes as usize,
                multiply_adds: each.multiply_adds + reducing * engine.rate_a_thread(largest),
            };
            self.progress().begin_primes(fields.len(), total);
            let batch = phases.run("computing", largest, &|run: &Run<'_>| run.images(&work, operands, make_image))?;
            phases.keep(batch.clone());
            return Ok(vec![batch]);
        }
        let of_prime = |&field: &Field| {
            self.progress().begin_primes(1, total);
            let images = images_over(field);
            let found = phases.run("computing", field, &|run| recipe.steps(run, &images))?;
            let row = recipe.row(&found, &images, &engine.dense(field));
            phases.keep(found);
            row
        };
        fields.iter().map(of_prime).collect()
    }

    /// Makes a matrix a band of places at a time, so that neither it nor its images have to fit in memory. `entry` is
    /// given a place and its residue, and ends the work by giving `None`. `state` is one for some neighbouring places.
    pub(super) fn combine<'a, S>(
        &self,
        (rows, cols): (usize, usize),
        modulus: &UBig,
        band: &dyn Fn(Range<usize>) -> Result<Band<'a>>,
        state: impl Fn() -> S + Sync,
        entry: impl Fn(&mut S, usize, UBig) -> Option<RBig> + Sync,
    ) -> Result<Option<LazyMatrix>> {
        /// The places that a thread takes at a time.
        const STRETCH: usize = 64;
        let workspace = &self.engine().workspace;
        let (mut words, pools) = (FlatWriter::new(workspace, Q), Pools::growing(workspace));
        let fitting = (workspace.memory.available() / 3 / (modulus.bit_len() / 6 + 16)).clamp(1, 1 << 16);
        let mut has_failed = AtomicBool::new(false);
        for places in spans(0..rows * cols, 1 << fitting.ilog2()) {
            let (residue, mut line) = (band(places.clone())?, vec![0; places.len()]);
            let stretch = (places.len() / (4 * parallel::threads())).clamp(1, STRETCH);
            parallel::try_for_each(line.chunks_mut(stretch).zip(places.clone().step_by(stretch)), |(line, first)| {
                let mut state = state();
                for (word, place) in line.iter_mut().zip(first..).take_while(|_| !has_failed.load(Relaxed)) {
                    workspace.progress.require_wanted()?;
                    match entry(&mut state, place, residue(place)) {
                        Some(number) => *word = pools.word_of(number)?,
                        None => has_failed.store(true, Relaxed),
                    }
                }
                Ok(())
            })?;
            if *has_failed.get_mut() {
                return Ok(None);
            }
            words.extend(&line)?;
            // The bar stays with the primes until an attempt has come past its first band.
            if places.start == 0 {
                workspace.progress.end_primes();
                workspace.progress.begin("combining", Some(rows as f64 * cols as f64));
            }
            workspace.progress.advance(places.len() as f64);
        }
        Ok(Some(words.finish(rows, cols)?.with_pools(pools).matrix))
    }

    /// The integers that have these images, which are enough to tell them, each as `entry` makes it with its place.
    pub(super) fn integers_of(
        &self,
        remainders: &Remainders,
        weight: &dyn Fn(Field) -> u64,
        entry: impl Fn(usize, IBig) -> RBig + Sync,
    ) -> Result<LazyMatrix> {
        self.progress().end_primes();
        let (combined, modulus) = (remainders.combined(weight), &remainders.modulus);
        let entry = |_: &mut (), place, residue| Some(entry(place, centred(residue, modulus)));
        Ok(self
            .combine(remainders.shape(), modulus, &|places| combined.band(places), || (), entry)?
            .expect("no entry fails"))
    }

    /// The result of a recipe whose entries are integers of magnitude at most 2^`bits`. See [`Rationals::integers_of`].
    pub(super) fn by_remainders(
        &self,
        recipe: Recipe,
        operands: &[LazyMatrix],
        bits: usize,
        entry: impl Fn(usize, IBig) -> RBig + Sync,
    ) -> Result<LazyMatrix> {
        let mut remainders = Remainders::new(self, recipe, operands)?;
        remainders.extend(self, (bits + 2, bits + 2), |_, _| true)?;
        self.integers_of(&remainders, &|_| 1, entry)
    }
}

#[test]
fn the_number_of_primes_is_foreseen() {
    let mut bits = 0.0;
    for (count, field) in (1..7000).map(f64::from).zip(primes()) {
        bits += log2(field);
        assert!((primes_for(bits) - count).abs() <= 1.0 + 0.03 * count, "{count} primes have {bits} bits");
    }
}
