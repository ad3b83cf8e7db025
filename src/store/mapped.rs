//! A matrix whose entries are a function of those of another.

use super::{Entry, LazyMatrix, List, Rect, Source, TEMPORARY_BYTES, temporary_shape};
use crate::dense::Block;
use crate::domain::Domain;
use crate::error::Result;
use crate::kernel::{View, ViewMut, entries};

impl LazyMatrix {
    /// `image` takes and gives words, and has to give zero for zero.
    pub(crate) fn mapped(
        &self,
        domain: impl Into<Domain>,
        image: impl Fn(u64) -> Result<u64> + Send + Sync + 'static,
    ) -> Self {
        self.mapped_by_lines(domain, move |line| {
            line.iter_mut().try_for_each(|word| image(*word).map(|new| *word = new))
        })
    }

    /// [`LazyMatrix::mapped`] for a function that replaces many words at a time, and so can be vector code.
    pub(crate) fn mapped_by_lines(
        &self,
        domain: impl Into<Domain>,
        image: impl Fn(&mut [u64]) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self::new(domain, self.rows(), self.cols(), Mapped { from: self.clone(), image })
    }

    /// [`LazyMatrix::mapped`] for a table that has the image of every word.
    pub(crate) fn looked_up(&self, domain: impl Into<Domain>, table: Vec<u64>) -> Self {
        Self::new(domain, self.rows(), self.cols(), Mapped { from: self.clone(), image: Table::new(table) })
    }
}

/// A function of words.
trait Image: Send + Sync {
    fn of_word(&self, word: u64) -> Result<u64>;

    /// Fills `target`, which has the shape of `source`.
    fn of_block(&self, source: View<'_>, target: ViewMut<'_>) -> Result<()>;
}

impl<F: Fn(&mut [u64]) -> Result<()> + Send + Sync> Image for F {
    fn of_word(&self, word: u64) -> Result<u64> {
        let mut line = [word];
        self(&mut line).map(|()| line[0])
    }

    fn of_block(&self, source: View<'_>, mut target: ViewMut<'_>) -> Result<()> {
        let (mut line, bits) = (vec![0; source.cols()], target.bits());
        (0..source.rows()).try_for_each(|row| {
            entries::get_all(source.row(row), source.bits(), &mut line);
            self(&mut line).map(|()| entries::set_all(target.row_mut(row), bits, 0, &line))
        })
    }
}

/// The image of each word, and its lowest byte again for the entries that are bytes.
struct Table(Vec<u64>, [u8; 256]);

impl Table {
    fn new(images: Vec<u64>) -> Self {
        let bytes = std::array::from_fn(|word| images.get(word).map_or(0, |&image| image as u8));
        Self(images, bytes)
    }
}

impl Image for Table {
    fn of_word(&self, word: u64) -> Result<u64> {
        Ok(self.0[word as usize])
    }

    fn of_block(&self, source: View<'_>, mut target: ViewMut<'_>) -> Result<()> {
        let (from, to) = (source.bits(), target.bits());
        if from.max(to) <= 8 {
            (0..source.rows()).for_each(|row| {
                entries::look_up(&self.1, (source.row(row), from), (target.row_mut(row), to), source.cols());
            });
            return Ok(());
        }
        let by_lines = |line: &mut [u64]| {
            line.iter_mut().for_each(|word| *word = self.0[*word as usize]);
            Ok(())
        };
        by_lines.of_block(source, target)
    }
}

struct Mapped<F> {
    from: LazyMatrix,
    image: F,
}

impl<F: Image> Source for Mapped<F> {
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        // Both matrices are cut at whole bytes, and a line of words takes no more than a temporary does.
        let (height, width) = temporary_shape(target.rows(), target.cols(), self.from.bits());
        let width = width.next_multiple_of(8).min(TEMPORARY_BYTES / 8);
        let mut temporary = Block::small(height, width, self.from.bits());
        target.into_blocks(height, width).try_for_each(|(down, right, block)| {
            let mut words = temporary.view_mut().into_part(0..block.rows(), 0..block.cols());
            self.from.read(top + down, left + right, words.reborrow())?;
            self.image.of_block(words.view(), block)
        })
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        self.from.is_zero_in(rect)
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        let mut outcome = Ok(0);
        let is_listed = self.from.list_in(rect, &mut |entry| {
            outcome = self.image.of_word(entry.value);
            outcome.as_ref().is_ok_and(|&value| value == 0 || list(Entry { value, ..entry }))
        })?;
        outcome.map(|_| is_listed)
    }

    fn prefetch(&self, rect: &Rect) {
        self.from.part(rect).prefetch();
    }
}
